"""The stops in a waypoint file: its column of waits, and its speeds of zero."""

from __future__ import annotations

import math

import numpy as np

from rcoa_planner.formats.table import Table

END = "end"  # in the last row, it says that the route is no lap
_HELD = ("inf", "+inf", ".inf", "infinity", "resume")


def read_waits(table: Table, values: np.ndarray, cells: list[str], notes: list[str]) -> np.ndarray:
    """Return each row's wait, or NaN to drive on. Raise ValueError for a cell that is neither."""
    waits = values.copy()
    for row in np.flatnonzero(~(values >= 0)).tolist():
        word = cells[row].lower()
        if word in _HELD:
            waits[row] = math.inf
        elif word not in ("", "nan", END * (row == len(cells) - 1)):
            raise ValueError(
                f"{table.row} {table.lines[row]}: wait must be empty, a time of 0 or more, or inf,"
                f" not {cells[row][:40]!r}"
            )
    if np.count_nonzero(waits == 0) > np.count_nonzero(np.isnan(waits[:-1])):
        notes.append("a wait of 0 was read as driving on, since it fills the column")
        waits[waits == 0] = math.nan
    return waits


def with_zero_speeds(
    speed: np.ndarray, wait: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the speeds with their zeros and gaps filled in, and the waits with a halt for them.

    Each run of zeros on the way is one halt. Those at the ends are where the recording stood.
    """
    moving = np.flatnonzero(speed > 0)
    if not len(moving):
        notes.append("the speeds were not used, since none is above zero")
        return np.full(len(speed), math.nan), wait
    halts, wait = 0, wait.copy()
    for gap in np.flatnonzero(np.diff(moving) > 1).tolist():
        rows = slice(moving[gap] + 1, moving[gap + 1])
        if (speed[rows] == 0).any() and np.isnan(wait[rows]).all():
            wait[rows][np.argmax(speed[rows] == 0)], halts = 0.0, halts + 1
    if halts:
        notes.append(f"a speed of zero on the way is a halt, after which the car goes on: {halts}")
    return np.interp(np.arange(len(speed)), moving, speed[moving]), wait
