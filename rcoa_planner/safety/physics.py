# cython: language_level=3
"""Whether a car can drive a plan: its actuators' limits, its model and its tyres."""

import math

import numpy as np

from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, FloatTable
from rcoa_planner.safety.verdict import Fault, Verdict
from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.vehicle.actuated import (
    ACCELERATION,
    CONTROLS,
    LAST_ACCELERATION,
    LAST_RATE,
    LAST_STEERING,
    STATE,
    STATES,
    STEER,
    VX,
    VY,
    YAW_RATE,
    model_values,
)
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import ActuatorEstimate, Estimate, Model
from rcoa_planner.vehicle.single_track import GRAVITY

# Lengths and times are those of a car of the reference size.
_SLACK = 1.02  # factor on the actuators' limits, for the solvers' tolerances
_SLACK_GROWS = 0.5  # added to it by the end of the horizon, for speed-dependent limits
# Allowed model error (m) in one step, and the time ahead (s) at which that allowance has doubled.
_MISS, _MISS_GROWS = 0.04, 0.5
_LAG = 0.25  # s; converts an error in velocity to an error in the body's position
_START = 1e-3  # allowed difference between the plan's first state and the estimate
_SLIDES_ON = 1.2  # factor by which the sideslip may grow if the car slides already
_OVERUSE = 3.0  # the harm is (this * the fraction of a limit that is used)^2
_MOST_HARM = 300.0


class Physics:
    """Drives the model through each interval of a trajectory, which may use `most_grip` of the grip."""

    def __init__(self, car: Car, model: Model, most_grip: float) -> None:
        self._car, self._kernel = car, Kernel(model.routine, car.steps, (2,))
        self._kernel.inputs[2][:] = model_values(car)
        self._before: FloatTable = self._kernel.inputs[0]
        self._controls: FloatTable = self._kernel.inputs[1]
        self._values: Floats = self._kernel.inputs[2]
        self._after: FloatTable = self._kernel.outputs[0]
        lag = _LAG * car.time_scale
        moves = {"x": 1, "y": 1, "vx": lag, "vy": lag, "steering": car.wheelbase}
        moves |= {"yaw": car.length / 2, "yaw_rate": lag * car.wheelbase / 2, "push": lag * lag}
        # For each state, the factor from an error in it to a displacement (m) of the body.
        self._moves: Floats = np.array([moves.get(name, car.scale) for name in STATE.shapes])
        chassis = car.chassis
        self._lever, self._low_speed = float(chassis.cg_to_rear_axle), float(chassis.low_speed)
        self._grip = float(chassis.friction * GRAVITY)
        self._most_grip = most_grip

    def judge(self, trajectory: StateTrajectory, start: Estimate, gear: int) -> Verdict:
        """Return the verdict on whether the car can drive `trajectory`.

        A fault adds harm, because a plan's clearance means little if the car cannot drive it.
        """
        for node in range(self._car.steps):
            for entry in range(STATES):
                self._before[node, entry] = trajectory.states[node, entry]
            for entry in range(CONTROLS):
                self._controls[node, entry] = trajectory.controls[node, entry]
        start.actuators.write(self._values, gear)
        self._kernel.evaluate()
        use = max(
            self._actuators(gear, start.actuators), self._lateral_limits(start.actuators.bias)
        )
        if use > 1:
            return _overused(Fault.ACTUATORS, _OVERUSE * use)
        use = self._miss(trajectory, start)
        if not use <= 1:
            return _overused(Fault.MODEL, use)
        use = self._tyres(trajectory)
        if use > self._most_grip:
            return _overused(Fault.GRIP, _OVERUSE * use)
        return Verdict(Fault.NONE)

    def _actuators(self, gear: int, actuators: ActuatorEstimate) -> float:
        """Return the largest fraction of an actuator limit that is used. Above 1 is a fault."""
        car, most = self._car, 0.0
        for node in range(car.steps):
            acceleration = self._controls[node, ACCELERATION]
            most = max(
                most,
                self._rate(node, LAST_STEERING) / car.max_steering_rate,
                self._rate(node, LAST_RATE) / car.max_steering_acceleration,
                self._rate(node, LAST_ACCELERATION) / car.max_jerk,
                math.fabs(self._controls[node, STEER]) / car.max_steering_angle,
                acceleration / actuators.usable(car.most_forward(gear), gear),
                acceleration / actuators.usable(car.most_backward(gear), gear),
            )
        return most / _SLACK

    def _lateral_limits(self, bias: float) -> float:
        """Return the largest fraction of a hard lateral limit that is used. Above 1 is a fault.

        Later nodes get more slack, since their speeds may still change.
        """
        car, most = self._car, 0.0
        for node in range(car.steps if car.has_lateral_limits else 0):
            speed, last = self._before[node, VX], self._before[node, LAST_STEERING]
            angle, slack = self._controls[node, STEER], _SLACK + _SLACK_GROWS * node / car.steps
            rate = car.most_steering_rate(speed, self._controls[node, ACCELERATION], last)
            most = max(most, self._rate(node, LAST_STEERING) / (rate * slack))
            left, right = car.most_steering(speed, bias), -car.most_steering(speed, -bias)
            middle = (left + right) / 2
            if math.fabs(angle - middle) > math.fabs(last - middle):  # else it is coming back
                most = max(most, math.fabs(angle - middle) / ((left - middle) * slack))
        return most

    def _rate(self, node: int, entry: int) -> float:
        return math.fabs(self._after[node, entry] - self._before[node, entry]) / self._car.period

    def _miss(self, trajectory: StateTrajectory, start: Estimate) -> float:
        """Return the largest mismatch between trajectory and model, as a fraction of that allowed.

        Later nodes are allowed more, since there is time to correct them.
        """
        car, most, first = self._car, 0.0, 0.0
        for entry in range(STATES):
            first = max(first, math.fabs(trajectory.states[0, entry] - start.state[entry]))
        for node in range(car.steps):
            allowed = _MISS * car.scale * (1 + car.period * node / (_MISS_GROWS * car.time_scale))
            for entry in range(STATES):
                miss = math.fabs(self._after[node, entry] - trajectory.states[node + 1, entry])
                if not math.isfinite(miss):
                    return miss
                most = max(most, miss * self._moves[entry] / allowed)
        return most + first / _START

    def _tyres(self, trajectory: StateTrajectory) -> float:
        """Return the largest fraction that is used of the grip or of the allowed rear sideslip.

        A sliding tyre gives no more force, so a spin shows only in the sideslip at the rear axle.
        """
        most, allowed = 0.0, max(self._car.rear_sliding, _SLIDES_ON * self._sliding(trajectory, 0))
        for node in range(1, trajectory.nodes):
            change = plane.magnitude(
                self._velocity(trajectory, node) - self._velocity(trajectory, node - 1)
            )
            grip = change / (self._car.period * self._grip)
            most = max(most, grip, self._sliding(trajectory, node) / allowed)
        return most

    def _velocity(self, trajectory: StateTrajectory, node: int) -> complex:
        return (
            trajectory.states[node, VX] + 1j * trajectory.states[node, VY]
        ) * trajectory.heading[node]

    def _sliding(self, trajectory: StateTrajectory, node: int) -> float:
        sideways = trajectory.states[node, VY] - self._lever * trajectory.states[node, YAW_RATE]
        return math.fabs(sideways) / math.hypot(trajectory.states[node, VX], self._low_speed)


def _overused(fault: Fault, times: float) -> Verdict:
    return Verdict(fault, times * times if times * times < _MOST_HARM else _MOST_HARM)
