"""Waypoint files, as people really save them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.formats.columns import DEGREES, Column, find_columns
from rcoa_planner.formats.files import FilePath, read_text
from rcoa_planner.formats.table import Table, read_table

MAX_POINTS = 200_000
_JITTER = 0.3  # m; a longer step back is a real cusp


class Waypoints(NamedTuple):
    """The arguments for a ReferencePath, and what was understood."""

    values: dict[str, Any]
    columns: dict[str, str]
    notes: list[str]


def read_waypoints(file: FilePath) -> Waypoints:
    """Read `file`, or raise ValueError."""
    text = read_text(file)
    try:
        return _interpret(read_table(text, MAX_POINTS))
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def _interpret(table: Table) -> Waypoints:
    columns, notes = find_columns(table), []
    given = {kind: _numbers(table, kind, column) for kind, column in columns.items()}
    points = given.pop("x") + 1j * given.pop("y")
    extent = abs(complex(np.ptp(points.real), np.ptp(points.imag)))
    steps = np.abs(np.diff(points))
    if (
        0 < extent < 1
        and 0.5 + 5 * extent < abs(points[0]) < 202
        and np.median(steps[steps > 0]) < 3e-3
    ):
        raise ValueError(f"its points lie within {extent:.2g} of each other: {DEGREES}")
    if unused := table.values.shape[1] - len(columns):
        notes.append(
            f"{unused} other column{'s were' if unused > 1 else ' was'} not used"
            + ("" if table.names else "; only a header can name a speed")
        )
    kept = forward_points(points)
    closed = _is_loop(points[kept])
    if closed and abs(points[kept[-1]] - points[0]) < 1e-6:
        kept = kept[:-1]
    if len(kept) < len(points):
        notes.append(f"{len(points) - len(kept)} repeated or jittering points were left out")
    points = points[kept]
    given = {kind: values[kept] for kind, values in given.items()}
    if "speed" in given:
        speed = np.abs(given.pop("speed"))
        moving = np.flatnonzero(speed > 0)
        if len(moving):
            given["speed"] = np.interp(np.arange(len(speed)), moving, speed[moving])
        if len(moving) < len(speed):
            notes.append("speeds of zero were passed over, as the car would stay there for good")
    if "yaw" in given and not fits_travel(points, given["yaw"]):
        del given["yaw"]
        notes.append(
            f"'{columns['yaw'].label}' was not used, since it is not the heading along the points"
        )
    labels = {
        kind: column.label for kind, column in columns.items() if kind in "xy" or kind in given
    }
    return Waypoints(
        {"points": np.column_stack([points.real, points.imag]), "closed": closed, **given},
        labels,
        notes,
    )


def _numbers(table: Table, kind: str, column: Column) -> np.ndarray:
    if column.place >= table.values.shape[1]:
        raise ValueError(f"its rows have no value under '{column.label}'")
    values = table.values[:, column.place] * column.factor
    for row in np.flatnonzero(~np.isfinite(values)):
        cell = "".join(table.cells[row][column.place : column.place + 1])
        unknown = kind in ("speed", "yaw") and cell.lower() in ("", "nan")
        if not unknown:
            raise ValueError(f"line {table.lines[row]}: {kind} must be a number, not {cell[:40]!r}")
    return np.nan_to_num(values) if kind == "speed" else values


def forward_points(points: np.ndarray) -> np.ndarray:
    """Indices without repeats and without small steps back. Corners and cusps keep their tips."""
    jitter = min(_JITTER, 0.03 * np.abs(points - points[0]).max())
    listed, kept, behind = points.tolist(), [0], 0
    ahead = next((p - listed[0] for p in listed if abs(p - listed[0]) >= jitter), 0j)
    for index, point in enumerate(listed):
        step = point - listed[kept[-1]]
        if abs(step) < 1e-9 or (abs(step) < jitter and (step * ahead.conjugate()).real < 0):
            continue
        kept.append(index)
        while behind + 2 < len(kept) and abs(point - listed[kept[behind + 1]]) >= jitter:
            behind += 1
        if abs(point - listed[kept[behind]]) >= jitter:
            ahead = point - listed[kept[behind]]
    return np.array(kept)


def fits_travel(points: np.ndarray, yaw: np.ndarray) -> bool:
    """Whether the headings lie along the travel, forward or backward, nearly everywhere."""
    chords = np.diff(points)
    fits = np.abs(np.cos(np.angle(chords) - yaw[:-1])) > 0.8
    return bool(np.abs(chords) @ (fits | np.isnan(yaw[:-1])) >= 0.9 * np.abs(chords).sum())


def _is_loop(points: np.ndarray) -> bool:
    """Whether the last point leads on to the first, as any other does to the next."""
    if len(points) < 4:
        return False
    steps, gap = np.diff(points), points[0] - points[-1]
    if abs(gap) < 1e-6:
        return bool((steps[0] / steps[-1]).real > -0.9 * abs(steps[0] / steps[-1]))
    near = abs(gap) < min(3 * np.percentile(np.abs(steps), 75), np.abs(steps).sum() / 7)
    return bool(
        near and len(points) >= 8 and (gap / steps[-1]).real > 0 and (steps[0] / gap).real > 0
    )
