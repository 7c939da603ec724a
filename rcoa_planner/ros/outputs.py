"""Everything that the planner's node publishes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path
from rclpy.duration import Duration
from visualization_msgs.msg import MarkerArray

from rcoa_planner.bridge import follower, outgoing
from rcoa_planner.bridge.pilot import Cycle, Pilot
from rcoa_planner.msg import PlannerStatus, VehicleCommand
from rcoa_planner.ros.markers import markers
from rcoa_planner.ros.messages import interface, publish
from rcoa_planner.ros.ticker import ros_time

_MARKER_PERIOD, _DIAGNOSTIC_PERIOD = 0.19, 1.0  # s


class Diagnostics:
    """Publishes on /diagnostics once a second, and at once when the level changes."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._level, self._kind, self._time = -1, "", -math.inf

    def report(
        self, level: int, message: str, values: Callable[[], outgoing.Fields] = dict
    ) -> None:
        """Report the node's state. `values` is called only when a message is published."""
        now = ros_time(self._node)
        kind = "".join(filter(str.isalpha, message)) if level else ""
        changed = (level, kind) != (self._level, self._kind)
        if changed or not 0 <= now - self._time < _DIAGNOSTIC_PERIOD:
            self._level, self._kind, self._time = level, kind, now
            name = self._node.get_fully_qualified_name()
            publish(self._publisher, outgoing.diagnostics(now, name, level, message, values()))
        if changed and level:
            self._node.get_logger().warning(message, throttle_duration_sec=0.5)


class Outputs:
    """Publishes each cycle, the command first. The rest is built only for subscribers."""

    def __init__(self, node: Any, pilot: Pilot, diagnostics: Diagnostics) -> None:
        self._node, self._pilot, self._diagnostics = node, pilot, diagnostics
        self._car, self._drawn = pilot.car, -math.inf
        others = [(interface(k), t, f) for t, k, f in outgoing.other_commands(self._car.config)]
        self._others = [(node.create_lifecycle_publisher(k, t, 10), f) for k, t, f in others]
        config = self._car.config
        as_follower: list[tuple[Any, str, Callable[[Cycle], outgoing.Fields]]] = []
        if config.outputs.command_type == config.inputs.path_type == "autoware":
            trajectory = interface("autoware_planning_msgs/msg/Trajectory")
            as_follower = [
                (DiagnosticArray, "/diagnostics", follower.control_state),
                (trajectory, "predicted_trajectory", follower.predicted_trajectory),
            ]
        self._follower = [(node.create_lifecycle_publisher(k, t, 10), f) for k, t, f in as_follower]
        self._command = node.create_lifecycle_publisher(VehicleCommand, "vehicle_command", 10)
        self._status = node.create_lifecycle_publisher(PlannerStatus, "~/status", 10)
        self._plan = node.create_lifecycle_publisher(Path, "local_plan", 1)
        self._markers = node.create_lifecycle_publisher(MarkerArray, "~/markers", 1)

    def command(self, cycle: Cycle) -> None:
        """Publish one cycle's command."""
        publish(self._command, outgoing.command(cycle))
        for publisher, fields in self._others:
            publish(publisher, fields(cycle))

    def explain(self, cycle: Cycle) -> None:
        """Publish one cycle's status, diagnostics, local plan and markers."""
        if self._status.get_subscription_count():
            publish(self._status, outgoing.status(cycle))
        self._diagnostics.report(*outgoing.health(cycle), lambda: self._values(cycle))
        for publisher, fields in self._follower:
            if publisher.get_subscription_count():
                publish(publisher, fields(cycle))
        if self._plan.get_subscription_count():
            publish(self._plan, outgoing.local_plan(cycle))
        if (
            self._markers.get_subscription_count()
            and not 0 <= cycle.time - self._drawn < _MARKER_PERIOD
        ):
            self._drawn = cycle.time
            publish(self._markers, markers(cycle, self._pilot.road, self._car))

    def _values(self, cycle: Cycle) -> outgoing.Fields:
        learnt = self._pilot.planner.learnt()
        return {
            "mode": cycle.plan.mode.name,
            "solve time (ms)": f"{1e3 * cycle.plan.solve_time:.2f}",
            "odometry age (s)": f"{cycle.odometry_age:.3f}",
            **{name: f"{value:.3f}" for name, value in learnt.items()},
        }

    def flush(self) -> None:
        """Give the last command a moment to arrive."""
        self._command.wait_for_all_acked(Duration(seconds=0.3))

    def close(self) -> None:
        """Destroy the publishers."""
        for publisher in (
            self._command,
            self._status,
            self._plan,
            self._markers,
            *(p for p, _ in self._others + self._follower),
        ):
            self._node.destroy_lifecycle_publisher(publisher)
