import numpy as np
import pytest
from helpers import box, drive, planner, rcoa, straight

from rcoa_planner import ReferencePath
from rcoa_planner.sim.flaws import Flaws
from rcoa_planner.sim.judge import corners, polygon_distance
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import Actor, load_scenario


@pytest.mark.parametrize(
    ("centre", "yaw", "size", "gap"),
    [
        (5, 0, (2, 2), 2),
        (5 + 5j, 0, (2, 2), 13**0.5),
        (0, np.pi / 2, (9, 0.1), 0),
        (0, 0, (0.1, 0.1), 0),
        (3, 0, (2, 2), 0),
    ],
)
def test_distance_between_shapes(centre, yaw, size, gap):
    one = corners(np.zeros(1), np.zeros(1), 4, 2)
    other = corners(np.array([centre]), np.array([yaw]), *size)
    assert polygon_distance(one, other)[0] == pytest.approx(gap, abs=1e-6)


def test_a_blind_car_crashes():
    assert simulate(load_scenario("slalom"), planner(), blind=True).outcome == "contact"


def test_contact_between_control_steps_is_seen():
    flash = Actor(box(5, length=0.2, width=0.2), appears=0.43, leaves=0.46)
    assert drive(obstacles=[flash], finish=20).outcome == "contact"


def test_leaving_the_road_and_running_out_of_time_are_seen():
    assert drive(straight(left=1.5), start=(0, 0, 0.15, 25), finish=60).outcome == "off_road"
    assert drive(duration=2).outcome == "timeout"


def test_sim_prints_a_line_each_and_exits_by_the_worst(capsys, tmp_path):
    (tmp_path / "short.yaml").write_text(
        "version: 1\npath: {points: [[0, 0], [90, 0]]}\nduration: 1"
    )
    status, results, _ = rcoa(
        capsys, "sim", "slalom", tmp_path / "short.yaml", "--set", "speed.cruise=11"
    )
    assert status == 1
    assert [(r["scenario"], r["outcome"]) for r in results] == [
        ("slalom", "ok"),
        ("short", "timeout"),
    ]
    assert results[0]["min_clearance"] > 0.4


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("path: {}", "version must be 1"),
        ("version: 2", "version must be 1, not 2"),
        ("version: 1\nobstacle: []", "did you mean 'obstacles'"),
        ("version: 1\npath: {points: [[0, 0]]}", "path.points must hold"),
        ("version: 1\npath: {points: [[0, 0], [9, 0]]}\nobstacles: [{x: 1}]", "needs y and length"),
        ("version: 1\npath: [", "line 2"),
    ],
)
def test_bad_scenario_is_named(capsys, tmp_path, text, says):
    (tmp_path / "bad.yaml").write_text(text)
    status, results, error = rcoa(capsys, "sim", tmp_path / "bad.yaml")
    assert (status, results) == (2, [])
    assert says in error


def test_a_lap_that_is_sent_again_stays_closed():
    ring = 30 * np.exp(2j * np.pi * np.arange(60) / 60 - 0.5j * np.pi) + 30j
    path, using = ReferencePath(np.c_[ring.real, ring.imag], closed=True), planner()
    drive(path, using=using, flaws=Flaws(resends=0.02), finish=100, duration=1.5)
    assert using._navigator.progress.route.path is not path
    assert using._navigator.progress.route.path.closed
