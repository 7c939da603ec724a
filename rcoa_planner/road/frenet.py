# cython: language_level=3
"""Reads a road's tables one place at a time. Points are complex, x + iy; on the road, s + ie."""

import math
from typing import Any

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, FloatTable, Vectors, ints, vectors

_LEAST_STRETCH = 0.25  # minimum of 1 - e * curvature; path coordinates are singular at 0
_NEWTON_STEPS = 4
_MAX_STATIONS = 160
_MIDDLE = 4  # stations are searched in groups, with this many on either side of a middle one
_GROUP = 2 * _MIDDLE + 1
_UNEVEN = 0.1  # station gaps allowed for the error of interpolating the stations
_GLANCES = 256  # places along a road that are tried first, when the car may be anywhere on it
_FAR = 1e9


class Frenet:
    """A position on a road, with the road's values there.

    `seek(s)` sets `centre`, `direction`, `curvature`, and the room (m) to the `left` and `right`.
    """

    def __init__(self, road: Any) -> None:
        self._position: Vectors = np.ascontiguousarray(road.position)
        self._tangent: Vectors = np.ascontiguousarray(road.tangent)
        self._curvature: Floats = np.ascontiguousarray(road.curvature)
        self._edge_left: Floats = np.ascontiguousarray(road.left)
        self._edge_right: Floats = np.ascontiguousarray(road.right)
        self._room_left: Floats = np.ascontiguousarray(road.room_left)
        self._room_right: Floats = np.ascontiguousarray(road.room_right)
        self._speed: Floats = np.ascontiguousarray(road.speed)
        self._spacing, self._count = float(road.spacing), int(road.count)
        self._closed, self.gear = bool(road.closed), int(road.gear)
        self.end, self.front, self.back = float(road.end), float(road.front), float(road.back)
        self._density, self._first = 1 / self._spacing, round(road.start / road.spacing)
        self.widest_left = self.widest_right = 0.0
        self._stations, self.station_count = vectors(_MAX_STATIONS), 0
        self.seek(0.0)

    def _find(self, s: float) -> int:
        """Set `sample` to the index nearest to `s`. Return that index, counted on over laps."""
        number = s * self._density + 0.5
        if not self._closed:
            self.sample = plane.index(number, self._count)
            return self.sample
        number = math.floor(plane.clip(number, -_FAR, _FAR))
        self.sample = plane.index(
            number - self._count * math.floor(number / self._count), self._count
        )
        return int(number)

    def sample_at(self, s: float) -> int:
        """Return the index of the sample nearest to `s`."""
        self._find(s)
        return self.sample

    def samples(self, s: Floats) -> np.ndarray:
        """Return `sample_at` each `s`."""
        found = ints(len(s))
        for number in range(len(s)):
            found[number] = self.sample_at(s[number])
        return np.asarray(found)

    def seek(self, s: float) -> None:
        """Move to `s`, which may be anything, NaN too."""
        along = s - self._find(s) * self._spacing
        self.curvature = self._curvature[self.sample]
        self.left, self.right = self._room_left[self.sample], self._room_right[self.sample]
        tangent, turn = self._tangent[self.sample], self.curvature * along
        self.centre = self._position[self.sample] + tangent * (along + 0.5j * (turn * along))
        self.direction = tangent * (1 - turn * turn / 2 + 1j * turn)

    def edge(self, side: int) -> float:
        """Return the distance (m) from the path to the corridor's left (1) or right (-1) edge."""
        return self._edge_left[self.sample] if side > 0 else self._edge_right[self.sample]

    def outside(self, e: float) -> float:
        """Return how far (m) the lateral offset `e` is outside the corridor; negative inside."""
        return max(e - self.edge(1), -e - self.edge(-1))

    def speed_at(self, s: float) -> float:
        """Return the highest speed (m/s) that the bends and the path's limits allow at `s`."""
        return self._speed[self.sample_at(s)]

    def room_at(self, s: float, side: int) -> float:
        """Return the room (m) to the left (1) or right (-1) at `s`."""
        self._find(s)
        return self._room_left[self.sample] if side > 0 else self._room_right[self.sample]

    def stretch(self, e: float) -> float:
        """Metres travelled at offset `e` for each metre of s."""
        return max(1 - self.curvature * e, _LEAST_STRETCH)

    def point(self, e: float) -> complex:
        """The point at offset `e`."""
        return self.centre + 1j * e * self.direction

    def points(self, s: Floats, e: Floats) -> np.ndarray:
        """Return the points with these path coordinates. The cursor moves to the last of them."""
        found = vectors(min(len(s), len(e)))
        for number in range(len(found)):
            self.seek(s[number])
            found[number] = self.point(e[number])
        return np.asarray(found)

    def write_frame(self, table: FloatTable, line: int, first: int) -> None:
        """Write x, y, cosine, sine and curvature into a line of `table`, from column `first` on."""
        table[line, first], table[line, first + 1] = self.centre.real, self.centre.imag
        table[line, first + 2], table[line, first + 3] = self.direction.real, self.direction.imag
        table[line, first + 4] = self.curvature

    def project(self, point: complex, s: float) -> complex:
        """Return s + ie of `point`, by Newton's method from `s`. The cursor moves to that s."""
        self.seek(s)
        for _ in range(_NEWTON_STEPS):
            local = (point - self.centre) * self.direction.conjugate()
            advance = local.real / self.stretch(local.imag)
            e = local.imag - 0.5 * self.curvature * local.real * advance
            s += advance
            self.seek(s)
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

    def survey(self, start: float, end: float, gap: float) -> None:
        """Place stations about `gap` metres apart, from s = `start` to `end`.

        This also sets `widest_left` and `widest_right`, the greatest room (m) at any station.
        """
        self._first_station = start
        self.station_gap = max(gap, (end - start) / (_MAX_STATIONS - 2))
        self.station_count = plane.index((end - start) / self.station_gap, _MAX_STATIONS - 1) + 2
        self.widest_left = self.widest_right = 0.0
        for number in range(self.station_count):
            self.seek(self.station(number))
            self._stations[number] = self.centre
            self.widest_left = max(self.widest_left, self.left)
            self.widest_right = max(self.widest_right, self.right)

    def station(self, number: int) -> float:
        """The s of a station."""
        return self._first_station + number * self.station_gap

    def squared_distance(self, point: complex, number: int) -> float:
        """Return the squared distance (m^2) from `point` to station `number`."""
        return plane.squared(point - self._stations[number])

    def nearest(self, point: complex) -> int:
        """The station nearest to `point`."""
        last, least = self.station_count - 1, _FAR * _FAR
        for group in range(last // _GROUP + 1):
            least = min(least, self.squared_distance(point, min(_GROUP * group + _MIDDLE, last)))
        # The distance falls by at most one gap per station, so few groups can hold a nearer one.
        within = math.sqrt(least) + (_MIDDLE + _UNEVEN) * self.station_gap
        found, least = 0, _FAR * _FAR
        for group in range(last // _GROUP + 1):
            first = _GROUP * group
            if self.squared_distance(point, min(first + _MIDDLE, last)) <= within * within:
                for number in range(first, min(first + _GROUP, last + 1)):
                    squared = self.squared_distance(point, number)
                    if squared < least:
                        found, least = number, squared
        return found
