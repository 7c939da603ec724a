"""Vehicles and odometry that are not what the planner was told."""

import dataclasses
import math

import numpy as np
import pytest
from helpers import box, drive, drive_file, each_saved, planner, saved, state, straight, trace

from rcoa_planner import Config, Mode, ReferencePath
from rcoa_planner.sim.flaws import Flaws
from rcoa_planner.sim.judge import Judge
from rcoa_planner.sim.plants import PlantSettings
from rcoa_planner.sim.scenario import Actor, segment_points
from rcoa_planner.tools.bench import flaws
from rcoa_planner.tools.bench.safety import drive_scenario, flawed_result
from rcoa_planner.tools.bench.stage import gate_limits
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.odometry import Odometry

AT_REST = (0, 0, 0, 0)
GATED = {name.replace(".", "__"): value for name, value in gate_limits(Config()).items()}
BEND = ReferencePath(segment_points([{"length": 20}, {"length": 50, "radius": 40}])["points"])


def reasons(run):
    return " ".join(set(trace(run, "reason")))


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(flaws.KINDS)))
def test_each_kind_of_fault_is_driven_through_or_stopped_for(seed, kind):
    assert flawed_result(seed, kind)["outcome"] == "ok"


@each_saved("unsigned_twist")
def test_a_car_with_an_unsigned_twist_does_not_creep_away_from_its_goal(file):
    assert drive_file(file).outcome == "ok"


def test_steering_that_only_a_wrong_twist_made_look_dead_is_trusted_after_the_repair():
    run = drive_scenario(saved("steering_looks_dead"))
    assert run.outcome == "ok" and "does not turn" not in run.cycles[-1].plan.reason


@pytest.mark.parametrize("aside", [0.05, -0.05])
def test_the_judge_follows_the_legs_of_a_shunt_in_order(aside):
    case = saved("overlapping_legs")
    judge = Judge(case.path, Config.load(case.config, case.parameters), 0j)
    along = np.arange(0, judge.lane.length, 0.1)
    positions = np.interp(along, judge.lane.along, judge.lane.points)
    yaws = np.interp(along, judge.lane.along, case.path.yaw)
    positions += 1j * aside * np.exp(1j * yaws)
    for index, s in enumerate(along):
        judge.follow(positions[index : index + 1], yaws[index : index + 1])
        assert s - 0.5 < judge.progress < s + 3  # at a cusp, the two legs coincide
    assert judge.outside < 0


def test_a_yaw_rate_that_lags_as_it_comes_from_the_poses_is_no_dead_steering():
    assert drive_scenario(saved("lagging_yaw_rate")).outcome == "ok"


@pytest.mark.parametrize(("twist", "words"), [("zero", "twist is zero"), ("world", "body frame")])
def test_a_wrong_twist_is_repaired_and_named(twist, words, caplog):
    run = drive(BEND, start=AT_REST, noise=1.0, flaws=Flaws(twist=twist))
    assert run.outcome == "ok" and run.world.top_speed < 11
    assert words in run.cycles[-1].plan.reason and caplog.text.count(words) == 1


def test_a_heading_far_off_the_travel_stops_the_car():
    run = drive(straight(left=20, right=20), flaws=Flaws(heading_bias=0.4), duration=8)
    assert "degrees off the direction of travel" in run.cycles[-1].plan.reason
    assert run.world.plant.truth().vx == 0


@pytest.mark.parametrize("seed", range(6))
def test_noise_and_jumps_in_the_pose_are_not_blamed_on_the_twist(seed):
    random, odometry = np.random.default_rng(seed), Odometry(Car(Config()))
    speed, noise, shift = random.choice([0, 1, 15]), random.choice([0.01, 0.15]), 0j
    for tick in range(3000):
        shift += complex(*random.normal(0, 0.5, 2)) * (tick % 37 == 0)
        x, y = random.normal((speed * 0.1 * tick + shift.real, shift.imag), noise)
        odometry.measure(state(0.1 * tick, x, y, random.normal(0, 0.003), speed), True, False)
        assert not odometry.warning and not odometry.trouble


