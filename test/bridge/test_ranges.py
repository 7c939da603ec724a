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
from rcoa_planner.bridge.ranges import cloud_beams, scan_beams
from rcoa_planner.perception.cloud import MAX_POINTS, Flattener
from rcoa_planner.scene.scan import Scan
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


def hits(beams):
    angles = beams.first + beams.step * np.arange(len(beams.ranges))
    hit = beams.ranges < beams.reaches
    return beams.position + beams.ranges[hit] * np.exp(1j * angles[hit])


def is_the_van(points):
    return len(points) > 10 and (abs(points - (13.5 + 2j)) < 3.8).all()


@pytest.mark.parametrize(("grade", "pitch"), [(0, 0), (0.06 + 0.03j, 0), (-0.08, 0), (0, 0.03)])
def test_the_ground_is_no_obstacle_on_a_slope_or_under_a_pitching_car(grade, pitch):
    rise = (15 * grade).real
    van = (VAN[0], rise - 0.3, rise + 1.6)
    cloud = spinning_cloud([van], HEIGHT, 32, 900, grade)
    assert is_the_van(hits(cloud_beams(cloud, 0.0, mount(pitch=pitch), flattener())))


def test_the_height_band():
    bridge, kerb = (corners(25, 0.0, 4, 30), 3.5, 5), (corners(9 - 4j, 0.0, 3, 3), 0, 0.15)
    cloud = spinning_cloud([VAN, bridge, kerb], HEIGHT, 64, 900)
    assert is_the_van(hits(cloud_beams(cloud, 0.0, mount(), flattener())))
    assert hits(cloud_beams(cloud, 0.0, mount(), flattener(cloud_max_height=4))).real.max() > 22
    assert hits(cloud_beams(cloud, 0.0, mount(), flattener(cloud_min_height=0.08))).imag.min() < -3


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
    beams = cloud_beams(cloud, 1.7e9, mount(), flattener())
    assert is_the_van(hits(beams))
    assert beams.delays[beams.ranges < beams.reaches] == pytest.approx(0.04, abs=1e-5)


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
        cloud_beams(SimpleNamespace(**vars(cloud) | change), 0.0, mount(), flattener())


@pytest.mark.parametrize("seed", range(3))
def test_a_cloud_of_random_bytes(seed):
    cloud = spinning_cloud([], HEIGHT, 16, 500)
    cloud.data = np.random.default_rng(seed).bytes(len(cloud.data))
    beams = cloud_beams(cloud, 0.0, mount(), flattener())
    assert np.isfinite([beams.reaches, beams.heights, beams.delays]).all()


def laser_scan(time, ranges, frame="laser"):
    scan = Scan(time, 0, 0, 0, -1.5, 0.01, ranges, 30, time_increment=1e-4)
    return message(outgoing.laser_scan(scan, time, frame))


def test_a_laser_upside_down_backwards_or_tilted():
    ranges = np.full(301, math.inf)
    ranges[200] = 10  # 0.5 rad to its left
    for flip, wanted in (((1, 1, 1), 0.5), ((1, -1, -1), -0.5), ((-1, -1, 1), 0.5 - math.pi)):
        beams = scan_beams(laser_scan(1, ranges), 1, np.diag([*flip, 1.0]), flattener(), False)
        assert np.angle(hits(beams)) == pytest.approx([wanted])
    backward = scan_beams(laser_scan(1, ranges), 1, np.eye(4), flattener(), True)
    assert backward.delays[[0, -1]] == pytest.approx([0.03, 0])
    ground = 1 / (math.sin(0.1) * np.cos(-1.5 + 0.01 * np.arange(301)))
    assert not len(hits(scan_beams(laser_scan(1, ground), 1, mount(1, 0.1), flattener(), False)))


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
