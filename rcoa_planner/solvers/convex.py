"""One convex QP a solve: Gauss-Newton about the guess, condensed, by an active-set method."""

from __future__ import annotations

import casadi as ca
import daqp
import numpy as np

from rcoa_planner.ocp.staged import Numbers, Solution, StagedProblem
from rcoa_planner.solvers.linearisation import Linearisation

MAX_KNOTS = 21  # free values of each control; bounding them keeps the work linear in the horizon
_SOFT = 8  # DAQP's flag for a soft row
_MAX_ITERATIONS = 600
_FAILURES = {-1: "infeasible", -4: "iteration limit"}


def _interpolation(nodes: int) -> np.ndarray:
    """The (nodes, knots) weights of a piecewise-linear control, its knots densest at the start."""
    count = min(nodes, MAX_KNOTS)
    index = np.arange(count)
    knots = index + np.round((nodes - count) * (index / (count - 1)) ** 1.5)
    return np.column_stack([np.interp(np.arange(nodes), knots, unit) for unit in np.eye(count)])


class ConvexSolver:
    """The unknowns are the controls at the knots; states follow from the linearised dynamics."""

    def __init__(self, problem: StagedProblem) -> None:
        nodes, states, controls = problem.steps + 1, problem.state.numel(), problem.control.numel()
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

        size = self._unknowns + nodes * len(problem.rows)
        self._lower, self._upper, self._price = np.zeros(size), np.zeros(size), np.zeros(size)
        self._compliance = np.ones(size)
        self._soft = np.zeros(size, dtype=np.intc)
        self._soft[self._unknowns :] = [_SOFT * row.soft for row in problem.rows.values()] * nodes

    def solve(self, numbers: Numbers) -> Solution:
        """Solve the problem linearised about the guess in `numbers`."""
        count = self._unknowns
        self._linear.at(numbers, numbers.states, numbers.controls)
        self._state_response[0, :, -1] = numbers.start - numbers.states[0]
        np.negative(numbers.controls, out=self._control_offset)
        for dynamics, here, there in self._recursion:
            dynamics.dot(here, there)
        residual = (self._linear.residual @ self._response).reshape(-1, count + 1)
        rows = (self._linear.rows @ self._response).reshape(-1, count + 1)
        square = residual.T @ residual
        gradient, constant = square[-1, :-1], square[-1, -1] / 2
        if self._has_cost:
            cost = (self._linear.cost @ self._response).sum(axis=(0, 1))
            gradient, constant = gradient + cost[:-1], constant + cost[-1]
        if not np.isfinite(square.trace() + rows.sum()):
            return Solution("not finite")

        controls = len(numbers.control_lower)
        self._lower[:count].reshape(-1, controls)[:] = numbers.control_lower
        self._upper[:count].reshape(-1, controls)[:] = numbers.control_upper
        np.subtract(numbers.lower.ravel(), rows[:, -1], out=self._lower[count:])
        np.subtract(numbers.upper.ravel(), rows[:, -1], out=self._upper[count:])
        np.reciprocal(numbers.stiffness.ravel(), out=self._compliance[count:])
        self._price[count:] = numbers.price.ravel()
        hard = np.isinf(self._price)
        self._price[hard] = 0

        model = daqp.Model()
        flag, _ = model.setup(
            square[:-1, :-1].copy(),
            gradient,
            rows[:, :-1].copy(),
            self._upper,
            self._lower,
            self._soft * ~hard,
        )
        if flag >= 0:
            model.settings = {"iter_limit": _MAX_ITERATIONS, "primal_tol": 1e-5}
            model.soft_weights(self._compliance, self._compliance, self._price, self._price)
            unknowns, cost, flag, info = model.solve()
        if flag < 0:
            return Solution(_FAILURES.get(flag, f"DAQP error {flag}"))
        states = numbers.states + self._state_response @ np.append(unknowns, 1.0)
        solved = (self._spread @ unknowns).reshape(-1, controls)
        return Solution("solved", states, solved, cost + constant, info["iterations"])
