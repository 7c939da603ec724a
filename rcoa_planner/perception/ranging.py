"""Turns the range sensors' sweeps into the local map and moving obstacles."""

from __future__ import annotations

import cmath
import functools
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcoa_planner.config.sensors import MAX_SENSORS
from rcoa_planner.perception.cloud import Flattener
from rcoa_planner.perception.grid import Grid, Occupancy
from rcoa_planner.perception.local_map import LocalMap
from rcoa_planner.perception.movers import Movers
from rcoa_planner.perception.obstacle import MAX_TRACKS, Obstacle
from rcoa_planner.perception.returns import Returns
from rcoa_planner.perception.scan import Cloud, Scan, Sweep, sweep_of, thinned
from rcoa_planner.perception.segments import Segmenter
from rcoa_planner.perception.sensor import Sensor
from rcoa_planner.perception.sight import Sight
from rcoa_planner.perception.view import Pose
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.state import VehicleState
from rcoa_planner.vehicle.trail import Trail

MAX_SWEEPS = 12  # sweeps queued between two steps; beyond this, the oldest are dropped
_CLOCK_SKEW = 0.25  # s by which time may go backward before all stored data is dropped
_TIMING = 0.01  # s by which the times of a sweep and of the odometry may still disagree
_LEAST_RADIUS = 20.0  # car lengths within which spots are always kept


class Seen(NamedTuple):
    """Data for display, in the path's frame: the latest returns, movers and unknown space."""

    points: np.ndarray = np.empty(0, complex)
    tracks: Sequence[Obstacle] = ()
    space: Occupancy | None = None
    costmap: Occupancy | None = None


