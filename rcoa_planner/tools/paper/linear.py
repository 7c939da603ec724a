"""The single-track model at constant speed, with small angles and tyres that never saturate."""

from __future__ import annotations

from typing import Any

from rcoa_planner.vehicle.single_track import Axles, Chassis, Motion, motion_rates


def small_side_slips(car: Chassis, motion: Motion, steering: Any) -> Axles:
    """-alpha of each axle, for small angles and driving forward."""
    front = steering - (motion.vy + car.cg_to_front_axle * motion.yaw_rate) / motion.vx
    return Axles(front, (car.cg_to_rear_axle * motion.yaw_rate - motion.vy) / motion.vx)


def linear_forces(car: Chassis, motion: Motion, steering: Any) -> Axles:
    """Each axle's lateral force (N), -C alpha."""
    front, rear = small_side_slips(car, motion, steering)
    return Axles(car.cornering_stiffness_front * front, car.cornering_stiffness_rear * rear)


def linear_rates(car: Chassis, motion: Motion, steering: Any) -> Motion:
    """The time derivative of `motion`. Only the position's is not linear."""
    front, rear = linear_forces(car, motion, steering)
    return motion_rates(car, motion, 0.0, Axles((0, front), (0, rear)))._replace(vx=0)
