"""Whether a car can drive a plan: its actuators' limits, its model and its tyres, one interval at a time."""

from __future__ import annotations

import casadi as ca
import numpy as np

from rcoa_planner.solvers.staged import Layout
from rcoa_planner.vehicle.actuated import CONTROL, MODEL, STATE
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.single_track import GRAVITY

# Shares of what is allowed; `sliding` is the rear axle's tan(alpha), at the start and at the end.
USE = Layout.of("actuators", "model", "grip", "sliding_before", "sliding")
_LIMITS = Layout(changes=3, steering=(), acceleration=2, miss=STATE.size)
_SLACK = 1.02  # on the actuators' limits, for the solvers' tolerances
_LAST = slice(STATE.index("last_steering"), STATE.size)


def use_function() -> ca.Function:
    """(state, planned next state, the model's next state, control, limits, model) -> `USE`."""
    sizes = (STATE.size, STATE.size, STATE.size, CONTROL.size, _LIMITS.size, MODEL.size)
    symbols = before, planned, after, u, p, q = [ca.SX.sym("v", size) for size in sizes]
    control, limits, model = CONTROL.view(u), _LIMITS.view(p), MODEL.view(q)
    changes = ca.fabs(after[_LAST] - before[_LAST]) / model.period / limits.changes.T
    actuators = ca.vertcat(
        changes,
        ca.fabs(control.steering) / limits.steering,
        control.acceleration / limits.acceleration.T,
    )
    velocities, sliding = [], []
    for state in map(STATE.view, (before, planned)):
        cos, sin = ca.cos(state.yaw), ca.sin(state.yaw)
        velocities.append(
            ca.vertcat(state.vx * cos - state.vy * sin, state.vx * sin + state.vy * cos)
        )
        sliding.append(
            ca.fabs(state.vy - model.cg_to_rear_axle * state.yaw_rate)
            / ca.hypot(state.vx, model.low_speed)
        )
    grip = ca.norm_2(velocities[1] - velocities[0]) / (model.period * model.friction * GRAVITY)
    misses = ca.fabs(after - planned) * limits.miss.T
    # fmax passes over NaN, so the sum carries it.
    return ca.Function(
        "use",
        symbols,
        [ca.vertcat(ca.mmax(actuators), ca.mmax(misses) + 1e-30 * ca.sum1(misses), grip, *sliding)],
    )


def limit_values(car: Car, gear: int) -> np.ndarray:
    """The limits for each interval."""
    values = np.zeros((car.steps, _LIMITS.size))
    given = car.config.vehicle
    lag = 0.25 * car.pace
    limits = _LIMITS.view(values)
    limits.changes[:] = given.max_steering_rate, given.max_steering_acceleration, car.max_jerk
    limits.steering[:] = given.max_steering_angle
    limits.acceleration[:] = car.acceleration_range(gear)
    values *= _SLACK
    # How far a miss in each state moves the body; later nodes have time to be corrected.
    turning = {
        "yaw": car.length / 2,
        "yaw_rate": lag * car.wheelbase / 2,
        "steering": car.wheelbase,
    }
    size = {"x": 1, "y": 1, "vx": lag, "vy": lag} | turning
    later = 1 + car.period * np.arange(car.steps)[:, None] / (0.5 * car.pace)
    limits.miss[:] = np.array([size.get(name, car.scale) for name in STATE.shapes]) / (
        0.04 * car.scale * later
    )
    return values
