"""Laps of circuits, from rest, with parked obstacles."""

from __future__ import annotations

import argparse
import functools
from pathlib import Path
from typing import Any

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.sim.judge import Lane
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import Actor, Scenario
from rcoa_planner.tools.bench.sheet import Sheet, fingerprint
from rcoa_planner.tools.parallel import files_in, in_parallel, planner_for

_SHOWN = "scenario vehicle obstacles outcome distance time min_clearance top_speed"


def lap_scenario(file: Path, seed: int = 0) -> Scenario:
    """One lap, by the preset that fits the track's width, with a car parked every 25 lengths or so."""
    path = ReferencePath.load(file)
    small = path.left is not None and float(np.median(path.left)) < 2
    preset, cruise = ("f1tenth", 4.0) if small else ("sedan", 20.0)
    config = Config.load(preset)
    random = np.random.default_rng(seed)
    lane = Lane(path, config)
    length = config.vehicle.length
    width = config.vehicle.width
    spacing = 10.0 if small else 100.0
    s = np.arange(spacing, lane.length - spacing / 2, spacing)
    s += random.uniform(-0.2, 0.2, len(s)) * spacing
    places, headings = lane.pose(s, random.uniform(-0.7, 0.7, len(s)) * width)
    actors = tuple(
        Actor(Obstacle(f"parked {i}", place.real, place.imag, heading, 1.1 * length, width))
        for i, (place, heading) in enumerate(zip(places, headings, strict=True))
    )
    start, heading = lane.pose(0.0)
    return Scenario(
        name=file.stem,
        path=path,
        start=(float(start.real), float(start.imag), float(heading), 0.0),
        actors=actors,
        duration=3 * lane.length / cruise,
        config=preset,
        parameters={"speed.cruise": cruise, "avoidance.hidden_speed": 0.0},  # a closed track
        seed=seed,
    )


def _lap(given: argparse.Namespace, file: Path) -> dict[str, Any]:
    scenario = lap_scenario(file, given.seed)
    done = simulate(scenario, planner_for(scenario.configure(given.config, dict(given.set))))
    return (
        done.summary()
        | fingerprint(done.cycles)
        | {
            "vehicle": given.config[0] if given.config else scenario.config,
            "obstacles": len(scenario.actors),
            "top_speed": max(cycle.state.vx for cycle in done.cycles),
        }
    )


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether every lap was clean."""
    rows = in_parallel(
        "laps", functools.partial(_lap, given), files_in(given.folder, "*.csv"), given.jobs
    )
    sheet.table("Laps (m, s)", [{key: row[key] for key in _SHOWN.split()} for row in rows])
    sheet.keep("Laps", rows)
    return all(row["outcome"] == "ok" for row in rows)
