# cython: language_level=3
"""The widest way past all that stands, for telling people why the car does not move on."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats, vectors
from rcoa_planner.perception.track import Track
from rcoa_planner.road.distance_field import DistanceField
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.vehicle.car import Car

_ALONG, _ACROSS = 0.25, 0.05  # half widths between two points that are tried
_MOST_POINTS = 600  # across the road
_BACK = 1.5  # car lengths
_FAR = 1e9


class Bottleneck:
    """`find` sets the `width` (m) of the narrowest place on the widest way, and `at`, its s + ie.

    The way may begin by backing a little, and then goes onward and sideways. Its width is
    twice its distance from the nearest thing.
    """

    def __init__(self, car: Car, tracks: "list[Track]", field: "DistanceField | None") -> None:
        self._car, self._tracks, self._field = car, tracks, field
        self._own, self._best = floats(_MOST_POINTS), floats(_MOST_POINTS)
        self._where = vectors(_MOST_POINTS)

    def find(self, road: Frenet, start: complex, end: float, left: float, right: float) -> None:
        """Search from `start` (s + ie) to s = `end`, in a corridor wider by `left` and `right` (m)."""
        half = self._car.half_width
        self._step = _ACROSS * half
        self._first = start.imag - self._step * (_MOST_POINTS // 2)
        for point in range(_MOST_POINTS):
            self._best[point] = _FAR if point == _MOST_POINTS // 2 else -_FAR
        step = _ALONG * half
        back = plane.index(_BACK * self._car.length / step, _MOST_POINTS)
        for row in range(-back, back + plane.index((end - start.real) / step, _MOST_POINTS) + 1):
            s = start.real + (math.fabs(1.0 * row) - back) * step
            self._measure(road, s, road.edge(s, 1) + left, road.edge(s, -1) + right)
            if math.fabs(s - start.real) < self._car.length / 2:  # the car fits where it is
                self._own[_MOST_POINTS // 2] = _FAR
            for point in range(_MOST_POINTS):
                if self._own[point] < self._best[point]:
                    self._best[point] = self._own[point]
                    self._where[point] = s + 1j * (self._first + point * self._step)
            for point in range(1, _MOST_POINTS):
                self._reach(s, point - 1, point)
            for point in range(_MOST_POINTS - 2, -1, -1):
                self._reach(s, point + 1, point)
        self.width, self.at = -_FAR, start
        for point in range(_MOST_POINTS):
            if 2 * self._best[point] > self.width:
                self.width, self.at = 2 * self._best[point], self._where[point]

    def _reach(self, s: float, source: int, point: int) -> None:
        if min(self._best[source], self._own[point]) > self._best[point]:
            self._best[point], self._where[point] = self._best[source], self._where[source]
            if self._own[point] < self._best[source]:
                self._best[point] = self._own[point]
                self._where[point] = s + 1j * (self._first + point * self._step)

    def _measure(self, road: Frenet, s: float, left: float, right: float) -> None:
        """Set each point's distance (m) from the edges, the grid and the standing tracks."""
        centre, aside = road.centre(s), 1j * road.direction(s)
        for point in range(_MOST_POINTS):
            e = self._first + point * self._step
            self._own[point] = min(left - e, right + e)
            if self._field is not None and self._own[point] > 0:
                self._own[point] = min(self._own[point], self._field.distance(centre + e * aside))
        for track in self._tracks:
            ahead = plane.dot(track.position - centre, road.direction(s))
            if (
                not track.moving
                and math.fabs(ahead) < plane.magnitude(track.half_size) + self._car.length
            ):
                self._add(track, centre, aside)

    def _add(self, track: Track, centre: complex, aside: complex) -> None:
        for point in range(_MOST_POINTS):
            if self._own[point] > 0:
                local = centre + (self._first + point * self._step) * aside - track.position
                local = local * track.heading.conjugate()
                along = max(math.fabs(local.real) - track.half_size.real, 0.0)
                across = max(math.fabs(local.imag) - track.half_size.imag, 0.0)
                self._own[point] = min(self._own[point], math.sqrt(along * along + across * across))
