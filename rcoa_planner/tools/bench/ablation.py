"""The planner with its additions to the printed method taken away. For measuring, never for driving."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.mpc.optimiser import Optimiser, Outcome
from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.planner import Planner
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.safety.verdict import Fault, Verdict
from rcoa_planner.search.manoeuvre import Commitment, Manoeuvre
from rcoa_planner.search.profile import Profile
from rcoa_planner.search.search import Search
from rcoa_planner.stages import Stages
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Model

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
    def choose(self, scene: Scene, commitment: Commitment) -> Manoeuvre:
        found = super().choose(scene, commitment)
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
    def __init__(self, car: Car, model: Model) -> None:
        self._checker = Stages().checker(car, model)

    def check(self, *arguments: Any) -> Verdict:
        verdict = self._checker.check(*arguments)
        return verdict if verdict.fault in (Fault.NOT_FINITE, Fault.MODEL) else Verdict(Fault.NONE)


@functools.lru_cache(8)
def ablated(stage: str, config: Config) -> Planner:
    """A planner with the additions up to `stage`."""
    pull, body, profile, check = (STAGES.index(stage) > index for index in range(4))
    stages = Stages()
    if not body:
        stages = stages._replace(optimiser=functools.partial(Optimiser, whole_body=False))
    if stage == _WITHHELD:
        stages = stages._replace(optimiser=_Unbounded)
    if not profile:
        stages = stages._replace(search=_SidesOnly)
    if not check:
        stages = stages._replace(checker=_Trusting)
    return Planner(
        config if pull else config.replace({"avoidance.formulation": "printed"}), stages=stages
    )
