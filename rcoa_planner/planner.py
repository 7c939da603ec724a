"""The planner's public interface."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from rcoa_planner.config import Config
from rcoa_planner.engine import Engine
from rcoa_planner.perception.grid import Grid
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.perception.scan import Cloud, Scan
from rcoa_planner.plan import Plan
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.vehicle.state import VehicleState


class Planner:
    """Call `step` every `config.period` seconds, and send the command that it returns.

    Everything is built and compiled in the constructor. Use it from one thread at a time.
    """

    def __init__(self, config: Config | None = None) -> None:
        self._engine = Engine(config or Config())

    @property
    def config(self) -> Config:
        """The settings in force."""
        return self._engine.config

    def set_path(self, path: ReferencePath | None) -> None:
        """Follow `path` from the point nearest to the car. None stops the car."""
        self._engine.set_path(path)

    def see(self, scan: Scan | Cloud | Grid) -> None:
        """Add a laser scan, a point cloud or a grid to the map that the next `step` drives on.

        After the first call, the car stops if they stop arriving. A static map never goes stale.
        """
        self._engine.see(scan)

    def step(
        self, state: VehicleState, obstacles: Iterable[Obstacle] = (), now: float | None = None
    ) -> Plan:
        """Plan one cycle from `state`.

        `now` (s) is when the command will be sent. The default is `state.time`.
        """
        return self._engine.step(state, obstacles, now)

    def stop(self, now: float, reason: str) -> Plan:
        """Brake along the last plan, by dead reckoning.

        Call this instead of `step` when there is no reliable vehicle state.
        """
        return self._engine.stop(now, reason)

    def update(self, overrides: Mapping[str, Any]) -> None:
        """Change speeds or weights while driving. Other parameters need a new Planner."""
        self._engine.update(overrides)

    def reset(self) -> None:
        """Forget the commands sent, the plan, the obstacles and the scans, but not the path."""
        self._engine.reset()
