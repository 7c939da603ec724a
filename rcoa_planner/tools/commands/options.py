"""The flags that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import Any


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


def verdict_text(result: Mapping[str, Any]) -> str:
    """A run's result, for people."""
    gap = result["min_clearance"]
    closest = "" if gap is None else f", closest approach {gap:.2f} m"
    return (
        f"{result['scenario']}: {result['outcome']}, {result['distance']:g} m in"
        f" {result['time']:.1f} s{closest}"
    )
