"""What a car needs of the settings of Nav2's other nodes.

The launch file mends a setting that falls short, and beside a running stack the node names it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.vehicle.car import Car

COSTMAPS = "local_costmap/local_costmap", "global_costmap/global_costmap"
_SPARE = 2.0  # the smoother's limits over the car's: a command leads the motion, and none may bind
_WIDER = 1.2  # a path's tightest bend over the car's, which leaves some lock for corrections


class Need(NamedTuple):
    """One setting. `mend` returns a value that is good enough unchanged; `default` is Nav2's."""

    node: str
    name: str
    default: Any
    mend: Callable[[Any], Any]
    otherwise: str

    def complaint(self, value: Any) -> str:
        """Say what is unsafe about `value`; empty if nothing is."""
        if (wanted := self.mend(value)) == value:
            return ""
        return f"{self.node} has {self.name} at {value}, so {self.otherwise}: set it to {wanted}"


def outline(car: Car) -> str:
    """The body about base_link (m), as a costmap's `footprint`."""
    nose, tail, side = (round(v, 3) for v in (car.nose, car.tail, car.half_width))
    return str([[nose, side], [nose, -side], [tail, -side], [tail, side]])


def path_radius(car: Car) -> float:
    """The tightest bend (m) that a global planner should ask of the car."""
    return round(_WIDER * car.turning_radius, 2)


def needs(car: Car) -> list[Need]:
    """Every setting that can make this car unsafe."""
    speed, vehicle, radius = car.config.speed, car.config.vehicle, car.turning_radius
    forward, backward = _SPARE * speed.cruise, _SPARE * speed.reverse
    turning = max(forward, backward) / radius
    up, down = _SPARE * vehicle.max_acceleration, _SPARE * vehicle.max_deceleration
    swerving = down / radius + forward * car.max_steering_rate / car.wheelbase
    clipped = "the car brakes late or steers at the wrong angle"

    def limits(name: str, default: list[float], linear: float, angular: float) -> Need:
        def mend(given: list[float]) -> list[float]:
            x, y, yaw = given[0], given[1:-1], given[-1]
            sign = math.copysign(1, default[0])
            return [
                sign * max(abs(x), round(linear, 1)),
                *y,
                sign * max(abs(yaw), round(angular, 1)),
            ]

        return Need("velocity_smoother", name, default, mend, clipped)

    def footprint(given: str) -> str:
        numbers = [float(v) for v in re.findall(r"[-+.\deE]+", given)]
        x, y = np.array(numbers[0::2] or [0.0]), np.array(numbers[1::2] or [0.0])
        spare = x.max() - car.nose, car.tail - x.min(), min(y.max(), -y.min()) - car.half_width
        return given if min(spare) > -car.least_gap else outline(car)

    return [
        limits("max_velocity", [0.5, 0.0, 2.5], forward, turning),
        limits("min_velocity", [-0.5, 0.0, -2.5], backward, turning),
        limits("max_accel", [2.5, 0.0, 3.2], up, swerving),
        limits("max_decel", [-2.5, 0.0, -3.2], down, swerving),
        Need("velocity_smoother", "scale_velocities", False, lambda _: True, clipped),
        Need(
            "velocity_smoother",
            "velocity_timeout",
            1.0,
            lambda given: min(given, 4 * car.period),
            "the car keeps its last command that long if the computer stalls",
        ),
        Need(
            "bt_navigator",
            "default_server_timeout",
            20,
            lambda given: max(given, 500),
            "a goal that is answered late is dropped but not cancelled, and the car drives on",
        ),
        *(
            Need(node, "footprint", "[]", footprint, "Nav2 takes the car for smaller than it is")
            for node in COSTMAPS
        ),
    ]
