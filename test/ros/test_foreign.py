"""Other stacks' messages, over DDS.

The obstacle is a 12 m lorry that will cross the road 25 m ahead just as the car gets there. It is
given in a frame that is turned and shifted, so a wrong frame for its pose or its twist lets it miss.
"""

import cmath
import math

import pytest
from helpers import straight
from lifecycle_msgs.msg import Transition
from stack import transform
from tf2_msgs.msg import TFMessage

from rcoa_planner import Config, Mode, ReferencePath
from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.foreign import OBSTACLES, STEERING
from rcoa_planner.ros.messages import filled, interface
from rcoa_planner.ros.subscriptions import LATCHED

SHIFT, TURN = 5 + 3j, 2.2  # the sensor's frame, in odom
SIZE = {"x": 12.0, "y": 2.5}
HEADING = math.pi / 2 - TURN


def pose(y):
    at = (complex(25, y) - SHIFT) * cmath.rect(1, -TURN)
    return outgoing.pose(at.real, at.imag, HEADING)


def autoware(kinematics):
    return {"objects": [{"shape": {"dimensions": SIZE}, "kinematics": kinematics}]}


def lorry(kind, y, speed):
    own = {"twist": {"linear": {"x": speed}}}
    turned = {"linear": outgoing.point(speed * math.cos(HEADING), speed * math.sin(HEADING))}
    paths = [
        {
            "path": [pose(y + way * speed * t) for t in range(8)],
            "time_step": {"sec": 1},
            "confidence": confidence,
        }
        for way, confidence in ((-1, 0.1), (1, 0.9))
    ]
    return {
        "tracks": {"tracks": [{"id": "a", "pose": pose(y), "size": SIZE, "twist": turned}]},
        "autoware_tracked": autoware(
            {"pose_with_covariance": {"pose": pose(y)}, "twist_with_covariance": own}
        ),
        "autoware_predicted": autoware(
            {"initial_pose_with_covariance": {"pose": pose(y)}, "predicted_paths": paths}
        ),
        "derived_objects": {
            "objects": [
                {
                    "pose": pose(y),
                    "twist": turned,
                    "shape": {"type": 1, "dimensions": [12.0, 2.5, 3.0]},
                }
            ]
        },
        "detections": {"detections": [{"bbox": {"center": pose(y), "size": SIZE}}]},
    }[kind]


@pytest.mark.parametrize("kind", OBSTACLES)
def test_a_crossing_lorry_is_yielded_to_and_a_leaving_one_is_not(rig, kind):
    rig.planner({"inputs.obstacles_type": kind})
    rig.send(
        TFMessage,
        "/tf_static",
        {"transforms": [transform(0, "odom", "sensor", SHIFT, TURN)]},
        LATCHED,
    )
    rig.odometry()
    rig.path(straight(200, 1.8, 1.8))
    for speed, mode in ((-8.0, Mode.TRACKING), (8.0, Mode.YIELDING), (-8.0, Mode.TRACKING)):

        def fields(now, speed=speed):
            return {"header": outgoing.header(now, "sensor")} | lorry(
                kind, -22 + speed * (now % 1 - 0.5), speed
            )

        rig.feed(interface(OBSTACLES[kind].type), "obstacles", fields)
        rig.statuses.clear()
        rig.wait(lambda mode=mode: [status.mode for status in rig.statuses[-4:]] == [mode] * 4)


@pytest.mark.parametrize("kind", OBSTACLES)
def test_pose_size_and_velocity_are_read_exactly(kind):
    (seen,) = OBSTACLES[kind].read(
        filled(interface(OBSTACLES[kind].type)(), lorry(kind, -20, 8.0)), 5.0
    )
    at = pose(-20)["position"]
    assert (seen.x, seen.y, seen.yaw, seen.length, seen.width) == pytest.approx(
        (at["x"], at["y"], HEADING, 12, 2.5)
    )
    if kind == "autoware_predicted":
        assert seen.prediction[2] == pytest.approx([7, *pose(-4)["position"].values(), HEADING])
    elif kind != "detections":
        assert complex(seen.vx, seen.vy) == pytest.approx(cmath.rect(8, HEADING))


