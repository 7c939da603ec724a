"""Which boxes the car comes alongside on a given profile, and what passing each would take."""

from __future__ import annotations

import numpy as np

from rcoa_planner.avoidance.pacing import Pacer, Profile, Wall, Zone
from rcoa_planner.scene.forecast import Boxes
from rcoa_planner.scene.road import Place, Road
from rcoa_planner.vehicle.car import Car

SIGNS = np.array([[1.0], [-1.0]])  # of the offset that passing on the left, on the right, asks for


class Encounters:
    """An entry for each box that is met. Arrays with two lines hold passing left, then right.

    Offsets are those of the body's centre line, counted toward the side passed on, so that both
    sides are the same arithmetic.
    """

    def __init__(
        self, boxes: Boxes, road: Road, car: Car, pacer: Pacer, profile: Profile, walls: list[Wall]
    ) -> None:
        self._car = car
        middle = profile.s + (road.front + road.back) / 2
        slack = np.abs(boxes.speed_s - profile.speed) * pacer.half_steps
        self.lead = boxes.s - middle - boxes.half_s - (car.length / 2 + car.margin)  # every box's
        beside = np.abs(boxes.s - middle) < boxes.half_s + slack + (car.length / 2 + car.margin)
        for wall in walls:
            beside[wall.box, : wall.last + 1] = False
        self.beside = beside
        self.box = box = beside.any(axis=1).nonzero()[0]
        if not box.size:
            return
        beside = beside[box]
        self.first = first = beside.argmax(axis=1)
        self.last = last = beside.shape[1] - 1 - beside[:, ::-1].argmax(axis=1)
        self.time_in, self.time_out = pacer.times[first], pacer.times[last]
        self.speed_s, self.speed_e = boxes.speed_s[box, first], boxes.speed_e[box, first]
        self.own_speed, self.distance = profile.speed[first], profile.s[first] - profile.s[0]
        self.moving = (self.speed_s != 0) | (self.speed_e != 0)
        oncoming = self.speed_s < 0  # its own extent says little of where the car is meanwhile
        self.s_in = np.where(
            oncoming, profile.s[first] + road.front, boxes.s[box, first] - boxes.half_s[box, first]
        )
        self.s_out = np.where(
            oncoming, profile.s[last] + road.back, boxes.s[box, last] + boxes.half_s[box, last]
        )

        sweep = boxes.half_e[box] + np.abs(boxes.speed_e[box]) * pacer.half_steps
        edges = SIGNS[:, :, None] * boxes.e[box] + np.where(beside, sweep, -np.inf)
        self.needed = edges.max(axis=2) + (car.half_width + car.margin)
        index = road.index(np.array([self.s_in, self.s_out, (self.s_in + self.s_out) / 2]))
        edge = np.array([road.room_left[index], road.room_right[index]]).min(axis=1)
        self.room = edge - (car.half_width + car.margin / 2) - self.needed

    def effort(self, place: Place) -> np.ndarray:
        """The share of the car's utmost swerve that getting to each side in time would take."""
        car, time = self._car, self.time_in
        # A slow car need not speed up toward what stands.
        time = np.where(
            self.moving | (place.speed > 4 * car.creep_speed),
            time,
            np.maximum(
                time, self.distance / max(place.speed - 2 * car.creep_speed, car.still_speed)
            ),
        )
        self._aside = SIGNS * (place.e + (car.centre + self.distance) * np.sin(place.heading_error))
        shift = self.needed - 0.8 * car.margin - self._aside
        squared = (self.distance + car.length / 2) ** 2
        winding = car.config.vehicle.max_steering_rate * time / (6 * car.wheelbase)
        steering = squared * np.minimum(winding, 0.5 / car.turning_radius)
        return shift / (
            np.minimum(steering, 0.5 * car.max_lateral * time**2) + 0.05 * car.half_width
        )

    def conflicts(self, committed: np.ndarray, waiting: np.ndarray) -> np.ndarray | None:
        """True at [i, j] where the car cannot pass both i on its left and j on its right.

        None if there is no such pair. Boxes that it is `committed` to pass are judged leniently,
        and those that it is `waiting` for strictly.
        """
        car, (left, right) = self._car, self.needed
        lenient = committed[:, None] | committed
        strict = waiting[:, None] | waiting
        self._shift = left[:, None] + right
        gap = self.s_in - self.s_out[:, None]
        self._gap = np.maximum(gap, gap.T)
        run = np.maximum(self._gap - (0.5 * car.length + car.margin), 0)
        reach = run * np.minimum(run / (4 * car.turning_radius), 0.6)
        if self.moving.any():
            pause = self.time_in - self.time_out[:, None]
            pause = np.maximum(pause, pause.T) - np.where(
                lenient, 0, (1.2 + 0.4 * strict) * car.pace
            )
            timed = np.where(lenient, 2.2, 1.3) * car.pace * np.maximum(pause, 0)
            reach = np.where(self.moving[:, None] | self.moving, np.minimum(reach, timed), reach)
        conflict = self._shift - np.where(lenient, 0.6, 0.1 - 0.3 * strict) * car.margin > reach
        conflict.flat[:: len(left) + 1] = False
        return conflict if conflict.any() else None

    def slow_zones(self, on_left: np.ndarray) -> list[Zone]:
        """Where getting round standing boxes needs less speed. After `effort` and `conflicts`."""
        car, zones = self._car, []
        shifts = np.where(on_left, *(self.needed - car.margin / 2 - self._aside))
        for i in ((shifts > 0) & ~self.moving & (self.first > 0)).nonzero()[0][:3].tolist():
            winding = car.config.vehicle.max_steering_rate / (15 * shifts[i] * car.wheelbase)
            speed = max((self.distance[i] + car.length / 2) ** 3 * winding, 1.2 * car.creep_speed)
            if speed < self.own_speed[i]:
                zones.append(Zone(-np.inf, self.s_in[i] - car.length, speed))
        if len(on_left) < 2:
            return zones
        weave = (self._shift > 0.2 * car.half_width) & on_left[:, None] & ~on_left
        for i, j in zip(*weave.nonzero(), strict=True):
            shift = self._shift[i, j]
            run = max(self._gap[i, j] - 0.25 * car.length, 0)
            by_grip = run / 2 * (0.7 * car.max_lateral / shift) ** 0.5
            by_steering = (
                run**3 * car.config.vehicle.max_steering_rate / (40 * shift * car.wheelbase)
            )
            speed = max(min(by_grip, by_steering), 2 * car.creep_speed)
            if speed < max(self.own_speed[[i, j]]) and not (self.moving[i] or self.moving[j]):
                zones.append(
                    Zone(min(self.s_out[[i, j]]) - car.length, max(self.s_in[[i, j]]), speed)
                )
        return sorted(zones)[:4]
