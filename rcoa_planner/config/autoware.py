"""Autoware's vehicle data: the vehicle_info file, and the limits of vehicle_cmd_gate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rcoa_planner.config.validation import number

# vehicle_cmd_gate's defaults between 0.3 and 20 m/s, under our parameter names.
GATE_LIMITS = {
    "max_acceleration": 5.0,
    "max_deceleration": 5.0,
    "max_jerk": 5.0,
    "max_lateral_acceleration": 5.0,
    "max_lateral_jerk": 7.0,
    "max_steering_angle": 1.0,
    "max_steering_rate": 1.0,
}
_SIZES = (
    "wheel_base",
    "wheel_tread",
    "front_overhang",
    "rear_overhang",
    "left_overhang",
    "right_overhang",
    "max_steer_angle",
)
_OPTIONAL = ("wheel_radius", "wheel_width", "vehicle_height")


def with_vehicle_info(values: Mapping[str, Any], front_share: float) -> dict[str, Any]:
    """Convert the vehicle_info entries in `values` to our parameters, or raise ValueError.

    That file has no centre of gravity, so it is put `front_share` of the wheelbase behind the
    front axle.
    """
    if "wheel_base" not in values:
        return dict(values)
    if missing := [name for name in _SIZES if name not in values]:
        raise ValueError(f"Autoware's vehicle_info must also have {', '.join(missing)}")
    base, tread, front, rear, left, right, lock = (number(n, values[n], 0, 50) for n in _SIZES)
    ours = {
        "length": front + base + rear,
        "width": tread + 2 * max(left, right),
        "rear_overhang": rear,
        "cg_to_front_axle": front_share * base,
        "cg_to_rear_axle": (1 - front_share) * base,
        "base_link_to_cg": (1 - front_share) * base,  # Autoware's base_link is on the rear axle
        "max_steering_angle": lock,
        "height": number("vehicle_height", values.get("vehicle_height", 0), 0, 20),
    }
    others = {name: value for name, value in values.items() if name not in _SIZES + _OPTIONAL}
    return {f"vehicle.{name}": round(value, 9) for name, value in ours.items()} | others
