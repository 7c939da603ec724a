"""Reads a road's tables one place at a time, for compiled loops. Points are complex, x + iy."""

import math

import numpy as np

from rcoa_planner.scene import road as roads
from rcoa_planner.scene.speed import speed_profile
from rcoa_planner.vehicle.car import Car

LEAST_STRETCH = roads.LEAST_STRETCH
_MAX_STATIONS = 160


class Cursor:
    """`seek(s)` sets `centre`, `direction`, `curvature`, and the room to the `left` and `right`."""

    def __init__(self, road: roads.Road, car: Car) -> None:
        self._position = np.ascontiguousarray(road.position)
        self._tangent = np.ascontiguousarray(road.tangent)
        self._curvature = np.ascontiguousarray(road.curvature)
        self._room_left = np.ascontiguousarray(road.room_left)
        self._room_right = np.ascontiguousarray(road.room_right)
        self._speed = speed_profile(road, car)
        self._spacing, self._count, self._closed = road.spacing, road.count, road.closed
        self.end, self.front, self.back, self.gear = road.end, road.front, road.back, road.gear
        self.widest_left = self.widest_right = 0.0
        self._stations, self.station_count = np.zeros(_MAX_STATIONS, complex), 0

    def _number(self, s: float) -> float:
        """Of the sample nearest to `s`, counted on over laps. Any `s` gives one, NaN too."""
        number = s / self._spacing + 0.5
        least, most = (-1e9, 1e9) if self._closed else (0.0, self._count - 1.0)
        return math.floor(min(number, most)) if number > least else least

    def _index(self, number: float) -> int:
        if 0 <= number < self._count:
            return int(number)
        return int(number - self._count * math.floor(number / self._count))

    def seek(self, s: float) -> None:
        """Move to `s`."""
        number = self._number(s)
        index = self._index(number)
        self.along = s - number * self._spacing
        self.curvature = self._curvature[index]
        self.left, self.right = self._room_left[index], self._room_right[index]
        tangent, turn = self._tangent[index], self.curvature * self.along
        self.centre = self._position[index] + tangent * self.along
        self.direction = tangent * (1 - turn * turn / 2 + 1j * turn)

    def speed_at(self, s: float) -> float:
        """The most (m/s) that the bends and the path's own limits allow at `s`."""
        return self._speed[self._index(self._number(s))]

    def stretch(self, e: float) -> float:
        """Metres travelled at offset `e` for each metre of s."""
        return max(1 - self.curvature * e, LEAST_STRETCH)

    def point(self, e: float) -> complex:
        """The point at offset `e`."""
        return self.centre + 1j * e * self.direction

    def project(self, point: complex, s: float) -> complex:
        """s + ie of `point`, by Newton's method from `s`. It leaves the cursor there."""
        for _ in range(4):
            self.seek(s)
            local = (point - self.centre) * self.direction.conjugate()
            advance = local.real / self.stretch(local.imag)
            s += advance
            if math.fabs(advance) < self._spacing:
                break
        return s + 1j * (local.imag - 0.5 * self.curvature * local.real * advance)

    def survey(self, start: float, end: float, gap: float) -> None:
        """Set stations about `gap` apart on the stretch that matters, and find its greatest room."""
        self._first_station = start
        self.station_gap = max(gap, (end - start) / (_MAX_STATIONS - 2))
        self.station_count = min(int((end - start) / self.station_gap) + 2, _MAX_STATIONS)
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
        """From `point` to a station."""
        apart = point - self._stations[number]
        return apart.real * apart.real + apart.imag * apart.imag

    def nearest(self, point: complex) -> int:
        """The station nearest to `point`."""
        found, least = 0, self.squared_distance(point, 0)
        for number in range(1, self.station_count):
            squared = self.squared_distance(point, number)
            if squared < least:
                found, least = number, squared
        return found
