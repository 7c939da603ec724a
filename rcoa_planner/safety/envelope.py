"""Bounds on the commanded speed that trust no estimate of the car's state."""

from __future__ import annotations

import dataclasses

from rcoa_planner.plan import Command


def enveloped(command: Command, last: Command, stops: bool, speeds: tuple[float, float]) -> Command:
    """Return `command` with its speed between the most backward and forward `speeds` (m/s).

    It may be beyond them as far as the `last` command was, so that a car which starts too fast
    slows down smoothly. If it `stops`, it lies between zero and the last command's speed.
    """
    low, high = (0.0, 0.0) if stops else speeds
    speed = min(max(command.speed, min(low, last.speed)), max(high, last.speed))
    return command if speed == command.speed else dataclasses.replace(command, speed=speed)
