"""The paper's open-loop problem: keep a free-rolling car near the x axis and off some boxes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from rcoa_planner.mpc.formulations import BOX, clearance
from rcoa_planner.solvers.staged import Layout, Row, StagedProblem
from rcoa_planner.tools.paper.formulations import Formulation
from rcoa_planner.tools.paper.linear import linear_forces, linear_rates, small_side_slips
from rcoa_planner.vehicle.single_track import (
    GRAVITY,
    Axles,
    Chassis,
    Motion,
    grips,
    integrate,
    motion_rates,
    slip_parameters,
    tyre_forces,
)

MODELS = ("nonlinear", "linear")
MOTION = Layout.of(*Motion._fields)
# The box at this node; how far it has moved since time 0; and how far it moves until the next.
SLOT = Layout(box=BOX.size, moved_x=(), moved_y=(), step_x=(), step_y=())
Outline = Sequence[Sequence[float]]  # rows of x, lower edge, upper edge; empty for a plain box


def _dynamics(
    model: str, car: Chassis, start: Motion, steering: Any, period: float
) -> tuple[Motion, list[Any]]:
    """The next state, and each axle's share of its limit."""
    if model == "linear":
        after = integrate(
            lambda _, now: linear_rates(car, now, steering), start, period, 1 + int(period / 0.15)
        )
        return after, [
            2 * force / (car.friction * car.mass * GRAVITY)
            for force in linear_forces(car, start, steering)
        ]

    def rates(_: Any, now: Motion) -> Motion:
        forces = tyre_forces(car, small_side_slips(car, now, steering), Axles(0, 0), grips(car))
        return motion_rates(car, now, steering, forces)

    axles = zip(slip_parameters(car), small_side_slips(car, start, steering), strict=True)
    return integrate(rates, start, period, 5), [theta * slip for theta, slip in axles]


def _shaped(slot: Any, outline: Outline, x: Any) -> Any:
    """The slot's box, with its edges taken at x."""
    box = BOX.view(slot.box.T)
    if outline:
        at, low, high = np.array(outline).T
        x = ca.fmin(ca.fmax(x - slot.moved_x, at[0]), at[-1])
        box.y_min, box.y_max = (_rounded_line(x, at, edge) + slot.moved_y for edge in (low, high))
    return box


def _rounded_line(x: Any, at: np.ndarray, values: np.ndarray) -> Any:
    """The polyline through the points, its corners rounded over some centimetres."""
    slopes = np.diff(values) / np.diff(at)
    bends = zip(at[1:-1], np.diff(slopes), strict=True)
    return (
        values[0]
        + slopes[0] * (x - at[0])
        + sum(k * (x - a + ca.hypot(x - a, 0.05)) / 2 for a, k in bends)
    )


def open_loop_problem(
    model: str,
    car: Chassis,
    steps: int,
    period: float,
    boxes: Sequence[tuple[Formulation, Outline]],
    restorable: bool,
) -> StagedProblem:
    """The controls are the steering, then each box's gammas. The rows are named by their kind.

    `restorable` adds three soft rows a box, for restoration to bound: the clearance at the node,
    and where the line to the next node passes the box's near end and its far end.
    """
    state = ca.SX.sym("x", MOTION.size)
    local = ca.SX.sym("p", SLOT.size * len(boxes))
    steering = ca.SX.sym("steering")
    start = Motion(*ca.vertsplit(state))
    after, shares = _dynamics(model, car, start, steering, period)
    rows = {
        "path": Row(start.y, soft=True),
        "grip front": Row(shares[0]),
        "grip rear": Row(shares[1]),
    }
    cost, controls = ca.SX(0), [steering]
    for index, (formulation, outline) in enumerate(boxes):
        slot = SLOT.view(local[index * SLOT.size : (index + 1) * SLOT.size])
        box = _shaped(slot, outline, start.x)
        gammas = [ca.SX.sym("gamma") for _ in formulation.binary]
        penalty, values = formulation.terms(start.x, start.y, gammas, box)
        cost, controls = cost + penalty, controls + gammas
        rows |= {
            f"avoid {index} {i}": Row(value, has_upper=False) for i, value in enumerate(values)
        }
        if restorable:
            rows[f"beside {index}"] = Row(clearance(start.y, box), soft=True, has_upper=False)
            for name, end in (("near", box.x_min), ("far", box.x_max)):
                share = (end - start.x) / ca.fmax(after.x - start.x - slot.step_x, 0.01)
                y = start.y + (after.y - start.y - slot.step_y) * ca.fmin(ca.fmax(share, -0.5), 1.5)
                rows[f"{name} {index}"] = Row(
                    clearance(y, _shaped(slot, outline, end)), soft=True, has_upper=False
                )
    nothing = ca.SX(0, 1)
    return StagedProblem(
        steps, state, ca.vertcat(*controls), local, nothing, ca.vertcat(*after), nothing, cost, rows
    )
