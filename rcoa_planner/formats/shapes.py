"""Tests on the shape of a list of points. Points are complex, x + iy."""

from __future__ import annotations

import numpy as np

_JITTER = 0.3  # m; a longer step back is a real cusp
_JITTER_SHARE = 0.03  # fraction of the route's extent that replaces `_JITTER` if it is smaller
_SHORT = 3.0  # m by which a recorded lap may end up to three steps early
_FITS = 0.8  # minimum |cosine| of the angle between a heading and the direction of travel
_FITS_CLOSELY = 0.99  # the same, for the strict test


def looks_like_degrees(points: np.ndarray) -> bool:
    """Return whether the points seem to be degrees: a tiny route far from the origin."""
    steps = np.abs(np.diff(points))
    if not steps.any():
        return False
    extent = abs(complex(np.ptp(points.real), np.ptp(points.imag)))
    tiny = extent < 0.1 or (extent < 1 and np.median(steps[steps > 0]) < 3e-3)
    return bool(tiny and 0.5 + 5 * extent < abs(points[0]) < 202)


def _jitter(points: np.ndarray) -> float:
    return min(_JITTER, _JITTER_SHARE * np.abs(points - points[0]).max())


def first_direction(points: np.ndarray) -> complex:
    """Return the vector from the first point to the first one beyond standstill jitter."""
    steps = points - points[0]
    return complex(steps[np.argmax(np.abs(steps) >= _jitter(points))])


def forward_points(points: np.ndarray) -> np.ndarray:
    """Return the indices of the points to keep, without repeats and small backward steps.

    The tips of corners and cusps are kept.
    """
    jitter, ahead = _jitter(points), first_direction(points)
    listed, kept, behind = points.tolist(), [0], 0
    for index, point in enumerate(listed):
        step = point - listed[kept[-1]]
        if abs(step) < 1e-9 or (abs(step) < jitter and (step * ahead.conjugate()).real < 0):
            continue
        kept.append(index)
        while behind + 2 < len(kept) and abs(point - listed[kept[behind + 1]]) >= jitter:
            behind += 1
        if abs(point - listed[kept[behind]]) >= jitter:
            ahead = point - listed[kept[behind]]
    return np.array(kept)


def fits_travel(points: np.ndarray, yaw: np.ndarray, closely: bool = False) -> bool:
    """Whether the headings lie along the travel, forward or backward, nearly everywhere."""
    chords = np.diff(points)
    fits = np.abs(np.cos(np.angle(chords) - yaw[:-1])) > (_FITS_CLOSELY if closely else _FITS)
    return bool(np.abs(chords) @ (fits | np.isnan(yaw[:-1])) >= 0.9 * np.abs(chords).sum())


def is_in_degrees(points: np.ndarray, yaw: np.ndarray) -> bool:
    """Whether headings without a unit lie along the travel as degrees, and better than as radians."""
    chords = np.diff(points)
    degrees, radians = (
        np.nansum(np.abs((chords * np.exp(-1j * angle[:-1])).imag))
        for angle in (np.radians(yaw), yaw)
    )
    return bool(2 * degrees + 1e-2 * np.abs(chords).sum() < radians) and fits_travel(
        points, np.radians(yaw)
    )


def starts_with_origin(points: np.ndarray) -> bool:
    """Whether the first point seems to be a latitude and a longitude, before a route from (0, 0)."""
    steps = np.abs(np.diff(points))
    if len(points) < 4 or abs(points[0].real) > 180 or abs(points[0].imag) > 180:
        return False
    usual = np.percentile(steps[1:], 90)
    return bool(steps[0] > 10 * usual + 1 and abs(points[1]) < 3 * usual)


def is_loop(points: np.ndarray) -> bool:
    """Return whether the route is closed: its last point leads on to its first like any step."""
    if len(points) < 4:
        return False
    steps, gap = np.diff(points), points[0] - points[-1]
    if not (steps[0] and steps[-1]):
        return False
    if abs(gap) < 1e-6:
        return bool((steps[0] / steps[-1]).real > -0.9 * abs(steps[0] / steps[-1]))
    usual = np.percentile(np.abs(steps), 75)
    near = abs(gap) < min(max(1.5 * usual, min(3 * usual, _SHORT)), np.abs(steps).sum() / 7)
    return bool(
        near and len(points) >= 8 and (gap / steps[-1]).real > 0 and (steps[0] / gap).real > 0
    )
