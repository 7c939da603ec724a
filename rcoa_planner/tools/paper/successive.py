"""SCvx and SMILP: a sequence of elastic linear programs in a trust region, solved by HiGHS."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import casadi as ca
import numpy as np
from scipy import optimize, sparse

from rcoa_planner.solvers.linearisation import Linearisation
from rcoa_planner.solvers.staged import UNBOUNDED, Backend, ProblemData, Solution, StagedProblem

EXIT_CHANGE = 0.02  # of any state or control between iterations, as in the paper
_ELASTIC_PRICE = 3e3
_FEASIBLE = 2e-3  # the most that a gap or a hard row may be missed by
_MAX_ITERATIONS = 150


class SuccessiveSolver:
    """For problems without residuals. With `binary` controls it is SMILP, else SCvx.

    `reach` is the first trust region: how far each state, then each control, may move.
    """

    def __init__(
        self, problem: StagedProblem, reach: Sequence[float], binary: Sequence[bool], fast: bool
    ) -> None:
        if not hasattr(optimize, "milp"):
            raise ValueError("scvx, smilp and hybrid need SciPy 1.9 or newer, for HiGHS")
        self._linear = Linearisation(problem, fast)
        self._reach = np.array(reach)
        self._nodes = problem.steps + 1
        self._states = problem.state.numel()
        self._binary = np.array([False] * self._states + list(binary))
        unknowns = ca.vertcat(problem.state, problem.control)
        rows = problem.rows.values()
        self._soft = np.array([row.soft for row in rows])
        self._elastic = self._soft | [not ca.is_linear(row.value, unknowns) for row in rows]

    def solve(self, data: ProblemData) -> Solution:
        """Iterate from the guess in `data`."""
        point = np.hstack([data.states, data.controls])
        radius = 1.0
        rejected = 0
        widened = 0
        point[0, : self._states] = data.start
        price = np.where(self._soft, np.minimum(data.price, _ELASTIC_PRICE), _ELASTIC_PRICE)
        status, merit = "iteration limit", np.inf  # the guess need not meet the linear rows
        for iteration in range(1, _MAX_ITERATIONS + 1):
            found = self._subproblem(data, price, point, radius)
            if found is None:
                return Solution("infeasible", iterations=iteration)
            step, predicted = found
            reached, miss = self._merit(data, price, point + step)
            # The paper's two changes: the predicted gain counts by its size, and a run of rejected
            # steps widens the region again.
            ratio = (merit - reached) / max(abs(merit - predicted), 1e-9) if iteration > 1 else 0.5
            if ratio > 0:
                point, merit, rejected = point + step, reached, 0
            else:
                rejected += 1
            if np.abs(step[:, ~self._binary]).max() <= EXIT_CHANGE and (
                miss < _FEASIBLE or radius < 1e-3
            ):
                status = "solved" if miss < _FEASIBLE else "infeasible"
                point, merit = (point, merit) if ratio > 0 else (point + step, reached)
                break
            if rejected == 3 and widened < 2:
                radius, widened = min(radius * 6, 1), widened + 1
            else:
                radius = (
                    radius / 2 if ratio < 0.25 else min(radius * 1.5, 1) if ratio > 0.7 else radius
                )
        states, controls = np.hsplit(point, [self._states])
        return Solution(status, states, controls, merit, iteration)

    def _merit(
        self, data: ProblemData, price: np.ndarray, point: np.ndarray
    ) -> tuple[float, float]:
        """The true penalised cost, and the worst miss of a gap or a hard row."""
        linear = self._linear
        linear.at(data, *np.hsplit(point, [self._states]))
        gaps = np.abs(linear.gaps[:-1, :, -1])
        rows = linear.rows[..., -1]
        over = np.maximum(np.maximum(data.lower - rows, rows - data.upper), 0)
        cost = linear.cost[..., -1].sum() + _ELASTIC_PRICE * gaps.sum() + (price * over).sum()
        return cost, max(gaps.max(), over[:, ~self._soft].max(initial=0))

    def _subproblem(
        self, data: ProblemData, price: np.ndarray, point: np.ndarray, radius: float
    ) -> tuple[np.ndarray, float] | None:
        """The best step by the linear model, and its cost there."""
        linear, states, width = self._linear, self._states, point.shape[1]
        linear.at(data, *np.hsplit(point, [states]))
        nexts = sparse.kron(sparse.eye(self._nodes - 1, self._nodes, 1), sparse.eye(states, width))
        gaps = sparse.block_diag(list(linear.gaps[..., :-1])).tocsr()[:-states] - nexts
        slopes = sparse.vstack([gaps, sparse.block_diag(list(linear.rows[..., :-1]))]).tocsr()
        values = np.append(linear.gaps[:-1, :, -1], linear.rows[..., -1])
        closed = np.zeros(gaps.shape[0])
        lower, upper = np.append(closed, data.lower), np.append(closed, data.upper)
        prices = np.append(closed + _ELASTIC_PRICE, price)
        elastic = np.append(closed == 0, np.tile(self._elastic, self._nodes))
        raised, lowered = elastic & (lower > -UNBOUNDED), elastic & (upper < UNBOUNDED)
        identity = sparse.identity(len(values), format="csc")
        matrix = sparse.hstack([slopes, identity[:, raised], -identity[:, lowered]]).tocsr()
        matrix.eliminate_zeros()

        # The unknowns are the new point, not the step, so that binaries stay whole numbers.
        least, most = point - radius * self._reach, point + radius * self._reach
        least[:, states:] = np.maximum(least[:, states:], data.control_lower)
        most[:, states:] = np.minimum(most[:, states:], data.control_upper)
        least[0, :states] = most[0, :states] = data.start
        gradient = linear.cost[:, 0, :-1].ravel()
        slacks = np.zeros(matrix.shape[1] - point.size)
        offset = slopes @ point.ravel() - values
        result = optimize.milp(
            np.concatenate([gradient, prices[raised], prices[lowered]]),
            constraints=optimize.LinearConstraint(matrix, lower + offset, upper + offset),
            integrality=np.append(np.tile(self._binary, self._nodes), slacks),
            bounds=optimize.Bounds(np.append(least, slacks), np.append(most, slacks + np.inf)),
            options={"mip_rel_gap": 1e-3, "node_limit": 2000},
        )
        if result.x is None:
            return None
        new = result.x[: point.size].reshape(point.shape)
        new[:, self._binary] = new[:, self._binary].round()
        return new - point, result.fun + linear.cost[..., -1].sum() - gradient @ point.ravel()


class HybridSolver:
    """SMILP finds the binaries; with those fixed, a nonlinear solver refines the rest."""

    def __init__(self, first: SuccessiveSolver, second: Backend, binary: Sequence[bool]) -> None:
        self._first = first
        self._second = second
        self._binary = np.array(binary)

    def solve(self, data: ProblemData) -> Solution:
        """Both phases. `iterations` counts those of the first."""
        rough = self._first.solve(data)
        if rough.status != "solved":
            return rough
        fixed = dataclasses.replace(
            data,
            states=rough.states,
            controls=rough.controls,
            control_lower=np.where(self._binary, rough.controls, data.control_lower),
            control_upper=np.where(self._binary, rough.controls, data.control_upper),
            lower=data.lower - 1e-5,  # a row of binaries alone would leave no interior
        )
        return dataclasses.replace(self._second.solve(fixed), iterations=rough.iterations)
