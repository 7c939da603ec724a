"""The paper's baseline in closed loop: the body's centre stays outside an ellipse per box."""

from __future__ import annotations

import numpy as np

from rcoa_planner.road.road import Road
from rcoa_planner.search.profile import Pass
from rcoa_planner.vehicle.car import Car

COUNT = 2  # ellipses at each node
# In margins: the shift of the ellipse's centre, and what is added to its half width.
_GIVE, _WIDER = 0.1, 1.3
_FAR = 1e3  # m


def nearest_ellipses(passes: list[Pass], road: Road, car: Car, s: np.ndarray) -> np.ndarray:
    """Return the ellipses nearest to the body's centre, which is at `s[node]`.

    The array is indexed by node and ellipse, with up to `COUNT` ellipses. Each has x, y, cosine,
    sine, half length and half width.

    The smallest ellipse around the grown box would be too wide for a lane, so this one is as wide
    as that box and twice as long. It acts only within the horizon.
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
            # Head on, the constraint has no lateral gradient, so shift the centre aside a little.
            place, tangent = road.place(at.real, at.imag - box.sign * _GIVE * car.margin)
            halves = (
                2 * extent.real + car.length,
                extent.imag + car.half_width + _WIDER * car.margin,
            )
            values[node, slot] = place.real, place.imag, tangent.real, tangent.imag, *halves
    return values
