# cython: language_level=3
"""Stores the returns from stationary obstacles until a scan sees through them.

Points are complex, x + iy.
"""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats, ints, vectors
from rcoa_planner.perception.returns import Motion
from rcoa_planner.perception.view import View
from rcoa_planner.vehicle.car import Car

_MOST = 16_000  # maximum number of spots (stored obstacle points); the farthest are dropped first
_CROWDED = 0.85  # above this fraction of `_MOST`, the radius in which spots are kept shrinks ...
_SHRINKS = 0.9  # ... by this factor per scan
_SIDE = 128  # cells along each side of the spot lookup table, which wraps around
_CELL = 1.0 / 6  # cell size, in half widths of the car
_LEAST_CELL = 0.04  # m, minimum cell size
_SAME = 0.5  # a return within this many cells of a known spot belongs to that spot
_SHOWN = 2.0  # weight that a reliable return gives its spot at once; otherwise each return adds 1
_SUREST = 5.0  # maximum weight of a spot
_SEEN_THROUGH = 3.0  # weight lost when a scan sees through the spot
_SEEN_PAST = 0.25  # weight lost when a scan passes close by the spot
_PAST = 0.3  # `View.depth` above which a scan counts as passing close by
_SETTLES = 1.0  # s after which a spot is part of the scenery
_FARTHEST = 1e12  # cells; coordinates are clipped to this before the table lookup


class Cells:
    """Spots (stored points) on obstacle surfaces, about `size` metres apart.

    For each scan, call `clear` and then `mark`.
    """

    def __init__(self, car: Car) -> None:
        self._car, self.size = car, max(_CELL * car.half_width, _LEAST_CELL)
        self._point, self._height, self._weight = vectors(_MOST), floats(_MOST), floats(_MOST)
        self._born, self._hit_at, self._owner = floats(_MOST), floats(_MOST), ints(_MOST)
        self._head, self._next = ints(_SIDE * _SIDE), ints(_MOST)
        self.forget()

    def forget(self) -> None:
        """Drop all spots."""
        self._count, self._share, self._centre, self._radius, self._time = 0, 1.0, 0j, 0.0, 0.0
        for slot in range(_SIDE * _SIDE):
            self._head[slot] = -1

    def _line(self, value: float) -> int:
        cell = math.floor(plane.clip(value / self.size, -_FARTHEST, _FARTHEST))
        return plane.index(cell - _SIDE * math.floor(cell / _SIDE), _SIDE)

    def _file(self, spot: int) -> None:
        slot = self._line(self._point[spot].imag) * _SIDE + self._line(self._point[spot].real)
        self._next[spot], self._head[slot] = self._head[slot], spot

    def clear(self, view: View, car: Motion, radius: float) -> None:
        """Drop the spots that are seen through, under the car, or beyond `radius` (m)."""
        crowded = self._count > _CROWDED * _MOST
        self._share = self._share * _SHRINKS if crowded else min(self._share / _SHRINKS, 1.0)
        self._centre, self._radius, self._time = car.position, radius * self._share, view.time
        for slot in range(_SIDE * _SIDE):
            self._head[slot] = -1
        kept, back = 0, car.heading.conjugate()
        for spot in range(self._count):
            point, weight = self._point[spot], self._weight[spot]
            depth = view.depth(point, self._height[spot], 0.0)
            weight -= _SEEN_THROUGH if depth >= 1 else _SEEN_PAST if depth > _PAST else 0.0
            local = (point - car.position) * back - self._car.centre
            inside = math.fabs(local.real) < self._car.length / 2
            inside = inside and math.fabs(local.imag) < self._car.half_width
            if weight > 0 and not inside and plane.squared(local) < self._radius * self._radius:
                self._point[kept], self._weight[kept] = point, weight
                self._height[kept], self._owner[kept] = self._height[spot], self._owner[spot]
                self._born[kept], self._hit_at[kept] = self._born[spot], self._hit_at[spot]
                self._file(kept)
                kept += 1
        self._count = kept

    def _find(self, point: complex, within: float, born_by: float) -> int:
        """Return the index of a spot near `point`, or -1.

        The spot must be closer than `within` cells (at most 1), and created no later than
        `born_by`.
        """
        row, column = self._line(point.imag) + _SIDE, self._line(point.real) + _SIDE
        most = within * within * self.size * self.size
        for number in range(4, 13):  # the point's own cell first, then its eight neighbours
            line, place = row + number // 3 % 3 - 1, column + number % 3 - 1
            spot = self._head[line % _SIDE * _SIDE + place % _SIDE]
            while spot >= 0:
                if plane.squared(self._point[spot] - point) < most and self._born[spot] <= born_by:
                    return spot
                spot = self._next[spot]
        return -1

    def is_scenery(self, point: complex) -> bool:
        """Return whether there is a spot near `point` that is at least `_SETTLES` seconds old."""
        return self._find(point, 1.0, self._time - _SETTLES) >= 0

    def mark(self, point: complex, height: float, owner: int, sure: bool) -> None:
        """Store a return. Unless it is `sure`, it counts only once a second scan hits it too."""
        spot = self._find(point, _SAME, _FARTHEST)
        if spot < 0:
            if self._count == _MOST or plane.magnitude(point - self._centre) > self._radius:
                return
            spot, self._count = self._count, self._count + 1
            self._point[spot], self._weight[spot], self._owner[spot] = point, 1.0, owner
            self._born[spot] = self._hit_at[spot] = self._time
            self._file(spot)
        weight = self._weight[spot] + (1.0 if self._hit_at[spot] != self._time else 0.0)
        self._weight[spot] = plane.clip(weight, _SHOWN if sure else 0.0, _SUREST)
        self._height[spot], self._hit_at[spot] = height, self._time

    def disown(self, owner: int) -> None:
        """Discard the recent spots of the object `owner`, which has turned out to be moving."""
        for spot in range(self._count):
            if self._owner[spot] == owner and self._born[spot] > self._time - _SETTLES:
                self._weight[spot] = 0.0

    def points(self, centre: complex, radius: float) -> np.ndarray:
        """Return the confirmed spots within `radius` (m) of `centre`."""
        found, count = vectors(self._count), 0
        for spot in range(self._count):
            shows = self._weight[spot] >= _SHOWN - 1 + _SEEN_PAST
            if shows and plane.squared(self._point[spot] - centre) < radius * radius:
                found[count], count = self._point[spot], count + 1
        return np.asarray(found)[:count]
