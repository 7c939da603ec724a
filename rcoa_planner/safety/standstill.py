"""Decides when the car must stand still, where the optimiser would creep and keep steering."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.road.speed import SLOWEST
from rcoa_planner.safety.verdict import Verdict
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

# Arrival distances, each as (wheelbases, fraction of `goal.position_tolerance`). The smaller of the
# two applies. This one is for a car that is driving up to the end of the path.
_ARRIVES = (0.03, 0.3)
_STAYS = (0.15, 0.8)  # for a car that was already standing there
_GIVES_UP = (0.6, 0.8)  # for a car whose motor has stalled near the end
STALLS = 0.3  # s without following the speed command, after which the motor counts as stalled
_CUSP_AHEAD = 0.25  # wheelbases after a cusp at which the path's curvature sets the steering
_WINDS_FOR = 0.1  # s of steering at the maximum rate that may remain when the car moves off
_SOON = 0.6  # s for a car of the reference size; the brakes are released so long before moving off
_LAGS = 3.0  # drive lags allowed for the car to move off
_STUCK = 0.5  # less than this fraction of the wanted speed is no progress
_PROGRESS = 0.03  # car lengths; a smaller displacement counts as standing still
_VEHICLE_FIRST = 4.0  # s in which the estimator finds a vehicle that does not move


def is_at_end(car: Car, local: LocalRoute, standing: bool, stalled: bool) -> bool:
    """Whether the car is at rest at the end of its local route.

    The tolerance is wider if the car was `standing` in the last cycle, or if its motor has
    `stalled` on the last stretch.
    """
    wheelbases, share = _GIVES_UP if stalled else _STAYS if standing else _ARRIVES
    near = min(wheelbases * car.wheelbase, share * car.config.goal.position_tolerance)
    return local.road.end - local.place.s < near and car.rests(local.place.speed)


def steering_to_wait_for(car: Car, local: LocalRoute, estimate: Estimate) -> float | None:
    """Return the steering command (rad) for leaving a cusp, or None if the wheels are near it."""
    road = local.road
    s = min(local.place.s + _CUSP_AHEAD * car.wheelbase, (local.place.s + road.end) / 2)
    wanted = estimate.actuators.command(car.wheels_for(road.gear * road.frenet.curvature(s)))
    wanted = min(max(wanted, -car.max_steering_angle), car.max_steering_angle)
    left = abs(wanted - estimate.actuators.command(estimate.wheels))
    return wanted if left > _WINDS_FOR * car.time_scale * car.max_steering_rate else None


def has_to_wait(car: Car, manoeuvre: Manoeuvre) -> bool:
    """Whether `manoeuvre`, of a car at rest, does not move off soon."""
    soon = max(_SOON * car.time_scale, car.period)
    least = min(car.still_speed, manoeuvre.free.fastest(soon) / 2)
    return manoeuvre.profile.fastest(soon) <= least


def overruns(
    car: Car, scene: Scene, manoeuvre: Manoeuvre, trajectory: StateTrajectory, check: Verdict
) -> bool:
    """Whether `trajectory` stops too close behind an obstacle, so that the car should brake fully.

    Under a jerk limit, a plan releases the brakes well before the car is at rest, or its model
    would reverse. Real brakes hold the car instead, so keeping them on shortens the stop.
    """
    gated = car.config.vehicle.max_jerk > 0
    if not gated or check.clearance >= car.margin or scene.speed < car.still_speed:
        return False
    for node in range(1, trajectory.nodes):
        if scene.road.gear * trajectory.speed(node) < car.still_speed:
            return scene.s + trajectory.travel[node] > manoeuvre.profile.limit[0]
    return False


class Watch(NamedTuple):
    """Since when (s) a car that is to drive has stayed at `place`, and how far (m) it was told to go."""

    since: float = math.inf
    place: complex = 0j
    told: float = 0.0
    stuck: bool = False


def watch(car: Car, before: Watch, scene: Scene, obeyed: bool) -> Watch:
    """Detect a car that makes no real progress, whatever its plans promise.

    If it was told to move, the estimator is given time to blame the vehicle, unless that is not
    `obeyed` anyway.
    """
    estimate, wanted = scene.estimate, min(scene.cruise, scene.road.speed_at(scene.s))
    gone = ((estimate.position - before.place) * cmath.rect(scene.road.gear, -estimate.yaw)).real
    waited, step = estimate.time - before.since, _PROGRESS * car.length
    if waited < 0 or gone > step or not car.rests(scene.speed):
        return Watch(estimate.time, estimate.position)
    told = before.told + abs(estimate.last.speed) * car.period
    patience = car.max_steering_angle / car.max_steering_rate + _LAGS * estimate.actuators.lag
    patience += _SOON * car.time_scale + step / (_STUCK * max(wanted, SLOWEST))
    stuck = waited > patience if told < step else obeyed and waited > patience + _VEHICLE_FIRST
    return Watch(before.since, before.place, told, stuck)


def postpones(car: Car, scene: Scene, manoeuvre: Manoeuvre, trajectory: StateTrajectory) -> bool:
    """Whether a car at rest falls far behind the search in `trajectory`, as one that cannot turn does."""
    if not car.rests(scene.speed):
        return False
    node = max(car.steps // 3, 1)
    return bool(trajectory.travel[node] < _STUCK * car.period * sum(manoeuvre.profile.speed[:node]))
