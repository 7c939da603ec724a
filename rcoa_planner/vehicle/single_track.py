"""The single-track model with combined-slip brush tyres and longitudinal load transfer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca

from rcoa_planner.vehicle.tyre import brush_force, slip_for_force, slip_parameter

GRAVITY = 9.81


class Chassis(NamedTuple):
    """The model's parameters, as numbers or symbols, with the names and units of `vehicle.*`."""

    mass: Any
    yaw_inertia: Any
    cg_to_front_axle: Any
    cg_to_rear_axle: Any
    cg_height: Any
    cornering_stiffness_front: Any
    cornering_stiffness_rear: Any
    friction: Any
    base_link_to_cg: Any
    brake_share_front: Any
    drive_share_front: Any
    low_speed: Any  # m/s; slip is divided by sqrt(v^2 + low_speed^2), so the model holds at rest


class Motion(NamedTuple):
    """The pose of base_link (path's frame) and the centre of gravity's velocity (body frame)."""

    x: Any
    y: Any
    yaw: Any
    vx: Any
    vy: Any
    yaw_rate: Any


class Axles(NamedTuple):
    """One value for each axle."""

    front: Any
    rear: Any


def grips(car: Chassis, acceleration: Any = 0.0) -> Axles:
    """mu Fz of each axle (N) while the car accelerates forward by `acceleration` (m/s^2)."""
    per_metre = car.friction * car.mass / (car.cg_to_front_axle + car.cg_to_rear_axle)
    shift = acceleration * car.cg_height
    return Axles(
        per_metre * (GRAVITY * car.cg_to_rear_axle - shift),
        per_metre * (GRAVITY * car.cg_to_front_axle + shift),
    )


def slip_parameters(car: Chassis) -> Axles:
    """Return each axle's theta. It is constant, so stiffness and grip both scale with the load."""
    static = grips(car)
    return Axles(
        slip_parameter(car.cornering_stiffness_front, static.front),
        slip_parameter(car.cornering_stiffness_rear, static.rear),
    )


def side_slips(car: Chassis, motion: Motion, steering: Any) -> Axles:
    """-tan(alpha) of each axle: positive where the tyre pushes to the left, in either gear."""
    sideways = motion.vy + car.cg_to_front_axle * motion.yaw_rate
    cos, sin = ca.cos(steering), ca.sin(steering)
    along, across = motion.vx * cos + sideways * sin, sideways * cos - motion.vx * sin
    return Axles(
        -across / ca.sqrt(along**2 + car.low_speed**2),
        (car.cg_to_rear_axle * motion.yaw_rate - motion.vy)
        / ca.sqrt(motion.vx**2 + car.low_speed**2),
    )


def axle_demands(car: Chassis, acceleration: Any, gear: Any) -> Axles:
    """The forward forces (N) that give `acceleration`, shared as the drive or the brakes do."""
    force = car.mass * acceleration
    # The brakes take over smoothly, and an axle that is not driven is never asked to push.
    braking = force * ca.tanh(4 * ca.fmin(gear * acceleration, 0)) ** 2
    front = car.drive_share_front * (force - braking) + car.brake_share_front * braking
    return Axles(front, force - front)


def slip_ratios(car: Chassis, motion: Motion, steering: Any, acceleration: Any, gear: Any) -> Axles:
    """The slip ratios that give `acceleration` at the present side slip."""
    axles = zip(
        axle_demands(car, acceleration, gear),
        side_slips(car, motion, steering),
        slip_parameters(car),
        grips(car, acceleration),
        strict=True,
    )
    slips = [slip_for_force(*axle) for axle in axles]
    return Axles(*(slip / ca.fmax(1 - gear * slip, 0.5) for slip in slips))


def tyre_forces(car: Chassis, side: Axles, ratios: Axles, grip: Axles, gear: Any = 1) -> Axles:
    """(along, across) forces of each axle (N), with sigma = (kappa, -tan alpha) / (1 + kappa)."""
    return Axles(
        *(
            brush_force(ratio / (1 + gear * ratio), slip / (1 + gear * ratio), theta, most)
            for ratio, slip, theta, most in zip(
                ratios, side, slip_parameters(car), grip, strict=True
            )
        )
    )


def motion_rates(car: Chassis, motion: Motion, steering: Any, forces: Axles) -> Motion:
    """The time derivative of `motion` under the tyres' forces."""
    (front_along, front_across), (rear_x, rear_y) = forces
    cos, sin = ca.cos(steering), ca.sin(steering)
    front_x = front_along * cos - front_across * sin
    front_y = front_along * sin + front_across * cos
    sideways = motion.vy - car.base_link_to_cg * motion.yaw_rate
    return Motion(
        x=motion.vx * ca.cos(motion.yaw) - sideways * ca.sin(motion.yaw),
        y=motion.vx * ca.sin(motion.yaw) + sideways * ca.cos(motion.yaw),
        yaw=motion.yaw_rate,
        vx=(front_x + rear_x) / car.mass + motion.yaw_rate * motion.vy,
        vy=(front_y + rear_y) / car.mass - motion.yaw_rate * motion.vx,
        yaw_rate=(car.cg_to_front_axle * front_y - car.cg_to_rear_axle * rear_y) / car.yaw_inertia,
    )


def integrate(
    rates: Callable[[Any, Motion], Motion], start: Motion, duration: Any, substeps: int
) -> Motion:
    """Integrate d motion / dt = rates(t, motion) from t = 0 by the classic Runge-Kutta scheme."""

    def slope(time: Any, state: Any) -> Any:
        return ca.vertcat(*rates(time, Motion(*ca.vertsplit(state))))

    state, step = ca.vertcat(*start), duration / substeps
    for index in range(substeps):
        k1 = slope(index * step, state)
        k2 = slope((index + 0.5) * step, state + step / 2 * k1)
        k3 = slope((index + 0.5) * step, state + step / 2 * k2)
        k4 = slope((index + 1) * step, state + step * k3)
        state = state + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return Motion(*ca.vertsplit(state))
