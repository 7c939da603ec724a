"""Scans and clouds as drivers send them."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import state, straight
from test_pilot import message

from rcoa_planner import Config, Mode
from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.pilot import Pilot
from rcoa_planner.bridge.ranges import cloud_sweep, scan_sweep
from rcoa_planner.perception.cloud import Flattener
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.scan import MAX_POINTS, Scan
from rcoa_planner.sim.cloud import spinning_cloud
from rcoa_planner.sim.judge import corners
from rcoa_planner.vehicle.car import Car

HEIGHT = 1.9
VAN = (corners(15 + 2j, 0.0, 4.0, 2.0), 0.0, 1.6)


def flattener(**inputs):
    return Flattener(Car(Config().replace({"inputs": inputs})))


def mount(z=HEIGHT, pitch=0.0):
    matrix, cos, sin = np.eye(4), math.cos(pitch), math.sin(pitch)
    matrix[:3] = (cos, 0, sin, 0), (0, 1, 0, 0), (-sin, 0, cos, z)
    return matrix


def hits(sweep):
    ranges = sweep.ranges
    if sweep.rays:
        ranges = np.where(np.asarray(sweep.rays.step) > 0, sweep.rays.step, ranges)
    angles = sweep.first + sweep.step * np.arange(len(ranges))
    hit = ranges < sweep.reaches
    return sweep.position + ranges[hit] * np.exp(1j * angles[hit])


def is_the_van(points):
    return len(points) > 10 and (abs(points - (13.5 + 2j)) < 3.8).all()


@pytest.mark.parametrize(("grade", "pitch"), [(0, 0), (0.06 + 0.03j, 0), (-0.08, 0), (0, 0.03)])
def test_the_ground_is_no_obstacle_on_a_slope_or_under_a_pitching_car(grade, pitch):
    rise = (15 * grade).real
    van = (VAN[0], rise - 0.3, rise + 1.6)
    cloud = spinning_cloud([van], HEIGHT, 32, 900, grade)
    assert is_the_van(hits(cloud_sweep(cloud, 0.0, mount(pitch=pitch), flattener())))


def test_the_height_band():
    bridge, kerb = (corners(25, 0.0, 4, 30), 3.5, 5), (corners(9 - 4j, 0.0, 3, 3), 0, 0.09)
    cloud = spinning_cloud([VAN, bridge, kerb], HEIGHT, 64, 900)
    assert is_the_van(hits(cloud_sweep(cloud, 0.0, mount(), flattener())))
    assert hits(cloud_sweep(cloud, 0.0, mount(), flattener(cloud_max_height=4))).real.max() > 22
    assert hits(cloud_sweep(cloud, 0.0, mount(), flattener(cloud_min_height=0.04))).imag.min() < -3


def relaid(cloud, layout, times):
    """The same points in another driver's layout, with zeros for no return."""
    old = np.nan_to_num(np.ndarray((len(cloud.data) // 18, 3), "<f4", cloud.data, 0, (18, 4)))
    new, codes = np.zeros(len(old), layout), {"f4": 7, "f8": 8, "u4": 6}
    new["x"], new["y"], new["z"] = old.T
    new[layout.names[-1]] = times
    fields = [
        SimpleNamespace(name=name, offset=offset, datatype=codes[kind.str[1:]])
        for name, (kind, offset) in layout.fields.items()
    ]
    return SimpleNamespace(
        header=cloud.header,
        height=1,
        width=len(new),
        fields=fields,
        is_bigendian=layout["x"].str[0] == ">",
        point_step=layout.itemsize,
        row_step=0,
        data=new.tobytes(),
    )


@pytest.mark.parametrize(
    ("kind", "name", "stamp", "times"),
    [
        ("<f4", "time", "<f4", 0.04),
        ("<f4", "t", "<u4", 4e7),
        (">f8", "timestamp", ">f8", 1.7e9 + 0.04),
        ("<f4", "timestamp", "<f8", 1e9 * (1.7e9 + 0.04)),
    ],
)
def test_drivers_layouts_and_times(kind, name, stamp, times):
    layout = np.dtype([("z", kind), ("x", kind), ("y", kind), (name, stamp)])
    cloud = relaid(spinning_cloud([VAN], HEIGHT, 32, 900), layout, times)
    beams = cloud_sweep(cloud, 1.7e9, mount(), flattener())
    assert is_the_van(hits(beams))
    assert beams.time - 1.7e9 == pytest.approx(0.04, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"width": MAX_POINTS}, "at most"),
        ({"fields": []}, "x, y and z"),
        ({"data": b"short"}, "bytes of data"),
        ({"point_step": 4, "row_step": 0}, "must hold its field"),
    ],
)
def test_a_bad_cloud_is_refused(change, says):
    cloud = spinning_cloud([], HEIGHT, 4, 10)
    with pytest.raises(ValueError, match=says):
        cloud_sweep(SimpleNamespace(**vars(cloud) | change), 0.0, mount(), flattener())


