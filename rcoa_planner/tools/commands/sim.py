"""Drive scenarios in closed loop, without ROS."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
from typing import Any

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.planner import Planner
from rcoa_planner.tools.commands.options import (
    add_config,
    add_outputs,
    open_recorder,
    open_report,
    verdict_text,
)
from rcoa_planner.tools.console import Console, follower, progress
from rcoa_planner.tools.sim.run import Run, simulate
from rcoa_planner.tools.sim.scenario import built_in, load_scenario

_FRAME = "odom"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    parser.add_argument(
        "scenarios",
        nargs="+",
        metavar="SCENARIO",
        help=f"a scenario file, or one of: {', '.join(built_in())}",
    )
    add_config(parser)
    add_outputs(parser)


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether every scenario ended well."""
    if len(given.scenarios) > 1 and (given.out or given.report):
        raise ValueError(f"--out and --report take one scenario, not {len(given.scenarios)}")
    scenarios = [load_scenario(source) for source in given.scenarios]
    configs = [scenario.configure(given.config, dict(given.set)) for scenario in scenarios]
    good = True
    for scenario, config in zip(scenarios, configs, strict=True):
        with contextlib.ExitStack() as stack:
            report, recorder = (
                open_report(given, config, scenario.title or scenario.name),
                open_recorder(stack, given, config),
            )
            planner = Planner(config)
            with progress(scenario.name, total=1) as bar:
                done = simulate(scenario, planner, follower(bar))
            if recorder:
                _record(done, recorder)
        result = done.summary()
        if report:
            for state, obstacles, plan, grid in done.cycles:
                report.add(
                    Cycle(state.time, plan, _FRAME, state, obstacles, grid=grid), scenario.path
                )
            report.write(verdict_text(result))
        console.result(result, verdict_text(result))
        good &= result["outcome"] == "ok"
    return good


def _record(done: Run, recorder: Any) -> None:
    """Inputs and outputs. Time starts at one second, since a stamp of zero means "now"."""
    recorder.write("/corridor", 1.0, outgoing.corridor(done.world.scenario.path, 1.0, _FRAME))
    last = None
    for state, obstacles, plan, grid in done.cycles:
        now = state.time + 1
        recorder.write("/odom", now, outgoing.odometry(state, now, _FRAME))
        recorder.write("/obstacles", now, outgoing.tracks(obstacles, now, _FRAME))
        if grid and grid is not last:
            recorder.write("/local_costmap/costmap", now, outgoing.grid(last := grid, now, _FRAME))
        later = dataclasses.replace(
            plan, trajectory=dataclasses.replace(plan.trajectory, time=plan.trajectory.time + 1)
        )
        recorder.outputs(
            Cycle(now, later, _FRAME, dataclasses.replace(state, time=now), obstacles_age=0.0)
        )
