"""The paper's closed-loop controller as published: a point among boxes in world axes, with L1 costs."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

from rcoa_planner.mpc.builder import Start
from rcoa_planner.mpc.driving import coordinates, rate_rows
from rcoa_planner.mpc.formulations import BOX, clearance, ellipse_terms, rcoa_terms
from rcoa_planner.mpc.optimiser import Outcome, make_backend
from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.perception.obstacle import Side
from rcoa_planner.perception.track import Track
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.search.manoeuvre import Commitment, Manoeuvre
from rcoa_planner.search.search import Search
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.solvers.staged import UNBOUNDED, Layout, ProblemData, Row, StagedProblem
from rcoa_planner.vehicle.actuated import CONTROL, MODEL, STATE, advance, model_values, unpack
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.single_track import side_slips, slip_parameters

_SLOTS = 2  # obstacles in the problem, the nearest
_LOCAL = Layout(frame=5, terminal=(), boxes=(_SLOTS, BOX.size))
_M_ALONG, _M_ACROSS, _WEIGHT = 100.0, 15.0, 100.0
_CORNERING_SPEED, _TERMINAL_WEIGHT, _LEAST_SPEED = 6.0, 0.3, 3.0
# The weights on |e|, on each |slip ratio| and on |steering|.
_PRICES = {"": (5.0, 0.5, 0.2), "rcoa": (0.5, 0.75, 0.3), "ellipse": (2.0, 0.75, 0.3)}
_HEAVY = 300.0


def _problem(car: Car, formulation: str) -> StagedProblem:
    """The avoidance problem, or with no formulation the tracking problem."""
    terms, count = (rcoa_terms, 2) if formulation == "rcoa" else (ellipse_terms, 0)
    x, u, p, q = (
        ca.SX.sym("v", n)
        for n in (STATE.size, CONTROL.size + count * _SLOTS, _LOCAL.size, MODEL.size)
    )
    state, control, local, model = STATE.view(x), CONTROL.view(u), _LOCAL.view(p), MODEL.view(q)
    chassis, motion = unpack(state, model)
    successor, ratios, loop = advance(state, control, model, car.substeps)
    rows = rate_rows(state, control, model) | {
        "offset": Row(coordinates(state.x, state.y, local.frame)[1], soft=True),
        "steering": Row(control.steering, soft=True),
        "speed": Row(state.vx, soft=True),
    }
    slips = side_slips(chassis, motion, state.steering)
    for axle, ratio, slip, theta in zip(
        ("front", "rear"), ratios, slips, slip_parameters(chassis), strict=True
    ):
        rows[f"ratio {axle}"] = Row(ratio, soft=True)
        rows[f"sliding {axle}"] = Row(
            theta**2 * (ratio**2 + slip**2) / (1 + ratio) ** 2, soft=True, has_lower=False
        )
    cost = ca.SX(0)
    for slot in range(_SLOTS if formulation else 0):
        box = BOX.view(local.boxes[slot, :].T)
        first = CONTROL.size + count * slot
        gammas = [u[first + i] for i in range(count)]
        penalty, values = terms(state.x, state.y, gammas, box)
        cost += penalty
        rows |= {
            f"avoid {slot} {i}": Row(value, soft=not count, has_upper=False)
            for i, value in enumerate(values)
        }
        rows[f"beside {slot}"] = Row(clearance(state.y, box), soft=True, has_upper=False)
    # The small terms keep the convex back end's Hessian regular.
    residual = ca.vertcat(
        local.terminal * (state.vx - _CORNERING_SPEED), 0.03 * u, 0.1 * rows["steering_rate"].value
    )
    return StagedProblem(car.steps, x, u, p, q, successor, residual, cost, rows, loop)


class Approaching(Search):
    """The paper's choice of obstacles: those still approaching in x. Each keeps its first side."""

    def choose(self, scene: Scene, commitment: Commitment) -> Manoeuvre:
        """The free drive, with a side for the nearest obstacles."""
        here, free, found = scene.estimate.position, self._look(scene, commitment), []
        _, tangent = scene.local_route.road.place(scene.s)
        for index, track in enumerate(scene.tracks):
            apart, closing = track.position - here, track.velocity - scene.speed * tangent
            reach = abs(track.half_size) + abs(closing) * self._car.period
            matters = apart.real * closing.real < 0 or abs(apart.real) < reach
            if matters and abs(apart) < 0.9 * _M_ALONG:
                # Left means above, as when driving along x.
                side = commitment.sides.get(
                    track.serial, Side.LEFT if apart.imag < 0 else Side.RIGHT
                )
                given = track.side in (Side.LEFT, Side.RIGHT)
                found.append((abs(apart), index, Side(track.side) if given else side))
        sides = {index: side for _, index, side in sorted(found)[:_SLOTS]}
        return free._replace(sides=sides)

    def others(self, first: Manoeuvre, tracks: list[int]) -> list[Manoeuvre]:
        """Return no runners-up, since this controller has no second choice."""
        return []


