"""A bag's messages as events, with odometry made up if it has the car's pose only in TF."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.transforms import TransformBuffer, TransformError, frame_name
from rcoa_planner.tools.replay.bag import Bag
from rcoa_planner.tools.replay.schedule import Event
from rcoa_planner.tools.replay.types import message

BASE = re.compile(r"(^|/)base_(link|footprint)$")
_FIXED = re.compile(r"(^|/)(odom(_combined)?|map)$")


class Events:
    """Reads the topics in `roles`. `frames` are those of the pose in TF, if there is no odometry."""

    def __init__(self, bag: Bag, roles: Mapping[str, str], note: Callable[[str], None]) -> None:
        self._bag, self._roles = bag, roles
        self.frames: tuple[str, str] | None = None
        if "odometry" not in roles.values():
            self.frames = pose_frames(self.read("tf", "tf_static"))
            if not self.frames:
                raise ValueError(
                    f"{bag.path} has no nav_msgs/Odometry, and no TF from odom or map to base_link"
                    f" or base_footprint; it has {', '.join(sorted(bag.topics))[:500]}"
                )
            note(
                f"odometry: the bag has none, so the pose is TF's {' -> '.join(self.frames)}, and"
                " the twist is estimated from the poses"
            )

    def read(self, *roles: str) -> Iterator[Event]:
        """Yield the messages with these roles."""
        topics = {name: role for name, role in self._roles.items() if role in roles}
        events = (
            Event(topics[name], time, item) for name, time, item in self._bag.messages(topics)
        )
        return with_odometry(events, *self.frames) if self.frames else events

    def odometry(self) -> Iterator[tuple[float, Any]]:
        """Yield each odometry message, after the time of its recording."""
        poses = self.read("tf", "tf_static") if self.frames else self.read("odometry")
        return ((time, item) for role, time, item in poses if role == "odometry")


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
