# cython: language_level=3
"""How close the car comes to a box in one step of a manoeuvre. Vectors are x + iy."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats
from rcoa_planner.search.motions import Motions, State
from rcoa_planner.search.sizes import MAX_BOXES
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

_PEDESTRIAN_ACCELERATION = 1.2  # m/s^2, a person's acceleration in any direction
# A close call with a stationary obstacle begins at a gap of this many margins, so that the car
# settles at about one margin.
_STANDING_UNCERTAINTY = 1.25
_TOUCHING = 0.3  # margins; a smaller gap counts as a contact, as the check would soon refuse it
# If the car is already closer to a stationary obstacle, its present gap counts as this fraction of
# the margin, so that it can leave.
_INSIDE = 0.7
_FAR = 1e9  # m


class Proximity:
    """Measures the car against the boxes of `traffic`.

    `measure` sets the smallest `gap` (m), and two shares that are 1 at zero gap and fall linearly:

    - `closeness` is 0 at the margin plus the forecast's uncertainty. A person also needs the room
      that they may cover toward the car before it can stop.
    - `obstruction` is 0 at the margin plus a walking person's next `Traffic.longest_stride` seconds
      toward the car, whatever the car's speed. That room is less if the person has their own
      prediction. For any other box, `obstruction` is always 0.
    """

    def __init__(self, car: Car, motions: Motions, traffic: Traffic) -> None:
        self._motions, self._traffic = motions, traffic
        self._margin, self._half_size = car.margin, car.half_size
        self.least_gap = _TOUCHING * car.margin
        self.scale = floats(MAX_BOXES)  # the fraction of the margin that applies to each box

    def prepare(self, start: State, reaction: float) -> int:
        """Prepare for a cycle in which the car starts to brake after `reaction` seconds.

        Return a track that touches the car at `start`, or -1.
        """
        self._reaction, touching = reaction, -1
        for box in range(self._traffic.count):
            self.scale[box] = 1.0
            self.measure(start, start, box, 0, 0)
            if self.gap < 0 and touching < 0:
                touching = self._traffic.track[box]
            if not self._traffic.moves[box] and self.gap < _INSIDE * self._margin:
                self.scale[box] = max(self.gap, 0.0) / (_INSIDE * self._margin + 1e-9)
        return touching

    def measure(self, before: State, after: State, box: int, early: int, late: int) -> None:
        """Measure the step from `before` to `after`, which are at the samples `early` and `late`.

        It uses separating axes: those of the two rectangles, and the normal to their relative
        motion. A person who only shuffles is taken to be both where they stand and where they are
        shuffling to.
        """
        start = self._traffic.position[box, early] - before.centre
        end = self._traffic.position[box, late] - after.centre
        own = plane.unit(before.facing + after.facing).conjugate()
        other = self._traffic.heading[box, early] + self._traffic.heading[box, late]
        other = plane.unit(other) * own
        middle, travel = (start + end) * own * 0.5, (end - start) * own * 0.5
        size, uncertainty = self._traffic.half_size[box], self._traffic.uncertainty[box, late]
        margin, walk, creep = self._margin * self.scale[box] + 1e-9, 0j, 0j
        self.gap, self.closeness, self.obstruction, axis = -_FAR, 1.0, 0.0, 1 + 0j
        stride_time, is_pedestrian = 0.0, self._traffic.is_pedestrian[box]
        if is_pedestrian:
            stride_time = self._stride_time(before.speed)
            margin += self._stride(stride_time)
            velocity = self._traffic.walk[box, late] * own
            if self._traffic.moves[box]:
                walk, self.obstruction = velocity, 1.0
            else:
                creep = velocity * min(self._traffic.times[late], self._traffic.longest_stride)
        elif not self._traffic.moves[box]:
            margin *= _STANDING_UNCERTAINTY
        for number in range(5):
            if number % 2:
                axis = 1j * axis
            elif number == 2:
                axis = other.conjugate()
            elif number == 4:
                axis = 1j * plane.unit(travel).conjugate()
            gap = math.fabs((middle * axis).real) - math.fabs((travel * axis).real)
            gap -= plane.reach(self._half_size, axis) + plane.reach(size, axis * other)
            crept = nearing = 0.0  # m, a part of `uncertainty` that is certain; and m/s
            if is_pedestrian:
                toward = -math.copysign(1.0, (middle * axis).real)
                crept = max(toward * (creep * axis).real, 0.0)
                nearing = max(toward * (walk * axis).real, 0.0)
            gap -= crept
            self.gap = max(self.gap, gap)
            room = margin + nearing * stride_time + plane.reach(uncertainty, axis * other) - crept
            self.closeness = min(self.closeness, 1 - gap / room)
            if self.obstruction > 0:
                ahead = nearing * self._traffic.longest_stride * self._traffic.surprise[box]
                room = self._margin + ahead + 1e-9
                self.obstruction = plane.clip(1 - gap / room, 0.0, self.obstruction)
            if self.closeness <= 0 and self.obstruction == 0:
                break

    def widest_margin(self, speed: float) -> float:
        """Return the largest margin (m) that any box has when the car drives at `speed` (m/s)."""
        return _STANDING_UNCERTAINTY * self._margin + self._stride(self._stride_time(speed))

    def stopping_time(self, speed: float) -> float:
        """Return the time (s) that the car needs to stop from `speed` (m/s)."""
        return self._reaction + speed / self._motions.hardest

    def _stride_time(self, speed: float) -> float:
        return min(self.stopping_time(speed), self._traffic.longest_stride)

    def _stride(self, time: float) -> float:
        """How far (m) a person may step aside in `time` seconds."""
        return _PEDESTRIAN_ACCELERATION * time * time / 2
