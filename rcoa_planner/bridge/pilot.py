"""The planner with its message handling: all that the node does, except calling ROS."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rcoa_planner.bridge import incoming
from rcoa_planner.bridge.inputs import Heard
from rcoa_planner.bridge.locator import Locator
from rcoa_planner.bridge.perception import Perception
from rcoa_planner.bridge.planar import Planar
from rcoa_planner.bridge.plans import autoware_path
from rcoa_planner.bridge.punctuality import Punctuality
from rcoa_planner.bridge.transforms import TransformBuffer, TransformError, frame_name
from rcoa_planner.config import Config
from rcoa_planner.config.settings import origin_of
from rcoa_planner.cycle import Inputs, Layers
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.perception.ranging import Seen
from rcoa_planner.plan import Cause, Command, Mode, Plan, Trajectory
from rcoa_planner.planner import Planner
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.road.road import Road
from rcoa_planner.road.route import Route
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.state import VehicleState

_WARNING_LASTS = 2.0  # s


class Order(NamedTuple):
    """The route to drive, and its frame. With no route, the car stops along the previous one."""

    route: Route | None = None
    frame: str = ""
    refusal: str = ""


class Cycle(NamedTuple):
    """One cycle's plan and its inputs, all in `frame`."""

    time: float
    plan: Plan
    frame: str
    state: VehicleState | None = None
    obstacles: Sequence[Obstacle] = ()
    warnings: Sequence[str] = ()
    order: Order = Order()
    obstacles_age: float = math.inf
    grid: Occupancy | None = None
    cause: Cause = Cause.NONE
    seen: Seen = Seen()
    gear: int = 1  # the car's gear, or the one that it must select before it moves off

    @property
    def odometry_age(self) -> float:
        """The age (s) of the odometry; infinite if there is none."""
        return self.time - self.state.time if self.state else math.inf

    def nearest(self, count: int) -> list[Obstacle]:
        """Return the `count` nearest obstacles, whether given or tracked by the range sensors."""
        here = complex(self.state.x, self.state.y) if self.state else 0j
        found = [*self.obstacles, *self.seen.tracks]
        return sorted(found, key=lambda item: abs(complex(item.x, item.y) - here))[:count]


