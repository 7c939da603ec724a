# cython: language_level=3
"""The cost of a manoeuvre. Its unit is a second of delay, and no term is ever negative."""

import numpy as np

from rcoa_planner.numeric.arrays import Floats
from rcoa_planner.search.motions import Motions, State
from rcoa_planner.search.ride import Ride
from rcoa_planner.search.risk import Risk
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.search.weights import Weights
from rcoa_planner.vehicle.car import Car

_PATIENCE = 1.0  # horizons after which delay and comfort count 1/e, so progress is made early


class Cost:
    """Sums the terms of `ride` and `risk`, step by step. Call `prepare` in each cycle."""

    def __init__(self, car: Car, weights: Weights, motions: Motions, traffic: Traffic) -> None:
        self._car, self._weights, self._motions, self._traffic = car, weights, motions, traffic
        times = np.asarray(self._traffic.times)
        self._worth: Floats = np.exp(-times / (_PATIENCE * times.max()))
        self.risk, self._steps = Risk(car, weights, motions, traffic, self._worth), 0

    def prepare(self, start: State) -> int:
        """Prepare for a cycle from `start`. Return a track that touches the car, or -1."""
        self.ride, self._steps = Ride(self._car, self._weights, self._motions, start), 0
        return self.risk.prepare(start, self.ride.gentleness)

    def work(self) -> int:
        """Return a count of the work in this cycle."""
        return self._steps + self.risk.work

    def charge(self, before: State, after: State, sample: int) -> None:
        """Complete `after`, the state at `sample`, with its `cost` and its `risk`."""
        duration = self._traffic.times[sample] - self._traffic.times[sample - 1]
        ride, risk = self.ride.total(before, after), self.risk.total(before, after, sample)
        after.cost = before.cost + duration * (self._worth[sample] * ride + risk)
        after.risk = before.risk + risk * duration

    def least(self, before: State, after: State, sample: int) -> float:
        """Return the part of a step's cost that the speeds decide, which no steering can avoid."""
        self._steps += 1
        return after.step * self._worth[sample] * self.ride.pacing(before, after)

    def at_end(self, state: State) -> float:
        """Return the cost of ending in `state`."""
        worth = self._worth[self._traffic.samples - 1]
        return worth * self.ride.restart(state) + self.risk.stranded(state)
