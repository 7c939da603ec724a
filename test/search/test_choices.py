import dataclasses
import itertools

import numpy as np
import pytest
from helpers import (
    box,
    closed_track,
    drive,
    drive_file,
    each_saved,
    planner,
    state,
    straight,
    trace,
    traffic_cost,
)

from rcoa_planner import Mode, ReferencePath
from rcoa_planner.sim.scenario import Actor, segment_points
from rcoa_planner.tools.bench.safety import drive_scenario
from rcoa_planner.tools.bench.traffic import ROUND, random_case

LANE = straight(400, 1.8, 1.8)
TWO_LANES = straight(400, 5.4, 1.8)
WIDE = straight(400, 6, 6)


@pytest.mark.parametrize("seed", range(5000, 5000 + ROUND))
def test_random_traffic(seed):
    assert drive_scenario(random_case(seed)).outcome == "ok"


def test_random_traffic_hits_a_car_that_ignores_it():
    outcomes = [drive_scenario(random_case(seed), blind=True).outcome for seed in range(ROUND)]
    assert outcomes.count("contact") >= 0.75 * ROUND


@each_saved("traffic")
def test_cases_that_once_failed(file):
    assert drive_file(file).outcome == "ok"


@pytest.mark.parametrize(("side", "sign"), [(1, 1), (2, -1)])
def test_a_tracks_own_side_overrides(side, sign):
    run = drive(WIDE, [box(50, sign * 1.0, side=side)], finish=80)
    assert run.outcome == "ok"
    assert (sign * trace(run, "y")).max() > 3


def test_waits_without_creeping_or_winding_and_drives_on():
    run = drive(WIDE, [Actor(box(50, side=3), leaves=20)], finish=80, noise=1.0)
    assert run.outcome == "ok"
    waiting = slice(110, 199)
    assert set(trace(run, "mode")[waiting]) == {Mode.YIELDING}
    assert not trace(run, "speed")[waiting].any()
    assert np.ptp(trace(run, "steering_angle")[waiting]) == 0
    assert np.abs(trace(run, "steering_angle")).max() < 0.05


def test_obstacles_too_close_to_pass_between_count_as_one():
    run = drive(straight(200, 7.5, 6), [box(50, 1.6, name="a"), box(52, -1.6, name="b")], finish=80)
    assert run.outcome == "ok"
    assert np.abs(trace(run, "y")).max() > 3.4


@pytest.mark.parametrize("gap", [None, -2.0, 3.0])
def test_a_row_of_cones_is_a_wall_unless_it_has_a_gap(gap):
    cones = [
        box(60, y, 0, 0.3, 0.3, str(y))
        for y in np.arange(-6, 6.1, 0.5)
        if gap is None or abs(y - gap) > 1.7
    ]
    run = drive(WIDE, cones, finish=80, duration=14, noise=1.0)
    assert run.outcome == ("timeout" if gap is None else "ok")


@pytest.mark.parametrize("seed", range(3))
def test_drives_between_cones_whose_velocities_wander(seed, monkeypatch):
    using, random = planner(), np.random.default_rng(seed)
    cones = [box(x, y, 0, 0.4, 0.4, f"{x} {y}") for x in range(30, 70, 5) for y in (-1.9, 1.9)]
    step, ghosts = using.step, {cone.id: random.normal(0, 0.3, 2) for cone in cones}

    def haunted(cone):
        vx, vy = ghosts[cone.id] = 0.9 * ghosts[cone.id] + random.normal(0, 0.13, 2)
        return dataclasses.replace(cone, vx=vx, vy=vy)

    monkeypatch.setattr(using, "step", lambda now, seen: step(now, map(haunted, seen)))
    assert (
        drive(straight(200, 2.5, 2.5), cones, using=using, finish=80, duration=30).outcome == "ok"
    )


def test_a_choice_holds_through_noise_and_renaming():
    using = planner(path=WIDE)
    random = np.random.default_rng(0)
    sides = set()
    for step in range(20):
        plan = using.step(
            state(0.1 * step, x=step), [box(70, random.normal(0, 0.15), name=str(step))]
        )
        sides.add(plan.sides[str(step)])
    assert len(sides) == 1


def test_follows_at_a_time_gap():
    run = drive(LANE, [box(40, vx=6)], finish=200, noise=1.0)
    last = run.cycles[-1]
    assert (run.outcome, last.plan.mode) == ("ok", Mode.YIELDING)
    assert last.state.vx == pytest.approx(6, abs=0.3)
    assert 1.2 < (last.obstacles[0].x - 2.25 - last.state.x - 3.1) / 6 < 3


def test_with_a_prediction_it_follows_and_stops_with_room_to_steer_round():
    rows = [(0, 30, 0, 0), (6, 78, 0, 0), (8, 86, 0, 0), (40, 86, 0, 0)]
    run = drive(LANE, [Actor(box(30, prediction=rows), predicted=True)], duration=18, noise=1.0)
    assert run.outcome == "timeout"
    assert 4 < 86 - 2.25 - 3.1 - run.cycles[-1].state.x < 9
    assert trace(run, "acceleration").min() > -4.5


