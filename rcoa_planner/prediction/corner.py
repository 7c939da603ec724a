# cython: language_level=3
"""A crossing vehicle's turn into the car's road. Vectors are complex, in the path's frame."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.perception.track import Track
from rcoa_planner.prediction.motions import Poses
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.road.stations import Stations
from rcoa_planner.vehicle.car import Car

_ACROSS = 0.7  # sine of the smallest angle to the road at which a vehicle counts as crossing
_TIGHTEST, _WIDEST = 1.0, 2.0  # car lengths of radius
_CORNERING = 8.0  # m/s^2 sideways; a vehicle that would need more is too fast to turn


def is_crossing(velocity: complex) -> bool:
    """Whether a `velocity`, along + i across the road, leads across it."""
    return math.fabs(velocity.imag) > _ACROSS * plane.magnitude(velocity)


class Corner:
    """A straight line, an arc and then the road, all at the track's present speed.

    With `onward` 1, the vehicle joins the path in the car's direction. With -1, it cuts across the
    path and comes toward the car in the next lane. This is the widest turn that lies `beyond` that
    s, and it `is_possible` if the vehicle can make it.
    """

    def __init__(
        self, track: Track, road: Frenet, stations: Stations, car: Car, onward: float, beyond: float
    ) -> None:
        self._track, self._road, self._length, self._onward = track, road, car.length, onward
        self._lane = 0.0 if onward > 0 else 2 * (car.half_width + car.margin)
        self._way = plane.unit(track.velocity)
        self.is_possible = self._find(stations, beyond)

    def _find(self, stations: Stations, beyond: float) -> bool:
        widest, best, radius = _WIDEST * self._length + self._lane, 0.0, 0.0
        for station in range(stations.count):
            s = stations.s(station)
            if self._lay(s, beyond) and radius < self._radius <= widest and self._straight > 0:
                best, radius = s, self._radius
        if radius == 0:
            return False
        # Go on between the stations, or the turn would come and go as they move with the car.
        self._lay(best, beyond)
        more = (widest - radius) * math.tan(math.fabs(self._angle) / 2)
        if not self._lay(best + self._onward * min(more, self._straight), beyond):
            self._lay(best, beyond)
        tightest = plane.squared(self._track.velocity) / _CORNERING
        return self._radius >= max(tightest, _TIGHTEST * self._length)

    def _lay(self, s: float, beyond: float) -> bool:
        """Lay the turn that joins the road at `s`. Return whether there is one.

        The vehicle goes `_straight` on (m), and then through `_angle` (rad, positive to the left)
        at `_radius`, to `_joins` (s + ie).
        """
        way = self._road.direction(s) * self._way.conjugate() * self._onward
        e = -math.copysign(self._lane, way.imag * self._onward)
        at = (self._road.point(s, e) - self._track.position) * self._way.conjugate()
        if not (math.fabs(way.imag) > _ACROSS and at.imag * way.imag > 0):
            return False
        self._radius = math.fabs(at.imag) / (1 - way.real)
        self._straight = at.real - self._radius * math.fabs(way.imag)
        self._angle, self._joins = plane.angle(way), s + 1j * e
        return s - self._onward * self._radius > beyond

    def write(self, poses: Poses) -> None:
        """Write the vehicle's poses, as the classes of `motions` do."""
        arc, side = self._radius * math.fabs(self._angle), math.copysign(1, self._angle)
        for index in range(poses.count):
            turned = plane.magnitude(self._track.velocity) * poses.times[index] - self._straight
            if turned > arc:
                s = self._joins.real + self._onward * (turned - arc)
                poses.position[index] = self._road.point(s, self._joins.imag)
                rotation = self._road.direction(s) * self._way.conjugate() * self._onward
            else:
                rotation = plane.turn(side * max(turned, 0.0) / self._radius)
                ahead = self._straight + min(turned, 0.0)
                moved = ahead - 1j * (side * self._radius) * (rotation - 1)
                poses.position[index] = self._track.position + self._way * moved
            poses.heading[index] = self._track.heading * rotation
