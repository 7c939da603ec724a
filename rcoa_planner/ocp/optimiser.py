"""Puts numbers into the driving problem, for one manoeuvre about one guess, and has it solved."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcoa_planner.avoidance.ellipse import nearest_ellipses
from rcoa_planner.avoidance.rcoa import Bounds, rcoa_bounds
from rcoa_planner.ocp.course import Course
from rcoa_planner.ocp.driving import LOCAL, ROWS, SHARED, driving_problem
from rcoa_planner.ocp.situation import Situation
from rcoa_planner.scene.road import Projection
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.solvers.convex import ConvexSolver, has_daqp
from rcoa_planner.solvers.deadline import Deadline, Timed
from rcoa_planner.solvers.nonlinear import NonlinearSolver
from rcoa_planner.solvers.staged import UNBOUNDED, Backend, Numbers, Solution, StagedProblem
from rcoa_planner.vehicle.car import Car

# Errors that cost the same, for a car of the reference size.
_OFFSET = 0.5  # m; beyond it the cost grows linearly, as the paper's does
_SIDEWAYS = 0.9  # m/s
_TURNING = 3.0  # m/s^2 more than the road's bend asks for
_SIDE_JERK = 6.0  # m/s^3
_SPEED = 0.45  # m/s
_ACCELERATION = 1.5  # m/s^2
_JERK = 10.0  # m/s^3
_LAST_NODE = 0.35  # s; the last node counts for this long, in place of what follows it
_OVERSPEED = 0.04  # the share by which the search's speed may be exceeded beside an obstacle
_LATE_BRAKING = 0.3  # and the share of its slowing down that may be left undone
_BASE, _BODY = 0, slice(1, None)  # of the projected points: base_link; then tail, centre and nose
RESTORED_MARGIN = 0.4  # the share of the margin that restoration insists on


class Outcome(NamedTuple):
    """A solution, and what the problem was."""

    solution: Solution
    swerving: bool  # within the horizon, an obstacle keeps the car off the path


def make_backend(problem: StagedProblem, car: Car, deadline: Deadline | None) -> Backend:
    """The solver that the parameters ask for; fatrop stands in for convex where DAQP is missing."""
    solver = car.config.solver
    if solver.backend == "convex" and has_daqp():
        # One QP is short and bounded; a deadline would only turn a stall of the machine into a stop.
        return ConvexSolver(problem)
    warm = not car.config.avoidance.as_published  # L1 costs give Gauss-Newton nothing to work with
    method = "ipopt" if solver.backend == "ipopt" else "fatrop"
    backend = NonlinearSolver(problem, method, solver.max_iterations, solver.linear_solver, warm)
    return Timed(backend, deadline) if deadline else backend


class Optimiser:
    """Owns the tracking and the avoidance problem. Everything is built and compiled here, once."""

    def __init__(self, car: Car, deadline: Deadline | None) -> None:
        self._elliptic = car.config.avoidance.formulation == "ellipse"
        tracking = driving_problem(car.steps, car.substeps)
        avoiding = driving_problem(
            car.steps, car.substeps, "ellipses" if self._elliptic else "ramps"
        )
        self._backends = [make_backend(problem, car, deadline) for problem in (tracking, avoiding)]
        self.bounds: Callable[..., Bounds | None] = rcoa_bounds
        self._numbers = numbers = Numbers.blank(avoiding)
        # The tracking problem's rows are the first of the other's, so they share their arrays.
        fewer = {
            n: getattr(numbers, n)[:, : len(tracking.rows)]
            for n in ("lower", "upper", "price", "stiffness")
        }
        self._tracking = Numbers(**(vars(numbers) | fewer))
        self._local, self._shared = LOCAL.view(numbers.local), SHARED.view(numbers.shared)
        self._lower, self._upper = ROWS.view(numbers.lower), ROWS.view(numbers.upper)
        self._price, self._stiffness = ROWS.view(numbers.price), ROWS.view(numbers.stiffness)
        self.tune(car)

    def tune(self, car: Car) -> None:
        """Set all that does not change from cycle to cycle."""
        self._car = car
        given, weights, scale, pace = car.config.vehicle, car.config.weights, car.scale, car.pace
        self._points = np.append(0.0, car.body_points)
        span = np.full(car.steps + 1, car.period / pace)  # of the time that each node stands for
        step = math.sqrt(span[0])
        self._rate_weight = step * math.sqrt(weights.steering) * pace / (_SIDE_JERK * car.wheelbase)
        self._shared.body_points[:] = car.body_points
        self._shared.wheel_weight[...] = (
            step * math.sqrt(weights.steering) / given.max_steering_acceleration
        )
        self._shared.acceleration_weight[...] = (
            step * math.sqrt(weights.acceleration) / _ACCELERATION
        )
        self._shared.jerk_weight[...] = step * math.sqrt(weights.acceleration) * pace / _JERK
        for name, most in (
            ("steering_rate", given.max_steering_rate),
            ("steering_acceleration", given.max_steering_acceleration),
            ("jerk", car.max_jerk),
        ):
            getattr(self._lower, name)[:-1], getattr(self._upper, name)[:-1] = -most, most
        self._lower.grip[1:], self._upper.grip[1:], self._lower.speed[1:] = -1, 1, 0

        # The theorem asks for w / M3 above the tracking cost's slope, which is bounded.
        slope = weights.path / (_OFFSET * scale) + weights.heading / scale
        self._heavy_price = 60 * slope * span[0]
        for name, price, length in (
            ("ramp", self._heavy_price if self._elliptic else 4 * slope * span[0], scale),
            ("body", self._heavy_price, 0.25 * scale),
            ("wall", self._heavy_price, 0.5 * scale),
            ("grip", self._heavy_price * scale * 2, 0.15),
            ("speed", self._heavy_price * pace * 10, pace),
        ):
            getattr(self._price, name)[:], getattr(self._stiffness, name)[:] = price, price / length

        span[-1] += _LAST_NODE
        span[0] = 0  # nothing can be done about the present
        root = np.sqrt(span)
        self._path_weight = root * math.sqrt(weights.path) / (_OFFSET * scale)
        self._heading_weight = root * math.sqrt(weights.heading) / (_SIDEWAYS * pace)
        self._turn_weight = root * math.sqrt(weights.steering) / _TURNING
        self._local.speed_weight[:] = root * math.sqrt(weights.speed) / (_SPEED * pace)

    def solve(
        self, now: Situation, manoeuvre: Manoeuvre, guess: Course, hard: bool = False
    ) -> Outcome:
        """Solve about `guess`. `hard` forbids what is otherwise only dear, beside the obstacles."""
        car, road, numbers, local = self._car, now.road, self._numbers, self._local
        numbers.start[:] = now.start
        numbers.states[:] = guess.states
        numbers.controls[:] = guess.controls
        self._shared.model[:] = now.model
        numbers.control_lower[:], numbers.control_upper[:] = car.control_range(road.gear)

        at = now.project(guess, self._points)
        local.frames[:] = road.frames[at.sample]
        speed = road.gear * guess.vx
        bounds = self.bounds(
            manoeuvre, road, car, at.s[:, _BODY], speed, hard=hard, reach=1.0 if hard else 0.6
        )
        room = self._bound_body(now, at, None if self._elliptic and not hard else bounds, hard)
        if hard and (self._lower.body > self._upper.body).any():
            return Outcome(Solution("infeasible"), False)
        self._set_references(manoeuvre, at, speed, room)
        self._bound_speed(manoeuvre, speed[0], hard)

        highest = -UNBOUNDED if bounds is None else bounds.ramp.max()
        avoiding = manoeuvre.limit is not None or highest > -car.length
        if car.config.avoidance.formulation == "printed":
            local.pull[:] = 0 if bounds is None else bounds.pull * self._price.ramp[0, 0]
            avoiding |= bounds is not None
        if avoiding:
            if self._elliptic:
                self._bound_ellipses(now, manoeuvre, at)
            else:
                self._bound_ramps(at, speed, bounds)
            self._bound_progress(now, manoeuvre, at, speed)
        solution = self._backends[int(avoiding)].solve(numbers if avoiding else self._tracking)
        aside = np.abs(manoeuvre.profile.aim[: car.steps + 1]).max() > car.margin / 2
        return Outcome(solution, highest > car.margin / 2 or aside)

    def _set_references(
        self, manoeuvre: Manoeuvre, at: Projection, speed: np.ndarray, room: np.ndarray
    ) -> None:
        car, local = self._car, self._local
        wanted = manoeuvre.profile.speed[: car.steps + 1]
        local.speed[:] = wanted
        local.acceleration[:-1] = (wanted[1:] - wanted[:-1]) / car.period
        local.acceleration[-1] = local.acceleration[-2]
        local.offset[:] = np.maximum(
            np.minimum(room[0], manoeuvre.profile.aim[: car.steps + 1]), -room[1]
        )
        # Reweighting about the guess turns the square into Huber's cost.
        error = np.abs(at.e[:, _BASE] - local.offset) / (_OFFSET * car.scale)
        # At a crawl the costs count by the metre, or the last one would be driven at full lock.
        crawl = np.sqrt(np.minimum(0.05 + np.abs(speed) / (2.0 * car.pace), 1))
        local.path_weight[:] = self._path_weight * crawl / np.sqrt(np.maximum(error, 1))
        squared = speed * speed + (2.0 * car.pace) ** 2
        brisk = np.sqrt(squared)
        local.heading_weight[:] = self._heading_weight * brisk * crawl
        local.turn_weight[:] = self._turn_weight * brisk / crawl
        local.rate_weight[:] = self._rate_weight * squared

    def _bound_speed(self, manoeuvre: Manoeuvre, speed: float, hard: bool) -> None:
        """More speed gives more room to steer, which only a restoration that dodges may use."""
        passes = manoeuvre.passes
        if passes is None or (hard and passes.speed_s.min() < -self._car.rushing_speed):
            self._upper.speed[:] = UNBOUNDED
            return
        wanted = manoeuvre.profile.speed[1 : self._car.steps + 1]
        most = wanted + _OVERSPEED * (wanted + self._car.creep_speed)
        self._upper.speed[1:] = most + _LATE_BRAKING * np.maximum(speed - wanted, 0)

    def _bound_body(
        self, now: Situation, at: Projection, bounds: Bounds | None, hard: bool
    ) -> np.ndarray:
        """Keep the body's points in the corridor and off the boxes. Returns the centre's room."""
        car, road, index = self._car, now.road, at.sample[:, _BODY]
        room = np.array([road.room_left[index], road.room_right[index]]) - (
            car.half_width + car.margin / 2
        )
        room -= np.minimum(room[0] + room[1], 0) / 2
        centre_room = room[:, :, 1].copy()
        # A car that is outside comes back at the tracking cost's pace, not in a panic.
        present = at.e[0, _BODY]
        outside = np.array([(present - room[0, 0]).max(), (-present - room[1, 0]).max()])
        room += np.maximum(outside - car.margin / 2, 0)[:, None, None]
        self._price.body[:] = self._heavy_price
        if bounds is not None:
            beside = bounds.beside[::-1]
            if hard:
                beside = beside - (1 - RESTORED_MARGIN) * car.margin
                room += (1 - RESTORED_MARGIN) * car.margin / 2
                self._price.body[2:][(beside[:, 2:] > -room[:, 2:]).any(axis=0)] = np.inf
            room = np.minimum(room, -beside)
            if not hard:
                room -= np.minimum(room[0] + room[1], 0) / 2
        self._upper.body[1:], self._lower.body[1:] = room[0, 1:], -room[1, 1:]
        return centre_room

    def _bound_ramps(self, at: Projection, speed: np.ndarray, bounds: Bounds | None) -> None:
        if bounds is None:
            self._lower.ramp[:] = -UNBOUNDED
            return
        # At a crawl, holding back would be the cheapest way to stay under a ramp.
        gradient = bounds.gradient * np.minimum((speed / (10 * self._car.creep_speed)) ** 2, 1)
        self._local.ramp_gradient[:] = gradient.T
        self._lower.ramp[1:] = (bounds.ramp - gradient * at.along[:, _BASE]).T[1:]

    def _bound_ellipses(self, now: Situation, manoeuvre: Manoeuvre, at: Projection) -> None:
        self._local.ellipses[:], present = nearest_ellipses(
            manoeuvre.passes, now.road, self._car, at.s[:, _BODY].mean(axis=1)
        )
        self._lower.ramp[1:] = np.where(present, 0, -UNBOUNDED)[1:]

    def _bound_progress(
        self, now: Situation, manoeuvre: Manoeuvre, at: Projection, speed: np.ndarray
    ) -> None:
        """Stay behind what is in the way, and end slowly enough to stay behind it after the horizon."""
        if manoeuvre.limit is None:
            self._upper.wall[:] = UNBOUNDED
            return
        car, last, profile = self._car, self._car.steps, manoeuvre.profile
        hardest = car.max_deceleration[now.road.gear]
        # Asking for more than the brakes can give would only outbid the other constraints.
        limit = np.maximum(manoeuvre.limit, profile.stopping(0.95 * hardest)[0])
        later = np.minimum(profile.times[last:] - profile.times[last], max(speed[-1], 0) / hardest)
        slack = limit[last:] + hardest * later**2 / 2
        worst = (slack - speed[-1] * later).argmin()
        limit[last], self._local.stopping_time[-1] = slack[worst], later[worst]
        stretch = now.road.stretch(at.sample[:, _BASE], at.e[:, _BASE])
        bound = at.along[:, _BASE] + (limit[: last + 1] - at.s[:, _BASE]) * stretch
        self._upper.wall[1:] = np.minimum(bound[1:], UNBOUNDED)
