"""Other stacks' habits, with plain objects for messages."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import ROOT, box, state, straight
from test_pilot import message

from rcoa_planner import Config, Mode
from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.angles import quaternion_from_euler
from rcoa_planner.bridge.costmap import costmap_parameters, read_costmap
from rcoa_planner.bridge.pilot import Pilot
from rcoa_planner.bridge.plans import autoware_path
from rcoa_planner.config.parameter_file import PRESETS
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.ros.remapping import remappings
from rcoa_planner.vehicle.car import Car

INFO = {
    "wheel_radius": 0.3,
    "wheel_base": 2.0,
    "wheel_tread": 1.1,
    "front_overhang": 0.5,
    "rear_overhang": 0.45,
    "left_overhang": 0.1,
    "right_overhang": 0.15,
    "max_steer_angle": 0.5,
}


def make(frame="odom", **inputs):
    pilot = Pilot(Config().replace({"inputs": {"require_response": False} | inputs}))
    pilot.order = pilot.prepare(straight, frame)
    return pilot


def link(pilot, now, parent, child, place=(0, 0, 0), angles=(0, 0, 0), static=False):
    turn = dict(zip("xyzw", quaternion_from_euler(*angles), strict=True))
    parts = (outgoing.header(now, parent), dict(zip("xyz", place, strict=True)), turn)
    header, position, orientation = map(message, parts)
    pilot.transforms.add(header, child, position, orientation, static)


def odometry(pilot, now, z=0.0, **values):
    fields = outgoing.odometry(state(**values), now, "odom")
    fields["pose"]["pose"]["position"]["z"] = z
    pilot.hear_odometry(message(fields), now)


def tracks(pilot, now, boxes=(), frame="odom"):
    pilot.perception.hear_tracks(message(outgoing.tracks(list(boxes), now, frame)), now)


def test_the_pose_and_the_obstacles_come_through_the_same_transforms():
    pilot = make()
    link(pilot, 1, "odom", "base_link", (8, 1, 0))
    odometry(pilot, 1, x=5)
    tracks(pilot, 1, [box(20)], "base_link")
    cycle = pilot.cycle(1)
    (seen,) = cycle.obstacles
    assert (seen.x - cycle.state.x, seen.y - cycle.state.y) == pytest.approx((20, 0))
    assert "3.16 m and 0.00 rad from TF's" in cycle.warnings[0]


def test_a_slower_tf_that_agrees_leaves_the_odometry_alone():
    pilot = make()
    link(pilot, 0.9, "odom", "base_link", (4, 0, 0))
    odometry(pilot, 1, x=5)
    tracks(pilot, 1)
    cycle = pilot.cycle(1)
    assert (cycle.state.x, cycle.warnings) == (5, [])


def test_a_tilted_map_is_flattened_at_the_car():
    pilot = make("map")
    link(pilot, 1, "map", "odom", angles=(0, 0.1, 0))
    odometry(pilot, 1, x=100, z=10.0)
    tracks(pilot, 1)
    assert pilot.cycle(1).state.x == pytest.approx(100 * math.cos(0.1) + 10 * math.sin(0.1))


PITCH = 0.48
OPTICAL = (-math.pi / 2, 0, -math.pi / 2)


@pytest.mark.parametrize(
    ("angles", "centre", "size", "hypothesis", "wanted"),
    [
        (OPTICAL, (-2, 0, 30), (2, 1.5, 4), None, (2, 4)),
        ((0, PITCH, 0), (30 * math.cos(PITCH), 2, 30 * math.sin(PITCH)), (0, 2, 0), None, (0, 2)),
        (OPTICAL, (150, 140, 0), (40, 90, 0.01), (-2, 0, 30), (0.8, 0.8)),
    ],
)
def test_detections_from_cameras(angles, centre, size, hypothesis, wanted):
    def vector(values):
        return dict(zip("xyz", values, strict=True))

    pilot = make(obstacles_type="detections")
    link(pilot, 0, "base_link", "camera", (1, 0, 1.5), angles, static=True)
    odometry(pilot, 1)
    bbox = {"center": {"position": vector(centre), "orientation": {"w": 1.0}}, "size": vector(size)}
    results = [{"pose": {"pose": {"position": vector(hypothesis)}}}] if hypothesis else []
    item = {"id": "a", "bbox": bbox, "results": results}
    fields = {"header": outgoing.header(1, "camera"), "detections": [item]}
    pilot.perception.hear_tracks(message(fields), 1)
    (seen,) = pilot.cycle(1).obstacles
    assert (seen.x, seen.y, seen.length, seen.width) == pytest.approx((31, 2, *wanted))


@pytest.mark.parametrize(
    ("free", "threshold", "mode", "says"),
    [
        (1, 100, Mode.STOPPING, "set the threshold to 58"),
        (0, 100, Mode.TRACKING, "no cell counts as occupied"),
        (1, 58, Mode.YIELDING, "the way is blocked"),
    ],
)
def test_a_grid_that_never_reaches_the_threshold(free, threshold, mode, says):
    pilot, cells = make(grid_threshold=threshold), np.full((40, 200), free)
    cells[:, 90] = 99
    odometry(pilot, 1)
    fields = outgoing.grid(Occupancy(cells, 0.5, -10 - 10j), 1, "odom") | {"data": cells.ravel()}
    pilot.perception.hear_grid(message(fields), 1)
    cycle = pilot.cycle(1)
    assert (cycle.plan.mode, says in outgoing.health(cycle)[1]) == (mode, True)


def test_nav2s_costmap_may_hold_nothing_but_inflation():
    pilot, cells = Pilot(Config.load(["sedan", "nav2"])), np.full((40, 200), 70)
    fields = outgoing.grid(Occupancy(cells, 0.5, -10 - 10j), 1, "odom") | {"data": cells.ravel()}
    pilot.perception.hear_grid(message(fields), 1)
    assert (pilot.perception.fault(1), pilot.perception.grids.warning[1]) == ("", "")


def test_late_cycles_slow_the_car_for_a_while():
    pilot, cycles = make(), {}
    for now in [1, 1.1, 1.22, 1.3, *np.arange(1.9, 16, 0.1).round(1)]:
        odometry(pilot, now, x=0, vx=10)
        tracks(pilot, now)
        cycles[now] = pilot.cycle(now)
    assert cycles[1.3].plan.command.acceleration > -0.5 > cycles[2.5].plan.command.acceleration
    level, says = outgoing.health(cycles[2.5])
    assert (level, "0.50 s late, so the speed is limited to 2.0" in says) == (outgoing.WARN, True)
    assert not any("late" in text for text in cycles[15.9].warnings)


def test_a_path_that_comes_in_every_cycle_does_not_starve_the_detour():
    pilot, cells = make(), np.zeros((60, 300), int)
    cells[27:33, 150:160] = 100
    fields = outgoing.grid(Occupancy(cells, 0.25, -10 - 7.5j), 1, "odom") | {"data": cells.ravel()}
    pilot.perception.hear_grid(message(fields), 1)
    aside = []
    for now in 1 + np.arange(10) / 10:
        pilot.order = pilot.prepare(lambda now=now: straight(200 + now, 6, 6), "odom")
        odometry(pilot, now, vx=3)
        pilot.cycle(now)
        aside.append(np.abs(pilot.road.position.imag).max())
    assert min(aside[3:]) > 1.5


@pytest.mark.parametrize("way", [1, -1])
def test_an_autoware_path_gives_speeds_and_its_bounds(way):
    points = [
        {"pose": outgoing.pose(way * x, 0, 0), "longitudinal_velocity_mps": way * (3.0 - x)}
        for x in range(4)
    ]
    left, right = ([outgoing.point(x, y) for x in (-9, 1, 9)] for y in (2, -1.5))
    path = autoware_path(message({"points": points, "left_bound": left, "right_bound": right}))
    assert path.speed.tolist() == [3, 2, 1, 0]
    assert (path.left[1], path.right[1]) == pytest.approx((2, 1.5)[::way])


def test_the_preset_lowers_limits_and_never_raises_them():
    sedan, cart = (Config.load([name, "autoware"]).vehicle for name in ("sedan", "cart"))
    assert (sedan.max_deceleration, sedan.max_steering_rate, sedan.max_jerk) == (5, 1, 5)
    assert (cart.max_deceleration, cart.max_steering_rate, cart.max_lateral_jerk) == (2.5, 0.6, 7)


def test_vehicle_info_is_read(tmp_path):
    file = tmp_path / "vehicle_info.param.yaml"
    file.write_text(f"/**:\n  ros__parameters: {INFO}")
    car = Car(Config.load(["cart", file]))
    assert (car.length, 2 * car.half_width, car.wheelbase) == pytest.approx((2.95, 1.4, 2))
    assert (car.tail, car.max_steering_angle) == pytest.approx((-0.45, 0.5))
    assert car.config.vehicle.mass == 550
    file.write_text("/**:\n  ros__parameters: {wheel_base: 2.0}")
    with pytest.raises(ValueError, match="vehicle_info must also have wheel_tread"):
        Config.load(file)


def test_the_default_costmap_clears_open_space_and_marks_no_wall_there():
    made = costmap_parameters(read_costmap(PRESETS / "nav2" / "costmap.yaml"), Car(Config()), "")
    sources = made["obstacle_layer.observation_sources"].split()
    (clearing,) = (s for s in sources if made.get(f"obstacle_layer.{s}.inf_is_valid"))
    assert [made[f"obstacle_layer.{clearing}.{key}"] for key in ("clearing", "marking")] == [1, 0]


def test_the_tree_waits_for_every_server_and_passes_messages_on():
    tree = ElementTree.parse(PRESETS / "nav2" / "navigate_car.xml")
    for tag in ("ComputePathToPose", "FollowPath", "ClearEntireCostmap", "Wait", "BackUp"):
        assert {node.get("server_timeout") for node in tree.iter(tag)} == {"500"}
    assert {node.get("error_msg") for node in tree.iter() if "error_code_id" in node.attrib} == {
        "{compute_path_error_msg}",
        "{follow_path_error_msg}",
    }


def test_no_recovery_of_the_tree_is_last_in_its_round():
    (turns,) = ElementTree.parse(PRESETS / "nav2" / "navigate_car.xml").iter("RoundRobin")
    assert [child.tag for child in turns][-2:] == ["BackUp", "AlwaysFailure"]


def test_remapping_rules_are_read_or_refused():
    assert remappings("") == []
    assert remappings("odom:=/a/odom, ~/status=b") == [("odom", "/a/odom"), ("~/status", "b")]
    with pytest.raises(ValueError, match="from:=to, not 'odom'"):
        remappings("odom,scan:=a")


def test_our_sources_are_installed_after_the_generated_package():
    script = (ROOT / "CMakeLists.txt").read_text()
    assert script.index("\nament_package()") < script.index("install(DIRECTORY rcoa_planner/")
