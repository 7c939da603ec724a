"""Files that could be read as something else get their right reading, or a refusal that says where."""

import math

import numpy as np
import pytest
from helpers import rcoa

from rcoa_planner import ReferencePath
from rcoa_planner.formats.files import parse_yaml


@pytest.fixture
def load(tmp_path):
    def loaded(text, name="route.csv"):
        (tmp_path / name).write_text(text)
        return ReferencePath.load(tmp_path / name, (52.0, 13.0))

    return loaded


def table(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [*([header] if header else []), *rows])


@pytest.mark.parametrize("heading", [0.05, 0.7, 2.0, -1.2, -3.0])
@pytest.mark.parametrize("in_degrees", [False, True])
def test_the_yaws_unit_tells_autowares_two_units_of_speed_apart(load, heading, in_degrees):
    yaw = math.degrees(heading) if in_degrees else heading
    rows = [(i * math.cos(heading), i * math.sin(heading), 3.5, yaw, 7.2, 0) for i in range(9)]
    path = load(table(("x", "y", "z", "yaw", "velocity", "change_flag"), rows))
    assert np.allclose(path.yaw, heading) and np.allclose(path.speed, 7.2 if in_degrees else 2)


@pytest.mark.parametrize("failed", ["#DIV/0!", "#N/A", "#NAME?", "#WERT!", "#NV", "#####"])
@pytest.mark.parametrize("separator", [",", ";", "\t", ", "])
@pytest.mark.parametrize("column", range(3))
def test_a_spreadsheets_error_is_no_comment(load, failed, separator, column):
    rows = [["x", "y", "speed", "z"], *([str(3.5 * i), "1.5", "2", "0"] for i in range(6))]
    rows[3][column] = failed
    with pytest.raises(ValueError, match=r"line 4: .* must be a number"):
        load("\n".join(separator.join(row) for row in rows))


def test_comments_are_still_comments(load):
    assert len(load("#X,Y\n0,0 # start\n#5,5\n#TODO!\n#####\n9,0 #END\n12,0\n").points) == 3


@pytest.mark.parametrize("origin", [(52.4, 13.1), (-33.9, 151.2), (37.3, -121.9)])
def test_an_origin_in_the_first_row_is_refused_unless_a_header_says_that_it_is_a_point(
    load, origin
):
    rows = [origin, *((0.25 * i, 0.001 * i * i) for i in range(200))]
    with pytest.raises(ValueError, match="line 1 seems to be the origin"):
        load(table(None, rows))
    assert tuple(load(table(("x", "y"), rows)).points[0]) == origin


@pytest.mark.parametrize("row", [0, 3, 7])
def test_a_point_without_a_fix_is_named(load, row):
    rows = [(0, 0) if i == row else (52 + i / 1e4, 13) for i in range(8)]
    with pytest.raises(ValueError, match=f"line {row + 2}: 0, 0 is far"):
        load(table(("lat", "lon"), rows))


@pytest.mark.parametrize(("current", "points"), [(1, 2), (0, 3)])
def test_home_is_left_out_of_a_mission_at_absolute_altitudes(load, current, points):
    items = [f"{i} {current * (not i)} 0 16 0 0 0 0 {52 + i / 1e3} 13 60 1\n" for i in range(3)]
    assert len(load("QGC WPL 110\n" + "".join(items), "a.waypoints").points) == points


def test_segments_of_one_track_must_join(load):
    def track(*starts):
        points = ("".join(f'<trkpt lat="{s + d}" lon="13"/>' for d in (0, 1e-4)) for s in starts)
        return f"<gpx><trk><trkseg>{'</trkseg><trkseg>'.join(points)}</trkseg></trk></gpx>"

    assert len(load(track(52, 52.0002), "a.gpx").points) == 4
    with pytest.raises(ValueError, match="do not join"):
        load(track(52, 52.003), "a.gpx")


@pytest.mark.parametrize(
    ("radius", "short", "closed"), [(60, 1, True), (60, 2, False), (4, 2, True)]
)
def test_a_route_that_ends_well_short_of_its_start_is_no_lap(load, radius, short, closed):
    turns = np.arange(41 - short) * math.tau / 40
    rows = radius * np.column_stack([np.cos(turns), np.sin(turns)])
    assert load(table(("x", "y"), rows.tolist())).closed == closed


@pytest.mark.parametrize("level", ["[{}]", "{{<<: [{}]}}"])
def test_aliases_that_multiply_are_refused_and_ordinary_ones_are_read(level):
    lines = [f"a{i + 1}: &a{i + 1} " + level.format(", ".join([f"*a{i}"] * 9)) for i in range(12)]
    with pytest.raises(ValueError, match="aliases written out"):
        parse_yaml("\n".join(["a0: &a0 {x: 1}", *lines]))
    with pytest.raises(ValueError, match="aliases written out"):
        parse_yaml("a: &a [*a]")
    assert parse_yaml("a: &a {x: 1}\nb: {<<: *a, y: 2}")["b"] == {"x": 1, "y": 2}


@pytest.mark.parametrize(("root", "tag"), [("gpx", "trk"), ("kml", "LineString")])
def test_deep_xml_is_refused(load, root, tag):
    with pytest.raises(ValueError, match="nested at most"):
        load(f"<{root}>{f'<{tag}>' * 20_000}{f'</{tag}>' * 20_000}</{root}>", "a.xml")


def test_an_error_is_short_whatever_the_input(capsys, tmp_path):
    long = "x" * 100_000
    (tmp_path / "a.yaml").write_text(f"version: 1\ntitle: *{long}\n")
    status, _, error = rcoa(capsys, "sim", tmp_path / "a.yaml")
    assert status == 2 and "line 2" in error and len(error) < 1100


@pytest.mark.parametrize("name", ["notes.html", "logo.svg"])
def test_a_report_replaces_only_a_report(capsys, tmp_path, name):
    file = tmp_path / name
    assert [rcoa(capsys, "sim", "slalom", "--report", file)[0] for _ in range(2)] == [0, 0]
    file.write_text("<p>My own work</p>")
    for command in (("sim", "slalom"), ("fit", "no_bag")):
        status, _, error = rcoa(capsys, *command, "--report", file)
        assert status == 2 and "not overwritten" in error
    assert file.read_text() == "<p>My own work</p>"
