"""The swept collision test, against the simulator's exact polygons."""

import cmath

import numpy as np
import pytest
from helpers import box, planner, state, straight

from rcoa_planner import Config
from rcoa_planner.safety.sweep import Sweep
from rcoa_planner.safety.verdict import CONTACT_HARM, Fault
from rcoa_planner.sim.judge import body_corners, corners, polygon_distance
from rcoa_planner.vehicle.car import Car

CAR = Car(Config())


def poses(times, speed, yaw_rate):
    chord = speed * times * np.sinc(yaw_rate * times / (2 * np.pi))
    return chord * np.exp(0.5j * yaw_rate * times), yaw_rate * times


def judged(obstacles, speed=10.0, yaw_rate=0.0):
    using = planner(path=straight(200, 30, 30), actuator__delay=0)
    using.step(state(vx=speed), obstacles)
    sweep, times = Sweep(CAR, CAR.centre, CAR.half_size), CAR.period * np.arange(CAR.steps + 1)
    for node, (position, yaw) in enumerate(zip(*poses(times, speed, yaw_rate), strict=True)):
        sweep.pose(node, times[node], position, cmath.rect(1, yaw))
    return sweep.judge(using._search._scene.forecasts)


def test_no_contact_is_missed_and_no_clear_pass_is_refused():
    random, times, found = np.random.default_rng(0), np.linspace(0, 2, 801), set()
    for _ in range(400):
        speed, yaw_rate = random.uniform(2, 12), random.uniform(-0.6, 0.6)
        position, yaw = poses(times, speed, yaw_rate)
        size, heading = random.uniform(0.2, 5, 2), random.uniform(-3, 3)
        velocity = random.choice([0, 1]) * cmath.rect(
            random.uniform(2, 15), random.choice([-1.6, 1.6])
        )
        meets = random.integers(300, 800)
        centre = (
            position[meets] + complex(*random.normal(0, 3, 2)) + velocity * (times - times[meets])
        )
        outline = corners(centre, np.full(len(times), heading), *size)
        gaps = polygon_distance(body_corners(CAR.config, position, yaw), outline)
        if gaps[0] > CAR.margin:
            seen = box(
                centre[0].real, centre[0].imag, heading, *size, vx=velocity.real, vy=velocity.imag
            )
            verdict = judged([seen], speed, yaw_rate)
            found.add(verdict.fault)
            if gaps.min() < 0.08:
                assert verdict.fault is Fault.OBSTACLE
            if gaps.min() > CAR.margin:
                assert verdict.fault is Fault.NONE
            if verdict.clearance < CAR.margin:
                assert verdict.clearance < gaps.min() + 0.02
    assert found == {Fault.NONE, Fault.OBSTACLE}


@pytest.mark.parametrize(("gap", "fault"), [(0.11, Fault.NONE), (0.09, Fault.OBSTACLE)])
def test_a_fifth_of_the_margin_must_be_kept(gap, fault):
    verdict = judged([box(15, CAR.half_width + 0.9 + gap)])
    assert (verdict.fault, verdict.clearance) == (fault, pytest.approx(gap))


def test_a_car_that_starts_too_close_may_leave_but_not_come_closer():
    beside = [box(6, CAR.half_width + 0.9 + 0.06, length=14)]
    assert judged(beside, 2.0).fault is Fault.NONE
    assert judged(beside, 2.0, 0.02).fault is Fault.OBSTACLE


def test_driving_in_is_worse_than_being_hit_and_the_worse_the_faster():
    hit = judged([box(1, 8, -1.57, vy=-5)], 0.0).harm
    assert CONTACT_HARM <= hit < judged([box(9)], 4.0).harm < judged([box(9)], 8.0).harm


def test_a_follower_has_to_keep_clear_itself():
    assert judged([box(-6, vx=20)], 2.0).fault is Fault.NONE
    assert judged([box(30, vx=-20)], 2.0).fault is Fault.OBSTACLE
