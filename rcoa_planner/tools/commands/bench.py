"""Measure the figures that the docs quote."""

from __future__ import annotations

import argparse
import importlib
import os
from pathlib import Path

from rcoa_planner.tools.commands.options import add_config, positive
from rcoa_planner.tools.console import Console

BENCHMARKS = {
    "all": "all of these, into docs/results.md; those that need data find it in FOLDER's subfolders",
    "speed": "time a step against the usual recipe (the default)",
    "node": "start-up, jitter, CPU and memory of the ROS node",
    "safety": "random traffic, and what each safeguard buys",
    "promise": "an optimiser hides walkers and obstacles, to make a contact as hard as it can",
    "hazards": "road users who do the unforeseen, a laden car and poor trackers",
    "laser": "random traffic seen by a laser alone, and what seeing costs",
    "recovery": "boxed-in starts, with recovery on and off",
    "paper": "the paper's tables, and its figures in rcoa_paper.png",
    "grids": "follow grid planners' paths through the maps in FOLDER",
    "commonroad": "the CommonRoad scenarios in FOLDER, beside a peer",
    "laps": "lap every circuit in FOLDER, with parked obstacles",
    "compare": "no new run, but the one saved as FOLDER, to hold --against another",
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
    parser.add_argument("--quick", action="store_true", help="a short form, of a few minutes")
    parser.add_argument("--alone", action="store_true", help="leave out the peer in commonroad")
    parser.add_argument("--out", type=Path, metavar="FILE.md", help="the page that `all` writes")
    parser.add_argument("--save", type=Path, metavar="FILE.json", help="save each case's result")
    parser.add_argument(
        "--against", type=Path, metavar="FILE.json", help="compare with a saved run, case by case"
    )
    add_config(parser)


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether the benchmark's own check held; with --against, whether the run is no worse."""
    from rcoa_planner.tools.bench.sheet import Sheet, read_cases

    if given.name != "all" and ("FOLDER" in BENCHMARKS[given.name]) != (given.folder is not None):
        raise ValueError(
            f"rcoa bench {given.name} {'takes no' if given.folder else 'needs a'} FOLDER"
        )
    if given.folder and not given.folder.exists():
        raise ValueError(f"{given.folder} does not exist")
    if given.name in ("speed", "node", "paper", "promise") and (given.save or given.against):
        raise ValueError(f"rcoa bench {given.name} has no cases to save or to compare")
    if given.save and given.against and given.save.resolve() == given.against.resolve():
        raise ValueError("--save must be another file than --against, which it would replace")
    if given.save and given.save.exists():
        read_cases(given.save)  # only a saved run is replaced
    elif given.save and not given.save.parent.is_dir():
        raise ValueError(
            f"--save must be in a folder that exists, and {given.save.parent} does not"
        )
    if given.out and given.name != "all":
        raise ValueError("--out is only for rcoa bench all")
    if given.name == "compare" and not given.against:
        raise ValueError("rcoa bench compare needs --against, the earlier run")
    if given.config and given.name != "laps":
        raise ValueError(
            f"rcoa bench {given.name} chooses its own vehicles; use --set, not --config"
        )
    sheet, before = Sheet(console), given.against and read_cases(given.against)
    given.picture, good = Path(f"rcoa_{given.name}.png"), True
    if given.name == "compare":
        sheet.cases = read_cases(given.folder)
    else:
        good = importlib.import_module(f"rcoa_planner.tools.bench.{given.name}").run(given, sheet)
    if given.save:
        sheet.save(given.save)
    return sheet.compare(before) if given.against else good
