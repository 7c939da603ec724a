"""Core types to messages, as nested dictionaries of fields that any message library can fill."""

from __future__ import annotations

import math
from typing import Any

from rcoa_planner.bridge.angles import from_yaw
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.plan import Mode
from rcoa_planner.scene.obstacle import Obstacle
from rcoa_planner.scene.path import ReferencePath
from rcoa_planner.vehicle.state import VehicleState

Fields = dict[str, Any]
BASE_FRAME = "base_link"
OK, WARN, ERROR = 0, 1, 2


def stamp(time: float) -> Fields:
    """builtin_interfaces/Time."""
    whole = math.floor(time)
    return {"sec": whole, "nanosec": min(round((time - whole) * 1e9), 999_999_999)}


def header(time: float, frame: str) -> Fields:
    """std_msgs/Header."""
    return {"stamp": stamp(time), "frame_id": frame}


def point(x: float, y: float) -> Fields:
    """geometry_msgs/Point or Vector3."""
    return {"x": float(x), "y": float(y)}


def pose(x: float, y: float, yaw: float) -> Fields:
    """geometry_msgs/Pose."""
    return {"position": point(x, y), "orientation": from_yaw(yaw)}


def command(cycle: Cycle) -> Fields:
    """rcoa_planner/VehicleCommand."""
    values = {name: float(value) for name, value in vars(cycle.plan.command).items()}
    return {"header": header(cycle.time, BASE_FRAME), **values}


def status(cycle: Cycle) -> Fields:
    """rcoa_planner/PlannerStatus."""
    plan = cycle.plan
    numbers = ("solve_time", "clearance", "lateral_error", "heading_error", "distance_to_goal")
    return {
        "header": header(cycle.time, cycle.frame),
        "mode": int(plan.mode),
        "reason": plan.reason,
        "restored": bool(plan.restored),
        "odometry_age": float(cycle.odometry_age),
        "obstacle_ids": list(plan.sides),
        "obstacle_sides": list(plan.sides.values()),
        **{name: float(getattr(plan, name)) for name in numbers},
    }


def local_plan(cycle: Cycle) -> Fields:
    """nav_msgs/Path, each pose stamped with when the car will be there."""
    plan = cycle.plan.trajectory
    nodes = zip(plan.time.tolist(), plan.x, plan.y, plan.yaw, strict=True)
    poses = [{"header": header(time, cycle.frame), "pose": pose(*place)} for time, *place in nodes]
    return {"header": header(cycle.time, cycle.frame), "poses": poses}


def health(cycle: Cycle) -> tuple[int, str]:
    """The level and the message of the diagnostic."""
    plan = cycle.plan
    if plan.mode is Mode.STOPPING:
        return ERROR, plan.reason
    if cycle.warnings:
        return WARN, "; ".join(cycle.warnings)
    return WARN if cycle.fault else OK, plan.reason


def diagnostics(time: float, name: str, level: int, message: str, values: Fields) -> Fields:
    """diagnostic_msgs/DiagnosticArray."""
    pairs = [{"key": key, "value": str(value)} for key, value in values.items()]
    entry = {
        "level": bytes([level]),
        "name": name,
        "message": message,
        "hardware_id": "none",
        "values": pairs,
    }
    return {"header": header(time, ""), "status": [entry]}


def odometry(state: VehicleState, time: float, frame: str) -> Fields:
    """nav_msgs/Odometry."""
    twist = {"linear": point(state.vx, state.vy), "angular": {"z": state.yaw_rate}}
    return {
        "header": header(time, frame),
        "child_frame_id": BASE_FRAME,
        "pose": {"pose": pose(state.x, state.y, state.yaw)},
        "twist": {"twist": twist},
    }


def tracks(obstacles: list[Obstacle], time: float, frame: str) -> Fields:
    """rcoa_planner/ObstacleTrackArray. Predictions must be evenly timed from the measurement on."""
    entries = []
    for item in obstacles:
        rows = [] if item.prediction is None else item.prediction.tolist()
        entries.append(
            {
                "id": item.id,
                "pose": pose(item.x, item.y, item.yaw),
                "size": point(item.length, item.width),
                "twist": {"linear": point(item.vx, item.vy)},
                "predicted_poses": [pose(*place) for _, *place in rows],
                "prediction_step": rows[0][0] - (item.time or 0.0) if rows else 0.0,
                "side": int(item.side),
            }
        )
    return {"header": header(time, frame), "tracks": entries}


def corridor(path: ReferencePath, time: float, frame: str) -> Fields:
    """rcoa_planner/Corridor."""
    given = {
        n: v.tolist()
        for n in ("left", "right", "speed", "yaw")
        if (v := getattr(path, n)) is not None
    }
    points = [point(*place) for place in path.points]
    return {"header": header(time, frame), "points": points, "closed": path.closed, **given}
