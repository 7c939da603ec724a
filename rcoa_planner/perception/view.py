# cython: language_level=3
"""The space that one sweep has seen to be free. Points are complex, x + iy."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats, ints
from rcoa_planner.perception.cloud import Rays
from rcoa_planner.perception.scan import Sweep

_SECTORS = 1440
_SECTOR = 2 * math.pi / _SECTORS  # rad
_ANGLE_UNCERTAINTY = 0.008  # rad by which the headings of two sweeps may disagree
_LOOSEST = 4.0  # `uncertainty`s; surfaces that are farther apart in two sweeps are not the same
_OUTLYING = 0.08  # the share of the directions that may disagree by more than ...
_TYPICAL = 0.33  # ... this share of the uncertainty
_BESIDE = 2  # sectors on each side that count as the same direction
_FAILED, _FAR = 1e-6, 1e300
_WIDEST = 60  # maximum number of sectors checked on each side of a point


class Pose:
    """Where base_link was in the middle of a sweep, and how it moved from phase 0 to phase 1."""

    def __init__(
        self, time: float, lasts: float, position: complex, travel: complex, yaw: float, turn: float
    ) -> None:
        self.time, self.lasts, self.position, self.travel = time, lasts, position, travel
        self.yaw, self.heading, self.turn = yaw, plane.turn(yaw), turn

    def place(self, point: complex, phase: float) -> complex:
        """Return where `point` of the body's frame was at `phase`."""
        half = self.turn * (phase - 0.5) / 2
        turned = (1 - half * half + 2j * half) * (1 / (1 + half * half))
        return self.position + self.travel * (phase - 0.5) + point * self.heading * turned


