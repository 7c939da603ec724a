"""Reads waypoint files in the many forms that users save them in."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.formats.columns import AUTOWARE_AI, Column, find_columns
from rcoa_planner.formats.degrees import Origin, projected, stray
from rcoa_planner.formats.documents import document_table
from rcoa_planner.formats.files import FilePath, read_text
from rcoa_planner.formats.halts import END, read_waits, with_zero_speeds
from rcoa_planner.formats.shapes import (
    fits_travel,
    forward_points,
    is_in_degrees,
    is_loop,
    looks_like_degrees,
    starts_with_origin,
)
from rcoa_planner.formats.table import Table, read_table

MAX_POINTS = 200_000
_LARGEST = {"latitude": 90.0, "longitude": 180.0}
_HUGE = 1e12


class Waypoints(NamedTuple):
    """The arguments for a ReferencePath, with the columns used and notes for the user."""

    values: dict[str, Any]
    columns: dict[str, str]
    notes: list[str]
    origin: Origin | None = None  # of a route in degrees


def read_waypoints(
    file: FilePath, origin: Origin | None = None, may_choose: bool = False
) -> Waypoints:
    """Read `file`, or raise ValueError.

    A route in degrees needs `origin`. If there is none and `may_choose` is set, the route's first
    point is used.
    """
    text = _unfenced(read_text(file))
    try:
        with np.errstate(all="ignore"):
            table = document_table(text, Path(file), MAX_POINTS) or read_table(text, MAX_POINTS)
            return _interpret(table, origin, may_choose)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def _unfenced(text: str) -> str:
    """Return `text` without a surrounding Markdown code fence. Line numbers do not change."""
    if opening := re.match(r"\s*```\w*[ \t]*(?=\n)", text):
        return "\n" * opening[0].count("\n") + text[opening.end() :].rstrip().removesuffix("```")
    return text


def _place(
    table: Table, given: dict[str, np.ndarray], origin: Origin | None, may_choose: bool
) -> tuple[np.ndarray, Origin | None]:
    """Remove the position from `given`. Return it as x + iy (m), with the origin that was used."""
    if "x" in given:
        points = given.pop("x") + 1j * given.pop("y")
        if looks_like_degrees(points):
            raise ValueError(
                "its x and y lie so close together that they seem to be degrees, not metres; if so,"
                " name the columns latitude and longitude"
            )
        if not table.names and starts_with_origin(points):
            raise ValueError(
                f"{table.row} {table.lines[0]} seems to be the origin in degrees, not a point of the"
                " route; delete it, or if it is a point, add the header x,y"
            )
        return points, None
    latitude, longitude = given.pop("latitude"), given.pop("longitude")
    if (row := stray(latitude, longitude)) is not None:
        raise ValueError(
            f"{table.row} {table.lines[row]}: {latitude[row]:g}, {longitude[row]:g} is far from the"
            " other points, which must lie within 200 km; is it without a fix?"
        )
    if origin is None and not may_choose:
        raise ValueError(
            "latitude and longitude are not metres, so the origin of the path's frame is needed:"
            " set path_origin to its latitude and longitude"
        )
    origin = origin or Origin(float(latitude[0]), float(longitude[0]))
    return projected(latitude, longitude, origin), origin


def _interpret(table: Table, origin: Origin | None, may_choose: bool) -> Waypoints:
    columns, notes = find_columns(table), list(table.notes)
    if "latitude" in columns and "yaw" in columns:
        notes.append(
            f"'{columns.pop('yaw').label}' was not used, as it may count from north or east"
        )
    places = [column.place for column in columns.values()]
    read = dict(zip(columns, zip(*table.numbers(places), strict=True), strict=True))
    waits = read.pop("wait", None)
    given = {kind: _checked(table, kind, columns[kind], *read[kind]) for kind in read}
    position = [kind for kind in given if kind in ("x", "y", *_LARGEST)]
    points, origin = _place(table, given, origin, may_choose)
    if "yaw" in given and not columns["yaw"].has_unit and is_in_degrees(points, given["yaw"]):
        given["yaw"] = np.radians(given["yaw"])
        columns["yaw"] = columns["yaw"]._replace(label=f"{columns['yaw'].label} (in degrees)")
        # autoware_mini has Autoware.AI's columns, but writes degrees and m/s.
        if "speed" in given and columns["speed"].label == AUTOWARE_AI:
            given["speed"] /= columns["speed"].factor
            columns["speed"] = columns["speed"]._replace(label="velocity (in m/s)")
    if unused := len(set(range(table.sample.shape[1])) - set(places)):
        notes.append(
            f"{unused} other column{'s were' if unused > 1 else ' was'} not used"
            + ("" if table.names else "; only a header can name a speed")
        )
    kept = forward_points(points)
    closed = is_loop(points[kept]) and not (waits and waits[1][-1].lower() == END)
    wait = np.full(len(points), np.nan)
    if waits:
        wait = columns["wait"].factor * read_waits(table, *waits, notes)
    if "speed" in given:
        given["speed"], wait = with_zero_speeds(np.abs(given["speed"]), wait, notes)
        if np.isnan(given["speed"]).all():
            del given["speed"]
    if closed and abs(points[kept[-1]] - points[0]) < 1e-6:
        wait[0], wait[kept[-1] :] = np.fmax.reduce([wait[0], *wait[kept[-1] :]]), np.nan
        kept = kept[:-1]
    if len(kept) < len(points):
        notes.append(f"{len(points) - len(kept)} repeated or jittering points were left out")
    points = points[kept]
    given = {kind: values[kept] for kind, values in given.items()}
    if (wait >= 0).any():
        given["wait"] = np.fmax.reduceat(wait, kept)  # a point that is left out passes it back
    if "yaw" in given and not fits_travel(points, given["yaw"]):
        del given["yaw"]
        notes.append(
            f"'{columns['yaw'].label}' was not used, since it is not the heading along the points"
        )
    labels = {kind: column.label for kind, column in columns.items() if kind in (*position, *given)}
    return Waypoints(
        {"points": np.column_stack([points.real, points.imag]), "closed": closed, **given},
        labels,
        notes,
        origin,
    )


def _checked(
    table: Table, kind: str, column: Column, values: np.ndarray, cells: list[str]
) -> np.ndarray:
    if column.place >= table.sample.shape[1]:
        raise ValueError(f"its rows have no value under '{column.label}'")
    values, most = values * column.factor, _LARGEST.get(kind, _HUGE)
    for row in np.flatnonzero(~(np.abs(values) <= most)).tolist():
        if not (kind in ("speed", "yaw") and cells[row].lower() in ("", "nan")):
            rule = "a number" if np.isnan(values[row]) else f"between {-most:g} and {most:g}"
            raise ValueError(
                f"{table.row} {table.lines[row]}: {kind} must be {rule}, not {cells[row][:40]!r}"
            )
    return values
