"""Moves the car, obstacles and grids from one frame to another."""

from __future__ import annotations

import cmath
import dataclasses
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.vehicle.state import VehicleState


class Planar(NamedTuple):
    """A rigid transform of the ground plane. `flipped` is for a frame whose z axis points down."""

    shift: complex = 0j
    yaw: float = 0.0
    flipped: bool = False

    def turn(self, vector: Any) -> Any:
        """A vector (complex), or an array of them, in the target's axes."""
        return (np.conjugate(vector) if self.flipped else vector) * cmath.rect(1, self.yaw)

    def point(self, point: Any) -> Any:
        """A point, or an array of them, in the target frame."""
        return self.shift + self.turn(point)

    def heading(self, yaw: Any) -> Any:
        """A heading in the target frame."""
        return self.yaw + (-yaw if self.flipped else yaw)

    def after(self, other: Planar) -> Planar:
        """Return the transform that applies `other` first, and then this one."""
        return Planar(
            self.point(other.shift), self.heading(other.yaw), self.flipped != other.flipped
        )

    def state(self, state: VehicleState) -> VehicleState:
        """The car's state in the target frame."""
        if self == IDENTITY:
            return state
        place = self.point(complex(state.x, state.y))
        return dataclasses.replace(state, x=place.real, y=place.imag, yaw=self.heading(state.yaw))

    def grid(self, grid: Occupancy) -> Occupancy:
        """A grid in the target frame."""
        cells, unknown, origin = grid.occupied, grid.unknown, grid.origin
        if self.flipped:
            cells, origin = cells[::-1], origin + 1j * grid.axis * grid.resolution * len(cells)
            unknown = None if unknown is None else unknown[::-1]
        origin, axis = self.point(origin), self.turn(grid.axis)
        return dataclasses.replace(grid, occupied=cells, unknown=unknown, origin=origin, axis=axis)

    def obstacle(self, obstacle: Obstacle) -> Obstacle:
        """An obstacle in the target frame."""
        if self == IDENTITY:
            return obstacle
        place = self.point(complex(obstacle.x, obstacle.y))
        velocity = self.turn(complex(obstacle.vx, obstacle.vy))
        rows = obstacle.prediction
        if rows is not None:
            time, x, y, yaw = rows.T
            places = self.point(x + 1j * y)
            rows = np.column_stack([time, places.real, places.imag, self.heading(yaw)])
        moved = {"x": place.real, "y": place.imag, "vx": velocity.real, "vy": velocity.imag}
        return dataclasses.replace(
            obstacle, yaw=self.heading(obstacle.yaw), prediction=rows, **moved
        )


IDENTITY = Planar()
