"""What the planner makes of a laser. The scans come from the simulator's, which shares no code with it."""

import cmath
import dataclasses
import math

import numpy as np
import pytest
from helpers import box, drive, planner, state, straight, trace

from rcoa_planner import Config, Mode, Planner, ReferencePath, Scan
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.scan import MAX_BEAMS
from rcoa_planner.road.distance_field import DistanceField
from rcoa_planner.sim.judge import corners
from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.plants import Truth
from rcoa_planner.sim.scenario import Actor, segment_points

ROOF = Laser(x=1.2, field_of_view=math.tau, beams=1440, range=60)
WALLS = [box(20, side * 6, length=120, width=0.5) for side in (-1, 1)]
FIELDS = {"time": 0, "x": 3.1, "y": 0, "yaw": 0, "angle_min": -2, "angle_increment": 0.01}


def scan_of(now, things, laser=ROOF, seed=0, believed=None):
    outlines = [
        (corners(complex(t.x, t.y) + v * now.time, t.yaw, t.length, t.width), v)
        for t in things
        for v in [complex(t.vx, t.vy)]
    ]
    truth = Truth(now.x, now.y, now.yaw, now.vx, now.vy, now.yaw_rate, 0.0)
    random = np.random.default_rng([seed, round(100 * now.time)])
    return laser.scan(Config(), truth, believed or now, outlines, None, random)


def watch(things, steps=15, speed=0.0, laser=ROOF, given=(), using=None, first=0):
    """Move the car along x whatever it commands. Returns the planner, and the tracks of each step."""
    using, tracks = using or planner(path=straight(), inputs__require_response=False), []
    for step in range(first, first + steps):
        now = state(step / 10, x=speed * step / 10, vx=speed)
        using.see(scan_of(now, things, laser))
        using.plan = using.step(now, given)
        tracks.append(using.seen().tracks)
    return using, tracks


def gap(using, point):
    return DistanceField(using._grid, point, 20, [], using.car).distance(point)


def test_the_public_interface_stops_for_a_wall_and_for_silence():
    public = Planner(Config.load("sedan", {"inputs.require_response": False}))
    public.set_path(straight())
    wall = [box(14, length=0.5, width=20)]
    for time in (0.0, 0.1, 0.2):
        public.see(scan_of(state(time, x=8 * time, vx=8), wall))
        plan = public.step(state(time, x=8 * time, vx=8), [])
    assert plan.command.acceleration < -3
    plan = public.step(state(1.3, x=5, vx=1), [])
    assert (plan.mode, "obstacles_timeout" in plan.reason) == (Mode.STOPPING, True)
    public.reset()
    assert public.step(state(2.0), []).mode is Mode.TRACKING


@pytest.mark.parametrize(
    "laser",
    [
        ROOF,
        Laser(range=40, noise=0.04, dropouts=0.2),
        dataclasses.replace(ROOF, yaw=math.pi, upside_down=True, sweep=0.09, beams=400),
    ],
)
def test_parked_cars_and_walls_never_move(laser):
    rows = [box(10 + 6.5 * i, side * 3.2) for i in range(8) for side in (-1, 1)]
    using, tracks = watch(rows + WALLS, 40, 12.0, laser)
    assert not any(tracks)
    assert gap(using, 49 + 0j) == pytest.approx(2.2, abs=0.25)
    assert gap(using, 42.5 + 2.3j) < 0.1, "what the car has passed is remembered"


@pytest.mark.parametrize(
    "thing",
    [
        box(25, -5, length=0.5, width=0.5, vy=1.2),
        box(30, -22, yaw=math.pi / 2, vy=13),
        box(20, 0, vx=5),
        box(60, 3.5, yaw=math.pi, vx=-12),
    ],
)
def test_what_moves_becomes_a_track_and_leaves_no_trail(thing):
    using, tracks = watch([thing], 16, 5.0)
    (track,) = tracks[-1]
    velocity = complex(thing.vx, thing.vy)
    assert all(tracks[7:])
    assert abs(complex(track.vx, track.vy) - velocity) < 0.5
    assert abs(complex(track.x, track.y) - complex(thing.x, thing.y) - 1.5 * velocity) < 0.8
    assert using._grid.occupied.sum() <= 2


