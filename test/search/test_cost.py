"""The search's cost, term by term."""

import numpy as np
import pytest
from helpers import box, planner, state, straight

from rcoa_planner.search.motions import State
from rcoa_planner.search.weights import GROUPS

ROAD = straight(400, 5.4, 1.8)


def searching(obstacles=(), speed=10.0):
    using = planner(path=ROAD, actuator__delay=0)
    using.step(state(vx=speed), obstacles)
    return using._search


def step(search, acceleration, target=0.0, hasty=False):
    """The start, and the state a quarter of a second later."""
    after = State()
    search._motions.advance(search._start, after, 0.25, acceleration, target, hasty)
    return search._start, after


def price(obstacles, target=0.0, acceleration=0.0, speed=10.0):
    search = searching(obstacles, speed)
    return search._polisher.price(search._intent(target, False, acceleration))


def test_cruising_on_an_empty_road_costs_nothing():
    assert price([]) == pytest.approx((0, 0), abs=1e-3)


def test_standing_still_costs_a_second_for_each_second():
    search = searching(speed=0.0)
    _, still = step(search, -1.0)
    assert search._cost.ride.delay(still, still) == search._cost.ride.total(still, still) == 1


def test_braking_costs_with_its_square():
    search = searching()
    gentle, firm = (search._cost.ride.surging(step(search, -a)[1]) for a in (1.0, 2.0))
    assert firm == pytest.approx(4 * gentle, rel=0.01) and gentle > 0


def test_only_speed_above_the_cruising_speed_is_speeding():
    for speed in (9.0, 12.0):
        search = searching(speed=speed)
        assert (search._cost.ride.speeding(step(search, 0.0)[1]) > 0) == (speed > 10)


def test_offset_and_swerving_cost_alike_to_both_sides():
    search = searching()
    ride, steps = search._cost.ride, [step(search, 0.0, target) for target in (0.5, -0.5)]
    left, right = ((ride.offset(after), ride.swerving(before, after)) for before, after in steps)
    assert left == pytest.approx(right) and min(left) > 0


def test_the_edge_costs_only_within_half_a_margin_of_it():
    search, costs = searching(), []
    for e in (0.0, -0.6, -0.8, -1.5):
        search._motions.move_over(search._start, moved := State(), e)
        costs.append(search._cost.ride.edges(moved))
    assert costs[0] == costs[1] == 0 < costs[2] < 1 and costs[3] > 100


def test_headway_grows_as_the_gap_shrinks():
    costs = []
    for x in (60, 20, 12):
        search = searching([box(x, vx=10)])
        costs.append(search._cost.risk.headway(search._start, 0, 0))
    assert 0 == costs[0] < costs[1] < costs[2]


def test_a_contact_costs_less_the_later_it_comes_and_far_more_than_a_close_call():
    soon, later, close = (price([box(*place)])[1] for place in ((20, 0), (50, 0), (20, 2.1)))
    assert soon > later > 10 * close > 0


@pytest.mark.parametrize(("side", "wrong"), [(0, False), (1, False), (2, True), (3, True)])
def test_only_a_forbidden_side_costs(side, wrong):
    assert (price([box(30, -3.2, side=side)])[1] > 10) == wrong


def test_a_follower_that_runs_into_the_car_costs_less_than_driving_into_a_leader():
    assert 0 < price([box(-8, vx=20)])[1] < price([box(12, vx=1)])[1]


def test_no_step_costs_less_than_nothing_and_the_groups_add_up_to_the_whole():
    random = np.random.default_rng(0)
    for _ in range(20):
        places = random.uniform((10, -3, -5, -2), (60, 6, 8, 2), (4, 4))
        search = searching([box(x, y, name=str(x), vx=vx, vy=vy) for x, y, vx, vy in places])
        intent = search._intent(random.uniform(-2, 5), True, random.uniform(-4, 3))
        whole, risk = search._polisher.price(intent)
        assert (np.diff([state.cost for state in search._polisher.states]) >= 0).all()
        (weighed,) = search._scales.weigh({"": intent}, search._scene, search._start)
        assert sum(map(weighed.costs.get, GROUPS)) == pytest.approx(whole)
        assert weighed.costs["obstacles"] == pytest.approx(risk)
