"""Says what really keeps a stuck car from moving on, and which setting would help."""

from __future__ import annotations

import cmath
import math

from rcoa_planner.prediction.scene import Scene
from rcoa_planner.search.bottleneck import Bottleneck
from rcoa_planner.search.room import Room
from rcoa_planner.vehicle.car import Car

_AHEAD, _ASIDE = 3.0, 3.0  # car lengths looked at beyond where it waits, and beyond the corridor
_LASTS = 1.0  # s for which a diagnosis is reused


class Diagnosis:
    """Measures the way ahead of a stuck car, at most once a second."""

    def __init__(self, car: Car) -> None:
        self._car, self._room = car, Room(car)
        self._time, self._text = -math.inf, ""
        self.has_way = False  # a way that is wide enough leads through the grid

    def sentence(self, scene: Scene, by_choice: bool) -> str:
        """Return what binds in `scene`. A car that waits `by_choice` may have a way that it declines."""
        if not 0 <= scene.estimate.time - self._time < _LASTS:
            self._time, self._text = scene.estimate.time, self._find(scene, by_choice)
        return self._text

    def _find(self, scene: Scene, by_choice: bool) -> str:
        car, local, width = self._car, scene.local_route, 2 * self._car.half_width
        road, place = local.lanes.frenet, local.on_route
        self.has_way = False
        self._room.furnish(scene.tracks, scene.field, road, place.s, place.position)
        end = place.s + road.front + 2 * car.turning_radius + _AHEAD * car.length
        if road.end < end:
            gap = self._room.clearance(road.centre(road.end), road.gear * road.direction(road.end))
            if gap <= 0:
                return "An obstacle is where the car is to halt next."
            if gap < car.snug_gap:
                return (
                    f"Where it is to halt next, the car would be {gap:.2f} m from an obstacle, and"
                    f" it needs {car.snug_gap:.2f} m: move that point, or lower avoidance.margin."
                )
        # A grid's cells already reach beyond what they stand for.
        gap = car.snug_gap if scene.field is None else car.least_gap
        way, needed = Bottleneck(car, scene.tracks, scene.field), width + 2 * gap
        # The car keeps half a margin from the corridor's edges.
        less, more = gap - car.margin / 2, _ASIDE * car.length
        start = complex(place.s + (road.front + road.back) / 2, place.e)
        stretch = road, start, min(end, road.end + start.real - place.s)
        way.find(*stretch, less, less)
        if way.width >= needed:
            self.has_way = local.blocked
            return "" if by_choice else self._no_room_to_turn(scene)
        text = "No gap leads past."
        if way.width > car.half_width:
            ahead = max(way.at.real - place.s - road.front, 0)
            text = (
                f"The widest gap in the corridor, {ahead:.1f} m ahead, measures {way.width:.2f} m,"
                f" and the car needs {needed:.2f} m"
            ) + ("; a lower avoidance.margin would help." if way.width > width else ".")
        for side, wider in (("left", (more, less)), ("right", (less, more))):
            way.find(*stretch, *wider)
            if way.width >= needed:
                return f"{text} A wider corridor would lead round to the {side} (corridor.{side})."
        return text

    def _no_room_to_turn(self, scene: Scene) -> str:
        """Return what is nearer to a car that has a wide enough way: the edge, or an obstacle."""
        car, place, road = self._car, scene.local_route.on_route, scene.local_route.lanes.frenet
        heading = cmath.rect(1, scene.estimate.yaw)
        ahead = place.position + road.gear * car.half_width * heading
        if -self._room.outside(road, place.s, ahead, heading) < self._room.clearance(
            ahead, heading
        ):
            return "It has no room to turn onto the path in the corridor (corridor.left, corridor.right)."
        if scene.field is None and not scene.tracks:
            return "Nothing is in the way, but it cannot turn onto the path from here."
        return "There is a gap that is wide enough, but no room to steer into it from here."
