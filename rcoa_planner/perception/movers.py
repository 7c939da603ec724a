# cython: language_level=3
"""Follows each segment from sweep to sweep, as a `Mover`. Points are complex, x + iy.

Until a mover has proved that it moves, its returns go into the map, so an obstacle is never missing
from both the map and the tracks.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats, ints
from rcoa_planner.perception.mover import Mover
from rcoa_planner.perception.outline import Outline
from rcoa_planner.perception.returns import Returns
from rcoa_planner.perception.segments import Segment, Segmenter
from rcoa_planner.perception.spots import Spots
from rcoa_planner.perception.view import View
from rcoa_planner.vehicle.car import Car

_MOST_FOLLOWED = 96  # maximum number of tracked objects
_MOST_WATCHED = 48  # beyond this many, a new object must have entered space that was seen free
_LONGEST, _LEAST_LONGEST = 5.0, 6.0  # car lengths, but at least so many m; a longer object stands
_RESTS = 1.0  # s without evidence of motion, after which an object counts as stationary
_RUSHES_ON = 5.0  # s for which a hidden object is tracked if it is as fast as a vehicle
_HIDDEN = 1.5  # s, the same for a slower moving object
_GLIMPSED = 0.25  # s, the same for an object that is not moving
_MISSES = 2  # an object is dropped after this many sweeps that see through it
_UNSEEN = -1  # the owner of the spots that stand for what is too near to be seen
_FAR = 1e300


class Movers:
    """`followed` holds all tracked objects, moving or not.

    `clutter` is how many segments of a sweep lately seemed to move without proving it.
    """

    def __init__(self, car: Car, returns: Returns, segmenter: Segmenter, spots: Spots) -> None:
        self._car, self._segmenter, self._spots, self._serial = car, segmenter, spots, 0
        self._outline = Outline(returns)
        self._longest = max(_LONGEST * car.length, _LEAST_LONGEST)
        self.forget()

    def forget(self) -> None:
        """Drop all tracked objects."""
        self.followed: list[Mover] = []
        self.clutter = self._watched = 0.0

    def update(self, view: View, segments: "list[Segment]", interval: float) -> None:
        """Take in the segments of a sweep that came `interval` (s) after the one before."""
        self._view, self._segments, strays = view, segments, 0
        self._associate()
        before, self.followed = self.followed, []
        for number in range(len(before)):
            if self._follow(before[number], number) and not self._is_reborn(before[number], before):
                self.followed.append(before[number])
        for index in range(len(segments)):
            segment = segments[index]
            room = _MOST_FOLLOWED if segment.intruders else _MOST_WATCHED
            may = segment.span < self._longest and segment.count + segment.intruders > 1
            if self._mover[index] >= 0:
                mover = before[self._mover[index]]
                strays += segment.intruders > 0 and not mover.moving
            elif may and len(self.followed) < room:
                self._outline.clear()
                self._outline.add(segment, 0j)
                self._serial, strays = self._serial + 1, strays + (segment.intruders > 0)
                self.followed.append(Mover(self._car, self._serial, self._outline, view))
                self._segmenter.claim(segment, self._serial, False)
        self.clutter += (strays - self.clutter) * interval / (interval + self._watched + 1e-9)
        self._watched = min(self._watched + interval, _RESTS)

    def _associate(self) -> None:
        """Assign each segment to the nearest mover. One not known to move gets at most one."""
        count, view = len(self._segments), self._view
        self._mover, gaps = ints(count + 1), floats(count + 1)
        for index in range(count):
            self._mover[index], gaps[index] = -1, _FAR
        for number in range(len(self.followed)):
            mover, nearest, least = self.followed[number], count, _FAR
            mover.predict(view.time)
            for index in range(count):
                segment = self._segments[index]
                gap = mover.distance(
                    segment.middle - mover.velocity * segment.delay, view.tolerance
                )
                # What has stood for long keeps its own returns from a mover that passes it.
                keeps = view.time - mover.born_at > _RESTS and segment.intruders == 0
                gap += 0.0 if mover.moving or keeps else self._car.length
                # A long-hidden mover has a wide gate, so it only matches returns in once-free space.
                fits = segment.intruders > 0 or view.time - mover.seen_at < _GLIMPSED
                wall = segment.joined > 0 and segment.intruders == 0  # no moving box grows along it
                fits = fits and not (wall and mover.moving and gap > view.tolerance)
                if gap < gaps[index] and fits and segment.span < self._longest:
                    if mover.moving:
                        self._mover[index], gaps[index] = number, gap
                    elif gap < least:
                        nearest, least = index, gap
            self._mover[nearest], gaps[nearest] = number, least

    def _follow(self, mover: Mover, number: int) -> bool:
        """Update `mover` from its segments, and return whether to keep tracking it."""
        view, outline, stood = self._view, self._outline, not mover.moving
        outline.clear()
        for index in range(len(self._segments)):
            if self._mover[index] == number:
                # A slow thing's own edge may seem to stand, or to belong to the wall that it touches.
                if not stood and plane.magnitude(mover.velocity) > self._car.rushing_speed:
                    half = mover.half_size()
                    self._segmenter.trim(self._segments[index], mover.centre, mover.axis, half)
                if self._segments[index].count:
                    outline.add(self._segments[index], 0j if stood else mover.velocity)
        if not outline.count:
            return self._lose(mover)
        mover.measure(outline, view, self.clutter)
        rests = mover.moving and view.time - mover.proven_at > _RESTS
        if rests or 2 * plane.magnitude(mover.half_size()) > self._longest:
            return False
        if mover.moving and stood:
            self._spots.disown(mover.serial)
            mover.emerges = mover.too_near
        if mover.emerges and not mover.too_near:  # it has come out of the blind zone
            self._spots.disown(_UNSEEN)
            mover.emerges = False
        for index in range(len(self._segments)):
            if self._mover[index] == number:
                self._segmenter.claim(self._segments[index], mover.serial, mover.is_under_way())
        return True

    def _is_reborn(self, mover: Mover, others: "list[Mover]") -> bool:
        """Whether a hidden `mover` came back beside its gate, which has since grown to reach it."""
        for other in others:
            is_heir = other.born_at > mover.seen_at and other.moving
            if is_heir and mover.distance(other.centre, self._view.tolerance) < _FAR:
                return True
        return False

    def _lose(self, mover: Mover) -> bool:
        """Handle a sweep with no return from `mover`, and return whether to keep tracking it."""
        view, lasts = self._view, _HIDDEN if mover.is_under_way() else _GLIMPSED
        if mover.moving and mover.too_near:  # it may stop anywhere in the blind zone
            blind = view.blind_within(mover.top)
            for step in range(plane.index(2 * blind / self._spots.size, _MOST_FOLLOWED)):
                way = (
                    mover.centre
                    - view.origin
                    + plane.unit(mover.velocity) * (step * self._spots.size)
                )
                within = plane.unit(way) * min(plane.magnitude(way), blind - view.tolerance)
                self._spots.mark(
                    view.origin + within, min(mover.bottom, 0.0), mover.top, 1.0, _UNSEEN
                )
            return False
        if mover.moving and plane.magnitude(mover.velocity) > self._car.rushing_speed:
            lasts = _RUSHES_ON * math.sqrt(self._car.time_scale)
        mover.miss(view)
        return mover.missed < _MISSES and view.time - mover.seen_at < lasts
