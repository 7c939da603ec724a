"""Costs one manoeuvre, and improves it in small steps.

The beam knows only a few accelerations and targets. The winner is kept from cycle to cycle and
polished in each, so the car settles at the right gap, and in the middle of an opening.
"""

import math

import numpy as np

from rcoa_planner.scene import plane
from rcoa_planner.search.cost import Cost
from rcoa_planner.search.motions import Intent, Motions, State
from rcoa_planner.search.sizes import SEGMENTS
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

_ACCELERATION_STEP = 0.4  # of the comfortable deceleration, at full size
_TARGET_STEP = 0.5  # half widths, at full size
_WORK = 60_000  # of `Cost.work`, about a millisecond; then the later segments wait for their turn
_BETTER = 1e-6  # by less, rounding errors would choose
_NEVER = 1e300
# The moves, each tried in both directions.
_FASTER, _SOONER, _ASIDE, _ASIDE_LONGER, _SPREAD, _FREE = 0, 1, 2, 3, 4, 5


class Polisher:
    """`states` holds the last manoeuvre that was costed, a state for each sample. Set the first."""

    def __init__(
        self, car: Car, motions: Motions, cost: Cost, traffic: Traffic, segment: float
    ) -> None:
        self._motions, self._cost, self._traffic = motions, cost, traffic
        self._half_width = car.half_width
        self.states = [State() for _ in range(traffic.samples)]
        self._one, self._other = State(), State()
        self._base, self._trial = Intent(segment), Intent(segment)

    def _step(self, intent: Intent, before: State, after: State, sample: int) -> None:
        start, end = self._traffic.times[sample - 1], self._traffic.times[sample]
        intent.read(start, end)
        self._motions.advance(
            before, after, end - start, intent.acceleration, intent.target, intent.hasty
        )
        after.cost = before.cost + self._cost.over(before, after, sample)

    def cost_of(self, intent: Intent) -> float:
        """The whole cost. `Cost.from_traffic` is then the obstacles' part of it."""
        self._cost.from_traffic = 0.0
        for sample in range(1, self._traffic.samples):
            before, after = self.states[sample - 1], self.states[sample]
            self._step(intent, before, after, sample)
        return after.cost + self._cost.at_end(after)

    def blame(self, intent: Intent, followers: bool) -> int:
        """The track that costs most up to the first contact, or -1: of the `followers`, or the rest."""
        burden = np.asarray(self._cost.burden)[: self._traffic.count]
        burden.fill(0)
        self._cost.blaming, self._cost.touched = True, False
        self._one.take(self.states[0])
        for sample in range(1, self._traffic.samples):
            self._step(intent, self._one, self._other, sample)
            self._one.take(self._other)
            if self._cost.touched:
                break
        else:
            self._cost.at_end(self._one)
        self._cost.blaming = False
        burden *= np.asarray(self._traffic.follows)[: self._traffic.count] == followers
        box = burden.argmax()
        return self._traffic.track[box] if burden[box] > 0 else -1

    def polish(self, intent: Intent, size: float) -> float:
        """One pass of coordinate descent over `intent`, with steps of `size`. Returns its cost."""
        best, sample, enough = self.cost_of(intent), 1, self._cost.work + _WORK
        for index in range(SEGMENTS):
            begins = index * intent.segment - intent.elapsed
            while (
                sample < self._traffic.samples and self._traffic.times[sample] <= begins + _BETTER
            ):
                sample += 1
            if sample == self._traffic.samples or self._cost.work > enough:
                break
            start, state, improved = self.states[sample - 1], self.states[sample], False
            for move in range(_FREE + 1):
                self._base.take(intent)
                for sign in range(1, -2, -2):
                    self._trial.take(self._base)
                    if self._edit(move, index, sign * size, state.acceleration):
                        cost = self._rest(self._trial, start, sample, best - _BETTER)
                        if cost < best - _BETTER:
                            best, improved = cost, True
                            intent.take(self._trial)
            if improved:
                self.cost_of(intent)
        return best

    def _rest(self, intent: Intent, start: State, first: int, bound: float) -> float:
        """The whole cost, given the `start` before sample `first`. It gives up beyond `bound`."""
        self._one.take(start)
        for sample in range(first, self._traffic.samples):
            self._step(intent, self._one, self._other, sample)
            if not self._other.cost < bound:
                return _NEVER
            self._one.take(self._other)
        return self._one.cost + self._cost.at_end(self._one)

    def _edit(self, move: int, index: int, step: float, achieved: float) -> bool:
        """Make one move on `_trial` at segment `index`. Returns whether that changed anything.

        `achieved` is the acceleration that the segment's own has led to, within the speed limits.
        """
        after, changed = min(index + 1, SEGMENTS - 1), 0.0
        if move <= _SOONER:
            change, asked = (
                step * _ACCELERATION_STEP * self._motions.ease,
                self._trial.accelerations[index],
            )
            low, high = -self._motions.hardest, self._motions.strongest
            if asked < self._motions.gain:
                high = self._motions.gain  # the drive on an empty road is reached exactly
            if step > 0 or asked > self._motions.gain:
                low = low if asked <= self._motions.gain else self._motions.gain
                achieved = max(asked, achieved)
            self._trial.accelerations[index] = plane.clip(
                (achieved if step > 0 or asked > self._motions.gain else min(asked, achieved))
                + change,
                low,
                high,
            )
            changed = math.fabs(self._trial.accelerations[index] - asked)
            if move == _SOONER:
                later = self._trial.accelerations[after]
                self._trial.accelerations[after] = plane.clip(
                    later - change, -self._motions.hardest, max(later, self._motions.gain)
                )
        elif move <= _ASIDE_LONGER:
            last = index if move == _ASIDE else min(index + 3, SEGMENTS - 1)
            for segment in range(index, last + 1):
                before = self._trial.targets[segment]
                moved = before + step * _TARGET_STEP * self._half_width
                self._trial.targets[segment] = 0.0 if before * moved < 0 else moved
            changed = 1.0
        elif move == _SPREAD:  # begin or end a swerve a segment sooner or later
            target = self._trial.targets[after if step > 0 else max(index - 1, 0)]
            changed = math.fabs(target - self._trial.targets[index])
            self._trial.targets[index] = target
        else:  # from here on, drive as on an empty road: in speed, or in offset
            for segment in range(index, SEGMENTS):
                if step > 0:
                    changed += math.fabs(self._trial.accelerations[segment] - self._motions.gain)
                    self._trial.accelerations[segment] = self._motions.gain
                else:
                    changed += math.fabs(self._trial.targets[segment])
                    self._trial.targets[segment] = 0.0
        return changed > 0
