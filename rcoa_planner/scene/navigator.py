"""Which road to drive now: the route's own, or a stretch of it fitted to a grid and to the goal."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.scene.detour import Detour
from rcoa_planner.scene.field import Field, fine_discs
from rcoa_planner.scene.grid import Grid
from rcoa_planner.scene.road import Place, Road
from rcoa_planner.scene.route import Route
from rcoa_planner.scene.track import Track
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

_TURNED_AWAY = 1.75  # rad; with a larger heading error, the car cannot turn onto the road
# The speed limit beside the grid, for a car of the reference size: m/s at zero clearance, and more
# m/s per margin of clearance. At a whole margin there is no limit, as beside a tracked obstacle.
_SQUEEZING, _EASING = 2.0, 3.5
_LEAST_GAP = 1e-3  # m, in place of a margin of zero
_FIELD = 1.2  # radius within which the grid is read, as a multiple of the reach
_ARCS = 12_000  # detour arcs per cycle: about one whole search, unless it loops into the goal
# Making a road of the detour takes as long as this many arcs. If fewer are left over, the road is
# made in the next cycle.
_FITTING = 7_000


class Way(NamedTuple):
    """A road and the car's place on it. `on_route` is the car's place on the route's own road."""

    road: Road
    place: Place
    on_route: Place
    lanes: Road  # the route's own road, which other traffic follows
    trouble: str = ""  # why the car must not follow it
    blocked: bool = False  # the road ends early, before something in the grid
    field: Field | None = None
    searching: bool = False  # a better way is still being searched for
    recovers: bool = False  # `road` is a recovery manoeuvre, within the corridor of `lanes`
    laborious: bool = False  # finding it has taken a large share of this cycle's work

    @property
    def is_behind(self) -> bool:
        """Whether the car faces against the road's direction."""
        return abs(self.place.heading_error) > _TURNED_AWAY


class _Stretch(NamedTuple):
    road: Road
    searched: bool
    ending: str
    renew_at: float  # s on `road`


