# cython: language_level=3
"""Remembers the space that was recently seen free or driven over. Points are x + iy."""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import ByteTable, floats, vectors
from rcoa_planner.perception.view import View
from rcoa_planner.scene.cursor import Cursor
from rcoa_planner.scene.grid import Grid
from rcoa_planner.vehicle.car import Car

_KEPT_VIEWS, _KEPT_POSES = 32, 80
_POSE_GAP = 0.1  # car lengths between poses of the trail
_LATELY = 30.0  # s for which space that was seen free or driven over stays known
_BESIDE = 0.3  # space within this many safety margins of the body counts as driven over
_SIGHT_STEP = 0.25  # car lengths between the points checked for the sight distance
_SIGHT_STEPS = 400  # maximum number of those steps
_NEVER = 1e300


class Known:
    """The space that is known to be free, from sensor views and from the car's trail of poses.

    Views and the trail are stored in an internal frame, whose pose in the path's frame is `shift`
    and `rotation`. `has_seen` and `sight` take their arguments in the path's frame.
    """

    def __init__(self, car: Car) -> None:
        self._car = car
        self._kept: list[View] = [View(0.0) for _ in range(_KEPT_VIEWS)]
        self._position, self._heading = vectors(_KEPT_POSES), vectors(_KEPT_POSES)
        self._when = floats(_KEPT_POSES)
        self.forget()

    def forget(self) -> None:
        """Drop all views and the trail."""
        self._views = self._poses = 0
        self.shift, self.rotation, self._time = 0j, 1 + 0j, 0.0
        self._fresh: list[View] = []
        self.trust(None, False)

    def correct(self, shift: complex, turn: float) -> None:
        """Apply a localisation correction: rotate all by `turn` (rad), then add `shift` (m)."""
        rotation = plane.turn(turn)
        self.shift, self.rotation = shift + self.shift * rotation, self.rotation * rotation

    def inward(self, point: complex) -> complex:
        """Transform a point from the path's frame to the internal frame."""
        return (point - self.shift) * self.rotation.conjugate()

    def visit(self, time: float, position: complex, heading: complex, fresh: "list[View]") -> None:
        """Record the car's pose (in the internal frame) and the sensors' current views."""
        self._time, self._fresh, last = time, fresh, (self._poses + _KEPT_POSES - 1) % _KEPT_POSES
        gap = _POSE_GAP * self._car.length
        if not self._poses or plane.magnitude(position - self._position[last]) > gap:
            last, self._poses = self._poses % _KEPT_POSES, self._poses + 1
            self._position[last], self._heading[last] = position, heading
        self._when[last], self._here, self._facing = time, position, heading

    def keep(self, view: View) -> None:
        """Remember a view for a while."""
        self._kept[self._views % _KEPT_VIEWS].take(view)
        self._views += 1

    def trust(self, grid: "Grid | None", everywhere: bool) -> None:
        """Also count the known cells of `grid` as seen, or all space if `everywhere` is set.

        `everywhere` is for an external tracker that sees all round the car.
        """
        self._everywhere, self._rows, self._columns = everywhere, 0, 0
        if grid is not None:
            unknown = np.zeros_like(grid.occupied) if grid.unknown is None else grid.unknown
            self._unknown: ByteTable = np.ascontiguousarray(unknown).view(np.uint8)
            self._rows, self._columns = len(unknown), len(unknown.T)
            self._corner, self._to_cells = (
                complex(grid.origin),
                complex(1 / grid.axis / grid.resolution),
            )

    def has_seen(self, point: complex) -> bool:
        """Whether a point has lately been seen to be free, or been driven over."""
        if self._rows:
            at = (point - self._corner) * self._to_cells
            inside = 0 <= at.real < self._columns and 0 <= at.imag < self._rows
            if inside and not self._unknown[int(at.imag), int(at.real)]:
                return True
        own = self.inward(point)
        if self._everywhere or (self._poses > 0 and self._is_under(own, self._here, self._facing)):
            return True
        for view in self._fresh:
            if view.is_free(own):
                return True
        for pose in range(min(self._poses, _KEPT_POSES)):
            lately = self._time - self._when[pose] < _LATELY
            if lately and self._is_under(own, self._position[pose], self._heading[pose]):
                return True
        for number in range(min(self._views, _KEPT_VIEWS)):
            view = self._kept[number]
            if self._time - view.time < _LATELY and view.is_free(own):
                return True
        return False

    def _is_under(self, point: complex, position: complex, heading: complex) -> bool:
        car = self._car
        local = (point - position) * heading.conjugate() - car.centre
        beyond = max(math.fabs(local.real) - car.length / 2, math.fabs(local.imag) - car.half_width)
        return beyond < _BESIDE * car.margin

    def _covers(self, point: complex) -> bool:
        own, covered = self.inward(point), False
        for view in self._fresh:
            covered = covered or view.covers(own)
        return covered

    def sight(self, road: Cursor, s: float, e: float, wanted: float) -> float:
        """Return the length (m) of road beyond the bumper that the sensors cover now.

        The car is at distance `s` along the road and lateral offset `e`. If the sensors cover
        `wanted` metres or the rest of the road, the result is `_NEVER`, which stands for infinity.
        """
        step, side = (
            max(_SIGHT_STEP * self._car.length, wanted / _SIGHT_STEPS),
            self._car.half_width,
        )
        for number in range(plane.index(min(wanted, road.end - s) / step + 1, _SIGHT_STEPS + 1)):
            road.seek(s + road.front + (number + 1) * step)
            if not (
                self._covers(road.centre)
                or self._covers(road.point(e))
                or self._covers(road.point(side))
                or self._covers(road.point(-side))
            ):
                return number * step
        return _NEVER