@pytest.mark.parametrize("seed", range(3))
def test_a_cloud_of_random_bytes(seed):
    cloud = spinning_cloud([], HEIGHT, 16, 500)
    cloud.data = np.random.default_rng(seed).bytes(len(cloud.data))
    beams = cloud_sweep(cloud, 0.0, mount(), flattener())
    assert np.isfinite([beams.reaches, beams.rays.high, beams.phases]).all()


def laser_scan(time, ranges, frame="laser"):
    scan = Scan(time, 0, 0, 0, -1.5, 0.01, ranges, 30, time_increment=1e-4)
    return message(outgoing.laser_scan(scan, time, frame))


def test_a_laser_upside_down_backwards_or_tilted():
    ranges = np.full(301, math.inf)
    ranges[200] = 10  # 0.5 rad to its left
    for flip, wanted in (((1, 1, 1), 0.5), ((1, -1, -1), -0.5), ((-1, -1, 1), 0.5 - math.pi)):
        beams = scan_sweep(laser_scan(1, ranges), 1, np.diag([*flip, 1.0]), flattener())
        assert np.angle(hits(beams)) == pytest.approx([wanted])
    backward = scan_sweep(laser_scan(1, ranges), 1, np.eye(4), flattener(scans_reversed=True))
    assert backward.duration * backward.phases[[0, -1]] == pytest.approx([0.03, 0])
    ground = 1 / (math.sin(0.12) * np.cos(-1.5 + 0.01 * np.arange(301)))
    assert not len(hits(scan_sweep(laser_scan(1, ground), 1, mount(1, 0.12), flattener())))


def test_a_laser_that_looks_down_sees_a_box():
    ranges = 1 / (math.sin(0.15) * np.cos(-1.5 + 0.01 * np.arange(301)))
    ranges[145:156] = 4  # 0.4 m above the ground
    found = hits(scan_sweep(laser_scan(1, ranges), 1, mount(1, 0.15), flattener()))
    assert np.abs(found) == pytest.approx([3.96] * 11, abs=0.02)


@pytest.mark.parametrize("pitch", [-0.035, 0.029, 0.08])
def test_a_laser_that_is_not_quite_level_sees_a_box_and_not_the_floor(pitch):
    ranges = 0.3 / (math.sin(pitch) * np.cos(-1.5 + 0.01 * np.arange(301)))
    ranges[ranges < 0], ranges[145:156] = math.inf, 2
    sweep = scan_sweep(laser_scan(1, ranges), 1, mount(0.3, pitch), flattener())
    assert np.abs(hits(sweep)) == pytest.approx([2] * 11)
    assert (sweep.reaches > 3).all()


def test_a_depth_cameras_cloud_is_taken():
    across, up = np.meshgrid(np.linspace(-0.95, 0.95, 1280), np.linspace(0.55, -0.55, 720))
    depth = np.where(up < 0, -HEIGHT / up, np.inf)
    depth[(np.abs(6 * across - 1) < 0.02) & (depth > 6)] = 6  # a pole of 4 cm
    cloud = spinning_cloud([], HEIGHT, 720, 1280)
    points = np.ndarray((720, 1280, 3), "<f4", cloud.data, 0, (1280 * 18, 18, 4))
    points[:] = np.dstack([depth, depth * across, depth * up])
    found = hits(cloud_sweep(cloud, 0.0, mount(), flattener()))
    assert len(found) and (np.abs(found - (6 + 1j)) < 0.1).all()


