"""The commanded speed stays within bounds, whatever the odometry says."""

import numpy as np
import pytest
from helpers import planner, state, straight

from rcoa_planner.cycle import Inputs


def commands(seed, stop):
    """The speeds that are commanded from 2 m/s, while the twist is noise."""
    using, random = planner(path=straight(), speed__cruise=3.0), np.random.default_rng(seed)
    sent = [using.step(state(vx=2)).command.speed]
    for time in np.arange(0.1, 3, 0.1):
        measured = state(time, 2 * time, vx=random.normal(0, 6))
        sent.append(using.cycle(Inputs(time, measured, stop=stop)).plan.command.speed)
    return np.array(sent)


@pytest.mark.parametrize("seed", range(5))
def test_a_stop_never_asks_for_more_speed_or_for_the_other_direction(seed):
    sent = commands(seed, "it was told to")
    assert sent.min() >= 0 and np.diff(sent).max() <= 0


@pytest.mark.parametrize("seed", range(5))
def test_no_command_exceeds_the_cruising_speed_by_more_than_the_headroom(seed):
    assert commands(seed, None).max() <= 3 * 1.08 + 1e-9
