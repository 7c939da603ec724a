"""The parameters of Nav2's stand-alone local costmap, from a user's file."""

from __future__ import annotations

import math
from typing import Any

from rcoa_planner.bridge.nav2_needs import COSTMAPS, outline
from rcoa_planner.config.parameter_file import read_nodes
from rcoa_planner.config.validation import number
from rcoa_planner.formats.files import FilePath
from rcoa_planner.vehicle.car import Car

_SENSORS = {"LaserScan": "scans", "PointCloud2": "clouds"}


def read_costmap(file: FilePath) -> dict[str, Any]:
    """Return the local costmap's section by dotted name, or raise ValueError."""
    if COSTMAPS[0] not in (nodes := read_nodes(file)):
        raise ValueError(f"{file} must have local_costmap: local_costmap: ros__parameters")
    return nodes[COSTMAPS[0]]


def costmap_parameters(given: dict[str, Any], car: Car, root: str) -> dict[str, Any]:
    """Return the parameters `given`, completed for a costmap that stands alone.

    `root` is the stack's namespace: empty, or /name.
    """
    values = fitted(car) | {
        name: filled_in(value, root) for name, value in given.items() if value not in ([], None)
    }
    for source in sources(values):
        # Up to Jazzy a relative name would be looked for under local_costmap.
        topic = str(values.get(f"{source}.topic", source.rpartition(".")[2]))
        values[f"{source}.topic"] = topic if topic.startswith("/") else f"{root}/{topic}"
        for name, reach in reaches(number("width", values["width"])).items():
            values.setdefault(f"{source}.{name}", reach)
    # Nav2's controller reads the costmap from memory. We need every update, changed or not.
    rate = number("update_frequency", values.get("update_frequency", 5.0), 1, 1000)
    return values | {"always_send_full_costmap": True, "publish_frequency": 2 * rate}


def with_sensors(given: dict[str, Any], costmap: dict[str, Any]) -> dict[str, Any]:
    """Return the planner's parameters `given`, with the costmap's sensors to read.

    Of the sensors that mark obstacles, those with an `expected_update_rate` count. If none has one,
    all count. Where `given` names its own sensors to read, the costmap's are only watched.
    """
    marking = [source for source in sources(costmap) if costmap.get(f"{source}.marking", True)]
    watched = [source for source in marking if costmap.get(f"{source}.expected_update_rate")]
    has_own = any(f"inputs.{name}" in given for name in _SENSORS.values())
    values = dict(given)
    for kind, name in _SENSORS.items():
        topics = dict.fromkeys(
            costmap[f"{source}.topic"]
            for source in watched or marking
            if costmap.get(f"{source}.data_type", "LaserScan") == kind
        )
        listed = values.pop(f"inputs.grid_{name}", ",".join(topics))
        values[f"inputs.grid_{name}" if has_own else f"inputs.{name}"] = listed
    return values


def fitted(car: Car) -> dict[str, Any]:
    """Return defaults for the footprint, and for a window large enough to stop from cruising."""
    stopping = car.config.speed.cruise**2 / (2 * car.comfort_deceleration)
    width = max(math.ceil(2 * (stopping + 2 * car.length)), 10)
    resolution = round(max(0.05, width / 300), 2)
    return {"footprint": outline(car), "width": width, "height": width, "resolution": resolution}


def reaches(width: float) -> dict[str, float]:
    """Return a sensor's ranges (m) that fill a window of that `width`."""
    return {
        "obstacle_max_range": round(0.7 * width, 1),
        "raytrace_max_range": round(0.8 * width, 1),
    }


def filled_in(value: Any, root: str) -> Any:
    """Return `value` with the placeholders replaced, as Nav2's own launch files do."""
    if not isinstance(value, str):
        return value
    return value.endswith("_ZONE_ENABLED") or value.replace("<robot_namespace>", root)


def sources(costmap: dict[str, Any]) -> list[str]:
    """Return "layer.source" for each observation source of each enabled layer."""
    return [
        f"{layer}.{source}"
        for layer in costmap.get("plugins", ["obstacle_layer"])
        if costmap.get(f"{layer}.enabled", True)
        for source in str(costmap.get(f"{layer}.observation_sources", "")).split()
    ]
