# cython: language_level=3
"""The last step of every cycle: limits the command to what the car can follow."""

import dataclasses
import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats
from rcoa_planner.plan import Command
from rcoa_planner.safety.verdict import USABLE_BRAKING
from rcoa_planner.vehicle.actuated import LAST_ACCELERATION, LAST_RATE, LAST_STEERING, PUSH, VX
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate, Model

_LEAD = 0.3  # s; how far the speed command may run ahead of a vehicle that lags it
_SPEED_UNCERTAINTY = (
    1.015  # factor on the measured speed, as a command gate may measure a higher one
)
_URGING = 1.0  # m/s per s by which the speed command grows while the motor is stalled
_PATIENCE = 0.25  # s of stall, plus the drive lag, before it starts to grow
_SETTLED = 0.6  # s at rest after which the slip ratios are zero, for a car of the reference size
_CREEPS = 0.03  # car lengths that a car at rest may roll before it is braked again
_FRONT, _REAR = 0, 1


class Limiter:
    """Limits each part of a command, and its rate."""

    def __init__(self, car: Car, model: Model) -> None:
        self._car, self._model = car, model
        self._stood = self._crept = 0.0  # s at rest, and m rolled in that time
        self._gated = bool(car.config.vehicle.max_jerk > 0)
        self._most_slip = float(car.config.vehicle.max_slip_ratio)
        self._slip_change = float(car.config.vehicle.max_slip_rate) * car.period

    def steering(self, wanted: float, state: Floats, speed: float, bias: float) -> float:
        """Return the steering command (rad) nearest to `wanted` that the limits allow.

        The limits are those in `state` at up to `speed` (m/s), with the steering's `bias`.
        """
        car, most = self._car, self._car.max_steering_angle
        angle, rate, speed = state[LAST_STEERING], state[LAST_RATE], _SPEED_UNCERTAINTY * speed
        left, right = car.most_steering(speed, bias), -car.most_steering(speed, -bias)
        fastest = car.most_steering_rate(speed, state[LAST_ACCELERATION], angle)
        change = car.max_steering_acceleration * car.period
        new = (wanted - angle) / car.period if math.isfinite(wanted) else 0.0
        new = plane.clip(new, -self._approach(most + angle), self._approach(most - angle))
        new = plane.clip(new, rate - change, rate + change)
        new = plane.clip(new, (right - angle) / car.period, (left - angle) / car.period)
        return plane.clip(angle + plane.clip(new, -fastest, fastest) * car.period, -most, most)

    def _approach(self, left: float) -> float:
        """Return the highest steering rate (rad/s) that can still stop within `left` rad."""
        braking = self._car.max_steering_acceleration
        change = braking * self._car.period
        return math.sqrt(change * change + 2 * braking * max(left, 0.0)) - change

    def acceleration(self, wanted: float, last: float, gear: int) -> float:
        """Return the allowed acceleration (m/s^2) nearest to `wanted`, given the `last` one.

        If `wanted` is not finite, the car brakes.
        """
        car, change = self._car, self._car.max_jerk * self._car.period
        wanted = wanted if math.isfinite(wanted) else -gear * car.max_deceleration(gear)
        wanted = plane.clip(wanted, last - change, last + change)
        return plane.clip(wanted, car.most_backward(gear), car.most_forward(gear))

    def _slip(self, axle: int, last: float) -> float:
        ratio = self._model.ratios[axle] if math.isfinite(self._model.ratios[axle]) else last
        ratio = plane.clip(ratio, last - self._slip_change, last + self._slip_change)
        return plane.clip(ratio, -self._most_slip, self._most_slip)

    def command(
        self, start: Estimate, steering: float, acceleration: float, gear: int, stay: bool
    ) -> Command:
        """Return the complete command, within all limits. With `stay`, its speed is zero."""
        last, period, model, actuators = start.last, self._car.period, self._model, start.actuators
        steering = self.steering(steering, start.state, start.fastest, actuators.bias)
        if start.is_first and self._car.has_lateral_limits:  # leave room for an error in `last`
            steering = (steering + float(last.steering_angle)) / 2
        asked = self.acceleration(actuators.asked(acceleration, gear), last.acceleration, gear)
        acceleration = actuators.achieved(asked, gear)
        model.load(start.state, actuators)
        model.advance(steering, acceleration, gear, period)
        # A vehicle that regulates its speed only accelerates as asked if the command runs ahead of it.
        speed = model.state[VX] + actuators.lag * (model.state[PUSH] + actuators.disturbance)
        net, lead = acceleration + actuators.disturbance, _LEAD * acceleration
        stops = gear * speed <= 0 and gear * net <= 0
        if -gear * asked > USABLE_BRAKING * self._car.max_deceleration(gear):
            net = gear * min(gear * net, gear * asked)  # a wrongly learnt slope must not soften it
        ahead = float(last.speed) + net * period - speed
        speed += plane.clip(ahead, min(lead, 0.0), max(lead, 0.0))
        if self._gated:  # a command gate applies the acceleration limits to the speed command too
            low, high = self._car.most_backward(gear), self._car.most_forward(gear)
            before = float(last.speed)
            speed = plane.clip(speed, before + low * period, before + high * period)
            stops = stops and low * period <= -before <= high * period
        stay = stay or stops
        if actuators.lag > 0 or asked != acceleration:
            self.set_ratios(start, steering, asked, gear)
        stands = stay and math.fabs(start.speed) < self._car.still_speed
        self._stood, self._crept = self._stood + period, self._crept + start.speed * period
        if not stands or start.is_first or math.fabs(self._crept) > _CREEPS * self._car.length:
            self._stood = self._crept = 0.0
        # At rest, slip ratios only follow odometry noise. A car that creeps on is braked again.
        if self._stood > _SETTLED * self._car.time_scale:
            model.ratios[_FRONT] = model.ratios[_REAR] = 0.0
        return Command(
            steering,
            (steering - last.steering_angle) / period,
            float(self._slip(_FRONT, last.slip_ratio_front)),
            float(self._slip(_REAR, last.slip_ratio_rear)),
            asked,
            float(speed) if gear * speed > 0 and not stay else 0.0,
        )

    def set_ratios(self, start: Estimate, steering: float, acceleration: float, gear: int) -> None:
        """Leave the model with the slip ratios that give `acceleration` once the lag is over."""
        self._model.load(start.state, start.actuators)
        self._model.state[PUSH] = acceleration
        self._model.advance(steering, acceleration, gear, self._car.period)

    def urged(self, command: Command, start: Estimate, stalled: float, room: float) -> Command:
        """Return `command`, with a higher speed if the motor has been `stalled` (s) for a while.

        Some motors do not turn below a minimum speed command. The speed stays low enough that the
        car covers at most `room` metres before it can be stopped again.
        """
        car, lag = self._car, start.actuators.lag
        least = min(
            _URGING * (stalled - _PATIENCE - lag), room / (car.delay + 2 * car.period + lag)
        )
        if not 0 < math.fabs(command.speed) < least:
            return command
        return dataclasses.replace(command, speed=math.copysign(least, command.speed))
