# cython: language_level=3
"""Evenly spaced points on a stretch of road, to find quickly where the road passes an obstacle."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import vectors
from rcoa_planner.road.frenet import Frenet

_MAX_STATIONS = 160
_MIDDLE = 4  # stations are searched in groups, with this many on either side of a middle one
_GROUP = 2 * _MIDDLE + 1
_UNEVEN = 0.1  # gaps allowed for the error of interpolating the stations
_FAR = 1e9


class Stations:
    """`count` stations, `gap` metres apart, from s = `start` to `end`.

    `widest_left` and `widest_right` are the greatest room (m) at any of them.
    """

    def __init__(self, road: Frenet, start: float, end: float, gap: float) -> None:
        self._place(road, start, end, gap)

    def _place(self, road: Frenet, start: float, end: float, gap: float) -> None:
        self._first, self.gap = start, max(gap, (end - start) / (_MAX_STATIONS - 2))
        self.count = plane.index((end - start) / self.gap, _MAX_STATIONS - 1) + 2
        self._points = vectors(self.count)
        self.widest_left = self.widest_right = 0.0
        for number in range(self.count):
            s = self.s(number)
            self._points[number] = road.centre(s)
            self.widest_left = max(self.widest_left, road.room(s, 1))
            self.widest_right = max(self.widest_right, road.room(s, -1))

    def s(self, number: int) -> float:
        """Return the s of a station."""
        return self._first + number * self.gap

    def squared_distance(self, point: complex, number: int) -> float:
        """Return the squared distance (m^2) from `point` to station `number`."""
        return plane.squared(point - self._points[number])

    def nearest(self, point: complex) -> int:
        """The station nearest to `point`."""
        last, least = self.count - 1, _FAR * _FAR
        for group in range(last // _GROUP + 1):
            least = min(least, self.squared_distance(point, min(_GROUP * group + _MIDDLE, last)))
        # The distance falls by at most one gap per station, so few groups can hold a nearer one.
        within = math.sqrt(least) + (_MIDDLE + _UNEVEN) * self.gap
        found, least = 0, _FAR * _FAR
        for group in range(last // _GROUP + 1):
            first = _GROUP * group
            if self.squared_distance(point, min(first + _MIDDLE, last)) <= within * within:
                for number in range(first, min(first + _GROUP, last + 1)):
                    squared = self.squared_distance(point, number)
                    if squared < least:
                        found, least = number, squared
        return found
