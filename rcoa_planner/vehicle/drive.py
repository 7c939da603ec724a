# cython: language_level=3
"""Learns the longitudinal response: slope and drag, the lag, and whether the car responds.

A vehicle follows either the commanded acceleration or the commanded speed, with some lag. There is
a candidate model for each case and lag. The one that best predicts the measured speed is used.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.response import CORRECTING, MEMORY, NOISE, Response

# Candidate drive lags (s), added to `actuator.drive_lag`.
_LAGS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.55, 0.7, 0.85, 1.05, 1.3, 1.6, 2.0)
# Brakes that are this much weaker than configured are left uncorrected. A weak throttle and strong
# brakes are never corrected.
_GAIN_SLACK = 0.1
_STICKING = 0.7  # limit of the disturbance at rest, as a fraction of the maximum acceleration
_FREED = 3.0  # periods in which a car that comes free is noticed
_LEAST_LUNGE = 0.75  # creep speeds that it may reach by then, however slowly it is to drive
_SAMPLES = 15.0  # another model replaces the best if it is better by so many samples' typical error
# The car is unresponsive if it reaches less than this fraction of the commanded speed or braking.
_DEAF_SHARE = 0.2
_STALL_TIME = 3.0  # s, plus the lag, before a car that does not move counts as stuck
_BRAKING_TIME = 1.5  # s, plus the lag, before a car that does not slow down counts as unbraked
_CLEAR_BRAKING = 0.25  # braking below this fraction of the comfortable deceleration is not checked


class Drive:
    """Estimates the drive's response, and detects a car that does not move or does not brake.

    Call `follow` for each command that has acted since the last measurement, and then `measure`.

    `disturbance` (m/s^2, forward) is what slope and drag add to the commanded acceleration, and `lag` (s)
    is the drive's time constant. `throttle` is above 1 if the car accelerates more than commanded,
    and `brakes` is below 1 if it slows down less than commanded.
    `stalled` is the time (s) for which the car has stood still while commanded to move.
    """

    def __init__(self, car: Car) -> None:
        self._car = car
        self._responses: list[Response] = [
            Response(car, car.drive_lag + more, takes_speed, False)
            for takes_speed in (False, True)
            for more in _LAGS
        ] + [Response(car, car.drive_lag + more, True, True) for more in _LAGS[:3]]
        self._best: Response = self._responses[0]
        self.disturbance, self.lag, self.stalled, self.is_unbraked = 0.0, car.drive_lag, 0.0, False
        self.throttle = self.brakes = 1.0
        self._slope = 0.0  # the disturbance when the car last moved
        self._samples, self._holding, self._told, self._steady = 0.0, True, 0.0, 0.0
        self._braked_for = self._braked_from = self._braked_by = 0.0

    def push(self) -> float:
        """The commanded acceleration (m/s^2) after the lag, at the last measurement."""
        return self._best.push

    def is_stuck(self) -> bool:
        """Whether the car has long been told to move, and has not."""
        return self.stalled > _STALL_TIME + self.lag

    def follow(self, acceleration: float, speed: float, duration: float) -> None:
        """Advance every model by `duration` (s) under a commanded acceleration and speed."""
        self._holding, self._told = self._holding or speed == 0, speed
        for response in self._responses:
            response.follow(acceleration, speed, duration)

    def measure(self, speed: float, elapsed: float, telling: bool) -> None:
        """Take the measured speed (m/s). Learn from it only if `telling`: fresh and trusted."""
        learns, rival = telling and not self._holding, self._best  # a holding brake is not modelled
        moves = math.fabs(speed) > self._car.still_speed
        for index in range(len(self._responses)):
            response = self._responses[index]
            if self.stalled > self.lag + _FREED * self._car.period:
                response.doubt_disturbance()
            if learns:
                response.measure(speed, elapsed)
            else:
                response.restart(speed)
            if response.error < rival.error:
                rival = response
        if learns and moves:
            self._samples += 1 - self._samples * elapsed / MEMORY
            usual = rival.error / self._samples + (NOISE / 3) ** 2 * self._car.scale
            self._best = rival if rival.error < self._best.error - _SAMPLES * usual else self._best
        if learns:
            self._adopt(self._best, moves)
        self._holding = False
        self._watch(speed, elapsed if telling else 0.0)

    def _adopt(self, best: Response, moves: bool) -> None:
        """Set `lag`, the gains and `disturbance` from the `best` model."""
        self.lag = best.lag
        self.throttle = max(best.throttle, 1.0)
        # Too little braking is not safe, so the correction is complete at twice the slack.
        weakness = 1 - best.brakes
        self.brakes = 1 - plane.clip(2 * (weakness - _GAIN_SLACK), 0.0, max(weakness, 0.0))
        if moves:
            self.disturbance = self._slope = best.disturbance
            return
        # Anything may hold the car. It pushes harder, but not so hard that it is too fast once free.
        car = self._car
        unnoticed = car.delay + _FREED * car.period + self.lag
        most = max(math.fabs(self._told), _LEAST_LUNGE * car.creep_speed) / unnoticed
        most -= math.copysign(1, self._told) * (best.push + self.disturbance)
        most = plane.clip(most, 0.0, _STICKING * car.max_acceleration(1))
        self.disturbance = plane.clip(best.disturbance, self._slope - most, self._slope + most)

    def _watch(self, speed: float, elapsed: float) -> None:
        car, told = self._car, self._told
        least = min(car.still_speed, _DEAF_SHARE * math.fabs(told))
        self._steady += (speed - self._steady) * elapsed / (elapsed + CORRECTING)
        stands = told != 0 and math.copysign(1, told) * self._steady < least
        self.stalled = self.stalled + elapsed if stands else 0.0
        braking = -math.copysign(1, speed) * (self._best.push + self.disturbance)
        if car.rests(speed) or braking < _CLEAR_BRAKING * car.comfort_deceleration:
            self._braked_for, self.is_unbraked = 0.0, False
            return
        if self._braked_for == 0:
            self._braked_from, self._braked_by = math.fabs(speed), 0.0
        self._braked_for += elapsed
        self._braked_by += braking * elapsed
        if self._braked_for > _BRAKING_TIME + self.lag:
            self.is_unbraked = self._braked_from - math.fabs(speed) < _DEAF_SHARE * self._braked_by
            self._braked_for = 0.0
