"""Measures the real node, as a process. Linux only, since it reads /proc."""

from __future__ import annotations

import argparse
import os
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from lifecycle_msgs.msg import Transition
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.action import ActionClient
from sensor_msgs.msg import LaserScan

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.config import Config, given_values
from rcoa_planner.msg import Corridor, PlannerStatus, VehicleCommand
from rcoa_planner.perception.scan import Scan
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.ros.messages import filled, interface, publish
from rcoa_planner.ros.sandbox import Sandbox
from rcoa_planner.ros.subscriptions import LATCHED
from rcoa_planner.tools.bench.sheet import Sheet
from rcoa_planner.tools.console import progress
from rcoa_planner.vehicle.state import VehicleState


class _Status(NamedTuple):
    time: float
    odometry_age: float
    mode: int


def _listen(box: Sandbox) -> list[_Status]:
    """Return a list to which each status is added, with only the fields that are reported."""
    statuses: list[_Status] = []

    def hear(status: Any) -> None:
        statuses.append(_Status(seconds(status.header.stamp), status.odometry_age, status.mode))

    box.node.create_subscription(PlannerStatus, "rcoa_planner/status", hear, 1000)
    return statuses


def _megabytes(pid: int, field: str) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def _start_up(settings: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {"backend": settings["solver.backend"]}
    with Sandbox() as box:
        os.environ["RCOA_CACHE_DIR"] = str(box.folder / "cache")
        node = box.start("planner_node", settings)
        box.transition(Transition.TRANSITION_CLEANUP)  # refused, but only once the node is up
        for name in ("configure_cold_s", "configure_cached_s"):
            began = time.monotonic()
            if not box.transition(Transition.TRANSITION_CONFIGURE):
                raise ValueError(box.log(node))
            row[name] = time.monotonic() - began
            if name == "configure_cold_s":
                box.end(node)
                node = box.start("planner_node", settings)
                box.spin(2)
                box.transition(Transition.TRANSITION_CLEANUP)
        commands: list[Any] = []
        box.node.create_subscription(VehicleCommand, "vehicle_command", commands.append, 10)
        box.transition(Transition.TRANSITION_ACTIVATE)
        box.start("simulator_node", settings)
        box.spin(30, lambda: sum(command.speed > 0 for command in commands) > 80)
        return row | {"peak_memory_mb": _megabytes(node.pid, "VmHWM")}


def _cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _stolen_seconds() -> float:
    """Return the processor time that a virtual machine's host has withheld since it started."""
    steal = Path("/proc/stat").read_text().split()[8]
    return int(steal) / os.sysconf("SC_CLK_TCK")


def _timing(statuses: list[_Status], period: float) -> dict[str, Any]:
    gaps = 1e3 * np.diff([status.time for status in statuses])
    return {
        "period_ms": 1e3 * period,
        "rate_hz": 1e3 / gaps.mean(),
        "jitter_p99_ms": np.percentile(np.abs(gaps - 1e3 * period), 99),
        "longest_gap_ms": gaps.max(),
        "odometry_age_ms": 1e3 * np.median([status.odometry_age for status in statuses]),
        "stops": sum(status.mode == PlannerStatus.STOPPING for status in statuses),
    }


def _flood(box: Sandbox, rate: int) -> None:
    """Publish `rate` messages a second on /tf, in bursts, as a robot's joints do."""
    kind, joints = interface("tf2_msgs/msg/TFMessage"), 20
    publisher = box.node.create_publisher(kind, "/tf", 100)
    messages = [
        filled(
            kind(),
            {
                "transforms": [
                    {"header": outgoing.header(0, "body"), "child_frame_id": f"joint_{i}"}
                ]
            },
        )
        for i in range(joints)
    ]

    def burst() -> None:
        stamp = box.node.get_clock().now().to_msg()
        for message in messages:
            message.transforms[0].header.stamp = stamp
            publisher.publish(message)

    box.node.create_timer(joints / rate, burst)


def _drive(settings: dict[str, Any], duration: float, tf_rate: int = 0) -> dict[str, Any]:
    """Laps of an oval with parked cars."""
    config = Config().replace(settings)
    bend = {"length": 125.66, "radius": 40}
    scenario = {
        "version": 1,
        "path": {"segments": [{"length": 170}, bend] * 2, "closed": True},
        "obstacles": [
            {"x": 40 + 32 * i, "y": y + 0.8 * (-1) ** i, "length": 4.5, "width": 1.8}
            for i in range(3)
            for y in (0, 80)
        ],
        "finish": 1e6,
        "duration": 7200,
    }
    with Sandbox() as box:
        (file := box.folder / "oval.yaml").write_text(yaml.safe_dump(scenario))
        statuses = _listen(box)
        node = box.start("planner_node", settings | {"autostart": True})
        box.start("simulator_node", settings | {"scenario": str(file)})
        if not box.spin(120, lambda: statuses and statuses[-1].mode == PlannerStatus.AVOIDING):
            raise ValueError(box.log(node))
        if tf_rate:
            _flood(box, tf_rate)
        statuses.clear()
        cpu, stolen, memory = _cpu_seconds(node.pid), _stolen_seconds(), []
        for _ in progress("driving", range(20)):
            box.spin(duration / 20)
            memory.append(_megabytes(node.pid, "VmRSS"))
        used = {
            "cpu_per_cent": 100 * (_cpu_seconds(node.pid) - cpu) / duration,
            "memory_growth_mb": memory[-1] - memory[1],
            "stolen_s": _stolen_seconds() - stolen,
        }
        return (
            {"steps": config.horizon.steps, "seconds": duration, "tf_per_s": tf_rate}
            | _timing(statuses, config.period)
            | used
        )


def _laser(settings: dict[str, Any], duration: float) -> dict[str, Any]:
    """A 1:10 car between two walls, with a laser at 40 Hz, and odometry and TF at 50 Hz.

    A scan's latency lasts until the command of the first cycle that begins after it has arrived.
    """
    speed, rng, angles = 3.0, np.random.default_rng(0), np.linspace(-2.35, 2.35, 1080)
    settings = given_values(["f1tenth"]) | settings | {"inputs.require_response": False}
    with Sandbox() as box:
        given = {"autostart": True, "inputs.scans": "scan", "inputs.mounts": "laser 0.27 0 0.1 0"}
        node, began, sent, commands = (
            box.start("planner_node", settings | given),
            time.time(),
            [],
            [],
        )
        odometry = box.node.create_publisher(Odometry, "odom", 10)
        transforms = box.node.create_publisher(interface("tf2_msgs/msg/TFMessage"), "/tf", 100)
        scans = box.node.create_publisher(LaserScan, "scan", 10)
        path = ReferencePath([(0, 0), (speed * (duration + 200), 0)])
        publish(
            box.node.create_publisher(Corridor, "corridor", LATCHED),
            outgoing.corridor(path, 0.0, "odom"),
        )

        def move() -> None:
            now = time.time()
            fields = outgoing.odometry(
                VehicleState(0, speed * (now - began), 0, 0, speed), now, "odom"
            )
            pose = fields["pose"]["pose"]
            link = {"translation": pose["position"], "rotation": pose["orientation"]}
            link = {"header": fields["header"], "child_frame_id": "base_link", "transform": link}
            publish(odometry, fields)
            publish(transforms, {"transforms": [link]})

        def sweep() -> None:
            ranges = 1 / np.abs(np.sin(angles)) + rng.normal(0, 0.01, len(angles))
            scan = Scan(0, 0, 0, 0, angles[0], angles[1] - angles[0], ranges, 30.0)
            publish(scans, outgoing.laser_scan(scan, time.time(), "laser"))
            sent.append(time.time())

        def hear(command: Any) -> None:
            commands.append((seconds(command.header.stamp), time.time(), command.speed))

        box.node.create_timer(1 / 50, move)
        box.node.create_timer(1 / 40.3, sweep)  # not in step with the cycles
        box.node.create_subscription(VehicleCommand, "vehicle_command", hear, 10)
        if not box.spin(120, lambda: sum(command[2] > 0 for command in commands) > 40):
            raise ValueError(box.log(node))
        del sent[:], commands[:]
        cpu = _cpu_seconds(node.pid)
        box.spin(duration)
        cpu = _cpu_seconds(node.pid) - cpu
    stamps, heard, speeds = np.transpose(commands)
    answered = np.array([when for when in sent if when < stamps[-1]])
    latency = 1e3 * (heard[np.searchsorted(stamps, answered)] - answered)
    return {
        "cpu_per_cent": 100 * cpu / duration,
        "cycle_ms": 1e3 * np.median(heard - stamps),
        "median_latency_ms": np.median(latency),
        "worst_latency_ms": latency.max(),
        "stops": int(np.sum(speeds == 0)),
    }


def _goals(settings: dict[str, Any], points: int) -> dict[str, Any]:
    """Sends a path every second, as goals or, with `nav2.enabled` off, on the topic."""
    config, waits = Config().replace(settings), []
    action = interface("nav2_msgs/action/FollowPath")
    with Sandbox() as box:
        statuses = _listen(box)
        box.start(
            "planner_node",
            settings
            | {"autostart": True, "inputs.require_obstacles": False, "inputs.odometry_timeout": 5}
            | {"inputs.require_response": False},
        )
        odometry = box.node.create_publisher(Odometry, "odom", 1)
        topic = box.node.create_publisher(PathMessage, "global_path", 1)
        moving = VehicleState(0, 0, 0.2, 0, 2)
        box.node.create_timer(
            0.05, lambda: publish(odometry, outgoing.odometry(moving, time.time(), "odom"))
        )
        client = ActionClient(box.node, action, "follow_path")
        box.callback(client.destroy)
        poses = [{"pose": outgoing.pose(0.025 * i, 0, 1e-6 * i)} for i in range(points)]
        goal = filled(
            action.Goal(), {"path": {"header": outgoing.header(0, "odom"), "poses": poses}}
        )
        box.spin(120, lambda: len(statuses) > 30)
        for count in range(9):
            goal.path.poses[-1].pose.position.y = 0.01 * count
            if count == 1:
                statuses.clear()
            if config.nav2.enabled:
                answer = client.send_goal_async(goal)
                began = time.monotonic()
                box.spin(5, answer.done)
                waits.append(1e3 * (time.monotonic() - began))
            else:
                topic.publish(goal.path)
            box.spin(1)
    row = {"backend": config.solver.backend, "as": "goal" if waits else "topic", "poses": points}
    gap = {"longest_gap_ms": _timing(statuses, config.period)["longest_gap_ms"]}
    return (
        row
        | gap
        | {
            "median_ack_ms": np.median(waits) if waits else None,
            "worst_ack_ms": max(waits, default=None),
        }
    )


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Report the figures. `--cases` is the length of the drive at 100 Hz, in seconds."""
    settings = Config().replace(dict(given.set)).changed()
    backends = progress("start-up", ("convex", "fatrop", "ipopt"))
    sheet.table("Start-up", [_start_up(settings | {"solver.backend": name}) for name in backends])
    quick = settings | {"horizon.duration": 1.0, "horizon.steps": 100}
    sheet.table(
        "Driving",
        [_drive(settings, 30), _drive(settings, 30, 1000), _drive(quick, given.cases or 30)],
    )
    sheet.table(
        "From a scan to the command, at 20 Hz with a laser at 40 Hz", [_laser(settings, 30)]
    )
    nav2 = given_values(["f1tenth", "nav2"]) | settings
    cases = [
        (nav2, 400),
        (nav2 | {"solver.backend": "ipopt"}, 400),
        (nav2, 2000),
        (nav2, 10_000),
        (nav2 | {"nav2.enabled": False}, 10_000),
    ]
    sheet.details(
        "A new path each second, at 20 Hz", [_goals(*case) for case in progress("paths", cases)]
    )
    return True
