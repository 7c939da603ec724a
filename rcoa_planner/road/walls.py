# cython: language_level=3
"""Fits a stretch of road between a grid's walls."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, Vectors
from rcoa_planner.road.distance_field import DistanceField, fine_discs
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.road.road import Road
from rcoa_planner.vehicle.car import Car

_LEAST_GAP = 1e-3  # m, in place of a margin of zero
_TESTED_FROM = 0.3  # car lengths ahead of the car
_NARROWED_FROM = 1.5  # car lengths behind the car
_MOST_POSES = 1_000_000


class Walls:
    """Measures roads against a grid's distance field."""

    def __init__(self, car: Car) -> None:
        self._body = fine_discs(car)
        self._ample = max(car.margin, _LEAST_GAP)  # m; more clearance than this makes no difference

    def clearance(
        self, car: Car, field: DistanceField | None, road: Road, s: float, reach: float
    ) -> float:
        """Return the smallest clearance (m) between the grid and the body along `road`.

        The test runs from a little ahead of `s` to `reach` metres ahead.
        """
        least, step = math.inf, car.half_width / 2
        if field is None:
            return least
        frenet: Frenet = road.frenet
        position: Vectors = road.position
        tangent: Vectors = road.tangent
        first, last = min(s + _TESTED_FROM * car.length, frenet.end), min(s + reach, frenet.end)
        for pose in range(plane.index((last - first) / step + 1, _MOST_POSES)):
            at = frenet.sample_at(first + pose * step)
            gap = field.capped(self._body, position[at], frenet.gear * tangent[at], self._ample)
            least = min(least, gap)
        return least

    def narrowed(
        self, car: Car, field: DistanceField | None, road: Road, s: float, reach: float
    ) -> Road:
        """Return the open `road` with the grid's walls as edges, and slower where it is tight."""
        if field is None:
            return road
        frenet: Frenet = road.frenet
        position: Vectors = road.position
        tangent: Vectors = road.tangent
        limit: Floats = road.limit.copy()
        left: Floats = np.full(road.count, math.inf)
        right: Floats = np.full(road.count, math.inf)
        first = frenet.sample_at(s - _NARROWED_FROM * car.length)
        end = max(frenet.sample_at(s + reach), first) + 1
        most = float(max(road.left[first:end].max(), road.right[first:end].max())) + car.margin
        for at in range(first, end):
            left[at] = field.wall(position[at], 1j * tangent[at], most)
            right[at] = field.wall(position[at], -1j * tangent[at], most)
            gap = field.capped(self._body, position[at], frenet.gear * tangent[at], self._ample)
            room = max(gap / self._ample, 0.0)
            if room < 1:  # a creep with no room, and no limit at a whole margin
                tight = car.creep_speed + (car.rushing_speed - car.creep_speed) * room
                limit[at] = min(limit[at], tight / (1 - room * room))
        edges = np.minimum(road.left, left), np.minimum(road.right, right)
        shy = (
            np.minimum(road.left, np.subtract(left, car.margin / 2)),
            np.minimum(road.right, np.subtract(right, car.margin / 2)),
        )
        return road.narrowed(car, edges, shy, np.asarray(limit))
