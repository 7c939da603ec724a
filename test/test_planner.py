import cmath
import dataclasses
import subprocess

import numpy as np
import pytest
from helpers import box, closed_track, drive, planner, state, straight, trace

from rcoa_planner import Config, Mode, Planner, ReferencePath
from rcoa_planner.sim.plants import PlantSettings
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import built_in, load_scenario, segment_points
from rcoa_planner.solvers.nonlinear import has_ma57
from rcoa_planner.tools.bench.laps import lap_scenario


@pytest.mark.parametrize("name", built_in())
def test_built_in_scenario(name):
    assert simulate(load_scenario(name)).outcome == "ok"


def test_back_ends_drive_the_same_slalom_at_speed():
    # With sensor noise, the search would settle on slightly different lines for each.
    scenario = dataclasses.replace(load_scenario("slalom"), finish=125.0, noise=0.0)
    lines = []
    for backend in ("convex", "fatrop", "ipopt"):
        run = simulate(scenario, closed_track(solver__backend=backend))
        assert run.outcome == "ok"
        assert trace(run, "vx") == pytest.approx(10, rel=0.05)
        lines.append(np.interp(np.arange(120), trace(run, "x"), trace(run, "y")))
    assert np.ptp(lines, axis=0).max() < 0.1
    assert np.ptp(lines[0]) > 3


def test_demanding_ma57_without_it_is_a_clear_error():
    if has_ma57():
        pytest.skip("MA57 is installed")
    with pytest.raises(ValueError, match="HSL library"):
        Planner(Config.load("sedan", {"solver.backend": "ipopt", "solver.linear_solver": "ma57"}))


@pytest.mark.parametrize("drive_type", ["front", "rear", "all"])
def test_slip_ratios_alone_drive_the_car(drive_type):
    using = planner(vehicle__drive=drive_type)
    run = drive(straight(110), [box(50, 0.3)], (0, 0, 0, 0), using, plant=PlantSettings("slip"))
    assert run.outcome == "ok"
    assert trace(run, "vx").max() == pytest.approx(10, rel=0.03)


def test_swerves_at_40_metres_a_second_before_the_horizon_reaches_the_obstacle():
    run = drive(
        straight(900, 5, 2),
        [box(220, -0.3)],
        (0, 0, 0, 40),
        closed_track(speed__cruise=40),
        finish=330,
    )
    assert run.outcome == "ok"
    assert trace(run, "vx").min() > 38
    first = run.cycles[list(trace(run, "mode")).index(Mode.AVOIDING)]
    assert first.plan.trajectory.x[-1] + 3.1 < 220 - 2.25


@pytest.mark.parametrize(("left", "right", "side"), [(5, 1.5, 1), (1.5, 5, -1)])
def test_corridor_gives_the_side(left, right, side):
    run = drive(straight(200, left, right), [box(45, 0.2 * side)], finish=80)
    assert run.outcome == "ok"
    assert (side * trace(run, "y")).max() > 2


def test_switches_problem_without_chatter_or_a_jump():
    run = drive(obstacles=[box(80, 0.4)], using=closed_track(), finish=150, noise=1.0)
    modes = trace(run, "mode")
    assert modes[np.flatnonzero(np.diff(modes, prepend=-1))].tolist() == [
        Mode.TRACKING,
        Mode.AVOIDING,
        Mode.TRACKING,
    ]
    assert np.abs(trace(run, "steering_rate")).max() < 0.15


def test_stops_on_the_last_point_and_obeys_a_speed_limit():
    path = ReferencePath([(0, 0), (50, 0), (51, 0), (90, 0)], speed=[20, 20, 4, 4])
    run = drive(path)
    assert run.outcome == "ok"
    assert run.world.plant.truth().x == pytest.approx(90, abs=0.15)
    assert trace(run, "vx")[trace(run, "x") > 52].max() < 4.2


@pytest.mark.parametrize(("delay", "lag"), [(0, 0), (0.25, 0.15)])
def test_allows_for_delay_and_lag(delay, lag):
    run = drive(
        obstacles=[box(45, 0.3)],
        using=planner(actuator__delay=delay, actuator__steering_lag=lag),
        finish=120,
    )
    assert run.outcome == "ok"
    assert abs(run.cycles[-1].state.y) < 0.03


def test_wrong_understeer_leaves_no_offset_in_a_fast_bend():
    bend = ReferencePath(segment_points([{"length": 400, "radius": 150}])["points"])
    using = planner(speed__cruise=22, speed__max_lateral_acceleration=4)
    run = drive(bend, start=(0, 0, 0, 22), using=using, finish=170, plant=PlantSettings("drift"))
    assert np.abs(trace(run, "lateral_error")[-20:]).max() < 0.15