class View:
    """The free distance (m) in each angular sector round `origin`; 0 where nothing is known.

    `tolerance` (m) is how far noise may move a return. `askew` (rad) is the possible error of the
    heading due to the car's turning. `slack` is a factor on both, where the odometry drifts.
    Nothing is seen within `nearest` (m).
    """

    def __init__(
        self, sweep: Sweep, pose: Pose, tolerance: float, askew: float, nearest: float
    ) -> None:
        self.pose, self.time, self.tolerance, self.askew = pose, pose.time, tolerance, askew
        self.origin, self.z = pose.place(complex(sweep.position), 0.5), float(sweep.z)
        self.slack = 1.0
        self.bystanders: list[complex] = []  # a point on each thing that may be a standing person
        self.rays: Rays | None = sweep.rays
        self.nearest, self._clear, self._hit = (nearest, floats(_SECTORS), ints(_SECTORS))
        self._sight = floats(_SECTORS)  # like `_clear`, but looking through tracked obstacles

    def sector(self, point: complex) -> int:
        """Return the index of the sector that contains `point`."""
        return plane.index((plane.bearing(point - self.origin) + math.pi) / _SECTOR, _SECTORS)

    def open(self, one: int, other: int, distance: float, hit: bool) -> None:
        """Mark the sectors from `one` to `other` free to `distance` (m), where they may `hit`."""
        for step in range(_between(one, other)):
            sector = (_first(one, other) + step) % _SECTORS
            if self._clear[sector] == 0 or distance < self._clear[sector]:
                self._clear[sector] = self._sight[sector] = distance
                self._hit[sector] = hit

    def fail(self, one: int, other: int) -> None:
        """Mark the sectors between `one` and `other` as looked at, although nothing is seen."""
        self.look_past(one, other, _FAILED)

    def look_past(self, one: int, other: int, distance: float) -> None:
        """Extend the sight to `distance` (m), in sectors that end at a tracked obstacle."""
        for step in range(_between(one, other)):
            sector = (_first(one, other) + step) % _SECTORS
            self._sight[sector] = max(self._sight[sector], distance)

    def clear(self, point: complex) -> float:
        """Return the free distance (m) in the direction of `point`."""
        return self._clear[self.sector(point)]

    def returned(self, point: complex) -> bool:
        """Whether the beam toward `point` met something. All that a cloud has are such rays."""
        return self.rays is not None or self._hit[self.sector(point)] > 0

    def surface(self, point: complex) -> complex:
        """Return the return in the direction of `point`, or `point` if there was none."""
        sector = self.sector(point)
        end = self.origin + plane.unit(point - self.origin) * self._clear[sector]
        return end if self._hit[sector] else point

    def uncertainty(self, distance: float) -> float:
        """Return the position uncertainty (m) between two sweeps at `distance` from the sensor."""
        return self.tolerance + (_ANGLE_UNCERTAINTY + self.askew) * distance

    def compare(self, earlier: "View") -> None:
        """Raise `slack` until the surfaces of an earlier view agree with those of this one."""
        apart, count = floats(_SECTORS // 8), 0
        for number in range(_SECTORS // 8):
            if self._hit[8 * number]:
                distance = self._clear[8 * number]
                point = self.origin - plane.turn((8 * number + 0.5) * _SECTOR) * distance
                off = earlier.gap(point) / self.uncertainty(distance)
                apart[count], count = off, count + (off < _LOOSEST)
        rank = int(_OUTLYING * len(apart))
        if count > rank:
            self.slack = max(
                self.slack, float(np.sort(np.asarray(apart)[:count])[-rank]) / _TYPICAL
            )

    def gap(self, point: complex) -> float:
        """Return how far `point` is before or behind the surface in its direction (m), if any."""
        distance, middle, least, most = (
            plane.magnitude(point - self.origin),
            self.sector(point),
            _FAR,
            0.0,
        )
        for sector in range(_SECTORS + middle - _BESIDE, _SECTORS + middle + _BESIDE + 1):
            least, most = (
                min(least, self._clear[sector % _SECTORS]),
                max(most, self._clear[sector % _SECTORS]),
            )
        return max(least - distance, distance - most, 0.0) if self._hit[middle] else _FAR

    def depth(self, point: complex, askew: float, slack: float) -> float:
        """Return how far the sweep saw beyond `point`, at any height, in multiples of `uncertainty`.

        A result of 1 or more means that the beams on both sides passed it too. `askew` and `slack`
        are those of the sweep that the point comes from.
        """
        distance, middle = plane.magnitude(point - self.origin), self.sector(point)
        uncertainty = (self.uncertainty(distance) + askew * distance) * slack
        depth = (self._clear[middle] - distance) / uncertainty if distance > self.nearest else 0.0
        if depth >= 1:
            side = plane.index(uncertainty / (_SECTOR * distance + 1e-9) + 0.5, _WIDEST)
            for sector in range(_SECTORS + middle - side, _SECTORS + middle + side + 1):
                if self._clear[sector % _SECTORS] < distance + uncertainty:
                    return 0.5
        return depth

    def blind_within(self, top: float) -> float:
        """Return the distance (m) within which something `top` metres high is not seen."""
        if self.rays is None:
            return self.nearest
        return max(self.rays.eye - top, 0.0) / self.rays.steepest

    def passes(self, point: complex, low: float, high: float) -> bool:
        """Whether the sweep's rays toward `point` went between the heights `low` and `high` (m)."""
        rays = self.rays
        if rays is None:
            return low < self.z <= high  # a laser of no given height does not clear a step
        distance, angle = plane.magnitude(point - self.origin), plane.bearing(point - self.origin)
        for side in range(-1, 2):
            aside = side * self.uncertainty(distance) / (distance + self.tolerance) - self.pose.yaw
            if not rays.passes(angle + aside, distance, low, high):
                return False
        return True

    def sees_through(
        self, point: complex, low: float, high: float, askew: float, slack: float
    ) -> bool:
        """Whether the place `point` was clearly free between two heights (m)."""
        return self.depth(point, askew, slack) >= 1 and self.passes(point, low, high)

    def sight(self, point: complex) -> float:
        """Return `clear`, but looking through tracked obstacles. It is tiny where beams have failed."""
        return self._sight[self.sector(point)]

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
