"""Makes the stretch of road that the car drives next: a piece of the route, or a detour."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcoa_planner.road.detour import Detour
from rcoa_planner.road.road import Road
from rcoa_planner.vehicle.car import Car

_BEHIND = 2.0  # car lengths of a stretch that lie behind the car
_REJOINS = 3.0  # wheelbases over which a detour's last offset fades into the road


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
    points, direction, s = detour.poses()
    last = direction[-1]
    if detour.ending == "open":
        far, step = min(s[0] + ahead, road.end), car.wheelbase / 2
        on = np.append(np.arange(s[-1] + step, far - step / 2, step), far)
        fading = np.exp(-(((on - s[-1]) / (_REJOINS * car.wheelbase)) ** 2))
        aside = road.frenet.project(points[-1], s[-1]).imag * fading
        points, s = np.append(points, road.frenet.points(on, aside)), np.append(s, on)
        last = road.frenet.direction(far)
    elif detour.ending == "blocked":
        widest = max(road.frenet.edge(s[-1], side) for side in (1, -1))
        count = int(np.count_nonzero(s < s[-1] - car.room_to_pass(widest - car.half_width)))
        last, behind = direction[count - 1 if count > 1 else 0], np.array([-car.wheelbase, 0])
        points = points[:count] if count > 1 else points[0] + last * behind
        s = s[:count] if count > 1 else s[0] + behind
    at = road.project(points, s)
    index = road.index(at.real)
    tables = road.left[index] - at.imag, road.right[index] + at.imag, road.limit[index]
    local = Road.smoothed(car, points, tables, False, road.gear, (direction[0], last))
    return Stretch(local, local.start, True, detour.ending)
