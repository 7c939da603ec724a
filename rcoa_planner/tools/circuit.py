"""Finds a circuit in a map, and writes its centre line and widths. Points are complex, x + iy."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy import ndimage

from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.sim.maps import load_map
from rcoa_planner.tools.targets import check_out, signature

_COMMAND = "rcoa path"
_STEP = 2.0  # cells between two points, and over which the walls' steps are smoothed


def write_circuit(source: Path, out: Path) -> None:
    """Write the lap through the origin of the map `source` as a waypoint file."""
    check_out(out, _COMMAND)
    grid = load_map(source)
    try:
        points, widths = centre_line(grid)
    except ValueError as error:
        raise ValueError(f"{source} has no circuit: {error}") from None
    rows = [
        f"{point.real:.3f},{point.imag:.3f},{width:.3f},{width:.3f}\n"
        for point, width in zip([*points, points[0]], [*widths, widths[0]], strict=True)
    ]
    out.write_text(signature(_COMMAND) + "x,y,left,right\n" + "".join(rows), encoding="utf-8")


def centre_line(grid: Occupancy) -> tuple[np.ndarray, np.ndarray]:
    """Return the points midway between the circuit's walls, and their distances (m) from them.

    The circuit is the free space round the frame's origin, and sets off toward +x there. Its inner
    wall is the largest island; smaller ones are left to the sensors.
    """
    free, at = np.pad(~grid.occupied, 1), complex(grid.cell(0j)) + 0.5 + 0.5j
    row, column = round(at.imag), round(at.real)
    if not (0 <= row < len(free) and 0 <= column < len(free.T) and free[row, column]):
        raise ValueError("the point (0, 0) must be on the track, where the lap begins")
    spaces = ndimage.label(free)[0]
    track = spaces == spaces[row, column]
    if track[[1, -2]].any() or track[:, [1, -2]].any():
        raise ValueError("the space round (0, 0) reaches the map's border, so a wall has a gap")
    walls, count = ndimage.label(~track, np.ones((3, 3)))  # the first is the outer one
    if count < 2:
        raise ValueError("the space round (0, 0) has no inner wall to drive round")
    island = 2 + np.bincount(walls.ravel())[2:].argmax()
    outer, inner = (ndimage.distance_transform_edt(walls != wall) for wall in (1, island))
    cells = _level_line(ndimage.gaussian_filter(outer - inner, _STEP), at, int(track.sum()))
    if ((cells[1] - cells[0]) * grid.axis).real < 0:
        cells = np.roll(cells[::-1], 1)
    widths = _sampled(np.minimum(outer, inner), cells) - 0.5
    return np.asarray(grid.point(cells - 0.5 - 0.5j)), grid.resolution * widths


def _sampled(table: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(table, [cells.imag, cells.real], order=1, mode="nearest")


def _level_line(table: np.ndarray, near: complex, most: int) -> np.ndarray:
    """Follow the closed line on which `table` is zero, from `near` it, for at `most` so many steps."""
    line: list[complex] = []
    for _ in range(most):
        value, right, left, up, down = _sampled(table, near + np.array([0, 1, -1, 1j, -1j]))
        slope = complex(right - left, up - down) / 2 or 1
        across = slope / abs(slope)
        near -= across * np.clip(value / abs(slope), -1, 1)
        if abs(value) < abs(slope):  # within a cell of the line
            if len(line) > 2 and abs(near - line[0]) < _STEP:
                return np.array(line)
            line.append(near)
            near += 1j * across * _STEP
    raise ValueError("the line between its walls does not close")
