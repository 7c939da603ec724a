"""Reads other stacks' obstacle and steering messages, by their field names."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.bridge import incoming, labels
from rcoa_planner.bridge.ground import UPRIGHT, Ground
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.perception.obstacle import MAX_TRACKS, Obstacle

_LIKELY = 0.25  # minimum confidence for a second predicted path to be used too
_ROUND = (2, 3, 4)  # SolidPrimitive types: sphere, cylinder and cone
_PRISM = 5  # SolidPrimitive type: prism
_PIXELS = 0.01  # a box of this height at z = 0 has its size in pixels, not in metres
_UNKNOWN_SIZE = 0.8  # m, the length and width assumed for such a box


class Source(NamedTuple):
    """A message type, as package/msg/Name, and how to read it."""

    type: str
    read: Callable[..., Any]


def _bounds(points: np.ndarray) -> tuple[complex, float, float]:
    """The centre, length and width of the box round some points."""
    if not len(points):
        raise ValueError("a shape needs dimensions or a polygon")
    low = complex(points.real.min(), points.imag.min())
    high = complex(points.real.max(), points.imag.max())
    return (low + high) / 2, (high - low).real, (high - low).imag


def _points(polygon: Any) -> np.ndarray:
    return np.array(
        [complex(p.x, p.y) for p in incoming.at_most("polygon points", polygon.points, 10_000)]
    )


def _autoware(
    item: Any,
    pose: Any,
    twist: Any,
    time: float,
    ground: Ground,
    path: Any = None,
    suffix: str = "",
) -> Obstacle:
    """Convert one Autoware object. Its twist and its footprint are in the object's own frame."""
    shape, (centre, yaw) = item.shape, ground.pose(pose)
    sizes = {
        0: (0j, shape.dimensions.x, shape.dimensions.y),
        1: (0j, shape.dimensions.x, shape.dimensions.x),
    }
    offset, length, width = sizes.get(shape.type) or _bounds(_points(shape.footprint))
    centre += offset * cmath.rect(1, yaw)
    velocity = complex(twist.linear.x, twist.linear.y) * cmath.rect(1, yaw)
    rows = (
        None
        if path is None
        else incoming.prediction_rows(path.path, time, seconds(path.time_step), ground)
    )
    if rows is not None:
        _, x, y, yaws = rows.T
        moved = offset * np.exp(1j * yaws)
        x += moved.real
        y += moved.imag
    name = bytes(item.object_id.uuid).hex()
    return Obstacle(
        name + suffix,
        centre.real,
        centre.imag,
        yaw,
        length,
        width,
        velocity.real,
        velocity.imag,
        time,
        rows,
        kind=labels.autoware_kind(item),
    )


def _in_the_way(message: Any) -> list[Any]:
    """Return Autoware's objects, except those that the car can drive over or under."""
    objects = incoming.at_most("objects", message.objects, MAX_TRACKS)
    return [item for item in objects if not labels.is_drivable(item)]


def _tracked(message: Any, time: float, ground: Ground = UPRIGHT) -> list[Obstacle]:
    return [
        _autoware(
            item,
            item.kinematics.pose_with_covariance.pose,
            item.kinematics.twist_with_covariance.twist,
            time,
            ground,
        )
        for item in _in_the_way(message)
    ]


def _predicted(message: Any, time: float, ground: Ground = UPRIGHT) -> list[Obstacle]:
    """Return each object with its likeliest predicted path.

    Copies with other likely paths follow, up to `MAX_TRACKS` obstacles in all.
    """
    first, others = [], []
    for item in _in_the_way(message):
        known = item.kinematics
        pose = known.initial_pose_with_covariance.pose
        twist = known.initial_twist_with_covariance.twist
        paths = sorted(
            (p for p in known.predicted_paths if len(p.path) > 1), key=lambda p: -p.confidence
        )
        first.append(_autoware(item, pose, twist, time, ground, paths[0] if paths else None))
        others += [
            _autoware(item, pose, twist, time, ground, p, f"/{i}")
            for i, p in enumerate(paths[1:4], 1)
            if p.confidence >= _LIKELY
        ]
    return (first + others)[:MAX_TRACKS]


