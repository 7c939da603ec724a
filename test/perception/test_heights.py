"""Point clouds in closed loop: steps up and down, slopes, and things overhead."""

import cmath
import math

import numpy as np
import pytest
from helpers import planner, state, straight
from test_laser import gap, scan_of

from rcoa_planner import Cloud, Config, Planner
from rcoa_planner.perception.scan import MAX_POINTS
from rcoa_planner.sim.cloud import spinning_cloud
from rcoa_planner.sim.judge import corners

EYE = np.array([1.2, 0.0, 1.95])


def thing(x, y, length, width, bottom, top):
    return corners(complex(x, y), 0.0, length, width), bottom, top


def cloud_of(time, x, things, pitch=0.0, floor=0.0, rings=24):
    """The cart is at `x`, `floor` above the ground, and its odometry does not show the `pitch`."""
    near = [(outline - x - EYE[0], bottom, top) for outline, bottom, top in things]
    data = spinning_cloud(near, EYE[2] + floor, rings, 900).data
    points = np.ndarray((len(data) // 18, 3), "<f4", data, 0, (18, 4)) + EYE
    turned = (points[:, 0] + 1j * points[:, 2]) * cmath.rect(1, pitch)
    return Cloud(time, EYE, np.column_stack([turned.real, points[:, 1], turned.imag]))


def approach(things, until, using=None, first=0.0, speed=3.0, rocks=0.0, **more):
    """Move the cart along x whatever it commands. Nothing may be taken to move."""
    using = using or planner("cart", straight(), inputs__require_response=False)
    for time in np.arange(first, until, 0.1):
        x = speed * time
        using.see(cloud_of(time, x, things, rocks * math.sin(7 * time), **more))
        using.step(state(time, x=x, vx=speed))
        assert not using.seen().tracks
    return using


@pytest.mark.parametrize("rocks", [0.0, 0.01])
@pytest.mark.parametrize("bottom", [0.4, 0.7, 1.0, 1.3, 1.7])
def test_a_barrier_arm_is_kept_while_rays_pass_over_and_under_it(bottom, rocks):
    using = approach([thing(20, 0, 0.08, 8, bottom, bottom + 0.08)], 5.6, rocks=rocks, rings=32)
    assert max(gap(using, 20 + 1j * y) for y in np.linspace(-2, 2, 9)) < 0.3


def test_what_is_higher_than_the_vehicle_is_passed_under():
    using = approach([thing(20, 0, 3, 8, 2.1, 3)], 5.6)
    assert not using._grid.occupied.any()


@pytest.mark.parametrize("top", [1.6, 1.94])
def test_a_barrier_that_opens_before_the_waiting_car_is_cleared(top):
    using = approach([thing(9, 0, 0.08, 8, top - 0.3, top)], 1.5, speed=0.0, rings=64)
    assert gap(using, 9 + 0j) < 0.1
    approach([], 2.0, using, first=1.5, speed=0.0, rings=64)
    assert not using._grid.occupied.any()


def test_a_barrier_that_opens_is_also_cleared_at_the_heights_seen_on_the_way():
    arm = [thing(20, 0, 0.1, 4, 0.9, 1.15)]
    using = approach(arm, 3.6)
    for time in 3.6 + np.arange(15) / 10:
        using.see(cloud_of(time, 10.5, arm * bool(time < 4.5)))
        using.step(state(time, x=10.5, vx=0))
        assert time > 4.4 or gap(using, 20 + 0j) < 0.1
    assert not using._grid.occupied.any()


def test_a_kerb_beside_the_car_stands_and_stays():
    using = approach([thing(15, -3.1, 40, 4, 0, 0.13)], 5)
    gaps = [gap(using, x + 0j) for x in np.arange(8, 20, 0.5)]
    assert gaps == pytest.approx([1.1] * len(gaps), abs=0.2)


@pytest.mark.parametrize(("height", "blocks"), [(0.05, False), (0.13, True), (0.3, True)])
def test_a_step_across_the_road(height, blocks):
    using = approach([thing(22, 0, 10, 20, 0, height)], 4.6)
    assert (max(gap(using, 17 + 1j * y) for y in np.linspace(-2, 2, 9)) < 0.4) == blocks
    assert using._grid.occupied.any() == blocks


@pytest.mark.parametrize("drop", [0.2, 1.0])
def test_the_edge_of_a_dock_is_an_obstacle(drop):
    using = approach([thing(10, 9, 80, 20, 0, drop)], 4, floor=drop)
    gaps = [gap(using, x + 0j) for x in np.arange(8, 16, 0.5)]
    assert gaps == pytest.approx([1.05] * len(gaps), abs=0.2)


@pytest.mark.parametrize("grade", [0.06, 0.12, -0.06])
def test_a_ramp_is_no_obstacle(grade):
    using = planner("cart", straight(), inputs__require_response=False)
    ways = np.exp(1j * np.linspace(-1, 1, 300))
    slopes = np.tan(np.linspace(-0.39, -0.01, 16))[:, None]
    for time in np.arange(0, 4, 0.1):
        ahead = 18 - 3 * time - EYE[0]
        closing = np.maximum(grade * ways.real - slopes, 1e-9)
        flat = -EYE[2] / slopes + 0 * closing
        far = np.where(flat * ways.real < ahead, flat, (EYE[2] + grade * ahead) / closing)
        points = np.dstack([far * ways.real, far * ways.imag, far * slopes])[far < 60]
        using.see(Cloud(time, EYE, points + EYE))
        using.step(state(time, x=3 * time, vx=3))
    assert min(gap(using, x + 0j) for x in np.arange(12, 24, 0.5)) > 2


def test_a_laser_of_no_given_height_does_not_clear_a_step():
    using = approach([thing(22, 0, 10, 20, 0, 0.15)], 4.6)
    for time in 4.6 + np.arange(5) / 10:
        using.see(scan_of(now := state(time, x=13.5, vx=0), []))
        using.step(now)
    assert gap(using, 17 + 0j) < 0.3


def test_a_spell_of_stops_does_not_move_the_map():
    using = approach([thing(22, 0, 10, 20, 0, 0.15)], 4.1)
    for time in 4.1 + np.arange(30) / 10:
        using.stop(time, "the odometry is silent")
    using.step(state(7.1, x=13.8, vx=0))
    assert gap(using, 15 + 0j) == pytest.approx(2, abs=0.3)


def test_a_cloud_of_open_ground_is_believed_after_walls_all_round():
    walls = [thing(0, side * 5, 60, 1, 0, 3) for side in (-1, 1)]
    using = approach([], 1.0, approach(walls, 0.5, speed=0.0), first=0.5, speed=0.0)
    assert "blind" not in using.step(state(1.0, vx=0)).reason


def test_a_walker_behind_a_kerb_is_followed():
    using, kerb = planner("cart", straight()), thing(15, -5, 40, 6, 0, 0.13)
    for time in np.arange(0, 1.2, 0.1):
        using.see(cloud_of(time, 0, [kerb, thing(9, -6 + 1.4 * time, 0.4, 0.4, 0, 1.8)]))
        using.step(state(time, vx=0))
    (track,) = using.seen().tracks
    assert (track.vx, track.vy) == pytest.approx((0, 1.4), abs=0.3)


def test_the_public_interface_takes_clouds_and_stops_without_them():
    public = Planner(Config.load("cart"))
    public.set_path(straight())
    public.see(cloud_of(0.0, 0, []))
    assert public.step(state(vx=0)).command.speed > 0
    public.see(Cloud(0.1, EYE, []))
    public.see(Cloud(0.3, EYE, np.full((9, 3), math.nan), np.zeros(9)))
    public.see(Cloud(0.4, EYE, []))
    assert "blind" in public.step(state(0.4, vx=0)).reason
    assert "obstacles_timeout" in public.step(state(1.5, vx=0)).reason


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"time": math.nan}, "time must be a finite"),
        ({"points": np.ones((4, 2))}, "rows of x, y and z"),
        ({"points": range(MAX_POINTS + 1)}, f"at most {MAX_POINTS}"),
        ({"origin": (0, 0)}, "origin must be x, y and z"),
        ({"origin": (0, 0, math.inf)}, r"origin\[2\] must be within"),
        ({"offsets": [0, 0]}, "one per point"),
        ({"offsets": [0, 0, 0, 4e7]}, r"offsets\[3\] must be within 1 s"),
    ],
)
def test_a_bad_cloud_is_refused(change, says):
    with pytest.raises(ValueError, match=says):
        Cloud(**{"time": 0, "origin": EYE, "points": np.ones((4, 3))} | change)


