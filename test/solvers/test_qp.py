"""The planner's own QP solver, against DAQP and against the problem that it condenses."""

import numpy as np
import pytest
from helpers import box, planner, state, straight

from rcoa_planner.solvers.convex import ConvexSolver


def dense(problem):
    """The Hessian, the gradient, and each value's slopes and its size at zero."""
    hessian, slopes = np.tril(problem.hessian), np.zeros((problem.count, problem.unknowns))
    for row, line in enumerate(slopes):
        problem.write_slopes(row, line)
    problem.evaluate(np.zeros(problem.unknowns))
    return (
        hessian + np.tril(hessian, -1).T,
        np.array(problem.gradient),
        slopes,
        np.array(problem.values),
    )


def by_daqp(daqp, problem):
    hessian, gradient, slopes, values = dense(problem)
    price, count = np.array(problem.price), problem.unknowns
    soft, model = np.isfinite(price), daqp.Model()
    upper, lower = np.array(problem.upper) - values, np.array(problem.lower) - values
    flag, _ = model.setup(
        hessian, gradient, slopes[count:], upper, lower, (8 * soft).astype(np.intc)
    )
    if flag < 0:
        return None
    model.settings = {"iter_limit": 5000, "primal_tol": 1e-6}
    give, price = 1 / np.where(soft, problem.stiffness, 1), np.where(soft, price, 0)
    model.soft_weights(give, give, price, price)
    point, _, flag, _ = model.solve()
    return point if flag > 0 else None


def scenes(steps):
    """Random ones, many of them too tight to get through."""
    random = np.random.default_rng(steps)
    using = planner(path=straight(400, 6, 6), horizon__steps=steps)
    using.step(state(), [box(12, 0.5, side=1)])
    for _ in range(40):
        using.reset()
        boxes = [box(random.uniform(9, 40), random.uniform(-3, 3), name=name) for name in "ab"]
        using.step(state(y=random.normal(), yaw=random.normal(0, 0.1)), boxes)


@pytest.mark.parametrize("steps", [20, 45])
def test_agrees_with_daqp(monkeypatch, steps):
    daqp, solve, found = pytest.importorskip("daqp"), ConvexSolver.solve, []

    def both(self, data):
        solution = solve(self, data)
        found.append(
            (solution.status, np.array(self.active_set.point), by_daqp(daqp, self.condensed))
        )
        return solution

    monkeypatch.setattr(ConvexSolver, "solve", both)
    scenes(steps)
    assert {status for status, _, _ in found} == {"solved", "infeasible"}
    for status, point, expected in found:
        assert (status == "solved") == (expected is not None)
        assert expected is None or point == pytest.approx(expected, abs=5e-3)


def test_the_slopes_are_those_of_the_values(monkeypatch):
    solve, errors = ConvexSolver.solve, []

    def probed(self, data):
        solution, point = solve(self, data), np.sin(np.arange(self.condensed.unknowns))
        _, _, slopes, values = dense(self.condensed)
        self.condensed.evaluate(point)
        errors.append(np.abs(values + slopes @ point - self.condensed.values).max())
        return solution

    monkeypatch.setattr(ConvexSolver, "solve", probed)
    scenes(45)
    assert max(errors) < 1e-6


def test_a_problem_with_no_solution_does_not_cost_the_next_one_its_warm_start():
    using = planner(path=straight(400, 6, 6))
    using.step(state(), [box(16, 0.5)])
    solver, data = using._optimiser._backends[1], using._optimiser._data
    data.later = -1
    cold = solver.solve(data).iterations
    data.later, least = 0, data.control_lower.copy()
    data.control_lower[:] = data.control_upper  # full lock at once, beyond the rate limit
    assert solver.solve(data).status == "infeasible"
    data.control_lower[:] = least
    assert solver.solve(data).iterations < cold / 4
