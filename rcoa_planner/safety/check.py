# cython: language_level=3
"""Judges a plan without trusting the solver that made it."""

import math

import numpy as np

from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Vectors, floats, vectors
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.road.distance_field import DistanceField, fine_discs
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.safety.physics import Physics
from rcoa_planner.safety.sweep import Sweep
from rcoa_planner.safety.verdict import CONTACT_HARM, USABLE_BRAKING, Fault, Standard, Verdict
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Model

_SPEED_HARM = 10.0  # harm per m/s of driving into the grid, for a car of the reference size
_OUTSIDE_HARM, _EXCESS_HARM = 2.0, 20.0  # harm of leaving the corridor: fixed, and per half width
# How far the body may leave the corridor, in half widths. The second value applies if the body is
# outside already.
_GRAZING, _TURNING_BACK = 0.01, 0.3
_RESERVE_HARM = 1.0  # harm of using all of `Standard.reserve`
_SPARE_SHARE = 0.25  # in a narrow corridor, it is at most this fraction of the spare width
_STOPPED = 0.1  # (m/s)^2; that stop ends within the plan if the squared speed left is below this


class Checker:
    """Checks the whole body against obstacles, the grid and the corridor, also between nodes."""

    def __init__(self, car: Car, model: Model, standard: Standard) -> None:
        self._car, self._physics = car, Physics(car, model, standard.grip)
        self._discs, self._sweep = (
            fine_discs(car),
            Sweep(car, standard.points[1], standard.half_size),
        )
        self._reserve, self._stops_beyond = float(standard.reserve), bool(standard.stops_beyond)
        self._outline: Vectors = standard.points.repeat(2) + standard.half_size.imag * np.tile(
            [1j, -1j], 3
        )
        # Poses with their speeds: a trajectory's nodes and one halfway along each interval.
        self._poses = 2 * car.steps + 1
        self._position, self._heading = vectors(self._poses), vectors(self._poses)
        self._speed, self._at = floats(self._poses), vectors(self._poses)

    def check(self, scene: Scene, trajectory: StateTrajectory) -> Verdict:
        """Return the verdict on `trajectory`.

        A stop from the next node must also be safe where it runs past the end of the trajectory. There
        the car is assumed to keep its lateral offset.
        """
        if not trajectory.is_finite:
            return Verdict(Fault.NOT_FINITE, math.inf)
        self._refine(trajectory)
        fault, harm, clearance, track = self._sweep.judge(scene.forecasts)
        if scene.field is not None:
            grid = self._grid(scene.field, self._poses)
            fault = grid.fault if fault is Fault.NONE else fault
            harm, clearance = harm + grid.harm, min(clearance, grid.clearance)
        excess, local = 0.0, scene.local_route
        if local.recovers:
            excess = self._corridor(local.lanes.frenet, float(local.on_route.s), 0.0, 0.0)
        own = self._corridor(scene.road, scene.s, scene.speed, scene.heading_error)
        excess = max(excess, own) / self._car.half_width
        if excess > 0:
            harm += min(_OUTSIDE_HARM + _EXCESS_HARM * excess, CONTACT_HARM / 2)
            fault = Fault.CORRIDOR if fault is Fault.NONE else fault
        elif self._used > 0:
            harm += _RESERVE_HARM * min(self._used, 1.0)
            fault = Fault.EDGE if fault is Fault.NONE else fault
        unfit = self._physics.judge(trajectory, scene.estimate, scene.road.gear)
        if fault is Fault.NONE or unfit.fault in (Fault.ACTUATORS, Fault.MODEL):
            fault = unfit.fault
        if fault is Fault.NONE and self._stops_beyond:
            beyond = self._beyond(scene, trajectory)
            if beyond.harm > CONTACT_HARM:
                return Verdict(Fault.BEYOND, beyond.harm / 2, clearance, beyond.track)
        return Verdict(fault, harm + unfit.harm, clearance, track)

    def _refine(self, trajectory: StateTrajectory) -> None:
        for pose in range(self._poses):
            early, late = pose // 2, (pose + 1) // 2
            self._position[pose] = (trajectory.position[early] + trajectory.position[late]) * 0.5
            self._heading[pose] = plane.unit(trajectory.heading[early] + trajectory.heading[late])
            self._speed[pose] = math.fabs(trajectory.speed(early) + trajectory.speed(late)) / 2
        for node in range(trajectory.nodes):
            self._sweep.pose(
                node, node * self._car.period, trajectory.position[node], trajectory.heading[node]
            )

    def _grid(self, field: DistanceField, poses: int) -> Verdict:
        """Check the first `poses` poses against the grid.

        The discs reach a little beyond the body, and that serves as the minimum margin.
        """
        least = field.clearance(self._discs, self._position[0], self._heading[0])
        beyond = self._discs.overreach
        needed = self._car.needed(beyond, least + beyond) - beyond
        for pose in range(1, poses):
            least = field.capped(self._discs, self._position[pose], self._heading[pose], least)
            if least < needed:
                harm = CONTACT_HARM + _SPEED_HARM * self._speed[pose] / self._car.time_scale
                return Verdict(Fault.GRID, harm, 0.0)
        return Verdict(Fault.NONE, 0.0, max(least, 0.0))

    def _corridor(self, road: Frenet, s: float, speed: float, heading_error: float) -> float:
        """Return how far (m) the body leaves the corridor, beyond what is allowed.

        A car that starts outside is also allowed the room that it needs to turn back. This also
        sets `_used`, the largest fraction of the reserve from the edges that the body uses.
        """
        car, most, self._used = self._car, -1e300, 0.0
        allowed = _GRAZING * car.half_width
        brisk = plane.clip(speed / car.creep_speed - 1, 0.0, 1.0)
        reserve = self._reserve * car.margin * brisk
        for pose in range(self._poses):
            s += plane.magnitude(self._position[pose] - self._position[max(pose - 1, 0)])
            self._at[pose] = road.project(self._position[pose], s)
            s = self._at[pose].real
            for index in range(len(self._outline)):
                corner = self._outline[index]
                point = self._position[pose] + self._heading[pose] * corner
                at = road.project(point, s + road.gear * corner.real)
                outside = road.outside(at.real, at.imag)
                spare = road.edge(at.real, 1) + road.edge(at.real, -1) - 2 * car.half_width
                most = max(most, outside)
                if pose == 0:  # a car that is inside the reserve already may work its way out
                    reserve = car.needed(reserve, -outside)
                needed = min(reserve, _SPARE_SHARE * spare)
                if needed > 0:
                    self._used = max(self._used, 1 + outside / needed)
            if pose == 0 and most > 0:
                swing = 2 * speed * speed / car.most_lateral(speed)
                swing = max(car.turning_radius + car.length, swing)
                swing *= 1 - math.cos(heading_error)
                allowed = most + swing + _TURNING_BACK * car.half_width
        return most - allowed

    def _beyond(self, scene: Scene, trajectory: StateTrajectory) -> Verdict:
        """Check the part of a stop from the next node that lies past the end of the trajectory."""
        car, road, speed = self._car, scene.road, math.fabs(trajectory.speed(1))
        hardest, late = USABLE_BRAKING * scene.braking, scene.lateness(trajectory.states[1])
        room = trajectory.travel[car.steps] - trajectory.travel[1]
        left = speed * speed - 2 * hardest * (room - speed * late)
        if left <= _STOPPED:
            return Verdict(Fault.NONE)
        entry, end = math.sqrt(left), self._at[self._poses - 1]
        for node in range(trajectory.nodes):
            time = node * entry / (hardest * car.steps)
            s, e = end.real + time * (entry - hardest * time / 2), end.imag
            heading, began = road.direction(s) * (1.0 * road.gear), (speed - entry) / hardest + late
            self._sweep.pose(node, car.period + began + time, road.point(s, e), heading)
            inside = min(
                max(e, car.half_width - road.room(s, -1)), road.room(s, 1) - car.half_width
            )
            self._position[node], self._heading[node] = road.point(s, inside), heading
            self._speed[node] = entry - hardest * time
        if scene.field is not None:
            grid = self._grid(scene.field, trajectory.nodes)
            if grid.harm:
                return grid
        return self._sweep.judge(scene.forecasts)
