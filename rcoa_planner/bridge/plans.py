"""Autoware's Trajectory and Path, as reference paths."""

from __future__ import annotations

from typing import Any

import numpy as np

from rcoa_planner.bridge.angles import yaw_of
from rcoa_planner.bridge.incoming import at_most
from rcoa_planner.road.path import ReferencePath

MAX_POINTS, MAX_BOUND_POINTS = 10_000, 2000
AUTOWARE_PLANS = {
    "trajectory": "autoware_planning_msgs/msg/Trajectory",
    "path": "autoware_planning_msgs/msg/Path",
}
_BATCH = 200  # points that are measured against a bound at once


def autoware_path(message: Any) -> ReferencePath | None:
    """Each point's velocity is its speed limit, and a Path's bounds are the corridor. None if empty."""
    points = at_most("points", message.points, MAX_POINTS)
    if not points:
        return None
    places = np.array([complex(p.pose.position.x, p.pose.position.y) for p in points])
    yaw = np.array([yaw_of(p.pose.orientation) for p in points])
    speed = np.abs([p.longitudinal_velocity_mps for p in points])
    widths = {}
    bounds = [getattr(message, name, []) for name in ("left_bound", "right_bound")]
    if len(places) > 1 and all(len(bound) > 1 for bound in bounds):
        ways = np.gradient(places)
        offsets = np.array([_offsets(places, ways, bound) for bound in bounds])
        widths = {"left": offsets.max(axis=0).clip(0), "right": (-offsets).max(axis=0).clip(0)}
    return ReferencePath(
        np.column_stack([places.real, places.imag]), speed=speed, yaw=yaw, **widths
    )


def _offsets(places: np.ndarray, ways: np.ndarray, bound: Any) -> np.ndarray:
    """Return each point's lateral distance (m) to `bound`, positive to the left of travel."""
    line = np.array(
        [complex(p.x, p.y) for p in at_most("a bound's points", bound, MAX_BOUND_POINTS)]
    )
    chords, found = np.diff(line) + 1e-12, []
    for first in range(0, len(places), _BATCH):
        local = (places[first : first + _BATCH, None] - line[:-1]) / chords
        toward = (local.real.clip(0, 1) - local) * chords
        found.append(toward[np.arange(len(toward)), np.abs(toward).argmin(axis=1)])
    return (np.concatenate(found) * np.exp(-1j * np.angle(ways))).imag
