# cython: language_level=3
"""Finds each of this cycle's tracks among the last cycle's, even if its id has changed."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats, ints, vectors
from rcoa_planner.perception.obstacle import MAX_TRACKS
from rcoa_planner.perception.track import Track
from rcoa_planner.perception.unrated import LEAST_STEPS
from rcoa_planner.vehicle.car import Car

_GATE = 0.4  # car lengths; a track this near to an old track's predicted position matches it
# m/s for a car of the reference size, at which a track without a velocity may be moving
_FASTEST = 40.0
_ALIKE = 0.25  # the fraction by which the sizes of one obstacle's boxes may differ


class Matcher:
    """`match` sets `before`, each track's index in the last cycle, or -1.

    For each of the last cycle's tracks, it sets where it is `expected`, and whether it was `taken`.
    """

    def __init__(self, car: Car) -> None:
        self._gate, self._fastest = _GATE * car.length, _FASTEST * car.time_scale
        self.before, self._named = ints(MAX_TRACKS), ints(MAX_TRACKS)
        most = 2 * MAX_TRACKS  # up to half of the last cycle's tracks are lost ones
        self.expected, self.taken, self._nearest = vectors(most), ints(most), floats(most)

    def match(self, tracks: "list[Track]", last: "list[Track]", time: float) -> None:
        """Match by id if the position agrees, and otherwise by position alone.

        The id of an `unrated` track counts only after its position. Some detectors number their
        boxes afresh in each frame, and a row of cones would otherwise seem to move. One without
        an id may be a new track that is too fast for the gate.
        """
        self._by_name(tracks, last, time)
        self._by_position(tracks, len(last))
        for index in range(len(tracks)):
            track, old = tracks[index], self._named[index]
            if self.before[index] < 0 and not track.id:
                old = self._nearest_alike(track, last)
            if track.unrated and self.before[index] < 0 <= old and not self.taken[old]:
                before = last[old]
                reach = self._fastest * (time - before.measured_at)
                if before.unrated and self._apart(track, old) <= reach:
                    self.before[index], self.taken[old] = old, True

    def _nearest_alike(self, track: Track, last: "list[Track]") -> int:
        """Return the nearest free old track of this size that is too new to have a velocity."""
        found, least, size = -1, math.inf, plane.magnitude(track.half_size)
        for old in range(len(last)):
            before = last[old]
            is_new = before.steps < LEAST_STEPS and before.seen_at == before.time
            alike = math.fabs(plane.magnitude(before.half_size) - size) <= _ALIKE * size
            if is_new and alike and not self.taken[old] and self._apart(track, old) < least:
                found, least = old, self._apart(track, old)
        return found

    def _apart(self, track: Track, old: int) -> float:
        return plane.magnitude(track.position - self.expected[old])

    def _by_name(self, tracks: "list[Track]", last: "list[Track]", time: float) -> None:
        count, names = len(last), {}
        for old in range(count):
            before = last[old]
            self.expected[old], self.taken[old] = before.expected(time), False
            names[before.id], self._nearest[old] = old, self._gate
        for index in range(len(tracks)):
            track, old, within = tracks[index], index, self._gate / 2
            if index >= count or last[index].id != track.id:
                old = int(names.get(track.id, -1))
            if track.unrated:
                within = min(within, track.half_size.real, track.half_size.imag)
            fits = old >= 0 and self._apart(track, old) <= within
            self._named[index], self.before[index] = old, old if fits else -1
            if fits:
                self.taken[old] = True

    def _by_position(self, tracks: "list[Track]", count: int) -> None:
        """Give each track without a match the nearest free one of the `count` old tracks."""
        for index in range(len(tracks)):
            track, least = tracks[index], self._gate * self._gate
            for old in range(count if self.before[index] < 0 else 0):
                squared = plane.squared(track.position - self.expected[old])
                if squared < least and not self.taken[old]:
                    self.before[index], least = old, squared
            old = self.before[index]
            if old >= 0:
                self._nearest[old] = min(self._nearest[old], self._apart(track, old))
        for index in range(len(tracks)):
            track, old = tracks[index], self.before[index]
            if old >= 0:
                self.taken[old] = True
                if track.unrated and self._apart(track, old) > self._nearest[old]:
                    self.before[index] = -1  # a neighbour that has just come into view
