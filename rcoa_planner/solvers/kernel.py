"""Calls a CasADi function on NumPy arrays without copying or converting them."""

from __future__ import annotations

import casadi as ca
import numpy as np

from rcoa_planner.solvers.cache import mapped


class Kernel:
    """Write into `inputs`, `evaluate`, read `outputs`. The arrays are reused by the next call.

    With `count`, the function is `mapped` and each array gets a line for each evaluation, except
    for the inputs listed in `shared`. Outputs hold the nonzeros, column by column.
    """

    def __init__(
        self,
        function: ca.Function,
        count: int = 0,
        shared: tuple[int, ...] = (),
        fast: bool = False,
    ) -> None:
        lines = (count,) if count else ()
        self.inputs = [
            np.zeros((() if i in shared else lines) + (function.nnz_in(i),))
            for i in range(function.n_in())
        ]
        self.outputs = [np.zeros((*lines, function.nnz_out(i))) for i in range(function.n_out())]
        self.function = mapped(function, count, shared, fast) if count else function
        self._buffer, self.evaluate = self.function.buffer()
        self.bind(self.inputs)
        for i, array in enumerate(self.outputs):
            if array.size:
                self._buffer.set_res(i, array.reshape(-1).data)

    def bind(self, inputs: list[np.ndarray]) -> None:
        """Read these arrays from now on, in place of the kernel's own."""
        for i, (array, own) in enumerate(zip(inputs, self.inputs, strict=True)):
            if array.shape != own.shape or array.dtype != own.dtype or not array.flags.c_contiguous:
                raise ValueError(f"input {i} must be a contiguous float array of shape {own.shape}")
            if array.size:
                self._buffer.set_arg(i, array.reshape(-1).data)
        self.inputs = inputs

    def __call__(self, *values: np.ndarray | float) -> list[np.ndarray]:
        """Copy `values` into the first inputs, and evaluate."""
        for target, value in zip(self.inputs, values, strict=False):
            target[...] = value
        self.evaluate()
        return self.outputs

    def stats(self) -> dict:
        """What a solver reports about the last call."""
        return self._buffer.stats()
