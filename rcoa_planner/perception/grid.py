"""An occupancy grid: as the user gives it, and as the planner reads it. Points are x + iy."""

from __future__ import annotations

import cmath
import dataclasses
import math
import reprlib
from typing import Any

import numpy as np

from rcoa_planner.config.validation import MAX_COORDINATE, number, require_all

MOST_CELLS = 120_000  # beyond this many near the car, cells are merged
MAX_CELLS = 25_000_000
INSCRIBED = 99  # Nav2's value for a cell that is nearer to an obstacle than the robot's radius
_FREE = 43  # per cent, the highest probability of a free cell


@dataclasses.dataclass(frozen=True, eq=False)
class Grid:
    """A costmap, or with a `time` of None a static map, as in nav_msgs/OccupancyGrid.

    `cells[row, column]` is 0 to 100, or -1 for unknown. Rows go up in y from the corner at `x`,
    `y` and `yaw` in the path's frame. A cell's side is `resolution` (m).
    """

    time: float | None
    x: float
    y: float
    resolution: float
    cells: Any
    yaw: float = 0.0

    def __post_init__(self) -> None:
        try:
            vars(self).update(self._checked())
        except ValueError as error:
            raise ValueError(f"grid: {error}") from None

    def _checked(self) -> dict[str, Any]:
        cells = np.asarray(self.cells)
        if cells.dtype.kind not in "iuf":  # True would be a probability of 1%
            raise ValueError(f"cells must be numbers, not {reprlib.repr(self.cells)}")
        if cells.ndim != 2 or not 0 < cells.size <= MAX_CELLS:
            raise ValueError(
                f"cells must be a table of 1 to {MAX_CELLS} values, not of shape {cells.shape}"
            )
        require_all("cells", cells, (cells >= -1) & (cells <= 100), "between -1 and 100")
        return {
            "time": None if self.time is None else number("time", self.time, -1e11, 1e11),
            "x": number("x", self.x, -MAX_COORDINATE, MAX_COORDINATE),
            "y": number("y", self.y, -MAX_COORDINATE, MAX_COORDINATE),
            "yaw": number("yaw", self.yaw, -1e6, 1e6),
            "resolution": number("resolution", self.resolution, 1e-3, 10),
            "cells": cells.astype(np.int8),
        }

    def occupancy(self, threshold: int) -> Occupancy:
        """Return the grid with its cells occupied from `threshold` on."""
        place = self.resolution, complex(self.x, self.y), cmath.rect(1, self.yaw)
        occupied = self.cells >= threshold
        unknown = unknown_cells(self.cells, threshold, occupied.any())
        return Occupancy(occupied, *place, self.time or 0.0, unknown=unknown)


def unknown_cells(cells: np.ndarray, threshold: int, reachable: bool) -> np.ndarray:
    """Return the mask of unknown cells.

    Values below a high threshold are Nav2's inflation, if that threshold is known to be `reachable`.
    Otherwise they are probabilities, so those above `_FREE` are not known to be free either.
    """
    return (cells < 0) | ((cells > _FREE) & (threshold < INSCRIBED or not reachable))


@dataclasses.dataclass(frozen=True, eq=False)
class Occupancy:
    """`occupied[row, column]`, with columns along `axis` from the corner at `origin`."""

    occupied: np.ndarray
    resolution: float
    origin: complex
    axis: complex = 1
    time: float = 0.0
    is_all: bool = True  # no other sensor sees beyond this grid's border
    unknown: np.ndarray | None = None  # like `occupied`: the cells that nothing has seen
    fixed: np.ndarray | None = None  # likewise, the occupied cells that no moving track erases

    def point(self, cell: Any) -> Any:
        """Return where `cell`, column + i row, is in the grid's frame."""
        return self.origin + self.axis * self.resolution * cell

    def cell(self, point: Any) -> Any:
        """The inverse of `point`."""
        return (point - self.origin) / (self.axis * self.resolution)

    def lookup(self, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the mask `cells` at each of `points`; False off the grid."""
        at, (rows, columns) = self.cell(points), cells.shape
        inside = (at.real >= 0) & (at.real < columns) & (at.imag >= 0) & (at.imag < rows)
        inside[inside] = cells[at[inside].imag.astype(int), at[inside].real.astype(int)]
        return inside

    def around(self, centre: complex, reach: float, most: int, finest: float = 0.0) -> Occupancy:
        """Return the occupied cells within `reach` (m) of `centre`, merged into about `most`.

        They are also merged until they are at least `finest` (m) wide.
        """
        here, span = self.cell(centre), reach / self.resolution
        top, bottom = max(int(here.imag - span), 0), max(int(here.imag + span + 1), 0)
        left, right = max(int(here.real - span), 0), max(int(here.real + span + 1), 0)
        part = np.s_[top:bottom, left:right]
        count = math.ceil(
            max(math.sqrt(self.occupied[part].size / most), finest / self.resolution, 1)
        )
        occupied, fixed = (
            None if cells is None else _merged(_merged(cells[part], count).T, count).T
            for cells in (self.occupied, self.fixed)
        )
        assert occupied is not None
        corner = self.point(complex(left, top))
        return Occupancy(occupied, self.resolution * count, corner, self.axis, fixed=fixed)

    def points(self, spacing: float) -> np.ndarray:
        """Return points at most `spacing` (m) apart that fill the occupied cells."""
        count = math.ceil(self.resolution / spacing)
        within = (np.arange(count) + 0.5) / count
        rows, columns = self.occupied.nonzero()
        return self.point(np.add.outer(columns + 1j * rows, within + 1j * within[:, None]).ravel())


def _merged(cells: np.ndarray, count: int) -> np.ndarray:
    """Merge every `count` rows into one, which is occupied where any of them is."""
    merged = cells[::count].copy("K")
    for first in range(1, count):
        more = cells[first::count]
        merged[: len(more)] |= more
    return merged
