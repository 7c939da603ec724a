"""Routes in degrees, documents, and tables without a header."""

import json
import math
import tracemalloc

import numpy as np
import pytest
import yaml
from helpers import rcoa

from rcoa_planner import Config, ReferencePath
from rcoa_planner.bridge.pilot import Pilot

pyproj = pytest.importorskip("pyproj", reason="needs the gps extra")

ORIGIN = (-33.9, 151.2)
METRES = np.array([(0, 0), (20, 0), (40, 5), (55, 20), (60, 45)], float)


def degrees(metres=METRES):
    """By geodesics, which share nothing with the projection."""
    count, (x, y) = len(metres), metres.T
    starts = np.full(count, ORIGIN[1]), np.full(count, ORIGIN[0])
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(
        *starts, np.degrees(np.arctan2(x, y)), np.hypot(x, y)
    )
    return list(zip(lat.round(9).tolist(), lon.round(9).tolist(), strict=True))


def each(pattern, joint="\n", rows=None):
    rows = enumerate(rows or degrees(), 1)
    return joint.join(pattern.format(i=i, lat=lat, lon=lon) for i, (lat, lon) in rows)


def line(rows):
    return {"type": "LineString", "coordinates": [[lon, lat, 12.0] for lat, lon in rows]}


def feature(geometry):
    return {"type": "Feature", "properties": {"name": "a"}, "geometry": geometry}


POINTS = [feature({"type": "Point", "coordinates": [lon, lat]}) for lat, lon in degrees()]
TRACK = '<trkpt lon="{lon}" lat="{lat}"><ele>3</ele></trkpt>'
ITEM = "{i}\t0\t3\t16\t0\t0\t0\t0\t{lat}\t{lon}\t10\t1"
MISSION = f"QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t-33.95\t151.25\t40\t1\n{each(ITEM)}\n"
PLAN_ITEMS = [{"command": 16, "frame": 3, "params": [0, 0, 0, None, *at, 5]} for at in degrees()]
DOCUMENTS = {
    "track.gpx": '<?xml version="1.0" encoding="UTF-8"?><gpx xmlns="urn:gpx:1.1"><wpt lat="1" lon="2"/>'
    f"<trk><trkseg>{each(TRACK, rows=degrees()[:2])}</trkseg>"
    f"<trkseg>{each(TRACK, rows=degrees()[2:])}</trkseg></trk></gpx>",
    "route.GPX": f"<gpx><rte>{each(TRACK).replace('trkpt', 'rtept')}</rte></gpx>",
    "line.kml": "<kml><Placemark><Point><coordinates>1,2</coordinates></Point></Placemark><Placemark>"
    f"<LineString><coordinates>{each('{lon}, {lat}, 0')}</coordinates></LineString></Placemark></kml>",
    "track.kml": f'<kml xmlns:gx="urn:gx"><gx:Track>{each("<gx:coord>{lon} {lat} 0</gx:coord>")}'
    "</gx:Track></kml>",
    "pins.kml": f"<kml>{each('<Point><coordinates>{lon},{lat}</coordinates></Point>')}</kml>",
    "mission.txt": MISSION
    + "6\t0\t3\t201\t0\t0\t0\t0\t-33.8\t151.1\t0\t1\n7 0 3 20 0 0 0 0 0 0 0 1",
    "mission.plan": json.dumps({"fileType": "Plan", "mission": {"items": PLAN_ITEMS}}),
    "nav2.yaml": "waypoints:\n" + each("- latitude: {lat}\n  longitude: {lon}\n  yaw: 3.1"),
    "line.geojson": json.dumps(
        {"type": "FeatureCollection", "features": [feature(line(degrees())), POINTS[2]]}
    ),
    "parts.json": json.dumps(
        {"type": "GeometryCollection", "geometries": [line(degrees()[:3]), line(degrees()[2:])]}
    ),
    "points.geojson": json.dumps({"type": "FeatureCollection", "features": POINTS}, indent=2),
    "fix.csv": "%time,field.longitude,field.latitude,heading\n" + each("{i},{lon},{lat},90"),
    "excel.csv": "Lat (°);Long (°)\n" + each("{lat};{lon}").replace(".", ","),
    "bare.txt": each("{i}.5 {lon} {lat}"),
}


@pytest.fixture
def saved(tmp_path):
    def write(text, name="route.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", DOCUMENTS)
