"""Brakes that are weaker than configured, as those of a laden vehicle."""

import numpy as np
import pytest
from helpers import drive, drive_file, each_saved, planner, straight

from rcoa_planner import Command, Config
from rcoa_planner.sim.plants import PlantSettings
from rcoa_planner.vehicle.actuated import ACCELERATION, LAST_ACCELERATION, PUSH, STATES, VX
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.drive import Drive
from rcoa_planner.vehicle.model import ActuatorEstimate, Estimate


def learnt(throttle, brakes, gear, seed=0, before=()):
    """The `Drive` of a car that speeds up for 5 s and brakes for 2 s, with these true gains."""
    random, found, speed = np.random.default_rng(seed), Drive(Car(Config())), gear * 3.0
    for asked, gain in (
        [(0.0, 1), *before] + [(0.0, 1)] * 9 + [(2.0, throttle)] * 50 + [(-3.0, brakes)] * 20
    ):
        speed += gear * asked * gain * 0.1
        found.follow(gear * asked, gear * 5.0, 0.1)
        found.measure(speed + random.normal(0, 0.03), 0.1, True)
    return found


@pytest.mark.parametrize("gear", [1, -1])
@pytest.mark.parametrize(
    ("true", "corrected"),
    [((0.7, 0.7), (1, 0.7)), ((0.65, 1), (1, 1)), ((1.4, 0.7), (1.3, 0.7)), ((1, 1.3), (1, 1))],
)
def test_throttle_and_brakes_are_learnt_apart(true, corrected, gear):
    found = learnt(*true, gear)
    assert (found.throttle, found.brakes) == pytest.approx(corrected, abs=0.1)
    # The disturbance takes up a part of a sudden change, but the two together must not promise too much.
    assert 3 * found.brakes - max(gear * found.disturbance, 0) < 3 * true[1] + 0.1


@pytest.mark.parametrize("seed", range(10))
def test_noise_does_not_weaken_sound_brakes(seed):
    assert learnt(1, 1, 1, seed).brakes == 1


def test_a_load_that_comes_after_a_long_drive_is_still_learnt():
    unladen = ([(2.0, 1)] * 30 + [(-3.0, 1)] * 20) * 100
    assert learnt(0.7, 0.7, 1, before=unladen).brakes < 0.8


def test_a_laden_car_shows_its_brakes_and_stops_at_its_goal():
    car = planner()
    run = drive(straight(60), using=car, noise=1.0, plant=PlantSettings("slip", mass=1.4))
    assert run.outcome == "ok" and abs(run.cycles[-1].state.x - 60) < 0.3
    assert 0.7 < car.learnt()["brake strength"] < 0.85


@each_saved("laden")
def test_a_laden_car_stops_for_an_obstacle_that_it_sees_late(file):
    run = drive_file(file)
    assert run.world.judge.clearance > 0 and run.outcome != "off_road"
    assert not (run.world.vehicle.gate and run.world.vehicle.gate.clipped)


@pytest.mark.parametrize(("throttle", "brakes"), [(1.4, 1.0), (1.0, 0.7), (1.4, 0.7)])
def test_the_fallback_stop_keeps_to_the_jerk_limit_and_to_the_learnt_brakes(throttle, brakes):
    using, start = planner(vehicle__max_jerk=5.0), np.zeros(STATES)
    start[[VX, PUSH, LAST_ACCELERATION]] = 20, 2, 2
    actuators = ActuatorEstimate(1.0, 0.0, 0.0, 0.0, throttle, brakes)
    estimate = Estimate(0.0, start, actuators, Command(), 1, True, 20.0, False)
    trajectory = using._brakes.trajectory(estimate, None, None, np.inf)
    planned = np.asarray(trajectory.controls)[:, ACCELERATION]
    assert np.diff([2, *planned]).min() >= -0.5 - 1e-9
    assert np.diff(planned[planned < 0]).min() == pytest.approx(-0.5 * brakes)
    assert planned.min() >= -brakes * using.car.max_deceleration(1) - 1e-9


@each_saved("laden_queue")
def test_a_laden_car_behind_a_gate_gives_up_overtaking_at_speed_without_weaving(file):
    run = drive_file(file)
    assert (run.outcome, run.cycles[-1].state.vx < 3) == ("timeout", True)
