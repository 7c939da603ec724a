"""The flags that several commands share."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rcoa_planner.config import Config
from rcoa_planner.tools.report.report import Report


def _setting(text: str) -> tuple[str, str]:
    name, found, value = text.partition("=")
    if not found:
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE, not {text!r}")
    return name.strip().removesuffix(":"), value.strip()


def positive(text: str) -> int:
    """An argument that counts something."""
    if not text.isdigit() or not 0 < int(text) <= 1_000_000:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to 1000000, not {text!r}")
    return int(text)


def add_config(parser: argparse.ArgumentParser) -> None:
    """--config and --set."""
    parser.add_argument(
        "--config",
        action="append",
        metavar="FILE",
        help="a preset or a parameter file; repeat to lay one over another",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_setting,
        metavar="NAME=VALUE",
        help="change one parameter",
    )


def add_outputs(parser: argparse.ArgumentParser) -> None:
    """--out and --report."""
    parser.add_argument("--out", type=Path, metavar="BAG", help="record a bag in this new folder")
    parser.add_argument(
        "--report",
        type=Path,
        metavar="FILE.html",
        help="write a page that plays the run; FILE.svg gives an animation",
    )


def open_recorder(stack: contextlib.ExitStack, given: argparse.Namespace, config: Config) -> Any:
    """The Recorder for --out, which is finished with `stack`; or None."""
    if given.out is None:
        return None
    from rcoa_planner.tools.replay.recorder import recording

    return stack.enter_context(recording(given.out, config))


def open_report(given: argparse.Namespace, config: Config, title: str) -> Report | None:
    """The Report for --report, or None."""
    return Report(given.report, config, title) if given.report else None


def verdict_text(result: Mapping[str, Any]) -> str:
    """A run's result, for people."""
    gap = result["min_clearance"]
    closest = "" if gap is None else f", closest approach {gap:.2f} m"
    failure = (
        f"\n{result['failure'][0].upper()}{result['failure'][1:]}." if "failure" in result else ""
    )
    failure += (
        f" The planner last said: {result['reason']}" if failure and "reason" in result else ""
    )
    return (
        f"{result['scenario']}: {result['outcome']}, {result['distance']:g} m in"
        f" {result['time']:.1f} s{closest}{failure}"
    )
