"""The promise: a stop remains in known space, and whoever is hidden is met slowly or not at all."""

import dataclasses
import math

import numpy as np
import pytest
from helpers import box, closed_track, drive, planner, state, straight, trace

from rcoa_planner import Config, Grid, Mode, Planner, ReferencePath
from rcoa_planner.sim.judge import corners, polygon_distance
from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.scenario import Actor, Scenario
from rcoa_planner.sim.world import World
from rcoa_planner.tools.bench.ambush import Ambush, Choices
from rcoa_planner.tools.bench.promise import Attack, attacked

LANE = straight(200, 1.3, 1.3)
VAN = box(50, -2.6, 0, 6, 2, "van")
NOSE = 3.1


def speed_at(run, x):
    return np.interp(x, trace(run, "x") + NOSE, trace(run, "vx"))


def sensed(sense, using, path, seconds=20, speed=0.0):
    """Drive with `sense(world, odometry)`, which returns the tracks. Returns the world and the plans."""
    world, plans = World(Scenario("test", path, (0, 0, 0, speed), noise=0), using.config), []
    using.set_path(path)
    while world.time < seconds:
        now = world.odometry()
        plans.append(using.step(now, sense(world, now) or ()))
        world.send(plans[-1].command)
        world.advance(using.config.period)
    return world, plans


@pytest.mark.parametrize("lasers", [(), (Laser(range=50),)], ids=["tracker", "laser"])
def test_slows_gently_for_a_van_and_says_why(lasers):
    run = drive(LANE, [Actor(VAN, tracked=not lasers)], lasers=lasers, finish=90)
    where = "on the right" if lasers else "behind 'van'"
    assert run.outcome == "ok"
    assert 4 < speed_at(run, 51) < 5.5 and speed_at(run, 90) > 9.5
    assert trace(run, "acceleration").min() > -4.5
    assert f"Slowing for a blind spot {where}." in trace(run, "reason")
    assert not any("Braking" in reason for reason in trace(run, "reason"))


def test_moves_away_where_there_is_room_and_keeps_its_speed():
    run = drive(straight(200, 4, 1.3), [VAN], finish=90)
    assert trace(run, "y").max() > 1 and trace(run, "vx").min() > 7.5


@pytest.mark.parametrize(
    "things",
    [
        [box(50, -2.2, 0, 0.3, 0.3, kind="static")],
        [box(50, -5, 0, 6, 2)],
        [box(x, -2, 0, 10, 0.3, name=f"rail {x}") for x in range(-10, 200, 10)],
        [dataclasses.replace(VAN, x=20, vx=8)],
    ],
    ids=["a post", "far aside", "an unbroken rail", "it moves"],
)
def test_does_not_slow_where_nobody_can_come_out(things):
    assert trace(drive(LANE, things, finish=80), "vx").min() > 9.5


def test_a_wall_that_a_laser_sees_is_no_blind_spot_once_its_returns_have_filled_in():
    wall = Actor(box(70, -2.2, 0, 200, 0.3), tracked=False)
    speeds = trace(drive(LANE, [wall], lasers=(Laser(range=50),), finish=130), "vx")[30:]
    assert speeds.mean() > 9.5 and speeds.min() > 7.5  # a blind spot there allows 4.7


def test_the_parameters_set_the_speed_past_a_van():
    assert speed_at(drive(LANE, [VAN], using=closed_track(), finish=60), 51) > 9.5
    gentle = planner(avoidance__max_impact_speed=2.0)
    assert speed_at(drive(LANE, [VAN], using=gentle, finish=60), 52) < 2.5


def test_a_grid_that_shows_the_place_free_lifts_a_box_s_shadow():
    using = planner(path=LANE)
    using.see(Grid(0.0, -50, -50, 0.5, np.zeros((200, 400), int)))
    assert using.step(state(x=40), [VAN]).reason == "Following the path."


def test_the_check_brakes_if_the_car_is_too_fast_already():
    plan = planner(path=LANE).step(state(x=41), [VAN])
    assert plan.reason == "Braking for a blind spot behind 'van'."
    assert plan.command.acceleration < -4


def test_brakes_at_once_for_someone_who_has_stepped_out():
    walker = box(15, -2.4, 0, 0.4, 0.4, "child", vy=1.2)
    plan = planner(path=straight(200, 4, 4)).step(state(), [walker])
    assert plan.command.acceleration < -4 and "'child'" in plan.reason


@pytest.mark.parametrize("reverses", [False, True])
def test_stops_before_a_grid_s_unknown_cells(reverses):
    using, sign = planner(), -1 if reverses else 1
    cells = np.where(abs(np.arange(-60, 60, 0.5)) < 25, 0, -1) * np.ones((40, 1), int)
    path = ReferencePath([(0, 0), (sign * 55, 0)], yaw=0.0)
    world, plans = sensed(lambda w, _: using.see(Grid(w.time, -60, -10, 0.5, cells)), using, path)
    bumper = sign * world.plant.truth().x + (0.9 if reverses else NOSE)
    assert 23 < bumper < 25
    assert "unknown cells" in plans[-1].reason