@pytest.mark.parametrize("sign", [1, -1])
def test_learns_slope_steering_offset_and_heading_bias(sign):
    car = planner()
    flawed = Flaws(slope=sign * 0.08, steering_offset=sign * 0.08, heading_bias=sign * 0.04)
    run = drive(straight(400), start=AT_REST, using=car, noise=1.0, flaws=flawed, duration=15)
    learnt = car.learnt()
    assert learnt["slope and drag (m/s^2)"] == pytest.approx(-sign * 0.78, abs=0.12)
    assert learnt["steering offset (rad)"] == pytest.approx(sign * 0.08, abs=0.005)
    assert learnt["heading bias (rad)"] == pytest.approx(sign * 0.04, abs=0.004)
    truth = run.world.plant.truth()
    assert abs(truth.y) < 0.1 and truth.vx == pytest.approx(10, abs=0.2)


def test_play_in_the_steering_does_not_make_it_weave_far():
    run = drive(
        straight(900), start=(0, 0.5, 0, 30), using=planner(speed__cruise=30), duration=16,
        flaws=Flaws(steering_play=0.005), plant=PlantSettings("slip"),
    )  # fmt: skip
    assert np.abs(trace(run, "y")[80:]).max() < 0.2


def test_starts_and_stops_on_a_hill_without_rolling_back():
    run = drive(straight(25), start=AT_REST, flaws=Flaws(slope=0.15), plant=PlantSettings("slip"))
    x = trace(run, "x")
    assert run.outcome == "ok" and (np.maximum.accumulate(x) - x).max() < 0.1


def test_a_configured_lag_offset_and_gain_are_planned_with():
    car = planner(
        actuator__drive_lag=0.5, actuator__steering_offset=0.05, actuator__steering_gain=0.8
    )
    run = drive(BEND, using=car)
    assert run.outcome == "ok" and np.abs(trace(run, "lateral_error")).max() < 0.15
    assert abs(car._estimator.steering.trim.value) < 0.01 and car._estimator.drive.lag == 0.5


def test_arrived_means_within_the_goals_tolerance():
    for beside, mode in ((0.2, Mode.ARRIVED), (0.45, Mode.STOPPING)):
        assert planner(path=straight(20)).step(state(x=20, y=beside, vx=0)).mode is mode
    run = drive(straight(20), start=AT_REST, using=planner(goal__position_tolerance=0.04))
    assert abs(run.cycles[-1].state.x - 20) < 0.04


def test_a_vehicle_that_is_held_is_stopped_and_later_tried_again():
    car = planner(path=straight())
    plans = [car.step(state(0.1 * tick, vx=0)) for tick in range(80)]
    stopped = [plan for plan in plans if plan.mode is Mode.STOPPING]
    assert plans[25].mode is Mode.TRACKING and len(stopped) > 25
    assert all("does not move" in plan.reason and plan.command.speed == 0 for plan in stopped)
    assert plans[-1].command.speed > 0 and "does not move" in plans[-1].reason


@pytest.mark.parametrize("required", [True, False])
def test_a_vehicle_that_does_not_brake_is_reported_unless_it_is_a_recording(required):
    car = planner(path=straight(900), inputs__require_response=required)
    plans = [car.step(state(0.1 * tick, x=1.5 * tick, vx=15)) for tick in range(80)]
    assert ("does not slow down" in plans[-1].reason) == required


@pytest.mark.parametrize("required", [True, False])
def test_a_pose_that_never_moves_stops_the_car_unless_it_is_made_up(required):
    car = planner(path=straight(), inputs__require_response=required)
    plans = [car.step(state(0.1 * tick)) for tick in range(30)]
    assert plans[20].trajectory.x[0] == pytest.approx(1, abs=0.1)
    assert ("pose has stopped changing" in plans[-1].reason) == required


def test_a_failed_steering_is_tried_once_more_slowly_and_then_not_until_the_path_is_cleared():
    car = planner()
    wide = ReferencePath(BEND.points, left=25, right=25)
    run = drive(wide, using=car, flaws=Flaws(steering_fails=0), duration=25)
    last, speed = run.cycles[-1].state, trace(run, "vx")
    assert "still does not turn" in run.cycles[-1].plan.reason and last.vx == 0
    assert 0 < speed[np.argmax(speed == 0) :].max() < 1.8 and not speed[-80:].any()
    for tick, path in enumerate((None, BEND), 1):
        car.set_path(path)
        plan = car.step(dataclasses.replace(last, time=last.time + 0.1 * tick))
    assert "does not turn" not in plan.reason


def test_braking_in_a_bend_is_not_taken_for_a_failed_steering():
    assert "does not answer" not in reasons(drive_scenario(saved("braking_in_a_bend")))


