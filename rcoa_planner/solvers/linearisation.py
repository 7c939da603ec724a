"""A staged problem's values and first derivatives, at every node in one call."""

from __future__ import annotations

import casadi as ca
import numpy as np

from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.solvers.loop import Routine
from rcoa_planner.solvers.staged import ProblemData, StagedProblem


class Linearisation:
    """The linearisation as a table for each node, with lines `gaps`, `residual`, `cost`, `rows`.

    The columns are the derivatives by the state and by the control, and then the value. `evaluate`
    sets `nonzeros`, the table in sparse form: line i has the entries from `first[i]` up to `first[i
    + 1]`, and `column` gives the column of each.
    """

    def __init__(self, problem: StagedProblem, fast: bool = True) -> None:
        parts = [problem.successor, problem.residual, ca.SX(problem.cost), problem.row_values]
        values, nodes = ca.vertcat(*parts), problem.steps + 1
        loop, jacobian = problem.loop.differentiated(
            values, ca.vertcat(problem.state, problem.control)
        )
        # Transposed, because CasADi stores columns where NumPy stores lines.
        table = ca.horzcat(jacobian, ca.densify(values)).T
        routine = Routine(problem.symbols, [table], loop)
        self._kernel = Kernel(routine if fast else routine.unrolled(), nodes, shared=(3,))
        self.nonzeros = self._kernel.outputs[0]
        sparsity = table.sparsity()
        self.first, self.column = (np.array(part, np.intp) for part in sparsity.get_ccs())
        self._line = np.repeat(np.arange(values.numel()), np.diff(self.first))
        self._dense = np.zeros((nodes, values.numel(), sparsity.size1()))
        ends = np.cumsum([part.numel() for part in parts])[:-1]
        self.gaps, self.residual, self.cost, self.rows = np.split(self._dense, ends, axis=1)

    def bind(self, data: ProblemData) -> None:
        """Have `evaluate` read the guess in `data`, with no copy."""
        self._kernel.bind([data.states, data.controls, data.local, data.shared])

    def evaluate(self) -> None:
        """Set `nonzeros`. Unlike in `at`, the value of a gap is the node's successor itself."""
        self._kernel.evaluate()

    def at(self, data: ProblemData, states: np.ndarray, controls: np.ndarray) -> None:
        """Set the dense tables. In these, a gap is a node's successor less the next node's state."""
        self._kernel(states, controls, data.local, data.shared)
        self._dense[:, self._line, self.column] = self.nonzeros
        self.gaps[:-1, :, -1] -= states[1:]
