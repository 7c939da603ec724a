# cython: language_level=3
"""Which of the lanes beside the car's own have been seen to go its way."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats
from rcoa_planner.perception.obstacle import PEDESTRIAN
from rcoa_planner.perception.track import Track
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.vehicle.car import Car

_NEAREST, _FARTHEST = 2.0, 6.0  # half widths from the path, between which the next lane lies
_ALONG = 0.9  # the least cosine between the road and the course of a vehicle in a lane
_REMEMBERED = 30.0  # s for which a lane is taken to go the way that it was seen to go
_NEVER = 1e300


class Lanes:
    """Remembers which lanes were seen to go the car's way. A `side` is 0 for right and 1 for left."""

    def __init__(self, car: Car) -> None:
        self._car, self._until = car, floats(2)
        self._until[0] = self._until[1] = -_NEVER

    def watch(self, tracks: "list[Track]", road: Frenet, s: float, time: float) -> None:
        """Note the vehicles beside `road`, on which the car is at `s`."""
        here, ahead = road.centre(s), road.direction(s)
        for track in tracks:
            if track.moving and track.kind != PEDESTRIAN:
                at = road.project(track.position, s + plane.dot(track.position - here, ahead))
                along = plane.dot(plane.unit(track.velocity), road.direction(at.real))
                aside = math.fabs(at.imag) / self._car.half_width
                if _NEAREST < aside < _FARTHEST and math.fabs(along) > _ALONG:
                    self._until[int(at.imag > 0)] = time + math.copysign(_REMEMBERED, along)

    def goes_along(self, side: int, time: float) -> bool:
        """Whether the last vehicle that was lately seen in the lane went the car's way."""
        return time < self._until[side]
