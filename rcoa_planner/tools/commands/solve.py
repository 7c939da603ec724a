"""Solve one open-loop problem of the paper, by default as printed."""

from __future__ import annotations

import argparse
import os

from rcoa_planner.config import Config
from rcoa_planner.tools.commands.options import add_config, positive
from rcoa_planner.tools.console import Console
from rcoa_planner.tools.paper.formulations import FORMULATIONS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's own arguments."""
    parser.add_argument("environment", metavar="ENVIRONMENT", help="E1, E2, E3 or a file of boxes")
    parser.add_argument("--formulation", default="rcoa", help=", ".join(FORMULATIONS))
    parser.add_argument("--model", default="nonlinear", help="nonlinear, linear")
    parser.add_argument("--solver", help="ipopt, fatrop, scvx; with binaries, hybrid, smilp")
    parser.add_argument(
        "--restore", action="store_true", help="repair the nodes, or find the sides infeasible"
    )
    parser.add_argument("--between", action="store_true", help="restore between the nodes as well")
    parser.add_argument(
        "--refine", action="store_true", help="start the exact penalty from the convex solution"
    )
    parser.add_argument(
        "--search", action="store_true", help="try all 2^n choices of side, in parallel"
    )
    parser.add_argument(
        "--starts",
        type=positive,
        default=13,
        help="the most first guesses to try while the solution cuts a box",
    )
    add_config(parser)


def run(given: argparse.Namespace, console: Console) -> bool:
    """Whether a trajectory was found."""
    from rcoa_planner.tools.paper.cell import Method
    from rcoa_planner.tools.paper.experiment import Experiment
    from rcoa_planner.tools.paper.field import load_field

    method = Method.checked(given.formulation, given.model, given.solver)
    config = Config.load(given.config or "paper", dict(given.set))
    restore = "between" if given.between else "nodes" if given.restore else ""
    experiment = Experiment(
        load_field(given.environment), method, config, restore, given.refine, starts=given.starts
    )
    result = experiment.run(given.search, os.cpu_count() or 1)
    lines = [
        f"{result['environment']} ({method.formulation}, {method.model}, {method.solver}):"
        f" {result['status']} in {result['solve_time']:.3f} s, after {result['setup_time']:.1f} s"
        " of set-up"
    ]
    if "penetration" in result:
        lines.append(
            f"penetration {result['penetration']:.3f} m at the nodes,"
            f" {result['penetration_between']:.3f} m between them"
        )
    if result["starts"] > 1:
        lines.append(f"{result['starts']} first guesses were tried, since the first led into a box")
    if result["status"] == "infeasible":
        lines.append("the verdict is local: it holds for these sides, from this first guess")
    console.result(result, "\n  ".join(lines + result["diagnostics"]))
    return result["status"] in ("solved", "restored")
