"""What the first release promised. Add to these lists; never take from them."""

import ast
import dataclasses
import inspect
import math
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, rcoa

import rcoa_planner
from rcoa_planner import Config, Mode, Planner, ReferencePath
from rcoa_planner.sim.scenario import built_in
from rcoa_planner.tools.cli import parser
from rcoa_planner.tools.paper.field import load_field

RELEASE = Path(__file__).with_name("release")
FIELDS = {
    "VehicleState": "time x y yaw vx vy yaw_rate steering_angle",
    "Obstacle": "id x y yaw length width vx vy time prediction side",
    "Scan": "time x y yaw angle_min angle_increment ranges range_max range_min time_increment z",
    "Cloud": "time origin points offsets",
    "Grid": "time x y resolution cells yaw",
    "Command": "steering_angle steering_rate slip_ratio_front slip_ratio_rear acceleration speed",
    "Trajectory": "time x y yaw speed steering_angle",
    "Plan": (
        "command trajectory mode reason restored solve_time clearance lateral_error heading_error"
        " distance_to_goal sides"
    ),
}
CALLS = {
    Config.load: "source overrides",
    ReferencePath: "points left right speed yaw closed",
    ReferencePath.load: "file",
    Planner: "config",
    Planner.set_path: "self path",
    Planner.see: "self scan",
    Planner.step: "self state obstacles now",
    Planner.stop: "self now reason",
    Planner.update: "self overrides",
    Planner.reset: "self",
}
HASHES = {
    "Corridor": "c8fed5c34b9719c4",
    "ObstacleTrack": "fb89c76cb56fa9a5",
    "ObstacleTrackArray": "5e2855741ded9aef",
    "PlannerStatus": "48bf6744b26e13ba",
    "VehicleCommand": "e722686caa796d22",
}
UPSTREAM = {
    "ackermann_msgs/msg/AckermannDriveStamped": "48ca7612a08d3bb7",
    "autoware_control_msgs/msg/Control": "7818be59aa790ebb",
    "autoware_perception_msgs/msg/PredictedObjects": "b63151309c3323bb",
    "autoware_perception_msgs/msg/TrackedObjects": "3559bd4e62ce8a4d",
    "autoware_planning_msgs/msg/Path": "55e083009743f399",
    "autoware_planning_msgs/msg/Trajectory": "8259168af0abd0d3",
    "autoware_vehicle_msgs/msg/GearCommand": "4aa982c6505fafa9",
    "autoware_vehicle_msgs/msg/SteeringReport": "aa3acc9ca95ebc4d",
    "derived_object_msgs/msg/ObjectArray": "90aaca381d0f1793",
    "map_msgs/msg/OccupancyGridUpdate": "c4095b0be2e4363f",
    "vision_msgs/msg/Detection3DArray": "793f5eab9595ac1c",
}


def test_python_names():
    assert set(rcoa_planner.__all__) == {*FIELDS, "Config", "Mode", "Planner", "ReferencePath"}
    assert [mode.name for mode in sorted(Mode)] == [
        "IDLE",
        "TRACKING",
        "AVOIDING",
        "YIELDING",
        "STOPPING",
        "ARRIVED",
    ]
    for name, fields in FIELDS.items():
        assert " ".join(f.name for f in dataclasses.fields(getattr(rcoa_planner, name))).startswith(
            fields
        )
    for call, arguments in CALLS.items():
        assert " ".join(inspect.signature(call).parameters).startswith(arguments)


def test_imports_without_ros_or_extras():
    unwanted = "{'rclpy', 'rosbags', 'matplotlib', 'commonroad'}"
    code = f"import sys, rcoa_planner.tools.cli; sys.exit(len({unwanted} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "line",
    [
        "demo slalom --config a --set a=b --out a --report a --json",
        "sim a b --config a --set a=b --out a --report a --solution a --velocities --json",
        (
            "replay a --path a --odometry a --obstacles a --grid a --closed-loop --expect a"
            " --tolerance 2 --config a --set a=b --out a --report a --json"
        ),
        "path a --json",
        (
            "solve a --formulation a --model a --solver a --restore --between --refine --search"
            " --starts 1 --config a --set a=b --json"
        ),
    ],
)
def test_flags(line):
    assert parser().parse_args(line.split()).json


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("nmpc", "params_file namespace use_sim_time autostart sim scenario rviz"),
        ("autoware", "params_file trajectory_topic path_topic gear_topic use_sim_time"),
        ("nav2", "params_file costmap_file odom_topic namespace use_sim_time"),
    ],
)
def test_launch_arguments(file, names):
    """Read from the source, since launch may not be installed."""
    source = ast.parse((ROOT / "launch" / f"{file}.launch.py").read_text())
    (declared,) = (n.value for n in source.body if ast.unparse(n).startswith("ARGUMENTS ="))
    assert {key.value for key in declared.keys} >= set(names.split())


def test_presets_and_built_in_scenarios():
    presets = ("sedan", "f1tenth", "paper", "nav2", "cart", "autoware")
    assert len({Config.load(name) for name in presets}) == len(presets)
    names = "closed_road intersection laser racer reverse_bay slalom three_point_turn traffic"
    assert set(built_in()) >= set(names.split())


def test_message_type_hashes():
    types = pytest.importorskip("rcoa_planner.tools.replay.types", reason="needs the replay extra")
    assert {
        name: types.known_types().hash_rihs01(f"rcoa_planner/msg/{name}")[7:23] for name in HASHES
    } == HASHES


def test_other_stacks_messages_have_their_upstream_hashes():
    """Each was worked out from that project's own definitions."""
    types = pytest.importorskip("rcoa_planner.tools.replay.types", reason="needs the replay extra")
    assert {name: types.known_types().hash_rihs01(name)[7:23] for name in UPSTREAM} == UPSTREAM


def test_every_parameter_of_the_release_still_loads():
    assert Config.load(RELEASE / "every_parameter.yaml").vehicle.mass == 1636.364


def test_a_scenario_and_parameter_file_of_the_release(capsys):
    assert Config.load(RELEASE / "parameters.yaml").speed.cruise == 8
    assert rcoa(capsys, "sim", RELEASE / "scenario.yaml")[1][0]["outcome"] == "ok"


def test_a_file_of_boxes_of_the_release():
    field = load_field(RELEASE / "boxes.yaml")
    assert [(box.side, box.x_max) for box in field.boxes] == [(1, 18), (-1, 34), (1, math.inf)]


def test_a_bag_of_the_release(capsys):
    pytest.importorskip("rosbags", reason="needs the replay extra")
    status, (result,), _ = rcoa(capsys, "replay", RELEASE / "bag")
    assert (status, sum(result["modes"].values()), result["warnings"]) == (0, 10, [])
    upgrade = "--set", "avoidance.hidden_speed=0"
    assert rcoa(capsys, "replay", RELEASE / "bag", *upgrade)[1][0]["modes"] == {"AVOIDING": 10}


@pytest.mark.parametrize(
    ("missing", "line", "says"),
    [
        ("rosbags", "replay bag", "pip install 'rosbags"),
        ("shapely", "sim road.xml", "pip install '.[commonroad]'"),
        ("rclpy", "demo", "needs ROS 2"),
    ],
)
def test_a_command_names_what_to_install(missing, line, says):
    code = (
        f"import sys; sys.modules['{missing}'] = None\n"
        f"from rcoa_planner.tools.cli import main; sys.exit(main({line.split()}))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, says in done.stderr) == (2, True), done.stderr
