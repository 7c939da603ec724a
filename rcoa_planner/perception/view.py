# cython: language_level=3
"""The space that one sweep has seen to be free. Points are complex, x + iy."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats

_SECTORS = 1440
_SECTOR = 2 * math.pi / _SECTORS  # rad
_ANGLE_DOUBT = 0.008  # rad by which the headings of two sweeps may disagree
_WIDEST = 60  # sectors on each side, the most that a point's doubt covers
_NEVER = 1e300


class View:
    """By sector round `origin`: how far (m) it is clear, which is 0 where nothing is known.

    `tolerance` (m) is what noise may move a return by. `askew` (rad) is what the car's turning may
    have twisted the sweep by.
    """

    def __init__(self, thickness: float) -> None:
        self._thickness = thickness  # m above and below a ray that it is taken to see
        self._clear, self._slope = floats(_SECTORS), floats(_SECTORS)
        self._sight = floats(_SECTORS)  # the same, if all that is tracked were transparent
        self.begin(-_NEVER, 0j, 0.0, 0.0, 0.0)

    def begin(
        self, time: float, origin: complex, z: float, ceiling: float, tolerance: float
    ) -> None:
        """Know nothing. The sensor is at height `z`, and looks no higher than `ceiling`."""
        self.time, self.origin, self.tolerance = time, origin, tolerance
        self._z, self._ceiling, self.askew = z, ceiling, 0.0
        for sector in range(_SECTORS):
            self._clear[sector] = self._sight[sector] = self._slope[sector] = 0.0

    def twist(self, askew: float) -> None:
        """Set `askew`."""
        self.askew = askew

    def take(self, other: "View") -> None:
        """Become a copy of `other`."""
        self.begin(other.time, other.origin, other._z, other._ceiling, other.tolerance)
        for sector in range(_SECTORS):
            self._clear[sector], self._sight[sector] = other._clear[sector], other._sight[sector]
            self._slope[sector] = other._slope[sector]

    def sector(self, point: complex) -> int:
        """The one that holds a point."""
        return plane.index((plane.angle(point - self.origin) + math.pi) / _SECTOR, _SECTORS)

    def open(self, one: int, other: int, distance: float, slope: float) -> None:
        """Note that the wedge between two sectors is clear for `distance`, above a ray of `slope`."""
        first, count = _first(one, other), _between(one, other)
        for step in range(count):
            sector = (first + step) % _SECTORS
            if self._clear[sector] == 0 or distance < self._clear[sector]:
                self._clear[sector] = self._sight[sector] = distance
                self._slope[sector] = slope

    def look_past(self, one: int, other: int, distance: float) -> None:
        """Note that what ends a wedge is tracked, and hides nothing that need slow the car."""
        first, count = _first(one, other), _between(one, other)
        for step in range(count):
            sector = (first + step) % _SECTORS
            self._sight[sector] = max(self._sight[sector], distance)

    def doubt(self, distance: float) -> float:
        """How far (m) apart two sweeps may put the same spot, at that distance from the sensor."""
        return self.tolerance + (_ANGLE_DOUBT + self.askew) * distance

    def depth(self, point: complex, height: float, askew: float) -> float:
        """How far the sweep has seen beyond a point, in multiples of the `doubt`; 0 if it has not.

        From 1 on, nothing can have been there: the beams on both sides of it have passed too.
        `askew` is that of the sweep which the point comes from.
        """
        distance, middle = plane.magnitude(point - self.origin), self.sector(point)
        doubt = self.doubt(distance) + askew * distance
        lowest = self._z + self._slope[middle] * distance
        depth = (self._clear[middle] - distance) / doubt
        if depth <= 0 or not lowest - self._thickness < height < self._ceiling + self._thickness:
            return 0.0
        if depth >= 1:
            side = plane.index(doubt / (_SECTOR * distance + 1e-9) + 0.5, _WIDEST)
            for sector in range(_SECTORS + middle - side, _SECTORS + middle + side + 1):
                if self._clear[sector % _SECTORS] < distance + doubt:
                    return 0.5
        return depth

    def is_free(self, point: complex) -> bool:
        """Whether a point lies in the clear space."""
        return plane.magnitude(point - self.origin) < self._clear[self.sector(point)]

    def covers(self, point: complex) -> bool:
        """Whether a point lies in the clear space, or is hidden only by what is tracked."""
        return plane.magnitude(point - self.origin) < self._sight[self.sector(point)]

    def known_share(self, direction: complex, angle: float) -> float:
        """The share of the sectors within `angle` (rad) of a direction of which anything is known."""
        middle, known = self.sector(self.origin + direction), 0
        side = plane.index(angle / _SECTOR, _SECTORS // 2)
        for sector in range(_SECTORS + middle - side, _SECTORS + middle + side + 1):
            known += self._clear[sector % _SECTORS] > 0
        return known / (2.0 * side + 1)


def _first(one: int, other: int) -> int:
    """Where the shorter way between two sectors begins."""
    return one if (other - one + _SECTORS) % _SECTORS <= _SECTORS // 2 else other


def _between(one: int, other: int) -> int:
    """How many sectors that way has, with both ends."""
    apart = (other - one + _SECTORS) % _SECTORS
    return min(apart, _SECTORS - apart) + 1