def test_autoware_polygon_and_cylinder():
    footprint = {"points": [outgoing.point(x, y) for x, y in ((0, -1), (4, -1), (4, 2))]}
    shapes = [{"type": 2, "footprint": footprint}, {"type": 1, "dimensions": {"x": 0.8}}]
    objects = [
        {
            "shape": s,
            "kinematics": {"pose_with_covariance": {"pose": outgoing.pose(10, 0, math.pi / 2)}},
        }
        for s in shapes
    ]
    kind = OBSTACLES["autoware_tracked"]
    polygon, cylinder = kind.read(filled(interface(kind.type)(), {"objects": objects}), 0.0)
    assert (polygon.x, polygon.y, polygon.length, polygon.width) == pytest.approx((9.5, 2, 4, 3))
    assert (cylinder.length, cylinder.width) == (0.8, 0.8)


def test_what_autoware_can_drive_under_is_no_obstacle():
    def labelled(bridge):
        labels = [{"label": 11, "probability": bridge}, {"label": 2, "probability": 1 - bridge}]
        return {"shape": {"dimensions": SIZE}, "classification": labels}

    for kind in (OBSTACLES["autoware_tracked"], OBSTACLES["autoware_predicted"]):
        found = [
            kind.read(filled(interface(kind.type)(), {"objects": [labelled(p)]}), 0.0)
            for p in (0.9, 0.4)
        ]
        assert [*map(len, found)] == [0, 1]


def test_a_prism_has_its_outline_in_its_shape():
    polygon = {"points": [outgoing.point(x, y) for x, y in ((0, -1), (4, -1), (4, 2))]}
    item = {
        "pose": outgoing.pose(10, 0, math.pi / 2),
        "shape": {"type": 5, "dimensions": [2.0], "polygon": polygon},
    }
    kind = OBSTACLES["derived_objects"]
    (seen,) = kind.read(filled(interface(kind.type)(), {"objects": [item]}), 0.0)
    assert (seen.x, seen.y, seen.length, seen.width) == pytest.approx((9.5, 2, 4, 3))


@pytest.mark.parametrize("kind", ["ackermann", "autoware", "carla", "twist", "twist_stamped"])
def test_command_while_reversing_toward_a_path_on_the_right(rig, kind):
    ((topic, name, _),) = outgoing.other_commands(Config().replace({"outputs.command_type": kind}))
    sent = rig.listen(interface(name), topic)
    rig.planner({"outputs.command_type": kind})
    rig.odometry(vx=-1.0)
    rig.obstacles()
    rig.path(ReferencePath([(5, -1), (-50, -1)], yaw=0.0))
    rig.expect("Following")
    sent.clear()
    rig.wait(lambda: len(sent) > 5)
    if kind == "ackermann":
        drive = sent[-1].drive
        assert drive.speed < -1 and drive.steering_angle < 0 < drive.acceleration
    elif kind == "carla":
        assert sent[-1].speed < -1 and sent[-1].steering_angle < 0 < sent[-1].acceleration
    elif kind.startswith("twist"):
        twist = getattr(sent[-1], "twist", sent[-1])
        assert (topic, twist.linear.x < -1, twist.angular.z > 0) == ("cmd_vel", True, True)
    else:
        lateral, longitudinal = sent[-1].lateral, sent[-1].longitudinal
        assert (
            longitudinal.velocity < -1
            and longitudinal.acceleration > 0
            and lateral.steering_tire_angle < 0
        )
        assert longitudinal.is_defined_acceleration and sent[-1].stamp.sec


@pytest.mark.parametrize("kind", STEERING)
def test_measured_steering_is_used(rig, kind):
    fields = {
        "autoware": {"steering_tire_angle": 0.3},
        "ackermann": {"drive": {"steering_angle": 0.3}},
        "float64": {"data": 0.3},
    }
    rig.cruising({"inputs.steering_type": kind, "actuator.steering_lag": 0.3})
    rig.feed(interface(STEERING[kind].type), "steering", lambda _: fields[kind])
    rig.wait(lambda: rig.commands[-1].steering_angle < -0.05)


def test_a_missing_package_fails_configure_by_name(rig, monkeypatch, tmp_path):
    (tmp_path / "vision_msgs.py").write_text("")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    rig.planner({"inputs.obstacles_type": "detections"}, autostart=False)
    assert not rig.transition(Transition.TRANSITION_CONFIGURE)
    assert "needs the package vision_msgs" in rig.log(rig.process)
    assert rig.set_parameter("inputs.obstacles_type", "tracks").successful
    assert rig.transition(Transition.TRANSITION_CONFIGURE)
