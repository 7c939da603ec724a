"""Collects cycles, and writes them into a page that needs nothing else."""

from __future__ import annotations

import html
import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rcoa_planner.bridge import drawing
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.config import Config
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.search.weighing import Weighed
from rcoa_planner.sim.judge import Lane
from rcoa_planner.tools.console import gist
from rcoa_planner.tools.report.animation import animation
from rcoa_planner.tools.targets import check_report
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.state import VehicleState

_MAX_FRAMES = 6000  # beyond that, every second one is dropped; changes of reason stay
_MAX_WARNINGS, _WEIGHED_EVERY = 30, 0.45  # the latter in s, and after each change of reason
_MAX_CHANGES, _SHOWN, _RETURNS, _STRIPS = 5000, 60, 200, 1200
# Every page and every animation has had one of these near its start.
_MARKS = (
    "main, #top { display: grid;",
    "svg { width: 100%; max-height: 75vh; background: #f6f8fa; }",
    'fill="#161b22"/><g transform="scale(1 -1)"',
)


def check_target(file: Path) -> None:
    """Raise ValueError unless a report can be written to `file`."""
    if file.suffix.lower() not in (".html", ".htm", ".svg") or not file.parent.is_dir():
        raise ValueError(
            f"--report must be a .html or .svg file in a folder that exists, not {file}"
        )
    check_report(file, *_MARKS)


