"""Chooses the manoeuvre: the cheapest of last cycle's, polished, and of what the beam finds."""

from __future__ import annotations

import math
from importlib.machinery import EXTENSION_SUFFIXES

import numpy as np

from rcoa_planner.perception.forecast import Forecast
from rcoa_planner.scene.cursor import Cursor
from rcoa_planner.scene.obstacle import Side
from rcoa_planner.scene.road import Place, Road
from rcoa_planner.scene.tracks import Tracks
from rcoa_planner.search import beam
from rcoa_planner.search.cost import Cost
from rcoa_planner.search.manoeuvre import Manoeuvre, Profile
from rcoa_planner.search.motions import Intent, Motions
from rcoa_planner.search.openings import Openings
from rcoa_planner.search.polish import Polisher
from rcoa_planner.search.reading import Reader
from rcoa_planner.search.sizes import sample_times
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

COMPILED = beam.__file__.endswith(tuple(EXTENSION_SUFFIXES))
NOT_COMPILED = (
    "the search is not compiled. To build it, install a C compiler and Cython (apt install"
    " build-essential cython3 python3-dev), and run colcon build or pip install again"
)

_SEGMENT = 0.75  # s for a car of the reference size, which makes the horizon about 8 s
# A slow car looks so many lengths ahead, for up to so much longer.
_LEAST_REACH, _MOST_STRETCH = 6.0, 3.0
_AROUND = 3.0  # car lengths of road that are always looked at, behind and ahead
_QUEUE_SIGHT = 1.5  # times the car's own reach, so that the end of a queue is seen
_FARTHEST = 20.0  # car lengths beyond twice that reach, from which anything may come to meet it
_STATION_GAP = 0.75  # car lengths between the points of the road that obstacles are measured from
_HARMLESS = 0.01  # s; obstacles that cost the free drive less than this need no search
# s, and share of its cost, by which a choice must be beaten.
_COMMITMENT, _COMMITMENT_SHARE = 0.1, 0.1
_ROUGH = 1.3  # the beam's cost may be so many times too high, for want of polish
_ALARMING = 2.0  # s of cost from obstacles, beyond which hard steering and braking are tried too
_POLISH = (1.0, 0.25)  # the sizes of the steps
_NOTICED = 0.03  # the share of the cruising speed that must be lost or gained to need a reason


