"""Takes small, frequent messages in batches.

rclpy's executor rebuilds its wait set for every message, which takes about a millisecond. So these
subscriptions are kept out of it, and their queues are emptied by a thread and before each cycle.
"""

from __future__ import annotations

import threading
import traceback
from typing import Any

from rclpy.callback_groups import CallbackGroup

_PERIOD = 0.01  # s


class _NeverExecuted(CallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class Poller:
    """Polls subscriptions. Create each one in the callback group `group`, then `add` it."""

    def __init__(self, node: Any) -> None:
        self.group, self._logger = _NeverExecuted(), node.get_logger()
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

    def poll(self) -> None:
        """Run the callbacks of waiting messages, up to the queue depth for each subscription."""
        with self._lock:
            for item in self._subscriptions:
                for _ in range(item.qos_profile.depth):
                    try:
                        with item.handle:
                            taken = item.handle.take_message(item.msg_type, item.raw)
                        if taken is None:
                            break
                        item.callback(taken[0])
                    except Exception:  # the next message still has to be read
                        self._logger.error(traceback.format_exc(), throttle_duration_sec=1.0)

    def close(self) -> None:
        """Stop polling. Once this returns, the subscriptions may be destroyed."""
        self._ending.set()
        with self._lock:
            self._subscriptions.clear()

    def _run(self) -> None:
        while not self._ending.wait(_PERIOD):
            self.poll()
