"""The halts that were asked for: a pause, and the stops on the way."""

from __future__ import annotations

import math

from rcoa_planner.road.route import Progress
from rcoa_planner.safety import reasons
from rcoa_planner.safety.reasons import Status
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

_SETTLES = 0.7  # s in which the brakes take the last of the speed, for a car of the reference size


class Halting:
    """Says in each cycle whether the car is to stand, and ends a wait that has been served."""

    def __init__(self, car: Car) -> None:
        self._car, self.paused = car, False
        self._since = math.inf  # s, when it came to rest at a stop

    def status(self, progress: Progress, estimate: Estimate) -> Status | None:
        """Return why the car is to stand, or None."""
        car, time = self._car, estimate.time
        if abs(estimate.speed) < car.still_speed / 2 and not estimate.last.speed:
            self._since = min(self._since, time)
        settles = estimate.actuators.lag + _SETTLES * car.time_scale
        left = progress.wait - max(time - self._since - settles, -1e-9)
        if left > 0:
            return reasons.PAUSED if self.paused else reasons.at_stop(left)
        progress.wait, self._since = math.nan, math.inf
        return reasons.PAUSED if self.paused else None
