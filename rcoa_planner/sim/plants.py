"""Simulated vehicles. They use the planner's parameters, but none of its equations."""

from __future__ import annotations

import copy
import functools
import importlib.util
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from rcoa_planner.config import Config
from rcoa_planner.plan import Command

GRAVITY = 9.81
_FRONT_DRIVE = {"front": 1.0, "rear": 0.0, "all": 0.5}


@dataclass(frozen=True)
class PlantSettings:
    """Which vehicle to simulate, and factors by which it differs from the planner's parameters."""

    model: str = "auto"  # drift, slip, or auto: drift for a full-size car
    mass: float = 1.0
    stiffness: float = 1.0
    grip: float = 1.0


class Truth(NamedTuple):
    """Pose of base_link, its velocity in the body frame, and the wheels' angle."""

    x: float
    y: float
    yaw: float
    vx: float
    vy: float
    yaw_rate: float
    steering: float


class Plant:
    """What the vehicles share: a steering actuator with lag and a rate limit."""

    step_size: float

    def __init__(self, config: Config) -> None:
        self._car, self._lag = config.vehicle, config.actuator.steering_lag

    def step(self, command: Command, duration: float, pull: float = 0.0) -> None:
        """Move on by `duration`, which is at most `step_size`. Slope and drag add `pull` (m/s^2)."""
        raise NotImplementedError

    def truth(self) -> Truth:
        """The present state."""
        raise NotImplementedError

    def _steering_rate(self, angle: float, command: Command, duration: float) -> float:
        most, fastest = self._car.max_steering_angle, self._car.max_steering_rate
        error = max(-most, min(most, command.steering_angle)) - angle
        return max(-fastest, min(fastest, error / max(self._lag, duration)))

    def _centre(self, x: float, y: float, yaw: float) -> tuple[float, float]:
        ahead = self._car.base_link_to_cg
        return x + ahead * math.cos(yaw), y + ahead * math.sin(yaw)

    def _at_base_link(self, centre: Truth) -> Truth:
        x, y, yaw, vx, vy, yaw_rate, steering = centre
        ahead = self._car.base_link_to_cg
        x, y = x - ahead * math.cos(yaw), y - ahead * math.sin(yaw)
        return Truth(x, y, yaw, vx, vy - ahead * yaw_rate, yaw_rate, steering)


@functools.cache
def _bmw() -> Any:
    from vehiclemodels.parameters_vehicle2 import parameters_vehicle2

    return parameters_vehicle2()


class DriftPlant(Plant):
    """CommonRoad's single-track drift model: Pacejka tyres and spinning wheels, driven by acceleration."""

    step_size = 0.005

    def __init__(self, config: Config, settings: PlantSettings, start: Truth) -> None:
        from vehiclemodels.vehicle_dynamics_std import vehicle_dynamics_std

        super().__init__(config)
        self._rates, car = vehicle_dynamics_std, config.vehicle
        self._p = p = copy.deepcopy(_bmw())
        p.m, p.I_z = car.mass * settings.mass, car.yaw_inertia * settings.mass
        p.a, p.b, p.h_s = car.cg_to_front_axle, car.cg_to_rear_axle, car.cg_height
        p.T_sb, p.T_se = car.brake_share_front, _FRONT_DRIVE[car.drive]
        p.I_y_w = p.m * p.R_w**2 / 80
        p.steering.v_min, p.steering.v_max = -car.max_steering_rate, car.max_steering_rate
        p.steering.min, p.steering.max = -car.max_steering_angle, car.max_steering_angle
        p.longitudinal.v_switch = p.longitudinal.v_max = 100.0
        stiffness = settings.stiffness * (
            car.cornering_stiffness_front + car.cornering_stiffness_rear
        )
        p.tire.p_ky1 = -stiffness / (p.m * GRAVITY)
        p.tire.p_dx1 = p.tire.p_dy1 = car.friction * settings.grip
        self._wheel_pole = p.R_w**2 * p.tire.p_kx1 * p.m * GRAVITY * 0.6 / p.I_y_w
        self._side_pole = stiffness * max(1 / p.m, p.a * p.b / p.I_z)
        spin = max(start.vx, 0) / p.R_w
        x, y = self._centre(start.x, start.y, start.yaw)
        self._state = [x, y, start.steering, start.vx, start.yaw, start.yaw_rate, 0.0, spin, spin]

    def step(self, command: Command, duration: float, pull: float = 0.0) -> None:
        """Euler's method, with the stiff wheel and sideslip terms taken implicitly."""
        p = self._p
        x, y, steering, speed, yaw, yaw_rate, slip, front, rear = self._state
        inputs = [self._steering_rate(steering, command, duration), command.acceleration]
        dx, dy, d_steering, d_speed, d_yaw, d_yaw_rate, d_slip, d_front, d_rear = self._rates(
            self._state, inputs, p
        )
        gained, steering = (d_speed + pull) * duration, steering + d_steering * duration
        if command.speed == 0 and speed * (speed + gained) <= 0:
            gained = -speed  # the brakes hold
        speed += gained
        if speed > 0.12:
            side = duration / max(1, duration * self._side_pole / speed)
            yaw_rate, slip = yaw_rate + d_yaw_rate * side, slip + d_slip * side
            stiff = duration * self._wheel_pole / speed
            front, rear = (
                max(spin + (rate * duration + stiff * gained / p.R_w) / (1 + stiff), 0)
                for spin, rate in ((front, d_front), (rear, d_rear))
            )
        else:  # the model is kinematic here, and in reverse
            slip = math.atan(math.tan(steering) * p.b / (p.a + p.b))
            yaw_rate = speed * math.sin(slip) / p.b
            rear = max(speed, 0) * math.cos(slip) / p.R_w
            front = rear / math.cos(steering)
        self._state = [
            x + dx * duration,
            y + dy * duration,
            steering,
            speed,
            yaw + d_yaw * duration,
            yaw_rate,
            slip,
            front,
            rear,
        ]

    def truth(self) -> Truth:
        """The present state."""
        x, y, steering, speed, yaw, yaw_rate, slip, _, _ = self._state
        return self._at_base_link(
            Truth(x, y, yaw, speed * math.cos(slip), speed * math.sin(slip), yaw_rate, steering)
        )


