"""One cell of the paper's matrix: a formulation, a model and a solver, on one field."""

from __future__ import annotations

import math
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.config.validation import unknown
from rcoa_planner.mpc.formulations import BOX
from rcoa_planner.solvers.nonlinear import NonlinearSolver
from rcoa_planner.solvers.staged import UNBOUNDED, Backend, ProblemData, Solution
from rcoa_planner.tools.paper.field import Box, Field
from rcoa_planner.tools.paper.formulations import FORMULATIONS
from rcoa_planner.tools.paper.open_loop import MODELS, MOTION, SLOT, open_loop_problem
from rcoa_planner.tools.paper.successive import HybridSolver, SuccessiveSolver
from rcoa_planner.vehicle.car import Car

SMOOTH_SOLVERS, INTEGER_SOLVERS = ("ipopt", "fatrop", "scvx"), ("hybrid", "smilp")
_ALIASES = {"eoa": "ellipse", "printed": "rcoa"}  # the paper's name, and the parameter's
_REACH = {"x": 4.0, "y": 5.0, "yaw": 0.3, "vx": 2.0, "vy": 1.5, "yaw_rate": 1.0}
_HARD_PRICE = 1e4


@dataclass(frozen=True)
class Method:
    """How to solve. Build it with `checked`."""

    formulation: str = "rcoa"
    model: str = "nonlinear"
    solver: str = "ipopt"

    @classmethod
    def checked(cls, formulation: str, model: str, solver: str | None) -> Method:
        """Raise ValueError for a name or a combination that makes no sense."""
        formulation = _ALIASES.get(formulation.lower(), formulation.lower())
        model = model.lower()
        for kind, name, names in (
            ("formulation", formulation, FORMULATIONS),
            ("model", model, MODELS),
        ):
            if name not in names:
                raise ValueError(f"{unknown(kind, name, names)} (all: {', '.join(names)})")
        integer = any(FORMULATIONS[formulation].binary)
        solvers = INTEGER_SOLVERS if integer else SMOOTH_SOLVERS
        if solver is not None and solver.lower() not in solvers:
            raise ValueError(
                f"solver {solver!r} cannot solve {formulation}, which has"
                f" {'' if integer else 'no '}binary variables; choose from {', '.join(solvers)}"
            )
        return cls(formulation, model, (solver or solvers[0]).lower())


class Cell:
    """Built once for a field; the sides may change from solve to solve."""

    def __init__(
        self,
        field: Field,
        method: Method,
        config: Config,
        restorable: bool = False,
        fast: bool = False,
    ) -> None:
        began = perf_counter()
        self.field, self.method, self.solve_time = field, method, 0.0
        steps = field.steps_for(method.formulation, method.solver.replace("smilp", "scvx"))
        self.time = np.linspace(0, field.duration, steps + 1)
        self._forms = [
            FORMULATIONS["step" if math.isinf(box.x_max) else method.formulation]
            for box in field.boxes
        ]
        chassis = Car(config).chassis._replace(base_link_to_cg=0.0)
        shapes = [(form, box.outline) for form, box in zip(self._forms, field.boxes, strict=True)]
        self._problem = problem = open_loop_problem(
            method.model, chassis, steps, float(self.time[1]), shapes, restorable
        )
        self._most_steering = config.vehicle.max_steering_angle
        binary = [False, *(flag for form in self._forms for flag in form.binary)]
        reach = [*(_REACH[name] for name in MOTION.shapes), 0.2] + [np.inf] * (len(binary) - 1)
        self._backend: Backend
        if method.solver in ("scvx", *INTEGER_SOLVERS):
            self._backend = first = SuccessiveSolver(problem, reach, binary, fast)
        if method.solver not in ("scvx", "smilp"):
            name = method.solver.replace("hybrid", "fatrop")
            second = NonlinearSolver(
                problem, name, 1000, config.solver.linear_solver, warm=False, fast=fast
            )
            self._backend = (
                HybridSolver(first, second, binary) if method.solver == "hybrid" else second
            )
        self.setup_time = perf_counter() - began

    def gammas(self, controls: np.ndarray) -> list[np.ndarray]:
        """Each box's columns of `controls`."""
        return np.hsplit(controls, np.cumsum([1] + [len(form.binary) for form in self._forms]))[
            1:-1
        ]

    def solve(
        self,
        boxes: tuple[Box, ...],
        guess: Solution | None = None,
        hard: dict[str, np.ndarray] | None = None,
        factor: float = 1.0,
    ) -> Solution:
        """Solve from `guess`, or from driving straight. `hard` has the nodes for restoration's rows.

        `factor` multiplies w2.
        """
        field, data = self.field, ProblemData.blank(self._problem)
        motion = MOTION.view(data.states)
        motion.x[:], motion.vx[:] = field.start + field.speed * self.time, field.speed
        data.start[:] = data.states[0]
        data.control_lower[:], data.control_upper[:] = 0, 1
        data.control_lower[:, 0] = -self._most_steering
        data.control_upper[:, 0] = self._most_steering
        slots = SLOT.view(data.local.reshape(len(self.time), -1, SLOT.size).transpose(1, 0, 2))
        for index, box in enumerate(boxes):
            slots.moved_x[index], slots.moved_y[index] = box.vx * self.time, box.vy * self.time
            slots.step_x[index], slots.step_y[index] = box.vx * self.time[1], box.vy * self.time[1]
            values = BOX.view(slots.box[index])
            values.x_min[:], values.x_max[:] = (
                min(x, 1e5) + box.vx * self.time for x in (box.x_min, box.x_max)
            )
            values.y_min[:], values.y_max[:] = (
                y + box.vy * self.time for y in (box.y_min, box.y_max)
            )
            values.side[:] = box.side
            values.m1[:] = field.m1
            values.m2[:] = field.m1
            values.m3[:] = box.m3
            values.weight[:] = factor * field.weight if hard is None else field.restoring_weight
            if self.method.formulation == "ellipse":  # only the guess tells it the side
                near = np.exp(
                    -(
                        (
                            (motion.x - (values.x_min + values.x_max) / 2)
                            / (4 + box.x_max - box.x_min)
                        )
                        ** 2
                    )
                )
                motion.y[1:] += (
                    near * (values.y_max + 0.1 if box.side > 0 else values.y_min - 0.1)
                )[1:]
        if guess is not None:
            data.states[:], data.controls[:] = guess.states, guess.controls
        data.stiffness[:] = 0
        for column, name in enumerate(self._problem.rows):
            lower, upper, price = (part[:, column] for part in (data.lower, data.upper, data.price))
            if name == "path":
                lower[:], upper[:], price[:] = 0, 0, field.path_weight
            elif name.startswith("grip"):
                lower[:], upper[:] = -1, 1
            else:
                held = name.startswith("avoid") or (hard or {}).get(name, False)
                lower[:] = np.where(held, 0, -UNBOUNDED)
                price[:] = _HARD_PRICE
        began = perf_counter()
        solution = self._backend.solve(data)
        self.solve_time += perf_counter() - began
        return solution
