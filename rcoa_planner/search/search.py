"""Chooses the manoeuvre: the last cycle's choice, polished, or a cheaper one from the beam."""

from __future__ import annotations

import functools
import math

from rcoa_planner.perception.obstacle import Side
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.road.speed import SLOWEST
from rcoa_planner.search.beam import Beam
from rcoa_planner.search.cost import Cost
from rcoa_planner.search.manoeuvre import Commitment, Manoeuvre
from rcoa_planner.search.motions import Intent, Motions
from rcoa_planner.search.openings import Openings
from rcoa_planner.search.polish import Polisher
from rcoa_planner.search.profile import Profile
from rcoa_planner.search.reading import Reader
from rcoa_planner.search.sizes import sample_times
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.search.weighing import Scales, Weighed
from rcoa_planner.search.weights import GROUPS, Weights
from rcoa_planner.vehicle.car import Car

_SEGMENT = 0.75  # s for a car of the reference size, which makes the horizon about 8 s
_LEAST_REACH = 6.0  # car lengths that a slow car looks ahead, which stretches the horizon
_HARMLESS = 0.01  # s; obstacles that cost the free drive less than this need no search
# A new manoeuvre must beat the last choice by `_COMMITMENT` seconds, plus the fraction
# `_COMMITMENT_SHARE` of that choice's cost above the cost on an empty road.
_COMMITMENT, _COMMITMENT_SHARE = 0.1, 0.1
_ROUGH = 1.3  # factor by which the beam's cost may be too high before it is polished
_ALARMING = 2.0  # s of cost from obstacles, beyond which hard steering and braking are tried too
# The last choice is reused for `_REVIEW` s, unless its cost rises by `_SURPRISE` s.
_REVIEW, _SURPRISE = 0.4, 0.05
# The beam's budgets of `Cost.work`: for the choice, and for each runner-up.
_CHOOSING_WORK, _OTHER_WORK = 30_000, 5_000
# The budget in a cycle that also searches for a detour; the next cycle then searches in full.
_BUSY_WORK = 10_000
_POLISH_SHARE = 0.18  # extra fraction of the budget, to polish a manoeuvre before it is compared
# The work by which a polish may exceed its budget to finish a segment. That is enough in ordinary
# traffic; in a dense crowd one segment would take most of the search's budget.
_POLISH_OVERRUN = 5_000
_POLISH = (0.5, 0.25)  # the sizes of the steps
_NOTICED = 0.03  # fraction of the cruising speed; a larger loss or gain of speed needs a reason


