# cython: language_level=3
"""Learns the longitudinal response: slope and drag, the lag, and whether the car responds.

A vehicle follows either the commanded acceleration or the commanded speed, with some lag. There is
a candidate model for each case and lag. The one that best predicts the measured speed is used.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.vehicle.car import Car

# Candidate drive lags (s), added to `actuator.drive_lag`.
_LAGS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.55, 0.7, 0.85, 1.05, 1.3, 1.6, 2.0)
_MOST_PULL = 3.0  # m/s^2, limit of the pull (acceleration from slope and drag); a 32% slope
_USUAL_PULL = 0.3  # m/s^2, initial standard deviation of the pull
_PULL_DRIFT = 0.1  # m/s^2 per sqrt(s), random walk of the pull
_MOST_GAIN = 1.6  # limit of the gain (achieved / commanded acceleration), and of 1 / gain
_USUAL_GAIN = 0.2  # initial standard deviation of the gain
_GAIN_DRIFT = 0.03  # per sqrt(s), random walk of the gain
# Gain above 1 that is left uncorrected. A gain below 1 is safe and never corrected.
_GAIN_SLACK = 0.1
_STICKING = 0.7  # limit of the pull at rest, as a fraction of the maximum acceleration
_NOISE = 0.05  # m/s, noise of the measured speed, for a car of the reference size
_SAMPLE = 0.1  # s, the sample interval for which `_NOISE` holds
_TIMING = 0.05  # s by which a change of the command may take effect early or late
_GLITCH = 8.0  # the speed's prediction error is clipped to this many times the noise
_CORRECTING = 0.2  # s, time constant with which a speed-command model follows the measured speed
_MEMORY = 20.0  # s over which the predictions' errors are summed
# another model replaces the best if its error is below this fraction of the best's ...
_CLEARLY = 0.8
_SAMPLES = 15.0  # ... and is lower by at least this many samples' typical error
_STICKS = 0.8  # s, plus the lag; a longer failure to move off resets the models' errors
_FEWEST = 5.0  # samples needed before another model may replace the best
# The car is unresponsive if it reaches less than this fraction of the commanded speed or braking.
_DEAF_SHARE = 0.2
_STALL_TIME = 3.0  # s, plus the lag, before a car that does not move counts as stuck
_BRAKING_TIME = 1.5  # s, plus the lag, before a car that does not slow down counts as unbraked
_CLEAR_BRAKING = 0.25  # braking below this fraction of the comfortable deceleration is not checked


class _Response:
    """One candidate model.

    If it follows the acceleration command, it is a Kalman filter of `speed`, `pull` and `gain`.
    """

    def __init__(self, car: Car, lag: float, takes_speed: bool) -> None:
        self._car, self.lag, self.takes_speed = car, lag, takes_speed
        self.pull, self.gain, self.error = 0.0, 1.0, 0.0
        self._pp, self._pg, self._gg = _USUAL_PULL * _USUAL_PULL, 0.0, _USUAL_GAIN * _USUAL_GAIN
        self.push = 0.0  # m/s^2, the commanded acceleration after the lag
        self.restart(0.0)

    def restart(self, speed: float) -> None:
        """Reset the model's speed to a measured one, without learning from it."""
        self.speed, self._pushed, self._jolt = speed, 0.0, 0.0
        self._vv, self._vp, self._vg = _NOISE * _NOISE * self._car.scale, 0.0, 0.0

    def acquit(self) -> None:
        """Reset the accumulated prediction error."""
        self.error = 0.0

    def follow(self, acceleration: float, speed: float, duration: float) -> None:
        """Advance the model by `duration` (s) under a commanded acceleration and speed."""
        share = 1 - math.exp(-duration / self.lag) if self.lag > 0 else 1.0
        change = (acceleration - self.push) * share
        self._pushed += acceleration * duration - change * self.lag
        self.push, self._jolt = self.push + change, self._jolt + math.fabs(change)
        if self.takes_speed:
            gear = -1 if self.speed < 0 else 1
            low, high = self._car.most_backward(gear), self._car.most_forward(gear)
            self.speed += plane.clip((speed - self.speed) * share, low * duration, high * duration)

    def measure(self, speed: float, elapsed: float) -> None:
        """Correct the model with a measured speed, and add the squared error to `error`."""
        if not self.takes_speed:
            self._predict(elapsed)
        most = _GLITCH * _NOISE * self._car.pace
        surprise = plane.clip(speed - self.speed, -most, most)
        self.error += surprise * surprise - self.error * elapsed / _MEMORY
        share = elapsed / (elapsed + _CORRECTING)
        if not self.takes_speed:
            total = self._vv + _NOISE * _NOISE * self._car.scale * _SAMPLE / elapsed
            share, to_pull, to_gain = self._vv / total, self._vp / total, self._vg / total
            self.pull = plane.clip(self.pull + to_pull * surprise, -_MOST_PULL, _MOST_PULL)
            self.gain = plane.clip(self.gain + to_gain * surprise, 1 / _MOST_GAIN, _MOST_GAIN)
            self._pp, self._pg = self._pp - to_pull * self._vp, self._pg - to_pull * self._vg
            self._gg -= to_gain * self._vg
            self._vv, self._vp = self._vv * (1 - share), self._vp * (1 - share)
            self._vg *= 1 - share
        self.speed, self._pushed, self._jolt = speed - (1 - share) * surprise, 0.0, 0.0

    def _predict(self, elapsed: float) -> None:
        pushed, timing = self._pushed, _TIMING * self._jolt
        self.speed += self.gain * pushed + self.pull * elapsed
        vp = self._vp + elapsed * self._pp + pushed * self._pg
        vg = self._vg + elapsed * self._pg + pushed * self._gg
        self._vv += elapsed * (self._vp + vp) + pushed * (self._vg + vg) + timing * timing
        self._vp, self._vg = vp, vg
        self._pp += _PULL_DRIFT * _PULL_DRIFT * elapsed
        if self._gg < _USUAL_GAIN * _USUAL_GAIN:
            self._gg += _GAIN_DRIFT * _GAIN_DRIFT * elapsed


