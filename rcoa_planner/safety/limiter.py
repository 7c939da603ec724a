# cython: language_level=3
"""The last step of every cycle: whatever was asked for, the command is one that the car can follow."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.plan import Command
from rcoa_planner.vehicle.actuated import VX
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate, Model

_LEAD = 0.3  # s; how far the speed command may run ahead of a vehicle that lags it
_FRONT, _REAR = 0, 1


class Limiter:
    """Limits each part of a command, and its rate."""

    def __init__(self, car: Car, model: Model) -> None:
        self._car, self._model = car, model
        self._most_slip = float(car.config.vehicle.max_slip_ratio)
        self._slip_change = float(car.config.vehicle.max_slip_rate) * car.period

    def steering(self, wanted: float, angle: float, rate: float) -> float:
        """The angle nearest to `wanted` that may follow a command of `angle` and `rate`."""
        car, most = self._car, self._car.max_steering_angle
        change = car.max_steering_acceleration * car.period
        new = (wanted - angle) / car.period if math.isfinite(wanted) else 0.0
        new = plane.clip(new, -self._approach(most + angle), self._approach(most - angle))
        new = plane.clip(new, rate - change, rate + change)
        new = plane.clip(new, -car.max_steering_rate, car.max_steering_rate)
        return plane.clip(angle + new * car.period, -most, most)

    def _approach(self, left: float) -> float:
        """The rate from which the steering can still stop at an end that is `left` rad away."""
        braking = self._car.max_steering_acceleration
        change = braking * self._car.period
        return math.sqrt(change * change + 2 * braking * max(left, 0.0)) - change

    def acceleration(self, wanted: float, last: float, gear: int) -> float:
        """The acceleration nearest to `wanted` that may follow `last`. NaN asks for the brakes."""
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
        """The whole command. With `stay` its speed is zero."""
        last, period = start.last, self._car.period
        steering = self.steering(steering, last.steering_angle, last.steering_rate)
        acceleration = self.acceleration(acceleration, last.acceleration, gear)
        self._model.load(start.state, start.bias)
        self._model.advance(steering, acceleration, gear, period)
        # A vehicle that regulates its speed only accelerates as asked if the command runs ahead of it.
        speed, lead = self._model.state[VX], _LEAD * acceleration
        ahead = float(last.speed) + acceleration * period - speed
        speed += plane.clip(ahead, min(lead, 0.0), max(lead, 0.0))
        return Command(
            steering,
            (steering - last.steering_angle) / period,
            float(self._slip(_FRONT, last.slip_ratio_front)),
            float(self._slip(_REAR, last.slip_ratio_rear)),
            acceleration,
            float(speed) if gear * speed > 0 and not stay else 0.0,
        )
