"""A CommonRoad scenario's obstacles, as a tracker would report them."""

from __future__ import annotations

import cmath
from typing import Any

import numpy as np
import shapely

from rcoa_planner.perception.obstacle import MAX_TRACKS, Obstacle
from rcoa_planner.tools.commonroad.lanes import outline
from rcoa_planner.tools.commonroad.problem import Problem

_FORESIGHT = 8.0  # s of a given prediction


def _rectangle(shape: Any) -> tuple[float, float, float, float, float]:
    """x, y, yaw, length and width of a shape, or of the least rectangle round it."""
    if hasattr(shape, "orientation"):
        return shape.center[0], shape.center[1], shape.orientation, shape.length, shape.width
    a, b, c, *_ = (
        complex(*point)
        for point in shapely.oriented_envelope(outline(shape).buffer(1e-3)).exterior.coords
    )
    a, c = (a, c) if abs(b - a) > abs(c - b) else (c, a)
    return (a + c).real / 2, (a + c).imag / 2, cmath.phase(b - a), abs(b - a), abs(c - b)


class Traffic:
    """Each obstacle's rows of time, x, y, yaw, length and width, for as long as it is there."""

    def __init__(self, problem: Problem) -> None:
        scenario, self._moving = problem.scenario, {}
        self._standing = [
            Obstacle(str(o.obstacle_id), *_rectangle(o.occupancy_at_time(0).shape))
            for o in scenario.static_obstacles
        ]
        for item in scenario.dynamic_obstacles:
            found = [
                item.occupancy_at_time(item.initial_state.time_step),
                *(item.prediction.occupancy_set if item.prediction else []),
            ]
            rows = {getattr(o.time_step, "start", o.time_step): _rectangle(o.shape) for o in found}
            self._moving[str(item.obstacle_id)] = np.array(
                [(step * scenario.dt, *rows[step]) for step in sorted(rows)]
            )

    def at(self, time: float, here: complex, predicted: bool) -> list[Obstacle]:
        """Those nearest to `here` first; with their futures if `predicted`."""
        found = list(self._standing)
        for name, rows in self._moving.items():
            if rows[0, 0] - 1e-6 <= time <= rows[-1, 0] + 1e-6:
                index = int(np.searchsorted(rows[:, 0], time + 1e-6)) - 1
                when, x, y, yaw, length, width = rows[index]
                before, after = rows[[max(index - 1, 0), min(max(index, 1), len(rows) - 1)]]
                _, vx, vy, *_ = (after - before) / max(after[0] - before[0], 1e-9)
                future = rows[
                    index + 1 : index + 1 + round(_FORESIGHT / max(after[0] - before[0], 0.04)), :4
                ]
                found.append(
                    Obstacle(
                        name, x, y, yaw, length, width, vx, vy, when, future if predicted else None
                    )
                )
        return sorted(found, key=lambda item: abs(complex(item.x, item.y) - here))[:MAX_TRACKS]