def _derived(message: Any, time: float, ground: Ground = UPRIGHT) -> list[Obstacle]:
    """Convert a derived_object_msgs/ObjectArray. Its twists are in the header's frame."""
    obstacles = []
    for item in incoming.at_most("objects", message.objects, MAX_TRACKS):
        centre, yaw = ground.pose(item.pose)
        sizes, kind = list(item.shape.dimensions), item.shape.type
        if kind in _ROUND and sizes:  # the radius comes last
            length = width = 2 * sizes[-1]
        elif kind == _PRISM and len(item.shape.polygon.points):
            offset, length, width = _bounds(_points(item.shape.polygon))
            centre += offset * cmath.rect(1, yaw)
        elif len(sizes) >= 2:
            length, width = sizes[:2]
        else:  # the message does not say which frame the polygon is in
            points = _points(item.polygon)
            if len(points) and abs(points.mean() - centre) < abs(points.mean()):
                points = (points - centre) * cmath.rect(1, -yaw)
            offset, length, width = _bounds(points)
            centre += offset * cmath.rect(1, yaw)
        velocity = ground.vector(item.twist.linear)
        obstacles.append(
            Obstacle(
                str(item.id),
                centre.real,
                centre.imag,
                yaw,
                length,
                width,
                velocity.real,
                velocity.imag,
                time,
                kind=labels.derived_kind(item),
            )
        )
    return obstacles


def _detections(message: Any, time: float, ground: Ground = UPRIGHT) -> list[Obstacle]:
    """Convert a vision_msgs/Detection3DArray. An id counts only if it is unique; ROS 1 has none."""
    items = incoming.at_most("detections", message.detections, MAX_TRACKS)
    names = [getattr(item, "id", "") for item in items]
    return [
        Obstacle(
            name if names.count(name) == 1 else "",
            *_detected(item, ground),
            time=time,
            kind=labels.detection_kind(item),
        )
        for name, item in zip(names, items, strict=True)
    ]


def _detected(item: Any, ground: Ground) -> tuple[float, float, float, float, float]:
    """Return x, y, yaw, length and width of a detection.

    depthai gives the box in pixels, and the position in metres in the first hypothesis.
    """
    box, results = item.bbox, getattr(item, "results", None) or []
    if not (
        results and box.center.position.z == 0 and math.isclose(box.size.z, _PIXELS, rel_tol=1e-3)
    ):
        return ground.box(box.center, box.size)
    at = results[0].pose.pose.position
    if not (at.x or at.y or at.z):
        raise ValueError("a detection in pixels must have a depth, and this one has none")
    place = ground.point(at)
    return place.real, place.imag, 0.0, _UNKNOWN_SIZE, _UNKNOWN_SIZE


OBSTACLES = {
    "tracks": Source("rcoa_planner/msg/ObstacleTrackArray", incoming.track_obstacles),
    "autoware_tracked": Source("autoware_perception_msgs/msg/TrackedObjects", _tracked),
    "autoware_predicted": Source("autoware_perception_msgs/msg/PredictedObjects", _predicted),
    "derived_objects": Source("derived_object_msgs/msg/ObjectArray", _derived),
    "detections": Source("vision_msgs/msg/Detection3DArray", _detections),
}
STEERING = {
    "autoware": Source(
        "autoware_vehicle_msgs/msg/SteeringReport", lambda message: message.steering_tire_angle
    ),
    "ackermann": Source(
        "ackermann_msgs/msg/AckermannDriveStamped", lambda message: message.drive.steering_angle
    ),
    "float64": Source("std_msgs/msg/Float64", lambda message: message.data),
}
