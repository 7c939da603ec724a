import contextlib
import dataclasses
import math
import time

import numpy as np
import pytest
from helpers import box, closed_track, drive, planner, state, straight, trace

from rcoa_planner import Config, Mode, Obstacle, Planner, ReferencePath
from rcoa_planner.mpc.optimiser import Optimiser
from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.safety.verdict import Fault
from rcoa_planner.sim.plants import PlantSettings
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import Actor, Scenario, segment_points
from rcoa_planner.solvers.convex import ConvexSolver
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.solvers.nonlinear import NonlinearSolver
from rcoa_planner.solvers.staged import Solution
from rcoa_planner.vehicle.actuated import CONTROL, STATE

WIDE = straight(400, 6, 6)


def within_limits(commands, config):
    car, period = config.vehicle, config.period
    angle, rate, front, rear, acceleration, _ = values = np.array(
        [dataclasses.astuple(c) for c in commands]
    ).T
    assert np.isfinite(values).all()
    for used, most in (
        (angle, car.max_steering_angle),
        (np.diff(angle) / period, car.max_steering_rate),
        (np.diff(rate) / period, car.max_steering_acceleration * 1.2),
        (np.array([front, rear]), car.max_slip_ratio),
        (np.diff([front, rear]) / period, car.max_slip_rate),
        (acceleration, car.max_deceleration),
    ):
        assert np.abs(used).max() <= most + 1e-9


def test_restoration_repairs_a_plan():
    using = planner(path=straight(400, 3.2, 3.2), speed__cruise=5)
    plan = using.step(state(vx=5), [box(45, -0.1, vx=-20)])
    assert (plan.mode, plan.restored) == (Mode.AVOIDING, True)
    assert "restored after a plan comes too close to 'box'" in plan.reason
    assert plan.clearance > 0.1


@pytest.mark.parametrize("backend", ["convex", "fatrop", "ipopt"])
def test_restoration_shows_a_side_infeasible(backend):
    using = planner(path=WIDE, solver__backend=backend)
    plan = using.step(state(), [box(11, 0.5, side=1)])
    assert (plan.mode, plan.restored) == (Mode.STOPPING, False)
    assert "restoration found passing left of 'box' infeasible" in plan.reason


def test_running_out_of_iterations_is_told_from_a_proof():
    using = planner(path=WIDE, solver__backend="ipopt", solver__max_iterations=15)
    assert "iterations ran out" in using.step(state(), [box(11, 0.5, side=1)]).reason


def test_takes_a_runner_up_when_the_first_fails(monkeypatch):
    using, solve = closed_track(path=WIDE), Optimiser.solve
    assert using.step(state(), [box(25, 0.4)]).sides == {"box": 2}

    def never_right(self, scene, manoeuvre, *rest):
        ignored = manoeuvre._replace(profile=manoeuvre.free, passes=[])
        return solve(self, scene, ignored if manoeuvre.sides[0] == 2 else manoeuvre, *rest)

    monkeypatch.setattr(Optimiser, "solve", never_right)
    using.reset()
    plan = using.step(state(), [box(25, 0.4)])
    assert (plan.sides["box"] != 2, plan.mode is not Mode.STOPPING) == (True, True)
    assert "since a plan comes too close" in plan.reason


def test_too_late_to_avoid_brakes_hard_and_recovers():
    wall = Actor(box(60, 0, 0, 1, 14), seen_within=22, leaves=3.0)
    run = drive(WIDE, [wall], (0, 0, 0, 16), planner(speed__cruise=16), finish=120)
    assert run.outcome == "ok"
    assert Mode.STOPPING in trace(run, "mode")
    assert trace(run, "acceleration").min() < -6.5
    assert run.cycles[-1].plan.mode is Mode.TRACKING
    within_limits(trace(run, "command"), run.config)


