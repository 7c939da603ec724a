"""One obstacle's geometry: its pieces, and its poses along its own prediction or through a turn."""

from __future__ import annotations

import numpy as np

from rcoa_planner.scene.obstacle import Obstacle

_MAX_PIECES = 24  # of one obstacle


def predicted_poses(
    obstacle: Obstacle, stamp: float, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Poses along an obstacle's own prediction, which starts at its measured pose."""
    rows = obstacle.prediction
    if stamp < rows[0, 0] - 1e-6:
        rows = np.concatenate([[(stamp, obstacle.x, obstacle.y, obstacle.yaw)], rows])
    when, x, y, yaw = rows.T
    points = x + 1j * y
    velocity = complex(obstacle.vx, obstacle.vy)
    if len(rows) > 1:
        velocity = (points[-1] - points[-2]) / (when[-1] - when[-2])
    heading = np.interp(times, when, np.exp(1j * yaw)) + 1e-12
    position = np.interp(times, when, points) + velocity * np.maximum(times - when[-1], 0)
    return position, heading / np.abs(heading)


def through_turn(
    rate: np.ndarray, lasts: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Turn at `rate` (rad/s, not zero) for `lasts` seconds, then go straight.

    Returns the displacement as a factor on the first velocity, and the rotation; both are complex.
    """
    turning = np.minimum(times, lasts)
    rotation = np.exp(1j * rate * turning)
    return (rotation - 1) / (1j * rate) + rotation * (times - turning), rotation


def pieces(given: np.ndarray, longest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each piece's track, its centre in that track's own frame, and its half size."""
    half = 0.5 * given["length"] + 0.5j * given["width"]
    track = np.arange(len(given))
    offset = np.zeros(len(given), complex)
    if not len(given) or half.view(float).max() <= longest / 2:
        return track, offset, half
    along, across = (
        np.maximum(np.ceil(size / longest), 1) for size in (given["length"], given["width"])
    )
    across = np.minimum(
        across, np.where(along > 1, np.maximum(_MAX_PIECES // along, 4), _MAX_PIECES)
    )
    along = np.minimum(along, _MAX_PIECES // across)
    counts = (along * across).astype(int)
    track = track.repeat(counts)
    line, column = np.divmod(
        np.arange(len(track)) - (counts.cumsum() - counts)[track], along[track]
    )
    half = (half.real / along + 1j * half.imag / across)[track]
    offset = half.real * (2 * column + 1 - along[track]) + 1j * half.imag * (
        2 * line + 1 - across[track]
    )
    return track, offset, half
