"""Measure a vehicle's delay, lags and steering from a recording of ordinary driving."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from rcoa_planner.config import Config
from rcoa_planner.config.settings import given_values, laid_over
from rcoa_planner.tools.commands.options import add_config
from rcoa_planner.tools.console import Console
from rcoa_planner.vehicle.car import Car


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    parser.add_argument(
        "bag", type=Path, metavar="BAG", help="a bag's folder, or one .db3, .mcap or .bag file"
    )
    for name in ("odometry", "commands"):
        parser.add_argument(
            f"--{name}", metavar="TOPIC", help="the topic to use, if the bag has several"
        )
    add_config(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write a whole parameter file with the results"
    )
    parser.add_argument(
        "--report",
        type=Path,
        metavar="FILE.html",
        help="plot the fitted response over the recorded one; also as .svg or .png",
    )


def run(given: argparse.Namespace, console: Console) -> bool:
    """Print each value with its uncertainty."""
    from rcoa_planner.tools.fit import fitting, output, recording
    from rcoa_planner.tools.replay.bag import Bag
    from rcoa_planner.tools.replay.topics import choose_topics

    output.check_targets(given.out, given.report)
    warned: set[str] = set()

    def warn(text: str) -> None:
        if text not in warned:
            warned.add(text)
            console.note(f"warning: {text}")

    with Bag(given.bag, warn) as bag:
        values = given_values(given.config) if given.config else bag.parameters
        if not given.config:
            source = "those that the bag was recorded with" if values else "sedan; use --config"
            console.note(f"parameters: {source}")
        config = Config().replace(laid_over(values, dict(given.set)))
        topics = recording.command_topics(bag, given.commands)
        asked = {"odometry": given.odometry} | dict.fromkeys(("path", "obstacles", "grid"), "none")
        roles = choose_topics(bag, asked, config.inputs, console.note)
        odometry = next(name for name, role in roles.items() if role == "odometry")
        motion, commands = recording.read(bag, odometry, topics, Car(config), console.note)
    found = fitting.fit(config, motion, commands)
    lines = [f"From {motion.time[-1]:.0f} s of driving; +- is one standard deviation."]
    result: dict[str, Any] = {}
    for name, measure in found.measures.items():
        unit, _, advice, _ = fitting.QUANTITIES[name]
        digits = 3 if unit in ("s", "") else 4
        value = f"{measure.value:.{digits}f}"
        if measure.measured:
            text = (
                f"{value} +- {measure.uncertainty:.{digits}f} {unit}".strip()
                + f", was {measure.before:.3g}"
            )
        else:
            text = (
                f"left at {value} {unit}".strip()
                + f": the bag cannot tell. To measure it, {advice}."
            )
        lines.append(f"{name:16} {text}")
        result[name] = measure._asdict() | ({} if measure.measured else {"advice": advice})
    if stiffness := found.changes.get("vehicle.cornering_stiffness_front"):
        lines.append(f"The understeer is set by vehicle.cornering_stiffness_front: {stiffness:g}.")
    lines += [f"{note[0].upper()}{note[1:]}." for note in found.notes]
    text = "\n".join(lines)
    if given.out:
        output.write_parameters(given.out, config.replace(found.changes), values, text)
    if given.report:
        output.write_report(given.report, f"Fit of {given.bag.name}", text, motion, commands, found)
    console.result(result | {"parameters": found.changes, "notes": found.notes}, text)
    return True
