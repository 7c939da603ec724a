"""One range sensor, identified by its mounting pose, and its latest views."""

from __future__ import annotations

import math

import numpy as np

from rcoa_planner.perception.returns import Returns
from rcoa_planner.perception.view import View
from rcoa_planner.vehicle.car import Car

_SAME_PLACE = 0.5  # a mount is the same sensor's if within this many half widths of the car ...
_SAME_FACING = 0.3  # ... and within this many rad
# A ray is taken to hit things within this many half widths of the car above or below it.
_THICKNESS = 0.15
_VIEWS = 8  # past views (scans) kept per sensor
_VIEW_GAP = 0.19  # minimum s between kept views, except for the newest
_FRESH = 3  # number of newest views that define what the sensor covers
_SOONEST = 0.045  # s, minimum age of a view that a new scan is compared with
_STALE = 2.0  # s, maximum age of such a view
# After a scan with returns on more than this fraction of the beams, an empty scan is rejected.
_SURROUNDED = 0.7
_LONGEST_INTERVAL = 0.5  # s


class Sensor:
    """The recent scans of one sensor.

    `views` has the newest first. `points` are the latest returns, and `interval` is the time (s)
    between the last two scans.
    """

    def __init__(self, car: Car, mount: complex, facing: float, z: float) -> None:
        self._car, self._mount, self._facing, self._z = car, mount, facing, z
        self.views: list[View] = []
        self._spare: View | None = None
        self._surrounded, self.points = False, np.empty(0, complex)
        self.time, self.interval, self.kept = -math.inf, 0.0, (-math.inf, 0j)

    def is_at(self, mount: complex, facing: float, z: float) -> bool:
        """Return whether this sensor is at `mount` and `z` (m) on the body, with yaw `facing`."""
        near = abs(mount - self._mount) < _SAME_PLACE * self._car.half_width
        level = abs(z - self._z) < _THICKNESS * self._car.half_width
        return (
            near and level and abs(math.remainder(facing - self._facing, math.tau)) < _SAME_FACING
        )

    def next_view(self) -> View:
        """Return a spare `View` for the next scan to fill."""
        self._spare = self._spare or View(_THICKNESS * self._car.half_width)
        return self._spare

    def believes(self, returns: Returns, view: View) -> bool:
        """Record a scan's returns and time, and return whether the scan is plausible.

        A covered RPLIDAR reports no return on any beam, which would look like free space.
        """
        hit = np.asarray(returns.hit)[: returns.count] > 0
        self.points = np.asarray(returns.point)[: returns.count][hit]
        if self.views:
            self.interval = min(abs(view.time - self.time), _LONGEST_INTERVAL)
        self.time = view.time
        if self._surrounded and not len(self.points):
            self.views.clear()
            return False
        self._surrounded = len(self.points) > _SURROUNDED * returns.count
        return True

    def earlier(self, time: float) -> list[View]:
        """Return the views to compare a new scan with: a recent one for fast objects, two older."""
        fit = [view for view in self.views if _SOONEST < time - view.time < _STALE]
        return fit[:1] + fit[_FRESH : _FRESH + 1] + fit[_FRESH + 1 :][-1:]

    def fresh(self) -> list[View]:
        """Return the newest views, which define what the sensor covers now."""
        return self.views[:_FRESH]

    def add(self, view: View) -> None:
        """Keep the view from `next_view`."""
        views, self._spare = self.views, None
        if len(views) > 1 and views[0].time - views[1].time < _VIEW_GAP:
            self._spare = views.pop(0)
        elif len(views) == _VIEWS:
            self._spare = views.pop()
        views.insert(0, view)

    def known_share(self, direction: complex, angle: float) -> float:
        """Return the larger `View.known_share` of the last two views.

        Two views are used so that one bad scan does not stop the car.
        """
        return max((view.known_share(direction, angle) for view in self.views[:2]), default=0.0)
