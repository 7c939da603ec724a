import runpy
import shutil

import pytest
from helpers import ROOT
from nav_msgs.msg import Odometry

from rcoa_planner.ros import dds

pytest.importorskip(
    "launch_ros", reason="launch_ros is not installed; it comes with a ROS 2 install"
)


def test_launch_drives_and_ends_cleanly(rig):
    odometry = rig.listen(Odometry, "car/odom")
    file = str(ROOT / "launch" / "nmpc.launch.py")
    start = (
        ["ros2", "launch", file] if shutil.which("ros2") else pytest.skip("ros2 is not on the PATH")
    )
    rig.process = rig.spawn(*start, "sim:=true", "namespace:=car")
    rig.wait(lambda: odometry and odometry[-1].pose.pose.position.x > 40)
    assert odometry[-1].pose.pose.position.y > 1
    assert rig.lifecycle_state("car/rcoa_planner") == "active"
    assert rig.end(rig.process) == 0
    assert rig.log(rig.process).count("finished cleanly") == 2


def nodes(file, **arguments):
    context = pytest.importorskip("launch").LaunchContext()
    module = runpy.run_path(str(ROOT / "launch" / f"{file}.launch.py"))
    context.launch_configurations.update(
        {name: default for name, (default, _) in module["ARGUMENTS"].items()} | arguments
    )
    return module["nodes"](context)


@pytest.mark.parametrize("file", ["nmpc", "nav2", "autoware"])
def test_every_node_gets_the_profile(file, monkeypatch):
    monkeypatch.setattr(dds, "profile_environment", lambda: {"PROFILE": "ours"})
    for node in nodes(file, sim="true", rviz="true"):
        (((name,), (value,)),) = node.additional_env
        assert (name.text, value.text) == ("PROFILE", "ours")


@pytest.mark.parametrize("file", ["nmpc", "nav2", "autoware", "gazebo"])
def test_the_users_remapping_comes_first(file):
    started = nodes(file, remap="odom:=/car/odom")
    (node,) = (n for n in started if getattr(n, "node_executable", "") == "planner_node")
    assert [part[0].text for part in next(iter(node._Node__remappings))] == ["odom", "/car/odom"]


def test_nav2_launch_file_names_its_nodes():
    assert [node.node_package for node in nodes("nav2")] == [
        "rcoa_planner",
        "nav2_costmap_2d",
        "rcoa_planner",
    ]


def test_a_relative_rule_reaches_the_costmap_in_its_own_namespace():
    costmap = nodes("nav2", namespace="r1", remap="scan:=front/scan")[1]
    rules = [[part[0].text for part in rule] for rule in costmap._Node__remappings]
    assert ["/r1/scan", "/r1/front/scan"] in rules


def test_with_nav2_file_a_remapped_cmd_vel_is_the_stacks_last_output():
    index = pytest.importorskip("ament_index_python")
    if "nav2_bringup" not in index.get_packages_with_prefixes():
        pytest.skip("Nav2 is not installed")
    stock = f"{index.get_package_share_directory('nav2_bringup')}/params/nav2_params.yaml"
    told, *started = nodes("nav2", nav2_file=stock, remap="cmd_vel:=wheels")
    assert "max_velocity was" in told.msg[0].text
    sent = {
        node.node_executable: next(
            new[0].text for old, new in node._Node__remappings if old[0].text == "cmd_vel"
        )
        for node in started
    }
    assert sent["planner_node"] == sent["velocity_smoother"] == "cmd_vel_nav"
    assert sent["collision_monitor"] == "wheels"
