"""What a yard robot's day needs: gates, docks, stops, pauses, hand-backs and crawling."""

import dataclasses
import math

import numpy as np
import pytest
from helpers import box, drive, planner, straight, trace

from rcoa_planner import Command, Mode, ReferencePath
from rcoa_planner.cycle import Inputs
from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.scenario import Actor, Scenario, segment_points
from rcoa_planner.sim.world import World

AT_REST = (0, 0, 0, 0)
BOTH = pytest.mark.parametrize("laser", [False, True], ids=["tracker", "laser"])


def among(things, laser, preset="rover", length=12, room=2.0, duration=30):
    return drive(
        straight(length, room, room),
        [Actor(thing, tracked=not laser) for thing in things],
        AT_REST,
        planner(preset),
        lasers=(Laser(range=15),) * laser,
        duration=duration,
        noise=1.0,
    )


def gate(width, x=7, y=0.0, **more):
    return [box(x, y + s * (width / 2 + 4), 0, 0.2, 8, f"wall {s}", **more) for s in (1, -1)]


@BOTH
@pytest.mark.parametrize("aside", [0.0, 0.5])
def test_takes_a_gate_of_1_4_widths_slowly(laser, aside):
    run = among(gate(1.4 * 0.7, y=aside), laser)
    assert (run.outcome, run.world.judge.clearance > 0.06) == ("ok", True)
    assert np.interp(6.6, trace(run, "x"), trace(run, "vx")) < 1.4


def test_people_keep_their_whole_margin():
    people = [box(7, s * 0.74, 0, 0.5, 0.5, str(s), kind="pedestrian") for s in (1, -1)]
    posts = [dataclasses.replace(person, kind="static") for person in people]
    outcomes = [among(things, False, room=1.0, duration=16).outcome for things in (people, posts)]
    assert outcomes == ["timeout", "ok"]


def test_keeps_the_whole_margin_where_there_is_room_even_at_a_crawl():
    using = planner("cart", speed__cruise=0.3)
    run = drive(straight(18, 4, 4), [box(9, 0, 0, 1, 1)], AT_REST, using, duration=80)
    assert (run.outcome, run.world.judge.clearance > 0.3) == ("ok", True)


@BOTH
@pytest.mark.parametrize("preset", ["rover", "cart"])
def test_docks_0_3_m_from_a_wall(laser, preset):
    wall = box(8 + planner(preset).car.nose + 0.4, 0, 0, 0.2, 10)
    run = among([wall], laser, preset, 8)
    assert (run.outcome, run.cycles[-1].state.x > 7.85) == ("ok", True)


def test_a_long_tail_eases_away_from_a_wall_before_it_turns():
    axles = {
        f"vehicle__{n}": 0.3 for n in ("cg_to_front_axle", "cg_to_rear_axle", "base_link_to_cg")
    }
    using = planner(
        "cart", vehicle__rear_overhang=1.2, speed__cruise=1.0, avoidance__margin=0.1, **axles
    )
    points = segment_points([{"length": 4.5}, {"length": 2.0, "radius": 1.3}, {"length": 6}])
    wall = Actor(box(4, -1.0, 0, 16, 0.2), tracked=False)
    path, laser = ReferencePath(points["points"], 4, 4), Laser(range=12, field_of_view=6.28)
    assert drive(path, [wall], AT_REST, using, lasers=(laser,), duration=40).outcome == "ok"


@BOTH
@pytest.mark.parametrize(
    ("things", "room", "says"),
    [
        (gate(0.6), 2.0, " m, and the car needs 0.8"),
        (
            [box(7, 0, 0, 0.2, 1.6)],
            1.0,
            "wider corridor would lead round to the left (corridor.left)",
        ),
        ([box(12.55, 0, 0, 0.1, 8)], 2.0, "An obstacle is where the car is to halt"),
    ],
    ids=["gap", "corridor", "goal"],
)
def test_says_what_really_binds(laser, things, room, says):
    last = among(things, laser, room=room, duration=22).cycles[-1].plan
    assert says in last.reason


