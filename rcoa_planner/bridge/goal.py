"""When a Nav2 goal has succeeded or failed, and with which of Nav2's codes."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from rcoa_planner.bridge.pilot import Cycle, Order
from rcoa_planner.plan import Cause, Mode
from rcoa_planner.road.route import Route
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
_NEAR = 3  # car lengths from a goal or a cusp, within which a manoeuvre is seen through
_FIRST_WAIT = 1.0  # s for inputs to arrive, for a goal that comes right after start-up


class Supervisor:
    """Decides when a drive ends. One drive spans all the goals that replace each other."""

    def __init__(self, car: Car) -> None:
        self._car, self._time = car, -math.inf
        self._well_at = self._moved_at = math.nan
        self._moved_from: complex | None = None
        self._reached: Route | None = None
        self._last: Cycle | None = None

    def keeps(self, present: Order, new: Order) -> bool:
        """Whether the car should keep to its `present` path, when a `new` one comes.

        The last few cells of a grid planner's path point in any direction, and the car is already
        turning in. Near a cusp, each new path would begin another turn.
        """
        old, last, near = present.route, self._last, _NEAR * self._car.length
        if not (old and new.route and new.frame == present.frame and self._same(old, new.route)):
            return False
        if new.route.path.length < near:
            return True
        if last is None or last.order is not present or last.cause is not Cause.NONE:
            return False
        return any(abs(last.plan.distance_to_goal - s) < near for s in old.after[:-1])

    def _same(self, one: Route, other: Route) -> bool:
        metres, radians = one.miss(other.goal, other.goal_yaw)
        return metres < 0.3 * self._car.config.goal.position_tolerance and not radians > 0.02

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
        self._time, self._last = now, cycle
        if state and route:
            here = complex(state.x, state.y)
            moving = not car.rests(state.vx)
            metres, radians = route.miss(here, state.yaw)
            left = min(plan.distance_to_goal, route.path.length)
            over = plan.mode is Mode.ARRIVED or (
                not moving and left <= goal.position_tolerance and plan.command.speed == 0
            )
            is_there = metres <= goal.position_tolerance and radians <= goal.heading_tolerance
            if is_there and left <= 2 * goal.position_tolerance:
                self._reached = route
            # As with Nav2's goal checkers, a correction of the pose does not take an arrival back.
            was_there = self._reached is not None and self._same(self._reached, route)
            if (over and is_there) or (
                was_there
                and not moving
                and plan.command.speed == 0
                and metres <= 2 * goal.position_tolerance
            ):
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
