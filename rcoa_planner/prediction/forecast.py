# cython: language_level=3
"""What is predicted of one track: its hypotheses and its uncertainty. None of it changes once made."""

from typing import Any

from rcoa_planner.numeric import plane
from rcoa_planner.perception.track import Track
from rcoa_planner.prediction.motions import Poses, SpeedChange

# Times are those of a car of the reference size.
_GROWS_FOR = 3.0  # s for which uncertainty grows; after that the car has time to react
_SPEED_CHANGE = 0.25  # fraction by which an obstacle's speed may change ...
_MOST_ACCELERATION = 1.5  # ... at no more than this acceleration (m/s^2)
_CROSSING_LEAD = 0.4  # s; an obstacle's travel across the road in this time is added
_OWN_SHARE = 0.4  # the fraction of the uncertainty that is left for a track with its own prediction


def surprise(track: Track) -> float:
    """Return the fraction of an unforeseen move, such as full braking, to allow for."""
    return _OWN_SHARE if track.predicted else 1.0


class Hypothesis:
    """A `motion`, which has `write(poses)`, and its `weight` from 0 to 1.

    It `is_guess` if the track gives no sign of it.
    """

    def __init__(self, motion: Any, weight: float, is_guess: bool) -> None:
        self._motion, self.weight, self.is_guess = motion, weight, is_guess

    def write(self, poses: Poses) -> None:
        """Fill in `poses`."""
        for index in range(poses.count):
            poses.weight[index] = self.weight
        self._motion.write(poses)


class Uncertainty:
    """How far a moving track may be from where its hypotheses put it.

    It moves across the road at `crossing` (m/s), may `veer` (rad) from its course, may end at any
    moment a `drift` (m/s) that `lasts` so many seconds, and may `sway` (m) aside at once.
    """

    def __init__(
        self,
        track: Track,
        change: SpeedChange,
        time_scale: float,
        crossing: float,
        veer: float,
        drift: float,
        lasts: float,
        sway: float,
    ) -> None:
        self._track, self.change, self._time_scale = track, change, time_scale
        self._crossing, self._veer, self._sway = crossing, veer, sway
        self._drift, self._lasts = drift, lasts

    def at(self, time: float) -> complex:
        """Return the uncertainty (m) at `time`, as along + i across the direction of travel."""
        speed, time = (
            plane.magnitude(self._track.velocity),
            min(time, _GROWS_FOR * self._time_scale),
        )
        along = min(_SPEED_CHANGE * speed, _MOST_ACCELERATION * time / 2) * time
        along += self._crossing * min(time, _CROSSING_LEAD * self._time_scale)
        along += self.change.gained(time) / 2  # it may stop speeding up at any moment
        across = self._veer * speed * time + self._drift * min(time, self._lasts) / 2 + self._sway
        whole = along + 1j * across + (1 + 1j) * (self._track.noise * time)
        return whole * surprise(self._track)


class Forecast:
    """A track's `hypotheses`, the likeliest first. A track that stands has none.

    It `follows` if it is behind the car, and must keep clear of it.
    """

    def __init__(
        self,
        track: Track,
        hypotheses: "list[Hypothesis]",
        uncertainty: "Uncertainty | None",
        follows: bool,
    ) -> None:
        self.track, self.hypotheses = track, hypotheses
        self._uncertainty, self.follows = uncertainty, follows

    def write_likeliest(self, poses: Poses) -> None:
        """Fill in the positions and the headings of `poses`."""
        if self.track.moving:
            likeliest = self.hypotheses[0]
            likeliest.write(poses)
            return
        for index in range(poses.count):
            poses.position[index], poses.heading[index] = self.track.position, self.track.heading

    def uncertainty(self, time: float) -> complex:
        """Return `Uncertainty.at` that time."""
        return 0j if self._uncertainty is None else self._uncertainty.at(time)

    def farthest(self, time: float) -> float:
        """Return the most (m) that it travels by `time`, unless it has its own prediction."""
        gained = 0.0 if self._uncertainty is None else self._uncertainty.change.gained(time)
        return plane.magnitude(self.track.velocity) * time + gained
