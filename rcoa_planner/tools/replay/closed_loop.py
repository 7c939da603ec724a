"""The simulated car that takes the recorded one's place under --closed-loop."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rcoa_planner.bridge import incoming, outgoing
from rcoa_planner.bridge.pilot import Cycle, Pilot
from rcoa_planner.bridge.transforms import frame_name
from rcoa_planner.config import Config
from rcoa_planner.sim.actuators import Actuated
from rcoa_planner.sim.judge import body_corners, corners, polygon_distance
from rcoa_planner.sim.plants import PlantSettings, Truth, make_plant
from rcoa_planner.tools.replay.types import message
from rcoa_planner.vehicle.state import VehicleState


class SimulatedCar:
    """Starts as the recorded car does. It is judged against the tracks, between cycles too."""

    def __init__(self, config: Config) -> None:
        self._config, self.clearance = config, math.inf
        self._vehicle: Actuated | None = None
        self._time, self._frame = 0.0, ""

    def start(self, item: Any, now: float) -> None:
        """Begin at this recorded odometry, if it is the first that can be used."""
        if self._vehicle is None:
            try:
                s = incoming.odometry_state(item, now)
            except ValueError:
                return
            plant = make_plant(
                self._config, PlantSettings(), Truth(s.x, s.y, s.yaw, s.vx, 0.0, s.yaw_rate, 0.0)
            )
            self._vehicle = Actuated(plant, self._config)
            self._time = now
            self._frame = frame_name(item.header.frame_id)

    def sense(self, pilot: Pilot, now: float) -> None:
        """Drive on to `now`, and give the pilot the odometry."""
        if self._vehicle:
            self._vehicle.advance(min(max(now - self._time, 0), 1))
            self._time = now
            state = VehicleState(now, *self._vehicle.plant.truth()[:-1])
            pilot.hear_odometry(
                message(
                    "nav_msgs/msg/Odometry",
                    outgoing.odometry(state, now, self._frame) | {"child_frame_id": ""},
                ),
                now,
            )

    def act(self, cycle: Cycle) -> None:
        """Take the command, and update `clearance` (m)."""
        if self._vehicle and (state := cycle.state):
            self._vehicle.send(cycle.plan.command)
            times = np.linspace(0, self._config.period, 5)
            place = complex(state.x, state.y) + state.vx * np.exp(1j * state.yaw) * times
            body = body_corners(self._config, place, state.yaw + state.yaw_rate * times)
            for item in cycle.obstacles:
                centre = complex(item.x, item.y) + complex(item.vx, item.vy) * (
                    times + cycle.time - (item.time or cycle.time)
                )
                if (
                    abs(centre[0] - place[0])
                    < item.length + item.width + 3 * self._config.vehicle.length
                ):
                    gap = polygon_distance(
                        body, corners(centre, item.yaw + 0 * times, item.length, item.width)
                    )
                    self.clearance = min(self.clearance, float(gap.min()))
        elif self._vehicle:
            self._vehicle.send(cycle.plan.command)
