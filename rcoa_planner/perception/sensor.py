"""One range sensor, identified by its mounting pose, and its latest views."""

from __future__ import annotations

import math

import numpy as np

from rcoa_planner.perception.returns import Returns
from rcoa_planner.perception.scan import Sweep
from rcoa_planner.perception.timing import Timing
from rcoa_planner.perception.view import View
from rcoa_planner.vehicle.car import Car

_SAME_PLACE = 0.5  # a mount is the same sensor's if within this many half widths of the car ...
_SAME_FACING = 0.3  # ... and within this many rad
_VIEWS = 8  # past views kept per sensor
_VIEW_GAP = 0.19  # minimum s between kept views, except for the newest
_OLDER = 3  # the first view that is old enough to show slow motion
_SOONEST = 0.045  # s, minimum age of a view that a new sweep is compared with
_STALE = 2.0  # s, maximum age of such a view
# After a sweep with returns on more than this fraction of the beams, an empty one is rejected.
_SURROUNDED = 0.4
# A sensor looks back if, within so many rad of straight behind, it has seen this share.
_BEHIND, _LEAST_KNOWN = 0.25, 0.5
_LONGEST_INTERVAL = 0.5  # s


class Sensor:
    """The recent sweeps of one sensor.

    `views` has the newest first. `points` are the latest returns, and `interval` is the time (s)
    between the last two stamps.
    """

    def __init__(self, car: Car, sweep: Sweep) -> None:
        self._car, self._first, self.timing = car, sweep, Timing()
        self.views: list[View] = []
        self.looks_back = False
        self._surrounded, self.points = False, np.empty(0, complex)
        self.time, self.interval, self.blind_within = sweep.time, 0.0, sweep.range_min

    def owns(self, sweep: Sweep) -> bool:
        """Return whether `sweep`, on the body, is from this sensor."""
        car, own = self._car, self._first
        facing = [item.first + item.step * len(item.ranges) / 2 for item in (sweep, own)]
        return (
            sweep.name == own.name
            and abs(sweep.position - own.position) < _SAME_PLACE * car.half_width
            and abs(sweep.z - own.z) < car.max_step
            and abs(math.remainder(facing[0] - facing[1], math.tau)) < _SAME_FACING
        )

    def hear(self, sweep: Sweep) -> None:
        """Record a sweep's stamp. A driver that reports what is too near has no blind zone."""
        self.time, self.interval = sweep.time, min(abs(sweep.time - self.time), _LONGEST_INTERVAL)
        self.blind_within *= -math.inf not in sweep.ranges

    def believes(self, returns: Returns) -> bool:
        """Record a sweep's returns, and return whether the sweep is plausible.

        A covered RPLIDAR reports no return on any beam, which would look like free space.
        """
        hit = np.asarray(returns.hit)[: returns.count] > 0
        self.points = np.asarray(returns.point)[: returns.count][hit]
        if self._surrounded and not len(self.points):
            self.views.clear()
            return False
        self._surrounded = len(self.points) > _SURROUNDED * returns.count and not self._first.rays
        return True

    def earlier(self, time: float) -> list[View]:
        """Return the views to compare a new sweep with: a recent one for fast objects, two older."""
        fit = [view for view in self.views if _SOONEST < time - view.time < _STALE]
        return fit[:1] + fit[_OLDER : _OLDER + 1] + fit[_OLDER + 1 :][-1:]

    def fresh(self) -> list[View]:
        """Return the newest views, which define what it covers: two, so one bad sweep is no harm."""
        return self.views[:2]

    def add(self, view: View) -> bool:
        """Keep a new view. Return whether the one before it is kept too."""
        views = self.views
        self.looks_back |= view.known_share(-view.pose.heading, _BEHIND) > _LEAST_KNOWN
        keeps = len(views) < 2 or views[0].time - views[1].time >= _VIEW_GAP
        self.views = [view, *views[not keeps : _VIEWS - keeps]]
        return keeps
