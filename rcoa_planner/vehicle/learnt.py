# cython: language_level=3
"""A number that is learnt while driving."""

import math

from rcoa_planner.numeric import plane

_OUTLIER = 3.0  # standard deviations; a larger innovation is clipped to this
_SURE = 2.0  # standard deviations at which half of the estimate is used


class Learnt:
    """A Kalman filter for one number, limited to +-`bound`.

    It starts at 0 with the standard deviation `spread`. The true number is modelled as a random
    walk of `drift` per sqrt(s).
    """

    def __init__(self, bound: float, spread: float, drift: float) -> None:
        self._bound, self._spread, self._drift = bound, spread, drift
        self.reset()

    def reset(self) -> None:
        """Return to the initial estimate."""
        self.value, self._mean, self._variance = 0.0, 0.0, self._spread * self._spread

    def see(self, sample: float, variance: float, elapsed: float) -> None:
        """Add a sample, `elapsed` seconds after the last. `value` stays near 0 while uncertain."""
        self._variance += self._drift * self._drift * elapsed
        total = self._variance + variance
        share, most = self._variance / total, _OUTLIER * math.sqrt(total)
        mean = self._mean + share * plane.clip(sample - self._mean, -most, most)
        self._mean = mean = plane.clip(mean, -self._bound, self._bound)
        self._variance *= 1 - share
        self.value = mean * mean * mean / (mean * mean + _SURE * _SURE * self._variance)
