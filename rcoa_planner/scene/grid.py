"""An occupancy grid, as it is given. Points are complex, x + iy."""

from __future__ import annotations

import dataclasses

import numpy as np

MAX_CELLS = 25_000_000


@dataclasses.dataclass(frozen=True, eq=False)
class Grid:
    """`occupied[row, column]`, with columns along `axis` from the corner at `origin`."""

    occupied: np.ndarray
    resolution: float
    origin: complex
    axis: complex = 1
    time: float = 0.0
    is_all: bool = True  # no other sensor sees beyond this grid's border
    unknown: np.ndarray | None = None  # like `occupied`: the cells that nothing has seen
