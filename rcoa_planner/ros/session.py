"""All that the planner's node holds between configure and cleanup."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.foreign import OBSTACLES, STEERING
from rcoa_planner.bridge.pilot import Pilot
from rcoa_planner.bridge.plans import AUTOWARE_PLANS
from rcoa_planner.bridge.topics import GRID_TOPIC
from rcoa_planner.config import Config
from rcoa_planner.msg import Corridor, CorridorWithStops
from rcoa_planner.numeric.collector import Uninterrupted
from rcoa_planner.plan import Cause
from rcoa_planner.ros.messages import interface
from rcoa_planner.ros.nav2 import Nav2Server
from rcoa_planner.ros.outputs import Diagnostics, Outputs
from rcoa_planner.ros.subscriptions import LATCHED, Subscriptions
from rcoa_planner.ros.ticker import Ticker, ros_time
from rcoa_planner.solvers.deadline import Deadline

# Fraction of the period for solving; the rest is for the fallback and publishing.
_SOLVING_SHARE = 0.7


class Session:
    """Owns the pilot, the topics and the control thread.

    If the constructor raises, it leaves nothing behind on the node.
    """

    def __init__(self, node: Any, config: Config, diagnostics: Diagnostics) -> None:
        self._node, self._lock = node, threading.Lock()
        self._ticker: Ticker | None = None
        self._diagnostics, self._failure = diagnostics, ""
        with contextlib.ExitStack() as parts:
            self._deadline = parts.enter_context(contextlib.closing(Deadline()))
            self._pilot = pilot = Pilot(config, self._deadline)
            self._outputs = parts.enter_context(
                contextlib.closing(Outputs(node, pilot, diagnostics))
            )
            inputs = parts.enter_context(contextlib.closing(Subscriptions(node)))
            self._nav2 = (
                parts.enter_context(contextlib.closing(Nav2Server(node, pilot, inputs)))
                if config.nav2.enabled
                else None
            )
            self._subscribe(inputs, config)
            for act in (pilot.planner.pause, pilot.planner.resume):
                serve = functools.partial(self._serve, act)
                service = node.create_service(Trigger, f"~/{act.__name__}", serve)
                parts.callback(node.destroy_service, service)
            self._poller = inputs.poller
            self._parts = parts.pop_all()

    def _subscribe(self, inputs: Subscriptions, config: Config) -> None:
        pilot, perception = self._pilot, self._pilot.perception

        def timed(hear: Callable[[Any, float], None]) -> Callable[[Any], None]:
            return lambda message: hear(message, ros_time(self._node))

        def polled(hear: Callable[[Any, float], None]) -> Callable[[Any], None]:
            return lambda message: hear(message, inputs.poller.arrival())

        # TF and odometry are polled first, since they place the scans.
        if transforms := self._optional("tf2_msgs/msg/TFMessage", "all inputs must share a frame"):
            inputs.stream(transforms, "/tf", pilot.transforms.add_message, depth=200)
            static = QoSProfile(depth=100, durability=LATCHED.durability)
            inputs.add(
                transforms, "/tf_static", lambda m: pilot.transforms.add_message(m, True), static
            )
        inputs.stream(Odometry, "odom", polled(pilot.hear_odometry))
        inputs.newest(
            interface(OBSTACLES[config.inputs.obstacles_type].type),
            "obstacles",
            timed(perception.hear_tracks),
        )
        if steering := STEERING.get(config.inputs.steering_type):
            inputs.stream(interface(steering.type), "steering", polled(pilot.hear_steering))
        inputs.at_once(OccupancyGrid, GRID_TOPIC, timed(perception.hear_grid))
        if config.inputs.enabled:
            inputs.at_once(Bool, config.inputs.enabled, pilot.hear_enabled)
        if config.inputs.map:
            inputs.document(OccupancyGrid, config.inputs.map, timed(perception.hear_map), "map")
        for topic, kind in perception.sensors.items():
            inputs.pulse(interface(kind), topic, timed(perception.hear_sensor))
        for topic, kind in perception.ranges.topics.items():
            hear_range = functools.partial(perception.ranges.hear, topic)
            if kind.endswith("LaserScan"):
                inputs.laser(interface(kind), topic, polled(hear_range))
            else:
                inputs.sensor(interface(kind), topic, timed(hear_range))
        if not config.nav2.enabled:  # under Nav2 the car moves only when a goal asks it to
            inputs.document(Path, "global_path", pilot.hear_path, "path")
            inputs.document(Corridor, "corridor", pilot.hear_corridor, "path")
            inputs.document(CorridorWithStops, "corridor_with_stops", pilot.hear_corridor, "path")
            for topic, kind in (
                AUTOWARE_PLANS.items() if config.inputs.path_type == "autoware" else ()
            ):
                inputs.document(interface(kind), topic, pilot.hear_autoware_plan, "path")
        if update := self._optional(
            "map_msgs/msg/OccupancyGridUpdate", "only whole grids are used"
        ):
            # Use the executor's thread, as whole grids do, to keep grids and updates in order.
            hear = timed(perception.hear_grid_update)
            inputs.stream(update, f"{GRID_TOPIC}_updates", hear, depth=20, polled=False)

    def _optional(self, name: str, otherwise: str) -> Any:
        try:
            return interface(name)
        except ValueError as error:
            self._node.get_logger().info(f"{error}; until then, {otherwise}")
            return None

    def update(self, changes: dict[str, Any]) -> None:
        """Change live parameters, or raise ValueError."""
        with self._lock:
            self._pilot.planner.update(changes)

    def _serve(self, act: Callable[[], None], request: Any, response: Any) -> Any:
        with self._lock:
            act()
        response.success = True
        return response

    def start(self) -> None:
        """Start the control thread, which publishes a command every period."""
        self._pilot.restart()
        self._ticker = Ticker(self._node, self._pilot.car.period, self._tick)
        if self._pilot.car.config.use_realtime_priority:
            self._ticker.prioritise()
        if self._nav2:
            self._nav2.start()

    def _tick(self) -> None:
        """Run a cycle. After an exception the car stops, until a whole cycle has run without one."""
        try:
            self._cycle()
            self._failure = ""
        except Exception as error:
            self._failure = f"the node's cycle failed ({error!r})"
            with self._lock:
                cycle = self._pilot.last_cycle(ros_time(self._node), self._failure)
            self._outputs.command(cycle)
            if self._nav2:
                self._nav2.send(cycle._replace(order=self._pilot.order, cause=Cause.BUG))
            self._diagnostics.report(outgoing.ERROR, cycle.plan.reason)
            raise

    def _cycle(self) -> None:
        with Uninterrupted():
            self._poller.poll()
            with self._lock:
                self._deadline.allow(_SOLVING_SHARE * self._pilot.car.period)
                cycle = self._pilot.cycle(ros_time(self._node), self._failure)
            self._outputs.command(cycle)
            if self._nav2:
                self._nav2.send(cycle)
        self._outputs.explain(cycle)

    def stop(self, reason: str) -> None:
        """End the control thread, and send a final stop command."""
        if self._ticker:
            self._ticker.stop()
            self._ticker = None
            cycle = self._pilot.last_cycle(ros_time(self._node), reason)
            self._outputs.command(cycle)
            if self._nav2:
                self._nav2.stop()
            self._outputs.explain(cycle)
            self._outputs.flush()

    def close(self) -> None:
        """Stop, and release everything."""
        self.stop("the planner is shutting down")
        self._parts.close()
