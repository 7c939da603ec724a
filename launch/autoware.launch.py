"""Starts the planner in the place of Autoware's trajectory follower, in front of its command gate."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode, Node

from rcoa_planner.config import Config, given_values
from rcoa_planner.config.parameter import read_flag
from rcoa_planner.ros.dds import profile_environment
from rcoa_planner.ros.remapping import REMAP, remappings

ARGUMENTS = {
    "params_file": (
        "sedan",
        "The vehicle's files or presets, with commas between; a vehicle_info file too.",
    ),
    "trajectory_topic": ("/planning/trajectory", "The Trajectory to follow."),
    "path_topic": ("", "A Path to follow, in place of the Trajectory."),
    "gear_topic": ("/control/shift_decider/gear_cmd", "Where the gate takes the gear from."),
    "use_sim_time": ("false", "Take the time from /clock."),
    "remap": REMAP,
}
TOPICS = {
    "odom": "/localization/kinematic_state",
    "obstacles": "/perception/object_recognition/objects",
    "local_costmap/costmap": "/perception/occupancy_grid_map/map",
    "steering": "/vehicle/status/steering_status",
    "control_cmd": "/control/trajectory_follower/control_cmd",
    "predicted_trajectory": "/control/trajectory_follower/lateral/predicted_trajectory",
}


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    files = [*filter(None, given["params_file"].split(","))]
    files += [] if "autoware" in files else ["autoware"]  # name it yourself, to lay a file over it
    Config.load(files)  # reports a mistake at once, by name
    plan = "path" if given["path_topic"] else "trajectory"
    own = {"use_sim_time": read_flag("use_sim_time", given["use_sim_time"]), "autostart": True}
    return [
        LifecycleNode(
            package="rcoa_planner",
            executable="planner_node",
            name="rcoa_planner",
            namespace="",
            parameters=[given_values(files) | own],
            remappings=[
                *remappings(given["remap"]),
                *TOPICS.items(),
                (plan, given[f"{plan}_topic"]),
                ("gear_cmd", given["gear_topic"]),
            ],
            output="screen",
            additional_env=profile_environment(),
        )
    ]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
