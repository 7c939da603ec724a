"""Makes the stretch of road that the car drives next, and fits it between a grid's walls."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.scene.detour import Detour
from rcoa_planner.scene.field import Field, fine_discs
from rcoa_planner.scene.road import Road
from rcoa_planner.vehicle.car import Car

# The speed limit beside the grid, for a car of the reference size: m/s at zero clearance, and more
# m/s per margin of clearance. At a whole margin there is no limit, as beside a tracked obstacle.
_SQUEEZING, _EASING = 2.0, 3.5
_LEAST_GAP = 1e-3  # m, in place of a margin of zero
_BEHIND = 2.0  # car lengths of a stretch that lie behind the car
_REJOINS = 3.0  # wheelbases over which a detour's last offset fades into the road
SWERVE = 2.5  # turning radii of road that a car needs to get round an obstacle


class Stretch(NamedTuple):
    """A stretch of road, and the s on it at which it was begun. `ending` is that of `Detour`."""

    road: Road
    began: float
    is_detour: bool
    ending: str


def plain(car: Car, road: Road, s: float, ahead: float) -> Stretch:
    """Return `road` as it is, up to `ahead` metres beyond `s`."""
    far = min(s + ahead, road.end)
    near = min(s, far) - _BEHIND * car.length
    near = near if road.closed else max(min(near, far - road.spacing), road.start)
    local = road.window(car, near, far)
    return Stretch(local, local.start + s - near, False, "open")


def detoured(car: Car, road: Road, detour: Detour, ahead: float) -> Stretch:
    """Return a stretch that follows `detour`, which was found along `road`.

    An open detour continues along `road`, up to `ahead` metres from its start. A blocked one ends
    far enough before the blockage to get round it later.
    """
    points, direction, s = detour.way()
    last = direction[-1]
    if detour.ending == "open":
        far, step = min(s[0] + ahead, road.end), car.wheelbase / 2
        on = np.append(np.arange(s[-1] + step, far - step / 2, step), far)
        fading = np.exp(-(((on - s[-1]) / (_REJOINS * car.wheelbase)) ** 2))
        aside = road.cursor.project(points[-1], s[-1]).imag * fading
        tail, tangent = np.array(list(map(road.place, on.tolist(), aside.tolist()))).T
        points, s, last = np.append(points, tail), np.append(s, on), tangent[-1]
    elif detour.ending == "blocked":
        count = int(np.count_nonzero(s < s[-1] - SWERVE * car.turning_radius))
        last, behind = direction[count - 1 if count > 1 else 0], np.array([-car.wheelbase, 0])
        points = points[:count] if count > 1 else points[0] + last * behind
        s = s[:count] if count > 1 else s[0] + behind
    at = road.project(points, s)
    index = road.index(at.real)
    tables = road.left[index] - at.imag, road.right[index] + at.imag, road.limit[index]
    local = Road.smoothed(car, points, tables, False, road.gear, (direction[0], last))
    return Stretch(local, local.start, True, detour.ending)


class Walls:
    """Measures roads against a grid's distance field."""

    def __init__(self, car: Car) -> None:
        self._body = fine_discs(car)
        self._ample = max(car.margin, _LEAST_GAP)  # m; more clearance than this makes no difference

    def clearance(self, car: Car, field: Field | None, road: Road, s: float, reach: float) -> float:
        """Return the smallest clearance (m) between the grid and the body along `road`.

        The test runs from a little ahead of `s` to `reach` metres ahead.
        """
        if field is None:
            return math.inf
        first, last = min(s + 0.3 * car.length, road.end), min(s + reach, road.end)
        index = road.index(np.arange(first, last + 1e-6, car.half_width / 2))
        position, heading = road.position[index], road.gear * road.tangent[index]
        gaps = field.clearances(self._body, position, heading, self._ample)
        return float(gaps.min(initial=np.inf))

    def narrowed(self, car: Car, field: Field | None, road: Road, s: float, reach: float) -> Road:
        """Return `road` with the grid's walls as edges, and slower where it is tight or unseen."""
        if field is None:
            return road
        index = np.unique(road.index(np.arange(s - 1.5 * car.length, s + reach, road.spacing)))
        given, walls = np.array([road.left, road.right]), np.full((2, road.count), np.inf)
        position, tangent = road.position[index], road.tangent[index]
        most = given[:, index].max() + car.margin
        walls[:, index] = [field.walls(position, side * tangent, most) for side in (1j, -1j)]
        gap = field.clearances(self._body, position, road.gear * tangent, self._ample)
        room, limit = np.clip(gap / self._ample, 0, 1 - 1e-6), road.limit.copy()
        tight = car.pace * (_SQUEEZING + _EASING * room) / (1 - room**2)
        limit[index] = np.minimum(limit[index], tight)
        if field.grid.is_all:
            ahead = road.spacing * np.arange(road.count) > s
            unseen = ahead & ~field.grid.covers(
                road.position + road.tangent * (road.front + car.margin)
            )
            limit[unseen] = np.minimum(limit[unseen], car.creep_speed)
        edges, shy = np.minimum(given, walls), np.minimum(given, walls - car.margin / 2)
        return road.narrowed(car, tuple(edges), tuple(shy), limit)
