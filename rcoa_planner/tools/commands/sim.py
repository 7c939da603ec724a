"""Drive scenarios in closed loop, without ROS."""

from __future__ import annotations

import argparse

from rcoa_planner.planner import Planner
from rcoa_planner.tools.commands.options import add_config, verdict_text
from rcoa_planner.tools.console import Console, follower, progress
from rcoa_planner.tools.sim.run import simulate
from rcoa_planner.tools.sim.scenario import built_in, load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    parser.add_argument(
        "scenarios",
        nargs="+",
        metavar="SCENARIO",
        help=f"a scenario file, or one of: {', '.join(built_in())}",
    )
    add_config(parser)


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether every scenario ended well."""
    scenarios = [load_scenario(source) for source in given.scenarios]
    configs = [scenario.configure(given.config, dict(given.set)) for scenario in scenarios]
    good = True
    for scenario, config in zip(scenarios, configs, strict=True):
        with progress(scenario.name, total=1) as bar:
            done = simulate(
                scenario,
                Planner(config),
                follower(bar),
            )
        console.result(done.summary(), verdict_text(done.summary()))
        good &= done.outcome == "ok"
    return good
