"""Faults of a simulated vehicle that the planner is not told about."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Flaws:
    """The faults to simulate. By default there are none."""

    takes_speed: bool = False  # the vehicle follows the speed command, as a motor controller does
    drive_lag: float = 0.0  # s, beyond `actuator.drive_lag`
    least_speed: float = 0.0  # m/s; a smaller speed command counts as zero
    slope: float = 0.0  # rise over run, along x
    drag: float = 0.0  # m/s^2
    steering_offset: float = 0.0  # rad
    steering_play: float = 0.0  # rad, total backlash
    steering_fails: float = math.inf  # s, the time from which the steering is frozen
    drive_fails: float = math.inf  # s, the time from which the vehicle is held at rest
    gate: bool = False  # its commands pass through `sim.actuators.Gate`
    twist: str = "sound"  # or zero, unsigned, world
    heading_bias: float = 0.0  # rad, added to the reported heading
    pose_hold: float = 0.0  # s for which a pose is repeated
    pose_freezes: float = math.inf  # s, the time from which the pose never changes
    resends: float = 0.0  # m; if not 0, the path is sent anew each second, shifted by about this
