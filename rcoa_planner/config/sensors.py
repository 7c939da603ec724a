"""Reads the parameters that list sensors."""

from __future__ import annotations

from rcoa_planner.config.validation import number

MAX_SENSORS = 8
_FARTHEST = 100.0  # the largest absolute position (m) or yaw (rad) of a sensor mount


def topic_types(scans: str, clouds: str) -> dict[str, str]:
    """Map each topic to its message type. Both arguments are comma-separated topic lists."""
    return {
        topic: f"sensor_msgs/msg/{kind}"
        for kind, topics in (("LaserScan", scans), ("PointCloud2", clouds))
        for topic in topics.replace(",", " ").split()
    }


def mounts(text: str) -> dict[str, tuple[float, ...]]:
    """Parse `inputs.mounts` into (x, y, z, yaw) for each sensor frame, or raise ValueError."""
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
