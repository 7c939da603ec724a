"""FATROP and IPOPT on a staged problem. One node's functions are compiled, then mapped."""

from __future__ import annotations

import functools
from typing import Any

import casadi as ca
import numpy as np

from rcoa_planner.solvers.cache import compiled
from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.solvers.staged import UNBOUNDED, ProblemData, Solution, StagedProblem

_HARD_PRICE = 1e4  # an exact penalty: it reports infeasibility without a restoration phase
_HARD_TOLERANCE = 1e-3
_FAR = 1e3  # stands in for an absent bound, since FATROP needs the same ones at every solve
_IPOPT_QUIET = {"print_level": 0, "sb": "yes"}


@functools.cache
def has_ma57() -> bool:
    """Whether IPOPT can load MA57. It looks for the HSL library only when it first solves."""
    x = ca.SX.sym("x")
    options = {"ipopt": {**_IPOPT_QUIET, "linear_solver": "ma57"}, "print_time": False}
    probe = ca.nlpsol("probe", "ipopt", {"x": x, "f": (x - 1) ** 2}, options)
    probe(x0=0)
    return bool(probe.stats()["success"])


def choose_linear_solver(wanted: str) -> str:
    """Resolve `solver.linear_solver`, or raise ValueError if MA57 is demanded and missing."""
    if wanted == "mumps" or has_ma57():
        return "mumps" if wanted == "mumps" else "ma57"
    if wanted == "ma57":
        raise ValueError(
            "solver.linear_solver is ma57, but IPOPT cannot load the HSL library: "
            "put libhsl.so on LD_LIBRARY_PATH, or choose auto or mumps"
        )
    return "mumps"


