# cython: language_level=3
# distutils: extra_compile_args = -fassociative-math -fno-signed-zeros -fno-trapping-math
"""A dual active-set method for small dense QPs with soft rows, after Arnstroem et al.'s DAQP.

With H = C C', each row a becomes the normal m = inv(C) a. The multipliers y of the rows in the
working set solve (M M' + K) y = b, where b is what they are violated by at the unconstrained
minimum. A row is tight while y is below its price. Above that it is over: it is violated by
(y - price) / stiffness, which K and b then carry. M M' + K is kept as L D L'.

C is upper triangular. A row at an early node depends only on the first unknowns, and its normal
then has zeros in the same places, which are skipped.

Most of the time goes into scalar products, so the compiler may sum their terms in any order.
"""

import math

from rcoa_planner.numeric.arrays import float_table, floats, ints
from rcoa_planner.solvers.condensed import Condensed

_MAX_ITERATIONS = 600
_HARD_FIRST = 100.0  # priority of violated hard rows, so that infeasibility is found early
_MOST_ROWS = 300  # in the working set
_TOLERANCE = 1e-5  # a smaller violation is ignored
# Compliance of a tight row, relative to its squared normal, so that dependent rows can be factored.
_GIVE = 1e-10
_LEAST_GIVE = 1e-14  # minimum compliance, for a row that depends on no unknown
_ABSENT = 1e20  # a bound this far away counts as absent
_INFEASIBLE = 1e-3  # if a hard row gives by this much, no point satisfies it


