# cython: language_level=3
"""RCOA in path coordinates, with the gammas eliminated.

For a box passed on its left the paper asks e >= e_max - M3 (g1 + g2), where M1 g1 and M1 g2 are at
least the distances d before and after the box, at a cost of w (g1 + g2). The cheapest gammas leave

    w d / M1  +  (w / M3) max(0, e_max - (M3 / M1) d - e).

The first term only pulls the car toward the obstacle, and is cancelled. The second is a hinge on a
ramp of slope M3 / M1. It is light on the ramp, which is advice, and heavy beside the box.
Of many obstacles' ramps only the highest counts, so the problem's size does not grow with them.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, FloatTable, float_block, float_table, floats
from rcoa_planner.search.profile import Pass, Profile
from rcoa_planner.solvers.staged import UNBOUNDED
from rcoa_planner.vehicle.car import Car

_STEEPEST = 0.35  # the largest slope of a ramp
# A comfortable lateral speed is the smaller of these: m/s, and a fraction of the car's speed.
_SIDEWAYS, _SIDEWAYS_SHARE = 1.4, 0.3
_LEADER_BRAKES = 0.4  # the share of a leading vehicle's speed that counts as closing
_LENGTHENED = 0.7  # margins added to each end of a box
_BETWEEN = 0.6  # steps of relative travel added as well, for what happens between nodes
_PLAY = 0.25  # margins by which a bound may ask for more than the search's line gives
_TAIL, _CENTRE, _NOSE, _POINTS = 0, 1, 2, 3  # the body's points, and their count


class Bounds:
    """RCOA's lower bounds on the lateral offset toward the left (side 0) and the right (side 1).

    `find` fills in the tables. Without `whole_body`, only the car's centre counts, and only at the
    nodes, as in the paper.
    """

    def __init__(self, car: Car, whole_body: bool) -> None:
        self._car, self._whole_body, self._nodes = car, whole_body, car.steps + 1
        self._points: Floats = car.body_points
        self.beside = float_block(2, self._nodes, _POINTS)
        self.ramp = float_table(2, self._nodes)  # for the body's centre
        self.gradient = float_table(2, self._nodes)  # derivative of `ramp` by the car's s
        self.attraction = floats(
            self._nodes
        )  # derivative of the cancelled term by s, in units of w / M3

    def find(
        self,
        s: FloatTable,
        speed: Floats,
        profile: Profile,
        passes: "list[Pass]",
        gear: int,
        hard: bool,
        crawl: float,
    ) -> None:
        """Compute the bounds about a guess with this `s` by node and point of the body.

        `hard` demands the whole margin, even if the search took less. `crawl` is the scene's.
        """
        self._s, self._speed = s, speed
        self._profile, self._gear, self._hard = profile, gear, hard
        for node in range(self._nodes):
            self.attraction[node] = 0.0
            for side in range(2):
                self.ramp[side, node], self.gradient[side, node] = -UNBOUNDED, 0.0
                for point in range(_POINTS):
                    self.beside[side, node, point] = -UNBOUNDED
        for box in passes:
            self._add(box)
        # The search has already traded the margins against each other and the traffic. So no ramp
        # reaches past the search's line, and a bound beside a box does so by `_PLAY` at most.
        # A crawling car needs slack instead, or it would wait for the line to move away from it.
        self.highest, play = -UNBOUNDED, _PLAY * self._car.margin * (1 - 1.5 * crawl)
        for node in range(self._nodes if passes else 0):
            for side in range(2):
                for point in range(0 if hard else _POINTS):
                    most = (1 - 2 * side) * self._line(node, point) + play
                    self.beside[side, node, point] = min(self.beside[side, node, point], most)
                most = (1 - 2 * side) * self._line(node, _CENTRE) + min(play, 0.0)
                if self.ramp[side, node] >= most:
                    self.ramp[side, node], self.gradient[side, node] = most, 0.0
                self.highest = max(self.highest, self.ramp[side, node])

    def _line(self, node: int, point: int) -> float:
        """The offset of a point of the body in the search's own motion."""
        swing = self._points[point] * math.sin(self._profile.heading_error[node])
        return self._profile.e[node] + self._gear * swing

    def _slope(self, box: Pass) -> float:
        """M3 / M1: a calm sideways speed over the closing speed."""
        closing = math.fabs(box.speed - box.speed_s) + _LEADER_BRAKES * max(box.speed_s, 0.0)
        sideways = _SIDEWAYS_SHARE * max(box.speed, 2 * self._car.creep_speed)
        return min(min(sideways, _SIDEWAYS * self._car.time_scale) / max(closing, 1e-3), _STEEPEST)

    def _add(self, box: Pass) -> None:
        car, side, slope, relief = self._car, 0 if box.sign > 0 else 1, self._slope(box), 0.0
        rear, front = _CENTRE - self._gear, _CENTRE + self._gear
        reach = (1.0 if self._hard else _BETWEEN) * car.period if self._whole_body else 0.0
        # The ramp's top lies a little beyond the margin, so noise rarely reaches the heavy hinge.
        needed = box.edge + car.half_width + car.margin
        top = needed + plane.clip(needed, 0.0, car.margin / 2)
        for node in range(self._nodes):
            at, extent, velocity = box.at[node], box.extent[node], box.velocity[node]
            half = extent.real + math.fabs(velocity.real - self._speed[node]) * reach
            half += _LENGTHENED * car.margin
            begins, ends = at.real - half, at.real + half
            before, after = (
                max(begins - self._s[node, front], 0.0),
                max(self._s[node, rear] - ends, 0.0),
            )
            rising = slope if before > after else -slope if after > before else 0.0
            self.attraction[node] -= rising
            if top - slope * (before + after) > self.ramp[side, node]:
                self.ramp[side, node] = top - slope * (before + after)
                self.gradient[side, node] = rising

            # A box that reaches further now than when it is passed is waited for, not steered
            # round.
            edge = min(box.sign * at.imag + extent.imag, box.edge) + car.half_width + car.margin
            edge += math.fabs(velocity.imag) * car.period / 2
            # Relax the bound if the car starts inside a stationary box's margin, since steering
            # away would swing the tail into the box.
            for point in range(_POINTS if node == 0 and plane.squared(velocity) == 0 else 0):
                inside = edge - box.sign * self._line(node, point)
                if inside > _PLAY * car.margin and self._meets(node, point, begins, ends):
                    relief = max(relief, min(inside, car.margin))
            for point in range(_POINTS):
                if (self._whole_body or point == _CENTRE) and self._meets(
                    node, point, begins, ends
                ):
                    self.beside[side, node, point] = max(
                        self.beside[side, node, point], edge - relief
                    )

    def _meets(self, node: int, point: int, begins: float, ends: float) -> bool:
        """Whether s from `begins` to `ends` overlaps the body between `point`'s neighbours.

        The bound on that point protects this part of the body.
        """
        one, other = self._s[node, max(point - 1, _TAIL)], self._s[node, min(point + 1, _NOSE)]
        return begins < max(one, other) and ends > min(one, other)
