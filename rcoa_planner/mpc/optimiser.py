"""Solves the driving problem for one manoeuvre, starting from one guess."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.mpc.builder import OFFSET, ProblemBuilder
from rcoa_planner.mpc.driving import LOCAL, ROWS, SHARED, driving_problem
from rcoa_planner.mpc.ellipse import nearest_ellipses
from rcoa_planner.mpc.rcoa import Bounds
from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.solvers.convex import ConvexSolver
from rcoa_planner.solvers.deadline import Deadline, Timed
from rcoa_planner.solvers.nonlinear import NonlinearSolver
from rcoa_planner.solvers.staged import UNBOUNDED, Backend, ProblemData, Solution, StagedProblem
from rcoa_planner.vehicle.actuated import model_values
from rcoa_planner.vehicle.car import Car

# Errors that cost the same as `OFFSET` does, for a car of the reference size.
_SIDEWAYS = 0.9  # m/s
_TURNING = 3.0  # m/s^2 more than the road's bend asks for
_SIDE_JERK = 6.0  # m/s^3
# Under a hard limit, that lateral jerk is at most this fraction of it. A car that corrects small
# errors at its limit steers ever later, and begins to weave.
_EASY_STEERING = 0.5
_SPEED = 0.45  # m/s
_ACCELERATION = 1.5  # m/s^2
_JERK = 10.0  # m/s^3
_LAST_NODE = 0.35  # s of extra weight on the last node, which stands for the time after the horizon


class Outcome(NamedTuple):
    """A solution, and whether the car swerves in it."""

    solution: Solution
    swerving: bool  # within the horizon, an obstacle keeps the car off the path


def make_backend(
    problem: StagedProblem, car: Car, deadline: Deadline | None, warm: bool
) -> Backend:
    """The solver that the parameters ask for. With `warm`, a nonlinear one uses Gauss-Newton."""
    solver = car.config.solver
    if solver.backend == "convex":
        # One QP is short and bounded. A deadline would only stop the car whenever the computer
        # stalls.
        return ConvexSolver(problem)
    method = "ipopt" if solver.backend == "ipopt" else "fatrop"
    backend = NonlinearSolver(problem, method, solver.max_iterations, solver.linear_solver, warm)
    return Timed(backend, deadline) if deadline else backend


class Optimiser:
    """Owns the tracking and the avoidance problem. Everything is built and compiled here, once."""

    def __init__(self, car: Car, deadline: Deadline | None, whole_body: bool = True) -> None:
        self._elliptic = car.config.avoidance.formulation == "ellipse"
        tracking = driving_problem(car.steps, car.substeps)
        avoiding = driving_problem(
            car.steps, car.substeps, "ellipses" if self._elliptic else "ramps"
        )
        self._backends = [
            make_backend(problem, car, deadline, True) for problem in (tracking, avoiding)
        ]
        self._bounds = Bounds(car, whole_body)
        # The tracking problem's rows are the avoidance problem's first rows, so they share arrays.
        self._data = data = ProblemData.blank(avoiding)
        self._local, self._shared = LOCAL.view(data.local), SHARED.view(data.shared)
        self._lower, self._upper = ROWS.view(data.lower), ROWS.view(data.upper)
        self._price, self._stiffness = ROWS.view(data.price), ROWS.view(data.stiffness)
        self.tune(car)
        self.forget()

    def forget(self) -> None:
        """Start the next solve afresh."""
        self._last = -math.inf, False

    def tune(self, car: Car) -> None:
        """Set all that does not change from cycle to cycle."""
        self._car = car
        given, weights, scale, time_scale = (
            car.config.vehicle,
            car.config.weights,
            car.scale,
            car.time_scale,
        )
        self._shared.model[:] = model_values(car)
        span = np.full(car.steps + 1, car.period / time_scale)  # the time that each node stands for
        step = math.sqrt(span[0])
        side_jerk = min(_SIDE_JERK / time_scale, _EASY_STEERING * car.most_lateral_jerk(0.0))
        rate_weight = step * math.sqrt(weights.steering) / (side_jerk * car.wheelbase)
        self._shared.body_points[:] = car.body_points
        self._shared.wheel_weight[...] = (
            step * math.sqrt(weights.steering) / given.max_steering_acceleration
        )
        self._shared.acceleration_weight[...] = (
            step * math.sqrt(weights.acceleration) / _ACCELERATION
        )
        self._shared.jerk_weight[...] = step * math.sqrt(weights.acceleration) * time_scale / _JERK
        for name, most in (
            ("steering_rate", given.max_steering_rate),
            ("steering_acceleration", given.max_steering_acceleration),
            ("jerk", car.max_jerk),
        ):
            getattr(self._lower, name)[:-1], getattr(self._upper, name)[:-1] = -most, most
        self._lower.grip[1:], self._upper.grip[1:], self._lower.speed[1:] = -1, 1, 0

        # The paper's theorem needs w / M3 above the tracking cost's slope, which is bounded.
        slope = weights.path / (OFFSET * scale) + weights.heading / scale
        heavy = 60 * slope * span[0]
        for name, price, length in (
            ("ramp", heavy if self._elliptic else 4 * slope * span[0], scale),
            ("body", heavy, 0.25 * scale),
            ("wall", heavy, 0.5 * scale),
            ("grip", heavy * scale * 2, 0.15),
            ("speed", heavy * time_scale * 10, time_scale),
        ):
            getattr(self._price, name)[:], getattr(self._stiffness, name)[:] = price, price / length

        span[-1] += _LAST_NODE
        span[0] = 0  # the first state is fixed, so it has no cost
        root = np.sqrt(span)
        self._local.speed_weight[:] = root * math.sqrt(weights.speed) / (_SPEED * time_scale)
        self._builder = ProblemBuilder(car, self._data, self._bounds, heavy)
        self._builder.weigh(
            root * math.sqrt(weights.path) / (OFFSET * scale),
            root * math.sqrt(weights.heading) / (_SIDEWAYS * time_scale),
            root * math.sqrt(weights.steering) / _TURNING,
            rate_weight,
        )

    def solve(
        self, scene: Scene, manoeuvre: Manoeuvre, guess: StateTrajectory, hard: bool
    ) -> Outcome:
        """Solve about `guess`. `hard` turns the soft constraints beside the obstacles into hard ones."""
        car, bounds, profile, passes = self._car, self._bounds, manoeuvre.profile, manoeuvre.passes
        if not self._builder.fill(scene, profile, passes, guess, hard):
            return Outcome(Solution("infeasible"), False)
        avoiding = profile.limited or bounds.highest > -car.length
        if car.config.avoidance.formulation == "printed":
            self._local.attraction[:] = np.asarray(bounds.attraction) * self._price.ramp[0, 0]
            avoiding |= bool(passes)
        if avoiding and self._elliptic:
            found = nearest_ellipses(
                passes, scene.local_route.road, car, np.mean(self._builder.body_s, axis=1)
            )
            count = found.shape[1]
            self._local.ellipses[:], self._lower.ramp[:] = 1, -UNBOUNDED
            self._local.ellipses[:, :count], self._lower.ramp[1:, :count] = found, 0
        time, (then, was_avoiding) = scene.estimate.time, self._last
        alike = avoiding == was_avoiding and 0 <= time - then < car.config.horizon.duration
        self._data.later = round((time - then) / car.period) if alike else -1
        self._last = time, avoiding
        solution = self._backends[int(avoiding)].solve(self._data)
        aside = max(bounds.highest, profile.widest_aim(car.steps + 1))
        return Outcome(solution, aside > car.margin / 2)
