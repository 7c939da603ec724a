"""The single-track model with actuator lags, integrated over one period of a constant command."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

from rcoa_planner.solvers.loop import Loop, Routine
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

# `steering` and `push` are the commanded angle and acceleration after the actuators' lags. The
# `last_` states hold the previous command, for rate limits.
STATE = Layout.of(
    *Motion._fields, "steering", "push", "last_steering", "last_rate", "last_acceleration"
)
# The two slip ratios follow from `acceleration`, split between the axles by drive or brakes.
CONTROL = Layout.of("steering", "acceleration")
# `disturbance` is the acceleration that slope and drag add.
MODEL = Layout.of(
    *Chassis._fields,
    "steering_lag",
    "steering_gain",
    "bias",
    "drive_lag",
    "disturbance",
    "period",
    "gear",
    "substeps",
)
# Indices into these layouts, for compiled loops.
STATES, CONTROLS = STATE.size, CONTROL.size
X, Y, YAW, VX, VY, YAW_RATE, STEERING, PUSH, LAST_STEERING, LAST_RATE, LAST_ACCELERATION = range(
    STATES
)
STEER, ACCELERATION = range(CONTROLS)
BIAS, DRIVE_LAG, DISTURBANCE = (
    MODEL.index("bias"),
    MODEL.index("drive_lag"),
    MODEL.index("disturbance"),
)
PERIOD, GEAR = MODEL.index("period"), MODEL.index("gear")
_NO_LAG = 1e-12  # s


def model_values(car: Car, gear: int = 1) -> np.ndarray:
    """The `MODEL` vector of `car`."""
    steering = car.steering_lag, car.steering_gain, car.steering_offset
    return np.array([*car.chassis, *steering, car.drive_lag, 0.0, car.period, gear, car.substeps])


def wheel_angle(steering: Any, model: Any) -> Any:
    """Return the road wheels' angle (rad) for the lagged steering command `steering`."""
    return model.steering_gain * steering + model.bias


def unpack(state: Any, model: Any) -> tuple[Chassis, Motion]:
    """Return the `Chassis` and the `Motion` from layout views of `MODEL` and `STATE`."""
    return (
        Chassis(*(getattr(model, name) for name in Chassis._fields)),
        Motion(*(getattr(state, name) for name in Motion._fields)),
    )


def advance(state: Any, control: Any, model: Any, substeps: int) -> tuple[Any, Axles, Loop]:
    """Return the `STATE` vector one period later, the slip ratios until then, and their substeps.

    The arguments are layout views of `STATE`, `CONTROL` and `MODEL`.
    """
    car, motion = unpack(state, model)

    def steering(time: Any) -> Any:
        return control.steering + (state.steering - control.steering) * ca.exp(
            -time / model.steering_lag
        )

    change = (control.acceleration - state.push) * (
        1 - ca.exp(-model.period / (model.drive_lag + _NO_LAG))
    )
    push = control.acceleration - change * model.drive_lag / model.period  # mean over the period
    ratios = slip_ratios(car, motion, wheel_angle(state.steering, model), push, model.gear)
    # Each substep carries the motion, the time, and what is costly to work out again.
    first = ca.vertcat(*motion, 0, *ratios, push)
    carried = ca.SX.sym("carried", first.numel())
    *moving, began, front, rear, pushed = ca.vertsplit(carried)
    grip, duration = grips(car, pushed), model.period / model.substeps

    def rates(time: Any, now: Motion) -> Motion:
        angle = wheel_angle(steering(began + time), model)
        forces = tyre_forces(car, side_slips(car, now, angle), Axles(front, rear), grip, model.gear)
        driven = motion_rates(car, now, angle, forces)
        return driven._replace(vx=driven.vx + model.disturbance)

    after = integrate(rates, Motion(*moving), duration, 1)
    loop = Loop(carried, first, ca.vertcat(*after, began + duration, front, rear, pushed), substeps)
    rate = (control.steering - state.last_steering) / model.period
    lagged = steering(model.period), state.push + change
    successor = ca.vertcat(*moving, *lagged, control.steering, rate, control.acceleration)
    return successor, ratios, loop


def step_routine(substeps: int) -> Routine:
    """Return the routine (state, control, model) -> (next state, slip ratios)."""
    symbols = [ca.SX.sym(n, part.size) for n, part in (("x", STATE), ("u", CONTROL), ("m", MODEL))]
    state, control, model = (
        part.view(symbol) for part, symbol in zip((STATE, CONTROL, MODEL), symbols, strict=True)
    )
    after, ratios, loop = advance(state, control, model, substeps)
    return Routine(symbols, [after, ca.vertcat(*ratios)], loop)
