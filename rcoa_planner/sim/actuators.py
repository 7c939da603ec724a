"""The simulated actuators between the planner's command and the vehicle's wheels."""

from __future__ import annotations

import dataclasses
import math
from collections import deque

from rcoa_planner.config import Config
from rcoa_planner.plan import Command
from rcoa_planner.sim.flaws import Flaws
from rcoa_planner.sim.plants import GRAVITY, Plant

_PARKING = 1.0  # m/s^2 of braking beyond what holds the car on a slope, at a speed command of zero
_QUICKEST_LOOP = 0.02  # s, the shortest time constant of a motor controller's speed loop
_ROUNDING = 1e-6


def _clip(value: float, most: float) -> float:
    return max(-most, min(most, value))


class Gate:
    """Clips commands as Autoware's vehicle_cmd_gate does by default between 0.3 and 20 m/s.

    It takes v^2 tan(steering) / wheelbase, at the present speed, for the lateral acceleration.
    """

    ACCELERATION, JERK, LATERAL, LATERAL_JERK, STEERING_RATE = 5.0, 5.0, 5.0, 7.0, 1.0

    def __init__(self, config: Config, first: Command) -> None:
        self._wheelbase = config.vehicle.cg_to_front_axle + config.vehicle.cg_to_rear_axle
        self._period, self._last, self.clipped = config.period, first, 0

    def passed(self, command: Command, speed: float) -> Command:
        """Return `command` within the limits. `clipped` counts the commands that were changed."""
        last, period, per_tangent = self._last, self._period, (speed**2 + 1e-3) / self._wheelbase
        angle = command.steering_angle - last.steering_angle
        angle = last.steering_angle + _clip(angle, self.STEERING_RATE * period)
        before, lateral = (per_tangent * math.tan(a) for a in (last.steering_angle, angle))
        lateral = _clip(before + _clip(lateral - before, self.LATERAL_JERK * period), self.LATERAL)
        faster = _clip(command.acceleration - last.acceleration, self.JERK * period)
        values = {
            "steering_angle": math.atan(lateral / per_tangent),
            "acceleration": _clip(last.acceleration + faster, self.ACCELERATION),
            "speed": last.speed + _clip(command.speed - last.speed, self.ACCELERATION * period),
        }
        clipped = {n: v for n, v in values.items() if abs(v - getattr(command, n)) > _ROUNDING}
        self.clipped += bool(clipped)
        self._last = dataclasses.replace(command, **clipped)
        return self._last


class Actuated:
    """A plant behind the actuators that `config` describes, with `flaws` on top."""

    def __init__(self, plant: Plant, config: Config, flaws: Flaws | None = None) -> None:
        self.plant, self._config, self._flaws, self.time = plant, config, flaws or Flaws(), 0.0
        self.command = self._acting = Command(speed=plant.truth().vx)
        self.gate = Gate(config, self.command) if self._flaws.gate else None
        self._pending = deque[tuple[float, Command]]()
        self._linkage = 0.0

    def send(self, command: Command) -> None:
        """Queue a command, which takes effect after the actuator delay."""
        command = self.gate.passed(command, self.plant.truth().vx) if self.gate else command
        self._pending.append((self.time + self._config.actuator.delay, command))

    def advance(self, duration: float) -> list[tuple[float, float, float, float]]:
        """Let `duration` seconds pass. Returns the time and the pose after each small step."""
        end, poses, truth = self.time + duration, [], self.plant.truth()
        while self.time < end - 1e-9:
            while self._pending and self._pending[0][0] <= self.time + 1e-9:
                self.command = self._pending.popleft()[1]
            change = self._pending[0][0] if self._pending else end
            step = min(self.plant.step_size, end - self.time, change - self.time)
            pull = 0.0 if self._flaws.takes_speed else self._pull(truth.yaw, truth.vx)
            self._acting = Command(self._wheels(), 0.0, *self._drive(truth.vx, pull, step))
            self.plant.step(self._acting, step, pull)
            self.time += step
            truth = self.plant.truth()
            poses.append((self.time, truth.x, truth.y, truth.yaw))
        return poses

    def _pull(self, yaw: float, speed: float) -> float:
        """Return the forward acceleration (m/s^2) from slope and drag.

        It is not applied to a vehicle with a speed loop, which compensates for it.
        """
        slope = GRAVITY * math.sin(math.atan(self._flaws.slope)) * math.cos(yaw)
        return -slope - self._flaws.drag * math.tanh(speed / 0.02)

    def _wheels(self) -> float:
        given, flaws = self._config.actuator, self._flaws
        if self.time < flaws.steering_fails:
            servo = given.steering_gain * self.command.steering_angle
            self._linkage = servo + _clip(self._linkage - servo, flaws.steering_play / 2)
        return self._linkage + given.steering_offset + flaws.steering_offset

    def _drive(self, speed: float, pull: float, step: float) -> tuple[float, float, float, float]:
        """The slip ratios, the acceleration and the speed that reach the plant."""
        command, before, flaws, car = self.command, self._acting, self._flaws, self._config.vehicle
        lag = self._config.actuator.drive_lag + flaws.drive_lag
        runs = abs(command.speed) >= flaws.least_speed and self.time < flaws.drive_fails
        target = command.speed if runs else 0.0
        if flaws.takes_speed:
            acceleration = (target - speed) / max(lag, _QUICKEST_LOOP)
            gaining = acceleration * speed >= 0
            acceleration = _clip(
                acceleration, car.max_acceleration if gaining else car.max_deceleration
            )
        elif target == 0 and (pull or not runs):
            braking = max(abs(command.acceleration), abs(pull) + _PARKING)
            acceleration = -math.copysign(braking, speed)
        else:
            kept = math.exp(-step / lag) if lag else 0.0
            front, rear, acceleration = (
                getattr(command, name) + kept * (getattr(before, name) - getattr(command, name))
                for name in ("slip_ratio_front", "slip_ratio_rear", "acceleration")
            )
            return front, rear, acceleration, target
        stiffness = car.cornering_stiffness_front + car.cornering_stiffness_rear
        ratio = car.mass * acceleration / stiffness
        return ratio, ratio, acceleration, target
