"""The real node, reading range sensors itself."""

import array

from helpers import rcoa
from sensor_msgs.msg import PointCloud2
from stack import transform
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from rcoa_planner.bridge import outgoing
from rcoa_planner.ros.subscriptions import LATCHED
from rcoa_planner.sim.cloud import spinning_cloud
from rcoa_planner.sim.judge import corners


def test_the_demo_drives_on_a_laser_alone(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "box.yaml").write_text(
        "{version: 1, config: f1tenth, laser: {range: 8}, parameters: {speed.cruise: 1.5},"
        " path: {segments: [{length: 7}]}, obstacles: [{x: 4, y: 0, length: 0.3, width: 0.3}]}"
    )
    status, (result,), _ = rcoa(capsys, "demo", "box.yaml")
    assert (status, result["outcome"]) == (0, "ok")


def test_a_cloud_shows_a_wall_and_its_silence_stops_the_car(rig):
    cloud = vars(spinning_cloud([(corners(9, 0.0, 1, 30), 0, 2)], 1.9, 16, 360))
    cloud |= {"fields": list(map(vars, cloud["fields"])), "data": array.array("B", cloud["data"])}
    mount = transform(0, "base_link", "lidar", 1 + 0j, 0)
    mount["transform"]["translation"]["z"] = 1.9
    markers = rig.listen(MarkerArray, "rcoa_planner/markers")
    rig.planner({"inputs.clouds": "points"})
    rig.odometry(vx=0)
    rig.path()
    rig.feed(PointCloud2, "points", lambda now: cloud | {"header": outgoing.header(now, "lidar")})
    rig.expect("no transform from frame 'lidar'")
    rig.send(TFMessage, "/tf_static", {"transforms": [mount]}, LATCHED)
    rig.expect("the way is blocked")
    rig.wait(lambda: markers and any(m.ns == "returns" for m in markers[-1].markers))
    (returns,) = (m for m in markers[-1].markers if m.ns == "returns")
    assert all(9.3 < point.x < 9.7 for point in returns.points)
    layers = {m.ns: m.points for m in markers[-1].markers}
    assert all(9.2 < point.x < 9.8 for point in layers["occupied"])
    assert max(point.x for point in layers["unknown"]) > 20
    del rig.feeds["points"]
    rig.expect("'points' is stale")
