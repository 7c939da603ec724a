"""Left, right, or wait: one consistent choice for every obstacle that the car will meet.

Passing one box on its left can force another to be passed on its left too. These implications
form a 2-satisfiability problem, so taking the cheaper side in order, with all that it implies,
finds a way through the 2^n combinations whenever there is one. If there is none, the car waits
for the first box that is to blame, which changes what it meets, and the search runs again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from rcoa_planner.avoidance.encounters import SIGNS, Encounters
from rcoa_planner.avoidance.pacing import Pacer, Profile, Wall, Zone
from rcoa_planner.scene.forecast import Forecast
from rcoa_planner.scene.obstacle import Side
from rcoa_planner.scene.road import Place, Road
from rcoa_planner.vehicle.car import Car

_MAX_ROUNDS = 7
_PASSES = np.array([[Side.LEFT], [Side.RIGHT]])


@dataclass
class Manoeuvre:
    """A profile, the boxes to stay behind, and a side for each box that is met."""

    profile: Profile
    walls: list[Wall] = field(default_factory=list)
    met: Encounters | None = None
    on_left: np.ndarray = field(default_factory=lambda: np.empty(0, bool))  # for each of `met.box`
    rival: tuple[int, Side] | None = None  # a track, and a side for it that is about as good
    traffic: bool = False  # whether something that moves is among the reasons for the walls
    given: dict[int, Side] = field(default_factory=dict)  # by track, with no regard to boxes

    def chosen(self, both: np.ndarray) -> np.ndarray:
        """From values for passing left and right, those of the sides taken."""
        return np.where(self.on_left, both[0], both[1])

    def sides(self, forecast: Forecast) -> dict[int, Side]:
        """The side for each track that the car has to move over or wait for."""
        track, sides = forecast.boxes.track, dict(self.given)
        if self.met is not None:
            for i in (self.chosen(self.met.needed) > 0).nonzero()[0].tolist():
                sides[int(track[self.met.box[i]])] = Side.LEFT if self.on_left[i] else Side.RIGHT
        return sides | {int(track[wall.box]): Side.WAIT for wall in self.walls}


class Chooser:
    """The choices of one cycle."""

    def __init__(
        self, forecast: Forecast, road: Road, car: Car, pacer: Pacer, place: Place, free: Profile
    ) -> None:
        self._road, self._car, self._pacer, self._place, self._free = road, car, pacer, place, free
        self._boxes = boxes = forecast.boxes
        self._asked = forecast.tracks.given["side"][boxes.track]
        self._predicted = forecast.tracks.given["predicted"][boxes.track] > 0
        self._doubt = np.where(self._predicted, 0.5, 1.0)  # a factor on the margins of time
        self._tracks = forecast.tracks
        self._held = forecast.tracks.held[boxes.track]
        # The strip that the car sweeps on its way back to the path.
        self._strip_middle = place.e / 2
        self._strip_half = abs(place.e) / 2 + car.half_width + car.margin / 2

    def may_choose(self, track: int) -> bool:
        """Whether `track` has boxes and leaves the side to the planner."""
        own = self._boxes.track == track
        return bool(own.any() and not self._asked[own].any())

    def choose(self, forced: tuple[int, Side] | None = None) -> Manoeuvre:
        """The best manoeuvre, optionally with one track's side given."""
        boxes, profile = self._boxes, self._free
        if not boxes.track.size:
            return Manoeuvre(profile)
        asked = self._asked
        if forced:
            asked = np.where(boxes.track == forced[0], forced[1], asked)
        ordered = (
            self._wall(box, None) for box in (asked == Side.WAIT.value).nonzero()[0].tolist()
        )
        walls = sorted((w for w in ordered if w), key=lambda wall: wall.limit[0])[:_MAX_ROUNDS]
        zones: list[Zone] = []
        traffic = bool(walls)
        for _ in range(_MAX_ROUNDS):
            if walls or zones:
                profile = self._pacer.drive(self._place, walls, zones)
            met = Encounters(boxes, self._road, self._car, self._pacer, profile, walls)
            manoeuvre = Manoeuvre(profile, list(walls), traffic=traffic)
            blamed = self._assign(manoeuvre, met, asked[met.box]) if met.box.size else []
            waiting = {wall.box for wall in walls}
            new = (
                self._wall(b, met) for b in blamed + self._leaders(met, profile) if b not in waiting
            )
            wall = next((wall for wall in new if wall), None)
            if wall:
                walls.append(wall)
                traffic |= any(
                    boxes.speed_s[b].any() or boxes.speed_e[b].any() for b in (*blamed, wall.box)
                )
            elif zones or not met.box.size or not (zones := met.slow_zones(manoeuvre.on_left)):
                break
        return manoeuvre

    def _assign(self, manoeuvre: Manoeuvre, met: Encounters, asked: np.ndarray) -> list[int]:
        """Give each box that is met a side. Returns those that have none, the likeliest cause first."""
        car, place = self._car, self._place
        held = self._held[met.box] == _PASSES
        effort = met.effort(place)
        possible = self._possible(met, held, effort)
        if met.moving.any():
            possible |= held & self._excused(met, (held & ~possible).any(axis=0))
        # A side that is held is only given up for one that is clearly open.
        possible &= ~(held & possible)[::-1] | (met.room > 0.4 * car.margin) & (effort < 0.15)
        if asked.any():
            told = asked == _PASSES
            possible = np.where(told.any(axis=0), told & (met.room > -car.margin), possible)
        cost = (
            np.maximum(met.needed, 0)
            + car.half_width * np.maximum(effort, 0)
            - 1e-3 * np.minimum(met.room, car.length)
            + 4 * np.maximum(0.3 * car.margin - met.room, 0)
        )
        cost = np.where(held, 0.6 * cost - 0.5 * car.half_width, cost)
        forced = ~possible[::-1]

        # A choice to pass binds once it is too late to stop calmly, with room to steer round.
        calm = place.speed**2 / (2 * car.comfort_deceleration) + 0.7 * self._steering_room()
        committed = held.any(axis=0) & (met.distance < calm)
        waiting = self._held[met.box] == Side.WAIT.value
        implies = met.conflicts(committed, waiting) if len(met.box) > 1 else None
        if implies is not None:
            implies = _closure(implies)
            forced = np.array([forced[0] @ implies, implies @ forced[1]])
            cost = np.array([
                np.where(implies, cost[0], -np.inf).max(axis=1),
                np.where(implies.T, cost[1], -np.inf).max(axis=1),
            ])  # fmt: skip
        stuck, decided = forced[0] & forced[1], forced[0] | forced[1]
        on_left = np.where(decided, forced[0], cost[0] <= cost[1])
        unclear = ~decided & ~held.any(axis=0) & (met.first <= car.steps)
        unclear &= np.abs(cost[0] - cost[1]) < 0.2 * cost.max(axis=0)
        if implies is not None:
            for i in met.first.argsort(kind="stable").tolist():
                if not decided[i]:
                    bound = (implies[i] if on_left[i] else implies[:, i]) & ~decided
                    on_left[bound] = on_left[i]
                    decided |= bound
        if unclear.any():
            i = np.where(unclear, met.first, np.inf).argmin()
            other = Side.RIGHT if on_left[i] else Side.LEFT
            manoeuvre.rival = int(self._boxes.track[met.box[i]]), other
        manoeuvre.met, manoeuvre.on_left = met, on_left
        if not stuck.any():
            return []
        on_left[stuck] = (effort[0] <= effort[1])[stuck]
        in_lane = met.needed.min(axis=0) > car.margin / 2
        rank = (
            met.first
            + 1e3 * ~in_lane
            + 2e3 * (met.speed_s < -car.creep_speed)
            + 4e3 * (met.first == 0)
        )
        order = rank.argsort(kind="stable")
        return met.box[order[stuck[order]]].tolist()

    def _excused(self, met: Encounters, closed: np.ndarray) -> np.ndarray:
        """Where a held side has seemed `closed` so briefly that it may be noise in a velocity.

        The check still has its say, and a plan that fails it gets the other side at once.
        """
        tracks, track = self._tracks, self._boxes.track[met.box]
        since = np.where(closed, np.minimum(tracks.doubted[track], tracks.time), np.inf)
        tracks.doubted[track] = since
        return (
            closed
            & met.moving
            & (tracks.time - since < np.minimum(2.5 * self._car.period, 0.2 * met.time_in))
        )

    def _possible(self, met: Encounters, held: np.ndarray, effort: np.ndarray) -> np.ndarray:
        """Which sides of each box are worth taking, each box seen by itself."""
        car, speed = self._car, self._place.speed
        possible = (met.room > np.where(held, -0.45, -0.1) * car.margin) & (
            effort < np.where(held, 2.0, 1.0)
        )
        possible |= (met.first == 0) & ~met.moving & (effort <= effort[::-1])
        braking = (speed - np.maximum(met.speed_s, 0)) / np.maximum(2 * met.time_in, 1e-3)
        can_wait = (braking < 0.7 * car.max_deceleration[self._road.gear]) & (met.first > 0)
        can_wait &= met.speed_s > -np.maximum(np.abs(met.speed_e) * 2, car.creep_speed)
        # Rather slow down first than swerve hard.
        rash = (effort > 0.4) & ~held & (speed > 3 * car.creep_speed)
        if met.moving.any():
            # What moves across the road is let through, unless it is clear by a time margin.
            across = np.abs(met.speed_e)
            lead_time = (0.6 * car.pace + 0.15 * met.time_in) * across * self._doubt[met.box]
            rash |= (across > np.maximum(0.35 * car.pace, 0.25 * np.abs(met.speed_s))) & (
                met.needed + lead_time > 0.3 * car.margin + np.minimum(SIGNS * self._place.e, 0)
            )
            # Overtaking has to gain something, and to end within sight.
            limit = self._pacer.limit_at(self._place.s)
            endless = (met.last == len(self._pacer.times) - 1) & ~held
            idle = endless | (met.speed_s > np.where(held, 0.95, 0.78) * limit)
            rash |= idle & (met.speed_s > car.creep_speed) & (met.needed > car.margin)
        return possible & ~(rash & can_wait)

    def _leaders(self, met: Encounters, profile: Profile) -> list[int]:
        """Vehicles ahead that the car would not reach, but would follow too closely."""
        boxes, car = self._boxes, self._car
        driving = boxes.speed_s > car.creep_speed / 2
        if not driving.any():
            return []
        closing = np.maximum(profile.speed - boxes.speed_s, 0) / car.comfort_deceleration
        wanted = self._steering_room() + profile.speed * (
            car.config.avoidance.time_gap + 0.6 * closing
        )
        in_strip = (
            np.abs(boxes.e - self._strip_middle) < boxes.half_e + self._strip_half - car.margin / 2
        )
        close = driving & in_strip & (met.lead > 0) & (met.lead < 1.2 * wanted)
        found = close.any(axis=1)
        passed = (met.beside & (met.lead < -car.length)).any(axis=1) | (met.beside & in_strip).any(
            axis=1
        )
        box = (found & ~passed).nonzero()[0]
        return box[(met.lead[box, 0] + 1e3 * close[box].argmax(axis=1)).argsort()].tolist()

    def _steering_room(self) -> float:
        """The gap from which the car can still pull out round something of its own width."""
        car = self._car
        return 1.5 * math.sqrt(4 * car.turning_radius * (car.half_width + car.margin))

    def _wall(self, box: int, met: Encounters | None) -> Wall | None:
        """What waiting for `box` means; None if it is behind the car, will be, or is already leaving."""
        boxes, car, road, place = self._boxes, self._car, self._road, self._place
        times, along, across = self._pacer.times, boxes.speed_s[box], boxes.speed_e[box]
        offset = boxes.e[box] - self._strip_middle
        early = (
            np.maximum(np.abs(across) - 0.05 * np.abs(along), 0)
            * (0.7 * car.pace + 0.15 * times)
            * self._doubt[box]
        )
        blocks = np.abs(offset) < boxes.half_e[box] + early + self._strip_half + car.margin / 2
        if self._merges_behind(box, offset):
            return None
        if not blocks.any():
            leaving = offset[0] * across[0] > 0 and abs(across[0]) > 0.35 * car.pace
            blocks = np.full(len(times), met is not None or not leaving)
        blocks &= boxes.s[box] > place.s + road.front - 0.25 * car.length
        if not blocks.any():
            return None
        first = int(blocks.argmax())
        last = len(times) - 1 - int(blocks[::-1].argmax())
        limit = boxes.s[box] - boxes.half_s[box] - road.front - car.margin
        if along[first] < -car.creep_speed:
            # There is no hiding from what comes head-on: stop in good time, but without panic.
            calm = self._pacer.braking(place, car.comfort_deceleration).s[-1] + car.length
            stopped = np.searchsorted(times, place.speed / car.comfort_deceleration + 2 * car.pace)
            limit = np.maximum(limit, min(calm, limit[min(stopped, len(times) - 1)]))
        limit = np.minimum.accumulate(np.where(blocks, limit, np.inf)[::-1])[::-1]
        speed = np.maximum(along, 0)
        speed[:first] = speed[first]
        crossing = abs(across[first]) > abs(along[first]) and last < len(times) - 1
        standoff = 0.4 * car.length if crossing else self._steering_room()
        foreseen = bool(self._predicted[box])
        if not crossing and (foreseen or speed[last] > 0):
            # Room to steer round is for what comes to stand, and a prediction tells if it will.
            # Whoever sets a short time gap wants to queue closely too.
            closeness = min(car.config.avoidance.time_gap / car.pace, 1)
            standoff = closeness * (
                2 * car.margin if foreseen and speed[last] > car.creep_speed else standoff
            )
        return Wall(box, limit, speed, first, last, standoff, foreseen)

    def _merges_behind(self, box: int, offset: np.ndarray) -> bool:
        """Whether it comes from behind, and would run into a car that slowed down to let it by."""
        boxes, car, back = self._boxes, self._car, self._road.back
        nose = boxes.s[box] + boxes.half_s[box]
        if nose[0] >= self._place.s + back:
            return False
        level = nose >= self._pacer.braking(self._place, car.comfort_deceleration).s + back
        then = level.argmax()
        along = boxes.speed_s[box, then] > 2 * abs(boxes.speed_e[box, then])
        return bool(
            level[then] and along and abs(offset[then]) < boxes.half_e[box, then] + self._strip_half
        )


def _closure(implies: np.ndarray) -> np.ndarray:
    """All that follows from each implication, itself included."""
    reach = implies + np.eye(len(implies), dtype=np.float32)
    while True:
        wider = np.minimum(reach @ reach, 1)
        if (wider == reach).all():
            return reach > 0
        reach = wider
