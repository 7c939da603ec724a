"""Random traffic on the independent plants: does the car ever hit anything, or fail to arrive?"""

from __future__ import annotations

import argparse
import functools
import math
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rcoa_planner.config import Config
from rcoa_planner.planner import Planner
from rcoa_planner.sim.run import Run, simulate
from rcoa_planner.sim.scenario import Scenario
from rcoa_planner.tools.bench import flaws
from rcoa_planner.tools.bench.ablation import STAGES, WHOLE, ablated
from rcoa_planner.tools.bench.sheet import Sheet, fingerprint
from rcoa_planner.tools.bench.stage import VEHICLES
from rcoa_planner.tools.bench.traffic import KINDS, ROUND, describe, random_case
from rcoa_planner.tools.parallel import in_parallel, planner_for

_OUTCOMES = ("ok", "contact", "off_road", "timeout")
_AT_REST = 0.05  # m/s
_OTHERS = ("fatrop", "ipopt")


def drive_scenario(
    scenario: Scenario,
    overrides: Mapping[str, Any] | None = None,
    make: Callable[[Config], Planner] = planner_for,
    blind: bool = False,
) -> Run:
    """Run one case. A vehicle's cases differ only in the cruising speed, so they share a planner."""
    config = scenario.configure(None, overrides)
    planner = make(config.replace({"speed.cruise": 1.0}))
    planner.update({"speed.cruise": config.speed.cruise})
    return simulate(scenario, planner, blind=blind)


def _result(seed: int, gated: bool = False, **how: Any) -> dict[str, Any]:
    return judged(drive_scenario(random_case(seed, gated=gated), **how))


def flawed_result(seed: int, kind: str | None = None, **how: Any) -> dict[str, Any]:
    """One that has to stop is ok if it ends at rest, has said why, and has touched nothing."""
    done = drive_scenario(flaws.flawed_case(seed, kind), **how)
    result, words = judged(done), flaws.MUST_STOP.get(kind or flaws.describe(seed)[0])
    if words and result["outcome"] == "timeout" and words in done.cycles[-1].plan.reason:
        rests = abs(done.world.plant.truth().vx) < _AT_REST
        result["outcome"] = "ok" if rests else "timeout"
    return result


def judged(done: Run) -> dict[str, Any]:
    """The result of a run."""
    top, gate = done.world.top_speed / done.config.speed.cruise, done.world.vehicle.gate
    clipped = {"clipped": gate.clipped} if gate else {}
    more = {"seed": done.world.scenario.seed, "overspeed": top > 1.1, **clipped}
    return done.summary() | fingerprint(done.cycles) | more


def tally(results: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The counts of some results."""
    counts = Counter(result["outcome"] for result in results)
    gaps = [r["min_clearance"] for r in results if r["min_clearance"] is not None]
    clipped = [result["clipped"] for result in results if "clipped" in result]
    return {
        "cases": len(results),
        **{outcome: counts[outcome] for outcome in _OUTCOMES},
        "overspeed": sum(result["overspeed"] for result in results),
        **({"clipped": sum(clipped)} if clipped else {}),
        "min_clearance": min(gaps, default=None),
    }


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether there was no contact, departure or clipped command, and 99% were completed in time.

    Behind the gate, time is not held against the car.
    """
    seeds = range(given.seed, given.seed + (given.cases or 30 * ROUND))
    work = functools.partial(_result, overrides=dict(given.set))
    results = in_parallel("safety", work, seeds, given.jobs)
    show(sheet, "Random traffic", results, describe, KINDS)
    gated = in_parallel("gate", functools.partial(work, gated=True), seeds, given.jobs)
    show(sheet, "Random traffic, behind a gate", gated, describe, KINDS)
    flawed = functools.partial(flawed_result, overrides=dict(given.set))
    faulty = in_parallel("faults", flawed, seeds[: max(len(seeds) // 2, 1)], given.jobs)
    show(sheet, "Faulty vehicles", faulty, flaws.describe, flaws.KINDS)
    behind = tally(gated)
    harmless = behind["contact"] + behind["off_road"] + behind["clipped"] == 0
    sample = seeds[: max(len(seeds) // 10, min(len(seeds), ROUND))]
    others = [] if given.quick else _variants(given, sheet, sample, results[: len(sample)])
    return harmless and all(map(_clean, (results, faulty, *others)))


def _variants(
    given: argparse.Namespace, sheet: Sheet, seeds: range, usual: list[dict[str, Any]]
) -> list[list[dict[str, Any]]]:
    """Show the ablations and the other back ends. Return the results of the latter."""
    variants: dict[str, dict[str, Any]] = {"ignoring obstacles": {"blind": True}}
    variants |= {stage: {"make": functools.partial(ablated, stage)} for stage in STAGES}
    variants |= {
        name: {"overrides": dict(given.set) | {"solver.backend": name}} for name in _OTHERS
    }
    work = functools.partial(_result, overrides=dict(given.set))
    runs = {
        name: usual
        if name == WHOLE
        else in_parallel(name, functools.partial(work, **how), seeds, given.jobs)
        for name, how in variants.items()
    }
    sheet.table(
        "What each addition buys, and the other back ends",
        [{"planner": name, **tally(found), **_ease(found)} for name, found in runs.items()],
    )
    return [runs[name] for name in _OTHERS]


def _ease(results: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """How near the car typically came, and in what share of its cycles it had no safe plan."""
    gaps = [r["min_clearance"] for r in results if r["min_clearance"] is not None]
    modes = sum((Counter(result["modes"]) for result in results), Counter[str]())
    stopping = 100 * modes["STOPPING"] / modes.total()
    return {
        "median_clearance": statistics.median(gaps or [math.nan]),
        "stopping_per_cent": stopping,
    }


def show(
    sheet: Sheet,
    title: str,
    results: Sequence[Mapping[str, Any]],
    described: Callable[[int], tuple[str, ...]],
    kinds: Iterable[str],
) -> None:
    """The counts by kind and by vehicle, and the failures."""
    groups = {
        name: [r for r in results if name in described(r["seed"])] for name in (*kinds, *VEHICLES)
    }
    rows = [{"group": n, **tally(g)} for n, g in {**groups, "all": results}.items() if g]
    sheet.details(title, rows)
    sheet.keep(title, results)
    failed = [r for r in results if r["outcome"] != "ok"]
    sheet.details(
        "Failures", [{key: r[key] for key in ("scenario", "outcome", "time")} for r in failed]
    )
    which = Counter(f"{described(r['seed'])[0]} ({r['outcome']})" for r in failed)
    listed = ", ".join(f"{count} {name}" for name, count in which.most_common())
    sheet.total({"drives": title, **tally(results), "failures": listed})


def _clean(results: Sequence[Mapping[str, Any]]) -> bool:
    total = tally(results)
    return total["contact"] + total["off_road"] == 0 and total["ok"] >= 0.99 * total["cases"]
