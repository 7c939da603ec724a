"""The planning cycle. Time is always an argument, so the same inputs give the same commands."""

from __future__ import annotations

import cmath
import logging
import math
import warnings
from collections.abc import Iterable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from rcoa_planner.config import PARAMETERS, Config
from rcoa_planner.ocp.course import Course
from rcoa_planner.ocp.optimiser import Optimiser
from rcoa_planner.ocp.published import Approaching, PublishedOptimiser
from rcoa_planner.ocp.situation import Situation
from rcoa_planner.perception.tracker import Tracker
from rcoa_planner.plan import Cause, Mode, Plan, Trajectory
from rcoa_planner.reasons import (
    ASKEW,
    BLOCKED,
    NO_SPEED,
    Account,
    Narrator,
    stuck,
    touched,
    waiting,
)
from rcoa_planner.safety.check import Checker
from rcoa_planner.safety.ladder import Ladder
from rcoa_planner.safety.limiter import limited_command
from rcoa_planner.safety.stop import Brakes, guide_along, stop_course
from rcoa_planner.scene.navigator import Navigator, Pose, Way
from rcoa_planner.scene.obstacle import MAX_TRACKS, Obstacle
from rcoa_planner.scene.path import ReferencePath
from rcoa_planner.scene.road import Place
from rcoa_planner.scene.route import Route
from rcoa_planner.scene.tracks import Tracks
from rcoa_planner.search.manoeuvre import Manoeuvre, Profile
from rcoa_planner.search.search import COMPILED, NOT_COMPILED, Search
from rcoa_planner.solvers.convex import has_daqp
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.vehicle.actuated import STATE
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.predictor import Predictor
from rcoa_planner.vehicle.state import VehicleState

_X, _Y, _YAW, _VX, _STEERING = map(STATE.index, ("x", "y", "yaw", "vx", "steering"))
_STUCK = 0.5  # the share of the search's distance below which a plan does not get anywhere
_SOON = 0.6  # s for a car of the reference size; the brakes are released so long before moving off
_log = logging.getLogger("rcoa_planner")


