# cython: language_level=3
"""Turns a sweep's ranges into points on the ground plane, and into a `View`. Points are x + iy."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, floats, ints, vectors
from rcoa_planner.perception.cloud import Rays
from rcoa_planner.perception.scan import MAX_BEAMS, Sweep
from rcoa_planner.perception.view import Pose, View
from rcoa_planner.vehicle.car import Car

# Kinds of beam: no information, hit the car itself, hit nothing, hit an obstacle.
_BLANK, _OWN, _MISS, _HIT = range(4)
# A range above this fraction of the maximum means no return. Simulators report the maximum range,
# with noise, in that case.
_AT_REACH = 0.99
_CODES = 0.025  # m; a smaller range is an error code, which some drivers pass on as millimetres
_THICKNESS = 0.15  # a laser's return reaches this many half widths of the car up and down
_BLANK_ANGLE = 0.035  # rad; a gap of dropped beams is bridged up to this angle ...
_BLANK_BEAMS = 4  # ... or up to this many beams, if that is more
# rad; the same for beams that hit nothing, which is how some drivers report a dropped beam
_MISS_ANGLE = 0.018
_MISS_BEAMS = 2  # ... or this many beams, if that is more
_NARROW = 0.2  # m; so is any gap between two returns that are nearer together than this
_FADES = 0.6  # a wider gap counts as free between returns beyond this fraction of the maximum range
_FADE_ANGLE = 1.0  # rad, the widest such gap
_LEAST_NOISE = 0.002  # m, lower limit of the estimated range noise
_USUAL_NOISE = 0.015  # m, its initial value
_MOST_NOISE = 0.1  # m, its upper limit
_NOISE_STEP = 1.01  # factor by which each beam moves the running median
_MEDIAN_BEND = 1.65  # median size of the ranges' second difference, divided by the noise
# noise is estimated only where the range changes by less than this many beam spacings
_SQUARELY = 3.0
_SIGMAS = 3.5
_POSE_UNCERTAINTY = 0.04  # m of position tolerance, for a car of the reference size
_LEAST_UNCERTAINTY = 0.015  # m of tolerance added for a car of any size
_SMOOTHED = 2  # neighbours on each side with which a return is averaged


class Returns:
    """The `count` usable beams of one scan, in order. Each array has one entry per beam.

    A beam ends at `point`, where it has `hit` something between the heights `low` and `high`, or
    has reached its maximum range, `reach`. It is `linked` if at most a short drop-out separates it
    from the beam before it. In a full circle, the last beam comes before the first. A cloud's beam
    may also cross a `step` of height `rise`, which is otherwise 0.
    """

    def __init__(self, car: Car) -> None:
        self._car, self._missing_is_free = car, bool(car.config.inputs.missing_is_free)
        self._kind, self._raw, self._beam = ints(MAX_BEAMS), vectors(MAX_BEAMS), ints(MAX_BEAMS)
        self.point, self.distance = vectors(MAX_BEAMS), floats(MAX_BEAMS)
        self.low, self.high, self.reach = floats(MAX_BEAMS), floats(MAX_BEAMS), floats(MAX_BEAMS)
        self.step, self.rise = vectors(MAX_BEAMS), floats(MAX_BEAMS)
        self.delay, self.count = floats(MAX_BEAMS), 0  # s after the view's time
        self.hit, self.linked, self.sector = ints(MAX_BEAMS), ints(MAX_BEAMS), ints(MAX_BEAMS)

    def read(self, sweep: Sweep, pose: Pose, askew: float, nearest: float) -> View:
        """Fill the arrays from a sweep on the body, and return its view."""
        self._ranges: Floats = sweep.ranges
        self._reaches: Floats = sweep.reaches
        self._beams, self._step = min(len(self._ranges), MAX_BEAMS), float(sweep.step)
        self._nearest, self.spacing = float(sweep.range_min), math.fabs(self._step)
        self._mount, self.hand = complex(sweep.position), math.copysign(1, self._step)
        tolerance = (
            _POSE_UNCERTAINTY * self._car.time_scale + _LEAST_UNCERTAINTY + _SIGMAS * self._noise()
        )
        view = View(sweep, pose, tolerance, askew, nearest)
        self._classify(sweep.first, tolerance)
        self._drop_lone_misses()
        self._place(view, sweep.phases, sweep.rays)
        self._link(view)
        self._smooth(tolerance)
        return view

    def _noise(self) -> float:
        """Estimate the range noise (m) from the roughness of surfaces that face the sensor."""
        median = _MEDIAN_BEND * _USUAL_NOISE
        for beam in range(1, self._beams - 1):
            before, own, after = self._ranges[beam - 1], self._ranges[beam], self._ranges[beam + 1]
            even = 2 * _SQUARELY * self.spacing * own + 2 * median
            if 0 < own < _AT_REACH * self._reaches[beam] and math.fabs(after - before) < even:
                rough = math.fabs(before - 2 * own + after) > median
                median = median * _NOISE_STEP if rough else median / _NOISE_STEP
        return plane.clip(median / _MEDIAN_BEND, _LEAST_NOISE, _MOST_NOISE)

    def _classify(self, first: float, tolerance: float) -> None:
        """Set each beam's kind, and its end in the body's frame."""
        car, direction, step = self._car, plane.turn(first), plane.turn(self._step)
        # Stay inside the safety margin, so that a close obstacle is not mistaken for the car.
        skin = min(tolerance, max(car.margin / 2, _LEAST_UNCERTAINTY))
        body = car.length / 2 + 1j * car.half_width
        for beam in range(self._beams):
            distance, reach, kind = self._ranges[beam], _AT_REACH * self._reaches[beam], _HIT
            if distance >= reach:
                distance, kind = reach, _MISS if reach > 0 else _BLANK
            elif distance < -reach:  # minus infinity: too near to measure
                distance = self._nearest
            elif not distance >= max(self._nearest, _CODES):
                missing = self._missing_is_free and reach > 0 and not distance >= _CODES
                distance, kind = reach, _MISS if missing else _BLANK
            self._raw[beam] = end = self._mount + direction * distance
            if kind == _HIT and plane.beyond(body, end - car.centre) < skin:
                kind = _OWN
            self._kind[beam], direction = kind, direction * step

    def _drop_lone_misses(self) -> None:
        most, misses, last_hit = max(_MISS_ANGLE / (self.spacing + 1e-9), _MISS_BEAMS), 0, -1
        for beam in range(self._beams):
            misses += self._kind[beam] == _MISS
            if self._kind[beam] == _HIT:
                lost = misses <= most or (last_hit >= 0 and self._is_narrow(last_hit, beam))
                for dropped in range(last_hit + 1, beam if lost else 0):
                    self._kind[dropped] = min(self._kind[dropped], _BLANK)
                misses, last_hit = 0, beam

    def _is_narrow(self, one: int, other: int) -> bool:
        """Whether two beams end so near each other that a dark surface may lie between."""
        return plane.magnitude(self._raw[one] - self._raw[other]) < _NARROW

    def _place(self, view: View, phases: Floats, rays: "Rays | None") -> None:
        """Place each beam's end using the car's pose at the time of that beam (deskewing)."""
        count, pose, thickness = 0, view.pose, _THICKNESS * self._car.half_width
        for beam in range(self._beams):
            if self._kind[beam] >= _MISS:
                point = pose.place(self._raw[beam], phases[beam])
                self.point[count], self.sector[count] = point, view.sector(point)
                self.distance[count] = plane.magnitude(point - view.origin)
                self.hit[count], self.reach[count] = self._kind[beam] == _HIT, self._reaches[beam]
                self.low[count], self.high[count] = view.z - thickness, view.z + thickness
                self.delay[count], self.rise[count] = pose.lasts * (phases[beam] - 0.5), 0.0
                if rays is not None:
                    self.low[count], self.high[count] = rays.low[beam], rays.high[beam]
                    step = plane.unit(self._raw[beam] - self._mount) * rays.step[beam]
                    self.step[count] = pose.place(self._mount + step, phases[beam])
                    self.rise[count] = rays.rise[beam] if rays.step[beam] > 0 else 0.0
                self._beam[count], count = beam, count + 1
        self.count = count

    def _link(self, view: View) -> None:
        dropped = max(_BLANK_ANGLE, (_BLANK_BEAMS + 1.5) * self.spacing)
        is_round = self._beams * self.spacing > 2 * math.pi - dropped
        for index in range(self.count):
            before = self.before(index)
            beam, earlier = self._beam[index], self._beam[before]
            angle = (beam - earlier) * self.spacing + (0.0 if index else 2 * math.pi)
            distance = min(self.distance[index], self.distance[before])
            self.linked[index] = angle < dropped and (index > 0 or angle < 2 * _BLANK_ANGLE)
            self.linked[index] |= index > 0 and self._is_narrow(earlier, beam)
            is_open = angle < math.pi and (index > 0 or is_round)
            for blank in range(earlier + 1, beam + (0 if index else self._beams)):
                is_open = is_open and self._kind[blank % self._beams] != _OWN
            fades = is_open and angle < _FADE_ANGLE and distance > _FADES * self.reach[index] > 0
            if self.linked[index] or (fades and self.hit[index] and self.hit[before]):
                hit = self.hit[index] > 0 and self.hit[before] > 0
                view.open(self.sector[before], self.sector[index], distance, hit)
            elif is_open:
                view.fail(self.sector[before], self.sector[index])

    def foot(self, index: int) -> float:
        """Return the lowest height (m) of a return, if it is from something on the ground."""
        return min(self.low[index], self._car.max_step)

    def before(self, index: int) -> int:
        """Return the index before `index`, wrapping round from the first to the last."""
        return index - 1 if index else self.count - 1

    def _smooth(self, tolerance: float) -> None:
        """Average neighbouring returns, so that noise does not make walls thicker."""
        for index in range(self.count):
            self._raw[index] = self.point[index]
        for index in range(self.count):
            total, count = self._raw[index], 1
            for side in range(1, min(_SMOOTHED, index, self.count - 1 - index) + 1):
                one, other = self._raw[index - side], self._raw[index + side]
                apart = max(
                    plane.squared(one - self._raw[index]), plane.squared(other - self._raw[index])
                )
                if apart < tolerance * tolerance:
                    total, count = total + one + other, count + 2
            self.point[index] = total * (1.0 / count)
