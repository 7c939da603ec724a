"""Stops on the way. A road is cut at each, so that the car halts there as it does at a goal."""

from __future__ import annotations

import itertools
import math

import numpy as np

from rcoa_planner.road.path import MAX_STOPS
from rcoa_planner.road.road import Road
from rcoa_planner.vehicle.car import Car

SAME = 0.15  # wheelbases; stops that are closer together are one


def for_zero_speeds(
    along: np.ndarray, limit: np.ndarray, wait: np.ndarray, closed: bool, car: Car
) -> tuple[np.ndarray, np.ndarray]:
    """Return the speed limits and the waits, with a held stop in place of each lone zero.

    Zeros that last for a wheelbase or more stay a limit, which `resume` does not lift.
    """
    moving, count = np.flatnonzero(limit > 0), len(limit)
    moving = np.append(moving, moving[:1] + count) if closed else moving
    limit, wait, gaps = limit.copy(), wait.copy(), np.flatnonzero(np.diff(moving) > 1)
    if len(gaps) > MAX_STOPS:
        raise ValueError(f"speed must be zero in at most {MAX_STOPS} places, not {len(gaps)}")
    for before, after in zip(moving[gaps], moving[gaps + 1], strict=True):
        zeros = np.arange(before + 1, after) % count
        if np.ptp(along[zeros]) < car.wheelbase:
            limit[zeros] = min(limit[before], limit[after % count])
            if np.isnan(wait[zeros]).all():
                wait[zeros[0]] = math.inf
    return limit, wait


def places(road: Road, points: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Return the s of `points`, which lie `along` (m) the polyline that `road` was smoothed from."""
    samples = np.interp(along, road.source, np.arange(len(road.source)))
    found = road.project(points, road.start + road.spacing * samples).real
    return np.maximum.accumulate(found)


def cut(
    car: Car, road: Road, at: np.ndarray, waits: np.ndarray, first: float
) -> tuple[list[Road], list[float], float]:
    """Cut `road` at the stops. Return its parts, the wait (s) before each, and that after the last.

    A wait of NaN is none. The road has the wait `first` before it already.
    """
    if not len(at):
        return [road], [first], math.nan
    start, end = (at[0], at[0] + road.length) if road.closed else (road.start, road.end)
    found = {start: first}
    for s, wait in zip([*at.clip(start, end), end], [*waits, math.nan], strict=True):
        last = next(reversed(found))
        if s - last < SAME * car.wheelbase:
            wait, s = _both(found.pop(last), wait), s if s == end else last
        found[s] = float(wait)
    *before, after = found.values()
    if not before:  # the whole road is that short
        return [road], [after], math.nan
    if road.closed:
        before[0] = _both(before[0], after)
    return [road.part(car, *ends) for ends in itertools.pairwise(found)], before, after


def _both(one: float, other: float) -> float:
    return float(np.fmax(one + other, np.fmax(one, other)))
