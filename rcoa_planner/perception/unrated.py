# cython: language_level=3
"""Estimates the velocity of a track that is given without one, from its change of position.

A stationary obstacle's box also moves: it jitters, jumps, and slides as more of the obstacle comes
into view. So steady motion must explain its recent positions, and it must have left its first box.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.perception.track import Track

_MEMORY = 0.3  # s over which the positions are averaged, for a car of the reference size
LEAST_STEPS = 3  # changes of position that are needed to tell a line from noise
# The fraction of the positions' variance that a line must explain to show motion, and to go on
# showing it. For a single jump, however large, it explains at most 0.8.
_SHOWS, _STILL_SHOWS = 0.85, 0.6


def infer_velocity(track: Track, before: Track, time_scale: float) -> None:
    """Give an `unrated` track a velocity if it is seen to move. `before` is its last cycle."""
    interval, velocity = track.measured_at - before.measured_at, before.given_velocity
    if interval > 1e-6:
        moved = plane.squared(velocity) > 0
        memory = max(_MEMORY * time_scale, LEAST_STEPS * interval)
        velocity = _fit(track, interval / min(before.watched + 2 * interval, memory + interval))
        explained = plane.squared(track.covariance) / (track.time_spread * track.spread + 1e-30)
        shows = explained > _SHOWS and track.steps >= LEAST_STEPS and _has_left(track)
        track.unproved = velocity if explained > _STILL_SHOWS else 0j
        if not (shows or (moved and explained > _STILL_SHOWS)):
            velocity = 0j
    track.given_velocity = track.velocity = velocity
    track.position = track.given_position + velocity * (track.time - track.measured_at)


def _fit(track: Track, share: float) -> complex:
    """Add the new position to the running moments, with the weight `share`.

    Return the velocity (m/s) from the former mean to it, which lags less than the line's slope.
    """
    later, farther = track.measured_at - track.mean_time, track.given_position - track.mean_position
    track.mean_time = track.mean_time + share * later
    track.mean_position = track.mean_position + farther * share
    track.time_spread = (1 - share) * (track.time_spread + share * later * later)
    track.spread = (1 - share) * (track.spread + share * plane.squared(farther))
    track.covariance = (track.covariance + farther * (share * later)) * (1 - share)
    track.steps += 1
    return farther * (1 / max(later, 1e-6))


def _has_left(track: Track) -> bool:
    """Whether the track's centre is outside the box where it was first seen."""
    local = (track.given_position - track.origin) * track.heading.conjugate()
    size = track.half_size
    return math.fabs(local.real) > size.real or math.fabs(local.imag) > size.imag
