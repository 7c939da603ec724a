"""The line of least curvature within a corridor. Points are complex, x + iy."""

from __future__ import annotations

import math

import numpy as np

from rcoa_planner.road.road import Road
from rcoa_planner.vehicle.car import Car

_MOST_POINTS = 4000
_PASSES, _NEWTON_STEPS = 2, 30
_SHRINKS = 0.5  # factor on the barrier's weight in each step
_INSIDE = 0.7  # the most of a bend's radius by which the line may move toward its centre
_KEPT = 2.0  # margins between the body and the corridor's edges


def straightened(car: Car, road: Road) -> Road:
    """Return a road with the corridor and the limits of `road`, along the line that bends least."""
    for _ in range(_PASSES):  # the second corrects for the first's uneven spacing
        count = min(max(math.ceil(road.length / (2 * car.wheelbase)), 8), _MOST_POINTS)
        s = road.start + np.linspace(
            0, road.length, count + (not road.closed), endpoint=not road.closed
        )
        index, keep = road.index(s), car.half_width + _KEPT * car.margin
        centre = road.frenet.points(s, np.zeros(len(s)))
        normal = road.frenet.points(s, np.ones(len(s))) - centre
        left, right = road.room_left[index], road.room_right[index]
        radius = _INSIDE / (road.curvature[index] + 1e-9)
        high = np.minimum(left - keep, np.where(radius > 0, radius, math.inf))
        low = np.maximum(keep - right, np.where(radius < 0, radius, -math.inf))
        high, low = np.maximum(high, (high + low) / 2), np.minimum(low, (high + low) / 2)
        if not road.closed:  # it starts and ends on the path, and along it
            high[[0, 1, -2, -1]] = low[[0, 1, -2, -1]] = 0.0
        offset = _least_bending(centre, normal, low - 1e-4, high + 1e-4, road.closed)
        order = np.arange(len(s) + road.closed) % len(s)
        tables = left - offset, right + offset, road.limit[index]
        points = (centre + offset * normal)[order]
        road = Road.smoothed(car, points, [t[order] for t in tables], road.closed, road.gear, None)
    return road


def _least_bending(
    centre: np.ndarray, normal: np.ndarray, low: np.ndarray, high: np.ndarray, closed: bool
) -> np.ndarray:
    """Return the offsets (m) within the bounds that minimise the squared second differences."""
    from scipy.sparse import diags
    from scipy.sparse.linalg import spsolve

    count = len(centre)
    second = diags(
        [1.0, 1.0, -2.0, 1.0, 1.0], [1 - count, -1, 0, 1, count - 1], (count, count)
    ).tocsr()
    second = second if closed else second[1:-1]
    across = diags((normal if closed else normal[1:-1]).conj())
    slope, bend = (
        (across @ second @ diags(normal)).real,
        (across @ second @ (centre - centre[0])).real,
    )
    hessian, offset = slope.T @ slope, (low + high) / 2
    weight = float(np.mean(bend**2)) + 1e-9
    for _ in range(_NEWTON_STEPS):  # of a logarithmic barrier
        below, above = 1 / (offset - low), 1 / (high - offset)
        gradient = slope.T @ (slope @ offset + bend) + weight * (above - below)
        step = -spsolve((hessian + diags(weight * (below**2 + above**2))).tocsc(), gradient)
        share = min(1.0, 0.9 / max(float(np.max(np.maximum(step * above, -step * below))), 1e-9))
        offset, weight = offset + share * step, weight * (1 - share * (1 - _SHRINKS))
    return offset
