from types import SimpleNamespace

import numpy as np
import pytest

from rcoa_planner import Config, ReferencePath
from rcoa_planner.road.route import Progress, Route
from rcoa_planner.road.speed import bend_speeds
from rcoa_planner.road.stations import Stations
from rcoa_planner.vehicle.car import Car

CAR = Car(Config())
ANGLE = np.linspace(0, 2 * np.pi, 80, endpoint=False)


def circle(radius):
    return Route(
        ReferencePath(radius * np.column_stack([np.cos(ANGLE), np.sin(ANGLE)]), closed=True), CAR
    ).roads[0]


def test_circle_keeps_its_radius_and_sets_the_speed():
    road = circle(30)
    assert np.abs(road.position) == pytest.approx(30, abs=0.05)
    assert road.curvature == pytest.approx(1 / 30, rel=0.05)
    assert road.speed == pytest.approx(np.sqrt(3 * 30), rel=0.03)


def test_projection_inverts_placing():
    road, random = circle(20), np.random.default_rng(0)
    s, e = random.uniform(-50, 300, 100), random.uniform(-4, 4, 100)
    found = road.project(np.array(list(map(road.place, s, e)))[:, 0], s + random.normal(0, 1, 100))
    assert found.real == pytest.approx(s, abs=0.01)
    assert found.imag == pytest.approx(e, abs=0.01)


def test_stays_on_its_branch_where_the_path_crosses_itself():
    eight = 40 * np.column_stack([np.cos(ANGLE), np.sin(2 * ANGLE) / 2])
    route = Progress(Route(ReferencePath(eight, closed=True), CAR), CAR)
    s = np.arange(1, route.road.length - 1, 1.0)
    found = [route.locate(p, np.angle(t), 10).s for p, t in (route.road.place(at, 0.8) for at in s)]
    assert found == pytest.approx(s, abs=0.05)


def test_noise_is_smoothed_and_the_ends_stay():
    points = np.column_stack(
        [np.arange(0, 100.1, 0.5), np.random.default_rng(0).normal(0, 0.05, 201)]
    )
    road = Route(ReferencePath(points), CAR).roads[0]
    assert np.abs(road.curvature).max() < 0.02
    assert road.place(road.end)[0] == pytest.approx(complex(*points[-1]), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_nearest_station_is_found_on_a_road_that_winds_back(seed):
    random = np.random.default_rng(seed)
    points = np.cumsum(2 * np.exp(1j * np.cumsum(0.2 * np.sin(seed + np.arange(250) / 15))))
    frenet = Route(ReferencePath(np.c_[points.real, points.imag]), Car(Config())).roads[0].frenet
    stations = Stations(frenet, 0, 480, 3.4)
    for point in random.choice(points, 100) + random.normal(0, 20, (100, 2)) @ [1, 1j]:
        squared = [stations.squared_distance(point, n) for n in range(stations.count)]
        assert stations.nearest(point) == np.argmin(squared)


def test_the_speeds_round_a_lap_do_not_depend_on_the_sample_that_it_starts_at():
    curvature = 0.05 * np.sign(np.sin(ANGLE + 0.01))

    def speeds(first):
        lap = SimpleNamespace(curvature=np.roll(curvature, -first), spacing=0.3, closed=True)
        return np.roll(bend_speeds(lap, CAR), first)

    assert speeds(0) == pytest.approx(speeds(20))
