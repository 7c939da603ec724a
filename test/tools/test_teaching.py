"""Teach and repeat: `rcoa path BAG --out FILE`."""

import dataclasses
import json
import math

import numpy as np
import pytest
from helpers import drive, planner, rcoa, state, trace

from rcoa_planner import Config, ReferencePath
from rcoa_planner.bridge import outgoing, topics

recorder = pytest.importorskip(
    "rcoa_planner.tools.replay.recorder", reason="needs the replay extra"
)
# s, m/s and 1/m: stand, drive, halt, turn slowly, back up, stand.
SCRIPT = [(2, 0, 0), (4, 1.2, 0), (3, 0, 0), (6, 0.5, 0.3), (0.3, 0, 0), (4, -0.4, 0), (2, 0, 0)]


def record(folder, spoil=lambda given: given, more=lambda bag, time: None):
    place, yaw, time, random = 0j, 0.0, 1.0, np.random.default_rng(1)
    with recorder.recording(folder, Config()) as bag:
        for seconds, speed, curvature in SCRIPT:
            for _ in range(round(seconds * 20)):
                time, yaw = time + 0.05, yaw + speed * curvature * 0.05
                place += speed * 0.05 * np.exp(1j * yaw)
                x, y, vx = random.normal([place.real, place.imag, speed], [0.002, 0.002, 0.01])
                more(bag, time)
                given = spoil(state(time, x, y, yaw, vx))
                bag.write("/odom", time, outgoing.odometry(given, time, "odom"))
    return folder, place


@pytest.mark.parametrize("twist", [True, False])
def test_the_route_is_repeated_with_its_speeds_halts_and_reversing(tmp_path, capsys, twist):
    bag, end = record(tmp_path / "bag", lambda s: dataclasses.replace(s, vx=s.vx * twist))
    status, (result,), _ = rcoa(capsys, "path", bag, "--out", tmp_path / "route.csv")
    assert (status, result["stops"], result["closed"]) == (0, 1, False)
    path = ReferencePath.load(tmp_path / "route.csv")
    run = drive(path, (), (0, 0, 0, 0), planner("rover"), duration=35)
    x, speed, last = trace(run, "x"), trace(run, "vx"), run.cycles[-1].state
    assert run.outcome == "ok" and abs(complex(last.x, last.y) - end) < 0.25
    assert 2.7 < 0.1 * np.count_nonzero((abs(x - 4.8) < 0.1) & (abs(speed) < 0.05)) < 4
    assert (speed.max(), speed.min()) == pytest.approx((1.2, -0.4), abs=0.1)
    assert np.median(speed[(x > 5.5) & (speed > 0)]) == pytest.approx(0.5, abs=0.06)


def test_writes_it_in_the_path_frame(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(topics.RECORDED, "/tf", "tf2_msgs/msg/TFMessage")

    def localise(bag, time):
        moved = {"translation": outgoing.point(10, 20), "rotation": {"w": 1.0}}
        link = {
            "header": outgoing.header(time, "map"),
            "child_frame_id": "odom",
            "transform": moved,
        }
        bag.write("/tf", time, {"transforms": [link]})

    command = "path", record(tmp_path / "bag", more=localise)[0], "--out", tmp_path / "route.csv"
    _, (result,), _ = rcoa(capsys, *command, "--set", "path_frame=map")
    assert result["start"] == pytest.approx([10, 20], abs=0.02)
    status, _, said = rcoa(capsys, *command, "--set", "path_frame=earth")
    assert (status, "no TF" in said) == (2, True)
    assert "'map'" in (tmp_path / "route.csv").read_text()


def test_replaces_no_file_of_the_users_and_says_how_to_read_a_bag(tmp_path, capsys):
    bag, _ = record(tmp_path / "bag")
    (tmp_path / "mine.csv").write_text("x,y")
    assert "not overwritten" in rcoa(capsys, "path", bag, "--out", tmp_path / "mine.csv")[2]
    assert (tmp_path / "mine.csv").read_text() == "x,y"
    assert "add --out" in rcoa(capsys, "path", bag)[2]


def test_a_simulated_drive_keeps_its_stops_in_its_bag(tmp_path, capsys):
    path = {"points": [[0, 0], [4, 0], [8, 0]], "wait": [None, 2, None]}
    (tmp_path / "day.yaml").write_text(json.dumps({"version": 1, "config": "rover", "path": path}))
    assert rcoa(capsys, "sim", tmp_path / "day.yaml", "--out", tmp_path / "bag")[0] == 0
    _, (result,), _ = rcoa(capsys, "replay", tmp_path / "bag", "--expect", tmp_path / "bag")
    assert result["difference"] is None and 20 < result["modes"]["YIELDING"] < math.inf
