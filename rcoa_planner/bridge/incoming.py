"""Converts messages to core types. Bad input raises a ValueError naming the field and rule."""

from __future__ import annotations

import cmath
import dataclasses
from typing import Any

import numpy as np

from rcoa_planner.bridge.angles import Quaternion, yaw_of
from rcoa_planner.bridge.ground import UPRIGHT, Ground
from rcoa_planner.config.validation import MAX_COORDINATE, number
from rcoa_planner.formats.shapes import fits_travel
from rcoa_planner.perception.grid import INSCRIBED, MAX_CELLS, Occupancy, unknown_cells
from rcoa_planner.perception.obstacle import MAX_PREDICTION, MAX_TRACKS, Obstacle
from rcoa_planner.plan import Command
from rcoa_planner.road.path import MAX_POINTS, PER_POINT, ReferencePath
from rcoa_planner.road.smoothing import as_complex
from rcoa_planner.vehicle.state import VehicleState

_LIKELY = 65  # per cent, from which a cell is probably occupied
# For an overshot goal: minimum cosine between each heading and the line from the goal to the car.
_BEHIND = 0.5


def at_most(name: str, items: Any, limit: int) -> Any:
    """Return `items`, or raise ValueError if there are more than `limit`."""
    if len(items) > limit:
        raise ValueError(f"{name} must have at most {limit} entries, not {len(items)}")
    return items


def command(message: Any) -> Command:
    """From rcoa_planner/VehicleCommand."""
    return Command(*(getattr(message, field.name) for field in dataclasses.fields(Command)))


def odometry_state(message: Any, time: float) -> VehicleState:
    """From nav_msgs/Odometry."""
    pose, twist = message.pose.pose, message.twist.twist
    velocity = twist.linear.x, twist.linear.y, twist.angular.z
    return VehicleState(time, pose.position.x, pose.position.y, yaw_of(pose.orientation), *velocity)


def prediction_rows(poses: Any, first: float, step: float, ground: Ground) -> np.ndarray | None:
    """Rows of time, x, y, yaw for evenly timed poses."""
    if not len(at_most("predicted poses", poses, MAX_PREDICTION)):
        return None
    step = number("the prediction's step", step, 1e-3, 60)
    flat = enumerate(map(ground.pose, poses))
    return np.array([(first + index * step, at.real, at.imag, yaw) for index, (at, yaw) in flat])


def track_obstacles(message: Any, time: float, ground: Ground = UPRIGHT) -> list[Obstacle]:
    """From rcoa_planner/ObstacleTrackArray."""
    obstacles = []
    for track in at_most("tracks", message.tracks, MAX_TRACKS):
        velocity, step = ground.vector(track.twist.linear), track.prediction_step
        try:
            box = ground.box(track.pose, track.size)
            rows = prediction_rows(track.predicted_poses, time + step, step, ground)
        except ValueError as error:
            raise ValueError(f"obstacle {track.id[:60]!r}: {error}") from None
        obstacles.append(
            Obstacle(track.id, *box, velocity.real, velocity.imag, time, rows, track.side)
        )
    return obstacles


def corridor_path(message: Any) -> ReferencePath | None:
    """From rcoa_planner/Corridor or CorridorWithStops; None if it is empty."""
    points = [(point.x, point.y) for point in at_most("points", message.points, MAX_POINTS)]
    given = {n: v for n in PER_POINT if len(v := getattr(message, n, ()))}
    return ReferencePath(points, closed=message.closed, **given) if points else None


