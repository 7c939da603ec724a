"""Each fault goes into the running node, which must name it, keep commanding, and recover."""

import math

import numpy as np
import pytest
from helpers import box, state
from nav_msgs.msg import Odometry
from rig import Rig

from rcoa_planner import Mode, ReferencePath
from rcoa_planner.bridge import outgoing
from rcoa_planner.msg import Corridor, ObstacleTrackArray


@pytest.fixture(scope="module")
def running():
    with Rig() as rig:
        rig.cruising()
        yield rig


@pytest.fixture
def node(running):
    running.commands.clear()
    running.diagnostics.clear()
    yield running
    running.odometry()
    running.obstacles()
    running.path()
    running.expect("Following")
    fields = (
        "steering_angle",
        "steering_rate",
        "slip_ratio_front",
        "slip_ratio_rear",
        "acceleration",
        "speed",
    )
    assert np.isfinite([[getattr(c, name) for name in fields] for c in running.commands]).all()
    assert "Traceback" not in running.log(running.process)


def stops_for(rig, words):
    status = rig.expect(words)
    assert status.mode == Mode.STOPPING
    rig.diagnosed(words, outgoing.ERROR)
    count = len(rig.commands)
    rig.wait(lambda: len(rig.commands) > count + 2)
    assert rig.commands[-1].acceleration < 0


def spoilt(fields, where, value):
    *parents, last = where.split(".")
    part = fields
    for name in parents:
        part = part[int(name) if name.isdigit() else name]
    part[last] = value
    return fields


@pytest.mark.parametrize(
    ("topic", "words"), [("odom", "odometry is stale"), ("obstacles", "obstacle data is stale")]
)
def test_silence(node, topic, words):
    del node.feeds[topic]
    stops_for(node, words)


@pytest.mark.parametrize(
    ("where", "value", "words"),
    [
        ("pose.pose.position.x", math.nan, "x must be a finite number"),
        ("twist.twist.linear.x", math.inf, "vx must be a finite number"),
        ("pose.pose.orientation", dict.fromkeys("xyzw", 0.0), "unit quaternion"),
        ("header.stamp.sec", 2**31 - 1, "in the future"),
        ("header.frame_id", "moon", "no transform from frame 'moon'"),
    ],
)
def test_bad_odometry(node, where, value, words):
    node.feed(
        Odometry, "odom", lambda now: spoilt(outgoing.odometry(state(), now, "odom"), where, value)
    )
    stops_for(node, words)


@pytest.mark.parametrize(
    ("where", "value", "words"),
    [
        ("tracks.0.size.x", -1.0, "'box': length must be between"),
        ("tracks.0.twist.linear.y", math.nan, "'box': vy must be a finite number"),
        ("tracks.0.pose.orientation", dict.fromkeys("xyzw", 0.0), "unit quaternion"),
        ("tracks.0.predicted_poses", [{}] * 1001, "at most 1000"),
        ("tracks", [{}] * 201, "at most 200"),
        ("header.stamp.sec", 2**31 - 1, "in the future"),
        ("header.frame_id", "moon", "no transform from frame 'moon'"),
    ],
)
def test_bad_tracks(node, where, value, words):
    node.feed(
        ObstacleTrackArray,
        "obstacles",
        lambda now: spoilt(outgoing.tracks([box(90, 20)], now, "odom"), where, value),
    )
    stops_for(node, words)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([], "no path"),
        ([(5, 0)], "2 different positions"),
        ([(5, 0)] * 9, "2 different positions"),
        ([(0, 0), (math.nan, 0)], "must be finite"),
        ([(0, 500), (99, 500)], "too far"),
        ([(99, 0), (-99, 0)], "other way"),
    ],
)
def test_bad_path(node, points, words):
    node.send(
        Corridor,
        "corridor",
        {"header": outgoing.header(0, "odom"), "points": [outgoing.point(*p) for p in points]},
    )
    stops_for(node, words)


def test_late_messages_are_passed_over(node):
    node.feeds["late"] = lambda: node.send(
        Odometry, "/odom", outgoing.odometry(state(y=50), node.clock() - 0.2, "odom")
    )
    node.diagnosed("out of order", outgoing.WARN)
    del node.feeds["late"]
    assert node.statuses[-1].mode == Mode.TRACKING


def test_pose_jump_and_new_path_are_ridden_out(node):
    node.odometry(x=30, y=1.5)
    node.diagnosed("the pose jumped", outgoing.WARN)
    node.path(ReferencePath([(0, 2), (300, 2)]))
    node.wait(
        lambda: node.statuses[-1].lateral_error < 0 and node.statuses[-1].mode == Mode.TRACKING
    )
