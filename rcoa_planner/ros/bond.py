"""The heartbeat by which Nav2's lifecycle manager knows that a server is alive."""

from __future__ import annotations

import threading
import time
import uuid
from typing import Any

from rcoa_planner.bridge.outgoing import header
from rcoa_planner.ros.messages import interface, publish

_PERIOD, _TIMEOUT = 0.1, 4.0  # s of wall time


class Bond:
    """Sends the heartbeat from its own thread, as the clock may be paused or the executor busy."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._publisher = node.create_publisher(interface("bond/msg/Status"), "bond", 100)
        self._ending, self._thread = threading.Event(), threading.Thread()

    def start(self) -> None:
        """Form a new bond."""
        self._ending.clear()
        self._thread = threading.Thread(target=self._beat, name="bond", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """End the bond cleanly, with a last message that says it is inactive."""
        self._ending.set()
        self._thread.join()

    def close(self) -> None:
        """Destroy the publisher."""
        self._node.destroy_publisher(self._publisher)

    def _beat(self) -> None:
        fields = {
            "id": self._node.get_name(),
            "instance_id": str(uuid.uuid4()),
            "heartbeat_timeout": _TIMEOUT,
            "heartbeat_period": _PERIOD,
        }
        active = True
        while active:
            active = not self._ending.is_set()
            publish(
                self._publisher, fields | {"header": header(time.monotonic(), ""), "active": active}
            )
            self._ending.wait(_PERIOD)
