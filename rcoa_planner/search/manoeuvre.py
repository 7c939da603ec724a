"""The search's result: how to drive, and how each obstacle is treated."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from rcoa_planner.perception.obstacle import Side
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.search.motions import Intent
from rcoa_planner.search.profile import Pass, Profile


class Manoeuvre(NamedTuple):
    """A profile, and a side for each box that is passed. Tracks are named by their index."""

    profile: Profile
    free: Profile  # the drive on an empty road
    passes: list[Pass]
    sides: dict[int, Side]  # the side for each track that affects the car
    # The track in the way, then one that keeps the car from passing it.
    held_by: tuple[int, ...] = ()
    pressed_by: int = -1  # a follower for which the car speeds up or moves over
    touching: int = -1  # a track that touches the car now
    cost: float = 0.0
    intent: Intent | None = None  # the motions, which the next cycle's search starts from
    searched_at: float = -math.inf  # s, when the beam last had its whole budget
    blind_spot: int = -1  # the one of `Scene.blind_spots` that matters next
    slowed: bool = False  # it limits the speed now


class Commitment(NamedTuple):
    """The manoeuvre that the car set out on at `time`. It carries on, unless one is clearly better."""

    time: float = -math.inf
    manoeuvre: Manoeuvre | None = None
    sides: Mapping[int, Side] = {}  # by `Track.serial`


def committed(manoeuvre: Manoeuvre, scene: Scene) -> Commitment:
    """Return the commitment to a manoeuvre that was found in `scene`."""
    sides = {scene.tracks[index].serial: side for index, side in manoeuvre.sides.items()}
    return Commitment(scene.estimate.time, manoeuvre, sides)