def test_waits_at_a_cusp_until_the_wheels_have_turned():
    segments = [
        {"length": 6, "radius": 5},
        {"length": -2, "radius": -5},
        {"length": 6, "radius": 5},
    ]
    path = ReferencePath(**segment_points(segments))
    run = drive(path, start=AT_REST, using=planner(vehicle__max_steering_rate=0.4, speed__cruise=2))
    assert run.outcome == "ok" and "Waiting at the cusp" in reasons(run)
    assert np.abs(trace(run, "lateral_error")).max() < 0.2


@pytest.mark.parametrize("trimmed", [0, 40])
def test_a_path_sent_again_keeps_the_cars_lap(trimmed):
    points = segment_points([{"length": 3 * math.tau * 20, "radius": 20}])["points"]
    car = planner(path=ReferencePath(points), inputs__require_response=False)
    for tick in range(160):
        if tick == 159:
            car.set_path(ReferencePath(points[trimmed:] + 0.01))
        x, y, yaw = 20 * math.sin(tick / 20), 20 - 20 * math.cos(tick / 20), tick / 20
        plan = car.step(state(0.1 * tick, x, y, yaw, yaw_rate=0.5))
    assert plan.distance_to_goal == pytest.approx(3 * math.tau * 20 - 160, abs=2)


def test_a_new_shunting_path_nearby_is_driven_from_its_start():
    def shunting(shift):
        given = segment_points(
            [{"length": 3}, {"length": -2, "radius": 9}, {"length": 3, "radius": -9}]
        )
        return ReferencePath(given["points"] + shift, yaw=given["yaw"])

    car = planner(speed__cruise=2)
    last = drive(shunting(0), start=AT_REST, using=car).cycles[-1].state
    assert car._navigator.progress.leg == 2
    car.set_path(shunting((2.5, last.y)))
    car.step(dataclasses.replace(last, time=last.time + 0.1))
    assert car._navigator.progress.leg == 0


@each_saved("gate")
def test_behind_a_gate_no_command_is_clipped(file):
    run = drive_file(file)
    assert run.outcome == "ok" and run.world.vehicle.gate.clipped == 0


@each_saved("long_stop")
def test_behind_a_gate_a_heavy_car_keeps_its_brakes_on_when_the_stop_runs_long(file):
    run = drive_file(file)
    assert run.outcome == "ok" and run.world.vehicle.gate.clipped == 0
    assert run.world.judge.clearance > run.config.avoidance.margin / 4


@pytest.mark.parametrize("radius", [1000, -1200])
def test_behind_a_gate_the_sparse_points_of_a_gentle_bend_are_no_reason_to_slow(radius):
    segments = [{"length": 60}, {"length": 400, "radius": radius}]
    path = ReferencePath(segment_points(segments)["points"])
    car = planner(speed__cruise=25, **GATED)
    run = drive(path, start=(0, 0, 0, 25), using=car, flaws=Flaws(gate=True), duration=10)
    assert trace(run, "vx").min() > 24 and run.world.vehicle.gate.clipped == 0
    assert max(abs(cycle.plan.lateral_error) for cycle in run.cycles) < 0.25


def test_a_lively_throttle_does_not_carry_a_gated_car_off_the_road():
    car = planner()
    drive(straight(900), start=AT_REST, using=car, plant=PlantSettings("slip", 0.7), duration=4)
    assert 1.1 < car._estimator.drive.throttle < 1 / 0.7
    assert drive_scenario(saved("lively_throttle")).world.judge.outside < 0


def test_the_gate_clips_a_planner_that_is_not_told_of_it():
    late = [Actor(box(60), seen_within=28)]
    told, untold = (
        drive(straight(90), late, using=car, flaws=Flaws(gate=True)).world.vehicle.gate.clipped
        for car in (planner(**GATED), planner())
    )
    assert told == 0 and untold > 0


@pytest.mark.parametrize("seed", range(3))
def test_hard_limits_hold_whatever_happens(seed):
    limits = {"max_jerk": 2.0, "max_lateral_acceleration": 2.5, "max_lateral_jerk": 3.0}
    random, car = (
        np.random.default_rng(seed),
        planner(**{f"vehicle__{n}": v for n, v in limits.items()}),
    )
    sudden = Actor(box(45, random.uniform(-1, 1)), seen_within=random.uniform(8, 25))
    run = drive(BEND, [sudden], using=car, duration=8)
    tangent = np.tan(trace(run, "steering_angle"))
    per_tangent = trace(run, "vx") ** 2 / car.car.wheelbase
    assert np.abs(np.diff(trace(run, "acceleration"))).max() <= 0.2 + 1e-9
    assert np.abs(per_tangent * tangent).max() <= 2.5
    assert np.abs(per_tangent[1:] * np.diff(tangent)).max() <= 0.3


