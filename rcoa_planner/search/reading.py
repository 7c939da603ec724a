# cython: language_level=3
"""Reads a manoeuvre at the optimiser's nodes: its profile, its sides and its progress limit."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, Ints, vector_table
from rcoa_planner.search.motions import Intent, Motions, State
from rcoa_planner.search.profile import Pass, Profile
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

_IN_LINE = 0.5  # half widths; with more lateral overlap, a box is run into and not passed
_FAR = 1e9  # m


class Reader:
    """Converts an intent for the optimiser. Call `profile`, and then `passes` to complete it."""

    def __init__(self, car: Car, motions: Motions, traffic: Traffic) -> None:
        self._motions, self._traffic = motions, traffic
        self._length, self._half_width, self._margin = car.length, car.half_width, car.margin
        self._one, self._other = State(), State()
        nodes, samples = car.period * np.arange(car.steps + 1), np.asarray(self._traffic.times)
        times = np.append(nodes, samples[samples > nodes.max() + car.period / 2])
        self._nodes, self._count = len(nodes), len(times)
        self._times: Floats = times
        sample = np.searchsorted(samples, times).clip(1, len(samples) - 1)
        self._sample: Ints = sample
        self._share: Floats = (times - samples[sample - 1]) / (
            samples[sample] - samples[sample - 1]
        )

    def profile(self, intent: Intent, start: State) -> Profile:
        """Simulate `intent` from `start`, and return its profile."""
        made = Profile(self._times)
        self._one.take(start)
        for index in range(self._count):
            target = 0.0
            if index:
                early, late = self._times[index - 1], self._times[index]
                target = self._motions.follow(intent, self._one, self._other, early, late)
                self._one.take(self._other)
            state = self._one
            made.s[index], made.e[index], made.speed[index] = state.s, state.e, state.speed
            made.heading_error[index] = plane.angle(state.heading)
            made.curvature[index], made.limit[index] = state.curvature, _FAR
            made.aim[index] = plane.clip(state.e, min(target, 0.0), max(target, 0.0))
        return made

    def passes(self, profile: Profile) -> "list[Pass]":
        """Return the boxes that are passed, and set `profile.limit` from those in the way."""
        self._front, self._back = self._motions.road.front, self._motions.road.back
        found = []
        for box in range(self._traffic.count):
            if self._relate(profile, box):
                found.append(self._record(box))
        for index in range(self._count - 2, -1, -1):  # the car cannot go back
            profile.limit[index] = min(profile.limit[index], profile.limit[index + 1])
        profile.limited = profile.limit[0] < _FAR
        return found

    def _position(self, box: int, index: int) -> complex:
        before = self._traffic.at[box, self._sample[index] - 1]
        return before + (self._traffic.at[box, self._sample[index]] - before) * self._share[index]

    def _relate(self, profile: Profile, box: int) -> bool:
        """Return whether the car passes a box near enough to matter, and note on which side.

        The side is the one on which the car first comes alongside. While the box is ahead and in
        the way, it lowers `profile.limit`.
        """
        matters, sign, edge = False, 0.0, -_FAR
        passing = passed = ahead = False
        for index in range(self._count):
            sample, at = self._sample[index], self._position(box, index)
            extent, velocity = (
                self._traffic.extent[box, sample],
                self._traffic.velocity[box, sample],
            )
            s, e = profile.s[index], profile.e[index]
            step = self._times[max(index, 1)] - self._times[max(index, 1) - 1]
            slack = (
                extent.real
                + self._margin
                + math.fabs(velocity.real - profile.speed[index]) * step / 2
            )
            alongside = s + self._back - slack < at.real < s + self._front + slack
            nose = e + self._front * math.sin(profile.heading_error[index])
            depth = self._half_width + self._traffic.depth(box, sample, nose)
            ahead = (
                depth > 0
                and (ahead or at.real > s + self._front)
                and not self._traffic.follows[box]
            )
            if ahead:
                limit = at.real - extent.real - self._front - self._margin
                profile.limit[index] = min(profile.limit[index], max(limit, s))
            if alongside and not passed and (passing or depth < _IN_LINE * self._half_width):
                if not passing:
                    sign = 1.0 if nose > at.imag else -1.0
                    self._own_speed, self._speed_s = profile.speed[index], velocity.real
                passing = depth < _IN_LINE * self._half_width or not self._traffic.moves[box]
                passed = not passing
                if passing:
                    edge = max(edge, sign * at.imag + extent.imag)
                    # The optimiser stays between the path and the profile, give or take a little.
                    if edge > min(sign * e, 0.0) - self._length:
                        self._sign, self._edge, matters = sign, edge, True
            elif passing:
                passing, passed = False, True
        return matters

    def _record(self, box: int) -> Pass:
        lines = vector_table(3, self._nodes)  # in one piece, which is quicker
        for index in range(self._nodes):
            lines[0, index] = self._position(box, index)
            lines[1, index] = self._traffic.extent[box, self._sample[index]]
            lines[2, index] = self._traffic.velocity[box, self._sample[index]]
        track, own, other = self._traffic.track[box], self._own_speed, self._speed_s
        return Pass(track, self._sign, self._edge, own, other, lines[0], lines[1], lines[2])
