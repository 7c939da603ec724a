"""One sweep of a range sensor: as the user gives it, and as the planner reads it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.config.validation import MAX_COORDINATE, float_array, number

MAX_BEAMS = 8192
MAX_RANGE = 1000.0  # m; a larger `range_max` is reduced to this
_MOST_TURNS = 1.1  # full turns that one scan may cover; some drivers overlap a little
_LONGEST_SWEEP = 1.0  # s
_LIMITS = {
    "time": 1e11,
    "x": MAX_COORDINATE,
    "y": MAX_COORDINATE,
    "z": 1e3,
    "yaw": 1e6,
    "angle_min": 1e3,
    "angle_increment": math.tau,
    "time_increment": _LONGEST_SWEEP,
}


class Beams(NamedTuple):
    """A fan of beams from `position` (x + iy) and height `z`. Arrays have one entry per beam.

    The first beam points along `first` (rad), and each further one `step` to the left of the last.
    """

    time: float
    position: complex
    z: float
    first: float
    step: float
    range_min: float
    ranges: np.ndarray  # m, as in REP 117
    reaches: np.ndarray  # m of free space shown by a beam that has no return
    delays: np.ndarray  # s after `time` at which the beam was measured
    heights: np.ndarray  # m, the z of the beam's return
    slopes: np.ndarray  # rise over run of the lowest ray in the beam's direction
    ceiling: float  # m, the highest z that the sensor looks at
    on_body: bool = False  # the pose is in base_link's frame, and not in the path's


@dataclass(frozen=True, eq=False)
class Scan:
    """A 2D laser scan. `x`, `y` and `yaw` are the sensor's pose in the path's frame at `time`.

    The other fields are those of sensor_msgs/LaserScan, and `ranges` follows REP 117. For a laser
    that hangs upside down, negate `angle_min` and `angle_increment`. `z` is its height, which only
    matters if there are lasers at several heights.
    """

    time: float
    x: float
    y: float
    yaw: float
    angle_min: float
    angle_increment: float
    ranges: Any
    range_max: float
    range_min: float = 0.0
    time_increment: float = 0.0
    z: float = 0.0

    def __post_init__(self) -> None:
        try:
            vars(self).update(self._checked())
        except ValueError as error:
            raise ValueError(f"scan: {error}") from None

    def _checked(self) -> dict[str, Any]:
        values: dict[str, Any] = {
            name: number(name, getattr(self, name), -limit, limit)
            for name, limit in _LIMITS.items()
        }
        if hasattr(self.ranges, "__len__") and len(self.ranges) > MAX_BEAMS:
            raise ValueError(f"ranges must have at most {MAX_BEAMS} beams, not {len(self.ranges)}")
        ranges = float_array("ranges", self.ranges)
        if ranges.ndim != 1:
            raise ValueError(f"ranges must be a list of numbers, not of shape {ranges.shape}")
        gaps, step = max(len(ranges) - 1, 0), values["angle_increment"]
        if gaps and not 0 < abs(step) * gaps <= _MOST_TURNS * math.tau:
            raise ValueError(
                f"angle_increment must be in radians and spread {len(ranges)} beams over at most "
                f"one turn, not {step:g}"
            )
        if abs(values["time_increment"]) * gaps > _LONGEST_SWEEP:
            raise ValueError(
                f"time_increment is {values['time_increment']:g} s for each of {len(ranges)} beams,"
                f" but a whole sweep must take at most {_LONGEST_SWEEP:g} s"
            )
        given = MAX_RANGE if self.range_max == math.inf else self.range_max
        farthest = min(number("range_max", given, 1e-3), MAX_RANGE)
        nearest = number("range_min", self.range_min, 0, farthest)
        return values | {"ranges": ranges, "range_max": farthest, "range_min": nearest}


def beams_of(scan: Scan) -> Beams:
    """Convert a 2D laser scan to `Beams`."""
    count = len(scan.ranges)
    return Beams(
        scan.time,
        complex(scan.x, scan.y),
        scan.z,
        scan.yaw + scan.angle_min,
        scan.angle_increment,
        scan.range_min,
        np.array(scan.ranges),
        np.full(count, scan.range_max),
        scan.time_increment * np.arange(count),
        np.full(count, scan.z),
        np.zeros(count),
        scan.z,
    )
