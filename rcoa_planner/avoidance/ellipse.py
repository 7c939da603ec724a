"""The paper's baseline in the closed loop: the body's centre stays outside an ellipse round each box."""

from __future__ import annotations

import numpy as np

from rcoa_planner.scene.road import Road
from rcoa_planner.search.manoeuvre import Passes
from rcoa_planner.vehicle.car import Car

COUNT = 2  # at each node


def nearest_ellipses(
    passes: Passes | None, road: Road, car: Car, s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For the body's centre at `s`: (node, ellipse, x y cosine sine and half axes), and which exist.

    The least ellipse round the grown box would be too wide for a lane, so this one is as wide as
    that box and twice as long. It reaches only as far as the horizon does.
    """
    values = np.ones((len(s), COUNT, 6))
    present = np.zeros((len(s), COUNT), bool)
    if passes is not None:
        nodes = np.arange(len(s))
        centre, half_s, half_e = passes.at.real, passes.extent.real, passes.extent.imag
        # Head on, the constraint has no slope to either side, so the centre gives way a little.
        offset = passes.at.imag - np.where(passes.on_left, 0.1, -0.1)[:, None] * car.margin
        aside = passes.edge + car.half_width < -2 * car.margin
        far = np.abs(centre - s) + 1e3 * aside[:, None]
        for slot, box in enumerate(far.argsort(axis=0)[:COUNT]):
            place, tangent = road.place(centre[box, nodes], offset[box, nodes])
            half_length = 2 * (half_s[box, nodes] + car.length / 2)
            half_width = half_e[box, nodes] + car.half_width + 1.3 * car.margin
            values[:, slot] = np.column_stack(
                [place.real, place.imag, tangent.real, tangent.imag, half_length, half_width]
            )
            present[:, slot] = True
    return values, present