class Navigator:
    """Finds the way for each cycle. Set `grid` first, to a new object whenever it changes."""

    def __init__(self, car: Car) -> None:
        self._car, self._search, self._body = car, Detour(car), fine_discs(car)
        self._ample = max(car.margin, _LEAST_GAP)  # m; more clearance than this makes no difference
        self.route: Route | None = None
        self.grid: Grid | None = None
        self.way: Way | None = None
        self._stretch: _Stretch | None = None
        self._field: Field | None = None
        self._doubted, self._doubted_at, self._searching = False, -math.inf, False
        self._outdated = False  # the stretch was made for the route before this one

    def tune(self, car: Car) -> None:
        """Take on new live parameters."""
        self._car = car
        if self.route:
            self.route.tune(car)

    def follow(self, route: Route | None, resume: bool = False) -> None:
        """Follow a new route. With `resume`, keep the car's place if the route is much the same."""
        alike = resume and route and self.route and route.resume(self.route)
        # The car keeps to its detour until one has been found along the new route.
        self._outdated = bool(alike and self._stretch and self._stretch.searched)
        if not self._outdated:
            self.way, self._stretch = None, None
        self.route, self._searching = route, False
        self.tune(self._car)

    def refit(self) -> None:
        """Fit the way anew, from the car's place on the route."""
        self._field = None
        self.follow(self.route)

    def forget(self) -> None:
        """Forget the car's place, so that the whole route is searched for it next time."""
        if self.route:
            self.route.forget()
        self.follow(self.route)

    def next_leg(self) -> bool:
        """Start the leg after the next cusp. Return whether there is one."""
        if not (self.route and self.route.next_leg()):
            return False
        self.follow(self.route)
        return True

    def doubt(self, time: float) -> None:
        """Note that the car cannot drive the present way.

        With a grid, this starts a new detour search from the car, at most every `Car.pace` seconds.
        """
        if self.grid is not None and not 0 <= time - self._doubted_at < self._car.pace:
            self._doubted, self._doubted_at = True, time

    def look(self, pose: Estimate) -> Way:
        """Return the present way with the car's new place on it, without fitting it again."""
        assert self.route is not None
        on_route = self.route.locate(pose.position, pose.yaw, pose.speed)
        road, place = self.route.road, on_route
        if self._stretch and self.way:
            road = self.way.road
            place = road.locate(pose.position, pose.yaw, pose.speed, self.way.place.s)
        blocked = bool(self._stretch and self._stretch.ending == "blocked")
        trouble = self._trouble(road, place)
        return Way(road, place, on_route, self.route.road, trouble, blocked, self._field)

    def find(self, pose: Estimate, tracks: list[Track], cruise: float) -> Way:
        """The way for this cycle."""
        car, way = self._car, self.look(pose)
        if way.trouble:
            self.forget()
            return way
        assert self.route is not None
        if not (self.grid or self._field or self._stretch or self._goal_direction()):
            self.way, self._doubted = way, False  # no grid or goal heading to fit the way to
            return way
        reach = self._reach(cruise, pose.speed, way.road.gear)
        news = self._refresh_field(pose, reach, tracks)
        stretch, way = self._stretch, way._replace(field=self._field)
        if stretch is None:
            due = self._field is not None or self._turns_at_goal(way.on_route, reach)
        else:
            strayed = abs(way.place.e) > car.length and not tracks
            due = way.place.s > stretch.renew_at or self._doubted or (strayed and stretch.searched)
            due = (
                due
                or self._outdated
                or (
                    news
                    and (way.blocked or self._clearance(stretch.road, way.place, 0.7 * reach) < 0)
                )
            )
        if due and not self._searching:
            self._searching = self._begin(pose, way.on_route, reach, bool(tracks))
        laborious = self._searching
        searched = self._searching and self._search.advance(_ARCS) > _FITTING
        self._searching = self._searching and not searched
        # While the search is running, the car keeps driving on its present stretch.
        due = searched or (due and not (self._searching and stretch))
        if due:
            (self._stretch, start), self._outdated = self._fit(way.on_route, reach, searched), False
            place = self._stretch.road.locate(pose.position, pose.yaw, pose.speed, start)
            way = way._replace(place=place, blocked=self._stretch.ending == "blocked")
        if self._stretch and (due or news):
            way = way._replace(road=self._narrowed(self._stretch.road, way.place, reach))
        self.way = way._replace(searching=self._searching, laborious=laborious)
        self._doubted = False
        return self.way

    def _reach(self, cruise: float, speed: float, gear: int) -> float:
        """How far ahead (m) the way is fitted."""
        car = self._car
        fastest = max(cruise if gear > 0 else min(cruise, car.config.speed.reverse), abs(speed))
        return max(fastest**2 / (2 * car.comfort_deceleration) + 6 * car.length, 9 * car.length)

    def radius(self, cruise: float, speed: float) -> float:
        """How far (m) from the car a grid is looked at."""
        return _FIELD * self._reach(cruise, speed, 1) + self._car.length

    def survey(self, pose: Estimate, tracks: list[Track]) -> Way:
        """Return the route's own road with the current grid, even if the car cannot join it."""
        assert self.route is not None
        place = self.route.locate(pose.position, pose.yaw, pose.speed)
        self._refresh_field(pose, self._reach(0.0, pose.speed, 1), tracks)
        return Way(self.route.road, place, place, self.route.road, field=self._field)

    def _trouble(self, road: Road, place: Place) -> str:
        car, cursor = self._car, road.cursor
        cursor.seek(place.s)
        aside, index = cursor.outside(place.e), cursor.sample
        if (
            not max(aside, road.start - place.s - 2 * car.length, place.s - road.end)
            <= 3 * car.length
        ):
            return f"the path is {abs(place.position - road.position[index]):.1f} m away, too far to join"
        if abs(place.heading_error) > _TURNED_AWAY:
            return (
                f"the path runs the other way ({math.degrees(place.heading_error):.0f} degrees off)"
            )
        if place.speed < -3 * car.still_speed:
            return "the car is rolling against the path's direction"
        return ""

    def _refresh_field(self, pose: Estimate, reach: float, tracks: list[Track]) -> bool:
        """Rebuild the distance field if it is out of date. Return whether it has changed."""
        old, grid = self._field, self.grid
        if grid is None:
            self._field = None
        elif old is None or old.grid is not grid or abs(pose.position - old.centre) > 0.2 * reach:
            self._field = Field(
                grid, pose.position, _FIELD * reach + self._car.length, tracks, self._car
            )
        return self._field is not old

    def _goal_direction(self) -> complex:
        """Return the direction of travel at the end of this leg, or 0 if any will do."""
        assert self.route is not None
        route, road = self.route, self.route.road
        if road is not route.roads[-1]:
            return complex(road.tangent[-1])
        free = (
            road.closed
            or math.isnan(route.goal_yaw)
            or self._car.config.goal.heading_tolerance >= 3
        )
        return 0 if free else road.gear * cmath.rect(1, route.goal_yaw)

    def _turns_at_goal(self, place: Place, reach: float) -> bool:
        assert self.route is not None
        road = self.route.road
        if road.end - place.s >= reach or not (goal := self._goal_direction()):
            return False
        return (
            abs(cmath.phase(goal / road.tangent[-1]))
            > 0.3 * self._car.config.goal.heading_tolerance
        )

    def _clearance(self, road: Road, place: Place, reach: float) -> float:
        """Return the smallest clearance (m) between the grid and the body along `road`.

        The test runs from a little ahead of the car to `reach` metres ahead.
        """
        car, field = self._car, self._field
        if field is None:
            return math.inf
        first, last = min(place.s + 0.3 * car.length, road.end), min(place.s + reach, road.end)
        index = road.index(np.arange(first, last + 1e-6, car.half_width / 2))
        position, heading = road.position[index], road.gear * road.tangent[index]
        gaps = field.clearances(self._body, position, heading, self._ample)
        return float(gaps.min(initial=np.inf))

    def _begin(self, pose: Estimate, place: Place, reach: float, among_tracks: bool) -> bool:
        """Begin a detour search, unless the road will do as it is. Return whether one began."""
        assert self.route is not None
        car, road = self._car, self.route.road
        # A car that is passing a track is off the path on purpose.
        on_purpose = among_tracks and self._stretch is not None and not self._stretch.searched
        on_it = on_purpose or (
            abs(place.e) < 0.5 * car.half_width and abs(place.heading_error) < 0.3
        )
        plain = on_it and not self._doubted and not self._turns_at_goal(place, reach)
        if plain and self._clearance(road, place, reach) > 0.8 * car.margin:
            return False
        self._search.begin(road.cursor, place.s, pose, self._field, reach, self._goal_direction())
        self._began_at = place.position
        return True

    def _fit(self, place: Place, reach: float, searched: bool) -> tuple[_Stretch, float]:
        """Return a stretch of road from the car onward, and the car's approximate s on it."""
        assert self.route is not None
        car, road, ending = self._car, self.route.road, searched and self._search.ending
        far = min(place.s + max(2.5 * reach, 12 * car.pace**0.5 * abs(place.speed)), road.end)
        # With no grid nothing blocks the road, and the search has merely found no better way.
        if not ending or (self._field is None and ending == "blocked"):
            near = min(place.s, far) - 2 * car.length
            near = near if road.closed else max(min(near, far - road.spacing), road.start)
            local = road.window(car, near, far)
            start = local.start + place.s - near
            return _Stretch(local, False, "open", start + reach / 4), start
        local = self._along(road, far)
        renew_at = math.inf if ending == "goal" else local.start + reach / 4
        start = local.start + abs(place.position - self._began_at)
        return _Stretch(local, True, ending, renew_at), start

    def _along(self, road: Road, far: float) -> Road:
        """Return a road that follows the detour.

        An open detour continues along `road` to s = `far`. A blocked one ends before the blockage.
        """
        car, ending, (points, direction, s) = self._car, self._search.ending, self._search.way()
        last = direction[-1]
        if ending == "open":
            on = np.append(
                np.arange(s[-1] + car.wheelbase / 2, far - car.wheelbase / 4, car.wheelbase / 2),
                far,
            )
            fading = np.exp(-(((on - s[-1]) / (3 * car.wheelbase)) ** 2))
            aside = road.cursor.project(points[-1], s[-1]).imag * fading
            tail, tangent = np.array(list(map(road.place, on.tolist(), aside.tolist()))).T
            points = np.append(points, tail)
            s = np.append(s, on)
            last = tangent[-1]
        elif ending == "blocked":
            count = int(np.count_nonzero(s < s[-1] - 2.5 * car.turning_radius))
            last, behind = direction[count - 1 if count > 1 else 0], np.array([-car.wheelbase, 0])
            points = points[:count] if count > 1 else points[0] + last * behind
            s = s[:count] if count > 1 else s[0] + behind
        at = road.project(points, s)
        index = road.index(at.real)
        tables = road.left[index] - at.imag, road.right[index] + at.imag, road.limit[index]
        return Road.smoothed(car, points, tables, False, road.gear, (direction[0], last))

    def _narrowed(self, road: Road, place: Place, reach: float) -> Road:
        """Return `road` with the grid's walls as edges, and slower where it is tight or unseen."""
        car, field = self._car, self._field
        if field is None:
            return road
        index = np.unique(
            road.index(np.arange(place.s - 1.5 * car.length, place.s + reach, road.spacing))
        )
        given, walls = np.array([road.left, road.right]), np.full((2, road.count), np.inf)
        position, tangent = road.position[index], road.tangent[index]
        most = given[:, index].max() + car.margin
        walls[:, index] = [field.walls(position, side * tangent, most) for side in (1j, -1j)]
        gap = field.clearances(self._body, position, road.gear * tangent, self._ample)
        room, limit = np.clip(gap / self._ample, 0, 1 - 1e-6), road.limit.copy()
        tight = car.pace * (_SQUEEZING + _EASING * room) / (1 - room**2)
        limit[index] = np.minimum(limit[index], tight)
        if field.grid.is_all:
            ahead = road.spacing * np.arange(road.count) > place.s
            unseen = ahead & ~field.grid.covers(
                road.position + road.tangent * (road.front + car.margin)
            )
            limit[unseen] = np.minimum(limit[unseen], car.creep_speed)
        edges, shy = np.minimum(given, walls), np.minimum(given, walls - car.margin / 2)
        return road.narrowed(car, tuple(edges), tuple(shy), limit)
