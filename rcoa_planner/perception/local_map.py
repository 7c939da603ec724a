"""The one map of what is known round the car: free, occupied or unknown. Points are x + iy."""

from __future__ import annotations

import math

import numpy as np

from rcoa_planner.perception.free_space import FreeSpace
from rcoa_planner.perception.grid import MOST_CELLS, Occupancy
from rcoa_planner.perception.spots import Spots
from rcoa_planner.vehicle.car import Car

_COARSER = 2**0.25  # a large grid's cell size grows in steps of this factor, so it seldom changes
_AHEAD = 1.2  # the static map is read this many times farther than is needed now


class LocalMap:
    """`spots` and `free` hold what the range sensors saw.

    `costmap` and `static` are layers in the path's frame that nothing here edits. Assign a new
    object whenever one changes.
    """

    def __init__(self, car: Car) -> None:
        self.spots, self.free = Spots(car), FreeSpace(car)
        self.costmap: Occupancy | None = None
        self.static: Occupancy | None = None
        self._read: tuple[Occupancy | None, complex, float] = None, 0j, 0.0
        self._mapped = np.empty(0, complex)  # points on the static map's cells near the car
        self._made: tuple[Occupancy | None, Occupancy] | None = None

    def occupancy(self, here: complex, radius: float, changed: bool, sensing: bool) -> Occupancy:
        """Return all that is occupied within `radius` (m) of `here`, in the path's frame.

        It is the same object as before, unless a layer is new or the spots have `changed`. If no
        range sensor is `sensing`, nothing sees beyond the costmap.
        """
        static, (read, centre, reach) = self.static, self._read
        if static is not read or (static and abs(here - centre) + radius > reach):
            self._read, changed = (static, here, _AHEAD * radius), True
            self._mapped = np.empty(0, complex)
            if static:
                near = static.around(here, _AHEAD * radius, 4 * MOST_CELLS)
                self._mapped = near.points(max(self.spots.size, radius / MOST_CELLS**0.5))
        if changed or self._made is None or self._made[0] is not self.costmap:
            free = self.free
            seen = free.shift + free.rotation * self.spots.points(free.inward(here), radius)
            is_all = bool(self.costmap and self.costmap.is_all and not sensing)
            drawn = self._drawn(np.append(seen, self._mapped), here, radius, is_all)
            self._made = self.costmap, drawn
        return self._made[1]

    def _drawn(self, points: np.ndarray, here: complex, radius: float, is_all: bool) -> Occupancy:
        """Return a grid that just holds `points`, on the cells of the costmap if there is one."""
        under, free = self.costmap, self.free
        at = np.append(points, here) / free.rotation
        wide, high = float(np.ptp(at.real)), float(np.ptp(at.imag))
        if under is None:
            cell = self.spots.size
            while (wide / cell + 2) * (high / cell + 2) > MOST_CELLS:
                cell *= _COARSER
            near = Occupancy(np.zeros((0, 0), bool), cell, free.shift, free.rotation)
        else:
            finest = math.sqrt(wide * high / MOST_CELLS)
            near = under.around(here, radius, MOST_CELLS, finest * (not is_all))
        if is_all:  # the car stays within the costmap, which is all that sees
            points = points[near.lookup(np.ones_like(near.occupied), points)]
        at, (rows, columns) = near.cell(points), near.occupied.shape
        bounds = np.append(
            at, [0, complex(columns, rows) - (1 + 1j)] if rows * columns else near.cell(here)
        )
        left, top = math.floor(bounds.real.min()), math.floor(bounds.imag.min())
        shape = math.floor(bounds.imag.max()) - top + 1, math.floor(bounds.real.max()) - left + 1
        fixed = np.zeros(shape, bool)
        fixed[np.floor(at.imag).astype(int) - top, np.floor(at.real).astype(int) - left] = True
        cells = fixed.copy()
        if rows * columns:
            cells[-top : rows - top, -left : columns - left] |= near.occupied
        place = near.resolution, near.point(complex(left, top)), near.axis
        return Occupancy(cells, *place, under.time if under else 0.0, is_all, fixed=fixed)

    def is_mapped(self, points: np.ndarray, eye: complex, depth: float) -> np.ndarray:
        """Whether each return, in the map's frame, is on a surface of the static map.

        One that is more than `depth` (m) inside, seen from `eye`, is in a keep-out area instead.
        """
        if self.static is None:
            return np.zeros(len(points), bool)
        before = points - depth * np.exp(1j * np.angle(points - eye))
        on, inside = self.static.lookup(
            self.static.occupied, self.free.shift + self.free.rotation * np.array([points, before])
        )
        return on & ~inside
