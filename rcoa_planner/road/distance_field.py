# cython: language_level=3
"""The distance from any point to a grid's occupied cells. Points are complex, x + iy."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, FloatTable, floats, ints, vectors
from rcoa_planner.perception.grid import MOST_CELLS, Occupancy
from rcoa_planner.perception.track import Track
from rcoa_planner.vehicle.car import Car

_MOST_BORDER = 30  # free cells round the grid, so that the distance also falls off from outside
_CELL_REACH = 0.6  # approximate distance from a cell's centre to its edge, in cells
# A moving track is erased from the grid with this padding: seconds of its travel, plus cells.
_SMEAR, _BLUR = 0.2, 1.5
_OLDEST = 1.0  # s; the most by which a track is moved back to the grid's time
_RAY_STEP, _RAY_STEPS = 0.7, 80  # step length (cells) and most steps of a ray to a wall
_STEEPEST = 1.42  # the slope of the interpolated distance is at most the root of 2
# Discs that cover the body: per half width of its length, and across its width.
_DISCS_ALONG, _DISCS_ACROSS = 1.7, 3
_NO_CELL = 1e6  # cells
_FAR = 1e3  # m


class Discs:
    """`centres` (forward + i left of base_link) and `radius` of discs that cover the body."""

    def __init__(self, car: Car, along: int, across: int) -> None:
        length, width = car.length / along, 2 * car.half_width / across
        self.centres, self.count = vectors(along * across), along * across
        self.radius = math.hypot(length, width) / 2
        self.overreach = self.radius - width / 2  # m, beyond the body's sides
        self.middle = car.centre  # all the centres lie within `span` of this point
        self.span = math.hypot(car.length - length, 2 * car.half_width - width) / 2
        for disc in range(self.count):
            ahead, left = length * (disc % along + 0.5), width * (disc // along + 0.5)
            self.centres[disc] = complex(car.tail + ahead, left - car.half_width)


def fine_discs(car: Car) -> Discs:
    """Return small discs that cover the body and reach only slightly beyond it."""
    return Discs(car, int(_DISCS_ALONG * car.length / car.half_width) + 1, _DISCS_ACROSS)


class DistanceField:
    """The distance field of a grid, within `reach` metres of `centre`. Off the grid is free."""

    def __init__(
        self, grid: Occupancy, centre: complex, reach: float, tracks: "list[Track]", car: Car
    ) -> None:
        self.grid, self.centre = grid, centre
        near = grid.around(centre, reach, MOST_CELLS)
        self._cell: float = near.resolution
        border = min(int(car.length / self._cell), _MOST_BORDER) + 2
        self._first: complex = near.point((0.5 - border) * (1 + 1j))
        self._to_cells: complex = 1 / (grid.axis * self._cell)
        table = np.full(np.add(near.occupied.shape, 2 * border), _NO_CELL)
        inner = table[border : len(table) - border, border : len(table.T) - border]
        np.copyto(inner, 0, where=near.occupied)
        self._table: FloatTable = table
        self._rows, self._columns = len(table), len(table.T)
        for track in tracks:
            self._clear(track)
        if tracks and near.fixed is not None:
            np.copyto(inner, 0, where=near.fixed)
        self._transform()

    def _clear(self, track: Track) -> None:
        """Erase a moving track from the table, where its cells would look like a wall."""
        if not track.moving:
            return
        age = min(track.time - float(self.grid.time), _OLDEST)
        centre = (track.position - track.velocity * age - self._first) * self._to_cells
        back = (track.heading * self._to_cells * self._cell).conjugate()
        smear = _SMEAR * track.velocity * track.heading.conjugate()
        size = track.half_size + math.fabs(smear.real) + 1j * math.fabs(smear.imag)
        size = size * (1 / self._cell) + _BLUR * (1 + 1j)
        wide, high = plane.reach(size, back), plane.reach(size, 1j * back)
        for row in range(
            plane.index(centre.imag - high, self._rows),
            plane.index(centre.imag + high, self._rows) + 1,
        ):
            for column in range(
                plane.index(centre.real - wide, self._columns),
                plane.index(centre.real + wide, self._columns) + 1,
            ):
                local = (1.0 * column + 1j * (1.0 * row) - centre) * back
                if math.fabs(local.real) < size.real and math.fabs(local.imag) < size.imag:
                    self._table[row, column] = _NO_CELL

    def _transform(self) -> None:
        """Felzenszwalb and Huttenlocher's distance transform, along the columns.

        The pass along a row waits until `distance` reads that row, since most are far from the road.
        """
        table, rows, columns = self._table, self._rows, self._columns
        for row in range(1, rows):
            for column in range(columns):
                table[row, column] = min(table[row, column], table[row - 1, column] + 1)
        for row in range(rows - 2, -1, -1):
            for column in range(columns):
                table[row, column] = min(table[row, column], table[row + 1, column] + 1)
        # The parabolas of a row's lower envelope: their slopes and heights at column 0, and the
        # columns from which they are lowest.
        self._slope, self._height, self._begins = floats(columns), floats(columns), floats(columns)
        self._places: Floats = np.arange(float(columns))
        self._filled = ints(rows)

    def _envelope(self, row: int) -> int:
        """Find the lower envelope of a row's parabolas, and return how many are part of it."""
        last = -1
        for column in range(self._columns):
            apart, place = self._table[row, column], self._places[column]
            if apart < _NO_CELL:
                height, slope, meets = apart * apart + place * place, 2 * place, 0.0
                while last >= 0:
                    meets = (height - self._height[last]) / (slope - self._slope[last])
                    if meets > self._begins[last]:
                        break
                    last -= 1
                last += 1
                self._slope[last], self._height[last] = slope, height
                self._begins[last] = max(meets, 0.0)
        return last + 1

    def _fill(self, row: int, count: int) -> None:
        """Replace a row with the root of its envelope, which has `count` parabolas."""
        column, self._filled[row] = self._columns - 1, True
        for part in range(count - 1, -1, -1):
            slope, height, begins = self._slope[part], self._height[part], self._begins[part]
            while column >= 0 and self._places[column] >= begins:
                place = self._places[column]
                self._table[row, column] = height + place * (place - slope)
                column -= 1
        for column in range(self._columns if count else 0):
            self._table[row, column] = math.sqrt(self._table[row, column])

    def distance(self, point: complex) -> float:
        """Metres to the nearest occupied cell; negative inside one."""
        at = (point - self._first) * self._to_cells
        if not (0 <= at.imag < self._rows - 1 and 0 <= at.real < self._columns - 1):
            return _FAR
        row, column = int(at.imag), int(at.real)
        for needed in range(row, row + 2):
            if not self._filled[needed]:
                self._fill(needed, self._envelope(needed))
        low, high = self._table[row, column], self._table[row + 1, column]
        low += (at.real - column) * (self._table[row, column + 1] - low)
        high += (at.real - column) * (self._table[row + 1, column + 1] - high)
        return min((low + (at.imag - row) * (high - low) - _CELL_REACH) * self._cell, _FAR)

    def clearance(self, body: Discs, position: complex, heading: complex) -> float:
        """Return the clearance (m) between the body at a pose and the occupied cells."""
        least = _FAR
        for disc in range(body.count):
            least = min(least, self.distance(position + heading * body.centres[disc]))
        return least - body.radius

    def capped(self, body: Discs, position: complex, heading: complex, ample: float) -> float:
        """Return the `clearance` (m), but at most `ample`. This is quick far from all cells."""
        middle = self.distance(position + heading * body.middle)
        if _STEEPEST * body.span + body.radius + ample < middle < _FAR:
            return ample
        return min(self.clearance(body, position, heading), ample)

    def wall(self, point: complex, direction: complex, most: float) -> float:
        """Return a ray's distance (m) to an occupied cell; `_FAR` if none is within `most`."""
        step, number = _RAY_STEP * self._cell, 0
        last = plane.index(most / step + 1, _RAY_STEPS + 1)
        while number <= last:
            left = self.distance(point + direction * (number * step))
            if left < step / 2:
                return max(number * step + left, 0.0)
            # No cell is nearer than `left`, unless the point is beyond the table.
            clear = (left - step) / (_STEEPEST * step) if left < _FAR else 0.0
            number += 1 + plane.index(clear, _RAY_STEPS)
        return _FAR
