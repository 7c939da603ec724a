"""Pictures: of a run from above, and of what cycles cost."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from rcoa_planner.config import Config
from rcoa_planner.formats.files import FilePath
from rcoa_planner.sim.judge import Lane, body_corners, corners
from rcoa_planner.sim.scenario import Scenario
from rcoa_planner.vehicle.state import VehicleState


def draw_run(
    file: FilePath, scenario: Scenario, config: Config, states: Sequence[VehicleState], title: str
) -> None:
    """Write the picture to `file`."""
    time, x, y, yaw, speed = np.array(
        [(s.time - states[0].time, s.x, s.y, s.yaw, s.vx) for s in states]
    ).T
    flat = np.ptp(y) < 0.2 * np.ptp(x)
    figure = Figure(figsize=(12, 4.2 if flat else 10), layout="constrained")
    above, below = figure.subplots(2, 1, gridspec_kw={"height_ratios": [1.2 if flat else 5, 1]})
    lane = Lane(scenario.path, config)
    for offset, style in ((lane.left, "k-"), (-lane.right, "k-"), (0.0, "k:")):
        line = lane.pose(lane.along, offset)[0]
        above.plot(line.real, line.imag, style, linewidth=0.8)
    shown = np.searchsorted(time, np.linspace(0, time[-1], 24))
    for outline in body_corners(config, (x + 1j * y)[shown], yaw[shown]):
        above.fill(outline.real, outline.imag, color="tab:green", alpha=0.3)
    for actor in scenario.actors:
        poses = np.unique(np.array(actor.pose(time[shown])), axis=1)
        for outline in corners(poses[0], poses[1].real, actor.shape.length, actor.shape.width):
            above.fill(
                outline.real, outline.imag, color="tab:red", alpha=max(0.15, 0.8 / poses.shape[1])
            )
    above.plot(x, y, color="tab:green")
    room = 3 * config.vehicle.length
    above.set(aspect="equal", title=title, xlabel="x (m)", ylabel="y (m)")
    above.set(xlim=(x.min() - room, x.max() + room), ylim=(y.min() - room, y.max() + room))
    below.plot(time, speed, color="tab:green")
    below.set(xlabel="time (s)", ylabel="speed (m/s)")
    figure.savefig(file, dpi=110)


def draw_times(file: FilePath, times: Mapping[str, Sequence[float]]) -> None:
    """Write the distribution of each method's times, in seconds, to `file`."""
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    axes = figure.subplots()
    for name, seconds in times.items():
        axes.plot(1e3 * np.sort(seconds), np.linspace(0, 100, len(seconds)), label=name)
    axes.set(xscale="log", xlabel="time of a cycle (ms)", ylabel="per cent at most that")
    axes.legend(loc="lower left", bbox_to_anchor=(1, 0))
    figure.savefig(file, dpi=100)
