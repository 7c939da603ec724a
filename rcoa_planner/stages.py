"""Which search, optimiser and check a `Planner` is built from. Internal."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from rcoa_planner.config import Config
from rcoa_planner.mpc.optimiser import Optimiser
from rcoa_planner.mpc.published import Approaching, PublishedOptimiser
from rcoa_planner.safety.check import Checker
from rcoa_planner.safety.promise import Promise
from rcoa_planner.safety.verdict import point_standard, whole_body_standard
from rcoa_planner.search.search import Search
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Model


class Stages(NamedTuple):
    """How to make each stage. The ablations replace some."""

    search: Callable[[Car], Search] = Search
    optimiser: Callable[[Car, Deadline | None], Any] = Optimiser
    checker: Callable[[Car, Model], Any] = lambda car, model: Checker(
        car, model, whole_body_standard(car)
    )
    learns_drive: bool = True
    promise: Callable[[Car], Any] = Promise


def stages_for(config: Config) -> Stages:
    """Return the product's stages, or with `avoidance.as_published` the paper's controller."""
    if not config.avoidance.as_published:
        return Stages()
    return Stages(
        Approaching,
        PublishedOptimiser,
        lambda car, model: Checker(car, model, point_standard(car)),
        False,
    )
