"""Random traffic inside a crowd of other tracks, with some cases that end in the fallbacks."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.sim.judge import Lane
from rcoa_planner.sim.run import Step
from rcoa_planner.sim.scenario import Actor
from rcoa_planner.tools.bench.safety import drive_scenario
from rcoa_planner.tools.bench.traffic import ROUND, describe, random_case

_CELLS_A_LENGTH = 10


def _moves(actor: Actor, duration: float) -> bool:
    (first, last), _ = actor.pose(np.array([0, duration]))
    return first != last


def crowded_cycles(
    vehicle: str, tracks: int, overrides: Mapping[str, Any], on_grid: bool = False
) -> list[Step]:
    """One case of each kind that has few obstacles of its own, filled up to `tracks`.

    The crowd stands, or every third drives, beside the corridor. What appears suddenly is seen
    so late that the car has to try every fallback. With `on_grid`, all that stands is not
    tracked, but marked in a costmap.
    """
    cycles = []
    for seed in range(ROUND):
        if describe(seed)[1] != vehicle or len((case := random_case(seed)).actors) > tracks / 2:
            continue
        config = case.configure(None, overrides)
        random = np.random.default_rng(seed)
        lane, car = Lane(case.path, config), config.vehicle
        actors = [dataclasses.replace(a, seen_within=0.55 * a.seen_within) for a in case.actors]
        while len(actors) < tracks:
            aside = car.width * random.uniform(0.7, 12)
            e = lane.left[0] + aside if random.random() < 0.5 else -lane.right[0] - aside
            place, yaw = lane.pose(car.length * random.uniform(-5, 45), e)
            walks = len(actors) % 3 == 0 and aside > 4 * car.width
            velocity = walks * 0.4 * car.length * np.exp(1j * yaw)
            shape = Obstacle(
                f"crowd {len(actors)}",
                place.real,
                place.imag,
                yaw,
                car.length,
                car.width,
                velocity.real,
                velocity.imag,
            )
            actors.append(Actor(shape))
        scenario = dataclasses.replace(
            case, actors=tuple(actors), duration=min(case.duration, 3 * car.length**0.5 + 3)
        )
        if on_grid:
            actors = [dataclasses.replace(a, tracked=_moves(a, case.duration)) for a in actors]
            blank = Occupancy(np.zeros((1, 1), bool), car.length / _CELLS_A_LENGTH, 0j)
            scenario = dataclasses.replace(scenario, actors=tuple(actors), map=blank)
        cycles += drive_scenario(scenario, overrides).cycles
    return cycles