@pytest.mark.parametrize("value", [-1, 90])
def test_a_grid_that_knows_nothing_or_never_reaches_its_threshold_is_no_perception(value):
    using = planner(path=LANE)
    using.see(Grid(0.0, -50, -50, 0.5, np.full((200, 200), value)))
    assert using.step(state()).mode is Mode.STOPPING


@pytest.mark.parametrize(("aside", "width"), [(1.5, 1.8), (0.0, 0.6)], ids=["car", "walker"])
def test_stops_before_something_black_that_returns_no_beam(aside, width):
    using, laser = planner(speed__cruise=6.0), Laser(range=40, dropouts=0)
    outline = corners(np.array([35 + 1j * aside]), np.zeros(1), width, width)[0]

    def sense(world, now):
        random = np.random.default_rng(0)
        scan = laser.scan(using.config, world.plant.truth(), now, [(outline, 0j)], None, random)
        ranges = np.where(np.isfinite(scan.ranges), np.nan, np.inf)
        using.see(dataclasses.replace(scan, ranges=ranges))

    world, plans = sensed(sense, using, straight(), 15, 6.0)
    assert 25 < world.plant.truth().x + NOSE < 35 - width / 2 - 0.3
    assert "blind" in plans[-1].reason


@pytest.mark.parametrize("told", [20.0, 0.0])
def test_can_stop_within_a_tracker_s_range_whether_it_is_given_or_learnt(told):
    using = planner(speed__cruise=20.0, inputs__obstacles_range=told)
    signs = [box(x, 5, 0, 0.3, 0.3, f"sign {x}") for x in (30, 45, 60)]

    def sense(world, now):
        things = [*signs, box(160, 0, 0, 1, 12, "wall")]
        return [t for t in things if math.hypot(t.x - now.x - NOSE, t.y) < 20]

    world, _ = sensed(sense, using, straight(), 30)
    assert 145 < world.plant.truth().x + NOSE < 159.5


def overtaking_speed(reach, others=()):
    using = planner(speed__cruise=20.0, inputs__obstacles_range=reach)
    run = drive(straight(900, 5.4, 1.8), [box(70, vx=6), *others], (0, 0, 0, 20), using, finish=220)
    return trace(run, "vx")[trace(run, "y") > 2].max()


def test_leaves_its_lane_only_as_fast_as_it_could_stop_for_traffic_from_beyond_the_range():
    speed = overtaking_speed(90.0)
    assert speed * speed / (2 * 7) + (speed + 20) * 0.3 + 20 * speed / 7 < 90
    assert overtaking_speed(300.0) > 19.5
    assert overtaking_speed(90.0, [box(40, 3.6, vx=25, name="same way")]) > 19.5


@pytest.mark.parametrize("sensor", ["tracker", "laser"])
@pytest.mark.parametrize("threat", ["walker", "standing"])
def test_an_optimiser_finds_no_breach_but_does_with_the_promise_switched_off(sensor, threat):
    kept, broken = (attacked(Attack("bus", sensor, threat, n < 20), n, 1, {}) for n in (16, 32))
    assert kept["breaches"] == 0 < broken["breaches"]


def test_a_slot_between_two_vans_is_a_blind_spot_wherever_it_lies_along_the_road():
    slot = Choices(0.886, 0.132, 0.499, 0.355, 0.022, 0.05, 0.727, 0.118, 0.54, 0.125, 0.869, 0.485)
    using = Planner(Config.load("cart"))
    assert Ambush(using, 4.0, True, True, slot).drive().impact < using.car.impact_speed


@pytest.mark.parametrize("bend", [0.0, 0.15, 0.5])
def test_the_ambush_leaves_its_walker_a_way_out_inside_a_bend(bend):
    chosen = Choices(*[0.2] * len(Choices._fields))._replace(bend=bend, aside=1.0, gap=0.0)
    vans = Ambush(Planner(Config.load("cart")), 4.0, True, True, chosen)._things
    outlines = (
        corners(np.array([complex(v.x, v.y)]), np.array([v.yaw]), v.length, 2) for v in vans
    )
    assert 0.6 <= polygon_distance(*outlines)[0] < 1.2


def test_the_check_looks_as_far_as_the_car_goes_before_it_notices_someone():
    """The van's end is beyond a stop that begins now, but not beyond one that begins late."""
    assert planner(path=LANE).step(state(x=36.5), [VAN]).reason.startswith("Braking for")


def test_one_ghost_is_not_taken_for_the_end_of_the_tracker_s_range():
    using = planner(path=LANE, inputs__require_response=False)
    for step in range(20):
        ghost = [box(6, 3, 0, 0.3, 0.3)] * (step == 3)
        plan = using.step(state(step / 10, vx=0), ghost)
    assert plan.reason == "Following the path."


def test_gathering_speed_gently_toward_a_blind_spot_is_not_waiting():
    run = drive(straight(left=5, right=5), [box(55)], start=(0, 0, 0, 0), finish=70)
    assert run.outcome == "ok" and Mode.YIELDING not in trace(run, "mode")
