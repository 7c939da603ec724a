"""Occupancy grids, and the distance from any point to what they hold. Points are complex, x + iy."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from rcoa_planner.scene.road import Road
from rcoa_planner.scene.tracks import Tracks
from rcoa_planner.vehicle.car import Car

MAX_CELLS = 25_000_000
_FIELD_CELLS = 120_000  # beyond this many near the car, cells are merged
_FAR = 1e3  # m


@dataclasses.dataclass(frozen=True, eq=False)
class Grid:
    """`occupied[row, column]`, with columns along `axis` from the corner at `origin`."""

    occupied: np.ndarray
    resolution: float
    origin: complex
    axis: complex = 1
    time: float = 0.0
    is_all: bool = True  # nothing else sees beyond its border


class Field:
    """The part of a grid within `reach` of `centre`. What lies outside the grid is free."""

    def __init__(self, grid: Grid, centre: complex, reach: float, tracks: Tracks, car: Car) -> None:
        self.grid, self.centre, self._margin = grid, centre, car.margin
        here, span = (centre - grid.origin) / grid.axis / grid.resolution, reach / grid.resolution
        top, left = (max(math.floor(at - span), 0) for at in (here.imag, here.real))
        cells = grid.occupied[
            top : max(math.ceil(here.imag + span), 0), left : max(math.ceil(here.real + span), 0)
        ]
        merged = max(math.ceil(math.sqrt(cells.size / _FIELD_CELLS)), 1)
        for axis in (0, 1) if merged > 1 else ():
            cells = np.logical_or.reduceat(cells, np.arange(0, cells.shape[axis], merged), axis)
        self.cell = grid.resolution * merged
        # A free border, so that the distance also falls off toward the grid from outside.
        border = min(math.ceil(car.length / self.cell), 30) + 1
        free = np.pad(~cells, border, constant_values=True)
        self._first = grid.origin + grid.axis * (
            complex(left, top) * grid.resolution + (0.5 - border) * (1 + 1j) * self.cell
        )
        self._to_cells = 1 / (grid.axis * self.cell)
        self._clear_moving(free, tracks)
        empty = free.all()
        self._distance = (
            np.full(free.shape, _FAR) if empty else (distance_transform_edt(free) - 0.6) * self.cell
        )

    def _clear_moving(self, free: np.ndarray, tracks: Tracks) -> None:
        """What is tracked as moving is in the grid too, where it would pass for a wall."""
        if not tracks.moving.any():
            return
        rows, columns = (~free).nonzero()
        points = self._first + (columns + 1j * rows) / self._to_cells
        age = min(tracks.time - self.grid.time, 1)
        for (position, velocity, heading), size in zip(
            tracks.estimate[tracks.moving], tracks.given[tracks.moving], strict=True
        ):
            local, smear = (points - position + velocity * age) / heading, 0.2 * velocity / heading
            inside = np.abs(local.real) < size["length"] / 2 + abs(smear.real) + 1.5 * self.cell
            inside &= np.abs(local.imag) < size["width"] / 2 + abs(smear.imag) + 1.5 * self.cell
            free[rows[inside], columns[inside]] = True

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Metres from each point to the nearest occupied cell; negative inside one."""
        at = (points - self._first) * self._to_cells
        return map_coordinates(self._distance, [at.imag, at.real], order=1, cval=_FAR)

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is on the grid."""
        at = (points - self.grid.origin) / self.grid.axis / self.grid.resolution
        rows, columns = self.grid.occupied.shape
        return (at.real >= 0) & (at.real <= columns) & (at.imag >= 0) & (at.imag <= rows)

    def edges(self, road: Road, index: np.ndarray) -> np.ndarray:
        """How far the road's normals at these samples are free, to the left and to the right."""
        normals = 1j * road.tangent[index] * np.array([[1], [-1]])
        most = np.array([road.left[index], road.right[index]]) + self._margin
        steps = min(math.ceil(most.max() / (0.7 * self.cell)), 80) + 1
        run = 0.7 * self.cell * np.arange(steps)
        distance = self.distance(road.position[index, None] + normals[..., None] * run)
        hit = distance < 0.35 * self.cell
        first = hit.argmax(axis=2)
        found = run[first] + np.take_along_axis(distance, first[..., None], 2)[..., 0]
        return np.where(hit.any(axis=2), np.maximum(found, 0), _FAR)


def covering_discs(car: Car, along: int, across: int) -> tuple[np.ndarray, float]:
    """Centres (forward + i left of base_link) and the radius of discs that cover the body."""
    length, width = car.length / along, 2 * car.half_width / across
    centres = (
        car.tail
        + length * (np.arange(along) + 0.5)
        + 1j * (width * (np.arange(across)[:, None] + 0.5) - car.half_width)
    )
    return centres.ravel(), math.hypot(length, width) / 2
