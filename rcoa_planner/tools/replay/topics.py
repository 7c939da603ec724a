"""Which of a bag's topics is which input."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from rcoa_planner.bridge.foreign import OBSTACLES, STEERING
from rcoa_planner.bridge.plans import AUTOWARE_PLANS
from rcoa_planner.bridge.topics import GRID_TOPIC
from rcoa_planner.config.sensors import topic_types
from rcoa_planner.config.settings import Inputs
from rcoa_planner.config.validation import unknown
from rcoa_planner.tools.replay.bag import Bag

CORRIDOR, POSE_ARRAY = "rcoa_planner/msg/Corridor", "geometry_msgs/msg/PoseArray"
RANGE = "range sensor "  # and its topic as the parameters have it, is that topic's role
_RANGE_PARAMETERS = {
    "sensor_msgs/msg/LaserScan": "inputs.scans",
    "sensor_msgs/msg/PointCloud2": "inputs.clouds",
}
_PATHS = (CORRIDOR, "nav_msgs/msg/Path", *AUTOWARE_PLANS.values())
_TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_OBSTACLE_KINDS = {source.type: kind for kind, source in OBSTACLES.items()}
# Each input's types, and the node's own names for its topic.
_ROLES: dict[str, tuple[Collection[str], tuple[str, ...]]] = {
    "odometry": (["nav_msgs/msg/Odometry"], ("odom",)),
    "path": ([*_PATHS, POSE_ARRAY], ("corridor", "global_path", "planning/trajectory")),
    "obstacles": (_OBSTACLE_KINDS, ("obstacles",)),
    "grid": (["nav_msgs/msg/OccupancyGrid"], (GRID_TOPIC,)),
}
# Of the right type, but not what the planner should be given unless it is asked for.
_DECOYS = re.compile(r"(^|/)(local_plan|map|global_costmap/.*|particle_?cloud|\w+_layer)$")


def choose_topics(
    bag: Bag, asked: Mapping[str, str | None], inputs: Inputs, note: Callable[[str], None]
) -> dict[str, str]:
    """The role of each topic that will be read. `asked` has a topic, `none` or None for each role."""
    roles: dict[str, str] = {}
    for role, (types, names) in _ROLES.items():
        fitting = [name for name, topic in bag.topics.items() if topic.type in types]
        wanted = asked[role]
        if role == "path" and not wanted and inputs.path_type != "autoware":
            fitting = [n for n in fitting if bag.topics[n].type not in AUTOWARE_PLANS.values()]
        if wanted == "none":
            continue
        if wanted:
            chosen = [name for name in fitting if name.lstrip("/") == wanted.lstrip("/")]
            if not chosen:
                raise unknown(
                    f"topic for --{role}", wanted, fitting or ["none, as the bag has no such type"]
                )
        else:
            likely = [
                name
                for name in fitting
                if not _DECOYS.search(name) and bag.topics[name].type != POSE_ARRAY
            ]
            chosen = [name for name in likely if name.lstrip("/") in names] or likely
        if len(chosen) > 1:
            raise ValueError(
                f"several topics could be the {role}; choose with "
                + " or ".join(f"--{role} {name}" for name in chosen)
            )
        others = "".join(
            f"; or use --{role} {name}"
            for name in fitting
            if name not in chosen and not wanted and "local_plan" not in name
        )
        if chosen:
            roles[chosen[0]] = role
            note(
                f"{role}: {chosen[0]} ({bag.topics[chosen[0]].type}, {bag.topics[chosen[0]].count}"
                f" messages){others}"
            )
        elif role == "odometry":
            raise ValueError(
                f"{bag.path} has no nav_msgs/Odometry; it has {', '.join(sorted(bag.topics))[:500]}"
            )
        elif role == "path":
            raise ValueError(
                f"{bag.path} has no path; use --path odometry for the route driven, or --path"
                f" FILE{others}"
            )
    for name, topic in bag.topics.items():
        if topic.type in _TRANSFORMS and re.search(r"(^|/)tf(_static)?$", name):
            roles[name] = "tf_static" if name.endswith("static") else "tf"
        elif roles.get(name.removesuffix("_updates")) == "grid" and name not in roles:
            roles[name] = "grid_update"
    return roles


def _range_sensors(
    bag: Bag, roles: dict[str, str], inputs: Inputs, note: Callable[[str], None]
) -> bool:
    """Give each topic in `inputs.scans` and `inputs.clouds` its role. Returns whether there are any."""
    wanted = topic_types(inputs.scans, inputs.clouds)
    for topic, kind in wanted.items():
        fitting = [name for name, found in bag.topics.items() if found.type == kind]
        chosen = [name for name in fitting if name.lstrip("/") == topic.lstrip("/")]
        chosen = chosen or [name for name in fitting if name.endswith(f"/{topic}")]
        if len(chosen) != 1:
            raise unknown(f"{kind} topic", topic, fitting or ["none, as the bag has no such type"])
        roles[chosen[0]] = RANGE + topic
        note(f"sensor: {chosen[0]} ({kind}, {bag.topics[chosen[0]].count} messages)")
    for name, found in bag.topics.items():
        if not wanted and found.type in _RANGE_PARAMETERS:
            note(
                f"{name} is not read; to read it, add --set {_RANGE_PARAMETERS[found.type]}={name}"
            )
    return bool(wanted)


def settings_for(
    bag: Bag, roles: dict[str, str], inputs: Inputs, note: Callable[[str], None]
) -> dict[str, Any]:
    """The parameters that follow from the topics. The steering and the range sensors join `roles`."""
    settings: dict[str, Any] = {}
    for name, role in roles.items():
        if role == "obstacles":
            settings["inputs.obstacles_type"] = _OBSTACLE_KINDS[bag.topics[name].type]
    if not (_range_sensors(bag, roles, inputs, note) or settings or "grid" in roles.values()):
        note("obstacles: the bag has no obstacle topic, so this runs without obstacles")
        settings["inputs.require_obstacles"] = False
    if source := STEERING.get(inputs.steering_type):
        found = [
            name
            for name, topic in bag.topics.items()
            if topic.type == source.type and "steering" in name
        ]
        roles.update(dict.fromkeys(found[:1], "steering"))
        note(f"steering: {found[0] if found else 'the bag has none'}")
    return settings
