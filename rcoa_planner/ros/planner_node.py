"""The lifecycle node."""

from __future__ import annotations

import gc
import sys
import threading
import traceback
from typing import Any

from nav_msgs.msg import Odometry, Path
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.qos import QoSProfile

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.pilot import Pilot
from rcoa_planner.config import Config
from rcoa_planner.msg import Corridor, ObstacleTrackArray
from rcoa_planner.ros import process
from rcoa_planner.ros.outputs import Diagnostics, Outputs
from rcoa_planner.ros.parameters import NodeParameters
from rcoa_planner.ros.subscriptions import LATCHED, Subscriptions
from rcoa_planner.ros.ticker import Ticker, ros_time
from rcoa_planner.solvers.deadline import Deadline

_SOLVING_SHARE = 0.7  # of the period; the rest is for the fallback and for publishing


class _Session:
    """All that exists between configure and cleanup."""

    def __init__(self, node: Any, config: Config, diagnostics: Diagnostics) -> None:
        self._node, self._lock = node, threading.Lock()
        self._ticker: Ticker | None = None
        self._deadline = Deadline()
        self._pilot = pilot = Pilot(config, self._deadline)
        self._outputs, self._inputs = Outputs(node, pilot, diagnostics), Subscriptions(node)
        inputs = self._inputs
        inputs.stream(
            Odometry, "odom", lambda message: pilot.hear_odometry(message, ros_time(node))
        )
        inputs.newest(
            ObstacleTrackArray,
            "obstacles",
            lambda message: pilot.hear_tracks(message, ros_time(node)),
        )
        inputs.document(Path, "global_path", pilot.hear_path, "path")
        inputs.document(Corridor, "corridor", pilot.hear_corridor, "path")
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            node.get_logger().info("tf2_msgs is not installed, so all inputs must share a frame")
        else:
            inputs.stream(TFMessage, "/tf", pilot.transforms.add_message, depth=100)
            static = QoSProfile(depth=100, durability=LATCHED.durability)
            inputs.add(
                TFMessage, "/tf_static", lambda m: pilot.transforms.add_message(m, True), static
            )

    def update(self, changes: dict[str, Any]) -> None:
        with self._lock:
            self._pilot.planner.update(changes)

    def start(self) -> None:
        self._pilot.planner.reset()
        self._ticker = Ticker(self._node, self._pilot.planner.config.period, self._tick)

    def _tick(self) -> None:
        with self._lock:
            self._deadline.allow(_SOLVING_SHARE * self._pilot.planner.config.period)
            self._outputs.send(self._pilot.cycle(ros_time(self._node)))

    def stop(self, reason: str) -> None:
        if self._ticker:
            self._ticker.stop()
            self._ticker = None
            self._outputs.send(self._pilot.last_cycle(ros_time(self._node), reason))
            self._outputs.flush()

    def close(self) -> None:
        self.stop("the planner is shutting down")
        for part in (self._inputs, self._outputs, self._deadline):
            part.close()


class PlannerNode(LifecycleNode):
    """Listens from configure on. While active it publishes a command every period."""

    def __init__(self) -> None:
        super().__init__("rcoa_planner")
        self._session: _Session | None = None
        self._settings, self._diagnostics = NodeParameters(self), Diagnostics(self)
        self._survive_invalid_transitions()
        if self.declare_parameter("autostart", False).value:
            self._starter = self.create_timer(
                0.001, self._autostart, clock=Clock(clock_type=ClockType.STEADY_TIME)
            )

    def _autostart(self) -> None:
        self._starter.cancel()
        if self.trigger_configure() == TransitionCallbackReturn.SUCCESS:
            self.trigger_activate()

    def _survive_invalid_transitions(self) -> None:
        """Before rclpy 8, such a request raises in the service, and its caller gets no answer."""
        change_state = self._service_change_state.callback

        def guarded(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except Exception as error:
                self.get_logger().warning(f"transition refused: {error}")
                response.success = False
                return response

        self._service_change_state.callback = guarded

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        try:
            config = self._settings.config()
            self._session = _Session(self, config, self._diagnostics)
        except Exception as error:  # rclpy would swallow it without a word
            text = str(error) if isinstance(error, ValueError) else traceback.format_exc()
            self._diagnostics.report(outgoing.ERROR, f"Cannot configure: {text}")
            return TransitionCallbackReturn.FAILURE
        self._settings.on_change = self._session.update
        # What exists now lives long; a full collection of it would stall a cycle.
        gc.collect()
        gc.freeze()
        self.get_logger().info(f"configured: {config.solver.backend}, {1 / config.period:g} Hz")
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        result = super().on_activate(state)
        assert self._session is not None
        self._session.start()
        self.get_logger().info("active")
        return result

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        assert self._session is not None
        self._session.stop("the planner is being deactivated")  # while the publisher still works
        return super().on_deactivate(state)

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        self.close()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def close(self) -> None:
        """Send a stop if active, and release all that configure made."""
        session, self._session, self._settings.on_change = self._session, None, None
        if session:
            session.close()
            gc.unfreeze()


def main() -> int:
    """Run the node."""
    return process.run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
