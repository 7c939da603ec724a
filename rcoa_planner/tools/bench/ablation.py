"""The planner with its additions to the printed method taken away. For measuring, never for driving."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

from rcoa_planner.avoidance.rcoa import Bounds, rcoa_bounds
from rcoa_planner.config import Config
from rcoa_planner.engine import Engine
from rcoa_planner.safety.check import Checker, Fault, Verdict
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.search.search import Search
from rcoa_planner.solvers.staged import UNBOUNDED

STAGES = (
    "as printed",
    "+ the pull cancelled",
    "+ the whole body, between nodes too",
    "+ the search's speeds and offsets",
    "+ the check and the fallbacks",
)


class _SidesOnly(Search):
    def choose(self) -> Manoeuvre:
        found = super().choose()
        profile = found.profile._replace(speed=self.free.speed, aim=self.free.aim)
        return dataclasses.replace(found, profile=profile, limit=None)


class _Trusting(Checker):
    def check(self, *arguments: Any, **named: Any) -> Verdict:
        verdict = super().check(*arguments, **named)
        return verdict if verdict.fault in (Fault.NOT_FINITE, Fault.MODEL) else Verdict(Fault.NONE)


def _point_at_nodes(*arguments: Any, hard: bool, reach: float) -> Bounds | None:
    """The body's centre alone, against the box grown by half the body."""
    bounds = rcoa_bounds(*arguments, hard=hard, reach=0.0)
    if bounds is not None:
        tail, _, nose = bounds.beside.T
        tail[:] = nose[:] = -UNBOUNDED
    return bounds


@functools.lru_cache(8)
def ablated(stage: str, config: Config) -> Engine:
    """A planner with the additions up to `stage`."""
    pull, body, profile, check = (STAGES.index(stage) > index for index in range(4))
    planner = Engine(config if pull else config.replace({"avoidance.formulation": "printed"}))
    if not body:
        planner.optimiser.bounds = _point_at_nodes
    if not profile:
        planner.search = _SidesOnly(planner.car)
    if not check:
        planner.checker = _Trusting(planner.car, planner.predictor)
    return planner
