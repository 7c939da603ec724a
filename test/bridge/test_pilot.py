"""Frames and freshness, with plain objects for messages, as replay has them."""

import dataclasses
import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import box, state, straight

from rcoa_planner import Command, Config, Mode, Plan, ReferencePath, Trajectory
from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.foreign import OBSTACLES
from rcoa_planner.bridge.goal import Code, Supervisor
from rcoa_planner.bridge.incoming import poses_path
from rcoa_planner.bridge.pilot import Cycle, Order, Pilot
from rcoa_planner.bridge.planar import Planar
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.plan import Cause
from rcoa_planner.road.route import Route
from rcoa_planner.vehicle.car import Car


class Message(SimpleNamespace):
    def __getattr__(self, name):
        return 0.0


def message(fields):
    if isinstance(fields, dict):
        return Message(**{name: message(value) for name, value in fields.items()})
    return [message(item) for item in fields] if isinstance(fields, list) else fields


@pytest.fixture
def pilot():
    made = Pilot(Config())
    made.order = made.prepare(straight, "map")
    return made


def tick(pilot, now, y=0.0, tracks=(), frame="odom", age=0.0):
    pose = message(outgoing.pose(0, y, 0))
    pilot.transforms.add(
        message(outgoing.header(now, "map")), "odom", pose.position, pose.orientation
    )
    pilot.hear_odometry(message(outgoing.odometry(state(x=10 * (now - 1)), now, "odom")), now)
    if tracks is not None:
        pilot.perception.hear_tracks(message(outgoing.tracks(list(tracks), now - age, frame)), now)
    return pilot.cycle(now)


def test_a_correction_of_the_map_does_not_jerk_the_wheel(pilot):
    rates = [tick(pilot, 1 + k / 10, y=0.5 * (k > 4)).plan.command.steering_rate for k in range(7)]
    assert 0 < np.abs(rates).max() < 0.1


def test_tracks_are_moved_at_their_own_stamps(pilot):
    for k in range(6):
        cycle = tick(pilot, 1 + k / 10, tracks=[box(40, 9)], frame="base_link", age=0.3)
    assert cycle.obstacles[0].x == pytest.approx(42)


def test_a_stale_transform_stops_the_car(pilot):
    tick(pilot, 1)
    pilot.hear_odometry(message(outgoing.odometry(state(), 3, "odom")), 3)
    assert "out of date" in pilot.cycle(3).plan.reason


def test_a_grid_alone_is_enough_and_inflation_is_no_obstacle(pilot):
    assert tick(pilot, 1, tracks=None).plan.mode is Mode.STOPPING
    for now, value, mode in ((1.1, 99, Mode.TRACKING), (1.2, 100, Mode.YIELDING)):
        cells = np.zeros((40, 200), int)
        cells[:, 90] = value
        fields = outgoing.grid(Occupancy(cells, 0.5, -10 - 10j), now, "odom") | {
            "data": cells.ravel()
        }
        pilot.perception.hear_grid(message(fields), now)
        assert tick(pilot, now, tracks=None).plan.mode is mode


@pytest.mark.parametrize("flipped", [False, True])
def test_a_grid_moves_as_its_cells_do(flipped):
    def occupied(grid):
        ((row, column),) = np.argwhere(grid.occupied)
        return grid.origin + grid.axis * grid.resolution * complex(column + 0.5, row + 0.5)

    grid = Occupancy(np.arange(12).reshape(3, 4) == 1, 0.5, 1 + 2j, 1j)
    way = Planar(3 - 1j, 0.7, flipped)
    assert occupied(way.grid(grid)) == pytest.approx(way.point(occupied(grid)))


@pytest.mark.parametrize(("facing", "reverses"), [(0.0, True), (math.pi, False)])
def test_a_path_along_minus_x_with_no_turned_pose(facing, reverses):
    path = poses_path([message(outgoing.pose(-x, 0, 0)) for x in range(5)], facing)
    assert np.isfinite(path.yaw[0]) == reverses


def test_a_transform_from_the_future_hides_no_later_one(pilot):
    pose = message(outgoing.pose(0, 50, 0))
    pilot.transforms.add(
        message(outgoing.header(500, "map")), "odom", pose.position, pose.orientation
    )
    with pytest.raises(ValueError, match="in the future"):
        pilot.transforms.lookup("map", "odom", 1.0)
    assert tick(pilot, 1).state.y == 0
    with pytest.raises(ValueError, match="out of date"):
        pilot.transforms.lookup("map", "odom", 3.0)


def test_stamps_may_run_ahead_of_a_coarse_clock(pilot):
    assert tick(pilot, 1, age=-0.15).plan.mode is Mode.TRACKING
    assert "in the future" in tick(pilot, 1.1, age=-0.4).plan.reason


@pytest.mark.parametrize("frame", ["", "wheel_odom"])
def test_under_nav2_the_odometrys_own_frame_does_not_matter(frame):
    pilot = Pilot(Config.load(["sedan", "nav2"], {"inputs.require_obstacles": False}))
    pilot.order = pilot.prepare(straight, "map")
    for parent, child, x in (("map", "odom", 30), ("odom", "base_link", 4)):
        pose = message(outgoing.pose(x, 0, 0))
        pilot.transforms.add(
            message(outgoing.header(1, parent)), child, pose.position, pose.orientation
        )
    pilot.hear_odometry(message(outgoing.odometry(state(y=2), 1, frame)), 1)
    cycle = pilot.cycle(1)
    assert (cycle.plan.mode, cycle.state.x, cycle.state.y) == (Mode.TRACKING, 34, 0)


