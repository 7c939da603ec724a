"""Solves one convex QP per call: Gauss-Newton about the guess, condensed, by an active set."""

from __future__ import annotations

import numpy as np

from rcoa_planner.solvers.active_set import ActiveSet
from rcoa_planner.solvers.condensed import Condensed
from rcoa_planner.solvers.linearisation import Linearisation
from rcoa_planner.solvers.staged import ProblemData, Solution, StagedProblem

MAX_KNOTS = 21  # free values of each control; bounding them keeps the work linear in the horizon
_SETTING_UP = 60  # the work of linearising and condensing, in active-set iterations


def _knots(nodes: int) -> np.ndarray:
    """Return each node's position among the knots of a piecewise-linear control.

    The knots are densest at the start of the horizon.
    """
    count = min(nodes, MAX_KNOTS)
    index = np.arange(count)
    knots = index + np.round((nodes - count) * (index / (count - 1)) ** 1.5)
    return np.interp(np.arange(nodes), knots, index)


class ConvexSolver:
    """The unknowns are the controls at the knots; states follow from the linearised dynamics."""

    def __init__(self, problem: StagedProblem) -> None:
        self.linear = Linearisation(problem)
        soft = np.array([row.soft for row in problem.rows.values()], np.intp)
        self.condensed = Condensed(self.linear, _knots(problem.steps + 1), soft)
        self.active_set = ActiveSet(self.condensed)
        self._data: ProblemData | None = None

    def solve(self, data: ProblemData) -> Solution:
        """Solve the problem linearised about the guess in `data`."""
        if data is not self._data:
            self._data = data
            self.linear.bind(data)
            self.condensed.bind(data)
        self.linear.evaluate()
        if not self.condensed.update():
            return Solution("not finite")
        status = self.active_set.solve(data.later)
        iterations = self.active_set.iterations
        if status != "solved":
            return Solution(status, work=_SETTING_UP + iterations)
        states, controls = np.empty(data.states.shape), np.empty(data.controls.shape)
        self.condensed.write_trajectory(states, controls)
        return Solution(
            status, states, controls, iterations=iterations, work=_SETTING_UP + iterations
        )
