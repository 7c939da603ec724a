"""Drive scenarios in closed loop, without ROS."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.bridge.topics import GRID_TOPIC, SCAN_TOPICS, path_topic
from rcoa_planner.config import Config
from rcoa_planner.planner import Planner
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.sim.run import Step, simulate
from rcoa_planner.sim.scenario import built_in, load_scenario
from rcoa_planner.tools.commands.options import (
    add_config,
    add_outputs,
    open_recorder,
    open_report,
    verdict_text,
)
from rcoa_planner.tools.console import Console, follower, progress

_FRAME = "odom"
_Driven = tuple[str, Config, ReferencePath, list[Step], dict[str, Any]]  # title first, result last


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    parser.add_argument(
        "scenarios",
        nargs="+",
        metavar="SCENARIO",
        help=f"a scenario file, a CommonRoad file, or one of: {', '.join(built_in())}",
    )
    parser.add_argument(
        "--solution", type=Path, metavar="FILE", help="for a CommonRoad file: write its solution"
    )
    parser.add_argument(
        "--velocities",
        action="store_true",
        help="for CommonRoad files: withhold the obstacles' predictions",
    )
    add_config(parser)
    add_outputs(parser)


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether every scenario ended well."""
    if len(given.scenarios) > 1 and (given.out or given.report or given.solution):
        raise ValueError(
            f"--out, --report and --solution take one scenario, not {len(given.scenarios)}"
        )
    if given.out and given.out.exists():
        raise ValueError(f"{given.out} exists already, and a bag is never overwritten")
    good = True
    for drive in [_prepared(source, given) for source in given.scenarios]:
        title, config, path, cycles, result = drive()
        with contextlib.ExitStack() as stack:
            if recorder := open_recorder(stack, given, config):
                _record(path, cycles, recorder)
        if report := open_report(given, config, title):
            for state, obstacles, plan, _, _, seen, weighed, grid in cycles:
                cycle = Cycle(state.time, plan, _FRAME, state, obstacles, grid=grid, seen=seen)
                report.add(cycle, path, weighed)
            report.write(verdict_text(result), result["outcome"] == "ok")
        console.result(result, verdict_text(result))
        good &= result["outcome"] == "ok"
    return good


def _prepared(source: str, given: argparse.Namespace) -> Callable[[], _Driven]:
    """Read a scenario now, so that bad input shows before anything is driven."""
    if source.lower().endswith(".xml"):
        from rcoa_planner.tools.commonroad.drive import Drive
        from rcoa_planner.tools.commonroad.problem import Problem

        problem = Problem(Path(source))

        def commonroad() -> _Driven:
            done = Drive(problem, not given.velocities, given.config, dict(given.set))
            if given.solution:
                given.solution.write_text(done.solution_text(), encoding="utf-8")
            return problem.name, done.config, done.path, done.cycles, done.summary()

        return commonroad
    if given.solution or given.velocities:
        raise ValueError(f"--solution and --velocities are for CommonRoad files, not {source}")
    scenario = load_scenario(source)
    config = scenario.wired(scenario.configure(given.config, dict(given.set)))

    def own() -> _Driven:
        planner = Planner(config)
        with progress(scenario.name, total=1) as bar:
            done = simulate(
                scenario.fitted(config), planner, follower(bar), explain=bool(given.report)
            )
        return scenario.title or scenario.name, config, scenario.path, done.cycles, done.summary()

    return own


def _record(path: ReferencePath, cycles: list[Step], recorder: Any) -> None:
    """Inputs and outputs. Time starts at one second, since a stamp of zero means "now"."""
    recorder.write(f"/{path_topic(path)}", 1.0, outgoing.corridor(path, 1.0, _FRAME))
    last = None
    for state, obstacles, plan, grid, scans, *_ in cycles:
        now = state.time + 1
        recorder.write("/odom", now, outgoing.odometry(state, now, _FRAME))
        recorder.write("/obstacles", now, outgoing.tracks(obstacles, now, _FRAME))
        for topic, scan in zip(SCAN_TOPICS, scans, strict=False):
            if scan:
                recorder.write(f"/{topic}", now, outgoing.laser_scan(scan, scan.time + 1, topic))
        if grid and grid is not last:
            recorder.write(f"/{GRID_TOPIC}", now, outgoing.grid(last := grid, now, _FRAME))
        later = dataclasses.replace(
            plan, trajectory=dataclasses.replace(plan.trajectory, time=plan.trajectory.time + 1)
        )
        recorder.outputs(
            Cycle(now, later, _FRAME, dataclasses.replace(state, time=now), obstacles_age=0.0)
        )
