"""The planning cycle. Time is always an argument, so the same inputs give the same commands."""

from __future__ import annotations

import dataclasses
import logging
import math
from collections.abc import Iterable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from rcoa_planner.avoidance.pacing import Pacer, Profile
from rcoa_planner.avoidance.sides import Chooser, Manoeuvre
from rcoa_planner.config import PARAMETERS, Config
from rcoa_planner.ocp.course import Course
from rcoa_planner.ocp.optimiser import Optimiser
from rcoa_planner.ocp.published import Approaching, PublishedOptimiser
from rcoa_planner.plan import Mode, Plan, Trajectory
from rcoa_planner.safety.check import Checker
from rcoa_planner.safety.ladder import Candidate, Ladder
from rcoa_planner.safety.limiter import limited_command
from rcoa_planner.safety.stop import Brakes, guide_along, stop_course
from rcoa_planner.scene.forecast import Forecast
from rcoa_planner.scene.obstacle import MAX_TRACKS, Obstacle, Side
from rcoa_planner.scene.path import ReferencePath
from rcoa_planner.scene.route import Place, Route
from rcoa_planner.scene.tracker import Tracker
from rcoa_planner.situation import Situation
from rcoa_planner.vehicle.actuated import STATE
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.predictor import Predictor
from rcoa_planner.vehicle.state import VehicleState

_X, _Y, _YAW, _VX = map(STATE.index, ("x", "y", "yaw", "vx"))
_log = logging.getLogger("rcoa_planner")


