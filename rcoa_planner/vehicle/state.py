"""The measured state of the car."""

from __future__ import annotations

from dataclasses import dataclass

from rcoa_planner.config.validation import MAX_COORDINATE, MAX_SPEED, number

_LIMITS = {
    "time": 1e11,
    "x": MAX_COORDINATE,
    "y": MAX_COORDINATE,
    "yaw": 1e6,
    "vx": MAX_SPEED,
    "vy": MAX_SPEED,
    "yaw_rate": 100.0,
    "steering_angle": 1.6,
}


@dataclass(frozen=True)
class VehicleState:
    """Pose of base_link in the path's frame, and its velocity in the body frame, in SI units."""

    time: float
    x: float
    y: float
    yaw: float
    vx: float = 0.0
    vy: float = 0.0
    yaw_rate: float = 0.0
    steering_angle: float | None = None

    def __post_init__(self) -> None:
        for name, limit in _LIMITS.items():
            value = getattr(self, name)
            if value is not None or name != "steering_angle":
                object.__setattr__(self, name, number(name, value, -limit, limit))
