import itertools
import math
import os
import re
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import box, rcoa, state

from rcoa_planner.tools.replay.schedule import Event, as_recorded

pytest.importorskip("rosbags", reason="needs the replay extra")

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from rcoa_planner import Config
from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.sim.cloud import spinning_cloud
from rcoa_planner.sim.judge import corners
from rcoa_planner.tools.cli import main
from rcoa_planner.tools.replay.bag import Bag
from rcoa_planner.tools.replay.recorder import Recorder, recording
from rcoa_planner.tools.replay.topics import find_sensors
from rcoa_planner.tools.replay.types import known_types, message

ODOMETRY = "nav_msgs/msg/Odometry"
SQLITE = rosbag2.StoragePlugin.SQLITE3
MCAP = rosbag2.StoragePlugin.MCAP


@pytest.fixture(scope="module")
def slalom(tmp_path_factory):
    bag = tmp_path_factory.mktemp("bags") / "slalom"
    assert main(["sim", "slalom", "--out", str(bag)]) == 0
    return bag


def odometry(count=400, start=100.0, skew=0.0, topic="/odom", frame="odom", twist=8.0, pose=8.0):
    for i in range(count):
        time = start + i / 50
        fields = outgoing.odometry(state(x=pose * (time - 100), vx=twist), time - skew, frame)
        yield topic, ODOMETRY, time, fields


def write(path, records, storage=SQLITE, compression=None):
    writer = rosbag2.Writer(path, version=9, storage_plugin=storage)
    connections = {}
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        writer.add_connection("/empty", ODOMETRY, typestore=known_types())
        for topic, kind, time, fields in sorted(records, key=lambda record: record[2]):
            if topic not in connections:
                # Without a definition, as older distributions write them.
                connections[topic] = writer.add_connection(
                    topic, kind, msgdef="", rihs01=known_types().hash_rihs01(kind)
                )
            writer.write(
                connections[topic],
                round(time * 1e9),
                known_types().serialize_cdr(message(kind, fields), kind),
            )
    return path


def read(bag, topic):
    with Bag(bag, print) as opened:
        return [item for _, _, item in opened.messages([topic])]


def replay(capsys, bag, *flags):
    status, results, said = rcoa(capsys, "replay", bag, *(flags or ("--path", "odometry")))
    assert status == 0, said
    return results[0], said


def test_a_simulated_run_replays_as_it_ran_and_a_weight_changes_that(capsys, slalom):
    result, said = replay(capsys, slalom, "--expect", slalom)
    assert result["modes"]["AVOIDING"] > 80
    assert "obstacles: /obstacles" in said
    status, (changed,), _ = rcoa(
        capsys, "replay", slalom, "--expect", slalom, "--set", "weights.path=2"
    )
    assert (status, changed["difference"][:6]) == (1, "cycle ")


def test_same_bits_and_no_overwriting(capsys, slalom, tmp_path):
    for name in "ab":
        replay(capsys, slalom, "--out", tmp_path / name)
    assert read(tmp_path / "a", "/vehicle_command") == read(tmp_path / "b", "/vehicle_command")
    status, _, said = rcoa(capsys, "replay", slalom, "--out", tmp_path / "a")
    assert (status, "never overwritten" in said) == (2, True)
    with rosbag2.Reader(tmp_path / "a") as reader:
        assert set(reader.topics) == {"/vehicle_command", "/rcoa_planner/status", "/local_plan"}


def test_an_interrupted_run_leaves_nothing(capsys, slalom, tmp_path, monkeypatch):
    outputs, count = Recorder.outputs, itertools.count()

    def interrupt(*arguments):
        outputs(*arguments)
        if next(count) == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(Recorder, "outputs", interrupt)
    assert rcoa(capsys, "replay", slalom, "--out", tmp_path / "a")[0] == 130
    assert not list(tmp_path.iterdir())


def test_closed_loop_avoids_what_the_recorded_car_drove_through(capsys, tmp_path):
    tracks = [
        (
            "/objects",
            "rcoa_planner/msg/ObstacleTrackArray",
            t,
            outgoing.tracks([box(45 - 8 * (t - 100))], t, "base_link"),
        )
        for t in 100.01 + np.arange(80) / 10
    ]
    bag = write(tmp_path / "bag", [*odometry(), *tracks])
    result, _ = replay(capsys, bag, "--path", "odometry", "--closed-loop")
    assert (result["outcome"], 0.3 < result["min_clearance"] < 1.5) == ("ok", True)
    assert "STOPPING" in replay(capsys, bag)[0]["modes"]


