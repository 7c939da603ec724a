"""RCOA in path coordinates, with the gammas eliminated.

For a box passed on its left the paper asks e >= e_max - M3 (g1 + g2), where M1 g1 and M1 g2 are at
least the distances d before and after the box, at a cost of w (g1 + g2). The cheapest gammas leave

    w d / M1  +  (w / M3) max(0, e_max - (M3 / M1) d - e).

The first term only pulls the car toward the obstacle, and is cancelled. The second is a hinge on a
ramp of slope M3 / M1. It is light on the ramp, which is advice, and heavy beside the box.
Of many obstacles' ramps only the highest counts, so the problem's size does not grow with them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcoa_planner.avoidance.sides import Manoeuvre
from rcoa_planner.scene.forecast import Boxes
from rcoa_planner.scene.road import Road
from rcoa_planner.solvers.staged import UNBOUNDED
from rcoa_planner.vehicle.car import Car

_STEEPEST = 0.35


class Bounds(NamedTuple):
    """Least offsets toward the left (line 0) and toward the right (line 1), node by node."""

    beside: np.ndarray  # for each of the body's points too
    ramp: np.ndarray  # for the body's centre
    gradient: np.ndarray  # of `ramp` with the car's s
    pull: np.ndarray  # of the cancelled term with the car's s, in units of w / M3; one line


def ramp_slopes(manoeuvre: Manoeuvre, car: Car) -> np.ndarray:
    """M3 / M1 for each box that is met: a calm sideways speed over the closing speed.

    Part of a leading vehicle's own speed counts as closing, since it may brake.
    """
    met = manoeuvre.met
    assert met is not None
    closing = np.abs(met.own_speed - met.speed_s) + 0.4 * np.maximum(met.speed_s, 0)
    sideways = np.minimum(1.4 * car.pace, 0.3 * np.maximum(met.own_speed, 2 * car.creep_speed))
    return np.minimum(sideways / np.maximum(closing, 1e-3), _STEEPEST)


def rcoa_bounds(
    manoeuvre: Manoeuvre,
    boxes: Boxes,
    road: Road,
    car: Car,
    s: np.ndarray,
    e: np.ndarray,
    speed: np.ndarray,
    *,
    reach: float,
) -> Bounds | None:
    """The bounds about a guess with the body's points at `s`, `e` (nodes by 3); None if there are none.

    A box is lengthened by `reach` steps of relative travel, for what happens between nodes.
    """
    met = manoeuvre.met
    if met is None:
        return None
    nodes = len(s)
    near = (met.time_in < car.period * car.steps + 6 * car.pace).nonzero()[0]
    if not near.size:
        return None
    box, on_left = met.box[near], manoeuvre.on_left[near]
    centre, offset, half_s, half_e, speed_s, speed_e = (part[box, :nodes] for part in boxes[1:])
    half_s = half_s + np.abs(speed_s - speed) * (reach * car.period) + 0.7 * car.margin
    for wall in manoeuvre.walls:
        half_s[box == wall.box, : wall.last + 1] = -1e6
    on_side = np.array([on_left, ~on_left])[:, :, None]

    # A point of the body answers for the parts of it next to that point.
    back, middle, front = s.T[:: road.gear]
    ahead, behind = centre - half_s, centre + half_s
    rear_half, front_half = (ahead < middle) & (behind > back), (ahead < front) & (behind > middle)
    overlap = np.array([rear_half, rear_half | front_half, front_half])[:: road.gear]
    edge = np.where(on_left[:, None], offset, -offset) + half_e + np.abs(speed_e) * (car.period / 2)
    edge += car.half_width + car.margin
    if speed[0] < 4 * car.creep_speed and overlap[:, :, 0].any():
        # From inside the margin, pulling away hard would swing the tail into the box.
        present = np.where(overlap[:, :, 0], np.where(on_left, 1, -1) * e[0, :, None], np.inf).min(
            axis=0
        )
        inside = edge[:, 0] - present - 0.25 * car.margin
        edge -= np.where(inside > 0, np.minimum(inside + 0.25 * car.margin, car.margin), 0)[:, None]
    edge = np.where(on_side, edge, -UNBOUNDED)
    beside = np.where(overlap[:, None], edge, -UNBOUNDED).max(axis=2).transpose(1, 2, 0)

    # The ramp's top lies a little beyond the margin where there is room, so noise rarely reaches
    # the heavy hinge.
    needed, room = manoeuvre.chosen(met.needed)[near], manoeuvre.chosen(met.room)[near]
    top = needed + np.maximum(np.minimum(np.minimum(needed, room / 2), car.margin / 2), 0)
    slope = ramp_slopes(manoeuvre, car)[near, None]
    before, after = np.maximum(ahead - front, 0), np.maximum(back - behind, 0)
    drop = slope * (before + after)
    ramps = np.where(on_side, top[:, None] - drop, -UNBOUNDED)
    highest, node = ramps.argmax(axis=1), np.arange(nodes)
    ramp, drop = ramps.max(axis=1), drop[highest, node]
    rising = slope * np.sign(before - after)
    gradient = rising[highest, node]

    # Where ramps of opposite sides cross, both give way to the line between their boxes.
    crossed = ramp[0] + ramp[1]
    if crossed.max() > 0:
        share = (drop + 1e-3) / (drop[0] + drop[1] + 2e-3)
        ramp = ramp - share * np.maximum(crossed, 0)
        gradient = gradient * (crossed <= 0)
    return Bounds(beside, ramp, gradient, -rising.sum(axis=0))
