"""Road users who do what their velocity does not foretell, and a car or a tracker below par.

Unlike in the random traffic, a contact cannot be avoided in every case.
"""

from __future__ import annotations

import argparse
import cmath
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.sim.scenario import Actor, Scenario
from rcoa_planner.tools.bench import traffic
from rcoa_planner.tools.bench.safety import drive_scenario, judged, show
from rcoa_planner.tools.bench.sheet import Sheet
from rcoa_planner.tools.bench.stage import VEHICLES, Stage
from rcoa_planner.tools.parallel import in_parallel

_Timetable = Callable[[np.ndarray], np.ndarray]


def _from_rest(time: Any, acceleration: float, top: float) -> Any:
    """The distance (m) that a vehicle covers in `time` (s)."""
    gaining = np.clip(time, 0, top / acceleration)
    return acceleration * gaining * (np.maximum(time, 0) - gaining / 2)


def _meeting(stage: Stage) -> tuple[float, float]:
    """An s well ahead, and the time (s) at which the car would get there."""
    s = stage.ahead() + 3 * stage.speed * stage.second
    stage.finish, stage.lost = s + 5 * stage.length, 20 * stage.second
    return s, (s - stage.length / 2) / stage.speed


def _across(stage: Stage, s: float, past: _Timetable, size: Any, lasts: float, **more: Any) -> None:
    """Add a road user who crosses at `s`, and is `past` the path by so much (m) at each time."""
    place, heading = stage.lane.pose(s)
    yaw, times = float(heading) + stage.mirror * math.pi / 2, np.linspace(0, lasts, 1000)
    points = place + cmath.exp(1j * yaw) * past(times)
    rows = np.c_[times, points.real, points.imag, np.full(len(times), yaw)]
    stage.actors.append(
        Actor(Obstacle("crossing", 0, 0, 0, size[0], size[1], prediction=rows), **more)
    )


def _setting_off(stage: Stage, oncoming: bool) -> None:
    """A vehicle sets off to meet the car, which has time to notice that and to stop."""
    s, meets = _meeting(stage)
    lead = stage.stopping / stage.speed + (stage.between(1, 1.5) + oncoming) * stage.second
    motion = stage.between(1.5, 3.5), stage.between(8, 14) * stage.second

    def past(time: np.ndarray) -> np.ndarray:
        return _from_rest(time - meets + lead, *motion) - _from_rest(lead, *motion)

    if oncoming:  # in the lane that the car needs, to pass a parked one
        stage.stand(s, 0, stage.size())
        stage.move(lambda t: s - past(t), lambda t: stage.lane_width, stage.size(), backward=True)
    else:
        _across(stage, s, past, stage.size(), 40)


def _halting(stage: Stage) -> None:
    """A crossing vehicle that would have been long gone brakes hard, and stands in the road."""
    stage.narrow()
    s, meets = _meeting(stage)
    brakes_at = meets - stage.stopping / stage.speed - stage.between(0.3, 0.7) * stage.second
    speed, braking = stage.between(8, 14) * stage.second, stage.between(4, 7)
    stands, leaves = brakes_at + speed / braking, meets + 6 * stage.second

    def past(time: np.ndarray) -> np.ndarray:
        return -_from_rest(stands - time, braking, speed)

    _across(stage, s, past, stage.size(), leaves, leaves=leaves)


def _turning_in(stage: Stage) -> None:
    """A crossing vehicle that would have been gone turns into the car's lane, or the next one."""
    s, meets = _meeting(stage)
    radius, onward = stage.between(1.2, 2) * stage.length, stage.chance()
    speed = math.sqrt(stage.between(2, 4) * radius)
    begins = meets - radius / speed - stage.between(1, 2.5) * stage.second

    def place(time: np.ndarray) -> np.ndarray:
        driven = speed * (time - begins)
        turned = np.clip(driven / radius, 0, math.pi / 2)
        heading = 1j * np.exp(-1j * turned)
        return radius * (1 - 1j + 1j * heading) + heading * (driven - radius * turned)

    sign, lane = (1, 0.0) if onward else (-1, stage.lane_width)
    stage.move(
        lambda t: s + sign * place(t).real, lambda t: lane + place(t).imag, stage.size(), not onward
    )
    stage.lost += stage.finish / speed


def _straight_on(stage: Stage) -> None:
    """Where the car's road turns sharply across the next lane, an oncoming vehicle does not."""
    radius, s = stage.between(2.5, 4) * stage.length, stage.ahead()
    stage.speed = min(stage.speed, math.sqrt(3 * radius))
    side, far = float(stage.mirror), 150 * stage.speed
    stage.lay(
        [{"length": s}, {"length": radius * math.pi / 2, "radius": side * radius}, {"length": far}]
    )
    stage.narrow()
    meeting = complex(s + radius - stage.lane_width, side * radius / 2)
    velocity = -1j * side * stage.between(7, 12) * stage.second
    start = meeting - velocity * (s / stage.speed + stage.between(0, 2) * stage.second)
    shape = cmath.phase(velocity), *stage.size(), velocity.real, velocity.imag
    stage.actors.append(Actor(Obstacle("oncoming", start.real, start.imag, *shape)))
    stage.finish, stage.lost = s + 3 * radius, 12 * stage.second


