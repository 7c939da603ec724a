"""The form that every problem takes, and every solver reads."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple, Protocol

import casadi as ca
import numpy as np

from rcoa_planner.solvers.loop import NO_LOOP, Loop

UNBOUNDED = 1e30


class Layout:
    """Names for the parts of a flat vector, so that no code indexes it by number."""

    def __init__(self, **shapes: int | tuple[int, ...]) -> None:
        self.shapes = {n: (s,) if isinstance(s, int) else s for n, s in shapes.items()}
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, shape in self.shapes.items():
            self.slices[name] = slice(self.size, self.size + math.prod(shape))
            self.size += math.prod(shape)

    @classmethod
    def of(cls, *names: str) -> Layout:
        """A layout of single numbers."""
        return cls(**dict.fromkeys(names, ()))

    def index(self, name: str) -> int:
        """Where `name` begins."""
        return self.slices[name].start

    def view(self, array: Any) -> SimpleNamespace:
        """The parts of a CasADi vector, or writable views of them along an array's last axis."""
        parts = {}
        for name, shape in self.shapes.items():
            if isinstance(array, np.ndarray):
                parts[name] = array[..., self.slices[name]].reshape(array.shape[:-1] + shape)
            else:
                parts[name] = ca.reshape(array[self.slices[name]], *(*shape[::-1], 1, 1)[:2]).T
        return SimpleNamespace(**parts)


class Row(NamedTuple):
    """A constraint, lower <= value <= upper. A soft one may be violated at a price."""

    value: Any
    soft: bool = False
    has_lower: bool = True
    has_upper: bool = True


@dataclass
class StagedProblem:
    """Minimise the sum over nodes 0 to `steps` of |residual|^2 / 2 + cost + soft rows' penalties.

    Every node has a state, a control and rows; the last has no successor. All the expressions are
    CasADi SX in `state`, `control`, `local` (one node's parameters) and `shared` (the others).
    """

    steps: int
    state: Any
    control: Any
    local: Any
    shared: Any
    successor: Any
    residual: Any
    cost: Any
    rows: dict[str, Row]
    loop: Loop = NO_LOOP  # `successor` may use what it carries

    @property
    def symbols(self) -> list[Any]:
        """The arguments of every function of one node."""
        return [self.state, self.control, self.local, self.shared]

    @property
    def row_values(self) -> Any:
        """The rows as one vector."""
        return ca.vertcat(*(row.value for row in self.rows.values()))


@dataclass
class ProblemData:
    """One instance of a problem. Arrays have a line for each node, unless they say otherwise.

    A soft row violated by v costs `price` v + `stiffness` v^2 / 2; an infinite price makes it hard.
    Columns beyond the problem's rows are passed over.
    """

    start: np.ndarray  # the state at node 0
    states: np.ndarray  # first guess
    controls: np.ndarray  # first guess
    local: np.ndarray
    shared: np.ndarray  # one vector
    control_lower: np.ndarray
    control_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    price: np.ndarray
    stiffness: np.ndarray
    # Nodes elapsed since this solver last solved a similar problem; negative for no warm start.
    later: int = -1

    @classmethod
    def blank(cls, problem: StagedProblem) -> ProblemData:
        """Arrays of the right shapes, with nothing bounded."""
        nodes, rows = problem.steps + 1, len(problem.rows)
        states, controls, local, shared = (symbol.numel() for symbol in problem.symbols)
        return cls(
            start=np.zeros(states),
            states=np.zeros((nodes, states)),
            controls=np.zeros((nodes, controls)),
            local=np.zeros((nodes, local)),
            shared=np.zeros(shared),
            control_lower=np.full((nodes, controls), -UNBOUNDED),
            control_upper=np.full((nodes, controls), UNBOUNDED),
            lower=np.full((nodes, rows), -UNBOUNDED),
            upper=np.full((nodes, rows), UNBOUNDED),
            price=np.zeros((nodes, rows)),
            stiffness=np.ones((nodes, rows)),
        )


@dataclass
class Solution:
    """What a solver returns. Without a trajectory, `status` says why."""

    status: str
    states: np.ndarray = field(default_factory=lambda: np.empty(0))
    controls: np.ndarray = field(default_factory=lambda: np.empty(0))
    cost: float = math.inf
    iterations: int = 0
    work: int = 0  # effort in iterations; only the convex solver counts it, having no deadline

    @property
    def found(self) -> bool:
        """Whether there is a trajectory to check."""
        return self.states.size > 0


class Backend(Protocol):
    """A solver of one staged problem."""

    def solve(self, data: ProblemData) -> Solution:
        """Solve from the guess in `data`, within a bounded amount of work."""
