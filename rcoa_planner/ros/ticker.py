"""A timer on a thread of its own, so that no other callback can make it late."""

from __future__ import annotations

import os
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

_PRIORITY = 49  # as in Nav2: just below the interrupt threads of a real-time kernel


def ros_time(node: Any) -> float:
    """The node's clock, in seconds."""
    return node.get_clock().now().nanoseconds * 1e-9


class Ticker:
    """Calls `tick` every `period` seconds, by /clock under use_sim_time, else by a steady clock."""

    def __init__(self, node: Any, period: float, tick: Callable[[], None]) -> None:
        self._node, self._period, self._tick = node, period, tick
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, name="control", daemon=True)
        self._thread.start()

    def prioritise(self) -> None:
        """Give the thread real-time priority, or warn that this is not permitted."""
        assert self._thread.native_id is not None
        try:
            # A thread that this one starts, such as a solver's, may run long and must not inherit it.
            policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
            os.sched_setscheduler(self._thread.native_id, policy, os.sched_param(_PRIORITY))
        except (OSError, AttributeError) as error:  # only Linux has these names
            self._node.get_logger().warning(
                f"use_realtime_priority has no effect ({error}). It needs Linux, and an rtprio"
                f" limit of at least {_PRIORITY} in /etc/security/limits.conf."
            )

    def stop(self) -> None:
        """Stop the timer, and wait until the last tick has ended."""
        self._ending.set()
        self._thread.join()

    def _run(self) -> None:
        due, period = -float("inf"), self._period
        while not self._ending.is_set():
            simulated = self._node.get_clock().ros_time_is_active
            now = ros_time(self._node) if simulated else time.monotonic()
            if abs(due - now) > 1.001 * period:  # the start, a jump in time, or a stall
                due = now
            if due - now > 1e-6:
                self._ending.wait(0.001 if simulated else due - now)
                continue
            due += period
            try:
                self._tick()
            except Exception:  # the next tick still has to come
                self._node.get_logger().error(traceback.format_exc(), throttle_duration_sec=1.0)
