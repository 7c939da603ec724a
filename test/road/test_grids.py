import math

import numpy as np
import pytest
from helpers import box, drive, planner, rcoa, state, straight, trace
from scipy.ndimage import distance_transform_edt

from rcoa_planner import Mode, ReferencePath
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.road.distance_field import DistanceField, fine_discs
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import Actor, load_scenario
from rcoa_planner.tools.bench.grids import drive_grid_case

REST = (0, 0, 0, 0)


def walls(resolution, *rectangles):
    """Everything within 600 cells is a wall, except these rectangles: x from, x to, y from, y to."""
    y, x = (np.mgrid[:600, :600] - 99.5) * resolution
    free = [(a < x) & (x < b) & (c < y) & (y < d) for a, b, c, d in rectangles]
    return Occupancy(~np.any(free, axis=0), resolution, (-100 - 100j) * resolution)


def ends_at(run, x, y, yaw):
    end = run.world.plant.truth()
    assert run.outcome == "ok"
    assert math.dist(end[:2], (x, y)) < 0.25
    assert abs(math.remainder(end.yaw - yaw, math.tau)) < 0.25


@pytest.mark.parametrize("width", [1.1, 1.6])
def test_corner_sharper_than_the_car_can_turn(width):
    half = width / 2
    path = ReferencePath([(0, 0), (4, 0), (4, 4)])
    hall = walls(0.05, (-1, 4 + half, -half, half), (4 - half, 4 + half, 0, 6))
    ends_at(
        drive(path, start=REST, using=planner("f1tenth"), map=hall, duration=15, noise=1.0),
        4,
        4,
        math.pi / 2,
    )


def test_narrow_door_beside_the_path():
    rooms = walls(0.05, (-1, 3, -2, 2), (3, 3.2, 0.1, 0.75), (3.2, 9, -2, 2))
    ends_at(
        drive(
            straight(7, 1.2, 1.2),
            start=REST,
            using=planner("f1tenth"),
            map=rooms,
            duration=15,
            noise=1.0,
        ),
        7,
        0,
        0,
    )


@pytest.mark.parametrize(("preset", "length"), [("f1tenth", 5), ("sedan", 40)])
@pytest.mark.parametrize("yaw", [0.6, -1.57])
def test_turns_into_the_goals_heading(preset, length, yaw):
    path = ReferencePath([(0, 0), (length, 0)], length / 3, length / 3, yaw=[math.nan, yaw])
    ends_at(drive(path, start=REST, using=planner(preset), duration=25, noise=1.0), length, 0, yaw)


def test_says_when_it_cannot_take_the_goals_heading():
    run = drive(
        ReferencePath([(0, 0), (30, 0)], 1.5, 1.5, yaw=[math.nan, 3]), start=REST, duration=25
    )
    plan = run.cycles[-1].plan
    assert (plan.mode, plan.reason[:28]) == (Mode.STOPPING, "Cannot reach the goal's pose")


@pytest.mark.parametrize("name", ["three_point_turn", "reverse_bay"])
def test_cusps(name):
    scenario = load_scenario(name)
    run = simulate(scenario, planner())
    ends_at(run, *scenario.path.points[-1], scenario.path.yaw[-1])
    assert trace(run, "vx").min() < -1


def test_a_car_at_speed_passes_a_box_in_the_grid_and_stops_for_a_wall():
    road = walls(0.4, (-20, 200, -2, 6))
    boxes = [Actor(box(50), tracked=False), Actor(box(120, 2, 0, 1, 9), tracked=False, leaves=22)]
    run = drive(straight(150, 6, 2), boxes, map=road, duration=40, noise=1.0)
    assert run.outcome == "ok"
    assert "the way is blocked" in run.cycles[210].plan.reason


def test_a_tracked_vehicle_is_followed_although_it_shows_in_the_grid():
    run = drive(
        straight(150, 2, 2),
        [box(25, vx=5)],
        map=walls(0.4, (-20, 200, -2.4, 2.4)),
        finish=100,
        noise=1.0,
    )
    assert run.outcome == "ok"
    assert trace(run, "vx").min() > 4


def test_the_check_sees_a_cell_that_appears_too_late():
    using = planner("f1tenth", straight(9, 1, 1))
    using._perception.map.costmap = walls(0.05, (-1, 1.0, -2, 2))
    plan = using.step(state(vx=3))
    assert (plan.mode, "occupied cell" in plan.reason) == (Mode.STOPPING, True)


