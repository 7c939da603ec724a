"""Odometry for a bag that has the car's pose only in TF."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.transforms import TransformBuffer, TransformError, frame_name
from rcoa_planner.tools.replay.schedule import Event
from rcoa_planner.tools.replay.types import message

BASE = re.compile(r"(^|/)base_(link|footprint)$")
_FIXED = re.compile(r"(^|/)(odom(_combined)?|map)$")


def pose_frames(events: Iterable[Event]) -> tuple[str, str] | None:
    """The fixed frame and the car's frame, if TF links them. Raises ValueError for several cars."""
    parents = {
        frame_name(item.child_frame_id): frame_name(item.header.frame_id)
        for event in events
        for item in event.message.transforms
    }
    found: dict[str, tuple[str, str]] = {}
    for base in sorted(filter(BASE.search, parents)):  # so base_link replaces base_footprint
        chain = [base]
        while (parent := parents.get(chain[-1])) and parent not in chain:
            chain.append(parent)
        # The nearest, since the map's frame jumps with each correction and the odometry's does not.
        if fixed := next(filter(_FIXED.search, chain), None):
            found[BASE.sub("", base)] = fixed, base
    if len(found) > 1 and "" not in found:
        cars = ", ".join(base for _, base in found.values())
        raise ValueError(f"the bag has no nav_msgs/Odometry, and its TF has several cars: {cars}")
    return found.get("") or next(iter(found.values()), None)


def with_odometry(events: Iterable[Event], fixed: str, base: str) -> Iterator[Event]:
    """The events, and after each new pose in TF an odometry without a twist."""
    transforms, last = TransformBuffer(math.inf), None
    for event in events:
        yield event
        if event.role not in ("tf", "tf_static"):
            continue
        transforms.add_message(event.message, event.role == "tf_static")
        time = transforms.newest(base, fixed)
        if time is None or time in (last, math.inf):
            continue
        try:
            pose, last = transforms.lookup(fixed, base, time, time), time
        except TransformError:
            continue
        fields = {
            "header": outgoing.header(time, fixed),
            "child_frame_id": base,
            "pose": {"pose": outgoing.pose(pose.shift.real, pose.shift.imag, pose.yaw)},
        }
        yield Event("odometry", event.time, message("nav_msgs/msg/Odometry", fields))
