"""A global path as roads to drive one after another, and the car's place on them."""

from __future__ import annotations

import cmath
import copy
import itertools
import math

import numpy as np

from rcoa_planner.road import stops
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.road.racing_line import straightened, within_corridor
from rcoa_planner.road.road import Place, Road
from rcoa_planner.road.smoothing import arc_length, as_complex, thinned
from rcoa_planner.vehicle.car import Car

_NO_LIMIT = 1e3  # m/s
# Two routes count as the same if, of `_COMPARED` points, more than the fraction `_MOST` lie within
# `_ALIKE` car lengths of the other route.
_COMPARED, _MOST, _ALIKE = 12, 0.7, 1.0
_STRETCHED = 0.02  # the fraction by which their lengths may differ in addition


class Route:
    """One road for each leg between cusps and stops. The time to build it grows with its length.

    `waits` has the time (s) to halt before each leg, or NaN.
    """

    def __init__(self, path: ReferencePath, car: Car) -> None:
        self.path, self._car = path, car
        corridor, count = car.config.corridor, len(path.points)
        points = as_complex(path.points)
        if path.closed and path.length < (outline := 2 * (car.length + 2 * car.half_width)):
            raise ValueError(
                f"a closed path must be longer than the vehicle's outline, {outline:.2f} m,"
                f" not {path.length:.2f} m"
            )
        left, right, limit, yaw, wait = (
            np.full(count, default) if given is None else given
            for given, default in (
                (path.left, corridor.left),
                (path.right, corridor.right),
                (path.speed, _NO_LIMIT),
                (path.yaw, np.nan),
                (path.wait, np.nan),
            )
        )
        self._along = arc_length(points)
        limit, wait = stops.for_zero_speeds(self._along, limit, wait, path.closed, car)
        legs = (
            [(np.append(np.arange(count), 0), 1, False)] if path.closed else _legs(points, yaw, car)
        )
        self.roads: list[Road] = []
        self.waits: list[float] = []
        carried = math.nan  # a wait at the end of the last leg
        for members, gear, headed in legs:
            kept = thinned(points[members], car.wheelbase / 8)
            # A point that is dropped passes its corridor width to the nearest kept one, if
            # narrower.
            to_left, to_right = (
                np.minimum.reduceat(values[members], np.append(0, (kept[:-1] + kept[1:]) // 2 + 1))
                for values in (left, right)
            )
            index = members[kept]
            first, last = (gear * cmath.rect(1, yaw[i]) for i in index[[0, -1]])
            limits = np.minimum(limit[index], _NO_LIMIT)
            ends = (first, last) if headed else None
            tables = to_left, to_right, limits
            road = Road.smoothed(car, points[index], tables, path.closed, gear, ends)
            halts = np.flatnonzero(wait[members[:-1]] >= 0)
            along = np.interp(halts, kept, arc_length(points[index]))
            if corridor.own_line and not len(halts):
                road = (straightened if path.speed is None else within_corridor)(car, road)
            at = stops.places(road, points[members[halts]], along)
            roads, waits, carried = stops.cut(car, road, at, wait[members[halts]], carried)
            self.roads += roads
            self.waits += waits
        lengths = np.array([road.length for road in self.roads])
        self.after = (lengths.sum() - lengths.cumsum()).tolist()  # m, after each leg
        self.goal = complex(points[-1])
        self.goal_yaw = float(yaw[-1])

    def tuned(self, car: Car) -> Route:
        """Return the route for new live parameters. A new limit on acceleration recomputes every road."""
        before, after = (
            (c.config.speed.max_lateral_acceleration, c.comfort_deceleration)
            for c in (self._car, car)
        )
        if after == before:
            return self
        route = copy.copy(self)
        route._car, route.roads = car, [road.tuned(car) for road in self.roads]
        return route

    def point_at(self, remaining: float) -> int:
        """Return the index of the path's point that is about `remaining` metres from the goal."""
        share = 1 - remaining / sum(road.length for road in self.roads)
        return min(int(np.searchsorted(self._along, share * self._along[-1])), len(self._along) - 1)

    def miss(self, position: complex, yaw: float) -> tuple[float, float]:
        """Return a pose's distance (m) and heading error (rad) to the goal.

        The heading error is 0 if the goal has no heading.
        """
        turn = 0.0 if math.isnan(self.goal_yaw) else math.remainder(yaw - self.goal_yaw, math.tau)
        return abs(position - self.goal), abs(turn)


class Progress:
    """How far the car has come on `route`: its `leg`, and its last place on that."""

    def __init__(self, route: Route, car: Car) -> None:
        self.route, self._car, self.leg = route.tuned(car), car, 0
        self._last: Place | None = None
        self._overshoot = 0.0  # m by which the car ran past the end of the leg before

    @property
    def road(self) -> Road:
        """The road being driven."""
        return self.route.roads[self.leg]

    @property
    def stop(self) -> complex:
        """Where this leg begins."""
        return self.road.frenet.centre(self.road.start)

    @property
    def wait(self) -> float:
        """The time (s) to halt at `stop`, while the car is within its length of it; else NaN."""
        near = self._last and self._last.s < self.road.start + self._overshoot + self._car.length
        return self.route.waits[self.leg] if near else math.nan

    def tune(self, car: Car) -> None:
        """Apply new live parameters."""
        self.route = self.route.tuned(car)

    def remaining(self, place: Place) -> float:
        """Metres to the goal."""
        after = math.inf if self.route.path.closed else self.route.after[self.leg]
        return max(self.road.end - place.s, 0) + after

    @property
    def is_last(self) -> bool:
        """Whether the route ends with this leg."""
        return self.leg + 1 == len(self.route.roads) and not self.route.path.closed

    def next_leg(self, halts: bool = True) -> bool:
        """Go on to the road after the cusp or the stop, if there is one. The car `halts` there."""
        if self.is_last or not self._last:
            return False
        self._overshoot = max(self._last.s - self.road.end, 0.0) if halts else 0.0
        self.leg = (self.leg + 1) % len(self.route.roads)
        self._last = self._last._replace(s=self.road.start)
        return True

    def forget(self) -> None:
        """Search the whole route for the car next time."""
        self._last = None

    def resume(self, old: Progress) -> bool:
        """Take over the car's place from `old`, and return whether that was possible.

        It is possible if both routes agree up to the car, or from the car onward. Where a route
        passes the same spot twice, the pose alone would not tell which pass is meant.
        """
        last, was = old._last, old.road
        if last is None or was.closed or self.road.closed:
            return False
        lengths = [sum(road.length for road in route.roads) for route in (self.route, old.route)]
        trimmed = lengths[0] < (1 - _STRETCHED) * lengths[1] - _ALIKE * self._car.length
        leg = old.leg + (len(self.route.roads) - len(old.route.roads) if trimmed else 0)
        if not 0 <= leg < len(self.route.roads) or self.route.roads[leg].gear != was.gear:
            return False
        road, anchor = self.route.roads[leg], was.end if trimmed else was.start
        shift = (road.end if trimmed else road.start) - anchor
        moved = abs(road.place(anchor + shift)[0] - was.place(anchor)[0])
        if leg > 0 and moved > self._car.half_width:  # in shunting, all legs lie close together
            return False
        s = np.linspace(last.s, anchor, _COMPARED)
        at = road.project(was.position[was.index(s)], s + shift)
        slack = _ALIKE * self._car.length
        alike = (abs(at.imag) < slack) & (
            abs(at.real - s - shift) < slack + _STRETCHED * abs(s - anchor)
        )
        if alike[0] and alike.mean() > _MOST and road.start - slack < at[0].real < road.end + slack:
            self.leg, self._last = leg, last._replace(s=float(at[0].real))
            self._overshoot = old._overshoot
            return True
        return False

    def locate(self, position: complex, yaw: float, speed: float) -> Place:
        """Find the car near where it last was, so a path may cross itself."""
        last, car = self._last, self._car
        jumped = (
            last is None
            or abs(position - last.position) > 2 * car.length + 2 * abs(speed) * car.period
        )
        near = self._search(position, yaw, speed) if jumped or last is None else last.s
        self._last = self.road.locate(position, yaw, speed, near)
        return self._last

    def _search(self, position: complex, yaw: float, speed: float) -> float:
        """Select the leg that fits the pose, and return the s. Of similar fits, take the first."""
        car, facing = self._car, cmath.rect(self._car.length, yaw)
        rolling = [
            car.length * (road.gear * speed < -3 * car.still_speed) for road in self.route.roads
        ]
        misfits = [
            road.frenet.best_fit(position, road.gear * facing) + against
            for road, against in zip(self.route.roads, rolling, strict=True)
        ]
        good = min(misfits) + 0.5 * car.length
        self.leg = next((leg for leg, misfit in enumerate(misfits) if misfit <= good), 0)
        return self.road.frenet.first_fit(
            position, self.road.gear * facing, good - rolling[self.leg]
        )


def _legs(points: np.ndarray, yaw: np.ndarray, car: Car) -> list[tuple[np.ndarray, int, bool]]:
    """Split an open path at its cusps.

    Returns for each leg its point indices, its gear, and whether the given headings agree with its
    direction, so that they can be used at its ends.
    """
    moves = np.flatnonzero(np.abs(np.diff(points)) > 1e-6)
    chords = points[moves + 1] - points[moves]
    # Use the heading at each chord's start. The last heading is the goal's, and may be anything.
    facing = np.cos(np.angle(chords) - yaw[moves])
    known = np.flatnonzero(np.abs(facing) > 0.5)
    gears = np.ones(len(moves))
    if known.size:
        latest = np.maximum(np.searchsorted(known, np.arange(len(moves)), "right") - 1, 0)
        gears = np.sign(facing[known])[latest]
    cuts = [0, *(np.flatnonzero(np.diff(gears)) + 1), len(moves)]
    along = arc_length(points)
    runs: list[list[int]] = []  # first point, last point, gear
    for first, last in itertools.pairwise(cuts):
        run = [moves[first], moves[last - 1] + 1, int(gears[first])]
        jitter = along[run[1]] - along[run[0]] < 0.15 * car.wheelbase
        if runs and (jitter or runs[-1][2] == run[2]):
            runs[-1][1] = run[1]
        elif not jitter:
            runs.append(run)
    runs = runs or [[0, 0, int(gears[0])]]
    runs[-1][1] = len(points) - 1
    legs = []
    for first, last, gear in runs:
        own = (moves >= first) & (moves < last)
        final = gear * np.cos(np.angle(chords[own][-1]) - yaw[last])
        headed = bool((gear * facing[own] > 0.95).all() and final > 0.95)
        legs.append((np.arange(first, last + 1), gear, headed))
    return legs
