"""The usual recipe for an NMPC, which every speed figure is measured against.

Nine states, two RK4 sub-steps, three obstacles with two gammas each, T = 2 s and N = 20; IPOPT with
MUMPS and the exact Hessian, interpreted, to a tolerance of 1e-4, from the shifted previous plan.
It is frozen and shares nothing with the planner, so that it does not change when the planner does.
"""

from __future__ import annotations

from time import perf_counter
from typing import Any

import casadi as ca
import numpy as np

_STEPS, _PERIOD, _SPEED = 20, 0.1, 10.0
_MASS, _INERTIA, _FRONT, _REAR, _FRICTION = 1636.364, 925.02, 0.9803, 1.153, 0.9
_STIFFNESS = (59649.0, 61138.0)
_BOXES = ((40.0, 1.5, 1), (72.0, -1.5, -1), (104.0, 1.5, 1))  # as in `slalom`: s, edge, side
_HALF_LENGTH, _M_ALONG, _M_ACROSS, _WEIGHT = 4.75, 200.0, 30.0, 600.0


def _tyre(ratio: Any, side_slip: Any, stiffness: float, lever: float) -> tuple[Any, Any]:
    grip = _FRICTION * _MASS * 9.81 * lever / (_FRONT + _REAR)
    slip_x, slip_y = ratio / (1 + ratio), side_slip / (1 + ratio)
    slip = ca.sqrt(slip_x**2 + slip_y**2 + 1e-8)
    force = grip * (1 - (1 - ca.fmin(stiffness * slip / (3 * grip), 1)) ** 3)
    return force * slip_x / slip, force * slip_y / slip


def _rates(state: Any, control: Any) -> Any:
    _, _, heading, vx, vy, yaw_rate, steering, front_ratio, rear_ratio = ca.vertsplit(state)
    speed = ca.sqrt(vx**2 + 1)
    along, across = _tyre(
        front_ratio,
        ca.tan(steering - ca.atan((vy + _FRONT * yaw_rate) / speed)),
        _STIFFNESS[0],
        _REAR,
    )
    rear_x, rear_y = _tyre(rear_ratio, (_REAR * yaw_rate - vy) / speed, _STIFFNESS[1], _FRONT)
    front_x = along * ca.cos(steering) - across * ca.sin(steering)
    front_y = along * ca.sin(steering) + across * ca.cos(steering)
    return ca.vertcat(
        vx * ca.cos(heading) - vy * ca.sin(heading),
        vx * ca.sin(heading) + vy * ca.cos(heading),
        yaw_rate,
        (front_x + rear_x) / _MASS + yaw_rate * vy,
        (front_y + rear_y) / _MASS - yaw_rate * vx,
        (_FRONT * front_y - _REAR * rear_y) / _INERTIA,
        control,
    )


def _step() -> ca.Function:
    start, control = ca.SX.sym("x", 9), ca.SX.sym("u", 3)
    state, h = start, _PERIOD / 2
    for _ in range(2):
        k1 = _rates(state, control)
        k2 = _rates(state + h / 2 * k1, control)
        k3 = _rates(state + h / 2 * k2, control)
        state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + _rates(state + h * k3, control))
    return ca.Function("step", [start, control], [state])


class Yardstick:
    """Drives its own model through the slalom; each `cycle` returns the solve's time in seconds."""

    def __init__(self) -> None:
        opti, step = ca.Opti(), _step()
        states = opti.variable(9, _STEPS + 1)
        controls = opti.variable(3, _STEPS)
        gammas = opti.variable(2 * len(_BOXES), _STEPS)
        start, previous = opti.parameter(9), opti.parameter(1, _STEPS)
        s, e, heading, vx, _, _, steering, front, rear = ca.vertsplit(states[:, 1:])
        opti.subject_to(states[:, 0] == start)
        opti.subject_to(states[:, 1:] == step.map(_STEPS)(states[:, :-1], controls))
        rate, *slip_rates = ca.vertsplit(controls)
        bounded = [(e, 2.6), (steering, 0.61), (front, 0.25), (rear, 0.25), (rate, 1.57)]
        for value, most in bounded + [(slip_rate, 3) for slip_rate in slip_rates]:
            opti.subject_to(opti.bounded(-most, value, most))
        opti.subject_to(ca.vec(gammas) >= 0)
        cost = (
            ca.sumsqr(e)
            + 10 * ca.sumsqr(heading)
            + ca.sumsqr(vx - _SPEED)
            + 5 * ca.sumsqr(controls)
        )
        cost += 20 * (ca.sumsqr(front) + ca.sumsqr(rear))
        for (centre, edge, side), pair in zip(_BOXES, ca.vertsplit(gammas, 2), strict=True):
            before, after = ca.vertsplit(pair)
            opti.subject_to(centre - _HALF_LENGTH - s <= _M_ALONG * before)
            opti.subject_to(s - centre - _HALF_LENGTH <= _M_ALONG * after)
            opti.subject_to(before + after <= 1)
            opti.subject_to(side * (e - edge) >= -_M_ACROSS * (before + after))
            pull = (
                ca.sign(previous - centre)
                * (ca.fabs(previous - centre) > _HALF_LENGTH)
                * s
                / _M_ALONG
            )
            cost += _WEIGHT * ca.sum2(before + after - pull)
        opti.minimize(cost)
        ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-4, "linear_solver": "mumps"}
        opti.solver("ipopt", {"expand": True, "print_time": False, "error_on_fail": True}, ipopt)
        unknowns = [states, controls, gammas]
        self._solve = opti.to_function("yardstick", [start, previous, *unknowns], unknowns)
        self._plan = [np.zeros(unknown.shape) for unknown in unknowns]
        distance, _, _, speed, *_ = self._plan[0]
        distance[:] = _SPEED * _PERIOD * np.arange(_STEPS + 1)
        speed[:] = _SPEED

    @property
    def position(self) -> tuple[float, float]:
        """s and e of its car."""
        s, e, *_ = self._plan[0][:, 0]
        return s, e

    def cycle(self) -> float:
        """Solve once, and move on by one period."""
        states = self._plan[0]
        began = perf_counter()
        solved = self._solve(states[:, 0], states[:1, 1:], *self._plan)
        elapsed = perf_counter() - began
        self._plan = [np.hstack([part[:, 1:], part[:, -1:]]) for part in map(np.array, solved)]
        return elapsed
