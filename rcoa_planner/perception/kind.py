# cython: language_level=3
"""What an obstacle is. It is given or inferred here, once, for every later stage."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.perception.obstacle import CYCLIST, PEDESTRIAN, STATIC, UNKNOWN, VEHICLE
from rcoa_planner.perception.track import Track
from rcoa_planner.vehicle.car import Car

_LARGEST, _FASTEST = 1.2, 6.0  # m and m/s, of a pedestrian
_ALIKE = 0.8  # car lengths; something longer is a vehicle like the car, however small that is
_ELONGATED = 1.3  # a vehicle is at least so much longer than wide, and moves along its length
_NARROW = 0.7  # car widths; a narrower vehicle is a two-wheeler


def kind_of(track: Track, car: Car) -> int:
    """Return the track's kind, which is never `UNKNOWN`. Either side may be given as its length."""
    if track.given_kind != UNKNOWN and not (track.given_kind == STATIC and track.moving):
        return track.given_kind
    size, local = track.half_size * 2, track.velocity * track.heading.conjugate()
    longer, shorter = max(size.real, size.imag), min(size.real, size.imag)
    if not track.moving:  # in a small car's world, most things that stand are this small
        return PEDESTRIAN if longer < _LARGEST * min(car.scale, 1.0) else STATIC
    broadside = (math.fabs(local.real) - math.fabs(local.imag)) * (size.imag - size.real) > 0
    is_small = longer < min(_LARGEST, _ALIKE * car.length)
    if plane.magnitude(local) < _FASTEST and (
        is_small or broadside or longer < _ELONGATED * shorter
    ):
        return PEDESTRIAN
    return CYCLIST if shorter < _NARROW * 2 * car.half_width else VEHICLE
