"""Starts the planner as Nav2's controller_server, and the local costmap that used to live in it.

The rest of Nav2 is started as before, and its lifecycle manager brings the planner up.
"""

import os

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from rcoa_planner.config import Config, given_values
from rcoa_planner.files import read_yaml
from rcoa_planner.parameter import read_flag
from rcoa_planner.parameter_file import PRESETS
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
    "namespace": ("", "The namespace of the Nav2 stack."),
    "use_sim_time": ("false", "Take the time from /clock."),
}


def costmap_parameters(file: str, car: Car) -> dict:
    try:
        given = read_yaml(file)["local_costmap"]["local_costmap"]["ros__parameters"]
    except (KeyError, TypeError):
        raise ValueError(
            f"{file} must have local_costmap: local_costmap: ros__parameters"
        ) from None
    side = car.half_width
    outline = [[car.nose, side], [car.nose, -side], [car.tail, -side], [car.tail, side]]
    # A costmap that has not changed would otherwise fall silent, which stops the car.
    return {"footprint": str(outline)} | given | {"always_send_full_costmap": True}


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    files = [*filter(None, given["params_file"].split(",")), "nav2"]
    namespace = given["namespace"].strip("/")
    clock = {"use_sim_time": read_flag("use_sim_time", given["use_sim_time"])}
    root = f"/{namespace}" if namespace else ""
    tf = [(topic, root + topic) for topic in ("/tf", "/tf_static")]
    # Humble's costmap puts itself at /costmap/costmap, whatever it is told.
    humble = os.environ.get("ROS_DISTRO") == "humble"
    moved = (
        "costmap",
        "costmap_updates",
        "costmap_raw",
        "published_footprint",
        "clear_entirely_costmap",
    )
    managed = "/costmap/costmap" if humble else "local_costmap/local_costmap"
    return [
        Node(
            package="rcoa_planner",
            executable="planner_node",
            name="controller_server",
            namespace=namespace,
            parameters=[given_values(files) | clock],
            remappings=[*tf, ("cmd_vel", "cmd_vel_nav")],
            output="screen",
        ),
        Node(
            package="nav2_costmap_2d",
            executable="nav2_costmap_2d",
            name=None if humble else "local_costmap",
            namespace=None if humble else f"{root}/local_costmap",
            parameters=[costmap_parameters(given["costmap_file"], Car(Config.load(files))) | clock],
            remappings=tf
            + [(f"/costmap/{name}", f"{root}/local_costmap/{name}") for name in moved],
            output="screen",
        ),
        Node(
            package="nav2_lifecycle_manager",
            executable="lifecycle_manager",
            name="lifecycle_manager_local_costmap",
            namespace=namespace,
            # The stand-alone costmap makes no bond.
            parameters=[{"autostart": True, "node_names": [managed], "bond_timeout": 0.0} | clock],
            output="screen",
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
