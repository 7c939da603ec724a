"""A smooth stretch of path in one gear, with its corridor: the frame of path coordinates.

s runs along the direction of travel and e points to its left. Points are complex, x + iy.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.scene.smoothing import Curve, arc_length, smooth
from rcoa_planner.vehicle.car import Car

_NARROWING = 0.4  # the steepest that a corridor closes in, for planning
LEAST_STRETCH = 0.25  # of 1 - e * curvature; path coordinates are singular where it is 0


class Projection(NamedTuple):
    """Path coordinates, and the sample that they were measured from."""

    s: np.ndarray
    e: np.ndarray
    sample: np.ndarray
    along: np.ndarray  # m from that sample, along its tangent


def _foot(
    s: Any, along: Any, across: Any, curvature: Any, larger: Callable[[Any, float], Any]
) -> tuple[Any, Any]:
    """s and e of a point given in the frame of the sample at `s`."""
    advance = along / larger(1 - curvature * across, LEAST_STRETCH)
    return s + advance, across - 0.5 * curvature * along * advance


class Place(NamedTuple):
    """Where base_link is on a road, and how it moves, in that road's direction of travel."""

    position: complex
    s: float
    e: float
    heading_error: float
    speed: float  # negative when rolling against the gear


class Road:
    """Tables over evenly spaced samples. An open road runs on straight past `start` and `end`."""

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
        self.spacing = spacing = curve.spacing
        self.start, self.end = 0.0, math.inf
        self.length = spacing * (len(position) - (not closed))
        if not closed:
            pad = min(math.ceil(3 * car.length / spacing), 2000)
            run = spacing * np.arange(1, pad + 1)
            before, after = position[0] - tangent[0] * run[::-1], position[-1] + tangent[-1] * run
            position = np.concatenate([before, position, after])
            curvature = np.pad(curvature, pad)
            tangent, left, right, limit = (
                np.pad(a, pad, "edge") for a in (tangent, left, right, limit)
            )
            self.start, self.end = pad * spacing, pad * spacing + self.length
        self.count = len(position)
        self.position = position
        self.tangent = tangent
        self.curvature = curvature
        self.limit = limit
        self.sharpest = float(np.abs(curvature).max())
        self._to_local = tangent.conj()
        self.frames = np.column_stack(
            [position.real, position.imag, tangent.real, tangent.imag, curvature]
        )
        self.set_edges(left, right)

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
        """From a polyline, with the left edge, the right edge and the speed limit at its points."""
        curve = smooth(points, closed, car, ends)
        along = arc_length(points)
        left, right, limit = (np.interp(curve.source, along, table) for table in tables)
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

    def locate(self, position: complex, yaw: float, speed: float, near: Place | float) -> Place:
        """Where the car is, on the stretch near its last place or near an s."""
        s = near.s if isinstance(near, Place) else near
        for _ in range(3):  # as `project` does, on plain numbers, which is quicker for one point
            number, index = self.sample_at(s)
            tangent, curvature = complex(self.tangent[index]), float(self.curvature[index])
            local = (position - complex(self.position[index])) / tangent
            s, e = _foot(number * self.spacing, local.real, local.imag, curvature, max)
        error = cmath.phase(self.gear * cmath.rect(1, yaw) / tangent) - curvature * local.real
        return Place(position, s % self.length if self.closed else s, e, error, self.gear * speed)

    def sample_at(self, s: float) -> tuple[int, int]:
        """The sample nearest to one `s`: counted on over laps, and as an index."""
        number = round(s / self.spacing)
        number = number if self.closed else min(max(number, 0), self.count - 1)
        return number, number % self.count

    def set_edges(
        self, left: np.ndarray, right: np.ndarray, shy: Sequence[np.ndarray] = ()
    ) -> None:
        """Set the distances to the edges, and the smoother ones within them that plans keep to.

        The latter also stay within `shy`, if that is given.
        """
        self.left, self.right = left, right
        slope = _NARROWING * self.spacing
        self.room_left, self.room_right = (
            self.anticipated(self.anticipated(edge, slope)[::-1], slope)[::-1]
            for edge in shy or (left, right)
        )

    def anticipated(self, table: np.ndarray, slope: float) -> np.ndarray:
        """The largest table below `table` that falls by no more than `slope` a sample."""
        values = np.tile(table, 2) if self.closed else table
        ramp = slope * np.arange(len(values))
        return (np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp)[: self.count]

    def _nearest(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest sample: counted on over laps, and as an index."""
        number = np.rint(s / self.spacing)
        if self.closed:
            return number, number.astype(int) % self.count
        number = np.minimum(np.maximum(number, 0), self.count - 1)
        return number, number.astype(int)

    def index(self, s: np.ndarray) -> np.ndarray:
        """The sample nearest to each `s`."""
        return self._nearest(s)[1]

    def project(self, points: np.ndarray, s: np.ndarray, passes: int = 2) -> Projection:
        """Path coordinates of `points` by Newton's method, so on the stretch near the given `s`."""
        for _ in range(passes):
            number, index = self._nearest(s)
            local = (points - self.position[index]) * self._to_local[index]
            s, e = _foot(
                number * self.spacing, local.real, local.imag, self.curvature[index], np.maximum
            )
        return Projection(s, e, index, local.real)

    def place(self, s: np.ndarray, e: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The points with these path coordinates, and the tangents there."""
        number, index = self._nearest(s)
        along, tangent = s - number * self.spacing, self.tangent[index]
        turned = tangent * np.exp(1j * self.curvature[index] * along)
        return self.position[index] + tangent * along + 1j * e * turned, turned

    def stretch(self, index: np.ndarray, e: np.ndarray) -> np.ndarray:
        """Metres travelled at offset `e` for each metre of s."""
        return np.maximum(1 - self.curvature[index] * e, LEAST_STRETCH)
