"""The preset `racing`: the car's own line, its grip, and what goes wrong only at speed."""

import logging
import math

import numpy as np
import pytest
from helpers import box, drive, planner, rcoa, state, straight, trace
from PIL import Image

from rcoa_planner import Config, Grid, Planner, ReferencePath
from rcoa_planner.perception.grid import MOST_CELLS
from rcoa_planner.perception.local_map import LocalMap
from rcoa_planner.road.route import Route
from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.scenario import Actor, segment_points
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.drive import Drive

RACING = ("f1tenth", "racing")
AT_REST = (0, 0, 0, 0)
BEND = {"length": math.pi, "radius": 2}
BLOCK = segment_points([{"length": 12}, BEND, {"length": 5}, BEND] * 2)["points"][:-1]


def test_its_own_line_and_all_its_grip_each_shorten_the_lap():
    lap = ReferencePath(BLOCK, 1, 1, closed=True)
    runs = [
        drive(lap, start=AT_REST, using=using)
        for using in (
            planner("f1tenth", speed__cruise=12),
            planner(RACING, corridor__own_line=False),
            planner(RACING),
        )
    ]
    assert [run.outcome for run in runs] == ["ok"] * 3
    calm, gripping, racing = (len(run.cycles) for run in runs)
    assert racing < 0.95 * gripping and gripping < 0.8 * calm


@pytest.mark.parametrize("speed", [None, 5.0])
def test_the_line_keeps_clear_of_a_wall_tip_and_ends_on_the_path(speed):
    x = np.arange(0, 30, 0.05)
    left = np.where(abs(x - 15.1) < 0.06, 0.2, 1.0)
    path = ReferencePath(np.column_stack([x, 0 * x]), left, 1.0, speed=speed)
    road = Route(path, Car(Config.load(RACING))).roads[0]
    line = road.position
    assert np.abs(line - (15.1 + 0.2j)).min() > 0.5
    assert abs(road.place(road.start)[0]) < 0.01 and abs(road.place(road.end)[0] - x[-1]) < 0.01


def test_a_raceline_with_room_is_driven_as_it_is():
    path = ReferencePath(BLOCK, 1, 1, speed=4.0, closed=True)
    own, given = (
        Route(path, Car(Config.load(RACING, {"corridor.own_line": on}))).roads[0].position
        for on in (True, False)
    )
    assert np.array_equal(own, given)


@pytest.mark.parametrize("most", [1.0, 3.2])
def test_ordinary_driving_uses_the_accelerations_that_were_asked_for(most):
    using = Planner(Config.load("f1tenth", {"speed.cruise": 5}))
    using.update({"speed.max_acceleration": most, "speed.max_deceleration": most})
    run = drive(straight(40, 1, 1), start=AT_REST, using=using)
    gained = (trace(run, "vx")[10:] - trace(run, "vx")[:-10]) / (10 * using.config.period)
    assert run.outcome == "ok"
    assert gained.max() == pytest.approx(most, rel=0.2)
    assert -gained.min() == pytest.approx(most, rel=0.2)


def test_a_speed_loop_that_is_quicker_down_than_up_has_no_drag():
    learnt, speed, told = Drive(Car(Config.load(RACING, {"actuator.drive_lag": 0.05}))), 1.0, 1.0
    for cycle in range(400):
        acceleration = 3 * math.sin(cycle / 10)
        told += 0.05 * acceleration
        speed += (told - speed) * (1 - math.exp(-0.05 / (0.3 if told > speed else 0.05)))
        learnt.follow(acceleration, told, 0.05)
        learnt.measure(speed, 0.05, True)
        assert not learnt.is_unbraked
        assert cycle < 100 or learnt.disturbance == 0


def test_a_limit_that_cannot_be_met_in_time_is_not_met_by_swerving():
    using = planner(RACING, straight(100, 2, 2, speed=8.0), vehicle__max_acceleration=9.0)
    run = drive(straight(100, 2, 2, speed=8.0), start=(0, 0.1, 0, 5), using=using, duration=0.3)
    using.set_path(straight(100, 2, 2, speed=np.array([1.0, 1.0])))
    now = run.cycles[-1].state
    plan = using.step(state(now.time + 0.05, now.x + 0.05 * now.vx, now.y, now.yaw, now.vx + 0.2))
    assert np.abs(plan.trajectory.y).max() < 0.2


