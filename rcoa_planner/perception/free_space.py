# cython: language_level=3
"""The map's free space: when each cell round the car was last seen free. Points are x + iy."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import ByteTable, FloatTable
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.view import View
from rcoa_planner.vehicle.car import Car

_SIDE, _CELLS_A_LENGTH = 256, 16  # cells along each side of the table
_RAYS = 800  # enough to reach every cell at the table's edge
_SHOWN = 4  # a picture has every so many cells
_LATELY = 30.0  # s for which space that was seen free or driven over stays known
_BESIDE = 0.3  # space within this many safety margins of the body counts as driven over
_NEVER = 1e300


class FreeSpace:
    """Space that was lately seen free or driven over. All other space is occupied or unknown.

    What the sensors saw is stored in the map's frame, whose pose in the path's frame is `shift`
    and `rotation`.
    """

    def __init__(self, car: Car) -> None:
        self._car, self._cell = car, car.length / _CELLS_A_LENGTH
        self.forget()

    def forget(self) -> None:
        """Make all space unknown."""
        self._free_at: FloatTable = np.full((_SIDE, _SIDE), -_NEVER)
        self.shift, self.rotation, self._corner, self._time = 0j, 1 + 0j, 0j, 0.0
        self._grid: Occupancy | None = None
        self._everywhere, self._rows, self._columns = False, 0, 0

    def correct(self, shift: complex, turn: float) -> None:
        """Apply a localisation correction: rotate all by `turn` (rad), then add `shift` (m)."""
        rotation = plane.turn(turn)
        self.shift, self.rotation = shift + self.shift * rotation, self.rotation * rotation

    def inward(self, point: complex) -> complex:
        """Transform a point from the path's frame to the map's."""
        return (point - self.shift) * self.rotation.conjugate()

    def visit(self, time: float, position: complex, heading: complex) -> None:
        """Keep the table round the car's pose, in the map's frame, and free the cells under it."""
        car, away = self._car, (position - self._corner) * (1 / self._cell) - (1 + 1j) * (_SIDE / 2)
        if plane.magnitude(away) > _CELLS_A_LENGTH:
            right, up = round(away.real), round(away.imag)
            self._corner += complex(right, up) * self._cell
            table = np.roll(self._free_at, (-up, -right), (0, 1))
            table[max(_SIDE - up, 0) :] = table[: max(-up, 0)] = -_NEVER
            table[:, max(_SIDE - right, 0) :] = table[:, : max(-right, 0)] = -_NEVER
            self._free_at = table
        self._time, half = time, car.half_size + (1 + 1j) * (_BESIDE * car.margin)
        count = plane.index(4 * half.imag / self._cell, _SIDE) + 2
        for line in range(count):
            start = car.centre - half.real + 1j * half.imag * (2.0 * line / (count - 1) - 1)
            self._draw(position + heading * start, heading * 0.5, 4 * half.real + self._cell)

    def add(self, view: View) -> None:
        """Free the cells that a sweep saw through."""
        for ray in range(_RAYS):
            direction = plane.turn(2 * math.pi * ray / _RAYS)
            self._draw(view.origin, direction, view.clear(view.origin + direction))

    def _draw(self, start: complex, step: complex, length: float) -> None:
        at = (start - self._corner) * (1 / self._cell)
        for _ in range(plane.index(length / self._cell + 0.5, _SIDE // 2)):
            if 0 <= at.real < _SIDE and 0 <= at.imag < _SIDE:
                self._free_at[int(at.imag), int(at.real)] = self._time
            at = at + step

    def trust(self, grid: "Occupancy | None", everywhere: bool) -> None:
        """Also count the known cells of `grid` as seen, or all space if `everywhere` is set.

        `everywhere` is for an external tracker that sees all round the car.
        """
        self._everywhere, known, self._grid = everywhere, self._grid, grid
        if grid is None:
            self._rows = 0
        elif grid is not known:
            unknown = np.zeros_like(grid.occupied) if grid.unknown is None else grid.unknown
            self._unknown: ByteTable = np.ascontiguousarray(unknown).view(np.uint8)
            self._rows, self._columns = len(unknown), len(unknown.T)
            self._origin = complex(grid.origin)
            self._to_cells = complex(1 / grid.axis / grid.resolution)

    def is_on_grid(self, point: complex) -> bool:
        """Whether a point of the path's frame is in a known cell of the trusted grid."""
        at = (point - self._origin) * self._to_cells if self._rows else -1 + 0j
        inside = 0 <= at.real < self._columns and 0 <= at.imag < self._rows
        return inside and not self._unknown[int(at.imag), int(at.real)]

    def has_seen(self, point: complex) -> bool:
        """Whether a point of the path's frame has lately been seen free, or been driven over."""
        if self.is_on_grid(point):
            return True
        at = (self.inward(point) - self._corner) * (1 / self._cell)
        if self._everywhere or not (0 <= at.real < _SIDE and 0 <= at.imag < _SIDE):
            return self._everywhere
        return self._time - self._free_at[int(at.imag), int(at.real)] < _LATELY

    def picture(self) -> Occupancy:
        """Return a coarse grid in the path's frame, with the cells that are `unknown`."""
        middles = np.asarray(self._free_at)[_SHOWN // 2 :: _SHOWN, _SHOWN // 2 :: _SHOWN]
        unknown, corner = middles < self._time - _LATELY, self.shift + self.rotation * self._corner
        empty = np.broadcast_to(False, unknown.shape)
        return Occupancy(empty, _SHOWN * self._cell, corner, self.rotation, unknown=unknown)
