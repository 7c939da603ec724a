"""The outcome of a cycle, from which the public `Plan` is made."""

from __future__ import annotations

import math
from typing import NamedTuple

from rcoa_planner.plan import Command, Plan, Trajectory
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.road.route import Progress
from rcoa_planner.safety import standstill
from rcoa_planner.safety.fallbacks import Candidate
from rcoa_planner.safety.limiter import Limiter
from rcoa_planner.safety.reasons import Status
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.vehicle.actuated import YAW_RATE
from rcoa_planner.vehicle.car import Car


class Decision(NamedTuple):
    """A command, with as much as is known of how it came about."""

    status: Status
    command: Command
    trajectory: Trajectory = Trajectory()
    scene: Scene | None = None
    manoeuvre: Manoeuvre | None = None
    restored: bool = False
    clearance: float = math.inf
    stops: bool = True  # it brakes or stands

    def plan(self, progress: Progress | None, warning: str, took: float) -> Plan:
        """Return the plan of a cycle that `took` so many seconds."""
        status, command, trajectory, scene, manoeuvre, restored, clearance, _ = self
        reason = f"{status.reason} Warning: {warning}." if warning else status.reason
        errors, sides = (0.0, 0.0, math.inf), {}
        if scene and progress:
            place, chosen = scene.local_route.on_route, manoeuvre.sides if manoeuvre else {}
            errors = place.e, place.heading_error, progress.remaining(place)
            sides = {scene.tracks[track].id: int(side) for track, side in chosen.items()}
        return Plan(
            command, trajectory, status.mode, reason, restored, took, clearance, *errors, sides
        )


def following(
    car: Car,
    limiter: Limiter,
    status: Status,
    scene: Scene,
    chosen: Candidate,
    manoeuvre: Manoeuvre,
    stay: bool,
    stalled: float,
) -> Decision:
    """Return the decision to follow `chosen`, with a speed of zero if the car is to `stay`.

    `stalled` is how long (s) the motor has been stalled.
    """
    estimate, gear, trajectory = scene.estimate, scene.road.gear, chosen.trajectory
    steering, acceleration = trajectory.first_control()
    if standstill.overruns(car, scene, manoeuvre, trajectory, chosen.verdict):
        hardest = car.braking_in_bend(estimate.speed * estimate.state[YAW_RATE], gear)
        acceleration = -gear * max(hardest, -gear * acceleration)
    command = limiter.command(estimate, steering, acceleration, gear, stay)
    if stalled:
        command = limiter.urged(command, estimate, stalled, trajectory.travel[car.steps])
    shown, restored = (
        trajectory.public(estimate.time, car.period),
        chosen.restored and chosen.passed,
    )
    known = scene, chosen.manoeuvre, restored, chosen.verdict.clearance
    return Decision(status, command, shown, *known, chosen.braking)