class Drive:
    """Estimates the drive's response, and detects a car that does not move or does not brake.

    Call `follow` for each command that has acted since the last measurement, and then `measure`.

    `pull` (m/s^2, forward) is what slope and drag add to the commanded acceleration, and `lag` (s)
    is the drive's time constant. `throttle` is above 1 if the car accelerates more than commanded.
    `stalled` is the time (s) for which the car has stood still while commanded to move.
    """

    def __init__(self, car: Car) -> None:
        self._car = car
        self._responses: list[_Response] = [
            _Response(car, car.drive_lag + more, takes_speed)
            for takes_speed in (False, True)
            for more in _LAGS
        ]
        self._best: _Response = self._responses[0]
        self.pull, self.lag, self.stalled, self.is_unbraked = 0.0, car.drive_lag, 0.0, False
        self.throttle = 1.0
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
        for index in range(len(self._responses)):
            self._responses[index].follow(acceleration, speed, duration)

    def measure(self, speed: float, elapsed: float, telling: bool) -> None:
        """Take the measured speed (m/s). Learn from it only if `telling`: fresh and trusted."""
        learns, rival = telling and not self._holding, self._best  # a holding brake is not modelled
        moves = math.fabs(speed) > self._car.still_speed
        sticks = self.stalled > _STICKS + self.lag  # a stuck car says nothing about the lag
        for index in range(len(self._responses)):
            response = self._responses[index]
            if learns:
                response.measure(speed, elapsed)
            else:
                response.restart(speed)
            if sticks:
                response.acquit()
            if response.error < rival.error:
                rival = response
        if learns and moves:
            self._samples += 1 - self._samples * elapsed / _MEMORY
            usual = rival.error / self._samples + (_NOISE / 3) ** 2 * self._car.scale
            better = min(_CLEARLY * self._best.error, self._best.error - _SAMPLES * usual)
            self._best = rival if rival.error < better and self._samples > _FEWEST else self._best
        if learns:
            self.pull, self.lag = self._best.pull / self._best.gain, self._best.lag
            # Limit the pull at rest: anything may hold the car, and the planner must keep trying.
            most = _MOST_PULL if moves else _STICKING * self._car.max_acceleration(1)
            self.throttle = max(self._best.gain - _GAIN_SLACK, 1.0)
            self.pull = plane.clip(self.pull, -most, most)
        self._holding, self._samples = False, 0.0 if sticks else self._samples
        self._watch(speed, elapsed if telling else 0.0)

    def _watch(self, speed: float, elapsed: float) -> None:
        car, told = self._car, self._told
        least = min(car.still_speed, _DEAF_SHARE * math.fabs(told))
        self._steady += (speed - self._steady) * elapsed / (elapsed + _CORRECTING)
        stands = told != 0 and math.copysign(1, told) * self._steady < least
        self.stalled = self.stalled + elapsed if stands else 0.0
        braking = -math.copysign(1, speed) * (self._best.push + self.pull)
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
