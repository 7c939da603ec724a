"""Routes in GPX, KML, GeoJSON, missions, and JSON or YAML lists. Each becomes a table."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from rcoa_planner.config.validation import number
from rcoa_planner.formats.files import MAX_YAML_BYTES, parse_xml, parse_yaml
from rcoa_planner.formats.missions import plan_table, waypoint_list_table
from rcoa_planner.formats.table import Table, listed_table

_Line = list[tuple[Any, Any]]  # latitudes and longitudes, as they are written
_DEGREES = ["latitude", "longitude"]
_JOINS = 3e-4  # degrees (about 30 m), the largest gap between two lines of one route
_DEEPEST = 8  # levels of nesting that are looked into
_ROUTE_KEYS = ("waypoints", "points", "path", "poses", "route", "trajectory")
_JSON_COMMENTS = re.compile(r"(//.*\n\s*){1,100}(?=[\[{])")
_YAML = re.compile(r"^\s*(-\s+[\[{\w-]|[\w/*]+:\s*(\[|$))", re.MULTILINE)


def document_table(text: str, file: Path, max_rows: int) -> Table | None:
    """Return the route in `text` as a table, or None if it is in none of these formats.

    The format is detected from the content. The file's suffix is used only in case of doubt.
    """
    text, suffix = text.lstrip(), file.suffix.lower()
    if comments := _JSON_COMMENTS.match(text):
        text = text[comments.end() :]
    if text[:7].upper() == "QGC WPL":
        return waypoint_list_table(text, max_rows)
    if text.startswith("<"):
        return _xml(text, max_rows)
    if text.startswith(("{", "[")):
        try:
            return _tree(json.loads(text), max_rows)
        except (json.JSONDecodeError, RecursionError) as error:
            if suffix in (".json", ".geojson", ".plan"):
                raise ValueError(f"it is not valid JSON: {error}") from None
    head = text[:2000]
    if suffix in (".yaml", ".yml") or (
        _YAML.search(head) and re.search(r"^\s*-\s|[\[{]", head, re.M)
    ):
        if len(text) > MAX_YAML_BYTES:
            raise ValueError(
                f"as YAML it must be at most {MAX_YAML_BYTES >> 20} MiB; save it as CSV"
            )
        try:
            content = parse_yaml(text)
        except ValueError:
            if suffix in (".yaml", ".yml"):
                raise
            return None
        return _tree(content, max_rows) if isinstance(content, (list, dict)) else None
    return None


def _one_route(lines: Sequence[_Line], kind: str, max_rows: int) -> Table:
    """Join `lines` into one table. Raise ValueError unless each begins where the last ended."""
    rows: _Line = []
    for line in filter(None, lines):
        ends = [[number("a coordinate", v) for v in point] for point in (*rows[-1:], line[0])]
        if math.dist(ends[0], ends[-1]) > _JOINS:
            raise ValueError(f"it must hold one route, not {len(lines)} {kind} that do not join")
        rows += line
    return listed_table(_DEGREES, rows, max_rows)


def _xml(text: str, max_rows: int) -> Table:
    root = parse_xml(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    if root.tag == "gpx":
        for holder, tag in (
            ("trkseg", "trkpt"),
            ("trk", "trkpt"),
            ("rte", "rtept"),
            ("gpx", "wpt"),
        ):
            lines = [
                [(p.get("lat"), p.get("lon")) for p in one.iter(tag)] for one in root.iter(holder)
            ]
            if any(lines):
                return _one_route(lines, "tracks, segments or routes", max_rows)
    elif root.tag in ("kml", "document"):
        for tags in (("linestring", "track"), ("outerboundaryis", "linearring")):
            found = [element for element in root.iter() if element.tag in tags]
            if any(lines := [_kml_points(e) for e in found if e.tag == found[0].tag]):
                return _one_route(lines, "lines", max_rows)
        if points := [point for element in root.iter("point") for point in _kml_points(element)]:
            return _one_route([points], "", max_rows)
    else:
        raise ValueError(f"as XML it must be GPX or KML, not <{root.tag[:40]}>")
    raise ValueError(f"it is {root.tag.upper()}, but has no points")


def _kml_points(element: ElementTree.Element) -> _Line:
    """Return an element's points as (latitude, longitude). KML has the longitude first."""
    rows = [(item.text or "").split() for item in element.iter("coord")]
    for item in element.iter("coordinates"):
        text = ",".join(part.strip() for part in (item.text or "").split(","))
        rows += [point.split(",") for point in text.split()]
    return [_swapped(row) for row in rows]


