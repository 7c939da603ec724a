# cython: language_level=3
"""One candidate model of how the vehicle's speed answers its commands."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import float_table, floats
from rcoa_planner.vehicle.car import Car

_MOST_DISTURBANCE = 3.0  # m/s^2, limit of the acceleration from slope and drag; a 32% slope
_USUAL_DISTURBANCE = 0.3  # m/s^2, initial standard deviation of the disturbance
_DISTURBANCE_DRIFT = 0.1  # m/s^2 per sqrt(s), random walk of the disturbance
_MOST_GAIN = 1.6  # limit of a gain (achieved / commanded acceleration), and of 1 / gain
_USUAL_GAIN = 0.2  # initial standard deviation of a gain
_GAIN_DRIFT = 0.03  # per sqrt(s), random walk of a gain
_NOISE = 0.05  # m/s, noise of the measured speed, for a car of the reference size
_SAMPLE = 0.1  # s, the sample interval for which `_NOISE` holds
_TIMING = 0.05  # s by which a change of the command may take effect early or late
_GLITCH = 8.0  # the speed's prediction error is clipped to this many times the noise
_CORRECTING = 0.2  # s, time constant with which a speed-command model follows the measured speed
_INSTANT, _MOST_LAG = 1e-3, 2.0  # s, the limits of a lag that is learnt
_MEMORY = 20.0  # s over which the predictions' errors are summed
NOISE, CORRECTING, MEMORY = _NOISE, _CORRECTING, _MEMORY
_SPEED, _DISTURBANCE, _THROTTLE, _BRAKES, _STATES = range(5)


class Response:
    """A vehicle that follows the commanded speed if it `takes_speed`, else the acceleration.

    An `uneven` speed loop has a longer lag up than down, which is learnt.
    In the second case this is a Kalman filter of `speed`, `disturbance`, and the gains `throttle` and
    `brakes`. `error` sums the squared errors of the predicted speed.
    """

    def __init__(self, car: Car, lag: float, takes_speed: bool, uneven: bool) -> None:
        self._car, self.lag, self.takes_speed, self._uneven = car, lag, takes_speed, uneven
        self._gaining = lag + _CORRECTING  # s, the lag of an uneven loop while it speeds up
        self.disturbance, self.throttle, self.brakes, self.error = 0.0, 1.0, 1.0, 0.0
        self._covariance, self._with_speed = float_table(_STATES, _STATES), floats(_STATES)
        self._covariance[_DISTURBANCE, _DISTURBANCE] = _USUAL_DISTURBANCE * _USUAL_DISTURBANCE
        for gain in range(_THROTTLE, _STATES):
            self._covariance[gain, gain] = _USUAL_GAIN * _USUAL_GAIN
        self.push = 0.0  # m/s^2, the commanded acceleration after the lag
        self.restart(0.0)

    def restart(self, speed: float) -> None:
        """Reset the model's speed to a measured one, without learning from it."""
        self._begin(speed)
        for state in range(_STATES):
            self._covariance[_SPEED, state] = self._covariance[state, _SPEED] = 0.0
        self._covariance[_SPEED, _SPEED] = _NOISE * _NOISE * self._car.scale

    def doubt_disturbance(self) -> None:
        """Learn the disturbance anew: whatever holds the car may let go at any moment."""
        self._covariance[_DISTURBANCE, _DISTURBANCE] = max(
            self._covariance[_DISTURBANCE, _DISTURBANCE], _MOST_DISTURBANCE * _MOST_DISTURBANCE
        )

    def _begin(self, speed: float) -> None:
        self.speed = speed
        self._driven = self._braked = 0.0  # m/s, the changes of speed that were commanded since
        self._jolt = 0.0  # m/s^2, the summed changes of `push` since

    def follow(self, acceleration: float, speed: float, duration: float) -> None:
        """Advance the model by `duration` (s) under a commanded acceleration and speed."""
        share = 1 - math.exp(-duration / self.lag) if self.lag > 0 else 1.0
        change = (acceleration - self.push) * share
        pushed = acceleration * duration - change * self.lag
        if pushed * speed < 0:
            self._braked += pushed
        else:
            self._driven += pushed
        self.push, self._jolt = self.push + change, self._jolt + math.fabs(change)
        if self.takes_speed:
            gear = -1 if self.speed < 0 else 1
            low, high = self._car.most_backward(gear), self._car.most_forward(gear)
            if self._uneven and (speed - self.speed) * speed > 0 and speed * self.speed >= 0:
                share = 1 - math.exp(-duration / self._gaining)
            most = _MOST_GAIN * duration  # the configured limits may be below the motor's own
            self.speed += plane.clip((speed - self.speed) * share, low * most, high * most)

    def measure(self, speed: float, elapsed: float) -> None:
        """Correct the model with a measured speed, and add the squared error to `error`."""
        if not self.takes_speed:
            self._predict(elapsed)
        most = _GLITCH * _NOISE * self._car.time_scale
        surprise = plane.clip(speed - self.speed, -most, most)
        self.error += surprise * surprise - self.error * elapsed / _MEMORY
        share = elapsed / (elapsed + _CORRECTING)
        if not self.takes_speed:
            share = self._correct(surprise, _NOISE * _NOISE * self._car.scale * _SAMPLE / elapsed)
        if self._uneven and self._driven * speed > 0:
            # In a ramp, a lag that is too long leaves the model behind by that time.
            late = surprise * self.push / (self.push * self.push + 1)
            self._gaining = plane.clip(self._gaining - share * late, self.lag + _INSTANT, _MOST_LAG)
        self._begin(speed - (1 - share) * surprise)

    def _predict(self, elapsed: float) -> None:
        """Advance the speed and the covariance. Only the speed's row and column mix the states."""
        self.speed += (
            self.disturbance * elapsed + self.throttle * self._driven + self.brakes * self._braked
        )
        for state in range(_STATES):
            self._covariance[_SPEED, state] += (
                elapsed * self._covariance[_DISTURBANCE, state]
                + self._driven * self._covariance[_THROTTLE, state]
                + self._braked * self._covariance[_BRAKES, state]
            )
        timing = _TIMING * self._jolt
        self._covariance[_SPEED, _SPEED] += (
            elapsed * self._covariance[_SPEED, _DISTURBANCE]
            + self._driven * self._covariance[_SPEED, _THROTTLE]
            + self._braked * self._covariance[_SPEED, _BRAKES]
            + timing * timing
        )
        for state in range(_DISTURBANCE, _STATES):
            self._covariance[state, _SPEED] = self._covariance[_SPEED, state]
        self._covariance[_DISTURBANCE, _DISTURBANCE] += (
            _DISTURBANCE_DRIFT * _DISTURBANCE_DRIFT * elapsed
        )
        for gain in range(_THROTTLE, _STATES):
            if self._covariance[gain, gain] < _USUAL_GAIN * _USUAL_GAIN:
                self._covariance[gain, gain] += _GAIN_DRIFT * _GAIN_DRIFT * elapsed

    def _correct(self, surprise: float, variance: float) -> float:
        """Learn from a `surprise` (m/s) measured with this `variance`. Return the speed's share."""
        total = self._covariance[_SPEED, _SPEED] + variance
        for state in range(_STATES):
            self._with_speed[state] = self._covariance[_SPEED, state]
        for row in range(_STATES):
            share = self._with_speed[row] / total
            for column in range(_STATES):
                self._covariance[row, column] -= share * self._with_speed[column]
        step, least = surprise / total, 1 / _MOST_GAIN
        self.disturbance = plane.clip(
            self.disturbance + step * self._with_speed[_DISTURBANCE],
            -_MOST_DISTURBANCE,
            _MOST_DISTURBANCE,
        )
        self.throttle += step * self._with_speed[_THROTTLE]
        self.brakes += step * self._with_speed[_BRAKES]
        self.throttle = plane.clip(self.throttle, least, _MOST_GAIN)
        self.brakes = plane.clip(self.brakes, least, _MOST_GAIN)
        return self._with_speed[_SPEED] / total
