"""Stops in waypoint files and missions."""

import json
import math

import numpy as np
import pytest
from helpers import rcoa

from rcoa_planner import ReferencePath

NAN = math.nan


@pytest.fixture
def load(tmp_path):
    def read(text, name="route.csv"):
        (tmp_path / name).write_text(text)
        return ReferencePath.load(tmp_path / name, (47.0, 8.0))

    return read


def table(header, cells, separator=","):
    rows = [separator.join((str(5 * x), "0", cell)) for x, cell in enumerate(cells)]
    return "\n".join([separator.join(("x", "y", header)), *rows])


@pytest.mark.parametrize(
    ("text", "waits"),
    [
        (table("wait", ["", "2.5", "", "inf", "0", ""]), [NAN, 2.5, NAN, math.inf, 0, NAN]),
        (table("Hold time [min]", ["", "0,5", "NaN"], ";"), [NAN, 30, NAN]),
        (table("wait_s", ["0", "0", "4", "0"]), [NAN, NAN, 4, NAN]),
        (table("speed", ["0", "5", "0", "0", "5", "", "5", "0"]), [NAN, NAN, 0, *[NAN] * 5]),
        ("x,y,speed,wait\n0,0,2\n5,0,0,7\n9,0,2", [NAN, 7, NAN]),
        ("x,y,wait\n0,0\n5,0\n5,0,3\n9,0", [NAN, 3, NAN]),
    ],
    ids=["column", "units", "filled with zeros", "recorded", "both", "on a repeated point"],
)
def test_reads_waits(load, text, waits):
    path = load(text)
    np.testing.assert_array_equal(path.wait, waits)
    assert path.speed is None or path.speed.min() > 0


def test_one_wait_in_the_middle_of_a_long_file_is_found(load):
    cells = [""] * 500 + ["3"] + [""] * 500
    points = [{"x": x, "y": 0} | ({"wait": 3} if cell else {}) for x, cell in enumerate(cells)]
    for path in (load(table("wait", cells)), load(json.dumps(points), "route.json")):
        assert np.flatnonzero(path.wait == 3).tolist() == [500]


@pytest.mark.parametrize("cell", ["-1", "soon", "end"])
def test_a_bad_wait_is_refused_with_its_line(load, cell):
    with pytest.raises(ValueError, match=f"line 3: wait must be .* not '{cell}'"):
        load(table("wait", ["", cell, ""]))


def test_an_empty_wait_between_spaces_is_not_filled_from_the_next_column(load):
    with pytest.raises(ValueError, match="write nan"):
        load("x y wait speed\n0 0  2\n5 0 3 2\n9 0  2")


def test_a_lap_keeps_a_wait_on_its_last_row_and_end_keeps_it_open(load):
    turn = np.linspace(0, math.tau, 21)
    rows = "\n".join(f"{9 * math.sin(a):.3f},{9 - 9 * math.cos(a):.3f}" for a in turn)
    lap = load(f"x,y,wait\n{rows},5")
    assert (lap.closed, lap.wait[0], len(lap.points)) == (True, 5, 20)
    assert not load(f"x,y,wait\n{rows},end").closed


def test_a_missions_hold_times(load):
    items = [(16, 0, 0), (16, 5, 1), (93, 2, None), (19, 8, 2), (17, 0, 3), (16, 0, 4)]
    rows = [
        f"{n} 0 3 {command} {hold} 0 0 0 {0 if at is None else 47 + at / 1e4} {8 * (at is not None)} 0 1"
        for n, (command, hold, at) in enumerate(items)
    ]
    pytest.importorskip("pyproj", reason="needs the gps extra")
    path = load("\n".join(["QGC WPL 110", *rows]), "mission.waypoints")
    np.testing.assert_array_equal(path.wait, [NAN, 7, 8, math.inf, NAN])


def test_rcoa_path_counts_the_stops(tmp_path, capsys):
    (tmp_path / "route.csv").write_text(table("wait", ["", "2", "inf", ""]))
    assert rcoa(capsys, "path", tmp_path / "route.csv")[1][0]["stops"] == 2
