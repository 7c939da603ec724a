"""A shuttle among pedestrians who change their minds, and of whom it knows only the velocity."""

import cmath

import numpy as np
import pytest
from helpers import (
    box,
    drive,
    drive_file,
    each_saved,
    planner,
    state,
    straight,
    trace,
    traffic_cost,
)

from rcoa_planner import Mode
from rcoa_planner.sim.scenario import Actor

SQUARE = straight(40)
SHUTTLE = {
    "mass": 450,
    "yaw_inertia": 300,
    "cg_to_front_axle": 0.9,
    "cg_to_rear_axle": 0.75,
    "base_link_to_cg": 0.75,
    "length": 2.4,
    "width": 1.2,
    "rear_overhang": 0.35,
    "cornering_stiffness_front": 2.5e4,
    "cornering_stiffness_rear": 3e4,
    "max_acceleration": 1.5,
    "max_deceleration": 3.0,
}


def shuttle(path=None):
    body = {f"vehicle__{name}": value for name, value in SHUTTLE.items()}
    return planner(path=path, speed__cruise=2.0, avoidance__margin=0.3, **body)


def walker(start, velocity, hurries_at, factor):
    """A pedestrian who walks straight on, `factor` times faster from `hurries_at` seconds."""
    times = np.array([0, hurries_at, 20])
    places = start + velocity * np.array([0, hurries_at, hurries_at + factor * (20 - hurries_at)])
    rows = np.c_[times, places.real, places.imag, np.full(3, cmath.phase(velocity))]
    return Actor(box(start.real, start.imag, 0, 0.5, 0.5, prediction=rows))


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    ("start", "velocity", "hurries_at"),
    [(4.2 - 2.2j, -0.2 + 1.2j, 0.4), (5.1 - 2j, -0.6 + 1.1j, 0.8), (3.2 - 2j, 0.3 + 1.1j, 0.8)],
)
def test_leaves_room_for_a_pedestrian_to_double_their_speed(start, velocity, hurries_at, mirrored):
    if mirrored:
        start, velocity = start.conjugate(), velocity.conjugate()
    hurrying = walker(start, velocity, hurries_at, 2)
    assert drive(SQUARE, [hurrying], (0, 0, 0, 2), shuttle(), finish=10).outcome == "ok"


@each_saved("crossing_pedestrian")
def test_does_not_swerve_ahead_of_a_crossing_pedestrian_and_then_stop_in_their_way(file):
    run = drive_file(file)
    assert run.outcome == "ok"
    assert run.summary()["min_clearance"] > run.config.avoidance.margin / 2


@pytest.mark.parametrize("side", [-1, 1])
def test_is_not_in_the_way_of_a_pedestrian_who_is_predicted_to_stop_a_metre_short(side):
    def cost(gap):
        ends = side * (0.85 + gap)
        rows = np.array([[0, 1, ends + side, 0], [1, 1, ends, 0], [20, 1, ends, 0]])
        using = shuttle(straight(speed=0))
        using.step(state(vx=0), [box(1, ends + side, 0, 0.5, 0.5, vy=-side, prediction=rows)])
        return traffic_cost(using)

    assert cost(1.0) == 0 < cost(0.4)


@pytest.mark.parametrize("side", [-1, 1])
def test_waits_for_a_crossing_pedestrian_out_of_the_way_of_another(side):
    near = box(4.5, side * 6.0, 0, 0.5, 0.5, name="near", vy=-side * 1.0)
    far = [
        box(7.5, side * (1.0 + k), 0, 0.5, 0.5, name=f"far {k}", vy=-side * 1.0) for k in range(6)
    ]
    assert drive(SQUARE, [near, *far], (0, 0, 0, 2), shuttle(), finish=12).outcome == "ok"


def cost_of_driving_on(obstacle):
    using = shuttle(SQUARE)
    using.step(state(vx=2), [obstacle])
    return traffic_cost(using)


