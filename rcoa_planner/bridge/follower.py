"""What Autoware expects from its trajectory follower, besides the command."""

from __future__ import annotations

import cmath

from rcoa_planner.bridge.outgoing import ERROR, OK, Fields, diagnostics, header, pose, stamp
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.plan import Cause, Mode

_NAME = "controller_node_exe: control_state"  # as Autoware's default diagnostic graph has it
_BLIND = (Cause.BUG, Cause.SILENCE, Cause.TRANSFORM)
_STUB = 0.1  # m; Autoware's guards need two points that differ


def control_state(cycle: Cycle) -> Fields:
    """diagnostic_msgs/DiagnosticArray. An error forbids autonomous mode.

    So an ordinary stop is none, and neither is a vehicle that stands because it is not yet engaged.
    """
    fails = cycle.plan.mode is Mode.STOPPING and cycle.cause in _BLIND
    return diagnostics(cycle.time, _NAME, ERROR if fails else OK, cycle.plan.reason, {})


def predicted_trajectory(cycle: Cycle) -> Fields:
    """autoware_planning_msgs/Trajectory: the plan, or for a car that stands, its place."""
    plan, state = cycle.plan.trajectory, cycle.state
    columns = plan.time - cycle.time, plan.x, plan.y, plan.yaw, plan.speed, plan.steering_angle
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    if state and not rows:
        for ahead in (0, cmath.rect(_STUB, state.yaw)):
            rows.append((0.0, state.x + ahead.real, state.y + ahead.imag, state.yaw, 0.0, 0.0))
    points = [
        {
            "time_from_start": stamp(max(time, 0.0)),
            "pose": pose(x, y, yaw),
            "longitudinal_velocity_mps": speed,
            "front_wheel_angle_rad": angle,
        }
        for time, x, y, yaw, speed, angle in rows
    ]
    return {"header": header(cycle.time, cycle.frame), "points": points}
