"""The planning cycle. Time is always an argument, so the same inputs give the same commands."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Iterable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from rcoa_planner.config import PARAMETERS, Config
from rcoa_planner.mpc.optimiser import Optimiser
from rcoa_planner.mpc.published import Approaching, PublishedOptimiser
from rcoa_planner.numeric.build import NOT_COMPILED, is_compiled
from rcoa_planner.numeric.collector import Uninterrupted
from rcoa_planner.perception.cloud import Flattener
from rcoa_planner.perception.grid import Grid
from rcoa_planner.perception.obstacle import MAX_TRACKS, Obstacle
from rcoa_planner.perception.ranging import RangePerception
from rcoa_planner.perception.scan import Cloud, Scan, sweep_of, thinned
from rcoa_planner.perception.track import Track
from rcoa_planner.perception.tracker import Tracker
from rcoa_planner.plan import Cause, Plan
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.road.navigator import Navigator
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.road.route import Route
from rcoa_planner.safety import reasons, sight, standstill
from rcoa_planner.safety.check import Checker
from rcoa_planner.safety.driver import Decision, Driver
from rcoa_planner.safety.fallbacks import FallbackChain
from rcoa_planner.safety.recovery import Recovery
from rcoa_planner.search.search import Search
from rcoa_planner.search.weighing import Weighed
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.estimator import Estimator
from rcoa_planner.vehicle.model import Estimate, Model
from rcoa_planner.vehicle.state import VehicleState

_log = logging.getLogger("rcoa_planner")


class Engine:
    """The implementation of `Planner`. It exposes the parts that the node and the tools need."""

    def __init__(self, config: Config, deadline: Deadline | None = None) -> None:
        if not is_compiled():
            warnings.warn(f"planning slowly, because {NOT_COMPILED}", RuntimeWarning, stacklevel=3)
        self.config = config  # the settings in force
        self.car = car = Car(config)
        model, published = Model(car), config.avoidance.as_published
        self.estimator, self._tracker = Estimator(car, model), Tracker(car)
        self.navigator, self.perception = Navigator(car), RangePerception(car)
        self.map, self._flattener = self.perception.map, Flattener(car)
        self._recovery = Recovery(car, self.map.free)
        self.search = (Approaching if published else Search)(car)
        optimiser: Any = (PublishedOptimiser if published else Optimiser)(car, deadline)
        self._driver = Driver(car, model, self.navigator, self._recovery)
        self.fallbacks = FallbackChain(car, optimiser, Checker(car, model), self._driver.brakes)
        self.speed_limit = math.inf  # m/s, never exceeded
        self.wanted_speed: float | None = None  # m/s, in place of `speed.cruise`, for a timetable
        self._grid_expires = math.inf  # s, for a costmap that was given to `see`
        self.has_tracker = True  # the given obstacles come from a tracker with an all-round view
        self.reset()

    def _cycle(self, state: VehicleState, obstacles: list[Obstacle], now: float) -> Decision:
        """Estimate the state, update the tracks, and decide. Any stage may return a stop."""
        estimate, (cruise, top) = self.estimator.predict(now), self._speeds()
        obstacles = self._look(state, obstacles, cruise, now)
        if self.navigator.route is None and self.car.rests(estimate.speed):
            self.estimator.clear_faults()
            return self._driver.hold(estimate, reasons.NO_PATH)
        if trouble := self._trouble(estimate, obstacles):
            return self._driver.halt(estimate, trouble)
        if now > self._grid_expires and self.config.inputs.require_obstacles:
            reason = (
                f"the grid is older than inputs.grid_timeout, {self.config.inputs.grid_timeout:g} s"
            )
            return self._driver.halt(estimate, reason, cause=Cause.SILENCE)
        if trouble := self.estimator.trouble:
            return self._driver.halt(estimate, trouble, cause=Cause.VEHICLE)
        tracks = self._tracker.update(obstacles, state.time, estimate)
        decision = self._decide(estimate, tracks, cruise, top)
        return self._recover(decision, estimate, tracks) if decision.status.stuck else decision

    def _decide(
        self, estimate: Estimate, tracks: list[Track], cruise: float, top: float
    ) -> Decision:
        """Find the way, build the scene, search, optimise and check, and return the decision."""
        car, route, driver, search = self.car, self.navigator.route, self._driver, self.search
        local = self._find_route(estimate, tracks, cruise)
        if local.trouble:
            halt = driver.halt(estimate, local.trouble, steer=False, cause=Cause.UNREACHABLE)
            return halt._replace(status=halt.status._replace(stuck=local.is_behind))
        if trouble := sight.trouble(car, self.perception, estimate, local):
            return driver.halt(estimate, trouble, cause=Cause.SILENCE)
        if car.rests(estimate.speed):
            if local.searching and (estimate.is_first or not estimate.last.speed):
                return driver.hold(estimate, reasons.SEARCHING, local)
            if route and self._is_at_end(local):
                return driver.hold(
                    estimate, reasons.arrived(car, route, local, estimate.yaw), local
                )
            if (steering := self._steering_at_cusp(estimate, local)) is not None:
                return driver.hold(estimate, reasons.STEERING, local, steering)

        top = sight.speed_limit(car, self.perception, estimate, local, top)
        scene = Scene(car, estimate, local, tracks, min(cruise, top), top, search.horizon)
        manoeuvre = search.keep_to_road(scene) if local.recovers else search.choose(scene)
        if manoeuvre.touching >= 0 and car.rests(scene.speed):
            return driver.hold(estimate, reasons.touched(tracks[manoeuvre.touching]), local)
        if standstill.has_to_wait(car, scene, manoeuvre):
            return driver.wait(scene, search, manoeuvre)

        chosen = self.fallbacks.choose(scene, manoeuvre, search, driver.last_trajectory(estimate))
        return driver.drive(scene, search, manoeuvre, chosen, self.estimator.drive.stalled)

    def reset(self) -> None:
        """Forget the commands sent, the plan, the obstacles and the scans, but not the path."""
        self.estimator.reset()
        self.perception.reset()
        if self._grid_expires < math.inf:
            self.map.costmap, self._grid_expires = None, math.inf
        self.forget_plan()
        self._driver.reset()
        self._stalled, self._sent_at = False, math.nan
        self._warning = ""  # the last warning that was logged
        self.navigator.forget()

    def forget_plan(self) -> None:
        """Forget the plan and the remembered obstacles, for example after a change of frame."""
        self._tracker.forget()
        self.perception.forget()
        self._recovery.forget()
        self.fallbacks.optimiser.forget()
        self._driver.forget_trajectory()
        self.search.forget()

    def correct(self, shift: complex, turn: float) -> None:
        """Apply a localisation correction, which does not count as motion of the car.

        From now on, a former position p is given as `shift` (m) + p rotated by `turn` (rad).
        """
        self.estimator.odometry.correct(shift, turn)
        self.map.free.correct(shift, turn)

    def update(self, overrides: Mapping[str, Any]) -> None:
        """Change the live parameters, or raise ValueError."""
        config = self.config.replace(overrides)
        before = self.config.values()
        for name, value in config.values().items():
            if value != before[name] and not PARAMETERS[name].live:
                raise ValueError(f"{name} cannot change while driving; only speeds and weights can")
        self.config, self.car = config, Car(config)
        self.search = type(self.search)(self.car)
        self.fallbacks.optimiser.tune(self.car)
        self.navigator.tune(self.car)
        self._recovery.tune(self.car)

    def set_path(self, path: ReferencePath | None) -> None:
        """Follow `path` from the point nearest to the car. None stops the car."""
        route = self.navigator.route
        if path is None or route is None or not route.path.same_as(path):
            self.navigator.follow(None if path is None else Route(path, self.car), True)

    def see(self, given: Scan | Cloud | Grid) -> None:
        """Take in a scan, a cloud, a costmap or a static map, for the next `step`."""
        inputs = self.config.inputs
        if isinstance(given, Scan):
            self.perception.see(sweep_of(given))
        elif isinstance(given, Cloud):
            kept = thinned(len(given.points))
            xyz = np.array(given.points[kept].T, order="C")
            offsets = np.empty(0) if given.offsets is None else given.offsets[kept]
            order = np.linspace(0, 1, len(xyz.T))
            self.perception.see(
                self._flattener.sweep(given.time, given.origin, xyz, offsets, order)
            )
        elif given.time is None:
            self.map.static = given.occupancy(inputs.grid_threshold)
        else:
            self.map.costmap = given.occupancy(inputs.grid_threshold)
            self._grid_expires = given.time + inputs.grid_timeout

    def step(
        self, state: VehicleState, obstacles: Iterable[Obstacle] = (), now: float | None = None
    ) -> Plan:
        """Plan from `state`. `now` is when the command will be sent, by default `state.time`."""
        plan, _ = self.step_with_cause(state, obstacles, state.time if now is None else now)
        return plan

    def step_with_cause(
        self, state: VehicleState, obstacles: Iterable[Obstacle], now: float
    ) -> tuple[Plan, Cause]:
        """Plan as `step` does, and also return the `Cause` that keeps the car from driving on."""
        age, timeout = now - state.time, self.config.inputs.odometry_timeout
        if not abs(age) <= timeout:
            reason = f"the state is {age:.2f} s old, and inputs.odometry_timeout is {timeout:g} s"
            return self.stop(now, reason), Cause.NONE
        with Uninterrupted(), np.errstate(all="ignore"):  # the check catches NaN and infinity
            began = perf_counter()
            self.estimator.measure(state)
            try:
                decision = self._cycle(state, list(obstacles), now)
            except Exception as error:  # a bug in the planner must not stop the commands
                _log.exception("planning failed")
                self._driver.forget_trajectory()
                estimate, reason = self.estimator.predict(now), f"planning failed ({error!r})"
                decision = self._driver.halt(estimate, reason, steer=False, cause=Cause.BUG)
            return self._send(decision, now, began), decision.status.cause

    def stop(
        self, now: float, reason: str, state: VehicleState | None = None, last: bool = False
    ) -> Plan:
        """Brake along the last plan, instead of a `step`. Without `state`, use dead reckoning.

        Set `last` if no other command will follow. This command alone then brings the car to rest.
        """
        began = perf_counter()
        if state is None:
            self.estimator.reckon(now)
        else:
            self.estimator.measure(state)
        with np.errstate(all="ignore"):
            estimate = self.estimator.predict(now)
            decision = self._driver.halt(estimate, reason, state is None, last=last)
        return self._send(decision, now, began)

    def weighed(self) -> list[Weighed]:
        """Return the last cycle's chosen manoeuvre and some alternatives, with their costs."""
        return self.search.weighed(self._sent_at + self.car.delay)

    def _look(
        self, state: VehicleState, given: list[Obstacle], cruise: float, now: float
    ) -> list[Obstacle]:
        """Bring the map up to date, and add what the range sensors see move to the obstacles."""
        perception, odometry = self.perception, self.estimator.odometry
        radius = self.navigator.radius(cruise, odometry.velocity.real)
        if perception.is_active or self.config.recovery.max_reverse:
            twist = odometry.velocity, odometry.yaw_rate
            given = perception.update(state, twist, given, radius, now)
            for text in perception.findings:
                _log.warning("%s", text)
        self.navigator.grid = perception.occupancy(complex(state.x, state.y), radius)
        return given

    def _recover(self, decision: Decision, estimate: Estimate, tracks: list[Track]) -> Decision:
        """Search for a recovery manoeuvre for a car that is stuck. A later cycle drives it."""
        route, costmap = self.navigator.route, self.map.costmap
        assert route is not None
        self.map.free.trust(
            costmap, self.has_tracker and not (costmap or self.perception.is_active)
        )
        status = self._recovery.watch(
            decision.status,
            estimate,
            tracks,
            route,
            lambda: self.navigator.survey(estimate, tracks),
        )
        return decision._replace(status=status)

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
        """Return the cruising speed, and the top speed for evading other traffic (both m/s)."""
        given = self.config.speed
        cruise = given.cruise if self.wanted_speed is None else self.wanted_speed
        top = cruise + given.headroom * given.cruise
        return min(cruise, self.speed_limit), min(top, self.speed_limit)

    def _find_route(self, estimate: Estimate, tracks: list[Track], cruise: float) -> LocalRoute:
        """Return the way to drive in this cycle. If the car rests at a cusp, start the next leg."""
        navigator, recovery = self.navigator, self._recovery
        if recovery.legs:
            local = self._recovery_route(estimate, tracks)
            if local and not self._is_at_end(local):
                return local
            recovery.next_leg()
            navigator.refit()
        else:
            local = navigator.find(estimate, tracks, cruise)
            # The car need not reach a cusp that is too near a wall. The next leg may work from
            # here, unless the way is blocked more than a car length before the cusp.
            short = local.blocked and local.lanes.end - local.on_route.s > self.car.length
            if local.searching or not (
                self._is_at_end(local) and not short and navigator.next_leg()
            ):
                return local
        self._stalled = False
        self._driver.forget_trajectory()
        self.search.forget()
        local = self._recovery_route(estimate, tracks) if recovery.legs else None
        return local if local and recovery.legs else navigator.find(estimate, tracks, cruise)

    def _recovery_route(self, estimate: Estimate, tracks: list[Track]) -> LocalRoute | None:
        route = self.navigator.route
        assert route is not None
        return self._recovery.local(self.navigator.survey(estimate, tracks), estimate, route)

    def _is_at_end(self, local: LocalRoute) -> bool:
        stalls = self.estimator.drive.stalled > standstill.STALLS
        self._stalled = stalls or (self._stalled and self._driver.standing)
        return standstill.is_at_end(self.car, local, self._driver.standing, self._stalled)

    def _steering_at_cusp(self, estimate: Estimate, local: LocalRoute) -> float | None:
        if local.road.gear == -self._driver.gear:
            return standstill.steering_to_wait_for(self.car, local, estimate)
        return None

    def _send(self, decision: Decision, now: float, began: float) -> Plan:
        (mode, reason, *_), command, trajectory, local, sides, restored, clearance = decision
        self.estimator.record(now, command)
        self._sent_at = now
        if warning := self.estimator.warning:
            reason = f"{reason} Warning: {warning}."
            if warning != self._warning:
                _log.warning("%s", warning)
        self._warning = warning
        errors = 0.0, 0.0, math.inf
        if local and self.navigator.route:
            place = local.on_route
            errors = place.e, place.heading_error, self.navigator.route.remaining(place)
        took = perf_counter() - began
        return Plan(
            command, trajectory, mode, reason, restored, took, clearance, *errors, sides or {}
        )
