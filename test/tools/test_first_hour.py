"""What a new user is told when something goes wrong."""

import json
import re

import numpy as np
import pytest
from helpers import box, drive, planner, rcoa, state, straight, trace

from rcoa_planner import Config
from rcoa_planner.bridge import outgoing
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import load_scenario
from rcoa_planner.tools.cli import main


@pytest.fixture
def scenario(tmp_path):
    def write(**content):
        (tmp_path / "run.yaml").write_text(json.dumps({"version": 1} | content))
        return tmp_path / "run.yaml"

    return write


def data_of(page):
    return json.loads(re.search(r'application/json">(.*?)</script>', page.read_text())[1])


ROAD = {"points": [[0, 0], [60, 0]]}
WALL = {"id": "wall", "x": 30, "y": 0, "length": 1, "width": 20}


@pytest.mark.parametrize(
    ("more", "says"),
    [
        (
            {"obstacles": [WALL | {"x": 6}], "start": {"speed": 12}},
            r"The car touched 'wall' at 0\.2\d s, at x = 2\.\d\d m and y = ",
        ),
        ({"start": {"speed": 20, "yaw": 0.9}}, r"The car left its corridor at 0\.\d\d s, at x = "),
        (
            {"obstacles": [WALL], "duration": 12},
            r"Time ran out with \d\d% .* said: Waiting for 'wall'",
        ),
    ],
)
def test_a_failed_run_says_what_happened_when_and_where(scenario, capsys, more, says):
    assert main(["sim", str(scenario(path=ROAD, **more))]) == 1
    assert re.search(says, capsys.readouterr().out)


def test_time_limits_follow_the_vehicle(scenario):
    cart, long = Config.load("cart"), {"points": [[0, 0], [900, 0]]}
    assert load_scenario(scenario(path=long)).fitted(cart).duration > 900 / cart.speed.cruise
    timed = load_scenario(scenario(path=long, duration=100))
    assert timed.fitted(Config()).duration == 100
    assert timed.fitted(cart).duration == pytest.approx(250, abs=1)


def test_the_first_heading_ignores_jitter_at_a_standstill(scenario):
    path = {"points": [[2, 1], [2, 1.001], [1.998, 1], [3, 1], [20, 1]]}
    assert load_scenario(scenario(path=path)).start[2] == 0


def test_the_cart_drives_the_slalom(capsys):
    assert rcoa(capsys, "sim", "slalom", "--config", "cart")[0] == 0


def test_a_car_that_cannot_turn_onto_its_path_says_so_and_blames_no_motor(scenario):
    slower = {"vehicle.max_steering_rate": 0.5, "horizon.duration": 2, "horizon.steps": 20}
    path = {"segments": [{"length": 30}], "left": 3.5, "right": 3.5}
    file = scenario(config="cart", parameters=slower, path=path, start={"yaw": 1.4}, duration=15)
    plans = [cycle.plan for cycle in simulate(load_scenario(file)).cycles]
    assert all("askew" in plan.reason and "not answer" not in plan.reason for plan in plans)
    assert max(plan.command.speed for plan in plans) < 0.15


def test_slip_ratios_are_steady_while_the_car_stands():
    run = drive(obstacles=[box(14, width=20)], start=(0, 0, 0, 3), noise=1.0, duration=10)
    assert not np.any([trace(run, f"slip_ratio_{axle}")[-20:] for axle in ("front", "rear")])


def test_a_car_that_creeps_on_at_rest_is_braked_again():
    racer = planner("f1tenth", straight(5))
    plans = [racer.step(state(k / 20, x=5 + 0.001 * k, vx=0.02)) for k in range(60)]
    assert all(plan.command.speed == 0 for plan in plans)
    assert min(plan.command.slip_ratio_rear for plan in plans[20:]) < 0


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("local_costmap: {local_costmap: {ros__parameters: {width: 6}}}", "Nav2's .* costmap_file"),
        ("/**: {ros__parameters: {speed_to_erpm_gain: 4600}}", "a VESC"),
        ("a: {ros__parameters: {b: 1}}\nc: {ros__parameters: {d: 1}}", "none with our parameters"),
    ],
)
def test_another_stacks_file_is_named(tmp_path, text, says):
    (tmp_path / "other.yaml").write_text(text)
    with pytest.raises(ValueError, match=says):
        Config.load(tmp_path / "other.yaml")


def test_the_report_lists_each_reason_and_what_ruled_out_the_others(scenario, capsys, tmp_path):
    walker = {"id": "walker", "x": 16, "y": -4, "vy": 1.2, "length": 0.5, "width": 0.5}
    road, page = ROAD | {"left": 2, "right": 2}, tmp_path / "run.html"
    rcoa(
        capsys, "sim", scenario(path=road, obstacles=[walker, WALL], duration=16), "--report", page
    )
    data = data_of(page)
    reasons = [reason for _, _, reason in data["changes"]]
    assert any("'walker'" in reason for reason in reasons)
    assert reasons[-1].startswith("Waiting for 'wall'. No gap") and not data["good"]
    (_, _, best, _), (name, _, costs, obstacle), *_ = data["choices"][data["frames"][-1]["choice"]]
    assert (name, obstacle) == ("drive on along the path", "wall")
    assert costs["obstacles"] > 10 * sum(best.values())


def test_explaining_changes_no_command():
    traffic = load_scenario("traffic")
    using = planner(**traffic.configure().changed())
    plain, explained = (simulate(traffic, using, explain=explain) for explain in (False, True))
    assert [c.plan.command for c in plain.cycles] == [c.plan.command for c in explained.cycles]
    assert any(cycle.weighed for cycle in explained.cycles)


def test_a_heading_that_differs_from_the_travel_is_warned_of(capsys, tmp_path):
    recorder = pytest.importorskip(
        "rcoa_planner.tools.replay.recorder", reason="needs the replay extra"
    )
    with recorder.recording(tmp_path / "bag", Config()) as bag:
        bag.write("/corridor", 1, outgoing.corridor(straight(), 1, "odom"))
        for time in 1 + np.arange(50) / 10:
            bag.write(
                "/odom",
                time,
                outgoing.odometry(state(x=1.5 * time, yaw=-1.2, vx=1.5), time, "odom"),
            )
    _, (result,), said = rcoa(capsys, "replay", tmp_path / "bag", "--report", tmp_path / "run.html")
    assert "differ by 69 degrees" in result["warnings"][0]
    assert result["warnings"][0] in data_of(tmp_path / "run.html")["warnings"]
    assert " N " not in said
