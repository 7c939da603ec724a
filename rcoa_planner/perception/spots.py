# cython: language_level=3
"""The map's occupied space: points on what stands, kept until a ray passes through their place.

Points are complex, x + iy, in the map's frame.
"""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import float_table, ints, vectors
from rcoa_planner.perception.view import View
from rcoa_planner.vehicle.car import Car

_MOST = 16_000  # maximum number of spots; the farthest are dropped first
_CROWDED = 0.85  # above this fraction of `_MOST`, the radius in which spots are kept shrinks ...
_SHRINKS = 0.9  # ... by this factor per sweep
_SIDE = 128  # cells along each side of the spot lookup table, which wraps around
_CELL = 1.0 / 6  # cell size, in half widths of the car
_LEAST_CELL = 0.04  # m, minimum cell size
# A spot is an obstacle from when its support reaches 1 until that is used up.
_SUREST = 2.5  # the most support that a spot keeps
_SEEN_THROUGH = 1.5  # support lost when a sweep sees through the spot
_SEEN_PAST = 0.2  # support lost when a sweep passes close by it, which is ...
_PAST = 0.3  # ... a `View.depth` above this
# Beams that met nothing may be lost on a dark surface. They must clear so many times as wide a gap,
# and otherwise take only so much support.
_LOST, _LOST_PAST = 2.5, 0.07
_WAITS = 0.5  # s for which a spot that is not yet an obstacle waits for more support
_SETTLES = 1.0  # s after which an obstacle is part of the scenery
_GAP, _NEIGHBOURS = 3.0, 32  # largest steps between the heights of one thing; the most spots listed
_FARTHEST = 1e12  # cells; coordinates are clipped to this before the table lookup
# A spot's heights; support; times of its first and last hit; mover; and whether it is an obstacle.
_LOW, _HIGH, _SUPPORT, _BORN, _HIT_AT, _OWNER, _SHOWN, _FIELDS = range(8)


