"""The planner's node and a simulated car as separate ROS processes, watched from a third."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from std_msgs.msg import String

from rcoa_planner.bridge.incoming import odometry_state
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.config import Config
from rcoa_planner.msg import PlannerStatus
from rcoa_planner.plan import Mode
from rcoa_planner.ros.sandbox import Sandbox
from rcoa_planner.ros.subscriptions import LATCHED
from rcoa_planner.vehicle.state import VehicleState

_START_TIMEOUT = 180.0  # s; a first start compiles


class DemoError(Exception):
    """The nodes did not get the car going."""


def run_demo(
    scenario: str, config: Config, progress: Callable[[float, str], None]
) -> tuple[dict[str, Any], list[VehicleState]]:
    """The verdict and the states driven. `progress` gets the share done and the planner's reason."""
    result: dict[str, Any] = {}
    states: list[VehicleState] = []
    statuses: list[Any] = []

    def hear_odometry(message: Odometry) -> None:
        if result.get("time"):
            states.append(odometry_state(message, seconds(message.header.stamp)))

    with Sandbox() as box:
        box.node.create_subscription(
            String, "rcoa_simulator/result", lambda m: result.update(json.loads(m.data)), LATCHED
        )
        box.node.create_subscription(Odometry, "odom", hear_odometry, 50)
        box.node.create_subscription(PlannerStatus, "rcoa_planner/status", statuses.append, 50)
        children = [
            box.start("planner_node", config.changed() | {"autostart": True}),
            box.start("simulator_node", config.changed() | {"scenario": scenario}),
        ]
        waited = 0.0
        while not box.spin(0.25, lambda: result.get("outcome")):
            waited = 0.0 if result.get("time") else waited + 0.25
            failed = any(
                child.poll() is not None or "Cannot configure" in box.log(child)
                for child in children
            )
            if failed or waited > _START_TIMEOUT:
                raise DemoError("the nodes did not run:\n" + "".join(map(box.log, children)))
            progress(
                result.get("done", 0.0), statuses[-1].reason if statuses else "Starting the nodes."
            )
        progress(result.pop("done"), statuses[-1].reason)
    driven = [status for status in statuses if seconds(status.header.stamp) >= states[0].time]
    return result | {"modes": dict(Counter(Mode(status.mode).name for status in driven))}, states
