"""Overtaking two-wheelers, which do not hold a line as a car does."""

import numpy as np
import pytest
from helpers import box, drive, planner, straight

from rcoa_planner.sim.scenario import Actor

ROAD = straight(160, left=5.4, right=1.8)


@pytest.mark.parametrize("phase", np.arange(0, 6, 0.75))
def test_passes_a_swaying_cyclist_with_room_to_spare(phase):
    times = np.arange(0, 40, 0.1)
    x, y = 50 + 4 * times, -0.9 + 0.45 * np.sin(2 * times + phase)
    rows = np.c_[times, x, y, np.arctan2(np.gradient(y), np.gradient(x))]
    cyclist = Actor(box(*rows[0, 1:], 1.8, 0.6, prediction=rows))
    car = planner(speed__cruise=14)
    run = drive(ROAD, [cyclist], (0, 0, 0, 14), car, finish=130.0, duration=15, noise=1.0)
    assert run.outcome == "ok" and run.world.judge.clearance > car.config.avoidance.margin


def test_a_steady_cyclist_gets_more_room_than_a_car():
    bicycle, car = (
        drive(ROAD, [box(30, -width / 2, 0, length, width, vx=4)], finish=100.0).world.judge
        for length, width in ((1.8, 0.6), (4.5, 1.8))
    )
    assert bicycle.clearance > car.clearance + 0.25