def test_names_the_margin_where_a_lower_one_would_help_and_it_does():
    reason = among(gate(0.82), False, duration=14).cycles[-1].plan.reason
    assert "measures 0.8" in reason and "a lower avoidance.margin" in reason
    using = planner("rover", avoidance__margin=0.1)
    assert drive(straight(12, 2, 2), gate(0.82), AT_REST, using, duration=30).outcome == "ok"


@pytest.mark.parametrize(("room", "backs", "short"), [(0.6, 0, 1.6), (2, 6, 0.9)])
def test_waits_near_a_blockage_if_it_has_no_way_round_or_may_back(room, backs, short):
    using, wall = planner("rover", recovery__max_reverse=backs), box(8.1, 0, 0, 0.2, 20)
    things, lasers = [Actor(wall, tracked=False)], (Laser(range=15),)
    run = drive(straight(12, room, room), things, AT_REST, using, lasers=lasers, duration=12)
    assert 0.2 < 8 - using.car.nose - run.cycles[-1].state.x < short


def test_backs_off_where_the_way_on_winds_too_much_for_a_straight_line():
    walls = [box(1.2, -1.6, 0, 0.2, 4.4), box(2.9, 2.6, 0, 0.2, 4.4, "second")]
    things, lasers = [Actor(wall, tracked=False) for wall in walls], (Laser(field_of_view=6.28),)
    using = planner("rover", recovery__max_reverse=4)
    run = drive(straight(9, 3, 3), things, AT_REST, using, lasers=lasers, duration=50)
    assert run.outcome == "ok"


def test_plans_that_all_begin_at_rest_are_noticed():
    using = planner("rover", straight(20))
    command = using._limiter.command
    using._limiter = type("", (), {"command": lambda _, *given: command(*given[:4], True)})()
    try:
        reasons = [plan.reason for _, plan in shift(using, 4)]
    finally:
        using._limiter = command.__self__
    assert "cannot move on" in reasons[-1]


def shift(using, seconds, path=None, each=lambda world: {}):
    """Drive; `each(world)` may return a `command` in place of the planner's, and other inputs."""
    path = path or straight(20, 2, 2)
    using.set_path(path)
    world, rows = World(Scenario("day", path, AT_REST, duration=1e3), using.config), []
    while world.time < seconds:
        given = each(world) or {}
        command = given.pop("command", None)
        plan = using.cycle(Inputs(world.time, world.odometry(), **given)).plan
        rows.append((world.plant.truth(), plan))
        world.send(command or plan.command)
        world.vehicle.advance(using.config.period)
    return rows


def halts(rows):
    """The x and the duration of each standstill on the way."""
    stands = np.diff([abs(truth.vx) < 0.05 for truth, _ in rows], prepend=False, append=False)
    runs = np.flatnonzero(stands).reshape(-1, 2)
    return [(rows[a][0].x, (b - a) / 10) for a, b in runs if a > 0 and b < len(rows)]


def line(**more):
    return ReferencePath([(x, 0) for x in range(0, 17, 2)], **more)


def waits(**at):
    return [at.get(f"x{x}", math.nan) for x in range(0, 17, 2)]


@pytest.mark.parametrize("preset", ["rover", "sedan"])
def test_halts_at_each_stop_for_its_time(preset):
    rows = shift(planner(preset), 32, line(wait=waits(x0=2, x6=3, x12=0)))
    (first, long), (second, short) = halts(rows)
    assert (first, second) == pytest.approx((6, 12), abs=0.1)
    assert 3 <= long < 4 and 0 < short < 1
    assert rows[19][0].x < 0.01 and rows[-1][1].mode is Mode.ARRIVED
    assert np.diff([plan.distance_to_goal for _, plan in rows]).max() < 0.1


