"""Starts the planner as Nav2's controller_server, and the local costmap that used to live in it.

With nav2_file it starts the rest of Nav2 too, fitted to the car. Without, the rest is started as
before, and its lifecycle manager brings the planner up.
"""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import yaml
from ament_index_python import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.frontend.parse_substitution import parse_substitution
from launch.substitutions import LaunchConfiguration
from launch.utilities import perform_substitutions
from launch_ros.actions import Node

from rcoa_planner.bridge.costmap import costmap_parameters, read_costmap, with_sensors
from rcoa_planner.bridge.nav2_needs import COSTMAPS
from rcoa_planner.bridge.nav2_stack import LOCALIZATION, NAVIGATION, Stack
from rcoa_planner.config import Config, given_values
from rcoa_planner.config.parameter import read_flag
from rcoa_planner.config.parameter_file import PRESETS
from rcoa_planner.ros.dds import profile_environment
from rcoa_planner.ros.remapping import REMAP, remappings
from rcoa_planner.vehicle.car import Car

ARGUMENTS = {
    "params_file": (
        "sedan",
        "The vehicle's parameter file or preset; several, with commas between.",
    ),
    "nav2_file": ("", "Your Nav2 parameter file. With it, the whole stack is started."),
    "map": ("", "With nav2_file, a map's YAML file: the map server and AMCL are started too."),
    "costmap_file": (
        str(PRESETS / "nav2" / "costmap.yaml"),
        "Without nav2_file, a file with a local_costmap section.",
    ),
    "odom_topic": ("odom", "The odometry, for the velocity."),
    "namespace": ("", "The namespace of the Nav2 stack."),
    "use_sim_time": ("false", "Take the time from /clock."),
    "remap": REMAP,
}
# Humble's costmap puts itself at /costmap/costmap, whatever it is told.
MOVED = "costmap costmap_updates costmap_raw footprint published_footprint clear_entirely_costmap"


class Starter:
    """Makes the nodes, each with the stack's namespace, clock and transforms."""

    def __init__(self, given: dict[str, str]) -> None:
        self.given, self.namespace = given, given["namespace"].strip("/")
        self.root = f"/{self.namespace}" if self.namespace else ""
        self.remap = dict(remappings(given["remap"]))
        self.clock = {"use_sim_time": read_flag("use_sim_time", given["use_sim_time"])}

    def node(self, program: tuple[str, str], values: Any, remapped: Any = (), **more: Any) -> Node:
        tf = [(topic, self.root + topic) for topic in ("/tf", "/tf_static")]
        # ROS applies one rule only, so the user's renames what ours lead to.
        ours = [(old, self.remap.get(new, new)) for old, new in (*remapped, *tf)]
        # The costmaps have namespaces of their own, but the user's names are the stack's.
        rooted = [tuple(map(self._rooted, rule)) for rule in self.remap.items()]
        return Node(
            package=program[0],
            executable=program[1],
            parameters=[values, self.clock],
            remappings=[*ours, *self.remap.items(), *rooted],
            output="screen",
            additional_env=profile_environment(),
            **{"namespace": self.namespace} | more,
        )

    def _rooted(self, name: str) -> str:
        return name if name.startswith(("/", "~")) else f"{self.root}/{name}"

    def manager(self, name: str, managed: list[str]) -> Node:
        program = "nav2_lifecycle_manager", "lifecycle_manager"
        values = {"autostart": True, "node_names": managed}
        return self.node(program, values, name=f"lifecycle_manager_{name}")

    def controller(self, values: dict[str, Any], costmap: dict[str, Any], out: str) -> list[Node]:
        """The planner, which sends its velocity on `out`, and the local costmap."""
        humble = os.environ.get("ROS_DISTRO") == "humble"
        names = [(name, name) for name in MOVED.split()] if humble else []
        # The trees call these by the name that the costmap has inside controller_server.
        names += [
            (f"clear_{way}_costmap", f"clear_{way}_local_costmap")
            for way in ("around", "around_pose", "except")
        ]
        return [
            self.node(
                ("rcoa_planner", "planner_node"),
                values,
                [("odom", self.given["odom_topic"]), ("cmd_vel", out)],
                name="controller_server",
            ),
            self.node(
                ("nav2_costmap_2d", "nav2_costmap_2d"),
                costmap,
                [(old, f"{self.root}/local_costmap/{new}") for old, new in names],
                name=None if humble else "local_costmap",
                namespace=None if humble else f"{self.root}/local_costmap",
            ),
            self.node(
                ("rcoa_planner", "activator_node"),
                {"node": "/costmap/costmap" if humble else COSTMAPS[0]},
            ),
        ]

    def servers(self, stack: Stack, file: Path) -> list[Node]:
        """The servers that the user's file has a section for. All read `file`, as in Nav2."""
        programs = {name: program for name, program in NAVIGATION.items() if name in stack.nodes}
        started = [self.manager("navigation", ["controller_server", *programs])]
        if self.given["map"]:
            programs |= LOCALIZATION
            stack.nodes.setdefault("map_server", {})["yaml_filename"] = self.given["map"]
            started.append(self.manager("localization", [*LOCALIZATION]))
        sections = {
            f"{self.root}/{node}": {"ros__parameters": values | self.clock}
            for node, values in stack.nodes.items()
        }
        # Through JSON's quoting, since ROS reads neither YAML's aliases nor a bare y as text.
        file.write_text(json.dumps(sections, indent=1, ensure_ascii=False), encoding="utf-8")
        into, out_of = stack.velocity_topics()
        odometry = ("odom", self.given["odom_topic"])
        remapped = {
            "behavior_server": [("cmd_vel", into)],
            "velocity_smoother": [("cmd_vel", into), ("cmd_vel_smoothed", out_of)],
        }
        return started + [
            self.node(program, str(file), [odometry, *remapped.get(name, ())])
            for name, program in programs.items()
        ]


def nodes(context: LaunchContext) -> list[Action]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    files = [*filter(None, given["params_file"].split(",")), "nav2"]
    start, car, values = Starter(given), Car(Config.load(files)), given_values(files)
    if not given["nav2_file"]:
        if given["map"]:
            raise ValueError("map needs nav2_file, which starts the whole stack")
        costmap = costmap_parameters(read_costmap(given["costmap_file"]), car, start.root)
        out = start.remap.get("cmd_vel", "cmd_vel_nav")
        return [*start.controller(with_sensors(values, costmap), costmap, out)]

    def expand(text: str) -> Any:
        return yaml.safe_load(perform_substitutions(context, parse_substitution(text)))

    stack = Stack(given["nav2_file"], car, start.root, expand)
    folder = Path(tempfile.mkdtemp(prefix="rcoa_nav2_"))
    stack.fit_trees(
        Path(get_package_share_directory("nav2_bt_navigator"), "behavior_trees"), folder
    )
    costmap = costmap_parameters(stack.nodes[COSTMAPS[0]], car, start.root)
    values = stack.controller(values, costmap)
    told = [f"{given['nav2_file']} is fitted to the car, in a copy in {folder}:", *stack.changes]
    return [
        LogInfo(msg="\n  ".join(told)),
        *start.controller(values, costmap, stack.velocity_topics()[0]),
        *start.servers(stack, folder / "nav2.yaml"),
    ]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
