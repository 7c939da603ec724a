"""Random traffic on the independent plants: does the car ever hit anything, or fail to arrive?"""

from __future__ import annotations

import argparse
import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rcoa_planner.config import Config
from rcoa_planner.planner import Planner
from rcoa_planner.tools.bench.parallel import in_parallel, planner_for
from rcoa_planner.tools.bench.traffic import KINDS, VEHICLES, describe, random_case
from rcoa_planner.tools.console import Console
from rcoa_planner.tools.sim.run import Run, simulate

_OUTCOMES = ("ok", "contact", "off_road", "timeout")


def drive_case(
    seed: int,
    overrides: Mapping[str, Any] | None = None,
    make: Callable[[Config], Planner] = planner_for,
    blind: bool = False,
) -> Run:
    """Run one case. A vehicle's cases differ only in the cruising speed, so they share a planner."""
    scenario = random_case(seed)
    config = scenario.configure(None, overrides)
    planner = make(config.replace({"speed.cruise": 1.0}))
    planner.update({"speed.cruise": config.speed.cruise})
    return simulate(scenario, planner, blind=blind)


def _result(seed: int, **how: Any) -> dict[str, Any]:
    done = drive_case(seed, **how)
    top = max(cycle.state.vx for cycle in done.cycles) / done.config.speed.cruise
    return done.summary() | {"seed": seed, "overspeed": top > 1.1}


def _tally(results: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    counts = Counter(result["outcome"] for result in results)
    gaps = [r["min_clearance"] for r in results if r["min_clearance"] is not None]
    return {
        "cases": len(results),
        **{outcome: counts[outcome] for outcome in _OUTCOMES},
        "overspeed": sum(result["overspeed"] for result in results),
        "min_clearance": min(gaps, default=None),
    }


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether there was no contact, no departure, and at least 99% were completed in time."""
    seeds = range(given.seed, given.seed + (given.cases or 1023))
    work = functools.partial(_result, overrides=dict(given.set))
    results = in_parallel("safety", work, seeds, given.jobs)
    groups = {
        name: [r for r in results if name in describe(r["seed"])] for name in (*KINDS, *VEHICLES)
    }
    console.table(
        "Random traffic",
        [{"group": n, **_tally(g)} for n, g in (groups | {"all": results}).items() if g],
    )
    failed = [r for r in results if r["outcome"] != "ok"]
    console.table(
        "Failures", [{key: r[key] for key in ("scenario", "outcome", "time")} for r in failed]
    )
    return all(r["outcome"] == "timeout" for r in failed) and len(failed) <= 0.01 * len(results)
