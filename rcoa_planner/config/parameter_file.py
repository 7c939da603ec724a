"""Finds presets, and our section in a ROS parameter file."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

from rcoa_planner.config.validation import unknown
from rcoa_planner.formats.files import FilePath, read_yaml

_INSTALLED = Path(__file__).parents[1] / "presets"
PRESETS = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "config"
# Names of nodes or parameters that show that a file belongs to other software.
_STACKS = {
    "local_costmap global_costmap bt_navigator planner_server amcl controller_plugins controller_frequency": (
        "is Nav2's parameter file, which belongs in the nav2_file or costmap_file argument of nav2.launch.py"
    ),
    "mpc_prediction_horizon reference_speed_points delay_compensation_time": (
        "is a parameter file of Autoware's controllers; of Autoware's files we read only vehicle_info"
    ),
    "speed_to_erpm_gain steering_angle_to_servo_gain": "is the parameter file of a VESC's driver",
    "ego_drive_topic scan_distance_to_base_link": "is the parameter file of f1tenth_gym_ros",
    "controller_manager": "is a parameter file of ros2_control",
    "odom0 imu0 magnetic_declination_radians": "is a parameter file of robot_localization",
    "TebLocalPlannerROS": "is a parameter file of the TEB planner",
}


def find_parameter_file(source: FilePath) -> Path:
    """The file meant by a preset's name or by a path."""
    presets = {file.stem: file for file in sorted(PRESETS.glob("*.yaml"))}
    if source in presets:
        return presets[str(source)]
    if not Path(source).suffix and not Path(source).exists():
        raise unknown("preset", str(source), presets)
    return Path(source)


def read_nodes(file: FilePath) -> dict[str, dict[str, Any]]:
    """Each node's parameters in a ROS parameter file, by dotted name. Those of no node are at ""."""
    nodes: dict[str, dict[str, Any]] = {}
    for key, value in flatten(read_yaml(file)):
        node, found, name = key.partition(".ros__parameters.")
        if found:
            nodes.setdefault(node.replace(".", "/").strip("/"), {})[name] = value
        elif not key.endswith(".ros__parameters"):
            nodes.setdefault("", {})[key] = value
    return nodes


def read_parameter_file(file: FilePath, known: Container[str]) -> dict[str, Any]:
    """Our parameters in a ROS parameter file, whatever the node is called there."""
    nodes = read_nodes(file)
    if stack := _other_stack(nodes, known):
        raise ValueError(f"{file} {stack}")
    if len(nodes) > 1:
        # In a whole stack's file, drop other nodes' sections: they have none of our dotted names.
        nodes = {
            node: values
            for node, values in nodes.items()
            if not node or "rcoa" in node or any("." in n and n in known for n in values)
        }
        named = [node for node in nodes if node and "*" not in node]
        if not nodes:
            raise ValueError(f"{file} has sections for several nodes, but none with our parameters")
        if len(named) > 1:
            raise ValueError(
                f"{file} has our parameters under several node names ({', '.join(named)});"
                " keep one, or use /**"
            )
    return {name: value for values in nodes.values() for name, value in values.items()}


def _other_stack(nodes: Mapping[str, Mapping[str, Any]], known: Container[str]) -> str:
    """The error text for another stack's file that has none of our parameters; otherwise empty."""
    names = {name for values in nodes.values() for name in values}
    if any("." in name and name in known for name in names) or "wheel_base" in names:
        return ""
    words = {word for name in (*nodes, *names) for word in re.split(r"[./]", name)}
    for signs, says in _STACKS.items():
        if words & set(signs.split()):
            return f"{says}. Start your vehicle's file from a preset, such as config/sedan.yaml"
    return ""


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value of a nested mapping with its dotted name."""
    if prefix.count(".") > 12:
        raise ValueError(f"parameters are nested more than 12 deep at '{prefix}'")
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
