"""Messages to core types. Each raises ValueError, naming the field and the rule."""

from __future__ import annotations

from typing import Any

import numpy as np

from rcoa_planner.bridge.angles import yaw_of
from rcoa_planner.scene.obstacle import MAX_PREDICTION, MAX_TRACKS, Obstacle
from rcoa_planner.scene.path import MAX_POINTS, ReferencePath
from rcoa_planner.validation import number
from rcoa_planner.vehicle.state import VehicleState


def at_most(name: str, items: Any, limit: int) -> Any:
    """`items`, unless there are more than `limit`."""
    if len(items) > limit:
        raise ValueError(f"{name} must number at most {limit}, not {len(items)}")
    return items


def odometry_state(message: Any, time: float) -> VehicleState:
    """From nav_msgs/Odometry."""
    pose, twist = message.pose.pose, message.twist.twist
    velocity = twist.linear.x, twist.linear.y, twist.angular.z
    return VehicleState(time, pose.position.x, pose.position.y, yaw_of(pose.orientation), *velocity)


def prediction_rows(poses: Any, first: float, step: float) -> np.ndarray | None:
    """Rows of time, x, y, yaw for evenly timed poses."""
    if not len(at_most("predicted poses", poses, MAX_PREDICTION)):
        return None
    step = number("the prediction's step", step, 1e-3, 60)
    return np.array([
        (first + index * step, pose.position.x, pose.position.y, yaw_of(pose.orientation))
        for index, pose in enumerate(poses)
    ])  # fmt: skip


def track_obstacles(message: Any, time: float) -> list[Obstacle]:
    """From rcoa_planner/ObstacleTrackArray."""
    obstacles = []
    for track in at_most("tracks", message.tracks, MAX_TRACKS):
        place, velocity, step = track.pose.position, track.twist.linear, track.prediction_step
        try:
            yaw, rows = (
                yaw_of(track.pose.orientation),
                prediction_rows(track.predicted_poses, time + step, step),
            )
        except ValueError as error:
            raise ValueError(f"obstacle {track.id[:60]!r}: {error}") from None
        size = track.size.x, track.size.y
        obstacles.append(
            Obstacle(
                track.id,
                place.x,
                place.y,
                yaw,
                *size,
                velocity.x,
                velocity.y,
                time,
                rows,
                track.side,
            )
        )
    return obstacles


def corridor_path(message: Any) -> ReferencePath | None:
    """From rcoa_planner/Corridor; None if it is empty."""
    points = [(point.x, point.y) for point in at_most("points", message.points, MAX_POINTS)]
    given = {n: v for n in ("left", "right", "speed", "yaw") if len(v := getattr(message, n))}
    return ReferencePath(points, closed=message.closed, **given) if points else None


def poses_path(poses: list[Any]) -> ReferencePath | None:
    """From the Poses of a nav_msgs/Path; None if there are none.

    Grid planners set no orientation but the last, so those before it count only if they fit the
    travel, forward or backward, nearly everywhere.
    """
    points = np.array([(p.position.x, p.position.y) for p in at_most("poses", poses, MAX_POINTS)])
    if not len(points):
        return None
    known: dict[tuple[float, ...], float] = {(0, 0, 0, 0): np.nan}
    yaw = np.empty(len(poses))
    for index, q in enumerate(pose.orientation for pose in poses):
        parts = q.x, q.y, q.z, q.w
        yaw[index] = known[parts] if parts in known else known.setdefault(parts, yaw_of(q))
    unset = (yaw[:-1] == 0).all()
    chords = np.diff(points[:, 0] + 1j * points[:, 1])
    fits = np.abs(np.cos(np.angle(chords) - yaw[:-1])) > 0.8
    if unset or not np.abs(chords) @ fits >= 0.9 * np.abs(chords).sum():
        yaw[:-1] = np.nan
        if unset and yaw[-1] == 0:
            yaw[-1] = np.nan
    return ReferencePath(points, yaw=yaw)
