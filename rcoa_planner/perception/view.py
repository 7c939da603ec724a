# cython: language_level=3
"""The space that one sweep has seen to be free. Points are complex, x + iy."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats

_SECTORS = 1440
_SECTOR = 2 * math.pi / _SECTORS  # rad
_ANGLE_DOUBT = 0.008  # rad by which the headings of two sweeps may disagree
_WIDEST = 60  # maximum number of sectors checked on each side of a point
_NEVER = 1e300


class View:
    """The free distance (m) in each angular sector round `origin`; 0 where nothing is known.

    `tolerance` (m) is how far noise may move a return. `askew` (rad) is the scan's possible heading
    error due to the car's turning.
    """

    def __init__(self, thickness: float) -> None:
        self._thickness = thickness  # m above and below a ray that count as seen
        self._clear, self._slope = floats(_SECTORS), floats(_SECTORS)
        self._sight = floats(_SECTORS)  # like `_clear`, but looking through tracked obstacles
        self.begin(-_NEVER, 0j, 0.0, 0.0, 0.0)

    def begin(
        self, time: float, origin: complex, z: float, ceiling: float, tolerance: float
    ) -> None:
        """Reset all sectors to unknown. The sensor is at height `z`, and sees up to `ceiling`."""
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
        """Return the index of the sector that contains `point`."""
        return plane.index((plane.angle(point - self.origin) + math.pi) / _SECTOR, _SECTORS)

    def open(self, one: int, other: int, distance: float, slope: float) -> None:
        """Mark the sectors from `one` to `other` free to `distance` (m), above a ray of `slope`."""
        first, count = _first(one, other), _between(one, other)
        for step in range(count):
            sector = (first + step) % _SECTORS
            if self._clear[sector] == 0 or distance < self._clear[sector]:
                self._clear[sector] = self._sight[sector] = distance
                self._slope[sector] = slope

    def look_past(self, one: int, other: int, distance: float) -> None:
        """Extend the sight in the sectors from `one` to `other` to `distance` (m).

        This is for sectors that end at a tracked obstacle, whose shadow need not slow the car.
        """
        first, count = _first(one, other), _between(one, other)
        for step in range(count):
            sector = (first + step) % _SECTORS
            self._sight[sector] = max(self._sight[sector], distance)

    def doubt(self, distance: float) -> float:
        """Return the position uncertainty (m) between two scans at `distance` from the sensor."""
        return self.tolerance + (_ANGLE_DOUBT + self.askew) * distance

    def depth(self, point: complex, height: float, askew: float) -> float:
        """Return how far the scan saw beyond `point`, in multiples of `doubt`, or 0.

        A result of 1 or more means that the point was free: the beams on both sides passed it too.
        `askew` (rad) is the heading error of the scan that the point comes from.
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
        """Return whether `point` is in free space, or is hidden only by a tracked obstacle."""
        return plane.magnitude(point - self.origin) < self._sight[self.sector(point)]

    def known_share(self, direction: complex, angle: float) -> float:
        """Return the fraction of the sectors within `angle` (rad) of `direction` that have data."""
        middle, known = self.sector(self.origin + direction), 0
        side = plane.index(angle / _SECTOR, _SECTORS // 2)
        for sector in range(_SECTORS + middle - side, _SECTORS + middle + side + 1):
            known += self._clear[sector % _SECTORS] > 0
        return known / (2.0 * side + 1)


def _first(one: int, other: int) -> int:
    """Return the first sector of the shorter arc between two sectors."""
    return one if (other - one + _SECTORS) % _SECTORS <= _SECTORS // 2 else other


def _between(one: int, other: int) -> int:
    """Return the number of sectors in the shorter arc between two sectors, including both."""
    apart = (other - one + _SECTORS) % _SECTORS
    return min(apart, _SECTORS - apart) + 1
