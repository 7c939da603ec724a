"""Reads the parameters that list sensors."""

from __future__ import annotations

from rcoa_planner.config.validation import number

MAX_SENSORS = 8
_FARTHEST = 100.0  # m or rad


def topic_types(scans: str, clouds: str) -> dict[str, str]:
    """The message type of each topic in two lists, which have commas between."""
    return {
        topic: f"sensor_msgs/msg/{kind}"
        for kind, topics in (("LaserScan", scans), ("PointCloud2", clouds))
        for topic in topics.replace(",", " ").split()
    }


def mounts(text: str) -> dict[str, tuple[float, ...]]:
    """x, y, z and yaw by frame, from `inputs.mounts`; or raise ValueError."""
    found = {}
    for entry in filter(str.strip, text.split(",")):
        frame, *values = entry.split()
        if len(values) != 4:
            raise ValueError(
                "inputs.mounts must have a frame, x, y, z and yaw for each sensor, such as"
                f" 'laser 0.27 0 0.1 0', not {entry.strip()[:60]!r}"
            )
        name = f"inputs.mounts of '{frame[:60]}'"
        found[frame.lstrip("/")] = tuple(number(name, v, -_FARTHEST, _FARTHEST) for v in values)
    return found
