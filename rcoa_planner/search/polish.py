# cython: language_level=3
"""Costs one manoeuvre, and improves it in small steps.

The beam knows only a few accelerations and targets. The winner is kept from cycle to cycle and
polished in each, so the car settles at the right gap, and in the middle of an opening.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats
from rcoa_planner.search.cost import Cost
from rcoa_planner.search.motions import Intent, Motions, State
from rcoa_planner.search.sizes import SEGMENTS
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

_ACCELERATION_STEP = 0.4  # fraction of the comfortable deceleration, for a step of size 1
_TARGET_STEP = 0.5  # half widths, for a step of size 1
_BETTER = 1e-6  # the smallest improvement that counts; less may be a rounding error
_NEVER = 1e300
# The moves, each tried in both directions.
_FASTER = 0  # more speed from a segment on
_SOONER = 1  # more speed for one segment, and so more distance from then on
# Like `_SOONER`, but the distance is given back near the horizon, where the car is often right
# behind an obstacle.
_CLOSER = 2
_ASIDE, _ASIDE_LONGER = 3, 4  # move the target of one segment, or of `_LONGER` segments
_SPREAD = 5  # begin or end a swerve a segment sooner or later
_FREE = 6  # from a segment on, drive as on an empty road: in speed, or in offset
_LATE, _LONGER = SEGMENTS - 3, 4  # segments


class Polisher:
    """Costs manoeuvres and improves them.

    `states` holds a state for each sample of the last manoeuvre that was costed. The caller must
    set `states[0]` to the start.
    """

    def __init__(
        self, car: Car, motions: Motions, cost: Cost, traffic: Traffic, segment: float
    ) -> None:
        self._motions, self._cost, self._traffic = motions, cost, traffic
        self._half_width = car.half_width
        self.states: list[State] = [State() for _ in range(traffic.samples)]
        self._blamed: list[State] = [State() for _ in range(traffic.samples)]
        self._one, self._other = State(), State()
        self._achieved = floats(SEGMENTS)  # the accelerations in `states`, within the speed limits
        self._base, self._trial = Intent(segment, False), Intent(segment, False)

    def _step(self, intent: Intent, before: State, after: State, sample: int) -> None:
        start, end = self._traffic.times[sample - 1], self._traffic.times[sample]
        self._motions.follow(intent, before, after, start, end)
        self._cost.charge(before, after, sample)

    def cost_of(self, intent: Intent) -> float:
        """Return the cost of `intent`."""
        for sample in range(1, self._traffic.samples):
            before, after = self.states[sample - 1], self.states[sample]
            self._step(intent, before, after, sample)
            self._achieved[intent.index(self._traffic.times[sample] - _BETTER)] = after.acceleration
            self._achieved[intent.index(self._traffic.times[sample - 1])] = after.acceleration
        self._achieved[SEGMENTS - 1] = after.acceleration  # it may begin beyond the horizon
        return after.cost + self._cost.at_end(after)

    def price(self, intent: Intent) -> "tuple[float, float]":
        """Return the cost of `intent`, and the part of it that obstacles add."""
        cost, last = self.cost_of(intent), self.states[self._traffic.samples - 1]
        return cost, last.risk + self._cost.risk.stranded(last)

    def blame(self, intent: Intent, followers: bool) -> int:
        """Return the track that `Risk.blame` finds for `intent`."""
        first = self._blamed[0]
        first.take(self.states[0])
        for sample in range(1, self._traffic.samples):
            start, end = self._traffic.times[sample - 1], self._traffic.times[sample]
            self._motions.follow(intent, self._blamed[sample - 1], self._blamed[sample], start, end)
        return self._cost.risk.blame(self._blamed, followers)

    def polish(
        self, intent: Intent, size: float, until: int, limit: int, steers_only: bool
    ) -> float:
        """One pass of coordinate descent over `intent`, with steps of `size`. Returns its cost.

        The later segments are left as they are once `Cost.work` has reached `until`. At `limit`,
        even the segment that has been begun is left unfinished.
        """
        best, sample = self.cost_of(intent), 1
        for index in range(SEGMENTS):
            begins = index * intent.segment - intent.elapsed
            while (
                sample < self._traffic.samples and self._traffic.times[sample] <= begins + _BETTER
            ):
                sample += 1
            if sample == self._traffic.samples or self._cost.work() > until:
                break
            start, improved = self.states[sample - 1], False
            for move in range(_ASIDE if steers_only else _FASTER, _FREE + 1):
                if self._cost.work() > limit:
                    break
                self._base.take(intent)
                step = size
                if (
                    _ASIDE <= move <= _ASIDE_LONGER
                ):  # try outward first, so that a mirrored scene gives a mirrored result
                    step = math.copysign(size, intent.targets[index] + _BETTER * start.e)
                for sign in range(1, -2, -2):
                    self._trial.take(self._base)
                    if self._edit(move, index, sign * step):
                        cost = self._rest(self._trial, start, sample, best - _BETTER)
                        if cost < best - _BETTER:
                            best, improved = cost, True
                            intent.take(self._trial)
            if improved:
                self.cost_of(intent)
        return best

    def _rest(self, intent: Intent, start: State, first: int, bound: float) -> float:
        """Return the cost of `intent`, resuming from the state `start` before sample `first`.

        It gives up and returns `_NEVER` as soon as a step reaches `bound`.
        """
        before, after, spare = start, self._one, self._other
        for sample in range(first, self._traffic.samples):
            self._step(intent, before, after, sample)
            if not after.cost < bound:
                return _NEVER
            before = after
            after = spare
            spare = before
        return before.cost + self._cost.at_end(before)

    def _edit(self, move: int, index: int, step: float) -> bool:
        """Make one move on `_trial` at segment `index`. Returns whether that changed anything."""
        after, changed = min(index + 1, SEGMENTS - 1), 0.0
        if move <= _CLOSER:
            change = step * _ACCELERATION_STEP * self._motions.comfort_deceleration
            changed = self._nudge(index, change)
            if move != _FASTER:
                self._nudge(after, -change)
            if move == _CLOSER:
                if after >= _LATE:
                    return False
                self._nudge(_LATE, -change)
        elif move <= _ASIDE_LONGER:
            last = index if move == _ASIDE else min(index + _LONGER - 1, SEGMENTS - 1)
            for segment in range(index, last + 1):
                before = self._trial.targets[segment]
                moved = before + step * _TARGET_STEP * self._half_width
                self._trial.targets[segment] = 0.0 if before * moved < 0 else moved
            changed = 1.0
        elif move == _SPREAD:
            target = self._trial.targets[after if step > 0 else max(index - 1, 0)]
            changed = math.fabs(target - self._trial.targets[index])
            self._trial.targets[index] = target
        else:
            for segment in range(index, SEGMENTS):
                if step > 0:
                    changed += math.fabs(
                        self._trial.accelerations[segment] - self._motions.comfort_acceleration
                    )
                    self._trial.accelerations[segment] = self._motions.comfort_acceleration
                else:
                    changed += math.fabs(self._trial.targets[segment])
                    self._trial.targets[segment] = 0.0
        return changed > _BETTER

    def _nudge(self, index: int, change: float) -> float:
        """Change a segment's acceleration, and return the size of the change (m/s^2).

        The change starts from the acceleration that was achieved, where a limit has overridden the
        one that was asked for.
        """
        asked, comfort_acceleration = (
            self._trial.accelerations[index],
            self._motions.comfort_acceleration,
        )
        # A step stops at `comfort_acceleration`, so that the drive on an empty road is reached exactly.
        low = comfort_acceleration if asked > comfort_acceleration else -self._motions.hardest
        high = comfort_acceleration if asked < comfort_acceleration else self._motions.strongest
        base = max(asked, self._achieved[index])
        if change < 0 and asked <= comfort_acceleration:
            base = min(asked, self._achieved[index])
        self._trial.accelerations[index] = plane.clip(base + change, low, high)
        return math.fabs(self._trial.accelerations[index] - asked)