@pytest.mark.parametrize("model", ["drift", "slip"])
def test_emergency_stop_in_a_bend_does_not_spin(model, monkeypatch):
    bend = ReferencePath(segment_points([{"length": 400, "radius": 150}])["points"], 1.8, 1.8)
    using = planner(speed__cruise=22, speed__max_lateral_acceleration=4)
    solve = ConvexSolver.solve
    calls = iter(range(30))
    monkeypatch.setattr(
        ConvexSolver,
        "solve",
        lambda *a: solve(*a) if next(calls, None) is not None else Solution("broken"),
    )
    run = drive(bend, start=(0, 0, 0, 22), using=using, duration=10, plant=PlantSettings(model))
    assert run.outcome == "timeout"
    assert abs(run.cycles[-1].state.vx) < 0.05
    fast = trace(run, "vx") > 3
    assert np.degrees(np.abs(trace(run, "vy") / trace(run, "vx").clip(3))[fast]).max() < 8


def _throws(solution):
    raise RuntimeError("out of cheese")


def _sidestep(solution):
    STATE.view(solution.states).y[3:] += 3
    return solution


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda _: Solution("iteration limit"), "the solver failed (iteration limit)"),
        (_throws, "out of cheese"),
        (lambda s: dataclasses.replace(s, states=s.states * math.nan), "not finite"),
        (lambda s: dataclasses.replace(s, controls=s.controls + 5), "actuators"),
        (_sidestep, "does not follow from its own commands"),
    ],
)
def test_a_bad_solver_stops_the_car_until_it_is_well_again(monkeypatch, spoil, says):
    using, solve = planner(path=WIDE), ConvexSolver.solve
    monkeypatch.setattr(ConvexSolver, "solve", lambda *arguments: spoil(solve(*arguments)))
    plan = using.step(state(), [box(22)])
    assert plan.mode is Mode.STOPPING
    assert says in plan.reason
    assert plan.command.acceleration < -2
    monkeypatch.undo()
    assert using.step(state(0.1, x=1), [box(22)]).mode is not Mode.STOPPING


@pytest.mark.parametrize(("backend", "left_behind"), [("fatrop", True), ("convex", False)])
def test_a_late_solver_is_left_behind_unless_it_is_one_qp(monkeypatch, backend, left_behind):
    with contextlib.closing(Deadline()) as deadline:
        using = Planner(Config.load("sedan", {"solver.backend": backend}), deadline=deadline)
        using.set_path(WIDE)
        monkeypatch.setattr(NonlinearSolver, "solve", lambda *_: time.sleep(1))
        deadline.allow(0.02 * left_behind)
        plan = using.step(state())
    assert (plan.mode is Mode.STOPPING, "overran" in plan.reason) == (left_behind, left_behind)


@pytest.fixture
def judge():
    """The check's verdict on driving straight on at 20 m/s, among obstacles that the solver never saw."""

    def verdict(obstacles, path=WIDE, spoil=lambda states, controls: None):
        using = planner(path=path, speed__cruise=20, actuator__delay=0)
        using.step(state(vx=20), obstacles)
        scene = using._search._scene
        states = np.tile(scene.estimate.state, (21, 1))
        controls = np.zeros((21, CONTROL.size))
        STATE.view(states).x[:] += 2.0 * np.arange(21)
        spoil(STATE.view(states), CONTROL.view(controls))
        return using._checker.check(scene, StateTrajectory(states, controls)).fault

    return verdict


def test_check_on_both_sides_of_each_threshold(judge):
    assert judge([box(30, 1.92)]) is Fault.NONE
    assert judge([box(30, 1.88)]) is Fault.OBSTACLE
    narrowing = [(0, 0), (20, 0), (25, 0), (400, 0)]
    assert judge([], ReferencePath(narrowing, [3, 3, 1.02, 1.02], 3)) is Fault.NONE
    assert judge([], ReferencePath(narrowing, [3, 3, 0.98, 0.98], 3)) is Fault.EDGE
    assert judge([], ReferencePath(narrowing, *[[3, 3, 0.92, 0.92]] * 2)) is Fault.NONE
    assert judge([], ReferencePath(narrowing, [3, 3, 0.85, 0.85], 3)) is Fault.CORRIDOR
    assert (
        judge([], spoil=lambda _, controls: controls.steering.__setitem__(5, 0.2))
        is Fault.ACTUATORS
    )


