"""Show how a waypoint file is read."""

from __future__ import annotations

import argparse

from rcoa_planner.formats.waypoints import read_waypoints
from rcoa_planner.scene.path import ReferencePath
from rcoa_planner.tools.console import Console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    parser.add_argument("file", metavar="FILE")


def run(given: argparse.Namespace, console: Console) -> bool:
    """Print what was understood."""
    path = ReferencePath.load(given.file)
    _, columns, notes = read_waypoints(given.file)
    tables = {"left": "m", "right": "m", "speed": "m/s"}
    ranges = {name: [v.min(), v.max()] for name in tables if (v := getattr(path, name)) is not None}
    lines = [
        (
            f"{len(path.points)} points, {path.length:.2f} m,"
            f" {'closed' if path.closed else 'open'}, from ({path.points[0, 0]:.2f},"
            f" {path.points[0, 1]:.2f})"
        ),
        *(
            f"{kind}: {label}"
            + (
                f" ({ranges[kind][0]:.2f} to {ranges[kind][1]:.2f} {tables[kind]})"
                if kind in ranges
                else ""
            )
            for kind, label in columns.items()
        ),
        *notes,
    ]
    result = {
        "points": len(path.points),
        "length": path.length,
        "closed": path.closed,
        "start": path.points[0],
    }
    console.result(result | ranges | {"columns": columns, "notes": notes}, "\n  ".join(lines))
    return True
