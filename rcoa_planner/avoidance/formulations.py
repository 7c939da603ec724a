"""The paper's ways to keep a point (x, y) off one box, in symbols, with their gammas in the open.

Each takes views of `BOX` and returns its cost and the expressions that must not be negative.
The box's values may change from node to node, and its edges with x: that is the generalised form.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca

from rcoa_planner.solvers.staged import Layout

# `side` is 1 to pass above the box and -1 below. m1, m2 and m3 are the big-M values before, after
# and across it, and `weight` is w.
BOX = Layout.of("x_min", "x_max", "y_min", "y_max", "side", "m1", "m2", "m3", "weight")
Terms = tuple[Any, list[Any]]


def clearance(y: Any, box: Any) -> Any:
    """How far y is beyond the box's edge on the side that it is passed on."""
    return box.side * (y - (box.y_max + box.y_min) / 2) - (box.y_max - box.y_min) / 2


def ellipse_level(along: Any, across: Any, half_length: Any, half_width: Any) -> Any:
    """1 on the ellipse with these half axes, and more outside it."""
    return (along / half_length) ** 2 + (across / half_width) ** 2


def _position(x: Any, before: Any, after: Any, box: Any) -> list[Any]:
    return [x - box.x_min + box.m1 * before, box.x_max - x + box.m2 * after, 1 - before - after]


def _rcoa(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    before, after = gammas
    avoid = clearance(y, box) + box.m3 * (before + after)
    return box.weight * (before + after), [*_position(x, before, after, box), avoid]


def _binary(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    """With the converse constraints, without which a gamma may be 1 beside the box."""
    before, after = gammas
    far = box.m1 + box.m2 + box.x_max - box.x_min
    converse = [box.x_min - x + far * (1 - before), x - box.x_max + far * (1 - after)]
    return 0, _rcoa(x, y, gammas, box)[1] + converse


def _exact(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    """The linear penalty stays as well: alone, g (1 - g) is nearly free at g = 0.99, in the box."""
    linear, rows = _rcoa(x, y, gammas, box)
    return linear + box.weight * sum(gamma * (1 - gamma) for gamma in gammas), rows


def _switch(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    before, after, below = gammas
    slack, far = box.m3 * (before + after), box.m3 + box.y_max - box.y_min
    sides = [y - box.y_max + slack + far * below, box.y_min - y + slack + far * (1 - below)]
    return box.weight * (before + after), _position(x, before, after, box) + sides


def _step(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    (before,) = gammas
    return box.weight * before, [
        x - box.x_min + box.m1 * before,
        clearance(y, box) + box.m3 * before,
    ]


def _ellipse(x: Any, y: Any, _: Any, box: Any) -> Terms:
    along, across = x - (box.x_min + box.x_max) / 2, y - (box.y_min + box.y_max) / 2
    half_length, half_width = (box.x_max - box.x_min) / 2, (box.y_max - box.y_min) / 2
    return 0, [ca.sqrt(ellipse_level(along, across, half_length, half_width) + 1e-9) - 1]


def _mioa(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    along, across = box.m1 + box.m2, box.m3 + box.y_max - box.y_min
    outside = (box.x_min - x, x - box.x_max, box.y_min - y, y - box.y_max)
    faces = zip(outside, (along, along, across, across), gammas, strict=True)
    return 0, [gap + far * gamma for gap, far, gamma in faces] + [3 - sum(gammas)]


class Formulation(NamedTuple):
    """`binary` says of each gamma whether it is 0 or 1; the others lie in between."""

    terms: Callable[[Any, Any, Any, Any], Terms]
    binary: tuple[bool, ...]
    sided: bool = True  # whether it has to be told the side
    soft: bool = True  # whether it may cut into the box, at a price


FORMULATIONS = {
    "rcoa": Formulation(_rcoa, (False, False)),
    "exact": Formulation(_exact, (False, False)),
    "step": Formulation(_step, (False,)),
    "switch": Formulation(_switch, (False, False, True), sided=False),
    "binary": Formulation(_binary, (True, True), soft=False),
    "ellipse": Formulation(_ellipse, (), sided=False, soft=False),
    "mioa": Formulation(_mioa, (True,) * 4, sided=False, soft=False),
}
