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

from rcoa_planner.scene.road import Road
from rcoa_planner.search.manoeuvre import Manoeuvre, Passes
from rcoa_planner.solvers.staged import UNBOUNDED
from rcoa_planner.vehicle.car import Car

_STEEPEST = 0.35  # of a ramp
_SIDEWAYS, _SIDEWAYS_SHARE = 1.4, 0.3  # a calm sideways speed: in m/s, and of the car's own
_LEADER_BRAKES = 0.4  # the share of a leading vehicle's speed that counts as closing
_LENGTHENED = 0.7  # margins added to each end of a box
_PLAY = 0.25  # margins by which a bound may ask for more than the search's line gives


class Bounds(NamedTuple):
    """Least offsets toward the left (line 0) and toward the right (line 1), node by node."""

    beside: np.ndarray  # for each of the body's points too
    ramp: np.ndarray  # for the body's centre
    gradient: np.ndarray  # of `ramp` with the car's s
    pull: np.ndarray  # of the cancelled term with the car's s, in units of w / M3; one line


def ramp_slopes(passes: Passes, car: Car) -> np.ndarray:
    """M3 / M1 for each box: a calm sideways speed over the closing speed."""
    closing = np.abs(passes.speed - passes.speed_s) + _LEADER_BRAKES * np.maximum(passes.speed_s, 0)
    sideways = _SIDEWAYS_SHARE * np.maximum(passes.speed, 2 * car.creep_speed)
    sideways = np.minimum(sideways, _SIDEWAYS * car.pace)
    return np.minimum(sideways / np.maximum(closing, 1e-3), _STEEPEST)


def rcoa_bounds(
    manoeuvre: Manoeuvre,
    road: Road,
    car: Car,
    s: np.ndarray,
    speed: np.ndarray,
    *,
    hard: bool,
    reach: float,
) -> Bounds | None:
    """The bounds about a guess with the body's points at `s` (nodes by 3); None if there are none.

    A box is lengthened by `reach` steps of relative travel, for what happens between nodes.
    `hard` asks for the whole margin, whatever the search has settled for.
    """
    passes, nodes = manoeuvre.passes, len(s)
    if passes is None:
        return None
    on_left, centre = passes.on_left, passes.at.real
    half_s = passes.extent.real + np.abs(passes.velocity.real - speed) * (reach * car.period)
    half_s += _LENGTHENED * car.margin
    on_side = np.array([on_left, ~on_left])[:, :, None]
    sign = np.where(on_left, 1, -1)

    # A point of the body answers for the parts of it next to that point.
    back, middle, front = s.T[:: road.gear]
    ahead, behind = centre - half_s, centre + half_s
    rear_half, front_half = (ahead < middle) & (behind > back), (ahead < front) & (behind > middle)
    overlap = np.array([rear_half, rear_half | front_half, front_half])[:: road.gear]
    # While a box is further in the way than when it is passed, the car waits rather than swerves.
    edge = np.minimum(sign[:, None] * passes.at.imag + passes.extent.imag, passes.edge[:, None])
    edge += np.abs(passes.velocity.imag) * (car.period / 2) + car.half_width + car.margin
    profile = manoeuvre.profile
    line = profile.e[:nodes, None] + road.gear * car.body_points * np.sin(
        profile.heading_error[:nodes, None]
    )
    # From inside the margin of what stands, pulling away would swing the tail into it.
    inside = edge[:, 0] - np.where(overlap[:, :, 0], sign * line[0, :, None], np.inf).min(axis=0)
    trapped = (inside > _PLAY * car.margin) & (passes.velocity[:, 0] == 0)
    edge -= np.where(trapped, np.minimum(inside, car.margin), 0)[:, None]
    edge = np.where(on_side, edge, -UNBOUNDED)
    beside = np.where(overlap[:, None], edge, -UNBOUNDED).max(axis=2).transpose(1, 2, 0)

    # The ramp's top lies a little beyond the margin, so noise rarely reaches the heavy hinge.
    needed = passes.edge + car.half_width + car.margin
    top = needed + np.clip(needed, 0, car.margin / 2)
    slope = ramp_slopes(passes, car)[:, None]
    before, after = np.maximum(ahead - front, 0), np.maximum(back - behind, 0)
    ramps = np.where(on_side, top[:, None] - slope * (before + after), -UNBOUNDED)
    ramp, rising = ramps.max(axis=1), slope * np.sign(before - after)
    gradient = rising[ramps.argmax(axis=1), np.arange(nodes)]

    # The search has weighed each margin against the others and the traffic, so no ramp reaches past
    # its line, and a bound does only a little.
    line = np.array([line, -line])
    if not hard:
        beside = np.minimum(beside, line + _PLAY * car.margin)
    _, most, _ = line.transpose(2, 0, 1)
    return Bounds(beside, np.minimum(ramp, most), gradient * (ramp < most), -rising.sum(axis=0))
