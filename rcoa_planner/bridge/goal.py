"""When a Nav2 goal has succeeded or failed, and with which of Nav2's codes."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.plan import Cause, Mode
from rcoa_planner.vehicle.car import Car


class Code(enum.IntEnum):
    """The error codes of nav2_msgs/FollowPath."""

    NONE = 0
    UNKNOWN = 100
    INVALID_CONTROLLER = 101
    TF_ERROR = 102
    INVALID_PATH = 103
    PATIENCE_EXCEEDED = 104
    FAILED_TO_MAKE_PROGRESS = 105
    NO_VALID_CONTROL = 106
    CONTROLLER_TIMED_OUT = 107


class Ending(NamedTuple):
    """How a goal ends."""

    code: Code
    message: str = ""


_CODES = {
    Cause.UNSAFE: Code.PATIENCE_EXCEEDED,
    Cause.UNREACHABLE: Code.NO_VALID_CONTROL,
    Cause.VEHICLE: Code.FAILED_TO_MAKE_PROGRESS,
    Cause.BUG: Code.UNKNOWN,
    Cause.SILENCE: Code.CONTROLLER_TIMED_OUT,
    Cause.TRANSFORM: Code.TF_ERROR,
}
_LATE = 1.5  # periods between two cycles, beyond which the node has stalled
_FIRST_WAIT = 1.0  # s for inputs to arrive, for a goal that comes right after start-up


class Supervisor:
    """Decides when a drive ends. One drive spans all the goals that replace each other."""

    def __init__(self, car: Car) -> None:
        self._car, self._time = car, -math.inf
        self._well_at = self._moved_at = math.nan
        self._moved_from: complex | None = None

    def judge(self, cycle: Cycle) -> Ending | None:
        """Return how the goal ends in this cycle, or None if the drive continues."""
        car = self._car
        plan = cycle.plan
        state = cycle.state
        now = cycle.time
        route = cycle.order.route
        settings, goal = car.config.nav2, car.config.goal
        if not 0 <= now - self._time < math.inf:
            self._well_at = now + _FIRST_WAIT * (state is None or cycle.cause is Cause.SILENCE)
            self._moved_at = now
        else:  # do not count a stall of this node against its inputs
            self._well_at += max(now - self._time - _LATE * car.period, 0.0)
        self._time = now
        if state and route:
            here = complex(state.x, state.y)
            moving = not car.rests(state.vx)
            metres, radians = route.miss(here, state.yaw)
            left = min(plan.distance_to_goal, route.path.length)
            over = plan.mode is Mode.ARRIVED or (
                not moving and left <= goal.position_tolerance and plan.command.speed == 0
            )
            if over and metres <= goal.position_tolerance and radians <= goal.heading_tolerance:
                return Ending(Code.NONE)
            if plan.mode is Mode.ARRIVED and not moving:
                return Ending(
                    Code.NO_VALID_CONTROL,
                    f"Cannot reach the goal's pose: stopped {metres:.2f} m from it.",
                )
            if (
                self._moved_from is None
                or abs(here - self._moved_from) >= settings.progress_radius
                or cycle.cause in (Cause.TRAFFIC, Cause.ASKED)
            ):
                self._moved_from, self._moved_at = here, now
            if moving and cycle.cause is Cause.UNSAFE:
                return None  # aborting the goal now would end the steering during an emergency stop
        if cycle.cause not in _CODES:
            self._well_at = now
        elif now - self._well_at > settings.failure_tolerance:
            return Ending(_CODES[cycle.cause], plan.reason)
        if now - self._moved_at > settings.progress_timeout:
            return Ending(
                Code.FAILED_TO_MAKE_PROGRESS,
                f"No progress for {settings.progress_timeout:g} s. {plan.reason}",
            )
        return None
