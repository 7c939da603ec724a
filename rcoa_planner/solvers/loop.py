"""Symbolic loops. Their code is generated once, however often they repeat."""

from __future__ import annotations

from typing import Any, NamedTuple

import casadi as ca


class Loop(NamedTuple):
    """The SX symbols `carried` start as `first`, and become `step`, `repeats` times."""

    carried: Any
    first: Any
    step: Any
    repeats: int

    def unrolled(self, result: Any) -> Any:
        """Return `result`, an expression in what is carried after the last step, without the loop."""
        value = self.first
        for _ in range(self.repeats):
            value = ca.substitute(self.step, self.carried, value)
        return ca.substitute(result, self.carried, value)

    def differentiated(self, result: Any, by: Any) -> tuple[Loop, Any]:
        """Return a loop that also carries the derivatives `by` some symbols, and `result`'s Jacobian."""
        start = ca.jacobian(self.first, by)
        pattern, known = start.sparsity(), -1
        while pattern.nnz() > known:  # until no step makes one more derivative nonzero
            known, slopes = pattern.nnz(), ca.SX.sym("slopes", pattern)
            after = self._chained(self.step, by, slopes)
            pattern = pattern + after.sparsity()
        symbols, first, step = (
            ca.vertcat(values, *ca.project(matrix, pattern).nonzeros())
            for values, matrix in ((self.carried, slopes), (self.first, start), (self.step, after))
        )
        return Loop(symbols, first, step, self.repeats), self._chained(result, by, slopes)

    def _chained(self, value: Any, by: Any, slopes: Any) -> Any:
        seeds = ca.densify(ca.vertcat(slopes, ca.SX.eye(by.numel())))
        return ca.sparsify(ca.jtimes(value, ca.vertcat(self.carried, by), seeds))


NO_LOOP = Loop(ca.SX(0, 1), ca.SX(0, 1), ca.SX(0, 1), 0)


class Routine(NamedTuple):
    """A function of SX `inputs`, whose `outputs` may use what `loop` carries."""

    inputs: list[Any]
    outputs: list[Any]
    loop: Loop = NO_LOOP

    def parts(self) -> list[ca.Function]:
        """Return what runs before, in and after the loop. Each also takes what is carried."""
        results = [ca.densify(self.loop.first)], [ca.densify(self.loop.step)], self.outputs
        inputs = [*self.inputs, self.loop.carried]
        return [ca.Function("part", inputs, part, {"cse": True}) for part in results]

    def unrolled(self) -> ca.Function:
        """Return it as one function, for CasADi to interpret."""
        outputs = [self.loop.unrolled(output) for output in self.outputs]
        return ca.Function("routine", self.inputs, outputs, {"cse": True})
