# cython: language_level=3
"""Carries a measured state forward, over its age and the actuators' delay, by the commands sent."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, floats
from rcoa_planner.plan import Command
from rcoa_planner.vehicle.actuated import (
    LAST_ACCELERATION,
    LAST_RATE,
    LAST_STEERING,
    STATES,
    STEERING,
    VX,
    VY,
    YAW,
    YAW_RATE,
    X,
    Y,
)
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate, Model
from rcoa_planner.vehicle.state import VehicleState

# Speeds and times are those of a car of the reference size.
_MAX_BIAS = 0.03  # rad
_BIAS_MEMORY = 0.7  # s
_BIAS_FADES = 0.1  # so that it cannot wind up on a car that is not following the commands
_TELLING_SPEED = 5.0  # m/s, at which half of a surprise is believed
_LONGEST_GAP = 2.5  # periods between two measurements that are compared
_INSTANT = 1e-4  # s; a shorter step is not taken
_NEVER = 1e300


class _Sent:
    """A command, when it takes effect, and the wheels' angle then."""

    def __init__(self, time: float, command: Command, wheel: float) -> None:
        self.time, self.command, self.wheel = time, command, wheel


class Estimator:
    """Holds the commands in flight and the last known state."""

    def __init__(self, car: Car, model: Model) -> None:
        self._car, self._model = car, model
        self._timeout = car.config.inputs.odometry_timeout
        chassis = car.chassis
        self._lever: float = chassis.base_link_to_cg
        self._response: float = (
            chassis.cornering_stiffness_front * chassis.cg_to_front_axle / chassis.yaw_inertia
        )  # rad/s^2 of yaw for each rad of sudden steering
        self._state: Floats = floats(STATES)
        self._obeyed, self._gear = True, 1
        self.reset()

    def reset(self) -> None:
        """Forget everything."""
        self._sent: list[_Sent] = []
        self._time, self._known, self._bias = 0.0, False, 0.0

    def set_obeyed(self, obeyed: bool) -> None:
        """Say whether the car acts on the commands; a recorded one does not."""
        self._obeyed = obeyed

    def record(self, time: float, command: Command) -> None:
        """Note that `command` was sent at `time`."""
        sent, effective = self._sent, time + self._car.delay
        wheel = self._wheel(effective) if sent else command.steering_angle
        while sent and sent[len(sent) - 1].time >= effective:
            sent.pop()
        sent.append(_Sent(effective, command, wheel))
        while len(sent) > 1 and sent[1].time < time - self._timeout - self._car.period:
            del sent[0]

    def measure(self, state: VehicleState) -> None:
        """Start from `state` from now on."""
        car, speed, turning = self._car, state.vx, state.yaw_rate
        if state.steering_angle is not None:
            wheel: float = state.steering_angle
        elif self._sent:
            wheel = self._wheel(state.time)
        else:
            wheel = math.atan(car.wheelbase * turning * speed / (speed**2 + car.creep_speed**2))
        if not self._sent:
            held = plane.clip(wheel, -car.max_steering_angle, car.max_steering_angle)
            self._sent.append(_Sent(-_NEVER, Command(held, speed=speed), wheel))
        self._learn_bias(state.time, speed, turning)
        self._time, self._known = state.time, True
        self._state[X], self._state[Y], self._state[YAW] = state.x, state.y, state.yaw
        self._state[VX], self._state[VY] = speed, state.vy + self._lever * turning
        self._state[YAW_RATE], self._state[STEERING] = turning, wheel
        if math.fabs(speed) > car.still_speed:
            self._gear = 1 if speed > 0 else -1

    def _learn_bias(self, time: float, speed: float, yaw_rate: float) -> None:
        """Put the yaw rate that the model failed to foresee down to an offset of the steering.

        That takes up a wrong trim, a banked road and a wrong understeer, which would otherwise
        all leave the car beside its path.
        """
        car, elapsed = self._car, time - self._time
        fresh = self._known and 0 < elapsed < _LONGEST_GAP * car.period
        if self._obeyed and fresh and speed > 2 * car.creep_speed:
            self._carry(time)
            effect = 1 / (car.wheelbase / speed + 1 / (self._response * elapsed))  # of steering
            missed = (yaw_rate - self._model.state[YAW_RATE]) / effect
            missed = plane.clip(missed, -_MAX_BIAS, _MAX_BIAS)
            missed *= speed**2 / (speed**2 + (_TELLING_SPEED * car.pace) ** 2)
            share = min(elapsed / (_BIAS_MEMORY * math.sqrt(car.pace)), 1.0)
            bias = self._bias + (missed - _BIAS_FADES * self._bias) * share
            self._bias = plane.clip(bias, -_MAX_BIAS, _MAX_BIAS)

    def reckon(self, time: float) -> None:
        """With no measurement, take the model's word for the state at `time`."""
        if self._known:
            self._carry(time)
            self._time, self._state = time, np.array(self._model.state)

    def predict(self, time: float) -> Estimate:
        """The car when a command that is sent at `time` takes effect."""
        last: Command = self._sent[len(self._sent) - 1].command if self._sent else Command()
        state, effective, known = floats(STATES), time + self._car.delay, self._known
        if known:
            self._carry(effective)
            known = self._model.is_finite()
        if known:
            for entry in range(STATES):
                state[entry] = self._model.state[entry]
            state[LAST_STEERING], state[LAST_RATE] = last.steering_angle, last.steering_rate
            state[LAST_ACCELERATION] = last.acceleration
        return Estimate(effective, state, self._bias, last, self._gear, known)

    def _wheel(self, time: float) -> float:
        latest = self._sent[0]
        for sent in self._sent:
            if sent.time <= time:
                latest = sent
        target, passed = latest.command.steering_angle, max(time - latest.time, 0.0)
        return target + (latest.wheel - target) * math.exp(-passed / self._car.steering_lag)

    def _carry(self, until: float) -> None:
        """Leave the model at the state for `until`."""
        model, period, count = self._model, self._car.period, len(self._sent)
        model.load(self._state, self._bias)
        time = max(self._time, until - self._timeout - self._car.delay - period)
        for index in range(count):
            command = self._sent[index].command
            end = min(self._sent[index + 1].time, until) if index + 1 < count else until
            while time < end - _INSTANT:
                duration, speed, asked = min(end - time, period), model.state[VX], command.speed
                gear = -1 if (asked if asked != 0 else speed) < 0 else 1
                model.advance(command.steering_angle, command.acceleration, gear, duration)
                if asked == 0 and speed * model.state[VX] <= 0:  # brakes hold; they do not reverse
                    model.state[VX] = model.state[VY] = model.state[YAW_RATE] = 0.0
                time += duration
