# cython: language_level=3
"""Turns a sweep's ranges into points on the ground plane, and into a `View`. Points are x + iy."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, floats, ints, vectors
from rcoa_planner.perception.view import View
from rcoa_planner.scene.scan import MAX_BEAMS, Beams
from rcoa_planner.vehicle.car import Car

# Kinds of beam: no information, hit the car itself, hit nothing, hit an obstacle.
_BLANK, _OWN, _MISS, _HIT = range(4)
# A range above this fraction of the maximum means no return. Simulators report the maximum range,
# with noise, in that case.
_AT_REACH = 0.99
_BLANK_ANGLE = 0.035  # rad; a gap of dropped beams is bridged up to this angle ...
_BLANK_BEAMS = 4  # ... or up to this many beams, if that is more
# rad; the same for beams that hit nothing, which is how some drivers report a dropped beam
_MISS_ANGLE = 0.018
_MISS_BEAMS = 2  # ... or this many beams, if that is more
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
_POSE_DOUBT = 0.04  # m of position tolerance, for a car of the reference size
_LEAST_DOUBT = 0.015  # m of tolerance added for a car of any size
_SMOOTHED = 2  # neighbours on each side with which a return is averaged


class Motion:
    """The pose and velocity of base_link. `velocity` is in the same frame as `position`."""

    def __init__(self, position: complex, yaw: float, velocity: complex, yaw_rate: float) -> None:
        self.position, self.yaw, self.velocity, self.yaw_rate = position, yaw, velocity, yaw_rate
        self.heading = plane.turn(yaw)

    def after(self, duration: float) -> "Motion":
        """Return the motion `duration` seconds later, at constant speed and yaw rate."""
        half = plane.turn(self.yaw_rate * duration / 2)
        position = self.position + self.velocity * half * duration
        yaw = self.yaw + self.yaw_rate * duration
        return Motion(position, yaw, self.velocity * half * half, self.yaw_rate)


class Returns:
    """The `count` usable beams of one scan, in order. Each array has one entry per beam.

    A beam ends at `point`, where it has `hit` something or has reached its maximum range, `reach`.
    It is `linked` if at most a short drop-out separates it from the beam before it. In a full
    circle, the last beam comes before the first.
    """

    def __init__(self, car: Car, missing_is_free: bool) -> None:
        self._car, self._missing_is_free, self.count = car, missing_is_free, 0
        self._kind, self._raw = ints(MAX_BEAMS), vectors(MAX_BEAMS)
        self.point, self.distance = vectors(MAX_BEAMS), floats(MAX_BEAMS)
        self.height, self.reach = floats(MAX_BEAMS), floats(MAX_BEAMS)
        self.delay = floats(MAX_BEAMS)  # s after the view's time
        self.hit, self.linked, self.sector = ints(MAX_BEAMS), ints(MAX_BEAMS), ints(MAX_BEAMS)
        self._beam = ints(MAX_BEAMS)

    def read(self, beams: Beams, mount: complex, first: float, car: Motion, view: View) -> None:
        """Fill the arrays and `view` from `beams`. `car` is the car's motion at `beams.time`.

        The sensor is at `mount` in the body frame, and its first beam is `first` rad from the
        heading.
        """
        self._ranges: Floats = beams.ranges
        self._reaches: Floats = beams.reaches
        self._delays: Floats = beams.delays
        self._heights: Floats = beams.heights
        self._slopes: Floats = beams.slopes
        self._beams, self._step = min(len(self._ranges), MAX_BEAMS), float(beams.step)
        self._nearest, self.spacing = float(beams.range_min), math.fabs(self._step)
        tolerance = _POSE_DOUBT * self._car.pace + _LEAST_DOUBT + _SIGMAS * self._noise()
        self._classify(mount, first, tolerance)
        self._drop_lone_misses()
        middle = 0.0
        for beam in range(self._beams):
            middle += self._delays[beam] / self._beams
        then = car.after(middle)
        origin, time = then.position + mount * then.heading, float(beams.time) + middle
        view.begin(time, origin, float(beams.z), float(beams.ceiling), tolerance)
        self._place(then, middle, view)
        self._link(view)
        self._smooth(tolerance)

    def _noise(self) -> float:
        """Estimate the range noise (m) from the roughness of surfaces that face the sensor."""
        median = _MEDIAN_BEND * _USUAL_NOISE
        for beam in range(1, self._beams - 1):
            before, own, after = self._ranges[beam - 1], self._ranges[beam], self._ranges[beam + 1]
            even = 2 * _SQUARELY * self.spacing * own + 2 * median
            if 0 < own < _AT_REACH * self._reaches[beam] and math.fabs(after - before) < even:
                rough = math.fabs(before - 2 * own + after) > median
                median = median * _NOISE_STEP if rough else median / _NOISE_STEP
        self.noise = plane.clip(median / _MEDIAN_BEND, _LEAST_NOISE, _MOST_NOISE)
        return self.noise

    def _classify(self, mount: complex, first: float, tolerance: float) -> None:
        """Set each beam's kind, and its end in the body's frame."""
        car, direction, step = self._car, plane.turn(first), plane.turn(self._step)
        # Stay inside the safety margin, so that a close obstacle is not mistaken for the car.
        skin = min(tolerance, max(car.margin / 2, _LEAST_DOUBT))
        for beam in range(self._beams):
            distance, reach, kind = self._ranges[beam], _AT_REACH * self._reaches[beam], _HIT
            if distance >= reach:
                distance, kind = reach, _MISS if reach > 0 else _BLANK
            elif distance < -reach:  # minus infinity: too near to measure
                distance = self._nearest
            elif not (distance > 0 and distance >= self._nearest):
                missing = self._missing_is_free and reach > 0 and not distance > 0
                distance, kind = reach, _MISS if missing else _BLANK
            self._raw[beam] = end = mount + direction * distance
            beyond = math.fabs(end.real - car.centre) - car.length / 2
            if kind == _HIT and max(beyond, math.fabs(end.imag) - car.half_width) < skin:
                kind = _OWN
            self._kind[beam], direction = kind, direction * step

    def _drop_lone_misses(self) -> None:
        most, misses, last_hit = max(_MISS_ANGLE / (self.spacing + 1e-9), _MISS_BEAMS), 0, -1
        for beam in range(self._beams):
            misses += self._kind[beam] == _MISS
            if self._kind[beam] == _HIT:
                for dropped in range(last_hit + 1, beam if 0 < misses <= most else 0):
                    self._kind[dropped] = min(self._kind[dropped], _BLANK)
                misses, last_hit = 0, beam

    def _place(self, car: Motion, middle: float, view: View) -> None:
        """Place each beam's end using the car's pose at the time of that beam (deskewing)."""
        count = 0
        for beam in range(self._beams):
            if self._kind[beam] >= _MISS:
                delay = self._delays[beam] - middle
                half = car.yaw_rate * delay / 2
                turned = (1 - half * half + 2j * half) * (1 / (1 + half * half))
                point = car.position + car.velocity * delay + self._raw[beam] * car.heading * turned
                self.point[count], self.sector[count] = point, view.sector(point)
                self.distance[count] = plane.magnitude(point - view.origin)
                self.height[count], self.reach[count] = self._heights[beam], self._reaches[beam]
                self.hit[count], self.delay[count] = self._kind[beam] == _HIT, delay
                self._beam[count], count = beam, count + 1
        self.count = count

    def _link(self, view: View) -> None:
        dropped = max(_BLANK_ANGLE, (_BLANK_BEAMS + 1.5) * self.spacing)
        for index in range(self.count):
            before = self.before(index)
            beam, earlier = self._beam[index], self._beam[before]
            angle = (beam - earlier) * self.spacing + (0.0 if index else 2 * math.pi)
            distance = min(self.distance[index], self.distance[before])
            self.linked[index] = angle < dropped and (index > 0 or angle < 2 * _BLANK_ANGLE)
            fades = angle < _FADE_ANGLE and distance > _FADES * self.reach[index] > 0
            for blank in range(earlier + 1, beam if fades else 0):
                fades = fades and self._kind[blank] != _OWN
            if self.linked[index] or (fades and self.hit[index] and self.hit[before]):
                slope = max(self._slopes[beam], self._slopes[earlier])
                view.open(self.sector[before], self.sector[index], distance, slope)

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
