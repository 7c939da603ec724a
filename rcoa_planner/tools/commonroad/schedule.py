"""The speed that meets a goal's windows of place, time and velocity."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from rcoa_planner.scene.obstacle import Obstacle
from rcoa_planner.scene.path import ReferencePath
from rcoa_planner.scene.smoothing import arc_length, as_complex

_TOWN_SPEED = 9.0  # m/s; a car that starts more slowly speeds up to this


def _inset(low: float, high: float, most: float) -> tuple[float, float]:
    step = min(0.35 * (high - low), most)
    return low + step, high - step


class Schedule:
    """`region` is where the goal is, or None if it is only a time."""

    def __init__(
        self, goal: Any, region: Any, path: ReferencePath, speed: float, step: float
    ) -> None:
        self._natural = max(speed, _TOWN_SPEED)
        self._times = _inset(goal.time_step.start * step, goal.time_step.end * step, 2.0)
        window = getattr(goal, "velocity", None)
        self._speeds = _inset(max(window.start, 0), window.end, 1.5) if window else (0.0, 60.0)
        self._points = as_complex(path.points)
        self._along, self._at = arc_length(self._points), 0
        inside = self._along[shapely.contains_xy(region, *path.points.T)] if region else np.empty(0)
        self._places = _inset(inside[0], inside[-1], 6.0) if inside.size else None

    def speed(self, time: float, centre: complex, speed: float, obstacles: list[Obstacle]) -> float:
        """What to ask of the planner now."""
        return max(self._for_goal(time, centre, speed), self._keeping_up(time, centre, obstacles))

    def _keeping_up(self, time: float, centre: complex, obstacles: list[Obstacle]) -> float:
        """Recorded traffic does not brake for the car, so it must not be slower than what follows."""
        way = np.diff(self._points[min(self._at, len(self._points) - 2) :][:2])[0]
        least = 0.0
        times = np.arange(0.5, 2.6, 0.5)
        for item in obstacles[:12]:
            place, velocity = complex(item.x, item.y), complex(item.vx, item.vy)
            local = (centre - place) * np.exp(-1j * item.yaw)
            if (
                local.real > 0
                and abs(local.imag) < 1.7 + 0.08 * local.real
                and (velocity / way).real > 0
            ):
                travel = abs(velocity) * times
                if item.prediction is not None:
                    when, x, y, _ = item.prediction.T
                    travel = np.abs(np.interp(time + times, when, x + 1j * y) - place)
                least = max(least, ((travel - local.real + item.length / 2 + 3.8) / times).max())
        return least

    def _for_goal(self, time: float, centre: complex, speed: float) -> float:
        self._at += int(np.abs(self._points[self._at : self._at + 40] - centre).argmin())
        s, (earliest, latest) = self._along[self._at], self._times
        if self._places is None:
            return float(np.clip(self._natural, *self._speeds))
        left = max(
            np.clip(time + (self._places[0] - s) / self._natural, earliest, latest) - time, 0.5
        )
        distance = np.clip(s + self._natural * left, *self._places) - s
        final = np.clip(distance / left, *self._speeds)
        # The smoothest way to be there then at that speed, a moment from now.
        wanted = speed + min(0.8, left) * (6 * distance - left * (4 * speed + 2 * final)) / left**2
        if self._speeds[0] <= distance / left <= self._speeds[1]:
            wanted = final + 0.5 * (final - speed) * (left > 1)
        return float(max(np.clip(wanted, *self._speeds) if left < 1.2 else wanted, 0))
