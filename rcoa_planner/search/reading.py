"""Reads a manoeuvre at the optimiser's nodes: its profile, its sides, and what it stays behind."""

import math

import numpy as np

from rcoa_planner.scene import plane
from rcoa_planner.search.manoeuvre import Passes, Profile
from rcoa_planner.search.motions import Intent, Motions, State
from rcoa_planner.search.sizes import MAX_BOXES
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

_IN_LINE = 0.5  # half widths of overlap from which a box that is met is run into, and not passed
_FAR = 1e9  # m


class Reader:
    """Call `profile`, and then `relations` for the same manoeuvre."""

    def __init__(self, car: Car, motions: Motions, traffic: Traffic) -> None:
        self._motions, self._traffic = motions, traffic
        self._length, self._half_width, self._margin = car.length, car.half_width, car.margin
        self._one, self._other = State(), State()
        nodes, samples = car.period * np.arange(car.steps + 1), np.asarray(self._traffic.times)
        times = np.append(nodes, samples[samples > nodes.max() + car.period / 2])
        self._nodes, self._count = len(nodes), len(times)
        self._table = np.tile(times, (len(Profile._fields), 1))
        (
            self._times,
            self._s,
            self._e,
            self._speed,
            self._heading_error,
            self._curvature,
            self._aim,
        ) = self._table
        sample = np.searchsorted(samples, times).clip(1, len(samples) - 1)
        self._sample = sample.astype(np.intc)
        self._share = (times - samples[sample - 1]) / (samples[sample] - samples[sample - 1])
        self._limit = np.zeros(len(times))
        self._numbers = np.zeros((5, MAX_BOXES))
        self._track, self._sign, self._edge, self._own_speed, self._speed_s = self._numbers
        self._tables = np.zeros((3, MAX_BOXES, len(nodes)), complex)
        self._at, self._extent, self._velocity = self._tables

    def profile(self, intent: Intent, start: State) -> Profile:
        """Drive `intent` from `start`."""
        self._one.take(start)
        for index in range(self._count):
            if index:
                early, late = self._times[index - 1], self._times[index]
                intent.read(early, late)
                self._motions.advance(
                    self._one,
                    self._other,
                    late - early,
                    intent.acceleration,
                    intent.target,
                    intent.hasty,
                )
                self._one.take(self._other)
            self._s[index], self._e[index], self._speed[index] = (
                self._one.s,
                self._one.e,
                self._one.speed,
            )
            self._heading_error[index] = math.atan2(self._one.heading.imag, self._one.heading.real)
            self._curvature[index] = self._one.curvature
            target = intent.target if index else 0.0
            self._aim[index] = plane.clip(self._one.e, min(target, 0.0), max(target, 0.0))
        return Profile(*self._table.copy())

    def relations(self) -> "tuple[Passes | None, np.ndarray | None]":
        """The boxes that are passed, and the farthest s at each time; each None if there is none."""
        self._front, self._back = self._motions.road.front, self._motions.road.back
        self._passed = 0
        for index in range(self._count):
            self._limit[index] = _FAR
        for box in range(self._traffic.count):
            self._relate(box)
        for index in range(self._count - 2, -1, -1):  # the car cannot go back
            self._limit[index] = min(self._limit[index], self._limit[index + 1])
        passes = None
        if self._passed:
            track, sign, edge, speed, speed_s = self._numbers[:, : self._passed].copy()
            tables = self._tables[:, : self._passed].copy()
            passes = Passes(track.astype(int), sign > 0, edge, speed, speed_s, *tables)
        return passes, np.array(self._limit) if self._limit[0] < _FAR else None

    def _position(self, box: int, index: int) -> complex:
        before = self._traffic.at[box, self._sample[index] - 1]
        return before + (self._traffic.at[box, self._sample[index]] - before) * self._share[index]

    def _relate(self, box: int) -> None:
        """The first time that the car is alongside gives the side. While it is ahead, it is a limit."""
        entry, sign, edge = self._passed, 0.0, -_FAR
        passing = passed = ahead = False
        for index in range(self._count):
            sample, at = self._sample[index], self._position(box, index)
            extent, velocity = (
                self._traffic.extent[box, sample],
                self._traffic.velocity[box, sample],
            )
            s, e = self._s[index], self._e[index]
            step = self._times[max(index, 1)] - self._times[max(index, 1) - 1]
            slack = (
                extent.real
                + self._margin
                + math.fabs(velocity.real - self._speed[index]) * step / 2
            )
            alongside = s + self._back - slack < at.real < s + self._front + slack
            self._traffic.close(box, sample)
            nose = e + self._front * math.sin(self._heading_error[index])
            depth = self._half_width + min(
                self._traffic.closed_to - nose, nose - self._traffic.closed_from
            )
            ahead = (
                depth > 0
                and (ahead or at.real > s + self._front)
                and not self._traffic.follows[box]
            )
            if ahead:
                limit = at.real - extent.real - self._front - self._margin
                self._limit[index] = min(self._limit[index], max(limit, s))
            if alongside and not passed and (passing or depth < _IN_LINE * self._half_width):
                if not passing:
                    sign = 1.0 if nose > at.imag else -1.0
                    self._own_speed[entry], self._speed_s[entry] = self._speed[index], velocity.real
                passing = depth < _IN_LINE * self._half_width or not self._traffic.moves[box]
                passed = not passing
                if passing:
                    edge = max(edge, sign * at.imag + extent.imag)
                    # The optimiser stays between the path and the profile, give or take a little.
                    if edge > min(sign * e, 0.0) - self._length:
                        self._sign[entry], self._edge[entry] = sign, edge
                        self._passed = entry + 1
            elif passing:
                passing, passed = False, True
        if self._passed > entry:
            self._record(box)

    def _record(self, box: int) -> None:
        entry = self._passed - 1
        self._track[entry] = self._traffic.track[box]
        for index in range(self._nodes):
            self._at[entry, index] = self._position(box, index)
            self._extent[entry, index] = self._traffic.extent[box, self._sample[index]]
            self._velocity[entry, index] = self._traffic.velocity[box, self._sample[index]]
