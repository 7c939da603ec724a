# cython: language_level=3
"""Learns the steering offset, and detects steering that does not respond."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.learnt import Learnt

# Speeds and times are those of a car of the reference size.
_MOST_TRIM, _USUAL_TRIM, _TRIM_DRIFT = 0.15, 0.04, 3e-4  # rad, as for `Learnt`
_YAW_NOISE = 0.01  # rad/s, noise of the measured yaw rate
_SAMPLE = 0.1  # s, the sample interval for which that noise holds
_GAIN_UNCERTAINTY = 0.2  # uncertainty of the steering gain, as a fraction of the steering angle
_UNDERSTEER_UNCERTAINTY = (
    0.003  # uncertainty of the understeer, in rad per m/s^2 of lateral acceleration
)
# rad of uncertainty per product of lateral and longitudinal acceleration (each in m/s^2)
_BALANCE_UNCERTAINTY = 0.004
_SETTLING = 0.4  # s that the yaw rate may take to follow the wheels
_MOST_BIAS = 0.03  # rad, limit of the bias (the short-lived part of the offset)
# s, time constant of the bias at high speed, where a small offset is both visible and harmful
_BIAS_MEMORY = 0.12
_BIAS_FADES = 0.1  # leak of the bias, so it cannot wind up on a car that ignores the commands
_TELLING_SPEED = 16.0  # m/s at which the bias is learnt at half its high-speed rate
_DEAF_TIME = 0.5  # the steering counts as unresponsive if, for this many s, its error exceeds ...
_DEAF_SHARE = 0.6  # ... this fraction of the steering angle, plus the smaller of ...
_DEAF_ANGLE = 0.03  # ... this many rad and ...
_DEAF_LATERAL = 1.0  # ... the angle that gives this lateral acceleration (m/s^2).
_COMING = 0.1  # wheels that recently closed this fraction of their error are late, not unresponsive


class Steering:
    """Estimates `offset()`, the angle (rad) of the wheels to the left of the commanded angle.

    `trim` is the lasting part, for example from a servo that is off centre. The rest, the bias,
    changes within a second. It comes from a banked road, wind, play in the linkage or a wrong
    understeer.
    """

    def __init__(self, car: Car) -> None:
        self._car, chassis = car, car.chassis
        self._response: float = (
            chassis.cornering_stiffness_front * chassis.cg_to_front_axle / chassis.yaw_inertia
        )  # yaw acceleration (rad/s^2) per rad of a steering step
        self.trim = Learnt(_MOST_TRIM, _USUAL_TRIM, _TRIM_DRIFT)
        self._bias = self._settled = self._shown = self._deaf_for = 0.0

    def offset(self, gear: int) -> float:
        """Return the total steering offset (rad), including `actuator.steering_offset`."""
        return self._car.steering_offset + self.trim.value + (self._bias if gear > 0 else 0.0)

    def is_deaf(self, lag: float) -> bool:
        """Whether the car has not been turning as commanded, if its yaw rate lags by `lag` (s)."""
        patience = _DEAF_TIME * math.sqrt(self._car.time_scale) + self._car.steering_lag
        return self._deaf_for > patience + lag

    def compare(
        self, command: float, speed: float, yaw_rate: float, push: float, elapsed: float
    ) -> None:
        """Compare the lagged steering `command` (rad) with the angle that the yaw rate implies.

        This updates `trim` and `is_deaf`. `push` is the longitudinal acceleration (m/s^2). It
        shifts the tyres' balance, so the comparison counts for less when it is large.
        """
        car = self._car
        settling = elapsed / (elapsed + _SETTLING * car.time_scale)
        self._settled += (command - self._settled) * settling
        if math.fabs(speed) < car.creep_speed / 2:
            return
        lateral = math.fabs(speed) * yaw_rate
        shown = math.atan(car.wheelbase * yaw_rate / speed) + car.understeer * lateral
        missed = shown - car.steering_gain * command - car.steering_offset
        angle, moving = math.fabs(shown - missed + self.trim.value), command - self._settled
        uncertainty = _YAW_NOISE * car.wheelbase / (car.time_scale * math.fabs(speed)) + math.fabs(
            moving
        )
        uncertainty += _GAIN_UNCERTAINTY * angle + _UNDERSTEER_UNCERTAINTY * math.fabs(lateral)
        shifted = _BALANCE_UNCERTAINTY * math.fabs(push * lateral)
        uncertainty += shifted
        self.trim.see(
            missed, uncertainty * uncertainty * _SAMPLE * car.time_scale / elapsed, elapsed
        )
        allowed = _DEAF_LATERAL * (car.wheelbase / (speed * speed) + math.fabs(car.understeer))
        allowed = min(allowed, _DEAF_ANGLE) + _DEAF_SHARE * angle
        allowed += shifted + 2 * _UNDERSTEER_UNCERTAINTY * math.fabs(lateral)
        # Wheels that are merely late or slow are on their way to the command.
        self._shown += (shown - self._shown) * settling
        missed -= self.trim.value
        coming = math.copysign(1, missed) * (self._shown - shown) > _COMING * math.fabs(missed)
        misses = math.fabs(missed) > allowed and not coming
        if math.fabs(push) > max(car.comfort_deceleration, car.max_acceleration(1)):
            return
        self._deaf_for = max(self._deaf_for + (elapsed if misses else -2 * elapsed), 0.0)

    def surprise(self, unforeseen: float, speed: float, elapsed: float) -> None:
        """Update the bias from `unforeseen`, the measured minus the predicted yaw rate (rad/s)."""
        car = self._car
        # Yaw rate (rad/s) per rad of steering.
        effect = 1 / (car.wheelbase / speed + 1 / (self._response * elapsed))
        missed = plane.clip(unforeseen / effect, -_MOST_BIAS, _MOST_BIAS)
        share = min(elapsed / (_BIAS_MEMORY * math.sqrt(car.time_scale)), 1.0)
        share *= speed**2 / (speed**2 + (_TELLING_SPEED * car.time_scale) ** 2)
        bias = self._bias + (missed - _BIAS_FADES * self._bias) * share
        self._bias = plane.clip(bias, -_MOST_BIAS, _MOST_BIAS)
