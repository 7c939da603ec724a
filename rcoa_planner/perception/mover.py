# cython: language_level=3
"""One object tracked by a laser: a box whose visible edges feed a Kalman filter.

The centroid of the returns is not used, because it moves as new faces come into view, even on a
parked car. Points are complex, x + iy.
"""

import math

from rcoa_planner.config.validation import MAX_SPEED
from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Vectors, vectors
from rcoa_planner.perception.obstacle import Sighted
from rcoa_planner.perception.outline import Outline
from rcoa_planner.perception.view import View
from rcoa_planner.vehicle.car import Car

_FIRST_SPEED = 12.0  # m/s, standard deviation of a new object's speed, for a reference-size car
_ALONG = 4.0  # m/s^2, process noise: the object's acceleration along its direction of travel
_ACROSS = 2.0  # m/s^2, the same across it
_LEAST_SPEED = 0.4  # m/s; a slower object counts as stationary
_STEP = 0.1  # s for which such an acceleration lasts
_TURNING_GAIN = 0.35  # gain of the lateral acceleration estimate, for a critically damped filter
_TURNING_LASTS = 2.0  # s, time constant with which that estimate decays
_MOST_TURNING = 6.0  # m/s^2, limit of that estimate
_SETTLED = 1.0  # m/s of velocity uncertainty, below which a velocity change is taken as real
_END_ON = 0.8  # above this cosine between a side and the beams, the side's far end may be missed
_EDGE_UNCERTAINTY = 0.3  # noise of an edge's position, as a fraction of `View.uncertainty`
_OUTLIER = 4.5  # standard deviations; a larger innovation means that objects merged or split
_MANOEUVRE = 2.0  # standard deviations; two larger innovations of one sign mean a change of speed
_GATE = 3.0  # standard deviations; the gate for matching a point to the box
_SHRINKS = 3.0  # per second, the rate at which a box that is seen whole loses its excess size
_SHAPED = 2.5  # a heading is fitted only if the returns span this many `View.tolerance` ...
_FEWEST = 4  # ... and there are at least this many returns
_MISFIT = 0.12  # rad by which one fit may turn a moving box, other than toward its course
_TURN_MEMORY = 0.15  # s, time constant of the box's heading, for a car of the reference size
_SAMPLES = 16  # returns kept, to test whether later scans see free space where they were
_SAMPLE_AGE = 0.5  # s after which they are replaced, once free space has been seen there
_OLDEST_SAMPLE = 1.5  # s after which they are replaced in any case
_STEADY = 0.5  # the share by which one sweep of a proof of motion may change the velocity
_SHOWS = 0.09  # s for which that proof's evidence must last; the course is steady for twice as long
_CLEAN, _CLUTTERED = 0.5, 5.0  # the least and the most by which clutter multiplies that evidence
_RETURNS = 4  # the fewest returns in that evidence
_TRAVELS = 1.2  # the least travel on that course, in `View.uncertainty`
_SIDES = 4  # points checked on each side of a hidden object's predicted position
# A face is taken as a vehicle's front or rear if it is either fast or flat, and its width is ...
_VEHICLE_END, _WIDEST_END = 1.1, 3.4  # ... between so many half widths of the car
_FLAT = 0.25  # a face is flat if its depth is less than this fraction of its width
_VEHICLE_LENGTH = 2.0  # assumed length of such a vehicle, as a multiple of its width
_FAR = 1e300


class _Axis:
    """The Kalman filter's covariance of position and speed along one box axis, and the size (m)."""

    def __init__(self, speed_uncertainty: float) -> None:
        self.pp, self.pv, self.vv, self.size = 0.0, 0.0, speed_uncertainty * speed_uncertainty, 0.0
        self.shift = self.change = 0.0  # the last corrections of position and speed
        self._missed = 0.0  # the last innovation if it was large, otherwise 0

    def predict(self, elapsed: float, intensity: float) -> None:
        noise = intensity * elapsed
        self.pp += elapsed * (2 * self.pv + elapsed * (self.vv + noise / 3))
        self.pv += elapsed * (self.vv + noise / 2)
        self.vv += noise

    def correct(self, surprise: float, variance: float, elapsed: float) -> bool:
        """Update the filter with the innovation `surprise` (m), and set `shift` and `change`.

        Returns False if the innovation is an outlier, which is not counted as motion.
        """
        large = surprise * surprise > _MANOEUVRE * _MANOEUVRE * (self.pp + variance)
        if large and surprise * self._missed > 0 and elapsed > 0:  # the speed estimate is wrong
            self.pp, self.pv = (
                self.pp + surprise * surprise,
                self.pv + surprise * surprise / (2 * elapsed),
            )
            self.vv += surprise * surprise / (4 * elapsed * elapsed)
        total, self._missed = self.pp + variance, surprise if large else 0.0
        if surprise * surprise > _OUTLIER * _OUTLIER * total:  # the object has merged or split
            self.shift, self.pp, self.pv = surprise, variance, 0.0
            self.vv *= 2
            return False
        self.shift, self.change = surprise * self.pp / total, surprise * self.pv / total
        self.vv -= self.pv * self.pv / total
        self.pp, self.pv = self.pp * variance / total, self.pv * variance / total
        return True


