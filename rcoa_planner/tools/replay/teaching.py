"""Teach and repeat: writes the route that was driven in a bag as a waypoint file."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from pathlib import Path

from rcoa_planner.bridge import incoming
from rcoa_planner.bridge.transforms import TransformBuffer, frame_name, seconds
from rcoa_planner.config import Config
from rcoa_planner.formats.halts import END
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.tools.replay.bag import Bag
from rcoa_planner.tools.replay.driven import Driven
from rcoa_planner.tools.replay.survey import Survey
from rcoa_planner.tools.replay.tf_odometry import Events
from rcoa_planner.tools.replay.topics import choose_topics
from rcoa_planner.tools.targets import check_out, signature

_COMMAND = "rcoa path"


def teach(
    source: Path, out: Path, topic: str | None, config: Config, note: Callable[[str], None]
) -> None:
    """Write the route in the bag `source`, in `path_frame` or else the odometry's frame."""
    check_out(out, _COMMAND)
    warnings: dict[str, None] = {}
    with Bag(source, warnings.setdefault) as bag:
        asked = {"odometry": topic} | dict.fromkeys(("path", "obstacles", "grid"), "none")
        events = Events(bag, choose_topics(bag, asked, config.inputs, note, False), note)
        survey = Survey(events.odometry(), True, warnings.setdefault, not events.frames)
        frame, drive = frame_name(config.path_frame or survey.frame), survey.drive
        if frame != frame_name(survey.frame):
            drive = _in_frame(events, frame)
            drive.has_twist = survey.drive.has_twist
    for text in warnings:
        note(f"warning: {text}")
    about = f"# The route that was driven, in the frame {frame!a}.\n"
    out.write_text(signature(_COMMAND) + about + _table(drive.route()), encoding="utf-8")


def _in_frame(events: Events, frame: str) -> Driven:
    """Return the drive as the bag's TF places it in `frame`, or raise ValueError."""
    drive, transforms, placed = Driven(), TransformBuffer(math.inf), False
    for role, recorded, item in events.read("odometry", "tf", "tf_static"):
        if role != "odometry":
            transforms.add_message(item, role == "tf_static")
            continue
        with contextlib.suppress(ValueError):  # a bad message, or the localiser has not begun
            time = seconds(item.header.stamp) or recorded
            state = incoming.odometry_state(item, time)
            to_frame = transforms.lookup(frame, frame_name(item.header.frame_id), time)
            drive.add(time, to_frame.state(state))
            placed = True
    if not placed:
        raise ValueError(f"the bag has no TF from its odometry's frame to path_frame, {frame!r}")
    return drive


def _table(path: ReferencePath) -> str:
    x, y = path.points.T
    given = {"x": x, "y": y, "yaw": path.yaw, "speed": path.speed}
    columns = {
        name: [f"{value:.3f}" for value in values]
        for name, values in given.items()
        if values is not None
    }
    waits = [math.nan] * len(x) if path.wait is None else path.wait
    columns["wait"] = [*(f"{wait:g}" if wait >= 0 else "" for wait in waits[:-1]), END]
    return "".join(",".join(row) + "\n" for row in (columns, *zip(*columns.values(), strict=True)))
