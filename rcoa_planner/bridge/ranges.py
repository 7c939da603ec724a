"""Converts LaserScan and PointCloud2 messages to beams in the base_link frame.

Bad input raises a ValueError naming the field and the rule. A `mount` is the 4 by 4 transform from
the message's frame to base_link.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rcoa_planner.perception.cloud import MAX_POINTS, Flattener
from rcoa_planner.scene.scan import Beams, Scan, beams_of

_LEVEL = 0.03  # rad of tilt, beyond which a laser may see the ground, and is read like a cloud
_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))
# Names of the per-point time field. Velodyne's is in s, Ouster's and Autoware's are in ns, and
# Hesai's and Livox's are absolute times.
_TIME_FIELDS = ("time", "t", "time_stamp", "timestamp", "offset_time")
_LONGEST_SWEEP = 0.5  # s


def scan_beams(
    message: Any, time: float, mount: np.ndarray, flattener: Flattener, backward: bool
) -> Beams:
    """From sensor_msgs/LaserScan. If it runs `backward`, its last range was measured first."""
    x, y, z = mount[:3, 3]
    hand, count = math.copysign(1, mount[2, 2]), len(message.ranges)
    step = message.time_increment if abs(message.time_increment) * count < _LONGEST_SWEEP else 0.0
    scan = Scan(
        time,
        x,
        y,
        math.atan2(mount[1, 0], mount[0, 0]),
        hand * message.angle_min,
        hand * message.angle_increment,
        message.ranges,
        message.range_max,
        message.range_min,
        step,
        z,
    )
    beams = beams_of(scan)._replace(on_body=True)
    if backward:
        beams = beams._replace(delays=beams.delays[::-1].copy())
    if abs(mount[2, 2]) > math.cos(_LEVEL):
        return beams
    angles = message.angle_min + message.angle_increment * np.arange(count)
    ranges = np.where(
        (scan.range_min <= scan.ranges) & (scan.ranges < scan.range_max), scan.ranges, np.nan
    )
    points = [ranges * np.cos(angles), ranges * np.sin(angles), np.zeros(count)]
    return _flattened(np.array(points), beams.delays, time, mount, flattener)


def cloud_beams(message: Any, time: float, mount: np.ndarray, flattener: Flattener) -> Beams:
    """From sensor_msgs/PointCloud2."""
    count = message.width * message.height
    if count > MAX_POINTS:
        raise ValueError(f"a cloud must have at most {MAX_POINTS} points, not {count}")
    fields = {field.name: field for field in message.fields}
    if count and not set("xyz") <= set(fields):
        raise ValueError(f"a cloud must have the fields x, y and z, not {', '.join(fields)[:100]}")
    points, delays = np.zeros((3, count)), np.zeros(count)
    with np.errstate(all="ignore"):  # the flattener skips points that are not finite
        if count:
            points = np.array([_column(message, fields[name]) for name in "xyz"], float)
        if count and (timed := [fields[name] for name in _TIME_FIELDS if name in fields]):
            delays = _delays(_column(message, timed[0]).astype(float), time)
        return _flattened(points, delays, time, mount, flattener)


def _column(message: Any, field: Any) -> np.ndarray:
    if field.datatype not in _DATATYPES:
        raise ValueError(
            f"the field {field.name} must have a datatype of 1 to 8, not {field.datatype}"
        )
    kind = np.dtype((">" if message.is_bigendian else "<") + _DATATYPES[field.datatype])
    step = message.point_step
    row = max(message.row_step, message.width * step)  # some publishers leave it at 0
    needed = (message.height - 1) * row + message.width * step
    if field.offset + kind.itemsize > step or len(message.data) < needed:
        raise ValueError(
            f"a cloud of {message.width} by {message.height} points of {step} bytes must hold its"
            f" field {field.name}, and {needed} bytes of data, not {len(message.data)}"
        )
    shape = message.height, message.width
    return np.ndarray(shape, kind, message.data, field.offset, (row, step)).ravel()


def _delays(stamps: np.ndarray, time: float) -> np.ndarray:
    """Return each point's time in seconds after `time`.

    `stamps` may be in s or ns, and relative or absolute. The first reading that fits within one
    sweep is used. If none fits, all delays are zero.
    """
    for unit in (1.0, 1e-9):
        for origin in (0.0, time):
            if max(stamps.max() * unit - origin, origin - stamps.min() * unit) < _LONGEST_SWEEP:
                return stamps * unit - origin
    return np.zeros(len(stamps))


def _flattened(
    points: np.ndarray, delays: np.ndarray, time: float, mount: np.ndarray, flattener: Flattener
) -> Beams:
    # Avoid a matrix product here, because BLAS may start threads for it.
    x, y, z = (a * points[0] + b * points[1] + c * points[2] + d for a, b, c, d in mount[:3])
    return flattener.flatten(time, mount[:3, 3].copy(), x, y, z, delays)
