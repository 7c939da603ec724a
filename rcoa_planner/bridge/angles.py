"""Quaternions, through tf_transformations or else transforms3d. Their order is ROS's: x, y, z, w."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

try:
    from tf_transformations import euler_from_quaternion, quaternion_from_euler, quaternion_matrix
except ImportError:  # tf_transformations is not on PyPI
    from transforms3d import euler, quaternions

    def euler_from_quaternion(q: Any) -> Any:
        return euler.quat2euler([q[3], *q[:3]])

    def quaternion_from_euler(roll: float, pitch: float, yaw: float) -> Any:
        return np.roll(euler.euler2quat(roll, pitch, yaw), -1)

    def quaternion_matrix(q: Any) -> Any:
        return quaternions.quat2mat([q[3], *q[:3]])


class Quaternion(NamedTuple):
    """A quaternion with the fields of geometry_msgs/Quaternion."""

    x: float
    y: float
    z: float
    w: float


def checked(q: Any, name: str = "orientation") -> tuple[float, float, float, float]:
    """Return x, y, z and w of a Quaternion message. Raise ValueError if its norm is far from 1."""
    parts = q.x, q.y, q.z, q.w
    if not 0.5 < math.hypot(*parts) < 2:
        raise ValueError(
            f"{name} must be a unit quaternion, not ({', '.join(f'{p:g}' for p in parts)})"
        )
    return parts


def yaw_of(q: Any, name: str = "orientation") -> float:
    """The heading (rad) of a Quaternion message."""
    return float(euler_from_quaternion(checked(q, name))[2])


def rotation(parts: Any) -> np.ndarray:
    """The 3 by 3 matrix of a quaternion."""
    return np.asarray(quaternion_matrix(parts))[:3, :3]


def from_yaw(yaw: float) -> dict[str, float]:
    """The fields of the Quaternion message for a heading."""
    return dict(zip("xyzw", map(float, quaternion_from_euler(0.0, 0.0, yaw)), strict=True))
