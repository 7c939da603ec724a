"""The formulations by themselves: y at each of some fixed x, with no dynamics in between."""

from types import SimpleNamespace

import casadi as ca
import numpy as np
import pytest
from scipy import optimize

from rcoa_planner.tools.paper.formulations import FORMULATIONS

pytest.importorskip("scipy", "1.9", reason="HiGHS's mixed-integer solver came with SciPy 1.9")

X = np.linspace(-10, 10, 21) + 0.01


def solve(name, box, path_weight=1.0):
    """Minimise path_weight |y| + the penalty at each x, as one linear or mixed-integer program."""
    form, found = FORMULATIONS[name], []
    z = ca.SX.sym("z", 2 + len(form.binary))
    y, size, *gammas = ca.vertsplit(z)
    for x in X:
        penalty, rows = form.terms(x, y, gammas, box)
        both = ca.vertcat(path_weight * size + penalty, size - y, size + y, *rows)
        slope, value = (m.full() for m in ca.Function("f", [z], [ca.jacobian(both, z), both])(0))
        bounds = optimize.Bounds([-50, 0] + [0] * len(gammas), [50, 50] + [1] * len(gammas))
        rules = optimize.LinearConstraint(slope[1:], -value[1:, 0])
        found.append(
            optimize.milp(
                slope[0], constraints=rules, bounds=bounds, integrality=[0, 0, *form.binary]
            ).x[0]
        )
    return np.array(found)


def random_box(seed, **changes):
    random = np.random.default_rng(seed)
    x_min, y_min = random.uniform(-5, 0), random.uniform(-3, -0.3)
    values = {
        "x_min": x_min,
        "x_max": x_min + random.uniform(1.5, 6),
        "y_min": y_min,
        "y_max": random.uniform(0.3, 3),
    }
    m3 = random.uniform(5, 15)
    return SimpleNamespace(
        **values
        | {"side": random.choice([-1, 1]), "m1": 40, "m2": 40, "m3": m3, "weight": 3 * m3}
        | changes
    )


def beside(box):
    return (box.x_min < X) & (box.x_max > X)


@pytest.mark.parametrize("seed", range(8))
def test_convex_form_enforces_the_mixed_integer_boundary(seed):
    box = random_box(seed)
    convex, integer = solve("rcoa", box), solve("binary", box)
    edge = box.y_max if box.side > 0 else box.y_min
    assert convex[beside(box)] == pytest.approx(edge, abs=1e-6)
    assert integer[beside(box)] == pytest.approx(edge, abs=1e-6)
    assert integer[~beside(box)] == pytest.approx(0, abs=1e-6)
    distance = np.maximum(np.maximum(box.x_min - X, X - box.x_max), 0)
    assert box.side * convex == pytest.approx(
        np.maximum(abs(edge) - box.m3 / box.m1 * distance, 0), abs=1e-6
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("factor", "avoids"), [(1.01, True), (0.99, False)])
def test_the_theorems_condition_on_w_is_sharp(seed, factor, avoids):
    box = random_box(seed, side=1)
    box.weight = factor * box.m3 * 3.0
    assert solve("rcoa", box, 3.0)[beside(box)] == pytest.approx(box.y_max * avoids, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["switch", "mioa"])
def test_forms_without_a_side_take_the_nearer(seed, name):
    box = random_box(seed)
    assert solve(name, box)[beside(box)] == pytest.approx(
        min(box.y_min, box.y_max, key=abs), abs=1e-5
    )


def test_unit_step_never_comes_back():
    box = random_box(0, side=1)
    assert solve("step", box)[box.x_min < X] == pytest.approx(box.y_max)
