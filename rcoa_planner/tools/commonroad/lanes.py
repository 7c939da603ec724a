"""A route through the lanelets, and the corridor round it. Points are complex, x + iy."""

from __future__ import annotations

import heapq
import itertools
import math
from typing import Any

import numpy as np
import shapely

from rcoa_planner.road.path import ReferencePath
from rcoa_planner.road.smoothing import arc_length, as_complex
from rcoa_planner.tools.commonroad.edges import half_widths

_AXLE = 1.0  # m that the path ends short of the goal's middle, as the rear axle stops on it
_ORIENTATION_SHARE, _TILTED = 0.6, 12.0  # of a goal's window that is aimed at, over so many m
_SETTLED, _HALF_CAR = 10.0, 0.9  # m into a goal from which the car keeps to it, and its half width
_CHANGE_COST = 15.0  # m
_SMALL_GOAL = 25.0  # m^2; the line is moved to go through the middle of one that is smaller


def outline(shape: Any) -> Any:
    """A CommonRoad shape, as Shapely's."""
    return (
        shapely.union_all([outline(part) for part in shape.shapes])
        if hasattr(shape, "shapes")
        else shape.shapely_object
    )


def _centre(lanelet: Any, count: int = 0) -> np.ndarray:
    points = as_complex(lanelet.center_vertices)
    along = arc_length(points)
    return np.interp(np.linspace(0, along[-1], count or int(along[-1] / 0.5) + 2), along, points)


def _misfit(lanelet: Any, here: complex, yaw: float, speed: float) -> float:
    """How badly a pose fits a lanelet, in metres. At speed, a turn ahead counts against it."""
    points = _centre(lanelet)
    at = min(int(np.abs(points - here).argmin()), len(points) - 2)
    turn = abs(
        np.angle(
            (points[min(at + 30, len(points) - 1)] - points[at]) / (points[at + 1] - points[at])
        )
    )
    return (
        0.5 * speed * turn
        + abs(points[at] - here)
        + 12 * abs(np.angle((points[at + 1] - points[at]) * np.exp(-1j * yaw)))
    )


def _sequence(
    network: Any, here: complex, yaw: float, speed: float, goal: Any, length: float
) -> list[Any]:
    """The lanelets to the goal, if there is a way, and on along the straightest for `length`."""
    lanelets = {lanelet.lanelet_id: lanelet for lanelet in network.lanelets}
    near = sorted(
        lanelets.values(),
        key=lambda item: item.polygon.shapely_object.distance(shapely.Point(here.real, here.imag)),
    )[:8]
    fits = {item.lanelet_id: _misfit(item, here, yaw, speed * (goal is None)) for item in near}
    best = min(fits.values())
    queue = [(10 * fit, [key]) for key, fit in fits.items() if fit < best + 2.5]
    heapq.heapify(queue)
    found, seen = queue[0][1], set()
    while goal is not None and queue:
        cost, keys = heapq.heappop(queue)
        last = lanelets[keys[-1]]
        if keys[-1] in seen:
            continue
        seen.add(keys[-1])
        inside = last.polygon.shapely_object.intersection(goal).area
        if inside > 0.45 * min(goal.area, last.polygon.shapely_object.area):
            found = keys
            break
        beside = [
            key
            for key, same in (
                (last.adj_left, last.adj_left_same_direction),
                (last.adj_right, last.adj_right_same_direction),
            )
            if same
        ]
        for key in (*last.successor, *beside):
            if key in lanelets:
                heapq.heappush(
                    queue,
                    (cost + (_CHANGE_COST if key in beside else last.distance[-1]), [*keys, key]),
                )
    chosen = [lanelets[key] for key in found]
    while length > 0 and (
        onward := [
            lanelets[key] for key in chosen[-1].successor if key in lanelets and key not in found
        ]
    ):
        before = np.diff(_centre(chosen[-1])[-2:])[0]
        chosen.append(
            min(onward, key=lambda item: abs(np.angle(np.diff(_centre(item, 2))[0] / before)))
        )
        found, length = [*found, chosen[-1].lanelet_id], length - chosen[-1].distance[-1]
    return chosen


def _ease(along: np.ndarray, start: float, end: float) -> np.ndarray:
    share = np.clip((along - start) / max(end - start, 1e-3), 0, 1)
    return share**2 * (3 - 2 * share)


