"""Carries what is known of each obstacle from one cycle to the next, whatever it is called."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rcoa_planner.scene.obstacle import Obstacle, records
from rcoa_planner.vehicle.car import Car


@dataclass
class Tracks:
    """The obstacles at `time`, an entry each. Vectors are complex, in the path's frame."""

    time: float
    obstacles: list[Obstacle]
    ids: list[str]
    given: np.ndarray  # the records, as measured
    measured_at: np.ndarray
    estimate: np.ndarray  # columns: position, velocity, unit heading
    moving: np.ndarray
    turned: np.ndarray  # columns: how far it has lately turned, and how far its road has (rad)
    turn_rate: np.ndarray  # rad/s
    held: np.ndarray  # the Side chosen for it last
    doubted: np.ndarray  # since when that side has seemed closed; infinite if it does not


class Tracker:
    """Damps measurement noise but follows a real change at once, and remembers chosen sides."""

    def __init__(self, car: Car) -> None:
        self._car = car
        # A change of this size in position, velocity or heading is taken as real.
        self._real = np.array([max(1.2 * car.margin, 1e-6), 1.1 * car.pace, 0.25])
        self._last: Tracks | None = None

    def update(self, obstacles: list[Obstacle], measured_at: float, time: float) -> Tracks:
        """Bring `obstacles` to `time`. Those with no stamp were measured at `measured_at`."""
        car, last, count = self._car, self._last, len(obstacles)
        given = records(obstacles)
        ids = [obstacle.id for obstacle in obstacles]
        stamps = np.where(np.isnan(given["time"]), measured_at, given["time"])
        estimate = np.empty((count, 3), complex)
        position, velocity, heading = estimate.T
        position[:] = given["position"] + given["velocity"] * (time - stamps)
        velocity[:] = given["velocity"]
        heading[:] = np.exp(1j * given["yaw"])
        threshold: float | np.ndarray = 0.45 * car.pace
        turned, held = np.zeros((count, 2)), np.zeros(count, int)
        turn_rate, doubted = np.zeros(count), np.full(count, np.inf)

        if last is not None and last.ids and count and 0 <= time - last.time < 1:
            elapsed = time - last.time
            expected = last.estimate.copy()
            carried, last_velocity, _ = expected.T
            carried += last_velocity * (elapsed * last.moving)
            before = self._match(ids, position, last, carried)
            known = before >= 0
            change = estimate - expected[before]
            smoothing = 0.4 * car.pace / (0.4 * car.pace + elapsed)
            lag = np.maximum(smoothing - (np.abs(change) / self._real) ** 2, 0)
            estimate -= change * lag * known[:, None]
            heading /= np.abs(heading)
            threshold = threshold - 0.2 * car.pace * (last.moving[before] & known)
            turned = last.turned[before] * (known * np.exp(-elapsed / (1.5 * car.pace)))[:, None]
            # A tracker may flip a box end for end, which is no turn.
            turn = (given["yaw"] - last.given["yaw"][before] + np.pi / 2) % np.pi - np.pi / 2
            own, _ = turned.T
            own += turn * known
            memory, interval = 0.2 * car.pace, np.abs(stamps - last.measured_at[before])
            turn_rate = (last.turn_rate[before] * memory + turn) / (memory + interval) * known
            held = last.held[before] * known
            doubted[known] = last.doubted[before[known]]
        moving = (np.abs(velocity) > threshold) | (given["predicted"] > 0)
        self._last = Tracks(
            time, obstacles, ids, given, stamps, estimate, moving, turned, turn_rate, held, doubted
        )
        return self._last

    def _match(self, ids: list[str], now: np.ndarray, last: Tracks, then: np.ndarray) -> np.ndarray:
        """Each track's index in the last cycle, or -1: by name if that fits, else by place."""
        gate = 0.4 * self._car.length
        if ids == last.ids:
            before = np.arange(len(ids))
        else:
            names = {name: index for index, name in enumerate(last.ids)}
            before = np.array([names.get(name, 0) for name in ids])
        lost = np.flatnonzero(np.abs(now - then[before]) > 0.5 * gate)
        if lost.size:
            distance = np.abs(now[lost, None] - then)
            before[lost] = np.where(distance.min(axis=1) < gate, distance.argmin(axis=1), -1)
        return before
