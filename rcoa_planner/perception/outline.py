# cython: language_level=3
"""The returns from one object in one sweep, and the box that fits them. Points are x + iy."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import vectors
from rcoa_planner.perception.returns import Returns
from rcoa_planner.perception.scan import MAX_BEAMS
from rcoa_planner.perception.segments import Segment

_FACE = 2.5  # returns that run along an edge for this many `View.tolerance` are on a real face
_TURNS = 9  # headings tried in the box fit
_REFINEMENTS = 4  # halvings of the angle step after that
_FITTED = 24  # maximum number of returns used in the fit
_FAR = 1e300


class Outline:
    """`count` `points` of some `segments`, from `bottom` to `top` (m) above the ground."""

    def __init__(self, returns: Returns) -> None:
        self._returns, self.points, self._cuts = returns, vectors(MAX_BEAMS), vectors(2 * MAX_BEAMS)

    def clear(self) -> None:
        """Begin another object."""
        self.count = self.cut_count = self.intruders = self.segments = 0

    def add(self, segment: Segment, velocity: complex) -> None:
        """Add a segment of an object that has this velocity, as it was at the view's time."""
        returns, began, self.segments = self._returns, self.count, self.segments + 1
        for step in range(segment.count):
            index = (segment.first + step) % returns.count
            self.points[began + step] = returns.point[index] - velocity * returns.delay[index]
        self.count, self.intruders = began + segment.count, self.intruders + segment.intruders
        self._cuts[self.cut_count] = self.points[began]
        self.cut_count += segment.first_cut
        self._cuts[self.cut_count] = self.points[self.count - 1]
        self.cut_count += segment.last_cut
        self.bottom, self.top = returns.foot(segment.first), returns.high[segment.first]
        self.spacing, self.distinct = returns.spacing, segment.distinct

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
            cut = cut or math.fabs(plane.dot(self._cuts[index], axis) - edge) < tolerance
        for index in range(self.count if cut else 0):
            local = self.points[index] * axis.conjugate()
            if math.fabs(local.real - edge) < tolerance:
                left, right = min(left, local.imag), max(right, local.imag)
        return not cut or right - left > _FACE * tolerance
