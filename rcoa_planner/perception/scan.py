"""One sweep of a range sensor: as the user gives it, and as the planner reads it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.config.validation import MAX_COORDINATE, float_array, number, require_all

MAX_BEAMS = 8192
MAX_POINTS = 2_100_000  # 1920 by 1080 fit
_READ = 300_000  # points; a sweep has no use for more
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


class Sweep(NamedTuple):
    """A fan of beams from `position` (x + iy), `z` above the ground. Arrays have one entry per beam.

    The first beam points along `first` (rad), and each further one `step` to the left of the last.
    A beam was measured at `time` + `duration` * its phase.
    """

    time: float
    position: complex
    z: float
    first: float
    step: float
    range_min: float
    ranges: np.ndarray  # m, as in REP 117
    reaches: np.ndarray  # m of free space shown by a beam that has no return
    phases: np.ndarray  # 0 to 1
    duration: float  # s; 0 if the sensor does not say
    rays: Any = None  # for a cloud, its `Rays`
    on_body: bool = False  # the pose is in base_link's frame, and not in the path's
    name: str = "a range sensor"  # for messages
    received: float | None = None  # s; None for the time of the next step


@dataclass(frozen=True, eq=False)
class Scan:
    """A 2D laser scan. `x`, `y` and `yaw` are the sensor's pose in the path's frame at `time`.

    The other fields are those of sensor_msgs/LaserScan, and `ranges` follows REP 117. For a laser
    that hangs upside down, negate `angle_min` and `angle_increment`. `z` is its height, which only
    matters if there are sensors at several heights.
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


@dataclass(frozen=True, eq=False)
class Cloud:
    """A lidar's or depth camera's `points` (n by 3), seen from `origin`, all in base_link (m).

    `offsets` are the seconds after `time` at which each point was measured. Points that are not
    finite are skipped.
    """

    time: float
    origin: Any
    points: Any
    offsets: Any = None

    def __post_init__(self) -> None:
        try:
            vars(self).update(self._checked())
        except ValueError as error:
            raise ValueError(f"cloud: {error}") from None

    def _checked(self) -> dict[str, Any]:
        if hasattr(self.points, "__len__") and len(self.points) > MAX_POINTS:
            raise ValueError(f"points must be at most {MAX_POINTS}, not {len(self.points)}")
        points, origin = float_array("points", self.points), float_array("origin", self.origin)
        if points.size and (points.ndim != 2 or points.shape[1] != 3):
            raise ValueError(f"points must be rows of x, y and z, not of shape {points.shape}")
        if origin.shape != (3,):
            raise ValueError(f"origin must be x, y and z, not of shape {origin.shape}")
        require_all("origin", origin, np.abs(origin) <= MAX_RANGE, f"within {MAX_RANGE:g} m")
        points = points.reshape(-1, 3)
        offsets = None if self.offsets is None else float_array("offsets", self.offsets)
        if offsets is not None:
            if offsets.shape != (len(points),):
                raise ValueError(f"offsets must be one per point, not of shape {offsets.shape}")
            near = np.abs(offsets) <= _LONGEST_SWEEP
            require_all("offsets", offsets, near, f"within {_LONGEST_SWEEP:g} s of the time")
        time = number("time", self.time, -_LIMITS["time"], _LIMITS["time"])
        return {"time": time, "origin": origin, "points": points, "offsets": offsets}


def thinned(count: int) -> slice:
    """Return which of a cloud's `count` points are read. An odd stride keeps every ring."""
    return slice(None, None, math.ceil(count / _READ) | 1)


def sweep_of(scan: Scan) -> Sweep:
    """Convert a 2D laser scan to a `Sweep`."""
    count = len(scan.ranges)
    return Sweep(
        scan.time,
        complex(scan.x, scan.y),
        scan.z,
        scan.yaw + scan.angle_min,
        scan.angle_increment,
        scan.range_min,
        np.array(scan.ranges),
        np.full(count, scan.range_max),
        np.arange(count) / max(count - 1, 1),
        scan.time_increment * max(count - 1, 0),
    )
