"""Where the car is in the path's frame: from odometry, TF, and the measured steering."""

from __future__ import annotations

import cmath
import dataclasses
import math
from collections.abc import Callable
from typing import Any

from rcoa_planner.bridge import incoming
from rcoa_planner.bridge.foreign import STEERING
from rcoa_planner.bridge.inputs import Heard, Stream
from rcoa_planner.bridge.planar import Planar
from rcoa_planner.bridge.transforms import Pivot, TransformBuffer, TransformError, frame_name
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.state import VehicleState

_AGREES = 0.5  # TF and odometry agree if their positions are within this many safety margins ...
_AGREES_ANGLE = 0.03  # ... and their headings within this many rad, ...
_SLACK = 0.3  # ... each plus this fraction of the motion between their stamps.
_EASED = 2.0  # car lengths; a smaller localisation correction is applied gradually
_EASED_ANGLE = 0.5  # rad; the same limit for the correction's rotation
_EASING = 1.5  # s, the time constant for applying it, for a car of the reference size
_STEERING_EXCESS = 1.3  # a measured steering angle is ignored above this times the steering limit
_MOST_STEERING = 1.5  # rad; it is also ignored above this


class Locator:
    """Gives the car's state in the path's frame.

    Obstacles are placed by TF, so if TF and the odometry disagree, the car is placed by TF too.
    `base` is the car's frame. `correct` is called with each shift (m) and rotation (rad) of the
    transform from the odometry's frame to the path's.
    """

    def __init__(
        self, car: Car, transforms: TransformBuffer, correct: Callable[[complex, float], None]
    ) -> None:
        self._car, self._transforms, self._correct = car, transforms, correct
        self._config, self._under_nav2 = car.config, car.config.nav2.enabled
        timeout = car.config.inputs.odometry_timeout
        self.odometry = Stream[VehicleState]("odometry", timeout, "inputs.odometry_timeout")
        self.base = frame_name(car.config.nav2.base_frame) if self._under_nav2 else ""
        self._steering, self._z = (-math.inf, 0.0), 0.0  # `_steering` is (time, angle)
        self.frame = ""  # the frame that the planner works in
        self.forget()

    def forget(self) -> None:
        """Drop the correction in progress. Except under Nav2, use the odometry's pose again."""
        self._to_path: Planar | None = None
        self._by_tf = self._under_nav2

    def hear_odometry(self, message: Any, now: float) -> None:
        """Take in a nav_msgs/Odometry."""
        before, header, pose = self.odometry.newest, message.header, message.pose.pose
        if not self.odometry.hear(header, now, lambda time: incoming.odometry_state(message, time)):
            return
        self.base = self.base if self._under_nav2 else frame_name(message.child_frame_id)
        self._z = pose.position.z if math.isfinite(pose.position.z) else 0.0
        child = message.child_frame_id
        self._transforms.add(header, child, pose.position, pose.orientation, borrowed=True)
        if before and self.odometry.newest:
            old, new = before.value, self.odometry.newest.value
            jump = math.hypot(new.x - old.x, new.y - old.y) - abs(old.vx) * (new.time - old.time)
            if jump > self._car.half_width:
                self.odometry.warning = now, f"the pose jumped by {jump:.2f} m"

    def hear_steering(self, message: Any, now: float) -> None:
        """Take in a message of `inputs.steering_type`."""
        angle = STEERING[self._config.inputs.steering_type].read(message)
        if abs(angle) <= min(_STEERING_EXCESS * self._car.max_steering_angle, _MOST_STEERING):
            self._steering = now, angle
        else:
            says = f"a measured steering angle of {angle:g} rad is out of range, and was ignored"
            self.odometry.warning = now, says

    def newest(self, grid_frame: str) -> Heard[VehicleState] | None:
        """Return the newest odometry.

        Nav2 uses only the odometry's twist, so its frame may be wrong. Under Nav2, the frame is
        replaced by one in which TF has the car's pose.
        """
        odometry = self.odometry.newest
        if odometry and self._under_nav2:
            for frame in (odometry.frame, grid_frame, "odom"):
                if self._transforms.newest(self.base, frame) is not None:
                    return dataclasses.replace(odometry, frame=frame)
        return odometry

    def measured(self, odometry: Heard[VehicleState], now: float) -> VehicleState:
        """Return the car's state in the odometry's frame, with TF's pose if that is in use."""
        state, timeout = odometry.value, self._config.inputs.odometry_timeout
        if 0 <= now - self._steering[0] <= min(2 * self._car.period, timeout):
            state = dataclasses.replace(state, steering_angle=self._steering[1])
        newest = self._transforms.newest(self.base, odometry.frame)
        if newest is None:
            return state
        time = min(newest, state.time)
        if now - time > timeout:
            if not self._by_tf:
                return state
            raise TransformError(
                f"the transform from frame '{self.base}' to '{odometry.frame}' is"
                f" {now - time:.2f} s out of date"
            )
        pose = self._transforms.lookup(odometry.frame, self.base, now, time)
        if not self._under_nav2:
            self._compare(state, pose, state.time - time, now)
        by_tf = {"time": time, "x": pose.shift.real, "y": pose.shift.imag, "yaw": pose.yaw}
        return dataclasses.replace(state, **by_tf) if self._by_tf else state

    def _compare(self, state: VehicleState, pose: Planar, later: float, now: float) -> None:
        """Switch to TF's `pose` if it disagrees with `state`, which is `later` seconds newer."""
        moved, turned = pose.turn(complex(state.vx, state.vy)) * later, state.yaw_rate * later
        apart = abs(complex(state.x, state.y) - pose.shift - moved)
        askew = abs(math.remainder(state.yaw - pose.yaw - turned, math.tau))
        if apart > _AGREES * self._car.margin + _SLACK * abs(moved) + 1e-3 or (
            askew > _AGREES_ANGLE + _SLACK * abs(turned)
        ):
            says = f"the odometry's pose is {apart:.2f} m and {askew:.2f} rad from TF's, so TF's is used"
            self._by_tf, self.odometry.warning = True, (now, says)

    def pivot(self, odometry: Heard[VehicleState]) -> Pivot:
        """Return the car's position, as the pivot for flattening a tilted frame."""
        return Pivot(odometry.frame, (odometry.value.x, odometry.value.y, self._z))

    def state_in(
        self, frame: str, odometry: Heard[VehicleState], now: float
    ) -> tuple[VehicleState, Planar]:
        """Return the car's state in `frame`, and the transform from the odometry's frame to it.

        A small localisation correction is applied gradually.
        """
        latest = self._transforms.lookup(frame, odometry.frame, now, pivot=self.pivot(odometry))
        state, eased, car = self.measured(odometry, now), self._to_path, self._car
        if eased is not None and eased != latest and frame == self.frame:
            here = complex(state.x, state.y)
            shift = latest.point(here) - eased.point(here)
            turn = math.remainder(latest.yaw - eased.yaw, math.tau)
            small = abs(shift) < _EASED * car.length and abs(turn) < _EASED_ANGLE
            if small and abs(shift) + abs(turn) > 1e-4:
                share = car.period / (car.period + _EASING * car.time_scale)
                yaw = eased.yaw + share * turn
                latest = Planar(eased.point(here) + share * shift - here * cmath.rect(1, yaw), yaw)
        if eased is not None and eased != latest:
            turn = latest.yaw - eased.yaw
            self._correct(latest.shift - eased.shift * cmath.rect(1, turn), turn)
        self._to_path, self.frame = latest, frame
        return latest.state(state), latest