class Report:
    """Positions are stored relative to the car's first, so that UTM coordinates stay short."""

    def __init__(self, file: Path, config: Config, title: str) -> None:
        check_target(file)
        self._file, self._config, self._count, self._stride = file, config, 0, 1
        self._origin: complex | None = None
        self._path: ReferencePath | None = None
        self._grid: Occupancy | None = None
        self._grid_shown, self._time, self._clock = -math.inf, 0.0, math.nan
        self._car = car = Car(config)
        self._gist, self._warnings, self._weighed_at = "", dict[str, str](), -math.inf
        self._data: dict[str, Any] = {
            "title": title,
            "car": [car.centre, car.length, 2 * car.half_width],
            "frames": [],
            "changes": [],
            "roads": [],
            "grids": [],
            "choices": [],
        }

    def _points(self, points: Any) -> list[float]:
        return (
            (np.array(points, complex, ndmin=1) - (self._origin or 0)).view(float).round(3).tolist()
        )

    def add(
        self, cycle: Cycle, path: ReferencePath | None = None, weighed: Sequence[Weighed] = ()
    ) -> None:
        """Take the next cycle, on `path` or else on its own."""
        data, plan, state = self._data, cycle.plan, cycle.state
        step = cycle.time - self._clock
        self._time += 0 if math.isnan(step) else step if 0 <= step < 60 else self._config.period
        self._clock, time = cycle.time, round(self._time, 3)
        said = plan.mode.name + gist(plan.reason)
        if said != self._gist and len(data["changes"]) < _MAX_CHANGES:
            data["changes"].append([time, plan.mode.name, plan.reason])
            self._weighed_at = -math.inf
        self._gist, data["last"] = said, [time, plan.mode.name, plan.reason]
        for text in filter(
            None, [*cycle.warnings, plan.reason.partition(" Warning: ")[2].rstrip(".")]
        ):
            if len(self._warnings) < _MAX_WARNINGS:
                self._warnings.setdefault(gist(text), text)
        self._count += 1
        if state is None or (self._count - 1) % self._stride:
            return
        here = complex(state.x, state.y)
        self._origin = here if self._origin is None else self._origin
        self._note_surroundings(
            path or (cycle.order.route.path if cycle.order.route else None), cycle, here
        )
        if weighed and time - self._weighed_at >= _WEIGHED_EVERY * self._stride:
            self._weighed_at = time
            data["choices"].append([self._choice(item) for item in weighed])
        boxes = []
        for item in cycle.nearest(_SHOWN):
            place = complex(item.x, item.y) + complex(item.vx, item.vy) * (
                cycle.time - (item.time or cycle.time)
            )
            boxes.append(
                [
                    *self._points(place),
                    round(item.yaw, 3),
                    round(item.length, 2),
                    round(item.width, 2),
                    int(plan.sides.get(item.id, 0)),
                    item.id[:40],
                ]
            )
        sent = plan.command
        values = (
            state.vx,
            sent.speed,
            sent.steering_angle,
            sent.slip_ratio_front,
            sent.slip_ratio_rear,
            plan.clearance,
            1e3 * plan.solve_time,
            plan.lateral_error,
            self._recorded_steering(state),
        )
        data["frames"].append({
            "t": time, "pose": [*self._points(here), round(state.yaw, 4)], "boxes": boxes,
            "plan": self._points(plan.trajectory.x + 1j * plan.trajectory.y),
            "values": [round(float(v), 4) if math.isfinite(v) else None for v in values],
            "returns": self._points(drawing.returns(cycle, here, self._car.half_width / 3, _RETURNS)),
            "choice": len(data["choices"]) - 1 if weighed else -1,
            "mode": plan.mode.name, "reason": plan.reason,
            "road": len(data["roads"]) - 1, "grid": len(data["grids"]) - 1,
        })  # fmt: skip
        if len(data["frames"]) > _MAX_FRAMES:
            data["frames"], self._stride = data["frames"][::2], 2 * self._stride

    def _choice(self, item: Weighed) -> list[Any]:
        costs = {term: round(min(cost, 1e6), 2) for term, cost in item.costs.items()}
        return [item.name, self._points(item.line), costs, item.obstacle[:40]]

    def _recorded_steering(self, state: VehicleState) -> float:
        """The measured angle, or else the one that the yaw rate implies."""
        if state.steering_angle is not None or abs(state.vx) < self._car.creep_speed / 2:
            return math.nan if state.steering_angle is None else state.steering_angle
        slip = self._car.understeer * abs(state.vx) * state.yaw_rate
        return self._car.wheels_for(state.yaw_rate / state.vx) + slip

    def _note_surroundings(self, path: ReferencePath | None, cycle: Cycle, here: complex) -> None:
        if path and path is not self._path and len(self._data["roads"]) < 500:
            self._path, lane = path, Lane(path, self._config)
            s = np.linspace(
                0,
                lane.length,
                min(math.ceil(2 * lane.length / self._config.vehicle.length) + 2, 6000),
            )
            offsets = (
                0,
                np.interp(s, lane.along, lane.left),
                -np.interp(s, lane.along, lane.right),
            )
            self._data["roads"].append([self._points(lane.pose(s, e)[0]) for e in offsets])
        if (
            cycle.grid not in (None, self._grid)
            and self._time - self._grid_shown >= self._stride / 2
        ):
            self._grid, self._grid_shown = cycle.grid, self._time
            layers = drawing.layers(cycle, here, _STRIPS).items()
            self._data["grids"].append(
                [[name, width, self._points(strips.ravel())] for name, (width, strips) in layers]
            )

    def write(self, summary: str, good: bool, warnings: Sequence[str] = ()) -> None:
        """Write the file. `warnings` join those of the cycles."""
        warned = {gist(text): text for text in warnings} | self._warnings
        data = self._data | {"summary": summary, "good": good, "warnings": list(warned.values())}
        if self._file.suffix.lower() == ".svg":
            self._file.write_text(animation(data), encoding="utf-8")
            return
        page, script = (
            Path(__file__).with_name(name).read_text(encoding="utf-8")
            for name in ("page.html", "page.js")
        )
        # With no "<" left in it, no name from a bag can end the script element.
        parts = {
            "title": html.escape(self._data["title"]),
            "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
            "script": script,
        }
        self._file.write_text(
            re.sub(r"@(title|data|script)@", lambda found: parts[found[1]], page),
            encoding="utf-8",
            errors="replace",
        )