class Engine:
    """What `Planner` does, with the parts in the open that the node and the tools need."""

    def __init__(self, config: Config, deadline: Deadline | None = None) -> None:
        self.car = car = Car(config)
        if config.solver.backend == "convex" and not has_daqp():
            _log.warning(
                "running on fatrop, which is slower: convex needs  pip install 'daqp>=0.11'"
            )
        if not COMPILED:
            warnings.warn(f"planning slowly, because {NOT_COMPILED}", RuntimeWarning, stacklevel=3)
        self.predictor = Predictor(car)
        published = car.config.avoidance.as_published
        self.search = (Approaching if published else Search)(car)
        self.optimiser: Any = (PublishedOptimiser if published else Optimiser)(car, deadline)
        self.checker = Checker(car, self.predictor)
        self._brakes = Brakes(car, self.predictor)
        self.navigator = Navigator(car)
        self.speed_limit = math.inf  # m/s, never exceeded
        self.wanted_speed: float | None = None  # m/s, in place of `speed.cruise`, for a timetable
        self.reset()

    @property
    def config(self) -> Config:
        """The settings in force."""
        return self.car.config

    def reset(self) -> None:
        """Forget the commands sent, the plan and the obstacles, but not the path."""
        self.predictor.reset()
        self.forget_plan()
        self._standing = False
        self._narrator = Narrator(0.5 * self.car.pace)
        self.navigator.forget()

    def forget_plan(self) -> None:
        """Start the next cycle from the road and its own obstacles, as when the frame has changed."""
        self._tracker = Tracker(self.car)
        self._previous: tuple[float, Course] | None = None
        self.search.forget()

    def update(self, overrides: Mapping[str, Any]) -> None:
        """Change the live parameters, or raise ValueError."""
        config = self.config.replace(overrides)
        before = self.config.values()
        for name, value in config.values().items():
            if value != before[name] and not PARAMETERS[name].live:
                raise ValueError(f"{name} cannot change while driving; only speeds and weights can")
        self.car = Car(config)
        self.search = type(self.search)(self.car)
        self.optimiser.tune(self.car)

    def set_path(self, path: ReferencePath | None) -> None:
        """Follow `path` from the point nearest to the car. None stops the car."""
        route = self.navigator.route
        if path is None or route is None or not route.path.same_as(path):
            self.navigator.follow(None if path is None else Route(path, self.car))

    def step(
        self, state: VehicleState, obstacles: Iterable[Obstacle] = (), now: float | None = None
    ) -> Plan:
        """Plan from `state`. `now` is when the command will be sent, by default `state.time`."""
        began = perf_counter()
        now = state.time if now is None else now
        age, timeout = now - state.time, self.config.inputs.odometry_timeout
        if not abs(age) <= timeout:
            return self.stop(
                now, f"the state is {age:.2f} s old, and inputs.odometry_timeout is {timeout:g} s"
            )
        self.predictor.measure(state)
        try:
            with np.errstate(all="ignore"):  # the check catches what is not finite
                plan = self._cycle(state, list(obstacles), now)
        except Exception as error:  # a fault of ours must not silence the planner
            _log.exception("planning failed")
            self._previous = None
            plan = self._halt(now, f"planning failed ({error!r})", steer=False, cause=Cause.BUG)
        return self._send(plan, now, began)

    def stop(
        self, now: float, reason: str, state: VehicleState | None = None, last: bool = False
    ) -> Plan:
        """Brake along the last plan, in place of a `step`. Without `state`, by dead reckoning.

        With `last`, no other command will follow, so this one alone brings the car to rest.
        """
        began = perf_counter()
        if state is None:
            self.predictor.reckon(now)
        else:
            self.predictor.measure(state)
        with np.errstate(all="ignore"):
            plan = self._halt(now, reason, blind=state is None, last=last)
        return self._send(plan, now, began)

    def _send(self, plan: Plan, now: float, began: float) -> Plan:
        self.predictor.record(now, plan.command)
        object.__setattr__(plan, "solve_time", perf_counter() - began)
        return plan

    def _cycle(self, state: VehicleState, obstacles: list[Obstacle], now: float) -> Plan:
        car = self.car
        navigator = self.navigator
        start = self.predictor.predict(now)
        assert start is not None
        if navigator.route is None:
            if abs(start[_VX]) > 2 * car.still_speed:
                return self._halt(now, "there is no path to follow")
            return self._hold(start, (Mode.IDLE, "There is no path to follow.", Cause.NONE))
        if len(obstacles) > MAX_TRACKS:
            return self._halt(
                now, f"{len(obstacles)} obstacles were given, and the limit is {MAX_TRACKS}"
            )
        time = now + self.config.actuator.delay
        cruise, top = self._speeds()
        pose = _pose(start)
        tracks = self._tracker.update(
            obstacles, state.time, time, pose.position, cmath.rect(1, pose.yaw)
        )
        way = navigator.find(pose, tracks, cruise)
        if self._at_end(way) and not way.blocked and navigator.next_leg():
            self._previous = None
            self.search.forget()
            way = navigator.find(pose, tracks, cruise)
        if way.trouble:
            return self._halt(now, way.trouble, steer=False, cause=Cause.UNREACHABLE)
        if self._at_end(way):
            return self._describe(self._hold(start, self._ending(way, start)), way)

        road, place, search = way.road, way.place, self.search
        forecast = search.look(tracks, road, place, start, cruise, top)
        if search.touching >= 0 and abs(place.speed) < 2 * car.still_speed:
            return self._describe(self._hold(start, touched(search.touching, tracks)), way)
        manoeuvre = search.choose()
        if self._should_stand(place, manoeuvre.profile, search.free):
            search.commit(manoeuvre)
            free = search.free.speed[: car.steps + 1].max() > 2 * car.still_speed
            account = (
                self._why_at_rest(manoeuvre, tracks, place)
                if free or manoeuvre.held_by
                else NO_SPEED
            )
            plan = self._hold(start, account)
            return self._describe(plan, way, _sides(manoeuvre, tracks))

        situation = Situation(
            start, self.predictor.models[road.gear], place, road, search.cruise, forecast, way.field
        )
        ladder = Ladder(situation, car, self.optimiser, self.checker, self.predictor)
        chosen = ladder.climb(search, manoeuvre, self._warm_start(start, time))
        if chosen.braking or not chosen.passed:
            navigator.doubt(time)
        self._previous = time, chosen.course
        search.commit(chosen.manoeuvre or manoeuvre)
        detour = way.field is not None and abs(way.on_route.e - place.e) > car.half_width
        mode, reason, cause = self._narrator.explain(
            chosen, tracks, ladder.notes, way.blocked, detour
        )
        if mode in (Mode.TRACKING, Mode.AVOIDING) and self._is_stuck(
            chosen.course, manoeuvre, place
        ):
            mode, reason, cause = self._why_at_rest(manoeuvre, tracks, place)
        steering, acceleration = chosen.course.controls[0].tolist()
        command = limited_command(steering, acceleration, road.gear, start, self.predictor, car)
        trajectory = chosen.course.trajectory(time, car.period)
        restored = chosen.restored and chosen.passed
        plan = Plan(
            command,
            trajectory,
            mode,
            reason,
            restored,
            clearance=chosen.verdict.clearance,
            _cause=cause,
        )
        return self._describe(plan, way, _sides(chosen.manoeuvre, tracks))

    def _speeds(self) -> tuple[float, float]:
        """The speed (m/s) to drive at, and the most for getting out of someone's way."""
        given = self.config.speed
        cruise = given.cruise if self.wanted_speed is None else self.wanted_speed
        top = cruise + given.headroom * given.cruise
        return min(cruise, self.speed_limit), min(top, self.speed_limit)

    def _warm_start(self, start: np.ndarray, time: float) -> Course | None:
        """The last course, shifted to `time`, unless time or the pose has jumped."""
        if self._previous is None:
            return None
        car, (then, course) = self.car, self._previous
        nodes = round((time - then) / car.period)
        if 0 <= nodes < car.steps // 2:
            moved = abs(complex(start[_X], start[_Y]) - course.position[nodes])
            turned = abs(math.remainder(start[_YAW] - course.yaw[nodes], math.tau))
            if moved < car.half_width + abs(start[_VX]) * car.period and turned < 0.3:
                return course.shifted(start, nodes)
        self._previous = None
        return None

    def _at_end(self, way: Way) -> bool:
        car, place = self.car, way.place
        tolerance = car.wheelbase * (0.15 if self._standing else 0.03)
        return way.road.end - place.s < tolerance and abs(place.speed) < 2 * car.still_speed

    def _ending(self, way: Way, start: np.ndarray) -> Account:
        """What it means that the car stands at the end of its way."""
        assert self.navigator.route is not None
        goal = self.config.goal
        metres, radians = self.navigator.route.miss(way.place.position, start[_YAW])
        if way.blocked:
            return Mode.YIELDING, f"Waiting, as {BLOCKED}.", Cause.NONE
        if (
            metres > max(goal.position_tolerance, self.car.length / 4)
            or radians > goal.heading_tolerance
        ):
            reason = f"Cannot reach the goal's pose: stopped {metres:.2f} m and {radians:.2f} rad from it."
            return Mode.STOPPING, reason, Cause.UNREACHABLE
        return Mode.ARRIVED, "Arrived at the end of the path.", Cause.NONE

    def _should_stand(self, place: Place, profile: Profile, free: Profile) -> bool:
        """Whether to keep still. The optimiser would creep, and wind the wheel."""
        car = self.car
        soon = profile.times <= max(_SOON * car.pace, car.period)
        least = min(car.still_speed, free.speed[soon][1:].max() / 2)
        self._standing = (
            abs(place.speed) < 2 * car.still_speed and profile.speed[soon][1:].max() <= least
        )
        return self._standing

    def _is_stuck(self, course: Course, manoeuvre: Manoeuvre, place: Place) -> bool:
        """Whether the optimiser keeps the car at rest although the search wants it to drive.

        A car that is in line with its path may merely be waiting for its steering.
        """
        car = self.car
        node = max(car.steps // 3, 1) if abs(place.heading_error) > ASKEW else car.steps
        wanted = manoeuvre.profile.s[node] - manoeuvre.profile.s[0]
        travel = abs(course.position[node] - course.position[0])
        return abs(place.speed) < 2 * car.still_speed and travel < _STUCK * wanted

    def _why_at_rest(self, manoeuvre: Manoeuvre, tracks: Tracks, place: Place) -> Account:
        held_by = manoeuvre.held_by or self.search.blocker()
        return waiting("Waiting", held_by, tracks) if held_by else stuck(place.heading_error)

    def _hold(self, start: np.ndarray, account: Account) -> Plan:
        self._standing, self._previous = True, None
        mode, reason, cause = account
        return Plan(self._brakes.hold(start), Trajectory(), mode, reason, _cause=cause)

    def _halt(
        self,
        now: float,
        reason: str,
        blind: bool = False,
        steer: bool = True,
        last: bool = False,
        cause: Cause = Cause.NONE,
    ) -> Plan:
        """Brake without the optimiser: along the road if `steer`, else with the wheel held."""
        car, start = self.car, self.predictor.predict(now)
        guide = None
        trajectory = Trajectory()
        reason = f"Stopping: {reason}."
        if start is None or not np.isfinite(start).all():
            start, blind = np.zeros(STATE.size), True
        if abs(start[_VX]) < car.still_speed and not (blind or last):
            return self._hold(start, (Mode.STOPPING, reason, cause))
        if self.navigator.route and steer and start[_VX]:
            way = self.navigator.look(_pose(start))
            if not way.trouble:
                guide = guide_along(
                    way.road, way.place, car, self._previous[1] if self._previous else None
                )
        course = stop_course(start, guide, self.predictor, car)
        if start[_VX]:
            trajectory = course.trajectory(now + self.config.actuator.delay, car.period)
        return Plan(
            self._brakes.along(course, blind, last), trajectory, Mode.STOPPING, reason, _cause=cause
        )

    def _describe(self, plan: Plan, way: Way, sides: dict[str, int] | None = None) -> Plan:
        assert self.navigator.route is not None
        place = way.on_route
        vars(plan).update(
            lateral_error=place.e,
            heading_error=place.heading_error,
            distance_to_goal=self.navigator.route.remaining(place),
            sides=sides or {},
        )
        return plan


def _sides(manoeuvre: Manoeuvre | None, tracks: Tracks) -> dict[str, int]:
    sides = manoeuvre.sides if manoeuvre else {}
    return {tracks.ids[track]: int(side) for track, side in sides.items()}


def _pose(state: np.ndarray) -> Pose:
    x, y, yaw, speed, steering = state[[_X, _Y, _YAW, _VX, _STEERING]].tolist()
    return Pose(complex(x, y), yaw, speed, steering)
