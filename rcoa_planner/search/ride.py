# cython: language_level=3
"""The terms of the search's cost that need no obstacle: delay, comfort, and keeping to the road.

Each term is one method, which returns a cost per second for the step from `before` to `after`.
"""

import math

from rcoa_planner.search.motions import Motions, State
from rcoa_planner.search.weights import Weights
from rcoa_planner.vehicle.car import Car

# Speeds and times are those of a car of the reference size.
_CALM_SWERVE = 2.0  # m/s^2, beyond the road's own
# Cap (s) on the restart cost. More would reward the car for dropping back for a run-up that it
# never takes.
_MOST_RESTART = 2.0


class Ride:
    """The terms for one cycle, from `start`. Comfort counts by the factor `gentleness`."""

    def __init__(self, car: Car, weights: Weights, motions: Motions, start: State) -> None:
        self._weights, self._motions = weights, motions
        self._time_scale, self._creep = car.time_scale, car.creep_speed
        self._half_width, self._margin, self._front = car.half_width, car.margin, motions.road.front
        self._back, self._outside = motions.road.back, 0.0
        self._outside = max(self._excess(start), 0.0)
        # A speed weight above 1 outweighs comfort and the offset, but never harm.
        self._haste = max(float(car.config.weights.speed), 1.0)
        self.gentleness = 1 / self._haste

    def pacing(self, before: State, after: State) -> float:
        """The sum of the terms that the speeds alone decide."""
        return self.delay(before, after) + self.speeding(after) + self.surging(after)

    def total(self, before: State, after: State) -> float:
        """The sum of all terms."""
        cost = self.pacing(before, after) + self.offset(after) + self.swerving(before, after)
        return cost + self.edges(after) + self.oncoming(after)

    def delay(self, before: State, after: State) -> float:
        """The fraction of the wanted speed that is lost."""
        return self._weights.delay * (before.lag + after.lag) / 2

    def speeding(self, state: State) -> float:
        """max(v - cruise, 0) / cruise."""
        cruise = self._motions.cruise
        return self._weights.speeding * max(state.speed - cruise, 0.0) / max(cruise, self._creep)

    def offset(self, state: State) -> float:
        """|e| and |target|, in half widths."""
        cost = self._weights.offset * math.fabs(state.e) + self._weights.target * math.fabs(
            state.target
        )
        return cost / (self._half_width * self._haste)

    def surging(self, state: State) -> float:
        """The squares of the acceleration and the jerk, and of braking beyond comfort; and exertion."""
        usual, calm = self._motions.comfort_acceleration, self._motions.comfort_deceleration
        along, jerk = state.acceleration / calm, state.jerk * self._time_scale / calm
        exertion = max(state.acceleration - usual, 0.0) / (self._motions.strongest - usual)
        harsh = 0.0 if self._motions.urgent else max(-along - 1, 0.0)
        lengthwise = (
            self._weights.braking * along * along
            + self._weights.harshness * harsh * harsh
            + self._weights.jerk * jerk * jerk
            + self._weights.exertion * exertion
        )
        return self.gentleness * lengthwise

    def swerving(self, before: State, state: State) -> float:
        """The squares of the lateral acceleration and jerk, beyond the road's own."""
        across = state.swerve * before.speed * state.speed / _CALM_SWERVE
        winding = (state.swerve - before.swerve) * before.speed * state.speed / _CALM_SWERVE
        winding *= self._time_scale / state.step
        return self.gentleness * (
            self._weights.swerving * across * across + self._weights.winding * winding * winding
        )

    def edges(self, state: State) -> float:
        """The square of coming within half a margin of an edge, and the distance beyond it."""
        excess = self._excess(state)
        if excess <= 0:
            return 0.0
        near = min(excess / (self._margin / 2 + 1e-9), 1.0)
        return (
            self._weights.edge * near * near
            + self._weights.off_road * max(excess - self._margin / 2, 0.0) / self._half_width
        )

    def oncoming(self, state: State) -> float:
        """The share of the speed that is too much for a lane in which unseen traffic may come."""
        out = math.fabs(state.e) - self._half_width - self._margin
        most = self._motions.left_lane if state.e > 0 else self._motions.right_lane
        if out <= 0 or state.speed <= most:
            return 0.0
        return (
            self._weights.oncoming * min(2 * out / self._half_width, 1.0) * (1 - most / state.speed)
        )

    def _excess(self, state: State) -> float:
        """Return how far (m) the body is beyond its room in the corridor.

        An excess that the car would also have on the path, or that it has now, does not count.
        """
        keep = self._half_width + self._margin / 2
        swing = -state.bend * self._front * self._front / 2  # the nose swings out of the bend
        nose = state.e + self._front * state.heading.imag + swing
        tail = state.e + self._back * state.heading.imag
        left = max(nose, tail) - max(state.left - keep, min(swing, state.left))
        right = min(keep - state.right, max(swing, -state.right)) - min(nose, tail)
        return max(left, right) - self._outside

    def restart(self, state: State) -> float:
        """Return the time (s) that is lost in getting up to speed again."""
        from_rest = min(
            state.limit / (2 * self._motions.comfort_acceleration), _MOST_RESTART * self._time_scale
        )
        return self._weights.delay * state.lag * state.lag * from_rest / self._haste
