"""Show how a waypoint file is read, or write one from a bag's drive or a circuit's map."""

from __future__ import annotations

import argparse
import math
import re
from pathlib import Path
from typing import Any

from rcoa_planner.config import Config
from rcoa_planner.config.settings import origin_of
from rcoa_planner.formats.degrees import Origin
from rcoa_planner.formats.waypoints import read_waypoints
from rcoa_planner.road.path import path_of
from rcoa_planner.road.route import Route
from rcoa_planner.tools.commands.options import add_config
from rcoa_planner.tools.console import Console
from rcoa_planner.tools.report.report import check_target
from rcoa_planner.vehicle.car import Car

_UNITS = {"left": "m", "right": "m", "speed": "m/s"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    parser.add_argument(
        "file", metavar="FILE", help="a waypoint file, or with --out a bag or a circuit's map"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the bag's route, or the map's centre line"
    )
    parser.add_argument(
        "--odometry", metavar="TOPIC", help="the topic to use, if the bag has several"
    )
    parser.add_argument(
        "--origin",
        metavar="LAT,LON",
        help="for a route in degrees: where x and y are zero (default: its first point)",
    )
    parser.add_argument(
        "--report",
        type=Path,
        metavar="FILE.html",
        help="draw the route as read and as smoothed, and where it is too tight for the car",
    )
    add_config(parser)
    # Else argparse takes a southern latitude, as in --origin -33.9,151.2, for an unknown flag.
    parser._negative_number_matcher = re.compile(r"^-\.?\d")


def run(given: argparse.Namespace, console: Console) -> bool:
    """Print what was understood."""
    config = Config.load(given.config or "sedan", dict(given.set))
    if given.report:
        check_target(given.report)
    if (
        given.out
        and Path(given.file).suffix in (".yaml", ".yml")
        and Path(given.file).stem != "metadata"
    ):
        from rcoa_planner.tools.circuit import write_circuit

        write_circuit(Path(given.file), given.out)
        given.file = given.out
    elif given.out:
        from rcoa_planner.tools.replay.teaching import teach

        teach(Path(given.file), given.out, given.odometry, config, console.note)
        given.file = given.out
    elif Path(given.file).is_dir() or Path(given.file).suffix in (".db3", ".mcap", ".bag"):
        raise ValueError(f"{given.file} is no waypoint file; for a bag's route, add --out FILE.csv")
    origin = Origin.read("--origin", given.origin, config.path_projection) if given.origin else None
    read = read_waypoints(given.file, origin or origin_of(config), may_choose=True)
    path, (x, y) = path_of(given.file, read), read.values["points"][0]
    ranges = {name: [v.min(), v.max()] for name in _UNITS if (v := getattr(path, name)) is not None}
    shape = "closed" if path.closed else "open"
    lines = [f"{len(path.points)} points, {path.length:.2f} m, {shape}, from ({x:.2f}, {y:.2f})"]
    for kind, label in read.columns.items():
        span = ""
        if kind in ranges:
            least, most = ranges[kind]
            span = f" ({least:.2f} to {most:.2f} {_UNITS[kind]})"
        lines.append(f"{kind}: {label}{span}")
    result: dict[str, Any] = {
        "points": len(path.points),
        "length": path.length,
        "closed": path.closed,
    }
    result |= {"start": path.points[0], **ranges, "columns": read.columns, "notes": read.notes}
    if path.wait is not None:
        result["stops"] = stops = int((path.wait >= 0).sum())
        lines.append(f"stops: {stops}, of which {(path.wait == math.inf).sum()} until resume")
    if read.origin:
        result["origin"] = read.origin[:2]
        lines.append(
            "origin: {:.8f},{:.8f}, which the node needs as path_origin".format(*read.origin[:2])
        )
    lines += read.notes
    if given.report:
        from rcoa_planner.tools.report.route import tight_places, write_route

        car = Car(config)
        route = Route(path, car)
        tight = tight_places(route, car)
        lines += [
            f"too tight after {place.along:.1f} m, at ({place.x:.1f}, {place.y:.1f}): the car turns on a"
            f" radius of {car.turning_radius:.1f} m at the least, and is up to {place.cut:.2f} m off"
            for place in tight
        ] or [f"no bend is too tight for a turning radius of {car.turning_radius:.1f} m"]
        result["too_tight"] = [place._asdict() for place in tight]
        write_route(given.report, Path(given.file).name, "\n".join(lines), route, car, tight)
    console.result(result, "\n  ".join(lines))
    return True
