"""Judges contact, corridor keeping and progress from the true shapes. Points are x + iy."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.road.path import ReferencePath

_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
_GOING_BACK = 0.5  # m by which a point of the path seems farther, per m that it lies behind


def corners(centre: np.ndarray, yaw: np.ndarray, length: float, width: float) -> np.ndarray:
    """A rectangle's corners, counter-clockwise, along a new last axis."""
    shape = _CORNERS.real * length + 1j * _CORNERS.imag * width
    return np.asarray(centre)[..., None] + np.exp(1j * np.asarray(yaw))[..., None] * shape


def body_corners(config: Config, position: np.ndarray, yaw: np.ndarray) -> np.ndarray:
    """The car's corners, given poses of base_link."""
    car = config.vehicle
    if config.avoidance.as_published:  # a point at the centre of gravity
        return corners(position + car.base_link_to_cg * np.exp(1j * yaw), yaw, 1e-4, 1e-4)
    middle = car.base_link_to_cg - car.cg_to_rear_axle - car.rear_overhang + car.length / 2
    return corners(position + middle * np.exp(1j * yaw), yaw, car.length, car.width)


def polygon_distance(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the distance between each row's two convex polygons; 0 if they touch or overlap."""
    distance, sides = np.inf, []
    for points, outline in ((one, other), (other, one)):
        edges = (np.roll(outline, -1, axis=1) - outline)[:, None] + 1e-12
        # Each corner in the frame of each edge.
        local = (points[:, :, None] - outline[:, None]) / edges
        distance = np.minimum(
            distance, np.abs((local - np.clip(local.real, 0, 1)) * edges).min(axis=(1, 2))
        )
        sides.append(local.imag > 0)
    inside = sides[0].all(axis=2).any(axis=1) | sides[1].all(axis=2).any(axis=1)
    straddles = [side != np.roll(side, -1, axis=1) for side in sides]
    crossing = (straddles[0] & straddles[1].transpose(0, 2, 1)).any(axis=(1, 2))
    return np.where(inside | crossing, 0.0, distance)


class Lane:
    """The path as given: straight segments, and the corridor's widths along them."""

    def __init__(self, path: ReferencePath, config: Config) -> None:
        count, corridor = len(path.points), config.corridor
        order = np.append(np.arange(count), 0) if path.closed else np.arange(count)
        points = (path.points[:, 0] + 1j * path.points[:, 1])[order]
        distinct = np.append(True, np.abs(np.diff(points)) > 1e-6)
        self.points, self.closed = points[distinct], path.closed
        self.left, self.right = (
            (np.full(count, default) if given is None else given)[order][distinct]
            for given, default in ((path.left, corridor.left), (path.right, corridor.right))
        )
        self._chords = np.diff(self.points)
        self._cusps = np.pad(np.abs(np.angle(self._chords[1:] / self._chords[:-1])) > 2.8, 1)
        self.along = np.append(0, np.abs(self._chords).cumsum())
        self.length = float(self.along[-1])

    def pose(self, s: np.ndarray | float, e: np.ndarray | float = 0.0) -> tuple[Any, Any]:
        """Return the points at distance `s` and lateral offset `e` (m, left), and the headings."""
        s = np.mod(s, self.length) if self.closed else np.asarray(s)
        heading = np.interp(
            s, (self.along[1:] + self.along[:-1]) / 2, np.unwrap(np.angle(self._chords))
        )
        beyond = s - np.clip(s, 0, self.length)
        return np.interp(s, self.along, self.points) + (beyond + 1j * e) * np.exp(
            1j * heading
        ), heading

    def measure(
        self, points: np.ndarray, around: float, reach: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each point's distance (m) along the path, and its distance outside the corridor.

        Only the segments within `reach` (m) of the path distance `around` are considered.
        """
        middle = (self.along[1:] + self.along[:-1]) / 2 - around
        if self.closed:
            middle = (middle + self.length / 2) % self.length - self.length / 2
        lengths = np.diff(self.along)
        near = np.flatnonzero(np.abs(middle) <= max(reach, np.abs(middle).min()) + lengths / 2)
        local = (points[..., None] - self.points[near]) / self._chords[near]
        low, high = np.zeros(len(near)), np.ones(len(near))
        if not self.closed:  # the corridor runs on past the ends
            low[near == 0], high[near == len(lengths) - 1] = -np.inf, np.inf
        foot = np.clip(local.real, low, high)
        low[self._cusps[near]], high[self._cusps[near + 1]] = -np.inf, np.inf  # and past a cusp
        distance = np.abs(local - foot) * lengths[near]
        share = np.clip(foot, 0, 1)
        aside = np.abs(local - np.clip(local.real, low, high)) * lengths[near]
        left, right = (w[near] + share * (w[near + 1] - w[near]) for w in (self.left, self.right))
        outside = (aside - np.where(local.imag > 0, left, right)).min(axis=-1)
        s = around + middle[near] + (foot - 0.5) * lengths[near]
        if self._cusps.any():  # a shunt's legs overlap and cross, and are driven in order
            distance += _GOING_BACK * np.maximum(around - s, 0)
        return np.take_along_axis(s, distance.argmin(axis=-1)[..., None], -1)[..., 0], outside

    def nearest(self, point: complex) -> float:
        """The distance along the path of its point nearest to `point`; the earliest, in a tie."""
        local = (point - self.points[:-1]) / self._chords
        foot = np.clip(local.real, 0, 1)
        index = int(np.round(np.abs((local - foot) * self._chords), 3).argmin())
        return float(self.along[index] + foot[index] * abs(self._chords[index]))


class Judge:
    """Scores a run from the car's poses, which it gets in order, in batches."""

    def __init__(self, path: ReferencePath, config: Config, start: complex) -> None:
        self.lane, self._config = Lane(path, config), config
        self.began = self.progress = self.lane.nearest(start)
        self.clearance = math.inf  # m, the least so far
        self.outside = -math.inf  # m beyond the corridor, the most so far
        self.touched = ""
        self.left_at = 0  # in the last batch, the index of the first pose outside the corridor
        self._been_inside = False

    def follow(self, position: np.ndarray, yaw: np.ndarray) -> np.ndarray:
        """Update `progress` and `outside` from a batch of poses, and return the body's corners."""
        body = body_corners(self._config, position, yaw)
        outline = np.concatenate(
            [position[:, None], body, (body + body[:, [1, 0, 3, 2]])[:, ::2] / 2], axis=1
        )
        reach = 2.5 * self._config.vehicle.length + 2 * np.abs(np.diff(position)).sum()
        s, outside = self.lane.measure(outline[::-3], self.progress, reach)
        self.progress = float(s[0, 0])
        outside = outside[::-1, 1:].max(axis=1)
        # A car that starts outside is judged from when it has come in.
        counted = self._been_inside | np.logical_or.accumulate(outside <= 0)
        self._been_inside = bool(counted[-1])
        self.outside = max(self.outside, outside[counted].max(initial=-math.inf))
        self.left_at = max(
            len(body) - 1 - 3 * (len(outside) - 1 - int(np.argmax(counted & (outside > 0)))), 0
        )
        return body

    def compare(self, body: np.ndarray, name: str, outline: np.ndarray) -> int | None:
        """Update the clearance with one obstacle's corners at the same instants.

        Returns the index of the first instant of contact, if this is the first contact of the run.
        """
        gaps = polygon_distance(body, outline)
        self.clearance = min(self.clearance, float(gaps.min()))
        if self.touched or gaps.min() > 0:
            return None
        self.touched = name
        return int(np.argmax(gaps <= 0))