class NonlinearSolver:
    """Each node's unknowns are its state, its control, and a slack for each soft row.

    `warm` suits a closed loop: a Gauss-Newton Hessian and a small first barrier parameter.
    Without `fast` nothing is compiled, which is quicker for a single solve.
    """

    def __init__(
        self,
        problem: StagedProblem,
        method: str,
        max_iterations: int,
        linear_solver: str = "auto",
        warm: bool = True,
        fast: bool = True,
    ) -> None:
        if not hasattr(ca.FunctionBuffer, "stats"):
            raise ValueError(
                f"{method} needs CasADi 3.7 or newer, not {ca.__version__}: pip install 'casadi>=3.7'"
            )
        self._nodes = nodes = problem.steps + 1
        self._states, self._controls = problem.state.numel(), problem.control.numel()
        rows = list(problem.rows.values())
        self._soft = np.array([i for i, row in enumerate(rows) if row.soft], dtype=int)
        slack = ca.SX.sym("slack", len(self._soft))
        slack_of = dict(zip(self._soft, ca.vertsplit(slack), strict=False))
        limits = []  # value, row, whether it takes the row's lower bound, whether its upper
        for i, row in enumerate(rows):
            if not row.soft:
                limits.append((row.value, i, row.has_lower, row.has_upper))
            if row.soft and row.has_lower:
                limits.append((row.value + slack_of[i], i, True, False))
            if row.soft and row.has_upper:
                limits.append((row.value - slack_of[i], i, False, True))
        values, self._row, self._takes_lower, self._takes_upper = (
            list(part) for part in zip(*limits, strict=True)
        )

        functions = _node_functions(problem, slack, ca.vertcat(*values), warm)
        node = {f.name(): f for f in (compiled(functions) if fast else functions)}
        nlp, derivatives = _assemble(problem, node, method)
        per_node = [True] * self._states + [False] * len(values)
        options: dict[str, Any] = {
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "cache": derivatives,
            "equality": per_node * problem.steps + per_node[self._states :],
        }
        inner: dict[str, Any] = {"max_iter": max_iterations, "print_level": 0}
        if warm:
            inner |= {"mu_init": 1e-2, "bound_push": 1e-3, "bound_frac": 1e-3}
        tolerance = 1e-3 if warm else 1e-5
        if method == "fatrop":
            options["structure_detection"] = "manual"
            options |= {"N": problem.steps, "nx": [self._states] * nodes}
            options |= {"nu": [self._controls + slack.numel()] * nodes, "ng": [len(values)] * nodes}
            options["fatrop"] = inner | {"tol": tolerance}
        else:
            inner |= {"tol": tolerance, "linear_solver": choose_linear_solver(linear_solver)}
            options["ipopt"] = _IPOPT_QUIET | inner
        self._solve = Kernel(ca.nlpsol("solver", method, nlp, options))
        names = self._solve.function.name_in(), self._solve.function.name_out()
        self._in = dict(zip(names[0], self._solve.inputs, strict=True))
        self._out = dict(zip(names[1], self._solve.outputs, strict=True))
        self._row_values = Kernel(node["rows"], nodes, shared=(3,))

    def solve(self, data: ProblemData) -> Solution:
        """Solve from the guess in `data`. At the iteration limit, return the last iterate."""
        states, slacks = self._states, self._states + self._controls
        (values,) = self._row_values(data.states, data.controls, data.local, data.shared)
        if not np.isfinite(values.sum() + data.start.sum() + data.local.sum()):
            return Solution("not finite")
        lower, upper = (bound[:, : values.shape[1]] for bound in (data.lower, data.upper))
        lower = np.where(lower > -UNBOUNDED / 2, lower, values - _FAR)
        upper = np.where(upper < UNBOUNDED / 2, upper, values + _FAR)
        violation = np.maximum(np.maximum(lower - values, values - upper), 0)[:, self._soft]
        price, stiffness = data.price[:, self._soft], data.stiffness[:, self._soft]
        hard = np.isinf(price)

        guess, least, most = (self._in[n].reshape(self._nodes, -1) for n in ("x0", "lbx", "ubx"))
        guess[:] = np.hstack([data.states, data.controls, violation])
        least[:], most[:] = -np.inf, np.inf
        guess[0, :states] = least[0, :states] = most[0, :states] = data.start
        least[:, states:slacks] = _infinite(data.control_lower)
        most[:, states:slacks] = _infinite(data.control_upper)
        least[:, slacks:] = 0
        local = np.hstack([data.local, np.where(hard, _HARD_PRICE, price), stiffness])
        self._in["p"][:] = np.concatenate([local.ravel(), data.shared])
        for name, bound in (
            ("lbg", np.where(self._takes_lower, lower[:, self._row], -np.inf)),
            ("ubg", np.where(self._takes_upper, upper[:, self._row], np.inf)),
        ):
            gaps = np.hstack([np.zeros((self._nodes - 1, states)), bound[:-1]])
            self._in[name][:] = np.concatenate([gaps.ravel(), bound[-1]])

        self._solve()
        stats = self._solve.stats()
        found = self._out["x"].reshape(self._nodes, -1)
        if not np.isfinite(found).all():
            return Solution("not finite")
        if (found[:, slacks:][hard] > _HARD_TOLERANCE).any():
            return Solution(
                "infeasible" if stats["success"] else "infeasible when its iterations ran out"
            )
        return Solution(
            "solved" if stats["success"] else "not converged",
            found[:, :states].copy(),
            found[:, states:slacks].copy(),
            float(self._out["f"][0]),
            stats["iter_count"],
        )


def _infinite(bound: np.ndarray) -> np.ndarray:
    return np.where(np.abs(bound) < UNBOUNDED / 2, bound, np.copysign(np.inf, bound))


