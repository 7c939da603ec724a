"""The filters along a road, against SciPy and against their definitions."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from rcoa_planner.road.filters import Blur, blurred, tapered


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize(("count", "sigma"), [(50, 3.3), (9, 20.0), (1, 2.0), (30, 0.01)])
def test_blurring_agrees_with_scipy(count, sigma, closed):
    table = np.random.default_rng(count).normal(size=count)
    expected = gaussian_filter1d(table, sigma, mode="wrap" if closed else "nearest")
    assert blurred(table, sigma, closed) == pytest.approx(expected)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_tapering_gives_the_lowest_of_the_cones_on_all_samples(seed, closed):
    table = np.random.default_rng(seed).uniform(0, 10, 40)
    apart = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    apart = np.minimum(apart, 40 - apart) if closed else apart
    assert tapered(table, 0.3, closed) == pytest.approx((table + 0.3 * apart).min(axis=1))


@pytest.mark.parametrize("width", [0.01, 0.5, 100.0])
@pytest.mark.parametrize("ends", [None, (1 + 0j, 1j)])
def test_an_open_curve_keeps_its_ends(ends, width):
    curve = np.random.default_rng(0).normal(size=(9, 2)) @ [1, 1j]
    assert Blur(False, 0.2, ends).plain(curve, width)[[0, -1]] == pytest.approx(curve[[0, -1]])


def test_an_arc_with_known_ends_bends_alike_at_every_sample():
    angle = np.linspace(0, 5, 60)
    arc = 4j * (1 - np.exp(1j * angle))
    heading, curvature = Blur(False, 4 * angle[1], (1 + 0j, np.exp(5j))).bending(arc)
    assert heading == pytest.approx(angle)
    assert curvature == pytest.approx(1 / 4, rel=1e-3)
