# cython: language_level=3
"""The fastest that a road may be driven when nothing is in the way."""

import math
from typing import Any

import numpy as np

from rcoa_planner.config.validation import MAX_SPEED
from rcoa_planner.numeric.arrays import Floats, floats
from rcoa_planner.scene.filters import anticipate, blurred, neighbour
from rcoa_planner.vehicle.car import Car

# Fractions of the grip, of the steering's rate and of a hard lateral limit that bends may use. The
# rest is for corrections and evasions.
_GRIP_SHARE, _STEERING_SHARE, _BEND_SHARE = 0.9, 0.7, 0.7
# A wiggle of the path that is shorter than this many wheelbases, and than this many samples, is no
# reason to slow down, as the car will cut it.
_WIGGLE, _WIGGLE_SAMPLES = 0.6, 20.0
_SPEEDS = 64  # at which the hard lateral limits are tabulated
_STRAIGHT = 1e-9  # 1/m; the least curvature, and the least change of steering angle


def bend_speeds(road: Any, car: Car) -> np.ndarray:
    """The speed (m/s) that grip and the steering's rate allow at each sample of a `Road`."""
    spacing, closed = float(road.spacing), bool(road.closed)
    curvature: Floats = np.maximum(np.abs(road.curvature), _STRAIGHT)
    sigma = min(_WIGGLE * car.wheelbase / spacing, _WIGGLE_SAMPLES)
    angle: Floats = blurred(np.arctan(car.wheelbase * road.curvature), sigma, closed)
    lateral = min(float(car.config.speed.max_lateral_acceleration), _GRIP_SHARE * car.max_lateral)
    rate, count = _STEERING_SHARE * float(car.config.vehicle.max_steering_rate), len(angle)
    speed, winding = floats(count), floats(count)
    for sample in range(count):
        change = angle[neighbour(sample + 1, count, closed)]
        change -= angle[neighbour(sample - 1, count, closed)]
        winding[sample] = max(math.fabs(change) / (2 * spacing), _STRAIGHT)
        fastest = min(math.sqrt(lateral / curvature[sample]), rate / winding[sample])
        speed[sample] = max(fastest, car.creep_speed)
    if car.has_lateral_limits:
        return np.minimum(speed, _within_limits(np.asarray(curvature), np.asarray(winding), car))
    return np.asarray(speed)


def _within_limits(curvature: np.ndarray, winding: np.ndarray, car: Car) -> np.ndarray:
    """Return the speeds (m/s) that keep to the hard lateral limits. `winding` is in rad/m.

    The lateral acceleration and jerk of a bend grow with the speed, while their limits shrink.
    """
    speeds, sharpest, quickest = floats(_SPEEDS), floats(_SPEEDS), floats(_SPEEDS)
    for number in range(_SPEEDS):
        speed: float = MAX_SPEED * math.pow(car.creep_speed / MAX_SPEED, number / (_SPEEDS - 1.0))
        speeds[number] = speed
        sharpest[number] = _BEND_SHARE * car.most_lateral(speed) / (speed * speed)
        quickest[number] = _BEND_SHARE * car.most_lateral_jerk(speed) / (speed * speed * speed)
    return np.minimum(
        np.interp(curvature, sharpest, speeds), np.interp(winding / car.wheelbase, quickest, speeds)
    )


def speed_profile(road: Any, bends: Floats, car: Car) -> np.ndarray:
    """Return the speeds `bends` (m/s), capped by the road's limits, with braking distances.

    The cruising speed and the stop at the end are applied later, since they need no table.
    """
    spacing, closed = float(road.spacing), bool(road.closed)
    limit: Floats = road.limit
    # Where the corridor is narrower than the car, stop with the nose short of it.
    ahead: Floats = np.where(road.left + road.right < 2 * car.half_width, 0.0, math.inf)
    anticipate(ahead, 1.0, closed)
    reach = (float(road.front) + car.margin) / spacing + 1
    squared = floats(len(bends))
    for sample in range(len(bends)):
        if limit[sample] > 0 and ahead[sample] > reach:
            speed = min(bends[sample], max(limit[sample], 2 * car.still_speed))
            squared[sample] = speed * speed
    anticipate(squared, 2 * car.comfort_deceleration * spacing, closed)
    return np.sqrt(squared)
