"""The paper's tables and figures."""

from __future__ import annotations

import argparse
import dataclasses
import functools
import itertools
from typing import Any

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.plan import Mode
from rcoa_planner.planner import Planner
from rcoa_planner.sim.run import Run, simulate
from rcoa_planner.sim.scenario import load_scenario
from rcoa_planner.tools.bench.sheet import Sheet
from rcoa_planner.tools.console import progress
from rcoa_planner.tools.paper.cell import Method
from rcoa_planner.tools.paper.experiment import Experiment
from rcoa_planner.tools.paper.field import load_field
from rcoa_planner.tools.parallel import in_parallel

MATRIX = [
    (environment, Method(formulation, model, solver))
    for environment, model in itertools.product(("E1", "E2"), ("nonlinear", "linear"))
    for formulation in ("rcoa", "ellipse", "mioa")
    for solver in (("smilp", "hybrid") if formulation == "mioa" else ("scvx", "fatrop"))
]
_PAPER_STEPS = 61  # of the closed loop


def _repeated(repeats: int, experiment: Experiment) -> dict[str, Any]:
    results = [
        experiment.run() for _ in range(1 if experiment.method.formulation == "mioa" else repeats)
    ]
    return results[0] | {"solve_time": float(np.mean([result["solve_time"] for result in results]))}


def _row(result: dict[str, Any]) -> dict[str, Any]:
    successive = result["solver"] in ("scvx", "smilp")
    return {
        key: result[key] for key in ("environment", "model", "formulation", "solver", "status")
    } | {
        "solve_s": result["solve_time"],
        "per_iteration_s": result["solve_time"] / result["iterations"] if successive else None,
        "set_up_s": result["setup_time"],
        "at_nodes_m": round(result.get("penetration", np.nan), 3),
        "between_m": round(result.get("penetration_between", np.nan), 3),
    }


def _closed_loop_row(name: str, done: Run) -> dict[str, Any]:
    times = [1e3 * c.plan.solve_time for c in done.cycles if c.plan.mode is not Mode.TRACKING] or [
        np.nan
    ]
    return {
        "controller": name,
        "outcome": done.outcome,
        "clearance_m": done.summary()["min_clearance"],
        "mean_speed": np.mean([cycle.state.vx for cycle in done.cycles[:_PAPER_STEPS]]),
        "mean_ms": np.mean(times),
        "max_ms": max(times),
        "min_ms": min(times),
    }


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether every cell solved, E3 was restored, and RCOA got through the intersection."""
    from rcoa_planner.tools.paper.figures import draw_figures

    config = Config.load("paper", dict(given.set))
    work = functools.partial(_repeated, given.cases or 3)
    cells = [Experiment(load_field(name), method, config) for name, method in MATRIX]
    matrix = in_parallel("matrix", work, cells, given.jobs)
    sheet.table("The problem matrix, each from one first guess", map(_row, matrix))

    third = load_field("E3")
    boxes = tuple(
        dataclasses.replace(b, m3=m) for b, m in zip(third.boxes, (11, 13, 15), strict=True)
    )
    cases = {
        "E1, one start": Experiment(load_field("E1"), Method(), config),
        "E2, one start": Experiment(load_field("E2"), Method(), config),
        "E2, as rcoa solve": Experiment(load_field("E2"), Method(), config, starts=13),
        "E3, first solve": Experiment(third, Method(), config),
        "E3, retuned": Experiment(
            dataclasses.replace(third, boxes=boxes, weight=400), Method(), config
        ),
        "E3, restored": Experiment(third, Method(), config, "nodes"),
        "E3, restored between": Experiment(third, Method(), config, "between"),
        "E3, ellipse": Experiment(third, Method("ellipse"), config),
    }
    others = dict(
        zip(cases, in_parallel("IPOPT", work, list(cases.values()), given.jobs), strict=True)
    )
    keys = ("status", "solve_s", "at_nodes_m", "between_m")
    sheet.table(
        "IPOPT on the nonlinear model",
        [{"case": n} | {k: _row(r)[k] for k in keys} for n, r in others.items()],
    )

    scenario, runs = load_scenario("intersection"), {}
    for name in progress("intersection", ("printed", "ellipse", "ignoring the obstacle")):
        changes = {"avoidance.formulation": name} if name == "ellipse" else {}
        runs[name] = simulate(scenario, Planner(config.replace(changes)), blind=" " in name)
    sheet.table(
        "The intersection; times of a whole step while avoiding",
        itertools.starmap(_closed_loop_row, runs.items()),
    )
    draw_figures(given.picture, matrix, {n: r for n, r in others.items() if "E3" in n}, runs)
    sheet.picture("The trajectories", given.picture)
    solved = all(result["status"] == "solved" for result in matrix)
    return (
        solved
        and others["E3, restored"]["status"] == "restored"
        and runs["printed"].outcome == "ok"
    )
