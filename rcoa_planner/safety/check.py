"""Judges a plan without trusting the solver that made it."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.ocp.course import Course
from rcoa_planner.ocp.situation import Situation
from rcoa_planner.safety.geometry import Sweep, gap_function
from rcoa_planner.safety.physics import USE, limit_values, use_function
from rcoa_planner.scene.grid import covering_discs
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.solvers.cache import compiled
from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.predictor import Predictor

LEAST_MARGIN = 0.2  # the share of the margin that a plan must keep
CONTACT_HARM = 100.0  # of being hit, which is worse than any other fault; driving into costs more
_LIGHT, _HEAVY_HARM = 0.25, 0.1  # being hit by more than this share of the car's area adds so much
_STEERING_GRIP = 0.7  # the share of the sideways grip that is left under braking


class Fault(enum.Enum):
    """What is wrong with a plan, in words that finish "the plan ..."."""

    NONE = "is sound"
    NOT_FINITE = "holds values that are not finite"
    ACTUATORS = "asks too much of the actuators"
    MODEL = "does not follow from its own commands"
    GRIP = "needs more grip than there is"
    OBSTACLE = "comes too close to"
    GRID = "touches an occupied cell of the grid"
    CORRIDOR = "leaves the corridor"
    BEYOND = "could not stop in time for"


class Verdict(NamedTuple):
    """The first fault found. `harm` ranks plans that all have one."""

    fault: Fault
    harm: float = 0.0
    clearance: float = math.inf
    track: int = -1  # the obstacle at fault


class Checker:
    """The whole body against every obstacle and the corridor, between nodes too."""

    def __init__(self, car: Car, predictor: Predictor) -> None:
        self._car = car
        self._step = Kernel(predictor.function, car.steps, shared=(2,))
        self._times = car.period * np.arange(car.steps + 1)
        self._half_size = complex(car.length / 2, car.half_width)
        self._outline = np.concatenate(
            [car.body_points + side * 1j * car.half_width for side in (1, -1)]
        )
        self._discs, self._disc_radius = covering_discs(
            car, math.ceil(1.7 * car.length / car.half_width), 3
        )
        self._centre, self._is_point = car.centre, car.config.avoidance.as_published
        if self._is_point:
            self._centre = car.chassis.base_link_to_cg
            self._half_size, self._outline = 0j, np.array([self._centre])
        gaps, use = compiled([gap_function(), use_function()])
        self._sweep = Sweep(gaps, car.steps, self._half_size)
        self._use = Kernel(use, car.steps, shared=(5,))
        self._limits = {gear: limit_values(car, gear) for gear in (1, -1)}

    def check(self, now: Situation, course: Course, manoeuvre: Manoeuvre | None = None) -> Verdict:
        """`manoeuvre` says along which line the car would go on after the horizon."""
        if not math.isfinite(course.states.sum() + course.controls.sum()):
            return Verdict(Fault.NOT_FINITE, math.inf)
        verdict = self._obstacles(now, course.position, course.heading, self._times)
        harm, fault = verdict.harm, verdict.fault
        fine = course.refined()
        if now.field is not None:
            grid = self._grid(now, fine.position, fine.heading, np.abs(fine.vx))
            fault = grid.fault if fault is Fault.NONE else fault
            harm = harm + grid.harm
            verdict = verdict._replace(clearance=min(verdict.clearance, grid.clearance))
        excess = self._corridor(now, fine)
        if excess > 0:
            harm += min(2 + 20 * excess / self._car.half_width, CONTACT_HARM / 2)
            fault = Fault.CORRIDOR if fault is Fault.NONE else fault
        unfit, how_far = self._physics(now, course)
        if unfit is not Fault.NONE:
            # What a plan promises is worth little if the car cannot drive it.
            harm += min(how_far**2, 3 * CONTACT_HARM)
            fault = unfit if fault is Fault.NONE or unfit is not Fault.GRIP else fault
        if fault is Fault.NONE and not self._is_point:
            beyond = self._beyond(now, course, manoeuvre)
            if beyond is not None and beyond.harm > CONTACT_HARM:
                return Verdict(Fault.BEYOND, beyond.harm / 2, verdict.clearance, beyond.track)
        return Verdict(fault, harm, verdict.clearance, verdict.track)

    def _physics(self, now: Situation, course: Course) -> tuple[Fault, float]:
        """Limits of the actuators, the model and the tyres; and how many times over the limit."""
        before, controls = course.states[:-1], course.controls[:-1]
        after, _ = self._step(before, controls, now.model)
        (use,) = self._use(
            before, course.states[1:], after, controls, self._limits[now.road.gear], now.model
        )
        actuators, miss, grip, _, sliding = use.max(axis=0).tolist()
        if actuators > 1:
            return Fault.ACTUATORS, 3 * actuators
        miss += 1e3 * np.abs(before[0] - now.start).max()
        if not miss <= 1:
            return Fault.MODEL, miss if math.isfinite(miss) else math.inf
        # A tyre that slides gives no more force, so a spin shows in the sideslip at the rear axle.
        grip = max(
            grip, sliding / max(self._car.rear_sliding, 1.2 * use[0, USE.index("sliding_before")])
        )
        return (Fault.GRIP, 3 * grip) if grip > 1 + 0.3 * self._is_point else (Fault.NONE, 0.0)

    def _obstacles(
        self, now: Situation, position: np.ndarray, heading: np.ndarray, times: np.ndarray
    ) -> Verdict:
        car = self._car
        centre = position + self._centre * heading
        steps = np.abs(centre[1:] - centre[:-1])
        others = now.forecast.footprints(
            centre, times, abs(self._half_size) + 2 * car.margin + steps.max()
        )
        if not others.track.size:
            return Verdict(Fault.NONE)
        gaps, swept = self._sweep.gaps(
            centre, heading, others.position, others.heading, others.half_size
        )
        least = swept.min(axis=1)
        needed = LEAST_MARGIN * car.margin
        if least.min() >= needed:
            return Verdict(Fault.NONE, 0.0, float(least.min()))
        # A car that is inside the margin already may work its way out.
        needed = (
            np.minimum(needed, np.minimum(gaps[:, 0] / 2, gaps[:, 0] - 1e-3))
            if times[0] == 0
            else needed
        )
        if (least >= needed).all():
            return Verdict(Fault.NONE, 0.0, float(least.min()))
        touching = (swept < 0) & (least < needed)[:, None]
        if not touching.any():
            worst = (least - needed).argmin()
            return Verdict(
                Fault.OBSTACLE,
                2 - least[worst] / (LEAST_MARGIN * car.margin),
                float(least.min()),
                others.track[worst],
            )
        # The car drives into what it moves toward, and into whatever stands. The rest runs into it.
        apart = others.position - centre
        toward = (apart[:, :-1] * (centre[1:] - centre[:-1]).conj()).real > 0
        standing = ~now.forecast.tracks.moving[others.track, None]
        own = steps / (times[1:] - times[:-1])
        driving = touching & (toward | standing) & (own > car.still_speed)
        if not driving.any():
            first = touching[:, touching.any(axis=0).argmax()].argmax()
            size = others.half_size[first]
            heavy = 2 * size.real * size.imag > _LIGHT * car.length * car.half_width
            harm = CONTACT_HARM + _HEAVY_HARM * heavy
            return Verdict(Fault.OBSTACLE, harm, float(least.min()), others.track[first])
        interval = driving.any(axis=0).argmax()
        worst = driving[:, interval].argmax()
        speed = abs(apart[worst, interval + 1] - apart[worst, interval]) / (
            times[interval + 1] - times[interval]
        )
        squarely = min(0.2 - least[worst] / car.half_width, 1)
        harm = CONTACT_HARM + 10 * (squarely * speed + own[interval]) / car.pace
        return Verdict(Fault.OBSTACLE, harm, float(least.min()), others.track[worst])

    def _grid(
        self, now: Situation, position: np.ndarray, heading: np.ndarray, speed: np.ndarray
    ) -> Verdict:
        """The discs reach a little beyond the body, which stands in for the least margin."""
        assert now.field is not None
        gaps = (
            now.field.distance(position + heading * self._discs[:, None]).min(axis=0)
            - self._disc_radius
        )
        touching = gaps < min(0, gaps[0] - 0.1 * self._car.margin)
        if not touching.any():
            return Verdict(Fault.NONE, 0.0, max(float(gaps.min()), 0.0))
        return Verdict(
            Fault.GRID, CONTACT_HARM + 10 * speed[touching.argmax()] / self._car.pace, 0.0
        )

    def _corridor(self, now: Situation, course: Course) -> float:
        """How far (m) the body goes outside; if it is outside already, beyond what turning back takes."""
        car, road = self._car, now.road
        at = now.project(course, self._outline)
        excess = np.maximum(at.e - road.left[at.sample], -at.e - road.right[at.sample]).max(axis=1)
        allowed = 0.01 * car.half_width
        if excess[0] > 0:
            radius = max(car.turning_radius + car.length, 2 * now.place.speed**2 / car.max_lateral)
            allowed = (
                excess[0] + radius * (1 - math.cos(now.place.heading_error)) + 0.3 * car.half_width
            )
        return float(excess.max() - allowed)

    def _beyond(
        self, now: Situation, course: Course, manoeuvre: Manoeuvre | None
    ) -> Verdict | None:
        """Brake from the next node on. If that runs past the plan's end, judge the rest of it."""
        car, road = self._car, now.road
        speed = abs(course.vx[1])
        hardest = 0.9 * car.max_deceleration[road.gear]
        planned = np.abs(course.position[2:] - course.position[1:-1]).sum()
        if speed**2 <= 2 * hardest * planned + 0.1:
            return None
        entry = math.sqrt(speed**2 - 2 * hardest * planned)
        elapsed = np.linspace(0, entry / hardest, car.steps + 1)
        end = now.project(course, np.zeros(1))
        s = end.s[-1, 0] + entry * elapsed - hardest * elapsed**2 / 2
        e = np.full(len(s), end.e[-1, 0])
        times = car.period + (speed - entry) / hardest + elapsed
        if manoeuvre is not None and manoeuvre.passes is not None:
            # Steer along the search's line, within the grip that braking leaves.
            drifted = e + (end.e[-1, 0] - end.e[-2, 0]) / car.period * elapsed
            reach = _STEERING_GRIP * car.max_lateral * elapsed**2 / 2
            wanted = np.interp(s, manoeuvre.profile.s, manoeuvre.profile.e)
            e = np.clip(wanted, np.minimum(e, drifted) - reach, np.maximum(e, drifted) + reach)
        if now.field is not None:
            index = road.index(s)
            inside = np.minimum(
                np.maximum(e, car.half_width - road.room_right[index]),
                road.room_left[index] - car.half_width,
            )
            position, tangent = road.place(s, inside)
            grid = self._grid(now, position, road.gear * tangent, entry - hardest * elapsed)
            if grid.harm:
                return grid
        position, tangent = road.place(s, e)
        return self._obstacles(now, position, road.gear * tangent, times)
