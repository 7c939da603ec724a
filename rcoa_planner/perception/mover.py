# cython: language_level=3
"""One object tracked by a laser: a box whose visible edges feed a Kalman filter.

The centroid of the returns is not used, because it moves as new faces come into view, even on a
parked car. Points are complex, x + iy.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Vectors, vectors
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
_TRAVEL_MEMORY = 1.0  # s, time constant with which `Mover.travel` decays
_END_ON = 0.8  # above this cosine between a side and the beams, the side's far end may be missed
_EDGE_DOUBT = 0.3  # noise of an edge's position, as a fraction of `View.doubt`
_OUTLIER = 4.5  # standard deviations; a larger innovation means that objects merged or split
_MANOEUVRE = 2.0  # standard deviations; two larger innovations of one sign mean a change of speed
_GATE = 3.0  # standard deviations; the gate for matching a point to the box
_SHRINKS = 3.0  # per second, the rate at which a box that is seen whole loses its excess size
_FACE = 2.5  # returns that run along an edge for this many `View.tolerance` are on a real face
_SHAPED = 2.5  # a heading is fitted only if the returns span this many `View.tolerance` ...
_FEWEST = 4  # ... and there are at least this many returns
_TURNS = 9  # headings tried in the box fit
_REFINEMENTS = 4  # halvings of the angle step after that
_FITTED = 24  # maximum number of returns used in the fit
_MISFIT = 0.12  # rad by which one fit may turn a moving box, other than toward its course
_TURN_MEMORY = 0.15  # s, time constant of the box's heading, for a car of the reference size
_SAMPLES = 16  # returns kept, to test whether later scans see free space where they were
_SAMPLE_AGE = 0.5  # s after which they are replaced, once free space has been seen there
_OLDEST_SAMPLE = 1.5  # s after which they are replaced in any case
_SIDES = 4  # points checked on each side of a hidden object's predicted position
_FAR = 1e300


class _Axis:
    """The Kalman filter's covariance of position and speed along one box axis, and the size (m)."""

    def __init__(self, speed_doubt: float) -> None:
        self.pp, self.pv, self.vv, self.size = 0.0, 0.0, speed_doubt * speed_doubt, 0.0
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


