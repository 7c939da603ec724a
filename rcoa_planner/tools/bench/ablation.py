"""The planner with its additions to the printed method taken away. For measuring, never for driving."""

from __future__ import annotations

import functools
from typing import Any

from rcoa_planner.avoidance.rcoa import Bounds, rcoa_bounds
from rcoa_planner.avoidance.sides import Chooser
from rcoa_planner.config import Config
from rcoa_planner.engine import Engine
from rcoa_planner.safety.check import Checker, Fault, Verdict
from rcoa_planner.solvers.staged import UNBOUNDED

STAGES = (
    "as printed",
    "+ the pull cancelled",
    "+ the whole body, between nodes too",
    "+ waiting",
    "+ the check and the fallbacks",
)


class _NeverWaits(Chooser):
    def _wall(self, *_: Any) -> None:
        return None


class _Trusting(Checker):
    def check(self, *arguments: Any, **named: Any) -> Verdict:
        verdict = super().check(*arguments, **named)
        return verdict if verdict.fault in (Fault.NOT_FINITE, Fault.MODEL) else Verdict(Fault.NONE)


def _point_at_nodes(*arguments: Any, reach: float) -> Bounds | None:
    """The body's centre alone, against the box grown by half the body."""
    bounds = rcoa_bounds(*arguments, reach=0.0)
    if bounds is not None:
        tail, _, nose = bounds.beside.T
        tail[:] = nose[:] = -UNBOUNDED
    return bounds


@functools.lru_cache(8)
def ablated(stage: str, config: Config) -> Engine:
    """A planner with the additions up to `stage`."""
    pull, body, waiting, check = (STAGES.index(stage) > index for index in range(4))
    planner = Engine(config if pull else config.replace({"avoidance.formulation": "printed"}))
    if not body:
        planner.optimiser.bounds = _point_at_nodes
    if not waiting:
        planner.chooser = _NeverWaits
    if not check:
        planner.checker = _Trusting(planner.car, planner.predictor)
    return planner