def poses_path(
    poses: Any, facing: float | None = None, is_goal: bool = False, may_back: float = 0.0
) -> ReferencePath | None:
    """Return the path for a list of Poses or rows of their seven numbers; None if it is empty.

    Grid planners set only the last orientation. The earlier ones are therefore used only if they
    match the direction of travel, forward or backward, nearly everywhere. `facing`, the car's
    heading (rad), distinguishes a straight reverse along -x from a path without orientations.

    The last heading of a Nav2 goal (`is_goal`) is always used. The car reverses to such a goal if
    it has overshot it by at most `may_back` metres.
    """
    if not len(at_most("poses", poses, MAX_POINTS)):
        return None
    if not isinstance(poses, np.ndarray):
        parts = ((pose.position, pose.orientation) for pose in poses)
        poses = np.array([(p.x, p.y, p.z, q.x, q.y, q.z, q.w) for p, q in parts])
    points, quaternions = poses[:, :2], poses[:, 3:]
    distinct, which = np.unique(quaternions, axis=0, return_inverse=True)
    yaws = [yaw_of(Quaternion(*parts)) if any(parts) else np.nan for parts in distinct.tolist()]
    yaw = np.array(yaws)[which.ravel()]
    unset = (yaw[:-1] == 0).all()
    places = as_complex(points)
    chords = np.diff(places)
    backward = (chords.real <= 0).all() and np.abs(chords.imag).sum() < 1e-3 * np.abs(chords).sum()
    headings = np.array([np.nan if facing is None else facing, np.nan_to_num(yaw[-1])])
    unset = unset and not (backward and (np.cos(headings) > 0).all())
    if unset or not fits_travel(places, yaw):
        back = np.angle(places[0] - places[-1])
        near = is_goal and np.abs(chords).sum() <= may_back
        yaw[:-1] = back if near and (np.cos(headings - back) > _BEHIND).all() else np.nan
        if unset and yaw[-1] == 0 and not is_goal:
            yaw[-1] = np.nan
    if (
        is_goal and np.abs(chords).sum() <= 1e-3
    ):  # a goal of one pose is approached along its heading
        way = np.exp(1j * np.nan_to_num(yaw[-1]))
        points = points[-1] - np.array([(0.1 * way.real, 0.1 * way.imag), (0, 0)])
        yaw = yaw[[-1, -1]]
    return ReferencePath(points, yaw=yaw)


def _cells(name: str, data: Any, width: int, height: int) -> np.ndarray:
    if width * height > MAX_CELLS:
        raise ValueError(f"{name} must have at most {MAX_CELLS} cells, not {width} by {height}")
    if len(data) != width * height:
        raise ValueError(
            f"{name} of {width} by {height} must have {width * height} values, not {len(data)}"
        )
    return np.asarray(data, np.int8).reshape(height, width)


def threshold_doubt(message: Any, threshold: int) -> str:
    """For a grid with no occupied cell, return a warning if `threshold` seems too high, or "".

    Raises ValueError if the grid holds probabilities that can never reach the threshold.
    """
    cells = np.asarray(message.data, np.int8)
    most = int(cells.max())
    says = f"the grid's values go up to {most}, and inputs.grid_threshold is {threshold}"
    if threshold > INSCRIBED and most > 0 and cells.all():
        raise ValueError(
            f"{says}. It holds probabilities, as Autoware's does: set the threshold to 58"
        )
    return (
        f"{says}, so no cell counts as occupied, and the likely ones count as unknown"
        if most >= _LIKELY
        else ""
    )


def occupancy_grid(message: Any, time: float, threshold: int, in_nav2: bool = False) -> Occupancy:
    """From nav_msgs/OccupancyGrid. Nav2's costmap may hold nothing but inflation."""
    info, at = message.info, message.info.origin.position
    if not info.width * info.height:
        raise ValueError("a grid must have cells")
    cells = _cells("a grid", message.data, info.width, info.height)
    origin = complex(
        *(number("the origin", value, -MAX_COORDINATE, MAX_COORDINATE) for value in (at.x, at.y))
    )
    q = info.origin.orientation
    yaw = yaw_of(q) if q.x or q.y or q.z or q.w else 0.0
    resolution = number("resolution", info.resolution, 1e-3, 10)
    return Occupancy(
        cells >= threshold,
        resolution,
        origin,
        cmath.rect(1, yaw),
        time,
        unknown=unknown_cells(cells, threshold, in_nav2 or cells.max() >= threshold),
    )


def updated_grid(
    grid: Occupancy, message: Any, time: float, threshold: int, in_nav2: bool = False
) -> Occupancy:
    """`grid` after a map_msgs/OccupancyGridUpdate."""
    patch = _cells("an update", message.data, message.width, message.height)
    part = np.s_[message.y : message.y + message.height, message.x : message.x + message.width]
    if min(message.x, message.y) < 0 or grid.occupied[part].shape != patch.shape:
        raise ValueError(f"an update at ({message.x}, {message.y}) must lie within the grid")
    cells = grid.occupied.copy()
    unknown = np.zeros_like(cells) if grid.unknown is None else grid.unknown.copy()
    cells[part] = patch >= threshold
    unknown[part] = unknown_cells(patch, threshold, in_nav2 or bool(cells.any()))
    return dataclasses.replace(grid, occupied=cells, time=time, unknown=unknown)
