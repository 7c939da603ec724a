"""RCOA's bounds, against the paper's constraints with their gammas."""

import numpy as np
import pytest
from scipy.optimize import linprog

from rcoa_planner import Config
from rcoa_planner.mpc.rcoa import Bounds
from rcoa_planner.search.profile import Pass, Profile
from rcoa_planner.solvers.staged import UNBOUNDED
from rcoa_planner.vehicle.car import Car

CAR = Car(Config())
NODES, SPEED = CAR.steps + 1, 10.0
TIMES = CAR.period * np.arange(NODES)
BODY = SPEED * TIMES[:, None] + CAR.body_points
NEEDED = 0.9 + CAR.half_width + CAR.margin


def passed(s, sign=1, edge=0.9):
    """A parked car on the path, as the search describes one that is passed."""
    profile = line(sign * 9.0)
    extent = np.full(NODES, 2.25 + 1j * edge)
    return Pass(0, sign, edge, SPEED, 0.0, np.full(NODES, s + 0j), extent, 0 * extent), profile


def line(e):
    profile = Profile(TIMES)
    np.asarray(profile.e)[:] = e
    return profile


def bounds(boxes, profile, hard=False):
    found = Bounds(CAR, True)
    found.find(BODY, np.full(NODES, SPEED), profile, boxes, 1, hard, 0.0)
    return np.array(found.ramp), np.array(found.gradient), np.array(found.beside)


@pytest.mark.parametrize("s", [12, 30, 80])
def test_the_ramp_is_what_the_cheapest_gammas_leave(s):
    box, profile = passed(s)
    (ramp, _), (gradient, _), _ = bounds([box], profile)
    m1, top = 200.0, NEEDED + CAR.margin / 2
    m3, half = gradient[0] * m1, 2.25 + 0.6 * SPEED * CAR.period + 0.7 * CAR.margin
    for (tail, _, nose), found in zip(BODY, ramp, strict=True):
        gammas = linprog([1, 1], -m1 * np.eye(2), [nose - (s - half), s + half - tail]).fun
        assert found == pytest.approx(top - m3 * gammas)


def test_beside_the_box_the_body_keeps_the_margin_and_elsewhere_it_is_free():
    box, profile = passed(12)
    left, right = bounds([box], profile)[2]
    assert left[np.abs(BODY - 12) < 2.25] == pytest.approx(NEEDED)
    assert (left[np.abs(BODY - 12) > 2.25 + CAR.length] == -UNBOUNDED).all()
    assert (right == -UNBOUNDED).all()


def test_a_mirrored_pass_has_mirrored_bounds():
    left, right = (bounds([box], profile) for box, profile in (passed(20, 1), passed(20, -1)))
    for one, other in zip(left, right, strict=True):
        assert one == pytest.approx(other[::-1])


def test_of_several_ramps_the_highest_counts():
    boxes = [passed(10)[0], passed(25, edge=2.0)[0]]
    alone = [bounds([box], line(9.0))[0] for box in boxes]
    assert (alone[0][0] > alone[1][0]).any() and (alone[0][0] < alone[1][0]).any()
    assert bounds(boxes, line(9.0))[0] == pytest.approx(np.maximum(*alone))


def test_no_bound_asks_for_much_more_than_the_search_took_unless_it_is_hard():
    box, tight = passed(12)[0], line(NEEDED - 0.4)
    ramp, _, beside = bounds([box], tight)
    assert ramp.max() == pytest.approx(NEEDED - 0.4) and beside.max() < NEEDED - 0.25
    assert bounds([box], tight, hard=True)[2].max() == pytest.approx(NEEDED)
