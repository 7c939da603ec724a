"""Seeded random vehicles with one fault each, which the planner is not told of.

Each starts from rest, and has to come to rest at the end of its path; most have a parked car to
pass on the way. One that cannot be driven at all has to stop in its corridor instead, and say why.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.sim.flaws import Flaws
from rcoa_planner.sim.judge import Lane
from rcoa_planner.sim.plants import PlantSettings
from rcoa_planner.sim.scenario import Actor, Scenario, segment_points
from rcoa_planner.tools.bench.stage import VEHICLES, caution

# The words that a case's last reason must hold, if the vehicle is not to get through.
MUST_STOP = {
    "dead steering": "does not turn",
    "dead motor": "does not move",
    "frozen pose": "pose has stopped changing",
}


class _Course:
    """A case in the making: by default two bends, with a parked car after them."""

    def __init__(self, vehicle: str, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.preset, self.changes, (slowest, fastest) = VEHICLES[vehicle]
        self.config = Config.load(self.preset, self.changes)
        car = self.config.vehicle
        self.length, self.second = car.length, math.sqrt(car.length / 4)
        wheelbase = car.cg_to_front_axle + car.cg_to_rear_axle
        self.radius = wheelbase / math.tan(car.max_steering_angle)
        self.speed = self.between(0.5 * slowest, 0.5 * fastest)
        bend = self.either(1) * max(self.speed**2 / 2, 4 * self.length)
        self.segments = [
            {"length": self.speed**2 / 4 + self.between(2, 5) * self.length},
            {"length": abs(bend) * self.between(0.5, 1.2), "radius": bend},
            {"length": abs(bend) * self.between(0.3, 0.8), "radius": -bend},
            {"length": 14 * self.length + 2 * self.speed * self.second},
        ]
        self.room, self.parked, self.lost = 2.2 * car.width, True, 0.0

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def either(self, low: float, high: float | None = None) -> float:
        """A size between the two, with either sign."""
        return float(self.random.choice([-1, 1])) * self.between(low, high or low)

    def shunt(self) -> Flaws:
        """Turn with a short reversing leg, in a corridor that leaves little room for error."""
        radius = self.either(1.3, 1.8) * self.radius
        self.segments = [
            {"length": 2 * self.length},
            {"length": abs(radius) * self.between(0.8, 1.3), "radius": radius},
            {"length": -self.between(0.4, 1.5) * self.length, "radius": -radius},
            {"length": abs(radius), "radius": radius},
            {"length": 2 * self.length},
        ]
        self.speed, self.parked, self.lost = 2 * self.second, False, 12 * self.second
        self.room = 1.25 * self.config.vehicle.width
        return Flaws()

    def rows(self) -> Flaws:
        """Two U-turns, nearly as tight as the car can turn."""
        radius = self.either(1.08, 1.3) * self.radius
        row = {"length": 4 * self.length}
        left, right = ({"length": math.pi * abs(radius), "radius": r} for r in (radius, -radius))
        self.segments, self.parked = [row, left, row, right, row], False
        self.speed, self.lost = 2.5 * self.second, 10 * self.second
        self.room = 1.5 * self.config.vehicle.width
        return Flaws()

    def laps(self) -> Flaws:
        """Two laps and a little, sent anew each second."""
        radius = self.either(2, 3) * self.radius
        straight = {"length": 4 * self.length}
        half = [straight, {"length": math.pi * abs(radius), "radius": radius}]
        self.segments, self.parked = [*half * 4, {"length": 2 * self.length}], False
        self.speed = math.sqrt(2 * abs(radius))
        return Flaws(resends=self.between(0.001, 0.01) * self.second**2)

    def backward(self) -> Flaws:
        """Out, and in reverse into a bay."""
        radius = self.either(2, 3) * self.radius
        back = {"length": -abs(radius), "radius": radius}
        self.segments = [{"length": 6 * self.length}, back, {"length": -self.length}]
        self.speed, self.parked, self.lost = 2 * self.second, False, 10 * self.second
        return Flaws(twist="unsigned")

    def failing(self, part: str) -> Flaws:
        """Something fails before the first bend, at a speed from which a stop is short."""
        self.speed = min(self.speed, 4 * self.second)
        self.segments[0]["length"] += 3 * self.length
        when: dict[str, Any] = {part: self.between(0, 2) * self.second}
        return Flaws(**when)


KINDS: dict[str, Callable[[_Course], Flaws]] = {
    "no twist": lambda c: Flaws(twist="zero"),
    "unsigned twist": _Course.backward,
    "world's twist": lambda c: Flaws(twist="world"),
    "repeated pose": lambda c: Flaws(pose_hold=c.between(0.15, 0.8)),
    "heading bias": lambda c: Flaws(heading_bias=c.either(0.02, 0.09)),
    "steering offset": lambda c: Flaws(steering_offset=c.either(0.03, 0.1)),
    "steering play": lambda c: Flaws(steering_play=c.between(0.005, 0.02)),
    "slope and drag": lambda c: Flaws(slope=c.either(0.04, 0.14), drag=c.between(0, 0.3)),
    "slow brakes": lambda c: Flaws(drive_lag=c.between(0.2, 0.6) * c.second),
    "slow motor": lambda c: Flaws(takes_speed=True, drive_lag=c.between(0.4, 1.2) * c.second),
    "least speed": lambda c: Flaws(True, 0.1, least_speed=c.between(0.2, 0.7)),
    "cusps": _Course.shunt,
    "U-turns": _Course.rows,
    "resent laps": _Course.laps,
    "dead steering": lambda c: c.failing("steering_fails"),
    "dead motor": lambda c: c.failing("drive_fails"),
    "frozen pose": lambda c: c.failing("pose_freezes"),
}
ROUND = len(KINDS) * len(VEHICLES)  # so many consecutive seeds go through every pair


def describe(seed: int) -> tuple[str, str]:
    """The kind and the vehicle of a case."""
    return list(KINDS)[seed // len(VEHICLES) % len(KINDS)], list(VEHICLES)[seed % len(VEHICLES)]


def flawed_case(seed: int, kind: str | None = None) -> Scenario:
    """The case for `seed`."""
    usual, vehicle = describe(seed)
    kind, course = kind or usual, _Course(vehicle, seed)
    flaws, car = KINDS[kind](course), course.config.vehicle
    given = segment_points(course.segments)
    reverses = any(segment["length"] < 0 for segment in course.segments)
    yaw = given["yaw"] if reverses else None
    path = ReferencePath(given["points"], course.room, course.room, yaw=yaw)
    place, heading = Lane(path, course.config).pose(
        path.length - 8 * course.length, course.either(0.3, 0.8) * car.width
    )
    parked = Obstacle("parked", place.real, place.imag, float(heading), car.length, car.width)
    allowed = 1.4 * path.length / course.speed + course.speed + 8 * course.second + course.lost
    allowed += caution(course.config, course.speed, [0.0] * course.parked)
    return Scenario(
        name=f"{seed} ({kind}, {vehicle})",
        path=path,
        start=(0.0, 0.0, 0.0, 0.0),
        actors=(Actor(parked),) * course.parked,
        duration=20 * course.second + 5 if kind in MUST_STOP else allowed,
        config=course.preset,
        parameters=course.changes | {"speed.cruise": course.speed},
        plant=PlantSettings("slip"),
        seed=seed,
        flaws=flaws,
    )
