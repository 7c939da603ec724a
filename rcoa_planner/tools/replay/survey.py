"""A first look at a bag's odometry: what is wrong with it, how to mend that, and where it went."""

from __future__ import annotations

import array
import cmath
import dataclasses
import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rcoa_planner.bridge import incoming, outgoing
from rcoa_planner.bridge.transforms import frame_name, seconds
from rcoa_planner.tools.replay.driven import Driven
from rcoa_planner.tools.replay.types import message
from rcoa_planner.vehicle.state import VehicleState

_SKEW = 0.25  # s between header time and bag time, beyond which they are different clocks
_IMPOSSIBLE = 70.0  # m/s; a higher speed is taken as an error in the data
_STRIDE = 0.5  # m driven between comparisons of the direction of travel with the heading
_ASKEW = 0.2  # rad; a larger angle between the two is reported


class _Crabbing:
    """The usual angle between a car's heading and its travel, forward or backward."""

    def __init__(self) -> None:
        self._last: tuple[complex, float] | None = None
        self._angles = array.array("d")

    def see(self, place: complex, yaw: float) -> None:
        if self._last and abs(place - self._last[0]) < _STRIDE:
            return
        if self._last:
            heading = cmath.rect(1, yaw) + cmath.rect(1, self._last[1])
            turn = cmath.phase((place - self._last[0]) * heading.conjugate())
            self._angles.append(abs(math.remainder(turn, math.pi)))
        self._last = place, yaw

    def angle(self) -> float:
        return float(np.median(self._angles)) if len(self._angles) > 2 else 0.0


class Survey:
    """Made from all the odometry. Then `mended` gives each message as the planner should get it."""

    def __init__(
        self,
        messages: Iterable[tuple[float, Any]],
        keep_route: bool,
        warn: Callable[[str], None],
        has_twist: bool,
    ) -> None:
        self.frame, self.skewed = "", False
        self.drive = Driven()
        self._recent = deque[VehicleState]()
        first: VehicleState | None = None
        moved = fastest = offset = 0.0
        count = late = 0
        crabbing = _Crabbing()
        problem = "it has no message that can be read"
        for recorded, item in messages:
            stamp = seconds(item.header.stamp)
            try:
                state = incoming.odometry_state(item, stamp)
            except ValueError as error:
                problem = str(error)
                continue
            first, self.frame, count = first or state, item.header.frame_id, count + 1
            if stamp and not -_SKEW / 5 < recorded - stamp < _SKEW:
                late, offset = late + 1, recorded - stamp
            place = complex(state.x, state.y)
            crabbing.see(place, state.yaw)
            moved = max(moved, abs(place - complex(first.x, first.y)))
            fastest = max(fastest, math.hypot(state.vx, state.vy))
            if keep_route:
                self.drive.add(stamp or recorded, state)
        if first is None:
            raise ValueError(f"the odometry cannot be used: {problem}")
        self.skewed = late > count / 10
        self._lacks = (
            "twist"
            if not has_twist or (fastest == 0 and moved > 0.5)
            else "pose"
            if moved == 0 and fastest > 0.2 and count > 20
            else ""
        )
        self.drive.has_twist = self._lacks != "twist"
        if self.skewed:
            warn(
                f"header time differs from bag time by {offset:.4g} s; the odometry's stamps set"
                " the clock"
            )
        if self.frame != frame_name(self.frame):
            warn(
                f"frame '{self.frame}' has a leading slash, and is taken as"
                f" '{frame_name(self.frame)}'"
            )
        if self._lacks and has_twist:
            warn(
                "the odometry's twist is always zero while its pose moves; the velocity is"
                " estimated from the poses"
                if self._lacks == "twist"
                else (
                    "the odometry's pose never moves while its twist does; the pose is integrated"
                    " from the twist"
                )
            )
        if (angle := crabbing.angle()) > _ASKEW:
            warn(
                f"the odometry's heading and its travel differ by {math.degrees(angle):.0f} degrees;"
                " is its sensor mounted askew, or is its yaw in another frame?"
            )
        if fastest > _IMPOSSIBLE:
            warn(f"the odometry reaches an impossible speed of {fastest:.0f} m/s")

    def mended(self, item: Any, now: float) -> Any:
        """The message, with the half that it lacks."""
        if not self._lacks:
            return item
        try:
            state = incoming.odometry_state(item, seconds(item.header.stamp) or now)
            recent = self._recent
        except ValueError:
            return item
        while len(recent) > 1 and (
            self._lacks == "pose" or not 0 < state.time - recent[1].time < 0.1
        ):
            recent.popleft()
        if recent and (elapsed := state.time - recent[0].time) > 0:
            state = self._completed(recent[0], state, elapsed)
        recent.append(state)
        fields = outgoing.odometry(state, seconds(item.header.stamp), item.header.frame_id)
        return message("nav_msgs/msg/Odometry", fields | {"child_frame_id": item.child_frame_id})

    def _completed(self, old: VehicleState, new: VehicleState, elapsed: float) -> VehicleState:
        if self._lacks == "pose":
            step = complex(new.vx, new.vy) * cmath.rect(
                min(elapsed, 1), old.yaw + new.yaw_rate * elapsed / 2
            )
            return dataclasses.replace(
                new,
                x=old.x + step.real,
                y=old.y + step.imag,
                yaw=math.remainder(old.yaw + new.yaw_rate * elapsed, math.tau),
            )
        turn = math.remainder(new.yaw - old.yaw, math.tau)
        velocity = complex(new.x - old.x, new.y - old.y) * cmath.rect(
            1 / elapsed, -old.yaw - turn / 2
        )
        if abs(velocity) > _IMPOSSIBLE or abs(turn) > 50 * elapsed:  # a jump
            return dataclasses.replace(new, vx=old.vx, vy=old.vy, yaw_rate=old.yaw_rate)
        return dataclasses.replace(new, vx=velocity.real, vy=velocity.imag, yaw_rate=turn / elapsed)
