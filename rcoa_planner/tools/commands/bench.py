"""Measure the figures that the docs quote."""

from __future__ import annotations

import argparse
import importlib
import os
from pathlib import Path

from rcoa_planner.tools.commands.options import add_config, positive
from rcoa_planner.tools.console import Console

BENCHMARKS = {
    "speed": "time a step against the usual recipe (the default)",
    "node": "start-up, jitter, CPU and memory of the ROS node",
    "safety": "random traffic, and what each safeguard buys",
    "laser": "random traffic seen by a laser alone, and what seeing costs",
    "recovery": "boxed-in starts, with recovery on and off",
    "paper": "the paper's tables, and its figures in rcoa_paper.png",
    "grids": "follow grid planners' paths through the maps in FOLDER",
    "commonroad": "the CommonRoad scenarios in FOLDER, beside a peer",
    "laps": "lap every circuit in FOLDER, with parked obstacles",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    names = "; ".join(f"{name}: {text}" for name, text in BENCHMARKS.items())
    parser.add_argument(
        "name", nargs="?", default="speed", choices=BENCHMARKS, metavar="NAME", help=names
    )
    parser.add_argument(
        "folder", nargs="?", type=Path, metavar="FOLDER", help="the data, for those that need it"
    )
    parser.add_argument(
        "--seed", type=positive, default=1, help="the first seed of the random cases"
    )
    parser.add_argument(
        "--cases", type=positive, help="how many random cases, repeats, or seconds to drive"
    )
    parser.add_argument(
        "--jobs", type=positive, default=os.cpu_count() or 1, help="processes to run side by side"
    )
    add_config(parser)


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether the benchmark's own check held."""
    if ("FOLDER" in BENCHMARKS[given.name]) != (given.folder is not None):
        raise ValueError(
            f"rcoa bench {given.name} {'takes no' if given.folder else 'needs a'} FOLDER"
        )
    if given.config and given.name != "laps":
        raise ValueError(
            f"rcoa bench {given.name} chooses its own vehicles; use --set, not --config"
        )
    return importlib.import_module(f"rcoa_planner.tools.bench.{given.name}").run(given, console)
