"""Compares cycles with those in an earlier result."""

from __future__ import annotations

from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.plan import Mode
from rcoa_planner.tools.replay.bag import Bag

TOLERANCES = {
    "steering_angle": 0.001,
    "steering_rate": 0.02,
    "slip_ratio_front": 0.001,
    "slip_ratio_rear": 0.001,
    "acceleration": 0.02,
    "speed": 0.01,
}


class Expectation:
    """`difference` names the first cycle that differs, once there is one."""

    def __init__(self, bag: Bag, factor: float, period: float) -> None:
        found = {
            kind: [n for n, t in bag.topics.items() if t.type == f"rcoa_planner/msg/{kind}"]
            for kind in ("VehicleCommand", "PlannerStatus")
        }
        if len(found["VehicleCommand"]) != 1:
            raise ValueError(
                f"{bag.path} must have one topic of VehicleCommand to compare with, not"
                f" {len(found['VehicleCommand'])}"
            )
        self._commands, self._statuses = (
            (item for _, _, item in bag.messages(names[:1])) for names in found.values()
        )
        self._factor, self._period, self._count = factor, period, 0
        self._command, self._status = next(self._commands, None), next(self._statuses, None)
        self._starting, self.difference = True, ""

    def compare(self, cycle: Cycle) -> None:
        """Hold the next cycle against the next one expected."""
        if not self.difference and (what := self._differs(cycle)):
            self.difference = f"cycle {self._count} (time {cycle.time:.3f}) differs: {what}"
        self._count += 1

    def finish(self) -> None:
        """There are no more cycles."""
        if not self.difference and self._command:
            self.difference = (
                f"cycle {self._count} differs: the replay ends, and more cycles were expected"
            )

    def _differs(self, cycle: Cycle) -> str:
        command, status = self._command, self._status
        early = cycle.time - self._period / 2
        # A recorder begins to hear each topic at a moment of its own.
        while (
            command
            and self._starting
            and seconds(command.header.stamp) < early
            and status
            and seconds(status.header.stamp) > early
        ):
            command = next(self._commands, None)
        if (
            command
            and self._starting
            and status
            and seconds(command.header.stamp) > seconds(status.header.stamp) > early
        ):
            self._command = command
            self._status = next(self._statuses, None)
            return ""
        self._starting = False
        self._command = next(self._commands, None)
        self._status = next(self._statuses, None)
        if command is None:
            return "no more cycles were expected"
        if abs(seconds(command.header.stamp) - cycle.time) > self._period / 2:
            return f"it was expected at {seconds(command.header.stamp):.3f}"
        if status and status.mode != cycle.plan.mode:
            return (
                f"the mode is {cycle.plan.mode.name}, not"
                f" {next((m.name for m in Mode if m == status.mode), status.mode)}"
                f" ({cycle.plan.reason})"
            )
        for name, tolerance in TOLERANCES.items():
            value = getattr(cycle.plan.command, name)
            expected = getattr(command, name)
            if not abs(value - expected) <= self._factor * tolerance:
                return (
                    f"{name} is {value:.5f}, not {expected:.5f} within {self._factor * tolerance:g}"
                )
        return ""
