"""The search's choice and some simple alternatives, with their costs, for display."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcoa_planner.prediction.scene import Scene
from rcoa_planner.search.cost import TERMS
from rcoa_planner.search.motions import Intent
from rcoa_planner.search.polish import Polisher
from rcoa_planner.search.reading import Reader

_EVERY = 3  # one in this many points of a profile is shown


class Weighed(NamedTuple):
    """A manoeuvre and its cost, in seconds of delay."""

    name: str
    line: np.ndarray  # x + iy of base_link
    costs: dict[str, float]  # by term
    obstacle: str  # the id of the obstacle that costs most, or ""


def weighed(name: str, intent: Intent, scene: Scene, polisher: Polisher, reader: Reader) -> Weighed:
    """Return the line and the costs of `intent`. `scene` must be the search's latest scene."""
    parts, profile = np.zeros(len(TERMS)), reader.profile(intent, polisher.states[0])
    polisher.split(intent, parts)
    places = list(zip(profile.s, profile.e, strict=True))
    line = np.array(
        [scene.local_route.road.place(*at)[0] for at in [*places[:-1:_EVERY], places[-1]]]
    )
    track = polisher.blame(intent, False)
    track = track if track >= 0 else polisher.blame(intent, True)
    costs = dict(zip(TERMS, parts.tolist(), strict=True))
    return Weighed(name, line, costs, scene.tracks[track].id if track >= 0 else "")
