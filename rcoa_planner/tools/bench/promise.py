"""Tries to break the promise: differential evolution looks for the hardest contact."""

from __future__ import annotations

import argparse
import functools
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

from rcoa_planner.config import Config
from rcoa_planner.planner import Planner
from rcoa_planner.prediction.speeds import Speeds
from rcoa_planner.safety.promise import KEPT, Promise
from rcoa_planner.stages import Stages
from rcoa_planner.tools.bench.ambush import Ambush, Choices
from rcoa_planner.tools.bench.sheet import Sheet
from rcoa_planner.tools.parallel import in_parallel
from rcoa_planner.vehicle.car import Car

_BUS = {
    "mass": 15000, "yaw_inertia": 125e3, "cg_to_front_axle": 3.8, "cg_to_rear_axle": 2.2,
    "cg_height": 1.1, "cornering_stiffness_front": 520e3, "cornering_stiffness_rear": 1e6,
    "drive": "rear", "length": 12.0, "width": 2.5, "rear_overhang": 3.2, "base_link_to_cg": 2.2,
    "max_steering_angle": 0.7, "max_steering_rate": 0.4, "max_acceleration": 1.0,
    "max_deceleration": 4.0,
}  # fmt: skip
# The preset, its changes, and the range (m) of its tracker, which is short for the top speed.
VEHICLES: dict[str, tuple[str, dict[str, Any], float]] = {
    "sedan": ("sedan", {}, 15.0),
    "cart": ("cart", {}, 5.0),
    "bus": ("sedan", {"vehicle": _BUS, "actuator.delay": 0.2, "actuator.steering_lag": 0.2}, 20.0),
}
_SUMMED = "drives", "contacts", "breaches", "harder_at_the_side"
_POPULATION, _AT_REST = 25, 0.05  # drives; m/s


class Attack(NamedTuple):
    """One search. With `kept` false, the planner makes no promise."""

    vehicle: str
    sensor: str  # tracker or laser
    threat: str  # walker or standing
    kept: bool = True


class _Unkept:
    def __init__(self, car: Car) -> None:
        self.needed_sight = Promise(car).needed_sight

    def speeds(self, *given: Any) -> Speeds:
        return next(item for item in given if isinstance(item, Speeds))

    def breach(self, *given: Any) -> int:
        return KEPT


def attacked(
    attack: Attack, drives: int, seed: int, overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """Return what so many `drives` have found. A breach is a contact that the promise rules out."""
    preset, changes, reach = VEHICLES[attack.vehicle]
    laser, walks = attack.sensor == "laser", attack.threat == "walker"
    config = Config.load(preset, changes).replace(overrides)
    config = config.replace({"inputs.obstacles_range": 0 if laser else reach * (1 + 4 * walks)})
    if attack.kept:
        planner = Planner(config)
    else:
        planner = Planner(
            config.replace({"avoidance.hidden_speed": 0}), stages=Stages(promise=_Unkept)
        )
    impacts, sides = [], []

    def safety(genes: np.ndarray) -> float:
        outcome = Ambush(
            planner, config.speed.cruise, laser, walks, Choices(*genes.tolist())
        ).drive()
        limit = planner.car.impact_speed
        impacts.append(
            (outcome.impact / (limit if walks else _AT_REST), outcome.impact, genes.tolist())
        )
        sides.append(outcome.side_impact > limit)
        return -outcome.danger / limit

    count, random = max(min(_POPULATION, drives // 2), 5), np.random.default_rng(seed)
    differential_evolution(
        safety,
        [(0, 1)] * len(Choices._fields),
        maxiter=-(-drives // count) - 1,
        tol=0,
        atol=-1,  # it never counts as converged
        seed=seed,
        polish=False,
        init=random.random((count, len(Choices._fields))),
    )
    share, impact, genes = max(impacts)
    return attack._asdict() | {
        "drives": len(impacts),
        "contacts": sum(item[1] > _AT_REST for item in impacts),
        "breaches": sum(item[0] > 1 for item in impacts),
        "hardest": impact,
        "share_of_limit": share if walks else None,
        "harder_at_the_side": sum(sides) if walks else None,
        "choices": genes,
    }


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether no drive broke the promise, and some do with the promise switched off."""
    attacks = list(itertools.product(VEHICLES, ("tracker", "laser"), ("walker", "standing")))
    breaches = []
    for kept, title, share in ((True, "With the promise", 1), (False, "With it switched off", 10)):
        drives = -(-(given.cases or 3000) // (share * len(attacks)))
        work = functools.partial(
            attacked, drives=drives, seed=given.seed, overrides=dict(given.set)
        )
        results = in_parallel("promise", work, [Attack(*a, kept) for a in attacks], given.jobs)
        shown = [{k: v for k, v in r.items() if k not in ("kept", "choices")} for r in results]
        sheet.details(title, shown)
        total = {key: sum(r[key] or 0 for r in results) for key in _SUMMED}
        most = max(result["share_of_limit"] or 0 for result in results)
        sheet.total({"planner": title, **total, "largest_share_of_limit": most})
        breaches.append(total["breaches"])
        for result in results:
            if kept and result["breaches"]:
                sheet.note(
                    f"The hardest breach of {result['vehicle']}: {Choices(*result['choices'])}"
                )
    return breaches[0] == 0 < breaches[1]
