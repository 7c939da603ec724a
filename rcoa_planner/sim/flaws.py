"""Faults of a simulated vehicle that the planner is not told about."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from rcoa_planner.config.parameter import read_flag
from rcoa_planner.config.validation import number, section, unknown

_CHOICES = {
    "twist": ("sound", "zero", "unsigned", "world"),
    "tracks": ("sound", "unrated", "swapped"),
}
_FLAGS = ("takes_speed", "gate")
_RANGES = {
    "drive_lag": (0, 5),
    "least_speed": (0, 5),
    "slope": (-1, 1),
    "drag": (0, 5),
    "steering_offset": (-0.5, 0.5),
    "steering_play": (0, 0.5),
    "steering_fails": (0, 1e6),
    "drive_fails": (0, 1e6),
    "heading_bias": (-3.2, 3.2),
    "pose_hold": (0, 1e6),
    "pose_freezes": (0, 1e6),
    "resends": (0, 10),
}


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
    # or unrated, with no velocities; or swapped, with each box's sides in either order
    tracks: str = "sound"

    @classmethod
    def read(cls, value: Any) -> Flaws:
        """From a scenario file's entry, or raise ValueError."""
        given = section("flaws", value, [*_RANGES, *_FLAGS, *_CHOICES])
        for key, item in given.items():
            if key in _RANGES:
                given[key] = number(f"flaws.{key}", item, *_RANGES[key])
            elif key in _FLAGS:
                given[key] = read_flag(f"flaws.{key}", item)
            elif item not in _CHOICES[key]:
                raise unknown(f"flaws.{key}", item, _CHOICES[key])
        return cls(**given)
