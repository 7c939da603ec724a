"""When the car is to keep still. The optimiser would creep there, and wind the wheel."""

from __future__ import annotations

from rcoa_planner.ocp.course import Course
from rcoa_planner.perception.scene import Scene
from rcoa_planner.safety.reasons import ASKEW
from rcoa_planner.scene.navigator import Way
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.vehicle.car import Car

_ARRIVES, _STAYS = (
    0.03,
    0.15,
)  # wheelbases from the end; two values, so that it does not set off again
_SOON = 0.6  # s for a car of the reference size; the brakes are released so long before moving off
_STUCK = 0.5  # the share of the search's distance below which a plan does not get anywhere


def is_at_end(car: Car, way: Way, standing: bool) -> bool:
    """Whether the car rests at the end of its way. It was `standing` in the last cycle."""
    tolerance = car.wheelbase * (_STAYS if standing else _ARRIVES)
    return way.road.end - way.place.s < tolerance and car.rests(way.place.speed)


def has_to_wait(car: Car, scene: Scene, manoeuvre: Manoeuvre) -> bool:
    """Whether the car rests, and the search does not have it move off soon."""
    soon = max(_SOON * car.pace, car.period)
    least = min(car.still_speed, manoeuvre.free.fastest(soon) / 2)
    return car.rests(scene.speed) and manoeuvre.profile.fastest(soon) <= least


def is_stuck(car: Car, scene: Scene, manoeuvre: Manoeuvre, course: Course) -> bool:
    """Whether the optimiser keeps the car at rest although the search wants it to drive.

    A car that is in line with its path may merely be waiting for its steering.
    """
    node = max(car.steps // 3, 1) if abs(scene.heading_error) > ASKEW else car.steps
    wanted = manoeuvre.profile.s[node] - scene.s
    return (
        car.rests(scene.speed) and abs(course.position[node] - course.position[0]) < _STUCK * wanted
    )
