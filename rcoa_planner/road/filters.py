# cython: language_level=3
"""Filters along the evenly spaced samples of a road. The samples of a `closed` road form a ring."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, Vectors, floats, vectors

_CUT_OFF = 4.0  # standard deviations of a Gaussian that count
# The largest standard deviation, as a fraction of the curve's length. A wider filter would shrink
# a ring, or reach past the mirror image of an open curve.
_WIDEST_CLOSED, _WIDEST_OPEN = 1.0 / 16, 1.0 / 4.5
# A marked sample spreads by this many standard deviations, and then fades with this fraction of one.
_SPREAD, _FADING = 1.5, 0.7
_LEAST_CHORD = 1e-9  # m


def anticipate(table: Floats, slope: float, closed: bool) -> None:
    """Lower `table` in place, until it falls by at most `slope` per sample."""
    most = math.inf
    for _ in range(1 + closed):
        for sample in range(len(table) - 1, -1, -1):
            table[sample] = most = min(table[sample], most + slope)


def tapered(table: np.ndarray, slope: float, closed: bool) -> np.ndarray:
    """Return the largest table at or below `table` that changes by at most `slope` per sample."""
    backward = table[::-1].copy()
    anticipate(backward, slope, closed)
    forward = backward[::-1].copy()
    anticipate(forward, slope, closed)
    return forward


def changes(table: Floats, closed: bool) -> np.ndarray:
    """Return the change of `table` per sample, by central differences."""
    count = len(table)
    found = floats(count)
    for sample in range(count):
        after, before = _neighbour(sample + 1, count, closed), _neighbour(sample - 1, count, closed)
        found[sample] = (table[after] - table[before]) / 2
    return np.asarray(found)


def _neighbour(sample: int, count: int, closed: bool) -> int:
    """Return the index of `sample`, which may lie beyond the ends of `count` samples."""
    return (sample % count + count) % count if closed else min(max(sample, 0), count - 1)


def _reach(sigma: float) -> int:
    return int(_CUT_OFF * sigma + 0.5)


def _convolved(padded: Floats, sigma: float, stride: int) -> np.ndarray:
    """Apply a Gaussian of `sigma` samples, each of which is `stride` numbers.

    This uses up `_reach` samples at either end.
    """
    reach, total = _reach(sigma), -1.0
    weights, result = floats(reach + 1), floats(len(padded) - 2 * reach * stride)
    for apart in range(reach + 1):
        weights[apart] = math.exp(-0.5 * apart * apart / (sigma * sigma))
        total += 2 * weights[apart]
    for apart in range(reach + 1):
        weight = weights[apart] / (total if apart else 2 * total)
        before, after = (reach - apart) * stride, (reach + apart) * stride
        for index in range(len(result)):
            result[index] += weight * (padded[before + index] + padded[after + index])
    return np.asarray(result)


def blurred(table: Floats, sigma: float, closed: bool) -> np.ndarray:
    """Return `table` after a Gaussian filter of `sigma` samples."""
    count, reach = len(table), _reach(sigma)
    padded = floats(count + 2 * reach)
    for sample in range(len(padded)):
        padded[sample] = table[_neighbour(sample - reach, count, closed)]
    return _convolved(padded, sigma, 1)


class Blur:
    """Gaussian filters for a curve, which leave its ends in place. Points are complex, x + iy.

    Widths are standard deviations in metres. `ends` holds the directions at both ends, if known.
    """

    def __init__(
        self, closed: bool, spacing: float, ends: "tuple[complex, complex] | None"
    ) -> None:
        self._closed, self._spacing = closed, spacing
        self._first: complex = ends[0] if ends else 0j
        self._last: complex = ends[1] if ends else 0j

    def _sigma(self, count: int, width: float) -> float:
        widest = _WIDEST_CLOSED if self._closed else _WIDEST_OPEN
        return min(width / self._spacing, count * widest)

    def _point(self, curve: Vectors, sample: int) -> complex:
        """Return a sample of the curve, continued beyond its ends."""
        count = len(curve)
        end = _neighbour(sample, count, self._closed)
        if self._closed or end == sample:
            return curve[end]
        inward = curve[_neighbour(2 * end - sample, count, False)] - curve[end]
        direction = self._first if sample < 0 else self._last
        if direction != 0:  # mirroring in the normal continues an arc; in the end point, a line
            inward = inward.conjugate() * direction * direction
        return curve[end] - inward

    def plain(self, curve: Vectors, width: float) -> np.ndarray:
        """Filter the curve once, which pulls its bends inward."""
        count = len(curve)
        sigma = self._sigma(count, width)
        reach = _reach(sigma)
        padded = vectors(count + 2 * reach)
        for sample in range(len(padded)):
            padded[sample] = self._point(curve, sample - reach)
        result: Vectors = _convolved(np.asarray(padded).view(float), sigma, 2).view(complex)
        if not self._closed:
            first, last = curve[0] - result[0], curve[count - 1] - result[count - 1]
            for sample in range(plane.index(_CUT_OFF * sigma, count) + 1):
                fade = (1 + math.cos(math.pi * sample / (_CUT_OFF * sigma))) / 2
                result[sample] = result[sample] + first * fade
                result[count - 1 - sample] = result[count - 1 - sample] + last * fade
        return np.asarray(result)

    def unshrunk(self, curve: np.ndarray, width: float) -> np.ndarray:
        """Filter the curve twice, and combine the results so that a steady bend does not shrink."""
        once = self.plain(curve, width)
        return 2 * once - self.plain(once, width)

    def around(self, marked: np.ndarray, width: float) -> np.ndarray:
        """Return a smooth weight: 1 at the marked samples, 0 far from them."""
        sigma = self._sigma(len(marked), width)
        apart = tapered(np.where(marked, 0.0, math.inf), 1.0, self._closed)
        near = (apart <= math.ceil(_SPREAD * sigma)).astype(float)
        return blurred(near, _FADING * sigma, self._closed)

    def bending(self, curve: Vectors) -> "tuple[np.ndarray, np.ndarray]":
        """Return the unwrapped heading (rad) and the curvature (1/m) at each sample."""
        heading, curvature = floats(len(curve)), floats(len(curve))
        before = curve[0] - self._point(curve, -1)
        angle = plane.angle(before)
        for sample in range(len(curve)):
            after = self._point(curve, sample + 1) - curve[sample]
            turn = plane.wrapped(plane.angle(after) - angle)
            length = max((plane.magnitude(before) + plane.magnitude(after)) / 2, _LEAST_CHORD)
            heading[sample], curvature[sample] = angle + turn / 2, turn / length
            before, angle = after, angle + turn
        return np.asarray(heading), np.asarray(curvature)
