"""The paper's figures, from our results."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from rcoa_planner.sim.judge import corners
from rcoa_planner.sim.run import Run
from rcoa_planner.tools.paper.field import load_field

Result = Mapping[str, Any]


def _field(axes: Any, name: str, title: str, results: Mapping[str, Result]) -> None:
    for box in load_field(name).boxes:
        axes.add_patch(
            Rectangle(
                (box.x_min, box.y_min), box.x_max - box.x_min, box.y_max - box.y_min, color="0.8"
            )
        )
    for label, result in results.items():
        axes.plot(result["x"], result["y"], ".-", markersize=3, linewidth=1, label=label)
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)", ylim=(-2, 3))
    axes.legend(fontsize=7, ncol=3, loc="lower left")


def draw_figures(
    file: Path, matrix: Sequence[Result], third: Mapping[str, Result], runs: Mapping[str, Run]
) -> None:
    """Write them all to one picture."""
    figure = Figure(figsize=(13, 11), layout="constrained")
    panels = figure.subplot_mosaic("ab;cd;ee;fg")
    for key, (model, name) in zip(
        "abcd", itertools.product(("nonlinear", "linear"), ("E1", "E2")), strict=True
    ):
        own = {
            f"{r['formulation']}, {r['solver']}": r
            for r in matrix
            if (r["environment"], r["model"]) == (name, model)
        }
        _field(panels[key], name, f"{name}, {model} model", own)
    _field(panels["e"], "E3", "E3 and its restoration", third)
    above, speeds = panels["f"], panels["g"]
    for label, run in runs.items():
        time, x, y, speed = np.array(
            [(c.state.time, c.state.x, c.state.y, c.state.vx) for c in run.cycles]
        ).T
        above.plot(x, y, ".-", markersize=3, linewidth=1, label=f"{label}: {run.outcome}")
        speeds.plot(time, speed, label=label)
    actor, path = run.world.scenario.actors[0], run.world.scenario.path.points
    for outline in corners(
        *actor.pose(np.arange(25, 31) * run.config.period), actor.shape.length, actor.shape.width
    ):
        above.fill(outline.real, outline.imag, color="0.5", alpha=0.15)
    above.plot(*path.T, "k:", linewidth=0.8)
    above.set(
        title="The intersection, with the box at steps 25 to 30",
        aspect="equal",
        xlim=(0, 32),
        ylim=(-1, 12),
        xlabel="x (m)",
        ylabel="y (m)",
    )
    speeds.set(title="Speed in the intersection", xlabel="time (s)", ylabel="m/s", xlim=(0, 4.3))
    above.legend(fontsize=7)
    figure.savefig(file, dpi=80)
