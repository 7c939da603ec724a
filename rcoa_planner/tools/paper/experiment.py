"""Solves a field: chooses the sides, refines, restores, and measures the result."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.solvers.staged import Solution
from rcoa_planner.tools.paper.cell import Cell, Method
from rcoa_planner.tools.paper.field import Box, Field
from rcoa_planner.tools.paper.formulations import FORMULATIONS
from rcoa_planner.tools.paper.open_loop import MOTION
from rcoa_planner.tools.parallel import in_parallel

MAX_SEARCHED = 6  # boxes, so 64 subproblems
_CLEAR = 1e-3  # m; less penetration is the solvers' tolerance
_FEASIBLE = 0.1  # m; the most that a soft solution may penetrate for its sides to count
_ROUNDS = 8
_GRAZING = 0.025  # m; a local optimum that penetrates more is worth another start
_DETOURS = list(
    itertools.product((0.0, 0.15, 0.3), (0.5, 4.0, 2.0, 1.0))
)  # m of inflation, factor on w2


def penetration(
    boxes: Sequence[Box], time: np.ndarray, x: np.ndarray, y: np.ndarray, ellipse: bool = False
) -> float:
    """The greatest depth of the points in y, measured from the edge that a box is passed on."""
    deepest = 0.0
    for box in boxes:
        low, high = box.edges(x, time)
        if ellipse:
            along = (2 * (x - box.vx * time) - box.x_min - box.x_max) / (box.x_max - box.x_min)
            cut = (high - low) / 2 * (1 - np.sqrt(np.maximum(1 - along**2, 0)))
            low, high = low + cut, high - cut
        depth = {1: high - y, -1: y - low, 0: np.minimum(high - y, y - low)}[box.side]
        deepest = max(deepest, depth[box.beside(x, time)].max(initial=0))
    return float(deepest)


def _depths(cell: Cell, boxes: Sequence[Box], solution: Solution) -> tuple[float, float]:
    """Penetration at the nodes, and on the straight lines between them."""
    motion = MOTION.view(solution.states)
    name = cell.method.formulation
    if not FORMULATIONS[name].sided:
        boxes = [dataclasses.replace(box, side=0) for box in boxes]
    fine = np.linspace(0, cell.time[-1], 400 * (len(cell.time) - 1) + 1)
    x, y = (np.interp(fine, cell.time, values) for values in (motion.x, motion.y))
    at_nodes, between = (
        penetration(boxes, fine[::n], x[::n], y[::n], name == "ellipse") for n in (400, 1)
    )
    return at_nodes, between


def _restore(
    cell: Cell, boxes: tuple[Box, ...], solution: Solution, between: bool
) -> tuple[Solution, str]:
    """Bound the nodes beside each box, again and again as other nodes come to lie there.

    The paper pins both gammas, which also pins a node's x and so can make a side look infeasible.
    """
    seen: list[dict[str, np.ndarray]] = []
    for _ in range(_ROUNDS):
        hard = {}
        for index, box in enumerate(boxes):
            x = MOTION.view(solution.states).x - box.vx * cell.time
            hard[f"beside {index}"] = box.beside(x, 0 * x)
            for name, end in (("near", box.x_min), ("far", box.x_max)):
                hard[f"{name} {index}"] = (
                    np.append((x[:-1] <= end) & (end < x[1:]), False) & between
                )
        repeats = [all((hard[name] == old[name]).all() for name in hard) for old in seen]
        if repeats and repeats[-1]:
            break
        if any(repeats):  # a node slides in and out: hold it and its neighbours together
            hard = {
                n: np.logical_or.reduce([old[n] for old in seen[repeats.index(True) :]])
                for n in hard
            }
        seen.append(hard)
        again = cell.solve(boxes, solution, hard)
        if not again.found:
            break
        solution = again
        if solution.status == "solved" and _depths(cell, boxes, solution)[between] <= _CLEAR:
            return solution, "restored"
    return solution, "infeasible" if solution.status == "solved" else solution.status


def _other_starts(
    cell: Cell, boxes: tuple[Box, ...], first: Solution, most: int
) -> tuple[Solution, int]:
    """The printed penalty rewards weaving, so there are many local optima of nearly equal cost.

    Solve again from the solutions of nearby problems, until one keeps off the boxes.
    """
    for count, (more, factor) in enumerate(_DETOURS[: most - 1], 2):
        grown = tuple(
            dataclasses.replace(b, y_min=b.y_min - more, y_max=b.y_max + more) for b in boxes
        )
        guess = cell.solve(grown, factor=factor)
        other = cell.solve(boxes, guess) if guess.found else guess
        if other.status == "solved" and _depths(cell, boxes, other)[0] <= _GRAZING:
            return other, count
    return first, min(most, len(_DETOURS) + 1)


def _diagnose(cell: Cell, boxes: tuple[Box, ...], solution: Solution) -> list[str]:
    if not (
        FORMULATIONS[cell.method.formulation].sided and FORMULATIONS[cell.method.formulation].soft
    ):
        return []
    notes = dataclasses.replace(cell.field, boxes=boxes).ramp_conflicts()
    x = MOTION.view(solution.states).x
    for index, (box, gammas) in enumerate(
        zip(boxes, cell.gammas(solution.controls), strict=True), 1
    ):
        both = np.flatnonzero((gammas[:, :2] > 1e-4).all(axis=1) & box.beside(x, cell.time))
        if both.size and gammas.shape[1] > 1:
            notes.append(f"both gammas of box {index} are positive at nodes {both.tolist()}")
    return notes


@functools.lru_cache(4)
def _cell(field: Field, method: Method, config: Config, restorable: bool, fast: bool) -> Cell:
    return Cell(field, method, config, restorable, fast)


@dataclasses.dataclass(frozen=True)
class Experiment:
    """`restore` is empty, nodes or between. `refine` starts from the convex form's solution."""

    field: Field
    method: Method
    config: Config
    restore: str = ""
    refine: bool = False
    fast: bool = False
    starts: int = 1  # the most first guesses to try

    def __post_init__(self) -> None:
        name, form = self.method.formulation, FORMULATIONS[self.method.formulation]
        if self.restore and not (form.soft and form.sided):
            raise ValueError(
                f"--restore is for the soft forms with given sides (rcoa, exact, step), not {name}"
            )
        if self.refine and name != "exact":
            raise ValueError(f"--refine is for --formulation exact, not {name}")
        if name not in ("rcoa", "exact", "step") and any(
            math.isinf(b.x_max) for b in self.field.boxes
        ):
            raise ValueError(f"a box without x_max needs rcoa, exact or step, not {name}")
        if name == "ellipse" and any(box.outline for box in self.field.boxes):
            raise ValueError("a box with an outline needs another formulation than ellipse")
        ends = [(b.side, b.y_max if b.side > 0 else b.y_min) for b in self.field.boxes]
        if name == "step" and any(
            a > 0 > b and over > under for (a, over), (b, under) in itertools.product(ends, ends)
        ):
            raise ValueError(
                f"under step no box ends, so those of {self.field.name} close the road; use rcoa,"
                " or boxes passed on one side"
            )

    def run(self, search: bool = False, jobs: int = 1) -> dict[str, Any]:
        """The result. Boxes with no side, or with `search` all, are tried on both."""
        chooses = (
            any(FORMULATIONS[self.method.formulation].binary)
            and not FORMULATIONS[self.method.formulation].sided
        )
        options = [
            (b.side,) if chooses or (b.side and not search) else (1, -1) for b in self.field.boxes
        ]
        if (count := sum(len(option) > 1 for option in options)) > MAX_SEARCHED:
            raise ValueError(
                f"the sides of at most {MAX_SEARCHED} boxes can be searched, not {count}; give a"
                " side or a corridor"
            )
        results = in_parallel("sides", self.solve, list(itertools.product(*options)), jobs)

        def rank(result: dict[str, Any]) -> tuple[float, ...]:
            depth = result.get("penetration", math.inf)
            good = result["status"] in ("solved", "restored")
            return not good, depth * (depth > _FEASIBLE), result.get("deviation", math.inf)

        return min(results, key=rank) | {
            "subproblems": len(results),
            "solve_time": sum(r["solve_time"] for r in results),
        }

    def solve(self, sides: Sequence[int]) -> dict[str, Any]:
        """The result for one choice of sides."""
        boxes = tuple(
            dataclasses.replace(b, side=s) for b, s in zip(self.field.boxes, sides, strict=True)
        )
        methods = [dataclasses.replace(self.method, formulation="rcoa")] * self.refine + [
            self.method
        ]
        cells = [_cell(self.field, m, self.config, False, self.fast) for m in methods]
        solution = None
        before = sum(cell.solve_time for cell in cells)
        for cell in cells:
            solution = cell.solve(boxes, solution if solution and solution.found else None)
        assert solution is not None
        starts = 1
        conflicts = dataclasses.replace(self.field, boxes=boxes).ramp_conflicts()
        worth_it = FORMULATIONS[self.method.formulation].soft and not (conflicts or self.restore)
        if (
            worth_it
            and self.method.solver in ("ipopt", "fatrop")
            and solution.found
            and _GRAZING < _depths(cell, boxes, solution)[0] < 0.3
        ):
            solution, starts = _other_starts(cell, boxes, solution, self.starts)
        status, iterations = solution.status, solution.iterations
        notes = _diagnose(cell, boxes, solution) if solution.found else []
        if self.restore and solution.found:
            cells.append(_cell(self.field, self.method, self.config, True, self.fast))
            before += cells[-1].solve_time
            solution, status = _restore(cells[-1], boxes, solution, self.restore == "between")
        result = {
            "environment": self.field.name,
            **dataclasses.asdict(self.method),
            "status": status,
            "solve_time": sum(cell.solve_time for cell in cells) - before,
            "setup_time": sum(cell.setup_time for cell in cells),
            "iterations": iterations,
            "starts": starts,
            "diagnostics": notes,
        }
        if not solution.found:
            return result | {"x": [], "y": [], "steering": []}
        motion = MOTION.view(solution.states)
        steering = solution.controls[:-1, 0]
        at_nodes, between = _depths(cell, boxes, solution)
        return result | {
            "penetration": at_nodes,
            "penetration_between": between,
            "deviation": float(np.abs(motion.y).sum()),
            "time": cell.time,
            "x": motion.x,
            "y": motion.y,
            "speed": motion.vx,
            "steering": np.append(steering, steering[-1]),
        }
