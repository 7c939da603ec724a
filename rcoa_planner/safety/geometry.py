"""Gaps between moving rectangles, in the world frame. Vectors are complex, x + iy."""

from __future__ import annotations

import numpy as np


def swept_gaps(
    centre: np.ndarray,
    heading: np.ndarray,
    half_size: complex,
    other_centre: np.ndarray,
    other_heading: np.ndarray,
    other_half_size: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The gap to each other rectangle at each instant, and the least over each interval between.

    The others have a line each and a column for each instant. A gap is the widest that a
    separating axis shows, so it is never more than the true distance; it is negative on overlap.
    An axis that separates at both ends of an interval separates all through it, as long as the
    motion in between is nearly straight. Besides the rectangles' own axes, the normal to their
    relative motion is tried, which makes the test exact for straight motion.
    """
    offset = other_centre - centre
    travel = 1j * (offset[:, 1:] - offset[:, :-1]) + 1e-12
    travel /= np.abs(travel)
    axes = np.empty((2, 5, *travel.shape), complex)  # at the start and the end of each interval
    own, other = (
        np.array([heading[:-1], heading[1:]]),
        np.array([other_heading[:, :-1], other_heading[:, 1:]]),
    )
    axes[:, 0], axes[:, 1], axes[:, 4] = own[:, None], other, travel
    axes[:, 2:4] = 1j * axes[:, :2]
    axes = axes.conj()
    seen_own, seen_other = axes * own[:, None, None], axes * other[:, None]
    size = other_half_size[:, None]
    reach = np.abs(seen_own.real) * half_size.real + np.abs(seen_own.imag) * half_size.imag
    reach += np.abs(seen_other.real) * size.real + np.abs(seen_other.imag) * size.imag
    distance = (axes * np.array([offset[:, :-1], offset[:, 1:]])[:, None]).real
    gaps = np.abs(distance) - reach
    throughout = np.where(distance[0] * distance[1] > 0, np.minimum(gaps[0], gaps[1]), -reach[0])
    return gaps[0].max(axis=0), throughout.max(axis=0)
