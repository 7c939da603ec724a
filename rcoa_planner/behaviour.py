"""What the car does in each cycle: drive, recover, wait, hold or stop.

`transition` decides that, and `Memory` is all that the decision carries into the next cycle.
"""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.plan import Cause, Mode
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.road.route import Progress
from rcoa_planner.safety import reasons, standstill
from rcoa_planner.safety.fallbacks import Candidate
from rcoa_planner.safety.reasons import Status
from rcoa_planner.search.manoeuvre import Commitment, Manoeuvre, committed
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate


class Activity(enum.Enum):
    """What the car does."""

    DRIVE = enum.auto()  # optimise the manoeuvre, and follow it
    RECOVER = enum.auto()  # the same, on a way out of a corner
    WAIT = enum.auto()  # stand, as the manoeuvre does not move off yet
    HOLD = enum.auto()  # stand, whatever the search proposes
    STOP = enum.auto()  # brake without the optimiser


class Halt(NamedTuple):
    """Why the car must stop, and how."""

    status: Status
    steers: bool = True  # along the road; otherwise the wheel is held
    blind: bool = False  # only the model says how fast the car is
    last: bool = False  # no other command will follow


def halt(reason: str, cause: Cause = Cause.NONE, stuck: bool = False, **how: bool) -> Halt:
    """Return the halt for a `reason` that finishes "Stopping: "."""
    return Halt(Status(Mode.STOPPING, f"Stopping: {reason}.", cause, stuck), **how)


class Situation(NamedTuple):
    """What the search has found. `blocker` is as `Manoeuvre.held_by`, for a car that rests."""

    scene: Scene
    progress: Progress
    manoeuvre: Manoeuvre
    blocker: tuple[int, ...]
    asked: Status | None = None  # why the car has been asked to stand


class Transition(NamedTuple):
    """The activity, with its status unless that depends on the plan, and the steering (rad) at rest."""

    activity: Activity
    status: Status | None = None
    steering: float | None = None


class Memory(NamedTuple):
    """What the car did last. A new one is a reset. Times are those of estimates (s)."""

    commitment: Commitment = Commitment()
    trajectory: StateTrajectory | None = None  # planned at `commitment.time`
    gear: int = 0
    standing: bool = False
    stalled: bool = False  # its motor has stalled, and it has stood since
    watch: standstill.Watch = standstill.Watch()
    swerved_at: float = -math.inf
    refused_at: float = -math.inf  # when the check last refused every plan but braking

    def uncommitted(self) -> Memory:
        """Return this without the manoeuvre and its trajectory, for another road or frame."""
        return self._replace(commitment=Commitment(), trajectory=None)


def transition(car: Car, memory: Memory, estimate: Estimate, given: Situation | Halt) -> Transition:
    """Return what the car does now. The first line that applies decides."""
    if isinstance(given, Halt):
        stands = abs(estimate.speed) < car.still_speed and estimate.known
        holds = (stands and not (given.blind or given.last)) or given.status is reasons.NO_PATH
        return Transition(Activity.HOLD if holds else Activity.STOP, given.status)
    scene, progress, manoeuvre, blocker, asked = given
    local = scene.local_route
    moving = Transition(Activity.RECOVER if local.recovers else Activity.DRIVE)
    if not car.rests(estimate.speed):
        return moving
    if asked:
        return Transition(Activity.HOLD, asked)
    if (
        local.searching
        and not memory.watch.stuck
        and (estimate.is_first or not estimate.last.speed)
    ):
        return Transition(Activity.HOLD, reasons.SEARCHING)
    if standstill.is_at_end(car, local, memory.standing, memory.stalled):
        return Transition(Activity.HOLD, reasons.arrived(car, progress, local, estimate.yaw))
    if local.road.gear == -memory.gear:
        steering = standstill.steering_to_wait_for(car, local, estimate)
        if steering is not None:
            return Transition(Activity.HOLD, reasons.STEERING, steering)
    if manoeuvre.touching >= 0:
        return Transition(Activity.HOLD, reasons.touched(scene.tracks[manoeuvre.touching]))
    if standstill.has_to_wait(car, manoeuvre):
        status = reasons.waiting(car, scene, manoeuvre, blocker)
        return Transition(Activity.WAIT, status)
    return moving


def standing(memory: Memory, activity: Activity, given: Situation | Halt, status: Status) -> Memory:
    """Return the memory after a cycle at rest. A car that waits keeps to its manoeuvre."""
    if activity is Activity.WAIT and isinstance(given, Situation):
        memory = memory._replace(commitment=committed(given.manoeuvre, given.scene))
    watch = memory.watch if status is reasons.SEARCHING else standstill.Watch()
    return memory._replace(standing=True, trajectory=None, watch=watch)


def driving(
    car: Car,
    memory: Memory,
    activity: Activity,
    given: Situation,
    chosen: Candidate,
    postpones: bool,
) -> tuple[Status, Memory]:
    """Return the status of a car that follows `chosen`, and the memory after that cycle.

    A car that is askew need not be watched for long, if its plan `postpones` moving off.
    """
    scene, time = given.scene, given.scene.estimate.time
    refused = (chosen.braking or not chosen.passed) and not chosen.breach
    swerved_at = time if chosen.swerving and not refused else memory.swerved_at
    status, watch = reasons.driving(car, scene, chosen, time - swerved_at), memory.watch
    if status.cause is not Cause.UNSAFE:
        if given.asked:
            status = given.asked
        elif status.cause is Cause.TRAFFIC:
            watch = standstill.Watch()
        elif watch.stuck or (postpones and scene.askew):
            status, refused = reasons.at_rest(scene, given.blocker), True  # so try another detour
        elif activity is Activity.RECOVER and status.mode is not Mode.YIELDING:
            status = reasons.recovering(scene.road.gear)
    commitment = committed(chosen.manoeuvre or given.manoeuvre, scene)
    times = swerved_at, time if refused else memory.refused_at
    return status, Memory(
        commitment, chosen.trajectory, scene.road.gear, False, memory.stalled, watch, *times
    )
