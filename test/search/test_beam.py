"""The beam search, against the simple manoeuvres that it must at least match."""

import numpy as np
import pytest
from helpers import box, planner, state, straight

AMPLE = 10**6  # work


def run(obstacles, bound=1e6, work=AMPLE, road=(5.4, 5.4)):
    """The search, the intent that the beam finds, its cost, and the work that it took."""
    using = planner(path=straight(400, *road))
    using.step(state(), obstacles)
    search = using._search
    search._polisher.cost_of(search._free)
    search._openings.find(search._scene.road, search._polisher.states)
    found, began = search._intent(0.0), search._cost.work()
    cost = search._beam.run(search._start, bound, found, began + work)
    return search, found, cost, search._cost.work() - began


def scene(seed):
    places = np.random.default_rng(seed).uniform((25, -3, 0), (70, 3, 5), (3, 3))
    return [box(x, y, name=str(x), vx=vx) for x, y, vx in places]


@pytest.mark.parametrize("seed", range(8))
def test_its_cost_is_that_of_its_manoeuvre_and_beats_holding_any_one_motion(seed):
    search, found, cost, _ = run(scene(seed))
    assert cost == pytest.approx(search._polisher.cost_of(found), rel=1e-6)
    for target in search._openings.found():
        for acceleration in (0.0, -search._motions.comfort_deceleration):
            assert cost < 1.05 * search._polisher.cost_of(
                search._intent(target, False, acceleration)
            )


@pytest.mark.parametrize("side", [1, -1])
def test_it_passes_on_the_side_with_less_to_swerve(side):
    _, found, *_ = run([box(35, -0.6 * side)])
    assert (side * np.asarray(found.targets)).max() > 1.5 and (
        side * np.asarray(found.targets)
    ).min() >= 0


def test_it_stops_where_there_is_no_way_past():
    search, found, *_ = run([box(40)], road=(1.8, 1.8))
    search._polisher.cost_of(found)
    assert search._polisher.states[-1].s - search._start.s < 40 - 2.25 - search._car.nose


def test_it_returns_the_bound_and_leaves_the_intent_if_nothing_is_cheaper():
    _, found, cost, _ = run([box(35)], bound=0.01)
    assert cost == 0.01 and not np.asarray(found.targets).any()


def test_a_small_budget_bounds_the_work_and_still_gives_a_manoeuvre():
    (*_, best, whole), (*_, cost, work) = run(scene(0)), run(scene(0), work=1000)
    assert work < whole / 3 and best <= cost < 1e6
