"""The planning cycle. Time is always an argument, so the same inputs give the same commands."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Iterable, Mapping
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.config import PARAMETERS, Config
from rcoa_planner.numeric.build import NOT_COMPILED, is_compiled
from rcoa_planner.numeric.collector import Uninterrupted
from rcoa_planner.ocp.course import Course
from rcoa_planner.ocp.optimiser import Optimiser
from rcoa_planner.ocp.published import Approaching, PublishedOptimiser
from rcoa_planner.perception.lookout import Lookout
from rcoa_planner.perception.scene import Scene
from rcoa_planner.perception.tracker import Tracker
from rcoa_planner.plan import Cause, Command, Mode, Plan, Trajectory
from rcoa_planner.safety import reasons, standstill
from rcoa_planner.safety.check import Checker
from rcoa_planner.safety.ladder import Candidate, Ladder
from rcoa_planner.safety.limiter import Limiter
from rcoa_planner.safety.reasons import Account, Narrator
from rcoa_planner.safety.recovery import Recovery
from rcoa_planner.safety.stop import Brakes
from rcoa_planner.scene.grid import Grid
from rcoa_planner.scene.navigator import Navigator, Way
from rcoa_planner.scene.obstacle import MAX_TRACKS, Obstacle
from rcoa_planner.scene.path import ReferencePath
from rcoa_planner.scene.route import Route
from rcoa_planner.scene.track import Track
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.search.search import Search
from rcoa_planner.search.weighing import Weighed
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.estimator import Estimator
from rcoa_planner.vehicle.model import Estimate, Model
from rcoa_planner.vehicle.state import VehicleState

_log = logging.getLogger("rcoa_planner")


class Decision(NamedTuple):
    """All that goes into a `Plan`."""

    account: Account
    command: Command
    trajectory: Trajectory = Trajectory()
    way: Way | None = None
    sides: dict[str, int] | None = None
    restored: bool = False
    clearance: float = math.inf


class Engine:
    """What `Planner` does, with the parts in the open that the node and the tools need."""

    def __init__(self, config: Config, deadline: Deadline | None = None) -> None:
        if not is_compiled():
            warnings.warn(f"planning slowly, because {NOT_COMPILED}", RuntimeWarning, stacklevel=3)
        self.car = car = Car(config)
        model, published = Model(car), config.avoidance.as_published
        self.estimator, self._tracker = Estimator(car, model), Tracker(car)
        self.navigator, self.lookout = Navigator(car), Lookout(car)
        self._recovery = Recovery(car, self.lookout.known)
        self.search = (Approaching if published else Search)(car)
        optimiser: Any = (PublishedOptimiser if published else Optimiser)(car, deadline)
        self._limiter = Limiter(car, model)
        self._brakes = Brakes(car, model, self._limiter)
        self.ladder = Ladder(car, optimiser, Checker(car, model), self._brakes)
        self.speed_limit = math.inf  # m/s, never exceeded
        self.wanted_speed: float | None = None  # m/s, in place of `speed.cruise`, for a timetable
        self.grid: Grid | None = None  # a costmap; assign a new object whenever it changes
        self.has_tracker = True  # the obstacles that are given come from one that sees all round
        self.reset()

    def _cycle(self, state: VehicleState, obstacles: list[Obstacle], now: float) -> Decision:
        """Estimate, scene, manoeuvre, checked solution, command. Any stage may return a stop instead."""
        car, route = self.car, self.navigator.route
        estimate, (cruise, top) = self.estimator.predict(now), self._speeds()
        obstacles = self._look(state, obstacles, cruise)
        if route is None and car.rests(estimate.speed):
            self.estimator.pardon()
            return self._hold(estimate, reasons.NO_PATH)
        if trouble := self._trouble(estimate, obstacles):
            return self._halt(estimate, trouble)

        if trouble := self.estimator.trouble:
            return self._halt(estimate, trouble, cause=Cause.VEHICLE)
        self._tracks = tracks = self._tracker.update(obstacles, state.time, estimate)
        way = self._find_way(estimate, tracks, cruise)
        if way.trouble:
            halt = self._halt(estimate, way.trouble, steer=False, cause=Cause.UNREACHABLE)
            return halt._replace(account=halt.account._replace(stuck=way.is_behind))
        if trouble := self.lookout.trouble(estimate, way):
            return self._halt(estimate, trouble, cause=Cause.SILENCE)
        stands = car.rests(estimate.speed) and (estimate.is_first or not estimate.last.speed)
        if way.searching and stands:
            return self._hold(estimate, reasons.SEARCHING, way)
        if route and self._is_at_end(way):
            return self._hold(estimate, reasons.arrived(car, route, way, estimate.yaw), way)
        if (steering := self._steering_at_cusp(estimate, way)) is not None:
            return self._hold(estimate, reasons.STEERING, way, steering)
        top = self.lookout.speed_limit(way, estimate, top)
        scene = Scene(car, estimate, way, tracks, min(cruise, top), top, self.search.horizon)

        manoeuvre = self.search.keep_to_road(scene) if way.recovers else self.search.choose(scene)
        if manoeuvre.touching >= 0 and car.rests(scene.speed):
            return self._hold(estimate, reasons.touched(tracks[manoeuvre.touching]), way)
        if standstill.has_to_wait(car, scene, manoeuvre):
            return self._wait(scene, manoeuvre)

        chosen = self.ladder.climb(scene, manoeuvre, self.search, self._last_course(estimate))
        return self._drive(scene, manoeuvre, chosen)

    @property
    def config(self) -> Config:
        """The settings in force."""
        return self.car.config

    def reset(self) -> None:
        """Forget the commands sent, the plan, the obstacles and the scans, but not the path."""
        self.estimator.reset()
        self.lookout.reset()
        self.forget_plan()
        self._standing, self._stalled, self._narrator = False, False, Narrator(self.car)
        self._progress = standstill.Progress(self.car)
        self._gear, self._warning = 0, ""  # the gear last driven in, and the warning last logged
        self._sent_at = math.nan
        self.navigator.forget()

    def forget_plan(self) -> None:
        """Start the next cycle from the road and its own obstacles, as when the frame has changed."""
        self._tracks = []
        self._tracker.forget()
        self.lookout.forget()
        self._recovery.forget()
        self.ladder.optimiser.forget()
        self._previous: tuple[float, Course] | None = None
        self.search.forget()

    def correct(self, shift: complex, turn: float) -> None:
        """From now on a position p is given as `shift` + p turned by `turn`, which is no motion."""
        self.estimator.odometry.correct(shift, turn)
        self.lookout.known.correct(shift, turn)

    def update(self, overrides: Mapping[str, Any]) -> None:
        """Change the live parameters, or raise ValueError."""
        config = self.config.replace(overrides)
        before = self.config.values()
        for name, value in config.values().items():
            if value != before[name] and not PARAMETERS[name].live:
                raise ValueError(f"{name} cannot change while driving; only speeds and weights can")
        self.car = Car(config)
        self.search = type(self.search)(self.car)
        self.ladder.optimiser.tune(self.car)
        self.navigator.tune(self.car)

    def set_path(self, path: ReferencePath | None) -> None:
        """Follow `path` from the point nearest to the car. None stops the car."""
        route = self.navigator.route
        if path is None or route is None or not route.path.same_as(path):
            self.navigator.follow(None if path is None else Route(path, self.car), True)

    def step(
        self, state: VehicleState, obstacles: Iterable[Obstacle] = (), now: float | None = None
    ) -> Plan:
        """Plan from `state`. `now` is when the command will be sent, by default `state.time`."""
        plan, _ = self.step_with_cause(state, obstacles, state.time if now is None else now)
        return plan

    def step_with_cause(
        self, state: VehicleState, obstacles: Iterable[Obstacle], now: float
    ) -> tuple[Plan, Cause]:
        """The same, with what holds the car up."""
        age, timeout = now - state.time, self.config.inputs.odometry_timeout
        if not abs(age) <= timeout:
            reason = f"the state is {age:.2f} s old, and inputs.odometry_timeout is {timeout:g} s"
            return self.stop(now, reason), Cause.NONE
        with Uninterrupted(), np.errstate(all="ignore"):  # the check catches what is not finite
            began = perf_counter()
            self.estimator.measure(state)
            try:
                decision = self._cycle(state, list(obstacles), now)
                decision = self._recover(decision, now) if decision.account.stuck else decision
            except Exception as error:  # a fault of ours must not silence the planner
                _log.exception("planning failed")
                self._previous, estimate = None, self.estimator.predict(now)
                reason = f"planning failed ({error!r})"
                decision = self._halt(estimate, reason, steer=False, cause=Cause.BUG)
            return self._send(decision, now, began), decision.account.cause

    def stop(
        self, now: float, reason: str, state: VehicleState | None = None, last: bool = False
    ) -> Plan:
        """Brake along the last plan, in place of a `step`. Without `state`, by dead reckoning.

        With `last`, no other command will follow, so this one alone brings the car to rest.
        """
        began = perf_counter()
        if state is None:
            self.estimator.reckon(now)
        else:
            self.estimator.measure(state)
        with np.errstate(all="ignore"):
            decision = self._halt(self.estimator.predict(now), reason, state is None, last=last)
        return self._send(decision, now, began)

    def weighed(self) -> list[Weighed]:
        """What the last cycle's search has chosen, and what that has beaten."""
        return self.search.weighed(self._sent_at + self.car.delay)

    def _look(self, state: VehicleState, given: list[Obstacle], cruise: float) -> list[Obstacle]:
        """Add what the range sensors have seen to the grid and to the obstacles."""
        lookout, odometry, grid = self.lookout, self.estimator.odometry, self.grid
        if lookout.is_active or self.config.recovery.max_reverse:
            radius = self.navigator.radius(cruise, odometry.velocity.real)
            given = lookout.update(state, odometry.velocity, odometry.yaw_rate, given, radius)
            grid = lookout.grid(grid, radius) if lookout.is_active else grid
        self.navigator.grid = grid
        return given

    def _recover(self, decision: Decision, now: float) -> Decision:
        """For a car that is stuck: look for a way out, which a later cycle follows."""
        estimate, tracks, route = self.estimator.predict(now), self._tracks, self.navigator.route
        assert route is not None
        self.lookout.known.trust(self.grid, self.has_tracker and not self.navigator.grid)
        account = self._recovery.watch(
            decision.account,
            estimate,
            tracks,
            route,
            lambda: self.navigator.survey(estimate, tracks),
        )
        return decision._replace(account=account)

    def _trouble(self, estimate: Estimate, obstacles: list[Obstacle]) -> str:
        if self.navigator.route is None:
            return "there is no path to follow"
        if len(obstacles) > MAX_TRACKS:
            return f"{len(obstacles)} obstacles were given, and the limit is {MAX_TRACKS}"
        return (
            ""
            if estimate.known
            else "the vehicle model cannot predict a finite state from this odometry"
        )

    def _speeds(self) -> tuple[float, float]:
        """The speed (m/s) to drive at, and the most for getting out of someone's way."""
        given = self.config.speed
        cruise = given.cruise if self.wanted_speed is None else self.wanted_speed
        top = cruise + given.headroom * given.cruise
        return min(cruise, self.speed_limit), min(top, self.speed_limit)

    def _find_way(self, estimate: Estimate, tracks: list[Track], cruise: float) -> Way:
        """At a cusp, that is the way after it."""
        navigator, recovery = self.navigator, self._recovery
        if recovery.legs and navigator.route:
            way = recovery.way(navigator.survey(estimate, tracks), estimate, navigator.route)
            if way and not self._is_at_end(way):
                return way
            recovery.next_leg()
            navigator.refit()
        else:
            way = navigator.find(estimate, tracks, cruise)
            if not (self._is_at_end(way) and not way.blocked and navigator.next_leg()):
                return way
        self._previous, self._stalled = None, False
        self.search.forget()
        if recovery.legs and navigator.route:
            way = recovery.way(navigator.survey(estimate, tracks), estimate, navigator.route)
        return way if way and recovery.legs else navigator.find(estimate, tracks, cruise)

    def _is_at_end(self, way: Way) -> bool:
        stalls = self.estimator.drive.stalled > standstill.STALLS
        self._stalled = stalls or (self._stalled and self._standing)
        return standstill.is_at_end(self.car, way, self._standing, self._stalled)

    def _steering_at_cusp(self, estimate: Estimate, way: Way) -> float | None:
        if way.road.gear == -self._gear and self.car.rests(estimate.speed):
            return standstill.steering_to_wait_for(self.car, way, estimate)
        return None

    def _last_course(self, estimate: Estimate) -> Course | None:
        if self._previous is None:
            return None
        then, course = self._previous
        return course.shifted(estimate.time - then, estimate, self.car)

    def _drive(self, scene: Scene, first: Manoeuvre, chosen: Candidate) -> Decision:
        estimate, course = scene.estimate, chosen.course
        if chosen.braking or not chosen.passed:
            self.navigator.doubt(estimate.time)
        self._standing, self._previous = False, (estimate.time, course)
        self.search.commit(chosen.manoeuvre or first)
        account = self._narrator.explain(scene, chosen)
        moving = account.mode in (Mode.TRACKING, Mode.AVOIDING)
        if not moving:
            self._progress.forget()
        stuck, stay = self._progress.judge(scene, first, course) if moving else (False, False)
        if stuck:
            account = reasons.at_rest(scene, first.held_by or self.search.blocker())
        elif moving and scene.way.recovers:
            account = self._recovery.account
        self._gear = scene.road.gear
        command = self._limiter.command(estimate, *course.first_control(), self._gear, stay)
        if stalled := self.estimator.drive.stalled:
            command = self._limiter.urged(command, estimate, stalled, course.travel[self.car.steps])
        return Decision(
            account,
            command,
            course.trajectory(estimate.time, self.car.period),
            scene.way,
            _sides(scene, chosen.manoeuvre),
            chosen.restored and chosen.passed,
            chosen.verdict.clearance,
        )

    def _wait(self, scene: Scene, manoeuvre: Manoeuvre) -> Decision:
        self.search.commit(manoeuvre)
        account = reasons.NO_SPEED
        may_drive = not self.car.rests(manoeuvre.free.fastest(self.config.horizon.duration))
        if may_drive or manoeuvre.held_by:
            account = reasons.at_rest(scene, manoeuvre.held_by or self.search.blocker())
        steering = standstill.steering_to_move_off(self.car, scene, manoeuvre)
        held = self._hold(scene.estimate, account, scene.way, steering)
        return held._replace(sides=_sides(scene, manoeuvre))

    def _hold(
        self,
        estimate: Estimate,
        account: Account,
        way: Way | None = None,
        steering: float | None = None,
    ) -> Decision:
        self._standing, self._previous = True, None
        self._progress.forget()
        steering = estimate.last.steering_angle if steering is None else steering
        return Decision(account, self._brakes.hold(estimate, steering), way=way)

    def _halt(
        self,
        estimate: Estimate,
        reason: str,
        blind: bool = False,
        steer: bool = True,
        last: bool = False,
        cause: Cause = Cause.NONE,
    ) -> Decision:
        """Brake without the optimiser: along the road if `steer`, else with the wheel held."""
        account = Account(Mode.STOPPING, f"Stopping: {reason}.", cause)
        blind, way = blind or not estimate.known, None
        if abs(estimate.speed) < self.car.still_speed and not (blind or last):
            return self._hold(estimate, account)
        if self.navigator.route and steer and estimate.speed and not self._recovery.legs:
            way = self.navigator.look(estimate)
        before = self._previous[1] if self._previous else None
        course = self._brakes.course(estimate, None if way and way.trouble else way, before)
        path = course.trajectory(estimate.time, self.car.period) if estimate.speed else Trajectory()
        return Decision(account, self._brakes.along(estimate, course, blind, last), path)

    def _send(self, decision: Decision, now: float, began: float) -> Plan:
        (mode, reason, *_), command, trajectory, way, sides, restored, clearance = decision
        self.estimator.record(now, command)
        self._sent_at = now
        if warning := self.estimator.warning:
            reason = f"{reason} Warning: {warning}."
            if warning != self._warning:
                _log.warning("%s", warning)
        self._warning = warning
        errors = 0.0, 0.0, math.inf
        if way and self.navigator.route:
            place = way.on_route
            errors = place.e, place.heading_error, self.navigator.route.remaining(place)
        took = perf_counter() - began
        return Plan(
            command, trajectory, mode, reason, restored, took, clearance, *errors, sides or {}
        )


def _sides(scene: Scene, manoeuvre: Manoeuvre | None) -> dict[str, int]:
    sides = manoeuvre.sides if manoeuvre else {}
    return {scene.tracks[track].id: int(side) for track, side in sides.items()}
