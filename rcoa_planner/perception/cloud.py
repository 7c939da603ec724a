# cython: language_level=3
"""Reduces a point cloud to beams: removes the ground and keeps the nearest obstacle per beam.

The ground height is followed outward in each direction, so that a slope or a pitching car does not
make the ground look like a wall.
"""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, float_table, floats, ints
from rcoa_planner.scene.scan import MAX_RANGE, Beams
from rcoa_planner.vehicle.car import Car

MAX_POINTS = 600_000
_DIRECTIONS = 720  # beams in a full turn
_GROUP = 4  # neighbouring beams that share one ground estimate
_RINGS = 72  # range rings for the ground estimate
_FIRST_RING = 0.25  # width of the first ring, in half widths of the car
_RING_GROWS = 0.09  # fraction by which each ring is wider than the one before
_STEEPEST = 0.15  # maximum change of the ground's slope (rise over run) over a short distance
_FAR_BEND = 0.04  # the same over a long distance
_UNEVEN = 0.004  # allowed error of the ground height, as a fraction of the distance
_GRADE_RUN = 2.0  # car lengths over which the ground's slope is averaged
_LOWEST = 0.24  # default of `inputs.cloud_min_height`, in half widths of the car
_HIGHEST = 2.8  # default of `inputs.cloud_max_height`, in half widths of the car
_SKIN = 0.3  # a point within this many safety margins of the body is from the car itself
_FAR = 1e300


class Flattener:
    """Converts point clouds to `Beams`. An instance must be used by one thread only."""

    def __init__(self, car: Car) -> None:
        self._car, inputs = car, car.config.inputs
        self._lowest = float(inputs.cloud_min_height or _LOWEST * car.half_width)
        self._highest = float(inputs.cloud_max_height or _HIGHEST * car.half_width)
        self._ground_z, self._range = float(inputs.ground_z), float(inputs.cloud_range)
        self._first_ring = _FIRST_RING * car.half_width
        # Indexed by beam group and ring: the z and the distance of the lowest point.
        # `_follow_ground` then replaces `_low` by the ground's z there, and stores the ground's
        # slope in `_grade`.
        groups = _DIRECTIONS // _GROUP
        self._low, self._at = float_table(groups, _RINGS), float_table(groups, _RINGS)
        self._grade = float_table(groups, _RINGS)

    def flatten(
        self, time: float, sensor: Floats, x: Floats, y: Floats, z: Floats, delay: Floats
    ) -> Beams:
        """Return the beams for a cloud stamped `time`.

        `sensor` (x, y, z) and the points are in metres in the base_link frame. `delay` is the time
        (s) of each point after `time`.
        """
        self._x, self._y, self._z, self._count = x, y, z, min(len(x), len(y), len(z), len(delay))
        self._origin, self._eye = sensor[0] + 1j * sensor[1], sensor[2]
        if not plane.magnitude(self._origin - self._car.centre) < self._car.length:
            # The cloud is in a world-fixed frame, so the sensor's position is unknown.
            self._origin, self._eye = self._car.centre + 0j, self._ground_z
        self._place, self._distance = ints(self._count), floats(self._count)
        self._ranges, self._reaches = floats(_DIRECTIONS), floats(_DIRECTIONS)
        self._heights, self._slopes = floats(_DIRECTIONS), floats(_DIRECTIONS)
        self._delays, self._delay = floats(_DIRECTIONS), delay
        self._file()
        for group in range(_DIRECTIONS // _GROUP):
            self._follow_ground(group)
        self._pick()
        step = 2 * math.pi / _DIRECTIONS
        return Beams(
            time,
            self._origin,
            self._eye,
            step / 2 - math.pi,
            step,
            0.0,
            np.asarray(self._ranges),
            np.asarray(self._reaches),
            np.asarray(self._delays),
            np.asarray(self._heights),
            np.asarray(self._slopes),
            MAX_RANGE,
            True,
        )

    def _file(self) -> None:
        """Assign each point a beam and a ring (-1 if unusable). Find each ring's lowest point."""
        car, skin = self._car, _SKIN * self._car.margin
        for group in range(_DIRECTIONS // _GROUP):
            for ring in range(_RINGS):
                self._low[group, ring] = _FAR
        for point in range(self._count):
            x, y, z = self._x[point], self._y[point], self._z[point]
            offset = x + 1j * y - self._origin
            distance, self._place[point] = plane.magnitude(offset), -1
            own = (
                math.fabs(x - car.centre) < car.length / 2 + skin
                and math.fabs(y) < car.half_width + skin
            )
            # Drivers report a missing return as NaN, or as the sensor's own position.
            if 1e-3 < distance < MAX_RANGE and math.fabs(z) < MAX_RANGE and not own:
                beam = plane.index(
                    (plane.angle(offset) / (2 * math.pi) + 0.5) * _DIRECTIONS, _DIRECTIONS
                )
                ring = plane.index(
                    math.log(1 + _RING_GROWS * distance / self._first_ring) / _RING_GROWS, _RINGS
                )
                self._place[point], self._distance[point] = beam * _RINGS + ring, distance
                if z < self._low[beam // _GROUP, ring]:
                    self._low[beam // _GROUP, ring], self._at[beam // _GROUP, ring] = z, distance

    def _follow_ground(self, group: int) -> None:
        """Estimate the ground's height and slope in each ring of one beam group, going outward.

        A ring's lowest point counts as ground if a plausible slope joins it to the last ground
        point.
        """
        ground, grade, at = self._ground_z, 0.0, 0.0
        for ring in range(_RINGS):
            low, run = self._low[group, ring], self._at[group, ring] - at
            if low < _FAR:
                expected = ground + grade * run
                bend = min(_STEEPEST * run, self._lowest + _FAR_BEND * run)
                # Skip clouds that come without ground, and reflections, which lie far below it.
                if self._range == 0 and -2 * _STEEPEST * run - self._lowest < low - expected < bend:
                    grade += (low - expected) / (run + min(at, _GRADE_RUN * self._car.length))
                    ground, at, expected = low, at + run, low
                self._low[group, ring], self._grade[group, ring] = expected, grade

    def _pick(self) -> None:
        for beam in range(_DIRECTIONS):
            self._ranges[beam], self._reaches[beam] = _FAR, self._range
            self._slopes[beam] = -_FAR if self._range > 0 else _FAR
        for point in range(self._count):
            if self._place[point] < 0:
                continue
            beam, distance, z = self._place[point] // _RINGS, self._distance[point], self._z[point]
            group, ring = beam // _GROUP, self._place[point] % _RINGS
            above = z - self._low[group, ring]
            above -= self._grade[group, ring] * (distance - self._at[group, ring])
            self._slopes[beam] = min(self._slopes[beam], (z - self._eye) / distance)
            if above < self._highest:
                self._reaches[beam] = max(self._reaches[beam], distance)
            lowest = self._lowest + _UNEVEN * distance
            if lowest < above < self._highest and distance < self._ranges[beam]:
                self._ranges[beam], self._heights[beam] = distance, z
                self._delays[beam] = self._delay[point]
        for beam in range(_DIRECTIONS):
            if (
                self._ranges[beam] < _FAR
            ):  # so that a return is never mistaken for the maximum range
                self._reaches[beam] = max(self._reaches[beam], 2 * self._ranges[beam])
