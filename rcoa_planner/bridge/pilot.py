"""The planner behind its messages: all that the node does, except for talking to ROS."""

from __future__ import annotations

import cmath
import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from rcoa_planner.bridge import incoming
from rcoa_planner.bridge.inputs import Heard, Stream
from rcoa_planner.bridge.transforms import Planar, TransformBuffer, TransformError, frame_name
from rcoa_planner.config import Config
from rcoa_planner.plan import Mode, Plan
from rcoa_planner.planner import Planner
from rcoa_planner.scene.obstacle import Obstacle
from rcoa_planner.scene.path import ReferencePath
from rcoa_planner.scene.road import Road
from rcoa_planner.scene.route import Route
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.state import VehicleState

_WARNING_LASTS = 2.0  # s


class Cycle(NamedTuple):
    """A plan, and what it was made from, in `frame`."""

    time: float
    plan: Plan
    frame: str
    state: VehicleState | None
    obstacles: list[Obstacle]
    path: ReferencePath | None
    warnings: list[str]
    fault: str = (
        ""  # the input that stops the car, if one does: odometry, obstacles, path, transform
    )

    @property
    def odometry_age(self) -> float:
        """Seconds; infinite with no odometry."""
        return self.time - self.state.time if self.state else math.inf


class _Course(NamedTuple):
    route: Route | None
    frame: str
    refusal: str


