"""The closed-loop problem, in symbols: follow the path, and in its larger form avoid obstacles.

The car moves in the world frame. Its path coordinates are measured in frames that sit on the road
next to the guess, one for base_link and one for each of three points of the body, so they hold on
bends too tight for the usual Frenet dynamics.
"""

from __future__ import annotations

from typing import Any

import casadi as ca

from rcoa_planner.mpc.formulations import ellipse_level
from rcoa_planner.solvers.staged import Layout, Row, StagedProblem
from rcoa_planner.vehicle.actuated import CONTROL, MODEL, STATE, advance, unpack, wheel_angle
from rcoa_planner.vehicle.single_track import axle_demands, grips, side_slips, slip_parameters

LOCAL = Layout(
    frames=(4, 5),  # base_link, tail, centre, nose: x, y, cosine, sine, curvature
    offset=(),  # the references
    course=(),
    speed=(),
    acceleration=(),
    path_weight=(),  # square roots of the weights
    heading_weight=(),
    turn_weight=(),
    speed_weight=(),
    rate_weight=(),
    guessed_speed=(),
    # Fraction by which the steering rate counts more, per m/s above `guessed_speed`.
    rate_growth=(),
    ramp_gradient=2,
    ellipses=(2, 6),  # in place of the ramps: x, y, cosine, sine, half length, half width
    stopping_time=(),  # s; the extra braking distance per m/s of extra speed
    attraction=(),  # a cost for each metre of progress
)
SHARED = Layout(
    model=MODEL.size, body_points=3, wheel_weight=(), acceleration_weight=(), jerk_weight=()
)
ROWS = Layout(
    steering_rate=(), steering_acceleration=(), jerk=(), body=3, grip=2, speed=(), ramp=2, wall=()
)
# For the front and the rear axle: the largest side slip, as a fraction of full sliding, and how
# much braking or driving reduces it. The rear gets less, because a sliding front only runs wide,
# but a sliding rear spins the car.
_SIDE_SLIP = ((0.55, 0.8), (0.42, 1.0))


def coordinates(x: Any, y: Any, frame: Any) -> tuple[Any, Any]:
    """Distance along the frame's tangent, and offset e from its osculating circle."""
    origin_x, origin_y, cos, sin, curvature = ca.horzsplit(frame)
    along = (x - origin_x) * cos + (y - origin_y) * sin
    across = (y - origin_y) * cos - (x - origin_x) * sin
    rise = 2 * across - curvature * (along**2 + across**2)
    return along, rise / (1 + ca.sqrt(ca.fmax(1 - curvature * rise, 0.01)))


def rate_rows(state: Any, control: Any, model: Any) -> dict[str, Row]:
    """Return the rows for the steering rate, the steering acceleration and the jerk."""
    rate = (control.steering - state.last_steering) / model.period
    return {
        "steering_rate": Row(rate),
        "steering_acceleration": Row((rate - state.last_rate) / model.period),
        "jerk": Row((control.acceleration - state.last_acceleration) / model.period),
    }


def _outside(x: Any, y: Any, ellipse: Any) -> Any:
    """Return the approximate distance (m) by which a point is outside `ellipse`."""
    centre_x, centre_y, cos, sin, half_length, half_width = ca.horzsplit(ellipse)
    along, across = coordinates(x, y, ca.horzcat(centre_x, centre_y, cos, sin, 0))
    return half_width * (ca.sqrt(ellipse_level(along, across, half_length, half_width) + 1e-6) - 1)


def driving_problem(steps: int, substeps: int, avoiding: str = "") -> StagedProblem:
    """Build the tracking problem, or with `avoiding` ("ramps" or "ellipses") the larger one.

    Only the larger problem has the last three rows of `ROWS`: the two ramps and the wall.
    """
    layouts = {"x": STATE, "u": CONTROL, "p": LOCAL, "q": SHARED}
    symbols = [ca.SX.sym(name, layout.size) for name, layout in layouts.items()]
    state, control, local, shared = (
        layout.view(symbol) for layout, symbol in zip(layouts.values(), symbols, strict=True)
    )
    model = MODEL.view(shared.model.T)
    car, motion = unpack(state, model)
    base_frame, *body_frames = ca.vertsplit(local.frames)
    cos, sin = ca.cos(state.yaw), ca.sin(state.yaw)
    along, offset = coordinates(state.x, state.y, base_frame)
    tail, centre, nose = (
        coordinates(state.x + ahead * cos, state.y + ahead * sin, frame)[1]
        for ahead, frame in zip(ca.horzsplit(shared.body_points), body_frames, strict=True)
    )

    _, _, road_cos, road_sin, curvature = ca.horzsplit(base_frame)
    speed = model.gear * state.vx
    heading = ca.atan2(
        model.gear * (sin * road_cos - cos * road_sin),
        model.gear * (cos * road_cos + sin * road_sin),
    )
    sideways = model.gear * (state.vy - car.base_link_to_cg * state.yaw_rate)
    course = heading - curvature * along + sideways / ca.sqrt(speed**2 + (0.2 * car.low_speed) ** 2)
    rows = rate_rows(state, control, model)
    rate, wheel_acceleration, jerk = (row.value for row in rows.values())
    rate *= 1 + local.rate_growth * (speed - local.guessed_speed)
    residual = ca.vertcat(
        local.path_weight * (offset - local.offset),
        local.heading_weight * (course - local.course),
        local.turn_weight * (state.yaw_rate - curvature * speed),
        local.speed_weight * (speed - local.speed),
        local.rate_weight * rate,
        shared.wheel_weight * wheel_acceleration,
        shared.acceleration_weight * (model.gear * control.acceleration - local.acceleration),
        shared.jerk_weight * jerk,
    )

    rows |= {
        "steering_rate": Row(rate),
        "tail": Row(tail, soft=True),
        "centre": Row(centre, soft=True),
        "nose": Row(nose, soft=True),
    }
    for axle, slip, theta, force, grip, (most, loss) in zip(
        ("front", "rear"),
        side_slips(car, motion, wheel_angle(state.steering, model)),
        slip_parameters(car),
        axle_demands(car, state.push, model.gear),
        grips(car, state.push),
        _SIDE_SLIP,
        strict=True,
    ):
        allowed = most * ca.fmax(1 - loss * (force / grip) ** 2, 0.15)
        rows[f"grip_{axle}"] = Row(theta * slip / allowed, soft=True)
    # The speed that a lagging drive is heading for. A speed controller cannot be sent less than
    # zero.
    coming = speed + model.drive_lag * model.gear * (state.push + model.disturbance)
    rows["speed"] = Row(coming, soft=True)
    if avoiding == "ellipses":
        x, y = (at + shared.body_points[1] * way for at, way in ((state.x, cos), (state.y, sin)))
        for index, ellipse in enumerate(ca.vertsplit(local.ellipses)):
            rows[f"ellipse_{index}"] = Row(_outside(x, y, ellipse), soft=True, has_upper=False)
    elif avoiding:
        toward_left, toward_right = ca.horzsplit(local.ramp_gradient)
        rows["ramp_left"] = Row(centre - toward_left * along, soft=True, has_upper=False)
        rows["ramp_right"] = Row(-centre - toward_right * along, soft=True, has_upper=False)
    if avoiding:
        rows["wall"] = Row(along + local.stopping_time * speed, soft=True, has_lower=False)
    successor, _, loop = advance(state, control, model, substeps)
    x, u, p, q = symbols
    return StagedProblem(
        steps, x, u, p, q, successor, residual, local.attraction * along, rows, loop
    )