class SlipPlant(Plant):
    """A single-track car with magic-formula tyres, whose wheels hold the commanded slip ratios."""

    def __init__(self, config: Config, settings: PlantSettings, start: Truth) -> None:
        super().__init__(config)
        car = config.vehicle
        self._mass, self._inertia = car.mass * settings.mass, car.yaw_inertia * settings.mass
        self._friction = car.friction * settings.grip
        self._wheelbase = car.cg_to_front_axle + car.cg_to_rear_axle
        self._stiffness = [
            settings.stiffness * c
            for c in (car.cornering_stiffness_front, car.cornering_stiffness_rear)
        ]
        self._slowest = 0.2 * math.sqrt(GRAVITY * self._wheelbase)
        turning = sum(self._stiffness) * max(
            1 / self._mass, car.cg_to_front_axle * car.cg_to_rear_axle / self._inertia
        )
        self.step_size = min(0.005, self._slowest / turning)
        x, y = self._centre(start.x, start.y, start.yaw)
        self._state = start._replace(x=x, y=y)
        self._acceleration = 0.0

    def _tyre(
        self,
        ratio: float,
        along: float,
        across: float,
        stiffness: float,
        static: float,
        load: float,
    ) -> tuple[float, float]:
        rolling = 1 + ratio * math.copysign(1, along)
        slip_x = ratio / rolling
        slip_y = -across / (max(abs(along), self._slowest) * rolling)
        slip = math.hypot(slip_x, slip_y) + 1e-12
        force = (
            self._friction
            * load
            * math.sin(1.3 * math.atan(stiffness * slip / (1.3 * self._friction * static)))
        )
        return force * slip_x / slip, force * slip_y / slip

    def step(self, command: Command, duration: float, pull: float = 0.0) -> None:
        """Euler's method."""
        car, mass = self._car, self._mass
        x, y, yaw, vx, vy, yaw_rate, steering = self._state
        a = car.cg_to_front_axle
        b = car.cg_to_rear_axle
        cos = math.cos(steering)
        sin = math.sin(steering)
        front_load, rear_load = (
            mass * GRAVITY * b / self._wheelbase,
            mass * GRAVITY * a / self._wheelbase,
        )
        shift = max(
            -rear_load, min(front_load, mass * self._acceleration * car.cg_height / self._wheelbase)
        )
        sideways = vy + a * yaw_rate
        along, across = self._tyre(
            command.slip_ratio_front,
            vx * cos + sideways * sin,
            sideways * cos - vx * sin,
            self._stiffness[0],
            front_load,
            front_load - shift,
        )
        rear_x, rear_y = self._tyre(
            command.slip_ratio_rear,
            vx,
            vy - b * yaw_rate,
            self._stiffness[1],
            rear_load,
            rear_load + shift,
        )
        front_x, front_y = along * cos - across * sin, along * sin + across * cos
        self._acceleration = (front_x + rear_x) / mass
        faster = vx + (self._acceleration + pull + yaw_rate * vy) * duration
        if command.speed == 0 and vx * faster <= 0:
            faster = 0.0  # the brakes hold
        self._state = Truth(
            x + (vx * math.cos(yaw) - vy * math.sin(yaw)) * duration,
            y + (vx * math.sin(yaw) + vy * math.cos(yaw)) * duration,
            yaw + yaw_rate * duration,
            faster,
            vy + ((front_y + rear_y) / mass - yaw_rate * vx) * duration,
            yaw_rate + (a * front_y - b * rear_y) / self._inertia * duration,
            steering + self._steering_rate(steering, command, duration) * duration,
        )

    def truth(self) -> Truth:
        """The present state."""
        return self._at_base_link(self._state)


def make_plant(config: Config, settings: PlantSettings, start: Truth) -> Plant:
    """The vehicle that `settings` asks for."""
    installed = importlib.util.find_spec("vehiclemodels") is not None
    if settings.model == "drift" and not installed:
        raise ValueError("the drift model needs: pip install commonroad-vehicle-models")
    # The drift model's low-speed thresholds and wheels are those of a full-size car.
    drift = settings.model == "drift" or (
        settings.model == "auto" and installed and config.vehicle.length > 2
    )
    return (DriftPlant if drift else SlipPlant)(config, settings, start)
