"""Boxed-in starts that a car can leave, by construction: with recovery on, and with it off."""

from __future__ import annotations

import argparse
import cmath
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rcoa_planner.sim.judge import body_corners
from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.run import Run
from rcoa_planner.sim.scenario import Scenario
from rcoa_planner.tools.bench.safety import drive_scenario, judged, show, tally
from rcoa_planner.tools.bench.sheet import Sheet
from rcoa_planner.tools.bench.stage import VEHICLES, Stage
from rcoa_planner.tools.bench.traffic import staged
from rcoa_planner.tools.parallel import in_parallel

ALLOWANCE = 3.5  # car lengths that the car may back
_Start = tuple[float, float]  # the car's offset (m) and its heading (rad)


def _body(stage: Stage, yaw: float) -> np.ndarray:
    return body_corners(stage.config, np.zeros(1), np.array([yaw]))[0]


def _box_ahead(stage: Stage) -> _Start:
    length, width = stage.size() if stage.chance() else (stage.between(0.5, 1.2) * stage.width,) * 2
    gap = stage.between(0.7, 3) * stage.config.avoidance.margin
    s = _body(stage, 0).real.max() + gap + length / 2
    stage.far += 0.3 * stage.width
    stage.stand(s, stage.between(-0.25, 0) * stage.width, (length, width))
    return 0.0, 0.0


def _askew(stage: Stage) -> _Start:
    """With the nose near the corridor's edge."""
    yaw = stage.between(0.6, 1.6)
    body, edge = _body(stage, yaw).imag, stage.between(0.4, 1) * stage.config.avoidance.margin
    stage.near = stage.far = stage.between(0.8, 1.1) * stage.length
    return stage.far - edge - body.max(), yaw


def _behind(stage: Stage) -> _Start:
    stage.near = stage.far = stage.between(0.85, 1.3) * stage.length
    return stage.between(-0.3, 0.3) * stage.width, math.pi + stage.between(-0.4, 0.4)


KINDS: dict[str, Callable[[Stage], _Start]] = {
    "box ahead": _box_ahead,
    "askew": _askew,
    "path behind": _behind,
}
SENSES = ("tracks", "laser")
ROUND = len(KINDS) * len(VEHICLES) * len(SENSES)


def describe(seed: int) -> tuple[str, str, str]:
    """The kind, the vehicle, and what it sees with."""
    rest, vehicle = divmod(seed, len(VEHICLES))
    rest, kind = divmod(rest, len(KINDS))
    return list(KINDS)[kind], list(VEHICLES)[vehicle], SENSES[rest % len(SENSES)]


def boxed_case(seed: int, allowed: bool = True) -> Scenario:
    """The case for `seed`. Half have walls just outside the corridor."""
    kind, vehicle, sense = describe(seed)
    stage = Stage(vehicle, seed, straight=True)
    stage.speed = min(stage.speed, 6 * stage.second)
    e, yaw = KINDS[kind](stage)
    for edge in (stage.far, -stage.near) * stage.chance():
        stage.stand(
            0, edge + math.copysign(0.3 * stage.width, edge), (10 * stage.length, stage.width / 2)
        )
    stage.finish, stage.lost = 5 * stage.length, (70 if allowed else 4) * stage.second
    case = staged(stage, f"{seed} ({kind}, {vehicle}, {sense})", seed)
    case = dataclasses.replace(
        case,
        start=(0.0, stage.mirror * e, stage.mirror * yaw, 0.0),
        parameters={**case.parameters, "recovery.max_reverse": allowed * ALLOWANCE * stage.length},
    )
    if sense == "tracks":
        return case
    laser = Laser(x=0.3 * stage.length, field_of_view=math.tau, range=12 * stage.length, noise=0.01)
    actors = tuple(dataclasses.replace(actor, tracked=False) for actor in case.actors)
    return dataclasses.replace(case, actors=actors, lasers=(laser,))


def backed(done: Run) -> float:
    """The metres that the car was told to drive in reverse."""
    steps = (
        complex(late.state.x - early.state.x, late.state.y - early.state.y)
        / cmath.rect(1, early.state.yaw)
        for early, late in zip(done.cycles, done.cycles[1:], strict=False)
        if early.plan.command.speed < 0
    )
    return -sum(step.real for step in steps)


def _result(seed: int, allowed: bool, overrides: dict[str, Any]) -> dict[str, Any]:
    done = drive_scenario(boxed_case(seed, allowed), overrides)
    return judged(done) | {
        "reversed": any(cycle.plan.command.speed < 0 for cycle in done.cycles),
        "too_far": backed(done) > done.config.recovery.max_reverse,
        "named": "recovery.max_reverse" in done.cycles[-1].plan.reason,
    }


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether 95% were left, with no contact or departure; and no car reversed more than it may."""
    seeds = range(given.seed, given.seed + (given.cases or 10 * ROUND))
    work = functools.partial(_result, overrides=dict(given.set))
    on = in_parallel("recovery", functools.partial(work, allowed=True), seeds, given.jobs)
    show(sheet, "With recovery", on, describe, (*KINDS, *SENSES))
    off = in_parallel("without", functools.partial(work, allowed=False), seeds, given.jobs)
    sheet.keep("Without recovery", off)
    counts = [
        {"recovery": name, **tally(results)}
        | {key: sum(r[key] for r in results) for key in ("reversed", "too_far", "named")}
        for name, results in (("on", on), ("off", off))
    ]
    sheet.details("Reversing; `named` counts the stops that name recovery.max_reverse", counts)
    harm = sum(row["contact"] + row["off_road"] + row["too_far"] for row in counts)
    return not harm and not counts[1]["reversed"] and counts[0]["ok"] >= 0.95 * len(on)
