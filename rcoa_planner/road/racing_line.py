"""The line that a racing car takes within a corridor. Points are complex, x + iy."""

from __future__ import annotations

import math

import numpy as np

from rcoa_planner.road.road import Road
from rcoa_planner.vehicle.car import Car

_MOST_POINTS = 4000
_NEWTON_STEPS = 40
_SHRINKS = 0.5  # factor on the barrier's weight in each step
_INSIDE = 0.7  # the most of a bend's radius by which the line may move toward its centre
_KEPT = 3.5  # margins between the body and the corridor's edges
_RETURNS = 10.0  # points over which a given line that had to be moved is rejoined
_SLACK = 1e-4  # m, so that the bounds always have an inside


def straightened(car: Car, road: Road) -> Road:
    """Return a road with the corridor and the limits of `road`, along the line that bends least."""
    # The second pass corrects for the uneven spacing that the first leaves.
    return _moved(car, _moved(car, road, True), True)


def within_corridor(car: Car, road: Road) -> Road:
    """Return `road`, smoothly moved away from its corridor's edges where the car is too near them."""
    is_clear = min(road.left.min(), road.right.min()) >= car.half_width + _KEPT * car.margin
    return road if is_clear else _moved(car, road, False)


def _moved(car: Car, road: Road, straightens: bool) -> Road:
    """Minimise the squared second differences: of the line if it `straightens`, else of its move."""
    from scipy.ndimage import minimum_filter1d
    from scipy.sparse import diags, identity

    count = min(max(math.ceil(road.length / car.wheelbase), 8), _MOST_POINTS)
    s = road.start + np.linspace(0, road.length, count, endpoint=not road.closed)
    index, keep = road.index(s), car.half_width + _KEPT * car.margin
    centre = road.frenet.points(s, np.zeros(count))
    normal = road.frenet.points(s, np.ones(count)) - centre
    # The tip of a wall may lie between two points.
    near = 2 * round(road.length / count / road.spacing) + 1
    left, right = (minimum_filter1d(edge, near)[index] for edge in (road.left, road.right))
    radius = _INSIDE / (road.curvature[index] + 1e-9)
    high = np.minimum(left - keep, np.where(radius > 0, radius, math.inf))
    low = np.maximum(keep - right, np.where(radius < 0, radius, -math.inf))
    high, low = np.maximum(high, (high + low) / 2), np.minimum(low, (high + low) / 2)
    second = diags([1.0, 1.0, -2.0, 1.0, 1.0], [1 - count, -1, 0, 1, count - 1], (count, count))
    bending = diags(normal.conj()) @ second
    if not road.closed:  # it starts and ends on the path, and along it
        high[[0, 1, -2, -1]] = low[[0, 1, -2, -1]] = 0.0
        bending = bending.tocsr()[1:-1]
    slope, bend = (bending @ diags(normal)).real, (bending @ (centre - centre[0])).real
    hessian = slope.T @ slope + identity(count) * (not straightens) / _RETURNS**4
    offset = _minimum(hessian, slope.T @ bend * straightens, low - _SLACK, high + _SLACK)
    order = np.arange(count + road.closed) % count
    tables = [table[order] for table in (left - offset, right + offset, road.limit[index])]
    return Road.smoothed(
        car, (centre + offset * normal)[order], tables, road.closed, road.gear, None
    )


def _minimum(
    hessian: np.ndarray, linear: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Minimise x' `hessian` x / 2 + `linear`' x between the bounds, with a logarithmic barrier."""
    from scipy.sparse import diags
    from scipy.sparse.linalg import spsolve

    x, weight = (low + high) / 2, float(np.mean(high - low)) ** 2 / _RETURNS**4
    for _ in range(_NEWTON_STEPS):
        below, above = 1 / (x - low), 1 / (high - x)
        gradient = hessian @ x + linear + weight * (above - below)
        step = -spsolve((hessian + diags(weight * (below**2 + above**2))).tocsc(), gradient)
        share = min(1.0, 0.9 / max(float(np.max(np.maximum(step * above, -step * below))), 1e-9))
        x, weight = x + share * step, weight * (1 - share * (1 - _SHRINKS))
    return x
