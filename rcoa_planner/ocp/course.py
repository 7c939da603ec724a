"""A trajectory of the model, with its place on the road: a guess, or a solution."""

from __future__ import annotations

import numpy as np

from rcoa_planner.avoidance.pacing import Profile
from rcoa_planner.plan import Trajectory
from rcoa_planner.scene.road import Place, Road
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


def along_road(start: np.ndarray, place: Place, profile: Profile, road: Road, car: Car) -> Course:
    """A first guess from the global path: the profile, driven parallel to the road."""
    nodes = car.steps + 1
    s, speed = profile.s[:nodes], road.gear * profile.speed[:nodes]
    states, controls = np.zeros((nodes, STATE.size)), np.zeros((nodes, CONTROL.size))
    state, control = STATE.view(states), CONTROL.view(controls)
    # Any heading error is taken back over the distance that a calm turn needs.
    run = (
        max(car.turning_radius, place.speed**2 / car.max_lateral) * abs(place.heading_error) * 2
        + 1e-6
    )
    left = np.maximum(1 - (s - s[0]) / run, 0)
    e = place.e + np.sin(place.heading_error) * run * (1 - left**2) / 2
    position, tangent = road.place(s, e)
    turned = np.unwrap(np.angle(tangent / tangent[0]))
    index = road.index(s)
    curvature = road.gear * (
        road.curvature[index] / road.stretch(index, e) - place.heading_error / run * (left > 0)
    )
    most = car.config.vehicle.max_steering_angle
    state.x[:], state.y[:] = position.real, position.imag
    state.yaw[:] = start[_YAW] + turned - place.heading_error * (1 - left)
    state.vx[:] = speed
    state.steering[:] = np.clip(np.arctan(car.wheelbase * curvature), -most, most)
    state.yaw_rate[:] = speed * np.tan(state.steering) / car.wheelbase
    state.vy[:] = car.chassis.cg_to_rear_axle * state.yaw_rate
    control.steering[:] = state.last_steering[:] = state.steering
    control.acceleration[:] = state.last_acceleration[:] = np.gradient(speed, car.period)
    states[0] = start
    return Course(states, controls)