def test_a_map_of_any_extent_is_drawn_in_no_more_cells_than_are_read():
    local = LocalMap(Car(Config.load("f1tenth")))
    for side in np.arange(10, 30, 0.01):
        drawn = local._drawn(np.array([0, side * (1 + 0.7j)]), 1 + 1j, 30.0, False)
        assert drawn.occupied.size <= MOST_CELLS


@pytest.mark.parametrize("seed", range(3))
def test_an_opponent_that_brushes_a_wall_does_not_grow_along_it(seed):
    walls = [Actor(box(25, y, length=60, width=0.1), tracked=False) for y in (-1.4, 0.5)]
    rival = Actor(box(5, -0.2, 0.05, 0.58, 0.31, "rival", vx=4, vy=0.2), tracked=False)
    laser, using = Laser(beams=1080, range=30, noise=0.01), planner(RACING, speed__cruise=4.5)
    run = drive(
        straight(50, 0.45, 0.45), [*walls, rival], (0, 0, 0, 4), using,
        lasers=(laser,), seed=seed, duration=2.6,
    )  # fmt: skip
    lengths = [track.length for cycle in run.cycles for track in cycle.seen.tracks]
    assert len(lengths) > 25 and max(lengths) < 1.3


@pytest.mark.parametrize("walled", [False, True])
def test_a_vehicle_that_faces_a_wall_is_expected_to_take_the_bend(walled):
    path = ReferencePath(segment_points([{"length": 6}, BEND, {"length": 9}])["points"], 1, 1)
    using, cells = planner(RACING, path, corridor__own_line=False), np.zeros((200, 200))
    cells[:, 140] = 100 * walled
    using.see(Grid(time=None, x=-5.0, y=-5.0, resolution=0.1, cells=cells))
    using.step(state(x=3, vx=4), [box(5.8, length=0.5, width=0.3, vx=5)])
    assert len(using._search._scene.forecasts[0].hypotheses) == 2 - walled


def test_it_says_that_it_learns_nothing_from_a_vehicle_that_need_not_answer(caplog):
    with caplog.at_level(logging.WARNING):
        Planner(Config.load("f1tenth"))
        assert not caplog.text
        Planner(Config.load("f1tenth", {"inputs.require_response": False}))
    assert "nothing is learnt" in caplog.text


def ring(folder, origin="[-6, -2, 0]", gap=False, inner=3.0):
    """A map of a track between two circles round (0, 4), with a speck on it."""
    rows, columns = np.mgrid[:240, :240]
    radius = np.abs(0.05 * (columns + 0.5 + 1j * (239.5 - rows)) - (6 + 6j))
    walls = (abs(radius - inner + 0.05) < 0.05) | (abs(radius - 5.05) < 0.05)
    walls[40, 120], walls[120, :30] = inner > 0, walls[120, :30] & (not gap)
    Image.fromarray(np.where(walls, 0, 254).astype(np.uint8)).save(folder / "ring.png")
    (folder / "ring.yaml").write_text(f"image: ring.png\nresolution: 0.05\norigin: {origin}\n")
    return folder / "ring.yaml"


def test_a_map_gives_the_centre_line_and_the_widths(capsys, tmp_path):
    status, (found,), _ = rcoa(capsys, "path", ring(tmp_path), "--out", tmp_path / "lap.csv")
    lap = ReferencePath.load(tmp_path / "lap.csv")
    assert status == 0 and found["closed"] and lap.points[3, 0] > lap.points[0, 0]
    assert np.abs(np.hypot(*(lap.points - (0, 4)).T) - 4).max() < 0.04
    assert 0.92 < lap.left.min() <= lap.right.max() < 1.02
    assert drive(lap, start=AT_REST, using=planner(RACING)).outcome == "ok"


@pytest.mark.parametrize(
    ("flaw", "says"),
    [
        ({"gap": True}, "a wall has a gap"),
        ({"origin": "[20, 0, 0]"}, "must be on the track"),
        ({"inner": -1.0}, "no inner wall"),
    ],
)
def test_a_map_without_a_circuit_says_why(capsys, tmp_path, flaw, says):
    status, _, error = rcoa(capsys, "path", ring(tmp_path, **flaw), "--out", tmp_path / "lap.csv")
    assert status == 2 and says in error and not (tmp_path / "lap.csv").exists()