class Mover:
    """The bounding box of a tracked object at `time`: `centre`, `axis` and `half_size()`.

    It stands until it has proved that it is `moving`. The `seen_` values are those of the last
    measurement.
    """

    def __init__(self, car: Car, serial: int, outline: Outline, view: View) -> None:
        self._car, self.serial, self.moving = car, serial, False
        self._along, self._across = (
            _Axis(_FIRST_SPEED * car.time_scale),
            _Axis(_FIRST_SPEED * car.time_scale),
        )
        self._turning = 0.0  # m/s^2, positive to the left
        self._sample: Vectors = vectors(_SAMPLES)
        self.time = self.born_at = self.seen_at = self.proven_at = view.time
        self.velocity, self.missed, self._sensor = 0j, 0, view.origin
        self.axis = plane.unit(
            outline.points[0] + outline.points[outline.count - 1] - 2 * view.origin
        )
        self._turn(outline, view, 1.0)
        outline.bound(self.axis, 1)
        self.centre = (outline.low + outline.high) * 0.5 * self.axis
        size = outline.high - outline.low
        self._along.size, self._across.size = size.real, size.imag
        self._along.pp = self._variance(outline, view, self.axis)
        self._across.pp = self._variance(outline, view, 1j * self.axis)
        self._travel, self._shown, self._segments, self.too_near = 0j, 0, 1, False
        self.emerges = False  # it proved its motion at the blind zone, and has not yet left that
        self._steady_since = self._shows_since = view.time
        self._keep_sample(outline, view)

    def half_size(self) -> complex:
        """Return half the size (m): the real part along `axis`, the imaginary part across it."""
        return 0.5 * self._along.size + 0.5j * self._across.size

    def is_under_way(self) -> bool:
        """Whether it has proved that it moves, and has not paused."""
        return self.moving and plane.magnitude(self.velocity) > _LEAST_SPEED * self._car.time_scale

    def predict(self, time: float) -> None:
        """Predict the box at `time`. A vehicle in a bend keeps turning."""
        elapsed, local = time - self.time, self.velocity * self.axis.conjugate()
        speed, forward = plane.magnitude(local), max(elapsed, 0.0)
        half = plane.turn(self._turning * elapsed / (2 * max(speed, self._car.rushing_speed)))
        step = self.velocity * half * elapsed
        self.centre, self.velocity = self.centre + step, self.velocity * half * half
        self._travel = self._travel + step
        self.time, self.axis = time, self.axis * half * half
        self._turning *= math.exp(-forward / _TURNING_LASTS)
        lengthwise, lasts = (
            math.fabs(local.real) > math.fabs(local.imag),
            _STEP * self._car.time_scale,
        )
        along, across = _ALONG * _ALONG * lasts, _ACROSS * _ACROSS * lasts
        self._along.predict(forward, along if lengthwise else across)
        self._across.predict(forward, across if lengthwise else along)

    def distance(self, point: complex, tolerance: float) -> float:
        """Return the distance (m) from the box to `point`, or `_FAR` if it is outside the gate."""
        local = (point - self.centre) * self.axis.conjugate()
        along = max(math.fabs(local.real) - self._along.size / 2, 0.0)
        across = max(math.fabs(local.imag) - self._across.size / 2, 0.0)
        if along > 2 * tolerance + _GATE * math.sqrt(self._along.pp):
            return _FAR
        if across > 2 * tolerance + _GATE * math.sqrt(self._across.pp):
            return _FAR
        return math.sqrt(along * along + across * across)

    def _variance(self, outline: Outline, view: View, axis: complex) -> float:
        """Return the variance (m^2) of an edge's position along `axis`.

        An error in the beams' angles moves an edge only across the beams.
        """
        across = math.fabs(plane.dot(outline.points[0] - view.origin, 1j * axis))
        uncertainty, between = (
            _EDGE_UNCERTAINTY * view.uncertainty(across),
            outline.spacing * across,
        )
        return uncertainty * uncertainty + between * between / 4

    def _turn(self, outline: Outline, view: View, share: float) -> None:
        span = plane.magnitude(outline.points[outline.count - 1] - outline.points[0])
        course = math.remainder(plane.angle(self.velocity * self.axis.conjugate()), math.pi / 2)
        turn = course if self.moving else 0.0
        if outline.count >= _FEWEST and span > _SHAPED * view.tolerance:
            turn = outline.turn_to_fit(self.axis, view.origin)
        if self.moving:
            turn = plane.clip(turn, min(course, 0.0) - _MISFIT, max(course, 0.0) + _MISFIT)
        self.axis = self.axis * plane.turn(share * turn)

    def measure(self, outline: Outline, view: View, clutter: float) -> None:
        """Update the box with its returns in this scan, and look for evidence of motion."""
        stood = not self.moving
        elapsed, before = math.fabs(view.time - self.seen_at), self.velocity
        self._turn(outline, view, elapsed / (elapsed + _TURN_MEMORY * self._car.time_scale))
        self._measure_along(self._along, self.axis, outline, view, elapsed)
        self._measure_along(self._across, 1j * self.axis, outline, view, elapsed)
        self.seen_at, self.missed, self._sensor = view.time, 0, view.origin
        self._seen_centre, self._seen_axis, self._segments = (
            self.centre,
            self.axis,
            outline.segments,
        )
        self._seen_velocity, then, shown = self.velocity, self._sampled_in, outline.intruders
        slack = 1.0 if self.moving else max(view.slack, then.slack)
        for index in range(self._sampled):
            shown += view.sees_through(
                self._sample[index], self.bottom, self.top, then.askew, slack
            )
        if view.time - then.time > (_SAMPLE_AGE if shown > outline.intruders else _OLDEST_SAMPLE):
            self._keep_sample(outline, view)
        if plane.magnitude(self.velocity - before) > _STEADY * plane.magnitude(before) > 0:
            self._travel, self._steady_since = 0j, view.time
        self._prove(outline, view, shown, plane.clip(clutter, _CLEAN, _CLUTTERED))
        one, other = (
            outline.points[0] - view.origin,
            outline.points[outline.count - 1] - view.origin,
        )
        nearest = min(plane.magnitude(one), plane.magnitude(other))
        self.too_near = nearest < view.blind_within(outline.top) + view.tolerance or (
            self.too_near and stood
        )

    def _prove(self, outline: Outline, view: View, shown: int, times: float) -> None:
        """Add a sweep to the proof of motion, or begin the proof again.

        `shown` returns are where earlier sweeps saw through, or were where this one does. In
        clutter, the proof needs so many `times` the usual evidence.
        """
        shows = shown >= min(2, outline.count)
        fast = plane.magnitude(self.velocity) > _LEAST_SPEED * self._car.time_scale
        self.proven_at = view.time if fast and shows else self.proven_at
        self._shown = self._shown + shown if shows and outline.distinct else 0
        self._shows_since = self._shows_since if self._shown > shown else view.time
        least = _TRAVELS * view.slack * view.uncertainty(plane.magnitude(self.centre - view.origin))
        travelled = plane.dot(self._travel, plane.unit(self.velocity)) > least
        lasted = view.time - self._shows_since > _SHOWS * times and self._shown >= _RETURNS * max(
            times, 1.0
        )
        steady = view.time - self._steady_since > 2 * _SHOWS * min(times, 1.0)
        self.moving |= fast and lasted and travelled and steady

    def _measure_along(
        self, own: _Axis, axis: complex, outline: Outline, view: View, elapsed: float
    ) -> None:
        """Update the position, speed and size along one axis from the edge that faces the sensor.

        If the sensor is beside the box, both ends are measured.
        """
        outline.bound(axis, 1)
        low, high, eye = outline.low.real, outline.high.real, plane.dot(view.origin, axis)
        has_low = eye < high and outline.is_edge(axis, low, view.tolerance)
        has_high = eye > low and outline.is_edge(axis, high, view.tolerance)
        side = (1.0 if has_high else 0.0) - (1.0 if has_low else 0.0)
        # A stationary object may have been merged with a nearby wall, so its old size is not kept.
        size = max(own.size, high - low) if self.moving else high - low
        centre = plane.dot(self.centre, axis)
        own.shift = own.change = 0.0
        if has_low or has_high:
            edge = (low + high + side * (high - low)) / 2
            quickness = own.pv / (own.pp + 1e-12) if own.vv < _SETTLED * self._car.scale else 0.0
            # Where parts join or part, as two legs do, an edge moves by the change of size alone.
            resized = (high - low - own.size) * (outline.segments != self._segments)
            variance = self._variance(outline, view, axis) + resized * resized
            if own.correct(edge - centre - side * own.size / 2, variance, elapsed):
                self._travel = self._travel + axis * own.shift
                left = plane.dot(axis, 1j * plane.unit(self.velocity)) * own.change
                turning = self._turning + _TURNING_GAIN * quickness * left
                self._turning = plane.clip(turning, -_MOST_TURNING, _MOST_TURNING)
            end_on = math.fabs(plane.dot(plane.unit(self.centre - view.origin), axis)) > _END_ON
            if outline.cut_count == 0 and not end_on:
                size -= (size - high + low) * min(_SHRINKS * elapsed, 1.0)
        # A change of size moves only the hidden end of the box, so it does not count as motion.
        moved = centre + own.shift + side * (own.size - size) / 2
        if not (has_low or has_high):
            moved = plane.clip(moved, high - size / 2, low + size / 2)
            if self.moving and moved != centre:  # a part outside the box shows a wrong velocity
                own.correct(moved - centre, self._variance(outline, view, axis), elapsed)
        own.size, self.centre = max(size, 0.0), self.centre + axis * (moved - centre)
        self.velocity = self.velocity + axis * own.change

    def _keep_sample(self, outline: Outline, view: View) -> None:
        self._sampled, self._sampled_in = min(outline.count, _SAMPLES), view
        self.bottom, self.top = outline.bottom, outline.top
        for index in range(self._sampled):
            spread = index * (outline.count - 1) // max(self._sampled - 1, 1)
            self._sample[index] = outline.points[spread]

    def miss(self, view: View) -> None:
        """Handle a scan that has no return from this object.

        `missed` is increased if the scan sees through all the places where the object may be.
        """
        uncertainty, seen = _MANOEUVRE * math.sqrt(max(self._along.pp, self._across.pp)), True
        aside = 1j * plane.unit(self.centre - view.origin) * (uncertainty / _SIDES)
        for side in range(-_SIDES, _SIDES + 1):
            point = self.centre + aside * (1.0 * side)
            seen = seen and view.sees_through(point, self.bottom, self.top, 0.0, 1.0)
        self.missed += seen

    def obstacle(self, shift: complex, rotation: complex) -> Sighted:
        """Return the object as last seen, in a frame in which the map has this pose.

        A laser sees only the near faces, so the box is extended away from it to a typical size.
        """
        axis, seen, velocity = self._seen_axis, self.half_size(), self._seen_velocity
        local, half = velocity / axis, self._car.half_width
        if abs(local.imag) > abs(local.real):
            axis, seen, local = axis * 1j, complex(seen.imag, seen.real), local / 1j
        axis, length, width = axis * math.copysign(1, local.real), seen.real, seen.imag
        walking = max(self._car.rushing_speed, self._car.hidden_speed)
        is_end = length < _FLAT * width or abs(velocity) > walking
        is_end = is_end and _VEHICLE_END < 2 * width / half < _WIDEST_END
        size = complex(
            max(length, _VEHICLE_LENGTH * width if is_end else min(width, half)),
            max(width, min(length, max(length / _VEHICLE_LENGTH, half / 2), half)),
        )
        away, more = (self._seen_centre - self._sensor) / axis, size - seen
        hidden = complex(math.copysign(more.real, away.real), math.copysign(more.imag, away.imag))
        centre = shift + rotation * (self._seen_centre + axis * hidden)
        velocity *= rotation * min(MAX_SPEED / 2 / (abs(velocity) + 1e-9), 1.0)
        box = centre.real, centre.imag, plane.angle(axis * rotation), 2 * size.real, 2 * size.imag
        return Sighted(f"laser {self.serial}", *box, velocity.real, velocity.imag, self.seen_at)
