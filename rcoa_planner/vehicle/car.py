"""Everything that follows from the parameters: shape, limits and scales. Derived, not tuned."""

from __future__ import annotations

import math

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.vehicle.single_track import GRAVITY, Chassis, grips, slip_parameters

_DRIVE_SHARE_FRONT = {"front": 1.0, "rear": 0.0, "all": 0.5}
_REFERENCE_WHEELBASE = 2.5  # m; constants elsewhere are written for a car of this size
_STABLE_STEP = 2.4  # pole times step that RK4 can take, with room to spare (the limit is 2.78)


class Car:
    """SI units. Lengths along the body are measured forward from base_link."""

    def __init__(self, config: Config) -> None:
        given = config.vehicle
        self.config = config
        self.period, self.steps = config.period, config.horizon.steps
        self.wheelbase = given.cg_to_front_axle + given.cg_to_rear_axle
        # Froude scaling: lengths go with `scale`, speeds and times with `pace`, accelerations stay.
        self.scale = self.wheelbase / _REFERENCE_WHEELBASE
        self.pace = math.sqrt(self.scale)

        self.length, self.half_width = given.length, given.width / 2
        self.tail = given.base_link_to_cg - given.cg_to_rear_axle - given.rear_overhang
        self.nose = self.tail + given.length
        self.centre = (self.tail + self.nose) / 2
        self.body_points = np.array([self.tail, self.centre, self.nose])
        self.margin = config.avoidance.margin
        self.turning_radius = self.wheelbase / math.tan(given.max_steering_angle)

        # The lateral dynamics have a pole at `pole / v`, which `low_speed` keeps within RK4's reach.
        front, rear = given.cornering_stiffness_front, given.cornering_stiffness_rear
        turning = front * given.cg_to_front_axle**2 + rear * given.cg_to_rear_axle**2
        pole = 1.1 * max((front + rear) / given.mass, turning / given.yaw_inertia)
        self.substeps = min(math.ceil(pole * self.period / _STABLE_STEP / (4.0 * self.pace)), 6)
        shared = {n: getattr(given, n) for n in Chassis._fields if hasattr(given, n)}
        self.chassis = Chassis(
            **shared,
            drive_share_front=_DRIVE_SHARE_FRONT[given.drive],
            low_speed=pole * self.period / self.substeps / _STABLE_STEP,
        )
        # A rate-limited actuator takes part of the period to reach even an unlagged command.
        self.steering_lag = math.hypot(config.actuator.steering_lag, self.period / 4)

        self.rear_sliding = (
            0.8 / slip_parameters(self.chassis).rear
        )  # tan(alpha), nearly all grip gone
        self.max_lateral = 0.7 * given.friction * GRAVITY
        self.max_acceleration, self.max_deceleration = {}, {}  # by gear, 1 or -1
        for gear in (1, -1):
            drive = self._most(gear, self.chassis.drive_share_front, 0.75)
            self.max_acceleration[gear] = min(given.max_acceleration, drive)
            brake = self._most(-gear, given.brake_share_front, 0.85)
            self.max_deceleration[gear] = min(given.max_deceleration, brake)
        self.comfort_acceleration = 0.7 * min(self.max_acceleration[1], 4.0)
        self.comfort_deceleration = 0.45 * min(self.max_deceleration.values())
        slip_bound = given.max_slip_rate * min(front, rear) / given.mass / 2
        self.max_jerk = min(slip_bound, self.max_deceleration[1] / (0.15 * self.pace))
        self.creep_speed = 0.8 * self.pace
        self.still_speed = 0.15 * self.pace
        self.rushing_speed = 3.5 * self.pace  # what comes faster is worth a dash to get away from

    def _most(self, sign: int, share_front: float, usable: float) -> float:
        """The largest acceleration of `sign` that asks neither axle for more than it may give."""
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

    def braking_in_bend(self, lateral: float, gear: int) -> float:
        """The deceleration (m/s^2) that leaves grip for `lateral` (m/s^2) on the unloaded axle."""
        left = 1 - min(abs(lateral) / self.max_lateral, 0.85) ** 1.5
        return self.max_deceleration[gear] * left

    def control_range(self, gear: int) -> tuple[tuple[float, float], tuple[float, float]]:
        """The least and the most of the steering and the acceleration."""
        most = self.config.vehicle.max_steering_angle
        low, high = self.acceleration_range(gear)
        return (-most, low), (most, high)

    def acceleration_range(self, gear: int) -> tuple[float, float]:
        """The least and the most signed acceleration (m/s^2) in `gear`."""
        drive, brake = self.max_acceleration[gear], self.max_deceleration[gear]
        return (-brake, drive) if gear > 0 else (-drive, brake)
