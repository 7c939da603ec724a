"""What `rcoa fit` writes: a parameter file, and a page with the fitted response."""

from __future__ import annotations

import html
import importlib
import io
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from rcoa_planner.config import Config
from rcoa_planner.tools.fit.fitting import Fit
from rcoa_planner.tools.fit.recording import Commands, Motion
from rcoa_planner.tools.targets import check_folder, check_out, check_report, signature

_TITLE = "The response fitted by rcoa fit"
_PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title>
<style>body {{font-family: sans-serif; margin: 1em auto; max-width: 70em; padding: 0 1em}}
pre {{white-space: pre-wrap}} svg {{width: 100%; height: auto}}</style>
<h1>{title}</h1><pre>{text}</pre>{picture}</html>
"""


def check_targets(out: Path | None, report: Path | None) -> None:
    """Raise ValueError unless these can be written without losing anyone's work."""
    if report:
        check_folder("--report", report)
    if report and report.suffix.lower() not in (".html", ".htm", ".svg", ".png"):
        raise ValueError(f"--report must be a .html, .svg or .png file, not {report}")
    if report:
        check_report(report, _TITLE, "pre {white-space: pre-wrap} svg {width: 100%; height: auto}")
        importlib.import_module("matplotlib")  # so that its lack shows before the work is done
    if out:
        check_out(out, "rcoa fit")


def write_parameters(file: Path, config: Config, given: Collection[str], text: str) -> None:
    """The whole vehicle, and all else that was `given` or differs from the defaults."""
    tree: dict[str, Any] = {}
    wanted = {*given, *config.changed()}
    for name, value in config.values().items():
        group, _, key = name.rpartition(".")
        if group in ("vehicle", "actuator") or name in wanted:
            (tree.setdefault(group, {}) if group else tree)[key] = value
    comments = "".join(f"# {line}\n" for line in text.splitlines())
    body = yaml.safe_dump({"/**": {"ros__parameters": tree}}, sort_keys=False, width=1 << 20)
    file.write_text(signature("rcoa fit") + comments + body, encoding="utf-8")


def write_report(
    file: Path, title: str, text: str, motion: Motion, commands: Commands, fit: Fit
) -> None:
    """The fitted response over the recorded one, under the commands."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 7), layout="constrained")
    steering, turning, speed = figure.subplots(3, 1, sharex=True)
    during = (commands.time >= 0) & (commands.time <= motion.time[-1])
    for axes, values in ((steering, commands.steering), (speed, commands.speed)):
        axes.step(
            commands.time[during], values[during], "k", where="post", lw=0.6, label="commanded"
        )
    for axes, recorded, fitted in (
        (turning, motion.yaw_rate, fit.yaw_rate),
        (speed, motion.speed, fit.speed),
    ):
        axes.plot(motion.time, recorded, color="tab:blue", alpha=0.5, lw=2.5, label="recorded")
        axes.plot(motion.time, fitted, color="tab:red", lw=1, label="fitted")
    speed.set(xlabel="time (s)", ylabel="speed (m/s)")
    steering.set(ylabel="steering (rad)")
    turning.set(ylabel="yaw rate (rad/s)")
    speed.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncol=3)
    if file.suffix.lower() in (".svg", ".png"):
        figure.savefig(file, metadata={"Title": _TITLE})
        return
    drawn = io.StringIO()
    figure.savefig(
        drawn, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    picture = drawn.getvalue()[drawn.getvalue().index("<svg") :]
    page = _PAGE.format(title=html.escape(title), text=html.escape(text), picture=picture)
    file.write_text(page, encoding="utf-8", errors="replace")
