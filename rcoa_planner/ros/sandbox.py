"""Nodes as child processes on a private ROS domain, whose commands cannot reach a vehicle."""

from __future__ import annotations

import contextlib
import ctypes
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import rclpy
import yaml
from lifecycle_msgs.srv import ChangeState
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

_PR_SET_PDEATHSIG = 1


def _free_domain() -> tuple[int, socket.socket]:
    """A domain that nothing on this machine uses, and a socket that reserves it while open."""
    while True:
        domain = 30 + secrets.randbelow(70)
        probe = socket.socket(type=socket.SOCK_DGRAM)
        with contextlib.suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as first:
            first.bind(("127.0.0.1", 7410 + 250 * domain))  # the first participant's port
            probe.bind(("127.0.0.1", 7405 + 250 * domain))  # a port that DDS never uses
            return domain, probe
        probe.close()


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


class Sandbox(contextlib.ExitStack):
    """A context with a node of its own, `node`, to talk to the children."""

    def __init__(self) -> None:
        super().__init__()
        self.domain, reservation = _free_domain()
        self.enter_context(reservation)
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="rcoa-")))
        private = {
            "ROS_DOMAIN_ID": str(self.domain),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "OPENBLAS_NUM_THREADS": "1",  # as the executables in scripts/ set it
            "ROS_LOG_DIR": str(self.folder),
        }
        if os.environ.get("ROS_DISTRO") == "humble":
            private["ROS_LOCALHOST_ONLY"] = "1"
        before = dict(os.environ)
        self.callback(os.environ.update, before)
        self.callback(os.environ.clear)
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
            os.environ.pop(name, None)
        os.environ.update(private)
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self.callback(context.shutdown)
        self.node = rclpy.create_node("rcoa_observer", context=context)
        self.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.callback(self._executor.shutdown)
        self._logs: dict[subprocess.Popen, Path] = {}

    def start(self, name: str, parameters: Mapping[str, Any], *arguments: str) -> subprocess.Popen:
        """Start `planner_node` or `simulator_node`, with more ROS arguments if given."""
        file = self.folder / f"{name}-{len(self._logs)}.yaml"
        file.write_text(
            yaml.safe_dump({"/**": {"ros__parameters": {"use_sim_time": False, **parameters}}})
        )
        return self.spawn(
            sys.executable,
            "-m",
            f"rcoa_planner.ros.{name}",
            "--ros-args",
            "--params-file",
            str(file),
            *arguments,
        )

    def spawn(self, *command: str) -> subprocess.Popen:
        """Start any command on this domain. It is ended with the sandbox."""
        log = self.folder / f"{len(self._logs)}.txt"
        with log.open("w") as stream:
            child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=stream,
                preexec_fn=_die_with_parent,
            )
        self._logs[child] = log
        self.callback(self.end, child)
        return child

    def log(self, child: subprocess.Popen) -> str:
        """What a child has printed."""
        return self._logs[child].read_text(errors="replace")

    def end(self, child: subprocess.Popen) -> int:
        """End a child as Ctrl-C would, and return its exit status."""
        child.send_signal(signal.SIGINT)
        try:
            return child.wait(10)
        except subprocess.TimeoutExpired:
            child.kill()
            return child.wait()

    def call(self, kind: Any, service: str, request: Any, timeout: float = 120.0) -> Any:
        """A service's reply, or raise TimeoutError."""
        client = self.node.create_client(kind, service)
        try:
            if self.spin(timeout, client.service_is_ready):
                self.spin(0.05)  # DDS connects the reply channel separately, so wait for it
                reply = client.call_async(request)
                if self.spin(timeout, reply.done):
                    return reply.result()
            raise TimeoutError(f"{service} did not answer")
        finally:
            self.node.destroy_client(client)

    def transition(self, number: int, node: str = "rcoa_planner") -> bool:
        """Ask a lifecycle node for a transition, and return whether it succeeded."""
        request = ChangeState.Request()
        request.transition.id = number
        return self.call(ChangeState, f"{node}/change_state", request).success

    def spin(self, seconds: float, until: Callable[[], Any] = lambda: False) -> bool:
        """Handle messages for `seconds`, or until `until()` is true. Return whether it was."""
        end = time.monotonic() + seconds
        while not (done := bool(until())) and time.monotonic() < end:
            self._executor.spin_once(timeout_sec=0.01)
        return done