def test_nav2s_heading_error_is_the_paths_less_the_cars(pilot):
    tick(pilot, 1)
    pilot.hear_odometry(message(outgoing.odometry(state(yaw=0.2, vx=0), 1.1, "odom")), 1.1)
    assert outgoing.feedback(pilot.cycle(1.1))["tracking_feedback"]["heading_tracking_error"] < -0.1


@pytest.mark.parametrize(
    ("speed", "acceleration", "sent"),
    [(2, 1, 1), (2, -3, -3), (-2, -1, 1), (-2, 3, -3), (0, 0, -1.5), (0, 4, -4)],
)
def test_autowares_acceleration_counts_along_the_gear_and_holds_the_car(speed, acceleration, sent):
    plan = Plan(Command(acceleration=acceleration, speed=speed), Trajectory(), Mode.TRACKING, "")
    assert outgoing.autoware(Cycle(1.0, plan, ""))["longitudinal"]["acceleration"] == sent


def test_a_detection_of_ros_1_has_no_id():
    bbox = message({"center": outgoing.pose(7, 0, 0), "size": outgoing.point(2, 1)})
    (seen,) = OBSTACLES["detections"].read(Message(detections=[SimpleNamespace(bbox=bbox)]), 1.0)
    assert (seen.id, seen.x) == ("", 7)


def test_an_id_that_several_detections_share_is_no_id():
    bbox = message({"center": outgoing.pose(7, 0, 0), "size": outgoing.point(2, 1)})
    items = [SimpleNamespace(bbox=bbox, id=name) for name in "aab"]
    assert [item.id for item in OBSTACLES["detections"].read(Message(detections=items), 1.0)] == [
        "",
        "",
        "b",
    ]


def goal_path(xs, yaw, facing, may_back):
    poses = [message(outgoing.pose(x, 0, yaw * (x == xs[-1]))) for x in xs]
    return Route(poses_path(poses, facing, True, may_back), Car(Config.load("f1tenth")))


def test_a_grid_planners_path_along_minus_x_is_no_reverse_if_the_goal_faces_along_it():
    assert goal_path([4, 3, 2, 1, 0], math.pi, 0.0, 0.0).roads[0].gear == 1


@pytest.mark.parametrize(
    ("yaw", "facing", "may_back", "gear"),
    [(3.1, 3.0, 1.0, -1), (3.1, 3.0, 0.2, 1), (0.0, 3.0, 1.0, 1), (3.1, 0.0, 1.0, 1)],
)
def test_the_car_backs_to_a_goal_that_it_has_overshot_if_it_may(yaw, facing, may_back, gear):
    assert goal_path([0, 0.1, 0.2, 0.3], yaw, facing, may_back).roads[0].gear == gear


def test_a_stall_of_the_node_does_not_use_up_a_goals_tolerance_of_failure(pilot):
    supervisor, well = Supervisor(pilot.car), tick(pilot, 1.0)
    assert supervisor.judge(well) is None
    endings = [
        supervisor.judge(well._replace(time=time, cause=Cause.SILENCE))
        for time in (1.7, 1.8, 1.9, 2.0)
    ]
    assert (endings[0], endings[-1].code) == (None, Code.CONTROLLER_TIMED_OUT)


def ordered(car, *xs):
    points = np.concatenate([np.linspace(a, b, 20)[1:] for a, b in itertools.pairwise(xs)])
    return Order(route=Route(ReferencePath([(x, 0) for x in points], yaw=0.0), car), frame="map")


def cycle_at(well, order, x, left, speed):
    command = dataclasses.replace(well.plan.command, speed=speed)
    plan = dataclasses.replace(well.plan, distance_to_goal=left, command=command)
    return well._replace(order=order, plan=plan, state=state(x=x, vx=speed))


@pytest.mark.parametrize(
    ("passed", "rests", "ends"), [(49.9, 49.6, True), (49.6, 49.6, False), (49.9, 49.2, False)]
)
def test_a_correction_of_the_pose_does_not_take_an_arrival_back(pilot, passed, rests, ends):
    supervisor, well, order = Supervisor(pilot.car), tick(pilot, 1.0), ordered(pilot.car, 0, 50)
    assert supervisor.judge(cycle_at(well, order, passed, 50 - passed, 0.5)) is None
    ending = supervisor.judge(cycle_at(well, order, rests, 50 - rests, 0.0))
    assert (ending == (Code.NONE, "")) == ends


@pytest.mark.parametrize(
    ("left", "cause", "goal", "keeps"),
    [
        (72, Cause.NONE, 50, True),
        (30, Cause.NONE, 50, False),
        (72, Cause.UNSAFE, 50, False),
        (72, Cause.NONE, 60, False),
    ],
)
def test_a_turn_is_seen_through_unless_it_fails_or_the_goal_moves(pilot, left, cause, goal, keeps):
    supervisor, well, order = (
        Supervisor(pilot.car),
        tick(pilot, 1.0),
        ordered(pilot.car, 0, -20, 50),
    )
    supervisor.judge(cycle_at(well, order, 0, left, 0.5)._replace(cause=cause))
    assert supervisor.keeps(order, ordered(pilot.car, 0, -10, goal)) == keeps


def test_after_a_late_cycle_the_car_slows_and_says_so_until_that_has_faded(pilot, monkeypatch):
    limits, cycle = [], pilot.planner.cycle
    monkeypatch.setattr(
        pilot.planner, "cycle", lambda inputs: limits.append(inputs.speed_limit) or cycle(inputs)
    )
    tick(pilot, 1.0)
    assert limits[-1] == math.inf
    assert "overloaded" in tick(pilot, 1.35).warnings[-1]
    assert limits[-1] * 0.25 == pytest.approx(pilot.car.length / 4)
    cycles = [tick(pilot, 1.35 + k / 10) for k in range(1, 90)]
    assert limits[-1] == math.inf
    assert not any("overloaded" in text for text in cycles[-1].warnings)
