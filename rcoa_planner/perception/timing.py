"""Finds out when a sensor's beams were really measured, whatever its driver says."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rcoa_planner.perception.scan import Sweep
from rcoa_planner.vehicle.trail import Trail

_LATES = np.arange(-0.1, 0.41, 0.02)  # s, the errors of the stamp that are tried
_WAYS = np.arange(3)[:, None]  # a sweep runs as its driver says, backward, or forward
_EVERY = 0.3  # s between the sweeps that are compared
_TURNS = 0.05  # rad that the car must turn between them
_POINTS = 48  # returns compared
_MATCHES = 0.2  # m; a return this far from the earlier sweep's surface does not match at all
_BESIDE = 0.01  # rad by which their headings may differ anyway
_MEMORY = 0.97  # the share of the evidence that is kept at each comparison
# Another timing must be better by so many whole comparisons, and by more the more it differs.
_CONVINCING, _PER_SECOND = 0.5, 2.0
_ARRIVES = 0.75  # a sweep that comes this share of its duration too soon is stamped at its end
_NOTABLE = 0.05  # s; a smaller error of the stamp is not worth a message


def _is_hit(sweep: Sweep) -> np.ndarray:
    return (sweep.ranges > max(sweep.range_min, _MATCHES)) & (sweep.ranges < sweep.reaches)


class Timing:
    """A sensor's stamps are `late` (s). A sweep lasts `lasts` (s), negative if it runs backward.

    Each timing that is tried places two sweeps by the car's trail, and the one under which they
    match best is used. Only a turning car can tell.
    """

    def __init__(self) -> None:
        self.late, self._way = 0.0, 0
        self._last: Sweep | None = None
        self._lasts, self._mismatch = np.zeros(3), np.zeros((3, len(_LATES)))

    def of(self, sweep: Sweep) -> tuple[float, float]:
        """Return the time of the middle of `sweep`, and how long it took from phase 0 to 1."""
        return sweep.time + sweep.duration / 2 - self.late, float(self._lasts[self._way])

    def learn(self, sweep: Sweep, interval: float, received: float, trail: Trail) -> None:
        """Take in a sweep on the body, which came `interval` (s) after the one before."""
        duration, last = sweep.duration, self._last
        self._lasts[:] = duration, -duration or -interval, duration or interval
        early = sweep.time + max(duration, 0) - received
        if early > _ARRIVES * duration > 0 and not (self.late or self._mismatch.any()):
            self.late = duration
        if last and 0 <= sweep.time - last.time < _EVERY:
            return
        self._last = sweep
        if not (last and trail.covers(last.time - _LATES[-1]) and len(last.ranges) > _POINTS):
            return
        if np.ptp(trail.at(np.linspace(last.time - _LATES[-1], sweep.time, 5))[1]) > _TURNS:
            self._mismatch = _MEMORY * self._mismatch + self._compare(last, sweep, trail)
            change = np.abs(_LATES - self.late)
            cost = self._mismatch + _PER_SECOND * change + _CONVINCING * (self._way != _WAYS)
            way, late = np.unravel_index(cost.argmin(), cost.shape)
            if cost[self._way, change.argmin()] - cost[way, late] > _CONVINCING:
                self._way, self.late = int(way), float(_LATES[late])

    def _compare(self, last: Sweep, sweep: Sweep, trail: Trail) -> np.ndarray:
        """Return, for each timing, the share of `sweep`'s returns that are not where `last` saw."""

        def poses(of: Sweep, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            delays = self._lasts[:, None, None] * (phases - 0.5) - _LATES[:, None]
            position, yaw = trail.at(of.time + of.duration / 2 + delays)
            return position + of.position * np.exp(1j * yaw), yaw + of.first

        if len(hits := np.flatnonzero(_is_hit(sweep))) < _POINTS:
            return np.zeros_like(self._mismatch)
        beams = hits[np.arange(_POINTS) * len(hits) // _POINTS]
        origin, yaw = poses(sweep, sweep.phases[beams])
        points = origin + sweep.ranges[beams] * np.exp(1j * (yaw + sweep.step * beams))
        phases, turn = np.array([0.5]), 2 * np.pi / abs(last.step)
        for _ in range(2):  # which beam points at a return depends on when that beam was measured
            origin, yaw = poses(last, phases)
            at = (np.angle(points - origin) - yaw) / last.step % turn
            nearest = np.minimum(at + 0.5, len(last.ranges) - 1).astype(int)
            phases = last.phases[nearest]
        # The odometry's noise must not be taken for a timing, so the beams beside it count too.
        side = int(min(_BESIDE / abs(last.step) + 1, _POINTS))
        seen = np.pad(np.where(_is_hit(last), last.ranges, np.nan), side, constant_values=np.nan)
        seen, distance = sliding_window_view(seen, 2 * side + 1).T, np.abs(points - origin)
        off = np.maximum(
            np.fmin.reduce(seen)[nearest] - distance, distance - np.fmax.reduce(seen)[nearest]
        )
        return np.fmin(off.clip(0) / _MATCHES, 1).mean(axis=2)

    def findings(self, sweep: Sweep) -> list[str]:
        """Return what has been found wrong with the driver, each with its cure."""
        found = []
        if abs(self.late) > _NOTABLE:
            found.append(
                f"{sweep.name} is stamped {self.late:.2f} s late; this is allowed for, but its driver"
                " should stamp the first beam, on the odometry's clock"
            )
        if self._way:
            found.append(
                f"{sweep.name} sweeps from its last beam to its first; this is allowed for, and"
                " changing inputs.scans_reversed does so from the start"
                if sweep.duration
                else f"{sweep.name} does not say when each beam was measured; this is allowed for,"
                " but its driver should send time_increment or a time field"
            )
        return found
