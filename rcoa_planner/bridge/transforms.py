"""A small transform buffer. It interpolates between stamps and never extrapolates."""

from __future__ import annotations

import bisect
import dataclasses
import math
import threading
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.bridge.angles import checked, rotation
from rcoa_planner.bridge.planar import IDENTITY, Planar

_KEPT = 10.0  # s of history
_AHEAD = 5.0  # s that a stamp may be in the future; localisers post-date by about 1 s
# The sine of a negligible tilt; the cosine of the largest allowed tilt.
_LEVEL, _UPRIGHT = 1e-3, 0.7
_MAX_SAMPLES, _MAX_FRAMES = 2000, 2000


class TransformError(ValueError):
    """A transform is missing or too old."""


class Pivot(NamedTuple):
    """The point that keeps its true place when a tilted frame is flattened."""

    frame: str
    point: tuple[float, float, float]


def frame_name(name: str) -> str:
    """Return the name without a leading slash, as `/map` and `map` are the same frame."""
    return name.strip().lstrip("/")


def is_level(matrix: np.ndarray) -> bool:
    """Whether a transform keeps the ground plane flat, right side up or not."""
    return math.hypot(*matrix[:2, 2]) < _LEVEL


def seconds(stamp: Any) -> float:
    """A Time or Duration message in seconds."""
    return stamp.sec + 1e-9 * stamp.nanosec


@dataclasses.dataclass
class _Link:
    parent: str
    static: bool
    borrowed: bool  # taken from odometry, until TF publishes this link
    times: list[float] = dataclasses.field(default_factory=list)
    poses: list[tuple[float, ...]] = dataclasses.field(default_factory=list)  # x, y, z, quaternion

    def matrix(self, time: float | None) -> np.ndarray:
        after = len(self.times) if time is None else bisect.bisect_right(self.times, time)
        pose = np.array(self.poses[max(after - 1, 0)])
        if time is not None and 0 < after < len(self.times):
            later = np.array(self.poses[after])
            later[3:] *= math.copysign(1, later[3:] @ pose[3:])
            pose += (
                (later - pose)
                * (time - self.times[after - 1])
                / (self.times[after] - self.times[after - 1])
            )
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = rotation(pose[3:]), pose[:3]
        return matrix


class TransformBuffer:
    """Stores transforms. One thread may fill it while another reads."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._links: dict[str, _Link] = {}
        self._lock = threading.Lock()

    def add_message(self, message: Any, static: bool = False) -> None:
        """Store a TFMessage. As in tf2, a transform that contains NaN is ignored."""
        for item in message.transforms:
            self.add(
                item.header,
                item.child_frame_id,
                item.transform.translation,
                item.transform.rotation,
                static,
            )

    def add(
        self,
        header: Any,
        child: str,
        position: Any,
        orientation: Any,
        static: bool = False,
        borrowed: bool = False,
    ) -> None:
        """Note the pose of `child` in the header's frame."""
        parent = frame_name(header.frame_id)
        child = frame_name(child)
        time = seconds(header.stamp)
        try:
            pose = (position.x, position.y, position.z, *checked(orientation))
        except ValueError:
            return
        if not (parent and child and parent != child and math.isfinite(sum(pose))):
            return
        with self._lock:
            link = self._links.get(child)
            if (
                link and borrowed and not (link.borrowed or (link.static and link.parent == parent))
            ) or (not link and len(self._links) >= _MAX_FRAMES):
                return
            if (
                not link
                or static
                or (link.parent, link.borrowed, link.static) != (parent, borrowed, static)
            ):
                link = self._links[child] = _Link(parent, static, borrowed)
            index = bisect.bisect_right(link.times, time)
            link.times.insert(index, time)
            link.poses.insert(index, pose)
            old = max(
                bisect.bisect_left(link.times, time - _KEPT) - 1, len(link.times) - _MAX_SAMPLES, 0
            )
            del link.times[:old], link.poses[:old]

    def forget_moving(self) -> None:
        """Drop all but the static transforms, as after a jump back in time."""
        with self._lock:
            self._links = {child: link for child, link in self._links.items() if link.static}

    def matrix(self, target: str, source: str, now: float, time: float | None = None) -> np.ndarray:
        """Return the 4 by 4 transform from `source` to `target` at `time` (default: the latest).

        An empty frame name matches any frame.
        """
        if target == source or not target or not source:
            return np.eye(4)
        with self._lock:
            up, down = self._ancestors(source), self._ancestors(target)
            shared = next((frame for frame in up if frame in down), None)
            if shared is None:
                raise TransformError(f"there is no transform from frame '{source}' to '{target}'")
            rise, fall = (
                self._chain(frames[: frames.index(shared)], now, time) for frames in (up, down)
            )
        return np.linalg.solve(fall, rise)

    def lookup(
        self,
        target: str,
        source: str,
        now: float,
        time: float | None = None,
        pivot: Pivot | None = None,
    ) -> Planar:
        """Like `matrix`, but return a planar transform. `pivot` is in one of the two frames."""
        if target == source or not target or not source:
            return IDENTITY
        matrix = self.matrix(target, source, now, time)
        if abs(matrix[2, 2]) < _UPRIGHT:
            raise TransformError(f"frame '{source}' must have its z axis upright in '{target}'")
        yaw, flipped = math.atan2(matrix[1, 0], matrix[0, 0]), bool(matrix[2, 2] < 0)
        flat = Planar(complex(*matrix[:2, 3]), yaw, flipped)
        if pivot is None or is_level(matrix):
            return flat
        point = np.append(pivot.point, 1)
        point = point if pivot.frame == source else np.linalg.solve(matrix, point)
        return flat._replace(shift=complex(*matrix[:2] @ point) - flat.turn(complex(*point[:2])))

    def newest(self, frame: str, ancestor: str) -> float | None:
        """Return the latest time at which TF links `frame` to `ancestor`, or None if it does not.

        Links taken from odometry do not count. If all links are static, the result is infinite.
        """
        with self._lock:
            frames = self._ancestors(frame)
            links = (
                [self._links[name] for name in frames[: frames.index(ancestor)]]
                if ancestor in frames
                else []
            )
            if not links or any(link.borrowed for link in links):
                return None
            return min(
                (link.times[-1] for link in links if not link.static and link.times[-1]),
                default=math.inf,
            )

    def _ancestors(self, frame: str) -> list[str]:
        frames = [frame]
        while frames[-1] in self._links and self._links[frames[-1]].parent not in frames:
            frames.append(self._links[frames[-1]].parent)
        return frames

    def _chain(self, frames: list[str], now: float, time: float | None) -> np.ndarray:
        matrix = np.eye(4)
        for frame in frames:
            link = self._links[frame]
            # Drop samples from the future, as after a bag loops: they would hide the new ones.
            kept = bisect.bisect_right(link.times, math.inf if link.static else now + _AHEAD)
            if not kept:
                raise TransformError(
                    f"the transform from frame '{frame}' to '{link.parent}' is stamped"
                    f" {link.times[0] - now:.1f} s in the future"
                )
            del link.times[kept:], link.poses[kept:]
            wanted = now if time is None else time
            off = max(wanted - link.times[-1], 0 if time is None else link.times[0] - time)
            if not link.static and link.times[-1] and off > self._timeout:
                raise TransformError(
                    f"the transform from frame '{frame}' to '{link.parent}' is {off:.1f} s out of "
                    f"date, and inputs.transform_timeout is {self._timeout:g} s"
                )
            matrix = link.matrix(time) @ matrix
        return matrix