class Spots:
    """Points on surfaces, about `size` metres apart. For each sweep, call `clear`, then `mark`."""

    def __init__(self, car: Car) -> None:
        self._car, self.size = car, max(_CELL * car.half_width, _LEAST_CELL)
        self._point, self._values = vectors(_MOST), float_table(_MOST, _FIELDS)
        self._seen_from, self._head, self._next = vectors(_MOST), ints(_SIDE * _SIDE), ints(_MOST)
        self._found = ints(_NEIGHBOURS)
        self.forget()

    def forget(self) -> None:
        """Drop all spots."""
        self._count, self._share = 0, 1.0

    def _line(self, value: float) -> int:
        cell = math.floor(plane.clip(value / self.size, -_FARTHEST, _FARTHEST))
        return plane.index(cell - _SIDE * math.floor(cell / _SIDE), _SIDE)

    def _file(self, spot: int) -> None:
        slot = self._line(self._point[spot].imag) * _SIDE + self._line(self._point[spot].real)
        self._next[spot], self._head[slot] = self._head[slot], spot

    def clear(self, view: View, radius: float) -> None:
        """Drop the spots that are seen through, under the car, or beyond `radius` (m)."""
        crowded = self._count > _CROWDED * _MOST
        self._share = self._share * _SHRINKS if crowded else min(self._share / _SHRINKS, 1.0)
        self._view, self._radius, kept, car = view, radius * self._share, 0, self._car
        for slot in range(_SIDE * _SIDE):
            self._head[slot] = -1
        for spot in range(self._count):
            self._values[spot, _SUPPORT] -= self._doubted(spot)
            local = (self._point[spot] - view.pose.position) * view.pose.heading.conjugate()
            local = local - car.centre
            gone = math.fabs(local.real) < car.length / 2 and math.fabs(local.imag) < car.half_width
            gone = (
                gone or plane.magnitude(local) > self._radius or self._values[spot, _SUPPORT] <= 0
            )
            waits = view.time - self._values[spot, _HIT_AT] < _WAITS
            if not gone and (waits or self._values[spot, _SHOWN] > 0):
                self._point[kept], self._seen_from[kept] = self._point[spot], self._seen_from[spot]
                for field in range(_FIELDS):
                    self._values[kept, field] = self._values[spot, field]
                self._file(kept)
                kept += 1
        self._count = kept

    def _doubted(self, spot: int) -> float:
        """Return how much support the current view takes from a spot."""
        view, low, high = self._view, self._values[spot, _LOW], self._values[spot, _HIGH]
        depth = view.depth(self._point[spot], 0.0, 1.0)
        # A cloud has no ray where nothing returns, but from the same place the same ray passes.
        again = low > 0 and plane.magnitude(self._eye() - self._seen_from[spot]) < self.size / 2
        if depth > _PAST and (again or view.passes(self._point[spot], low, high)):
            if view.returned(self._point[spot]):
                return _SEEN_THROUGH if depth >= 1 else _SEEN_PAST
            return _SEEN_THROUGH if view.depth(self._point[spot], 0.0, _LOST) >= 1 else _LOST_PAST
        return 0.0

    def _eye(self) -> complex:
        """Return the sensor's place, shifted by its height to tell sensors on one mast apart."""
        return self._view.origin + self._view.z

    def _find(
        self, point: complex, within: float, low: float, high: float, born_by: float, most: int
    ) -> int:
        """List up to `most` spots within so many cells (1 at most) of `point` and near its heights.

        They are in `_found`, and none is newer than `born_by`. Returns how many.
        """
        row, column = self._line(point.imag) + _SIDE, self._line(point.real) + _SIDE
        near, gap, count = within * within * self.size * self.size, _GAP * self._car.max_step, 0
        for number in range(4, 13):  # the point's own cell first, then its eight neighbours
            line, place = row + number // 3 % 3 - 1, column + number % 3 - 1
            spot = self._head[line % _SIDE * _SIDE + place % _SIDE]
            while spot >= 0:
                if (
                    plane.squared(self._point[spot] - point) < near
                    and self._values[spot, _BORN] <= born_by
                ):
                    bottom, top = self._values[spot, _LOW], self._values[spot, _HIGH]
                    self._found[count] = spot
                    count += bottom - gap < high and low < top + gap and (bottom > 0) == (low > 0)
                    if count == most:
                        return count
                spot = self._next[spot]
        return count

    def is_scenery(self, point: complex, low: float, high: float) -> bool:
        """Return whether there has been an obstacle near `point` for `_SETTLES` seconds."""
        known = self._find(point, 1.0, low, high, self._view.time - _SETTLES, 1)
        return known > 0 and self._values[self._found[0], _SHOWN] > 0

    def mark(self, point: complex, low: float, high: float, support: float, owner: int) -> None:
        """Store a return between two heights (m). Each sweep adds its `support` to a spot once."""
        if self._view.rays is not None:  # one ring speaks for what others saw of the same thing
            for number in range(self._find(point, 1.0, low, high, _FARTHEST, _NEIGHBOURS)):
                self._seen_from[self._found[number]] = self._eye()
        known = self._find(point, 1.0 if support < 0.5 else 0.5, low, high, _FARTHEST, 1)
        time, spot = self._view.time, self._found[0]
        if not known:
            if self._count == _MOST or plane.magnitude(point - self._view.origin) > self._radius:
                return
            spot, self._count = self._count, self._count + 1
            self._point[spot], self._values[spot, _LOW], self._values[spot, _HIGH] = (
                point,
                low,
                high,
            )
            self._values[spot, _BORN], self._values[spot, _OWNER] = time, owner
            self._values[spot, _SUPPORT] = self._values[spot, _SHOWN] = 0.0
            self._file(spot)
        elif self._values[spot, _HIT_AT] == time:
            return
        self._values[spot, _LOW] = min(self._values[spot, _LOW], low)
        self._values[spot, _HIGH] = max(self._values[spot, _HIGH], high)
        self._values[spot, _SUPPORT] = min(self._values[spot, _SUPPORT] + support, _SUREST)
        self._values[spot, _SHOWN] += self._values[spot, _SUPPORT] >= 1
        self._values[spot, _HIT_AT], self._seen_from[spot] = time, self._eye()

    def disown(self, owner: int) -> None:
        """Discard the spots of the object `owner`, which has turned out not to stand."""
        for spot in range(self._count):
            if self._values[spot, _OWNER] == owner:
                self._values[spot, _SUPPORT] = self._values[spot, _SHOWN] = 0.0

    def points(self, centre: complex, radius: float) -> np.ndarray:
        """Return the obstacles within `radius` (m) of `centre`."""
        found, count = vectors(self._count), 0
        for spot in range(self._count):
            near = plane.squared(self._point[spot] - centre) < radius * radius
            if near and self._values[spot, _SHOWN] > 0:
                found[count], count = self._point[spot], count + 1
        return np.asarray(found)[:count]
