# cython: language_level=3
"""Notices a car that is carried or towed: its pose moves, while wheels that once turned do not."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.state import VehicleState

_SETTLES = 3.0  # s for which it must have kept its new place


class Carrying:
    """Call `is_set_down` with every measurement."""

    def __init__(self, car: Car) -> None:
        self._car, self._has_rolled = car, False
        self._rolled_to, self._place, self._since = 0j, 0j, 0.0

    def is_set_down(self, state: VehicleState) -> bool:
        """Whether the car rests more than its length from where its wheels last turned."""
        car, position, time = self._car, complex(state.x, state.y), float(state.time)
        if not car.rests(math.hypot(state.vx, state.vy)):
            self._has_rolled, self._rolled_to = True, position
        if plane.magnitude(position - self._place) > car.half_width:
            self._place, self._since = position, time
        moved = self._has_rolled and plane.magnitude(position - self._rolled_to) > car.length
        return moved and time - self._since > _SETTLES
