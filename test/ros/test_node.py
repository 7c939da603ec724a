import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import box, rcoa
from lifecycle_msgs.msg import Transition
from nav_msgs.msg import Path
from rcl_interfaces.srv import DescribeParameters
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from rcoa_planner import Mode
from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.solvers.nonlinear import has_ma57


def test_demo_drives_the_slalom_and_its_recording_replays_alike(capsys, tmp_path, monkeypatch):
    pytest.importorskip("rosbags", reason="needs the replay extra")
    monkeypatch.chdir(tmp_path)
    status, (result,), _ = rcoa(capsys, "demo", "--out", "live", "--report", "live.html")
    assert (status, result["outcome"]) == (0, "ok")
    assert result["modes"]["AVOIDING"] > 50
    assert (tmp_path / "rcoa_demo.png").read_bytes().startswith(b"\x89PNG")
    assert "Passing left of 'first'" in (tmp_path / "live.html").read_text()
    status, (again,), _ = rcoa(capsys, "replay", "live", "--expect", "live")
    assert (status, again["difference"]) == (0, None)


def test_the_topics_of_the_release(rig):
    rig.cruising()
    heard = {
        "/odom": "nav_msgs/msg/Odometry",
        "/global_path": "nav_msgs/msg/Path",
        "/corridor": "rcoa_planner/msg/Corridor",
        "/obstacles": "rcoa_planner/msg/ObstacleTrackArray",
        "/local_costmap/costmap": "nav_msgs/msg/OccupancyGrid",
    }
    sent = {
        "/vehicle_command": "rcoa_planner/msg/VehicleCommand",
        "/local_plan": "nav_msgs/msg/Path",
        "/rcoa_planner/status": "rcoa_planner/msg/PlannerStatus",
        "/rcoa_planner/markers": "visualization_msgs/msg/MarkerArray",
        "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    }

    def has(listed, wanted):
        return {(name, kind) for name, (kind, *_) in listed("rcoa_planner", "/")} >= wanted.items()

    rig.wait(lambda: "rcoa_planner" in rig.node.get_node_names())
    rig.wait(lambda: has(rig.node.get_subscriber_names_and_types_by_node, heard))
    rig.wait(lambda: has(rig.node.get_publisher_names_and_types_by_node, sent))


def test_every_transition_again_and_again(rig):
    rig.planner(autostart=False)
    rig.odometry()
    rig.obstacles()
    rig.path()
    assert not rig.transition(Transition.TRANSITION_ACTIVATE)
    for _ in range(2):
        assert rig.transition(Transition.TRANSITION_CONFIGURE)
        for _ in range(2):
            rig.commands.clear()
            assert not rig.spin(0.4, lambda: rig.commands)
            assert rig.transition(Transition.TRANSITION_ACTIVATE)
            rig.expect("Following")
            rig.wait(lambda: rig.commands and rig.commands[-1].speed > 5)
            assert rig.transition(Transition.TRANSITION_DEACTIVATE)
            rig.wait(lambda: rig.commands[-1].speed == 0)
            assert rig.commands[-1].acceleration < -2
        assert rig.transition(Transition.TRANSITION_CLEANUP)
    assert rig.transition(Transition.TRANSITION_UNCONFIGURED_SHUTDOWN)
    assert rig.lifecycle_state() == "finalized"
    assert rig.end(rig.process) == 0
    assert "Traceback" not in rig.log(rig.process)


@pytest.mark.parametrize(
    ("backend", "ending"),
    [("fatrop", signal.SIGINT), ("ipopt", signal.SIGTERM), ("convex", signal.SIGQUIT)],
)
def test_other_back_ends_drive_and_a_signal_sends_a_stop(rig, backend, ending):
    rig.cruising({"solver.backend": backend})
    rig.process.send_signal(ending)
    rig.wait(
        lambda: rig.commands and rig.commands[-1].speed == 0 and rig.process.poll() is not None
    )
    assert rig.commands[-1].slip_ratio_front < 0
    assert rig.process.returncode == 0


BREAKING = """
import pathlib, sys
from rcoa_planner.bridge.pilot import Pilot
from rcoa_planner.planner import Planner
from rcoa_planner.ros import planner_node
from rcoa_planner.ros.outputs import Outputs
sound = {0}
{0} = lambda *given: 1 / 0 if pathlib.Path({1!r}).exists() else sound(*given)
sys.exit(planner_node.main())
"""


@pytest.mark.parametrize("method", ["Pilot.cycle", "Planner.cycle", "Outputs.explain"])
def test_an_exception_anywhere_in_the_cycle_stops_the_car_until_it_is_over(rig, method):
    broken = rig.folder / "broken"
    given = "--ros-args", "-p", "autostart:=true", "-p", "inputs.require_response:=false"
    rig.spawn(sys.executable, "-c", BREAKING.format(method, str(broken)), *given)
    rig.odometry()
    rig.obstacles()
    rig.path()
    rig.expect("Following")
    broken.touch()
    rig.wait(lambda: any("ZeroDivision" in d.status[0].message for d in rig.diagnostics))
    rig.commands.clear()
    rig.wait(lambda: len(rig.commands) > 12)
    assert all(command.acceleration < 0 for command in rig.commands[6:])
    broken.unlink()
    rig.expect("Following")


def test_the_resume_service_ends_the_stop_for_a_leap(rig):
    rig.planner({"inputs.require_response": True})
    rig.odometry(vx=0)
    rig.obstacles()
    rig.path()
    rig.expect("Following")
    rig.odometry(x=30, vx=0)
    rig.expect("has leapt")
    assert rig.call(Trigger, "rcoa_planner/resume", Trigger.Request()).success
    rig.expect("Following")


def test_a_file_for_another_node_is_refused_and_a_right_one_is_summed_up(rig):
    file = rig.folder / "car.yaml"
    node = sys.executable, "-m", "rcoa_planner.ros.planner_node", "--ros-args"
    for name, says in (
        ("rcoa_planer", "has no parameter for the node /rcoa_planner"),
        ("rcoa_planner", "by 1.8 m, at 3 m/s"),
    ):
        file.write_text(f"{name}:\n  ros__parameters:\n    speed.cruise: 3.0\n")
        child = rig.spawn(*node, "--params-file", str(file), "-p", "autostart:=true")
        rig.wait(lambda child=child, says=says: says in rig.log(child))
        assert rig.end(child) == 0


def test_hears_a_plain_path_and_best_effort_inputs_and_shows_its_plan(rig):
    plans = rig.listen(Path, "local_plan")
    markers = rig.listen(MarkerArray, "rcoa_planner/markers")
    rig.planner()
    rig.odometry(qos=qos_profile_sensor_data)
    rig.obstacles(box(25, -0.8), qos=qos_profile_sensor_data)
    path = {
        "header": outgoing.header(0, "/odom"),
        "poses": [{"pose": outgoing.pose(x, 0, 0)} for x in (0, 99)],
    }
    rig.feed(Path, "global_path", lambda _: path, qos_profile_sensor_data)
    status = rig.expect("Passing left of 'box'")
    assert (status.mode, list(status.obstacle_sides)) == (Mode.AVOIDING, [1])
    rig.wait(lambda: plans and plans[-1].poses and plans[-1].poses[-1].pose.position.y > 1)
    rig.wait(
        lambda: markers and {"car", "obstacles", "corridor"} <= {m.ns for m in markers[-1].markers}
    )
    rig.diagnosed("Passing", outgoing.OK)


@pytest.mark.parametrize(
    ("parameters", "says"),
    [
        ({"speed.cruse": 3.0}, "did you mean 'speed.cruise'"),
        ({"vehicle.mass": -1.0}, "vehicle.mass must be between"),
        ({"solver.backend": "ipopt", "solver.linear_solver": "ma57"}, "HSL library"),
    ],
)
def test_bad_parameter_fails_configure_by_name(rig, parameters, says):
    if "HSL" in says and has_ma57():
        pytest.skip("MA57 is installed")
    rig.planner(parameters, autostart=False)
    assert not rig.transition(Transition.TRANSITION_CONFIGURE)
    assert says in rig.log(rig.process)
    assert rig.lifecycle_state() == "unconfigured"


def test_without_the_compiled_search_it_does_not_configure(rig, uncompiled, monkeypatch):
    monkeypatch.chdir(uncompiled)
    monkeypatch.setenv("PYTHONPATH", str(uncompiled), prepend=":")
    rig.planner(autostart=False)
    assert not rig.transition(Transition.TRANSITION_CONFIGURE)
    assert "run colcon build or pip install again" in rig.log(rig.process)


def test_parameters_while_running(rig):
    rig.cruising({"speed.cruise": 10})
    assert rig.set_parameter("speed.cruise", 4).successful
    rig.wait(lambda: rig.commands and rig.commands[-1].acceleration < -1)
    assert "cannot change" in rig.set_parameter("vehicle.mass", 900.0).reason
    assert not rig.set_parameter("speed.cruise", -1.0).successful
    assert not rig.set_parameter("speed.cruse", 1.0).successful
    request = DescribeParameters.Request(names=["vehicle.mass"])
    (mass,) = rig.call(DescribeParameters, "rcoa_planner/describe_parameters", request).descriptors
    assert "[kg]" in mass.description
    assert mass.floating_point_range[0].from_value == 0.1


def test_only_the_cycle_gets_realtime_priority_and_a_refusal_is_a_warning(rig):
    asks = "import os; os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(49))"
    permitted = subprocess.run([sys.executable, "-c", asks], capture_output=True).returncode == 0
    rig.cruising({"use_realtime_priority": True, "solver.backend": "ipopt"})
    threads = [int(name) for name in os.listdir(f"/proc/{rig.process.pid}/task")]
    raised = [os.sched_getparam(thread).sched_priority for thread in threads]
    assert [priority for priority in raised if priority] == ([49] if permitted else [])
    assert ("use_realtime_priority has no effect" in rig.log(rig.process)) != permitted


def test_sim_time_sets_the_period(rig):
    now = [100.0]
    rig.clock = lambda: now[0]

    def tick(_):
        now[0] += 0.025
        return {"clock": outgoing.stamp(now[0])}

    rig.feed(Clock, "/clock", tick)
    rig.cruising({"use_sim_time": True})
    rig.commands.clear()
    rig.wait(lambda: len(rig.commands) > 10)
    stamps = [seconds(command.header.stamp) for command in rig.commands]
    assert 100 < stamps[0] < now[0]
    assert np.median(np.diff(stamps)) == pytest.approx(0.1, abs=1e-3)
    rig.feeds.clear()
    rig.spin(0.5)
    count = len(rig.commands)
    assert not rig.spin(0.5, lambda: len(rig.commands) > count)
    rig.feed(Clock, "/clock", lambda now: tick(now) and tick(now))  # on again, twice as fast
    rig.odometry()
    rig.obstacles()
    rig.wait(lambda: len(rig.commands) > count + 10 and rig.statuses[-1].mode == Mode.TRACKING)


def test_never_heard_is_not_the_same_as_no_obstacles(rig):
    rig.planner()
    rig.path()
    rig.expect("no odometry has been received")
    rig.odometry()
    assert rig.expect("no obstacle data has been received").mode == Mode.STOPPING
    rig.obstacles()
    rig.expect("Following")


def test_time_going_back(rig):
    start = [rig.clock() - 500]
    wall, rig.clock = rig.clock, lambda: wall() - start[0]
    rig.feed(Clock, "/clock", lambda now: {"clock": outgoing.stamp(now)})
    rig.cruising({"use_sim_time": True})
    start[0] += 300
    rig.wait(
        lambda: (
            seconds(rig.statuses[-1].header.stamp) < 400 and rig.statuses[-1].mode == Mode.TRACKING
        )
    )
    rig.diagnosed("time went back", outgoing.WARN)


def test_a_solver_that_overruns_costs_no_command(rig):
    rig.planner({"solver.backend": "ipopt", "horizon.duration": 1.0, "horizon.steps": 200})
    rig.odometry(y=2, yaw=0.2)
    rig.obstacles(box(14))
    rig.path()
    assert rig.expect("overran the period").mode == Mode.STOPPING
    count = len(rig.commands)
    rig.wait(lambda: len(rig.commands) > count + 20)
    assert rig.commands[-1].acceleration < 0


def test_follows_a_waypoint_file(rig, tmp_path):
    (tmp_path / "road.csv").write_text("x;y\n0;0,5\n90;0,5\n")
    rig.planner({"path_file": str(tmp_path / "road.csv")})
    rig.odometry()
    rig.obstacles()
    assert rig.expect("Following").lateral_error == pytest.approx(-0.5, abs=0.1)


def test_diagnostics_show_what_is_learnt_and_a_vehicle_that_does_not_answer(rig):
    rig.planner({"inputs.require_response": True})
    rig.odometry(vx=0.0)
    rig.obstacles()
    rig.path()
    rig.diagnosed("does not answer its commands", outgoing.ERROR)
    shown = {pair.key: pair.value for pair in rig.diagnostics[-1].status[0].values}
    assert float(shown["slope and drag (m/s^2)"]) < -0.5 and "heading bias (rad)" in shown
    rig.wait(lambda: rig.commands[-1].speed == 0)
