import math

import numpy as np
import pytest
from helpers import rcoa

from rcoa_planner import Config, ReferencePath
from rcoa_planner.road.route import Route
from rcoa_planner.vehicle.car import Car

ROWS = [(1000.5 + 2.25 * i, -3.125 + 0.0625 * i * i, 2.5 + 0.25 * i) for i in range(12)]


def text(separator=",", header=("x", "y", "speed"), number=str, end="\n", rows=ROWS):
    lines = [separator.join(header)] * bool(header) + [
        separator.join(map(number, row)) for row in rows
    ]
    return end.join(lines) + end


def comma(value):
    return str(value).replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def loaded(content, encoding="utf-8"):
        (tmp_path / "path.csv").write_bytes(content.encode(encoding))
        return ReferencePath.load(tmp_path / "path.csv")

    return loaded


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (text(end="\r\n"), "utf-8-sig"),
        (text("\t"), "utf-16"),
        (text(end="\r"), "utf-16-le"),
        (text(",\t"), "utf-8"),
        (text("   "), "utf-8"),
        (text(";", number=comma), "utf-8"),
        (text("\t", number=comma), "utf-8"),
        (text(" ", number=comma), "utf-8"),
        (text(";", number=lambda v: f"{v:,.4f}".translate(str.maketrans(",.", ".,"))), "utf-8"),
        (text(number=lambda v: f'"{comma(v)}"'), "utf-8"),
        (text(number=lambda v: f'"{v:,.4f}"'), "utf-8"),
        (text(number=lambda v: f"{v:E}"), "utf-8"),
        (
            "Übungsplatz, Runde 2\n\n,,\n"
            + text(header=(" X [m]", "Y (m) ", "Speed (m/s)"), end=",\n\n"),
            "cp1252",
        ),
        (text() + "Total,12,3\n", "utf-8"),
        (
            "x,y,v\nm,m,km/h\n" + text(header=(), rows=[(x, y, 3.6 * v) for x, y, v in ROWS]),
            "utf-8",
        ),
        ("# 経路、一周目\n" + text(), "cp932"),
        ("sep=;\n" + text(";"), "utf-8"),
        ("# by 1, 2\n# " + text("; ", ("x_m", "y_m", "vx_mps")), "utf-8"),
        (
            text(
                header=("name", "v km/h", "Pos Y", "Pos X"),
                rows=[("a", 3.6 * v, y, x) for x, y, v in ROWS],
            ),
            "utf-8",
        ),
        (
            text(
                header=("x", "y", "z", "yaw", "velocity", "change_flag"),
                rows=[(x, y, 0, 0.3, 3.6 * v, 0) for x, y, v in ROWS],
            ),
            "utf-8",
        ),
        (text(rows=[row for row in ROWS for _ in range(2)]), "utf-8"),
    ],
)
def test_every_way_of_saving_gives_the_same(load, content, encoding):
    path = load(content, encoding)
    assert np.column_stack([path.points, path.speed]) == pytest.approx(np.array(ROWS), abs=1e-3)
    assert not path.closed


@pytest.mark.parametrize(
    "first", [lambda i: (), lambda i: (f"wp{i}",), lambda i: (1.7e9 + i / 10,)]
)
def test_an_unlabelled_column_is_never_speed(load, first):
    path = load(text(header=(), rows=[(*first(i), *row) for i, row in enumerate(ROWS)]))
    assert path.speed is None
    assert path.points.tolist() == [list(row[:2]) for row in ROWS]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "at least two numbers"),
        ("Lat,Lon\n48.1,11.5\n48.2,11.6", "not metres"),
        ("".join(f"{48.1 + i * 1e-5},{11.5 + i * 2e-5}\n" for i in range(50)), "not metres"),
        ("x,y\n0,0\n1,oops\n2,0", "line 3: y must be a number, not 'oops'"),
        ("x,y\n0,0\n1\n2,0", "line 3"),
        ("x,y\n0,5,1,25\n2,5,1,75", "both decimals and columns"),
        ("a,b,c\n1.5,2,3\n4,5,6", "must name x and y"),
        (text(header=(), rows=[(i, y, y * y) for i, (_, y, _) in enumerate(ROWS)]), "row number"),
    ],
)
def test_names_what_it_cannot_read(load, content, says):
    with pytest.raises(ValueError, match=says):
        load(content)


def test_jitter_goes_and_corners_and_cusps_stay(load):
    along = np.arange(0, 5, 0.01) + np.random.default_rng(0).normal(0, 0.02, 500)
    rows = (
        [(x, 0, 0) for x in along]
        + [(5.1, y, math.pi / 2) for y in np.arange(0, 3.01, 0.05)]
        + [(5.1, y, math.pi / 2) for y in np.arange(2.95, 1, -0.05)]
    )
    path = load(text(header=("x", "y", "yaw"), rows=rows))
    assert path.length == pytest.approx(10.05, abs=0.1)
    assert [5.1, 0] in path.points.tolist()
    assert [road.gear for road in Route(path, Car(Config.load("f1tenth"))).roads] == [1, -1]


def test_utm_with_points_far_apart(load):
    path = load("easting northing\n" + "".join(f"{5e5 + 57 * i} {4e6 + i * i}\n" for i in range(9)))
    assert path.length == pytest.approx(461, abs=1)


@pytest.mark.parametrize(
    ("name", "length", "closed"),
    [
        ("autoware_jkk_example01", 54.7, False),
        ("f1tenth_e7_floor5", 62.2, True),
        ("f1tenth_levine_logger", 64.4, False),
        ("f1tenth_levine_raceline", 63.5, True),
        ("f1tenth_porto_logger", 57.5, True),
        ("udacity_churchlot", 68.5, False),
    ],
)
def test_public_files(capsys, data, name, length, closed):
    status, (result,), _ = rcoa(capsys, "path", data / "paths" / f"{name}.csv")
    assert (status, result["closed"], result["length"]) == (
        0,
        closed,
        pytest.approx(length, rel=0.02),
    )
