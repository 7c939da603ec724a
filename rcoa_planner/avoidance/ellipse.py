"""The paper's baseline in the closed loop: the body's centre stays outside an ellipse round each box."""

from __future__ import annotations

import numpy as np

from rcoa_planner.avoidance.sides import Manoeuvre
from rcoa_planner.scene.forecast import Boxes
from rcoa_planner.scene.road import Road
from rcoa_planner.vehicle.car import Car

COUNT = 2  # at each node


def nearest_ellipses(
    manoeuvre: Manoeuvre, boxes: Boxes, road: Road, car: Car, s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For the body's centre at `s`: (node, ellipse, x y cosine sine and half axes), and which exist.

    The least ellipse round the grown box would be too wide for a lane, so this one is as wide as
    that box and twice as long. It reaches only as far as the horizon does.
    """
    values = np.ones((len(s), COUNT, 6))
    present = np.zeros((len(s), COUNT), bool)
    if manoeuvre.met is not None:
        nodes = np.arange(len(s))
        centre, offset, half_s, half_e = (
            part[manoeuvre.met.box, : len(s)]
            for part in (boxes.s, boxes.e, boxes.half_s, boxes.half_e)
        )
        # Head on, the constraint has no slope to either side, so the centre gives way a little.
        offset = offset - np.where(manoeuvre.on_left, 0.1, -0.1)[:, None] * car.margin
        far = (
            np.abs(centre - s)
            + 1e3 * (manoeuvre.chosen(manoeuvre.met.needed) < -car.margin)[:, None]
        )
        for slot, box in enumerate(far.argsort(axis=0)[:COUNT]):
            place, tangent = road.place(centre[box, nodes], offset[box, nodes])
            half_length = 2 * (half_s[box, nodes] + car.length / 2)
            half_width = half_e[box, nodes] + car.half_width + 1.3 * car.margin
            values[:, slot] = np.column_stack(
                [place.real, place.imag, tangent.real, tangent.imag, half_length, half_width]
            )
            present[:, slot] = True
    return values, present
