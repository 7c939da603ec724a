"""A smooth stretch of path in one gear, with its corridor: the frame of path coordinates.

s runs along the direction of travel and e points to its left. Points are complex, x + iy.
"""

from __future__ import annotations

import cmath
import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcoa_planner.road.filters import tapered
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.road.smoothing import Curve, arc_length, smooth
from rcoa_planner.road.speed import bend_speeds, speed_profile
from rcoa_planner.vehicle.car import Car

_NARROWING = 0.4  # the steepest that the room for planning narrows, in m per m of road


class Place(NamedTuple):
    """Where base_link is on a road, and how it moves, in that road's direction of travel."""

    position: complex
    s: float
    e: float
    heading_error: float
    speed: float  # negative when rolling against the gear


class Road:
    """A road as tables of evenly spaced samples, which `frenet` reads.

    An open road runs on straight past `start` and `end`. `left` and `right` are the distances (m)
    to the corridor's edges. `room_left` and `room_right` are smoother distances within those edges,
    and plans stay within them.
    """

    def __init__(
        self,
        car: Car,
        curve: Curve,
        left: np.ndarray,
        right: np.ndarray,
        limit: np.ndarray,
        closed: bool = False,
        gear: int = 1,
    ) -> None:
        self.closed, self.gear = closed, gear
        self.front, self.back = (car.nose, car.tail) if gear > 0 else (-car.tail, -car.nose)
        position, tangent, curvature = curve.position, curve.tangent, curve.curvature
        self.spacing = spacing = float(curve.spacing)  # arithmetic on NumPy scalars is slow
        self.start, self.end = 0.0, math.inf
        self.length = spacing * (len(position) - (not closed))
        if not closed:
            pad = min(math.ceil(3 * car.length / spacing), 2000)
            run = spacing * np.arange(1, pad + 1)
            before, after = position[0] - tangent[0] * run[::-1], position[-1] + tangent[-1] * run
            position = np.concatenate([before, position, after])
            curvature = np.concatenate([np.zeros(pad), curvature, np.zeros(pad)])
            index = np.minimum(np.maximum(np.arange(-pad, len(tangent) + pad), 0), len(tangent) - 1)
            tangent, left, right, limit = tangent[index], left[index], right[index], limit[index]
            self.start, self.end = pad * spacing, pad * spacing + self.length
        self.count, self.source = len(position), curve.source
        self.position = position
        self.tangent = tangent
        self.curvature = curvature
        self._bends = bend_speeds(self, car)
        self._finish(car, (left, right), (left, right), limit)

    def _finish(
        self, car: Car, edges: Sequence[np.ndarray], shy: Sequence[np.ndarray], limit: np.ndarray
    ) -> None:
        (self.left, self.right), self.limit, self._shy = edges, limit, shy
        slope = _NARROWING * self.spacing
        self.room_left, self.room_right = (tapered(edge, slope, self.closed) for edge in shy)
        self.speed = speed_profile(self, self._bends, car)
        self.frenet = Frenet(self)

    def narrowed(
        self, car: Car, edges: Sequence[np.ndarray], shy: Sequence[np.ndarray], limit: np.ndarray
    ) -> Road:
        """Return a copy with other `edges` and speed limits. Its room also stays within `shy`."""
        road = copy.copy(self)
        road._finish(car, edges, shy, limit)
        return road

    def tuned(self, car: Car) -> Road:
        """Return a copy with its speeds recomputed for `car`."""
        road = copy.copy(self)
        road._bends = bend_speeds(self, car)
        return road.narrowed(car, (self.left, self.right), self._shy, self.limit)

    @classmethod
    def smoothed(
        cls,
        car: Car,
        points: np.ndarray,
        tables: Sequence[np.ndarray],
        closed: bool,
        gear: int,
        ends: tuple[complex, complex] | None,
    ) -> Road:
        """Build a road by smoothing the polyline `points`.

        `tables` holds the left edge (m), the right edge (m) and the speed limit (m/s) at each
        point.
        """
        curve = smooth(points, closed, car, ends)
        along = arc_length(points)
        left, right = (np.interp(curve.source, along, table) for table in tables[:2])
        limit = np.sqrt(np.interp(curve.source, along, tables[2] ** 2))  # at a steady acceleration
        # The edges stay where the user put them, wherever smoothing has moved the line.
        moved = (
            (curve.position - np.interp(curve.source, along, points)) * curve.tangent.conj()
        ).imag
        limit[0] = limit[0] or limit[1]  # a path that starts from rest
        return cls(car, curve, left - moved, right + moved, limit, closed, gear)

    def window(self, car: Car, start: float, end: float) -> Road:
        """The stretch between two distances, as an open road."""
        s = self.spacing * np.arange(round(start / self.spacing), round(end / self.spacing) + 1)
        index = self.index(s)
        curve = Curve(
            self.spacing, self.position[index], self.tangent[index], self.curvature[index], s
        )
        return Road(
            car, curve, self.left[index], self.right[index], self.limit[index], gear=self.gear
        )

    def part(self, car: Car, start: float, end: float) -> Road:
        """Like `window`, but sampled anew, so that it ends exactly at `end`."""
        s = np.linspace(start, end, math.ceil((end - start) / self.spacing) + 2)
        index, position = self.index(s), self.frenet.points(s, np.zeros(len(s)))
        tangent = -1j * (self.frenet.points(s, np.ones(len(s))) - position)
        curve = Curve(s[1] - s[0], position, tangent, self.curvature[index], s)
        return Road(
            car, curve, self.left[index], self.right[index], self.limit[index], gear=self.gear
        )

    def locate(self, position: complex, yaw: float, speed: float, near: float) -> Place:
        """Return the car's place on the part of the road around s = `near`."""
        at = self.frenet.project(position, near)
        error = cmath.phase(cmath.rect(self.gear, yaw) / self.frenet.direction(at.real))
        s = at.real % self.length if self.closed else at.real
        return Place(position, s, at.imag, error, self.gear * speed)

    def index(self, s: np.ndarray) -> np.ndarray:
        """The sample nearest to each `s`."""
        return self.frenet.samples(np.ascontiguousarray(s, float))

    def project(self, points: np.ndarray, s: np.ndarray) -> np.ndarray:
        """s + ie of `points`, each on the stretch near the given `s`."""
        return self.frenet.projections(np.ascontiguousarray(points), np.ascontiguousarray(s))

    def place(self, s: float, e: float = 0.0) -> tuple[complex, complex]:
        """The point with these path coordinates, and the tangent there."""
        return self.frenet.point(s, e), self.frenet.direction(s)
