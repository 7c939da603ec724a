"""Which of a bag's topics is which input."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from rcoa_planner.bridge.foreign import OBSTACLES, STEERING
from rcoa_planner.bridge.plans import AUTOWARE_PLANS
from rcoa_planner.bridge.topics import GRID_TOPIC
from rcoa_planner.bridge.transforms import frame_name
from rcoa_planner.config.sensors import MAX_SENSORS, topic_types
from rcoa_planner.config.settings import Inputs
from rcoa_planner.config.validation import unknown
from rcoa_planner.tools.replay.bag import Bag
from rcoa_planner.tools.replay.tf_odometry import BASE

CORRIDORS = ("rcoa_planner/msg/Corridor", "rcoa_planner/msg/CorridorWithStops")
POSE_ARRAY = "geometry_msgs/msg/PoseArray"
RANGE = "range sensor "  # and its topic as the parameters have it, is that topic's role
_SCAN, _CLOUD = "sensor_msgs/msg/LaserScan", "sensor_msgs/msg/PointCloud2"
_RANGE_PARAMETERS = {_SCAN: "inputs.scans", _CLOUD: "inputs.clouds"}
_PATHS = (*CORRIDORS, "nav_msgs/msg/Path", *AUTOWARE_PLANS.values())
_PATH_TOPICS = ("corridor", "corridor_with_stops", "global_path", "planning/trajectory")
_TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_OBSTACLE_KINDS = {source.type: kind for kind, source in OBSTACLES.items()}
# Each input's types, and the node's own names for its topic.
_ROLES: dict[str, tuple[Collection[str], tuple[str, ...]]] = {
    "odometry": (["nav_msgs/msg/Odometry"], ("odom",)),
    "path": ([*_PATHS, POSE_ARRAY], _PATH_TOPICS),
    "obstacles": (_OBSTACLE_KINDS, ("obstacles",)),
    "grid": (["nav_msgs/msg/OccupancyGrid"], (GRID_TOPIC,)),
}
# Of the right type, but not what the planner should be given unless it is asked for.
_DECOYS = re.compile(r"(^|/)(local_plan|map|global_costmap/.*|particle_?cloud|\w+_layer)$")
# Words in the name of a scan or cloud that is some node's product, and not what a sensor sees.
_PRODUCTS = re.compile(
    r"map(s|ping)?(?![a-z])|debug|marke[dr]|voxel|clearing|ground|cluster|obstacle|feature|keyframe"
    r"|slam|lio_sam|locali[sz]|cloud_(registered|effected)|matched|trajector|particle|cost_cloud",
    re.IGNORECASE,
)
_MERGED = re.compile("merged|concatenated")
_FIXED_FRAMES = re.compile(r"(^|/)(map|odom|world|earth|camera_init)$")


def choose_topics(
    bag: Bag,
    asked: Mapping[str, str | None],
    inputs: Inputs,
    note: Callable[[str], None],
    needs_odometry: bool = True,
) -> dict[str, str]:
    """The role of each topic that will be read. `asked` has a topic, `none` or None for each role."""
    roles: dict[str, str] = {}
    for role, (types, names) in _ROLES.items():
        fitting = [name for name, topic in bag.topics.items() if topic.type in types]
        fitting = [name for name in fitting if name.lstrip("/") != inputs.map.lstrip("/")]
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
        elif role == "odometry" and needs_odometry:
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


def find_sensors(bag: Bag, note: Callable[[str], None]) -> dict[str, str]:
    """`inputs.scans` and `inputs.clouds` for the bag's range sensors, with one topic for each."""
    names = [
        name
        for name, topic in bag.topics.items()
        if topic.type in _RANGE_PARAMETERS and topic.count > 1 and not _PRODUCTS.search(name)
    ]
    # Topics in one frame show one sensor. A filtered one lacks the car's own body, and a scan's
    # cloud adds nothing to it, whereas a cloud's scan loses the heights.
    by_frame: dict[str, list[str]] = {}
    flat = set()
    for name in sorted(
        names, key=lambda n: (not _MERGED.search(n), "filtered" not in n, len(n), n)
    ):
        for _, _, first in itertools.islice(bag.messages([name]), 1):
            if not _FIXED_FRAMES.search(frame := frame_name(first.header.frame_id)):
                by_frame.setdefault(frame.replace("_optical", ""), []).append(name)
            if bag.topics[name].type == _CLOUD and _is_flat(first):
                flat.add(name)
    # What is in the car's own frame was merged from the sensors, or made from one of them.
    groups = [group for frame, group in by_frame.items() if not BASE.search(frame)]
    chosen = [
        min(group, key=lambda name: 2 if name in flat else bag.topics[name].type == _SCAN)
        for group in groups or by_frame.values()
    ][:MAX_SENSORS]
    if chosen:
        note(
            "obstacles: from the range sensors, as there are no tracks and no grid; or use"
            " --obstacles none"
        )
    return {
        parameter: ",".join(name for name in chosen if bag.topics[name].type == kind)
        for kind, parameter in _RANGE_PARAMETERS.items()
    }


def _is_flat(cloud: Any) -> bool:
    """Whether every z is zero, as in a cloud that was made from a scan."""
    offset = next((field.offset for field in cloud.fields if field.name == "z"), 0)
    return not any(cloud.data[offset + i :: cloud.point_step or 1].any() for i in range(4))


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
        if name not in roles and (parameter := _RANGE_PARAMETERS.get(found.type)):
            listed = [topic for topic, kind in wanted.items() if kind == found.type]
            note(
                f"{name} is not read; to read it, add --set {parameter}={','.join([*listed, name])}"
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
        note("obstacles: no topic gives any, so this runs without obstacles")
        settings["inputs.require_obstacles"] = False
    if inputs.map:
        maps = [name for name, topic in bag.topics.items() if topic.type in _ROLES["grid"][0]]
        if not (
            found := [name for name in maps if f"/{name}".endswith(f"/{inputs.map.lstrip('/')}")]
        ):
            raise unknown(
                "topic for inputs.map", inputs.map, maps or ["none, as the bag has no grid"]
            )
        roles[found[0]] = "map"
        note(f"map: {found[0]}")
    if inputs.enabled:
        found = [
            name for name in bag.topics if f"/{name}".endswith(f"/{inputs.enabled.lstrip('/')}")
        ]
        roles.update(dict.fromkeys(found[:1], "enabled"))
        settings |= {} if found else {"inputs.enabled": ""}
        note(
            f"enabled: {found[0] if found else 'the bag has no such topic, so it is taken as true'}"
        )
    if source := STEERING.get(inputs.steering_type):
        found = [
            name
            for name, topic in bag.topics.items()
            if topic.type == source.type and "steering" in name
        ]
        roles.update(dict.fromkeys(found[:1], "steering"))
        note(f"steering: {found[0] if found else 'the bag has none'}")
    return settings
