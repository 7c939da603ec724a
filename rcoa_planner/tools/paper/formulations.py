"""All the formulations that the paper compares, in the form of those in `mpc/formulations.py`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from rcoa_planner.mpc.formulations import Terms, along_box, clearance, ellipse_terms, rcoa_terms


def _binary(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    """With the converse constraints, without which a gamma may be 1 beside the box."""
    before, after = gammas
    far = box.m1 + box.m2 + box.x_max - box.x_min
    converse = [box.x_min - x + far * (1 - before), x - box.x_max + far * (1 - after)]
    return 0, rcoa_terms(x, y, gammas, box)[1] + converse


def _exact(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    """The linear penalty stays as well: alone, g (1 - g) is nearly free at g = 0.99, in the box."""
    linear, rows = rcoa_terms(x, y, gammas, box)
    return linear + box.weight * sum(gamma * (1 - gamma) for gamma in gammas), rows


def _switch(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    before, after, below = gammas
    slack, far = box.m3 * (before + after), box.m3 + box.y_max - box.y_min
    sides = [y - box.y_max + slack + far * below, box.y_min - y + slack + far * (1 - below)]
    return box.weight * (before + after), along_box(x, before, after, box) + sides


def _step(x: Any, y: Any, gammas: Any, box: Any) -> Terms:
    (before,) = gammas
    return box.weight * before, [
        x - box.x_min + box.m1 * before,
        clearance(y, box) + box.m3 * before,
    ]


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
    "rcoa": Formulation(rcoa_terms, (False, False)),
    "exact": Formulation(_exact, (False, False)),
    "step": Formulation(_step, (False,)),
    "switch": Formulation(_switch, (False, False, True), sided=False),
    "binary": Formulation(_binary, (True, True), soft=False),
    "ellipse": Formulation(ellipse_terms, (), sided=False, soft=False),
    "mioa": Formulation(_mioa, (True,) * 4, sided=False, soft=False),
}
