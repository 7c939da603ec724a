import casadi as ca
import numpy as np
import pytest
from helpers import drive, planner, straight

from rcoa_planner import Command, Config
from rcoa_planner.sim.plants import DriftPlant, PlantSettings, SlipPlant, Truth
from rcoa_planner.vehicle.actuated import STATE, model_values, step_routine
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.single_track import grips
from rcoa_planner.vehicle.tyre import brush_force, slip_for_force, slip_parameter

THETA = slip_parameter(60000, 8000)


def roll(car, speed, steering, acceleration, seconds):
    """The model's state after `seconds`, and the slip ratios on the way."""
    step = step_routine(car.substeps).unrolled()
    x = np.zeros(STATE.size)
    ratios = []
    STATE.view(x).vx[...] = speed
    for _ in range(round(seconds / car.period)):
        x, held = step(x, [steering, acceleration], model_values(car, -1 if speed < 0 else 1))
        ratios.append(held.full().ravel())
    return STATE.view(x.full().ravel()), np.array(ratios)


def test_tyre_has_the_given_stiffness_and_never_exceeds_its_grip():
    assert float(brush_force(0, 1e-4, THETA, 8000)[1]) == pytest.approx(6.0, rel=0.01)
    for slip in np.random.default_rng(0).normal(0, 0.4, (200, 2)):
        force = np.array([float(f) for f in brush_force(*slip, THETA, 8000)])
        assert np.hypot(*force) <= 8000.01
        assert force @ slip > 0


@pytest.mark.parametrize("force", [-5000, -500, 0, 3000])
def test_slip_for_force_inverts_the_tyre(force):
    slip = slip_for_force(force, 0.04, THETA, 8000)
    assert float(brush_force(slip, 0.04, THETA, 8000)[0]) == pytest.approx(force, abs=15)


def test_braking_moves_load_to_the_front():
    chassis = Car(Config()).chassis
    assert grips(chassis, -5).front > grips(chassis).front
    assert sum(grips(chassis, -5)) == pytest.approx(sum(grips(chassis)))


@pytest.mark.parametrize("preset", ["sedan", "f1tenth"])
@pytest.mark.parametrize("speed", [-2, 0, 0.05, 0.5, 3, 15, 40])
def test_model_is_stable_at_every_speed(preset, speed):
    car = Car(Config.load(preset))
    steering = min(0.2, 2 * car.wheelbase / max(speed**2, 1e-9))
    end, _ = roll(car, speed, steering, 0, 3)
    c = car.chassis
    front = c.cg_to_rear_axle / c.cornering_stiffness_front
    rear = c.cg_to_front_axle / c.cornering_stiffness_rear
    understeer = c.mass * (front - rear) / car.wheelbase
    steady = end.vx * np.tan(steering) / (car.wheelbase + understeer * end.vx * abs(end.vx))
    assert end.yaw_rate == pytest.approx(steady, rel=0.1, abs=1e-6)


@pytest.mark.parametrize(
    ("drive", "driven"), [("front", [1, 0]), ("rear", [0, 1]), ("all", [1, 1])]
)
def test_only_driven_axles_push(drive, driven):
    end, ratios = roll(Car(Config.load("sedan", {"vehicle.drive": drive})), 5, 0, 2, 1)
    assert (ratios[-1] > 1e-4).tolist() == driven
    assert end.vx == pytest.approx(7, abs=0.05)


# The drift model shares its stiffness out by load, so it understeers less than the sedan.
@pytest.mark.parametrize(("kind", "metres"), [(DriftPlant, 0.4), (SlipPlant, 0.2)])
def test_model_agrees_with_the_independent_plants(kind, metres):
    config = Config()
    end, ratios = roll(Car(config), 12, 0.04, -1.5, 1.5)
    plant = kind(config, PlantSettings(), Truth(0, 0, 0, 12, 0, 0, 0))
    for held in ratios.repeat(100, axis=0):
        plant.step(Command(0.04, 0, *held, -1.5, 10), 0.001)
    assert np.hypot(plant.truth().x - end.x, plant.truth().y - end.y) < metres


def test_drift_plant_pulls_away_from_rest():
    plant = DriftPlant(Config(), PlantSettings(), Truth(0, 0, 0, 0, 0, 0, 0))
    for _ in range(400):
        plant.step(Command(acceleration=0.5, speed=1), 0.005)
    assert plant.truth().vx == pytest.approx(1.0, abs=0.1)


def test_jacobian_matches_finite_differences():
    car = Car(Config())
    step = step_routine(car.substeps).unrolled()
    z = ca.SX.sym("z", STATE.size + 2)
    after = step(z[:-2], z[-2:], model_values(car))[0]
    both = ca.Function("both", [z], [after, ca.jacobian(after, z)])
    at = np.random.default_rng(1).normal(0, 0.1, z.numel())
    at[STATE.index("vx")] = 8
    columns = [
        (both(at + h)[0] - both(at - h)[0]).full().ravel() / 2e-6 for h in 1e-6 * np.eye(len(at))
    ]
    assert both(at)[1].full() == pytest.approx(np.transpose(columns), abs=1e-5)


@pytest.mark.parametrize("axle", ["front", "rear"])
def test_drives_with_one_axle_far_stiffer_than_the_other(axle):
    using = planner("rover", **{f"vehicle__cornering_stiffness_{axle}": 10_000})
    assert drive(straight(8), (), (0, 0.3, 0, 0), using, duration=12).outcome == "ok"
