"""The planner behind its messages: all that the node does, except for talking to ROS."""

from __future__ import annotations

import cmath
import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rcoa_planner.bridge import incoming
from rcoa_planner.bridge.foreign import STEERING
from rcoa_planner.bridge.inputs import Heard, Stream
from rcoa_planner.bridge.perception import Perception
from rcoa_planner.bridge.planar import Planar
from rcoa_planner.bridge.transforms import TransformBuffer, TransformError, frame_name
from rcoa_planner.config import Config
from rcoa_planner.engine import Engine
from rcoa_planner.perception.lookout import Seen
from rcoa_planner.plan import Cause, Mode, Plan
from rcoa_planner.scene.grid import Grid
from rcoa_planner.scene.obstacle import Obstacle
from rcoa_planner.scene.path import ReferencePath
from rcoa_planner.scene.road import Road
from rcoa_planner.scene.route import Route
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.state import VehicleState

_WARNING_LASTS = 2.0  # s


class Order(NamedTuple):
    """What the car is told to do. With no route, it stops along the last one."""

    route: Route | None = None
    frame: str = ""
    refusal: str = ""


class Cycle(NamedTuple):
    """A plan, and what it was made from, in `frame`."""

    time: float
    plan: Plan
    frame: str
    state: VehicleState | None = None
    obstacles: Sequence[Obstacle] = ()
    warnings: Sequence[str] = ()
    order: Order = Order()
    obstacles_age: float = math.inf
    grid: Grid | None = None
    cause: Cause = Cause.NONE
    seen: Seen = Seen()

    @property
    def odometry_age(self) -> float:
        """Seconds; infinite with no odometry."""
        return self.time - self.state.time if self.state else math.inf

    def nearest(self, count: int) -> list[Obstacle]:
        """Of the obstacles that were given and of those that the range sensors follow."""
        here = complex(self.state.x, self.state.y) if self.state else 0j
        found = [*self.obstacles, *self.seen.tracks]
        return sorted(found, key=lambda item: abs(complex(item.x, item.y) - here))[:count]


