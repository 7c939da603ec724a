"""Runs a node as a process, until a signal ends it."""

from __future__ import annotations

import logging
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

_WATCH, _IDLE = 0.1, 1.0  # s between looks for a signal, and the longest wait of the executor


class _ToRos(logging.Handler):
    def __init__(self, node: Any) -> None:
        super().__init__(logging.WARNING)
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        self._logger.warning(self.format(record))


def run(make: Callable[[], Any]) -> int:
    """Spin the node that `make` returns, then call its `close`. Returns the exit status."""
    ending = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, lambda *_: ending.set())
    # rclpy's own handlers would shut the context down before a last message could go out.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    sys.setswitchinterval(0.0002)  # so that a long callback cannot hold up the control thread
    try:
        node = make()
    except ValueError as error:
        print(f"error: {error}", file=sys.stderr)
        rclpy.shutdown()
        return 2
    logging.getLogger("rcoa_planner").addHandler(_ToRos(node))
    executor = SingleThreadedExecutor()
    executor.add_node(node)

    def spin_until(done: Callable[[], bool], timeout: float) -> None:
        while not done():
            try:
                executor.spin_once(timeout_sec=timeout)
            except Exception:  # one failing callback must not stop the vehicle's commands
                node.get_logger().error(traceback.format_exc(), throttle_duration_sec=1.0)

    # Python hears signals only on this thread, so the executor, which may sleep for long, has its own.
    spinning = threading.Thread(target=spin_until, args=[ending.is_set, _IDLE], name="executor")
    spinning.start()
    try:
        while spinning.is_alive() and not ending.is_set():
            spinning.join(_WATCH)
    finally:
        executor.create_task(lambda: None)  # which ends its wait
        spinning.join()
        node.close()
        answered = time.monotonic() + 0.15  # a goal that has just been ended still needs its result
        spin_until(lambda: time.monotonic() > answered, 0.05)
        node.close()  # in case it was configured again meanwhile
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
    return 0
