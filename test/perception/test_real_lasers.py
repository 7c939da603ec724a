"""What real lasers and their drivers get wrong must not stop or swerve the car."""

import dataclasses
import json
import math

import numpy as np
import pytest
from helpers import box, drive, drive_file, each_saved, planner, state, straight, trace
from test_laser import ROOF, gap, scan_of, watch

from rcoa_planner import Cloud, Config, Planner, Scan, VehicleState
from rcoa_planner.numeric import plane
from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.scenario import Actor

SMALL = Laser(x=0.27, beams=541, range=10, noise=0.01)
CORRIDOR = [Actor(box(7, side, length=24, width=0.2), tracked=False) for side in (-1.1, 1.1)]
ROOM = [box(0, 14, 0, 40, 1), box(0, -14, 0, 40, 1), box(18, 0, 0, 1, 30), box(-18, 0, 0, 1, 30)]


def in_corridor(laser, *more, seed=0, **overrides):
    using = planner("f1tenth", **overrides)
    return drive(
        straight(12, 1, 1),
        [*CORRIDOR, *more],
        (0, 0, 0, 0),
        using,
        lasers=(laser,),
        seed=seed,
        duration=9,
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "fault",
    [
        {"rain": 0.02},
        {"specks": 0.5},
        {"cable": 2.18},
        {"height": 0.09, "sag": 0.012, "dive": 0.009},
        {"height": 0.1, "sag": 0.029},
        {"error_codes": True},
    ],
)
def test_a_fault_neither_stops_nor_swerves_the_car(fault, seed):
    free = {"inputs__missing_is_free": True} if "error_codes" in fault else {}
    run = in_corridor(dataclasses.replace(SMALL, **fault), seed=seed, **free)
    midway = (trace(run, "x") > 3) & (trace(run, "x") < 9)
    assert run.outcome == "ok"
    assert trace(run, "vx")[midway].min() > 1.5
    assert np.abs(trace(run, "y")).max() < 0.15
    assert not any(cycle.seen.tracks for cycle in run.cycles)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rain", [0, 0.02])
def test_a_thin_pole_is_avoided_in_rain_too(rain, seed):
    pole = Actor(box(6, 0.05 * seed, length=0.02, width=0.02), tracked=False)
    assert in_corridor(dataclasses.replace(SMALL, rain=rain), pole, seed=seed).outcome == "ok"


def test_a_dark_crate_is_not_cleared_by_its_lost_beams():
    using, random = planner(path=straight()), np.random.default_rng(0)
    for time in np.arange(15) / 10:
        scan = scan_of(state(time, vx=0), [box(8, length=1)])
        lost = np.where(random.random(len(scan.ranges)) < 0.8, math.inf, scan.ranges)
        using.see(dataclasses.replace(scan, ranges=lost))
        using.step(state(time, vx=0))
    assert max(gap(using, 7.5 + 1j * y) for y in (-0.6, 0, 0.6)) < 0.2


@pytest.mark.parametrize("seed", [33, 43, 46])
def test_a_false_mover_on_a_dark_crate_does_not_grow_along_the_walls(seed):
    using = planner("f1tenth", straight(), inputs__require_response=False)
    things = [box(8, length=0.4, width=0.9), *(box(7, y, 0, 24, 0.1) for y in (-0.75, 0.75))]
    laser, random = dataclasses.replace(SMALL, dropouts=0), np.random.default_rng(seed)
    for time in np.arange(35) / 10:
        now = state(time, x=1.6 * time, vx=1.6)
        scan, bare = scan_of(now, things, laser, seed), scan_of(now, things[1:], laser, seed)
        lost = (scan.ranges != bare.ranges) & (random.random(laser.beams) < 0.8)
        using.see(dataclasses.replace(scan, ranges=np.where(lost, math.inf, scan.ranges)))
        using.step(now)
        assert all(track.length < 2 for track in using.seen().tracks)


def test_a_door_that_comes_down_across_the_road_is_not_taken_for_the_floor():
    walls = [box(20, side * 3, length=80, width=0.5) for side in (-1, 1)]
    using, _ = watch(walls, 10, 5.0)
    watch([*walls, box(30, length=0.3, width=6)], 5, 5.0, using=using, first=10)
    assert max(gap(using, 29.85 + 1j * y) for y in (-1, 0, 1)) < 0.3


def through_the_blind_zone(stops_at):
    using = planner(path=straight())
    for time in np.arange(60) / 10:
        now = state(time, vx=0)
        scan = scan_of(now, [box(4.2, max(3 - time, stops_at), length=0.5, width=0.5)], Laser())
        ranges = np.where(scan.ranges < 1.4, math.inf, scan.ranges)
        using.see(dataclasses.replace(scan, ranges=ranges, range_min=1.4))
        using.step(now)
    return using


def test_what_goes_into_the_blind_zone_is_still_there():
    assert gap(through_the_blind_zone(0), 4.2 + 0j) < 0.3


def test_what_comes_out_of_the_blind_zone_leaves_nothing_there():
    assert not through_the_blind_zone(-9)._grid.occupied.any()


def test_what_was_reported_as_too_near_is_cleared_when_it_goes():
    using = planner(path=straight())
    for time in np.arange(20) / 10:
        ranges = np.full(400, math.inf)
        ranges[150:250] = -math.inf if time < 1 else math.inf
        using.see(Scan(time, 3.1, 0, 0, -2, 0.01, ranges, 30, 0.5))
        using.step(state(time, vx=0))
        assert time != 0.9 or using._grid.occupied.any()
    assert not using._grid.occupied.any()


