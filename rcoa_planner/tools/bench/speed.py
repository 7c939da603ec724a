"""Times the whole of `Planner.step`, against the yardstick in the same run."""

from __future__ import annotations

import argparse
import cProfile
import dataclasses
import importlib.util
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rcoa_planner.engine import Engine
from rcoa_planner.ocp.optimiser import Optimiser
from rcoa_planner.perception.tracker import Tracker
from rcoa_planner.plan import Mode
from rcoa_planner.safety.check import Checker
from rcoa_planner.scene.path import ReferencePath
from rcoa_planner.search.search import Search
from rcoa_planner.solvers.convex import ConvexSolver
from rcoa_planner.solvers.linearisation import Linearisation
from rcoa_planner.tools.bench.crowd import crowded_cycles
from rcoa_planner.tools.bench.yardstick import Yardstick
from rcoa_planner.tools.console import Console, progress
from rcoa_planner.tools.sim.run import simulate
from rcoa_planner.tools.sim.scenario import Scenario, load_scenario

_CYCLES = 110  # of the slalom: as long as an obstacle lies ahead
_ROUNDS, _PICTURE = 3, "rcoa_speed.png"
_BACKENDS = ("convex", "fatrop", "ipopt")


def spread(seconds: Sequence[float]) -> dict[str, Any]:
    """The median, the 99th percentile and the worst, in milliseconds."""
    values = 1e3 * np.percentile(seconds, [50, 99, 100])
    return dict(zip(("median_ms", "p99_ms", "worst_ms"), values.tolist(), strict=True))


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether every run was clean; the times are only reported."""
    scenario = dataclasses.replace(load_scenario("slalom"), finish=float(_CYCLES))
    planners = {
        name: Engine(scenario.configure(None, dict(given.set) | {"solver.backend": name}))
        for name in _BACKENDS
    }
    times: dict[str, list[float]] = {name: [] for name in ("yardstick", *planners)}
    good = True
    for _ in progress("speed", range(_ROUNDS)):  # in turns, so that a busy spell slows all alike
        yardstick = Yardstick()
        for name in ("convex", "fatrop", "convex", "ipopt", "convex"):
            times["yardstick"] += [yardstick.cycle() for _ in range(_CYCLES // 5)]
            done = simulate(scenario, planners[name])
            good &= done.outcome == "ok"
            times[name] += [cycle.plan.solve_time for cycle in done.cycles]
    usual = np.median(times["yardstick"])
    rows = [
        {"method": name, **spread(t), "times_faster": usual / np.median(t)}
        for name, t in times.items()
    ]
    console.table("A step with T = 2 s, N = 20 and three obstacles", rows)
    console.table("Where a step's time goes", _profile(scenario, planners["convex"]))
    scaling = list(progress("scaling", _scaling(scenario, dict(given.set)), 11))
    console.table("The default back end, by horizon, path and formulation", scaling)
    crowds = list(progress("tracks", _crowds(dict(given.set)), 8))
    console.table("Random traffic in a crowd", crowds)
    if importlib.util.find_spec("matplotlib"):
        from rcoa_planner.tools.picture import draw_times

        draw_times(_PICTURE, times)
        console.note(f"A plot is in {_PICTURE}.")
    return good


def _scaling(slalom: Scenario, overrides: dict[str, Any]) -> Iterator[dict[str, Any]]:
    cases: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
        *((f"N = {n}", {"horizon.steps": n}, {}) for n in (10, 20, 40, 80)),
        *(
            (
                f"{m} m of path",
                {},
                {"path": ReferencePath([(0, 0), (m, 0)], 3.5, 3.5), "finish": 70.0},
            )
            for m in (100, 1000, 10_000)
        ),
        ("no tracks", {}, {"actors": ()}),
        *(
            (f"ellipse, {name}", {"avoidance.formulation": "ellipse", "solver.backend": name}, {})
            for name in _BACKENDS
        ),
    ]
    for name, settings, changes in cases:
        planner = Engine(slalom.configure(None, overrides | settings))
        runs = [simulate(dataclasses.replace(slalom, **changes), planner) for _ in range(_ROUNDS)]
        yield {"case": name} | spread(
            [cycle.plan.solve_time for done in runs for cycle in done.cycles]
        )


def _profile(scenario: Scenario, planner: Engine) -> list[dict[str, Any]]:
    profiler = cProfile.Profile()
    profiler.runcall(simulate, scenario, planner)
    seconds = {entry.code: entry.totaltime for entry in profiler.getstats()}
    parts: dict[str, Any] = {
        "tracker": Tracker.update,
        "forecasts": Search.look,
        "search": Search.choose,
        "problem: bounds, linearising and the QP": Optimiser.solve,
        "of which linearising": Linearisation.at,
        "of which the QP": ConvexSolver._solve_qp,
        "check": Checker.check,
    }
    return [
        {
            "part": name,
            "per_cent": round(100 * seconds[part.__code__] / seconds[Engine.step.__code__]),
        }
        for name, part in parts.items()
    ]


def _crowds(overrides: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for vehicle, tracks in itertools.product(("sedan", "f1tenth"), (5, 20, 50, 200)):
        plans = [cycle.plan for cycle in crowded_cycles(vehicle, tracks, overrides)]
        fallbacks = sum(plan.restored or plan.mode is Mode.STOPPING for plan in plans)
        times = spread([plan.solve_time for plan in plans])
        yield {
            "vehicle": vehicle,
            "tracks": tracks,
            "cycles": len(plans),
            "fallbacks": fallbacks,
            **times,
        }
