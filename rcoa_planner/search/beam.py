# cython: language_level=3
"""A beam search in space and time.

Each layer extends every node by every pair of an acceleration and a lateral target. Of the results
with the same target and about the same speed, the cheapest survives. So the work is at most
layers x cells x motions, and less if a count of the work runs out.

An acceleration alone decides a result's speed, and a part of its cost. Most motions are dropped on
that part, before or soon after they are steered and tested against the obstacles.
"""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Ints, float_table, floats, int_table
from rcoa_planner.search.cost import Cost
from rcoa_planner.search.motions import Intent, Motions, State
from rcoa_planner.search.openings import Openings
from rcoa_planner.search.sizes import LAYERS, MAX_TARGETS
from rcoa_planner.search.traffic import Traffic

_SPEEDS = 6  # speed cells per layer, over the speeds it can reach; the first is for standing
_ACCELERATIONS = 5
_GENTLE = 0.4  # fraction of the comfortable acceleration and deceleration
_BETTER = 1e-6  # the smallest improvement that counts; less may be a rounding error
_NEVER = 1e300
_LAYER_COUNT, _CELLS = len(LAYERS), _SPEEDS * MAX_TARGETS


class Beam:
    """The beam search. It allocates all of its tables once, at construction."""

    def __init__(self, motions: Motions, cost: Cost, traffic: Traffic, openings: Openings) -> None:
        self._motions, self._cost, self._traffic, self._openings = motions, cost, traffic, openings
        self._nodes: list[State] = [State() for _ in range(_LAYER_COUNT * _CELLS)]
        self._one, self._other = State(), State()
        segments, samples = np.cumsum([(0, 1), *LAYERS], axis=0).T
        self._first_segment: Ints = segments.copy()
        self._first_sample: Ints = samples.copy()
        self._parent = int_table(_LAYER_COUNT, _CELLS)
        self._acceleration = float_table(_LAYER_COUNT, _CELLS)
        self._target = float_table(_LAYER_COUNT, _CELLS)
        self._choices = floats(_ACCELERATIONS)
        self._least = floats(traffic.samples)  # the least cost of the layer up to each sample

    def run(self, start: State, bound: float, found: Intent, until: int) -> float:
        """Put the best manoeuvre into `found` and return its cost, or `bound` if none costs less.

        If `found` is `hasty`, the search steers, brakes and accelerates as hard as the car can. The
        layers share the budget that is left until `Cost.work` reaches `until`. A layer expands its
        cheapest nodes first, and drops the rest when its share is used up.
        """
        hasty = found.hasty
        self._hasty, self._bound = hasty, bound
        for node in self._nodes:
            node.cost = _NEVER
        parents = [(0.0, 0)]
        for layer in range(_LAYER_COUNT):
            time = self._traffic.times[self._first_sample[layer + 1] - 1]
            braking = self._motions.hardest if hasty else self._motions.comfort_deceleration
            gaining = self._motions.strongest if hasty else self._motions.comfort_acceleration
            top = max(self._motions.top if hasty else self._motions.cruise, start.speed)
            self._slowest = max(start.speed - braking * time, 0.0)
            self._fastest = min(start.speed + gaining * time, top)
            enough = self._cost.work() + max(until - self._cost.work(), _LAYER_COUNT) // (
                _LAYER_COUNT - layer
            )
            for entry in sorted(parents):
                cell = int(entry[1])
                parent = self._nodes[(layer - 1) * _CELLS + cell] if layer else start
                for choice in range(self._choose(parent) if self._cost.work() < enough else 0):
                    self._extend(parent, cell, layer, self._choices[choice])
            parents = []
            for cell in range(_CELLS):
                node = self._nodes[layer * _CELLS + cell]
                if node.cost < self._bound + _BETTER:
                    # Motions that a limit has made alike must not be ordered by rounding errors.
                    parents.append((math.floor(node.cost / _BETTER) * _BETTER, cell))
            if not parents:
                return bound
        best = int(min(parents)[1])
        node = self._nodes[(_LAYER_COUNT - 1) * _CELLS + best]
        cost = node.cost
        found.elapsed = 0.0
        found.fill(
            0, self._acceleration[_LAYER_COUNT - 1, best], self._target[_LAYER_COUNT - 1, best]
        )
        for layer in range(_LAYER_COUNT - 1, -1, -1):
            for index in range(self._first_segment[layer], self._first_segment[layer + 1]):
                found.accelerations[index] = self._acceleration[layer, best]
                found.targets[index] = self._target[layer, best]
            best = self._parent[layer, best]
        return cost

    def _choose(self, parent: State) -> int:
        """Set the accelerations to try from `parent`, and return how many there are."""
        usual, calm = self._motions.comfort_acceleration, self._motions.comfort_deceleration
        cruise, self._choices[0], count = self._motions.cruise, usual, 1
        if self._hasty or parent.speed < parent.limit / 2:
            self._choices[count] = self._motions.strongest if self._hasty else _GENTLE * usual
            count += 1
        if parent.speed < parent.limit - _BETTER:
            self._choices[count] = 0.0
            count += 1
        # Holds a speed above cruise.
        elif self._hasty and cruise < parent.speed < self._motions.top:
            urge = (parent.speed - cruise) / (self._motions.top - cruise)
            self._choices[count] = usual + urge * (self._motions.strongest - usual)
            count += 1
        if parent.speed > 0:
            self._choices[count] = -calm if self._hasty else -_GENTLE * calm
            self._choices[count + 1] = -self._motions.hardest if self._hasty else -calm
            count += 2
        return count

    def _extend(self, parent: State, origin: int, layer: int, acceleration: float) -> None:
        """Try an acceleration with each target, from `parent` in cell `origin` of the layer before."""
        speed = self._roll_along(parent, layer, acceleration)
        for target in range(self._openings.count):
            cell = speed * MAX_TARGETS + target
            node, offset = self._nodes[layer * _CELLS + cell], self._openings.targets[target]
            if self._roll(parent, layer, acceleration, offset, min(self._bound, node.cost)):
                node.take(self._one)
                self._parent[layer, cell], self._acceleration[layer, cell] = origin, acceleration
                self._target[layer, cell] = offset
                if layer == _LAYER_COUNT - 1:
                    self._bound = node.cost

    def _roll_along(self, parent: State, layer: int, acceleration: float) -> int:
        """Simulate one layer without steering, to set `_least`. Return its cell of speeds."""
        self._one.take(parent)
        self._least[self._first_sample[layer] - 1] = 0.0
        for sample in range(self._first_sample[layer], self._first_sample[layer + 1]):
            duration = self._traffic.times[sample] - self._traffic.times[sample - 1]
            self._motions.advance_along(self._one, self._other, duration, acceleration)
            least = self._cost.least(self._one, self._other, sample)
            self._least[sample] = self._least[sample - 1] + least
            self._one.take(self._other)
        coming = self._one.speed + self._one.acceleration * self._motions.response
        share = (coming - self._slowest) / (self._fastest - self._slowest + _BETTER)
        speed = 1 + plane.index(share * (_SPEEDS - 1) + _BETTER, _SPEEDS - 1)
        return speed if self._one.speed > 0 else 0

    def _roll(
        self, parent: State, layer: int, acceleration: float, target: float, bound: float
    ) -> bool:
        """Simulate one layer into `_one`. Return whether it costs less than `bound`."""
        self._one.take(parent)
        first, end = self._first_sample[layer], self._first_sample[layer + 1]
        for sample in range(first, end):
            if (
                not self._one.cost + self._least[end - 1] - self._least[sample - 1]
                < bound - _BETTER
            ):
                return False
            duration = self._traffic.times[sample] - self._traffic.times[sample - 1]
            self._motions.advance(
                self._one, self._other, duration, acceleration, target, self._hasty
            )
            self._cost.charge(self._one, self._other, sample)
            self._one.take(self._other)
        if layer == _LAYER_COUNT - 1 and self._one.cost < bound:
            self._one.cost = self._one.cost + self._cost.at_end(self._one)
        return self._one.cost < bound - _BETTER
