from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import pytest
from helpers import drive, straight

from rcoa_planner import Config, Planner
from rcoa_planner.solvers.cache import compiled


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RCOA_CACHE_DIR", str(tmp_path))
    return tmp_path


def scaled(factor):
    x = ca.SX.sym("x")
    return compiled([ca.Function("f", [x], [factor * x])])[0]


def test_second_use_needs_no_compiler(monkeypatch):
    scaled(2)
    monkeypatch.setenv("CC", "no-such-compiler")
    assert scaled(2).class_name() != "SXFunction"


def test_changed_function_gets_its_own_entry(cache):
    assert [float(scaled(factor)(1)) for factor in (2, 3)] == [2, 3]
    assert len(list(cache.iterdir())) == 2


def test_half_written_entry_is_built_again(cache):
    scaled(5)
    (entry,) = cache.iterdir()
    whole = entry.read_bytes()
    entry.unlink()
    entry.write_bytes(whole[:500])
    assert float(scaled(5)(1)) == 5
    assert [file.stat().st_size for file in cache.iterdir()] == [len(whole)]


def test_concurrent_builders_agree(cache):
    x = ca.SX.sym("x")
    function = ca.Function("f", [x], [7 * x])
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: compiled([function])[0], range(4)))
    assert [float(f(1)) for f in results] == [7] * 4
    assert all(file.suffix == ".so" for file in cache.iterdir())


def test_without_a_compiler_it_warns_and_drives(monkeypatch, caplog, cache):
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setattr("rcoa_planner.solvers.cache.PREBUILT", cache)
    assert drive(straight(40), using=Planner(Config())).outcome == "ok"
    assert "running interpreted" in caplog.text


@pytest.mark.parametrize("preset", ["sedan", "cart", "rover", "f1tenth"])
def test_no_vehicle_or_horizon_needs_a_compiler(monkeypatch, caplog, cache, preset):
    monkeypatch.setenv("CC", "no-such-compiler")
    Planner(Config.load(preset, {"horizon.steps": 31, "vehicle.mass": 77}))
    assert not caplog.text and not list(cache.iterdir())


def test_says_so_while_it_compiles(caplog):
    scaled(11)
    assert "compiling" in caplog.text
