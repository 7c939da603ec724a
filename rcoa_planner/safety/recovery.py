"""Recovery of a stuck car: when to search for a way out, how to follow it, when to give up."""

from __future__ import annotations

import cmath
import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from rcoa_planner.perception.free_space import FreeSpace
from rcoa_planner.perception.track import Track
from rcoa_planner.plan import Cause, Mode
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.road.road import Road
from rcoa_planner.safety.reasons import Status, added
from rcoa_planner.search.hybrid_a_star import HybridAStar
from rcoa_planner.search.room import Room
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

_POSES = 500  # poses that the search expands per cycle
_PATIENCE = 1.0  # s at rest before recovery starts, for a car of the reference size
# No recovery starts while a track moves within this many car lengths of the car's centre.
_PASSING = 1.5
_RETRY = 5.0  # s after which a search that found nothing is repeated, as things may have moved
_ATTEMPTS = 4  # maximum number of recovery manoeuvres from one place
_STAYS = 0.03  # car lengths; a smaller displacement counts as standing still
_ESCAPED = 2.0  # car lengths past the place where it was stuck, after which the car has escaped
_SPEED = 1.6  # recovery speed, as a multiple of the creep speed
_OVERRUN = 0.1  # wheelbases of `recovery.max_reverse` kept in reserve, as stopping is not exact
_SUPPOSED = 3.5  # car lengths of reversing assumed when recovery is off, to report if it would help
_RETREAT = 1.5  # turning radii by which the car backs off for a detour
_RUN_OUT = 1.0  # wheelbases after the way's end, so that the car need not stop there


