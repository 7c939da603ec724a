"""Crossing vehicles that may turn into the car's road, and give no sign of it."""

import cmath
import math

import numpy as np
import pytest
from helpers import box, drive, drive_file, each_saved, planner, state, straight

from rcoa_planner import Obstacle, ReferencePath
from rcoa_planner.road.smoothing import arc_length
from rcoa_planner.sim.scenario import Actor, segment_points
from rcoa_planner.tools.bench.safety import drive_scenario
from rcoa_planner.tools.bench.stage import Stage
from rcoa_planner.tools.bench.traffic import staged


def line(start, yaw, segments, side):
    """Points (complex) of some segments from a pose. A `side` of -1 mirrors them."""
    points = start + np.exp(1j * yaw) * (np.array(segment_points(segments)["points"]) @ [1, 1j])
    return points if side > 0 else points.conj()


def driven(points, speed):
    """A car that drives along `points`. The planner is told only its box and its velocity."""
    along = arc_length(points)
    even = np.arange(0, along[-1], 0.5)
    points = np.interp(even, along, points)
    rows = np.c_[even / speed, points.real, points.imag, np.unwrap(np.angle(np.gradient(points)))]
    return Actor(box(*rows[0, 1:], prediction=rows))


def corner(radius):
    return {"length": abs(radius) * math.pi / 2, "radius": radius}


def same_exit(far, side):
    """The car turns across an oncoming car's lane, and that car turns into the same exit."""
    own = line(-15, 0, [{"length": 15}, corner(13), {"length": 50}], side)
    other = line(22 + far + 4j, math.pi, [{"length": far}, corner(-9), {"length": 150}], side)
    path = ReferencePath(np.c_[own.real, own.imag], 2, 2)
    using = planner(speed__cruise=9.0, speed__max_lateral_acceleration=4.0)
    return drive(path, [driven(other, 7.5)], (0, 0, 0, 0), using, duration=9)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("far", [18, 19, 21])
def test_an_oncoming_car_may_turn_into_the_same_exit(far, side):
    run = same_exit(far, side)
    assert (run.outcome != "contact", run.world.judge.clearance > 0.5) == (True, True)
    assert abs(run.cycles[-1].state.y) > 5


@pytest.mark.parametrize("side", [1, -1])
def test_a_crossing_vehicle_is_forecast_straight_on_and_turning_either_way(side):
    using = planner(path=straight())
    using.step(state(vx=6), [box(30, -25 * side, side * math.pi / 2, vy=6 * side)])
    traffic = using._search._traffic
    position, times = np.asarray(traffic.position)[: traffic.count], np.asarray(traffic.times)
    speeds = np.abs(np.diff(position)) / np.diff(times)
    assert speeds == pytest.approx(np.full(speeds.shape, 6), rel=0.02)
    assert np.asarray(traffic.heading)[:3, -1] == pytest.approx([1j * side, 1, -1], abs=1e-6)
    assert position[1:, -1].imag == pytest.approx([0, 2.8 * side], abs=0.1)
    assert np.asarray(traffic.presence)[:3, -1] == pytest.approx([1, 0.3, 0.3])


@pytest.mark.parametrize(
    "crossing",
    [
        box(30, -40, math.pi / 2, vy=14),  # too fast for the corner
        box(30, 3, math.pi / 2, vy=6),  # past it
        box(30, -8, 0, 0.5, 0.5, vy=1.5),  # a pedestrian
    ],
)
def test_what_cannot_take_the_corner_has_one_forecast(crossing):
    using = planner(path=straight())
    using.step(state(vx=6), [crossing])
    assert using._search._traffic.count == 1


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("speed", [1.3, 1.6, 1.8])
def test_slows_for_a_cyclist_who_might_turn_in_and_does_not_swerve_into_their_way(speed, side):
    stage = Stage("f1tenth", 0, gated=True, straight=True)
    stage.speed, stage.mirror, stage.finish, stage.lost = 1.7, side, 7.0, 5.0
    velocity = cmath.rect(speed, 1.2 * side)
    start = 5.0 - 2.8 * velocity
    shape = (cmath.phase(velocity), 0.3, 0.1, velocity.real, velocity.imag)
    stage.actors.append(Actor(Obstacle("cyclist", start.real, start.imag, *shape)))
    run = drive_scenario(staged(stage, "cyclist", 0))
    assert run.outcome == "ok"
    assert max(side * cycle.state.y for cycle in run.cycles) < stage.width / 2


@each_saved("halting")
def test_stops_for_a_crossing_car_that_brakes_to_a_halt_in_the_road(file):
    assert drive_file(file).outcome == "ok"
