"""What it costs to read a scan or a cloud, beside a step in the same run."""

from __future__ import annotations

import dataclasses
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np

from rcoa_planner.bridge.ranges import cloud_sweep
from rcoa_planner.perception.cloud import Flattener
from rcoa_planner.perception.ranging import RangePerception
from rcoa_planner.planner import Planner
from rcoa_planner.sim.cloud import spinning_cloud
from rcoa_planner.sim.judge import corners
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import load_scenario
from rcoa_planner.tools.bench.speed import spread
from rcoa_planner.vehicle.state import VehicleState

_ROUNDS, _CLOUDS = 3, 20
_RINGS, _COLUMNS, _HEIGHT = 128, 1024, 1.9  # of the sensor; the last in m


def sensing_times() -> list[dict[str, Any]]:
    """A row for each thing that is timed."""
    scenario, slalom = (
        load_scenario("laser"),
        dataclasses.replace(load_scenario("slalom"), finish=110.0),
    )
    racer, sedan = Planner(scenario.configure()), Planner(slalom.configure())
    times: dict[str, list[float]] = {name: [] for name in ("slalom", "scan", "rest", "cloud")}
    update = RangePerception.update

    def timed(*arguments: Any) -> Any:
        began, found = perf_counter(), update(*arguments)
        reading.append(perf_counter() - began)
        return found

    for _ in range(_ROUNDS):
        times["slalom"] += [cycle.plan.solve_time for cycle in simulate(slalom, sedan).cycles]
        reading: list[float] = []
        with mock.patch.object(RangePerception, "update", timed):
            cycles = simulate(scenario, racer).cycles
        for cycle, seconds in zip(cycles, reading, strict=True):
            began = perf_counter()
            racer.see(*filter(None, cycle.scans))
            times["scan"].append(perf_counter() - began + seconds)
            times["rest"].append(cycle.plan.solve_time - seconds)
        times["cloud"] += _cloud_times(sedan)
    names = {
        "slalom": "a step among three tracks",
        "scan": "1081 beams: `see`, and reading them in the step",
        "rest": "the rest of that step",
        "cloud": f"{_RINGS * _COLUMNS} points: from the message's bytes to the command",
    }
    return [{"what": names[key], **spread(seconds)} for key, seconds in times.items()]


def _cloud_times(planner: Planner) -> list[float]:
    """In a street of houses and parked cars, where nearly every ray returns."""
    along = np.arange(-40, 60, 7.0)
    parked = corners(np.append(along + 3.2j, along - 3.2j), np.zeros(2 * len(along)), 4.5, 1.8)
    houses = corners(np.array([12j, -12j]), np.zeros(2), 200, 10)
    boxes = [(outline, 0.0, 1.5) for outline in parked] + [
        (outline, 0.0, 20.0) for outline in houses
    ]
    message, mount = spinning_cloud(boxes, _HEIGHT, _RINGS, _COLUMNS), np.eye(4)
    mount[2, 3] = _HEIGHT
    flattener, times = Flattener(planner.car), []
    planner.reset()
    for time in planner.config.period * np.arange(_CLOUDS):
        began = perf_counter()
        planner.see(cloud_sweep(message, time, mount, flattener))
        planner.step(VehicleState(time, 0.0, 0.0, 0.0))
        times.append(perf_counter() - began)
    return times