def _node_functions(problem: StagedProblem, slack: Any, limits: Any, warm: bool) -> list[Any]:
    """One node's cost and constraints, and their derivatives."""
    price, stiffness = ca.SX.sym("price", slack.numel()), ca.SX.sym("stiffness", slack.numel())
    unknowns = ca.vertcat(problem.state, problem.control, slack)
    symbols = [unknowns, ca.vertcat(problem.local, price, stiffness), problem.shared]
    penalty = problem.cost + ca.dot(price + stiffness * slack / 2, slack)
    cost = ca.sumsqr(problem.residual) / 2 + penalty
    constraints = ca.vertcat(-problem.loop.unrolled(problem.successor), limits)
    factor = ca.SX.sym("factor")
    duals = ca.SX.sym("duals", constraints.numel())
    if warm:
        slope = ca.jacobian(problem.residual, unknowns)
        hessian = factor * (slope.T @ slope + ca.hessian(penalty, unknowns)[0])
    else:
        hessian = ca.hessian(factor * cost + ca.dot(duals, constraints), unknowns)[0]
    cse = {"cse": True}
    return [
        ca.Function("rows", problem.symbols, [ca.densify(problem.row_values)], cse),
        ca.Function("cost", symbols, [cost], cse),
        ca.Function("gradient", symbols, [ca.densify(ca.gradient(cost, unknowns))], cse),
        ca.Function("constraints", symbols, [ca.densify(constraints)], cse),
        ca.Function(
            "jacobian", symbols, [ca.densify(constraints), ca.jacobian(constraints, unknowns)], cse
        ),
        ca.Function("hessian", [*symbols, factor, duals], [ca.triu2symm(ca.triu(hessian))], cse),
    ]


def _assemble(problem: StagedProblem, node: dict[str, Any], method: str) -> tuple[dict, dict]:
    """The whole horizon's problem, and the derivatives that CasADi would otherwise work out."""
    nodes, states = problem.steps + 1, problem.state.numel()
    width, local, shared = (node["cost"].numel_in(i) for i in range(3))
    height = node["constraints"].numel_out(0)
    x = ca.MX.sym("x", width * nodes)
    p = ca.MX.sym("p", local * nodes + shared)
    arguments = [
        ca.reshape(x, width, nodes),
        ca.reshape(p[: local * nodes], local, nodes),
        p[local * nodes :],
    ]

    def each(name: str, *more: Any) -> Any:
        return node[name].map(nodes)(*arguments, *more)

    def diagonal(blocks: Any, block: ca.Sparsity) -> Any:
        return ca.sparsity_cast(blocks, ca.diagcat(*[block] * nodes))

    # The last node has no successor, so its gap is left out; the others add the next state.
    kept = [i for i in range(height * nodes) if not 0 <= i - height * problem.steps < states]
    gaps = [(k * height + i, (k + 1) * width + i) for k in range(nodes - 1) for i in range(states)]
    shift = ca.DM(ca.Sparsity.triplet(len(kept), x.numel(), *zip(*gaps, strict=True)), 1.0)
    f, gradient = ca.sum2(each("cost")), ca.vec(each("gradient"))
    g = ca.vec(each("constraints"))[kept] + shift @ x
    values, blocks = each("jacobian")
    jacobian = diagonal(blocks, node["jacobian"].sparsity_out(1))[kept, :] + shift
    factor = ca.MX.sym("lam_f")
    duals = ca.MX.sym("lam_g", len(kept))
    last = height * problem.steps
    padded = ca.reshape(ca.vertcat(duals[:last], ca.DM.zeros(states), duals[last:]), height, nodes)
    hessian = diagonal(each("hessian", factor, padded), node["hessian"].sparsity_out(0))
    lagrangian = factor * gradient + jacobian.T @ duals
    if method == "fatrop":
        first, second = [gradient], [lagrangian, hessian]
    else:
        first, second = [f, gradient], [ca.triu(hessian)]
    derivatives = [
        ca.Function("nlp_grad", [x, p, factor, duals], [f, g, lagrangian, ca.MX(p.numel(), 1)]),
        ca.Function("nlp_grad_f", [x, p], first),
        ca.Function("nlp_jac_g", [x, p], [ca.vec(values)[kept] + shift @ x, jacobian]),
        ca.Function("nlp_hess_l", [x, p, factor, duals], second),
    ]
    return {"x": x, "p": p, "f": f, "g": g}, {d.name(): d for d in derivatives}
