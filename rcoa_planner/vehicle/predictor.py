"""Carries a measured state forward, over its age and the actuators' delay, by the commands sent."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.plan import Command
from rcoa_planner.solvers.cache import compiled
from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.vehicle.actuated import MODEL, STATE, model_values, step_function
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.state import VehicleState

_VX, _STEERING = STATE.index("vx"), STATE.index("steering")
_VELOCITY = slice(_VX, _STEERING)
_LAST = slice(STATE.index("last_steering"), STATE.size)
_YAW_RATE = STATE.index("yaw_rate")
_PERIOD, _BIAS = MODEL.index("period"), MODEL.index("steering_bias")
_MAX_BIAS = 0.03  # rad


class _Sent(NamedTuple):
    time: float  # when it takes effect
    command: Command
    wheel: float  # the wheels' angle then


class Predictor:
    """Holds the compiled model, the commands in flight and the last known state."""

    def __init__(self, car: Car) -> None:
        self._car = car
        (self.function,) = compiled([step_function(car.substeps)])
        self._kernel = Kernel(self.function)
        self.models = {gear: model_values(car, gear) for gear in (1, -1)}
        self._sent: list[_Sent] = []
        self._known: tuple[float, np.ndarray] | None = None
        self.obeyed = True  # whether the car acts on the commands; a recorded one does not
        self.gear = 1  # the way that the car last moved

    def reset(self) -> None:
        """Forget everything."""
        self._sent, self._known = [], None
        self._set_bias(0.0)

    @property
    def last_command(self) -> Command:
        """The newest command sent."""
        return self._sent[-1].command if self._sent else Command()

    def record(self, time: float, command: Command) -> None:
        """Note that `command` was sent at `time`."""
        config, sent = self._car.config, self._sent
        effective = time + config.actuator.delay
        wheel = self._wheel(effective) if sent else command.steering_angle
        while sent and sent[-1].time >= effective:
            sent.pop()
        sent.append(_Sent(effective, command, wheel))
        while (
            len(sent) > 1
            and sent[1].time < time - config.inputs.odometry_timeout - self._car.period
        ):
            del sent[0]

    def measure(self, state: VehicleState) -> None:
        """Start from `state` from now on."""
        car, wheel = self._car, state.steering_angle
        if not self._sent:
            if wheel is None:
                wheel = math.atan(
                    car.wheelbase * state.yaw_rate * state.vx / (state.vx**2 + car.creep_speed**2)
                )
            most = car.config.vehicle.max_steering_angle
            self._sent = [
                _Sent(-math.inf, Command(min(max(wheel, -most), most), speed=state.vx), wheel)
            ]
        elif wheel is None:
            wheel = self._wheel(state.time)
        sideways = state.vy + car.chassis.base_link_to_cg * state.yaw_rate
        vector = np.zeros(STATE.size)
        vector[: _STEERING + 1] = (
            state.x,
            state.y,
            state.yaw,
            state.vx,
            sideways,
            state.yaw_rate,
            wheel,
        )
        self._learn_bias(state)
        self._known = state.time, vector
        if abs(state.vx) > car.still_speed:
            self.gear = 1 if state.vx > 0 else -1

    def _learn_bias(self, state: VehicleState) -> None:
        """Put the yaw rate that the model failed to foresee down to an offset of the steering.

        That takes up a wrong trim, a banked road and a wrong understeer, which would otherwise
        all leave the car beside its path.
        """
        car = self._car
        elapsed = state.time - self._known[0] if self._known else 0.0
        if self.obeyed and 0 < elapsed < 2.5 * car.period and state.vx > 2 * car.creep_speed:
            chassis = car.chassis
            surprise = state.yaw_rate - self._carried(state.time)[_YAW_RATE]
            sudden = (
                chassis.cornering_stiffness_front * chassis.cg_to_front_axle / chassis.yaw_inertia
            )
            effect = 1 / (car.wheelbase / state.vx + 1 / (sudden * elapsed))  # of steering on it
            missed = min(max(surprise / effect, -_MAX_BIAS), _MAX_BIAS)
            # It fades, so that it cannot wind up on a car that is not following the commands.
            bias, brisk = self.models[1][_BIAS], state.vx**2 / (state.vx**2 + (5 * car.pace) ** 2)
            self._set_bias(
                bias + (brisk * missed - 0.1 * bias) * min(elapsed / (0.7 * car.pace**0.5), 1)
            )

    def _set_bias(self, bias: float) -> None:
        self.models[1][_BIAS] = min(max(bias, -_MAX_BIAS), _MAX_BIAS)

    def reckon(self, time: float) -> None:
        """With no measurement, take the model's word for the state at `time`."""
        if self._known is not None:
            self._known = time, self._carried(time)

    def predict(self, time: float) -> np.ndarray | None:
        """The state when a command sent at `time` takes effect; None if none was ever measured."""
        if self._known is None:
            return None
        state = self._carried(time + self._car.config.actuator.delay)
        last = self.last_command
        state[_LAST] = last.steering_angle, last.steering_rate, last.acceleration
        return state

    def step(
        self,
        state: np.ndarray,
        steering: float,
        acceleration: float,
        gear: int,
        duration: float = 0.0,
    ) -> list[np.ndarray]:
        """The next state and the slip ratios; after one period unless `duration` is given."""
        _, control, model = self._kernel.inputs
        control[:], model[:] = (steering, acceleration), self.models[gear]
        model[_PERIOD] = duration or self._car.period
        return self._kernel(state)

    def _wheel(self, time: float) -> float:
        sent = next((s for s in reversed(self._sent) if s.time <= time), self._sent[0])
        target = sent.command.steering_angle
        return target + (sent.wheel - target) * math.exp(
            -max(time - sent.time, 0) / self._car.steering_lag
        )

    def _carried(self, until: float) -> np.ndarray:
        assert self._known is not None
        (time, state), period, config = self._known, self._car.period, self._car.config
        time = max(time, until - config.inputs.odometry_timeout - config.actuator.delay - period)
        for sent, end in zip(self._sent, [s.time for s in self._sent[1:]] + [until], strict=True):
            end, command = min(end, until), sent.command
            while time < end - 1e-4:
                duration, speed = min(end - time, period), state[_VX]
                gear = -1 if (command.speed or speed) < 0 else 1
                state = self.step(
                    state, command.steering_angle, command.acceleration, gear, duration
                )[0]
                if (
                    command.speed == 0 and speed * state[_VX] <= 0
                ):  # brakes hold; they do not reverse
                    state[_VELOCITY] = 0
                time += duration
        return state.copy()