class Recovery:
    """Plans and follows recovery manoeuvres.

    In every cycle in which the car is stuck, `begin` if it `needs_search`, and then `advance`. While
    `legs` is not empty, follow `route`.
    """

    def __init__(self, car: Car, free: FreeSpace) -> None:
        self._car, self._free, self._allowance = car, free, car.config.recovery.max_reverse
        self._room = Room(car)
        self._search = HybridAStar(car, self._room)
        self.legs: list[Road] = []
        # Where the car got stuck, the road's direction there, and the goal at that time.
        self._origin: tuple[complex, complex, complex] | None = None
        self._backed, self._attempts = 0.0, 0
        # The car's s on the current leg, and the hint that is given while recovery is off.
        self._s, self._hint = 0.0, ""
        self._back_off: Callable[[], None] | None = None  # begins the search that comes second
        self._rest: tuple[float, complex] | None = None  # since when the car has stood, and where

    def tune(self, car: Car) -> None:
        """Use the live parameters of `car` from the next recovery on."""
        self._car = car

    def route(self, plain: LocalRoute, estimate: Estimate) -> LocalRoute | None:
        """Return the current leg, or None if recovery is over. `plain` is the path's own route."""
        car, road = self._car, self.legs[0]
        place = road.locate(estimate.position, estimate.yaw, estimate.speed, self._s)
        self._backed += max(place.s - self._s, 0.0) if road.gear < 0 else 0.0
        self._s = max(place.s, self._s)
        done = (
            len(self.legs) == 1 and road.gear > 0 and place.s > road.end - _RUN_OUT * car.wheelbase
        )
        if done or abs(place.e) > car.half_width or self._has_new_goal(plain.goal):
            self.legs = []
            return None
        return plain._replace(road=road, place=place, recovers=True)

    def next_leg(self) -> None:
        """Start the next leg, after a cusp."""
        del self.legs[:1]
        self._s, self._rest = self.legs[0].start if self.legs else 0.0, None

    def _has_new_goal(self, goal: complex) -> bool:
        return self._origin is None or abs(goal - self._origin[-1]) > self._car.length

    def needs_search(self, estimate: Estimate, tracks: list[Track]) -> bool:
        """Note how long the car has stood, and return whether a new search is due."""
        car, here, time = self._car, estimate.position, estimate.time
        if not car.rests(estimate.speed):
            return False
        if (
            not self._rest
            or abs(here - self._rest[1]) > _STAYS * car.length
            or time < self._rest[0]
        ):
            self._rest, self._searching, self._searched_at = (time, here), False, -math.inf
        if self._is_due(estimate, tracks):
            self.legs = []
        return not (self.legs or self._searching) and time - self._searched_at > _RETRY

    def advance(self, status: Status, estimate: Estimate, tracks: list[Track]) -> Status:
        """Advance the search for a way out, and return `status` updated with its progress."""
        pending = status._replace(cause=Cause.NONE) if self._allowance else status
        if not self._car.rests(estimate.speed):
            return pending if status.cause is Cause.UNREACHABLE else status
        if self.legs:
            return pending
        self._searching = self._searching and not self._search.advance(_POSES)
        if self._back_off and not (self._searching or self._search.found):
            self._back_off()
            self._back_off, self._searching = None, True
        if self._attempts >= _ATTEMPTS:
            gave_up = added(status, f"Recovery has given up after {_ATTEMPTS} attempts.")
            return gave_up._replace(mode=Mode.STOPPING, cause=Cause.UNREACHABLE)
        if self._searching or (self._allowance and not self._is_due(estimate, tracks)):
            return pending if self._allowance else added(status, self._hint)
        return self._conclude(status, pending)

    def _is_due(self, estimate: Estimate, tracks: list[Track]) -> bool:
        """Whether the car has waited, and no track moves close by: the search sees none that move."""
        car = self._car
        if self._rest is None or estimate.time - self._rest[0] < _PATIENCE * car.time_scale:
            return False
        middle, near = (
            estimate.position + cmath.rect(car.centre, estimate.yaw),
            _PASSING * car.length,
        )
        return not any(
            t.moving and abs(t.position - middle) - abs(t.half_size) < near for t in tracks
        )

    def begin(
        self, local: LocalRoute, estimate: Estimate, tracks: list[Track], has_way: bool
    ) -> None:
        """Begin a search from the car's place on `local`, the path's own route.

        If the grid `has_way` through it that only winds too much for this search, the car backs off,
        so that a detour can take it.
        """
        car, here, road, s = self._car, estimate.position, local.road, local.place.s
        if self._origin is None or self._has_new_goal(local.goal) or self._has_escaped(here):
            self._origin, self._backed, self._attempts = (
                (here, road.place(s)[1], local.goal),
                0.0,
                0,
            )
        budget = self._allowance - self._backed - _OVERRUN * car.wheelbase
        self._room.furnish(tracks, local.field, road.frenet, s, here)
        budget = budget if self._allowance else _SUPPOSED * car.length
        begin = functools.partial(self._search.begin, road.frenet, s, estimate, self._free, budget)
        begin(0.0)
        retreat = min(budget, _RETREAT * car.turning_radius)
        self._back_off = (
            functools.partial(begin, retreat) if has_way and retreat > car.half_width else None
        )
        self._hint = self._hint if self._searched_at > -math.inf else ""
        self._searching, self._searched_at = self._attempts < _ATTEMPTS, estimate.time

    def _has_escaped(self, here: complex) -> bool:
        assert self._origin is not None
        gone, far = (here - self._origin[0]) / self._origin[1], _ESCAPED * self._car.length
        return gone.real > far or abs(gone) > 2 * far + self._allowance

    def _conclude(self, status: Status, pending: Status) -> Status:
        search = self._search
        if not self._allowance:
            self._hint = ""
            if search.found:
                self._hint = "Recovery would get the car out, but recovery.max_reverse is 0"
                self._hint += (
                    f"; it would back {search.backing():.1f} m." if search.backing() else "."
                )
            return added(status, self._hint)
        if not search.found:
            return added(
                status,
                "Recovery has given up: no way out lies in space that has been seen, within"
                f" recovery.max_reverse ({self._allowance:g} m).",
            )
        self.legs, self._attempts, self._rest = (
            self._roads(search.poses()),
            self._attempts + 1,
            None,
        )
        self._s = self.legs[0].start
        return pending

    def _roads(self, poses: list[tuple[complex, complex, int]]) -> list[Road]:
        """Return a road for each leg of `poses` between cusps.

        Their corridors are wide, because the check enforces the route's own corridor.
        """
        car, roads, first = self._car, [], 0
        speed = min(_SPEED * car.creep_speed, car.config.speed.reverse or math.inf)
        for gear, leg in itertools.groupby(poses[1:], key=lambda pose: pose[-1]):
            last = first + len(list(leg))
            points, headings, _ = np.array(poses[first : last + 1]).T
            if last == len(poses) - 1 and gear > 0:
                points = np.append(points, points[-1] + headings[-1] * _RUN_OUT * car.wheelbase)
            tables = [np.full(len(points), value) for value in (car.length, car.length, speed)]
            ends = gear * headings[0], gear * headings[-1]
            roads.append(Road.smoothed(car, points, tables, False, gear, ends))
            first = last
        return roads
