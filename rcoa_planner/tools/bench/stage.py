"""The vehicles of the random traffic, and the road on which each case is set."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.sim.actuators import Gate
from rcoa_planner.sim.judge import Lane
from rcoa_planner.sim.plants import PlantSettings
from rcoa_planner.sim.scenario import Actor, segment_points
from rcoa_planner.vehicle.car import Car

_SLOW_STEERING = {
    "mass": 2300, "yaw_inertia": 4400, "cg_to_front_axle": 1.45, "cg_to_rear_axle": 1.6,
    "cg_height": 0.7, "cornering_stiffness_front": 130e3, "cornering_stiffness_rear": 150e3,
    "drive": "rear", "length": 5.0, "width": 1.95, "rear_overhang": 1.0, "base_link_to_cg": 1.6,
    "max_steering_angle": 0.6, "max_steering_rate": 0.4,
}  # fmt: skip
VEHICLES: dict[str, tuple[str, dict[str, Any], tuple[float, float]]] = {
    # preset, changes, and the range of cruising speeds
    "sedan": ("sedan", {}, (6, 25)),
    "f1tenth": ("f1tenth", {"actuator.delay": 0.1}, (1.5, 5)),
    "van": ("sedan", {"vehicle": _SLOW_STEERING}, (6, 22)),
}
_G = 9.81
_BEND, _GATED_BEND = 2.5, 0.4  # m/s^2 in the tightest bend, and the share of a gate's limit


def gate_limits(config: Config) -> dict[str, float]:
    """The parameters that tell the planner of the gate."""
    car = config.vehicle
    return {
        "vehicle.max_acceleration": min(car.max_acceleration, Gate.ACCELERATION),
        "vehicle.max_deceleration": min(car.max_deceleration, Gate.ACCELERATION),
        "vehicle.max_steering_rate": min(car.max_steering_rate, Gate.STEERING_RATE),
        "vehicle.max_jerk": Gate.JERK,
        "vehicle.max_lateral_acceleration": Gate.LATERAL,
        "vehicle.max_lateral_jerk": Gate.LATERAL_JERK,
    }


def caution(config: Config, speed: float, places: Sequence[float]) -> float:
    """The time (s) that is lost in passing vehicles that stand at `places` (m) at the impact speed.

    The car is that slow for two seconds and two lengths at each, and slows gently before it.
    """
    car = Car(config.replace({"speed.cruise": speed}))
    slow = min(car.impact_speed, speed) if car.hidden_speed else speed
    ramps = (1 / car.gentle_deceleration + 1 / car.comfort_acceleration) / 2
    stretch = 2 * slow + 2 * car.length + ramps * (speed - slow) * slow
    gaps = np.diff(sorted(places), prepend=-math.inf)
    return float(np.minimum(gaps, stretch).sum()) * (1 / slow - 1 / speed)


class Stage:
    """A road in the making. s is along it from the car's start, e to the left or, mirrored, right."""

    def __init__(
        self, vehicle: str, seed: int, gated: bool = False, straight: bool = False
    ) -> None:
        self.random = random = np.random.default_rng(seed)
        self.preset, self.changes, speeds = VEHICLES[vehicle]
        self.gated = gated
        self.config = config = Config.load(self.preset, self.changes)
        if gated:
            self.changes = self.changes | gate_limits(config)
            self.config = config = Config.load(self.preset, self.changes)
        self.length, self.width = config.vehicle.length, config.vehicle.width
        self.second = math.sqrt(self.length / 4)  # times shrink with the vehicle
        self.speed = random.uniform(*speeds)
        self.mirror = random.choice([-1, 1])
        model = random.choice(["drift", "slip"]) if self.length > 2 else "slip"
        self.plant = PlantSettings(str(model), *random.choice([0.8, 1.2], 3).tolist())
        self.grip = config.vehicle.friction * min(self.plant.grip, 1) * _G
        self.braking = min(0.6 * self.grip, 0.65 * config.vehicle.max_deceleration)
        self.reaction = config.actuator.delay + 2 * config.period + 0.1 * self.second
        # What the car can do sideways (m/s^2), what a bend may take of that, and its steering's rate.
        self.lateral, self.bend = self.grip, _BEND
        self.steering_rate = config.vehicle.max_steering_rate
        if gated:
            self._limit()
        self.gap = 1.1 * self.width + 2.5 * config.avoidance.margin  # enough to pass through
        self.lane_width = self.between(1.9, 2.15) * self.width
        self.near = self.lane_width / 2  # from the path to the edge on the car's own side
        self.far = 1.5 * self.lane_width  # and to the other, across a second lane
        self.stopping = self.stop_from(self.speed) + self.length
        self.finish, self.lost = 0.0, 0.0  # m to drive, and s that the case may cost
        self.actors: list[Actor] = []
        self.standing: list[float] = []  # the s of each one that stands

        tightest = max(self.speed**2 / self.bend, 7 * self.length)
        segments = [{"length": self.between(0.2, 3) * self.speed * self.second}]
        segments[0]["length"] += gated * self.speed * 2 * self.reaction  # it cannot steer at once
        for sign in random.choice([-1, 1]) * np.array([1, -1, 1]) * (random.random() < 0.65):
            radius = tightest * self.between(1, 3)
            if sign and not straight:
                segments.append(
                    {"length": radius * self.between(0.3, 1.1), "radius": sign * radius}
                )
        self.lay([*segments, {"length": 150 * self.speed}])

    def lay(self, segments: list[dict[str, float]]) -> None:
        """Make the road of these lines and arcs."""
        self.points = segment_points(segments)["points"]
        self.lane = Lane(ReferencePath(self.points), self.config)

    def _limit(self) -> None:
        """Behind a gate the brakes come on slowly, and understeer uses up part of its lateral limits."""
        car = self.config.vehicle
        self.reaction += self.braking / (2 * Gate.JERK)
        wheelbase = car.cg_to_front_axle + car.cg_to_rear_axle
        understeer = car.cg_to_rear_axle / car.cornering_stiffness_front
        understeer -= car.cg_to_front_axle / car.cornering_stiffness_rear
        understeer *= car.mass * self.plant.mass / self.plant.stiffness / wheelbase
        per_lateral = wheelbase / self.speed**2 + max(understeer, 0)  # rad of steering
        left = wheelbase / self.speed**2 / per_lateral
        self.lateral = min(self.grip, left * Gate.LATERAL)
        self.bend = min(_BEND, _GATED_BEND * self.lateral)
        steering = left * Gate.LATERAL_JERK * wheelbase / self.speed**2
        self.steering_rate = min(self.steering_rate, steering)

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def chance(self, share: float = 0.5) -> bool:
        return bool(self.random.random() < share)

    def stop_from(self, speed: float) -> float:
        return speed * self.reaction + speed**2 / (2 * self.braking)

    def slows_at(self) -> float:
        """The earliest time (s) at which the car slows for a blind spot, which a follower would too."""
        car = Car(self.config.replace({"speed.cruise": self.speed}))
        if not car.hidden_speed:
            return math.inf
        slowing = max(self.speed**2 - car.impact_speed**2, 0) / (2 * car.gentle_deceleration)
        return (min(self.standing) - slowing - self.stopping) / self.speed

    def size(self) -> tuple[float, float]:
        """Of another vehicle."""
        return self.length * self.between(0.9, 1.4), self.width * self.between(0.9, 1.1)

    def narrow(self) -> None:
        self.far = self.near

    def ahead(self) -> float:
        """An s that the car can stop for, with room left to steer round."""
        return self.stopping + 4 * self.length + self.between(0, 3) * self.speed * self.second

    def stand(
        self, s: float, e: float, size: tuple[float, float], yaw: float = 0.0, **more: Any
    ) -> None:
        place, heading = self.lane.pose(s, self.mirror * e)
        shape = Obstacle(
            str(len(self.actors)), place.real, place.imag, heading + self.mirror * yaw, *size
        )
        self.actors.append(Actor(shape, **more))
        self.standing.append(s)
        self.finish = max(self.finish, s + size[0] + 3 * self.length)

    def move(
        self,
        s: Callable[[Any], Any],
        e: Callable[[Any], Any],
        size: tuple[float, float],
        backward: bool = False,
        **more: Any,
    ) -> None:
        """Add a vehicle whose s and e are functions of time."""
        times = 90 * self.second * np.linspace(0, 1, 900) ** 1.3
        place, heading = self.lane.pose(s(times), self.mirror * e(times) + 0 * times)
        along = np.gradient(s(times))
        across = self.mirror * np.gradient(e(times) + 0 * times)
        yaw = (
            heading
            + np.arctan2(across, np.abs(along) + 1e-9) * (-1 if backward else 1)
            + np.pi * backward
        )
        rows = np.column_stack([times, place.real, place.imag, yaw])
        self.actors.append(
            Actor(Obstacle(str(len(self.actors)), 0, 0, 0, *size, prediction=rows), **more)
        )
