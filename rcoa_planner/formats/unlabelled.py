"""Finds the position columns of a table without a header. Ambiguous tables are refused."""

from __future__ import annotations

import numpy as np

from rcoa_planner.formats.shapes import fits_travel, is_loop, looks_like_degrees
from rcoa_planner.formats.table import Table

_STAMP = 1e8  # a first column above this is Unix time (s), as no map is so large
_ALONG = 0.05  # relative error allowed between a distance column's step and the step in x, y
_MOSTLY = 0.9  # fraction of the steps that must pass the `_ALONG` or `_EVEN` test
_EVEN = 0.2  # relative difference from the median step that still counts as evenly spaced
_SLOWEST = 1.0  # s, the longest usual interval between the rows of a log
_NARROWEST = 0.02  # minimum ratio of a route's y extent to its x extent; less may be noise in z
_SMALLEST = 1.0  # m, the minimum extent of a route (x plus y)
_ADVICE = "add a header that names the columns, such as"


def position_columns(table: Table) -> dict[str, int]:
    """Return the column indices of x and y, or of latitude and longitude, or raise ValueError."""
    numeric = np.flatnonzero(np.isfinite(table.sample).mean(axis=0) > 0.5)[:3].tolist()
    if len(numeric) < 2:
        raise ValueError("it must have two columns of numbers, x and y")
    values = table.numbers(numeric)[0]
    values = values[:, np.isfinite(values).all(axis=0)]
    skipped = len(numeric) > 2 and values.shape[1] > 2 and _leads(numeric, *values)
    (one, other), (first, second) = numeric[skipped:][:2], values[skipped:][:2]
    if not looks_like_degrees(first + 1j * second):
        return {"x": one, "y": other}
    if (np.abs(first).max() > 90) == (np.abs(second).max() > 90):
        raise ValueError(
            f"columns {one + 1} and {other + 1} are not metres but degrees, and could be latitude and"
            f" longitude or longitude and latitude; {_ADVICE} lat,lon"
        )
    one, other = (other, one) if np.abs(first).max() > 90 else (one, other)
    return {"latitude": one, "longitude": other}


def _is_even(steps: np.ndarray) -> bool:
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= _EVEN * usual) >= _MOSTLY)


def _leads(places: list[int], first: np.ndarray, second: np.ndarray, third: np.ndarray) -> bool:
    """Return whether the first of three columns is a time or a path distance, and not x."""
    steps, later = np.diff(first), second + 1j * third
    if first[0] > _STAMP:
        return True
    if (steps < 0).any() or not steps.any():
        return False
    if looks_like_degrees(later) and not looks_like_degrees(first + 1j * second):
        return True
    if len(first) < 4 or not np.ptp(second) or np.ptp(third) <= _NARROWEST * np.ptp(second):
        return False
    chords = np.abs(np.diff(later))
    if np.mean(np.abs(steps - chords) <= _ALONG * chords + 1e-6) >= _MOSTLY:
        return True
    if np.ptp(third) < np.pi * 1.01 and fits_travel(first + 1j * second, third, closely=True):
        return False
    counts = (steps == 1).all() and first[0] in (0, 1)
    starts = abs(first[0]) <= 2 * steps.max()
    ticks = _is_even(steps) and (starts or np.median(steps) <= _SLOWEST)
    if (ticks or starts) and is_loop(later):
        return True
    if counts or (
        np.ptp(second) + np.ptp(third) > _SMALLEST and (ticks or (starts and _is_even(chords)))
    ):
        one, two, three = (place + 1 for place in places)
        raise ValueError(
            f"x and y could be columns {one} and {two}, or columns {two} and {three} after a time or a"
            f" row number; {_ADVICE} t,x,y"
        )
    return False
