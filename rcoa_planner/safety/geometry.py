"""Gaps between moving rectangles, in the world frame. Vectors are complex, x + iy."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

from rcoa_planner.solvers.kernel import Kernel


def gap_function() -> ca.Function:
    """For two rectangles over one interval: the gap at its start, and the least all through it.

    A gap is the widest that a separating axis shows, so it is never more than the true distance; it
    is negative on overlap. An axis that separates at both ends of an interval separates all through
    it, as long as the motion in between is nearly straight. Besides the rectangles' own axes, the
    normal to their relative motion is tried, which makes the test exact for straight motion.
    """
    values = ca.SX.sym("values", 16)
    start, end, own_start, own_end, other_start, other_end, own_size, other_size = ca.vertsplit(
        values, 2
    )

    def normal(vector: Any) -> Any:
        return ca.vertcat(-vector[1], vector[0])

    def along_axes(offset: Any, own: Any, other: Any) -> tuple[Any, Any]:
        travel = normal(end - start) + 1e-12
        axes = ca.horzcat(own, normal(own), other, normal(other), travel / ca.norm_2(travel)).T
        reach = sum(
            ca.fabs(axes @ ca.horzcat(heading, normal(heading))) @ size
            for heading, size in ((own, own_size), (other, other_size))
        )
        return axes @ offset, reach

    first, reach = along_axes(start, own_start, other_start)
    last, last_reach = along_axes(end, own_end, other_end)
    gaps = ca.fabs(first) - reach
    throughout = ca.if_else(first * last > 0, ca.fmin(gaps, ca.fabs(last) - last_reach), -reach)
    return ca.Function(
        "gaps", [values], [ca.vertcat(ca.mmax(gaps), ca.mmax(throughout))], {"cse": True}
    )


class Sweep:
    """`gap_function` for the car's body against other rectangles, over `steps` intervals."""

    def __init__(self, function: ca.Function, steps: int, half_size: complex) -> None:
        self._kernel = Kernel(function, steps)
        self._values = self._kernel.inputs[0].view(complex).T
        self._values[-2] = half_size

    def gaps(
        self,
        centre: np.ndarray,
        heading: np.ndarray,
        others: np.ndarray,
        headings: np.ndarray,
        half_sizes: np.ndarray,
    ) -> np.ndarray:
        """Both gaps, by other and by interval. The others have a line each, and a column for each instant."""
        start, end, own_start, own_end, other_start, other_end, _, other_size = self._values
        own_start[:], own_end[:] = heading[:-1], heading[1:]
        found = np.empty((len(others), len(start), 2))
        for target, offset, other, size in zip(
            found, others - centre, headings, half_sizes, strict=True
        ):
            start[:] = offset[:-1]
            end[:] = offset[1:]
            other_start[:] = other[:-1]
            other_end[:] = other[1:]
            other_size[:] = size
            (target[:],) = self._kernel()
        return found.transpose(2, 0, 1)
