"""A trajectory of the model, with its place on the road: a guess, or a solution."""

from __future__ import annotations

import numpy as np

from rcoa_planner.plan import Trajectory
from rcoa_planner.scene.road import Road
from rcoa_planner.search.manoeuvre import Profile
from rcoa_planner.vehicle.actuated import CONTROL, STATE
from rcoa_planner.vehicle.car import Car

_X, _YAW, _VX, _VY, _YAW_RATE, _STEERING = map(
    STATE.index, ("x", "yaw", "vx", "vy", "yaw_rate", "steering")
)


class Course:
    """States and controls, a line for each node, with the most used parts by name."""

    def __init__(self, states: np.ndarray, controls: np.ndarray) -> None:
        self.states, self.controls = states, controls
        self.position = states[:, _X] + 1j * states[:, _X + 1]
        self.yaw, self.vx, self.vy = states[:, _YAW], states[:, _VX], states[:, _VY]
        self.yaw_rate = states[:, _YAW_RATE]
        self.heading = np.exp(1j * self.yaw)

    def refined(self) -> Course:
        """The same course with a node added halfway along each interval."""
        states = np.empty((2 * len(self.states) - 1, STATE.size))
        states[::2], states[1::2] = self.states, (self.states[1:] + self.states[:-1]) / 2
        return Course(states, self.controls)

    def shifted(self, start: np.ndarray, nodes: int) -> Course:
        """The same course `nodes` later, carried on straight, and turned by whole turns to `start`."""
        last = len(self.states) - 1
        index = np.arange(nodes, nodes + last + 1)
        kept = np.minimum(index, last)
        states = self.states[kept]
        pose = slice(_X, _YAW + 1)
        states[:, pose] += (index - kept)[:, None] * (self.states[-1, pose] - self.states[-2, pose])
        states[:, _YAW] += 2 * np.pi * round((start[_YAW] - states[0, _YAW]) / (2 * np.pi))
        states[0] = start
        return Course(states, self.controls[kept])

    def trajectory(self, time: float, period: float) -> Trajectory:
        """The public form, with node 0 at `time`."""
        times = time + period * np.arange(len(self.yaw))
        x, y, yaw, speed, steering = self.states.T[[_X, _X + 1, _YAW, _VX, _STEERING]]
        return Trajectory(times, x, y, yaw, speed, steering)


def along_profile(start: np.ndarray, profile: Profile, road: Road, car: Car) -> Course:
    """A first guess: the search's own motion, as states of the model."""
    nodes = car.steps + 1
    speed = road.gear * profile.speed[:nodes]
    states, controls = np.zeros((nodes, STATE.size)), np.zeros((nodes, CONTROL.size))
    state, control = STATE.view(states), CONTROL.view(controls)
    position, tangent = road.place(profile.s[:nodes], profile.e[:nodes])
    yaw = np.unwrap(np.angle(tangent) + profile.heading_error[:nodes])
    state.x[:], state.y[:] = position.real, position.imag
    state.yaw[:] = start[_YAW] + yaw - yaw[0]
    state.vx[:] = speed
    state.steering[:] = np.arctan(car.wheelbase * road.gear * profile.curvature[:nodes])
    state.yaw_rate[:] = speed * np.tan(state.steering) / car.wheelbase
    state.vy[:] = car.chassis.cg_to_rear_axle * state.yaw_rate
    control.steering[:] = state.last_steering[:] = state.steering
    control.acceleration[:] = state.last_acceleration[:] = np.gradient(speed, car.period)
    states[0] = start
    return Course(states, controls)