def _swapped(position: Any) -> tuple[Any, Any]:
    if not isinstance(position, list) or len(position) < 2:
        raise ValueError(f"a position must be a longitude and a latitude, not {position!r:.60}")
    return position[1], position[0]


def _tree(content: Any, max_rows: int) -> Table:
    if isinstance(content, dict) and content.get("fileType") == "Plan":
        return plan_table(content, max_rows)
    if (
        isinstance(content, dict)
        and {"features", "geometry", "geometries", "coordinates"} & set(content)
        and "type" in content
    ):
        return _geojson(content, max_rows)
    points = _points(content, 0, set())
    if not points:
        raise ValueError(
            "it must hold a list of points, each with x and y or latitude and longitude"
        )
    if len(points) > max_rows:
        raise ValueError(f"it must have at most {max_rows} points, not {len(points)}")
    if isinstance(points[0], list):
        return listed_table([], [p if isinstance(p, list) else [] for p in points], max_rows)
    entries = [dict(_leaves(p, "", 3)) if isinstance(p, dict) else {} for p in points]
    names = list(dict.fromkeys(name for entry in entries for name in entry))[:200]
    return listed_table(names, [[entry.get(n) for n in names] for entry in entries], max_rows)


def _leaves(point: Mapping[Any, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in list(point.items())[:50]:
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key} ", depth - 1) if depth else ()
        elif isinstance(value, list) and key in ("position", "pos", "pose", "point", "xy"):
            yield from zip("xy", value, strict=False)
        else:
            yield f"{prefix}{key}", value


def _points(content: Any, depth: int, seen: set[int]) -> list[Any]:
    """Return the list of points in nested data: the one under a usual key, or the only one."""
    if id(content) in seen or depth > _DEEPEST:  # YAML's aliases can make a small file endless
        return []
    seen.add(id(content))
    if isinstance(content, list):
        return content if len(content) > 1 and isinstance(content[0], (list, dict)) else []
    if not isinstance(content, dict):
        return []
    found = {key: p for key, value in content.items() if (p := _points(value, depth + 1, seen))}
    usual = [key for key in found if str(key).lower() in _ROUTE_KEYS] or list(found)
    if len(usual) > 1:
        raise ValueError(
            f"it must hold one list of points, not {' and '.join(map(str, usual[:5]))}"
        )
    if usual:
        return found[usual[0]]
    columns = {key: value for key, value in content.items() if isinstance(value, list)}
    has_position = {str(key).lower()[:3] for key in columns} & {"x", "lat"}
    if has_position and len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    named = list(content.values())
    return named if len(named) > 1 and all(isinstance(v, (list, dict)) for v in named) else []


def _geojson(content: dict[str, Any], max_rows: int) -> Table:
    if (system := str(content.get("crs") or "")) and not re.search("CRS84|4326", system):
        raise ValueError(f"GeoJSON must be in WGS 84's degrees, not in {system[:100]}")
    lines: list[_Line] = []
    points: _Line = []
    for kind, given in _geometries(content, _DEEPEST):
        if kind in ("Point", "MultiPoint"):
            points += map(_swapped, [given] if kind == "Point" else given)
        elif kind in ("LineString", "MultiLineString", "Polygon"):
            parts = {"LineString": [given], "MultiLineString": given, "Polygon": given[:1]}[kind]
            lines += [
                list(map(_swapped, part if isinstance(part, list) else [part])) for part in parts
            ]
    if not (any(lines) or points):
        raise ValueError("it is GeoJSON, but has no line and no points")
    return _one_route(lines if any(lines) else [points], "lines", max_rows)


def _geometries(item: Any, depth: int) -> Iterator[tuple[Any, list[Any]]]:
    if isinstance(item, dict) and isinstance(item.get("coordinates"), list):
        yield item.get("type"), item["coordinates"]
    elif isinstance(item, dict) and depth:
        for key in ("features", "geometries", "geometry"):
            inner = item.get(key)
            for part in inner if isinstance(inner, list) else [inner]:
                yield from _geometries(part, depth - 1)
