# cython: language_level=3
"""Reads a manoeuvre at the optimiser's nodes: its profile, its sides and its progress limit."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, Ints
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
            state, target = self._one, intent.target if index else 0.0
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
            self._traffic.close(box, sample)
            nose = e + self._front * math.sin(profile.heading_error[index])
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
        made = Pass(self._traffic.track[box], self._nodes)
        made.sign, made.edge = self._sign, self._edge
        made.speed, made.speed_s = self._own_speed, self._speed_s
        for index in range(self._nodes):
            made.at[index] = self._position(box, index)
            made.extent[index] = self._traffic.extent[box, self._sample[index]]
            made.velocity[index] = self._traffic.velocity[box, self._sample[index]]
        return made