class Search:
    """`look` takes in a cycle's scene, `choose` and `others` search it, and `commit` ends the cycle."""

    def __init__(self, car: Car) -> None:
        self._car = car
        # Traffic's times shrink less than the car's own, since a small car is quick for its size.
        segment = _SEGMENT * math.sqrt(car.pace)
        reach = sample_times(segment)[-1] * max(car.config.speed.cruise, car.still_speed)
        segment *= min(max(_LEAST_REACH * car.length / reach, 1), _MOST_STRETCH)
        self._segment, times = segment, sample_times(segment)
        self._horizon = float(times[-1])
        self._motions, self._traffic = Motions(car), Traffic(car, times)
        self._cost = Cost(car, self._motions, self._traffic)
        self._openings = Openings(car, self._traffic)
        self._beam = beam.Beam(self._motions, self._cost, self._traffic, self._openings)
        self._polisher = Polisher(car, self._motions, self._cost, self._traffic, segment)
        self._reader = Reader(car, self._motions, self._traffic)
        self._start = self._polisher.states[0]
        self._free = self._intent(0.0)
        self._road: Road | None = None
        self._kept: tuple[float, Intent] | None = None

    def forget(self) -> None:
        """Drop the commitment to the last choice."""
        self._kept = None

    def look(
        self, tracks: Tracks, road: Road, place: Place, start: np.ndarray, cruise: float, top: float
    ) -> Forecast:
        """Set the scene. The car drives at `cruise` (m/s), and at up to `top` to get out of the way."""
        car = self._car
        if road is not self._road:
            self._road, self._cursor = road, Cursor(road, car)
        if road.gear < 0:
            cruise = top = min(cruise, car.config.speed.reverse)
        self._motions.prepare(self._cursor, cruise, top)
        self._motions.begin(self._start, place, start)
        self.free: Profile = self._reader.profile(self._free, self._start)
        self._tracks, self._place, self.cruise = tracks, place, cruise
        if tracks.ids:
            self._survey(road, place)
        forecast = Forecast(tracks, self._cursor, car, place)
        self._traffic.fill(forecast, self._cursor, place)
        self._cost.prepare(self._start)
        return forecast

    @property
    def touching(self) -> int:
        """A track that touches the car, or -1."""
        return self._cost.touching

    def choose(self) -> Manoeuvre:
        """The best manoeuvre."""
        if not self._traffic.count:
            return Manoeuvre(self.free)
        cost = self._polisher.cost_of(self._free)
        if self._cost.from_traffic < _HARMLESS:
            return self._read(self._free, cost)
        kept = None
        if self._kept and 0 <= self._tracks.time - self._kept[0] < self._segment:
            kept = self._intent(0.0)
            kept.take(self._kept[1])
            kept.advance(self._tracks.time - self._kept[0])
        return self._read(*self._best(kept))

    def others(self, first: Manoeuvre, tracks: list[int]) -> list[Manoeuvre]:
        """The runners-up: the best that treat an obstacle otherwise than `first`, cheapest first.

        That obstacle is the first of `tracks` whose side is left to the planner.
        """
        track = next((t for t in tracks if self._traffic.may_choose(t)), None)
        if track is None:
            return []
        seen, found = [first.sides], []
        _, velocity, _ = self._tracks.estimate[track]
        rushes = abs(velocity) > self._car.rushing_speed
        for side in (Side.LEFT, Side.RIGHT, Side.WAIT):
            if side != first.sides.get(track):
                self._traffic.ask(track, side)
                other = self._read(*self._best(None))
                if rushes and side != Side.WAIT and other.sides.get(track) != side:
                    other = self._dash(side)
                if other.sides not in seen:
                    seen.append(other.sides)
                    found.append(other)
        self._traffic.ask(track, Side.ANY)
        return sorted(found, key=lambda other: other.cost)

    def blocker(self) -> tuple[int, ...]:
        """What would be in the way of the free drive, as for `Manoeuvre.held_by`."""
        if not self._traffic.count:
            return ()
        found = (self._polisher.blame(self._free, followers) for followers in (False, True))
        return tuple(track for track in found if track >= 0)[:1]

    def commit(self, manoeuvre: Manoeuvre) -> None:
        """Carry on with `manoeuvre` in the next cycle, unless another is clearly better."""
        self._kept = None if manoeuvre.intent is None else (self._tracks.time, manoeuvre.intent)

    def _survey(self, road: Road, place: Place) -> None:
        """Mark out the stretch of road on which anything can meet the car."""
        car, (_, velocity, _) = self._car, self._tracks.estimate.T
        travel = (
            self.free.s[-1] - place.s + self.free.speed[-1] ** 2 / (2 * car.comfort_deceleration)
        )
        approach = float(np.abs(velocity).max()) * self._horizon
        approach = min(approach, 2 * travel + _FARTHEST * car.length)
        around = _AROUND * car.length
        back, ahead = around + approach / 2, 2 * around + _QUEUE_SIGHT * travel + approach
        if road.closed:
            back = min(back, road.length / 4)
            ahead = min(ahead, road.length - back)
        else:
            ahead = min(ahead, max(road.end - place.s, 0) + around + approach)
        self._cursor.survey(place.s - back, place.s + ahead, _STATION_GAP * car.length)

    def _intent(self, target: float, hasty: bool = False) -> Intent:
        """Driving at one offset, as if the road were empty."""
        intent = Intent(self._segment)
        intent.fill(0, self._car.comfort_acceleration, target)
        intent.hasty = hasty
        return intent

    def _dash(self, side: Side) -> Manoeuvre:
        """Straight for the opening on one side. The optimiser may steer where the search cannot."""
        aside = [
            t for t in self._openings.found() if (t - self._place.e > 0) == (side == Side.LEFT)
        ]
        ways = [self._intent(target, hasty=True) for target in aside or [0.0]]
        best = min(ways, key=self._polisher.cost_of)
        return self._read(best, self._polisher.cost_of(best))

    def _polish(self, intent: Intent) -> float:
        return min(self._polisher.polish(intent, size) for size in _POLISH)

    def _best(self, kept: Intent | None) -> tuple[Intent, float]:
        """The cheapest intent and its cost. `kept` wins unless it is beaten clearly."""
        self._polisher.cost_of(self._free)
        self._openings.find(self._cursor, self._polisher.states)
        best = kept or self._intent(0.0)
        cost = self._polish(best)
        bar = cost * (1 - _COMMITMENT_SHARE) - _COMMITMENT if kept else cost
        for hasty in (False, True):
            found, bound = self._intent(0.0), _ROUGH * bar
            if self._beam.run(self._start, hasty, bound, found) < bound:
                polished = self._polish(found)
                if polished < bar:
                    best, cost, bar = found, polished, polished
            self._polisher.cost_of(best)
            if self._cost.from_traffic < _ALARMING and cost < _ALARMING + self._horizon:
                break
        return best, cost

    def _read(self, intent: Intent, cost: float) -> Manoeuvre:
        car = self._car
        profile = self._reader.profile(intent, self._start)
        passes, limit = self._reader.relations()
        sides: dict[int, Side] = {}
        if passes is not None:
            moved_for = passes.edge + car.half_width + car.margin > 0
            for track, on_left in zip(
                passes.track[moved_for], passes.on_left[moved_for], strict=True
            ):
                sides[int(track)] = Side.LEFT if on_left else Side.RIGHT
        gained = (profile.speed - self.free.speed)[: car.steps + 1]
        held_by = self._deciders(sides, profile) if gained.min() < -_NOTICED * self.cruise else ()
        evades = gained.max() > _NOTICED * self.cruise or profile.aim[: car.steps + 1].any()
        pressed_by = self._polisher.blame(self._free, True) if evades else -1
        sides |= dict.fromkeys(held_by[:1], Side.WAIT)
        return Manoeuvre(profile, passes, limit, sides, held_by, pressed_by, cost, intent)

    def _deciders(self, sides: dict[int, Side], profile: Profile) -> tuple[int, ...]:
        """Why the car does not just drive on: what is in its way, and what bars the best way round."""
        ways = [self._intent(target) for target in self._openings.found()]
        first = self._polisher.blame(ways[0], False)
        second = self._polisher.blame(min(ways, key=self._polisher.cost_of), False)
        moving = self._tracks.moving
        if second >= 0 and second != first and moving[second]:
            return (first, second) if first >= 0 else (second,)
        first = first if first >= 0 else second
        # To slow down for steering round something is not to wait for it.
        rolling = profile.speed[: self._car.steps + 1].max() > self._car.creep_speed
        return () if first < 0 or (first in sides and rolling and not moving[first]) else (first,)
