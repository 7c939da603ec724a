"""`rcoa fit` on bags of a simulated vehicle that is driven by a joystick."""

import math
from collections import deque

import numpy as np
import pytest
from helpers import rcoa
from rosbags.rosbag2 import Writer

from rcoa_planner import Command, Config, VehicleState
from rcoa_planner.bridge import outgoing
from rcoa_planner.sim.actuators import Actuated
from rcoa_planner.sim.flaws import Flaws
from rcoa_planner.sim.plants import PlantSettings, SlipPlant, Truth
from rcoa_planner.tools.replay.types import known_types, message

CART = {
    "mass": 450, "yaw_inertia": 300, "cg_to_front_axle": 0.9, "cg_to_rear_axle": 0.75,
    "base_link_to_cg": 0.75, "length": 2.4, "width": 1.2, "rear_overhang": 0.35,
    "cornering_stiffness_front": 2.5e4, "cornering_stiffness_rear": 3e4, "max_steering_angle": 0.6,
    "max_steering_rate": 0.8, "max_acceleration": 1.5, "max_deceleration": 3.0, "drive": "rear",
}  # fmt: skip
TOPICS = {
    "ackermann": ("/drive", "ackermann_msgs/msg/AckermannDriveStamped"),
    "twist": ("/cmd_vel", "geometry_msgs/msg/Twist"),
    "autoware": ("/control/command/control_cmd", "autoware_control_msgs/msg/Control"),
    "ours": ("/vehicle_command", "rcoa_planner/msg/VehicleCommand"),
}


def fields(kind, command, time, wheelbase):
    header, steering = outgoing.header(time, ""), command.steering_angle
    if kind == "ackermann":
        return {"drive": {"steering_angle": steering, "speed": command.speed}}  # with no stamp
    if kind == "twist":
        turning = command.speed * math.tan(steering) / wheelbase
        return {"linear": {"x": command.speed}, "angular": {"z": turning}}
    if kind == "autoware":
        along = {"velocity": command.speed, "acceleration": command.acceleration}
        lateral = {"steering_tire_angle": steering}
        return {"stamp": header["stamp"], "lateral": lateral, "longitudinal": along}
    return {"header": header, **vars(command)}


def vehicle(name, seed):
    """The configuration that a user has, and the vehicle's true one."""
    random = np.random.default_rng(seed)
    given = Config.load("f1tenth") if name == "f1tenth" else Config.load("sedan", {"vehicle": CART})
    slow = 1.0 if name == "cart" else 0.5
    true = {
        "delay": slow * random.uniform(0.05, 0.35),
        "steering_lag": slow * random.uniform(0.08, 0.35),
        "drive_lag": slow * random.uniform(0.2, 0.9),
        "steering_offset": random.uniform(-0.05, 0.05),
        "steering_gain": random.uniform(0.8, 1.15),
    }
    return given, given.replace({"actuator": true})


def record(folder, true, kind, seed, seconds=60, lock=0.6, skew=0.0, spoil=None, commands=True):
    """A drive with a stick that is moved about once a second, and odometry with noise."""
    random, car = np.random.default_rng(seed), true.vehicle
    wheelbase, size = car.cg_to_front_axle + car.cg_to_rear_axle, math.sqrt(car.length / 4)
    takes_speed = kind in ("ackermann", "twist")
    plant = SlipPlant(true, PlantSettings(), Truth(0, 0, 0, 0, 0, 0, 0))
    driven = Actuated(plant, true, Flaws(takes_speed, drag=0.1))
    stick, wanted, rows = np.zeros(2), np.zeros(2), deque()
    for tick in range(round(seconds / 0.025)):
        time, truth = 100 + 0.025 * tick, plant.truth()
        noise = random.normal(0, [0.01, 0.01, 0.003, 0.05 * size, 0.02, 0.02])
        state = VehicleState(time, *(np.array(truth[:-1]) + noise))
        odometry = outgoing.odometry(spoil(state) if spoil else state, time, "odom")
        rows.append(("/odom", "nav_msgs/msg/Odometry", time + 0.004, odometry))
        if tick % 2 == 0:
            drawn = [
                lock * car.max_steering_angle * random.uniform(-1, 1),
                random.uniform(1.5, 5) * size,
            ]
            wanted = np.where(random.random(2) < (0.05, 0.025), drawn, wanted)
            stick += 0.5 * (wanted - stick)
            faster = float(np.clip(stick[1] - truth.vx, -1.2, 1.2))
            ratio = (
                car.mass * faster / (car.cornering_stiffness_front + car.cornering_stiffness_rear)
            )
            command = Command(stick[0], 0, ratio, ratio, faster, stick[1])
            driven.send(command)
            if commands:
                rows.append((*TOPICS[kind], time + 0.001, fields(kind, command, time, wheelbase)))
        driven.advance(0.025)
    with Writer(folder, version=8) as writer:
        made = {}
        for topic, name, time, values in rows:
            if topic not in made:
                made[topic] = writer.add_connection(topic, name, typestore=known_types())
            data = known_types().serialize_cdr(message(name, values), name)
            writer.write(made[topic], round(1e9 * (time + skew)), data)
    return folder


