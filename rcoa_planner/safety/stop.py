"""Braking with the steering under control, by a law that needs no solver."""

from __future__ import annotations

import cmath
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from rcoa_planner.ocp.course import Course
from rcoa_planner.plan import Command
from rcoa_planner.safety.limiter import limited_acceleration, limited_command, limited_steering
from rcoa_planner.scene.road import Place, Road
from rcoa_planner.scene.smoothing import arc_length
from rcoa_planner.vehicle.actuated import CONTROL, STATE
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.predictor import Predictor

Guide = Callable[[float], complex]  # the point to aim at, so many metres on


def guide_along(road: Road, place: Place, car: Car, course: Course | None = None) -> Guide:
    """A line along the road: at the offsets that `course` had, else at the present one."""
    s = place.s + np.linspace(0, 3 * car.length + 2 * abs(place.speed) * car.period * car.steps, 40)
    e = np.full(len(s), place.e)
    if course is not None:
        behind = abs(course.position[0] - place.position)
        at = road.project(course.position, place.s - behind + arc_length(course.position), 3)
        e = np.interp(s, np.maximum.accumulate(at.s), at.e)
    points = road.place(s, e)[0]
    along = arc_length(points)
    return lambda distance: complex(np.interp(distance, along, points))


def fading_brake(speed: float, deceleration: float, car: Car) -> float:
    """A signed acceleration that stops the car, and fades so as not to push it the other way."""
    fade = max(1.5 * car.period, 0.5 * deceleration / car.max_jerk)
    return -math.copysign(min(deceleration, abs(speed) / fade), speed)


def stop_course(start: np.ndarray, guide: Guide | None, predictor: Predictor, car: Car) -> Course:
    """Brake as hard as the bend allows, steering along `guide`; with none, the wheel is held."""
    states = np.empty((car.steps + 1, STATE.size))
    controls = np.empty((car.steps + 1, CONTROL.size))
    state, travelled = start, 0.0
    for node in range(car.steps + 1):
        states[node] = state
        x, y, yaw, speed, _, yaw_rate, _, steering, rate, acceleration = state.tolist()
        gear = -1 if speed < 0 else 1
        wanted = steering
        lateral = abs(speed * yaw_rate)
        if guide is not None and abs(speed) > car.still_speed:
            # Pure pursuit, and countersteer against any yaw that it did not ask for.
            ahead = 1.5 * car.wheelbase + 0.7 * car.pace * abs(speed)
            target = (guide(travelled + ahead) - complex(x, y)) * cmath.rect(1, -yaw)
            most = car.max_lateral / speed**2
            curvature = min(max(2 * target.imag / max(abs(target) ** 2, 1e-6), -most), most)
            excess = (yaw_rate - curvature * speed) * speed / (speed**2 + (5 * car.pace) ** 2)
            wanted = math.atan(car.wheelbase * (curvature - 0.7 * excess))
            lateral = max(lateral, abs(curvature) * speed**2)
        braking = fading_brake(speed, car.braking_in_bend(lateral, gear), car)
        controls[node] = control = (
            limited_steering(wanted, steering, rate, car),
            limited_acceleration(braking, acceleration, gear, car),
        )
        state = predictor.step(state, *control, gear)[0]
        travelled += abs(speed) * car.period
    return Course(states, controls)


class Brakes:
    """The commands for stopping and for standing."""

    def __init__(self, car: Car, predictor: Predictor) -> None:
        self._car, self._predictor = car, predictor

    def hold(self, start: np.ndarray) -> Command:
        """Stand, with the wheel where it is."""
        car, speed = self._car, float(STATE.view(start).vx)
        steering = self._predictor.last_command.steering_angle
        braking = fading_brake(speed, car.comfort_deceleration, car)
        return limited_command(
            steering, braking, -1 if speed < 0 else 1, start, self._predictor, car, stay=True
        )

    def along(self, course: Course, blind: bool, last: bool) -> Command:
        """The first command of a `stop_course`.

        The brakes stay on if the car is `blind`, since only the model says that it has stopped;
        and if this is the `last` command, since there will be no other to raise them further.
        """
        car, predictor, start = self._car, self._predictor, course.states[0]
        gear = predictor.gear if abs(course.vx[0]) < car.still_speed else int(np.sign(course.vx[0]))
        steering, acceleration = course.controls[0].tolist()
        if blind or last:
            acceleration = -gear * max(
                -gear * acceleration,
                0.0 if abs(course.vx[0]) > 5 * car.pace else car.comfort_deceleration,
            )
        command = limited_command(steering, acceleration, gear, start, predictor, car, stay=last)
        if not last:
            return command
        braking = -gear * 0.8 * car.braking_in_bend(course.vx[0] * course.yaw_rate[0], gear)
        front, rear = predictor.step(start, command.steering_angle, braking, gear)[1].tolist()
        return dataclasses.replace(
            command, acceleration=braking, slip_ratio_front=front, slip_ratio_rear=rear
        )
