# cython: language_level=3
"""A linearised staged problem as a small dense QP, whose unknowns are the controls at some knots.

It is: minimise x' `hessian` x / 2 + `gradient`' x with `lower` <= `values` <= `upper`. The values
are the unknowns themselves, and then each node's rows.
"""

import math

from rcoa_planner.numeric.arrays import Floats, FloatTable, Ints, float_table, floats, ints
from rcoa_planner.solvers.linearisation import Linearisation
from rcoa_planner.solvers.staged import ProblemData

# The loops over the unknowns are short, so each sums this many terms at once: derivatives in
# `_chain`, and residuals in `_square`. Those methods write the terms out, so change them too.
_LINKS, _SQUARES = 3, 4


class Condensed:
    """The condensed QP.

    `knots[k]` is the position of node k among the knots: 2.5 is halfway between knots 2 and 3. Rows
    that are not `soft` have an infinite `price`.
    """

    def __init__(self, linear: Linearisation, knots: Floats, soft: Ints) -> None:
        self._table: FloatTable = linear.nonzeros
        self._knots, self._soft, self._nodes, self._rows = knots, soft, len(knots), len(soft)
        self._states, self._residuals = len(linear.gaps[0]), len(linear.residual[0])
        self._value = len(linear.gaps[0, 0]) - 1  # the table's column of values
        self._controls, self._cost = self._value - self._states, self._states + self._residuals
        self._first: Ints = linear.first
        self._column: Ints = linear.column
        self.unknowns = size = self._controls * (round(knots[self._nodes - 1]) + 1)
        self.count = count = size + self._nodes * self._rows
        self.hessian, self.gradient = float_table(size, size), floats(size)  # the lower triangle
        self.lower, self.upper, self.values = floats(count), floats(count), floats(count)
        self.price, self.stiffness = floats(count), floats(count)
        # Each node's state and control minus the guess's, at the last evaluated point.
        self._change = float_table(self._nodes, self._value)
        # Lines of derivatives by the unknowns: those of `_change`, node by node, then `_SQUARES`
        # spare ones, and a last one that stays zero.
        self._spare = self._nodes * self._value
        self._nothing = self._spare + _SQUARES
        self._slopes = float_table(self._nothing + 1, size)
        self._hard = math.inf
        self._width = ints(self._nodes)  # how many unknowns affect each node; later ones cannot
        self._zero = floats(size)
        for node in range(self._nodes):
            knot, later = int(knots[node]), knots[node] - int(knots[node])
            self._width[node] = self._controls * (knot + (2 if later > 0 else 1))
            for entry in range(self._controls):
                unknown, line = knot * self._controls + entry, node * self._value + self._states
                self._slopes[line + entry, unknown] = 1 - later
                if later > 0:
                    self._slopes[line + entry, unknown + self._controls] = later

    def bind(self, data: ProblemData) -> None:
        """Read `data` from now on."""
        self._start: Floats = data.start
        self._guessed_states: FloatTable = data.states
        self._guessed_controls: FloatTable = data.controls
        self._control_lower: FloatTable = data.control_lower
        self._control_upper: FloatTable = data.control_upper
        self._row_lower: FloatTable = data.lower
        self._row_upper: FloatTable = data.upper
        self._row_price: FloatTable = data.price
        self._row_stiffness: FloatTable = data.stiffness

    def update(self) -> bool:
        """Condense what has just been linearised. Returns whether it is finite."""
        for entry in range(self._states):
            self._change[0, entry] = self._start[entry] - self._guessed_states[0, entry]
        self._bound()
        self.evaluate(self._zero)
        self._condense()
        total = 0.0
        for row in range(self.count):
            total += self.values[row]
        for unknown in range(self.unknowns):
            total += self.hessian[unknown, unknown] + self.gradient[unknown]
        return math.isfinite(total)

    def _bound(self) -> None:
        for node in range(self._nodes):
            knot = int(self._knots[node])
            for entry in range(self._controls if knot == self._knots[node] else 0):
                unknown = knot * self._controls + entry
                self.lower[unknown] = self._control_lower[node, entry]
                self.upper[unknown] = self._control_upper[node, entry]
                self.price[unknown] = self._hard
            for entry in range(self._rows):
                row = self.unknowns + node * self._rows + entry
                self.lower[row], self.upper[row] = (
                    self._row_lower[node, entry],
                    self._row_upper[node, entry],
                )
                self.price[row] = self._row_price[node, entry] if self._soft[entry] else self._hard
                self.stiffness[row] = self._row_stiffness[node, entry]

    def _condense(self) -> None:
        for unknown in range(self.unknowns):
            self.gradient[unknown] = 0.0
            for other in range(unknown + 1):
                self.hessian[unknown, other] = 0.0
        for node in range(self._nodes):
            for entry in range(self._states if node + 1 < self._nodes else 0):
                self._chain(node, entry, (node + 1) * self._value + entry)
            for group in range((self._residuals + _SQUARES - 1) // _SQUARES):
                self._square(node, self._states + group * _SQUARES)
            self._chain(node, self._cost, self._spare)
            for unknown in range(self._width[node]):
                self.gradient[unknown] += self._slopes[self._spare, unknown]

    def _square(self, node: int, entry: int) -> None:
        """Add the squares of up to `_SQUARES` residuals, from a table entry on, to the cost."""
        width = first = self._width[node]
        one = two = three = four = self._nothing
        for number in range(min(_SQUARES, self._cost - entry)):
            one, two, three, four = two, three, four, self._spare + number
            self._chain(node, entry + number, four)
            value, begins = self._at(node, entry + number), 0
            while begins < width and self._slopes[four, begins] == 0:  # rates have few unknowns
                begins += 1
            for unknown in range(begins, width):
                self.gradient[unknown] += self._slopes[four, unknown] * value
            first = min(first, begins)
        for row in range(first, width):
            a, b = self._slopes[one, row], self._slopes[two, row]
            c, d = self._slopes[three, row], self._slopes[four, row]
            for column in range(first, row + 1):
                total = self.hessian[row, column] + a * self._slopes[one, column]
                total = total + b * self._slopes[two, column] + c * self._slopes[three, column]
                self.hessian[row, column] = total + d * self._slopes[four, column]

    def _chain(self, node: int, entry: int, line: int) -> None:
        """Set a line of `_slopes` to an entry's derivatives by the unknowns that affect `node`."""
        index, last, so_far = self._first[entry], self._first[entry + 1] - 1, self._nothing
        while index < last or so_far != line:
            one = two = three = self._nothing
            a = b = c = 0.0
            for term in range(index, min(index + _LINKS, last)):
                one, two, three = two, three, node * self._value + self._column[term]
                a, b, c = b, c, self._table[node, term]
            for unknown in range(self._width[node]):
                total = self._slopes[so_far, unknown] + a * self._slopes[one, unknown]
                total += b * self._slopes[two, unknown]
                self._slopes[line, unknown] = total + c * self._slopes[three, unknown]
            index, so_far = index + _LINKS, line

    def _at(self, node: int, entry: int) -> float:
        """Return the value of a table entry at the last evaluated point."""
        index, value = self._first[entry], self._table[node, self._first[entry + 1] - 1]
        while self._column[index] != self._value:  # a counted loop is vectorised, and is slower
            value += self._table[node, index] * self._change[node, self._column[index]]
            index += 1
        return value

    def evaluate(self, point: Floats) -> None:
        """Set `values` at a point, by running the linear dynamics."""
        for unknown in range(self.unknowns):
            self.values[unknown] = point[unknown]
        for node in range(self._nodes):
            knot = int(self._knots[node])
            for entry in range(self._controls):
                early = point[knot * self._controls + entry]
                late = point[self._width[node] - self._controls + entry]
                control = early + (self._knots[node] - knot) * (late - early)
                self._change[node, self._states + entry] = (
                    control - self._guessed_controls[node, entry]
                )
            for entry in range(self._states if node + 1 < self._nodes else 0):
                self._change[node + 1, entry] = (
                    self._at(node, entry) - self._guessed_states[node + 1, entry]
                )
            for entry in range(self._rows):
                row = self.unknowns + node * self._rows + entry
                self.values[row] = self._at(node, self._cost + 1 + entry)

    def earlier(self, row: int, nodes: int) -> int:
        """Return the index of the same row `nodes` nodes earlier, or -1 if there is none.

        A bound on an unknown keeps its index.
        """
        if row < self.unknowns:
            return row
        return row - nodes * self._rows if row - nodes * self._rows >= self.unknowns else -1

    def write_slopes(self, row: int, slopes: Floats) -> int:
        """Write the derivatives of `values[row]` by the unknowns into `slopes`.

        Return how many were written. The later ones are zero, and are left as they are.
        """
        if row < self.unknowns:
            for unknown in range(row + 1):
                slopes[unknown] = 1.0 if unknown == row else 0.0
            return row + 1
        node, entry = (row - self.unknowns) // self._rows, (row - self.unknowns) % self._rows
        self._chain(node, self._cost + 1 + entry, self._spare)
        for unknown in range(self._width[node]):
            slopes[unknown] = self._slopes[self._spare, unknown]
        return self._width[node]

    def write_trajectory(self, states: FloatTable, controls: FloatTable) -> None:
        """Write the states and controls of the last evaluated point."""
        for node in range(self._nodes):
            for entry in range(self._states):
                states[node, entry] = self._guessed_states[node, entry] + self._change[node, entry]
            for entry in range(self._controls):
                change = self._change[node, self._states + entry]
                controls[node, entry] = self._guessed_controls[node, entry] + change
