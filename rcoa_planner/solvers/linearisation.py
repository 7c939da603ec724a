"""A staged problem's values and first derivatives, at every node in one call."""

from __future__ import annotations

import casadi as ca
import numpy as np

from rcoa_planner.solvers.cache import compiled
from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.solvers.staged import Numbers, StagedProblem


class Linearisation:
    """`table` is (node, entry, column), and its entries are the `gaps`, `residual`, `cost` and `rows`.

    The columns are the state's, the control's and the value. Outside `sparsity` the slopes are 0.
    """

    def __init__(self, problem: StagedProblem, fast: bool = True) -> None:
        parts = [problem.successor, problem.residual, ca.SX(problem.cost), problem.row_values]
        values, nodes = ca.vertcat(*parts), problem.steps + 1
        jacobian = ca.jacobian(values, ca.vertcat(problem.state, problem.control))
        # Transposed, because CasADi stores columns where NumPy stores lines.
        function = ca.Function(
            "linearise", problem.symbols, [ca.cse(ca.densify(ca.horzcat(jacobian, values).T))]
        )
        self._kernel = Kernel(compiled([function])[0] if fast else function, nodes, shared=(3,))
        self.table = self._kernel.outputs[0].reshape(nodes, values.numel(), -1)
        self.sparsity = jacobian.sparsity()
        ends = np.cumsum([part.numel() for part in parts])[:-1]
        self.gaps, self.residual, self.cost, self.rows = np.split(self.table, ends, axis=1)

    def bind(self, numbers: Numbers) -> None:
        """Have `evaluate` read the guess in `numbers`, with no copy."""
        self._kernel.bind([numbers.states, numbers.controls, numbers.local, numbers.shared])

    def evaluate(self) -> None:
        """Unlike `at`, this leaves a node's successor as the value of its gap."""
        self._kernel.evaluate()

    def at(self, numbers: Numbers, states: np.ndarray, controls: np.ndarray) -> None:
        """Evaluate. The value of a gap is a node's successor less the next node's state."""
        self._kernel(states, controls, numbers.local, numbers.shared)
        self.gaps[:-1, :, -1] -= states[1:]