class ActiveSet:
    """The QP solver. After `solve`, `point` is the solution, and the problem is evaluated there."""

    def __init__(self, problem: Condensed) -> None:
        self._problem, self._size = problem, problem.unknowns
        self._most = most = min(problem.count, _MOST_ROWS)
        self._root = float_table(self._size, self._size)  # C', with its diagonal inverted
        self._free = floats(self._size)
        self.point, self._push = floats(self._size), floats(self._size)  # M' y
        self._normal, self._taken = floats(self._size), ints(problem.count)
        # The last solution's working set. It outlasts a problem that has no solution.
        self._kept, self._kept_row = 0, ints(most)
        self._kept_sign, self._kept_dual = floats(most), floats(most)
        # By place in the working set.
        self._row, self._over, self._sign = ints(most), ints(most), floats(most)
        self._normals, self._factor = float_table(most, self._size), float_table(most, most)
        self._violation, self._give, self._pivot = floats(most), floats(most), floats(most)
        self._dual, self._wanted, self._spare = floats(most), floats(most), floats(most)
        self._width = ints(most)  # a normal's later entries count as zero, and are not set
        self._forward = floats(most)  # inv(L) b, which is up to date before the place `_changed`

    def solve(self, later: int) -> str:
        """Solve the QP. Return "solved", or what went wrong.

        Unless `later` is negative, the solver warm-starts from the last solution's working set,
        shifted by `later` nodes.
        """
        before, self._kept = self._kept if later >= 0 else 0, 0
        if not self._start():
            return "not convex"
        if before:
            self._most_violated()
        for place in range(before):
            row = self._problem.earlier(self._kept_row[place], later)
            if row >= 0:
                self._take(row, self._kept_sign[place], self._kept_dual[place])
        self._keep()
        settled = self._count == 0
        for iteration in range(_MAX_ITERATIONS):
            self.iterations = iteration
            if settled:
                if self._is_infeasible():
                    return "infeasible"
                row = self._most_violated()
                if row < 0:
                    self._keep()
                    return "solved"
                if self._count == self._most:
                    break
                sign = 1.0 if self._problem.values[row] > self._problem.upper[row] else -1.0
                self._take(row, sign, 0.0)
            settled = self._step()
        self._kept = 0
        return "iteration limit"

    def _keep(self) -> None:
        self._kept = self._count
        for place in range(self._count):
            self._kept_row[place], self._kept_sign[place] = self._row[place], self._sign[place]
            self._kept_dual[place] = self._dual[place]

    def _start(self) -> bool:
        """Factor the Hessian, and empty the working set."""
        self._count = self._changed = 0
        for row in range(self._problem.count):
            self._taken[row] = False
        for row in range(self._size):
            self._normal[row] = self._problem.gradient[row]
            for column in range(row + 1):
                self._root[row, column] = self._problem.hessian[row, column]
        for row in range(self._size - 1, -1, -1):
            if not self._root[row, row] > 0:
                return False
            self._root[row, row] = scale = 1 / math.sqrt(self._root[row, row])
            for column in range(row):
                self._root[row, column] = factor = self._root[row, column] * scale
                for inner in range(column + 1):
                    self._root[column, inner] -= factor * self._root[row, inner]
        self._divide_normal(self._size)
        for row in range(self._size):
            self._free[row] = self._normal[row]
        return True

    def _divide_normal(self, width: int) -> None:
        """Replace the first `width` entries of `_normal` with those of inv(C) `_normal`."""
        for row in range(width - 1, -1, -1):
            self._normal[row] = value = self._normal[row] * self._root[row, row]
            for inner in range(row):
                self._normal[inner] -= value * self._root[row, inner]

    def _is_infeasible(self) -> bool:
        for place in range(self._count):
            if not self._over[place] and self._give[place] * self._dual[place] > _INFEASIBLE:
                return True
        return False

    def _most_violated(self) -> int:
        """Move `point` to match the multipliers. Return the most violated row to add, or -1."""
        problem = self._problem
        for unknown in range(self._size):
            self._push[unknown] = 0.0
        for place in range(self._count):
            dual = self._dual[place]
            for unknown in range(self._width[place]):
                self._push[unknown] += dual * self._normals[place, unknown]
        for unknown in range(self._size):
            total = -self._free[unknown] - self._push[unknown]
            for earlier in range(unknown):
                total -= self._root[unknown, earlier] * self.point[earlier]
            self.point[unknown] = total * self._root[unknown, unknown]
        problem.evaluate(self.point)
        found, most = -1, 0.0
        for row in range(problem.count):
            value = problem.values[row]
            violation = max(problem.lower[row] - value, value - problem.upper[row])
            if violation > _TOLERANCE and not self._taken[row]:
                violation *= self._weight(row)
                if violation > most:
                    found, most = row, violation
        return found

    def _weight(self, row: int) -> float:
        """Return a weight that makes violations comparable.

        A soft row is weighted by its stiffness, and a hard row by the inverse width of its range.
        """
        if math.isfinite(self._problem.price[row]):
            return math.sqrt(self._problem.stiffness[row])
        return _HARD_FIRST / min(
            max(self._problem.upper[row] - self._problem.lower[row], 1e-3), 1e3
        )

    def _take(self, row: int, sign: float, dual: float) -> None:
        """Add a row's upper (`sign` 1) or lower (-1) bound to the working set, if it has one."""
        problem = self._problem
        violation = sign * (
            problem.values[row] - (problem.upper[row] if sign > 0 else problem.lower[row])
        )
        if violation < -_ABSENT:
            return
        width = problem.write_slopes(row, self._normal)
        self._divide_normal(width)
        for unknown in range(width):
            self._normal[unknown] = sign * self._normal[unknown]
            violation += self._normal[unknown] * self._push[unknown]
        self._append(row, width, sign, violation, dual, dual > problem.price[row])

    def _append(
        self, row: int, width: int, sign: float, violation: float, dual: float, over: bool
    ) -> None:
        """Put `row`, with the first `width` entries of `_normal`, last in the working set."""
        new, squared = self._count, 0.0
        for unknown in range(width):
            self._normals[new, unknown] = self._normal[unknown]
            squared += self._normal[unknown] * self._normal[unknown]
        give = 1 / self._problem.stiffness[row] if over else _GIVE * squared + _LEAST_GIVE
        for place in range(new):
            total = 0.0
            for unknown in range(min(width, self._width[place])):
                total += self._normals[place, unknown] * self._normal[unknown]
            for inner in range(place):
                total -= self._factor[place, inner] * self._spare[inner]
            self._spare[place], self._factor[new, place] = total, total / self._pivot[place]
            squared -= total * self._factor[new, place]
        self._row[new], self._over[new], self._taken[row] = row, over, True
        self._sign[new], self._violation[new], self._dual[new] = sign, violation, dual
        self._give[new], self._pivot[new] = give, max(squared, 0.0) + give
        self._width[new], self._count = width, new + 1

    def _remove(self, gone: int) -> None:
        """Take a row out, leaving its normal in `_normal`. The later ones get a rank-one update."""
        self._taken[self._row[gone]], weight = False, self._pivot[gone]
        for unknown in range(self._width[gone]):
            self._normal[unknown] = self._normals[gone, unknown]
        self._count, self._changed = self._count - 1, min(self._changed, gone)
        for place in range(gone, self._count):
            old = place + 1
            for inner in range(gone):
                self._factor[place, inner] = self._factor[old, inner]
            rest = self._factor[old, gone]
            for inner in range(gone, place):
                rest -= self._wanted[inner] * self._factor[old, inner + 1]
                self._factor[place, inner] = (
                    self._factor[old, inner + 1] + self._spare[inner] * rest
                )
            self._pivot[place] = pivot = self._pivot[old] + weight * rest * rest
            self._wanted[place], self._spare[place] = rest, rest * weight / pivot
            weight *= self._pivot[old] / pivot
            self._width[place] = self._width[old]
            for unknown in range(self._width[old]):
                self._normals[place, unknown] = self._normals[old, unknown]
            self._row[place], self._over[place] = self._row[old], self._over[old]
            self._violation[place], self._dual[place] = self._violation[old], self._dual[old]
            self._give[place], self._sign[place] = self._give[old], self._sign[old]

    def _aim(self) -> None:
        """Set `_wanted` to the multipliers that the working set would have."""
        for place in range(self._changed, self._count):
            total = self._violation[place]
            if self._over[place]:
                total += self._give[place] * self._problem.price[self._row[place]]
            for inner in range(place):
                total -= self._factor[place, inner] * self._forward[inner]
            self._forward[place] = total
        self._changed = self._count
        for place in range(self._count):
            self._wanted[place] = self._forward[place] / self._pivot[place]
        for place in range(self._count - 1, 0, -1):
            total = self._wanted[place]
            for inner in range(place):
                self._wanted[inner] -= self._factor[place, inner] * total

    def _step(self) -> bool:
        """Move the multipliers toward `_wanted`, until one of them reaches 0 or its price.

        Returns whether the full step was taken.
        """
        self._aim()
        share, blocking, end = 1.0, -1, 0.0
        for place in range(self._count):
            price, wanted = self._problem.price[self._row[place]], self._wanted[place]
            kept = max(wanted, price) if self._over[place] else min(max(wanted, 0.0), price)
            if kept != wanted and wanted != self._dual[place]:
                reached = max((kept - self._dual[place]) / (wanted - self._dual[place]), 0.0)
                if reached < share:
                    share, blocking, end = reached, place, kept
        for place in range(self._count):
            self._dual[place] += share * (self._wanted[place] - self._dual[place])
        if blocking < 0:
            return True
        row, violation, over = self._row[blocking], self._violation[blocking], self._over[blocking]
        sign, stays = self._sign[blocking], over > 0 or self._wanted[blocking] > end
        width = self._width[blocking]
        self._remove(blocking)
        if stays:
            self._append(row, width, sign, violation, end, over == 0)
        return False