def commands(seed, turn=1, shift=0j, mirror=1):
    """Three cycles in a random scene, which is mirrored, turned and shifted."""
    random, angle = np.random.default_rng(seed), cmath.phase(turn)

    def moved(x, y):
        point = shift + turn * complex(x, mirror * y)
        return point.real, point.imag

    bend = random.uniform(-2e-3, 2e-3)
    widths = random.uniform(3, 5, 2)[::mirror]
    using = planner(path=ReferencePath([moved(x, bend * x * x) for x in range(0, 150, 2)], *widths))
    boxes = []
    for x in random.uniform((22, 50), (35, 70)):
        vx, vy = random.uniform((0, -0.3), (3, 0.3))
        velocity = turn * complex(vx, mirror * vy)
        place = moved(x, bend * x * x + random.uniform(-1.5, 1.5))
        boxes.append(
            box(
                *place,
                angle + mirror * random.normal(0, 0.2),
                name=str(x),
                vx=velocity.real,
                vy=velocity.imag,
                time=0,
            )
        )
    plans = [using.step(state(0.1 * i, *moved(1 + i, 0.2), angle), boxes) for i in range(3)]
    return np.array([(mirror * p.command.steering_angle, p.command.acceleration) for p in plans])


@pytest.mark.parametrize("seed", range(8))
def test_mirror_symmetry_and_rigid_motion(seed):
    plain = commands(seed)
    assert commands(seed, mirror=-1) == pytest.approx(plain, abs=1e-4)
    assert commands(seed, cmath.rect(1, seed - 3.1), 5e5 + 4e6j) == pytest.approx(plain, abs=1e-3)
    assert (commands(seed) == plain).all()


def test_stale_state_brakes():
    plan = planner(path=straight()).step(state(), now=0.5)
    assert plan.mode is Mode.STOPPING
    assert "odometry_timeout" in plan.reason


def test_speed_and_weights_change_while_driving_but_nothing_else():
    using = Planner(Config())
    using.update({"speed.cruise": 6, "weights.path": 2})
    assert drive(using=using, finish=60).cycles[-1].state.vx == pytest.approx(6, abs=0.1)
    with pytest.raises(ValueError, match=r"vehicle\.mass cannot change"):
        using.update({"vehicle.mass": 900})


def test_nothing_is_built_while_driving(monkeypatch):
    using = planner()
    for name in ("casadi.Function", "casadi.nlpsol", "casadi.external"):
        monkeypatch.setattr(name, None)
    monkeypatch.setattr(subprocess, "run", None)
    run = drive(obstacles=[box(40)], using=using, finish=70)
    assert run.outcome == "ok"
    assert Mode.STOPPING not in trace(run, "mode")


@pytest.mark.parametrize("pattern", ["full/Noris*", "f1tenth/Spiel*"])
def test_laps_a_public_circuit(data, pattern):
    assert simulate(lap_scenario(next((data / "tracks").glob(pattern)))).outcome == "ok"


def test_an_old_casadi_is_named(monkeypatch):
    monkeypatch.setattr("casadi.FunctionBuffer", object)
    with pytest.raises(ValueError, match=r"CasADi 3\.7"):
        Planner(Config.load("sedan", {"solver.backend": "fatrop"}))


@pytest.mark.parametrize(("ahead", "yaw"), [(1.1, 0.3), (1.4, 0.1), (2.2, 0.5), (2.4, 0.6)])
def test_does_not_speed_up_to_steer_into_a_narrow_gap(ahead, yaw):
    x = np.arange(0, 10, 0.1)
    room = np.where(abs(x - ahead) < 0.25, 0.2, 0.9)
    racer = planner("f1tenth", ReferencePath(np.c_[x, 0 * x], room, room), speed__cruise=2.0)
    assert racer.step(state(y=0.2, yaw=yaw, vx=2)).trajectory.speed.max() < 2.2


def test_a_live_change_keeps_the_side_that_the_car_is_committed_to():
    using = Planner(Config())
    using.set_path(straight(200, 5, 5))
    assert using.step(state(), [box(40, -0.15)]).sides == {"box": 1}
    using.update({"speed.cruise": 10.1})
    assert using.step(state(0.1, x=1), [box(40, 0.15)]).sides == {"box": 1}
    using.reset()
    assert using.step(state(0.1, x=1), [box(40, 0.15)]).sides == {"box": 2}


def test_a_measured_steering_angle_is_taken_as_measured():
    flawed = {"actuator__steering_gain": 0.8, "actuator__steering_offset": 0.05}
    plan = planner(path=straight(), actuator__delay=0, **flawed).step(state(steering_angle=0.0))
    assert np.abs(plan.trajectory.y).max() < 0.005
    assert plan.command.steering_angle == pytest.approx(-0.05 / 0.8, abs=1e-3)


def test_obstacles_that_cannot_be_read_stop_the_car():
    def obstacles():
        yield box(30)
        raise ValueError("out of cheese")

    plan = planner(path=straight()).step(state(), obstacles())
    assert plan.mode is Mode.STOPPING and "out of cheese" in plan.reason


@pytest.mark.parametrize(
    ("times", "stops"), [((0.0,), True), ((0.0, 4.9), False), ((None,), False)]
)
def test_tracks_that_are_all_stale_are_silence(times, stops):
    boxes = [dataclasses.replace(box(20, 9, name=str(time)), time=time) for time in times]
    plan = planner(path=straight()).step(state(5.0), boxes)
    assert ("inputs.obstacles_timeout" in plan.reason, plan.mode is Mode.STOPPING) == (stops, stops)


def test_a_closed_path_that_is_smaller_than_the_car_is_refused():
    with pytest.raises(ValueError, match="longer than the vehicle's outline"):
        planner().set_path(ReferencePath([(0, 0), (0.01, 0), (0, 0.01)], closed=True))