@pytest.mark.parametrize(
    "held", [{"wait": waits(x8=math.inf)}, {"speed": [2] * 4 + [0] + [2] * 4}], ids=["wait", "zero"]
)
def test_a_held_stop_lasts_until_resume_even_if_the_path_is_sent_again(held):
    using, path = planner("rover"), line(**held)

    def each(world):
        using.set_path(path.replace(points=path.points + world.time * 1e-4))
        if 2 < world.time < 2.15 or 15 < world.time < 15.15:  # the first comes too early to count
            using.resume()

    rows = shift(using, 25, path, each)
    ((x, lasted),) = halts(rows)
    assert abs(x - 8) < 0.1 and lasted > 7 and rows[-1][1].mode is Mode.ARRIVED
    assert (rows[140][1].mode, "until resume" in rows[140][1].reason) == (Mode.YIELDING, True)


@pytest.mark.parametrize("behind", [0.0, 0.25, 1.0])
@pytest.mark.parametrize("wait", [2.0, math.inf])
def test_a_path_that_is_trimmed_as_the_car_goes_neither_skips_a_stop_nor_repeats_it(behind, wait):
    using, x = planner("rover"), np.arange(0, 12.1, 0.25)
    path = ReferencePath(np.c_[x, 0 * x], wait=np.where(x == 6, wait, math.nan))

    def each(world):
        kept = x >= min(world.plant.truth().x - behind - 0.1, 11)
        using.set_path(path.replace(points=path.points[kept], wait=path.wait[kept]))
        if 10 < world.time < 10.15:
            using.resume()

    ((at, lasted),) = halts(rows := shift(using, 18, path, each))
    assert abs(at - 6) < 0.2 and lasted > min(wait, 4) and rows[-1][1].mode is Mode.ARRIVED


def test_a_reset_does_not_repeat_a_stop_and_a_pause_does_not_use_up_its_resume():
    using = planner("rover")
    acts = {60: using.resume, 90: lambda: (using.resume(), using.reset()), 93: using.reset}

    def each(world):
        if world.time < 5 and world.plant.truth().x > 3.9:
            using.pause()
        acts.get(round(10 * world.time), dict)()

    rows = shift(using, 22, line(wait=waits(x4=math.inf)), each)
    assert "stop on the way" in rows[85][1].reason and rows[-1][1].mode is Mode.ARRIVED


def test_goes_on_from_a_stop_that_it_had_to_serve_far_aside():
    path = ReferencePath([(0, 0), (7, 0), (20, 0)], 5, 5, wait=[math.nan, 2, math.nan])
    assert drive(path, [box(7, 0, 0, 1, 4)], AT_REST, planner("rover"), duration=40).outcome == "ok"


def test_a_lap_halts_at_its_stop_each_time_round():
    turn = np.exp(1j * np.linspace(0, math.tau, 40, endpoint=False))
    points = np.column_stack([3 * turn.imag, 3 - 3 * turn.real])
    lap = ReferencePath(points, closed=True, wait=np.where(np.arange(40) == 10, 1, math.nan))
    found = halts(rows := shift(planner("rover"), 40, lap))
    assert len(found) == 3 and np.array(found) == pytest.approx(np.array([(3, 1.5)] * 3), abs=0.45)
    assert rows[-1][1].distance_to_goal == math.inf


def test_waits_at_a_cusp_and_at_a_stop_in_reverse():
    points = [(0, 0), (6, 0), (3, 0), (1, 0)]
    path = ReferencePath(points, yaw=0, wait=[math.nan, 2, 1, math.nan])
    found = halts(shift(planner("rover"), 25, path))
    assert [(round(x), math.floor(lasted)) for x, lasted in found] == [(6, 2), (3, 1)]


@pytest.mark.parametrize(
    ("wait", "says"), [(-1, "wait must be between 0 and inf"), (1, "at most 2000 stops")]
)
def test_refuses_bad_waits(wait, says):
    with pytest.raises(ValueError, match=says):
        ReferencePath([(x, 0) for x in range(2001)], wait=wait)


