"""Times the whole of `Planner.step`, against the yardstick in the same run."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rcoa_planner.plan import Mode
from rcoa_planner.planner import Planner
from rcoa_planner.tools.bench.crowd import crowded_cycles
from rcoa_planner.tools.bench.yardstick import Yardstick
from rcoa_planner.tools.console import Console, progress
from rcoa_planner.tools.sim.run import simulate
from rcoa_planner.tools.sim.scenario import load_scenario

_CYCLES = 110  # of the slalom: as long as an obstacle lies ahead
_ROUNDS = 3


def spread(seconds: Sequence[float]) -> dict[str, Any]:
    """The median, the 99th percentile and the worst, in milliseconds."""
    values = 1e3 * np.percentile(seconds, [50, 99, 100])
    return dict(zip(("median_ms", "p99_ms", "worst_ms"), values.tolist(), strict=True))


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether every run was clean; the times are only reported."""
    scenario = dataclasses.replace(load_scenario("slalom"), finish=float(_CYCLES))
    planners = {
        name: Planner(scenario.configure(None, dict(given.set) | {"solver.backend": name}))
        for name in ("convex", "fatrop", "ipopt")
    }
    times: dict[str, list[float]] = {name: [] for name in ("yardstick", *planners)}
    good = True
    for _ in progress("speed", range(_ROUNDS)):  # in turns, so that a busy spell slows all alike
        yardstick = Yardstick()
        times["yardstick"] += [yardstick.cycle() for _ in range(_CYCLES)]
        for name, planner in planners.items():
            done = simulate(scenario, planner)
            good &= done.outcome == "ok"
            times[name] += [cycle.plan.solve_time for cycle in done.cycles]
    usual = np.median(times["yardstick"])
    rows = [
        {"method": name, **spread(t), "times_faster": usual / np.median(t)}
        for name, t in times.items()
    ]
    console.table("A step with T = 2 s, N = 20 and three obstacles", rows)
    console.table(
        "Random traffic in a crowd", list(progress("tracks", _crowds(dict(given.set)), 6))
    )
    return good


def _crowds(overrides: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for vehicle, tracks in itertools.product(("sedan", "f1tenth"), (20, 50, 200)):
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
