# cython: language_level=3
"""Splits a sweep's returns into segments, and weighs each as evidence of an obstacle.

Returns from the scenery and from an external tracker's obstacles are in no segment. Points are
complex, x + iy.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Ints, floats, ints
from rcoa_planner.perception.returns import Returns
from rcoa_planner.perception.scan import MAX_BEAMS
from rcoa_planner.perception.spots import Spots
from rcoa_planner.perception.view import View
from rcoa_planner.vehicle.car import Car

_NOTHING, _SCENERY, _NEW, _TRACKED = range(4)  # what a beam has hit
_MOST = 512  # segments in a sweep
_GRAZING = 6.0  # maximum gap between neighbouring returns on one surface, in beam spacings
_SOLID = 0.1  # m; a narrower segment needs as many sweeps as add up to this width
_BROADEST = 0.7  # m; a narrower thing that stands free is a bystander: it may be a person
_SPECK = 3  # a segment of up to this many returns needs a second sweep, however wide it is
_HIDES = 0.7  # a return nearer than this share of a segment's distance is another thing, before it
_FLOOR = 2.0  # car lengths; a laser that dips meets the floor farther away than this
_STAYS = 0.3  # s for which what may be the floor must keep its place to be an obstacle
_CABLE, _CABLE_ANGLE = 1.0, 0.35  # m behind the sensor, and rad, over which a cable smears ranges
# A given obstacle's position may be off by so many safety margins, plus its travel in so many s.
_GIVEN_MARGIN, _GIVEN_LAG = 0.5, 0.1


class Segment:
    """`count` returns on one surface, from the return `first` to the return `last`.

    `intruders` of them are where an earlier sweep saw through. The surface may go on unseen beyond
    an end that is `cut`, and `joined` ends touch the scenery. It is `distinct` if it is a thing of
    its own, which may prove to move.
    """

    def __init__(self, first: int) -> None:
        self.first, self.last, self.count, self.intruders, self.joined = first, first, 0, 0, 0
        self.middle, self.delay, self.span = 0j, 0.0, 0.0  # the means of the returns; m
        self.first_cut = self.last_cut = self.distinct = False


class Segmenter:
    """For each sweep, call `split`, then `claim` for the segments that are followed, then `mark`."""

    def __init__(self, car: Car, returns: Returns, spots: Spots) -> None:
        self._car, self._returns, self._spots = car, returns, spots
        self._kind, self._intrudes = ints(MAX_BEAMS), ints(MAX_BEAMS)
        self._owner, self._support = ints(MAX_BEAMS), floats(MAX_BEAMS)

    def split(
        self, view: View, earlier: "list[View]", interval: float, mapped: Ints, given: list
    ) -> "list[Segment]":
        """Return the segments. `earlier` are older views of the sensor, `interval` (s) its period.

        `mapped` returns are on the static map. `given` are an external tracker's boxes, each as
        centre, heading, half size and velocity.
        """
        self._view, self._earlier, self._interval = view, earlier, interval
        self._classify(mapped)
        for centre, heading, half_size, velocity in given:
            self._set_aside(centre, heading, half_size, velocity)
        count, start, growing = self._returns.count, 0, False
        while start < count and self._joins(start):  # so that none is split where the sweep wraps
            start += 1
        found: list[Segment] = []
        for step in range(count):
            index = (start + step) % count
            growing = growing and self._joins(index)
            if self._kind[index] == _NEW and not growing and len(found) < _MOST:
                segment, growing = Segment(index), True
                found.append(segment)
            if growing:
                segment.last, segment.count = index, segment.count + 1
                segment.intruders += self._intrudes[index]
                change = self._returns.point[index] - segment.middle
                segment.middle = segment.middle + change * (1.0 / segment.count)
                segment.delay += (self._returns.delay[index] - segment.delay) / segment.count
        for segment in found:
            self._judge(segment)
        return found

    def _classify(self, mapped: Ints) -> None:
        returns, now = self._returns, self._view
        for index in range(returns.count):
            self._intrudes[index], self._owner[index], self._support[index] = 0, 0, 0.5
            self._kind[index], point = _NOTHING, returns.point[index]
            if returns.hit[index]:
                known = self._spots.is_scenery(point, returns.low[index], returns.high[index])
                self._kind[index] = _SCENERY if known or mapped[index] else _NEW
        self._single_out(mapped)
        for view in self._earlier:
            now.compare(view)
        for view in self._earlier:
            slack = max(now.slack, view.slack)
            for index in range(returns.count):
                if self._kind[index] == _NEW and not self._intrudes[index]:
                    point, low, high = (
                        returns.point[index],
                        returns.foot(index),
                        returns.high[index],
                    )
                    self._intrudes[index] = view.sees_through(point, low, high, now.askew, slack)

    def _single_out(self, mapped: Ints) -> None:
        """Find the bystanders, and keep them out of the scenery, so that their first step is seen."""
        returns, first = self._returns, 0
        self._bystanders: list[int] = []
        for last in range(returns.count):
            after, middle = (last + 1) % returns.count, (first + last) // 2
            if self._touches(after):
                continue
            width = plane.magnitude(returns.point[last] - returns.point[first])
            # One ring of a cloud may cut a short piece out of something long, such as a barrier.
            upright = self._view.rays is None or returns.high[middle] - returns.low[middle] > _SOLID
            sized = upright and _SOLID < width < _BROADEST
            if sized and not mapped[middle] and self._is_whole(first, last):
                self._bystanders.append(middle)
                for index in range(first, last + 1):
                    self._kind[index] = _NEW
            first = after

    def _is_whole(self, first: int, last: int) -> bool:
        """Whether the beams pass on both sides of the returns from `first` to `last`."""
        before, after = self._returns.before(first), (last + 1) % self._returns.count
        return not (self._is_cut(first, before, first) or self._is_cut(last, after, after))

    def _set_aside(
        self, centre: complex, heading: complex, half: complex, velocity: complex
    ) -> None:
        slack = _GIVEN_MARGIN * self._car.margin + _GIVEN_LAG * plane.magnitude(velocity)
        for index in range(self._returns.count):
            local = (self._returns.point[index] - centre) * heading.conjugate()
            if (
                plane.beyond(half, local) < slack + self._view.tolerance
                and self._returns.hit[index]
            ):
                self._kind[index] = _TRACKED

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

    def _is_cut(self, end: int, neighbour: int, later: int) -> bool:
        """Whether the `neighbour` of the return `end` fails to pass it. `later` is one of the two."""
        returns = self._returns
        beyond = returns.distance[neighbour] - returns.distance[end]
        flat = 2 * _GRAZING * returns.spacing * returns.distance[end]
        passes = returns.linked[later] and beyond > (0.0 if returns.hit[neighbour] else flat)
        return not passes or self._touches(later)

    def _judge(self, segment: Segment) -> None:
        """Find a segment's ends, whether it is distinct, and the support that it gives to spots."""
        returns, view, first, last = self._returns, self._view, segment.first, segment.last
        after, inner = (last + 1) % returns.count, (first + segment.count // 2) % returns.count
        one, other, distance = returns.point[first], returns.point[last], returns.distance[inner]
        segment.first_cut = self._is_cut(first, returns.before(first), first)
        segment.last_cut = self._is_cut(last, after, after)
        middle = segment.middle
        segment.span = plane.magnitude(one - middle) + plane.magnitude(other - middle)
        angle, endless = segment.count * returns.spacing, segment.first_cut and segment.last_cut
        # A thing bulges toward the sensor. A flat wall may come into view bit by bit along itself.
        bulge = returns.hand * plane.dot(returns.point[inner] - one, 1j * plane.unit(other - one))
        segment.joined = self._touches(first) + self._touches(after)
        grows = segment.joined > (2 * bulge > view.tolerance)
        beside = min(returns.distance[returns.before(first)], returns.distance[after])
        glimpsed = beside < _HIDES * distance and segment.span < self._car.length
        sparse = returns.spacing * distance > _SOLID  # one return may be all that shows of a car
        solid = segment.count > _SPECK or angle * distance > _SOLID
        whole = solid and (sparse or glimpsed or not endless)
        smeared = segment.first_cut or segment.last_cut or segment.span > 2 * angle * distance
        cable = smeared and self._is_behind(inner)
        segment.distinct = whole and bulge > -2 * view.tolerance and not (grows or cable)
        narrow = segment.intruders * returns.spacing < _CABLE_ANGLE
        most = 1.0 if segment.count > _SPECK else 0.5
        for step in range(segment.count):
            index = (first + step) % returns.count
            support = min(angle * returns.distance[index] / _SOLID, most)
            if narrow and self._is_behind(index) and self._is_left(index):
                support = 0.0
            elif endless and view.rays is None and self._may_be_floor(index):
                support = min(support, self._interval / _STAYS)
            self._support[index] = support

    def _is_behind(self, index: int) -> bool:
        """Whether a return is where a cable on the car may have put it."""
        ahead = plane.dot(self._returns.point[index] - self._view.origin, self._view.pose.heading)
        return ahead < 0 and self._returns.distance[index] < _CABLE

    def _is_left(self, index: int) -> bool:
        """Whether the car is driving away from a return, so that what is real was seen already."""
        for view in self._earlier:
            before = plane.magnitude(self._returns.point[index] - view.origin)
            return before < self._returns.distance[index]
        return False

    def _may_be_floor(self, index: int) -> bool:
        """Whether a return is far enough to be the floor, and its surface was lately elsewhere."""
        if self._returns.distance[index] < _FLOOR * self._car.length:
            return False
        for view in self._earlier:
            if self._view.depth(view.surface(self._returns.point[index]), view.askew, 1.0) >= 1:
                return True
        return self._intrudes[index] > 0

    def trim(self, segment: Segment, centre: complex, axis: complex, half: complex) -> None:
        """Cut the walls off both ends of a segment, up to a moving object's box. None may remain."""
        count = self._returns.count
        for step in range(1, -2, -2):
            end = segment.first if step > 0 else segment.last
            joined = self._touches((end + (step < 0)) % count)
            while segment.count > 0 and not self._intrudes[end]:
                point = self._returns.point[end]
                beyond = plane.beyond(half, (point - centre) * axis.conjugate())
                if beyond < self._view.tolerance / 2 or not (joined or self._stood(point)):
                    break
                end, segment.count = (end + step + count) % count, segment.count - 1
            if step > 0:
                segment.first = end
            else:
                segment.last = end

    def _stood(self, point: complex) -> bool:
        """Whether every earlier sweep had a surface at `point`."""
        for view in self._earlier:
            if view.gap(point) > view.tolerance:
                return False
        return len(self._earlier) > 0

    def claim(self, segment: Segment, owner: int, moving: bool) -> None:
        """Record that a segment belongs to the object `owner`. One that is `moving` leaves no spots."""
        for step in range(segment.count):
            index = (segment.first + step) % self._returns.count
            self._owner[index], self._kind[index] = owner, _TRACKED if moving else _NEW

    def mark(self) -> None:
        """Put all that is not tracked into the map, and let the view look past what is."""
        returns, spots = self._returns, self._spots
        for index in self._bystanders:
            if self._kind[index] != _TRACKED:
                self._view.bystanders.append(returns.point[index])
        for index in range(returns.count):
            kind, before, rise = self._kind[index], returns.before(index), returns.rise[index]
            if _SCENERY <= kind <= _NEW:
                point, low, high = returns.point[index], returns.low[index], returns.high[index]
                spots.mark(point, low, high, self._support[index], self._owner[index])
            if rise != 0:
                alike = rise * returns.rise[before] > 0
                spots.mark(returns.step[index], min(rise, 0.0), rise, 1.0 if alike else 0.4, 0)
            if returns.linked[index] and max(kind, self._kind[before]) == _TRACKED:
                one, other = returns.sector[before], returns.sector[index]
                self._view.look_past(one, other, returns.reach[index])
