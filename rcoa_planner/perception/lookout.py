"""Turns the range sensors' scans into a grid, moving obstacles and a sight distance."""

from __future__ import annotations

import cmath
import dataclasses
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcoa_planner.config.sensors import MAX_SENSORS
from rcoa_planner.perception.cells import Cells
from rcoa_planner.perception.known import Known
from rcoa_planner.perception.picture import mover_obstacle, rasterised
from rcoa_planner.perception.returns import Motion, Returns
from rcoa_planner.perception.sensor import Sensor
from rcoa_planner.perception.sorting import Sorter
from rcoa_planner.scene.grid import Grid
from rcoa_planner.scene.navigator import Way
from rcoa_planner.scene.obstacle import MAX_TRACKS, Obstacle
from rcoa_planner.scene.scan import Beams
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate
from rcoa_planner.vehicle.state import VehicleState

MAX_SWEEPS = 12  # scans queued between two steps; beyond this, the oldest are dropped
_MOTIONS = 64  # past states of the car that are kept, to place scans that arrive late
_CLOCK_SKEW = 0.25  # s by which time may go backward before all stored data is dropped
_TIMING = 0.008  # s by which the stamps of a sweep and of odometry may disagree
_CARRIED = 0.5  # s; a scan further than this from any known state of the car is ignored
_LEAST_RADIUS = 20.0  # car lengths within which cells are always kept
_KEPT_EVERY = 0.4  # car lengths of travel between the views that are kept for reversing
_KEPT_AT_REST = 10.0  # s between those views while the car is at rest
_JUMP = 0.5  # the pose has jumped if it is off by more than this many safety margins ...
_JUMP_ANGLE = 0.025  # ... or this many rad, ...
_JUMP_SHARE = 0.3  # ... each plus this fraction of the motion since the last state.
_AHEAD = 0.25  # rad on each side of the heading that the sensors should cover
_LEAST_KNOWN = 0.5  # minimum fraction of that sector that must be seen
_FIRM = 0.55  # the car must be able to stop within sight using this fraction of its hardest braking
_NOTICING = 4  # cycles needed to confirm an obstacle and to find that it cannot be passed
_BEHIND = (0.15, 0.3)  # car lengths behind the tail that must have been seen before reversing
_BLIND = (
    "the range sensors are blind ahead (if they report open space as zero or NaN,"
    " set inputs.missing_is_free)"
)
_UNSEEN = "the path reverses into space that no sensor has seen"


class Seen(NamedTuple):
    """Data for display, in the path's frame: the latest returns (x + iy) and moving obstacles."""

    points: np.ndarray = np.empty(0, complex)
    tracks: Sequence[Obstacle] = ()
    spacing: float = 0.0  # m; points nearer together than this are not told apart

    def thinned(self, here: complex, most: int) -> np.ndarray:
        """Thin the points to an even density, and return the `most` nearest to `here`."""
        cells = np.round((self.points - here) / (2 * self.spacing))
        points = self.points[np.unique(cells, return_index=True)[1]]
        return points[np.abs(points - here).argsort()[:most]]