class PublishedOptimiser:
    """Stands in for `Optimiser`. The live weights have no effect on it."""

    def __init__(self, car: Car, deadline: Deadline | None) -> None:
        self._formulation = "ellipse" if car.config.avoidance.formulation == "ellipse" else "rcoa"
        self._problems = {name: _problem(car, name) for name in ("", self._formulation)}
        # L1 costs give Gauss-Newton nothing to work with.
        self._backends = {
            name: make_backend(problem, car, deadline, False)
            for name, problem in self._problems.items()
        }
        self.tune(car)

    def forget(self) -> None:
        """Do nothing, since this optimiser keeps no state between cycles."""

    def tune(self, car: Car) -> None:
        """Take on new speeds."""
        self._car = car

    def solve(
        self, scene: Scene, manoeuvre: Manoeuvre, guess: StateTrajectory, hard: bool
    ) -> Outcome:
        """Solve about `guess`. `hard` bounds the nodes beside each box, and their neighbours."""
        car = self._car
        name = self._formulation if manoeuvre.sides else ""
        problem, given = self._problems[name], car.config.vehicle
        data = ProblemData.blank(problem)
        data.control_lower[:], data.control_upper[:] = 0, 1
        data.shared[:] = model_values(car)
        Start(car, data).write(scene, guess)
        local = _LOCAL.view(data.local)
        for node in range(guess.nodes):
            at = scene.road.project(guess.position[node], scene.s + guess.travel[node])
            scene.road.write_frame(at.real, data.local, node, _LOCAL.index("frame"))
        local.terminal[-1] = np.sqrt(2 * _TERMINAL_WEIGHT) * (name == "rcoa")
        offset, ratio, steering = _PRICES[name]
        fastest = np.minimum(
            scene.cruise,
            np.sqrt(
                2
                * car.comfort_deceleration
                * np.maximum(scene.road.end - np.asarray(manoeuvre.profile.s)[: car.steps + 1], 0)
            ),
        )
        bounds = {  # lower, upper, price
            "steering_rate": (-given.max_steering_rate, given.max_steering_rate, 0),
            "steering_acceleration": (
                -given.max_steering_acceleration,
                given.max_steering_acceleration,
                0,
            ),
            "jerk": (-car.max_jerk, car.max_jerk, 0),
            "offset": (0, 0, offset),
            "steering": (0, 0, steering),
            "ratio": (0, 0, ratio),
            "speed": (np.minimum(_LEAST_SPEED, fastest), fastest, _HEAVY),
            "sliding": (-UNBOUNDED, 1, _HEAVY),
        }
        BOX.view(local.boxes).x_max[:] = BOX.view(local.boxes).y_max[:] = (
            1  # an empty slot needs a size, to avoid dividing by zero
        )
        for slot, (track, side) in enumerate(manoeuvre.sides.items()):
            box = BOX.view(local.boxes[:, slot])
            beside = self._place_box(box, guess, scene.tracks[track], side)
            bounds[f"avoid {slot}"] = (0, UNBOUNDED, 10 * _HEAVY)
            bounds[f"beside {slot}"] = (
                np.where(beside & hard, 0.02, -UNBOUNDED),
                UNBOUNDED,
                np.inf,
            )
        for column, row in enumerate(problem.rows):
            key = next((key for key in bounds if row == key or row.startswith(f"{key} ")), None)
            if key:
                data.lower[:, column], data.upper[:, column], data.price[:, column] = bounds[key]
        data.stiffness[:] = 0.1
        solution = self._backends[name].solve(data)
        if solution.found:
            solution.controls = solution.controls[:, : CONTROL.size].copy()
        return Outcome(solution, bool(name))

    def _place_box(self, box: Any, guess: StateTrajectory, track: Track, side: Side) -> np.ndarray:
        """Fill in one obstacle's box in world axes. Return a mask of nodes beside or next to it."""
        times = self._car.period * np.arange(guess.nodes)
        centre = track.position + track.velocity * track.moving * times
        size, cos, sin = track.half_size, abs(track.heading.real), abs(track.heading.imag)
        grown = 2**0.5 if self._formulation == "ellipse" else 1
        half_x = grown * (size.real * cos + size.imag * sin) + self._car.margin
        half_y = grown * (size.real * sin + size.imag * cos) + self._car.margin
        box.x_min[:], box.x_max[:] = centre.real - half_x, centre.real + half_x
        box.y_min[:], box.y_max[:] = centre.imag - half_y, centre.imag + half_y
        box.side[:] = 1 if side is Side.LEFT else -1
        box.weight[:] = _WEIGHT
        box.m1[:], box.m2[:], box.m3[:] = _M_ALONG, _M_ALONG, _M_ACROSS
        apart = (centre - np.asarray(guess.position)).real
        return (np.abs(apart) < half_x + np.abs(np.gradient(apart))) & (times > 0)
