# cython: language_level=3
"""A trajectory of the model: a guess, or a solution. Vectors are complex, x + iy."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import FloatTable, float_table, floats, vector_table
from rcoa_planner.plan import Trajectory
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.search.profile import Profile
from rcoa_planner.vehicle.actuated import (
    ACCELERATION,
    CONTROLS,
    LAST_ACCELERATION,
    LAST_STEERING,
    PUSH,
    STATES,
    STEER,
    STEERING,
    VX,
    VY,
    YAW,
    YAW_RATE,
    X,
    Y,
)
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

_PUBLIC = (X, Y, YAW, VX, STEERING)  # the states in a `Trajectory`
_MOST_TURN = 0.3  # rad between the car and its last trajectory, beyond which the pose has jumped


class StateTrajectory:
    """States and controls by node, with each node's pose and the `travel` (m) to it."""

    def __init__(self, states: FloatTable, controls: FloatTable) -> None:
        self.states, self.controls, self.nodes = states, controls, len(states)
        poses = vector_table(2, self.nodes)
        self.position, self.heading = poses[0], poses[1]
        self.travel = floats(self.nodes)
        self._measure()

    def _measure(self) -> None:
        total = 0.0
        for node in range(self.nodes):
            self.position[node] = self.states[node, X] + 1j * self.states[node, Y]
            self.heading[node] = plane.turn(self.states[node, YAW])
            step = plane.magnitude(self.position[node] - self.position[max(node - 1, 0)])
            self.travel[node] = self.travel[max(node - 1, 0)] + step
            for entry in range(STATES):
                total += self.states[node, entry]
            total += self.controls[node, STEER] + self.controls[node, ACCELERATION]
        self.is_finite = math.isfinite(total)

    def speed(self, node: int) -> float:
        """Return the speed (m/s) at `node`, negative in reverse."""
        return self.states[node, VX]

    def first_control(self) -> "tuple[float, float]":
        """The steering and the acceleration to command now."""
        return float(self.controls[0, STEER]), float(self.controls[0, ACCELERATION])

    def shifted(self, elapsed: float, start: Estimate, car: Car) -> "StateTrajectory | None":
        """Return this trajectory `elapsed` seconds later, extended straight at its end.

        Returns None if the trajectory is too old, or if the car's pose has jumped away from it.
        """
        last = self.nodes - 1
        later = plane.index(elapsed / car.period + 0.5, last)
        turned = start.yaw - self.states[later, YAW]
        moved = plane.magnitude(start.position - self.position[later])
        if not (
            elapsed > -car.period / 2
            and later < last // 2
            and moved < car.half_width + math.fabs(start.speed) * car.period
            and math.fabs(plane.wrapped(turned)) < _MOST_TURN
        ):
            return None
        states, controls = float_table(self.nodes, STATES), float_table(self.nodes, CONTROLS)
        for node in range(self.nodes):
            kept = min(node + later, last)
            for entry in range(STATES):
                change = self.states[last, entry] - self.states[last - 1, entry]
                onward = (node + later - kept) * change if entry <= YAW else 0.0
                states[node, entry] = self.states[kept, entry] + onward
            states[node, YAW] += turned - plane.wrapped(turned)
            for entry in range(CONTROLS):
                controls[node, entry] = self.controls[kept, entry]
        for entry in range(STATES):
            states[0, entry] = start.state[entry]
        return StateTrajectory(states, controls)

    def public(self, time: float, period: float) -> Trajectory:
        """Return the trajectory as a public `Trajectory`, with node 0 at `time`."""
        table = np.empty((len(_PUBLIC) + 1, self.nodes))
        made: FloatTable = table
        for node in range(self.nodes):
            made[0, node] = time + period * node
        lines = [table[0]]  # unpacking the array is slower, as it ends in an exception
        for line in range(len(_PUBLIC)):
            entry = int(_PUBLIC[line])
            for node in range(self.nodes):
                made[line + 1, node] = self.states[node, entry]
            lines.append(table[line + 1])
        return Trajectory(*lines)


def along_profile(scene: Scene, profile: Profile, car: Car) -> StateTrajectory:
    """A first guess: the search's own motion, as states of the model."""
    nodes, road, yaw, before = car.steps + 1, scene.road, scene.estimate.yaw, 0.0
    states, controls = float_table(nodes, STATES), float_table(nodes, CONTROLS)
    lever, actuators = float(car.chassis.cg_to_rear_axle), scene.estimate.actuators
    for node in range(nodes):
        point = road.point(profile.s[node], profile.e[node])
        facing = plane.angle(road.direction(profile.s[node])) + profile.heading_error[node]
        yaw, before = yaw + (plane.wrapped(facing - before) if node else 0.0), facing
        states[node, X], states[node, Y], states[node, YAW] = point.real, point.imag, yaw
        states[node, VX] = road.gear * profile.speed[node]
        states[node, YAW_RATE] = profile.speed[node] * profile.curvature[node]
        states[node, VY] = lever * states[node, YAW_RATE]
        steering = actuators.command(car.wheels_for(road.gear * profile.curvature[node]))
        controls[node, STEER] = states[node, STEERING] = states[node, LAST_STEERING] = steering
        early, late = max(node - 1, 0), min(node + 1, nodes - 1)
        gain = (profile.speed[late] - profile.speed[early]) / ((late - early) * car.period)
        states[node, PUSH] = push = road.gear * gain - actuators.disturbance
        controls[node, ACCELERATION] = states[node, LAST_ACCELERATION] = push
    for entry in range(STATES):
        states[0, entry] = scene.estimate.state[entry]
    return StateTrajectory(states, controls)
