"""CommonRoad scenarios under the official checks, beside commonroad-reactive-planner."""

from __future__ import annotations

import argparse
import functools
import math
from collections import Counter
from pathlib import Path
from typing import Any

from rcoa_planner.config import Config
from rcoa_planner.tools.bench.sheet import Sheet, fingerprint
from rcoa_planner.tools.bench.speed import spread
from rcoa_planner.tools.commonroad.drive import Drive
from rcoa_planner.tools.commonroad.peer import drive_peer
from rcoa_planner.tools.commonroad.problem import Problem
from rcoa_planner.tools.parallel import files_in, in_parallel

# What the benchmark's configuration sets in a way that is unfit for a road.
_FOR_A_ROAD = (
    "avoidance.margin",
    "avoidance.time_gap",
    "weights.speed",
    "speed.headroom",
    "speed.max_lateral_acceleration",
)
_PEER = "reactive planner"


def _results(overrides: dict[str, Any], alone: bool, file: Path) -> dict[str, dict[str, Any]]:
    """The result of each planner, by its name."""
    problem, results, sedan = Problem(file), {}, Config().values()
    for_a_road = {name: sedan[name] for name in _FOR_A_ROAD}
    for name, predicted, settings in (
        ("with predictions", True, {}),
        ("with velocities", False, {}),
        ("with predictions, set for a road", True, for_a_road),
    ):
        drive = Drive(problem, predicted, None, settings | overrides)
        times = [cycle.plan.solve_time for cycle in drive.cycles]
        results[name] = drive.summary() | fingerprint(drive.cycles) | {"times": times}
        results[name]["scenario"] = file.stem  # the ids within the files repeat
    if not alone:
        results[_PEER] = dict(zip(("outcome", "times"), drive_peer(problem), strict=True))
    return results


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether, with predictions, at least nine in ten pass."""
    files = files_in(given.folder, "*.xml")
    work = functools.partial(_results, dict(given.set), given.alone)
    results = in_parallel("commonroad", work, files, given.jobs)
    totals: list[dict[str, Any]] = []
    for name in results[0]:
        own = [found[name] for found in results]
        counts = Counter(result["outcome"] for result in own)
        times = spread([time for result in own for time in result["times"]] or [math.nan])
        outcomes = {key: counts[key] for key in ("ok", "contact", "off_road", "timeout")}
        totals.append({"planner": name, "scenarios": len(files), **outcomes, **times})
        if name != _PEER:
            sheet.keep(f"CommonRoad, {name}", own)
    sheet.table("The official checks, and the time of a cycle", totals)
    sheet.details(
        "Failures with predictions",
        (
            {"scenario": file.stem} | {name: result["outcome"] for name, result in found.items()}
            for file, found in zip(files, results, strict=True)
            if found["with predictions"]["outcome"] != "ok"
        ),
    )
    return bool(totals[0]["ok"] >= 0.9 * len(files))