def test_a_pause_stops_gently_and_outlasts_a_new_path_and_a_reset():
    using = planner("cart")
    acts = {40: using.pause, 90: lambda: using.set_path(straight(61)), 100: using.reset}
    acts[120] = using.resume
    rows = shift(using, 16, straight(60), lambda w: acts.get(round(10 * w.time), dict)())
    assert len(halts(rows)) == 1 and rows[119][0].vx == 0 and rows[-1][0].vx > 2
    assert {plan.reason for _, plan in rows[41:120]} == {"Paused, until resume is called."}
    assert min(plan.command.acceleration for _, plan in rows) > -2


def joystick(seconds, says, stands=0.5):
    """Someone drives an S from 3 s on, stops, and hands back."""

    def each(world):
        if not 0 <= (time := world.time - 3) < seconds + stands:
            return {}
        speed, steering = float(time < seconds), 0.3 if time < seconds / 2 else -0.3
        push = np.clip(5 * (speed - world.plant.truth().vx), -2, 1.5)
        command = Command(steering, 0, 0, push / 40, push, speed)
        return {"command": command, "enabled": not says}

    return each


@pytest.mark.parametrize("says", [True, False], ids=["enabled", "unannounced"])
@pytest.mark.parametrize("seconds", [1.5, 2.5, 4])
def test_any_take_over_ends_with_the_car_rejoining_its_path_gently(seconds, says):
    rows = shift(planner("rover"), 32, straight(20, 3, 3), joystick(seconds, says))
    assert rows[-1][1].mode is Mode.ARRIVED
    back = round(10 * (3.5 + seconds))
    assert max(truth.vx for truth, _ in rows[back:] if truth.x < rows[back][0].x + 2) < 0.95


def test_while_it_is_not_enabled_it_learns_nothing_and_blames_nothing():
    using, learnt, drives = planner("rover"), [], joystick(6, True, 5)
    rows = shift(
        using, 14, straight(20, 4, 4), lambda w: learnt.append(using.learnt()) or drives(w)
    )
    assert learnt[32] == learnt[-1]
    assert {(plan.mode, "not enabled" in plan.reason) for _, plan in rows[31:]} == {
        (Mode.IDLE, True)
    }
    assert not any("Warning" in plan.reason for _, plan in rows) and not rows[-1][1].command.speed


@pytest.mark.parametrize("stop", ["x0", "x4"])
def test_a_stop_that_someone_has_driven_past_is_left_behind(stop):
    def each(world):
        push = 1 - world.plant.truth().vx
        command = Command(0, 0, 0, push / 40, push, 1.0)
        return {"command": command, "enabled": False} if 0.5 < world.time < 8 else {}

    rows = shift(planner("rover"), 20, line(wait=waits(**{stop: math.inf})), each)
    assert rows[-1][1].mode is Mode.ARRIVED and min(truth.vx for truth, _ in rows[70:100]) > 0.7


@pytest.mark.parametrize("speed", [0.05, 0.15])
@pytest.mark.parametrize("preset", ["rover", "cart"])
def test_crawls_round_a_bend_at_its_limit(preset, speed):
    using = planner(preset)
    radius = 2 * using.car.turning_radius
    points = segment_points([{"length": 0.5}, {"length": 3, "radius": radius}])["points"]
    run = drive(ReferencePath(points, speed=speed), (), AT_REST, using, duration=5 / speed)
    assert run.outcome == "ok" and np.abs(trace(run, "lateral_error")).max() < 0.1
    assert np.median(trace(run, "vx")) == pytest.approx(speed, rel=0.15)


@pytest.mark.parametrize("held", [1.5, 2.8, 8.5])
def test_does_not_lunge_when_its_emergency_stop_is_released(held):
    rows = shift(
        planner(speed__cruise=0.8),
        held + 5,
        straight(40),
        lambda world: {"command": Command(acceleration=-1)} if world.time < held else {},
    )
    assert 0.75 < max(truth.vx for truth, _ in rows) < 0.95
