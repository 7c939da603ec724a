# cython: language_level=3
"""The car as the planner has it: its estimated state, and the model that carries a state on."""

import math

from rcoa_planner.numeric.arrays import Floats
from rcoa_planner.plan import Command
from rcoa_planner.solvers.cache import compiled
from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.vehicle.actuated import (
    ACCELERATION,
    BIAS,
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
    step_function,
)
from rcoa_planner.vehicle.car import Car


class Estimate:
    """The car at `time`, when this cycle's command will take effect. `last` was sent before it.

    `state` is the model's `STATE`, `bias` (rad) the learnt offset of the steering, and `gear` the
    way that the car last moved. Unless it is `known`, the state is all zeros.
    """

    def __init__(
        self, time: float, state: Floats, bias: float, last: Command, gear: int, known: bool
    ) -> None:
        self.time, self.state, self.last, self.gear, self.known = time, state, last, gear, known
        self.bias = bias
        self.position = self.state[X] + 1j * self.state[Y]
        self.yaw, self.speed, self.steering = self.state[YAW], self.state[VX], self.state[STEERING]

    def write_model(self, values: Floats, gear: int) -> None:
        """Set what varies in a `MODEL` vector."""
        _set_gear(values, gear, self.bias)


def _set_gear(values: Floats, gear: int, bias: float) -> None:
    values[GEAR], values[BIAS] = gear, bias if gear > 0 else 0.0


class Model:
    """`load` a state and `advance` it. `ratios` are the slip ratios of the last step."""

    def __init__(self, car: Car) -> None:
        (self.function,) = compiled([step_function(car.substeps)])
        self._kernel = kernel = Kernel(self.function)
        self._evaluate = kernel.evaluate
        kernel.inputs[2][:] = model_values(car)
        self.state: Floats = kernel.inputs[0]
        self._control: Floats = kernel.inputs[1]
        self._values: Floats = kernel.inputs[2]
        self._after: Floats = kernel.outputs[0]
        self.ratios: Floats = kernel.outputs[1]
        self._bias = 0.0

    def load(self, state: Floats, bias: float) -> None:
        """Start from `state`, with an offset of the steering (rad)."""
        self._bias = bias
        for entry in range(STATES):
            self.state[entry] = state[entry]

    def advance(self, steering: float, acceleration: float, gear: int, duration: float) -> None:
        """Hold a command for `duration` seconds, a period at most."""
        self._control[STEER], self._control[ACCELERATION] = steering, acceleration
        self._values[PERIOD] = duration
        _set_gear(self._values, gear, self._bias)
        self._evaluate()
        self.load(self._after, self._bias)

    def is_finite(self) -> bool:
        """Whether the state is."""
        total = 0.0
        for entry in range(STATES):
            total += self.state[entry]
        return math.isfinite(total)
