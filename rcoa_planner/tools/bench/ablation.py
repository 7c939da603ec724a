"""The planner with its additions to the printed method taken away. For measuring, never for driving."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.engine import Engine
from rcoa_planner.mpc.optimiser import Optimiser, Outcome
from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.safety.check import Checker
from rcoa_planner.safety.verdict import Fault, Verdict
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.search.profile import Profile
from rcoa_planner.search.search import Search

WHOLE, _WITHHELD = "+ the check and the fallbacks", "all, but with RCOA's bounds withheld"
STAGES = (
    "as printed",
    "+ the pull cancelled",
    "+ the whole body, between nodes too",
    "+ the search's speeds and offsets",
    WHOLE,
    _WITHHELD,
)


class _SidesOnly(Search):
    def choose(self, scene: Scene) -> Manoeuvre:
        found = super().choose(scene)
        profile = Profile(found.profile.times)
        for name in ("s", "e", "heading_error", "curvature", "speed", "aim"):
            source = found.free if name in ("speed", "aim") else found.profile
            np.asarray(getattr(profile, name))[:] = getattr(source, name)
        return found._replace(profile=profile)


class _Unbounded(Optimiser):
    """Tracks the search's line and speeds, and knows nothing of the boxes that are passed."""

    def solve(
        self, scene: Scene, manoeuvre: Manoeuvre, guess: StateTrajectory, hard: bool
    ) -> Outcome:
        return super().solve(scene, manoeuvre._replace(passes=[]), guess, hard)


class _Trusting:
    def __init__(self, checker: Checker) -> None:
        self._checker = checker

    def check(self, *arguments: Any) -> Verdict:
        verdict = self._checker.check(*arguments)
        return verdict if verdict.fault in (Fault.NOT_FINITE, Fault.MODEL) else Verdict(Fault.NONE)


@functools.lru_cache(8)
def ablated(stage: str, config: Config) -> Engine:
    """A planner with the additions up to `stage`."""
    pull, body, profile, check = (STAGES.index(stage) > index for index in range(4))
    planner = Engine(config if pull else config.replace({"avoidance.formulation": "printed"}))
    fallbacks: Any = planner.fallbacks
    if not body:
        fallbacks.optimiser = Optimiser(planner.car, None, whole_body=False)
    if stage == _WITHHELD:
        fallbacks.optimiser = _Unbounded(planner.car, None)
    if not profile:
        planner.search = _SidesOnly(planner.car)
    if not check:
        fallbacks.checker = _Trusting(fallbacks.checker)
    return planner
