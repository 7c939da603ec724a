"""The parameters of Nav2's stand-alone local costmap, from a user's file."""

from __future__ import annotations

import math
from typing import Any

from rcoa_planner.config.parameter_file import flatten
from rcoa_planner.config.validation import number
from rcoa_planner.formats.files import FilePath, read_yaml
from rcoa_planner.vehicle.car import Car

_SENSORS = {"LaserScan": "inputs.grid_scans", "PointCloud2": "inputs.grid_clouds"}


def costmap_parameters(file: FilePath, car: Car, root: str) -> dict[str, Any]:
    """Return the costmap's parameters by dotted name, or raise ValueError.

    `root` is the stack's namespace: empty, or /name.
    """
    try:
        given = dict(flatten(read_yaml(file)["local_costmap"]["local_costmap"]["ros__parameters"]))
    except (KeyError, TypeError, AttributeError):
        raise ValueError(
            f"{file} must have local_costmap: local_costmap: ros__parameters"
        ) from None
    values = _fitted(car) | {
        name: _filled_in(value, root) for name, value in given.items() if value not in ([], None)
    }
    for source in _sources(values):
        # Up to Jazzy a relative name would be looked for under local_costmap.
        topic = str(values.get(f"{source}.topic", source.rpartition(".")[2]))
        values[f"{source}.topic"] = topic if topic.startswith("/") else f"{root}/{topic}"
        for name, reach in (("obstacle_max_range", 0.7), ("raytrace_max_range", 0.8)):
            values.setdefault(f"{source}.{name}", reach * number("width", values["width"]))
    # Nav2's controller reads the costmap from memory. We need every update, changed or not.
    rate = number("update_frequency", values.get("update_frequency", 5.0), 1, 1000)
    return values | {"always_send_full_costmap": True, "publish_frequency": 2 * rate}


def sensor_parameters(costmap: dict[str, Any]) -> dict[str, str]:
    """Return the planner's parameters that name the costmap's sensor topics.

    Of the sensors that mark obstacles, those with an `expected_update_rate` are listed. If none has
    one, all are listed.
    """
    marking = [source for source in _sources(costmap) if costmap.get(f"{source}.marking", True)]
    watched = [source for source in marking if costmap.get(f"{source}.expected_update_rate")]
    return {
        name: ",".join(
            costmap[f"{source}.topic"]
            for source in watched or marking
            if costmap.get(f"{source}.data_type", "LaserScan") == kind
        )
        for kind, name in _SENSORS.items()
    }


def _fitted(car: Car) -> dict[str, Any]:
    """Return defaults for the footprint, and for a window large enough to stop from cruising."""
    side, stopping = car.half_width, car.config.speed.cruise**2 / (2 * car.comfort_deceleration)
    outline = [[car.nose, side], [car.nose, -side], [car.tail, -side], [car.tail, side]]
    width = max(math.ceil(2 * (stopping + 2 * car.length)), 10)
    resolution = round(max(0.05, width / 300), 2)
    return {"footprint": str(outline), "width": width, "height": width, "resolution": resolution}


def _filled_in(value: Any, root: str) -> Any:
    """Return `value` with the placeholders replaced, as Nav2's own launch files do."""
    if not isinstance(value, str):
        return value
    return value.endswith("_ZONE_ENABLED") or value.replace("<robot_namespace>", root)


def _sources(costmap: dict[str, Any]) -> list[str]:
    """Return "layer.source" for each observation source of each enabled layer."""
    return [
        f"{layer}.{source}"
        for layer in costmap.get("plugins", ["obstacle_layer"])
        if costmap.get(f"{layer}.enabled", True)
        for source in str(costmap.get(f"{layer}.observation_sources", "")).split()
    ]
