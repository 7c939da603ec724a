"""CommonRoad scenarios under the official checks, beside commonroad-reactive-planner."""

from __future__ import annotations

import argparse
import functools
from pathlib import Path
from typing import Any

from rcoa_planner.tools.bench.speed import spread
from rcoa_planner.tools.commonroad.drive import Drive
from rcoa_planner.tools.commonroad.peer import drive_peer
from rcoa_planner.tools.commonroad.problem import Problem
from rcoa_planner.tools.console import Console
from rcoa_planner.tools.parallel import files_in, in_parallel

_PLANNERS = ("with predictions", "with velocities", "reactive planner")


def _results(overrides: dict[str, Any], file: Path) -> list[tuple[str, list[float]]]:
    problem = Problem(file)
    drives = (Drive(problem, predicted, None, overrides) for predicted in (True, False))
    ours = [
        (problem.judge(drive.solution), [cycle.plan.solve_time for cycle in drive.cycles])
        for drive in drives
    ]
    return [*ours, drive_peer(problem)]


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether, with predictions, at least nine in ten pass."""
    files = files_in(given.folder, "*.xml")
    results = in_parallel(
        "commonroad", functools.partial(_results, dict(given.set)), files, given.jobs
    )
    rows = [
        {"scenario": file.stem}
        | {name: outcome for name, (outcome, _) in zip(_PLANNERS, found, strict=True)}
        for file, found in zip(files, results, strict=True)
    ]
    console.table("Outcomes", rows)
    totals: list[dict[str, Any]] = [
        {"planner": name, "passed": sum(outcome == "ok" for outcome, _ in own), "of": len(files)}
        | spread([time for _, times in own for time in times] or [float("nan")])
        for name, own in zip(_PLANNERS, zip(*results, strict=True), strict=True)
    ]
    console.table("Totals, and the time of a cycle", totals)
    return totals[0]["passed"] >= 0.9 * len(files)
