"""The search's choice and some simple alternatives, with their costs, for display."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcoa_planner.prediction.scene import Scene
from rcoa_planner.search.cost import Cost
from rcoa_planner.search.motions import Intent, Motions, State
from rcoa_planner.search.polish import Polisher
from rcoa_planner.search.reading import Reader
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.search.weights import GROUPS, Weights
from rcoa_planner.vehicle.car import Car

_EVERY = 3  # one in this many points of a profile is shown


class Weighed(NamedTuple):
    """A manoeuvre and its cost, in seconds of delay."""

    name: str
    line: np.ndarray  # x + iy of base_link
    costs: dict[str, float]  # by group of terms
    obstacle: str  # the id of the obstacle that costs most, or ""


class Scales:
    """Costs manoeuvres once for each group of terms, with the others switched off."""

    def __init__(self, car: Car, motions: Motions, traffic: Traffic, segment: float) -> None:
        self._reader = Reader(car, motions, traffic)
        self._costs = [Cost(car, Weights(*only), motions, traffic) for only in np.eye(len(GROUPS))]
        self._polishers = [Polisher(car, motions, cost, traffic, segment) for cost in self._costs]

    def weigh(self, intents: dict[str, Intent], scene: Scene, start: State) -> list[Weighed]:
        """Return the line and the costs of each. `scene` must be the search's latest scene."""
        for cost, polisher in zip(self._costs, self._polishers, strict=True):
            cost.prepare(start)
            polisher.states[0].take(start)
        return [self._weighed(name, intent, scene, start) for name, intent in intents.items()]

    def _weighed(self, name: str, intent: Intent, scene: Scene, start: State) -> Weighed:
        profile, by_group = (
            self._reader.profile(intent, start),
            dict(zip(GROUPS, self._polishers, strict=True)),
        )
        places = list(zip(profile.s, profile.e, strict=True))
        line = np.array([scene.road.point(*at) for at in [*places[:-1:_EVERY], places[-1]]])
        blamed = (by_group["obstacles"].blame(intent, followers) for followers in (False, True))
        obstacle = next((scene.tracks[track].id for track in blamed if track >= 0), "")
        costs = {group: polisher.cost_of(intent) for group, polisher in by_group.items()}
        return Weighed(name, line, costs, obstacle)
