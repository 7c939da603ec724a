# cython: language_level=3
"""The fastest that a road may be driven when nothing is in the way."""

import math
from typing import Any

import numpy as np

from rcoa_planner.config.validation import MAX_SPEED
from rcoa_planner.numeric.arrays import Floats, floats
from rcoa_planner.road.filters import anticipate, blurred, changes
from rcoa_planner.vehicle.car import Car

# Fractions of the grip, of the steering's rate and of a hard lateral limit that bends may use. The
# rest is for corrections and evasions.
_GRIP_SHARE, _STEERING_SHARE, _BEND_SHARE = 0.9, 0.7, 0.7
# A wiggle of the path that is shorter than this many wheelbases, and than this many samples, is no
# reason to slow down, as the car will cut it.
_WIGGLE, _WIGGLE_SAMPLES = 0.6, 20.0
# A fast car also cuts the ripple that sparse points leave in a bend: wiggles of this many
# wheelbases, if it covers them in this time (s, for a car of the reference size).
_RIPPLE, _RIPPLE_TIME = 2.5, 0.35
_SPEEDS = 64  # at which the hard lateral limits are tabulated
SLOWEST = 0.05  # m/s; a lower limit that is not zero counts as this
_STRAIGHT = 1e-9  # 1/m; the least curvature, and the least change of steering angle


def bend_speeds(road: Any, car: Car) -> np.ndarray:
    """The speed (m/s) that grip and the steering's rate allow at each sample of a `Road`."""
    curvature: Floats = np.maximum(np.abs(road.curvature), _STRAIGHT)
    winding: Floats = _winding(road, car, _WIGGLE)
    lateral = min(float(car.config.speed.max_lateral_acceleration), _GRIP_SHARE * car.max_lateral)
    rate = _STEERING_SHARE * float(car.config.vehicle.max_steering_rate)
    speed = floats(len(winding))
    for sample in range(len(winding)):
        fastest = min(math.sqrt(lateral / curvature[sample]), rate / winding[sample])
        speed[sample] = max(fastest, car.creep_speed)
    if not car.has_lateral_limits:
        return np.asarray(speed)
    bends = np.asarray(curvature)
    following = _within_limits(bends, np.asarray(winding), car)
    cutting = _within_limits(bends, _winding(road, car, _RIPPLE), car)
    cuts = cutting * _RIPPLE_TIME * car.time_scale > _RIPPLE * car.wheelbase
    return np.minimum(speed, np.maximum(following, cutting * cuts))


def _winding(road: Any, car: Car, wiggle: float) -> np.ndarray:
    """Return the change of steering (rad/m), without wiggles shorter than `wiggle` wheelbases."""
    spacing, closed = float(road.spacing), bool(road.closed)
    sigma = min(wiggle * car.wheelbase / spacing, _WIGGLE_SAMPLES)
    angle = blurred(np.arctan(car.wheelbase * road.curvature), sigma, closed)
    return np.maximum(np.abs(changes(angle, closed)) / spacing, _STRAIGHT)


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
    narrow = road.left + road.right < 2 * car.half_width
    narrow &= spacing * np.arange(len(narrow)) <= road.end + road.front  # it never gets farther
    ahead: Floats = np.where(narrow, 0.0, math.inf)
    anticipate(ahead, 1.0, closed)
    reach = (float(road.front) + car.margin) / spacing + 1
    squared = floats(len(bends))
    for sample in range(len(bends)):
        if limit[sample] > 0 and ahead[sample] > reach:
            speed = min(bends[sample], max(limit[sample], SLOWEST))
            squared[sample] = speed * speed
    curvature: Floats = np.ascontiguousarray(road.curvature)
    count, grip = len(bends), car.max_lateral
    for number in range(2 * count - 1 if closed else count - 1, 0, -1):
        later, sample = number % count, (number - 1) % count
        lateral = min(squared[later] * math.fabs(curvature[later]), _GRIP_SHARE * grip)
        braking = min(car.comfort_deceleration, math.sqrt(grip * grip - lateral * lateral))
        squared[sample] = min(squared[sample], squared[later] + 2 * braking * spacing)
    return np.sqrt(squared)