class Pilot:
    """The `hear_` methods never raise, and may run on other threads than `cycle`."""

    def __init__(self, config: Config, deadline: Deadline | None = None) -> None:
        self.planner = Engine(config, deadline)
        self.car, inputs = Car(config), config.inputs
        self.transforms = TransformBuffer(inputs.transform_timeout)
        self.odometry = Stream[VehicleState](
            "odometry", inputs.odometry_timeout, "inputs.odometry_timeout"
        )
        self.perception = Perception(self.car, self.transforms)
        self.order = self._followed = self._last_order = Order()
        self.speed_limit = (math.inf, False)  # in m/s, or if the flag is set in per cent
        self._time, self._clock_warning = -math.inf, (-math.inf, "")
        self._steering = (-math.inf, 0.0)  # when, and the angle
        self._frame = ""  # that the planner works in
        self._to_path: Planar | None = None
        if config.path_file and not config.nav2.enabled:
            self.order = Order(
                Route(ReferencePath.load(config.path_file), self.car), frame_name(config.path_frame)
            )

    @property
    def road(self) -> Road | None:
        """The stretch being driven."""
        way = self.planner.navigator.way
        return way.road if way else None

    def hear_odometry(self, message: Any, now: float) -> None:
        """Take in a nav_msgs/Odometry."""
        before = self.odometry.newest
        if self.odometry.hear(
            message.header, now, lambda time: incoming.odometry_state(message, time)
        ):
            pose, nav2 = message.pose.pose, self.car.config.nav2
            base = frame_name(nav2.base_frame if nav2.enabled else message.child_frame_id)
            self.perception.ranges.base = base or self.perception.ranges.base
            self.transforms.add(
                message.header,
                message.child_frame_id,
                pose.position,
                pose.orientation,
                borrowed=True,
            )
            if before and self.odometry.newest:
                old, new = before.value, self.odometry.newest.value
                jump = math.hypot(new.x - old.x, new.y - old.y) - abs(old.vx) * (
                    new.time - old.time
                )
                if jump > self.car.half_width:
                    self.odometry.warning = now, f"the pose jumped by {jump:.2f} m"

    def hear_steering(self, message: Any, now: float) -> None:
        """Take in a message of `inputs.steering_type`."""
        angle = STEERING[self.car.config.inputs.steering_type].read(message)
        if abs(angle) <= min(1.3 * self.car.config.vehicle.max_steering_angle, 1.5):
            self._steering = now, angle
        else:
            self.odometry.warning = (
                now,
                f"a measured steering angle of {angle:g} rad was passed over",
            )

    def hear_speed_limit(self, message: Any) -> None:
        """Take in a nav2_msgs/SpeedLimit, where zero means none."""
        self.speed_limit = (
            message.speed_limit if message.speed_limit > 0 else math.inf,
            message.percentage,
        )

    def hear_path(self, message: Any) -> None:
        """Take in a nav_msgs/Path."""
        self.order = self.path_order(message)

    def hear_corridor(self, message: Any) -> None:
        """Take in a rcoa_planner/Corridor."""
        self.order = self.prepare(lambda: incoming.corridor_path(message), message.header.frame_id)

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
                facing = to_path.heading(self._measured(odometry, odometry.time).yaw)
        return self.prepare(lambda: incoming.poses_path(poses, facing, is_goal), frame)

    def prepare(self, make: Callable[[], ReferencePath | None], frame: str = "") -> Order:
        """Smooth a path on the caller's thread. The same path again gives the present order."""
        order, frame = self.order, frame_name(frame)
        try:
            path = make()
            if path and order.route and frame == order.frame and path.same_as(order.route.path):
                return order
            return Order(Route(path, self.planner.car) if path else None, frame)
        except Exception as error:  # whatever the cause, the car must not go on along the old one
            return Order(None, frame, f"the path was refused: {error}")

    def cycle(self, now: float) -> Cycle:
        """Plan for a command sent at `now`, or stop if an input cannot be trusted."""
        self._notice_time(now)
        planner, order, odometry = self.planner, self.order, self._odometry()
        if order.route and order is not self._followed:
            if order.frame != self._followed.frame:
                planner.forget_plan()
            planner.navigator.follow(
                order.route, order.frame == self._last_order.frame and bool(self._last_order.route)
            )
            self._followed = order
        elif not order.route:
            planner.estimator.pardon()
        self._last_order = order
        limit, per_cent = self.speed_limit
        planner.speed_limit = (
            limit * planner.config.speed.cruise / 100 if per_cent and limit < math.inf else limit
        )
        frame = self._followed.frame or (odometry.frame if odometry else "")
        state, obstacles = None, []
        cause, reason = Cause.SILENCE, self.odometry.silence(now)
        try:
            if odometry and not reason:
                state, to_path = self._state_in(frame, odometry, now)
                if not order.route:
                    cause, reason = Cause.PATH, order.refusal or "there is no path to follow"
                elif not (reason := self.perception.fault(now)):
                    obstacles = self._perceive((odometry.frame, frame), to_path, now)
        except ValueError as error:
            cause, reason = Cause.TRANSFORM, str(error)
        if state is None or reason:
            plan = planner.stop(now, reason, state)
            resting = odometry is None or self.car.rests(odometry.value.vx)
            if resting and not (order.route or order.refusal):
                plan = dataclasses.replace(
                    plan, mode=Mode.IDLE, reason="There is no path to follow."
                )
        else:
            plan, cause = planner.step_with_cause(state, obstacles, now)
        noted = [stream.warning for stream in (self.odometry, *self.perception.streams)]
        noted.append(self._clock_warning)
        warnings = [text for when, text in noted if 0 <= now - when < _WARNING_LASTS]
        warnings += (
            [reason] if reason and plan.mode is Mode.IDLE and cause is not Cause.PATH else []
        )
        warnings += [planner.estimator.warning] if planner.estimator.warning else []
        return Cycle(
            now,
            plan,
            frame,
            state,
            obstacles,
            warnings + self.perception.stale(now),
            order,
            now - self.perception.used_at,
            planner.navigator.grid,
            cause,
            planner.lookout.seen(),
        )

    def _perceive(self, frames: tuple[str, str], to_path: Planar, now: float) -> list[Obstacle]:
        """Give the planner the grid and the sweeps. Returns the tracks."""
        planner, perception = self.planner, self.perception
        obstacles = perception.obstacles(frames, to_path, now)
        planner.grid = perception.grid(frames, to_path, now)
        planner.has_tracker = not perception.tracks.silence(now)
        planner.lookout.is_active = bool(perception.ranges.topics)
        for beams in perception.ranges.take():
            planner.lookout.see(beams)
        return obstacles

    def last_cycle(self, now: float, reason: str) -> Cycle:
        """The stop to send before falling silent."""
        return Cycle(now, self.planner.stop(now, reason, last=True), self._frame)

    def _notice_time(self, now: float) -> None:
        if now < self._time:
            self._clock_warning = now, f"time went back by {self._time - now:.2f} s"
            for stream in (self.odometry, *self.perception.streams):
                if stream.newest and stream.newest.time > now:
                    stream.forget()
            self.transforms.forget_moving()
            self.planner.reset()
            self._to_path = None
        self._time = now

    def _odometry(self) -> Heard[VehicleState] | None:
        """The newest. Nav2 reads only its twist, so there it gets a frame that TF has the car in."""
        odometry, nav2 = self.odometry.newest, self.car.config.nav2
        if not (odometry and nav2.enabled):
            return odometry
        base, grid = frame_name(nav2.base_frame), self.perception.grids.newest
        for frame in (odometry.frame, grid.frame if grid else "", "odom"):
            if self.transforms.newest(base, frame) is not None:
                return dataclasses.replace(odometry, frame=frame)
        return odometry

    def _measured(self, odometry: Heard[VehicleState], now: float) -> VehicleState:
        """In odometry's frame. Under Nav2 the pose is TF's, wherever TF has one."""
        state, config = odometry.value, self.car.config
        if 0 <= now - self._steering[0] <= min(2 * config.period, config.inputs.odometry_timeout):
            state = dataclasses.replace(state, steering_angle=self._steering[1])
        base = frame_name(config.nav2.base_frame)
        newest = self.transforms.newest(base, odometry.frame) if config.nav2.enabled else None
        if newest is None:
            return state
        time = min(newest, state.time)
        if now - time > config.inputs.odometry_timeout:
            raise TransformError(
                f"the transform from frame '{base}' to '{odometry.frame}' is {now - time:.2f} s out of date"
            )
        pose = self.transforms.lookup(odometry.frame, base, now, time)
        return dataclasses.replace(
            state, time=time, x=pose.shift.real, y=pose.shift.imag, yaw=pose.yaw
        )

    def _state_in(
        self, frame: str, odometry: Heard[VehicleState], now: float
    ) -> tuple[VehicleState, Planar]:
        """The state in the path's frame, and the way there. A correction is fed in gradually."""
        latest = self.transforms.lookup(frame, odometry.frame, now)
        state = self._measured(odometry, now)
        eased = self._to_path
        car = self.car
        if eased is not None and eased != latest and frame == self._frame:
            here = complex(state.x, state.y)
            shift = latest.point(here) - eased.point(here)
            turn = math.remainder(latest.yaw - eased.yaw, math.tau)
            if abs(shift) + abs(turn) > 1e-4 and abs(shift) < 2 * car.length and abs(turn) < 0.5:
                share = car.period / (car.period + 1.5 * car.pace)
                yaw = eased.yaw + share * turn
                latest = Planar(eased.point(here) + share * shift - here * cmath.rect(1, yaw), yaw)
        if eased is not None and eased != latest:
            turn = latest.yaw - eased.yaw
            self.planner.correct(latest.shift - eased.shift * cmath.rect(1, turn), turn)
        self._to_path, self._frame = latest, frame
        return latest.state(state), latest