class Search:
    """Searches `horizon` seconds ahead. It keeps nothing from one cycle to the next.

    `others`, `blocker` and `weighed` are about the scene that `choose` was last given.
    """

    def __init__(self, car: Car) -> None:
        self._car = car
        # The segment scales less than the car's own times do, since a small car is quick for its
        # size.
        segment = _SEGMENT * math.sqrt(car.time_scale)
        reach = sample_times(segment)[-1] * max(car.config.speed.cruise, SLOWEST)
        segment *= max(_LEAST_REACH * car.length / reach, 1)
        self._segment, times = segment, sample_times(segment)
        self.horizon = float(times[-1])
        self._motions, self._traffic = Motions(car), Traffic(car, times)
        self._cost = Cost(car, Weights(*[1.0] * len(GROUPS)), self._motions, self._traffic)
        self._openings = Openings(car, self._traffic)
        self._beam = Beam(self._motions, self._cost, self._traffic, self._openings)
        self._polisher = Polisher(car, self._motions, self._cost, self._traffic, segment)
        self._reader = Reader(car, self._motions, self._traffic)
        self._start = self._polisher.states[0]
        self._free = self._intent(0.0)

    def _look(self, scene: Scene, commitment: Commitment) -> Manoeuvre:
        """Take in the scene, and return the free drive."""
        self._scene, self._commitment = scene, commitment
        self._searched_at = commitment.manoeuvre.searched_at if commitment.manoeuvre else -math.inf
        self._displaced: tuple[Intent, float] | None = None  # the last choice, and its cost now
        self._motions.begin(scene, self._start)
        self._free_profile = free = self._reader.profile(self._free, self._start)
        self._traffic.fill(scene)
        if scene.local_route.recovers:  # that road already avoids the obstacles
            self._traffic.clear()
        self._touching = self._cost.prepare(self._start)
        return Manoeuvre(free, free, [], {}, (), -1, self._touching, 0.0, None, self._searched_at)

    def choose(self, scene: Scene, commitment: Commitment) -> Manoeuvre:
        """Return the best manoeuvre. There is no search while a track touches a car at rest."""
        free = self._look(scene, commitment)
        cautious = self._motions.caution.binds
        if not (self._traffic.count or cautious):
            return free
        if free.touching >= 0 and self._car.rests(scene.speed):
            return free
        cost, risk = self._polisher.price(self._free)
        if risk < _HARMLESS and not (cautious and self._is_slowed()):
            return self._read(self._free, cost)
        calm_stop = self._intent(scene.e, acceleration=-self._motions.comfort_deceleration)
        if self._polisher.price(calm_stop)[1] < _ALARMING:
            self._motions.calm_down()
        time, last, kept = scene.estimate.time, commitment.manoeuvre, None
        if last and last.intent and 0 <= time - commitment.time < self._segment:
            kept = self._carried_on(last.intent)
            cost, risk = self._polisher.price(kept)
            recent = time - self._searched_at < _REVIEW * self._car.time_scale
            # A waiting car searches in every cycle, since it has to take the first gap that comes.
            calm = risk < _ALARMING and not self._car.rests(scene.speed)
            if recent and calm and cost < last.cost + _SURPRISE:
                return self._read(kept, min(cost, last.cost))
        work = _BUSY_WORK if scene.local_route.laborious else _CHOOSING_WORK
        self._searched_at = -math.inf if scene.local_route.laborious else time
        chosen = self._read(*self._best(kept, work, (False, True)))
        if kept and last and last.intent and chosen.cost < cost - _COMMITMENT:
            self._displaced = self._carried_on(last.intent), cost
        return chosen

    def _is_slowed(self) -> bool:
        """Whether a blind spot slows the manoeuvre that was last costed."""
        speed_at = self._motions.caution.speed_at
        return any(
            speed_at(at.s, at.e) < at.limit - _NOTICED * at.limit for at in self._polisher.states
        )

    def _carried_on(self, last: Intent) -> Intent:
        """Return a copy of the intent that the car is committed to, as it goes on from now."""
        intent = self._intent(0.0)
        intent.take(last)
        intent.advance(self._scene.estimate.time - self._commitment.time)
        return intent

    def others(self, first: Manoeuvre, tracks: list[int]) -> list[Manoeuvre]:
        """Return the runners-up, cheapest first.

        One is the last cycle's choice, if `first` has displaced it. The rest treat one obstacle
        differently from `first`: the first of `tracks` whose side is left to the planner.
        """
        found: list[Manoeuvre] = []
        track = next((t for t in tracks if self._traffic.may_choose(t)), None)
        if track is not None:
            for other in self._other_sides(track, first.sides.get(track)):
                if all(other.sides != known.sides for known in (first, *found)):
                    found.append(other)
        if self._displaced:  # the optimiser may still manage it, where it cannot manage `first`
            found.append(self._read(*self._displaced))
        return sorted(found, key=lambda other: other.cost)

    def _other_sides(self, track: int, chosen: Side | None) -> list[Manoeuvre]:
        """Return the best manoeuvre for each side of `track` but the `chosen` one.

        If the choice has used up its budget, there is no further search, and only a dash from a
        fast obstacle is offered.
        """
        found, spent = [], self._cost.work() > _CHOOSING_WORK
        rushes = abs(self._scene.tracks[track].velocity) > self._car.rushing_speed
        for side in (Side.LEFT, Side.RIGHT, Side.WAIT):
            if side != chosen:
                self._traffic.ask(track, side)
                best = None if spent else self._read(*self._best(None, _OTHER_WORK, (True,)))
                if rushes and side != Side.WAIT and not (best and best.sides.get(track) == side):
                    best = self._dash(side)
                found += [best] if best else []
        self._traffic.ask(track, Side.ANY)
        return found

    def blocker(self) -> tuple[int, ...]:
        """Return the track that would be in the free drive's way, as in `Manoeuvre.held_by`."""
        if not self._traffic.count:
            return ()
        found = (self._polisher.blame(self._free, followers) for followers in (False, True))
        return tuple(track for track in found if track >= 0)[:1]

    @functools.cached_property
    def _scales(self) -> Scales:
        return Scales(self._car, self._motions, self._traffic, self._segment)

    def weighed(self, chosen: Manoeuvre) -> list[Weighed]:
        """Return `chosen` and some simple alternatives with their costs, if a search chose it."""
        if chosen.intent is None or chosen.intent is self._free:
            return []
        ways, e = {"the choice": chosen.intent}, self._scene.e
        for target in self._openings.found():
            side = "left" if target > 0 else "right"
            aside = (
                f"drive on, {abs(target):.1f} m to the {side}"
                if target
                else "drive on along the path"
            )
            ways[aside] = self._intent(target)
        ways["stop calmly"] = self._intent(e, acceleration=-self._motions.comfort_deceleration)
        ways["brake hard"] = self._stop(e)
        return self._scales.weigh(ways, self._scene, self._start)

    def _intent(self, target: float, hasty: bool = False, acceleration: float = 0.0) -> Intent:
        """Return an intent that holds one offset. With no `acceleration`, as on an empty road."""
        intent = Intent(self._segment, hasty)
        intent.fill(0, acceleration or self._car.comfort_acceleration, target)
        return intent

    def _stop(self, target: float) -> Intent:
        """Return an intent that brakes as hard as possible, at the lateral offset `target`."""
        return self._intent(target, True, -self._motions.hardest)

    def _dash(self, side: Side) -> Manoeuvre:
        """Return a manoeuvre that steers hard for the best opening on one side.

        The optimiser may be able to steer past an obstacle where the search cannot.
        """
        aside = [
            t for t in self._openings.found() if (t - self._scene.e > 0) == (side == Side.LEFT)
        ]
        ways = [self._intent(target, hasty=True) for target in aside or [0.0]]
        best = min(ways, key=self._polisher.cost_of)
        return self._read(best, self._polisher.cost_of(best))

    def _polish(self, intent: Intent, work: int, steers_only: bool = False) -> float:
        polish, cost, more = self._polisher.polish, self._cost, work // len(_POLISH)
        limit = cost.work() + work + _POLISH_OVERRUN
        return min(polish(intent, size, cost.work() + more, limit, steers_only) for size in _POLISH)

    def _is_alarming(self, intent: Intent) -> bool:
        cost, risk = self._polisher.price(intent)
        return not (risk < _ALARMING and cost < _ALARMING + self.horizon)

    def _best(
        self, kept: Intent | None, work: int, hastes: tuple[bool, ...]
    ) -> tuple[Intent, float]:
        """The cheapest intent and its cost. `kept` wins unless it is beaten clearly."""
        cost, risk = self._polisher.price(self._free)
        free = cost - risk  # the cost on an empty road, which no choice can avoid
        self._openings.find(self._scene.road, self._polisher.states)
        best = kept or self._intent(0.0)
        touch_up = round(_POLISH_SHARE * work)
        cost = self._polish(best, touch_up)
        bar = cost - _COMMITMENT_SHARE * max(cost - free, 0.0) - _COMMITMENT if kept else cost
        left = work
        for hasty in hastes:
            alarming = self._is_alarming(best)
            if hasty != hastes[0] and not alarming:
                break
            found, bound, began = self._intent(0.0, hasty), _ROUGH * bar, self._cost.work()
            until = began + (left // 2 if alarming and not hasty else left)
            rough = self._beam.run(self._start, bound, found, until)
            left -= self._cost.work() - began
            if rough < bound and (polished := self._polish(found, touch_up)) < bar:
                best, cost, bar = found, polished, polished
        alarming = self._is_alarming(best)
        swift = all(at.lag < _NOTICED for at in self._polisher.states)
        if alarming:  # a narrow beam may have missed a simple full stop
            stop = min(map(self._stop, self._openings.found()), key=self._polisher.cost_of)
            if self._polisher.cost_of(stop) < bar:
                best, cost = stop, self._polish(stop, touch_up)
        # Spend the beam's unused budget on more polish. Improving a stop needs the later segments,
        # which a short polish does not reach.
        steers_only = best is kept and swift and not alarming  # its speeds have nothing to gain
        return best, self._polish(best, left, steers_only) if left > touch_up else cost

    def _read(self, intent: Intent, cost: float) -> Manoeuvre:
        car, free, nodes = self._car, self._free_profile, self._car.steps + 1
        profile = self._reader.profile(intent, self._start)
        passes = self._reader.passes(profile)
        sides = {
            item.track: Side.LEFT if item.sign > 0 else Side.RIGHT
            for item in passes
            if item.edge + car.half_width + car.margin > 0
        }
        noticed = _NOTICED * self._scene.cruise
        held_by = self._deciders(sides, profile) if free.gain_over(profile, nodes) > noticed else ()
        evades = self._traffic.followers and (
            profile.gain_over(free, nodes) > noticed or profile.widest_aim(nodes) > 0
        )
        pressed_by = self._polisher.blame(self._free, True) if evades else -1
        sides |= dict.fromkeys(held_by[:1], Side.WAIT)
        blamed = held_by, pressed_by, self._touching
        caution, start = self._motions.caution, self._start
        slowed = caution.speed_at(start.s, start.e) < min(
            start.limit - noticed, start.speed + noticed
        )
        blind = caution.spot_at(start.e if slowed else 0.0), slowed
        return Manoeuvre(
            profile, free, passes, sides, *blamed, cost, intent, self._searched_at, *blind
        )

    def _deciders(self, sides: dict[int, Side], profile: Profile) -> tuple[int, ...]:
        """Return `Manoeuvre.held_by`: the track in the way, and one that blocks the way round."""
        ways = [self._intent(target) for target in self._openings.found()]
        first = self._polisher.blame(ways[0], False)
        second = self._polisher.blame(min(ways, key=self._polisher.cost_of), False)
        tracks, car = self._scene.tracks, self._car
        if second >= 0 and second != first and tracks[second].moving:
            return (first, second) if first >= 0 else (second,)
        first = first if first >= 0 else second
        # Slowing down to steer round an obstacle does not count as waiting for it.
        rolling = max(profile.speed[0], profile.fastest(car.steps * car.period)) > car.creep_speed
        clear = (self._polisher.blame(way, False) < 0 for way in ways[1:])
        if first < 0 or (rolling and not tracks[first].moving and (first in sides or any(clear))):
            return ()
        return (first,)