class RangePerception:
    """`see` only queues a sweep, because placing it needs the car's state. `update` reads the queue.

    `findings` has what was found wrong with the drivers in the last `update`, each only once.
    """

    def __init__(self, car: Car) -> None:
        self._car, self.map, self._returns = car, LocalMap(car), Returns(car)
        self._segmenter = Segmenter(car, self._returns, self.map.spots)
        self._movers = Movers(car, self._returns, self._segmenter, self.map.spots)
        self._waiting: deque[Sweep] = deque(maxlen=MAX_SWEEPS)
        self.grid_expires = math.inf  # s, for a costmap that was given to `see`
        self.reset()

    def reset(self) -> None:
        """Return to the state before the first sweep."""
        self._waiting.clear()
        if self.grid_expires < math.inf:
            self.map.costmap, self.grid_expires = None, math.inf
        self.is_active = False  # true once a sweep has arrived
        self.findings: list[str] = []
        self._said: set[str] = set()
        self.forget()

    def forget(self) -> None:
        """Drop everything derived from past sweeps, for example after a change of frame."""
        self.sensors: list[Sensor] = []
        self.trail, self.read_at, self._changed = Trail(self._car), -math.inf, True
        self._tracks: list[Obstacle] = []
        for part in (self.map.spots, self.map.free, self._movers):
            part.forget()

    def see(self, given: Scan | Cloud | Grid | Sweep) -> None:
        """Take in a grid, or queue a sweep for the next `update`."""
        inputs = self._car.config.inputs
        if not isinstance(given, Grid):
            self._waiting.append(self._sweep(given))
            self.is_active = True
        elif given.time is None:
            self.map.static = given.occupancy(inputs.grid_threshold)
        else:
            self.map.costmap = given.occupancy(inputs.grid_threshold)
            self.grid_expires = given.time + inputs.grid_timeout

    def lay(self, costmap: Occupancy | None, static: Occupancy | None, ranging: bool) -> None:
        """Take in both grids from a caller that watches their age. `ranging` promises sweeps."""
        self.map.costmap, self.map.static = costmap, static or self.map.static
        self.is_active |= ranging

    @functools.cached_property
    def _flattener(self) -> Flattener:
        return Flattener(self._car)

    def _sweep(self, given: Scan | Cloud | Sweep) -> Sweep:
        if not isinstance(given, Cloud):
            return sweep_of(given) if isinstance(given, Scan) else given
        kept = thinned(len(given.points))
        xyz = np.array(given.points[kept].T, order="C")
        offsets = np.empty(0) if given.offsets is None else given.offsets[kept]
        order = np.linspace(0, 1, len(xyz.T))
        return self._flattener.sweep(given.time, given.origin, xyz, offsets, order)

    def seen(self) -> Seen:
        """Return what the last `update` found."""
        if not self.is_active:
            return Seen(costmap=self.map.costmap)
        free, found = (
            self.map.free,
            np.concatenate([Seen().points, *(s.points for s in self.sensors)]),
        )
        return Seen(
            free.shift + free.rotation * found, self._tracks, free.picture(), self.map.costmap
        )

    def occupancy(self, here: complex, radius: float) -> Occupancy | None:
        """Return the map's occupied cells within `radius` (m) of `here`, if it has any source."""
        if not (self.is_active or self.map.static):
            return self.map.costmap
        changed, self._changed = self._changed, False
        return self.map.occupancy(here, radius, changed, self.is_active)

    def sight(self, eye: complex, tracker: float | None) -> Sight:
        """Return what is known to be free. A `tracker` at `eye` sees so many metres.

        Range sensors alone count if there are any, since a costmap outlives its blind sensors.
        """
        costmap, inputs = self.map.costmap, self._car.config.inputs
        required = inputs.require_obstacles
        ranging = self.is_active and (required or bool(self.sensors))
        if ranging or (costmap and costmap.is_all and not inputs.obstacles_range):
            tracker = None
        self.map.free.trust(costmap, bool(tracker) and not costmap)
        views = [view for sensor in self.sensors for view in sensor.fresh()]
        looks_back = not (ranging and required) or any(item.looks_back for item in self.sensors)
        gridded = bool(costmap) and not ranging
        return Sight(self.map.free, views, gridded, eye, tracker or 0.0, looks_back, not required)

    def silence(self) -> str:
        """Return why the range sensors count as silent, or ""."""
        age, timeout = self.trail.time - self.read_at, self._car.config.inputs.obstacles_timeout
        if self.sensors or not self.is_active:
            return ""
        if age == math.inf:
            return "no scan has come yet"
        return f"the last scan is {age:.2f} s old, and inputs.obstacles_timeout is {timeout:g} s"

    def update(
        self,
        state: VehicleState,
        twist: tuple[complex, float],
        given: list[Obstacle],
        reach: float,
        now: float,
    ) -> list[Obstacle]:
        """Read the queued sweeps, and return `given` plus the moving obstacles found in them.

        `twist` is the velocity (m/s) in the body's frame and the yaw rate. `reach` (m) is the
        radius in which the map is needed.
        """
        free, timeout = self.map.free, self._car.config.inputs.obstacles_timeout
        self._follow(state, twist)
        free.visit(state.time, self.trail.position, cmath.rect(1, self.trail.yaw))
        waiting, self.findings = sorted(self._waiting, key=lambda sweep: sweep.time), []
        self._waiting.clear()
        for sweep in waiting:
            self.read_at = sweep.time
            if state.time - sweep.time < timeout and self.trail.covers(sweep.time):
                self._read(sweep, given, max(reach, _LEAST_RADIUS * self._car.length), now)
        self.sensors = [item for item in self.sensors if abs(state.time - item.time) < timeout]
        self._tracks = [
            mover.obstacle(free.shift, free.rotation)
            for mover in self._movers.followed
            if mover.moving and state.time - mover.time < timeout
        ]
        found, here = given + self._tracks, complex(state.x, state.y)
        if len(given) <= MAX_TRACKS < len(found):
            found.sort(key=lambda item: abs(complex(item.x, item.y) - here) - item.length / 2)
            del found[MAX_TRACKS:]
        return found

    def _follow(self, state: VehicleState, twist: tuple[complex, float]) -> None:
        """Record the car's pose. If that has jumped, the map moves too, or every wall would."""
        free, here = self.map.free, complex(state.x, state.y)
        if state.time < self.trail.time - _CLOCK_SKEW:
            self.forget()
        yaw = state.yaw - cmath.phase(free.rotation)
        shift, turn = self.trail.jump(state.time, free.inward(here), yaw, *twist)
        if shift or turn:
            free.correct(free.shift * (1 - cmath.rect(1, turn)) + free.rotation * shift, turn)
            since = (state.time + self.trail.time) / 2
            kept = [sweep for sweep in self._waiting if sweep.on_body or sweep.time > since]
            self._waiting = deque(kept, MAX_SWEEPS)
        self.trail.add(state.time, free.inward(here), yaw - turn, *twist)

    def _read(self, sweep: Sweep, given: list[Obstacle], radius: float, now: float) -> None:
        free, returns = self.map.free, self._returns
        if not sweep.on_body:
            position, yaw = self.trail.at(sweep.time)
            mount = (free.inward(sweep.position) - position) * cmath.rect(1, -yaw)
            first = sweep.first - cmath.phase(free.rotation) - yaw
            sweep = sweep._replace(position=complex(mount), first=float(first))
        sensor = self._sensor(sweep, now)
        time, lasts = sensor.timing.of(sweep)
        times = time + np.array([0, -lasts / 2, lasts / 2, -_TIMING, _TIMING])
        (middle, start, end, *_), (yaw, *yaws) = (row.tolist() for row in self.trail.at(times))
        pose = Pose(time, lasts, middle, end - start, yaw, yaws[1] - yaws[0])
        view = returns.read(sweep, pose, abs(yaws[3] - yaws[2]) / 2, sensor.blind_within)
        if not sensor.believes(returns):
            return
        self.map.spots.clear(view, radius)
        points = np.asarray(returns.point)[: returns.count]
        mapped = self.map.is_mapped(points, view.origin, self._car.length).astype(np.intp)
        boxes = [self._box(item, time) for item in given[:MAX_TRACKS]]
        segments = self._segmenter.split(view, sensor.earlier(time), sensor.interval, mapped, boxes)
        self._movers.update(view, segments, sensor.interval)
        self._segmenter.mark()
        if sensor.add(view):
            free.add(view)
        self._changed = True

    def _sensor(self, sweep: Sweep, now: float) -> Sensor:
        """Return the sensor of a sweep on the body, with its timing brought up to date."""
        sensor = next((item for item in self.sensors if item.owns(sweep)), None)
        if sensor is None:
            self.sensors.sort(key=lambda item: -item.time)
            self.sensors[MAX_SENSORS - 1 :] = [sensor := Sensor(self._car, sweep)]
        sensor.hear(sweep)
        sensor.timing.learn(sweep, sensor.interval, sweep.received or now, self.trail)
        for text in sensor.timing.findings(sweep):
            if (kind := sweep.name + text.rpartition(";")[2]) not in self._said:
                self._said.add(kind)
                self.findings.append(text)
        return sensor

    def _box(self, item: Obstacle, time: float) -> tuple[complex, ...]:
        """Return a given obstacle's centre, heading, half size and velocity, in the map at `time`."""
        free, velocity = self.map.free, complex(item.vx, item.vy)
        since = time - (self.trail.time if item.time is None else item.time)
        centre = free.inward(complex(item.x, item.y) + velocity * since)
        size = complex(item.length, item.width) / 2
        return centre, cmath.rect(1, item.yaw) / free.rotation, size, velocity