@pytest.mark.parametrize("seed", range(700, 706))
def test_public_maps(data, seed):
    _, result = drive_grid_case(sorted((data / "maps").glob("*.yaml"))[seed % 3], seed, {})
    assert result["outcome"] != "contact"
    assert result["arrived"] == result["drivable"]


def test_scenario_with_a_map_file(capsys, tmp_path):
    pytest.importorskip("PIL", reason="needs the plot extra")
    pixels = np.full((60, 160), 254, np.uint8)
    pixels[27:50, 70:76] = 0  # rows count from the top, so this leaves the way open above
    (tmp_path / "room.pgm").write_bytes(b"P5 160 60 255\n" + pixels.tobytes())
    (tmp_path / "room.yaml").write_text("image: room.pgm\nresolution: 0.05\norigin: [-1, -1.5, 0]")
    (tmp_path / "run.yaml").write_text(
        "version: 1\nconfig: f1tenth\nmap: room.yaml\npath: {points: [[0, 0], [6, 0]]}"
    )
    assert rcoa(capsys, "sim", tmp_path / "run.yaml")[0] == 0
    scenario = load_scenario(tmp_path / "run.yaml")
    assert simulate(scenario, planner("f1tenth"), blind=True).outcome == "contact"
    assert trace(simulate(scenario, planner("f1tenth")), "y").max() > 0.35


@pytest.mark.parametrize("seed", range(4))
def test_the_field_holds_the_exact_distances(seed):
    random = np.random.default_rng(seed)
    cells = random.random((30, 45)) < 0.02 * (seed + 1)
    grid = Occupancy(cells, 0.5, 3 - 2j, np.exp(1j * seed))
    field = DistanceField(grid, grid.origin, 100, [], planner().car)
    rows, columns = np.indices(cells.shape).reshape(2, -1)
    middles = grid.origin + grid.axis * 0.5 * (columns + 0.5 + 1j * (rows + 0.5))
    exact = 0.5 * (distance_transform_edt(~cells).ravel() - 0.6)
    assert list(map(field.distance, middles)) == pytest.approx(exact, abs=1e-6)
    assert field.distance(complex(math.nan, 1e300)) > 100


@pytest.mark.parametrize("seed", range(4))
def test_skipping_free_space_misses_no_wall(seed):
    random, car = np.random.default_rng(seed), planner().car
    grid = Occupancy(random.random((120, 120)) < 0.001 * (seed + 1), 0.4, 0j)
    field, body = DistanceField(grid, 24 + 24j, 100, [], car), fine_discs(car)
    points = random.uniform(-10, 58, (300, 2)) @ [1, 1j]
    ways = np.exp(1j * random.uniform(-4, 4, 300))
    step = 0.7 * grid.resolution
    for point, way in zip(points, ways, strict=True):
        assert field.capped(body, point, way, 0.5) == min(field.clearance(body, point, way), 0.5)
        wall = field.wall(point, way, 14.0)
        near = [n * step for n in range(51) if field.distance(point + way * n * step) < step / 2]
        assert wall == pytest.approx(near[0], abs=step) if near else wall > 13.5


def test_a_car_that_is_moving_off_does_not_pause_for_a_detour_search():
    racer = planner("f1tenth", ReferencePath([(0, 0), (5, 0), (5, 3)]), **{"speed.cruise": 1.5})
    empty, blocked = np.zeros((2, 200, 200), bool)
    blocked[96:104, 86:94] = True
    racer._perception.map.costmap = Occupancy(empty, 0.05, -2 - 5j)
    assert racer.step(state(vx=0)).command.speed > 0
    racer._perception.map.costmap = Occupancy(blocked, 0.05, -2 - 5j)
    assert racer.step(state(racer.config.period, vx=0)).command.speed > 0
    assert racer._navigator.local_route.searching


@pytest.mark.parametrize("left", [0.02, 0.05, 0.08])
def test_a_path_that_is_sent_again_at_the_goal_is_not_blocked(left):
    using = planner("f1tenth", ReferencePath([(0, 0), (left, 0)], yaw=[math.nan, 0.15]))
    using._perception.map.costmap = walls(0.05, (-2, 2, -2, 2))
    modes = [using.step(state(k / 20, x=left - 0.01, vx=0)).mode for k in range(4)]
    assert modes[-1] is Mode.ARRIVED


def test_a_cusp_too_near_a_wall_is_left_out():
    path = ReferencePath([(0, 0), (-0.3, 0), (3, 0)], yaw=[0, 0, 0])
    room = walls(0.05, (-0.3, 5, -1, 1))
    run = drive(path, start=REST, using=planner("f1tenth"), map=room, duration=8)
    assert run.cycles[-1].state.x > 2.5
    assert run.outcome != "contact"
