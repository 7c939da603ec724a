"""Turns a polyline into a curve that a car can follow. Points are complex numbers, x + iy."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from rcoa_planner.vehicle.car import Car

_MAX_SAMPLES = 400_000
_ROUNDING_PASSES = 10
_BENDS = 0.3  # a bend ends where its curvature falls below this fraction of the tightest allowed
_U_TURN = 2.2  # rad
_RINGING = 1.25  # the largest factor by which the filter overshoots a bend's curvature


class Curve(NamedTuple):
    """Evenly spaced samples of a curve. A closed curve does not repeat its first sample."""

    spacing: float
    position: np.ndarray
    tangent: np.ndarray
    curvature: np.ndarray
    source: np.ndarray  # the distance along the polyline that each sample came from


def as_complex(rows: np.ndarray) -> np.ndarray:
    """Convert rows of x and y to complex points."""
    x, y = rows.T
    return x + 1j * y


def arc_length(points: np.ndarray) -> np.ndarray:
    """The distance along a polyline to each of its points."""
    return np.concatenate([[0.0], np.abs(np.diff(points)).cumsum()])


def thinned(points: np.ndarray, spacing: float) -> np.ndarray:
    """Return the indices of points at least `spacing` apart, including both ends.

    This removes repeated points and jitter.
    """
    kept, last = [0], points[0]
    for index, point in enumerate(points.tolist()):
        if abs(point - last) >= spacing:
            kept.append(index)
            last = point
    if len(kept) > 1 and abs(points[-1] - last) < spacing:
        kept.pop()
    return np.array([*kept, len(points) - 1])


def smooth(
    points: np.ndarray, closed: bool, car: Car, ends: tuple[complex, complex] | None
) -> Curve:
    """Smooth a polyline, which repeats its first point if closed.

    Give `ends`, the directions at both ends, if a planner made the polyline for a car. It is then
    smoothed less, so it keeps its shape.
    """
    along = arc_length(points)
    spacing = max(car.wheelbase / 8, along[-1] / _MAX_SAMPLES)
    source = _even(along[-1], spacing, closed)
    raw = np.interp(source, along, points - points[0])
    blur = _Blur(closed, source[1], ends)

    # The wide filter removes more noise; the narrow one takes over where the wide one cuts a bend.
    width = car.wheelbase * (0.4 if ends else 1.0)
    narrow = blur.unshrunk(raw, width)
    wide = blur.unshrunk(raw, 2 * width)
    cuts = np.abs(wide - narrow) > 0.06 * car.wheelbase
    curve = wide + blur.around(cuts, 2 * width) * (narrow - wide)

    tightest = (1.15 if ends else 0.85) / car.turning_radius
    for remaining in range(_ROUNDING_PASSES, -1, -1):
        heading, curvature = blur.bending(curve)
        distance = arc_length(np.append(curve, curve[0]) if closed else curve)
        even = _even(distance[-1], spacing, closed)
        sharp = _corners(heading, curvature, tightest, 1 / car.turning_radius)
        done = not remaining or not sharp.any() or distance[-1] < 2 * car.turning_radius
        curve = np.interp(even, distance, np.append(curve, curve[0]) if closed else curve)
        source = np.interp(even, distance, np.append(source, along[-1]) if closed else source)
        if done:
            break
        blur = _Blur(closed, even[1], ends)
        reach = 0.7 * car.turning_radius
        sharp = np.interp(even, distance[: len(sharp)], sharp) > 0
        curve += blur.around(sharp, 1.5 * reach) * (blur.plain(curve, reach) - curve)
    at = distance[: len(heading)]
    tangent = np.exp(1j * np.interp(even, at, heading))
    return Curve(even[1], curve + points[0], tangent, np.interp(even, at, curvature), source)


def _corners(
    heading: np.ndarray, curvature: np.ndarray, tightest: float, drivable: float
) -> np.ndarray:
    """The samples that bend more than `tightest`, except in a U-turn that is `drivable`.

    Rounding opens up a corner, but it pulls a U-turn together and makes it tighter still.
    """
    bending = np.abs(curvature)
    if not (sharp := bending > tightest).any():
        return sharp
    side = np.sign(curvature) * (bending > _BENDS * tightest)
    first = np.append(0, np.flatnonzero(np.diff(side)) + 1)
    count = np.diff(first, append=len(side))
    turned = np.abs(heading[first + count - 1] - heading[first])
    kept = (turned > _U_TURN) & (np.maximum.reduceat(bending, first) < _RINGING * drivable)
    return sharp & ~np.repeat(kept, count)


def _even(length: float, spacing: float, closed: bool) -> np.ndarray:
    count = max(math.ceil(length / spacing), 8)
    return np.linspace(0, max(length, 1e-6), count + (not closed), endpoint=not closed)


class _Blur:
    """Gaussian filters along evenly spaced samples, which leave an open curve's ends in place."""

    def __init__(self, closed: bool, spacing: float, ends: tuple[complex, complex] | None) -> None:
        self.closed, self.spacing, self.ends = closed, spacing, ends

    def _sigma(self, count: int, width: float) -> float:
        return min(width / self.spacing, count / (16 if self.closed else 4.5))

    def _padded(self, curve: np.ndarray, pad: int) -> np.ndarray:
        if self.closed:
            return np.concatenate([curve[-pad:], curve, curve[:pad]])
        before, after = curve[pad:0:-1] - curve[0], curve[-2 : -pad - 2 : -1] - curve[-1]
        if self.ends:  # mirroring in the normal continues an arc; in the end point, a line
            before, after = before.conj() * self.ends[0] ** 2, after.conj() * self.ends[1] ** 2
        return np.concatenate([curve[0] - before, curve, curve[-1] - after])

    def _filtered(self, padded: np.ndarray, sigma: float) -> np.ndarray:
        reach = int(4 * sigma + 0.5)
        weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
        return np.convolve(padded, weights / weights.sum(), "same")

    def _pinned(self, result: np.ndarray, curve: np.ndarray, sigma: float) -> np.ndarray:
        if self.closed:
            return result
        fade = np.cos(np.minimum(np.arange(len(curve)) / (4 * sigma), 1) * np.pi / 2) ** 2
        return result + (curve[0] - result[0]) * fade + (curve[-1] - result[-1]) * fade[::-1]

    def plain(self, curve: np.ndarray, width: float) -> np.ndarray:
        """Filter the curve once, which pulls its bends inward."""
        sigma = self._sigma(len(curve), width)
        pad = int(4 * sigma + 0.5) or 1
        return self._pinned(self._filtered(self._padded(curve, pad), sigma)[pad:-pad], curve, sigma)

    def unshrunk(self, curve: np.ndarray, width: float) -> np.ndarray:
        """Filter the curve twice, and combine the results so that a steady bend does not shrink."""
        once = self.plain(curve, width)
        return 2 * once - self.plain(once, width)

    def around(self, marked: np.ndarray, width: float) -> np.ndarray:
        """A smooth weight: 1 at the marked samples, 0 far from them."""
        mode = "wrap" if self.closed else "nearest"
        sigma = self._sigma(len(marked), width)
        spread = maximum_filter1d(marked.astype(float), 2 * math.ceil(1.5 * sigma) + 1, mode=mode)
        return gaussian_filter1d(spread, 0.7 * sigma, mode=mode)

    def bending(self, curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unwrapped heading and the curvature at each sample."""
        chords = np.diff(self._padded(curve, 1))
        angles = np.unwrap(np.angle(chords))
        lengths = np.maximum(np.abs(chords), 1e-9)
        return (angles[1:] + angles[:-1]) / 2, 2 * np.diff(angles) / (lengths[1:] + lengths[:-1])
