# cython: language_level=3
"""Derives rates from the odometry's poses, and checks them against its twist."""

import math

from rcoa_planner.numeric import plane

_SIGMAS = 3.0  # a difference below this many times the poses' noise is ignored
_NOISE_BLOCKS = 20.0  # blocks over which that noise is averaged
_SKEW = 0.15  # s by which a filtered twist may lag the pose
_QUICKEST, _SLOWEST = 0.05, 0.6  # s, range of the time constant of `Rate`


class Comparison:
    """Compares the mean rates of pose and twist, one block of time after another.

    Noise in the poses makes one block's difference the opposite of the next one's, and a jump
    shows in one block only. So a fault is a `streak` of blocks that differ in the same direction.
    """

    def __init__(self, least: float) -> None:
        self._least = least  # the smallest difference that counts
        self.noise, self._blocks, self._before, self._claimed = 0.0, 0.0, 0j, 0j
        self.streak = self.agreed = 0

    def compare(self, seen: complex, claimed: complex, allowed: complex, duration: float) -> None:
        """Compare one block's mean rate from the poses (`seen`) with the twist's (`claimed`).

        The real and imaginary parts of `allowed` are the extra tolerances for the two components.
        """
        difference = seen - claimed
        change = plane.magnitude(claimed - self._claimed) if self._blocks > 0 else 0.0
        slack = self._least + _SIGMAS * self.noise / duration + change * _SKEW / duration
        differs = (
            math.fabs(difference.real) > slack + allowed.real
            or math.fabs(difference.imag) > slack + allowed.imag
        )
        alike = plane.dot(difference, self._before)
        self.streak = (self.streak + 1 if alike > 0 else 1) if differs else 0
        self.agreed = (
            0 if differs else self.agreed + (1 if plane.magnitude(seen) > 2 * slack else 0)
        )
        self._blocks = min(self._blocks + 1, _NOISE_BLOCKS)
        squared = self.noise * self.noise
        squared += (max(-alike, 0.0) * duration * duration - squared) / self._blocks
        self.noise, self._before, self._claimed = math.sqrt(squared), difference, claimed


class Rate:
    """Estimates the rate of a measured quantity with a critically damped filter.

    `calm` is the target noise of the estimate.
    """

    def __init__(self, calm: float) -> None:
        self._calm, self._known = calm, False
        self.value = self._slope = 0.0
        self.memory = _QUICKEST  # s, the filter's present time constant

    def see(self, change: float, elapsed: float, noise: float) -> None:
        """Update `value` with a `change` over `elapsed` seconds, measured with this `noise`."""
        self.memory = memory = plane.clip(noise / self._calm, _QUICKEST, _SLOWEST)
        if not self._known:
            self.value, self._known = change / elapsed, True
        surprise = change / elapsed - self.value - self._slope * elapsed / 2
        kept = math.exp(-elapsed / memory)
        self.value += self._slope * elapsed + (1 - kept * kept) * surprise
        self._slope += (1 - kept) * (1 - kept) * surprise / elapsed
