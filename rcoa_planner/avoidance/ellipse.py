"""The paper's baseline in the closed loop: the body's centre stays outside an ellipse round each box."""

from __future__ import annotations

import numpy as np

from rcoa_planner.scene.road import Road
from rcoa_planner.search.profile import Pass
from rcoa_planner.vehicle.car import Car

COUNT = 2  # at each node
_GIVE, _WIDER = 0.1, 1.3  # margins: by which the centre gives way, and the ellipse is wider
_FAR = 1e3  # m


def nearest_ellipses(passes: list[Pass], road: Road, car: Car, s: np.ndarray) -> np.ndarray:
    """For the body's centre at `s`: (node, ellipse, x y cosine sine and half axes), of those that exist.

    The least ellipse round the grown box would be too wide for a lane, so this one is as wide as
    that box and twice as long. It reaches only as far as the horizon does.
    """
    values = np.ones((len(s), min(len(passes), COUNT), 6))
    aside = [_FAR * (box.edge + car.half_width < -2 * car.margin) for box in passes]
    for node, here in enumerate(s.tolist()):
        far = [
            abs(box.at[node].real - here) + more for box, more in zip(passes, aside, strict=True)
        ]
        for slot, index in enumerate(sorted(range(len(far)), key=far.__getitem__)[:COUNT]):
            box = passes[index]
            at, extent = box.at[node], box.extent[node]
            # Head on, the constraint has no slope to either side, so the centre gives way a little.
            place, tangent = road.place(at.real, at.imag - box.sign * _GIVE * car.margin)
            halves = (
                2 * extent.real + car.length,
                extent.imag + car.half_width + _WIDER * car.margin,
            )
            values[node, slot] = place.real, place.imag, tangent.real, tangent.imag, *halves
    return values
