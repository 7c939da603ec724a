"""A goal's windows of place, time and velocity, translated into the speed that meets them."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from rcoa_planner.road.road import Road
from rcoa_planner.vehicle.car import Car

# Each window is aimed at from the inside: by this share of it, but by no more than these.
_INSET, _MOST_TIME, _MOST_SPEED, _MOST_DISTANCE = 0.35, 2.0, 1.5, 25.0  # s, m/s, m
_SPEEDS = np.linspace(0.25, 60, 240)  # m/s, to choose from
_PREVIEW = 0.4  # s; the speed asked for is the one that is due so much later
_LEAST_TIME = 0.3  # s that are taken to be left, so that the speed stays finite


def _inset(low: float, high: float, most: float) -> tuple[float, float]:
    step = min(_INSET * (high - low), most)
    return low + step, high - step


class Schedule:
    """`region` is where the goal is, or None if it is only a time. It knows nothing of the traffic.

    Where the goal leaves the choice, the speed is that of the start, or `speed.cruise` if higher.
    """

    def __init__(
        self, goal: Any, region: Any, road: Road, car: Car, speed: float, step: float
    ) -> None:
        self._road, self._car, self._limits = road, car, road.speed
        self._natural = max(speed, car.config.speed.cruise)
        self._times = _inset(goal.time_step.start * step, goal.time_step.end * step, _MOST_TIME)
        window = getattr(goal, "velocity", None)
        self._speeds = (0.0, np.inf)
        if window:
            self._speeds = _inset(max(window.start, 0), window.end, _MOST_SPEED)
        self._places = None  # the s of base_link while the car's centre is in the region
        centres = road.position + road.tangent * car.chassis.base_link_to_cg
        if region and (inside := shapely.contains_xy(region, centres.real, centres.imag)).any():
            first = int(inside.argmax())
            last = first + int(np.append(inside[first:], False).argmin()) - 1
            self._places = _inset(first * road.spacing, last * road.spacing, _MOST_DISTANCE)

    def speed(self, time: float, s: float, speed: float) -> float:
        """The speed (m/s) that the goal asks of a car that is at `s` on the road."""
        if self._places is None:
            return float(np.clip(self._natural, *self._speeds))
        unhurried = self._times_for(s, self._places[0], speed, np.array([self._natural]))[0]
        left = max(np.clip(time + unhurried, *self._times) - time, _LEAST_TIME)
        distance = np.clip(s + self._natural * left, *self._places) - s
        if distance <= 0:
            return self._speeds[0]
        in_time = self._times_for(s, s + distance, speed, _SPEEDS) <= left
        steady = float(_SPEEDS[in_time.argmax() if in_time.any() else -1])
        steady = min(steady, max(self._natural, speed + self._car.comfort_acceleration * left))
        if unhurried <= left:
            steady = min(steady, self._natural)
        # From the steady speed to the goal's own window, as late as is comfortable.
        low, high = self._speeds
        later = max(left - _PREVIEW, 0)
        slowest = low - self._car.comfort_acceleration * later
        return float(np.clip(steady, slowest, high + self._car.comfort_deceleration * later))

    def _times_for(self, start: float, end: float, speed: float, cruise: np.ndarray) -> np.ndarray:
        """The time (s) to `end` at each cruising speed, from `speed`, slowing for the bends."""
        car, count = self._car, 60
        step = max(end - start, 0) / count
        run = step * (np.arange(count) + 0.5)
        slowest = np.sqrt(np.maximum(speed**2 - 2 * car.comfort_deceleration * run, 0))
        # After each bend the car has to gather speed again.
        squared = np.minimum(self._limits[self._road.index(start + run)] ** 2, 1e4)
        gained = 2 * car.comfort_acceleration * run
        fastest = np.sqrt(gained + np.minimum(np.minimum.accumulate(squared - gained), speed**2))
        speeds = np.minimum(np.maximum(cruise[:, None], slowest), fastest)
        return (step / np.maximum(speeds, 1e-3)).sum(axis=1)
