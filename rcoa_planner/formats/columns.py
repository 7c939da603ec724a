"""Identifies the columns of a waypoint file, and their units."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from rcoa_planner.formats.table import Table
from rcoa_planner.formats.unlabelled import position_columns

_LENGTHS = {
    "m": 1.0,
    "meters": 1.0,
    "metres": 1.0,
    "cm": 0.01,
    "mm": 0.001,
    "km": 1000.0,
    "ft": 0.3048,
}
_SPEEDS = {"mps": 1.0, "ms": 1.0, "kmh": 1 / 3.6, "kph": 1 / 3.6, "kmph": 1 / 3.6, "mph": 0.44704}
_ANGLES = {"rad": 1.0, "radians": 1.0, "deg": math.pi / 180, "degrees": math.pi / 180}
_TIMES = dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0) | {"ms": 0.001, "h": 3600.0}
_TIMES |= dict.fromkeys(("min", "mins", "minutes"), 60.0)
_PLACE = (
    r"(field )?(pose"
    r" )*((pos|position|ref|utm|map|world|global|local|center|centre|wp|waypoint|point|p) ?)?{}("
    r" (ref|pos|position|coord|coordinate))?"
)
_KINDS = {
    "x": (_PLACE.format("(x|east|easting)"), _LENGTHS),
    "y": (_PLACE.format("(y|north|northing)"), _LENGTHS),
    "left": (r"(w tr |w |width |track width )?left( width| edge)?", _LENGTHS),
    "right": (r"(w tr |w |width |track width )?right( width| edge)?", _LENGTHS),
    "speed": (r"((target|max|ref) )?(speed|v|vx|vel|velocity|)( limit| ref| max)?", _SPEEDS),
    "yaw": (r"(ref )?(yaw|heading|theta|psi)( ref)?", _ANGLES),
    "wait": (r"(wait|hold|dwell)( ?time| duration)?", _TIMES),
}
_FIX = r"(field )?((gps|gnss|fix|ublox|pose|position|pos|wp|waypoint|point|location) ?)*({})( dd)?"
_KINDS |= {
    "latitude": (_FIX.format("lat|latitude"), {"deg": 1.0, "degrees": 1.0}),
    "longitude": (_FIX.format("lon|lng|long|longitude"), {"deg": 1.0, "degrees": 1.0}),
}
AUTOWARE_AI = "velocity (Autoware.AI's, in km/h)"
_PAIRS = (("x", "y"), ("latitude", "longitude"))


class Column(NamedTuple):
    """A column's index, its label, and the factor that converts its values to SI units."""

    place: int
    label: str
    factor: float = 1.0
    has_unit: bool = False


def find_columns(table: Table) -> dict[str, Column]:
    """Return the columns by kind, such as "x" or "speed". With no header, only the position."""
    found: dict[str, Column] = {}
    names = [_words(name[:200]) for name in table.names]
    for place, words in enumerate(names):
        for kind, (pattern, units) in _KINDS.items():
            has_unit = bool(words) and words[-1] in units
            if words and re.fullmatch(pattern, " ".join(words[: len(words) - has_unit])):
                factor = units[words[-1]] if has_unit else 1.0
                column = Column(place, table.names[place], factor, has_unit)
                if kind in found and kind in "xy":
                    raise ValueError(
                        f"both '{found[kind].label}' and '{column.label}' could be {kind}"
                    )
                found.setdefault(kind, column)
    for pair, other in (_PAIRS, _PAIRS[::-1]):
        if not all(kind in found for kind in pair):
            continue
        if (
            "speed" in found
            and names[found["speed"].place] == ["velocity"]
            and (["change", "flag"] in names or (["z"] in names and "yaw" in found))
        ):
            found["speed"] = found["speed"]._replace(label=AUTOWARE_AI, factor=1 / 3.6)
        return {
            kind: column
            for kind, column in found.items()
            if kind in (*pair, "wait")
            or (kind not in other and column.place < table.sample.shape[1])
        }
    if found or (
        len(names) == table.sample.shape[1]
        and all(len(words) <= 2 for words in names)
        and len(names) > 2
    ):
        raise ValueError(
            f"its header must name x and y, or latitude and longitude, not only"
            f" {', '.join(table.names)[:200]}"
        )
    return {
        kind: Column(place, f"column {place + 1}")
        for kind, place in position_columns(table).items()
    }


def _words(name: str) -> list[str]:
    name = re.sub(
        r"km\W?h\b",
        "kmh",
        re.sub(r"\bm\W?/\W?s\b|(?<=_)m_s$", "mps", name.lower().replace("°", " deg")),
    )
    return re.findall(r"[a-z0-9]+", name.replace("km_h", "kmh"))