def test_overtakes_when_the_oncoming_lane_has_cleared():
    traffic = [box(35, vx=4, name="slow"), box(130, 3.6, np.pi, vx=-10, name="oncoming")]
    run = drive(TWO_LANES, traffic, finish=220, duration=32, noise=1.0)
    assert run.outcome == "ok"
    assert Mode.YIELDING in trace(run, "mode")


@pytest.mark.parametrize(("behind", "aside", "merged_at"), [(50, -6, 3), (80, 6, 3), (60, 7, 5.5)])
def test_does_not_brake_in_front_of_a_vehicle_that_merges_behind(behind, aside, merged_at):
    time = np.arange(0, 30, 0.2)
    x = np.cumsum(np.interp(time, [2, 4], [22, 10]) * 0.2) - 4.4 - behind
    rows = np.column_stack([time, x, np.interp(time, [0, merged_at], [aside, 0]), 0 * time])
    run = drive(straight(300, 1.8, 1.8), [box(0, prediction=rows)], finish=90, noise=1.0)
    assert run.outcome == "ok"
    assert trace(run, "vx").min() > 9


@pytest.mark.parametrize("side", [1, -1])
def test_yields_to_an_oncoming_car_that_turns_across(side):
    time = np.arange(0, 30, 0.1)
    yaw = np.pi + side * np.clip(0.6 * (time - 2), 0, np.pi / 2)
    place = 66 + 3.6j * side + np.cumsum(0.5 * np.exp(1j * yaw))
    rows = np.column_stack([time, place.real, place.imag, yaw])
    run = drive(WIDE, [box(0, prediction=rows)], finish=80, noise=1.0)
    assert run.outcome == "ok"
    assert Mode.YIELDING in trace(run, "mode")
    # It may edge toward the side that the other is leaving, but never swerves along with it.
    assert -0.2 < (side * trace(run, "y")).min() <= (side * trace(run, "y")).max() < 1.5


def test_noise_in_an_oncoming_cars_heading_is_no_turn():
    traffic = [box(x, 3.6, np.pi, vx=-4, name=str(x)) for x in range(30, 130, 15)]
    run = drive(TWO_LANES, traffic, finish=90, noise=2.0)
    assert run.outcome == "ok"
    assert trace(run, "vx").min() > 9.5


def test_lets_an_overtaker_by_before_pulling_out():
    traffic = [box(-25, 3.6, vx=15, name="overtaker"), box(45, -0.2, name="parked")]
    run = drive(TWO_LANES, traffic, using=closed_track(), finish=90, noise=1.0)
    assert run.outcome == "ok"
    assert Mode.YIELDING in trace(run, "mode")


def test_uses_a_tracks_own_prediction():
    pulling_out = box(
        30,
        -4,
        np.pi / 2,
        prediction=[(1, 30, -4, np.pi / 2), (2.5, 30, 0, np.pi / 2), (9, 30, 0, np.pi / 2)],
    )
    assert (
        closed_track(path=LANE)
        .step(state(), [dataclasses.replace(pulling_out, y=-5, prediction=None)])
        .mode
        is Mode.TRACKING
    )
    assert closed_track(path=LANE).step(state(), [pulling_out]).mode is Mode.YIELDING


def test_extrapolates_from_the_stamp():
    def mode(stamp):
        using = planner(path=LANE, inputs__obstacles_timeout=5.0)
        return using.step(state(10), [box(25, -25, np.pi / 2, vy=10, time=stamp)]).mode

    assert (mode(10), mode(7)) == (Mode.YIELDING, Mode.TRACKING)


def test_the_one_that_matters_among_200():
    rows = itertools.product(range(10, 200, 8), (-20, -15, -10, -7.5, 7.5, 10, 15, 20, 25))
    crowd = [box(x, y, name=f"{x} {y}") for x, y in rows][:199]
    run = drive(WIDE, [*crowd, box(60, 0.5)], using=closed_track(), finish=90)
    assert run.outcome == "ok"
    assert trace(run, "vx").min() > 9.5


