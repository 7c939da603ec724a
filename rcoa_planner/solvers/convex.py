"""One convex QP a solve: Gauss-Newton about the guess, condensed, by an active-set method."""

from __future__ import annotations

import math
from typing import Any

import casadi as ca
import numpy as np

from rcoa_planner.solvers.linearisation import Linearisation
from rcoa_planner.solvers.staged import Numbers, Solution, StagedProblem

try:
    import daqp
except ImportError:  # rosdep cannot install it
    daqp = None

MAX_KNOTS = 21  # free values of each control; bounding them keeps the work linear in the horizon
_SOFT = 8  # DAQP's flag for a soft row
_MAX_ITERATIONS = 600
_ROUNDS = 4  # of adding rows; the last takes them all
_BLOCK = 96
_NEAR, _TOLERANCE = 0.08, 1e-5
_FAILURES = {-1: "infeasible", -4: "iteration limit"}


def has_daqp() -> bool:
    """Whether DAQP is installed, and new enough to weight its soft rows one by one."""
    return hasattr(getattr(daqp, "Model", None), "soft_weights")


def _interpolation(nodes: int) -> np.ndarray:
    """The (nodes, knots) weights of a piecewise-linear control, its knots densest at the start."""
    count = min(nodes, MAX_KNOTS)
    index = np.arange(count)
    knots = index + np.round((nodes - count) * (index / (count - 1)) ** 1.5)
    return np.column_stack([np.interp(np.arange(nodes), knots, unit) for unit in np.eye(count)])


class ConvexSolver:
    """The unknowns are the controls at the knots; states follow from the linearised dynamics."""

    def __init__(self, problem: StagedProblem) -> None:
        nodes = problem.steps + 1
        states = problem.state.numel()
        controls = problem.control.numel()
        self._linear = linear = Linearisation(problem)

        # Line k: (state - guess, control - guess, 1) at node k as a function of (unknowns, 1).
        self._spread = np.kron(_interpolation(nodes), np.eye(controls))
        self._unknowns = self._spread.shape[1]
        self._response = np.zeros((nodes, states + controls + 1, self._unknowns + 1))
        self._response[:, states:-1, :-1] = self._spread.reshape(nodes, controls, -1)
        self._response[:, -1, -1] = 1
        self._state_response = self._response[:, :states]
        self._control_offset = self._response[:, states:-1, -1]
        self._recursion = [
            (linear.gaps[k], self._response[k], self._response[k + 1, :states])
            for k in range(nodes - 1)
        ]
        self._has_cost = not ca.SX(problem.cost).is_zero()

        self._soft = np.tile([_SOFT * row.soft for row in problem.rows.values()], nodes).astype(
            np.intc
        )
        self._free = np.zeros(self._unknowns, np.intc)
        self._bounds = np.zeros((2, self._unknowns))
        self._point = np.ones(self._unknowns + 1)

    def solve(self, numbers: Numbers) -> Solution:
        """Solve the problem linearised about the guess in `numbers`.

        Few rows are ever active, so the QP gets those that the guess nearly breaks, and then any
        that its solution does. The result is that of the whole QP.
        """
        count, linear, point = self._unknowns, self._linear, self._point
        linear.at(numbers, numbers.states, numbers.controls)
        self._state_response[0, :, -1] = numbers.start - numbers.states[0]
        np.negative(numbers.controls, out=self._control_offset)
        for dynamics, here, there in self._recursion:
            dynamics.dot(here, there)
        residual = (linear.residual @ self._response).reshape(-1, count + 1)
        rows = (linear.rows @ self._response).reshape(-1, count + 1)
        # In blocks too small for BLAS to start threads, which would spin and steal the other cores.
        blocks = (residual[first : first + _BLOCK] for first in range(0, len(residual), _BLOCK))
        square: Any = sum(block.T @ block for block in blocks)
        cost = (linear.cost @ self._response).sum(axis=(0, 1)) if self._has_cost else 0.0
        linear_part = square[-1] + cost
        guessed = linear.rows[..., -1].ravel()
        if not math.isfinite(square.trace() + guessed.sum()):
            return Solution("not finite")

        controls = len(numbers.control_lower)
        lower = numbers.lower.ravel()
        upper = numbers.upper.ravel()
        self._bounds.reshape(2, -1, controls)[:] = [
            [numbers.control_lower],
            [numbers.control_upper],
        ]
        hessian = square[:-1, :-1].copy()
        gradient = linear_part[:-1]
        iterations = 0
        taken = (guessed < lower + _NEAR) | (guessed > upper - _NEAR)
        for attempt in range(_ROUNDS):
            index = taken.nonzero()[0] if attempt < _ROUNDS - 1 else np.arange(len(taken))
            point[:-1], value, flag, used = self._solve_qp(
                hessian, gradient, rows[index], index, numbers
            )
            if flag < 0:
                return Solution(_FAILURES.get(flag, f"DAQP error {flag}"))
            iterations = iterations + used
            values = (rows.reshape(len(linear.rows), -1, count + 1) @ point).ravel()
            slack = np.minimum(values - lower, upper - values)
            if not (slack < -_TOLERANCE)[~taken].any():
                break
            taken |= slack < 4 * _NEAR
        states = numbers.states + self._state_response @ point
        solved = (self._spread @ point[:-1]).reshape(-1, controls)
        return Solution(
            "solved", states, solved, value + linear_part[-1] - square[-1, -1] / 2, iterations
        )

    def _solve_qp(
        self,
        hessian: np.ndarray,
        gradient: np.ndarray,
        rows: np.ndarray,
        index: np.ndarray,
        numbers: Numbers,
    ) -> tuple[Any, float, int, int]:
        """The unknowns, the cost, DAQP's flag and its iterations, with the rows at `index`."""
        price = numbers.price.ravel()[index]
        soft = self._soft[index] * (price < np.inf)
        lower, upper = (
            np.concatenate([own, bound.ravel()[index] - rows[:, -1]])
            for own, bound in zip(self._bounds, (numbers.lower, numbers.upper), strict=True)
        )
        model = daqp.Model()
        flag, _ = model.setup(
            hessian, gradient, rows[:, :-1].copy(), upper, lower, np.concatenate([self._free, soft])
        )
        if flag < 0:
            return 0.0, 0.0, flag, 0
        model.settings = {"iter_limit": _MAX_ITERATIONS, "primal_tol": _TOLERANCE}
        compliance = np.concatenate([self._free + 1.0, 1 / numbers.stiffness.ravel()[index]])
        price = np.concatenate([self._free, np.where(soft, price, 0.0)])
        model.soft_weights(compliance, compliance, price, price)
        unknowns, cost, flag, info = model.solve()
        return unknowns, cost, flag, info["iterations"]
