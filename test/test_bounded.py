"""What keeps a cycle short, as far as that can be told without a clock."""

import gc
import math

import numpy as np
import pytest
from helpers import box, drive, planner, state, straight, trace

from rcoa_planner import Config, Mode, Planner, ReferencePath
from rcoa_planner.mpc.optimiser import Optimiser
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.search.search import Search
from rcoa_planner.sim.scenario import segment_points
from rcoa_planner.solvers.convex import ConvexSolver


def test_no_collection_runs_within_a_step_and_the_collector_is_left_as_it_was(monkeypatch):
    using, seen, choose = planner(path=straight()), [], Search.choose
    monkeypatch.setattr(
        Search, "choose", lambda *given: seen.append(gc.isenabled()) or choose(*given)
    )
    using.step(state(), [box(30)])
    assert (seen, gc.isenabled()) == ([False], True)
    gc.disable()
    try:
        using.step(state(0.1, x=1))
        assert not gc.isenabled()
    finally:
        gc.enable()


def test_the_search_does_no_more_work_in_a_denser_crowd():
    def work(count):
        places = np.random.default_rng(0).uniform((12, -6, -1), (70, 6, 1), (count, 3))
        crowd = [box(x, y, 0, 0.5, 0.5, str(i), vy=vy) for i, (x, y, vy) in enumerate(places)]
        using = planner(path=straight(400, 6, 6))
        using.step(state(vx=6), crowd)
        return using._search._cost.work()

    assert max(work(100), work(200)) < 2 * work(25)


def test_a_choice_that_stands_unsearched_is_dropped_at_once_for_a_new_obstacle():
    using, parked = planner(path=straight(400, 6, 6)), box(50, 0.5)
    assert using.step(state(), [parked]).sides == {"box": 2}
    plan = using.step(state(0.1, x=1), [parked, box(50, -3.3, 0, 4.5, 5, "wall")])
    assert plan.sides["box"] == 1


def test_a_long_search_for_the_goal_is_spread_over_cycles_while_the_car_waits():
    path = ReferencePath([(0, 0), (30, 0)], 20, 20, yaw=[math.nan, math.pi / 2])
    run = drive(path, start=(0, 0, 0, 0), using=planner(speed__cruise=3))
    assert (run.cycles[0].plan.mode, run.cycles[0].plan.command.speed) == (Mode.YIELDING, 0)
    assert np.count_nonzero(trace(run, "mode") == Mode.YIELDING) < 15
    assert run.cycles[-1].plan.mode is Mode.ARRIVED


def test_the_same_inputs_give_the_same_commands_after_a_reset():
    first, second = (drive(obstacles=[box(30, 0.4)], finish=60, noise=1.0) for _ in range(2))
    assert trace(first, "command").tolist() == trace(second, "command").tolist()


@pytest.mark.parametrize("ahead", [45, 50, 55, 60])
def test_nothing_of_another_drive_survives_a_reset(ahead):
    def commands(using):
        run = drive(lane, [box(ahead, 0.4, vx=3)], duration=3, using=using)
        return trace(run, "command").tolist()

    lane, used = straight(400, 1.8, 1.8), Planner(Config())
    drive(lane, [box(60)], (0, 0, 0, 15), duration=1, using=used)
    assert commands(used) == commands(Planner(Config()))


def test_a_live_change_reaches_the_speeds_that_were_worked_out_for_the_bends():
    using = Planner(Config())
    bend = ReferencePath(segment_points([{"length": 120, "radius": 25}])["points"])
    using.set_path(bend)
    using.update({"speed.max_lateral_acceleration": 1.0})
    run = drive(bend, start=(0, 0, 0, 5), using=using, finish=60)
    assert run.cycles[-1].state.vx == pytest.approx(5, abs=0.3)


def test_a_car_at_rest_that_is_touched_searches_nothing():
    using = planner(path=straight())
    plan = using.step(state(vx=0), [box(1, 1, 0, 0.5, 0.5, "walker", vy=-1), box(20)])
    assert (plan.reason, using._search._cost.work()) == (
        "Waiting for 'walker', which touches the car.",
        0,
    )


def test_a_cycle_that_lays_a_detour_searches_less_and_the_next_one_in_full():
    def work(walled):
        using, cells = planner(path=straight(400, 6, 6)), np.zeros((60, 300), bool)
        cells[28:32, 140:148] = walled
        using._perception.map.costmap = Occupancy(cells, 0.4, -20 - 12j)
        using.step(state(), [box(22, -7, 1.57, vy=2)])
        assert using._navigator.local_route.laborious == walled
        return using._search._cost.work(), using._search._searched_at

    (less, due), (more, searched_at) = work(True), work(False)
    assert less < 0.75 * more
    assert due == -math.inf < searched_at


@pytest.mark.parametrize(("vy", "boxes"), [(0, 0), (6, 0), (-6, 3)])
def test_a_track_far_from_the_road_is_weighed_only_if_it_comes_near(vy, boxes):
    """A vehicle that crosses has a box for going straight on, and one for each of two turns."""
    using = planner(path=straight())
    using.step(state(), [box(50, 30, math.pi / 2, vy=vy)])
    assert using._search._traffic.count == boxes


def test_a_choice_that_has_used_up_the_budget_gets_no_search_for_runners_up(monkeypatch):
    others, work = Search.others, []

    def counted(self, *arguments):
        work.append(self._cost.work())
        found = others(self, *arguments)
        work.append(self._cost.work())
        return found

    monkeypatch.setattr(Search, "others", counted)
    for x in range(9, 14):
        planner(path=straight(400, 6, 6)).step(state(), [box(x, 0.3), box(x + 3, 4, name="next")])
    assert work
    assert work[::2] == work[1::2]


def test_a_plan_that_stays_hopeless_is_not_solved_again_and_again(monkeypatch):
    using, cells = planner(path=straight()), np.zeros((60, 100), bool)
    using._perception.map.costmap = Occupancy(cells, 0.4, -20 - 12j)
    using.step(state(vx=15))
    cells = cells.copy()
    cells[:, 75:80] = True
    using._perception.map.costmap = Occupancy(cells, 0.4, -20 - 12j)
    solves, solve = [], Optimiser.solve
    monkeypatch.setattr(Optimiser, "solve", lambda *given: solves.append(1) or solve(*given))
    assert using.step(state(0.1, x=1.5, vx=15)).mode is Mode.STOPPING
    assert 0 < len(solves) <= 3


@pytest.mark.parametrize("side", [1, -1])
def test_braking_to_rest_against_a_corner_costs_no_iteration_for_each_node_at_rest(
    monkeypatch, side
):
    solve, solutions = ConvexSolver.solve, []

    def recorded(self, numbers):
        solutions.append(solve(self, numbers))
        return solutions[-1]

    monkeypatch.setattr(ConvexSolver, "solve", recorded)
    using = planner(path=straight(200, 3, 3))
    assert using.step(state(vx=3), [box(5.4, 1.44 * side)]).mode is Mode.STOPPING
    assert solutions[-1].found
    assert solutions[-1].iterations < using.config.horizon.steps
