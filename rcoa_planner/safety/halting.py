"""The halts that were asked for: a pause, and the stops on the way."""

from __future__ import annotations

import math

from rcoa_planner.road.route import Progress
from rcoa_planner.road.stops import SAME
from rcoa_planner.safety import reasons
from rcoa_planner.safety.reasons import Status
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

# s in which the brakes take the last of the speed, for a car of the reference size
_SETTLES = 0.7
_NOWHERE = complex(math.inf)


class Halting:
    """Says in each cycle whether the car is to stand.

    A stop is known by its place, so that a new path or a reset neither skips it nor repeats it.
    """

    def __init__(self, car: Car) -> None:
        self._car, self.paused, self._time = car, False, -math.inf
        self._stop, self._is_served = _NOWHERE, False  # the last one that the car came to
        self._since = math.inf  # s, when it came to rest there

    def resume(self) -> None:
        """End a pause, and the wait at a stop that has been announced."""
        self.paused, self._is_served = False, True

    def is_due(self, progress: Progress) -> bool:
        """Whether the car is at a stop that it has not served."""
        return progress.wait >= 0 and not (self._is_served and self._is_last(progress.stop))

    def _is_last(self, stop: complex) -> bool:
        return abs(stop - self._stop) < SAME * self._car.wheelbase

    def status(self, progress: Progress, estimate: Estimate) -> Status | None:
        """Return why the car is to stand, or None."""
        car, time, wait = self._car, estimate.time, progress.wait
        has_left = not wait >= 0 and abs(estimate.position - self._stop) > car.length
        if has_left or time < self._time:
            self._stop = _NOWHERE
        self._time = time
        if self.paused or not self.is_due(progress):
            return reasons.PAUSED if self.paused else None
        if not self._is_last(progress.stop):
            self._is_served, self._since = False, math.inf
        self._stop = progress.stop
        if abs(estimate.speed) < car.still_speed / 2 and not estimate.last.speed:
            self._since = min(self._since, time)
        stood = time - self._since - estimate.actuators.lag - _SETTLES * car.time_scale
        self._is_served = stood >= wait
        return None if self._is_served else reasons.at_stop(wait - max(stood, 0))
