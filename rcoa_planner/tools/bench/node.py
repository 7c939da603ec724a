"""Measures the real node, as a process. Linux only, since it reads /proc."""

from __future__ import annotations

import argparse
import os
import time
from pathlib import Path
from typing import Any

from lifecycle_msgs.msg import Transition

from rcoa_planner.config import Config
from rcoa_planner.msg import VehicleCommand
from rcoa_planner.ros.sandbox import Sandbox
from rcoa_planner.tools.console import Console, progress


def _megabytes(pid: int, field: str) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def _start_up(settings: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {"backend": settings["solver.backend"]}
    with Sandbox() as box:
        os.environ["RCOA_CACHE_DIR"] = str(box.folder / "cache")
        node = box.start("planner_node", settings)
        box.transition(Transition.TRANSITION_CLEANUP)  # refused, but only once the node is up
        for name in ("configure_cold_s", "configure_cached_s"):
            began = time.monotonic()
            if not box.transition(Transition.TRANSITION_CONFIGURE):
                raise ValueError(box.log(node))
            row[name] = time.monotonic() - began
            if name == "configure_cold_s":
                box.end(node)
                node = box.start("planner_node", settings)
                box.spin(2)
                box.transition(Transition.TRANSITION_CLEANUP)
        commands: list[Any] = []
        box.node.create_subscription(VehicleCommand, "vehicle_command", commands.append, 10)
        box.transition(Transition.TRANSITION_ACTIVATE)
        box.start("simulator_node", settings)
        box.spin(30, lambda: sum(command.speed > 0 for command in commands) > 80)
        return row | {"peak_memory_mb": _megabytes(node.pid, "VmHWM")}


def run(given: argparse.Namespace, console: Console) -> bool:
    """Report the figures."""
    backends = progress("node", ("convex", "fatrop", "ipopt"))
    settings = Config().replace(dict(given.set)).changed()
    console.table("The node", [_start_up(settings | {"solver.backend": name}) for name in backends])
    return True
