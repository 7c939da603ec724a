"""The last step of every cycle: whatever was asked for, the command is one that the car can follow."""

from __future__ import annotations

import math

import numpy as np

from rcoa_planner.plan import Command
from rcoa_planner.vehicle.actuated import STATE
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.predictor import Predictor

_VX = STATE.index("vx")
_LEAD = 0.3  # s; how far the speed command may run ahead of a vehicle that lags it


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def limited_steering(wanted: float, angle: float, rate: float, car: Car) -> float:
    """The angle nearest to `wanted` that may follow a command of `angle` and `rate`."""
    given, period = car.config.vehicle, car.period
    change, most = given.max_steering_acceleration * period, given.max_steering_angle
    new = (wanted - angle) / period if math.isfinite(wanted) else 0.0
    # Slow down in time for the end stop.
    toward_left, toward_right = (
        math.sqrt(change**2 + 2 * given.max_steering_acceleration * max(left, 0)) - change
        for left in (most - angle, most + angle)
    )
    new = _within(_within(new, -toward_right, toward_left), rate - change, rate + change)
    new = _within(new, -given.max_steering_rate, given.max_steering_rate)
    return _within(angle + new * period, -most, most)


def limited_acceleration(wanted: float, last: float, gear: int, car: Car) -> float:
    """The acceleration nearest to `wanted` that may follow `last`. NaN asks for the brakes."""
    wanted = wanted if math.isfinite(wanted) else -gear * car.max_deceleration[gear]
    change = car.max_jerk * car.period
    return _within(_within(wanted, last - change, last + change), *car.acceleration_range(gear))


def limited_command(
    steering: float,
    acceleration: float,
    gear: int,
    start: np.ndarray,
    predictor: Predictor,
    car: Car,
    stay: bool = False,
) -> Command:
    """The whole command, for the car in state `start`. With `stay` its speed is zero."""
    last, given, period = predictor.last_command, car.config.vehicle, car.period
    steering = limited_steering(steering, last.steering_angle, last.steering_rate, car)
    acceleration = limited_acceleration(acceleration, last.acceleration, gear, car)
    after, ratios = predictor.step(start, steering, acceleration, gear)
    speed = float(after[_VX])
    most = given.max_slip_ratio
    change = given.max_slip_rate * period
    front, rear = (
        _within(
            _within(ratio if math.isfinite(ratio) else before, before - change, before + change),
            -most,
            most,
        )
        for ratio, before in zip(
            ratios.tolist(), (last.slip_ratio_front, last.slip_ratio_rear), strict=True
        )
    )
    # A vehicle that regulates its speed only accelerates as asked if the command runs ahead of it.
    lead = _LEAD * acceleration
    speed += _within(last.speed + acceleration * period - speed, min(lead, 0), max(lead, 0))
    if stay or not gear * speed > 0:
        speed = 0.0
    return Command(
        steering, (steering - last.steering_angle) / period, front, rear, acceleration, speed
    )
