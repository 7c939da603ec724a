"""Run the planner's node and a simulated car as separate ROS processes."""

from __future__ import annotations

import argparse
import contextlib

from rcoa_planner.sim.scenario import load_scenario
from rcoa_planner.tools.commands.options import (
    add_config,
    add_outputs,
    open_recorder,
    open_report,
    verdict_text,
)
from rcoa_planner.tools.console import Console, missing_package, progress

_PICTURE = "rcoa_demo.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    parser.add_argument(
        "scenario",
        nargs="?",
        default="slalom",
        help="a built-in scenario or a scenario file (default: slalom)",
    )
    add_config(parser)
    add_outputs(parser)


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether the car got through."""
    scenario = load_scenario(given.scenario)
    config = scenario.wired(scenario.configure(given.config, dict(given.set)))
    from rcoa_planner.tools.demo import DemoError, run_demo

    console.note(f"{scenario.title or scenario.name}.")
    report = open_report(given, config, scenario.title or scenario.name)
    try:
        with contextlib.ExitStack() as stack:
            recorder = open_recorder(stack, given, config)
            bar = stack.enter_context(progress(scenario.name, total=1))

            def show(done: float, reason: str) -> None:
                bar.set_postfix_str(reason[:60], refresh=False)
                bar.update(done - bar.n)

            result, cycles = run_demo(given.scenario, config, show, recorder)
    except DemoError as error:
        console.note(f"error: {error}")
        return False
    states = [cycle.state for cycle in cycles if cycle.state]
    if report:
        for cycle in cycles:
            report.add(cycle, scenario.path)
        report.write(verdict_text(result), result["outcome"] == "ok")
    console.result(result, verdict_text(result))
    try:
        from rcoa_planner.tools.picture import draw_run

        draw_run(_PICTURE, scenario, config, states, verdict_text(result))
        console.note(f"A picture of the run is in {_PICTURE}.")
    except ModuleNotFoundError as error:
        console.note(f"A picture {missing_package(error)}")
    except OSError as error:
        console.note(f"Cannot write {_PICTURE}: {error.strerror}")
    return result["outcome"] == "ok"