def test_check_sees_between_nodes(judge):
    assert judge([box(22, -63, 0, 0.2, 0.2, vy=60)]) is Fault.OBSTACLE
    assert judge([box(27, -63, 0, 0.2, 0.2, vy=60)]) is Fault.NONE


def test_check_sees_beyond_the_horizon():
    def plan(distance):
        return closed_track(path=straight(900), speed__cruise=40).step(
            state(vx=40), [box(distance, 0, 0, 1, 9)]
        )

    assert plan(400).mode is not Mode.STOPPING
    assert plan(110).mode is Mode.STOPPING
    assert "could not stop in time for 'box'" in plan(110).reason


def test_too_many_obstacles_stop_the_car():
    plan = planner(path=WIDE).step(state(), [box(50, 30 + i) for i in range(201)])
    assert (plan.mode, "the limit is 200" in plan.reason) == (Mode.STOPPING, True)


@pytest.mark.parametrize(
    ("path", "says"),
    [
        (ReferencePath([(0, 90), (99, 90)]), "too far"),
        (ReferencePath([(99, 0), (-99, 0)]), "other way"),
        (None, "no path"),
    ],
)
def test_a_path_that_cannot_be_followed_stops_the_car(path, says):
    plan = planner(path=path).step(state())
    assert (plan.mode, says in plan.reason, plan.command.acceleration < 0) == (
        Mode.STOPPING,
        True,
        True,
    )


def test_a_new_path_at_speed_is_joined_smoothly():
    using = planner(speed__cruise=20)
    other = ReferencePath([(0, 3), (400, 3)], 6, 6)
    run = simulate(
        Scenario("", WIDE, (0, 0, 0, 20), finish=250),
        using,
        lambda done: done > 0.2 and using.set_path(other),
    )
    assert run.cycles[-1].state.y == pytest.approx(3, abs=0.1)
    assert np.abs(trace(run, "yaw_rate")).max() * 20 < 5


@pytest.mark.parametrize("seed", range(6))
def test_hostile_values_never_raise_or_break_a_limit(seed, caplog):
    random = np.random.default_rng(seed)
    preset = ("sedan", "f1tenth")[seed % 2]
    using, commands, now = planner(preset), [], 0.0

    def wild(most):
        return random.choice(
            [0, random.normal(), random.normal(0, 8), random.uniform(-most, most)]
        ).clip(-most, most)

    for step in range(120):
        if step % 15 == 0:
            points = np.cumsum(
                random.normal(0.3, 1, (random.integers(3, 30), 2)) * random.choice([0.01, 1, 30]),
                axis=0,
            )
            using.set_path(
                ReferencePath(
                    points - points[0],
                    abs(wild(50)),
                    abs(wild(50)),
                    abs(wild(50)) + 1,
                    closed=random.random() < 0.3 and np.ptp(points[:, 0]) > 6,  # or it is refused
                )
            )
        now += using.config.period
        obstacles = [
            Obstacle(
                str(random.integers(3)),
                wild(1e8),
                wild(1e8),
                wild(1e6),
                abs(wild(1000)),
                abs(wild(1000)),
                wild(200),
                wild(200),
                now + wild(1e9),
                [(now + 1, wild(1e8), 0, 0)] if random.random() < 0.2 else None,
                random.integers(4),
            )
            for _ in range(random.integers(6))
        ]
        commands.append(
            using.step(
                state(now, wild(2), wild(2), wild(2), wild(200), vy=wild(3), yaw_rate=wild(100)),
                obstacles,
            ).command
        )
    within_limits(commands, Config.load(preset))
    assert "planning failed" not in caplog.text


def test_the_last_choice_is_a_runner_up_when_a_narrower_escape_displaces_it():
    def outcome(gap, far):
        oncoming = Actor(box(far, 3.4, yaw=math.pi, vx=-12, name="oncoming"), appears=0.3)
        road, using = straight(600, 5.2, 1.7), closed_track(speed__cruise=25.0)
        return drive(road, [box(gap, vx=14), oncoming], (0, 2.6, 0, 25), using, duration=5).outcome

    cases = [(15, 75), (15, 78), (16, 75), (16, 81), (17, 81), (17, 84), (19, 90)]
    assert [outcome(*case) for case in cases].count("timeout") >= len(cases) - 2
