"""Large clouds over DDS. Run as a program, this file is the lidar's driver."""

import array
import contextlib
import itertools
import os
import sys
import time
from pathlib import Path

import pytest
import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.config.parameter_file import PRESETS
from rcoa_planner.ros import dds
from rcoa_planner.ros.messages import publish
from rcoa_planner.ros.subscriptions import Subscriptions
from rcoa_planner.sim.cloud import spinning_cloud
from rcoa_planner.sim.judge import corners

TIMEOUT = 2.0  # s; long, as the machine may be busy
PROFILES = ["FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"]


def qos(reliability):
    return QoSProfile(depth=5, reliability=ReliabilityPolicy[reliability])


def readers(rig, topic):
    found = rig.node.get_subscriptions_info_by_topic(topic)
    return [reader.qos_profile.reliability.name for reader in found]


def drive(reliability, wall):
    """Publish an open road, and a wall once the file `wall` exists."""
    clouds = []
    for boxes in ([], [(corners(9, 0.0, 1, 30), 0, 2)]):
        cloud = vars(spinning_cloud(boxes, 1.9, 128, 2048))
        data = array.array("B", cloud["data"].tobytes())
        assert len(data) > 4e6
        clouds.append(cloud | {"fields": list(map(vars, cloud["fields"])), "data": data})
    rclpy.init()
    publisher = rclpy.create_node("driver").create_publisher(PointCloud2, "lidar", qos(reliability))
    while True:
        header = outgoing.header(time.time(), "lidar")
        publish(publisher, clouds[Path(wall).exists()] | {"header": header})
        time.sleep(0.2)


@pytest.mark.parametrize("reliability", ["RELIABLE", "BEST_EFFORT"])
def test_the_node_drives_on_large_clouds(rig, tmp_path, reliability):
    parameters = {
        "autostart": True,
        "inputs.require_response": False,
        "inputs.clouds": "points",
        "inputs.mounts": "lidar 1 0 1.9 0",
        "inputs.obstacles_timeout": TIMEOUT,
    }
    rig.start("planner_node", parameters, "-r", "points:=lidar")
    rig.odometry(vx=0)
    rig.path()
    rig.expect("'points'")
    profile = [f"{name}={PRESETS / 'large_clouds.xml'}" for name in PROFILES]
    wall = tmp_path / "wall"
    rig.spawn(
        *(["env", *profile] if reliability == "BEST_EFFORT" else []),
        *(sys.executable, __file__, reliability, str(wall)),
    )

    def fresh_for():
        fresh = itertools.takewhile(lambda s: "'points'" not in s.reason, reversed(rig.statuses))
        times = [seconds(status.header.stamp) for status in fresh]
        return times[0] - times[-1] if times else 0

    rig.wait(lambda: fresh_for() > 4 * TIMEOUT)
    rig.expect("Following")
    rig.wait(lambda: rig.commands[-1].speed > 0)
    assert readers(rig, "lidar") == [reliability]
    wall.touch()
    rig.expect("the way is blocked")


@pytest.mark.parametrize("way", ["sensor", "laser", "pulse"])
def test_each_scan_is_heard_once_as_the_driver_changes(rig, way):
    heard = []
    with contextlib.closing(Subscriptions(rig.node)) as inputs:
        getattr(inputs, way)(LaserScan, "scan", heard.append)
        for reliability in ("RELIABLE", "BEST_EFFORT", "RELIABLE"):
            publisher = rig.node.create_publisher(LaserScan, "scan", qos(reliability))
            rig.wait(lambda wanted=reliability: readers(rig, "scan") == [wanted])
            rig.wait(publisher.get_subscription_count)
            heard.clear()
            for count in range(3):
                publisher.publish(LaserScan())
                rig.wait(lambda before=count: len(heard) > before)
                rig.spin(0.1)
            assert len(heard) == 3
            rig.node.destroy_publisher(publisher)
    assert not list(rig.node.timers)[1:]  # the first is the rig's


@pytest.mark.parametrize(
    "own", [*PROFILES, "FASTDDS_BUILTIN_TRANSPORTS", "DEFAULT_FASTDDS_PROFILES.xml", "no room"]
)
def test_the_profile_gives_way(tmp_path, monkeypatch, own):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(dds, "_SHARED", tmp_path)
    for name in [name for name in os.environ if name.startswith("FAST")]:
        monkeypatch.delenv(name)
    for distribution, name in zip(("kilted", "jazzy"), PROFILES, strict=True):
        monkeypatch.setenv("ROS_DISTRO", distribution)
        assert Path(dds.profile_environment()[name]).is_file()
    if own == "no room":
        monkeypatch.setattr(dds, "_ROOM", 1 << 60)
    elif own.endswith(".xml"):
        Path(own).touch()
    else:
        monkeypatch.setenv(own, "mine")
    assert dds.profile_environment() == {}


if __name__ == "__main__":
    drive(*sys.argv[1:])
