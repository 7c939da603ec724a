# cython: language_level=3
"""The lateral targets worth trying: the path, openings beside obstacles, and others' lanes."""

import math

from rcoa_planner.numeric.arrays import floats, ints
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.search.motions import State
from rcoa_planner.search.sizes import MAX_BOXES, MAX_TARGETS
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

_MAX_BLOCKERS = 12  # openings are sought beside this many obstacles, the first the car would meet
_MAX_NEIGHBOURS = 30  # boxes in a row that are looked past, as a line of cones
_AMPLE = 1.6  # preferred clearance in an opening, in safety margins
_DISTINCT = 0.4  # half widths; targets closer than this count as one
_LOOK = 1.0  # s beyond the time gap at which a box ahead counts as met
_IN_LANE = 0.25  # a vehicle drives in a lane if its lateral speed is below this share of its speed
_NONE = 1e9


class Openings:
    """`find` sets the first `count` of `targets` (m), the path first."""

    def __init__(self, car: Car, traffic: Traffic) -> None:
        self._traffic, self._look = (
            traffic,
            float(car.config.avoidance.time_gap) + _LOOK * car.time_scale,
        )
        self._length, self._half_width, self._margin = car.length, car.half_width, car.margin
        self._tight = car.snug_gap
        self.targets, self._seen = floats(MAX_TARGETS), ints(MAX_BOXES)

    def find(self, road: Frenet, free: "list[State]") -> None:
        """Find the targets. `free` has a state per sample of the drive that ignores obstacles."""
        start, blockers = free[0], 0
        self.count = 0
        self._add(0.0)
        self._add(start.e)
        for box in range(self._traffic.count):
            self._seen[box] = False
        for sample in range(1, self._traffic.samples):
            before, state = free[sample - 1], free[sample]
            sight = state.s + road.front + self._length + state.speed * self._look
            low = min(start.e, 0.0) - self._half_width - self._margin
            high = max(start.e, 0.0) + self._half_width + self._margin
            for index in range(self._traffic.near_count[sample]):
                box = self._traffic.near[sample, index]
                if (
                    blockers < _MAX_BLOCKERS
                    and not self._seen[box]
                    and self._traffic.rear[sample, index] < sight
                    and self._traffic.front[sample, index] > before.s + road.back
                    and self._traffic.closed_edge(box, sample, -1.0) < high
                    and self._traffic.closed_edge(box, sample, 1.0) > low
                ):
                    self._seen[box] = True
                    blockers += 1
                    self._add_both(
                        self._opening(road, box, sample, 1.0),
                        self._opening(road, box, sample, -1.0),
                    )
        if blockers:
            self._add_lanes(start)
        lane, keep = 2 * (self._half_width + self._margin), self._half_width + self._margin / 2
        self._add_both(
            min(start.e + lane, start.left - keep), max(start.e - lane, keep - start.right)
        )

    def found(self) -> "list[float]":
        """The targets, as a list."""
        return [self.targets[index] for index in range(self.count)]

    def _opening(self, road: Frenet, box: int, sample: int, sign: float) -> float:
        """Return the offset (m) of the first opening left (`sign` 1) or right (-1) of a box.

        Returns `_NONE` if there is no opening on that side.
        """
        at, extent = self._traffic.at[box, sample], self._traffic.extent[box, sample]
        keep = self._half_width + self._tight
        edge = road.room(at.real, int(sign)) - keep
        near, far = sign * at.imag, edge
        for _ in range(_MAX_NEIGHBOURS):
            reached, far = near, edge
            for index in range(self._traffic.near_count[sample]):
                other = self._traffic.near[sample, index]
                apart = math.fabs(self._traffic.at[other, sample].real - at.real) - extent.real
                if apart < self._traffic.extent[other, sample].real + self._length:
                    first = sign * self._traffic.closed_edge(other, sample, -sign)
                    last = sign * self._traffic.closed_edge(other, sample, sign)
                    if first - keep > near:
                        far = min(far, first - keep)
                    else:
                        near = max(near, last + keep)
            if near == reached or near > edge:
                break
        if near > far:
            return _NONE
        ample = (
            _AMPLE * self._margin - self._tight + self._traffic.uncertainty[box, sample].imag / 2
        )
        return sign * (near + min(ample, (far - near) / 2))

    def _add_lanes(self, start: State) -> None:
        """Add the offsets at which other vehicles drive the car's way, beside the path.

        Such a vehicle may close every opening now, and yet be the one to follow past an obstacle.
        """
        for index in range(self._traffic.near_count[1]):
            box = self._traffic.near[1, index]
            e, velocity = self._traffic.at[box, 1].imag, self._traffic.velocity[box, 1]
            if (
                not self._traffic.is_pedestrian[box]
                and math.fabs(velocity.imag) < _IN_LANE * velocity.real
                and math.fabs(e) > 2 * self._half_width
                and self._half_width - start.right < e < start.left - self._half_width
            ):
                self._add(e)

    def _add_both(self, left: float, right: float) -> None:
        """Add the target nearer to the path first, so a mirrored scene gets mirrored targets."""
        self._add(left if math.fabs(left) < math.fabs(right) + 1e-6 else right)
        self._add(right if math.fabs(left) < math.fabs(right) + 1e-6 else left)

    def _add(self, target: float) -> None:
        if self.count == MAX_TARGETS or not math.fabs(target) < _NONE:
            return
        for index in range(self.count):
            if math.fabs(target - self.targets[index]) < _DISTINCT * self._half_width:
                return
        self.targets[self.count] = target
        self.count += 1
