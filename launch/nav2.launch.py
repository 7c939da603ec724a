"""Starts the planner as Nav2's controller_server, and the local costmap that used to live in it.

The rest of Nav2 is started as before, and its lifecycle manager brings the planner up.
"""

import os

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from rcoa_planner.bridge.costmap import costmap_parameters, sensor_parameters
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
    "costmap_file": (
        str(PRESETS / "nav2" / "costmap.yaml"),
        "A file with a local_costmap section.",
    ),
    "odom_topic": ("odom", "The odometry, for the velocity."),
    "namespace": ("", "The namespace of the Nav2 stack."),
    "use_sim_time": ("false", "Take the time from /clock."),
    "remap": REMAP,
}
# Humble's costmap puts itself at /costmap/costmap, whatever it is told.
MOVED = "costmap costmap_updates costmap_raw footprint published_footprint clear_entirely_costmap"


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    files = [*filter(None, given["params_file"].split(",")), "nav2"]
    namespace = given["namespace"].strip("/")
    clock = {"use_sim_time": read_flag("use_sim_time", given["use_sim_time"])}
    root = f"/{namespace}" if namespace else ""
    tf = [(topic, root + topic) for topic in ("/tf", "/tf_static")]
    humble = os.environ.get("ROS_DISTRO") == "humble"
    costmap = costmap_parameters(given["costmap_file"], Car(Config.load(files)), root)
    names = [(name, name) for name in MOVED.split()] if humble else []
    # The trees call these by the name that the costmap has inside controller_server.
    names += [
        (f"clear_{way}_costmap", f"clear_{way}_local_costmap")
        for way in ("around", "around_pose", "except")
    ]
    renamed = [(old, f"{root}/local_costmap/{new}") for old, new in names]
    managed = "/costmap/costmap" if humble else "local_costmap/local_costmap"
    common = {"output": "screen", "additional_env": profile_environment()}
    return [
        Node(
            package="rcoa_planner",
            executable="planner_node",
            name="controller_server",
            namespace=namespace,
            parameters=[sensor_parameters(costmap) | given_values(files) | clock],
            remappings=[
                *remappings(given["remap"]),
                *tf,
                ("cmd_vel", "cmd_vel_nav"),
                ("odom", given["odom_topic"]),
            ],
            **common,
        ),
        Node(
            package="nav2_costmap_2d",
            executable="nav2_costmap_2d",
            name=None if humble else "local_costmap",
            namespace=None if humble else f"{root}/local_costmap",
            parameters=[costmap | clock],
            remappings=tf + renamed,
            **common,
        ),
        Node(
            package="nav2_lifecycle_manager",
            executable="lifecycle_manager",
            name="lifecycle_manager_local_costmap",
            namespace=namespace,
            # The stand-alone costmap makes no bond.
            parameters=[{"autostart": True, "node_names": [managed], "bond_timeout": 0.0} | clock],
            **common,
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