@pytest.mark.parametrize(
    ("storage", "compression"),
    [(SQLITE, None), (SQLITE, "FILE"), (SQLITE, "MESSAGE"), (MCAP, None), (MCAP, "STORAGE")],
)
@pytest.mark.parametrize("form", ["whole", "no metadata", "split", "truncated"])
def test_every_storage(capsys, tmp_path, storage, compression, form):
    count = 6000 if form == "truncated" else 400
    bag = write(tmp_path / "bag", odometry(count), storage, compression)
    (file,) = (f for f in bag.iterdir() if f.name != "metadata.yaml")
    if form != "whole":
        (bag / "metadata.yaml").unlink()
    if form == "split":
        (later,) = write(tmp_path / "more", odometry(start=108), storage, compression).glob("more*")
        suffix = "".join(file.suffixes)
        file.rename(bag / f"part_2{suffix}")
        later.rename(bag / f"part_10{suffix}")
    if form == "truncated":
        os.truncate(file, file.stat().st_size * 6 // 10)
        notes = []
        with Bag(bag, notes.append) as opened:
            times = [time for _, time, _ in opened.messages(["/odom"])]
        assert 2500 < len(times) < 4500 and (np.diff(times) > 0).all() and "truncated" in notes[0]
    else:
        result, said = replay(capsys, bag.rename(tmp_path / "my bag #1?"))
        assert result["cycles"] == (160 if form == "split" else 80)
        assert "without obstacles" in said


@pytest.mark.parametrize("truncated", [False, True])
def test_ros1(capsys, tmp_path, truncated):
    store = get_typestore(Stores.ROS1_NOETIC)
    file = tmp_path / "old.bag"
    with rosbag1.Writer(file) as writer:
        connection = writer.add_connection("/odom", ODOMETRY, typestore=store)
        for _, _, time, fields in odometry(frame="/odom"):
            writer.write(
                connection,
                round(time * 1e9),
                known_types().cdr_to_ros1(
                    known_types().serialize_cdr(message(ODOMETRY, fields), ODOMETRY), ODOMETRY
                ),
            )
    if truncated:
        os.truncate(file, file.stat().st_size // 2)
    result, said = replay(capsys, file)
    assert result["cycles"] == pytest.approx(40 if truncated else 80, abs=3)
    assert "leading slash" in said and ("truncated" in said) == truncated


@pytest.mark.parametrize(
    ("fault", "says"),
    [
        ({"skew": -1e9}, "header time differs"),
        ({"twist": 0.0}, "twist is always zero"),
        ({"pose": 0.0}, "pose never moves"),
    ],
)
def test_odd_odometry_is_mended_with_a_warning(capsys, tmp_path, fault, says):
    (tmp_path / "road.csv").write_text("x,y\n0,0\n300,0")
    _, said = replay(
        capsys,
        write(tmp_path / "bag", odometry(**fault)),
        "--path",
        tmp_path / "road.csv",
        "--out",
        tmp_path / "out",
    )
    last = read(tmp_path / "out", "/rcoa_planner/status")[-1]
    assert says in said
    assert (last.mode, last.distance_to_goal) == (last.TRACKING, pytest.approx(236, abs=1.5))
    assert read(tmp_path / "out", "/vehicle_command")[-1].speed == pytest.approx(8.8, abs=0.6)


def test_foreign_objects_and_a_route_of_poses(capsys, tmp_path):
    lorry = {
        "shape": {"dimensions": {"x": 5.0, "y": 2.0}},
        "kinematics": {"pose_with_covariance": {"pose": outgoing.pose(75, -1, 0)}},
    }
    objects = [
        (
            "/perception",
            "autoware_perception_msgs/msg/TrackedObjects",
            t,
            {"header": outgoing.header(t, "odom"), "objects": [lorry]},
        )
        for t in 100 + np.arange(80) / 10
    ]
    route = (
        "/route",
        "geometry_msgs/msg/PoseArray",
        99,
        {"header": outgoing.header(0, "odom"), "poses": [outgoing.pose(x, 0, 0) for x in (0, 200)]},
    )
    bag = write(tmp_path / "bag", [*odometry(), *objects, route])
    assert "--path /route" in rcoa(capsys, "replay", bag)[2]
    assert "AVOIDING" in replay(capsys, bag, "--path", "/route")[0]["modes"]


def test_unused_bytes_after_a_message(tmp_path):
    kind = "rcoa_planner/msg/Corridor"
    with recording(tmp_path / "bag", Config()) as recorder:
        recorder.raw(
            "/corridor",
            1,
            bytes(known_types().serialize_cdr(message(kind, {"closed": True}), kind)) + b"unused!!",
        )
    assert read(tmp_path / "bag", "/corridor")[0].closed


def test_a_real_choice_is_put_to_the_user(capsys, tmp_path):
    bag = write(tmp_path / "bag", [*odometry(topic="/wheels"), *odometry(topic="/ekf")])
    status, _, said = rcoa(capsys, "replay", bag, "--path", "odometry")
    assert (status, "--odometry /wheels or --odometry /ekf" in said) == (2, True)
    replay(capsys, bag, "--path", "odometry", "--odometry", "ekf")


@pytest.mark.parametrize(("content", "says"), [(b"", "no message"), (b"x,y\n" * 9, "is not a bag")])
def test_what_is_no_bag(capsys, tmp_path, content, says):
    (tmp_path / "a.mcap").write_bytes(content)
    status, _, said = rcoa(capsys, "replay", tmp_path / "a.mcap")
    assert (status, says in said) == (2, True)


@pytest.mark.parametrize(
    ("name", "cycles", "says"),
    [("nav2_turtlebot", 967, "header time"), ("wato_f1tenth_fast_lap", 466, "96 m/s")],
)
def test_public_bags(capsys, data, name, cycles, says):
    result, said = replay(capsys, data / "bags" / name)
    assert (result["cycles"], says in said) == (cycles, True)


def test_steering_agrees_with_what_autoware_drove(capsys, data, tmp_path):
    bag = data / "bags" / "autoware_ego"
    replay(capsys, bag, "--path", "odometry", "--out", tmp_path / "out")
    time, speed, turn = np.array(
        [
            (seconds(m.header.stamp), m.twist.twist.linear.x, m.twist.twist.angular.z)
            for m in read(bag, "/localization/kinematic_state")
        ]
    ).T
    when, steering = np.array(
        [
            (seconds(m.header.stamp), m.steering_angle)
            for m in read(tmp_path / "out", "/vehicle_command")
        ]
    ).T
    moving = np.interp(when, time, speed) > 1
    driven = np.interp(when + 0.2, time, np.arctan(2.133 * turn / speed.clip(0.5)))[moving]
    assert np.corrcoef(driven, steering[moving])[0, 1] > 0.95
    assert math.sqrt(np.mean((driven - steering[moving]) ** 2)) < 0.05 * np.abs(driven).max()


def test_a_recorded_laser_replays_as_it_was_driven(capsys, tmp_path):
    (scenario := tmp_path / "box.yaml").write_text(
        "{version: 1, config: f1tenth, laser: {range: 8, yaw: 0.2, sweep: 0.02}, finish: 5,"
        " path: {segments: [{length: 9}]}, obstacles: [{x: 4, y: 0, length: 0.3, width: 0.3}]}"
    )
    bag, page = tmp_path / "bag", tmp_path / "run.html"
    assert rcoa(capsys, "sim", scenario, "--out", bag)[0] == 0
    status, (result,), _ = rcoa(capsys, "replay", bag, "--report", page)
    assert (status, "AVOIDING" in result["modes"]) == (0, True)
    assert '"returns":[3.' in page.read_text()
    status, _, said = rcoa(capsys, "replay", bag, "--set", "inputs.scans=scam")
    assert (status, "did you mean '/scan'" in said) == (2, True)
    assert "--set inputs.scans=/scan" in rcoa(capsys, "replay", bag, "--set", "inputs.scans=")[2]
    assert rcoa(capsys, "replay", bag, "--closed-loop")[0] == 2


def sensor(topic, frame, count=2):
    """A wall 9 m ahead, in a scan or a cloud as the topic's name says."""
    kind, fields = "LaserScan", {"angle_min": -1.0, "angle_increment": 0.01, "range_max": 30.0}
    fields |= {"angle_max": 1.0, "ranges": 9 / np.cos(np.linspace(-1, 1, 201))}
    if "scan" not in topic:
        kind, fields = (
            "PointCloud2",
            vars(spinning_cloud([(corners(9, 0, 1, 30), 0, 2)], 1, 16, 360)),
        )
        fields["fields"] = list(map(vars, fields["fields"]))
        if "flat" in topic:
            fields["data"].reshape(-1, fields["point_step"])[:, 8:12] = 0
    for time in 100 + np.arange(count) / 10:
        yield (
            topic,
            f"sensor_msgs/msg/{kind}",
            time,
            fields | {"header": outgoing.header(time, frame)},
        )


def transforms(time, *links, topic="/tf"):
    items = []
    for parent, child, *place in links:
        pose = outgoing.pose(*place)
        transform = {"translation": pose["position"], "rotation": pose["orientation"]}
        items.append(
            {
                "header": outgoing.header(time, parent),
                "child_frame_id": child,
                "transform": transform,
            }
        )
    return topic, "tf2_msgs/msg/TFMessage", time, {"transforms": items}


@pytest.mark.parametrize(
    ("topics", "scans", "clouds"),
    [
        ("/scan:laser /scan_filtered:laser /rear/scan:rear", "/scan_filtered,/rear/scan", ""),
        ("/scan:velodyne /velodyne_points:velodyne", "", "/velodyne_points"),
        ("/scan:base_link /ouster/points:os_lidar", "", "/ouster/points"),
        ("/scan:depth_frame /points:depth_optical_frame", "", "/points"),
        ("/top_filtered:base_link /concatenated/points:base_link", "", "/concatenated/points"),
        ("/scan:laser /flat:laser", "/scan", ""),
        ("/scan:base_link /cloud_map:a /debug/points:b /points:map", "/scan", ""),
        (
            " ".join(f"/scan{i}:laser{i}" for i in range(9)),
            ",".join(f"/scan{i}" for i in range(8)),
            "",
        ),
    ],
)
def test_one_topic_is_chosen_for_each_sensor(tmp_path, topics, scans, clouds):
    records = [record for topic in topics.split() for record in sensor(*topic.split(":"))]
    with Bag(write(tmp_path / "bag", [*records, *sensor("/once", "c", 1)]), print) as bag:
        assert find_sensors(bag, print) == {"inputs.scans": scans, "inputs.clouds": clouds}


@pytest.mark.parametrize("topic", ["/scan", "/points"])
def test_a_range_sensor_is_read_if_nothing_else_gives_obstacles(capsys, tmp_path, topic):
    (tmp_path / "road.csv").write_text("x,y\n0,0\n300,0")
    records = [*odometry(150, twist=0.0, pose=0.0), *sensor(topic, "lidar", 30)]
    bag, road = write(tmp_path / "bag", records), ("--path", tmp_path / "road.csv")
    assert "inputs.mounts" in replay(capsys, bag, *road)[1]
    flags = (*road, "--set", "inputs.mounts=lidar 1 0 1 0")
    result, said = replay(capsys, bag, *flags)
    assert "from the range sensors" in said and f"sensor: {topic}" in said
    assert result["modes"]["YIELDING"] > 10
    tracks = (
        "/objects",
        "rcoa_planner/msg/ObstacleTrackArray",
        100,
        outgoing.tracks([], 100, "odom"),
    )
    tracked = write(tmp_path / "tracked", [*records, tracks])
    for arguments in ((bag, "--obstacles", "none"), (bag, "--closed-loop"), (tracked,)):
        result, said = replay(capsys, *arguments, *flags)
        assert f"{topic} is not read" in said and "YIELDING" not in result["modes"]


def test_a_static_map_is_read_and_a_drivers_clock_is_named(capsys, tmp_path):
    (tmp_path / "road.csv").write_text("x,y\n0,0\n300,0")
    cells = np.ones((40, 4), bool)
    mask = outgoing.grid(Occupancy(cells, 0.5, 5 - 10j), 100, "odom")
    mask |= {"data": 100 * cells.ravel().astype(np.int8)}
    records = [*odometry(150, twist=0.0, pose=0.0), *sensor("/scan", "base_link", 30)]
    for _, _, time, fields in records[150:]:
        fields |= {"header": outgoing.header(time + 5000, "base_link"), "range_max": 8.0}
    bag = write(tmp_path / "bag", [("/keepout", "nav_msgs/msg/OccupancyGrid", 100, mask), *records])
    flags = "--path", tmp_path / "road.csv", "--set", "inputs.scans=/scan", "--grid", "none"
    assert "YIELDING" not in replay(capsys, bag, *flags)[0]["modes"]
    result, said = replay(capsys, bag, *flags, "--set", "inputs.map=keepout")
    assert result["modes"]["YIELDING"] > 10
    assert said.count("should stamp with ROS time") == 1


@pytest.mark.parametrize(
    ("moving", "still", "says"),
    [
        ("odom base_link", "map odom", "odom -> base_link"),
        ("map base_footprint", "base_footprint laser", "map -> base_footprint"),
        (
            "/car/odom /car/base_footprint",
            "car/base_footprint car/base_link",
            "car/odom -> car/base_link",
        ),
    ],
)
def test_a_pose_that_is_only_in_tf(capsys, tmp_path, moving, still, says):
    records = [
        transforms(100 + i / 50, (*moving.split(), 3, i / 10, math.pi / 2)) for i in range(400)
    ]
    records.append(transforms(99, (*still.split(), 0, 0, 0), topic="/tf_static"))
    bag = write(tmp_path / "bag", records)
    result, said = replay(capsys, bag, "--path", "odometry", "--out", tmp_path / "out")
    assert f"TF's {says}, and the twist is estimated" in said
    assert (result["cycles"], result["warnings"]) == (80, [])
    poses = [(100 + i / 50, state(x=3, y=i / 10, yaw=math.pi / 2, vx=5)) for i in range(400)]
    full = [("/odom", ODOMETRY, t, outgoing.odometry(pose, t, "odom")) for t, pose in poses]
    replay(capsys, write(tmp_path / "full", full), "--path", "odometry", "--out", tmp_path / "due")
    ours, due = (read(tmp_path / name, "/vehicle_command")[40] for name in ("out", "due"))
    assert ours.speed == pytest.approx(due.speed, abs=0.1)


@pytest.mark.parametrize(
    ("links", "says"),
    [
        (["base_link laser"], "no TF from odom"),
        (["map a/base_link", "map b/base_link"], "several cars"),
    ],
)
def test_tf_without_one_cars_pose(capsys, tmp_path, links, says):
    bag = write(tmp_path / "bag", [transforms(100, *((*link.split(), 0, 0, 0) for link in links))])
    status, _, said = rcoa(capsys, "replay", bag, "--path", "odometry")
    assert (status, says in said) == (2, True)


def test_the_summary_says_why_the_car_yielded_and_why_it_stopped(capsys, tmp_path):
    (tmp_path / "road.csv").write_text("x,y\n0,0\n300,0")
    wall = [box(7, width=30.0)]
    tracks = [
        ("/objects", "rcoa_planner/msg/ObstacleTrackArray", t, outgoing.tracks(wall, t, "odom"))
        for t in 100 + np.arange(30) / 10
    ]
    bag = write(tmp_path / "bag", [*odometry(twist=0.0, pose=0.0), *tracks])
    _, said = replay(capsys, bag, "--path", tmp_path / "road.csv")
    assert re.search(r"\d\d YIELDING cycles like this one: .* for '", said)
    assert re.search(r"\d\d STOPPING cycles like this one: .*stale", said)


def test_a_path_is_replayed_from_the_cycle_in_which_the_live_node_had_it():
    def status(time, mode):
        header = SimpleNamespace(stamp=SimpleNamespace(sec=time, nanosec=0))
        return SimpleNamespace(header=header, mode=mode, IDLE=0, odometry_age=0, obstacles_age=0)

    events = as_recorded([Event("path", 100.0)], [status(101, 0), status(102, 1)])
    assert [event.role for event in events] == ["cycle", "path", "cycle"]