def sensing(**inputs):
    inputs |= {"scans": "scan", "mounts": "laser 3.1 0 0.5 0", "require_response": False}
    pilot = Pilot(Config().replace({"inputs": inputs}))
    pilot.order = pilot.prepare(straight)

    def tick(now, stamp):
        pilot.hear_odometry(message(outgoing.odometry(state(vx=0), now, "odom")), now)
        pilot.perception.ranges.hear("scan", laser_scan(stamp, [math.inf] * 301), now)
        return pilot.cycle(now)

    return pilot, tick


@pytest.mark.parametrize("ahead", [-9900.0, 37.0])
def test_a_sensor_with_its_own_clock_is_used_and_named_once(ahead):
    _, tick = sensing()
    cycles = [tick(now, now + ahead) for now in 1e4 + np.arange(40) / 10]
    assert all(cycle.plan.mode is Mode.TRACKING for cycle in cycles)
    assert "should stamp with ROS time" in cycles[0].warnings[0]
    assert not cycles[-1].warnings
    hung = [tick(now, 1e4 + 3.9 + ahead) for now in 1e4 + np.arange(5.5, 80, 0.25)]
    assert all("is stale" in cycle.plan.reason for cycle in hung)


def test_a_delayed_scan_is_not_taken_for_another_clock():
    _, tick = sensing()
    assert all("is stale" in tick(now, now - 3).plan.reason for now in 100 + np.arange(20) / 10)


def test_a_stamp_at_the_end_of_the_sweep_is_named_once():
    pilot, _ = sensing()
    said = []
    for now in 1 + np.arange(40) / 10:
        scan = laser_scan(now, [math.inf] * 301)
        scan.time_increment = 0.1 / 300
        pilot.hear_odometry(message(outgoing.odometry(state(vx=0), now, "odom")), now)
        pilot.perception.ranges.hear("scan", scan, now)
        said.append(pilot.cycle(now).warnings)
    assert "'scan' is stamped 0.10 s late" in said[0][0]
    assert not said[-1]


def test_a_static_map_must_come_and_never_goes_stale():
    pilot, tick = sensing(map="keepout")
    assert "no map on 'keepout'" in tick(100.0, 100.0).plan.reason
    cells = np.ones((40, 4), bool)
    fields = outgoing.grid(Occupancy(cells, 0.5, 9 - 10j), 3.0, "odom") | {
        "data": 100 * cells.ravel()
    }
    pilot.perception.hear_map(message(fields), 100.0)
    for now in 100.1 + np.arange(0, 6, 0.1):
        cycle = tick(now, now)
    assert "the way is blocked" in cycle.plan.reason
    assert not cycle.warnings


def test_every_listed_sensor_must_be_heard_and_placed():
    inputs = {"scans": "front, rear", "mounts": "laser 3.1 0 0.5 0", "require_response": False}
    pilot = Pilot(Config().replace({"inputs": inputs}))
    pilot.order = pilot.prepare(straight)

    def tick(now, **frames):
        pilot.hear_odometry(message(outgoing.odometry(state(vx=0), now, "odom")), now)
        for topic, frame in frames.items():
            pilot.perception.ranges.hear(topic, laser_scan(now, [math.inf] * 301, frame), now)
        return pilot.cycle(now).plan

    assert "'rear' has been received" in tick(1.0, front="laser").reason
    assert "no transform from frame 'back'" in tick(1.1, front="laser", rear="back").reason
    assert tick(1.2, front="laser", rear="laser").mode is Mode.TRACKING
    assert "'rear' is stale" in tick(2.3, front="laser").reason


def test_a_bad_mount_is_refused():
    with pytest.raises(ValueError, match="a frame, x, y, z and yaw"):
        Config().replace({"inputs.mounts": "laser 0.2 0"})
