"""Reads a circuit's centre line: comma-separated x, y and the widths to the right and left."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.files import FilePath, read_text


class Waypoints(NamedTuple):
    """The arguments for a ReferencePath."""

    values: dict[str, Any]


def read_waypoints(file: FilePath) -> Waypoints:
    """Read `file`, or raise ValueError."""
    lines = read_text(file).splitlines()
    if not lines or lines[0].replace(" ", "") != "#x_m,y_m,w_tr_right_m,w_tr_left_m":
        raise ValueError(f"{file} must begin with '# x_m,y_m,w_tr_right_m,w_tr_left_m'")
    x, y, right, left = np.loadtxt(lines, delimiter=",", ndmin=2).T
    closed = np.hypot(x[0] - x[-1], y[0] - y[-1]) < 3 * np.median(np.hypot(np.diff(x), np.diff(y)))
    return Waypoints(
        {"points": np.column_stack([x, y]), "left": left, "right": right, "closed": closed}
    )
