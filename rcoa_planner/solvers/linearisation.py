"""A staged problem's values and first derivatives, at every node in one call."""

from __future__ import annotations

import casadi as ca
import numpy as np

from rcoa_planner.solvers.cache import compiled
from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.solvers.staged import Numbers, StagedProblem


class Linearisation:
    """Each array is (node, entry, column). The columns are the state's, the control's and the value."""

    def __init__(self, problem: StagedProblem, fast: bool = True) -> None:
        parts = [problem.successor, problem.residual, ca.SX(problem.cost), problem.row_values]
        values, nodes = ca.vertcat(*parts), problem.steps + 1
        jacobian = ca.jacobian(values, ca.vertcat(problem.state, problem.control))
        # Transposed, because CasADi stores columns where NumPy stores lines.
        function = ca.Function(
            "linearise", problem.symbols, [ca.cse(ca.densify(ca.horzcat(jacobian, values).T))]
        )
        self._kernel = Kernel(compiled([function])[0] if fast else function, nodes, shared=(3,))
        local = self._kernel.outputs[0].reshape(nodes, values.numel(), -1)
        ends = np.cumsum([part.numel() for part in parts])[:-1]
        self.gaps, self.residual, self.cost, self.rows = np.split(local, ends, axis=1)

    def at(self, numbers: Numbers, states: np.ndarray, controls: np.ndarray) -> None:
        """Evaluate. The value of a gap is a node's successor less the next node's state."""
        self._kernel(states, controls, numbers.local, numbers.shared)
        self.gaps[:-1, :, -1] -= states[1:]
