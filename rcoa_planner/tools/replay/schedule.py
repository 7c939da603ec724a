"""When each recorded message is heard, and when the cycles run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from rcoa_planner.bridge.transforms import seconds

_LONGEST_GAP = 30.0  # s of silence that is replayed
_UNHEARD = 5.0  # s after which a path that the live node has not taken up is replayed all the same
_LOOKAHEAD = 0.5  # s


class Event(NamedTuple):
    """A message to hear; or, with the role `cycle`, a cycle to run."""

    role: str
    time: float
    message: Any = None


def on_planner_clock(events: Iterable[Event], skewed: bool) -> Iterator[Event]:
    """From bag time. If that is `skewed`, the clock follows the odometry's stamps."""
    offset: float | None = None if skewed else 0.0
    early: dict[Any, Event] = {}
    for count, event in enumerate(events):
        if skewed and event.role == "odometry" and (stamp := seconds(event.message.header.stamp)):
            offset = stamp - event.time
        if offset is None:
            early[count if event.role == "tf_static" else event.role] = event
            continue
        for each in (*early.values(), event):
            yield each._replace(time=event.time + offset)
        early.clear()


def with_cycles(
    events: Iterable[Event], period: float, warn: Callable[[str], None]
) -> Iterator[Event]:
    """A cycle every `period`, from the first odometry on."""
    first, count, last = math.inf, 0, -math.inf
    for event in events:
        if first < math.inf and not -1 < event.time - last < _LONGEST_GAP:
            warn("time jumps in the bag; the replay goes on after the jump")
            first, count = event.time, 0
        elif event.role == "odometry" and first == math.inf:
            first = event.time
        while (due := first + count * period) < event.time - 1e-6:
            yield Event("cycle", due)
            count += 1
        last = event.time
        yield event
    if first + count * period <= last + 1e-6:
        yield Event("cycle", first + count * period)


def as_recorded(events: Iterable[Event], statuses: Iterable[Any]) -> Iterator[Event]:
    """The cycles of a live run. A recorder hears things a little before or after the node does,
    so each cycle gets just the odometry, the tracks and the first path that its status says it had.
    """
    source, waiting = iter(events), list[Event]()
    read, has_path = -math.inf, False
    for status in statuses:
        now = seconds(status.header.stamp)
        needs_path = not has_path and status.mode != status.IDLE
        while read < now + _LOOKAHEAD * (10 if needs_path else 1) and (event := next(source, None)):
            read = event.time
            waiting.append(event)
        ages = {"odometry": status.odometry_age, "obstacles": status.obstacles_age}
        later = []
        for event in waiting:
            due = event.time <= now + 1e-6
            if event.role == "path" and not has_path:
                has_path = due = needs_path or event.time < now - _UNHEARD
            elif (
                event.role in ages
                and abs((stamp := seconds(event.message.header.stamp)) - now) < _LOOKAHEAD
            ):
                due = stamp <= now - ages[event.role] + 2e-6
            if due:
                yield event._replace(time=min(event.time, now))
            else:
                later.append(event)
        waiting = later
        yield Event("cycle", now)