def test_every_format_gives_the_same_route_however_it_is_saved(saved, name):
    for text, encoding in (
        (DOCUMENTS[name], "utf-8"),
        ("\n" + DOCUMENTS[name].replace("\n", "\r\n"), "utf-16"),
    ):
        path = ReferencePath.load(saved(text, name, encoding), ORIGIN)
        assert path.points == pytest.approx(METRES, abs=0.02)
        assert path.yaw is None


def test_a_missions_change_of_speed_is_a_speed_limit(saved):
    rows = MISSION.splitlines()
    rows.insert(4, "3\t0\t3\t178\t1\t2.5\t-1\t0\t0\t0\t0\t1")
    path = ReferencePath.load(saved("\n".join(rows)), ORIGIN)
    assert (path.speed[0] > 50, path.speed[1:].tolist()) == (True, [2.5] * 4)


def test_the_node_never_guesses_the_origin_and_the_command_line_says_which(saved, capsys):
    file = str(saved(DOCUMENTS["route.GPX"]))
    with pytest.raises(ValueError, match="set path_origin"):
        Pilot(Config().replace({"path_file": file}))
    config = Config().replace({"path_file": file, "path_origin": [*ORIGIN, math.pi / 2]})
    assert Pilot(config).order.route.goal == pytest.approx(45 - 60j, abs=0.02)
    (result,) = rcoa(capsys, "path", file)[1]
    assert (result["origin"], result["length"]) == (list(ORIGIN), pytest.approx(87.32, abs=0.02))
    (result,) = rcoa(capsys, "path", file, "--origin", "{},{}".format(*degrees()[1]))[1]
    assert result["start"] == pytest.approx([-20, 0], abs=0.02)


@pytest.mark.parametrize(("projection", "scale"), [("utm", 0.99994), ("local", 1.0)])
def test_a_far_point_lies_where_navsat_transform_puts_it(saved, projection, scale):
    """Its frame points to true north. With UTM it has that zone's scale, here 1.8 degrees off centre."""
    far = np.array([(0, 0), (0, 3000.0)])
    file = saved("lat,lon\n" + each("{lat},{lon}", rows=degrees(far)))
    given = {"path_file": str(file), "path_origin": "-33.9 151.2", "path_projection": projection}
    assert Pilot(Config().replace(given)).order.route.goal == pytest.approx(3000j * scale, abs=0.03)


def test_a_declination_in_the_origins_yaw_turns_the_route_as_in_navsat_transform(saved):
    """That node turns every point by minus the sum of its three angles."""
    file = saved("lat,lon\n" + each("{lat},{lon}", rows=degrees(np.array([(0, 0), (0, 100.0)]))))
    given = {"path_file": str(file), "path_origin": "-33.9,151.2,0.043"}
    assert Pilot(Config().replace(given)).order.route.goal == pytest.approx(4.3 + 99.9j, abs=0.03)


@pytest.mark.parametrize(
    "content",
    [
        {"name": "a", "points": [{"x": x, "y": y} for x, y in METRES.tolist()]},
        METRES.tolist(),
        {"x": METRES[:, 0].tolist(), "y": METRES[:, 1].tolist()},
        {"waypoints": {f"wp{i}": point for i, point in enumerate(METRES.tolist())}},
        {
            "poses": [
                {"pose": {"position": {"x": x, "y": y}, "orientation": {"x": 0}}}
                for x, y in METRES.tolist()
            ]
        },
    ],
)
def test_lists_of_points(saved, content):
    for text in (json.dumps(content), yaml.safe_dump(content)):
        assert ReferencePath.load(saved(text, "points.traj")).points.tolist() == METRES.tolist()


def rows_of(*columns):
    return "\n".join(
        ",".join(f"{value:.7f}" for value in row) for row in zip(*columns, strict=True)
    )


ANGLES = np.linspace(0, 2 * math.pi, 30, endpoint=False)
OVAL = 7 * np.sin(ANGLES) + 3j * (1 - np.cos(ANGLES))
ALONG = np.append(0, np.abs(np.diff(OVAL)).cumsum())
TIMES = 0.5 * np.arange(30)


