import dataclasses
import json
import math

import pytest

from rcoa_planner import Config
from rcoa_planner.config import PARAMETERS
from rcoa_planner.vehicle.car import Car


def test_sedan_is_the_default():
    sedan = Config.load("sedan")
    assert sedan.replace({"vehicle.height": 0, "vehicle.max_step": 0}) == Config()
    derived = Car(Config())
    assert (derived.height, derived.max_step) == pytest.approx(
        (sedan.vehicle.height, sedan.vehicle.max_step)
    )
    assert Config().period == pytest.approx(0.1)


def test_is_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Config().speed.cruise = 1


@pytest.mark.parametrize(
    ("name", "value", "says"),
    [
        ("speed.cruse", 3, "did you mean 'speed.cruise'"),
        ("mass", 3, "did you mean 'vehicle.mass'"),
        ("vehicle.mass", -1, "vehicle.mass must be between"),
        ("vehicle.mass", math.nan, "vehicle.mass must be a finite number"),
        ("vehicle.mass", True, "vehicle.mass must be a finite number"),
        ("vehicle.drive", "fron", "did you mean 'front'"),
        ("horizon.steps", 20.5, "whole number"),
        ("vehicle.length", 1.0, "must cover"),
        ("horizon.duration", 10, "horizon.duration / horizon.steps"),
        ("horizon.duration", 0.2, "horizon.duration .0.2. must be at least 0.44 s"),
        ("actuator.drive_lag", 2.5, "horizon.duration .2. must be at least 2.5 s"),
        ("inputs.require_obstacles", "maybe", "true or false"),
    ],
)
def test_refuses_by_name(name, value, says):
    with pytest.raises(ValueError, match=says):
        Config.load("sedan", {name: value})


@pytest.mark.parametrize("node", ["/**", "rcoa_planner", "/car1/controller_server"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_reads_files_as_people_save_them(tmp_path, node, encoding):
    text = (
        f"# café\r\n{node}:\r\n  ros__parameters:\r\n    use_sim_time: true\r\n    speed.cruise:"
        " 12\r\n    vehicle:\r\n      mass: 1e3\r\n"
    )
    (tmp_path / "car.yaml").write_bytes(text.encode(encoding))
    assert Config.load(tmp_path / "car.yaml") == Config().replace(
        {"speed.cruise": 12.0, "vehicle.mass": 1000.0}
    )


def test_a_comment_in_another_code_page(tmp_path):
    (tmp_path / "car.yaml").write_bytes("# 車両の設定、速度\nspeed.cruise: 3\n".encode("cp932"))
    assert Config.load(tmp_path / "car.yaml").speed.cruise == 3


def test_finds_its_section_in_the_file_of_a_whole_stack(tmp_path):
    (tmp_path / "all.yaml").write_text(
        "amcl: {ros__parameters: {alpha1: 0.2}}\ncontroller_server: {ros__parameters: {speed:"
        " {cruise: 2}}}"
    )
    assert Config.load(tmp_path / "all.yaml").changed() == {"speed.cruise": 2.0}


def test_refuses_a_repeated_key(tmp_path):
    (tmp_path / "car.yaml").write_text("speed.cruise: 1\nspeed.cruise: 2\n")
    with pytest.raises(ValueError, match=r"line 2.*given twice"):
        Config.load(tmp_path / "car.yaml")


def test_every_default_is_allowed_and_described():
    for name, parameter in PARAMETERS.items():
        assert parameter.read(name, parameter.default) == parameter.default
        assert parameter.description.endswith(".")


ROBOT = {"mass": 68, "cg_to_front_axle": 0.35, "cg_to_rear_axle": 0.3, "base_link_to_cg": 0.3}


@pytest.mark.parametrize("preset", ["sedan", "cart", "rover", "f1tenth"])
def test_inertia_and_stiffness_follow_from_mass_and_axles(tmp_path, preset):
    given = {"vehicle": ROBOT | {"length": 1.0, "rear_overhang": 0.2}}
    (tmp_path / "robot.yaml").write_text(json.dumps(given))
    config = Config.load([preset, tmp_path / "robot.yaml"])
    assert config == Config.load(preset, given) == Config.load(preset).replace(given)
    assert config.vehicle.yaw_inertia == pytest.approx(68 * 0.35 * 0.3, rel=0.01)
    assert 4 < config.vehicle.cornering_stiffness_front / (68 * 9.81 * 0.3 / 0.65) < 12


def test_what_is_given_is_kept_and_a_load_only_scales_it():
    own = Config.load("cart", {"vehicle.mass": 600, "vehicle.yaw_inertia": 925.02})
    assert own.vehicle.yaw_inertia == 925.02 and Config().replace(own.changed()) == own
    assert own.replace({"vehicle.mass": 1200}).vehicle.yaw_inertia == 1850
