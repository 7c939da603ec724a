"""A rough plan along the road: how far the car gets and when, well past the optimiser's horizon.

It tells which obstacles the car meets, and gives the optimiser its reference speed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.scene.road import Place, Road
from rcoa_planner.scene.speed import speed_profile
from rcoa_planner.vehicle.car import Car

_LATER_TIMES = 26


class Wall(NamedTuple):
    """Something to stay behind while it is in the way: from time index `first` to `last`."""

    box: int
    limit: np.ndarray  # the farthest s for base_link at each time; infinite after `last`
    speed: np.ndarray  # its speed along the road, not below zero
    first: int
    last: int
    standoff: float  # m kept in addition, at rest
    foreseen: bool = False  # whether `limit` comes from the obstacle's own prediction


class Zone(NamedTuple):
    """A stretch to drive slowly."""

    start: float
    end: float
    speed: float


class Profile(NamedTuple):
    """Distance and speed along the road at each of `Pacer.times`."""

    s: np.ndarray
    speed: np.ndarray
    held_back: int = -1  # the box that slows the car within the horizon, if any


class Pacer:
    """Drives a point along one road: up to the speed profile, and behind walls at a time gap."""

    def __init__(self, road: Road, car: Car, cruise: float) -> None:
        self._road, self._car = road, car
        self._table = speed_profile(road, car).tolist()
        horizon = car.period * np.arange(car.steps + 1)
        rest = max(10 * math.sqrt(car.pace) - horizon[-1], 2 * car.pace)
        later = horizon[-1] + rest * (np.arange(1, _LATER_TIMES + 1) / _LATER_TIMES) ** 1.1
        self.times = np.concatenate([horizon, later])
        self._times = self.times.tolist()
        self._steps = np.diff(self.times).tolist()
        self.half_steps = np.append(self._steps, self._steps[-1]) / 2
        self.cruise = cruise if road.gear > 0 else min(cruise, car.config.speed.reverse)

    def limit_at(self, s: float) -> float:
        """The speed (m/s) that the car would like at `s`."""
        return min(self.cruise, self._table[self._road.sample_at(s)[1]])

    def braking(self, place: Place, deceleration: float) -> Profile:
        """A stop at constant `deceleration`."""
        start = max(place.speed, 0.0)
        speed = np.maximum(start - deceleration * self.times, 0)
        return Profile(place.s + (start**2 - speed**2) / (2 * deceleration), speed)

    def drive(self, place: Place, walls: list[Wall], zones: list[Zone]) -> Profile:
        """The profile from `place`. This loop is hot, so it is written on plain floats."""
        car, road, table, times = self._car, self._road, self._table, self._times
        gain, ease = car.comfort_acceleration, car.comfort_deceleration
        hardest, cruise = car.max_deceleration[road.gear], self.cruise
        per_metre, count, closed, end = 1 / road.spacing, road.count, road.closed, road.end
        settle = 0.45 * car.pace * ease  # the last of a stop fades out, so that it ends on the spot
        followed = [(w, w.limit.tolist(), w.speed.tolist()) for w in walls]
        s, speed, held_back = place.s, max(place.speed, 0.0), -1
        distances, speeds = [s], [speed]
        for index, step in enumerate(self._steps):
            ahead = s + speed * step
            sample = int(ahead * per_metre + 0.5)
            target = table[sample % count if closed or 0 <= sample < count else -(sample > 0)]
            if cruise < target:
                target = cruise
            floor = speed - 1.5 * ease * step
            if 2 * ease * (end - ahead) < target * (target + 2 * settle):
                target = math.sqrt(settle * settle + 2 * ease * max(end - ahead, 0)) - settle
                floor = speed - hardest * step
            for zone in zones:
                if s < zone.end:
                    entry = zone.speed**2 + 2 * ease * max(zone.start - ahead, 0)
                    target = min(target, math.sqrt(entry))
            new = speed + gain * step
            if new > target:
                new = target if target > floor else floor
            for wall, limits, rates in followed:
                if index <= wall.last:
                    if wall.foreseen:
                        rate = self._trail(wall, limits, rates, index, s, speed)
                    else:
                        rate = self._follow(
                            wall, limits[index] - s, rates[index], speed, times[index]
                        )
                    if speed + rate * step < new:
                        new = max(speed + rate * step, 0.0)
                        held_back = wall.box if held_back < 0 and index < car.steps else held_back
            s += 0.5 * (speed + new) * step
            speed = new
            distances.append(s)
            speeds.append(speed)
        return Profile(np.array(distances), np.array(speeds), held_back)

    def _trail(
        self,
        wall: Wall,
        limits: list[float],
        rates: list[float],
        index: int,
        s: float,
        speed: float,
    ) -> float:
        """The acceleration behind a wall whose future is known: the most that keeps the gap all along."""
        car, times = self._car, self._times
        time_gap, rate = car.config.avoidance.time_gap, 1e3
        start, ramp, standoff = times[index], 2 * car.pace, wall.standoff
        for later in range(wall.last, max(index, wall.first - 1), -3):
            until = times[later] - start
            share = until / ramp if until < ramp else 1.0
            run = speed * until
            room = limits[later] - s - (standoff + time_gap * rates[later]) * share * share
            if 2 * room > run:
                most = 2 * (room - run) / (until * until)
            else:
                most = -speed * speed / (2 * max(room, 0.1 * run, 1e-3))
            rate = most if most < rate else rate
        # Braking that can wait does wait; the longer, the shorter the time gap that was asked for.
        late = 1.4 - 0.8 * min(time_gap / car.pace, 1)
        rate += 2 * max(rate + late * car.comfort_deceleration, 0) * (speed > car.creep_speed)
        return max(rate, -car.max_deceleration[self._road.gear])

    def _follow(self, wall: Wall, gap: float, lead: float, speed: float, time: float) -> float:
        """The acceleration behind `wall`: the intelligent driver model, with foresight."""
        car, times = self._car, self._times
        gain, ease = car.comfort_acceleration, car.comfort_deceleration
        hardest, time_gap = car.max_deceleration[self._road.gear], car.config.avoidance.time_gap
        until = times[wall.first] - time
        now = gap - lead * until if until > 0 else gap  # as if it were in the way already
        closing = speed * (speed - lead) / (2 * math.sqrt(gain * ease))
        wanted = wall.standoff + max(speed * time_gap + closing, 0)
        rate = gain * (1 - (wanted / max(now, 1e-3)) ** 2)
        if rate >= 0:
            return rate
        # It is enough to arrive as the way clears, or to have the gap by the time it moves in.
        if wall.last + 1 < len(times) and lead < car.creep_speed:
            until = times[wall.last + 1] - time
        if until > 0:
            room = gap - wall.standoff - lead * time_gap
            timed = 2 * (room - speed * until) / until**2
            if speed + timed * until >= 0 and (
                lead < car.creep_speed or speed + timed * until < 1.2 * lead
            ):
                rate = max(rate, min(timed, 0.0))
        # Brake no harder than would be needed if it braked hard too.
        needed = (
            speed * speed / (2 * max(gap - 0.5 * wall.standoff + lead * lead / (2 * hardest), 1e-3))
        )
        roomy = speed * speed / (2 * max(gap - wall.standoff + lead * lead / (2 * ease), 1e-3))
        # A gap that is merely short, behind a vehicle that drives on, is won back gently.
        least = max(1.3 * needed, min(1.3 * roomy, 0.8 * hardest), 0.7 * ease)
        if lead > car.creep_speed and gap > 0.5 * speed * time_gap:
            closing = max(speed - lead, 0) ** 2 / max(gap - 0.5 * speed * time_gap, 1e-3)
            least = min(least, max(0.15 * ease + closing, 2.5 * (needed - 0.6 * hardest)))
        return max(rate, -min(least, hardest))
