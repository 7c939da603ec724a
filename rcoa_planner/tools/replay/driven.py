"""The route that a recorded car drove, with its speeds, its halts and its reversing."""

from __future__ import annotations

import array
import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from rcoa_planner.formats.shapes import fits_travel, forward_points
from rcoa_planner.formats.waypoints import MAX_POINTS
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.road.smoothing import thinned
from rcoa_planner.road.speed import SLOWEST
from rcoa_planner.vehicle.state import VehicleState

_STEP, _TICK = 0.05, 0.1  # m and s; a state is kept after either
_AROUND = 0.3  # s to each side, over which the speed is averaged
_HALT = 1.0  # s; a shorter standstill is no halt
_PEAK = 11  # states, whose highest speed is the limit, so that the car can start from a halt
_REPLAYED = 0.5  # m/s, the lowest limit in a replay


class Driven:
    """Takes the odometry's states in order. Without `has_twist`, the speeds come from the poses."""

    def __init__(self) -> None:
        self._rows, self._last = array.array("d"), (-math.inf, 0j)
        self.has_twist = True

    def add(self, time: float, state: VehicleState) -> None:
        """Take the `state` at `time` (s)."""
        place = complex(state.x, state.y)
        if abs(time - self._last[0]) >= _TICK or abs(place - self._last[1]) > _STEP:
            self._last = time, place
            self._rows.extend((time, state.x, state.y, state.yaw, state.vx))

    def route(self) -> ReferencePath:
        """Return the route, or raise ValueError."""
        time, x, y, yaw, speed = np.array(self._rows).reshape(-1, 5).T
        place, steps = x + 1j * y, np.diff(time, prepend=time[0]).clip(1e-3)
        if np.abs(place - place[0]).max() < 2 * _STEP:
            raise ValueError("a route needs a pose that moves, and this one stays where it is")
        time, travel = steps.cumsum(), (speed * steps).cumsum() if self.has_twist else place
        early, late = (np.clip(time + shift, time[0], time[-1]) for shift in (-_AROUND, _AROUND))
        speed = np.abs(np.interp(late, time, travel) - np.interp(early, time, travel)) / (
            late - early
        )
        wait, moves = np.full(len(time), math.nan), np.ones(len(time), bool)
        stands = np.diff(speed < SLOWEST / 2, prepend=False, append=False)
        for first, after in np.flatnonzero(stands).reshape(-1, 2):
            moves[first + 1 : after] = False  # the pose only jitters there
            lasted = time[after - 1] - time[first] + 2 * _AROUND
            if first and after < len(time) and lasted >= _HALT:
                wait[first] = round(lasted, 1)
        kept = np.flatnonzero(moves)
        kept = kept[thinned(place[kept], _STEP)]
        kept = kept[:: math.ceil(len(kept) / MAX_POINTS)]
        kept = kept[forward_points(place[kept])]
        waits = np.add.reduceat(np.nan_to_num(wait), kept)
        return ReferencePath(
            np.column_stack([x[kept], y[kept]]),
            speed=maximum_filter1d(speed, _PEAK)[kept].clip(SLOWEST),
            yaw=yaw[kept] if fits_travel(place[kept], yaw[kept]) else None,
            wait=np.where(waits > 0, waits, math.nan) if waits.any() else None,
        )

    def route_to_replay(self) -> ReferencePath:
        """Return the route without its halts, which the recorded car makes by itself."""
        path = self.route()
        assert path.speed is not None
        return path.replace(speed=path.speed.clip(_REPLAYED), wait=None)
