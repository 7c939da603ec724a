"""Turns a polyline into a curve that a car can follow. Points are complex numbers, x + iy."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.road.filters import Blur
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
    blur = Blur(closed, source[1], ends)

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
        blur = Blur(closed, even[1], ends)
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