def _line(lanelets: list[Any], here: complex, speed: float) -> np.ndarray:
    """The centre lines end to end. A change of lane begins as soon as it can."""
    groups = [[lanelets[0]]]
    for before, after in itertools.pairwise(lanelets):
        groups += [[after]] if after.lanelet_id in before.successor else []
        groups[-1][1:] = [after]
    parts: list[np.ndarray] = []
    for group in groups:
        first = _centre(group[0])
        along = arc_length(first)
        start = 0.0 if parts else along[np.abs(first - here).argmin()]
        parts.append(
            first
            + (_centre(group[-1], len(first)) - first)
            * _ease(along, start, min(start + 15 + 2 * speed, along[-1]))
        )
    line = np.concatenate([parts[0][:1], *(part[1:] for part in parts)])
    # A road that leaves the map goes on, so its end is no reason to brake.
    return np.append(
        line, line[-1] + (line[-1] - line[-2]) / abs(line[-1] - line[-2]) * np.arange(1, 100)
    )


def lane_path(scenario: Any, start: Any, goal: Any, region: Any, length: float) -> ReferencePath:
    """A path from the state `start` through `goal`'s `region`, between the edges of the road."""
    here, speed = complex(*start.position), start.velocity
    lanelets = _sequence(scenario.lanelet_network, here, start.orientation, speed, region, length)
    line = _line(lanelets, here, speed)
    line = line[max(int(np.abs(line - here).argmin()) - 12, 0) :]
    if region is not None and region.area < _SMALL_GOAL:
        line = _through(line, goal, complex(*region.representative_point().coords[0]), speed)
    normal = _normals(line)
    widths = half_widths(scenario, line, normal)
    if region is not None:
        widths = [
            _within(region, line, side * normal, w) for side, w in zip((1, -1), widths, strict=True)
        ]
    left, right = widths
    return ReferencePath(np.column_stack([line.real, line.imag]), left, right)


def _normals(line: np.ndarray) -> np.ndarray:
    return 1j * np.exp(1j * np.angle(np.gradient(line)))


def _through(line: np.ndarray, goal: Any, middle: complex, speed: float) -> np.ndarray:
    """`line`, bent to pass through a small goal at an orientation that the goal allows.

    If the car may stand in the goal, the line ends there.
    """
    along, normal, at = arc_length(line), _normals(line), int(np.abs(line - middle).argmin())
    past, tilt = along - along[at], 0.0
    if window := getattr(goal, "orientation", None):
        off = math.remainder((window.start + window.end) / 2 - np.angle(normal[at] / 1j), math.tau)
        slack = _ORIENTATION_SHARE * (window.end - window.start) / 2
        tilt = off - min(max(off, -slack), slack)
    offset = ((middle - line[at]) / normal[at]).real + tilt * past * np.exp(
        -((past / _TILTED) ** 2)
    )
    line = line + normal * offset * _ease(along, max(along[at] - 15 - 2 * speed, 0), along[at] - 5)
    velocity = getattr(goal, "velocity", None)
    if velocity is not None and velocity.start <= 0:
        return line[: max(np.count_nonzero(past <= -_AXLE), 2)]
    return line


def _within(goal: Any, line: np.ndarray, normal: np.ndarray, width: np.ndarray) -> np.ndarray:
    """`width`, narrowed so that the car's centre stays in the goal once it is well inside."""
    run, along = np.arange(0, width.max(), 0.1), arc_length(line)
    rays = line[:, None] + normal[:, None] * run
    inside = shapely.contains_xy(goal, rays.real, rays.imag)
    settled = inside[:, 0] & (along > along[inside[:, 0].argmax()] + _SETTLED)
    narrowed = np.minimum(width, run[inside.argmin(axis=1)] + _HALF_CAR)
    if goal.area < _SMALL_GOAL and inside[:, 0].any():
        # The run ends there, so there is nothing to gain from another lane further on.
        within = np.flatnonzero(inside[:, 0])
        middle = within[len(within) // 2]
        return np.where(along >= along[middle], np.minimum(width, narrowed[middle]), width)
    return np.where(settled & ~inside.all(axis=1), narrowed, width)
