"""Run a recording through the planner, without ROS."""

from __future__ import annotations

import argparse
import contextlib
from collections import Counter
from pathlib import Path

from rcoa_planner.bridge import outgoing
from rcoa_planner.config import Config
from rcoa_planner.config.validation import number
from rcoa_planner.tools.commands.options import add_config, add_outputs, open_recorder, open_report
from rcoa_planner.tools.console import Console, gist, progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    parser.add_argument(
        "bag", type=Path, metavar="BAG", help="a bag's folder, or one .db3, .mcap or .bag file"
    )
    parser.add_argument(
        "--path", help="a waypoint file, a topic, or 'odometry' for the route driven"
    )
    for name in ("odometry", "obstacles", "grid"):
        parser.add_argument(
            f"--{name}",
            metavar="TOPIC",
            help="the topic to use, if the bag has several"
            + ("" if name == "odometry" else "; or none"),
        )
    parser.add_argument(
        "--closed-loop",
        action="store_true",
        help="drive the simulated car among the recorded obstacles",
    )
    parser.add_argument(
        "--expect",
        type=Path,
        metavar="BAG",
        help="fail if the commands differ from those in this bag",
    )
    parser.add_argument(
        "--tolerance", default="1", metavar="FACTOR", help="on the tolerances of --expect"
    )
    add_config(parser)
    add_outputs(parser)


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether it was as expected and, in closed loop, without contact."""
    from rcoa_planner.tools.replay.bag import Bag
    from rcoa_planner.tools.replay.expect import Expectation
    from rcoa_planner.tools.replay.player import Player

    warnings: dict[str, str] = {}

    def warn(text: str) -> None:
        if len(warnings) < 30 and (kind := gist(text)) not in warnings:
            warnings[kind] = text
            console.note(f"warning: {text}")

    with contextlib.ExitStack() as stack:
        bag = stack.enter_context(Bag(given.bag, warn))
        if bag.parameters and not given.config:
            console.note("parameters: those that the bag was recorded with")
        config = (
            Config.load(given.config) if given.config else Config().replace(bag.parameters)
        ).replace(dict(given.set))
        factor = number("--tolerance", given.tolerance, 0)
        expected = given.expect and Expectation(
            stack.enter_context(Bag(given.expect, warn)), factor, config.period
        )
        report = open_report(given, config, given.bag.name)
        recorder = open_recorder(stack, given, config)
        player = Player(bag, config, vars(given), given.closed_loop, console.note, warn)
        modes, first = Counter[str](), dict[str, str]()
        reasons = {"STOPPING": Counter[str](), "YIELDING": Counter[str]()}
        bar = stack.enter_context(progress("replay", total=player.total))
        for cycle in player.cycles():
            modes[cycle.plan.mode.name] += 1
            bar.update(player.heard - bar.n)
            for text in cycle.warnings:
                warn(text)
            if (counts := reasons.get(cycle.plan.mode.name)) is not None:
                counts[first.setdefault(gist(cycle.plan.reason), cycle.plan.reason)] += 1
            if expected:
                expected.compare(cycle)
            if report:
                report.add(cycle, weighed=player.pilot.planner.weighed())
            if recorder:
                recorder.outputs(cycle)
                if player.car and cycle.state:
                    recorder.write(
                        "/odom", cycle.time, outgoing.odometry(cycle.state, cycle.time, cycle.frame)
                    )
        if expected:
            expected.finish()
    for mode, counts in reasons.items():
        for reason, count in counts.most_common(3):
            console.note(f"{count} {mode} cycles like this one: {reason}")
    result: dict[str, object] = {
        "cycles": modes.total(),
        "modes": dict(modes),
        "warnings": list(warnings.values()),
    }
    text = f"{modes.total()} cycles: " + ", ".join(
        f"{count} {name}" for name, count in modes.items()
    )
    good = True
    if player.car:
        good = player.car.clearance > 0
        result |= {"outcome": "ok" if good else "contact", "min_clearance": player.car.clearance}
        text += f"; {result['outcome']}"
    if expected:
        result["difference"] = expected.difference or None
        text += f"\n{expected.difference or 'as expected'}"
        if expected.difference and given.json:
            console.note(expected.difference)
    good = good and not (expected and expected.difference)
    if report:
        report.write(text, good, list(warnings.values()))
    console.result(result, text)
    return good
