# cython: language_level=3
"""The car's estimated state, and the model that integrates a state forward in time."""

import math

from rcoa_planner.numeric.arrays import Floats
from rcoa_planner.plan import Command
from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.vehicle.actuated import (
    ACCELERATION,
    BIAS,
    DISTURBANCE,
    DRIVE_LAG,
    GEAR,
    PERIOD,
    STATES,
    STEER,
    STEERING,
    VX,
    YAW,
    X,
    Y,
    model_values,
    step_routine,
)
from rcoa_planner.vehicle.car import Car


class ActuatorEstimate:
    """The learnt properties of the car.

    The wheels' angle is `gain` times the command plus `bias` (rad). Slope and drag add `disturbance`
    (m/s^2) to the forward acceleration. The drive has a time constant of `lag` seconds.

    The car achieves `throttle` (at least 1) times a commanded acceleration, and `brakes` (at most
    1) times a commanded deceleration. Plans contain the achieved acceleration, and commands contain
    the one to ask for.
    """

    def __init__(
        self,
        gain: float,
        bias: float,
        disturbance: float,
        lag: float,
        throttle: float,
        brakes: float,
    ) -> None:
        self.gain, self.bias, self.disturbance, self.lag = gain, bias, disturbance, lag
        self.throttle, self.brakes = throttle, brakes

    def wheels(self, command: float) -> float:
        """The road wheels' angle (rad) for a steering command."""
        return self.gain * command + self.bias

    def command(self, wheels: float) -> float:
        """The steering command (rad) for an angle of the road wheels."""
        return (wheels - self.bias) / self.gain

    def achieved(self, acceleration: float, gear: int) -> float:
        """Return the acceleration (m/s^2) that the car achieves for a commanded one."""
        return acceleration * (self.throttle if gear * acceleration > 0 else self.brakes)

    def asked(self, acceleration: float, gear: int) -> float:
        """Return the acceleration (m/s^2) to command so that the car achieves `acceleration`."""
        return acceleration / (self.throttle if gear * acceleration > 0 else self.brakes)

    def usable(self, limit: float, gear: int) -> float:
        """Return the acceleration (m/s^2) that a plan may use, for a signed `limit` on commands."""
        return limit if gear * limit > 0 else limit * self.brakes

    def write(self, values: Floats, gear: int) -> None:
        """Write the gear and the learnt values into the `MODEL` vector `values`."""
        values[GEAR], values[BIAS] = gear, self.bias
        values[DISTURBANCE], values[DRIVE_LAG] = self.disturbance, self.lag


class Estimate:
    """The car's state at `time`, when this cycle's command will take effect.

    `state` is a `STATE` vector, and is all zeros unless `known`. `gear` is the direction in which
    the car last moved. `fastest` (m/s) is the larger of the measured speed and the speed at `time`.

    `last` is the previous command. In the first cycle (`is_first`), it is only a guess at what
    another controller has commanded.
    """

    def __init__(
        self,
        time: float,
        state: Floats,
        actuators: ActuatorEstimate,
        last: Command,
        gear: int,
        known: bool,
        measured_speed: float,
        is_first: bool,
    ) -> None:
        self.time, self.state, self.last, self.gear, self.known = time, state, last, gear, known
        self.actuators, self.is_first = actuators, is_first
        self.position = self.state[X] + 1j * self.state[Y]
        self.yaw, self.speed = self.state[YAW], self.state[VX]
        self.wheels = actuators.wheels(self.state[STEERING])
        self.fastest = max(math.fabs(self.speed), math.fabs(measured_speed))


class Model:
    """Integrates the vehicle model: `load` a state, then `advance` it.

    `ratios` are the slip ratios of the last step.
    """

    def __init__(self, car: Car) -> None:
        self.routine = step_routine(car.substeps)
        self._kernel = kernel = Kernel(self.routine)
        self._evaluate = kernel.evaluate
        kernel.inputs[2][:] = model_values(car)
        self.state: Floats = kernel.inputs[0]
        self._control: Floats = kernel.inputs[1]
        self._values: Floats = kernel.inputs[2]
        self._after: Floats = kernel.outputs[0]
        self.ratios: Floats = kernel.outputs[1]
        self._actuators = ActuatorEstimate(
            car.steering_gain, car.steering_offset, 0.0, car.drive_lag, 1.0, 1.0
        )

    def load(self, state: Floats, actuators: ActuatorEstimate) -> None:
        """Start from `state`."""
        self._actuators = actuators
        for entry in range(STATES):
            self.state[entry] = state[entry]

    def advance(self, steering: float, acceleration: float, gear: int, duration: float) -> None:
        """Advance `state` under a constant command for `duration` seconds, at most one period."""
        self._control[STEER], self._control[ACCELERATION] = steering, acceleration
        self._values[PERIOD] = duration
        self._actuators.write(self._values, gear)
        self._evaluate()
        self.load(self._after, self._actuators)

    def is_finite(self) -> bool:
        """Return whether every entry of the state is finite."""
        total = 0.0
        for entry in range(STATES):
            total += self.state[entry]
        return math.isfinite(total)
