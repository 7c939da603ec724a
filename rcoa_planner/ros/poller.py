"""Takes small, frequent messages in batches.

rclpy's executor rebuilds its wait set for every message, which takes about a millisecond. So these
subscriptions are kept out of it. Their queues are emptied before each cycle, and by a thread if no
cycle comes in time.
"""

from __future__ import annotations

import threading
import time
import traceback
from typing import Any

from rclpy.callback_groups import CallbackGroup

from rcoa_planner.ros.ticker import ros_time

_PATIENCE = 0.06  # s for which a message may wait


class _NeverExecuted(CallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class Poller:
    """Polls subscriptions. Create each one in the callback group `group`, then `add` it.

    They are polled in that order. During a callback, `arrival()` is when its message came.
    """

    def __init__(self, node: Any) -> None:
        self.group, self._node = _NeverExecuted(), node
        self._polled_at, self._received = 0.0, 0
        self._subscriptions: list[Any] = []
        self._lock, self._ending = threading.Lock(), threading.Event()
        threading.Thread(target=self._run, name="poller", daemon=True).start()

    def add(self, subscription: Any) -> None:
        """Poll `subscription` from now on."""
        with self._lock:
            self._subscriptions.append(subscription)

    def remove(self, subscription: Any) -> None:
        """Stop polling `subscription`, if it is polled. It may then be destroyed."""
        with self._lock:
            self._subscriptions = [s for s in self._subscriptions if s is not subscription]

    def arrival(self) -> float:
        """The node's time (s) when the message in hand came. Under use_sim_time, it is now."""
        waited = 1e-9 * (time.time_ns() - self._received)
        known = 0 < waited < 2 * _PATIENCE and not self._node.get_clock().ros_time_is_active
        return ros_time(self._node) - waited * known

    def poll(self) -> None:
        """Run the callbacks of waiting messages, up to the queue depth for each subscription."""
        with self._lock:
            self._polled_at = time.monotonic()
            for item in self._subscriptions:
                for _ in range(item.qos_profile.depth):
                    try:
                        with item.handle:
                            taken = item.handle.take_message(item.msg_type, item.raw)
                        if taken is None:
                            break
                        self._received = taken[1].get("received_timestamp") or 0
                        item.callback(taken[0])
                    except Exception:  # the next message still has to be read
                        self._node.get_logger().error(
                            traceback.format_exc(), throttle_duration_sec=1.0
                        )

    def close(self) -> None:
        """Stop polling. Once this returns, the subscriptions may be destroyed."""
        self._ending.set()
        with self._lock:
            self._subscriptions.clear()

    def _run(self) -> None:
        while not self._ending.wait(self._polled_at + _PATIENCE - time.monotonic()):
            if time.monotonic() - self._polled_at >= _PATIENCE:
                self.poll()
