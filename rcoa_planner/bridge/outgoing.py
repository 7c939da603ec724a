"""Core types to messages, as nested dictionaries of fields that any message library can fill."""

from __future__ import annotations

import array
import cmath
import functools
import math
from collections.abc import Callable
from typing import Any

from rcoa_planner.bridge.angles import from_yaw
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.config import Config
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.perception.scan import Scan
from rcoa_planner.plan import Mode
from rcoa_planner.road.path import PER_POINT, ReferencePath
from rcoa_planner.vehicle.state import VehicleState

Fields = dict[str, Any]
BASE_FRAME = "base_link"
OK, WARN, ERROR = 0, 1, 2
_HOLDING = 1.5  # m/s^2, minimum braking that is commanded at zero speed
_DRIVE, _REVERSE = 2, 20  # values of Autoware's GearCommand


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


def twist(cycle: Cycle, wheelbase: float) -> Fields:
    """geometry_msgs/Twist, whose yaw rate gives back the steering angle in a kinematic model."""
    sent = cycle.plan.command
    return {
        "linear": {"x": float(sent.speed)},
        "angular": {"z": sent.speed * math.tan(sent.steering_angle) / wheelbase},
    }


def ackermann(cycle: Cycle) -> Fields:
    """ackermann_msgs/AckermannDriveStamped. Its rates are limits, and zero means as fast as possible."""
    sent = cycle.plan.command
    drive = {"steering_angle": float(sent.steering_angle), "speed": float(sent.speed)}
    return {
        "header": header(cycle.time, BASE_FRAME),
        "drive": drive | {"acceleration": abs(float(sent.acceleration)) * bool(sent.speed)},
    }


def _along_gear(cycle: Cycle) -> float:
    """Return the acceleration (m/s^2), positive for speeding up. At zero speed it brakes."""
    sent = cycle.plan.command
    along = float(sent.acceleration) * math.copysign(1, sent.speed)
    return along if sent.speed else -max(abs(along), _HOLDING)


def carla(cycle: Cycle) -> Fields:
    """ackermann_msgs/AckermannDrive, as CARLA's bridge reads it: a negative acceleration brakes."""
    return ackermann(cycle)["drive"] | {"acceleration": _along_gear(cycle)}


def gear(cycle: Cycle) -> Fields:
    """autoware_vehicle_msgs/GearCommand."""
    return {"stamp": stamp(cycle.time), "command": _DRIVE if cycle.gear > 0 else _REVERSE}


def autoware(cycle: Cycle) -> Fields:
    """autoware_control_msgs/Control. Its acceleration counts along the gear: negative brakes."""
    sent, when = cycle.plan.command, {"stamp": stamp(cycle.time)}
    lateral = {
        "steering_tire_angle": float(sent.steering_angle),
        "steering_tire_rotation_rate": float(sent.steering_rate),
    }
    longitudinal = {"velocity": float(sent.speed), "acceleration": _along_gear(cycle)}
    return when | {
        "lateral": when | lateral | {"is_defined_steering_tire_rotation_rate": True},
        "longitudinal": when | longitudinal | {"is_defined_acceleration": True},
    }


def other_commands(config: Config) -> list[tuple[str, str, Callable[[Cycle], Fields]]]:
    """Return topic, type and field builder for each message that `outputs.*` asks for."""
    wheelbase = config.vehicle.cg_to_front_axle + config.vehicle.cg_to_rear_axle
    plain = functools.partial(twist, wheelbase=wheelbase)

    def stamped(cycle: Cycle) -> Fields:
        return {"header": header(cycle.time, BASE_FRAME), "twist": plain(cycle)}

    kinds: dict[str, tuple[str, str, Callable[[Cycle], Fields]]] = {
        "ackermann": ("drive", "ackermann_msgs/msg/AckermannDriveStamped", ackermann),
        "autoware": ("control_cmd", "autoware_control_msgs/msg/Control", autoware),
        "carla": ("ackermann_cmd", "ackermann_msgs/msg/AckermannDrive", carla),
    }
    if not config.nav2.enabled:  # under Nav2, the action server sends cmd_vel during a goal
        kinds["twist"] = "cmd_vel", "geometry_msgs/msg/Twist", plain
        kinds["twist_stamped"] = "cmd_vel", "geometry_msgs/msg/TwistStamped", stamped
    found = [kinds[config.outputs.command_type]] if config.outputs.command_type in kinds else []
    if config.outputs.gear:
        found.insert(0, ("gear_cmd", "autoware_vehicle_msgs/msg/GearCommand", gear))
    return found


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
        "obstacles_age": float(cycle.obstacles_age),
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


def feedback(cycle: Cycle) -> Fields:
    """The feedback of nav2_msgs/FollowPath, in its form up to Kilted and in its later one."""
    plan = cycle.plan
    state = cycle.state
    stamped = header(cycle.time, cycle.frame)
    assert state is not None and cycle.order.route is not None
    speed = abs(float(plan.command.speed))
    left = float(plan.distance_to_goal)
    tracking = {
        "header": stamped,
        "position_tracking_error": float(plan.lateral_error),
        "heading_tracking_error": -float(plan.heading_error),  # Nav2's sign is path minus car
        "current_path_index": cycle.order.route.point_at(left),
        "robot_pose": {"header": stamped, "pose": pose(state.x, state.y, state.yaw)},
        "distance_to_goal": abs(complex(state.x, state.y) - cycle.order.route.goal),
        "speed": speed,
        "remaining_path_length": left,
    }
    return {"distance_to_goal": left, "speed": speed, "tracking_feedback": tracking}


def health(cycle: Cycle) -> tuple[int, str]:
    """The level and the message of the diagnostic."""
    plan = cycle.plan
    if plan.mode is Mode.STOPPING:
        return ERROR, plan.reason
    if cycle.warnings:
        return WARN, "; ".join(cycle.warnings)
    return OK, plan.reason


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


def grid(given: Occupancy, time: float, frame: str) -> Fields:
    """nav_msgs/OccupancyGrid."""
    height, width = given.occupied.shape
    origin = pose(given.origin.real, given.origin.imag, cmath.phase(given.axis))
    info = {"resolution": given.resolution, "width": width, "height": height, "origin": origin}
    return {
        "header": header(time, frame),
        "info": info,
        "data": array.array("b", (100 * given.occupied).astype("b").tobytes()),
    }


def laser_scan(scan: Scan, time: float, frame: str) -> Fields:
    """sensor_msgs/LaserScan, whose first beam was measured at `time`."""
    names = ("angle_min", "angle_increment", "time_increment", "range_min", "range_max")
    return {
        "header": header(time, frame),
        "angle_max": scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        "ranges": array.array("f", scan.ranges.astype("f").tobytes()),
        **{name: getattr(scan, name) for name in names},
    }


def corridor(path: ReferencePath, time: float, frame: str) -> Fields:
    """rcoa_planner/Corridor, or CorridorWithStops for a path that has waits."""
    given = {n: v.tolist() for n in PER_POINT if (v := getattr(path, n)) is not None}
    points = [point(*place) for place in path.points]
    return {"header": header(time, frame), "points": points, "closed": path.closed, **given}
