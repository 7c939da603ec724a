"""The obstacles of one cycle, with what has been learnt about each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rcoa_planner.scene.obstacle import Obstacle

HISTORY = np.dtype(
    [
        ("turn_rate", float),  # rad/s
        ("acceleration", float),  # m/s^2, of the speed
        ("claimed", complex),  # m/s, the reported velocity, averaged
        ("observed", complex),  # m/s, the change of the reported position, averaged alike
        ("variance", float),  # (m/s)^2, of the difference between those two
        ("watched", float),  # s for which it has been measured
        ("seen_at", float),  # s, the last cycle in which it was reported
        ("held", int),  # the Side chosen for it last
    ]
)


@dataclass(frozen=True)
class Tracks:
    """The obstacles at `time`, an entry each. Vectors are complex, in the path's frame."""

    time: float
    obstacles: list[Obstacle]
    ids: list[str]
    given: np.ndarray  # the records, as measured
    measured_at: np.ndarray
    estimate: np.ndarray  # columns: position, velocity, unit heading
    moving: np.ndarray
    noise: np.ndarray  # m/s, how far the velocity may be off
    history: np.ndarray