def test_a_pedestrian_who_shuffles_needs_more_room_than_one_who_stands_still():
    still, shuffling = (cost_of_driving_on(box(4, 1.6, 0, 0.5, 0.5, vy=vy)) for vy in (0, -0.3))
    assert shuffling > 5 * still > 0


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    ("start", "velocity"),
    [(1.65 + 1.22j, -0.04 - 0.35j), (2.57 + 1.11j, 0.12 - 0.31j), (1.75 + 1.12j, 0.07 - 0.33j)],
)
def test_does_not_brush_a_pedestrian_who_shuffles_toward_it(start, velocity, mirrored):
    if mirrored:
        start, velocity = start.conjugate(), velocity.conjugate()
    shuffler = box(start.real, start.imag, 0, 0.5, 0.5, vx=velocity.real, vy=velocity.imag)
    run = drive(SQUARE, [shuffler], (0, 0, 0, 0), shuttle(), finish=6, duration=8)
    assert run.outcome == "ok" or run.cycles[-1].state.vx < 0.05


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("away", [0.0, 0.3])
def test_moves_off_past_a_pedestrian_who_stands_or_shuffles_away(side, away):
    person = box(1.7, side * 1.15, 0, 0.5, 0.5, vy=side * away)
    assert drive(SQUARE, [person], (0, 0, 0, 0), shuttle(), finish=6, duration=8).outcome == "ok"


@pytest.mark.parametrize("side", [-1, 1])
def test_moves_off_past_a_post_whose_velocity_is_only_noise(side):
    using, post = shuttle(SQUARE), box(1.7, side * 1.15, 0, 0.5, 0.5, vy=-side * 0.3)
    plans = [using.step(state(0.1 * cycle, vx=0), [post]) for cycle in range(20)]
    assert plans[-1].command.speed > 0


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    ("speed", "place", "velocity"), [(1.5, 1.8 + 1.5j, -0.6 - 1.6j), (1.2, 1.5 + 1.3j, -0.7 - 1.4j)]
)
def test_brakes_fully_rather_than_take_a_pedestrian_on_the_rear_half(
    speed, place, velocity, mirrored
):
    if mirrored:
        place, velocity = place.conjugate(), velocity.conjugate()
    runner = box(place.real, place.imag, 0, 0.5, 0.5, vx=velocity.real, vy=velocity.imag)
    plan = shuttle(SQUARE).step(state(vx=speed), [runner])
    assert plan.mode is Mode.STOPPING
    assert plan.command.acceleration < -0.8 * SHUTTLE["max_deceleration"]  # the jerk is limited


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("ahead", [0.2, 1.2])
@pytest.mark.parametrize("pace", [0.0, 1.0, 1.7])
def test_brakes_fully_while_a_pedestrian_touches_its_side(side, ahead, pace):
    plan = shuttle(SQUARE).step(state(vx=1.3), [box(ahead, side * 0.65, 0, 0.5, 0.5, vx=pace)])
    assert plan.mode is Mode.STOPPING
    assert plan.command.acceleration < -0.8 * SHUTTLE["max_deceleration"]


@pytest.mark.parametrize(("speed", "place", "pace"), [(1, 4.2, 1.2), (0.8, 3.6, 1)])
def test_stops_as_soon_as_it_can_for_a_pedestrian_who_walks_into_it_either_way(speed, place, pace):
    plan = shuttle(SQUARE).step(state(vx=speed), [box(place, 0, 0, 0.5, 0.5, vx=-pace)])
    assert plan.command.acceleration < -0.8 * SHUTTLE["max_deceleration"]


@pytest.mark.parametrize("x", [1.8, 2.0, 2.2, 2.4])
def test_a_small_car_does_not_race_round_the_front_of_a_walker(x):
    person = box(x, -1.7, 0, 0.3, 0.3, vx=0.6, vy=0.8)
    run = drive(straight(10, 1.2, 1.2), [person], (0, 0, 0, 2), planner("f1tenth", speed__cruise=2))
    assert run.outcome == "ok"
    assert trace(run, "y").max() < 0.2