class Pilot:
    """Receives messages and runs the planner's cycles.

    The `hear_` methods never raise, and may run on other threads than `cycle`.
    """

    def __init__(self, config: Config, deadline: Deadline | None = None) -> None:
        self.planner = Planner(config, deadline=deadline)
        self.car, inputs = Car(config), config.inputs
        self.transforms = TransformBuffer(inputs.transform_timeout)
        self._locator = locator = Locator(self.car, self.transforms, self.planner.correct)
        self.odometry, self.hear_steering = locator.odometry, locator.hear_steering
        self.perception = Perception(self.car, self.transforms, locator)
        self._punctuality, self.hear_odometry = Punctuality(self.car), locator.hear_odometry
        self.order = self._followed = self._last_order = Order()
        # (limit, flag): in per cent if the flag is set, otherwise in m/s.
        self.speed_limit = (math.inf, False)
        self.obeyed: bool | None = None  # as in `Inputs`
        self.enabled = not inputs.enabled
        self.road: Road | None = None  # the stretch that the car is driving on
        self._time, self._clock_warning = -math.inf, (-math.inf, "")
        self._command = Command()  # the last one
        self._gear, self._found = 1, list[tuple[float, str]]()  # what is wrong with the drivers
        if config.path_file and not config.nav2.enabled:
            self.order = Order(
                Route(ReferencePath.load(config.path_file, origin_of(config)), self.car),
                frame_name(config.path_frame),
            )

    def restart(self) -> None:
        """Reset the planner after a pause in the cycles."""
        self.planner.reset()
        self._punctuality.forget()

    def hear_speed_limit(self, message: Any) -> None:
        """Take in a nav2_msgs/SpeedLimit, where zero means none."""
        self.speed_limit = (
            message.speed_limit if message.speed_limit > 0 else math.inf,
            message.percentage,
        )

    def hear_enabled(self, message: Any) -> None:
        """Take in a std_msgs/Bool that says whether the vehicle obeys the planner."""
        self.enabled = bool(message.data)

    def hear_path(self, message: Any) -> None:
        """Take in a nav_msgs/Path."""
        self.order = self.path_order(message)

    def hear_corridor(self, message: Any) -> None:
        """Take in a rcoa_planner/Corridor or CorridorWithStops."""
        self.order = self.prepare(lambda: incoming.corridor_path(message), message.header.frame_id)

    def hear_autoware_plan(self, message: Any) -> None:
        """Take in Autoware's Trajectory or Path."""
        self.order = self.prepare(lambda: autoware_path(message), message.header.frame_id)

    def path_order(self, message: Any, is_goal: bool = False) -> Order:
        """The order for a nav_msgs/Path."""
        frame = frame_name(message.header.frame_id)
        poses = message.poses
        if isinstance(poses, list):
            frame = frame or next((frame_name(item.header.frame_id) for item in poses), "")
            poses = [item.pose for item in poses]
        facing, odometry = None, self._odometry()
        with contextlib.suppress(TransformError):
            if odometry:
                to_path = self.transforms.lookup(frame, odometry.frame, odometry.time)
                facing = to_path.heading(self._locator.measured(odometry, odometry.time).yaw)
        may_back = self.car.config.recovery.max_reverse
        return self.prepare(lambda: incoming.poses_path(poses, facing, is_goal, may_back), frame)

    def prepare(self, make: Callable[[], ReferencePath | None], frame: str = "") -> Order:
        """Return an order for the path from `make`, which is smoothed on the caller's thread.

        If the path has not changed, the current order is returned.
        """
        order, frame = self.order, frame_name(frame)
        try:
            path = make()
            if path and order.route and frame == order.frame and path.same_as(order.route.path):
                return order
            return Order(Route(path, self.planner.car) if path else None, frame)
        except Exception as error:  # after any error, the car must not continue on the old path
            return Order(None, frame, f"the path was refused: {error}")

    def cycle(self, now: float, failure: str = "") -> Cycle:
        """Plan for a command sent at `now`. Stop for a `failure`, or for an input that is not sound."""
        self._notice_time(now)
        planner, order, odometry = self.planner, self._take_order(), self._odometry()
        self._punctuality.note(now, bool(order.route and odometry))
        (limit, per_cent), cruise = self.speed_limit, planner.config.speed.cruise
        limit = limit * cruise / 100 if per_cent and limit < math.inf else limit
        limit = min(limit, self._punctuality.limit)
        inputs = Inputs(now, speed_limit=limit, obeyed=self.obeyed, enabled=self.enabled)
        frame = self._followed.frame or (odometry.frame if odometry else "")
        state = None
        cause, reason = Cause.SILENCE, self.odometry.silence(now)
        try:
            if odometry and not reason:
                state, to_path = self._locator.state_in(frame, odometry, now)
                if failure:
                    cause, reason = Cause.BUG, failure
                elif not order.route:
                    cause, reason = Cause.PATH, order.refusal or "there is no path to follow"
                elif not (reason := self.perception.fault(now)):
                    inputs = self._perceive(inputs, (odometry.frame, frame), to_path)
        except ValueError as error:
            cause, reason = Cause.TRANSFORM, str(error)
        stops = state is None or bool(reason)
        report = planner.cycle(inputs._replace(state=state, stop=reason if stops else None))
        self._command = report.plan.command
        plan, cause, self.road = report.plan, cause if stops else report.cause, report.road
        if stops:
            resting = odometry is None or self.car.rests(odometry.value.vx)
            if resting and not (order.route or order.refusal):
                plan = dataclasses.replace(
                    plan, mode=Mode.IDLE, reason="There is no path to follow."
                )
        noted = [stream.warning for stream in (self.odometry, *self.perception.streams)]
        self._found += [(now, text) for text in report.findings]
        noted += [self._clock_warning, *self._found]
        warnings = [text for when, text in noted if 0 <= now - when < _WARNING_LASTS]
        warnings += (
            [reason] if reason and plan.mode is Mode.IDLE and cause is not Cause.PATH else []
        )
        warnings += [report.warning] if report.warning else []
        return Cycle(
            now,
            plan,
            frame,
            state,
            list(inputs.obstacles),
            warnings + self.perception.stale(now) + self._punctuality.warnings(cruise),
            order,
            now - self.perception.used_at,
            report.grid,
            cause,
            planner.seen(),
            self._shift(plan, state),
        )

    def _take_order(self) -> Order:
        """Return the order for this cycle, and pass a new route to the planner."""
        planner, order, last = self.planner, self.order, self._last_order
        resumes = bool(last.route) and order.frame == last.frame
        if order.route and order is not self._followed:
            if order.frame != self._followed.frame:
                planner.change_frame()
            planner.follow(order.route, resumes)
            self._followed = order
        elif not order.route:
            planner.clear_faults()
        self._last_order = order
        return order

    def _shift(self, plan: Plan, state: VehicleState | None) -> int:
        """Return the gear to select: 1 or -1.

        At a cusp it changes as soon as the car stops, because shifting takes time.
        """
        if plan.command.speed:
            self._gear = 1 if plan.command.speed > 0 else -1
        elif state and self.car.rests(state.vx) and self.road:
            self._gear = self.road.gear
        return self._gear

    def _perceive(self, inputs: Inputs, frames: tuple[str, str], to_path: Planar) -> Inputs:
        """Give the planner the sweeps, and return `inputs` with the tracks and the grids."""
        perception, where = self.perception, (frames, to_path, inputs.now)
        obstacles, ranging = perception.obstacles(*where), bool(perception.ranges.topics)
        layers = Layers(perception.grid(*where), perception.static(*where), ranging)
        for sweep in perception.ranges.take():
            self.planner.see(sweep)
        has_tracker = not perception.tracks.silence(inputs.now)
        return inputs._replace(obstacles=obstacles, layers=layers, has_tracker=has_tracker)

    def last_cycle(self, now: float, reason: str) -> Cycle:
        """Return a cycle with the final stop command, to send before the node stops publishing."""
        try:
            plan = self.planner.cycle(Inputs(now, stop=reason, last=True)).plan
        except Exception:  # the estimator itself is broken, so go by the last command alone
            car, gear = self.car, self._gear
            slip = -gear * car.config.vehicle.max_slip_ratio / 2
            braking = -gear * car.max_deceleration(gear)
            command = Command(self._command.steering_angle, 0.0, slip, slip, braking)
            plan = Plan(command, Trajectory(), Mode.STOPPING, f"Stopping: {reason}.")
        return Cycle(now, plan, self._locator.frame, gear=self._gear)

    def _notice_time(self, now: float) -> None:
        if now < self._time:
            self._clock_warning = now, f"time went back by {self._time - now:.2f} s"
            for stream in (self.odometry, *self.perception.streams):
                if stream.newest and stream.newest.time > now:
                    stream.forget()
            self.transforms.forget_moving()
            self.restart()
            self._locator.forget()
        self._time = now

    def _odometry(self) -> Heard[VehicleState] | None:
        grid = self.perception.grids.newest
        return self._locator.newest(grid.frame if grid else "")
