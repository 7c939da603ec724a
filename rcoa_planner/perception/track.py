# cython: language_level=3
"""An obstacle in one cycle, with what has been learnt about it."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.perception.obstacle import KINDS, Obstacle, Sighted


class Track:
    """`obstacle` at `time`. Vectors are complex, in the path's frame. Only the tracker changes it."""

    def __init__(self, obstacle: Obstacle, measured_at: float, time: float) -> None:
        self._read(obstacle, measured_at, time)

    def _read(self, obstacle: Obstacle, measured_at: float, time: float) -> None:
        self.obstacle, self.id, self.side = obstacle, obstacle.id, obstacle.side
        self.sighted = bool(isinstance(obstacle, Sighted))
        self.given_kind = self.kind = int(KINDS.index(obstacle.kind))
        self.predicted = obstacle.prediction is not None
        self.measured_at, self.time = measured_at, time
        x, y, vx, vy = obstacle.x, obstacle.y, obstacle.vx, obstacle.vy
        length, width = obstacle.length, obstacle.width
        self.half_size = 0.5 * length + 0.5j * width
        self.given_position, self.given_velocity = x + 1j * y, vx + 1j * vy
        self.given_yaw = obstacle.yaw

        self.position = self.given_position + self.given_velocity * (time - measured_at)
        self.velocity, self.heading = self.given_velocity, plane.turn(self.given_yaw)
        self.moving = False
        self.drift = self.velocity  # m/s; if not `moving`, the part that is not noise
        self.noise = 0.0  # m/s, how far the velocity may be off
        self.serial = 0  # identifies the obstacle, even when its id changes

        self.turn_rate = self.acceleration = 0.0  # rad/s, and m/s^2 along its velocity
        self.claimed = self.velocity  # m/s, the given velocity, averaged
        self.observed = self.velocity  # m/s, the change of the given position, averaged alike
        self.variance = 0.0  # (m/s)^2, of the difference between those two
        self.watched = 0.0  # s for which it has been measured
        self.seen_at = time  # the last cycle in which it was given

        # An `unrated` track has never been given a velocity, so one is inferred.
        self.unrated = vx == 0 and vy == 0 and not (self.predicted or self.sighted)
        self.unproved = 0j  # m/s, what its positions suggest, even before they prove it
        self.origin, self.steps = self.given_position, 0  # where it was first seen
        # Running means, variances and the covariance of its measured times and positions.
        self.mean_time, self.mean_position = measured_at, self.given_position
        self.time_spread, self.spread, self.covariance = 0.0, 0.0, 0j

    def lengthwise(self, speed: float, width: float) -> None:
        """Swap the sides of a box that moves along its longer side, if that is given as its width.

        A box fitted to points may have either side first. A box that is slower than `speed` (m/s)
        stays as it is, and so does one narrower than `width` (m), which may be a person.
        """
        half, local = self.half_size, self.velocity * self.heading.conjugate()
        sideways = math.fabs(local.imag) > max(math.fabs(local.real), speed)
        if sideways and half.imag > max(half.real, width / 2) and not self.predicted:
            self.half_size, self.heading = half.imag + 1j * half.real, 1j * self.heading

    def inherit(self, other: "Track") -> None:
        """Take over what was learnt about `other`, which is the same obstacle a cycle earlier."""
        self.serial, self.moving, self.noise = other.serial, other.moving, other.noise
        self.turn_rate, self.acceleration = other.turn_rate, other.acceleration
        self.claimed, self.observed = other.claimed, other.observed
        self.variance, self.watched, self.drift = other.variance, other.watched, other.drift
        self.unrated, self.origin = self.unrated and other.unrated, other.origin
        self.mean_time, self.mean_position = other.mean_time, other.mean_position
        self.time_spread, self.spread = other.time_spread, other.spread
        self.covariance, self.steps = other.covariance, other.steps
        self.unproved = other.unproved

    def expected(self, time: float) -> complex:
        """Where it will be at `time`."""
        return self.position + self.velocity * (time - self.time if self.moving else 0.0)
