import dataclasses
import math

import numpy as np
import pytest
from helpers import closed_track, planner, rcoa, trace
from scipy.integrate import solve_ivp

from rcoa_planner import Config, Mode
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import load_scenario
from rcoa_planner.tools.bench.paper import MATRIX
from rcoa_planner.tools.paper.cell import Method
from rcoa_planner.tools.paper.experiment import Experiment
from rcoa_planner.tools.paper.field import load_field

pytest.importorskip("scipy", "1.9", reason="HiGHS's mixed-integer solver came with SciPy 1.9")

PAPER = Config.load("paper")
BOXES = {
    "E1": [(-1, 1, -4, 1.25), (11, 13, 0, 8), (25, 27, -4, 1.75)],
    "E2": [(-5, 5, -2, 1.5), (20, 27, -0.5, 3)],
}
BOXES["E3"] = [(-1, 1, -4, 1.75), *BOXES["E1"][1:]]


def depth(name, x, y):
    inside = [
        min(v - low, high - v)
        for a, b, low, high in BOXES[name]
        for u, v in zip(x, y, strict=True)
        if a + 1e-3 < u < b - 1e-3
    ]
    return max(0, *inside)


def rates(_, state, delta):
    """The paper's equations, written out anew."""
    vx, vy, q, _, _, psi = state
    m, inertia, a, b = 1636.364, 925.02, 0.9803, 1.153

    def force(alpha, stiffness, lever):
        grip = 0.72 * m * 9.81 * lever / (a + b)
        return -math.copysign(
            grip * (1 - max(1 - stiffness * abs(alpha) / (3 * grip), 0) ** 3), alpha
        )

    front = force((vy + a * q) / vx - delta, 59649, b)
    rear = force((vy - b * q) / vx, 61138, a)
    across = front * math.cos(delta)
    cos = math.cos(psi)
    sin = math.sin(psi)
    return [
        q * vy - front * math.sin(delta) / m,
        (across + rear) / m - q * vx,
        (a * across - b * rear) / inertia,
        vx * cos - vy * sin,
        vx * sin + vy * cos,
        q,
    ]


# A mixed-integer solve takes a quarter of a minute, so each of those methods gets one environment.
CELLS = [(name, method) for name, method in MATRIX if method.formulation != "mioa" or name == "E2"]


@pytest.mark.parametrize(("name", "method"), CELLS, ids=str)
def test_every_method_of_the_matrix_solves(name, method):
    result = Experiment(load_field(name), method, PAPER).run()
    assert result["status"] == "solved"
    assert result["penetration"] < (0.2 if method.formulation == "rcoa" else 0.003)
    assert result["x"][-1] > 27


@pytest.mark.parametrize("name", ["E1", "E2"])
def test_default_solve_keeps_off_the_boxes_and_obeys_the_dynamics(capsys, name):
    status, (result,), _ = rcoa(capsys, "solve", name)
    assert (status, result["status"]) == (0, "solved")
    assert depth(name, result["x"], result["y"]) <= 0.03
    state = [15, 0, 0, result["x"][0], 0, 0]
    for delta, x, y in zip(result["steering"], result["x"][1:], result["y"][1:], strict=False):
        state = solve_ivp(
            rates, (0, result["time"][1]), state, args=(delta,), rtol=1e-9, atol=1e-9
        ).y[:, -1]
        assert state[3:5] == pytest.approx([x, y], abs=0.02)


def test_e3_is_near_the_published_curve(capsys, data):
    _, x, y, _, _ = np.loadtxt(
        data.parent / "paper" / "e3_trajectories.csv", delimiter=",", skiprows=1
    ).T
    _, (result,), _ = rcoa(capsys, "solve", "E3")
    assert np.interp(x, result["x"], result["y"])[x < result["x"][-1]] == pytest.approx(
        y[x < result["x"][-1]], abs=0.4
    )


def test_e3_penetrates_says_why_and_is_restored(capsys):
    _, (first,), _ = rcoa(capsys, "solve", "E3")
    assert depth("E3", first["x"], first["y"]) > 0.05
    assert "ramps of boxes 1 and 2 cross" in first["diagnostics"][0]
    assert "both gammas of box 1" in first["diagnostics"][1]
    status, (restored,), _ = rcoa(capsys, "solve", "E3", "--restore")
    assert (status, restored["status"]) == (0, "restored")
    assert depth("E3", restored["x"], restored["y"]) < 1e-3


def test_restores_between_nodes_where_grip_allows(capsys):
    _, (result,), _ = rcoa(capsys, "solve", "E3", "--between", "--set", "vehicle.friction=0.85")
    x = np.linspace(-15, 28, 5000)
    assert result["status"] == "restored"
    assert depth("E3", x, np.interp(x, result["x"], result["y"])) < 2e-3


