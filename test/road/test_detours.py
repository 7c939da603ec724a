"""Detours through a grid, beside tracked obstacles and under paths that are sent again."""

import math

import numpy as np
import pytest
from helpers import box, drive, planner, state, straight, trace

from rcoa_planner import Grid, Mode, ReferencePath
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.sim.scenario import Actor, Scenario
from rcoa_planner.sim.world import World

PARKED = box(22, -0.6)


def wall():
    """A new grid with a wall across the road at x = 55.5."""
    cells = np.zeros((40, 200), bool)
    cells[:, 131:133] = True
    return Occupancy(cells, 0.5, -10 - 10j)


def drive_to_wall(start, resent, obstacles=(PARKED,), seconds=22):
    """Return the world and the plans. The grid is new in each cycle, and so is a `resent` path."""
    using = planner(speed__cruise=7.0)
    scene = Scenario("test", straight(90, 4.5, 3.5), start, tuple(map(Actor, obstacles)), noise=0)
    world, plans = World(scene, using.config), []
    while world.time < seconds and not world.outcome:
        now = world.odometry()
        first = now.x - 3 + 0.001 * (len(plans) % 2) if resent else 0
        using.set_path(ReferencePath([(first, 0), (80, 0)], left=4.5, right=3.5))
        using._perception.map.costmap = wall()
        plans.append(using.step(now, world.tracks()))
        world.send(plans[-1].command)
        world.advance(using.config.period)
    return world, plans


@pytest.mark.parametrize("resent", [False, True])
@pytest.mark.parametrize("start", [(0, 0, 0, 0), (14, 2.05, 0.055, 0), (16, 2.05, 0.055, 0)])
def test_a_detour_does_not_lead_into_the_track_that_the_car_is_passing(start, resent):
    world, plans = drive_to_wall(start, resent)
    assert (world.outcome, world.judge.clearance > 0.3) == ("", True)
    assert 38 < world.plant.truth().x < 52
    assert {plan.reason for plan in plans[-10:]} == {plans[-1].reason}
    assert plans[-1].reason.startswith("Waiting, as the way is blocked")


@pytest.mark.parametrize("x", [26, 29, 32])
def test_a_detour_that_is_laid_again_and_again_does_not_follow_the_car_round_a_track(x):
    world, plans = drive_to_wall((0, 0, 0, 0), True, [box(x, -0.6)])
    assert world.plant.truth().x > x + 5
    assert not any("'box'" in plan.reason for plan in plans if plan.mode is Mode.YIELDING)


def test_a_path_that_comes_in_every_cycle_does_not_restart_the_detour_search():
    world, _ = drive_to_wall((15, 2.05, 0.055, 0), True, (), seconds=4)
    assert world.plant.truth().x > 20


@pytest.mark.parametrize("short", [-0.02, 0.03, 0.08])
def test_a_path_that_comes_just_before_the_goal_does_not_start_a_loop(short):
    # A grid planner's last step is diagonal, and the car has already turned to the goal's heading.
    path = ReferencePath([(-0.3, 0.3), (0, 0)], 1.5, 1.5, yaw=[math.nan, 0])
    empty = Occupancy(np.zeros((200, 200), bool), 0.05, -5 - 5j)
    run = drive(path, start=(-short, 0, 0, 0), using=planner("f1tenth"), map=empty, duration=4)
    assert run.cycles[-1].plan.mode is Mode.ARRIVED
    assert np.abs(trace(run, "x") + 1j * trace(run, "y")).max() < 0.1


def test_the_end_of_the_last_path_is_not_taken_for_the_goal_of_a_longer_one():
    using = planner(path=straight(20))
    using._perception.map.costmap = wall()
    modes = [using.step(state(k / 10, x=20, vx=0)).mode for k in range(3)]
    assert modes[-1] is Mode.ARRIVED
    using.set_path(straight(80))
    plans = [using.step(state(k / 10, x=20, vx=0)) for k in range(3, 8)]
    assert {plan.mode for plan in plans} <= {Mode.YIELDING, Mode.TRACKING}
    assert plans[-1].command.speed > 0


def test_a_refusal_in_another_drive_does_not_survive_a_reset():
    def searches_again(using):
        using._perception.map.costmap = wall()
        using.step(state(1.0, x=-8))
        using._memory = using._memory._replace(refused_at=using._memory.commitment.time)
        using.step(state(1.1, x=-7))
        return using._navigator.local_route.laborious

    road = ReferencePath([(-50, 0), (80, 0)], left=4.5, right=3.5)
    assert searches_again(planner(path=road))
    assert searches_again(planner(path=road))


def test_a_detour_for_something_far_ahead_does_not_jerk_away_from_the_wall_beside_the_car():
    using, cells = planner("rover", straight(24), avoidance__margin=0.4), np.zeros((160, 600))
    cells[:64], cells[79:99, 250:266] = 100, 100  # a kerb at y = -0.8, and a box at x = 12.5
    using.see(Grid(time=None, x=0.0, y=-4.0, resolution=0.05, cells=cells))
    for time in (0.0, 0.05, 0.1):  # the search takes more than one cycle
        using.step(state(time, x=4.6 + 1.5 * time, vx=1.5))
    way = using._navigator.local_route.road.position
    assert way.imag.max() > 1.4 and way.imag[way.real < 6.6].max() < 0.1


@pytest.mark.parametrize("gap", [0.2, 0.25])
def test_a_detour_comes_in_parallel_to_a_wall_beside_the_goal(gap):
    using = planner("rover", avoidance__margin=0.4)
    x, y = np.meshgrid(np.arange(700) * 0.05 + 0.025, np.arange(160) * 0.05 - 3.975)
    cells = 100.0 * (y < -using.config.vehicle.width / 2 - gap + 0.02 * np.minimum(x - 24, 3))
    cells[79:99, 250:266] = 100
    using.see(Grid(time=None, x=0.0, y=-4.0, resolution=0.05, cells=cells))
    run = drive(straight(24, 3.5, 3.5), start=(0, 0, 0, 0), using=using, duration=30)
    assert (run.outcome, abs(run.cycles[-1].state.yaw) < 0.15) == ("ok", True)
