"""Converts LaserScan and PointCloud2 messages to sweeps in the base_link frame.

Bad input raises a ValueError naming the field and the rule. A `mount` is the 4 by 4 transform from
the message's frame to base_link.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.perception.cloud import Flattener
from rcoa_planner.perception.scan import MAX_POINTS, Scan, Sweep, sweep_of, thinned

_LEVEL = (
    0.1  # rad of tilt, beyond which a laser is there to see the ground, and is read like a cloud
)
_FLOOR = 1 / 3  # a return below this share of a laser's height, and below the step, is the floor
_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))
# Names of the per-point time field. Velodyne's is in s, Ouster's and Autoware's are in ns, and
# Hesai's and Livox's are absolute times.
_TIME_FIELDS = ("time", "t", "time_stamp", "timestamp", "offset_time")
_LONGEST_SWEEP = 0.5  # s


def scan_sweep(message: Any, time: float, mount: np.ndarray, flattener: Flattener) -> Sweep:
    """From sensor_msgs/LaserScan."""
    car = flattener.car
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
        z - car.config.inputs.ground_z,
    )
    sweep = sweep_of(scan)._replace(on_body=True)
    if car.config.inputs.scans_reversed:
        sweep = sweep._replace(phases=1 - sweep.phases)
    if not (mount[2, 0] or mount[2, 1]):  # a level laser never meets the floor
        return sweep
    angles = message.angle_min + message.angle_increment * np.arange(count)
    hit = (scan.range_min <= scan.ranges) & (scan.ranges < scan.range_max)
    ends = np.where(hit, scan.ranges, np.nan) * [np.cos(angles), np.sin(angles), np.zeros(count)]
    xyz = _on_body(ends, mount)
    if abs(mount[2, 2]) < math.cos(_LEVEL):
        return flattener.sweep(time, mount[:3, 3], xyz, sweep.duration * sweep.phases, sweep.phases)
    if scan.z > car.max_step:  # a lower one has a mount whose height was left out
        floor = scan.z + xyz[2] - z < min(_FLOOR * scan.z, car.max_step)
        sweep.reaches[floor] = scan.ranges[floor]
    return sweep


def cloud_sweep(message: Any, time: float, mount: np.ndarray, flattener: Flattener) -> Sweep:
    """From sensor_msgs/PointCloud2."""
    count = message.width * message.height
    if count > MAX_POINTS:
        raise ValueError(f"a cloud must have at most {MAX_POINTS} points, not {count}")
    fields = {field.name: field for field in message.fields}
    if count and not set("xyz") <= set(fields):
        raise ValueError(f"a cloud must have the fields x, y and z, not {', '.join(fields)[:100]}")
    points, offsets, order = np.zeros((3, 0)), np.zeros(0), np.zeros(0)
    with np.errstate(all="ignore"):  # the flattener skips points that are not finite
        if count:
            points = np.array([_column(message, fields[name]) for name in "xyz"], float)
            # In a cloud with a row for each ring, the time runs along the rows.
            row = message.width if message.width > message.height else count
            order = np.broadcast_to(np.arange(row) / row, (count // row, row)).ravel()[
                thinned(count)
            ]
            if timed := [fields[name] for name in _TIME_FIELDS if name in fields]:
                offsets = _offsets(
                    _column(message, timed[0]).astype(float), seconds(message.header.stamp) or time
                )
        return flattener.sweep(
            time, mount[:3, 3], _on_body(points, mount), offsets, np.array(order)
        )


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
    return np.ndarray(shape, kind, message.data, field.offset, (row, step)).ravel()[
        thinned(math.prod(shape))
    ]


def _offsets(stamps: np.ndarray, time: float) -> np.ndarray:
    """Return each point's time in seconds after `time`.

    `stamps` may be in s or ns, and relative or absolute. The first reading that fits within one
    sweep is used. If none fits, there are none.
    """
    for unit in (1.0, 1e-9):
        for origin in (0.0, time):
            if max(stamps.max() * unit - origin, origin - stamps.min() * unit) < _LONGEST_SWEEP:
                return stamps * unit - origin
    return np.zeros(0)


def _on_body(points: np.ndarray, mount: np.ndarray) -> np.ndarray:
    # Not a matrix product, because BLAS may start threads for it.
    moved = np.einsum("ij,jk->ik", mount[:3, :3], points)
    moved += mount[:3, 3:]
    return moved
