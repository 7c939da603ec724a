"""Arithmetic for compiled loops. Vectors are complex, x + iy."""

import math


def clip(value: float, low: float, high: float) -> float:
    """`value`, kept between `low` and `high`. NaN gives `low`, so the result is safe as an index."""
    return min(value, high) if value > low else low


def magnitude(vector: complex) -> float:
    """The length of a vector."""
    return math.sqrt(vector.real * vector.real + vector.imag * vector.imag)


def unit(vector: complex) -> complex:
    """The direction of a vector; along x if it has none."""
    length = magnitude(vector)
    return vector * (1 / length) if length > 1e-9 else 1 + 0j


def reach(half_size: complex, axis: complex) -> float:
    """How far a rectangle extends along a unit `axis` of its own frame."""
    return half_size.real * math.fabs(axis.real) + half_size.imag * math.fabs(axis.imag)
