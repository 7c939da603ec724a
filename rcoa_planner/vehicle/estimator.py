# cython: language_level=3
"""Cross-checks the odometry's pose and twist, and predicts the state from the commands sent."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, floats
from rcoa_planner.plan import Command
from rcoa_planner.vehicle.actuated import (
    LAST_ACCELERATION,
    LAST_RATE,
    LAST_STEERING,
    PUSH,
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
from rcoa_planner.vehicle.drive import Drive
from rcoa_planner.vehicle.model import ActuatorEstimate, Estimate, Model
from rcoa_planner.vehicle.odometry import Odometry
from rcoa_planner.vehicle.state import VehicleState
from rcoa_planner.vehicle.steering import Steering

_LONGEST_GAP = 0.5  # s, maximum gap between two measurements that are compared
_FORESEEN = 2.5  # maximum gap, in periods, over which the model's yaw rate is checked
_RETRY = 3.0  # s at rest, after which a car that did not answer is tried again
# After that, or a hand-back, it drives this many car lengths at no more than so many creep speeds.
_TRIAL, _TRIAL_SPEED = 3.0, 2.0
_INSTANT = 1e-4  # s; a shorter step is not taken
_NEVER = 1e300
_DEAF = "the vehicle does not answer its commands: "
_STUCK = _DEAF + "it does not move when told to (is it disabled, blocked, or in the wrong gear?)"
_UNBRAKED = _DEAF + "it does not slow down when told to (is someone else driving it?)"
_UNSTEERED = _DEAF + "it does not turn as it is steered (is someone else driving it?)"
_BROKEN = _DEAF + "it still does not turn as it is steered; check it, and resume"


class _Sent:
    """A sent command, the time at which it takes effect, and the steering angle at that time."""

    def __init__(self, time: float, command: Command, wheel: float) -> None:
        self.time, self.command, self.wheel = time, command, wheel


class Estimator:
    """Holds the recent commands, the last known state, and the learnt properties of the car.

    `trouble` says why the car must stop. `warning` names a fault with which it may drive on.
    """

    def __init__(self, car: Car, model: Model, learns_drive: bool) -> None:
        self._car, self._model, self._learns_drive = car, model, learns_drive
        self._timeout = car.config.inputs.odometry_timeout
        self._lever: float = car.chassis.base_link_to_cg
        self._state: Floats = floats(STATES)
        self._gear = 1
        self._sent: list[_Sent] = []
        self._time, self._known, self._measured = 0.0, False, False
        self.odometry, self._repairs = Odometry(self._car), 0
        self.steering, self.drive = Steering(self._car), Drive(self._car)
        self._fault, self._was_stuck, self._rested = "", False, 0.0
        self._trial, self._trial_speed = 0.0, 0.0  # m left to drive at no more than so many m/s
        self._steering_on_trial, self._enabled, self.obeyed = False, True, False
        self.trouble, self.warning = "", ""
        self._actuators = self._present_actuators()

    def record(self, time: float, command: Command) -> None:
        """Note that `command` was sent at `time`."""
        sent, effective = self._sent, time + self._car.delay
        wheel = self._wheel(effective) if sent else command.steering_angle
        while sent and sent[len(sent) - 1].time >= effective:
            sent.pop()
        sent.append(_Sent(effective, command, wheel))
        while len(sent) > 1 and sent[1].time < time - self._timeout - self._car.period:
            del sent[0]

    def measure(self, state: VehicleState, obeyed: object, enabled: bool) -> None:
        """Take a measured state as the start of later predictions, and learn from it.

        `obeyed` overrides `inputs.require_response`: whether the car follows the commands.
        While it is not `enabled`, it does not, and nothing is learnt.
        """
        car, odometry = self._car, self.odometry
        self.obeyed = bool(car.config.inputs.require_response if obeyed is None else obeyed)
        self.obeyed, odometry.learns = self.obeyed and enabled, enabled
        odometry.measure(state, self.obeyed, self.obeyed and self._last().speed == 0)
        speed, turning = odometry.velocity.real, odometry.yaw_rate
        if not enabled:
            self._fault, self._was_stuck, self._steering_on_trial = "", False, False
        elif not self._enabled:  # none of the commands so far has acted
            self._sent, self._known = [], False
            self._begin_trial(speed)
        self._enabled = enabled
        if state.steering_angle is not None:
            # The model's state is the lagged command, from before the gain and the offset.
            wheel: float = self._actuators.command(state.steering_angle)
        elif self._sent:
            wheel = self._wheel(state.time)
        else:
            wheel = math.atan(car.wheelbase * turning * speed / (speed**2 + car.creep_speed**2))
            wheel = self._actuators.command(wheel)
        if not self._sent:
            held = plane.clip(wheel, -car.max_steering_angle, car.max_steering_angle)
            self._sent.append(_Sent(-_NEVER, Command(held, speed=speed), wheel))
        if math.fabs(speed) > car.still_speed:
            self._gear = 1 if speed > 0 else -1
        self._learn(state.time, speed, turning)
        self._time, self._known, self._measured = state.time, True, True
        self._state[X], self._state[Y] = odometry.position.real, odometry.position.imag
        self._state[YAW], self._state[YAW_RATE] = odometry.yaw, turning
        self._state[VX], self._state[VY] = speed, odometry.velocity.imag + self._lever * turning
        self._state[STEERING], self._state[PUSH] = (
            wheel,
            self._actuators.achieved(self.drive.push(), self._gear),
        )
        self.trouble = odometry.trouble or self._fault
        self.warning = odometry.warning or (_STUCK if self._was_stuck and not self._fault else "")

    def trusted_speed(self) -> float:
        """Return the most (m/s) for a car that has only just been handed back or tried again."""
        return self._trial_speed if self._trial > 0 else _NEVER

    def _begin_trial(self, speed: float) -> None:
        self._trial = _TRIAL * self._car.length
        self._trial_speed = max(math.fabs(speed), _TRIAL_SPEED * self._car.creep_speed)

    def learnt(self) -> "dict[str, float]":
        """Return the values learnt while driving, keyed by labels for display."""
        return {
            "slope and drag (m/s^2)": self.drive.disturbance,
            "drive lag (s)": self.drive.lag,
            "brake strength": self.drive.brakes,
            "steering offset (rad)": self._car.steering_offset + self.steering.trim.value,
            "heading bias (rad)": self.odometry.askew.value,
        }

    def _last(self) -> Command:
        return self._sent[len(self._sent) - 1].command if self._sent else Command()

    def _present_actuators(self) -> ActuatorEstimate:
        gain, bias, drive = self._car.steering_gain, self.steering.offset(self._gear), self.drive
        return ActuatorEstimate(
            gain, bias, drive.disturbance, drive.lag, drive.throttle, drive.brakes
        )

    def _learn(self, time: float, speed: float, yaw_rate: float) -> None:
        """Compare a measurement with what the commands since the last one should have done."""
        car, elapsed, count = self._car, time - self._time, len(self._sent)
        if self._known and elapsed == 0:
            return
        # After a repair, drop what was learnt from the wrong twist, and the faults that it showed.
        if self._repairs != self.odometry.repairs:
            self._repairs, self._fault = self.odometry.repairs, ""
            self.steering, self.drive = Steering(car), Drive(car)
        fresh = self._known and 0 < elapsed < _LONGEST_GAP
        for index in range(count if fresh else 0):
            sent = self._sent[index]
            end = min(self._sent[index + 1].time, time) if index + 1 < count else time
            duration = end - max(sent.time, self._time)
            if duration > _INSTANT:
                self.drive.follow(sent.command.acceleration, sent.command.speed, duration)
        telling = fresh and self._measured and self.obeyed and not self.odometry.is_doubted()
        self.drive.measure(speed, elapsed, telling and self._learns_drive)
        if telling:
            if speed > 2 * car.creep_speed and elapsed < _FORESEEN * car.period:
                self._carry(time)
                self.steering.surprise(yaw_rate - self._model.state[YAW_RATE], speed, elapsed)
            self.steering.compare(self._wheel(time), speed, yaw_rate, self.drive.push(), elapsed)
        self._trial -= math.fabs(speed) * elapsed if fresh else 0.0
        if fresh and self.obeyed:
            self._watch(speed, elapsed)
        self._actuators = self._present_actuators()

    def _watch(self, speed: float, elapsed: float) -> None:
        """Detect a car that does not respond to its commands.

        Someone may have taken over, so the car is tried again after `_RETRY` seconds at rest.
        Steering that fails that trial too is taken to be broken.
        """
        resting = self._car.rests(speed)
        self._was_stuck = self._was_stuck and resting
        self._rested = self._rested + elapsed if resting and self._fault else 0.0
        if self._fault == _BROKEN:
            return
        if self.drive.is_unbraked:
            self._fault = _UNBRAKED
        elif not self._fault and self.steering.is_deaf(self.odometry.yaw_rate_lag()):
            self._fault = _BROKEN if self._steering_on_trial and self._trial > 0 else _UNSTEERED
        elif not self._fault and self.drive.is_stuck():
            self._fault, self._was_stuck = _STUCK, True
        elif self._rested > _RETRY:
            on_trial = self._fault == _UNSTEERED
            self.clear_faults()
            self._steering_on_trial = on_trial

    def clear_faults(self) -> None:
        """Clear the heading and response faults. After a response fault, learning restarts."""
        self.odometry.clear_faults()
        self._was_stuck = self._was_stuck and bool(self._fault)
        if self._fault:
            self._fault, self._steering_on_trial = "", False
            self.steering, self.drive = Steering(self._car), Drive(self._car)
            self._begin_trial(0.0)

    def reckon(self, time: float) -> None:
        """Advance the state to `time` with the model alone (dead reckoning)."""
        if self._known:
            self._carry(time)
            self._time, self._state, self._measured = time, np.array(self._model.state), False

    def predict(self, time: float) -> Estimate:
        """Return the car's estimated state at the moment when a command sent at `time` acts."""
        last = self._last()
        state, effective, known = floats(STATES), time + self._car.delay, self._known
        if known:
            self._carry(effective)
            known = self._model.is_finite()
        if known:
            for entry in range(STATES):
                state[entry] = self._model.state[entry]
            state[LAST_STEERING], state[LAST_RATE] = last.steering_angle, last.steering_rate
            gear = self._gear if last.speed == 0 else 1 if last.speed > 0 else -1
            state[LAST_ACCELERATION] = self._actuators.achieved(last.acceleration, gear)
        first = len(self._sent) == 1 and self._sent[0].time == -_NEVER
        return Estimate(
            effective, state, self._actuators, last, self._gear, known, self._state[VX], first
        )

    def _wheel(self, time: float) -> float:
        latest = self._sent[0]
        for sent in self._sent:
            if sent.time <= time:
                latest = sent
        target, passed = latest.command.steering_angle, max(time - latest.time, 0.0)
        return target + (latest.wheel - target) * math.exp(-passed / self._car.steering_lag)

    def _carry(self, until: float) -> None:
        """Integrate the model from the last known state to `until`, under the sent commands."""
        model, period, count = self._model, self._car.period, len(self._sent)
        model.load(self._state, self._actuators)
        time = max(self._time, until - self._timeout - self._car.delay - period)
        for index in range(count):
            command = self._sent[index].command
            end = min(self._sent[index + 1].time, until) if index + 1 < count else until
            while time < end - _INSTANT:
                duration, speed, asked = min(end - time, period), model.state[VX], command.speed
                gear = -1 if (asked if asked != 0 else speed) < 0 else 1
                acceleration = self._actuators.achieved(command.acceleration, gear)
                model.advance(command.steering_angle, acceleration, gear, duration)
                # The brakes hold the car at rest, also on a slope. They never reverse it.
                after = model.state[VX]
                if asked == 0 and (
                    speed * after <= 0
                    or math.fabs(speed) < min(math.fabs(after), self._car.still_speed)
                ):
                    model.state[VX] = model.state[VY] = model.state[YAW_RATE] = 0.0
                time += duration
