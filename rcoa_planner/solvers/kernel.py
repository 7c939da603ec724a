"""Calls a CasADi function, or a compiled routine, on NumPy arrays without copying them."""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable

import casadi as ca
import numpy as np

from rcoa_planner.solvers.cache import loaded
from rcoa_planner.solvers.loop import Routine
from rcoa_planner.solvers.pairs import paired_source


class Kernel:
    """Write into `inputs`, `evaluate`, read `outputs`. The arrays are reused by the next call.

    With `count`, each array gets a line for each of so many evaluations, except for the inputs
    listed in `shared`. Outputs hold the nonzeros, column by column. A `Routine` is compiled.
    """

    def __init__(
        self, function: ca.Function | Routine, count: int = 0, shared: tuple[int, ...] = ()
    ) -> None:
        self.evaluate: Callable[[], object]
        if isinstance(function, Routine):
            sizes = [[item.nnz() for item in part] for part in (function.inputs, function.outputs)]
            library = loaded(paired_source(function, shared))
        else:
            sizes = [[function.nnz_in(i) for i in range(function.n_in())]]
            sizes += [[function.nnz_out(i) for i in range(function.n_out())]]
            library = None
        lines = (count,) if count else ()
        self.inputs = [np.zeros((*lines * (i not in shared), n)) for i, n in enumerate(sizes[0])]
        self.outputs = [np.zeros((*lines, n)) for n in sizes[1]]
        self.is_compiled = library is not None
        if isinstance(function, Routine) and library:
            self._arguments = (ctypes.c_void_p * len(self.inputs))()
            results = (ctypes.c_void_p * len(self.outputs))(*(a.ctypes.data for a in self.outputs))
            given = self._arguments, results, count or 1, function.loop.repeats
            self.evaluate = functools.partial(library.run, *given)
        else:
            plain = function.unrolled() if isinstance(function, Routine) else function
            once = [i in shared for i in range(len(self.inputs))]
            self.function = plain.map(count, once) if count else plain
            self._buffer, self.evaluate = self.function.buffer()
            for i, array in enumerate(self.outputs):
                if array.size:
                    self._buffer.set_res(i, array.reshape(-1).data)
        self.bind(self.inputs)

    def bind(self, inputs: list[np.ndarray]) -> None:
        """Read these arrays from now on, in place of the kernel's own."""
        for i, (array, own) in enumerate(zip(inputs, self.inputs, strict=True)):
            if array.shape != own.shape or array.dtype != own.dtype or not array.flags.c_contiguous:
                raise ValueError(f"input {i} must be a contiguous float array of shape {own.shape}")
            if self.is_compiled:
                self._arguments[i] = array.ctypes.data
            elif array.size:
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
