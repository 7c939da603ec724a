"""The yaw inertia and the tyres' stiffness, which follow from the mass and the axles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

SOURCES = ("vehicle.mass", "vehicle.cg_to_front_axle", "vehicle.cg_to_rear_axle")
DERIVED = (
    "vehicle.yaw_inertia",
    "vehicle.cornering_stiffness_front",
    "vehicle.cornering_stiffness_rear",
)
_SAME_VEHICLE = 0.2  # the share by which the wheelbase may change, for it to be a correction


def _scales(values: Mapping[str, Any]) -> tuple[float, float, float]:
    """Return what each of `DERIVED` is proportional to: m a b, and the mass on each axle."""
    mass, front, rear = (values[name] for name in SOURCES)
    return mass * front * rear, mass * rear / (front + rear), mass * front / (front + rear)


def derived(below: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, float]:
    """Return the values that follow when `given` is laid over `below`, which is complete.

    Each keeps its ratio to its scale. Another vehicle gets the usual inertia, m a b.
    """
    merged = {**below, **given}
    if all(merged[name] == below[name] for name in SOURCES):
        return {}
    ratios = [below[name] / scale for name, scale in zip(DERIVED, _scales(below), strict=True)]
    old, new = (sum(values[name] for name in SOURCES[1:]) for values in (below, merged))
    if abs(new / old - 1) > _SAME_VEHICLE:
        ratios[0] = 1.0
    found = zip(DERIVED, ratios, _scales(merged), strict=True)
    return {
        name: float(f"{ratio * scale:.4g}") for name, ratio, scale in found if name not in given
    }
