"""Starts Gazebo with a rover in a yard, the bridge, and the planner."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode, Node

from rcoa_planner import ReferencePath
from rcoa_planner.config import Config, given_values
from rcoa_planner.config.parameter import read_flag
from rcoa_planner.config.parameter_file import PRESETS
from rcoa_planner.config.settings import origin_of
from rcoa_planner.ros.dds import profile_environment
from rcoa_planner.ros.remapping import REMAP, remappings

FILES = PRESETS / "gazebo"
ARGUMENTS = {
    "params_file": ("", "Parameter files to lay over the preset rover, with commas between."),
    "path_file": ("", "The waypoint file to follow; by default a tour of the yard."),
    "autostart": ("true", "Activate the planner at once. With false, you drive on cmd_vel."),
    "gui": ("true", "Show Gazebo's window."),
    "rviz": ("false", "Also start RViz."),
    "remap": REMAP,
}
LASER = ["--x", "0.6", "--z", "0.45", "--frame-id", "base_link", "--child-frame-id", "laser"]


def nodes(context: LaunchContext) -> list[Action]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    flags = {name: read_flag(name, given[name]) for name in ("autostart", "gui", "rviz")}
    files = ["rover", str(FILES / "planner.yaml"), *filter(None, given["params_file"].split(","))]
    config = Config.load(files)  # reports a mistake at once, by name
    route = Path(given["path_file"] or config.path_file or FILES / "route.csv").absolute()
    ReferencePath.load(route, origin_of(config))  # likewise
    clock = {"use_sim_time": True}
    own = {"autostart": flags["autostart"], "path_file": str(route)}
    window = [] if flags["gui"] else ["-s", "--headless-rendering"]
    common = {"namespace": "", "output": "screen", "additional_env": profile_environment()}
    started = [
        ExecuteProcess(
            cmd=["gz", "sim", "-r", *window, str(FILES / "yard.sdf")],
            output="screen",
            on_exit=lambda _, context: None if context.is_shutdown else Shutdown(),
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(FILES / "bridge.yaml")}],
            **common,
        ),
        Node(package="tf2_ros", executable="static_transform_publisher", arguments=LASER, **common),
        LifecycleNode(
            package="rcoa_planner",
            executable="planner_node",
            name="rcoa_planner",
            parameters=[given_values(files) | clock | own],
            remappings=remappings(given["remap"]),
            **common,
        ),
    ]
    if flags["rviz"]:
        view = ["-d", str(FILES / "yard.rviz")]
        started.append(
            Node(package="rviz2", executable="rviz2", arguments=view, parameters=[clock], **common)
        )
    return started


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