class Outline:
    """The `count` returns from one object in one scan.

    `cuts` holds the end points beyond which the object may continue unseen.
    """

    def __init__(self, most: int) -> None:
        self.points, self.cuts = vectors(most), vectors(2 * most)
        self.count = self.cut_count = self.intruders = 0
        self.height = self.spacing = 0.0  # a return's height (m); the angle between beams (rad)

    def bound(self, axis: complex, stride: int) -> None:
        """Set the corners `low` and `high` of the box round the returns, in the frame of `axis`."""
        left = bottom = _FAR
        right = top = -_FAR
        for index in range((self.count + stride - 1) // stride):
            local = self.points[index * stride] * axis.conjugate()
            left, right = min(left, local.real), max(right, local.real)
            bottom, top = min(bottom, local.imag), max(top, local.imag)
        self.low, self.high = left + 1j * bottom, right + 1j * top

    def _misfit(self, axis: complex, sensor: complex) -> float:
        """Return the summed distance (m) from the returns to their bounding box's visible faces."""
        stride, total, eye = 1 + self.count // _FITTED, 0.0, sensor * axis.conjugate()
        self.bound(axis, stride)
        middle = (self.low + self.high) * 0.5
        x = self.low.real if eye.real < middle.real else self.high.real
        y = self.low.imag if eye.imag < middle.imag else self.high.imag
        for index in range((self.count + stride - 1) // stride):
            local = self.points[index * stride] * axis.conjugate()
            total += min(math.fabs(local.real - x), math.fabs(local.imag - y))
        return total

    def turn_to_fit(self, axis: complex, sensor: complex) -> float:
        """Return the smallest rotation (rad) that aligns `axis` with the best-fitting box."""
        best, least, step = 0.0, _FAR, math.pi / 2 / _TURNS
        for number in range(_TURNS):
            angle = (number - _TURNS // 2) * step
            misfit = self._misfit(axis * plane.turn(angle), sensor)
            if misfit < least:
                best, least = angle, misfit
        for _ in range(_REFINEMENTS):
            step, around = step / 2, best
            for side in range(-1, 2, 2):
                misfit = self._misfit(axis * plane.turn(around + side * step), sensor)
                if misfit < least:
                    best, least = around + side * step, misfit
        return best

    def is_edge(self, axis: complex, edge: float, tolerance: float) -> bool:
        """Return whether the object really ends at `edge` along `axis`, and not only the view."""
        cut, left, right = False, _FAR, -_FAR
        for index in range(self.cut_count):
            cut = cut or math.fabs(plane.dot(self.cuts[index], axis) - edge) < tolerance
        for index in range(self.count if cut else 0):
            local = self.points[index] * axis.conjugate()
            if math.fabs(local.real - edge) < tolerance:
                left, right = min(left, local.imag), max(right, local.imag)
        return not cut or right - left > _FACE * tolerance


class Mover:
    """The bounding box of a tracked object at `time`: `centre`, `axis` and `half_size()`.

    `proofs` counts the consecutive scans with evidence of motion: the object was in space seen free
    before, or its earlier place was seen free. `travel` is the recent displacement (m) of its
    edges. The `seen_` attributes hold the values at the last measurement.
    """

    def __init__(self, car: Car, serial: int, outline: Outline, view: View) -> None:
        self._car, self.serial, self.moving, self.fast = car, serial, False, False
        self._along, self._across = _Axis(_FIRST_SPEED * car.pace), _Axis(_FIRST_SPEED * car.pace)
        self.travel, self._turning = 0j, 0.0  # `_turning` is in m/s^2, positive to the left
        self._sample: Vectors = vectors(_SAMPLES)
        self.time = self.seen_at = self.proven_at = view.time
        self.velocity, self.proofs, self.missed, self.sensor = 0j, 0, 0, view.origin
        self.axis = plane.unit(
            outline.points[0] + outline.points[outline.count - 1] - 2 * view.origin
        )
        self._turn(outline, view, 1.0)
        outline.bound(self.axis, 1)
        self.centre, size = (
            (outline.low + outline.high) * 0.5 * self.axis,
            outline.high - outline.low,
        )
        self._along.size, self._across.size = size.real, size.imag
        self._along.pp = self._variance(outline, view, self.axis)
        self._across.pp = self._variance(outline, view, 1j * self.axis)
        self._keep_sample(outline, view)

    def half_size(self) -> complex:
        """Return half the size (m): the real part along `axis`, the imaginary part across it."""
        return 0.5 * self._along.size + 0.5j * self._across.size

    def predict(self, time: float) -> None:
        """Predict the box at `time`. A vehicle in a bend keeps turning."""
        elapsed, local = time - self.time, self.velocity * self.axis.conjugate()
        speed, forward = plane.magnitude(local), max(elapsed, 0.0)
        half = plane.turn(self._turning * elapsed / (2 * max(speed, self._car.rushing_speed)))
        step = self.velocity * half * elapsed
        self.centre, self.velocity = self.centre + step, self.velocity * half * half
        self.travel = self.travel * math.exp(-forward / _TRAVEL_MEMORY) + step
        self.time, self.axis = time, self.axis * half * half
        self._turning *= math.exp(-forward / _TURNING_LASTS)
        lengthwise, lasts = math.fabs(local.real) > math.fabs(local.imag), _STEP * self._car.pace
        along, across = _ALONG * _ALONG * lasts, _ACROSS * _ACROSS * lasts
        self._along.predict(forward, along if lengthwise else across)
        self._across.predict(forward, across if lengthwise else along)

    def distance(self, point: complex, tolerance: float) -> float:
        """Return the distance (m) from the box to `point`, or `_FAR` if it is outside the gate."""
        local = (point - self.centre) * self.axis.conjugate()
        along = max(math.fabs(local.real) - self._along.size / 2, 0.0)
        across = max(math.fabs(local.imag) - self._across.size / 2, 0.0)
        if along > tolerance + _GATE * math.sqrt(self._along.pp):
            return _FAR
        if across > tolerance + _GATE * math.sqrt(self._across.pp):
            return _FAR
        return math.sqrt(along * along + across * across)

    def _variance(self, outline: Outline, view: View, axis: complex) -> float:
        """Return the variance (m^2) of an edge's position along `axis`.

        An error in the beams' angles moves an edge only across the beams.
        """
        across = math.fabs(plane.dot(outline.points[0] - view.origin, 1j * axis))
        doubt, between = _EDGE_DOUBT * view.doubt(across), outline.spacing * across
        return doubt * doubt + between * between / 4

    def _turn(self, outline: Outline, view: View, share: float) -> None:
        span = plane.magnitude(outline.points[outline.count - 1] - outline.points[0])
        course = math.remainder(plane.angle(self.velocity * self.axis.conjugate()), math.pi / 2)
        turn = course if self.moving else 0.0
        if outline.count >= _FEWEST and span > _SHAPED * view.tolerance:
            turn = outline.turn_to_fit(self.axis, view.origin)
        if self.moving:
            turn = plane.clip(turn, min(course, 0.0) - _MISFIT, max(course, 0.0) + _MISFIT)
        self.axis = self.axis * plane.turn(share * turn)

    def measure(self, outline: Outline, view: View) -> None:
        """Update the box with its returns in this scan, and look for evidence of motion."""
        elapsed = math.fabs(view.time - self.seen_at)
        self._turn(outline, view, elapsed / (elapsed + _TURN_MEMORY * self._car.pace))
        self._measure_along(self._along, self.axis, outline, view, elapsed)
        self._measure_along(self._across, 1j * self.axis, outline, view, elapsed)
        self.seen_at, self.missed, self.sensor = view.time, 0, view.origin
        self.seen_centre, self.seen_axis, self.seen_velocity = self.centre, self.axis, self.velocity
        vacated = 0
        for index in range(self._sampled):
            vacated += view.depth(self._sample[index], self._height, self._askew) >= 1
        proven = vacated + outline.intruders >= min(2, outline.count)
        self.proofs = self.proofs + 1 if proven else 0
        self.fast = plane.magnitude(self.velocity) > _LEAST_SPEED * self._car.pace
        self.proven_at = view.time if proven and self.fast else self.proven_at
        if view.time - self._sampled_at > (_SAMPLE_AGE if vacated else _OLDEST_SAMPLE):
            self._keep_sample(outline, view)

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
            if own.correct(
                edge - centre - side * own.size / 2, self._variance(outline, view, axis), elapsed
            ):
                self.travel = self.travel + axis * own.shift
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
        own.size, self.centre = size, self.centre + axis * (moved - centre)
        self.velocity = self.velocity + axis * own.change

    def _keep_sample(self, outline: Outline, view: View) -> None:
        self._sampled, self._sampled_at = min(outline.count, _SAMPLES), view.time
        self._height, self._askew = outline.height, view.askew
        for index in range(self._sampled):
            spread = index * (outline.count - 1) // max(self._sampled - 1, 1)
            self._sample[index] = outline.points[spread]

    def miss(self, view: View) -> None:
        """Handle a scan that has no return from this object.

        `missed` is increased if the scan sees through all the places where the object may be.
        """
        doubt, seen = _MANOEUVRE * math.sqrt(max(self._along.pp, self._across.pp)), True
        aside = 1j * plane.unit(self.centre - view.origin) * (doubt / _SIDES)
        for side in range(-_SIDES, _SIDES + 1):
            seen = seen and view.depth(self.centre + aside * (1.0 * side), self._height, 0.0) >= 1
        self.missed += seen

    def set_moving(self, moving: bool) -> None:
        """Mark the object as moving or stationary."""
        self.moving = moving