def test_taller_boxes_are_infeasible():
    field = load_field("E3")
    taller = dataclasses.replace(
        field, boxes=(dataclasses.replace(field.boxes[0], y_max=3.5), *field.boxes[1:])
    )
    assert Experiment(taller, Method(), PAPER, "nodes").run()["status"] == "infeasible"


def test_exact_penalty_as_a_refinement(capsys):
    _, (result,), _ = rcoa(capsys, "solve", "E1", "--formulation", "exact", "--refine")
    assert (result["status"], depth("E1", result["x"], result["y"]) <= 0.03) == ("solved", True)


def solve_file(capsys, tmp_path, text, *flags):
    (tmp_path / "mine.yaml").write_text(f"version: 1\nduration: 3\n{text}")
    status, results, error = rcoa(
        capsys, "solve", tmp_path / "mine.yaml", "--model", "linear", *flags
    )
    assert status == 0, error
    return lambda x: np.interp(x, results[0]["x"], results[0]["y"])


@pytest.mark.parametrize("formulation", ["rcoa", "switch", "binary", "ellipse"])
def test_finds_the_sides_that_deviate_least(capsys, tmp_path, formulation):
    text = (
        "boxes: [{x_min: 14, x_max: 18, y_min: -0.5, y_max: 2}, {x_min: 36, x_max: 40, y_min: -2,"
        " y_max: 0.5}]"
    )
    y = solve_file(capsys, tmp_path, text, "--formulation", formulation)
    assert (y(16), y(38)) == pytest.approx((-0.55, 0.55), abs=0.2)


def test_corridor_moving_open_ended_and_irregular_boxes(capsys, tmp_path):
    def y(text):
        return solve_file(capsys, tmp_path, text)

    assert (
        y("corridor: [-1, 6]\nboxes: [{x_min: 20, x_max: 24, y_min: -0.5, y_max: 1.5}]")(22) > 1.45
    )
    assert y("boxes: [{x_min: 20, y_min: -1, y_max: 1, side: left}]")(44) > 0.97
    moving = y("boxes: [{x_min: 58, x_max: 62, y_min: -3, y_max: 1, vx: -30, side: left}]")
    assert (moving(20) > 0.97, moving(42) < 0.2) == (True, True)
    wedge = y("boxes: [{outline: [[15, -3, 0], [28, -3, 1.5], [41, -3, 0]], side: left}]")
    assert (wedge(28) > 1.35, wedge(38) < 0.9) == (True, True)


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("E4", "unknown environment"),
        ("E1 --formulation mioa --solver fatrop", "choose from hybrid, smilp"),
        ("E1 --solver smilp", "choose from ipopt, fatrop, scvx"),
        ("E1 --formulation ellipse --restore", "rcoa, exact, step"),
        ("E1 --formulation step", "close the road"),
        ("E1 --model quadratic", "nonlinear, linear"),
    ],
)
def test_refuses_what_makes_no_sense(capsys, flags, says):
    status, _, error = rcoa(capsys, "solve", *flags.split())
    assert (status, says in error) == (2, True)


def test_refuses_to_search_too_many_sides():
    field = load_field("E1")
    with pytest.raises(ValueError, match="at most 6 boxes"):
        Experiment(dataclasses.replace(field, boxes=field.boxes * 3), Method(), PAPER).run(
            search=True
        )


def test_intersection():
    scenario, using = load_scenario("intersection"), planner("paper")
    assert simulate(scenario, using, blind=True).outcome == "contact"
    run = simulate(scenario, using)
    assert run.outcome == "ok"
    modes = trace(run, "mode")
    assert (modes[0], modes[-1], np.count_nonzero(np.diff(modes))) == (
        Mode.AVOIDING,
        Mode.TRACKING,
        1,
    )
    assert run.cycles[0].plan.trajectory.x[-1] < 6


def test_the_ellipse_sees_the_intersection_too_late():
    """How near the emergency stop comes depends on centimetres of the start, so several are tried."""
    scenario = load_scenario("intersection")
    using = planner("paper", avoidance__formulation="ellipse", solver__backend="convex")
    x, *rest = scenario.start
    starts = [(x + shift, *rest) for shift in np.linspace(-0.5, 0.5, 21)]
    runs = [simulate(dataclasses.replace(scenario, start=start), using) for start in starts]
    for run in runs[8:13]:
        assert trace(run, "vx")[:20].min() > 9 and Mode.STOPPING in trace(run, "mode")
    assert min(run.summary()["min_clearance"] for run in runs) < 0.05


@pytest.mark.parametrize("formulation", ["printed", "ellipse"])
def test_other_formulations_drive_the_slalom(formulation):
    run = simulate(load_scenario("slalom"), closed_track(avoidance__formulation=formulation))
    assert run.outcome == "ok"
    assert (trace(run, "vx").max() > 10.4) == (formulation == "printed")
