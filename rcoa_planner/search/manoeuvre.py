"""What the search hands on: a way to drive, and what it means for each obstacle."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.scene.obstacle import Side


class Profile(NamedTuple):
    """The car's motion in path coordinates: at the optimiser's nodes, and on past its horizon."""

    times: np.ndarray
    s: np.ndarray
    e: np.ndarray
    speed: np.ndarray
    heading_error: np.ndarray
    curvature: np.ndarray  # of the car's own course, in the direction of travel
    aim: np.ndarray  # the offset to track: zero, unless the car is to be off the path

    def stopping(self, deceleration: float) -> tuple[np.ndarray, np.ndarray]:
        """s and the speed in a stop from the start, at constant `deceleration` (m/s^2)."""
        speed = np.maximum(self.speed[0] - deceleration * self.times, 0)
        return self.s[0] + (self.speed[0] ** 2 - speed**2) / (2 * deceleration), speed

    def braking(self, deceleration: float) -> Profile:
        """The same line, with such a stop."""
        s, speed = self.stopping(deceleration)
        e, heading_error, curvature, aim = (
            np.interp(s, self.s, values)
            for values in (self.e, self.heading_error, self.curvature, self.aim)
        )
        return Profile(self.times, s, e, speed, heading_error, curvature, aim)


class Passes(NamedTuple):
    """The boxes that the car comes alongside. On the road, vectors are s + ie."""

    track: np.ndarray
    on_left: np.ndarray  # whether the car passes on the box's left
    edge: np.ndarray  # m, the farthest that it reaches toward that side while they are alongside
    speed: np.ndarray  # m/s, the car's own as they meet
    speed_s: np.ndarray  # m/s, the box's then
    at: np.ndarray  # these three have a column for each node
    extent: np.ndarray  # half its size
    velocity: np.ndarray


@dataclass(frozen=True)
class Manoeuvre:
    """A profile, a side for each box that is passed, and how far the car may get by each time."""

    profile: Profile
    passes: Passes | None = None
    limit: np.ndarray | None = None  # the farthest s of base_link, behind what is in the way
    sides: dict[int, Side] = field(default_factory=dict)  # by track, where it matters to the car
    held_by: tuple[int, ...] = ()  # the track in the way; then one that keeps the car from passing
    pressed_by: int = -1  # a follower for which the car speeds up or moves over
    cost: float = 0.0
    intent: Any = None  # for the search to carry on with
