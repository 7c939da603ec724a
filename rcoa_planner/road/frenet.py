# cython: language_level=3
"""A road's Frenet frame. Points are complex, x + iy; on the road, s + ie."""

import math
from typing import Any

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, FloatTable, Vectors, ints, vectors

_LEAST_STRETCH = 0.25  # minimum of 1 - e * curvature; path coordinates are singular at 0
_NEWTON_STEPS = 4
_GLANCES = 256  # places along a road that are tried first, when the car may be anywhere on it
_FAR = 1e9


class Frenet:
    """Answers queries about a `Road` at a distance s (m), which may be anything, NaN too.

    A `side` is 1 for the left and -1 for the right. The innermost loops read `curvatures` and
    the rooms themselves, at `sample_at`.
    """

    def __init__(self, road: Any) -> None:
        self._position: Vectors = np.ascontiguousarray(road.position)
        self._tangent: Vectors = np.ascontiguousarray(road.tangent)
        self.curvatures: Floats = np.ascontiguousarray(road.curvature)
        self._edge_left: Floats = np.ascontiguousarray(road.left)
        self._edge_right: Floats = np.ascontiguousarray(road.right)
        self.left_rooms: Floats = np.ascontiguousarray(road.room_left)
        self.right_rooms: Floats = np.ascontiguousarray(road.room_right)
        self._speed: Floats = np.ascontiguousarray(road.speed)
        self._spacing, self._count = float(road.spacing), int(road.count)
        self._closed, self.gear = bool(road.closed), int(road.gear)
        self.end, self.front, self.back = float(road.end), float(road.front), float(road.back)
        self._density, self._first = 1 / self._spacing, round(road.start / road.spacing)

    def _number(self, s: float) -> float:
        """Return the index of the sample nearest to `s`, counted on over laps."""
        if self._closed:
            return math.floor(plane.clip(s * self._density + 0.5, -_FAR, _FAR))
        return plane.index(s * self._density + 0.5, self._count)

    def sample_at(self, s: float) -> int:
        """Return the index of the sample nearest to `s`."""
        if not self._closed:
            return plane.index(s * self._density + 0.5, self._count)
        number = self._number(s)
        return plane.index(number - self._count * math.floor(number / self._count), self._count)

    def past(self, s: float) -> float:
        """Return how far (m) `s` is past its nearest sample."""
        return s - self._number(s) * self._spacing

    def samples(self, s: Floats) -> np.ndarray:
        """Return `sample_at` each `s`."""
        found = ints(len(s))
        for number in range(len(s)):
            found[number] = self.sample_at(s[number])
        return np.asarray(found)

    def curvature(self, s: float) -> float:
        """Return the curvature (1/m), positive to the left."""
        return self.curvatures[self.sample_at(s)]

    def direction(self, s: float) -> complex:
        """Return the direction of travel, as a unit vector."""
        return self.direction_past(self.sample_at(s), self.past(s))

    def direction_past(self, sample: int, along: float) -> complex:
        """Return the direction `along` metres past a sample."""
        turn = self.curvatures[sample] * along
        return self._tangent[sample] * (1 - turn * turn / 2 + 1j * turn)

    def centre(self, s: float) -> complex:
        """Return the point on the path."""
        return self.centre_past(self.sample_at(s), self.past(s))

    def centre_past(self, sample: int, along: float) -> complex:
        """Return the point on the path `along` metres past a sample."""
        turn = self.curvatures[sample] * along
        return self._position[sample] + self._tangent[sample] * (along + 0.5j * (turn * along))

    def point(self, s: float, e: float) -> complex:
        """Return the point at the lateral offset `e` (m)."""
        sample, along = self.sample_at(s), self.past(s)
        return self.centre_past(sample, along) + 1j * e * self.direction_past(sample, along)

    def points(self, s: Floats, e: Floats) -> np.ndarray:
        """Return the points with these path coordinates."""
        found = vectors(min(len(s), len(e)))
        for number in range(len(found)):
            found[number] = self.point(s[number], e[number])
        return np.asarray(found)

    def stretch(self, s: float, e: float) -> float:
        """Return the metres that are travelled at the offset `e` for each metre of s."""
        return max(1 - self.curvature(s) * e, _LEAST_STRETCH)

    def edge(self, s: float, side: int) -> float:
        """Return the distance (m) from the path to the corridor's edge."""
        sample = self.sample_at(s)
        return self._edge_left[sample] if side > 0 else self._edge_right[sample]

    def room(self, s: float, side: int) -> float:
        """Return the distance (m) within that edge that plans keep to. It changes gradually."""
        sample = self.sample_at(s)
        return self.left_rooms[sample] if side > 0 else self.right_rooms[sample]

    def outside(self, s: float, e: float) -> float:
        """Return how far (m) the lateral offset `e` is outside the corridor; negative inside."""
        return max(e - self.edge(s, 1), -e - self.edge(s, -1))

    def speed_at(self, s: float) -> float:
        """Return the highest speed (m/s) that the bends and the path's limits allow."""
        return self._speed[self.sample_at(s)]

    def write_frame(self, s: float, table: FloatTable, line: int, first: int) -> None:
        """Write x, y, cosine, sine and curvature into a line of `table`, from column `first` on."""
        centre, direction = self.centre(s), self.direction(s)
        table[line, first], table[line, first + 1] = centre.real, centre.imag
        table[line, first + 2], table[line, first + 3] = direction.real, direction.imag
        table[line, first + 4] = self.curvature(s)

    def project(self, point: complex, s: float) -> complex:
        """Return s + ie of `point`, by Newton's method from `s`."""
        e = 0.0
        for _ in range(_NEWTON_STEPS):
            sample, along = self.sample_at(s), self.past(s)
            local = (point - self.centre_past(sample, along)) * self.direction_past(
                sample, along
            ).conjugate()
            advance = local.real / max(1 - self.curvatures[sample] * local.imag, _LEAST_STRETCH)
            e = local.imag - 0.5 * self.curvatures[sample] * local.real * advance
            s += advance
            if math.fabs(advance) < self._spacing:
                break
        return s + 1j * e

    def projections(self, points: Vectors, s: Floats) -> np.ndarray:
        """Return what `project` gives for each of `points`, from its own `s`."""
        found = vectors(min(len(points), len(s)))
        for number in range(len(found)):
            found[number] = self.project(points[number], s[number])
        return np.asarray(found)

    def _misfit(self, sample: int, point: complex, facing: complex) -> float:
        turned = plane.magnitude(facing) - plane.dot(self._tangent[sample], facing)
        return plane.magnitude(self._position[sample] - point) + turned

    def _skip(self, sample: int, point: complex, good: float) -> int:
        """The next sample that can be within `good` metres of `point`."""
        beyond = plane.magnitude(self._position[sample] - point) - good
        return sample + 1 + plane.index(beyond * self._density - 1, self._count)

    def best_fit(self, point: complex, facing: complex) -> float:
        """Return the smallest misfit (m) between a pose and any sample of the road.

        The misfit is the distance, plus |`facing`| (1 - cos a), where a is the angle between
        `facing` and the road.
        """
        least, end = _FAR, self._count - self._first
        sample = self._first
        while sample < end:
            least = min(least, self._misfit(sample, point, facing))
            sample += 1 + self._count // _GLANCES
        sample = self._first
        while sample < end:
            least = min(least, self._misfit(sample, point, facing))
            sample = self._skip(sample, point, least)
        return least

    def first_fit(self, point: complex, facing: complex, good: float) -> float:
        """The s of the best fit on the first stretch where the misfit is at most `good`."""
        sample, last = self._first, self._count - self._first - 1
        while sample < last and self._misfit(sample, point, facing) > good:
            sample = min(self._skip(sample, point, good), last)
        while sample < last and (
            self._misfit(sample + 1, point, facing) <= self._misfit(sample, point, facing)
        ):
            sample += 1
        return sample * self._spacing
