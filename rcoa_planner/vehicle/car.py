# cython: language_level=3
"""The car's shape, limits and scales. All are derived from the parameters; none is tuned."""

import math

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.numeric import plane
from rcoa_planner.vehicle.single_track import GRAVITY, Chassis, grips, slip_parameters

_DRIVE_SHARE_FRONT = {"front": 1.0, "rear": 0.0, "all": 0.5}
_REFERENCE_WHEELBASE = 2.5  # m; constants elsewhere are written for a car of this size
_STABLE_STEP = 2.4  # largest pole times step size for RK4, with a margin (the limit is 2.78)
_HEIGHT, _STEP = 1.4, 0.06  # widths, for a vehicle whose height and largest step are not given
_MOST_LOCK = 1.4  # rad
_NONE = 1e9  # stands for a hard limit that is not set
_LEAST_SPEED = 0.01  # m/s, avoids division by zero
_LEAST_RATIO = 0.3  # lower limit of `_overreading`, for a car that oversteers
_LEAST_BRAKING = 0.25  # fraction of the braking that is assumed to remain on any descent
_LEAST_IMPACT = 2.5  # m/s
_LEAST_MARGIN, _LEAST_WIDTHS = (
    0.2,
    0.08,
)  # margins and widths; the smaller covers sensing and tracking
_ASKED = 0.9  # the most of the drive and the brakes that ordinary driving can be told to use
_SNUG = 1.5
_WORKING_OUT = 0.1  # margins
_LEAST_JERK = 0.3  # fraction of the lateral jerk limit that is always left for steering


