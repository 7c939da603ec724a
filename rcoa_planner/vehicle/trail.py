"""Where the car has been, for placing what a sensor measured then. Points are x + iy."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np

from rcoa_planner.vehicle.car import Car

_KEPT = 160  # poses
_CARRIED = 0.5  # s by which the first and the last pose are extrapolated
_JUMP = 0.5  # the pose has jumped if it is off by more than this many safety margins ...
_JUMP_ANGLE = 0.025  # ... or this many rad, ...
_JUMP_SHARE = 0.3  # ... each plus this fraction of the motion since the last pose.


class Trail:
    """The poses of base_link at the last steps. The newest is `time`, `position` and `yaw`."""

    def __init__(self, car: Car) -> None:
        self._margin, self._rows, self._steady = car.margin, np.empty((4, 0)), False
        self.time, self.position, self.yaw = -math.inf, 0j, 0.0
        self._velocity, self._yaw_rate = 0j, 0.0

    def jump(
        self, time: float, position: complex, yaw: float, velocity: complex, yaw_rate: float
    ) -> tuple[complex, float]:
        """Return the shift (m) and the turn (rad) that a new pose has beyond the car's motion.

        They are zero unless the localisation has jumped. `velocity` is in the body's frame.
        """
        if (
            not 0 < (elapsed := time - self.time) < _CARRIED
        ):  # after a pause, any motion may be real
            return 0j, 0.0
        old, old_yaw = _after(self.position, self.yaw, self._velocity, self._yaw_rate, elapsed / 2)
        new, new_yaw = _after(position, yaw, velocity, yaw_rate, -elapsed / 2)
        turn, was_steady = math.remainder(new_yaw - old_yaw, math.tau), self._steady
        self._steady = (
            abs(new - old) < _JUMP * self._margin + _JUMP_SHARE * abs(velocity) * elapsed
            and abs(turn) < _JUMP_ANGLE + _JUMP_SHARE * abs(yaw_rate) * elapsed
        )
        if self._steady or not was_steady:  # two mismatches in a row mean a wrong twist
            return 0j, 0.0
        return new - old * cmath.rect(1, turn), turn

    def add(
        self, time: float, position: complex, yaw: float, velocity: complex, yaw_rate: float
    ) -> None:
        """Record a pose, in place of any that are not older. `velocity` is in the body's frame."""
        self.time, self.position, self._velocity, self._yaw_rate = (
            time,
            position,
            velocity,
            yaw_rate,
        )
        self.yaw = self.yaw + math.remainder(yaw - self.yaw, math.tau)
        end = int(self._rows[0, :-2].searchsorted(time))
        new = []
        for later in (*([] if end else [-_CARRIED]), 0.0, _CARRIED / 4, _CARRIED):
            place, heading = _after(position, self.yaw, velocity, yaw_rate, later)
            new.append((time + later, place.real, place.imag, heading))
        self._rows = np.concatenate([self._rows[:, max(end - _KEPT, 0) : end], np.array(new).T], 1)

    def covers(self, time: float) -> bool:
        """Whether the pose at `time` is known."""
        return bool(self._rows[0, 0] <= time <= self._rows[0, -1])

    def at(self, times: Any) -> tuple[Any, Any]:
        """Return the positions and the yaws, which do not wrap round, at `times`."""
        when, x, y, yaw = self._rows
        return np.interp(times, when, x + 1j * y), np.interp(times, when, yaw)


def _after(
    position: complex, yaw: float, velocity: complex, yaw_rate: float, duration: float
) -> tuple[complex, float]:
    """Return the pose `duration` seconds later, at constant speed and yaw rate."""
    turn = yaw_rate * duration
    return position + velocity * cmath.rect(duration, yaw + turn / 2), yaw + turn
