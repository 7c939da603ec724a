"""What a spinning lidar at rest sees of boxes on the ground, as the fields of a PointCloud2."""

from __future__ import annotations

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from rcoa_planner.sim.laser import to_outlines

# rad above and below level; maximum range (m); time per revolution (s)
_FAN, _RANGE, _TURN = 0.39, 120.0, 0.1
_LAYOUT = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("ring", "<u2"), ("time", "<f4")])
_DATATYPES = {"<f4": 7, "<u2": 4}  # those of sensor_msgs/PointField


def spinning_cloud(
    boxes: Sequence[tuple[np.ndarray, float, float]],
    height: float,
    rings: int,
    columns: int,
    grade: complex = 0j,
) -> SimpleNamespace:
    """Return the cloud in the frame of a level sensor that is `height` metres above the origin.

    Each box is its corners (x + iy), the z of its bottom and the z of its top. `grade` is the
    ground's gradient (x + iy), as rise per metre.
    """
    ways = np.exp(1j * np.linspace(np.pi, -np.pi, columns, endpoint=False))
    rise = np.tan(np.linspace(-_FAN, _FAN, rings))[:, None]
    closing = (ways * np.conj(grade)).real - rise
    distance = np.where(closing > 0, height / np.maximum(closing, 1e-9), np.inf)
    for outline, bottom, top in boxes:
        to_box = np.minimum(to_outlines(0 * ways, ways, outline[None]), 2 * _RANGE)
        z = height + rise * to_box
        distance = np.where((bottom < z) & (z < top), np.minimum(distance, to_box), distance)
        to_top = np.abs((top - height) / np.where(rise, rise, 1e-9)) * (rise < 0) * (top < height)
        sides = ((to_top * ways)[..., None] - outline) / (np.roll(outline, 1) - outline)
        on_top = (to_top > 0) & (np.abs(np.sign(sides.imag).sum(axis=2)) == len(outline))
        distance = np.where(on_top, np.minimum(distance, to_top), distance)
    distance[distance > _RANGE] = np.nan
    points = np.zeros((rings, columns), _LAYOUT)
    points["x"], points["y"], points["z"] = (
        distance * ways.real,
        distance * ways.imag,
        distance * rise,
    )
    points["ring"], points["time"] = np.arange(rings)[:, None], np.linspace(-_TURN, 0, columns)
    fields = [
        SimpleNamespace(name=name, offset=offset, datatype=_DATATYPES[kind.str], count=1)
        for name, (kind, offset, *_) in (_LAYOUT.fields or {}).items()
    ]
    return SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=0, nanosec=0), frame_id="lidar"),
        height=rings,
        width=columns,
        fields=fields,
        is_bigendian=False,
        point_step=_LAYOUT.itemsize,
        row_step=columns * _LAYOUT.itemsize,
        data=points.view(np.uint8).ravel(),
    )