def _cyclist(stage: Stage) -> None:
    """The car overtakes a cyclist who sways."""
    speed, sway = stage.between(0.2, 0.4) * stage.speed, stage.between(0.1, 0.3) * stage.width
    s, phase = stage.ahead(), stage.between(0, math.tau)
    stage.move(
        lambda t: s + speed * t,
        lambda t: sway * np.sin(2 * t / stage.second + phase) - stage.width / 2,
        (0.4 * stage.length, stage.width / 3),
    )
    stage.finish = stage.speed * (s / (stage.speed - speed) + 3 * stage.second)
    stage.lost = 8 * stage.second


def _neighbour(stage: Stage) -> None:
    """A vehicle behind speeds up in the next lane as the car passes a parked one, and never brakes."""
    s, meets = _meeting(stage)
    stage.stand(s, 0, stage.size())
    begins, behind = meets - stage.between(2, 4) * stage.second, stage.between(2, 4) * stage.length
    motion = stage.between(1.5, 3), stage.speed / 2
    stage.move(
        lambda t: stage.speed * t - behind + _from_rest(t - begins, *motion),
        lambda t: stage.lane_width,
        stage.size(),
    )


def _merging(stage: Stage) -> None:
    """A faster vehicle moves into the car's lane behind it, and slows down there."""
    closing, lasts = stage.between(0.2, 0.4) * stage.speed, stage.between(2, 3.5) * stage.second
    slows, behind = stage.between(2, 3) * stage.second, stage.between(1.8, 2.5) * stage.length
    stage.move(
        lambda t: stage.speed * t - behind - _from_rest(slows + closing / 3 - t, 3, closing),
        lambda t: stage.lane_width * (1 + np.cos(np.pi * np.clip(t / lasts, 0, 1))) / 2,
        stage.size(),
    )
    stage.finish, stage.lost = 8 * stage.speed * stage.second, 2 * stage.second


def _pedestrian(stage: Stage, slow: float) -> None:
    """A pedestrian who would let the car pass at `slow` times their speed speeds up, and does not."""
    stage.speed = min(stage.speed, stage.between(2, 8) * stage.second)
    stage.stopping = stage.stop_from(stage.speed) + stage.length
    s, meets = _meeting(stage)
    speed, lead = stage.between(1.2, 2.6) * stage.second, stage.between(0.8, 2) * stage.second

    def past(time: np.ndarray) -> np.ndarray:
        since = time - meets + lead
        return speed * (np.maximum(since, slow * since) - lead) - stage.width / 2

    _across(stage, s, past, (0.3 * stage.width,) * 2, 40)


def _laden(stage: Stage) -> None:
    """The car is 40% heavier than the planner takes it to be, on tyres that are 20% softer."""
    stage.plant = dataclasses.replace(stage.plant, model="slip", mass=1.4, stiffness=0.8)
    traffic.KINDS[stage.random.choice(["sudden", "braking", "crossing", "queue"])](stage)


def _any_traffic(stage: Stage) -> None:
    traffic.KINDS[stage.random.choice(list(traffic.KINDS))](stage)


KINDS: dict[str, Callable[[Stage], None]] = {
    "sets off": functools.partial(_setting_off, oncoming=True),
    "pulls out": functools.partial(_setting_off, oncoming=False),
    "halts": _halting,
    "turns in": _turning_in,
    "straight on": _straight_on,
    "cyclist": _cyclist,
    "neighbour": _neighbour,
    "merges": _merging,
    "hurries": functools.partial(_pedestrian, slow=0.5),
    "shuffles": functools.partial(_pedestrian, slow=0.12),
    "laden": _laden,
    "no velocities": _any_traffic,
    "swapped sides": _any_traffic,
}
_TRACKER = {"no velocities": "unrated", "swapped sides": "swapped"}
ROUND = 2 * len(KINDS) * len(VEHICLES)


def describe(seed: int) -> tuple[str, str, str]:
    """The kind and the vehicle of a case, and whether it drives behind a gate."""
    rest, vehicle = divmod(seed, len(VEHICLES))
    rest, kind = divmod(rest, len(KINDS))
    return list(KINDS)[kind], list(VEHICLES)[vehicle], ("no gate", "gate")[rest % 2]


def hazard_case(seed: int, kind: str | None = None, gated: bool | None = None) -> Scenario:
    """The case for `seed`."""
    usual, vehicle, gate = describe(seed)
    kind, stage = kind or usual, Stage(vehicle, seed, gate == "gate" if gated is None else gated)
    KINDS[kind](stage)
    case = traffic.staged(stage, f"{seed} ({kind}, {vehicle})", seed)
    flaws = dataclasses.replace(case.flaws, tracks=_TRACKER.get(kind, "sound"))
    return dataclasses.replace(case, flaws=flaws)


def _result(seed: int, overrides: dict[str, Any]) -> dict[str, Any]:
    return judged(drive_scenario(hazard_case(seed), overrides))


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Report the outcomes. Compare two runs to judge them."""
    seeds = range(given.seed, given.seed + (given.cases or 10 * ROUND))
    work = functools.partial(_result, overrides=dict(given.set))
    results = in_parallel("hazards", work, seeds, given.jobs)
    show(sheet, "Hazards", results, describe, (*KINDS, "no gate", "gate"))
    return True
