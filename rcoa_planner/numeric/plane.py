"""Arithmetic that is written into every compiled module that calls it. Vectors are complex, x + iy."""

import math


def clip(value: float, low: float, high: float) -> float:
    """`value`, kept between `low` and `high`. NaN gives `low`."""
    return min(value, high) if value > low else low


def index(value: float, count: int) -> int:
    """`value` rounded down, as an index into `count` entries. Any value gives one, NaN too."""
    return int(clip(value, 0.0, count - 1.0))


def squared(vector: complex) -> float:
    """The squared length of a vector."""
    return vector.real * vector.real + vector.imag * vector.imag


def magnitude(vector: complex) -> float:
    """The length of a vector."""
    return math.sqrt(squared(vector))


def unit(vector: complex) -> complex:
    """The direction of a vector; along x if it has none."""
    length = magnitude(vector)
    return vector * (1 / length) if length > 1e-9 else 1 + 0j


def dot(one: complex, other: complex) -> float:
    """The scalar product."""
    return one.real * other.real + one.imag * other.imag


def angle(vector: complex) -> float:
    """From the x axis to a vector, in rad."""
    return math.atan2(vector.imag, vector.real)


def bearing(vector: complex) -> float:
    """`angle` to within 0.0001 rad, by a polynomial, at a fraction of the cost."""
    along, across = math.fabs(vector.real), math.fabs(vector.imag)
    ratio = min(along, across) / (max(along, across) + 1e-300)
    square = ratio * ratio
    found = ratio * (0.999214 + square * (square * (0.146264 - 0.038986 * square) - 0.321175))
    found = math.pi / 2 - found if across > along else found
    return math.copysign(math.pi - found if vector.real < 0 else found, vector.imag)


def turn(radians: float) -> complex:
    """The unit vector at an angle to the x axis."""
    return math.cos(radians) + 1j * math.sin(radians)


def wrapped(radians: float) -> float:
    """The same angle between -pi and pi."""
    return math.remainder(radians, 2 * math.pi)


def reach(half_size: complex, axis: complex) -> float:
    """How far a rectangle extends along a unit `axis` of its own frame."""
    return half_size.real * math.fabs(axis.real) + half_size.imag * math.fabs(axis.imag)


def beyond(half_size: complex, point: complex) -> float:
    """How far a `point` of a rectangle's own frame lies beyond its sides; negative inside."""
    return max(math.fabs(point.real) - half_size.real, math.fabs(point.imag) - half_size.imag)


def separation(
    start: complex,
    end: complex,
    first: complex,
    last: complex,
    own: complex,
    other: complex,
    margin: float,
    uncertainty: complex,
    walk: complex,
    enough: float,
) -> float:
    """The least gap between two rectangles during a step, in units of the room that is wanted.

    All is in the frame of the rectangle with the half size `own`. The `other` moves from `start`
    to `end`, and turns from the heading `first` to `last`. The wanted room is `margin`, plus an
    `uncertainty` along the other's sides, plus the part of its further `walk` that comes nearer.
    So with a margin of 1 and nothing more, this is the gap in metres. It is negative on overlap.

    An axis that separates at both ends of the step separates all through it, as long as the motion
    is nearly straight. The axes are the rectangles' own, and the normal to that motion. The widest
    gap counts, which is never more than the true distance, unless one is `enough` already.
    """
    widest, early, late = -1e300, 1j, 1j
    for number in range(5):
        if number % 2:
            early, late = 1j * early, 1j * late
        elif number == 2:
            early, late = first, last
        elif number == 4:
            early = late = 1j * unit(end - start)
        before, after, turned = dot(start, early), dot(end, late), late * last.conjugate()
        side = math.copysign(1.0, before + after)
        gap = min(
            side * before - reach(own, early) - reach(other, early * first.conjugate()),
            side * after - reach(own, late) - reach(other, turned),
        )
        room = margin + reach(uncertainty, turned) + max(-side * dot(walk, late), 0.0)
        if gap >= enough * room:
            return gap / room
        widest = max(widest, gap / room)
    return widest
