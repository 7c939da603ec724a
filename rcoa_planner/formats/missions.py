"""MAVLink missions, as QGroundControl and ArduPilot's Mission Planner save them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from rcoa_planner.config.validation import number
from rcoa_planner.formats.table import Table, listed_table

# MAV_CMD: waypoint, the loiters, land, take-off and spline waypoint; and a change of speed.
_PLACES, _CHANGE_SPEED = (16, 17, 18, 19, 21, 22, 31, 82), 178
# Those whose first parameter is a time (s) to hold: waypoint, timed loiter, spline and delay.
_HOLDS, _UNLIMITED_LOITER = (16, 19, 82, 93), 17
_NOT_FOLLOWED = {177: "DO_JUMP", 20: "RETURN_TO_LAUNCH"}
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)  # MAV_FRAME; frame 0 has its altitude above sea level
_COLUMNS = ("index", "current", "frame", "command", "p1", "p2", "p3", "p4", "latitude", "longitude")
_NO_LIMIT = 100.0  # m/s, before the first change of speed


class _Item(NamedTuple):
    command: float
    frame: float
    hold: float  # s
    speed: Any
    latitude: Any
    longitude: Any


def waypoint_list_table(text: str, max_rows: int) -> Table:
    """Return the table for a mission file that begins with "QGC WPL"."""
    items: list[_Item] = []
    marked = False
    for found in re.finditer(r"\n[ \t\"]*([^#\s,;\"][^\n]*)", text):
        if len(items) == max_rows:
            raise ValueError(f"it must have at most {max_rows} rows")
        line = found[1][:1000].replace('"', "").strip()
        parts = re.split(r"[\s;]+", line)
        parts = (
            [p.replace(",", ".") for p in parts]
            if len(parts) > 1 and ", " not in line
            else line.split(",")
        )
        if len(parts) < len(_COLUMNS):
            raise ValueError(f"mission item {len(items)} must have 12 columns, not {len(parts)}")
        given = dict(zip(_COLUMNS, parts, strict=False))
        if not items:  # ground stations write the home position as current, with no hold time
            marked = given["current"].strip() == "1" and not given["p1"].strip(" 0.")
        items.append(_item(len(items), given["command"], given["frame"], parts[4:]))
    # The home position is not driven to. If it is not marked, it has a frame of its own.
    home = (
        len(items) > 1
        and items[0].frame == 0
        and (marked or any(i.frame for i in items if i.command in _PLACES))
    )
    table = _table(items[home:], max_rows)
    return table._replace(
        notes=["the first item is the home position, and was left out"] * home + table.notes
    )


def plan_table(content: dict[str, Any], max_rows: int) -> Table:
    """Return the table for a QGroundControl .plan file."""
    mission = content.get("mission")
    return _table(
        _plan_items(mission.get("items") if isinstance(mission, dict) else None, True), max_rows
    )


def _plan_items(entries: Any, outermost: bool) -> Iterator[_Item]:
    if not isinstance(entries, list):
        raise ValueError("its mission must have a list of items")
    for index, entry in enumerate(entries):
        entry = entry if isinstance(entry, dict) else {}
        if outermost and isinstance(survey := entry.get("TransectStyleComplexItem"), dict):
            yield from _plan_items(survey.get("Items"), False)
        elif isinstance(values := entry.get("params"), list) and len(values) > 5:
            yield _item(index, entry.get("command"), entry.get("frame"), values)
        else:
            raise ValueError(f"mission item {index} must be a simple item or a survey")


def _item(index: int, command: Any, frame: Any, values: list[Any]) -> _Item:
    first, speed, _, _, latitude, longitude, *_ = values
    name = f"mission item {index}"
    command, frame = (
        number(f"the command of {name}", command),
        number(f"the frame of {name}", frame),
    )
    hold = math.inf if command == _UNLIMITED_LOITER else 0.0
    if command in _HOLDS and str(first).strip().lower() not in ("none", "nan"):
        hold = number(f"the hold time of {name}", first)
    return _Item(command, frame, hold, speed, latitude, longitude)


def _table(items: Iterable[_Item], max_rows: int) -> Table:
    rows: list[list[Any]] = []
    speed, others = _NO_LIMIT, Counter[str]()
    for item in items:
        if item.command == _CHANGE_SPEED and (asked := number("a mission's speed", item.speed)) > 0:
            speed = asked
            if rows:  # the new speed applies from the previous waypoint on
                rows[-1][2] = speed
        elif item.command not in _PLACES and not (rows and item.hold > 0):
            others[_NOT_FOLLOWED.get(int(item.command), "")] += 1
        elif item.command in _PLACES and any(
            number("a mission's waypoint", value or 0) for value in (item.latitude, item.longitude)
        ):
            if item.frame not in _GLOBAL_FRAMES:
                raise ValueError(
                    f"a mission's waypoints must be in a global frame, not in frame {item.frame:g}"
                )
            rows.append([item.latitude, item.longitude, speed, None])
        if rows and item.hold > 0:  # without a position of its own, it holds at the last one
            rows[-1][3] = (rows[-1][3] or 0.0) + item.hold
    used = {"latitude": 0, "longitude": 1} | ({"speed": 2} if speed != _NO_LIMIT else {})
    used |= {"wait": 3} if any(row[3] for row in rows) else {}
    notes = [f"{name} is not followed" for name in others if name]
    notes += [f"mission items without a position were ignored: {others['']}"] * bool(others[""])
    rows = [[row[place] for place in used.values()] for row in rows]
    return listed_table(list(used), rows, max_rows)._replace(notes=notes)
