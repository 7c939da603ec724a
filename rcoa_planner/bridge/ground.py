"""Projects a message's 3D geometry onto the ground plane, after transforming it in 3D."""

from __future__ import annotations

import cmath
from typing import Any

import numpy as np

from rcoa_planner.bridge.angles import checked, rotation, yaw_of

_FLAT = 0.7  # minimum length of a unit axis's projection for it to define a heading


class Ground:
    """`matrix` (4 by 4) transforms from the message's frame to an upright frame.

    It is None if the message's frame is already upright.
    """

    def __init__(self, matrix: np.ndarray | None = None) -> None:
        self._matrix = matrix

    def vector(self, given: Any) -> complex:
        """A Vector3 as x + iy."""
        if self._matrix is None:
            return complex(given.x, given.y)
        return complex(*self._matrix[:2, :3] @ (given.x, given.y, given.z))

    def point(self, given: Any) -> complex:
        """A Point as x + iy."""
        return self.vector(given) + (0 if self._matrix is None else complex(*self._matrix[:2, 3]))

    def _axes(self, pose: Any) -> np.ndarray:
        assert self._matrix is not None
        x, y = self._matrix[:2, :3] @ rotation(checked(pose.orientation))
        return x + 1j * y

    def pose(self, given: Any) -> tuple[complex, float]:
        """A Pose as its place and its heading (rad)."""
        if self._matrix is None:
            return self.point(given.position), yaw_of(given.orientation)
        heading = next(axis for axis in self._axes(given) if abs(axis) > _FLAT)
        return self.point(given.position), cmath.phase(heading)

    def box(self, pose: Any, size: Any) -> tuple[float, float, float, float, float]:
        """x, y, yaw, length and width of the rectangle under a box."""
        place, yaw = self.pose(pose)
        length, width = size.x, size.y
        if self._matrix is not None and min(length, width) >= 0:
            axes, sizes = self._axes(pose) / cmath.rect(1, yaw), (size.x, size.y, abs(size.z))
            length, width = np.abs(axes.real) @ sizes, np.abs(axes.imag) @ sizes
        return place.real, place.imag, yaw, length, width


UPRIGHT = Ground()
