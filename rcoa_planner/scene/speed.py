"""The fastest that a road may be driven when nothing is in the way."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rcoa_planner.scene.road import Road
from rcoa_planner.vehicle.car import Car


def speed_profile(road: Road, car: Car) -> np.ndarray:
    """The speed (m/s) at each sample, from bends, steering rate and limits, braked for in time.

    The cruising speed and the stop at the end are applied later, since they need no table.
    """
    config = car.config
    lateral = min(config.speed.max_lateral_acceleration, 0.9 * car.max_lateral)
    bend = np.sqrt(lateral / np.maximum(np.abs(road.curvature), 1e-9))
    # A short wiggle of the path is no reason to slow down, as the car will cut it.
    angle = gaussian_filter1d(
        np.arctan(car.wheelbase * road.curvature), min(0.6 * car.wheelbase / road.spacing, 20)
    )
    winding = np.abs(np.gradient(angle, road.spacing))
    steering = 0.7 * config.vehicle.max_steering_rate / np.maximum(winding, 1e-9)
    speed = np.maximum(np.minimum(bend, steering), car.creep_speed)
    speed = np.minimum(
        speed, np.where(road.limit > 0, np.maximum(road.limit, 2 * car.still_speed), 0)
    )
    # Where the corridor is narrower than the car, stop with the nose short of it.
    closed = road.left + road.right < 2 * car.half_width
    if closed.any():
        reach = (road.front + car.margin) / road.spacing + 1
        speed[road.anticipated(np.where(closed, 0, 2 * reach), 1.0) <= reach] = 0
    squared = road.anticipated(speed**2, 2 * car.comfort_deceleration * road.spacing)
    return np.sqrt(np.maximum(squared, 0))
