"""The planner's node and a simulated car as separate ROS processes, watched from a third."""

from __future__ import annotations

import functools
import json
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from lifecycle_msgs.msg import Transition
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from rcoa_planner.bridge import incoming
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.bridge.topics import GRID_TOPIC, RECORDED
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.config import Config
from rcoa_planner.plan import Mode, Plan, Trajectory
from rcoa_planner.ros.messages import interface
from rcoa_planner.ros.sandbox import Sandbox
from rcoa_planner.ros.subscriptions import LATCHED

_START_TIMEOUT = 20.0  # s
_TOPICS = {topic: interface(kind) for topic, kind in RECORDED.items()}


class DemoError(Exception):
    """The nodes did not get the car going."""


def _cycle(newest: dict[str, Any]) -> Cycle:
    """What the newest messages tell of the last cycle."""
    status, sent, odometry = (
        newest[name] for name in ("/rcoa_planner/status", "/vehicle_command", "/odom")
    )
    tracks = newest.get("/obstacles")
    places = [
        (p.pose.position.x, p.pose.position.y) for p in newest.get("/local_plan", Path()).poses
    ]
    x, y = np.reshape(places, (-1, 2)).T
    plan = Plan(
        incoming.command(sent),
        Trajectory(x=x, y=y),
        Mode(status.mode),
        status.reason,
        solve_time=status.solve_time,
        clearance=status.clearance,
        sides=dict(zip(status.obstacle_ids, status.obstacle_sides, strict=True)),
    )
    state = incoming.odometry_state(odometry, seconds(odometry.header.stamp))
    grid = newest.get(f"/{GRID_TOPIC}") and incoming.occupancy_grid(
        newest[f"/{GRID_TOPIC}"], state.time, 100
    )
    return Cycle(
        seconds(status.header.stamp),
        plan,
        "",
        state,
        incoming.track_obstacles(tracks, seconds(tracks.header.stamp)) if tracks else [],
        grid=grid,
    )


def run_demo(
    scenario: str, config: Config, progress: Callable[[float, str], None], recorder: Any
) -> tuple[dict[str, Any], list[Cycle]]:
    """The verdict and the cycles driven. `progress` gets the share done and the planner's reason."""
    result: dict[str, Any] = {}
    newest: dict[str, Any] = {}
    cycles: list[Cycle] = []

    def hear(topic: str, data: bytes) -> None:
        newest[topic] = deserialize_message(data, _TOPICS[topic])
        if recorder:
            recorder.raw(topic, time.time(), data)
        if (
            topic.endswith("status")
            and result.get("time")
            and {"/odom", "/vehicle_command"} <= newest.keys()
        ):
            cycles.append(_cycle(newest))

    with Sandbox() as box:
        box.node.create_subscription(
            String, "rcoa_simulator/result", lambda m: result.update(json.loads(m.data)), LATCHED
        )
        for topic, kind in _TOPICS.items():
            box.node.create_subscription(
                kind,
                topic,
                functools.partial(hear, topic),
                LATCHED if topic.startswith("/corridor") else 100,
                raw=True,
            )
        children = [
            box.start("planner_node", config.changed()),
            box.start("simulator_node", config.changed() | {"scenario": scenario}),
        ]
        # Everyone has to hear everyone before the car moves, or a recording would miss the start.
        progress(0.0, "Starting the nodes.")
        if box.transition(Transition.TRANSITION_CONFIGURE) and box.spin(
            30, lambda: "/odom" in newest
        ):
            box.spin(1.0)
            box.transition(Transition.TRANSITION_ACTIVATE)
        waited = 0.0
        while not box.spin(0.25, lambda: result.get("outcome") and cycles):
            waited = 0.0 if result.get("time") else waited + 0.25
            failed = any(
                child.poll() is not None or "Cannot configure" in box.log(child)
                for child in children
            )
            if failed or waited > _START_TIMEOUT:
                raise DemoError("the nodes did not run:\n" + "".join(map(box.log, children)))
            progress(
                result.get("done", 0.0), cycles[-1].plan.reason if cycles else "Starting the nodes."
            )
        # End on a whole cycle, so that a recording has as many commands as statuses.
        box.spin(
            1,
            lambda: (
                newest["/vehicle_command"].header.stamp
                == newest["/rcoa_planner/status"].header.stamp
            ),
        )
    del result["done"]
    result |= {"reason": cycles[-1].plan.reason} if "failure" in result else {}
    return result | {"modes": dict(Counter(cycle.plan.mode.name for cycle in cycles))}, cycles