class Planner:
    """Call `step` every `config.period` seconds, and send the command that it returns.

    Everything is built and compiled in the constructor. An instance serves one thread at a time.
    """

    def __init__(self, config: Config | None = None) -> None:
        self._car = car = Car(config or Config())
        self._predictor = Predictor(car)
        published = car.config.avoidance.as_published
        self._chooser: type[Chooser] = Approaching if published else Chooser
        self._optimiser: Any = PublishedOptimiser(car) if published else Optimiser(car)
        self._checker = Checker(car, self._predictor)
        self._brakes = Brakes(car, self._predictor)
        self._route: Route | None = None
        self._pacer: Pacer | None = None
        self.reset()

    @property
    def config(self) -> Config:
        """The settings in force."""
        return self._car.config

    def reset(self) -> None:
        """Forget the commands sent, the plan and the obstacles, but not the path."""
        self._predictor.reset()
        self._tracker = Tracker(self._car)
        self._previous: tuple[float, Course] | None = None
        self._standing, self._swerved_at = False, -math.inf
        if self._route:
            self._route.forget()

    def update(self, overrides: Mapping[str, Any]) -> None:
        """Change speeds or weights while driving. Other parameters need a new Planner."""
        config = self.config.replace(overrides)
        before = self.config.values()
        for name, value in config.values().items():
            if value != before[name] and not PARAMETERS[name].live:
                raise ValueError(f"{name} cannot change while driving; only speeds and weights can")
        self._car, self._pacer = Car(config), None
        self._optimiser.tune(self._car)

    def set_path(self, path: ReferencePath | None) -> None:
        """Follow `path` from the point nearest to the car. None stops the car."""
        if path is None or self._route is None or not self._route.path.same_as(path):
            self._follow(None if path is None else Route(path, self._car))

    def _follow(self, route: Route | None) -> None:
        """For the node, which prepares routes on another thread."""
        self._route, self._pacer = route, None

    def step(
        self, state: VehicleState, obstacles: Iterable[Obstacle] = (), now: float | None = None
    ) -> Plan:
        """Plan from `state`. `now` is when the command will be sent, by default `state.time`."""
        began, now = perf_counter(), state.time if now is None else now
        age, timeout = now - state.time, self.config.inputs.odometry_timeout
        if not abs(age) <= timeout:
            return self.stop(
                now, f"the state is {age:.2f} s old, and inputs.odometry_timeout is {timeout:g} s"
            )
        self._predictor.measure(state)
        try:
            with np.errstate(all="ignore"):  # the check catches what is not finite
                plan = self._cycle(state, list(obstacles), now)
        except Exception as error:  # a fault of ours must not silence the planner
            _log.exception("planning failed")
            self._previous = None
            plan = self._halt(now, f"planning failed ({error!r})", steer=False)
        return self._send(plan, now, began)

    def stop(
        self, now: float, reason: str, state: VehicleState | None = None, last: bool = False
    ) -> Plan:
        """Brake along the last plan, in place of a `step`. Without `state`, by dead reckoning.

        With `last`, no other command will follow, so this one alone brings the car to rest.
        """
        began = perf_counter()
        if state is None:
            self._predictor.reckon(now)
        else:
            self._predictor.measure(state)
        with np.errstate(all="ignore"):
            plan = self._halt(now, reason, blind=state is None, last=last)
        return self._send(plan, now, began)

    def _send(self, plan: Plan, now: float, began: float) -> Plan:
        self._predictor.record(now, plan.command)
        object.__setattr__(plan, "solve_time", perf_counter() - began)
        return plan

    def _cycle(self, state: VehicleState, obstacles: list[Obstacle], now: float) -> Plan:
        car, route, start = self._car, self._route, self._predictor.predict(now)
        assert start is not None
        if route is None:
            if abs(start[_VX]) > 2 * car.still_speed:
                return self._halt(now, "there is no path to follow")
            return self._hold(start, Mode.IDLE, "There is no path to follow.")
        if len(obstacles) > MAX_TRACKS:
            return self._halt(
                now, f"{len(obstacles)} obstacles were given, and the limit is {MAX_TRACKS}"
            )
        time = now + self.config.actuator.delay
        previous = self._warm_start(start, time)
        place = self._locate(route, start)
        if self._at_end(route, place) and route.next_leg():
            self._pacer, previous, place = None, None, self._locate(route, start)
        if trouble := self._cannot_follow(route, place):
            route.forget()
            self._pacer = None
            return self._halt(now, trouble, steer=False)
        if self._at_end(route, place):
            return self._describe(
                self._hold(start, Mode.ARRIVED, "Arrived at the end of the path."), place
            )

        road, pacer = route.road, self._pacer or Pacer(route.road, car)
        self._pacer, free = pacer, pacer.drive(place, [], [])
        tracks = self._tracker.update(obstacles, state.time, time)
        forecast = Forecast(tracks, road, car, place, pacer.times, free.s[-1] - place.s)
        chooser = self._chooser(forecast, road, car, pacer, place, free)
        manoeuvre = chooser.choose()
        if self._should_stand(place, manoeuvre.profile, free):
            plan = self._hold(
                start, Mode.YIELDING, f"{self._waiting(manoeuvre, forecast, 'Waiting')}."
            )
            return self._describe(plan, place, self._remember(manoeuvre, forecast))

        situation = Situation(
            start, self._predictor.models[road.gear], place, road, pacer, forecast
        )
        ladder = Ladder(situation, car, self._optimiser, self._checker, self._predictor)
        chosen = ladder.climb(chooser, manoeuvre, previous)
        self._previous = time, chosen.course
        sides = self._remember(chosen.manoeuvre, forecast)
        mode, reason = self._explain(chosen, forecast, sides, time, ladder.notes)
        steering, acceleration = chosen.course.controls[0].tolist()
        command = limited_command(steering, acceleration, road.gear, start, self._predictor, car)
        trajectory = chosen.course.trajectory(time, car.period)
        plan = Plan(
            command,
            trajectory,
            mode,
            reason,
            chosen.restored and chosen.passed,
            clearance=chosen.verdict.clearance,
        )
        return self._describe(plan, place, sides)

    def _warm_start(self, start: np.ndarray, time: float) -> Course | None:
        """The last course, shifted to `time`, unless time or the pose has jumped."""
        if self._previous is None:
            return None
        car, (then, course) = self._car, self._previous
        nodes = round((time - then) / car.period)
        if 0 <= nodes < car.steps // 2:
            moved = abs(complex(start[_X], start[_Y]) - course.position[nodes])
            turned = abs(math.remainder(start[_YAW] - course.yaw[nodes], math.tau))
            if moved < car.half_width + abs(start[_VX]) * car.period and turned < 0.3:
                return course.shifted(start, nodes)
        self._previous = None
        return None

    def _locate(self, route: Route, start: np.ndarray) -> Place:
        x, y, yaw, speed = start[[_X, _Y, _YAW, _VX]].tolist()
        return route.locate(complex(x, y), yaw, speed)

    def _at_end(self, route: Route, place: Place) -> bool:
        car = self._car
        tolerance = car.wheelbase * (0.15 if self._standing else 0.03)
        return route.road.end - place.s < tolerance and abs(place.speed) < 2 * car.still_speed

    def _cannot_follow(self, route: Route, place: Place) -> str:
        """Why the car must not try to follow the path from here, if it must not."""
        car, road = self._car, route.road
        index = road.index(np.array(place.s))
        aside = max(place.e - road.left[index], -place.e - road.right[index])
        distance = max(aside, road.start - place.s - 2 * car.length, place.s - road.end)
        if not distance <= 3 * car.length:
            return f"the path is {abs(place.position - road.position[index]):.1f} m away, too far to join"
        if abs(place.heading_error) > 1.75:
            return (
                f"the path runs the other way ({math.degrees(place.heading_error):.0f} degrees off)"
            )
        if place.speed < -3 * car.still_speed:
            return "the car is rolling against the path's direction"
        return ""

    def _should_stand(self, place: Place, profile: Profile, free: Profile) -> bool:
        """Whether to keep still. The optimiser would creep, and wind the wheel."""
        car = self._car
        soon = np.searchsorted(self._pacer.times, 2 * car.pace) if self._pacer else -1
        travel, wanted = profile.s[soon] - place.s, free.s[soon] - place.s
        enough = min(car.length * (0.3 if self._standing else 0.1), 0.5 * wanted)
        self._standing = abs(place.speed) < 2 * car.still_speed and travel <= enough
        return self._standing

    def _hold(self, start: np.ndarray, mode: Mode, reason: str) -> Plan:
        self._standing, self._previous = True, None
        return Plan(self._brakes.hold(start), Trajectory(), mode, reason)

    def _halt(
        self, now: float, reason: str, blind: bool = False, steer: bool = True, last: bool = False
    ) -> Plan:
        """Brake without the optimiser: along the road if `steer`, else with the wheel held."""
        car, route, start = self._car, self._route, self._predictor.predict(now)
        guide, trajectory, reason = None, Trajectory(), f"Stopping: {reason}."
        if start is None or not np.isfinite(start).all():
            start, blind = np.zeros(STATE.size), True
        if abs(start[_VX]) < car.still_speed and not (blind or last):
            return self._hold(start, Mode.STOPPING, reason)
        if (
            route
            and steer
            and start[_VX]
            and not self._cannot_follow(route, place := self._locate(route, start))
        ):
            guide = guide_along(
                route.road, place, car, self._previous[1] if self._previous else None
            )
        course = stop_course(start, guide, self._predictor, car)
        if start[_VX]:
            trajectory = course.trajectory(now + self.config.actuator.delay, car.period)
        return Plan(self._brakes.along(course, blind, last), trajectory, Mode.STOPPING, reason)

    def _remember(self, manoeuvre: Manoeuvre | None, forecast: Forecast) -> dict[str, int]:
        """Have the chosen sides held, and return them by id."""
        tracks = forecast.tracks
        if manoeuvre is None:
            return {}
        sides = manoeuvre.sides(forecast)
        tracks.held[:] = Side.ANY
        for track, side in sides.items():
            tracks.held[track] = side
        return {tracks.ids[track]: int(side) for track, side in sides.items()}

    def _describe(self, plan: Plan, place: Place, sides: dict[str, int] | None = None) -> Plan:
        assert self._route is not None
        return dataclasses.replace(
            plan,
            lateral_error=place.e,
            heading_error=place.heading_error,
            distance_to_goal=self._route.remaining(place),
            sides=sides or {},
        )

    def _waiting(self, manoeuvre: Manoeuvre, forecast: Forecast, verb: str) -> str:
        box = manoeuvre.profile.held_back
        if box < 0:
            return f"{verb} where the path allows no speed, or is too narrow"
        return f"{verb} for '{forecast.tracks.ids[forecast.boxes.track[box]]}'"

    def _explain(
        self,
        chosen: Candidate,
        forecast: Forecast,
        sides: dict[str, int],
        time: float,
        notes: list[str],
    ) -> tuple[Mode, str]:
        why = "; ".join(notes[:4])
        if chosen.braking or chosen.manoeuvre is None:
            return Mode.STOPPING, f"Stopping: {why}."
        if not chosen.passed:
            return (
                Mode.STOPPING,
                f"No plan is safe, and this one does less harm than braking: {why}.",
            )
        after = f", restored after {why}." if chosen.restored else f", since {why}." if why else "."
        if chosen.swerving:
            self._swerved_at = time
        if chosen.manoeuvre.profile.held_back >= 0:
            return Mode.YIELDING, self._waiting(chosen.manoeuvre, forecast, "Holding back") + after
        if 0 <= time - self._swerved_at <= 0.5 * self._car.pace:
            passes = [
                f"{Side(s).name.lower()} of '{name}'" for name, s in sides.items() if s != Side.WAIT
            ]
            return Mode.AVOIDING, (
                f"Passing {', '.join(passes[:3])}" if passes else "Returning to the path"
            ) + after
        return Mode.TRACKING, "Following the path" + after
