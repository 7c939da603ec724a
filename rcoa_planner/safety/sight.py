"""What the range sensors' sight allows: how fast the car may drive, and whether it may at all."""

from __future__ import annotations

import cmath
import math

from rcoa_planner.perception.ranging import RangePerception
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

_AHEAD = 0.25  # rad on each side of the heading that the sensors should cover
_LEAST_KNOWN = 0.5  # minimum fraction of that sector that must be seen
_FIRM = 0.55  # the car must be able to stop within sight using this fraction of its hardest braking
_NOTICING = 4  # cycles needed to confirm an obstacle and to find that it cannot be passed
_BEHIND = (0.15, 0.3)  # car lengths behind the tail that must have been seen before reversing
_STEP, _STEPS = 0.25, 100  # car lengths between the points of the road that are checked; the most
_BLIND = (
    "the range sensors are blind ahead (if they report open space as zero, NaN or an error code,"
    " set inputs.missing_is_free)"
)
_UNSEEN = "the path reverses into space that no sensor has seen"


def trouble(car: Car, perception: RangePerception, estimate: Estimate, local: LocalRoute) -> str:
    """Return why the car must stop because its sensors do not see enough, or ""."""
    inputs = car.config.inputs
    if not (perception.is_active and inputs.require_obstacles):
        return ""
    if not perception.sensors:
        age, timeout = perception.trail.time - perception.read_at, inputs.obstacles_timeout
        if age == math.inf:
            return "no scan has come yet"
        return f"the last scan is {age:.2f} s old, and inputs.obstacles_timeout is {timeout:g} s"
    if _sees(perception, gear := local.road.gear):
        return ""
    if gear > 0 or not _sees(perception, 1):
        return _BLIND
    heading = cmath.rect(1, estimate.yaw)
    behind = [estimate.position + heading * (car.tail - far * car.length) for far in _BEHIND]
    return "" if local.recovers or all(map(perception.map.free.has_seen, behind)) else _UNSEEN


def speed_limit(
    car: Car, perception: RangePerception, estimate: Estimate, local: LocalRoute, wanted: float
) -> float:
    """Return the speed (m/s), up to `wanted`, from which the car can stop within its sight."""
    gear, actuators = local.road.gear, estimate.actuators
    if not perception.sensors or local.recovers:  # a recovery is slow and stays in seen space
        return wanted
    if not (car.config.inputs.require_obstacles or _sees(perception, gear)):
        return wanted
    hardest = car.braking(gear, actuators.brakes, actuators.disturbance, wanted)
    late = (
        hardest / (2 * actuators.brakes * car.jerk_limit) + actuators.lag + _NOTICING * car.period
    )
    braking = _FIRM * hardest
    late += max(sensor.interval for sensor in perception.sensors)
    needed = wanted * (late + wanted / (2 * braking)) + car.margin
    room = _sight(car, perception, local, needed) - car.margin
    if room > needed:
        return wanted
    speed = math.sqrt((braking * late) ** 2 + 2 * braking * max(room, 0.0)) - braking * late
    return min(max(speed, car.creep_speed), wanted)


def _sees(perception: RangePerception, gear: int) -> bool:
    direction = cmath.rect(gear, perception.trail.yaw)
    return sum(item.known_share(direction, _AHEAD) for item in perception.sensors) >= _LEAST_KNOWN


def _sight(car: Car, perception: RangePerception, local: LocalRoute, wanted: float) -> float:
    """Return the length (m) of road beyond the bumper that the sensors cover now.

    It is infinite if they cover `wanted` metres, or the rest of the road.
    """
    road, s, inward = local.road.frenet, local.place.s, perception.map.free.inward
    views = [view for sensor in perception.sensors for view in sensor.fresh()]
    step = max(_STEP * car.length, wanted / _STEPS)
    for number in range(int(min(wanted, road.end - s) / step + 1)):
        ahead = s + road.front + (number + 1) * step
        offsets = 0.0, local.place.e, car.half_width, -car.half_width
        if not any(view.covers(inward(road.point(ahead, e))) for e in offsets for view in views):
            return number * step
    return math.inf
