"""Vehicles that speed up, so that they arrive sooner than their present velocity says."""

import cmath
import math

import numpy as np
import pytest
from helpers import box, planner, state, straight

from rcoa_planner.prediction.motions import Poses
from rcoa_planner.tools.bench.hazards import hazard_case
from rcoa_planner.tools.bench.safety import drive_scenario


@pytest.mark.parametrize("kind", ["sets off", "pulls out"])
@pytest.mark.parametrize("gated", [False, True])
def test_yields_to_a_vehicle_that_sets_off_in_time_to_be_seen(gated, kind):
    outcomes = [drive_scenario(hazard_case(seed, kind, gated)).outcome for seed in range(9)]
    assert outcomes == ["ok"] * 9


def forecast_travel(x, y, yaw, acceleration, size=(4.5, 1.8)):
    """How much farther than at its present speed an obstacle is forecast to get in 2 s."""
    using, way = planner(path=straight(), inputs__require_response=False), cmath.exp(1j * yaw)
    for time in np.arange(0, 2.01, 0.1):
        place = complex(x, y) + way * (2 + acceleration * time / 2) * time
        velocity = way * (2 + acceleration * time)
        seen = box(place.real, place.imag, yaw, *size, vx=velocity.real, vy=velocity.imag)
        using.step(state(time, x=5 * time, vx=5), [seen])
    forecast = using._search._scene.forecasts[0]
    forecast.write_likeliest(poses := Poses(np.array([2.0])))
    return abs(poses.position[0] - forecast.track.position) - 2 * abs(forecast.track.velocity)


@pytest.mark.parametrize("pose", [(40, -30, math.pi / 2), (80, 3, math.pi), (15, 3, 0)])
def test_a_crossing_oncoming_or_neighbouring_vehicle_is_forecast_to_keep_speeding_up(pose):
    assert forecast_travel(*pose, 2.0) == pytest.approx(4, rel=0.05)
    assert forecast_travel(*pose, 0.5) == pytest.approx(0, abs=0.01)  # it may be noise
    assert forecast_travel(*pose, 9.0) == pytest.approx(8, rel=0.05)  # no car keeps that up


def test_a_vehicle_just_ahead_and_a_pedestrian_are_not():
    assert forecast_travel(30, 0, 0, 2.0) == pytest.approx(0, abs=0.01)
    assert forecast_travel(40, -20, math.pi / 2, 1.5, (0.5, 0.5)) == pytest.approx(0, abs=0.01)
