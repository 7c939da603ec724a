"""Turns the outcome of a cycle into a command: to drive on, to wait, to hold or to halt."""

from __future__ import annotations

import math
from typing import NamedTuple

from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.plan import Cause, Command, Mode, Trajectory
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.road.navigator import Navigator
from rcoa_planner.safety import reasons, standstill
from rcoa_planner.safety.fallbacks import Candidate
from rcoa_planner.safety.limiter import Limiter
from rcoa_planner.safety.reasons import Narrator, Status
from rcoa_planner.safety.recovery import Recovery
from rcoa_planner.safety.stop import Brakes
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.search.search import Search
from rcoa_planner.vehicle.actuated import YAW_RATE
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate, Model


class Decision(NamedTuple):
    """The result of a cycle, from which the `Plan` is made."""

    status: Status
    command: Command
    trajectory: Trajectory = Trajectory()
    local: LocalRoute | None = None
    sides: dict[str, int] | None = None
    restored: bool = False
    clearance: float = math.inf


class Driver:
    """Remembers what the car did last: its trajectory, its `gear`, and whether it was `standing`."""

    def __init__(self, car: Car, model: Model, navigator: Navigator, recovery: Recovery) -> None:
        self._car, self._navigator, self._recovery = car, navigator, recovery
        self._limiter = Limiter(car, model)
        self.brakes = Brakes(car, model, self._limiter)
        self.reset()

    def reset(self) -> None:
        """Forget everything."""
        self.standing, self.gear = False, 0
        self._narrator, self._progress = Narrator(self._car), standstill.Progress(self._car)
        self.forget_trajectory()

    def forget_trajectory(self) -> None:
        """Drop the last trajectory, so it is used neither as a guess nor as a line to brake along."""
        self._trajectory: StateTrajectory | None = None
        self._trajectory_time = -math.inf

    def last_trajectory(self, estimate: Estimate) -> StateTrajectory | None:
        """The last trajectory, shifted to the time of `estimate`."""
        if self._trajectory is None:
            return None
        return self._trajectory.shifted(estimate.time - self._trajectory_time, estimate, self._car)

    def drive(
        self, scene: Scene, search: Search, first: Manoeuvre, chosen: Candidate, stalled: float
    ) -> Decision:
        """Return the decision to follow `chosen`.

        `first` is the search's first choice. `stalled` is how long (s) the motor has been stalled.
        """
        car, estimate, trajectory = self._car, scene.estimate, chosen.trajectory
        if chosen.braking or not chosen.passed:
            self._navigator.doubt(estimate.time)
        self.standing, self.gear = False, scene.road.gear
        self._trajectory, self._trajectory_time = trajectory, estimate.time
        search.commit(chosen.manoeuvre or first)
        status, stay = self._narrator.explain(scene, chosen), False
        if status.mode in (Mode.TRACKING, Mode.AVOIDING):
            stuck, stay = self._progress.judge(scene, first, trajectory)
            if stuck:
                status = reasons.at_rest(scene, first.held_by or search.blocker())
            elif scene.local_route.recovers:
                status = self._recovery.status
        else:
            self._progress.forget()
        steering, acceleration = trajectory.first_control()
        if standstill.overruns(car, scene, chosen.manoeuvre or first, trajectory, chosen.verdict):
            hardest = car.braking_in_bend(estimate.speed * estimate.state[YAW_RATE], self.gear)
            acceleration = -self.gear * max(hardest, -self.gear * acceleration)
        command = self._limiter.command(estimate, steering, acceleration, self.gear, stay)
        if stalled:
            command = self._limiter.urged(command, estimate, stalled, trajectory.travel[car.steps])
        return Decision(
            status,
            command,
            trajectory.public(estimate.time, car.period),
            scene.local_route,
            _sides(scene, chosen.manoeuvre),
            chosen.restored and chosen.passed,
            chosen.verdict.clearance,
        )

    def wait(self, scene: Scene, search: Search, manoeuvre: Manoeuvre) -> Decision:
        """Stay at rest, with the wheels turned for moving off."""
        car, status = self._car, reasons.NO_SPEED
        search.commit(manoeuvre)
        if manoeuvre.held_by or not car.rests(manoeuvre.free.fastest(car.config.horizon.duration)):
            status = reasons.at_rest(scene, manoeuvre.held_by or search.blocker())
        steering = standstill.steering_to_move_off(car, scene, manoeuvre)
        held = self.hold(scene.estimate, status, scene.local_route, steering)
        return held._replace(sides=_sides(scene, manoeuvre))

    def hold(
        self,
        estimate: Estimate,
        status: Status,
        local: LocalRoute | None = None,
        steering: float | None = None,
    ) -> Decision:
        """Stay at rest. The wheels stay as they are, unless `steering` (rad) is given."""
        self.standing = True
        self.forget_trajectory()
        self._progress.forget()
        steering = estimate.last.steering_angle if steering is None else steering
        return Decision(status, self.brakes.hold(estimate, steering), local=local)

    def halt(
        self,
        estimate: Estimate,
        reason: str,
        blind: bool = False,
        steer: bool = True,
        last: bool = False,
        cause: Cause = Cause.NONE,
    ) -> Decision:
        """Brake without the optimiser: along the road if `steer`, else with the wheel held."""
        status = Status(Mode.STOPPING, f"Stopping: {reason}.", cause)
        blind, local = blind or not estimate.known, None
        if abs(estimate.speed) < self._car.still_speed and not (blind or last):
            return self.hold(estimate, status)
        if self._navigator.route and steer and estimate.speed and not self._recovery.legs:
            local = self._navigator.look(estimate)
        trajectory = self.brakes.trajectory(
            estimate, None if local and local.trouble else local, self._trajectory
        )
        path = (
            trajectory.public(estimate.time, self._car.period) if estimate.speed else Trajectory()
        )
        return Decision(status, self.brakes.along(estimate, trajectory, blind, last), path)


def _sides(scene: Scene, manoeuvre: Manoeuvre | None) -> dict[str, int]:
    sides = manoeuvre.sides if manoeuvre else {}
    return {scene.tracks[track].id: int(side) for track, side in sides.items()}
