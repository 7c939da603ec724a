"""Starts the planner, and optionally a simulated car and RViz."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode, Node

from rcoa_planner.config import Config, given_values
from rcoa_planner.config.parameter import read_flag
from rcoa_planner.config.parameter_file import PRESETS
from rcoa_planner.ros.dds import profile_environment
from rcoa_planner.ros.remapping import REMAP, remappings
from rcoa_planner.sim.scenario import load_scenario

ARGUMENTS = {
    "params_file": ("", "A parameter file or a preset's name; several, with commas between."),
    "namespace": ("", "The namespace of all nodes and topics."),
    "use_sim_time": ("false", "Take the time from /clock."),
    "autostart": ("true", "Configure and activate the planner at once."),
    "sim": ("false", "Also start a simulated car."),
    "scenario": ("slalom", "For the simulated car: a built-in scenario or a scenario file."),
    "rviz": ("false", "Also start RViz."),
    "remap": REMAP,
}


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    flags = {n: read_flag(n, given[n]) for n in ("use_sim_time", "autostart", "sim", "rviz")}
    # Reading the files here reports a mistake in them at once, by name.
    files = [file for file in given["params_file"].split(",") if file]
    if flags["sim"]:
        scenario = load_scenario(given["scenario"])
        config = scenario.wired(scenario.configure(files))
    else:
        config = Config.load(files)
    clock = {"use_sim_time": flags["use_sim_time"]}
    common = {
        "namespace": given["namespace"],
        "output": "screen",
        "additional_env": profile_environment(),
    }
    started = [
        LifecycleNode(
            package="rcoa_planner",
            executable="planner_node",
            name="rcoa_planner",
            parameters=[
                given_values(files) | config.changed() | clock | {"autostart": flags["autostart"]}
            ],
            remappings=remappings(given["remap"]),
            **common,
        )
    ]
    if flags["sim"]:
        parameters = config.changed() | clock | {"scenario": given["scenario"]}
        started.append(
            Node(
                package="rcoa_planner",
                executable="simulator_node",
                parameters=[parameters],
                remappings=remappings(given["remap"]),
                **common,
            )
        )
    if flags["rviz"]:
        view = ["-d", str(PRESETS / "planner.rviz")]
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
