"""Times the whole of `Planner.step`, against the yardstick in the same run."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import importlib.util
import itertools
from collections.abc import Callable, Iterator, Sequence
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np

from rcoa_planner.mpc.optimiser import Optimiser
from rcoa_planner.plan import Mode
from rcoa_planner.planner import Planner
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.search.search import Search
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import Scenario, load_scenario
from rcoa_planner.solvers.convex import ConvexSolver
from rcoa_planner.solvers.linearisation import Linearisation
from rcoa_planner.tools.bench.crowd import crowded_cycles
from rcoa_planner.tools.bench.sheet import Sheet
from rcoa_planner.tools.bench.yardstick import Yardstick
from rcoa_planner.tools.console import progress

_CYCLES = 110  # of the slalom: as long as an obstacle lies ahead
_ROUNDS = 3
_CROWDS = ((20, False), (200, False), (50, True))  # obstacles, and whether a costmap holds them
_BACKENDS = ("convex", "fatrop", "ipopt")


def spread(seconds: Sequence[float]) -> dict[str, Any]:
    """The median, the 99th percentile and the worst, in milliseconds."""
    values = 1e3 * np.percentile(seconds, [50, 99, 100])
    return dict(zip(("median_ms", "p99_ms", "worst_ms"), values.tolist(), strict=True))


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether every run was clean; the times are only reported."""
    closed = {"avoidance.hidden_speed": 0.0}  # the yardstick knows of nobody who is hidden
    scenario = dataclasses.replace(
        load_scenario("slalom"), finish=float(_CYCLES), parameters=closed
    )
    planners = {
        name: Planner(scenario.configure(None, dict(given.set) | {"solver.backend": name}))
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
        {
            "method": name,
            "mean_ms": 1e3 * np.mean(t),
            **spread(t),
            "times_faster": usual / np.median(t),
        }
        for name, t in times.items()
    ]
    sheet.table("A step with T = 2 s, N = 20 and three obstacles", rows)
    sheet.details("Where a step's time goes", _profile(scenario, planners["convex"]))
    if given.quick:
        return good
    scaling = _scaling(scenario, dict(given.set))
    sheet.details("The default back end, by horizon, path and formulation", scaling)
    crowds = list(progress("tracks", _crowds(dict(given.set)), 2 * len(_CROWDS)))
    sheet.table(
        "Random traffic in a crowd; `repeated` is the worst of each cycle's quickest round", crowds
    )
    if given.picture and importlib.util.find_spec("matplotlib"):
        from rcoa_planner.tools.picture import draw_times

        draw_times(given.picture, times)
        sheet.picture("The distribution of a step's times", given.picture)
    return good


def _scaling(slalom: Scenario, overrides: dict[str, Any]) -> list[dict[str, Any]]:
    cases: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
        *((f"N = {n}", {"horizon.steps": n}, {}) for n in (10, 20, 50, 100, 200)),
        *(
            (
                f"{m} m of path",
                {},
                {"path": ReferencePath([(0, 0), (m, 0)], 3.5, 3.5), "finish": 70.0},
            )
            for m in (100, 1000, 100_000)
        ),
        ("no tracks", {}, {"actors": ()}),
        *(
            (f"ellipse, {name}", {"avoidance.formulation": "ellipse", "solver.backend": name}, {})
            for name in _BACKENDS
        ),
    ]
    planners = [Planner(slalom.configure(None, overrides | settings)) for _, settings, _ in cases]
    times: dict[str, list[float]] = {name: [] for name, _, _ in cases}
    for _ in progress("scaling", range(_ROUNDS)):
        for (name, _, changes), planner in zip(cases, planners, strict=True):
            done = simulate(dataclasses.replace(slalom, **changes), planner)
            times[name] += [cycle.plan.solve_time for cycle in done.cycles]
    return [{"case": name} | spread(seconds) for name, seconds in times.items()]


def _profile(scenario: Scenario, planner: Planner) -> list[dict[str, Any]]:
    """The mean of each part. The floor of any such planner is one linearisation and one QP."""
    parts: tuple[Any, ...] = (
        Planner.cycle,
        Search.choose,
        Planner._optimise,
        Optimiser.solve,
        ConvexSolver.solve,
    )
    owners = (Planner, Search, Planner, Optimiser, ConvexSolver, Linearisation)
    spent: list[list[float]] = [[] for _ in owners]

    def timed(method: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began, result = perf_counter(), method(*arguments)
            seconds.append(perf_counter() - began)
            return result

        return call

    with contextlib.ExitStack() as patches:
        for owner, method, seconds in zip(
            owners, (*parts, Linearisation.evaluate), spent, strict=True
        ):
            patches.enter_context(mock.patch.object(owner, method.__name__, timed(method, seconds)))
        for _ in range(_ROUNDS):
            simulate(scenario, planner)
    step, search, fallbacks, problem, solve, linearise = map(sum, spent)
    shares = {
        "estimate, tracks, scene and command": step - search - fallbacks,
        "search": search,
        "RCOA's bounds, and filling the problem": problem - solve,
        "linearising": linearise,
        "condensing, and the QP": solve - linearise,
        "check": fallbacks - problem,
    }
    return [
        {
            "part": name,
            "mean_ms": 1e3 * seconds / len(spent[0]),
            "per_cent": round(100 * seconds / step),
        }
        for name, seconds in shares.items()
    ]


def _crowds(overrides: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The planner repeats itself exactly, so what differs between rounds is the machine's doing."""
    for vehicle, (tracks, on_grid) in itertools.product(("sedan", "f1tenth"), _CROWDS):
        yardstick, usual, times = Yardstick(), [], []
        for _ in range(_ROUNDS):
            usual += [yardstick.cycle() for _ in range(_CYCLES // 5)]
            plans = [cycle.plan for cycle in crowded_cycles(vehicle, tracks, overrides, on_grid)]
            times.append([plan.solve_time for plan in plans])
        yield {
            "vehicle": vehicle,
            "obstacles": f"{tracks} {'on a costmap' if on_grid else 'tracks'}",
            "cycles": len(plans),
            "fallbacks": sum(plan.restored or plan.mode is Mode.STOPPING for plan in plans),
            **spread(np.ravel(times).tolist()),
            "repeated_ms": 1e3 * np.min(times, axis=0).max(),
            "yardstick_ms": 1e3 * np.median(usual),
        }
