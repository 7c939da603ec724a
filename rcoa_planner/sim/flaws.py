"""What is wrong with a simulated vehicle that the planner has not been told of."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Flaws:
    """None, by default."""

    takes_speed: bool = False  # it regulates its speed, as a motor controller does
    drive_lag: float = 0.0  # s, beyond `actuator.drive_lag`
    least_speed: float = 0.0  # m/s; a smaller speed command counts as zero
    slope: float = 0.0  # rise over run, along x
    drag: float = 0.0  # m/s^2
    steering_offset: float = 0.0  # rad
    steering_play: float = 0.0  # rad, from one flank to the other
    steering_fails: float = math.inf  # s, from when the wheels stay as they are
    drive_fails: float = math.inf  # s, from when the vehicle is held at rest
    gate: bool = False  # its commands pass through `sim.actuators.Gate`
    twist: str = "sound"  # or zero, unsigned, world
    heading_bias: float = 0.0  # rad, added to the reported heading
    pose_hold: float = 0.0  # s for which a pose is repeated
    pose_freezes: float = math.inf  # s, from when it is repeated for good
    resends: float = 0.0  # m; if not 0, the path is sent anew each second, shifted by about this
