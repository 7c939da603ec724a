"""What Nav2 expects of its controller_server: the follow_path action, cmd_vel, the bond and more."""

from __future__ import annotations

import math
import threading
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.goal import Code, Ending, Supervisor
from rcoa_planner.bridge.pilot import Cycle, Order, Pilot
from rcoa_planner.ros.bond import Bond
from rcoa_planner.ros.messages import filled, interface, publish
from rcoa_planner.ros.nav2_audit import Audit
from rcoa_planner.ros.quick_goal import quick
from rcoa_planner.ros.subscriptions import Subscriptions
from rcoa_planner.ros.ticker import ros_time


class _Goal:
    """One goal. `done` receives its `Ending`, and `order` is set once its path is ready."""

    def __init__(self, handle: Any, done: Future) -> None:
        self.handle, self.done = handle, done
        self.order: Order | None = None


class Nav2Server:
    """The follow_path action server.

    The executor accepts goals, the "document" reader thread prepares their paths, and the control
    thread ends them.
    """

    def __init__(self, node: Any, pilot: Pilot, inputs: Subscriptions) -> None:
        self._node, self._pilot, self._inputs, self._config = node, pilot, inputs, pilot.car.config
        self._action = interface("nav2_msgs/action/FollowPath")
        clearing = interface("nav2_msgs/srv/ClearEntireCostmap")
        self._bond, self._audit = Bond(node), Audit(node, pilot.car)
        self._lock = threading.RLock()
        self._active = False
        self._goal: _Goal | None = None
        self._supervisor, self._executing = Supervisor(pilot.car), 0
        self._velocity = node.create_publisher(
            TwistStamped if self._config.enable_stamped_cmd_vel else Twist, "cmd_vel", 1
        )
        inputs.at_once(interface("nav2_msgs/msg/SpeedLimit"), "speed_limit", pilot.hear_speed_limit)
        # Nav2's behaviour trees and the stand-alone costmap have different names for this service.
        self._costmap = node.create_client(clearing, "local_costmap/clear_entirely_costmap")
        self._clearing = node.create_service(
            clearing, "local_costmap/clear_entirely_local_costmap", self._clear
        )
        self._server = ActionServer(
            node,
            quick(self._action),
            "follow_path",
            self._execute,
            goal_callback=lambda _: GoalResponse.ACCEPT if self._active else GoalResponse.REJECT,
            cancel_callback=self._cancel,
            callback_group=ReentrantCallbackGroup(),
            # Keep results for 10 s only: at one goal per second, their paths would pile up.
            result_timeout=10,
        )

    def start(self) -> None:
        """Start to accept goals, and form the bond."""
        self._active = True
        self._bond.start()

    def stop(self) -> None:
        """Fail the goal, if there is one, and stop the car."""
        self._active = False
        self._end(
            self._goal, Ending(Code.UNKNOWN, "The controller was deactivated."), always_zero=True
        )
        self._bond.stop()

    def close(self) -> None:
        """Destroy the ROS entities. The action server first gets time to answer its last goal."""

        def retire() -> None:
            self._server.destroy()
            self._node.destroy_timer(timer)

        if self._executing:
            timer = self._node.create_timer(0.2, retire)
        else:
            self._server.destroy()
        self._bond.close()
        self._audit.close()
        self._node.destroy_publisher(self._velocity)
        self._node.destroy_client(self._costmap)
        self._node.destroy_service(self._clearing)

    def send(self, cycle: Cycle) -> None:
        """Publish one cycle's cmd_vel and feedback, or end the goal.

        Nothing is published between goals, because Nav2's behaviours also use cmd_vel.
        """
        with self._lock:
            goal = self._goal
            if goal is None or cycle.order.route is None:
                return
            ending = self._supervisor.judge(cycle) if cycle.order is goal.order else None
            if ending:
                self._end(goal, ending)
                return
            self._send_velocity(outgoing.twist(cycle, self._pilot.car.wheelbase))
            if cycle.state and math.isfinite(cycle.plan.distance_to_goal):
                goal.handle.publish_feedback(
                    _known(self._action.Feedback(), outgoing.feedback(cycle))
                )

    async def _execute(self, handle: Any) -> Any:
        goal = _Goal(handle, Future(executor=self._node.executor))
        request = handle.request
        with self._lock:
            old, self._goal = self._goal, goal
            if old:
                old.done.set_result(Ending(Code.NONE, "A new goal took its place."))
            else:
                self._supervisor = Supervisor(self._pilot.car)
        if not self._active or handle.is_cancel_requested:
            self._end(goal, Ending(Code.UNKNOWN, "The controller was deactivated."))
        elif request.controller_id not in ("", self._config.nav2.controller_id):
            says = (
                f"controller_id must be '{self._config.nav2.controller_id}', not"
                f" {request.controller_id[:60]!r}"
            )
            self._end(goal, Ending(Code.INVALID_CONTROLLER, says))
        else:
            self._inputs.later("path", lambda: self._prepare(goal))
        self._executing += 1
        code, message = await goal.done
        self._executing -= 1
        if handle.is_cancel_requested:
            handle.canceled()
            return self._action.Result()
        (handle.abort if message else handle.succeed)()
        return _known(self._action.Result(), {"error_code": int(code), "error_msg": message})

    def _prepare(self, goal: _Goal) -> None:
        order = self._pilot.path_order(goal.handle.request.path, is_goal=True)
        with self._lock:
            if self._supervisor.keeps(self._pilot.order, order):
                order = self._pilot.order
            if order.route is None:
                self._end(goal, Ending(Code.INVALID_PATH, order.refusal or "The path is empty."))
            elif goal is self._goal:
                self._pilot.order = goal.order = order

    def _cancel(self, handle: Any) -> CancelResponse:
        if (goal := self._goal) and goal.handle is handle:
            self._end(goal, Ending(Code.NONE, "The goal was cancelled."))
        return CancelResponse.ACCEPT

    def _end(self, goal: _Goal | None, ending: Ending, always_zero: bool = False) -> None:
        with self._lock:
            ends = goal is not None and goal is self._goal
            if ends or always_zero:
                self._send_velocity({})
            if goal and ends:
                self._goal, self._pilot.order = None, Order()
                goal.done.set_result(ending)
                if ending.code:
                    self._node.get_logger().warning(f"{ending.code.name}: {ending.message}")

    def _send_velocity(self, twist: outgoing.Fields) -> None:
        stamped = {
            "header": outgoing.header(ros_time(self._node), self._config.nav2.base_frame),
            "twist": twist,
        }
        publish(self._velocity, stamped if self._config.enable_stamped_cmd_vel else twist)

    def _clear(self, request: Any, response: Any) -> Any:
        """Forward a clear request to the costmap. Our copy stays until the next grid arrives."""
        if self._costmap.service_is_ready():
            self._costmap.call_async(request)
        return _known(response, {"success": True})


def _known(message: Any, fields: outgoing.Fields) -> Any:
    """`message`, with those of `fields` that this distribution's version of it has."""
    return filled(
        message, {name: value for name, value in fields.items() if hasattr(message, name)}
    )
