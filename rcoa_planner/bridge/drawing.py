"""A cycle's map and returns, reduced to what the markers and the report draw. Points are x + iy."""

from __future__ import annotations

import numpy as np

from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.perception.grid import Occupancy


def returns(cycle: Cycle, here: complex, spacing: float, most: int) -> np.ndarray:
    """Return the `most` nearest of the latest returns, thinned to about `spacing` (m) apart."""
    points = cycle.seen.points
    points = points[np.unique(np.round((points - here) / spacing), return_index=True)[1]]
    return points[np.abs(points - here).argsort()[:most]]


def layers(cycle: Cycle, here: complex, most: int) -> dict[str, tuple[float, np.ndarray]]:
    """Return the map's "unknown" and "occupied" space as strips along its rows.

    Each layer is the strips' width (m), and the two ends of each of the `most` nearest.
    """
    found, space, costmap = {}, cycle.seen.space, cycle.seen.costmap
    if space and space.unknown is not None:
        unknown = space.unknown
        if costmap and costmap.unknown is not None:
            rows, columns = np.indices(unknown.shape) + 0.5
            unknown = unknown & ~costmap.lookup(~costmap.unknown, space.point(columns + 1j * rows))
        found["unknown"] = _strips(space, unknown, here, most)
    elif costmap and costmap.unknown is not None:
        found["unknown"] = _strips(costmap, costmap.unknown, here, most)
    if cycle.grid:
        found["occupied"] = _strips(cycle.grid, cycle.grid.occupied, here, most)
    return found


def _strips(
    grid: Occupancy, cells: np.ndarray, here: complex, most: int
) -> tuple[float, np.ndarray]:
    rows, columns = np.diff(cells, prepend=False, append=False).nonzero()
    ends, at = (columns + 1j * (rows + 0.5)).reshape(-1, 2), grid.cell(here)
    nearest = np.clip(at.real, *ends.real.T) + 1j * ends[:, 0].imag
    return grid.resolution, grid.point(ends[np.abs(nearest - at).argsort()[:most]])
