# cython: language_level=3
"""The body's clearance at a pose, from all stationary obstacles. Points are complex, x + iy."""

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import vectors
from rcoa_planner.perception.obstacle import MAX_TRACKS, Side
from rcoa_planner.perception.track import Track
from rcoa_planner.road.distance_field import DistanceField, fine_discs
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.vehicle.car import Car

_MOST = 4 * MAX_TRACKS  # the most boxes: remembered tracks count too, and each may add a barrier
_NEAR = 12.0  # car lengths within which a track counts
_BARRIER = 10.0  # car lengths; half the length of the barrier across an obstacle's forbidden side


class Room:
    """The grid and the stationary tracks near the car. Clearances are capped at one margin."""

    def __init__(self, car: Car) -> None:
        self._car, self._discs, self._count = car, fine_discs(car), 0
        self._centre, self._heading, self._size = vectors(_MOST), vectors(_MOST), vectors(_MOST)

    def furnish(
        self,
        tracks: "list[Track]",
        field: "DistanceField | None",
        road: Frenet,
        s: float,
        here: complex,
    ) -> None:
        """Load the grid, and the stationary tracks near the car, which is at `here` and `s`."""
        self._field, self._count, length = field, 0, self._car.length
        for track in tracks:
            near = plane.magnitude(track.position - here) - plane.magnitude(track.half_size)
            if not track.moving and near < _NEAR * length:
                self._add(track.position, track.heading, track.half_size)
                if track.side:
                    direction = road.direction(road.project(track.position, s + near).real)
                    shift = {Side.LEFT: -1j, Side.RIGHT: 1j}.get(Side(track.side), 0j)
                    centre = complex(track.position + shift * direction * _BARRIER * length)
                    self._add(centre, direction, 1j * (_BARRIER * length))

    def _add(self, centre: complex, heading: complex, size: complex) -> None:
        box = min(self._count, _MOST - 1)
        self._centre[box], self._heading[box], self._size[box] = centre, heading, size
        self._count = box + 1

    def clearance(self, position: complex, heading: complex) -> float:
        """Return the body's clearance (m) with base_link at a pose, capped at one margin.

        The clearance from a box is the widest gap along any axis of the box or of the body.
        """
        car, least = self._car, self._car.margin
        middle = position + heading * car.centre
        if self._field is not None:
            least += self._discs.radius
            if self._field.distance(middle) < plane.magnitude(car.half_size) + least:
                least = self._field.clearance(self._discs, position, heading)
        for box in range(self._count):
            apart = (self._centre[box] - middle) * heading.conjugate()
            other, size = self._heading[box] * heading.conjugate(), self._size[box]
            gap = plane.separation(
                apart, apart, other, other, car.half_size, size, 1.0, 0j, 0j, least
            )
            least = min(least, gap)
        return min(least, car.margin)

    def outside(self, road: Frenet, s: float, position: complex, heading: complex) -> float:
        """Return how far (m) the worst corner is outside the corridor; negative inside.

        `s` is the approximate place of base_link on `road`.
        """
        car, most = self._car, -_NEAR * self._car.length
        for corner in range(4):
            local = (car.nose if corner < 2 else car.tail) + 1j * (
                car.half_width * (corner % 2 * 2 - 1)
            )
            at = road.project(position + heading * local, s)
            most = max(most, road.outside(at.real, at.imag))
        return most
