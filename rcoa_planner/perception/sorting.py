# cython: language_level=3
"""Sorts a scan's returns into stationary and moving obstacles. Points are complex, x + iy.

Returns from the known scenery and from an external tracker's obstacles are set aside. The rest are
split into segments, and each segment is tracked as a `Mover`. A mover counts as stationary until it
has both a clear velocity and evidence of motion, so an obstacle is never missing from both the grid
and the tracks.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats, ints, vectors
from rcoa_planner.perception.cells import Cells
from rcoa_planner.perception.mover import Mover, Outline
from rcoa_planner.perception.returns import Returns
from rcoa_planner.perception.view import View
from rcoa_planner.scene.scan import MAX_BEAMS
from rcoa_planner.vehicle.car import Car

_NOTHING, _SCENERY, _NEW, _GIVEN, _MOVING = range(5)  # what a beam has hit
_MOST_FOLLOWED = 96  # maximum number of tracked objects
_MOST_WATCHED = 48  # beyond this many, a new object must have entered space that was seen free
_MOST_SEGMENTS = 512
_GRAZING = 6.0  # maximum gap between neighbouring returns on one surface, in beam spacings
_LONGEST = 5.0  # car lengths; a longer object is taken as stationary
_LEAST_LONGEST = 6.0  # m, lower limit of that length
_SURE = 3  # a segment with at least this many returns is not noise
_PROOFS = 2  # to count as moving, an object needs this many scans in a row that show motion ...
_TRAVELS = 1.2  # ... and must have travelled this many `View.doubt`
_RESTS = 1.0  # s without evidence of motion, after which an object counts as stationary
_RUSHES_ON = 5.0  # s for which a hidden object is tracked if it is as fast as a vehicle
_HIDDEN = 1.5  # s, the same for a slower moving object
_GLIMPSED = 0.25  # s, the same for an object that is not moving
_MISSES = 2  # an object is dropped after this many scans that see through it
# position error allowed for an obstacle given by the user, in safety margins ...
_GIVEN_MARGIN = 0.5
_GIVEN_LAG = 0.1  # ... plus its travel in this many s
_FAR = 1e300


class Sorter:
    """Call `sort` for each scan. `movers` holds all tracked objects, moving or not."""

    def __init__(self, car: Car, returns: Returns, cells: Cells) -> None:
        self._car, self._returns, self._cells, self._serial = car, returns, cells, 0
        self._kind, self._intrudes = ints(MAX_BEAMS), ints(MAX_BEAMS)
        self._owner, self._sure = ints(MAX_BEAMS), ints(MAX_BEAMS)
        self._outline = Outline(MAX_BEAMS)
        self._longest = max(_LONGEST * car.length, _LEAST_LONGEST)
        # For each segment: its first return, number of returns, centroid, mover, and distance to
        # that mover.
        self._first, self._length = ints(_MOST_SEGMENTS), ints(_MOST_SEGMENTS)
        self._intruders = ints(_MOST_SEGMENTS)
        self._middle, self._mover = vectors(_MOST_SEGMENTS), ints(_MOST_SEGMENTS)
        self._apart, self._delay = (
            floats(_MOST_SEGMENTS),
            floats(_MOST_SEGMENTS),
        )  # `_delay` is the mean delay (s) of the segment's returns
        self.movers: list[Mover] = []

    def forget(self) -> None:
        """Drop all tracked objects."""
        self.movers = []

    def sort(self, view: View, earlier: "list[View]", given: "list[tuple[complex, ...]]") -> None:
        """Update the tracked objects and the stationary cells from the current returns.

        `earlier` are older views of the same sensor. `given` are an external tracker's boxes at the
        view's time, each as centre, heading, half size and velocity.
        """
        self._view = view
        self._classify(earlier)
        for centre, heading, half_size, velocity in given:
            self._set_aside(centre, heading, half_size, velocity)
        self._segment()
        self._associate()
        followed: list[Mover] = []
        for index in range(len(self.movers)):
            if self._follow(self.movers[index], index):
                followed.append(self.movers[index])
        self.movers = followed
        self._begin_to_follow()
        self._mark()

    def _classify(self, earlier: "list[View]") -> None:
        returns, askew = self._returns, self._view.askew
        for index in range(returns.count):
            self._intrudes[index], self._owner[index], self._sure[index] = False, 0, False
            self._kind[index] = _NOTHING
            if returns.hit[index]:
                self._kind[index] = (
                    _SCENERY if self._cells.is_scenery(returns.point[index]) else _NEW
                )
        for view in earlier:
            for index in range(returns.count):
                if self._kind[index] == _NEW and not self._intrudes[index]:
                    depth = view.depth(returns.point[index], returns.height[index], askew)
                    self._intrudes[index] = depth >= 1

    def _set_aside(
        self, centre: complex, heading: complex, half_size: complex, velocity: complex
    ) -> None:
        slack = _GIVEN_MARGIN * self._car.margin + _GIVEN_LAG * plane.magnitude(velocity)
        half_size = half_size + (1 + 1j) * (slack + self._view.tolerance)
        for index in range(self._returns.count):
            local = (self._returns.point[index] - centre) * heading.conjugate()
            inside = (
                math.fabs(local.real) < half_size.real and math.fabs(local.imag) < half_size.imag
            )
            if inside and self._returns.hit[index]:
                self._kind[index] = _GIVEN

    def _touches(self, index: int) -> bool:
        """Whether a return and the one before it lie on one surface."""
        returns, before = self._returns, self._returns.before(index)
        if not (returns.linked[index] and returns.hit[index] and returns.hit[before]):
            return False
        step, tolerance = returns.point[index] - returns.point[before], self._view.tolerance
        gap = plane.magnitude(step)
        if gap < 2 * tolerance + _GRAZING * returns.spacing * returns.distance[index]:
            return True
        # At a grazing angle, returns on one surface are far apart, but in line with a third one.
        earlier, after = returns.before(before), (index + 1) % returns.count
        return gap < self._car.length and (
            self._continues(step, returns.point[before] - returns.point[earlier])
            or self._continues(step, returns.point[after] - returns.point[index])
        )

    def _continues(self, step: complex, other: complex) -> bool:
        local, gap = other * plane.unit(step).conjugate(), plane.magnitude(step)
        return gap / 2 < local.real < 2 * gap and math.fabs(local.imag) < self._view.tolerance

    def _joins(self, index: int) -> bool:
        return self._kind[index] == self._kind[self._returns.before(index)] and self._touches(index)

    def _segment(self) -> None:
        count, start, self._segments = self._returns.count, 0, 0
        # Start at a boundary, so that no segment is split where the scan wraps around.
        while start < count and self._joins(start):
            start += 1
        growing = False
        for step in range(count):
            index = (start + step) % count
            growing = growing and self._joins(index)
            if self._kind[index] == _NEW and not growing and self._segments < _MOST_SEGMENTS:
                self._first[self._segments], self._length[self._segments] = index, 0
                self._middle[self._segments], growing = 0j, True
                self._intruders[self._segments] = 0
                self._segments += 1
            if growing:
                last = self._segments - 1
                self._length[last] += 1
                self._intruders[last] += self._intrudes[index]
                change = self._returns.point[index] - self._middle[last]
                self._middle[last] = self._middle[last] + change * (1.0 / self._length[last])
                self._delay[last] += (
                    self._returns.delay[index] - self._delay[last]
                ) / self._length[last]

    def _associate(self) -> None:
        """Assign each segment to the nearest mover. One not known to move gets at most one."""
        for segment in range(self._segments):
            self._mover[segment], self._apart[segment] = -1, _FAR
        for index in range(len(self.movers)):
            mover, nearest, least = self.movers[index], -1, _FAR
            mover.predict(self._view.time)
            for segment in range(self._segments):
                middle = self._middle[segment] - mover.velocity * self._delay[segment]
                apart = mover.distance(middle, 2 * self._view.tolerance)
                apart += 0.0 if mover.moving else self._car.length
                # A long-hidden mover has a wide gate, so it only matches returns in once-free
                # space.
                fits = self._intruders[segment] > 0 or self._view.time - mover.seen_at < _GLIMPSED
                if apart < self._apart[segment] and fits and self._may_move(segment):
                    if mover.moving:
                        self._mover[segment], self._apart[segment] = index, apart
                    elif apart < least:
                        nearest, least = segment, apart
            if nearest >= 0:
                self._mover[nearest], self._apart[nearest] = index, least

    def _last(self, segment: int) -> int:
        return (self._first[segment] + self._length[segment] - 1) % self._returns.count

    def _may_move(self, segment: int) -> bool:
        first, middle = self._returns.point[self._first[segment]], self._middle[segment]
        span = plane.magnitude(first - middle)
        span += plane.magnitude(self._returns.point[self._last(segment)] - middle)
        return span < self._longest

    def _gather(self, segment: int, velocity: complex) -> None:
        """Add a segment to the outline, as it was at the view's time."""
        returns, outline = self._returns, self._outline
        first, last, began = self._first[segment], self._last(segment), outline.count
        for step in range(self._length[segment]):
            index = (first + step) % returns.count
            outline.points[outline.count] = returns.point[index] - velocity * returns.delay[index]
            outline.count += 1
        outline.intruders += self._intruders[segment]
        after = (last + 1) % returns.count
        if self._is_cut(first, returns.before(first), first):
            outline.cuts[outline.cut_count] = outline.points[began]
            outline.cut_count += 1
        if self._is_cut(last, after, after):
            outline.cuts[outline.cut_count] = outline.points[outline.count - 1]
            outline.cut_count += 1
        outline.height, outline.spacing = returns.height[first], returns.spacing

    def _is_cut(self, end: int, neighbour: int, later: int) -> bool:
        """Return whether the object may continue unseen beyond the return `end`.

        That is so unless the `neighbour` beam clearly passes the object. `later` is whichever of
        the two comes later in the scan.
        """
        returns = self._returns
        beyond = returns.distance[neighbour] - returns.distance[end]
        flat = 2 * _GRAZING * returns.spacing * returns.distance[end]
        passes = returns.linked[later] and beyond > (0.0 if returns.hit[neighbour] else flat)
        return not passes or self._touches(later)

    def _claim(self, segment: int, mover: Mover) -> None:
        for step in range(self._length[segment]):
            index = (self._first[segment] + step) % self._returns.count
            self._owner[index], self._kind[index] = mover.serial, _MOVING if mover.moving else _NEW

    def _follow(self, mover: Mover, number: int) -> bool:
        """Update `mover` from its segments, and return whether to keep tracking it."""
        view, outline = self._view, self._outline
        outline.count = outline.cut_count = outline.intruders = 0
        for segment in range(self._segments):
            if self._mover[segment] == number:
                self._gather(segment, mover.velocity if mover.moving else 0j)
        if not outline.count:
            mover.miss(view)
            lasts = _HIDDEN if mover.moving else _GLIMPSED
            if mover.moving and plane.magnitude(mover.velocity) > self._car.rushing_speed:
                lasts = _RUSHES_ON * math.sqrt(self._car.pace)
            return mover.missed < _MISSES and view.time - mover.seen_at < lasts
        mover.measure(outline, view)
        doubt = view.doubt(plane.magnitude(mover.centre - view.origin))
        travelled = plane.dot(mover.travel, plane.unit(mover.velocity)) > _TRAVELS * doubt
        if not mover.moving and mover.fast and travelled and mover.proofs >= _PROOFS:
            mover.set_moving(True)
            self._cells.disown(mover.serial)
        rests = mover.moving and view.time - mover.proven_at > _RESTS
        rests = rests or 2 * plane.magnitude(mover.half_size()) > self._longest
        if rests:
            mover.set_moving(False)
        for segment in range(self._segments):
            if self._mover[segment] == number:
                self._claim(segment, mover)
        return not rests

    def _begin_to_follow(self) -> None:
        outline = self._outline
        for segment in range(self._segments):
            if self._mover[segment] < 0 and self._may_move(segment):
                outline.count = outline.cut_count = outline.intruders = 0
                self._gather(segment, 0j)
                room = _MOST_FOLLOWED if outline.intruders else _MOST_WATCHED
                if len(self.movers) < room and outline.count + outline.intruders > 1:
                    self._serial += 1
                    mover = Mover(self._car, self._serial, outline, self._view)
                    self.movers.append(mover)
                    self._claim(segment, mover)

    def _mark(self) -> None:
        returns = self._returns
        for segment in range(self._segments):
            for step in range(self._length[segment] if self._length[segment] >= _SURE else 0):
                self._sure[(self._first[segment] + step) % returns.count] = True
        for index in range(returns.count):
            kind, before = self._kind[index], returns.before(index)
            if _SCENERY <= kind <= _NEW:
                sure = self._sure[index] > 0
                self._cells.mark(
                    returns.point[index], returns.height[index], self._owner[index], sure
                )
            if returns.linked[index] and max(kind, self._kind[before]) >= _GIVEN:
                self._view.look_past(
                    returns.sector[before], returns.sector[index], returns.reach[index]
                )
