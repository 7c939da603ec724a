"""The single-track model behind its actuators: one held command, from one instant to the next."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

from rcoa_planner.solvers.staged import Layout
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.single_track import (
    Axles,
    Chassis,
    Motion,
    grips,
    integrate,
    motion_rates,
    side_slips,
    slip_ratios,
    tyre_forces,
)

# `steering` is the wheels' angle; the `last_` states hold the previous command, for rate limits.
STATE = Layout.of(*Motion._fields, "steering", "last_steering", "last_rate", "last_acceleration")
# The two slip ratios follow from `acceleration`, shared between the axles as the vehicle does.
CONTROL = Layout.of("steering", "acceleration")
MODEL = Layout.of(*Chassis._fields, "steering_lag", "steering_bias", "period", "gear")

# The same as indices, for compiled loops.
STATES, CONTROLS = STATE.size, CONTROL.size
X, Y, YAW, VX, VY, YAW_RATE, STEERING, LAST_STEERING, LAST_RATE, LAST_ACCELERATION = range(STATES)
STEER, ACCELERATION = range(CONTROLS)
BIAS, PERIOD, GEAR = MODEL.index("steering_bias"), MODEL.index("period"), MODEL.index("gear")


def model_values(car: Car, gear: int = 1) -> np.ndarray:
    """The `MODEL` vector of `car`."""
    return np.array([*car.chassis, car.steering_lag, 0.0, car.period, gear])


def unpack(state: Any, model: Any) -> tuple[Chassis, Motion]:
    """The chassis and the motion in views of `MODEL` and `STATE`."""
    return (
        Chassis(*(getattr(model, name) for name in Chassis._fields)),
        Motion(*(getattr(state, name) for name in Motion._fields)),
    )


def advance(state: Any, control: Any, model: Any, substeps: int) -> tuple[Any, Axles]:
    """The `STATE` vector one period on, and the slip ratios held meanwhile. Takes views."""
    car, motion = unpack(state, model)

    def steering(time: Any) -> Any:
        return control.steering + (state.steering - control.steering) * ca.exp(
            -time / model.steering_lag
        )

    ratios = slip_ratios(car, motion, state.steering, control.acceleration, model.gear)
    grip = grips(car, control.acceleration)

    def rates(time: Any, now: Motion) -> Motion:
        angle = steering(time) + model.steering_bias
        forces = tyre_forces(car, side_slips(car, now, angle), ratios, grip, model.gear)
        return motion_rates(car, now, angle, forces)

    after = integrate(rates, motion, model.period, substeps)
    rate = (control.steering - state.last_steering) / model.period
    return ca.vertcat(
        *after, steering(model.period), control.steering, rate, control.acceleration
    ), ratios


def step_function(substeps: int) -> ca.Function:
    """(state, control, model) -> (next state, slip ratios)."""
    symbols = [ca.SX.sym(n, part.size) for n, part in (("x", STATE), ("u", CONTROL), ("m", MODEL))]
    state, control, model = (
        part.view(symbol) for part, symbol in zip((STATE, CONTROL, MODEL), symbols, strict=True)
    )
    after, ratios = advance(state, control, model, substeps)
    return ca.Function("step", symbols, [after, ca.vertcat(*ratios)], {"cse": True})