class Car:
    """The car's derived values, in SI units. Positions on the body are forward from base_link."""

    def __init__(self, config: Config) -> None:
        given, actuator = config.vehicle, config.actuator
        self.config = config
        self.period, self.steps = config.period, config.horizon.steps
        self.wheelbase = given.cg_to_front_axle + given.cg_to_rear_axle
        # Froude scaling: lengths are multiplied by `scale`, and speeds and times by `time_scale`.
        # Accelerations do not change.
        self.scale = self.wheelbase / _REFERENCE_WHEELBASE
        self.time_scale = math.sqrt(self.scale)

        self.length, self.half_width = given.length, given.width / 2
        self.tail = given.base_link_to_cg - given.cg_to_rear_axle - given.rear_overhang
        self.nose = self.tail + given.length
        self.centre = (self.tail + self.nose) / 2
        self.body_points = np.array([self.tail, self.centre, self.nose])
        self.half_size = self.length / 2 + 1j * self.half_width
        self.height = config.inputs.cloud_max_height or given.height or _HEIGHT * given.width
        self.max_step = config.inputs.cloud_min_height or given.max_step or _STEP * given.width
        self.axle = given.base_link_to_cg - given.cg_to_rear_axle  # the rear axle
        self.margin, self.delay = config.avoidance.margin, config.actuator.delay
        # At a creep, no plan comes nearer than `least_gap` to what stands, or seeks less than `snug_gap`.
        self.least_gap = min(_LEAST_MARGIN * self.margin, _LEAST_WIDTHS * given.width)
        self.snug_gap = _SNUG * self.least_gap
        self._may_back = config.recovery.max_reverse
        self.hidden_speed = config.avoidance.hidden_speed
        usual = max(config.speed.cruise / 2, _LEAST_IMPACT)
        self.impact_speed = config.avoidance.max_impact_speed or usual
        self.max_steering_angle = given.max_steering_angle
        self.max_steering_rate = given.max_steering_rate
        self.max_steering_acceleration = given.max_steering_acceleration
        self.steering_gain, self.steering_offset = actuator.steering_gain, actuator.steering_offset
        self.drive_lag = actuator.drive_lag
        lock = min(self.steering_gain * given.max_steering_angle, _MOST_LOCK)
        self.turning_radius = self.wheelbase / math.tan(lock)

        # The lateral dynamics have a pole at `pole / v`. `low_speed` bounds it to keep RK4 stable.
        front, rear = given.cornering_stiffness_front, given.cornering_stiffness_rear
        turning = front * given.cg_to_front_axle**2 + rear * given.cg_to_rear_axle**2
        sway, spin = (front + rear) / given.mass, turning / given.yaw_inertia
        coupling = front * given.cg_to_front_axle - rear * given.cg_to_rear_axle
        coupling /= math.sqrt(given.mass * given.yaw_inertia)
        pole = 1.1 * ((sway + spin) / 2 + math.hypot((sway - spin) / 2, coupling))
        substeps = math.ceil(pole * self.period / _STABLE_STEP / (4 * self.time_scale))
        self.substeps = min(int(substeps), 6)
        # In rad per m/s^2 of lateral acceleration: `_rear_slip` is the rear slip angle, and
        # `understeer` is the front slip angle minus the rear one.
        self._rear_slip = given.mass * given.cg_to_front_axle / (self.wheelbase * rear)
        self.understeer = given.mass * given.cg_to_rear_axle / (self.wheelbase * front)
        self.understeer -= self._rear_slip
        shared = {n: getattr(given, n) for n in Chassis._fields if hasattr(given, n)}
        self.chassis = Chassis(
            **shared,
            drive_share_front=_DRIVE_SHARE_FRONT[given.drive],
            low_speed=pole * self.period / self.substeps / _STABLE_STEP,
        )
        # A rate-limited actuator takes part of the period to reach even an unlagged command.
        self.steering_lag = math.hypot(config.actuator.steering_lag, self.period / 4)

        # tan(alpha) where nearly all grip is gone
        self.rear_sliding: float = 0.8 / slip_parameters(self.chassis).rear
        self.max_lateral = config.speed.grip * given.friction * GRAVITY
        drive, brake = self.chassis.drive_share_front, given.brake_share_front
        pulls, holds = max(config.speed.grip, 0.75), max(config.speed.grip, 0.85)
        self._drive_forward = min(given.max_acceleration, self._most(1, drive, pulls))
        self._drive_backward = min(given.max_acceleration, self._most(-1, drive, pulls))
        self._brake_forward = min(given.max_deceleration, self._most(-1, brake, holds))
        self._brake_backward = min(given.max_deceleration, self._most(1, brake, holds))
        calm = 0.45 * min(self._brake_forward, self._brake_backward)
        # What was asked for leaves a little for corrections.
        self.asked_deceleration = min(config.speed.max_deceleration, _ASKED * self._brake_forward)
        self.comfort_deceleration = self.asked_deceleration or calm
        self.comfort_acceleration = min(
            config.speed.max_acceleration, _ASKED * self._drive_forward
        ) or 0.7 * min(self._drive_forward, 4.0)
        self.gentle_deceleration = 0.6 * self.comfort_deceleration
        slip_bound = given.max_slip_rate * min(front, rear) / given.mass / 2
        self.jerk_limit = given.max_jerk if given.max_jerk > 0 else _NONE
        self.max_jerk = min(
            slip_bound, self._brake_forward / (0.15 * self.time_scale), self.jerk_limit
        )
        across, jerk = given.max_lateral_acceleration, given.max_lateral_jerk
        self._lateral_limit = across if across > 0 else _NONE
        self._lateral_jerk_limit = jerk if jerk > 0 else _NONE
        self.has_lateral_limits = across > 0 or jerk > 0
        self.creep_speed = 0.8 * self.time_scale
        self.still_speed = 0.15 * self.time_scale
        # An obstacle above this speed counts as fast: the car may speed up to escape it.
        self.rushing_speed = 3.5 * self.time_scale
        # Beside someone in plain view, a small car is slower than at a blind spot.
        usual = max(config.speed.cruise / 2, min(self.rushing_speed, _LEAST_IMPACT))
        self.passing_speed = config.avoidance.max_impact_speed or usual

    def _most(self, sign: int, share_front: float, usable: float) -> float:
        """Return the largest acceleration (m/s^2) in direction `sign` that both axles can give.

        Each axle uses at most the fraction `usable` of its grip, and at most `max_slip_ratio`.
        """
        car, ratio = self.chassis, self.config.vehicle.max_slip_ratio
        most = math.inf
        shares = (share_front, 1 - share_front)
        static = grips(car)
        loaded = grips(car, sign)
        for share, grip, shifted, theta in zip(
            shares, static, loaded, slip_parameters(car), strict=True
        ):
            use = min(usable, 1 - max(1 - theta * ratio / (1 + ratio), 0) ** 3)
            demand = share * car.mass - use * (shifted - grip)
            if demand > 0:
                most = min(most, use * grip / demand)
        return most

    def max_acceleration(self, gear: int) -> float:
        """Return the drive's acceleration limit (m/s^2) in `gear` (1 forward, -1 reverse)."""
        return self._drive_forward if gear > 0 else self._drive_backward

    def max_deceleration(self, gear: int) -> float:
        """Return the braking limit (m/s^2, positive) in `gear`."""
        return self._brake_forward if gear > 0 else self._brake_backward

    def most_forward(self, gear: int) -> float:
        """The greatest signed acceleration (m/s^2) in `gear`."""
        return self._drive_forward if gear > 0 else self._brake_backward

    def most_backward(self, gear: int) -> float:
        """The least signed acceleration (m/s^2) in `gear`."""
        return -self._brake_forward if gear > 0 else -self._drive_backward

    def braking(self, gear: int, strength: float, disturbance: float, speed: float) -> float:
        """Return the deceleration (m/s^2) of a full stop from `speed`.

        The brakes have the fraction `strength` of their configured force, and a slope adds `disturbance`.
        """
        most = strength * self.max_deceleration(gear)
        most = max(most - max(gear * disturbance, 0.0), _LEAST_BRAKING * most)
        # Under a limit on jerk, a stop from a low speed is over before the brakes are fully on.
        return min(most, math.sqrt(max(speed, self.creep_speed) * strength * self.jerk_limit))

    def braking_in_bend(self, lateral: float, gear: int) -> float:
        """The deceleration (m/s^2) that leaves grip for `lateral` (m/s^2) on the unloaded axle."""
        used = min(math.fabs(lateral) / self.max_lateral, 0.85)
        return self.max_deceleration(gear) * (1 - used * math.sqrt(used))

    def wheels_for(self, curvature: float) -> float:
        """The road wheels' angle (rad) that gives a curvature (1/m) at a low speed."""
        return math.atan(self.wheelbase * curvature)

    def sideways(self, speed: float, yaw_rate: float) -> float:
        """Return the lateral speed (m/s, positive to the left) of base_link in a steady turn."""
        return -yaw_rate * (self.axle + self._rear_slip * speed * math.fabs(speed))

    def _overreading(self, speed: float) -> float:
        """Return the ratio of the kinematic lateral acceleration to the true one.

        A command gate uses the kinematic value, v^2 tan(steering) / wheelbase. The hard limits
        apply to both values.
        """
        return max(1 + self.understeer * speed * speed / self.wheelbase, _LEAST_RATIO)

    def most_lateral(self, speed: float) -> float:
        """The lateral acceleration (m/s^2) that grip and the hard limit allow at `speed`."""
        return min(self.max_lateral, self._lateral_limit / max(self._overreading(speed), 1.0))

    def most_lateral_jerk(self, speed: float) -> float:
        """Return the lateral jerk (m/s^3) that the hard limit allows at `speed`."""
        return self._lateral_jerk_limit / max(self._overreading(speed), 1.0)

    def _per_lateral(self, speed: float) -> float:
        """Return the tan(steering command) allowed per m/s^2 of a hard lateral limit."""
        squared = max(speed * speed, _LEAST_SPEED * _LEAST_SPEED) * max(self.steering_gain, 1.0)
        return min(self._overreading(speed), 1.0) * self.wheelbase / squared

    def most_steering(self, speed: float, bias: float) -> float:
        """Return the largest steering command (rad) to the left at `speed`.

        `bias` (rad) is the wheels' offset to the left of the command. For the limit to the right,
        negate the bias and the result.
        """
        most = math.atan(self._lateral_limit * self._per_lateral(speed))
        # The limit also applies to the command without the bias, if that leaves room to steer.
        most -= max(bias, min(bias + most / 2, 0.0)) / self.steering_gain
        return plane.clip(most, -self.max_steering_angle, self.max_steering_angle)

    def most_steering_rate(self, speed: float, acceleration: float, angle: float) -> float:
        """Return the largest steering rate (rad/s) from `angle`, while the speed also changes."""
        tangent = math.tan(math.fabs(angle))
        jerk = self._lateral_jerk_limit
        taken = 2 * math.fabs(speed * acceleration) * tangent / self.wheelbase
        change = max(jerk - taken, _LEAST_JERK * jerk) * self._per_lateral(speed) * self.period
        most = (math.atan(tangent + change) - math.fabs(angle)) / self.period
        return min(most, self.max_steering_rate)

    def needed(self, wanted: float, present: float) -> float:
        """Return the gap (m) that a plan must keep, if `wanted` is asked and it starts at `present`.

        A car that starts too close may work its way out. On the way it may lose half of its gap,
        but at most a small part of the margin.
        """
        return min(wanted, present - max(min(present / 2, _WORKING_OUT * self.margin), 1e-3))

    def room_to_pass(self, shift: float) -> float:
        """Return how far (m) short of a blockage the car waits, to get round it `shift` m aside later.

        That takes two arcs, or less if it may back.
        """
        shift = plane.clip(shift, 0.0, 2 * self.turning_radius)
        arcs = math.sqrt(shift * (4 * self.turning_radius - shift))
        return max(arcs - self._may_back / 2, self.margin)

    def briskness(self, speed: float) -> float:
        """Return 0 at a creep, rising to 1 at the speed (m/s) from which the whole margin is kept."""
        return plane.clip(
            (speed - self.creep_speed) / (self.rushing_speed - self.creep_speed), 0.0, 1.0
        )

    def rests(self, speed: float) -> bool:
        """Whether a car at this measured speed (m/s) counts as standing."""
        return math.fabs(speed) < 2 * self.still_speed
