"""More than one planner, and more than one computer."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from helpers import state, straight
from nav_msgs.msg import Odometry

from rcoa_planner.bridge import outgoing
from rcoa_planner.msg import Corridor, PlannerStatus
from rcoa_planner.ros.subscriptions import LATCHED


def test_two_planners_in_namespaces(rig):
    statuses = {}
    for name, y in (("left", 1.0), ("right", -1.0)):
        statuses[name] = rig.listen(PlannerStatus, f"{name}/rcoa_planner/status")
        rig.planner({"inputs.require_obstacles": False}, namespace=name)
        rig.feed(
            Odometry, f"{name}/odom", lambda now, y=y: outgoing.odometry(state(y=y), now, "odom")
        )
        rig.send(Corridor, f"{name}/corridor", outgoing.corridor(straight(), 0, "odom"), LATCHED)
    left, right = statuses.values()
    rig.wait(
        lambda: left and right and left[-1].lateral_error > 0.5 > -0.5 > right[-1].lateral_error
    )
    assert rig.end(rig.process) == 0
    left.clear()
    rig.wait(lambda: len(left) > 5 and left[-1].mode == PlannerStatus.TRACKING)
    assert not rig.commands


WATCH = """
import rclpy
from nav_msgs.msg import Odometry
rclpy.init()
node = rclpy.create_node("watch")
node.create_subscription(Odometry, "odom", lambda m: print(m.twist.twist.linear.x, flush=True), 1)
rclpy.spin(node)
"""


def is_running(computer):
    return b"state UP" in subprocess.check_output(["ip", "-n", computer, "link", "show", "wire"])


@pytest.fixture
def computers(rig):
    """Two network namespaces of our own, joined by a link named `wire`."""
    names = [f"rcoa-{os.getpid()}-{side}" for side in "ab"]
    if (
        not shutil.which("ip")
        or subprocess.run(["ip", "netns", "add", names[0]], capture_output=True).returncode
    ):
        pytest.skip("making network namespaces needs iproute2 and root")
    try:
        lines = [
            f"netns add {names[1]}",
            f"-n {names[0]} link add wire type veth peer name wire netns {names[1]}",
        ]
        for host, name in enumerate(names, 1):
            lines += [
                f"-n {name} {line}"
                for line in (
                    f"addr add 10.77.0.{host}/24 dev wire",
                    "link set lo up",
                    "link set wire up",
                )
            ]
        for line in lines:
            subprocess.run(["ip", *line.split()], check=True)
        # The kernel reports the link as running up to a second later, and Fast DDS never uses an
        # interface that was not running when the node started.
        rig.wait(lambda: all(map(is_running, names)))
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


def test_cutting_the_link_stops_the_car_until_it_returns(computers, rig):
    (road := rig.folder / "road.yaml").write_text(
        json.dumps({"version": 1, "path": {"points": [[0, 0], [3000, 0]]}, "duration": 300})
    )

    def on(host, *arguments):
        return rig.spawn(
            "ip",
            "netns",
            "exec",
            computers[host],
            "env",
            f"ROS_STATIC_PEERS=10.77.0.{2 - host}",
            sys.executable,
            *arguments,
        )

    rig.process = on(
        0, "-m", "rcoa_planner.ros.planner_node", "--ros-args", "-p", "autostart:=true"
    )
    car = on(1, "-m", "rcoa_planner.ros.simulator_node", "--ros-args", "-p", f"scenario:={road}")
    watch = on(1, "-c", WATCH)

    def speed():
        lines = rig.log(watch).splitlines()[-2:-1]
        return float(lines[0]) if lines and lines[0][0] in "-0123456789" else 1.0

    rig.wait(lambda: speed() > 6)
    subprocess.run(["ip", "-n", computers[0], "link", "set", "wire", "down"], check=True)
    rig.wait(lambda: speed() < 0.05)
    assert "watchdog" in rig.log(car)
    subprocess.run(["ip", "-n", computers[0], "link", "set", "wire", "up"], check=True)
    rig.wait(lambda: speed() > 6)
