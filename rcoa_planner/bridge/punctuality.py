"""Limits the speed when an overloaded computer runs the cycles late."""

from __future__ import annotations

import math

from rcoa_planner.vehicle.car import Car

# Car lengths that the car may travel while a cycle is overdue. The steering is constant meanwhile,
# and at twice this distance a swerving car uses up its safety margin.
_BLIND = 0.25
_MISSED = 1.05  # periods; a cycle that is less late than this is only jitter
# s for which a delay is expected to recur; time constant (s) with which it then decays
_HELD, _FADES = 5.0, 3.0


class Punctuality:
    """`limit` is the speed (m/s) that the lateness of the recent cycles allows."""

    def __init__(self, car: Car) -> None:
        self._car = car
        self.forget()

    def forget(self) -> None:
        """Forget past delays, and remove the limit."""
        self._last, self._late, self._late_at, self.limit = math.nan, 0.0, -math.inf, math.inf

    def note(self, now: float, driving: bool) -> None:
        """Update `limit` for a cycle at `now`. The gap to the next counts only if `driving`."""
        car, late = self._car, now - self._last - self._car.period
        expected = self._late * math.exp(-max(now - self._late_at - _HELD, 0.0) / _FADES)
        if late > max(_MISSED * car.period, expected):
            self._late, self._late_at, expected = late, now, late
        self._last = now if driving else math.nan
        overdue = expected > _MISSED * car.period
        self.limit = max(_BLIND * car.length / expected, car.creep_speed) if overdue else math.inf

    def warnings(self, cruise: float) -> list[str]:
        """Return a list with one warning if the limit is below `cruise` (m/s), or else []."""
        says = (
            f"the computer is overloaded: a cycle came {self._late:.2f} s late, so the speed is"
            f" limited to {self.limit:.1f} m/s"
        )
        return [says] if self.limit < cruise else []