@pytest.mark.parametrize(
    ("title", "path", "obstacles", "start"),
    [
        ("inside the margin", WIDE, [box(1, 1.88)], (0, 0, 0, 0)),
        ("outside the corridor", LANE, [], (0, 3, 0, 0)),
        ("outside it at speed, heading away", LANE, [], (0, 2, 0.2, 10)),
        ("across the path", WIDE, [], (0, -2, 1.2, 0)),
        ("close behind a parked car", WIDE, [box(9.5)], (0, 0, 0, 0)),
        (
            "a chicane",
            straight(200, 3.5, 3.5),
            [box(40, 1.5, 0, 1, 4, "a"), box(52, -1.5, 0, 1, 4, "b")],
            (0, 0, 0, 10),
        ),
        ("a long lorry", TWO_LANES, [box(55, 0, 0, 25, 2.5)], (0, 0, 0, 10)),
        ("a gate", WIDE, [box(50, 4.2, 0, 1, 4, "a"), box(50, -3.2, 0, 1, 5, "b")], (0, 0, 0, 10)),
        ("a walker along the road", TWO_LANES, [box(40, -0.5, 0, 0.5, 0.5, vx=1.3)], (0, 0, 0, 10)),
        (
            "a walker toward the car",
            TWO_LANES,
            [box(60, -0.5, 0, 0.5, 0.5, vx=-1.3)],
            (0, 0, 0, 10),
        ),
        ("a slow crosser", LANE, [box(40, -1, 0, 0.5, 0.5, vy=0.35)], (0, 0, 0, 10)),
        ("head-on, with room", WIDE, [box(120, 0, np.pi, vx=-12)], (0, 0, 0, 10)),
        ("a diagonal crosser", WIDE, [box(70, -20, 2.5, vx=-6.5, vy=5)], (0, 0, 0, 10)),
        ("a merger", TWO_LANES, [Actor(box(0, -12, 0.3, vx=9, vy=2.8))], (0, 0, 0, 10)),
        (
            "parked in a hairpin",
            ReferencePath(
                segment_points([{"length": 40}, {"length": 28, "radius": 9}, {"length": 60}])[
                    "points"
                ],
                3,
                5.5,
            ),
            [box(48.5, 9, np.pi / 2)],
            (0, 0, 0, 10),
        ),
    ],
)
def test_gets_through(title, path, obstacles, start):
    assert drive(path, obstacles, start, finish=90, duration=25, noise=1.0).outcome == "ok"


def test_with_slow_steering_it_brakes_hard_lets_a_car_by_and_goes_round():
    using = planner(vehicle__max_steering_rate=0.2, avoidance__time_gap=0.0, avoidance__margin=0.25)
    parked, overtaking = box(24, width=3), box(-14, 3.6, name="overtaking", vx=22)
    run = drive(TWO_LANES, [parked, overtaking], (0, 0, 0, 13), using, finish=50, duration=10)
    assert run.outcome == "ok"


@pytest.mark.parametrize("side", [1, -1])
def test_a_manoeuvre_leaves_a_lane_in_time_before_it_ends(side):
    points = [(x, 0) for x in range(0, 201, 2)]
    room = [5.4 if x < 50 else 1.8 for x, _ in points]
    using = planner(path=ReferencePath(points, *[room, 1.8][::side]))
    using.step(state(y=side * 3.6))
    search = using._search
    profile = search._reader.profile(search._intent(side * 3.6), search._start)
    assert 0 < side * np.interp(profile.s[0] + 52, profile.s, profile.e) < 1.8


def test_the_lane_of_a_vehicle_that_passes_an_obstacle_is_tried_too():
    using = planner(path=straight(400, 9, 1.8))
    using.step(state(), [box(22, vx=4, name="slow"), box(16, 3.4, vx=10, name="passing")])
    assert pytest.approx(3.4, abs=0.05) in using._search._openings.found()


@pytest.mark.parametrize("ahead", [26, 30, 34])
@pytest.mark.parametrize(("weight", "overtakes"), [(1, False), (10, True)])
def test_a_high_speed_weight_overtakes_for_a_smaller_gain(weight, overtakes, ahead):
    using = planner(weights__speed=weight, inputs__obstacles_range=200)  # so that it may pass
    run = drive(TWO_LANES, [box(ahead, vx=8.5)], using=using, finish=200, duration=35)
    assert (run.outcome, trace(run, "y").max() > 2) == ("ok", overtakes)
    assert (trace(run, "vx")[-30:].min() > 9.5) == overtakes


def test_the_cost_of_heading_does_not_make_the_plan_lag_behind_a_lane_change():
    using = closed_track(path=TWO_LANES, weights__heading=5)
    planned, search = using.step(state(), [box(32)]).trajectory.y, using._search
    wanted = np.array(
        search._reader.profile(using._memory.commitment.manoeuvre.intent, search._start).e
    )[: len(planned)]
    assert wanted[-1] > 1
    assert planned == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("speed", "x", "y"), [(1, 1.5, 1.7), (2, 2, 1.5), (2, 1, 1.7)])
def test_stops_for_a_walker_rather_than_dash_past_too_closely(speed, x, y, side):
    walker = box(x, side * y, -side * np.pi / 2, 0.5, 0.5, vy=-side * 0.6)
    plan = planner(path=LANE, speed__cruise=3).step(state(vx=speed), [walker])
    assert (plan.reason.startswith("Stopping"), plan.command.acceleration < -3) == (True, True)


def test_brushing_a_walker_with_the_rear_half_costs_about_as_much_as_with_the_front():
    def cost(x):
        using = planner(path=LANE, speed__cruise=2)
        using.step(state(vx=2), [box(x, 1.5, 0, 0.5, 0.5, vx=2, vy=-0.6)])
        return traffic_cost(using)

    assert cost(-0.5) > cost(2) / 2 > 0