@pytest.mark.parametrize(
    ("columns", "points"),
    [
        ((1.02 * ALONG, OVAL.real, OVAL.imag, ANGLES), OVAL),
        ((ALONG[:12], OVAL.real[:12], OVAL.imag[:12]), OVAL[:12]),
        ((TIMES, OVAL.real, OVAL.imag), OVAL),
        ((OVAL.real, OVAL.imag, TIMES), OVAL),
        (
            (TIMES, np.sin(TIMES / 2), np.arctan(np.cos(TIMES / 2 + 0.125) / 2)),
            TIMES + 1j * np.sin(TIMES / 2),
        ),
        ((TIMES, TIMES, 0.001 * np.sin(TIMES)), TIMES * (1 + 1j)),
    ],
)
def test_columns_without_a_header_are_read_by_what_they_plainly_are(saved, columns, points):
    read = ReferencePath.load(saved(rows_of(*columns))).points
    assert read[:, 0] + 1j * read[:, 1] == pytest.approx(points, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (
            rows_of(TIMES[:15], OVAL.real[:15], OVAL.imag[:15]),
            "columns 1 and 2, or columns 2 and 3",
        ),
        (
            rows_of(47 + TIMES / 1e4, 8 + TIMES / 1e4),
            "latitude and longitude or longitude and latitude",
        ),
        ("lat,lon\n151.2,-33.9\n151.3,-33.9", "line 2: latitude must be between -90 and 90"),
        ("lat,lon\n0,0\n-33.9,151.2", "without a fix"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "entities"),
        ("y,x\nn/a,0\n0,1\n0,2\n1,5", "line 2: y must be a number"),
        ("lat,lon\ndeg,deg\nnan,nan\n47.3,8.5\n47.4,8.5", "line 3: latitude must be a number"),
        ("// from a planner\n[[0, 0], [1, null]]", "point 2: y must be a number|two columns"),
        ("<svg/>", "GPX or KML"),
        (
            json.dumps({"type": "Feature", "crs": "EPSG:32632", "geometry": line([(1, 2)])}),
            "WGS 84",
        ),
        (json.dumps({"type": "x", "features": [line(degrees()), line(degrees())]}), "do not join"),
        (json.dumps({"a": [[0, 0], [1, 1]], "b": [[0, 0], [2, 2]]}), "not a and b"),
        (MISSION.replace("\t3\t16", "\t1\t16"), "global frame"),
    ],
)
def test_what_is_not_plain_is_refused_with_its_readings(saved, text, says):
    with pytest.raises(ValueError, match=says):
        ReferencePath.load(saved(text), ORIGIN)


@pytest.mark.parametrize("name", [*DOCUMENTS, "oval.csv"])
def test_a_damaged_file_gives_a_route_or_a_clear_error(saved, name):
    text = DOCUMENTS.get(name) or rows_of(ALONG, OVAL.real, OVAL.imag)
    random, outcomes = np.random.default_rng(len(text)), set()
    scraps = [*'"<>{}[],;:-#\n\t*&', "", "null", "1e999", "nan", "9" * 400, "[]", "{}", "true", "0"]
    for _ in range(80):
        damaged = text
        for at in random.integers(len(text), size=random.integers(1, 4)):
            damaged = (
                damaged[:at]
                + str(random.choice(scraps))
                + damaged[at + random.choice([0, 1, 9, 999]) :]
            )
        try:
            outcomes.add(np.isfinite(ReferencePath.load(saved(damaged, name), ORIGIN).points).all())
        except ValueError as error:
            assert name in str(error) and len(str(error)) < 700
    assert False not in outcomes


def test_memory_follows_the_columns_that_are_used(saved):
    others = ",0.123456" * 300
    file = saved(
        "x,y" + ",c" * 300 + "\n" + "".join(f"{i},{i % 2}.5{others}\n" for i in range(3000))
    )
    tracemalloc.start()
    path = ReferencePath.load(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(path.points), peak < 12 * file.stat().st_size) == (3000, True)


def test_the_report_marks_the_corner_that_is_too_tight(saved, capsys, tmp_path):
    file, page = saved("x,y\n0,0\n30,0\n30,30", "<b>.csv"), tmp_path / "route.html"
    (result,) = rcoa(capsys, "path", file, "--report", page)[1]
    (place,) = result["too_tight"]
    assert math.dist((place["x"], place["y"]), (30, 0)) < 4
    assert "too tight after" in page.read_text() and "<b>" not in page.read_text()
    gentle = saved(rows_of(30 * np.cos(ANGLES), 30 * np.sin(ANGLES)))
    assert rcoa(capsys, "path", gentle, "--report", page)[1][0]["too_tight"] == []


@pytest.mark.parametrize("text", ['[{"x": 0, "y": 0}, {"x": 9, "y": 1}]', "x,y\n0,0\n9,1"])
def test_a_route_pasted_with_its_markdown_fence(tmp_path, text):
    (file := tmp_path / "route.txt").write_text(f"\n```text\n{text}\n```\n")
    assert ReferencePath.load(file).points.tolist() == [[0, 0], [9, 1]]
