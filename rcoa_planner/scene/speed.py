"""The fastest that a road may be driven when nothing is in the way."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rcoa_planner.config.validation import MAX_SPEED
from rcoa_planner.vehicle.car import Car

# Fraction of a hard lateral limit for bends; the rest is for corrections and evasions.
_BEND_SHARE = 0.7


def anticipated(table: np.ndarray, slope: float, closed: bool) -> np.ndarray:
    """Return the largest table at or below `table` that falls by at most `slope` per sample."""
    values = np.tile(table, 2) if closed else table
    ramp = slope * np.arange(len(values))
    return (np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp)[: len(table)]


def bend_speeds(road: Any, car: Car) -> np.ndarray:
    """The speed (m/s) that grip and the steering's rate allow at each sample of a `Road`."""
    config = car.config
    lateral = min(config.speed.max_lateral_acceleration, 0.9 * car.max_lateral)
    curvature = np.maximum(np.abs(road.curvature), 1e-9)
    bend = np.sqrt(lateral / curvature)
    # A short wiggle of the path is no reason to slow down, as the car will cut it.
    angle = gaussian_filter1d(
        np.arctan(car.wheelbase * road.curvature), min(0.6 * car.wheelbase / road.spacing, 20)
    )
    winding = np.abs(np.gradient(angle, road.spacing))
    steering = 0.7 * config.vehicle.max_steering_rate / np.maximum(winding, 1e-9)
    speed = np.minimum(bend, steering)
    if car.has_lateral_limits:
        # The lateral acceleration and jerk of a bend grow with the speed, while their limits
        # shrink.
        speeds = np.geomspace(car.creep_speed, MAX_SPEED, 64)
        sharpest = [_BEND_SHARE * car.most_lateral(v) / v**2 for v in speeds[::-1]]
        quickest = [_BEND_SHARE * car.most_lateral_jerk(v) / v**3 for v in speeds[::-1]]
        speed = np.minimum(speed, np.interp(curvature, sharpest, speeds[::-1]))
        speed = np.minimum(speed, np.interp(winding / car.wheelbase, quickest, speeds[::-1]))
    return np.maximum(speed, car.creep_speed)


def speed_profile(road: Any, speed: np.ndarray, car: Car) -> np.ndarray:
    """Return the bend speeds `speed` (m/s), capped by the road's limits, with braking distances.

    The cruising speed and the stop at the end are applied later, since they need no table.
    """
    speed = np.minimum(
        speed, np.where(road.limit > 0, np.maximum(road.limit, 2 * car.still_speed), 0)
    )
    # Where the corridor is narrower than the car, stop with the nose short of it.
    closed = road.left + road.right < 2 * car.half_width
    if closed.any():
        reach = (road.front + car.margin) / road.spacing + 1
        speed[anticipated(np.where(closed, 0, 2 * reach), 1.0, road.closed) <= reach] = 0
    squared = anticipated(speed**2, 2 * car.comfort_deceleration * road.spacing, road.closed)
    return np.sqrt(np.maximum(squared, 0))
