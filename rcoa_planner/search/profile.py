# cython: language_level=3
"""A manoeuvre as the optimiser reads it, node by node. On the road, vectors are s + ie."""

import math

from rcoa_planner.numeric.arrays import Floats, Vectors, float_table


class Profile:
    """The car's motion in path coordinates: at the optimiser's nodes, and on past its horizon."""

    def __init__(self, times: Floats) -> None:
        self.times, self.count = times, len(times)
        lines = float_table(7, self.count)  # in one piece, which is quicker
        self.s, self.e, self.speed, self.heading_error = lines[0], lines[1], lines[2], lines[3]
        self.curvature = lines[4]  # of the car's own course, in the direction of travel
        self.aim = lines[5]  # the offset to track: zero, unless the car is to be off the path
        self.limit = lines[6]  # if `limited`, the largest s that stays behind obstacles in the way
        self.limited = False

    def fastest(self, until: float) -> float:
        """Return the highest speed (m/s) after the start, up to the time `until` (s)."""
        most = self.speed[1]
        for index in range(2, self.count):
            most = max(most, self.speed[index] if self.times[index] <= until + 1e-9 else 0.0)
        return most

    def widest_aim(self, nodes: int) -> float:
        """Return the largest lateral offset (m) that is aimed for in the first `nodes` nodes."""
        most = 0.0
        for node in range(nodes):
            most = max(most, math.fabs(self.aim[node]))
        return most

    def course(self, index: int) -> float:
        """Return the angle (rad) of travel to the road, in the step that begins at `index`."""
        aside = self.e[index + 1] - self.e[index]
        return math.atan2(aside, max(self.s[index + 1] - self.s[index], math.fabs(aside)))

    def gain_over(self, other: "Profile", nodes: int) -> float:
        """Return the most (m/s) by which this is faster than `other` in the first `nodes` nodes."""
        most = 0.0
        for node in range(nodes):
            most = max(most, self.speed[node] - other.speed[node])
        return most

    def stopping(self, deceleration: float, late: float, index: int) -> float:
        """Return the s at `times[index]` in a stop at `deceleration` (m/s^2) after `late` s."""
        rolling = min(self.times[index], late)
        time = min(self.times[index] - rolling, self.speed[0] / deceleration)
        return (
            self.s[0] + rolling * self.speed[0] + time * (self.speed[0] - deceleration * time / 2)
        )

    def at(self, values: Floats, s: float) -> float:
        """Interpolate `values`, one of this profile's tables, at the point where it reaches `s`."""
        for index in range(1, self.count):
            if self.s[index] > s:
                gone = max(s - self.s[index - 1], 0.0)
                share = gone / max(self.s[index] - self.s[index - 1], 1e-9)
                return values[index - 1] + share * (values[index] - values[index - 1])
        return values[self.count - 1]

    def braking(self, deceleration: float) -> "Profile":
        """Return a profile along the same line that brakes to rest at `deceleration` (m/s^2)."""
        made = Profile(self.times)
        made.limit, made.limited = self.limit, self.limited
        for index in range(self.count):
            made.s[index] = s = self.stopping(deceleration, 0.0, index)
            made.speed[index] = max(self.speed[0] - deceleration * self.times[index], 0.0)
            made.e[index], made.aim[index] = self.at(self.e, s), self.at(self.aim, s)
            made.heading_error[index] = self.at(self.heading_error, s)
            made.curvature[index] = self.at(self.curvature, s)
        return made


class Pass:
    """A box that the car comes alongside, with its place, half size and velocity at each node."""

    def __init__(
        self,
        track: int,
        sign: float,
        edge: float,
        speed: float,
        speed_s: float,
        at: Vectors,
        extent: Vectors,
        velocity: Vectors,
    ) -> None:
        self.track, self.sign = track, sign  # 1 if the car passes on the box's left, else -1
        self.edge = edge  # m, the box's farthest offset toward that side while the car is alongside
        self.speed, self.speed_s = speed, speed_s  # m/s, the car's and the box's as they meet
        self.at, self.extent, self.velocity = at, extent, velocity