class Pilot:
    """The `hear_` methods never raise, and may run on other threads than `cycle`."""

    def __init__(self, config: Config, deadline: Deadline | None = None) -> None:
        self.planner = Planner(config)
        self.planner._optimiser.deadline = deadline
        self._car, inputs = Car(config), config.inputs
        self.transforms = TransformBuffer(inputs.transform_timeout)
        self.odometry = Stream[VehicleState](
            "odometry", inputs.odometry_timeout, "inputs.odometry_timeout"
        )
        self.tracks = Stream[list[Obstacle]](
            "obstacle data", inputs.obstacles_timeout, "inputs.obstacles_timeout"
        )
        self._given = self._followed = _Course(None, "", "")
        self._time, self._clock_warning = -math.inf, (-math.inf, "")
        self._frame = ""  # that the planner works in
        self._to_path: Planar | None = None
        self._placed: tuple[Any, Planar] = (
            None,
            Planar(),
        )  # tracks, and their way to odometry's frame

    @property
    def road(self) -> Road | None:
        """The stretch being driven."""
        return self._followed.route.road if self._followed.route else None

    def hear_odometry(self, message: Any, now: float) -> None:
        """Take in a nav_msgs/Odometry."""
        before = self.odometry.newest
        if self.odometry.hear(
            message.header, now, lambda time: incoming.odometry_state(message, time)
        ):
            pose = message.pose.pose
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
                if jump > self._car.half_width:
                    self.odometry.warning = now, f"the pose jumped by {jump:.2f} m"

    def hear_tracks(self, message: Any, now: float) -> None:
        """Take in a rcoa_planner/ObstacleTrackArray."""
        self.tracks.hear(message.header, now, lambda time: incoming.track_obstacles(message, time))

    def hear_path(self, message: Any) -> None:
        """Take in a nav_msgs/Path."""
        frame = message.header.frame_id or next((p.header.frame_id for p in message.poses), "")
        self.set_path(lambda: incoming.poses_path([item.pose for item in message.poses]), frame)

    def hear_corridor(self, message: Any) -> None:
        """Take in a rcoa_planner/Corridor."""
        self.set_path(lambda: incoming.corridor_path(message), message.header.frame_id)

    def set_path(self, make: Callable[[], ReferencePath | None], frame: str = "") -> None:
        """Smooth the path on the caller's thread, and leave it for the next cycle."""
        given, frame = self._given, frame_name(frame)
        try:
            path = make()
            if not (
                path and given.route and frame == given.frame and path.same_as(given.route.path)
            ):
                self._given = _Course(Route(path, self._car) if path else None, frame, "")
        except ValueError as error:
            self._given = _Course(None, frame, f"the path was refused: {error}")

    def cycle(self, now: float) -> Cycle:
        """Plan for a command sent at `now`, or stop if an input cannot be trusted."""
        self._notice_time(now)
        planner, given, odometry = self.planner, self._given, self.odometry.newest
        if given is not self._followed and not given.refusal:
            planner._navigator.follow(
                given.route
            )  # after a refusal, the last good path guides the stop
            self._followed = given
        frame = self._followed.frame or (odometry.frame if odometry else "")
        state, obstacles = None, []
        fault, reason = "odometry", self.odometry.silence(now)
        try:
            if odometry and not reason:
                state = self._state_in(frame, odometry, now)
                fault, reason = "path", given.refusal
                if not reason and given.route:
                    fault, reason = "obstacles", self._perception_fault(now)
                    obstacles = [] if reason else self._obstacles_in(frame, odometry.frame, now)
        except ValueError as error:
            fault, reason = "transform" if isinstance(error, TransformError) else fault, str(error)
        if state is None or reason:
            plan = planner.stop(now, reason, state)
            if odometry is None and not given.route:
                plan = dataclasses.replace(
                    plan, mode=Mode.IDLE, reason="There is no path, and no odometry."
                )
        else:
            plan, fault = planner.step(state, obstacles, now), ""
        noted = (self.odometry.warning, self.tracks.warning, self._clock_warning)
        warnings = [text for when, text in noted if now - when < _WARNING_LASTS]
        if self.tracks.newest and not reason and (silence := self.tracks.silence(now)):
            warnings.append(silence)
        path = self._followed.route.path if self._followed.route else None
        return Cycle(now, plan, frame, state, obstacles, path, warnings, fault)

    def last_cycle(self, now: float, reason: str) -> Cycle:
        """The stop to send before falling silent."""
        plan = self.planner.stop(now, reason, last=True)
        return Cycle(now, plan, self._frame, None, [], None, [])

    def _notice_time(self, now: float) -> None:
        if now < self._time:
            self._clock_warning = now, f"time went back by {self._time - now:.2f} s"
            for stream in (self.odometry, self.tracks):
                if stream.newest and stream.newest.time > now:
                    stream.forget()
            self.transforms.forget_moving()
            self.planner.reset()
            self._to_path = None
        self._time = now

    def _perception_fault(self, now: float) -> str:
        required = self.planner.config.inputs.require_obstacles
        return self.tracks.refusal or (self.tracks.silence(now) if required else "")

    def _state_in(self, frame: str, odometry: Heard[VehicleState], now: float) -> VehicleState:
        """The state in the path's frame. A correction of that frame is fed in gradually."""
        latest = self.transforms.lookup(frame, odometry.frame, now)
        state, eased, car = odometry.value, self._to_path, self._car
        if eased is not None and eased != latest and frame == self._frame:
            here = complex(state.x, state.y)
            shift, turn = (
                latest.point(here) - eased.point(here),
                math.remainder(latest.yaw - eased.yaw, math.tau),
            )
            if abs(shift) + abs(turn) > 1e-4 and abs(shift) < 2 * car.length and abs(turn) < 0.5:
                share = car.period / (car.period + 1.5 * car.pace)
                yaw = eased.yaw + share * turn
                latest = Planar(eased.point(here) + share * shift - here * cmath.rect(1, yaw), yaw)
        self._to_path, self._frame = latest, frame
        return latest.state(state)

    def _obstacles_in(self, frame: str, odometry_frame: str, now: float) -> list[Obstacle]:
        """The tracks where they stand relative to the car, so easing never hides a real gap."""
        heard = self.tracks.newest
        if heard is None or self._to_path is None:
            return []
        if heard is not self._placed[0]:
            self._placed = (
                heard,
                self.transforms.lookup(odometry_frame, heard.frame or frame, now, heard.stamp),
            )
        whole = self._to_path.after(self._placed[1])
        if abs(whole.shift) + abs(whole.yaw) < 1e-9 and not whole.flipped:
            return heard.value
        return [whole.obstacle(obstacle) for obstacle in heard.value]
