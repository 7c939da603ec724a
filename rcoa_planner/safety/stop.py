# cython: language_level=3
"""Braking with the steering under control, by a law that needs no solver."""

import dataclasses
import math

from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, float_table, vectors
from rcoa_planner.plan import Command
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.safety.limiter import Limiter
from rcoa_planner.vehicle.actuated import (
    ACCELERATION,
    CONTROLS,
    LAST_ACCELERATION,
    LAST_STEERING,
    PUSH,
    STATES,
    STEER,
    VX,
    YAW,
    YAW_RATE,
    X,
    Y,
)
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import ActuatorEstimate, Estimate, Model

# Speeds and times are those of a car of the reference size.
_AIM_WHEELBASES = 1.5  # pure pursuit look-ahead distance, in wheelbases ...
_AIM_TIME = 0.7  # ... plus the travel in this many s
_COUNTERSTEER = 0.7  # countersteer gain on the excess yaw rate
_SPIN_SPEED = 5.0  # m/s; countersteer fades out below this speed
_FADE = 1.5  # minimum time over which the brakes are released, in planning periods
# fraction of the maximum braking used in a final command, which none will correct
_LAST_BRAKING = 0.8


class Brakes:
    """The trajectories and commands for stopping and for standing."""

    def __init__(self, car: Car, model: Model, limiter: Limiter) -> None:
        self._car, self._model, self._limiter = car, model, limiter
        self._line, self._count = vectors(car.steps + 1), 0  # the line to steer along, as s + ie

    def _fading(
        self, state: Floats, actuators: ActuatorEstimate, deceleration: float, gear: int
    ) -> float:
        """Return a signed acceleration (m/s^2) that stops a car that moves in `gear`.

        It fades out near rest, so that it does not push the car the other way.
        """
        fade = max(_FADE * self._car.period, deceleration / (2 * self._car.max_jerk))
        coming = gear * (state[VX] + actuators.lag * (state[PUSH] + actuators.disturbance))
        # On a descent the brakes hold against the slope too.
        return -gear * min(
            deceleration, max(coming, 0.0) / fade + max(gear * actuators.disturbance, 0.0)
        )

    def _limited(self, wanted: float, last: float, actuators: ActuatorEstimate, gear: int) -> float:
        """Return the acceleration (m/s^2) nearest to `wanted` that a trajectory may have after `last`.

        The limits apply both to the command that achieves it, and to the trajectory itself.
        """
        limiter = self._limiter
        asked = limiter.acceleration(
            actuators.asked(wanted, gear), actuators.asked(last, gear), gear
        )
        return limiter.acceleration(actuators.achieved(asked, gear), last, gear)

    def _set_line(self, local: LocalRoute, before: "StateTrajectory | None") -> None:
        self._road: Frenet = local.road.frenet
        self._line[0], self._count = complex(local.place.s, local.place.e), 1
        self._s = s = float(local.place.s)
        if before is not None:
            s -= plane.magnitude(before.position[0] - complex(local.place.position))
            self._count = before.nodes
            for node in range(before.nodes):
                self._line[node] = self._road.project(
                    before.position[node], s + before.travel[node]
                )

    def _aim(self, distance: float) -> complex:
        """Return the point (x + iy) on the line that is `distance` metres ahead of the start."""
        s = self._s + distance / self._road.stretch(self._s, self._line[0].imag)
        e = self._line[self._count - 1].imag
        for node in range(self._count):
            early, late = self._line[max(node - 1, 0)], self._line[node]
            if late.real > s:
                share = (s - early.real) / max(late.real - early.real, 1e-9)
                e = early.imag + max(share, 0.0) * (late.imag - early.imag)
                break
        return self._road.point(s, e)

    def trajectory(
        self,
        start: Estimate,
        local: "LocalRoute | None",
        before: "StateTrajectory | None",
        hardest: float,
    ) -> StateTrajectory:
        """Return a trajectory that brakes as hard as the bend and `hardest` (m/s^2) allow.

        It steers along `local`, at the lateral offsets of the trajectory `before`, or else at its
        present offset. Without a `local`, the steering angle is held.
        """
        car, model, now, travelled = self._car, self._model, self._model.state, 0.0
        actuators = start.actuators
        states, controls = float_table(car.steps + 1, STATES), float_table(car.steps + 1, CONTROLS)
        if local is not None:
            self._set_line(local, before)
        model.load(start.state, actuators)
        for node in range(car.steps + 1):
            for entry in range(STATES):
                states[node, entry] = now[entry]
            speed, gear, wanted = now[VX], -1 if now[VX] < 0 else 1, now[LAST_STEERING]
            lateral, squared = math.fabs(speed * now[YAW_RATE]), speed * speed
            if local is not None and math.fabs(speed) > car.still_speed:
                # Pure pursuit, and countersteer against any yaw that it did not ask for.
                ahead = _AIM_WHEELBASES * car.wheelbase + _AIM_TIME * car.time_scale * math.fabs(
                    speed
                )
                target = self._aim(travelled + ahead) - (now[X] + 1j * now[Y])
                target = target * plane.turn(-now[YAW])
                curvature = 2 * target.imag / max(plane.squared(target), 1e-6)
                most = car.most_lateral(speed) / squared
                curvature = plane.clip(curvature, -most, most)
                excess = (now[YAW_RATE] - curvature * speed) * speed
                excess /= squared + _SPIN_SPEED * _SPIN_SPEED * car.scale
                wanted = math.atan(car.wheelbase * (curvature - _COUNTERSTEER * excess))
                wanted = actuators.command(wanted)
                lateral = max(lateral, math.fabs(curvature) * squared)
            braking = self._fading(
                now, actuators, min(car.braking_in_bend(lateral, gear), hardest), gear
            )
            braking = self._limited(braking, now[LAST_ACCELERATION], actuators, gear)
            wanted = self._limiter.steering(wanted, now, math.fabs(speed), actuators.bias)
            controls[node, STEER], controls[node, ACCELERATION] = wanted, braking
            model.advance(wanted, braking, gear, car.period)
            travelled += math.fabs(speed) * car.period
        return StateTrajectory(states, controls)

    def hold(self, start: Estimate, steering: float) -> Command:
        """Return a command that keeps the car at rest and steers toward `steering` (rad)."""
        most = self._car.comfort_deceleration + math.fabs(start.actuators.disturbance)
        gear = start.gear if start.speed == 0 else -1 if start.speed < 0 else 1
        braking = self._fading(start.state, start.actuators, most, gear)
        return self._limiter.command(start, steering, braking, gear, True)

    def along(
        self, start: Estimate, trajectory: StateTrajectory, blind: bool, last: bool
    ) -> Command:
        """Return the first command of the braking `trajectory`.

        If the car is `blind`, the brakes stay on, because only the model says that it has stopped.
        They also stay on in the `last` command, because no later command can brake harder.
        """
        car, speed = self._car, math.fabs(start.speed)
        gear = start.gear if speed < car.still_speed else -1 if start.speed < 0 else 1
        braking = -gear * trajectory.controls[0, ACCELERATION]
        if blind or last:
            braking = max(
                braking, 0.0 if speed > _SPIN_SPEED * car.time_scale else car.comfort_deceleration
            )
        steering = float(trajectory.controls[0, STEER])
        command = self._limiter.command(start, steering, float(-gear * braking), gear, last)
        if not last:
            return command
        braking = _LAST_BRAKING * car.braking_in_bend(speed * start.state[YAW_RATE], gear)
        self._limiter.set_ratios(start, command.steering_angle, -gear * braking, gear)
        front, rear = map(float, self._model.ratios)
        return dataclasses.replace(
            command, acceleration=-gear * braking, slip_ratio_front=front, slip_ratio_rear=rear
        )