class Lookout:
    """Processes the range sensors' scans.

    `see` only queues a scan, because placing it needs the car's state. `update` processes the
    queue.
    """

    def __init__(self, car: Car) -> None:
        self._car, self._inputs = car, car.config.inputs
        self._returns, self._cells = Returns(car, self._inputs.missing_is_free), Cells(car)
        self._sorter, self.known = Sorter(car, self._returns, self._cells), Known(car)
        self._waiting: deque[Beams] = deque(maxlen=MAX_SWEEPS)
        self._motions: deque[tuple[float, Motion]] = deque(maxlen=_MOTIONS)
        self.is_active = False  # true once a scan has arrived
        self.forget()

    def reset(self) -> None:
        """Return to the state before the first scan."""
        self._waiting.clear()
        self.is_active = False
        self.forget()

    def forget(self) -> None:
        """Drop everything derived from past scans, for example after a change of frame."""
        self._motions.clear()
        self._sensors: list[Sensor] = []
        self._made: tuple[Grid | None, Grid] | None = None
        self._steady, self._read_at = False, -math.inf
        self._tracks: list[Obstacle] = []
        for part in (self._cells, self._sorter, self.known):
            part.forget()

    def see(self, beams: Beams) -> None:
        """Queue a scan for the next `update`."""
        self._waiting.append(beams)
        self.is_active = True

    def seen(self) -> Seen:
        """Return the laser returns and the moving obstacles found by the last `update`."""
        if not self.is_active:
            return Seen()
        found = np.concatenate([Seen().points, *(item.points for item in self._sensors)])
        points = self.known.shift + self.known.rotation * found
        return Seen(points, self._tracks, self._cells.size)

    def update(
        self,
        state: VehicleState,
        velocity: complex,
        yaw_rate: float,
        given: list[Obstacle],
        reach: float,
    ) -> list[Obstacle]:
        """Process the queued scans, and return `given` plus the moving obstacles found in them.

        `velocity` (m/s) is in the body frame. `reach` (m) is the radius in which stationary points
        are needed.
        """
        self._note_motion(state, velocity, yaw_rate)
        timeout, waiting = (
            self._inputs.obstacles_timeout,
            sorted(self._waiting, key=lambda b: b.time),
        )
        self._waiting.clear()
        for beams in waiting:
            self._read_at = beams.time
            if state.time - beams.time < timeout:
                self._read(beams, state.time, given, max(reach, _LEAST_RADIUS * self._car.length))
        self._sensors = [item for item in self._sensors if abs(state.time - item.time) < timeout]
        fresh = [view for sensor in self._sensors for view in sensor.fresh()]
        car = self._motions[-1][1]
        self.known.visit(state.time, car.position, car.heading, fresh)
        self._tracks = [
            mover_obstacle(mover, self.known, self._car)
            for mover in self._sorter.movers
            if mover.moving and state.time - mover.time < timeout
        ]
        found, here = given + self._tracks, complex(state.x, state.y)
        if len(given) <= MAX_TRACKS < len(found):
            found.sort(key=lambda item: abs(complex(item.x, item.y) - here) - item.length / 2)
            del found[MAX_TRACKS:]
        return found

    def _motion(self, state: VehicleState, velocity: complex, yaw_rate: float) -> Motion:
        yaw = state.yaw - cmath.phase(self.known.rotation)
        position = self.known.inward(complex(state.x, state.y))
        return Motion(position, yaw, velocity * cmath.rect(1, yaw), yaw_rate)

    def _note_motion(self, state: VehicleState, velocity: complex, yaw_rate: float) -> None:
        """Record the car's motion, and detect a jump in localisation.

        Stored data is moved with the jump. Otherwise every wall would appear to move.
        """
        now = self._motion(state, velocity, yaw_rate)
        if self._motions and state.time < self._motions[-1][0] - _CLOCK_SKEW:
            self.forget()
            now = self._motion(state, velocity, yaw_rate)
        if self._motions and (elapsed := state.time - self._motions[-1][0]) > 0:
            middle, back = self._motions[-1][1].after(elapsed / 2), now.after(-elapsed / 2)
            turn = math.remainder(back.yaw - middle.yaw, math.tau)
            steady = (
                abs(back.position - middle.position)
                < (_JUMP * self._car.margin + _JUMP_SHARE * abs(velocity) * elapsed)
                and abs(turn) < _JUMP_ANGLE + _JUMP_SHARE * abs(yaw_rate) * elapsed
            )
            if self._steady and not steady:  # two mismatches in a row mean a wrong twist
                known, rotation = self.known, cmath.rect(1, turn)
                old, new = (known.shift + known.rotation * m.position for m in (middle, back))
                known.correct(new - old * rotation, turn)
                now = self._motion(state, velocity, yaw_rate)
                kept = [b for b in self._waiting if b.on_body or b.time > state.time - elapsed / 2]
                self._waiting = deque(kept, MAX_SWEEPS)
            self._steady = steady
        self._motions.append((state.time, now))

    def _read(self, beams: Beams, time: float, given: list[Obstacle], radius: float) -> None:
        known = self.known
        span = float(beams.delays[-1] - beams.delays[0]) if len(beams.delays) else 0.0
        last = beams.time + max(span, 0.0)
        (then, car), *others = sorted(self._motions, key=lambda entry: abs(entry[0] - last))[:2]
        if abs(beams.time - then) > _CARRIED:
            return
        # The yaw rate may have changed during the sweep, and the clocks may differ a little.
        change = max((abs(other.yaw_rate - car.yaw_rate) for _, other in others), default=0.0)
        askew = abs(car.yaw_rate) * _TIMING + change * (abs(span) + abs(last - then)) / 2
        car = car.after(beams.time - then)
        mount, first = beams.position, beams.first
        if not beams.on_body:
            mount = (known.inward(mount) - car.position) / car.heading
            first -= cmath.phase(known.rotation) + car.yaw
        sensor = self._sensor(mount, first + beams.step * len(beams.ranges) / 2, beams.z)
        view = sensor.next_view()
        self._returns.read(beams, mount, first, car, view)
        view.twist(askew)
        if not sensor.believes(self._returns, view):
            return
        self._cells.clear(view, car, radius)
        boxes = [_box(item, view.time, time, known) for item in given[:MAX_TRACKS]]
        self._sorter.sort(view, sensor.earlier(view.time), boxes)
        sensor.add(view)
        moved = abs(view.origin - sensor.kept[1]) > _KEPT_EVERY * self._car.length
        if moved or view.time - sensor.kept[0] > _KEPT_AT_REST:
            sensor.kept = view.time, view.origin
            known.keep(view)
        self._made = None

    def _sensor(self, mount: complex, facing: float, z: float) -> Sensor:
        for sensor in self._sensors:
            if sensor.is_at(mount, facing, z):
                return sensor
        self._sensors.sort(key=lambda item: -item.time)
        self._sensors[MAX_SENSORS - 1 :] = [Sensor(self._car, mount, facing, z)]
        return self._sensors[-1]

    def grid(self, under: Grid | None, radius: float) -> Grid:
        """Return a grid of the stationary obstacles within `radius` (m), merged with `under`."""
        if self._made is None or self._made[0] is not under:
            time, car = self._motions[-1]
            points = self._cells.points(car.position, radius)
            made = rasterised(points, car.position, radius, self._cells.size, self.known, under)
            self._made = under, dataclasses.replace(made, time=time)
        return self._made[1]

    def trouble(self, estimate: Estimate, way: Way) -> str:
        """Return why the car must stop because its sensors do not see enough, or ""."""
        if not (self.is_active and self._inputs.require_obstacles):
            return ""
        if not self._sensors:
            age, timeout = self._motions[-1][0] - self._read_at, self._inputs.obstacles_timeout
            if age == math.inf:
                return "no scan has come yet"
            return (
                f"the last scan is {age:.2f} s old, and inputs.obstacles_timeout is {timeout:g} s"
            )
        if self._sees(gear := way.road.gear):
            return ""
        if gear > 0 or not self._sees(1):
            return _BLIND
        heading, car = cmath.rect(1, estimate.yaw), self._car
        behind = [estimate.position + heading * (car.tail - far * car.length) for far in _BEHIND]
        return "" if way.recovers or all(map(self.known.has_seen, behind)) else _UNSEEN

    def _sees(self, gear: int) -> bool:
        direction = gear * self._motions[-1][1].heading
        shares = (item.known_share(direction, _AHEAD) for item in self._sensors)
        return sum(shares) >= _LEAST_KNOWN

    def speed_limit(self, way: Way, estimate: Estimate, wanted: float) -> float:
        """Return the speed (m/s), up to `wanted`, from which the car can stop within its sight."""
        if not self._sensors or way.recovers:  # a recovery is slow and stays in seen space
            return wanted
        car, gear = self._car, way.road.gear
        if not (self._inputs.require_obstacles or self._sees(gear)):
            return wanted
        traits = estimate.traits
        hardest = car.braking(gear, traits.brakes, traits.pull, wanted)
        late = hardest / (2 * traits.brakes * car.jerk_limit) + traits.lag + _NOTICING * car.period
        braking = _FIRM * hardest
        late += max(sensor.interval for sensor in self._sensors)
        needed = wanted * (late + wanted / (2 * braking)) + car.margin
        room = self.known.sight(way.road.cursor, way.place.s, way.place.e, needed) - car.margin
        if room > needed:
            return wanted
        speed = math.sqrt((braking * late) ** 2 + 2 * braking * max(room, 0.0)) - braking * late
        return min(max(speed, car.creep_speed), wanted)


def _box(item: Obstacle, time: float, default: float, known: Known) -> tuple[complex, ...]:
    """Return the centre, heading, half size and velocity of a given obstacle at `time`.

    The centre and the heading are in the internal frame of `known`. An obstacle without a stamp is
    taken to be measured at `default`.
    """
    velocity = complex(item.vx, item.vy)
    centre = complex(item.x, item.y) + velocity * (
        time - (default if item.time is None else item.time)
    )
    heading = cmath.rect(1, item.yaw) / known.rotation
    return known.inward(centre), heading, complex(item.length, item.width) / 2, velocity
