"""`f1tenth` on a grid planner's paths through maps, seeing nothing but a costmap."""

from __future__ import annotations

import argparse
import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from rcoa_planner.config import Config
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.sim.maps import load_map
from rcoa_planner.sim.run import Run, simulate
from rcoa_planner.sim.scenario import Actor, Scenario
from rcoa_planner.tools.bench.sheet import Sheet, fingerprint
from rcoa_planner.tools.bench.speed import spread
from rcoa_planner.tools.parallel import files_in, in_parallel, planner_for

_INSCRIBED, _INFLATION = 0.3, 0.7  # m, as a Nav2 user would set them for this car
_OPEN_GAP = 0.65  # m left beside a box


@functools.lru_cache(3)
def _map(file: Path) -> tuple[Occupancy, np.ndarray, np.ndarray]:
    """The map, each cell's distance from a wall, and the cells that a drive may start on."""
    grid = load_map(file)
    room = ndimage.distance_transform_edt(~grid.occupied) * grid.resolution
    regions, _ = ndimage.label(room > _INSCRIBED)
    outdoors = np.isin(
        regions, np.concatenate([regions[[0, -1]].ravel(), regions[:, [0, -1]].ravel()])
    )
    roomy = (room > 0.65) & (room < 2.5)
    return grid, room, np.argwhere(roomy & ~outdoors if (roomy & ~outdoors).sum() > 2000 else roomy)


def grid_path(
    room: np.ndarray, resolution: float, start: np.ndarray, random: np.random.Generator
) -> np.ndarray | None:
    """The cells of a cheapest 8-connected way to some place 7 to 14 m on, as Dijkstra's planner gives."""
    low = np.maximum(start - round(11 / resolution), 0)
    near = room[
        tuple(slice(a, b + round(11 / resolution)) for a, b in zip(low, start, strict=True))
    ]
    number = np.arange(near.size).reshape(near.shape)
    price = np.where(
        near > _INSCRIBED, 1 + 4 * np.maximum(1 - near / _INFLATION, 0), np.inf
    ).ravel()
    pairs: list[tuple[Any, Any, float]] = [
        (number[:, 1:], number[:, :-1], 1),
        (number[1:], number[:-1], 1),
        (number[1:, 1:], number[:-1, :-1], 2**0.5),
        (number[1:, :-1], number[:-1, 1:], 2**0.5),
    ]
    ones, others = (np.concatenate(part, axis=None) for part in list(zip(*pairs, strict=True))[:2])
    cost = (
        np.concatenate([np.full(a.size, length) for a, _, length in pairs])
        * (price[ones] + price[others])
        / 2
    )
    good = np.isfinite(cost)
    graph = sparse.csr_matrix(
        (cost[good] * resolution, (ones[good], others[good])), (near.size,) * 2
    )
    far, before = dijkstra(graph, False, number[tuple(start - low)], True, limit=14)
    goals = np.flatnonzero((far > 7) & (far < 14) & (near.ravel() > 0.65) & (near.ravel() < 2.5))
    if not goals.size:
        return None
    cells = [random.choice(goals)]
    while before[cells[-1]] >= 0:
        cells.append(before[cells[-1]])
    return np.column_stack(np.unravel_index(cells[::-1], near.shape)) + low


def grid_case(file: Path, seed: int) -> tuple[Scenario, bool]:
    """A drive, and whether it can be completed. Half have a box on the path; one in ten a wall across it."""
    grid, room, starts = _map(file)
    random = np.random.default_rng(seed)
    cells = None
    while cells is None:
        cells = grid_path(room, grid.resolution, starts[random.integers(len(starts))], random)
    points = grid.origin + grid.axis * grid.resolution * (
        cells[:, 1] + 0.5 + 1j * (cells[:, 0] + 0.5)
    )
    reach = round(0.6 / grid.resolution)
    first, last = np.angle(
        [points[reach] - points[0], points[-1] - points[-1 - reach]]
    ) + random.uniform(-0.4, 0.4, 2)
    actors, closed = [], seed % 10 == 0
    middle = np.arange(round(2.5 / grid.resolution), len(points) - round(2.5 / grid.resolution))
    size = random.uniform(0.2, 0.5)
    roomy = middle[room[tuple(cells[middle].T)] > _OPEN_GAP + 0.71 * size]
    if closed or (seed % 2 and roomy.size):
        at = len(points) // 2 if closed else random.choice(roomy)
        yaw = (
            np.angle(points[at + reach] - points[at - reach]) if closed else random.uniform(0, 1.5)
        )
        shape = Obstacle("box", points[at].real, points[at].imag, yaw, size, 6 if closed else size)
        actors.append(Actor(shape, tracked=False))
    path = ReferencePath(
        points.view(float).reshape(-1, 2), yaw=[math.nan] * (len(points) - 1) + [last]
    )
    start = (points[0].real, points[0].imag, first, 0.0)
    return Scenario(
        f"{seed} ({file.stem})",
        path,
        start,
        tuple(actors),
        10 if closed else 30,
        seed=seed,
        map=grid,
    ), not closed


def drive_grid_case(file: Path, seed: int, overrides: dict[str, Any]) -> tuple[Run, dict[str, Any]]:
    """The run, and its result."""
    scenario, drivable = grid_case(file, seed)
    done = simulate(scenario, planner_for(Config.load(["f1tenth", "nav2"], overrides)))
    end, path = done.world.plant.truth(), scenario.path
    assert path.yaw is not None
    near = (
        math.dist(end[:2], path.points[-1]) <= 0.25
        and abs(math.remainder(end.yaw - path.yaw[-1], math.tau)) <= 0.25
    )
    times = [cycle.plan.solve_time for cycle in done.cycles]
    return done, done.summary() | fingerprint(done.cycles) | {
        "map": file.stem,
        "drivable": drivable,
        "boxed": bool(scenario.actors),
        "arrived": near and done.outcome == "ok",
        "times": times,
    }


def _result(overrides: dict[str, Any], case: tuple[Path, int]) -> dict[str, Any]:
    return drive_grid_case(*case, overrides)[1]


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether there was no contact, and 95% of the drivable cases ended within Nav2's tolerances."""
    files = files_in(given.folder, "*.yaml")
    cases = [
        (files[seed % len(files)], seed)
        for seed in range(given.seed, given.seed + (given.cases or 120))
    ]
    results = in_parallel("grids", functools.partial(_result, dict(given.set)), cases, given.jobs)
    groups = {file.stem: [r for r in results if r["map"] == file.stem] for file in files} | {
        "all": results
    }
    rows: list[dict[str, Any]] = [
        {"map": name, "cases": len(group), "contact": sum(r["outcome"] == "contact" for r in group)}
        | {key: sum(r[key] for r in group) for key in ("boxed", "drivable", "arrived")}
        | spread([time for r in group for time in r["times"]])
        for name, group in groups.items()
        if group
    ]
    sheet.details("Grid paths; times of a whole step", rows)
    sheet.total(rows[-1])
    sheet.keep("Grid paths", results)
    failed = [r for r in results if r["outcome"] == "contact" or r["drivable"] > r["arrived"]]
    sheet.details(
        "Failures",
        [{key: r[key] for key in ("scenario", "outcome", "distance", "modes")} for r in failed],
    )
    return not rows[-1]["contact"] and rows[-1]["arrived"] >= 0.95 * rows[-1]["drivable"]
