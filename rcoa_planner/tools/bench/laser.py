"""Random traffic seen by nothing but a laser, beside the same runs with true boxes; and what seeing costs."""

from __future__ import annotations

import argparse
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.scenario import Scenario
from rcoa_planner.tools.bench import traffic
from rcoa_planner.tools.bench.safety import drive_scenario, judged, show, tally
from rcoa_planner.tools.bench.sensing import sensing_times
from rcoa_planner.tools.bench.sheet import Sheet
from rcoa_planner.tools.bench.stage import VEHICLES, Stage
from rcoa_planner.tools.parallel import in_parallel

_SHORT = "short laser"
# A parked car may hide what comes the other way, so no laser can promise to get through these.
_HIDDEN = "oncoming"


def _walls(stage: Stage) -> None:
    """Boxes on a road between walls. One side of each leaves room."""
    stage.near = stage.far = stage.between(2.6, 3.6) * stage.width
    s = stage.ahead()
    for _ in range(stage.random.integers(2, 5)):
        size = stage.between(0.6, 1.4) * stage.width, stage.between(0.6, 1.4) * stage.width
        stage.stand(s, stage.between(-1, 1) * stage.width / 2, size, stage.between(0, math.pi))
        s += stage.between(6, 9) * stage.length
        stage.lost += 5 * stage.second
    finish, piece = stage.finish, 2 * stage.length
    for s in np.arange(-piece, finish + stage.stopping + 3 * piece, 0.9 * piece):
        for side in (-1, 1):
            stage.stand(s, side * (stage.near + 0.35 * stage.width), (piece, 0.5 * stage.width))
    stage.finish, stage.lost = finish, stage.lost + 0.5 * finish / stage.speed


def _rows(stage: Stage) -> None:
    traffic.KINDS["harmless"](stage)
    del stage.actors[-1]  # the follower, which would drive the car on


def _short(stage: Stage) -> None:
    traffic.KINDS["closed"](stage)
    stage.lost += 1.5 * stage.finish / stage.speed
    stage.actors = [
        dataclasses.replace(actor, leaves=actor.leaves + 1.5 * stage.finish / stage.speed)
        for actor in stage.actors
    ]


KINDS: dict[str, Callable[[Stage], None]] = {
    "walls": _walls,
    "walker": functools.partial(traffic.crossing, walker=True),
    "cross traffic": functools.partial(traffic.crossing, walker=False),
    "braking": traffic.KINDS["braking"],
    "rows": _rows,
    _SHORT: _short,
    "slow": traffic.KINDS["slow"],
    _HIDDEN: traffic.KINDS["oncoming"],
}
ROUND = len(KINDS) * len(VEHICLES)


def describe(seed: int) -> tuple[str, str]:
    """The kind and the vehicle of a case."""
    return list(KINDS)[seed // len(VEHICLES) % len(KINDS)], list(VEHICLES)[seed % len(VEHICLES)]


def _laser(stage: Stage, kind: str) -> Laser:
    """On the nose, or on the roof and all round. Unless it is to be short, it sees far enough."""
    roof = stage.chance()
    far = max(2.5 * stage.stopping + 6 * stage.length, 10.0) * (2 if kind == _HIDDEN else 1)
    return Laser(
        x=0.3 * stage.length if roof else None,
        yaw=float(stage.random.choice([0, math.pi])) if roof else 0.0,
        field_of_view=math.tau if roof else 1.5 * math.pi,
        beams=int(stage.random.choice([720, 1440])) if roof else 1081,
        range=stage.between(0.6, 0.9) * stage.stopping + stage.length if kind == _SHORT else far,
        noise=stage.between(0.005, 0.03 if stage.length > 2 else 0.015),
        dropouts=stage.between(0, 0.1),
        sweep=stage.between(0, 1) * stage.config.period,
        upside_down=stage.chance(0.2),
    )


def laser_case(seed: int, kind: str | None = None, boxes: bool = False) -> Scenario:
    """The case for `seed`; with `boxes`, a tracker reports the obstacles instead."""
    usual, vehicle = describe(seed)
    kind = kind or usual
    stage = Stage(vehicle, seed)
    KINDS[kind](stage)
    case = traffic.staged(stage, f"{seed} ({kind}, {vehicle})", seed)
    if boxes:
        return case
    actors = tuple(dataclasses.replace(actor, tracked=False) for actor in case.actors)
    return dataclasses.replace(case, actors=actors, lasers=(_laser(stage, kind),))


def _result(seed: int, boxes: bool, overrides: dict[str, Any]) -> dict[str, Any]:
    done = drive_scenario(laser_case(seed, boxes=boxes), overrides)
    ghosts = describe(seed)[0] in ("walls", "rows") and any(c.seen.tracks for c in done.cycles)
    return judged(done) | {"ghosts": ghosts}


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether the laser's runs had no contact and no departure, and 95% were completed in time.

    The runs with oncoming traffic are only reported.
    """
    sheet.table("What seeing costs", sensing_times())
    seeds = range(given.seed, given.seed + (given.cases or 15 * ROUND))
    work = functools.partial(_result, overrides=dict(given.set))
    seen = in_parallel("laser", functools.partial(work, boxes=False), seeds, given.jobs)
    show(sheet, "With a laser alone", seen, describe, KINDS)
    true = in_parallel("boxes", functools.partial(work, boxes=True), seeds, given.jobs)
    show(sheet, "With true boxes", true, describe, KINDS)
    rows = []
    for kind in KINDS:
        pairs = [
            pair for pair in zip(seen, true, strict=True) if describe(pair[0]["seed"])[0] == kind
        ]
        ratios = [one["time"] / other["time"] for one, other in pairs] or [math.nan]
        ghosts = sum(one["ghosts"] for one, _ in pairs)
        rows.append(
            {"kind": kind, "median": np.median(ratios), "most": max(ratios), "ghosts": ghosts}
        )
    sheet.details(
        "The laser's time over the boxes'; and runs in which something that stands moved", rows
    )
    total = tally([r for r in seen if describe(r["seed"])[0] != _HIDDEN] or seen)
    return total["contact"] + total["off_road"] == 0 and total["ok"] >= 0.95 * total["cases"]
