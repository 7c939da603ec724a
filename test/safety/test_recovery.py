import math

import numpy as np
import pytest
from helpers import box, drive, drive_file, each_saved, planner, saved, straight, trace

from rcoa_planner import Config, Mode, Planner
from rcoa_planner.config.parameter_file import PRESETS
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.scenario import Actor
from rcoa_planner.tools.bench.recovery import backed
from rcoa_planner.tools.bench.safety import drive_scenario

REST, AHEAD = (0, 0, 0, 0), box(4.2, length=1, width=1.8)
UNTRACKED = Actor(AHEAD, tracked=False)


def run(allowance, obstacles=(AHEAD,), start=REST, path=None, **more):
    using = planner(recovery__max_reverse=allowance)
    more = {"duration": 50, "finish": 15, "noise": 1.0} | more
    return drive(path or straight(60, 4.5, 4.5), obstacles, start, using, **more)


def last_words(done):
    return done.cycles[-1].plan.reason


def test_no_preset_reverses():
    assert not any(Config.load(file).recovery.max_reverse for file in PRESETS.glob("*.yaml"))


def test_backs_away_from_a_box_slowly_and_no_farther_than_it_may():
    done = run(4.0)
    assert done.outcome == "ok"
    assert 0.5 < backed(done) < 4
    assert trace(done, "vx").min() > -1.5
    assert any("backing up" in cycle.plan.reason for cycle in done.cycles)


def test_a_reverse_speed_that_is_raised_while_driving_holds_for_recovery():
    using = Planner(Config().replace({"recovery.max_reverse": 4.0, "speed.reverse": 0.35}))
    using.update({"speed.reverse": 2.0})
    done = drive(straight(60, 4.5, 4.5), [AHEAD], REST, using, duration=6)
    assert trace(done, "vx").min() < -0.6


@each_saved("beside_the_box")
def test_a_car_that_has_stopped_close_beside_the_box_does_not_put_off_moving_for_ever(file):
    assert drive_file(file).outcome == "ok"


def test_a_car_that_is_askew_keeps_its_whole_reserve_from_the_edge():
    assert drive_scenario(saved("askew")).world.judge.outside < 0


def test_turns_round_for_a_goal_behind():
    done = run(8.0, (), (0, 0, math.pi, 0), straight(12, 3.6, 3.6), finish=None)
    assert (done.outcome, done.cycles[-1].plan.mode) == ("ok", Mode.ARRIVED)


@pytest.mark.parametrize(("obstacles", "yaw"), [((AHEAD,), 0), ((), math.pi), ((), 1.3)])
def test_without_it_the_car_stays_and_names_the_parameter(obstacles, yaw):
    done = run(0.0, obstacles, (0, 1.0 * (yaw == 1.3), yaw, 0), duration=4)
    assert trace(done, "speed").min() == 0
    assert "recovery.max_reverse" in last_words(done)


def test_a_closed_road_does_not_name_it():
    done = run(0.0, [box(5, length=1, width=12)], duration=2)
    assert "recovery" not in last_words(done).lower()


@pytest.mark.parametrize(
    ("allowance", "obstacles"),
    [
        (0.5, [AHEAD]),
        (6.0, [box(5, length=1, width=12)]),
        (6.0, [AHEAD, box(-1.9, length=1, width=6, name="behind")]),
    ],
)
def test_gives_up_rather_than_shuffle(allowance, obstacles):
    done = run(allowance, obstacles, duration=4)
    assert trace(done, "speed").min() == 0
    assert "given up" in last_words(done)


def test_waits_where_it_is_told_to_and_passes_on_the_side_it_is_told():
    assert trace(run(6.0, [box(4.2, length=1, side=3)], duration=3), "speed").min() == 0
    for side, sign in ((1, 1), (2, -1)):
        done = run(6.0, [box(4.2, length=1, side=side)], finish=6)
        assert (done.outcome, np.sign(trace(done, "y")[-1])) == ("ok", sign)


def test_backs_only_through_what_it_has_seen_or_driven_over():
    blind = run(6.0, [UNTRACKED], lasers=(Laser(),), duration=4)
    assert trace(blind, "speed").min() == 0
    assert "has been seen" in last_words(blind)
    dropped = Actor(box(13.5, length=1), tracked=False, appears=10)
    gate = Actor(box(13.5, length=1, width=12), leaves=10.5)
    slow = {"path": straight(60, 4.5, 4.5, speed=2), "finish": 25}
    done = run(6.0, [dropped, gate], lasers=(Laser(),), **slow)
    assert done.outcome == "ok"


def test_backs_out_on_a_costmap():
    done = run(4.0, [UNTRACKED], map=Occupancy(np.zeros((1, 1), bool), 0.2, 0j))
    assert (done.outcome, backed(done) > 0.5) == ("ok", True)


def test_stops_backing_for_a_walker():
    rows = [(0, -2.3, -4, 1.57), (1, -2.3, -4, 1.57), (3, -2.3, 0, 1.57), (7, -2.3, 0, 1.57)]
    walker = box(0, length=0.5, width=0.5, name="walker", prediction=[*rows, (12, -2.3, 8, 1.57)])
    done = run(6.0, [AHEAD, walker])
    assert done.outcome == "ok"


def test_it_does_not_begin_to_back_while_someone_walks_by():
    walker = box(2, 2.2, 0, 0.5, 0.5, "walker", vx=-1)
    done = run(4.0, (AHEAD, walker))
    assert trace(done, "time")[trace(done, "speed") < 0][0] > 5
    assert done.outcome == "ok"
