import itertools
import math

import casadi as ca
import numpy as np
import pytest

from rcoa_planner.solvers.kernel import Kernel
from rcoa_planner.solvers.loop import Loop, Routine

VALUES = [0.0, -0.0, 0.5, 1.0, -2.5, 1e300, math.inf, -math.inf, math.nan]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RCOA_CACHE_DIR", str(tmp_path))


def both(routine, count, shared, *inputs):
    paired, plain = (Kernel(given, count, shared) for given in (routine, routine.unrolled()))
    assert paired.is_compiled
    return zip(paired(*inputs), plain(*inputs), strict=True)


def test_every_operation_gives_what_casadi_gives_for_any_value():
    x, y = ca.SX.sym("x"), ca.SX.sym("y")
    results = [x + y, x - y, x * y, x / y, -x, 2 * x, x**2, 1 / x, x**0.3, x**y, x + math.inf]
    results += [x < y, x <= y, x == y, x != y, ca.logic_and(x, y), ca.logic_or(x, y)]
    results += [ca.if_else(x, y, 3), ca.fmin(x, y), ca.fmax(x, y), ca.atan2(x, y), ca.fmod(x, y)]
    singles = "logic_not sign fabs sqrt exp log sin cos tan asin atan tanh floor erf"
    results += [getattr(ca, name)(x) for name in singles.split()]
    pairs = np.array(list(itertools.product(VALUES, repeat=2)))
    function = Routine([ca.vertcat(x, y)], [ca.vertcat(*results)])
    for paired, plain in both(function, len(pairs), (), pairs):
        np.testing.assert_allclose(paired, plain, rtol=1e-14)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_shared_inputs_and_sparse_outputs_at_any_count(count):
    x, unused, scale = ca.SX.sym("x", 3), ca.SX.sym("unused", 0), ca.SX.sym("scale", 2)
    value = ca.vertcat(scale[0] * x[0] * x[2], ca.sin(x[1]) + scale[1])
    function = Routine([x, unused, scale], [value, ca.jacobian(value, x)])
    nodes = np.random.default_rng(count).normal(size=(count, 3))
    for paired, plain in both(function, count, (2,), nodes, 0.0, np.array([2.0, -3.0])):
        np.testing.assert_allclose(paired, plain, rtol=1e-14)


@pytest.mark.parametrize("repeats", [1, 2, 6])
def test_a_loop_and_its_derivatives_are_those_of_the_unrolled_one(repeats):
    x, (a, b, c) = ca.SX.sym("x", 3), ca.vertsplit(carried := ca.SX.sym("carried", 3))
    step = ca.vertcat(ca.sin(a) + b * x[2], b * c, c + a / 9)
    loop, result = Loop(carried, ca.vertcat(x[0], 1, x[1] ** 2), step, repeats), a * x[1] + b
    chained, jacobian = loop.differentiated(result, x)
    wanted = ca.Function("wanted", [x], [ca.jacobian(loop.unrolled(result), x)])
    nodes = np.random.default_rng(repeats).normal(size=(3, 3))
    for found in next(both(Routine([x], [ca.densify(jacobian)], chained), 3, (), nodes)):
        np.testing.assert_allclose(
            found, np.vstack([wanted(node).full() for node in nodes]), rtol=1e-12
        )


def test_an_operation_that_c_lacks_runs_interpreted(caplog):
    x = ca.SX.sym("x")
    kernel = Kernel(Routine([x], [ca.erfinv(x)]), 3)
    assert kernel(math.erf(0.5))[0].ravel() == pytest.approx([0.5] * 3)
    assert "running interpreted" in caplog.text
