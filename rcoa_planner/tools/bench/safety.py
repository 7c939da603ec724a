"""Random traffic on the independent plants: does the car ever hit anything, or fail to arrive?"""

from __future__ import annotations

import argparse
import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rcoa_planner.config import Config
from rcoa_planner.engine import Engine
from rcoa_planner.sim.run import Run, simulate
from rcoa_planner.sim.scenario import Scenario
from rcoa_planner.tools.bench.ablation import STAGES, ablated
from rcoa_planner.tools.bench.stage import VEHICLES
from rcoa_planner.tools.bench.traffic import KINDS, ROUND, describe, random_case
from rcoa_planner.tools.console import Console
from rcoa_planner.tools.parallel import in_parallel, planner_for

_OUTCOMES = ("ok", "contact", "off_road", "timeout")
_OTHERS = ("fatrop", "ipopt")


def drive_scenario(
    scenario: Scenario,
    overrides: Mapping[str, Any] | None = None,
    make: Callable[[Config], Engine] = planner_for,
    blind: bool = False,
) -> Run:
    """Run one case. A vehicle's cases differ only in the cruising speed, so they share a planner."""
    config = scenario.configure(None, overrides)
    planner = make(config.replace({"speed.cruise": 1.0}))
    planner.update({"speed.cruise": config.speed.cruise})
    return simulate(scenario, planner, blind=blind)


def _result(seed: int, **how: Any) -> dict[str, Any]:
    done = drive_scenario(random_case(seed), **how)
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
    seeds = range(given.seed, given.seed + (given.cases or 30 * ROUND))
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

    sample = seeds[: max(len(seeds) // 10, min(len(seeds), ROUND))]
    variants: dict[str, dict[str, Any]] = {"ignoring obstacles": {"blind": True}}
    variants |= {stage: {"make": functools.partial(ablated, stage)} for stage in STAGES[:-1]}
    variants |= {
        name: {"overrides": dict(given.set) | {"solver.backend": name}} for name in _OTHERS
    }
    runs = {
        name: in_parallel(name, functools.partial(work, **how), sample, given.jobs)
        for name, how in variants.items()
    }
    runs[STAGES[-1]] = results[: len(sample)]
    for title, names in (
        ("What each addition buys", ("ignoring obstacles", *STAGES)),
        ("Other back ends", _OTHERS),
    ):
        console.table(title, [{"planner": name, **_tally(runs[name])} for name in names])
    return all(map(_clean, (results, *(runs[name] for name in _OTHERS))))


def _clean(results: Sequence[Mapping[str, Any]]) -> bool:
    tally = _tally(results)
    return tally["contact"] + tally["off_road"] == 0 and tally["ok"] >= 0.99 * tally["cases"]