def test_what_has_gone_is_cleared_and_what_has_stopped_stands():
    using, _ = watch([box(15)], 15)
    assert gap(using, 12.75 + 0j) < 0.1
    watch([], 3, using=using, first=15)
    assert gap(using, 12.75 + 0j) > 5
    _, tracks = watch([box(15, -9, length=0.5, width=0.5, vy=3)], 12, using=using, first=18)
    assert tracks[-1]
    _, tracks = watch([box(15, -0.3, length=0.5, width=0.5)], 25, using=using, first=30)
    assert not tracks[-1]
    assert gap(using, 14.75 - 0.3j) < 0.1


def test_a_trackers_obstacle_is_not_counted_twice():
    things = [box(20, 1, vx=4, time=0.0, name="van"), box(15, -4, name="parked")]
    using, tracks = watch(things, given=things)
    assert not any(tracks)
    assert not using._grid.occupied.any()


def test_the_cars_own_body_is_no_obstacle():
    using, _ = watch([], 5, laser=Laser(field_of_view=math.tau, sees_body=True))
    assert not using._grid.occupied.any()
    assert using.plan.mode is Mode.TRACKING


def test_a_laser_does_not_clear_what_one_at_another_height_sees():
    using = planner(path=straight())
    for time in np.arange(6) / 10:
        now = state(time, vx=0)
        using.see(dataclasses.replace(scan_of(now, [box(15)]), z=0.2))
        for _ in range(3):
            using.see(dataclasses.replace(scan_of(now, []), z=1.8))
        using.step(now)
    assert gap(using, 12.75 + 0j) < 0.1


def test_scans_are_laid_over_a_costmap():
    using, cells = planner(path=straight()), np.zeros((100, 100), bool)
    cells[50, 90] = True
    using._perception.map.costmap = Occupancy(
        cells, 0.2, cmath.rect(1, 0.3) * (-10 - 10j), cmath.rect(1, 0.3)
    )
    watch([box(25)], 3, using=using)
    assert max(gap(using, 22.75 + 0j), gap(using, cmath.rect(1, 0.3) * (8.1 + 0.1j))) < 0.1


def test_a_jump_of_the_localisation_moves_no_wall():
    using = planner(path=straight(), inputs__require_response=False)
    for step in range(25):
        now = state(step / 10, x=step / 2, vx=5)
        believed = dataclasses.replace(now, y=0.8 * (step > 11), yaw=0.05 * (step > 11))
        using.see(scan_of(now, [*WALLS, box(30, 3.5)], believed=believed))
        using.step(believed)
        assert not using.seen().tracks
    assert gap(using, 12 + 0.8j) == pytest.approx(5.65, abs=0.25)


@pytest.mark.parametrize("value", [math.nan, 0.0, -math.inf, 0.02, -1.0])
def test_a_blinded_laser_stops_the_car(value):
    using = planner(path=straight())
    using.see(Scan(**FIELDS, ranges=np.full(400, value), range_max=30))
    plan = using.step(state())
    assert (plan.mode, "blind" in plan.reason) == (Mode.STOPPING, True)
    assert not using._grid.occupied.any()


@pytest.mark.parametrize(
    ("value", "free"),
    [(math.inf, False), (65.533, False), (29.95, False), (0.0, True), (math.nan, True)],
)
def test_open_space_as_drivers_report_it(value, free):
    using = planner(path=straight(), inputs__missing_is_free=free)
    using.see(Scan(**FIELDS, ranges=[value] * 400, range_max=30))
    assert using.step(state()).mode is Mode.TRACKING
    assert not using._grid.occupied.any()


def test_walls_cannot_all_vanish_at_once():
    using, _ = watch(WALLS, 3)
    watch([], 3, using=using, first=3)
    assert "blind" in using.plan.reason
    watch(WALLS, 1, using=using, first=6)
    assert using.plan.mode is Mode.TRACKING


def test_a_short_laser_slows_the_car_enough_to_stop():
    wall = Actor(box(45, length=0.5, width=9), tracked=False)
    run = drive(obstacles=[wall], start=(0, 0, 0, 0), lasers=(Laser(range=9),), duration=14)
    assert run.outcome == "timeout"
    assert 3 < trace(run, "vx").max() < 7
    assert 33 < trace(run, "x")[-1] < 41.5