def fitted(capsys, tmp_path, given, bag, *more):
    values = "".join(f"{name}: {value}\n" for name, value in given.changed().items())
    (tmp_path / "given.yaml").write_text(values)
    out = tmp_path / "fitted.yaml"
    status, results, errors = rcoa(
        capsys, "fit", bag, "--config", tmp_path / "given.yaml", "--out", out, *more
    )
    assert status == 0, errors
    return Config.load(out), results[0], errors


def assert_found(found, true):
    for name in ("delay", "steering_lag", "drive_lag"):
        expected = getattr(true.actuator, name)
        assert getattr(found.actuator, name) == pytest.approx(expected, rel=0.2, abs=0.04), name
    assert found.actuator.steering_offset == pytest.approx(true.actuator.steering_offset, abs=0.005)
    assert found.actuator.steering_gain == pytest.approx(true.actuator.steering_gain, abs=0.05)


@pytest.mark.parametrize(
    ("seed", "name", "kind"),
    [
        (1, "cart", "twist"),
        (2, "cart", "autoware"),
        (3, "f1tenth", "ackermann"),
        (4, "f1tenth", "ours"),
    ],
)
def test_finds_delay_lags_offset_and_gain(capsys, tmp_path, seed, name, kind):
    given, true = vehicle(name, seed)
    found, result, _ = fitted(capsys, tmp_path, given, record(tmp_path / "bag", true, kind, seed))
    assert_found(found, true)
    assert (
        abs(result["delay"]["value"] - true.actuator.delay)
        < 0.02 + 4 * result["delay"]["uncertainty"]
    )
    assert found.horizon == given.horizon and found.vehicle.mass == given.vehicle.mass


def test_copes_with_another_clock_and_no_twist_and_draws_the_result(capsys, tmp_path):
    def no_twist(state):
        return VehicleState(state.time, state.x, state.y, state.yaw)

    given, true = vehicle("cart", 5)
    bag = record(tmp_path / "a<b>", true, "ackermann", 5, skew=1.8e9, spoil=no_twist)
    found, _, errors = fitted(capsys, tmp_path, given, bag, "--report", tmp_path / "fit.html")
    assert_found(found, true)
    page = (tmp_path / "fit.html").read_text()
    assert "does not fit its poses" in errors and "<svg" in page and "a&lt;b&gt;" in page


def test_finds_understeer_where_the_speed_varies(capsys, tmp_path):
    given, true = vehicle("f1tenth", 6)
    true = true.replace({"vehicle.cornering_stiffness_front": 60, "vehicle.length": 1.5})
    bag = record(tmp_path / "bag", true, "ackermann", 6, lock=0.2)
    found, _, _ = fitted(capsys, tmp_path, given, bag)
    assert found.vehicle.cornering_stiffness_front == pytest.approx(60, rel=0.2)


def test_leaves_alone_what_a_straight_drive_cannot_tell(capsys, tmp_path):
    given, true = vehicle("cart", 7)
    bag = record(tmp_path / "bag", true, "ackermann", 7, seconds=40, lock=0)
    found, result, _ = fitted(capsys, tmp_path, given, bag)
    for name in ("steering_lag", "steering_gain"):
        assert getattr(found.actuator, name) == getattr(given.actuator, name)
        assert not result[name]["measured"] and result[name]["advice"]
    assert found.vehicle == given.vehicle
    assert found.actuator.steering_offset == pytest.approx(true.actuator.steering_offset, abs=0.005)


def mirrored(state):
    return VehicleState(state.time, state.x, -state.y, -state.yaw, state.vx, 0, -state.yaw_rate)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"commands": False}, "has no commands"),
        ({"spoil": lambda state: VehicleState(state.time, 0, 0, 0)}, "hardly moves"),
        ({"spoil": mirrored}, "positive to the left"),
    ],
)
def test_refuses_a_bag_that_cannot_be_fitted(capsys, tmp_path, how, words):
    bag = record(tmp_path / "bag", vehicle("f1tenth", 8)[1], "ackermann", 8, seconds=15, **how)
    out = tmp_path / "out.yaml"
    status, _, errors = rcoa(capsys, "fit", bag, "--config", "f1tenth", "--out", out)
    assert status == 2 and words in errors and not out.exists()


def test_never_overwrites_a_file_of_the_users(capsys, tmp_path):
    mine = tmp_path / "mine.yaml"
    mine.write_text("vehicle.mass: 900  # weighed\n")
    status, _, errors = rcoa(capsys, "fit", tmp_path, "--config", mine, "--out", mine)
    assert status == 2 and "not overwritten" in errors and "weighed" in mine.read_text()


def test_measures_the_planners_own_drive(capsys, tmp_path):
    true = ["--set", "actuator.delay=0.2", "--set", "actuator.drive_lag=0.3"]
    assert rcoa(capsys, "sim", "traffic", *true, "--out", tmp_path / "bag")[0] == 0
    found, _, _ = fitted(
        capsys, tmp_path, Config.load("sedan", {"speed.cruise": 9}), tmp_path / "bag"
    )
    assert found.actuator.delay + found.actuator.steering_lag == pytest.approx(0.25, abs=0.06)
    assert found.actuator.drive_lag == pytest.approx(0.3, abs=0.06)


def test_public_bags_are_refused_clearly(capsys, data):
    for bag in sorted((data / "bags").iterdir()):
        status, _, errors = rcoa(capsys, "fit", bag)
        assert status == 2 and "has no commands" in errors
