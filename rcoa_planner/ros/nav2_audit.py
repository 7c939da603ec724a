"""Asks the nodes of a running Nav2 for their settings, and names those that are unsafe."""

from __future__ import annotations

import functools
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.clock import Clock, ClockType
from rclpy.parameter import parameter_value_to_python

from rcoa_planner.bridge.nav2_needs import Need, needs
from rcoa_planner.vehicle.car import Car

_PERIOD = 2.0  # s


class Audit:
    """Asks until each setting is known: a node may start late, and has none until configured."""

    def __init__(self, node: Any, car: Car) -> None:
        self._node, self._unknown = node, needs(car)
        self._clients = {
            name: node.create_client(GetParameters, f"{name}/get_parameters")
            for name in {need.node for need in self._unknown}
        }
        self._asked: list[Any] = []
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_PERIOD, self._ask, clock=steady)

    def _ask(self) -> None:
        for client, future in self._asked:
            client.remove_pending_request(future)
        self._asked.clear()
        for need in self._unknown:
            if (client := self._clients[need.node]).service_is_ready():
                # One name a request: rclcpp answers with nothing if it lacks any of them.
                future = client.call_async(GetParameters.Request(names=[need.name]))
                future.add_done_callback(functools.partial(self._judge, need))
                self._asked.append((client, future))
        if not self._unknown:
            self._timer.cancel()

    def _judge(self, need: Need, future: Any) -> None:
        for answer in future.result().values:
            if (value := parameter_value_to_python(answer)) is not None and need in self._unknown:
                self._unknown.remove(need)
                if complaint := need.complaint(value):
                    self._node.get_logger().warning(f"unsafe in Nav2: {complaint}")

    def close(self) -> None:
        """Destroy the timer and the clients."""
        self._node.destroy_timer(self._timer)
        for client in self._clients.values():
            self._node.destroy_client(client)
