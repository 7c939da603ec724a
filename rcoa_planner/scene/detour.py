"""A way along a road that a car can really drive: round a grid's obstacles, and into the goal's heading.

A beam search over short arcs. Each layer keeps the best pose for each offset and heading on the
road, so a way on either side of an obstacle survives until it is clear which is open.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.scene.grid import Field, covering_discs
from rcoa_planner.scene.road import Place, Projection, Road
from rcoa_planner.vehicle.car import Car

_TURNS = np.array([0.0, 0.1, -0.1, 0.4, -0.4, 0.9, -0.9])  # of the tightest curvature
_BEAM = 60
_MAX_LAYERS = 60


class Detour(NamedTuple):
    """Poses of base_link with their directions of travel, and their s on the road."""

    position: np.ndarray
    direction: np.ndarray
    s: np.ndarray
    ending: (
        str  # open: it joins the road; goal: it is at the road's end; blocked: it gets no farther
    )


class _Layer(NamedTuple):
    position: np.ndarray
    direction: np.ndarray
    turn: np.ndarray
    s: np.ndarray
    cost: np.ndarray
    parent: np.ndarray


class Search:
    """For one car. Costs are in wheelbases of progress."""

    def __init__(self, car: Car) -> None:
        self._car = car
        discs, self.radius = covering_discs(
            car, max(round(0.75 * car.length / car.half_width), 2), 1
        )
        self._discs = discs.real
        self._axle = car.chassis.base_link_to_cg - car.chassis.cg_to_rear_axle

    def clearance(
        self, field: Field | None, position: np.ndarray, heading: np.ndarray
    ) -> np.ndarray:
        """Metres between the body, at each pose, and the grid."""
        if field is None:
            return np.full(position.shape, np.inf)
        return field.distance(position + heading * self._discs[:, None]).min(axis=0) - self.radius

    def run(
        self,
        road: Road,
        place: Place,
        yaw: float,
        steering: float,
        field: Field | None,
        reach: float,
        goal: complex | None,
    ) -> Detour:
        """Search `reach` metres on. `goal` is the direction of travel wanted at the road's end."""
        car, gear, base = self._car, road.gear, self._car.wheelbase
        step, left = max(0.6 * base, reach / 30), road.end - place.s
        to_goal = left < reach
        end, arrival = (
            complex(part[0]) for part in road.place(np.array([road.end if to_goal else 0.0]), 0)
        )
        looping = to_goal and goal is not None and abs(cmath.phase(goal / arrival)) > 0.5
        layers = min(
            math.ceil(
                ((1.15 * left + 2 * base + 7 * car.turning_radius * looping) if to_goal else reach)
                / step
            ),
            _MAX_LAYERS,
        )
        turning = gear * math.tan(steering) / base * car.turning_radius
        first = (place.position, gear * cmath.rect(1, yaw), turning, place.s, 0.0, 0)
        found = [_Layer(*(np.array([value]) for value in first))]
        now = float(self.clearance(field, found[0].position, gear * found[0].direction)[0])
        outside = max(
            self._outside(road, found[0].position, found[0].direction, found[0].s)[2][0], 0
        )
        best, best_cost, ending = (0, 0), math.inf, "blocked"
        for depth in range(1, layers + 1):
            speed = math.sqrt(
                max(place.speed**2 - 1.5 * car.comfort_deceleration * step * (depth - 1), 0)
            )
            new = self._expand(found[-1], step, gear, speed)
            at, askew, beyond = self._outside(road, new.position, new.direction, new.s)
            clearance = self.clearance(field, new.position, gear * new.direction)
            # A car that is too close already has a few steps to work its way out.
            alive = (
                clearance > min(0.3 * car.margin, now - 0.1 * car.margin if depth < 8 else 1e3)
            ) & (beyond <= 2 * outside)
            alive &= np.abs(new.turn) * speed**2 <= max(
                car.max_lateral * car.turning_radius, 0.11 * speed**2
            )
            squeeze = np.maximum(1 - clearance / max(2 * car.margin, 1e-6), 0)
            cost = new.cost + step / base * (
                0.35 * np.minimum((at.e / base) ** 2, np.abs(at.e / base)) + 3 * squeeze**2
            )
            new = new._replace(s=at.s, cost=cost)
            score = cost - np.minimum(at.s, road.end) / base
            if looping and goal is not None:
                score = cost * 0.3 + np.maximum(road.end - at.s, self._swing(new, end, goal)) / base
            if to_goal:
                arrived = np.where(
                    alive,
                    cost + self._arrival_cost(new, end, goal, step) + depth * step / base,
                    np.inf,
                )
                if arrived.min() < best_cost:
                    best = (depth, int(arrived.argmin()))
                    best_cost = arrived.min()
                    ending = "goal"
            fine = 0.6 if to_goal and left - depth * step < 5 * base else 1.0
            lateral = np.round(np.arcsinh(at.e / base) / (0.22 * fine))
            cells = (lateral * 64 + np.round(askew / (0.25 * fine))) * 64 + looping * np.round(
                at.s / base
            )
            # Going wide is no reason to be dropped: it may be the only way.
            rank = score if looping else score - 0.7 * cost + askew**2
            order = np.flatnonzero(alive)[score[alive].argsort(kind="stable")]
            kept = order[np.unique(cells[order], return_index=True)[1]]
            kept = kept[rank[kept].argsort(kind="stable")[: _BEAM * (1 + 3 * looping)]]
            if best[0] == depth and ending == "goal":
                kept, best = np.append(kept, best[1]), (depth, len(kept))
            if not kept.size:
                break
            found.append(_Layer(*(part[kept] for part in new)))
            if ending != "goal":
                joining = (score + (depth == layers) * (2 * askew**2 + 0.5 * (at.e / base) ** 2))[
                    kept
                ]
                farthest = found[-1].s.max() - place.s > 0.6 * depth * step
                if farthest:
                    best = (
                        depth,
                        int(
                            np.where(
                                found[-1].s > found[-1].s.max() - 3 * base, joining, np.inf
                            ).argmin()
                        ),
                    )
                    ending = "open" if depth == layers and not to_goal else "blocked"
        return self._trace(found, best, ending, end, goal, step)

    def _expand(self, layer: _Layer, step: float, gear: int, speed: float) -> _Layer:
        """Every arc from every pose. It is the rear axle that rolls along an arc."""
        car, count = self._car, len(layer.s)
        half = np.exp(0.5j * _TURNS * step / car.turning_radius)
        direction = layer.direction[:, None] * half**2
        position = (layer.position + gear * self._axle * layer.direction)[
            :, None
        ] + step * layer.direction[:, None] * half
        haste = 1 + (speed**2 / (car.turning_radius * car.comfort_deceleration)) ** 2 * 0.15
        cost = (
            layer.cost[:, None]
            + 0.25 * haste * _TURNS**2
            + 0.35 * (_TURNS - layer.turn[:, None]) ** 2
        )
        parent = np.arange(count).repeat(len(_TURNS))
        s = layer.s[parent] + 0.8 * step
        return _Layer(
            (position - gear * self._axle * direction).ravel(),
            direction.ravel(),
            np.tile(_TURNS, count),
            s,
            cost.ravel(),
            parent,
        )

    def _outside(
        self, road: Road, position: np.ndarray, direction: np.ndarray, s: np.ndarray
    ) -> tuple[Projection, np.ndarray, np.ndarray]:
        """Path coordinates, the angle to the road, and how far the body is outside the corridor."""
        car, at = self._car, road.project(position, s, 1)
        relative = direction * road.tangent[at.sample].conj()
        nose, half = at.e + road.front * relative.imag, car.half_width + car.margin / 2
        beyond = np.maximum(
            np.maximum(at.e, nose) - road.left[at.sample],
            -np.minimum(at.e, nose) - road.right[at.sample],
        )
        return at, np.angle(relative), beyond + half

    def _swing(self, layer: _Layer, end: complex, goal: complex) -> np.ndarray:
        """About how far each pose is from the goal's: a turn, a straight, and a turn into it."""
        radius = self._car.turning_radius / 0.8
        side = np.array([[1], [-1]])
        toward = end + 1j * side * goal * radius - layer.position
        distance = np.maximum(np.abs(toward), 1e-9)
        tangent = toward * np.exp(-1j * side * np.arcsin(np.minimum(radius / distance, 1)))
        arcs = (side * np.angle(goal / tangent) + 0.2) % math.tau + np.abs(
            np.angle(tangent / layer.direction)
        )
        straight = np.sqrt(np.maximum(distance**2 - radius**2, 0)) + 8 * np.maximum(
            radius - distance, 0
        )
        return (straight + radius * arcs).min(axis=0)

    def _arrival_cost(
        self, layer: _Layer, end: complex, goal: complex | None, step: float
    ) -> np.ndarray:
        """Infinite unless a pose is level with the goal, and near enough to be bent into it."""
        base = self._car.wheelbase
        miss = (end - layer.position) * layer.direction.conj()
        turn = 0 if goal is None else np.abs(np.angle(layer.direction * goal.conjugate()))
        near = (np.abs(miss.real) <= 0.55 * step) & (np.abs(miss.imag) < 0.6 * base)
        return np.where(
            near,
            (miss.imag / (0.12 * base)) ** 2 + np.minimum((turn / 0.06) ** 2, 120 + 30 * turn),
            np.inf,
        )

    def _trace(
        self,
        found: list[_Layer],
        best: tuple[int, int],
        ending: str,
        end: complex,
        goal: complex | None,
        step: float,
    ) -> Detour:
        depth, index = best
        poses = []
        for layer in found[depth::-1]:
            poses.append((layer.position[index], layer.direction[index], layer.s[index]))
            index = layer.parent[index]
        position, direction, s = np.array(poses[::-1]).T
        if ending == "goal":  # spread what is missing over the last few steps
            count = min(depth, 8)
            share = np.maximum(np.arange(-depth, 1) / count + 1, 0)
            turn = 0.0 if goal is None else cmath.phase(goal / direction[-1])
            turn *= abs(turn) < 0.04 * count
            position = position + (end - position[-1]) * share**2 * (3 - 2 * share)
            position += 1j * direction[-1] * turn * count * step * share**2 * (share - 1)
            direction[-1] *= cmath.rect(1, turn)
        return Detour(position, direction, s.real, ending)