@pytest.mark.parametrize("seed", range(3))
def test_hostile_clouds_give_a_plan(seed):
    random, using = np.random.default_rng(seed), planner("cart", straight())
    for time in np.arange(6) / 10:
        points = random.normal(0, random.choice([1e-3, 5, 500]), (20_000, 3))
        points[:99] = random.choice([math.nan, math.inf, 0, 1e300], (99, 3))
        origin = random.normal(0, random.choice([0.0, 1, 100]), 3)
        using.see(Cloud(time, origin, points, random.uniform(-1, 1, len(points))))
        assert "failed" not in using.step(state(time, x=time, vx=1)).reason


@pytest.mark.parametrize("walks_for", [3.6, 4.2])
def test_a_child_who_stops_under_the_lowest_ring_is_still_there(walks_for):
    """The cart stands. The child comes from ahead and the side, and vanishes 3 m from the lidar."""
    using = planner("cart", straight(), inputs__require_response=False)
    for time in np.arange(0, 7, 0.1):
        place = 7 - 2.4j + (-1 + 0.6j) * min(time, walks_for)
        using.see(cloud_of(time, 0, [thing(place.real, place.imag, 0.3, 0.3, 0, 1.1)], rings=16))
        using.step(state(time, vx=0))
    assert gap(using, place) < 0.6
