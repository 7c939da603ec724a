"""All that one cycle knows before it plans."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rcoa_planner.ocp.course import Course
from rcoa_planner.perception.forecast import Forecast
from rcoa_planner.scene.grid import Field
from rcoa_planner.scene.road import Place, Projection, Road


@dataclass(frozen=True)
class Situation:
    """The car and its surroundings at the moment when this cycle's command will take effect."""

    start: np.ndarray  # the model's state
    model: np.ndarray  # the model's parameters
    place: Place
    road: Road
    cruise: float  # m/s
    forecast: Forecast
    field: Field | None = None

    def project(self, course: Course, points: np.ndarray) -> Projection:
        """Path coordinates, node by node, of `points` of the body (forward + i left of base_link)."""
        position = course.position
        s = np.empty(len(position))
        s[0] = self.place.s
        np.abs(position[1:] - position[:-1], out=s[1:])
        guess = s.cumsum()[:, None] + self.road.gear * points.real
        # Beside a straight road the guess is nearly right; in a tight bend it takes more passes.
        passes = (
            2
            if abs(self.place.heading_error) < 0.15 and self.road.sharpest * s[1:].sum() < 0.3
            else 3
        )
        return self.road.project(
            position[:, None] + course.heading[:, None] * points, guess, passes
        )