def test_the_quick_bearing_is_the_angle():
    angles = np.linspace(-3.14159, 3.14159, 9999)
    assert [plane.bearing(3 * np.exp(1j * a)) for a in angles] == pytest.approx(angles, abs=1e-4)


def test_two_legs_are_one_walker_who_keeps_a_course():
    using, across = planner("f1tenth", straight()), []
    for time in np.arange(60) / 10:
        now, swing = state(time, vx=0), 0.28 * math.sin(5.8 * time)
        legs = [box(2 + 0.09 * s, 1.2 * time - 3 + s * swing, 0, 0.12, 0.12) for s in (1, -1)]
        using.see(scan_of(now, legs, SMALL))
        using.step(now)
        across += [track.vx for track in using.seen().tracks]
    assert len(across) > 45
    assert np.percentile(np.abs(across), 90) < 0.5


@each_saved("noisy_pose")
def test_a_noisy_pose_is_not_taken_for_a_late_stamp(caplog, file):
    drive_file(file)
    assert not caplog.records


def weave(laser, convert=lambda scan: scan):
    """Weave through a room. Returns the planner, and what it found wrong with the driver."""
    using, found, poses = planner(path=straight(), inputs__require_response=False), [], []
    times = np.arange(0, 8, 0.01)
    yaws, rates = 0.5 * np.sin(2 * times), np.cos(2 * times)
    places = np.cumsum(0.02 * np.exp(1j * yaws)) - 8
    for time, at, yaw, rate in zip(times, places, yaws, rates, strict=True):
        poses.append(state(time, at.real, at.imag, yaw, 2.0, yaw_rate=rate))
    delay = round(100 * max(laser.late - laser.sweep, 0))
    for step in range(30, len(poses), 10):
        scan = scan_of(poses[step - delay], ROOM, laser)
        at = poses[round(100 * scan.time)]
        eye = complex(at.x, at.y) + laser.x * np.exp(1j * at.yaw)
        using.see(convert(dataclasses.replace(scan, x=eye.real, y=eye.imag, yaw=at.yaw)))
        using.step(poses[step])
        found += using._perception.findings
    return using, found


def as_cloud(scan):
    ends = 1.2 + scan.ranges * np.exp(1j * (scan.angle_min + scan.angle_increment * np.arange(720)))
    rows = [[(end.real, end.imag, z) for z in (0.8, 1.2, 1.6)] for end in ends]
    return Cloud(scan.time, (1.2, 0, 1.2), np.reshape(rows, (-1, 3)))


@pytest.mark.parametrize(
    ("fault", "convert", "says"),
    [
        ({}, None, []),
        ({"late": 0.1}, None, ["0.10 s late"]),
        ({"late": 0.26}, None, ["s late"]),
        ({"backward": True}, None, ["inputs.scans_reversed"]),
        ({"backward": True, "late": 0.1}, None, ["s late", "inputs.scans_reversed"]),
        ({"late": 0.05}, lambda scan: dataclasses.replace(scan, time_increment=0), ["time field"]),
        ({"late": 0.05}, as_cloud, ["time field"]),
    ],
)
def test_a_drivers_timing_is_measured_and_said_once(fault, convert, says):
    laser = dataclasses.replace(ROOF, beams=720, sweep=0.1, dropouts=0, **fault)
    using, found = weave(laser, *filter(None, [convert]))
    assert len(found) == len(says)
    assert all(part in text for part, text in zip(says, found, strict=True))
    points = using.seen().points
    off = np.minimum(np.abs(np.abs(points.real) - 17.5), np.abs(np.abs(points.imag) - 13.5))
    assert np.percentile(off, 90) < 0.3  # 0.02 s of this turning, at 15 m


@pytest.mark.parametrize(
    ("name", "late", "least", "most"),
    [
        ("racecar_16", None, 0, 1),
        ("neato_a_teleop", 0.34, 0, 9),
        ("mocap_intersection", None, 1, 2),
    ],
)
def test_recordings_of_real_lasers(data, name, late, least, most):
    """Nothing moves in the first. In the last, one small car crosses."""
    recording = dict(np.load(data / "scans" / f"{name}.npz"))
    odometry, (ahead, left, turned, angle, step, tick, near, far) = (
        recording["odometry"],
        recording["sensors"][0],
    )
    settings = json.loads(str(recording["settings"]))
    using, movers = Planner(Config.load(str(recording["preset"]), settings)), set()
    columns = *odometry.T[1:3], np.unwrap(odometry[:, 3])
    for stamp, now, ranges in zip(
        *(recording[k] for k in ("scan_time", "scan_arrival", "ranges")), strict=True
    ):
        x, y, yaw = (np.interp(stamp, odometry[:, 0], column) for column in columns)
        eye = complex(x, y) + complex(ahead, left) * np.exp(1j * yaw)
        using.see(
            Scan(stamp, eye.real, eye.imag, yaw + turned, angle, step, ranges, far, near, tick)
        )
        row = odometry[max(np.searchsorted(odometry[:, 7], now) - 1, 0), :7]
        using.step(VehicleState(*row), [], now)
        movers |= {track.id for track in using.seen().tracks}
    assert least <= len(movers) <= most
    if late:
        assert using._perception.sensors[0].timing.late == pytest.approx(late, abs=0.05)