def test_a_path_does_not_reverse_into_what_no_sensor_has_seen():
    back = ReferencePath(**segment_points([{"length": -6}]))
    run = drive(back, start=(0, 0, 0, 0), lasers=(Laser(),), duration=1)
    assert "no sensor has seen" in run.cycles[-1].plan.reason
    assert not trace(run, "speed").any()
    both = (Laser(), Laser(x=-0.9, yaw=math.pi))
    assert drive(back, start=(0, 0, 0, 0), lasers=both, duration=10).outcome == "ok"


@pytest.mark.parametrize("seed", range(3))
def test_tracks_follow_a_rigid_motion_and_a_mirror(seed):
    random = np.random.default_rng(seed)
    turn, shift = cmath.rect(1, random.uniform(-3, 3)), complex(*random.uniform(-4e6, 4e6, 2))
    thing, found = box(25, -12, yaw=1.2, vx=8 * math.cos(1.2), vy=8 * math.sin(1.2)), []
    for move, hand in ((lambda p: p, 1), (lambda p: shift + turn * np.conj(p), -1)):
        ends = [move(0j), move(100 + 0j)]
        using = planner(path=ReferencePath([(p.real, p.imag) for p in ends]))
        yaw = cmath.phase(ends[1] - ends[0])
        for time in np.arange(10) / 10:
            scan, at = scan_of(state(time, vx=0), [thing]), move(1.2 + 0j)
            angles = {k: hand * getattr(scan, k) for k in ("angle_min", "angle_increment")}
            moved = dataclasses.replace(scan, x=at.real, y=at.imag, yaw=yaw, **angles)
            using.see(moved)
            using.step(state(time, ends[0].real, ends[0].imag, yaw, 0))
        (track,) = using.seen().tracks
        found.append(complex(track.x, track.y))
    assert abs(shift + turn * np.conj(found[0]) - found[1]) < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_hostile_scans_give_a_finite_command(seed):
    random = np.random.default_rng(seed)
    using = planner(path=straight(), recovery__max_reverse=5.0)
    odd = [math.nan, math.inf, -math.inf, 0, -3, 1e-300, 1e300, 5e-324]
    for time in np.arange(12) / 10:
        for _ in range(random.integers(1, 15)):
            count = int(random.choice([0, 1, 2, 3, 200, MAX_BEAMS], p=[0.1] * 4 + [0.55, 0.05]))
            ranges = random.choice([random.uniform(0, 40, count), np.full(count, 6.0)])
            ranges = np.where(random.random(count) < 0.2, random.choice(odd, count), ranges)
            x, y, yaw = random.normal(0, random.choice([0.01, 2, 1e5]), 3)
            step = random.choice([-6.9, 1e-9, 6.2]) / max(count - 1, 2)
            reach, lasts = random.choice([1e-3, 30, math.inf]), random.choice([0, -0.9, 0.1])
            when = time + random.choice([0, -0.2, 0.3, -50])
            scan = Scan(when, x, y, yaw, -3, step, ranges, reach, 0, lasts / max(count, 1))
            using.see(scan)
        plan = using.step(state(time, x=time, vx=1))
        assert np.isfinite(dataclasses.astuple(plan.command)).all()


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"x": math.nan}, "x must be a finite"),
        ({"ranges": np.ones((2, 2))}, "shape"),
        ({"ranges": ["far"]}, "numbers only"),
        ({"ranges": range(10**9)}, f"at most {MAX_BEAMS}"),
        ({"angle_increment": 0.25}, "radians"),
        ({"angle_increment": 0}, "radians"),
        ({"range_max": 0}, "range_max"),
        ({"time_increment": 0.1}, "time_increment"),
    ],
)
def test_a_bad_scan_is_refused(change, says):
    with pytest.raises(ValueError, match=says):
        Scan(**FIELDS | {"ranges": np.ones(400), "range_max": 30} | change)


@pytest.mark.parametrize(("x", "y"), [(10, 2), (10, 5), (14, 5)])
def test_what_leaves_a_wall_does_not_keep_the_walls_size(x, y):
    using, sizes = planner(path=straight(), inputs__require_response=False), []
    for step in range(14):
        now, walked = state(step / 10, vx=0), 0.12 * max(step - 2, 0)
        wall, walker = box(x + 3, y + 0.42, 0, 6, 0.2), box(x + walked, y - walked, 0, 0.6, 0.6)
        using.see(scan_of(now, [wall, walker]))
        using.step(now, [])
        sizes += [max(track.length, track.width) for track in using.seen().tracks]
    assert 0 < max(sizes, default=0) < 1