def test_a_car_without_a_twist_that_stops_dead_is_seen_to_stand():
    odometry = Odometry(Car(Config()))
    for time in np.arange(0, 8, 0.05):
        odometry.measure(state(time, x=2 * min(time, 4), vx=0), True, False)
    assert abs(odometry.velocity) < 0.01 and not odometry.trouble


def test_a_sideways_jump_of_the_pose_is_not_learnt_as_a_heading_bias():
    odometry = Odometry(Car(Config()))
    for time in np.arange(0, 2, 0.1):
        odometry.measure(state(time, x=10 * time, y=0.5 * (time > 1), vx=10), True, False)
    assert abs(odometry.askew.value) < 0.003


@pytest.mark.parametrize("leap", [3j, -3j, -20, 20])
def test_a_leap_of_the_pose_stops_the_car_with_its_wheels_held_until_a_new_path(leap):
    using = planner(path=straight())
    poses = [40 + step + leap * (step > 4) for step in range(10)]
    plans = [using.step(state(0.1 * step, p.real, p.imag, vx=10)) for step, p in enumerate(poses)]
    assert ["has leapt" in plan.reason for plan in plans] == [False] * 5 + [True] * 5
    assert abs(plans[-1].command.steering_angle) < 0.002 and plans[-1].command.acceleration < 0
    using.set_path(ReferencePath([(0, 9), (300, 9)]))
    assert using.step(state(1.0, 60, 9, vx=10)).mode is Mode.TRACKING


def test_a_large_correction_of_the_localisation_is_a_leap_and_a_small_one_is_not():
    using = planner(path=straight())
    using.step(state())
    using.correct(0.5j, 0.0)
    assert using.step(state(0.1, 1, 0.5)).mode is not Mode.STOPPING
    using.correct(9, 0.0)
    assert "has leapt by 9.0 m" in using.step(state(0.2, 11, 0.5)).reason


def quick_motor(delay):
    """Return a cart that has driven off with a motor that obeys at once, its place and its speed."""
    using, x, speed = planner("cart", straight(), actuator__delay=delay), 0.0, 0.0
    for time in np.arange(0, 5, 0.1):
        speed = using.step(state(time - 0.02, x, vx=speed), (), time).command.speed
        x += 0.1 * speed
    return using, x, speed


def test_a_motor_that_is_a_little_quicker_than_configured_is_not_taken_for_a_slope():
    assert abs(quick_motor(0.04)[0].learnt()["slope and drag (m/s^2)"]) < 0.2


def test_a_wrongly_learnt_slope_does_not_soften_full_braking():
    using, x, first = quick_motor(0.15)
    assert using.learnt()["slope and drag (m/s^2)"] > 1
    wall, speed = box(x + 4, 0, 0, 1, 12), first
    for time in np.arange(5, 5.75, 0.1):
        speed = using.step(state(time - 0.02, x, vx=speed), [wall], time).command.speed
        x += 0.1 * speed
    assert first - speed > 0.7 * 2.5


def test_a_car_that_was_carried_off_drives_on_once_it_has_been_set_down():
    using = planner("f1tenth", straight(30, 1.2, 1.2), speed__cruise=1.5)
    for time in np.arange(0, 2, 0.05):
        using.step(state(time, 10 + 1.5 * time, vx=1.5))
    plans = []
    for time in np.arange(2, 10, 0.05):
        place = np.interp(time, [2, 3.5, 5], [13, 12 + 2j, 11])
        plans.append(using.step(state(time, place.real, place.imag, vx=0)))
    assert plans[70].command.speed == 0 and plans[70].reason.startswith("Stopping: the")
    assert min(plan.command.speed for plan in plans) == 0 < plans[130].command.speed


def test_resume_ends_the_stop_for_a_leap():
    using = planner(path=straight())
    for time in (0.0, 0.1, 0.2):
        plan = using.step(state(time, 10 + 20 * (time > 0.15), vx=0))
    assert "has leapt" in plan.reason
    using.resume()
    assert using.step(state(0.3, 30, vx=0)).command.speed > 0
