"""What one planning cycle returns."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field

import numpy as np


class Mode(enum.IntEnum):
    """What the planner is doing. The values match the PlannerStatus message."""

    IDLE = 0
    TRACKING = 1
    AVOIDING = 2
    YIELDING = 3
    STOPPING = 4
    ARRIVED = 5

    def __str__(self) -> str:
        return self.name


class Cause(enum.Enum):
    """Internal: why the car cannot drive on. This decides whether and how a Nav2 goal fails."""

    NONE = enum.auto()
    TRAFFIC = enum.auto()  # waiting for traffic that will pass
    ASKED = enum.auto()  # a pause, a stop on the way, or someone else drives
    UNSAFE = enum.auto()  # no plan passes the safety check
    VEHICLE = enum.auto()  # the car does not respond, or its odometry cannot be repaired
    UNREACHABLE = enum.auto()  # the car cannot reach the path or the goal pose
    BUG = enum.auto()
    PATH = enum.auto()  # the path was refused, or there is none
    SILENCE = enum.auto()  # odometry or perception data has stopped arriving
    TRANSFORM = enum.auto()


@dataclass(frozen=True)
class Command:
    """A drive command. Hold it until the next one.

    Positive values mean left or forward, also when the car reverses.

    A `speed` of zero means stop and stay: braking must not go on to drive the car the other way.
    """

    steering_angle: float = 0.0  # rad, at the road wheels
    steering_rate: float = 0.0  # rad/s, from the previous command's angle to this one
    slip_ratio_front: float = 0.0  # (wheel speed - ground speed) / |ground speed|
    slip_ratio_rear: float = 0.0
    acceleration: float = 0.0  # m/s^2
    speed: float = 0.0  # m/s


def _empty() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The planned motion of base_link in the path's frame, in SI units; one entry per time step."""

    time: np.ndarray = field(default_factory=_empty)
    x: np.ndarray = field(default_factory=_empty)
    y: np.ndarray = field(default_factory=_empty)
    yaw: np.ndarray = field(default_factory=_empty)
    speed: np.ndarray = field(default_factory=_empty)
    steering_angle: np.ndarray = field(default_factory=_empty)

    def __len__(self) -> int:
        return len(self.time)


@dataclass(frozen=True, eq=False)
class Plan:
    """The result of one cycle: the command, the planned trajectory, and the reason for them."""

    command: Command
    trajectory: Trajectory
    mode: Mode
    reason: str
    restored: bool = False  # the first solution failed its check, and restoration repaired it
    solve_time: float = 0.0  # s of wall time for the whole step
    clearance: float = math.inf  # m, the smallest planned gap to a nearby obstacle
    lateral_error: float = 0.0  # m, base_link's offset from the path; positive left of travel
    heading_error: float = 0.0  # rad
    distance_to_goal: float = math.inf  # m along the path; infinite on a closed one
    sides: dict[str, int] = field(default_factory=dict)  # passing side by id, as in Obstacle.side
