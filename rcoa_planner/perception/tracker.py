# cython: language_level=3
"""Tracks each obstacle from one cycle to the next, even if its id changes."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.perception.kind import kind_of
from rcoa_planner.perception.matching import Matcher
from rcoa_planner.perception.obstacle import MAX_TRACKS, Obstacle
from rcoa_planner.perception.track import Track
from rcoa_planner.perception.unrated import infer_velocity
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

# Speeds and times are those of a car of the reference size, unless they belong to the sensor.
_STARTS_MOVING = 0.45  # m/s above which an obstacle counts as moving
_STOPS_MOVING = 0.25  # m/s below which it counts as stationary again (hysteresis)
_SIGMAS = 3.0  # a speed below this many times its noise does not show motion
_CONFIRMED = 0.5  # unless the change of position shows this fraction of the velocity
# m/s, limit of the velocity noise, so a much faster obstacle always counts as moving
_MOST_NOISE = 1.0
_SMOOTHING = 0.4  # s, time constant for smoothing position, velocity and heading
_REAL_JUMP = 1.2  # safety margins; a position change this large is not smoothed
_REAL_SPEED_JUMP = 1.1  # m/s, the same for velocity
_REAL_TURN = 0.25  # rad, the same for heading
_TURN_MEMORY = 0.2  # s over which the rate of turn is averaged
TURN_MEMORY = _TURN_MEMORY
_SPEED_MEMORY = 0.5  # s over which the rates of change of position and speed are averaged
_NOISE_MEMORY = 2.0  # s over which the noise is averaged
_DROP_OUT = 0.8  # s for which a lost track is kept: several frames of a 10 Hz sensor
_BLIND_STANDING = 30.0  # s for which a stationary obstacle lost beside the car is kept
_BLIND_MOVING = 3.0  # s, the same for a moving obstacle
_BLIND_REACH = 0.75  # car lengths; how far from the body a sensor's blind zone may extend
_LONGEST_PAUSE = 1.0  # s between cycles, after which nothing is carried over


class Tracker:
    """Smooths measurement noise, follows real changes at once, and remembers lost tracks."""

    def __init__(self, car: Car) -> None:
        self._car, self._serial, self._time = car, 0, 0.0
        self._last: list[Track] = []
        self._matcher = Matcher(car)

    def update(
        self, obstacles: "list[Obstacle]", measured_at: float, estimate: Estimate
    ) -> "list[Track]":
        """Return the tracks of `obstacles` at the time of `estimate`, then the remembered ones.

        An obstacle without a stamp is taken to be measured at `measured_at`.
        """
        if len(obstacles) > MAX_TRACKS:
            raise ValueError(f"there may be at most {MAX_TRACKS} obstacles, not {len(obstacles)}")
        time = estimate.time
        if not 0 <= time - self._time < _LONGEST_PAUSE:
            self._last = []
        tracks: list[Track] = [
            Track(item, measured_at if item.time is None else item.time, time) for item in obstacles
        ]
        self._matcher.match(tracks, self._last, time)
        total = watched = 0.0
        for index in range(len(tracks)):
            track, old = tracks[index], self._matcher.before[index]
            if old < 0:
                self._serial += 1
                track.serial = self._serial
                self._orient(track)
            else:
                self._follow(track, self._last[old])
            track.id = track.id or f"detection {track.serial}"
            track.noise = min(math.sqrt(track.variance), _MOST_NOISE * self._car.time_scale)
            total += track.noise * min(track.watched, _NOISE_MEMORY)
            watched += min(track.watched, _NOISE_MEMORY)
        for track in tracks:
            # All tracks come from one sensor, so use at least the mean noise.
            track.noise = max(track.noise, total / (watched + 1e-9))
            track.moving = track.predicted or self._moves(track)
            track.drift, track.kind = _drift(track), kind_of(track, self._car)
        self._last, self._time = tracks + self._remembered(tracks, estimate), time
        return self._last

    def _follow(self, track: Track, before: Track) -> None:
        track.inherit(before)
        if track.unrated:
            infer_velocity(track, before, self._car.time_scale)
        self._orient(track)
        self._smooth(track, before)
        self._learn(track, before)

    def _orient(self, track: Track) -> None:
        track.lengthwise(_STOPS_MOVING * self._car.time_scale, self._car.half_width)

    def _smooth(self, track: Track, before: Track) -> None:
        car = self._car
        share = (
            _SMOOTHING * car.time_scale / (_SMOOTHING * car.time_scale + track.time - before.time)
        )
        jump = max(_REAL_JUMP * car.margin, 1e-6)
        expected = before.position + before.drift * (track.time - before.time)
        track.position = _damped(track.position, expected, share, jump)
        track.velocity = _damped(
            track.velocity, before.velocity, share, _REAL_SPEED_JUMP * car.time_scale
        )
        track.heading = plane.unit(_damped(track.heading, before.heading, share, _REAL_TURN))

    def _learn(self, track: Track, before: Track) -> None:
        interval, time_scale = (
            math.fabs(track.measured_at - before.measured_at),
            self._car.time_scale,
        )
        # A tracker may flip a box by 180 degrees, or swap its sides. Neither is a turn.
        turn = math.remainder(track.given_yaw - before.given_yaw, math.pi / 2)
        track.turn_rate = _averaged(track.turn_rate, turn, _TURN_MEMORY * time_scale, interval).real
        faster = plane.magnitude(track.given_velocity) - plane.magnitude(before.given_velocity)
        track.acceleration = _averaged(
            track.acceleration, faster, _SPEED_MEMORY * time_scale, interval
        ).real
        claimed = (before.given_velocity + track.given_velocity) * (interval / 2)
        track.claimed = _averaged(track.claimed, claimed, _SPEED_MEMORY, interval)
        moved = track.given_position - before.given_position
        track.observed = _averaged(track.observed, moved, _SPEED_MEMORY, interval)
        track.watched = before.watched + interval
        share = min(interval / (min(track.watched, _NOISE_MEMORY) + 1e-9), 1.0)
        error = plane.squared(track.claimed - track.observed)
        track.variance = before.variance + share * (error - before.variance)

    def _moves(self, track: Track) -> bool:
        """Return whether the track is moving.

        Its speed must exceed a threshold. Unless the change of position confirms the velocity, the
        threshold is raised by the noise.
        """
        least = (_STOPS_MOVING if track.moving else _STARTS_MOVING) * self._car.time_scale
        uncertainty = 0.0 if _confirmation(track) > _CONFIRMED else _SIGMAS * track.noise
        return plane.magnitude(track.velocity) > least + uncertainty

    def _remembered(self, tracks: "list[Track]", estimate: Estimate) -> "list[Track]":
        """The lost tracks that are taken to be still there, the nearest first."""
        lost, back = [], plane.turn(-estimate.yaw)
        for old in range(len(self._last)):
            before = self._last[old]
            local = (self._matcher.expected[old] - estimate.position) * back - self._car.centre
            if not self._matcher.taken[old] and (
                estimate.time - before.seen_at < self._memory(before, local, before.heading * back)
            ):
                lost.append((plane.squared(local), old))
        # A lost track whose id is still reported has jumped, so do not keep it at the old place.
        names = {item.id for item in tracks} if lost else ()
        kept: list[Track] = []
        for entry in sorted(lost):
            before = self._last[int(entry[1])]
            if before.id not in names and len(kept) < MAX_TRACKS:
                track = Track(before.obstacle, before.measured_at, estimate.time)
                track.inherit(before)
                track.position, track.seen_at = before.expected(estimate.time), before.seen_at
                track.velocity, track.heading = before.velocity, before.heading
                track.half_size, track.given_velocity = before.half_size, before.given_velocity
                track.id, track.kind = before.id, before.kind
                kept.append(track)
        return kept

    def _memory(self, track: Track, local: complex, heading: complex) -> float:
        """Return how long (s) to keep a lost track, given its pose from the body's centre."""
        if track.sighted:
            return 0.0
        car = self._car
        along = math.fabs(local.real) - car.length / 2 - plane.reach(track.half_size, heading)
        across = math.fabs(local.imag) - car.half_width - plane.reach(track.half_size, 1j * heading)
        if across > 0 and max(along, across) < _BLIND_REACH * car.length:
            return _BLIND_MOVING if track.moving else _BLIND_STANDING
        return _DROP_OUT


def _confirmation(track: Track) -> float:
    """Return the fraction of a track's velocity that its change of position shows, 0 to 1."""
    shown = plane.dot(track.observed, track.velocity) / (plane.squared(track.velocity) + 1e-12)
    return plane.clip(shown, 0.0, 1.0)


def _drift(track: Track) -> complex:
    """Return the velocity (m/s) at which a track's measured position is expected to change.

    A track too slow to count as moving may still creep, if its speed stands out from the noise.
    """
    if track.moving:
        return track.velocity
    if track.unrated:
        return track.unproved
    creeps = plane.magnitude(track.velocity) > track.noise
    return track.velocity * (_confirmation(track) if creeps else 0.0)


def _damped(measured: complex, expected: complex, share: float, real: float) -> complex:
    """Move `measured` toward `expected` by up to `share` of the difference.

    The damping falls as the difference grows. A difference of `real` or more is not damped.
    """
    change = measured - expected
    return measured - change * max(share - plane.squared(change) / (real * real), 0.0)


def _averaged(mean: complex, integral: complex, memory: float, interval: float) -> complex:
    """Return the running `mean`, updated with the quantity's `integral` over `interval` (s)."""
    return (mean * memory + integral) * (1 / (memory + interval))
