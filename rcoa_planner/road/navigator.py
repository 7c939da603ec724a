"""Which road to drive now: the route's own, or a stretch of it fitted to a grid and to the goal."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from rcoa_planner.numeric import plane
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.track import Track
from rcoa_planner.road import fitting
from rcoa_planner.road.detour import Detour, Start
from rcoa_planner.road.distance_field import DistanceField
from rcoa_planner.road.local_route import TURNED_AWAY, LocalRoute
from rcoa_planner.road.road import Place, Road
from rcoa_planner.road.route import Progress, Route
from rcoa_planner.road.walls import Walls
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

# The car is on its road if its offset is below `_ASIDE` half widths, and its heading error below
# `_ALIGNED` (rad). With a heading error above `_OVERTAKING` (rad), it is not passing anything.
_ASIDE, _ALIGNED, _OVERTAKING = 0.5, 0.3, 0.7
_SWERVE = 2.5  # turning radii of road that a moving car needs to get round an obstacle
_PLAIN = 0.8  # margins of clearance with which the route needs no detour
# A stretch is `_STRETCH` times the reach long, or lasts a car of the reference size for
# `_STRETCH_LASTS` seconds if that is longer.
_STRETCH, _STRETCH_LASTS = 2.5, 12.0
_RENEW = 0.25  # fraction of the reach that the car drives before its stretch is made again
_WATCHED = 0.7  # fraction of the reach over which a stretch is tested against each new grid
_FIELD = 1.2  # radius within which the grid is read, as a multiple of the reach
_ARCS = 12_000  # detour arcs per cycle: about one whole search, unless it loops into the goal
# Making a road of the detour takes as long as this many arcs. If fewer are left over, the road is
# made in the next cycle.
_FITTING = 7_000


class _Begun(NamedTuple):
    """The road along which a detour search runs, and where the car was when it began."""

    road: Road
    position: complex


class Navigator:
    """Finds the local route for each cycle. A grid must be a new object whenever it changes."""

    def __init__(self, car: Car) -> None:
        self._car, self._search, self._walls = car, Detour(car), Walls(car)
        self.progress: Progress | None = None
        self.local_route: LocalRoute | None = None
        self._stretch: fitting.Stretch | None = None
        self._begun: _Begun | None = None  # the detour search that is running
        self._field: DistanceField | None = None
        self._renew_at = math.inf  # the s at which the stretch is made again
        # Whether the car cannot drive its stretch, and when (s) that last started a search.
        self._refused, self._refused_at = False, -math.inf
        self._found_at = math.inf  # s, when a stretch was last fitted
        self._outdated = False  # the stretch was made for the route before this one

    def tune(self, car: Car) -> None:
        """Take on new live parameters."""
        self._car = car
        if self.progress:
            self.progress.tune(car)

    def follow(self, route: Route | None, resume: bool) -> None:
        """Follow a new route. With `resume`, keep the car's place if the route is much the same."""
        old, self.progress = self.progress, Progress(route, self._car) if route else None
        alike = resume and old and self.progress and self.progress.resume(old)
        # The car keeps its stretch until one has been made along the new route. A running search
        # goes on too, or a path that comes in every cycle would restart it for ever.
        self._outdated = bool(alike and self._stretch)
        if not self._outdated:
            self._drop_stretch()

    def _drop_stretch(self) -> None:
        self.local_route, self._stretch, self._begun, self._outdated = None, None, None, False

    def refit(self) -> None:
        """Fit the local route anew, from the car's place on the route."""
        self._field = None
        self._drop_stretch()

    def forget(self) -> None:
        """Forget the car's place, so that the whole route is searched for it next time."""
        if self.progress:
            self.progress.forget()
        self._refused_at, self._found_at = -math.inf, math.inf
        self._drop_stretch()

    def next_leg(self, ended: LocalRoute) -> bool:
        """Start the leg after the cusp or stop where the car has `ended`. Return whether there is one.

        The car need not reach a cusp that is too near a wall. The next leg may work from here,
        unless the route is blocked more than a car length before the cusp.
        """
        short = ended.blocked and ended.lanes.end - ended.on_route.s > self._car.length
        if short or ended.searching or not (self.progress and self.progress.next_leg()):
            return False
        self._drop_stretch()
        return True

    def ride_along(self, pose: Estimate) -> None:
        """Keep the place of a car that someone else drives, who need not halt at cusps and stops."""
        self.refit()
        if progress := self.progress:
            place = progress.locate(pose.position, pose.yaw, pose.speed)
            left, length = progress.road.end - place.s, self._car.length
            turns_back = left < length and place.speed < 0 and not self._car.rests(place.speed)
            following = progress.route.roads[(progress.leg + 1) % len(progress.route.roads)]
            passed = left < -length if following.gear == progress.road.gear else turns_back
            if passed:
                progress.next_leg(halts=False)

    def look(self, pose: Estimate) -> LocalRoute:
        """Return the present local route with the car's new place on it, without fitting it again."""
        assert self.progress is not None
        on_route = self.progress.locate(pose.position, pose.yaw, pose.speed)
        road, place = self.progress.road, on_route
        if self._stretch and self.local_route:
            road = self.local_route.road
            place = road.locate(pose.position, pose.yaw, pose.speed, self.local_route.place.s)
        blocked = bool(self._stretch and self._stretch.ending == "blocked")
        trouble = self._trouble(road, place)
        return LocalRoute(
            road,
            place,
            on_route,
            self.progress.road,
            self.progress.route.goal,
            trouble,
            blocked,
            self._field,
        )

    def find(
        self,
        pose: Estimate,
        tracks: list[Track],
        grid: Occupancy | None,
        cruise: float,
        refused_at: float,
        swerves: bool,
    ) -> LocalRoute:
        """Return the local route for this cycle.

        If the check refused the last cycle's plans, at `refused_at` (s), a new detour is searched
        for from the car, at most every `Car.time_scale` seconds. A car that `swerves` has left the
        road on purpose.
        """
        car, local = self._car, self.look(pose)
        if local.trouble:
            self.forget()
            return local
        if not (grid or self._field or self._stretch or self._goal_direction()):
            self.local_route = local  # no grid or goal heading to fit it to
            return local
        is_new = (
            self._found_at <= refused_at and not 0 <= refused_at - self._refused_at < car.time_scale
        )
        self._refused, self._found_at = is_new and grid is not None, pose.time
        self._refused_at = refused_at if self._refused else self._refused_at
        reach = self._reach(cruise, pose.speed, local.road.gear)
        news = self._refresh_field(grid, pose, reach, tracks)
        stretch, local = self._stretch, local._replace(field=self._field)
        due = self._is_due(local, reach, news, swerves or bool(tracks))
        if due and not self._begun:
            self._begun = self._begin(pose, local, reach, tracks, swerves)
        found, laborious = None, self._begun is not None
        if self._begun and self._search.advance(_ARCS) > _FITTING:
            found, self._begun = self._begun, None
        # While the search is running, the car keeps to its detour, or else to the newest route.
        keeps = self._begun and stretch and (stretch.is_detour or not self._outdated)
        due = found is not None or (due and not keeps)
        if due:
            local = self._fit(pose, local, reach, found)
        if self._stretch and (due or news):
            road = self._walls.narrowed(car, self._field, self._stretch.road, local.place.s, reach)
            local = local._replace(road=road)
        # The end of an outdated stretch may not be the goal. A blocked one is searched again with
        # each new grid, but it still says why the car waits.
        unsure = self._outdated and local.road.end - local.place.s < car.length
        searching = (self._begun is not None or unsure) and not local.blocked
        self.local_route = local._replace(searching=searching, laborious=laborious)
        return self.local_route

    def _is_due(self, local: LocalRoute, reach: float, news: bool, on_purpose: bool) -> bool:
        """Whether a new stretch is needed. With `news`, the grid has changed."""
        stretch, place = self._stretch, local.place
        if stretch is None:
            return self._field is not None or self._turns_at_goal(local.on_route, reach)
        strayed = stretch.is_detour and abs(place.e) > self._car.length and not on_purpose
        if place.s > self._renew_at or self._refused or self._outdated or strayed:
            return True
        return news and (
            local.blocked or self._clearance(stretch.road, place, _WATCHED * reach) < 0
        )

    def _reach(self, cruise: float, speed: float, gear: int) -> float:
        """How far ahead (m) the local route is fitted."""
        car = self._car
        fastest = max(cruise if gear > 0 else min(cruise, car.config.speed.reverse), abs(speed))
        return max(fastest**2 / (2 * car.comfort_deceleration) + 6 * car.length, 9 * car.length)

    def radius(self, cruise: float, speed: float) -> float:
        """How far (m) from the car a grid is looked at."""
        return _FIELD * self._reach(cruise, speed, 1) + self._car.length

    def survey(self, pose: Estimate, tracks: list[Track], grid: Occupancy | None) -> LocalRoute:
        """Return the route's own road with the current grid, even if the car cannot join it."""
        assert self.progress is not None
        place = self.progress.locate(pose.position, pose.yaw, pose.speed)
        self._refresh_field(grid, pose, self._reach(0.0, pose.speed, 1), tracks)
        return LocalRoute(
            self.progress.road,
            place,
            place,
            self.progress.road,
            self.progress.route.goal,
            field=self._field,
        )

    def _trouble(self, road: Road, place: Place) -> str:
        car, frenet = self._car, road.frenet
        aside, index = frenet.outside(place.s, place.e), frenet.sample_at(place.s)
        if (
            not max(aside, road.start - place.s - 2 * car.length, place.s - road.end)
            <= 3 * car.length
        ):
            return f"the path is {abs(place.position - road.position[index]):.1f} m away, too far to join"
        if abs(place.heading_error) > TURNED_AWAY:
            return (
                f"the path runs the other way ({math.degrees(place.heading_error):.0f} degrees off)"
            )
        if place.speed < -3 * car.still_speed:
            return "the car is rolling against the path's direction"
        return ""

    def _refresh_field(
        self, grid: Occupancy | None, pose: Estimate, reach: float, tracks: list[Track]
    ) -> bool:
        """Rebuild the distance field if it is out of date. Return whether it has changed."""
        old = self._field
        if grid is None:
            self._field = None
        elif old is None or old.grid is not grid or abs(pose.position - old.centre) > 0.2 * reach:
            self._field = DistanceField(
                grid, pose.position, _FIELD * reach + self._car.length, tracks, self._car
            )
        return self._field is not old

    def _goal_direction(self) -> complex:
        """Return the direction of travel at the end of this leg, or 0 if any will do."""
        assert self.progress is not None
        route, road = self.progress.route, self.progress.road
        if not (self.progress.is_last or road.closed):
            return complex(road.tangent[-1])
        free = (
            road.closed
            or math.isnan(route.goal_yaw)
            or self._car.config.goal.heading_tolerance >= 3
        )
        return 0 if free else road.gear * cmath.rect(1, route.goal_yaw)

    def _turns_at_goal(self, place: Place, reach: float) -> bool:
        assert self.progress is not None
        road = self.progress.road
        if road.end - place.s >= reach or not (goal := self._goal_direction()):
            return False
        return (
            abs(cmath.phase(goal / road.tangent[-1]))
            > 0.3 * self._car.config.goal.heading_tolerance
        )

    def _begin(
        self, pose: Estimate, local: LocalRoute, reach: float, tracks: list[Track], swerves: bool
    ) -> _Begun | None:
        """Begin a detour search, unless the route will do as it is."""
        car, road, place = self._car, local.lanes, local.on_route
        curvature = road.gear * math.tan(pose.wheels) / car.wheelbase
        start = Start(pose.position, cmath.rect(road.gear, pose.yaw), curvature)
        if self._is_passing(local, reach, tracks):
            # The detour knows no tracks. From the car, it would lead straight back into that one.
            start = Start(
                *local.road.place(local.place.s), local.road.frenet.curvature(local.place.s)
            )
            yaw = cmath.phase(road.gear * start.direction)
            place = road.locate(start.position, yaw, pose.speed, place.s)
        # Among tracks, the manoeuvre's search has moved the car off the path, and will return it.
        on_purpose = (
            bool(tracks or swerves) and self._stretch is not None and not self._stretch.is_detour
        )
        apart = self._is_aside(place) and not self._can_merge(road, place)
        on_it = on_purpose or not (apart or abs(place.heading_error) > _ALIGNED)
        plain = on_it and not self._refused and not self._turns_at_goal(place, reach)
        if plain and self._clearance(road, place, reach) > _PLAIN * car.margin:
            return None
        goal = self._goal_direction()
        self._search.begin(road.frenet, place.s, start, pose.speed, self._field, reach, goal)
        return _Begun(road, pose.position)

    def _is_aside(self, place: Place) -> bool:
        return abs(place.e) >= _ASIDE * self._car.half_width

    def _can_merge(self, road: Road, place: Place) -> bool:
        """Whether the grid leaves room beside the road, for as far as the car needs to rejoin it."""
        car, side = self._car, math.copysign(1, place.e)
        if self._field is None or abs(place.e) > car.length:
            return False
        span, needs = abs(place.e) + car.half_width + car.margin, _SWERVE * car.turning_radius
        for step in range(math.ceil((needs + road.front) / car.half_width)):
            foot, direction = road.place(place.s + step * car.half_width)
            if self._field.wall(foot, 1j * side * direction, span) < span:
                return False
        return True

    def _is_passing(self, local: LocalRoute, reach: float, tracks: list[Track]) -> bool:
        """Whether a track is on the way ahead, and nothing in the grid keeps the car off that way."""
        car, road, place = self._car, local.road, local.place
        undrivable = self._refused and not self._is_aside(place)
        if not tracks or undrivable or abs(place.heading_error) > _OVERTAKING:
            return False
        foot, direction = road.place(place.s)
        if self._field is not None:
            span = abs(place.e)
            wall = self._field.wall(foot, 1j * direction * math.copysign(1, place.e), span)
            if wall < span or self._clearance(road, place, _SWERVE * car.turning_radius) < 0:
                return False
        for track in tracks:
            ahead = ((track.position - foot) / direction).real
            at = road.frenet.project(track.position, place.s + ahead)
            along = road.frenet.direction(at.real) * track.heading.conjugate()
            long, wide = (plane.reach(track.half_size, axis) for axis in (along, 1j * along))
            level = road.back - long < at.real - place.s < reach
            if level and abs(at.imag) < wide + car.half_width + car.margin:
                return True
        return False

    def _clearance(self, road: Road, place: Place, reach: float) -> float:
        return self._walls.clearance(self._car, self._field, road, place.s, reach)

    def _fit(
        self, pose: Estimate, local: LocalRoute, reach: float, found: _Begun | None
    ) -> LocalRoute:
        """Make a new stretch, along the detour if one was `found`. Return the local route on it."""
        car, driven = self._car, 0.0
        ahead = max(_STRETCH * reach, _STRETCH_LASTS * car.time_scale**0.5 * abs(pose.speed))
        # With no grid nothing blocks the road, and the search has merely found no better way.
        if found and not (self._field is None and self._search.ending == "blocked"):
            stretch = fitting.detoured(car, found.road, self._search, ahead)
            driven = abs(pose.position - found.position)
        else:
            stretch = fitting.plain(car, local.lanes, local.on_route.s, ahead)
        self._stretch, self._outdated = stretch, bool(found and found.road is not local.lanes)
        self._renew_at = math.inf if stretch.ending == "goal" else stretch.began + _RENEW * reach
        place = stretch.road.locate(pose.position, pose.yaw, pose.speed, stretch.began + driven)
        return local._replace(place=place, blocked=stretch.ending == "blocked")
