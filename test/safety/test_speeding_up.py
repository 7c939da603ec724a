"""Vehicles that speed up, so that they arrive sooner than their present velocity says."""

import cmath
import math

import numpy as np
import pytest
from helpers import box, planner, state, straight

from rcoa_planner import Obstacle
from rcoa_planner.sim.scenario import Actor
from rcoa_planner.tools.bench.safety import drive_scenario
from rcoa_planner.tools.bench.stage import VEHICLES, Stage
from rcoa_planner.tools.bench.traffic import staged


def travel(time, acceleration, top):
    """The distance that a vehicle covers in `time`, from rest."""
    gaining = np.clip(time, 0, top / acceleration)
    return acceleration * gaining * (np.maximum(time, 0) - gaining / 2)


def setting_off(seed, gated, oncoming):
    """A vehicle sets off to meet the car, which has time to notice that and to stop."""
    stage = Stage(list(VEHICLES)[seed % len(VEHICLES)], seed, gated)
    s = stage.ahead() + 3 * stage.speed * stage.second
    meets = (s - stage.length / 2) / stage.speed
    lead = stage.stopping / stage.speed + stage.between(1, 1.5) * stage.second
    lead += oncoming * stage.second
    motion = stage.between(1.5, 3.5), stage.between(8, 14) * stage.second

    def past(time):
        return travel(time - meets + lead, *motion) - travel(lead, *motion)

    if oncoming:  # in the lane that the car needs, to pass a parked one
        stage.stand(s, 0, stage.size())
        stage.move(lambda t: s - past(t), lambda t: stage.lane_width, stage.size(), backward=True)
    else:
        place, heading = stage.lane.pose(s)
        yaw, times = float(heading) + stage.mirror * math.pi / 2, np.linspace(0, 40, 1000)
        points = place + cmath.exp(1j * yaw) * past(times)
        rows = np.c_[times, points.real, points.imag, np.full(len(times), yaw)]
        stage.actors.append(Actor(Obstacle("crossing", 0, 0, 0, *stage.size(), prediction=rows)))
    stage.finish, stage.lost = s + 5 * stage.length, 20 * stage.second
    return staged(stage, "setting off", seed)


@pytest.mark.parametrize("oncoming", [False, True])
@pytest.mark.parametrize("gated", [False, True])
def test_yields_to_a_vehicle_that_sets_off_in_time_to_be_seen(gated, oncoming):
    outcomes = [drive_scenario(setting_off(seed, gated, oncoming)).outcome for seed in range(9)]
    assert outcomes == ["ok"] * 9


def forecast_travel(x, y, yaw, acceleration, size=(4.5, 1.8)):
    """How much farther than at its present speed an obstacle is forecast to get in 2 s."""
    using, way = planner(path=straight(), inputs__require_response=False), cmath.exp(1j * yaw)
    for time in np.arange(0, 2.01, 0.1):
        place = complex(x, y) + way * (2 + acceleration * time / 2) * time
        velocity = way * (2 + acceleration * time)
        seen = box(place.real, place.imag, yaw, *size, vx=velocity.real, vy=velocity.imag)
        using.step(state(time, x=5 * time, vx=5), [seen])
    forecast = using.search._scene.forecasts[0]
    forecast.move(2.0)
    return abs(forecast.position - forecast.track.position) - 2 * abs(forecast.track.velocity)


@pytest.mark.parametrize("pose", [(40, -30, math.pi / 2), (80, 3, math.pi), (15, 3, 0)])
def test_a_crossing_oncoming_or_neighbouring_vehicle_is_forecast_to_keep_speeding_up(pose):
    assert forecast_travel(*pose, 2.0) == pytest.approx(4, rel=0.05)
    assert forecast_travel(*pose, 0.5) == pytest.approx(0, abs=0.01)  # it may be noise
    assert forecast_travel(*pose, 9.0) == pytest.approx(8, rel=0.05)  # no car keeps that up


def test_a_vehicle_just_ahead_and_a_pedestrian_are_not():
    assert forecast_travel(30, 0, 0, 2.0) == pytest.approx(0, abs=0.01)
    assert forecast_travel(40, -20, math.pi / 2, 1.5, (0.5, 0.5)) == pytest.approx(0, abs=0.01)
