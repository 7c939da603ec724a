"""The paper's formulations that keep a point (x, y) off one box, with explicit gammas.

Each takes views of `BOX` and returns its cost and the expressions that must not be negative.
The box's values may change from node to node, and its edges with x: that is the generalised form.
"""

from __future__ import annotations

from typing import Any

import casadi as ca

from rcoa_planner.solvers.staged import Layout

# `side` is 1 to pass above the box and -1 below. m1, m2 and m3 are the big-M values before, after
# and across it, and `weight` is w.
BOX = Layout.of("x_min", "x_max", "y_min", "y_max", "side", "m1", "m2", "m3", "weight")
Terms = tuple[Any, list[Any]]


def clearance(y: Any, box: Any) -> Any:
    """Return how far y is beyond the box's edge, on the side on which the box is passed."""
    return box.side * (y - (box.y_max + box.y_min) / 2) - (box.y_max - box.y_min) / 2


def ellipse_level(along: Any, across: Any, half_length: Any, half_width: Any) -> Any:
    """1 on the ellipse with these half axes, and more outside it."""
    return (along / half_length) ** 2 + (across / half_width) ** 2


def along_box(x: Any, before: Any, after: Any, box: Any) -> list[Any]:
    """Return the constraints that tie the gammas to how far x is before and after the box."""
    return [x - box.x_min + box.m1 * before, box.x_max - x + box.m2 * after, 1 - before - after]


def rcoa_terms(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    """RCOA, with a gamma for before the box and one for after it."""
    before, after = gammas
    avoid = clearance(y, box) + box.m3 * (before + after)
    return box.weight * (before + after), [*along_box(x, before, after, box), avoid]


def ellipse_terms(x: Any, y: Any, _: Any, box: Any) -> Terms:
    """The ellipse inscribed in the box. It has no gammas."""
    along, across = x - (box.x_min + box.x_max) / 2, y - (box.y_min + box.y_max) / 2
    half_length, half_width = (box.x_max - box.x_min) / 2, (box.y_max - box.y_min) / 2
    return 0, [ca.sqrt(ellipse_level(along, across, half_length, half_width) + 1e-9) - 1]
