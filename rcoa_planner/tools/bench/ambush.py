"""One drive toward something that is hidden, within the promise's assumptions. Points are x + iy."""

from __future__ import annotations

import cmath
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.planner import Planner
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.sim.judge import Lane, body_corners, corners, polygon_distance
from rcoa_planner.sim.laser import Laser, to_outlines
from rcoa_planner.sim.scenario import Scenario, segment_points
from rcoa_planner.sim.world import World
from rcoa_planner.vehicle.state import VehicleState

_WALKER, _PACE = 0.4, 1.5  # m across, and m/s at the most
_WAY_OUT = 0.6  # m, the least that the promise assumes
_NEAR = 0.5  # m; a miss by so much counts half as hard as a contact
_BEND = 1.2  # m/s^2 in the tightest bend
_RESTS = 1.0  # s at rest that end a drive


class Choices(NamedTuple):
    """What the adversary chooses, each from 0 to 1."""

    speed: float  # of cruising, and of the start
    bend: float
    room: float  # in the corridor, on the side away from the van
    aside: float  # of the van, or of what stands in the lane
    length: float  # of the van
    gap: float  # to a second van
    depth: float  # at which the walker hides behind the first
    warning: float  # the time by which they set off before the bumper arrives
    pace: float
    course: float
    reach: float  # of the sensor
    flaws: float  # the tracker's delay, or the laser's lost beams and sweeps


class Outcome(NamedTuple):
    """The car's speed (m/s) at a contact, or 0, and a measure of how near a hard one its front came."""

    danger: float
    impact: float = 0.0
    side_impact: float = 0.0  # the walker has walked into its side, after its front had passed


class Ambush:
    """A walker comes from behind a van, or else something stands in the lane that is seen late.

    For a laser, it is black and returns no beam. A tracker reports it from the end of its range.
    """

    def __init__(
        self, planner: Planner, cruise: float, laser: bool, walks: bool, chosen: Choices
    ) -> None:
        self._planner, self._chosen, self._walks = planner, chosen, walks
        self._speed = speed = cruise * (0.6 + 0.8 * chosen.speed)
        planner.update({"speed.cruise": speed})
        config, car = planner.config, planner.car
        self._stop = stop = speed * (1 + speed / config.vehicle.max_deceleration)
        self._reach = config.inputs.obstacles_range or stop * (1 + 2 * chosen.reach)
        self._laser = (
            Laser(range=self._reach, beams=541, dropouts=0.05 * chosen.flaws) if laser else None
        )
        radius = max(speed**2 / _BEND, 5 * car.length) / (2 * chosen.bend - 1 or 1e-6)
        self._s = car.nose + 1.5 * stop + 2 * car.length
        points = segment_points(
            [{"length": 1.0}, {"length": min(4 * self._s, 4 * abs(radius)), "radius": radius}]
        )["points"]
        own = car.half_width + 0.8
        path = ReferencePath(points, own + 3 * chosen.room, own)
        self._lane = Lane(path, config)
        self._world = World(Scenario("ambush", path, (0.0, 0.0, 0.0, speed)), config)
        self._random = np.random.default_rng(0)
        planner.reset()
        planner.set_path(path)
        self._side = -car.half_width - 0.3 - 2.5 * chosen.aside**2
        self._depth, self._pace = 0.1 + 1.4 * chosen.depth**2, _PACE * (1 - 0.5 * chosen.pace**2)
        way = -self._side - car.half_width + self._depth  # to the side of a car on the path
        self._warning = (way + (3 * chosen.warning - 0.5) * car.half_width) / self._pace
        length, beyond = 1 + 9 * chosen.length, 0.8 + 12 * chosen.gap**2
        self._things = self._vans(length, beyond)
        if not walks:
            across = (2 * chosen.aside - 1) * (car.half_width + 0.7)
            self._things = [self._box("black car", 2, across, 4.0, 1.8)]
        self._walker: Obstacle | None = None
        self._may_hide, self._sighted = walks, math.inf

    def _vans(self, length: float, beyond: float) -> list[Obstacle]:
        """Return two vans. Inside a bend they would close up, and leave the walker no way out."""
        van, now = self._box("van", -length / 2, self._side - 1, length, 2.0), np.zeros(1)
        while True:
            other = self._box("next van", beyond + 2.5, self._side - 1, 5.0, 2.0)
            if polygon_distance(_outline(van, now), _outline(other, now))[0] >= _WAY_OUT:
                return [van, other]
            beyond += _WAY_OUT / 10

    def _box(self, name: str, s: float, e: float, length: float, width: float) -> Obstacle:
        place, yaw = self._lane.pose(self._s + s, e)
        return Obstacle(name, place.real, place.imag, float(yaw), length, width)

    def drive(self) -> Outcome:
        """Drive until a contact, until the car has passed, or until it rests."""
        world, config, danger, moved_at = self._world, self._planner.config, 0.0, 0.0
        while world.time - moved_at < _RESTS and world.time < 8 * self._s / self._speed:
            truth = world.plant.truth()
            eye = complex(truth.x, truth.y) + cmath.rect(self._planner.car.nose, truth.yaw)
            left = self._s - self._lane.nearest(eye)
            if left < -config.vehicle.length - _PACE:
                break
            if self._may_hide and left < truth.vx * self._warning:
                self._set_off(eye)
            world.send(self._planner.step(*self._perceive(eye)).command)
            times, x, y, yaw = np.array(world.vehicle.advance(config.period))[::-2][::-1].T
            after = world.plant.truth().vx
            speeds = after + (after - truth.vx) * (times - world.time) / config.period
            moved_at = world.time if after > 0.05 else moved_at
            body = body_corners(config, x + 1j * y, yaw)
            for thing in [self._walker] if self._walker else self._things:
                outline = _outline(thing, times)
                if abs(outline[0].mean() - eye) > self._stop + thing.length + config.vehicle.length:
                    continue
                gaps = polygon_distance(body, outline)
                ahead = ((outline - body[:, :1]) * np.exp(-1j * yaw)[:, None]).real.max(axis=1) > 0
                ahead |= thing is not self._walker
                if self._walker or not self._walks:
                    danger = max(danger, float((ahead * speeds / (1 + gaps / _NEAR)).max()))
                if gaps.min() <= 0:
                    first = int(np.argmax(gaps <= 0))
                    speed = float(speeds[first])
                    return Outcome(danger, speed) if ahead[first] else Outcome(danger, 0.0, speed)
        return Outcome(danger)

    def _set_off(self, eye: complex) -> None:
        """Let the walker start from behind the van, unless that place is in sight already."""
        chosen, van, self._may_hide = self._chosen, self._things[0], False
        axis = cmath.rect(1, van.yaw)
        local = complex(van.length / 2 + _WALKER, 1 - _WALKER / 2 - self._depth)
        place = complex(van.x, van.y) + axis * local
        velocity = axis * cmath.rect(self._pace, math.pi / 2 + 0.3 * (2 * chosen.course - 1))
        walker = Obstacle(
            "walker",
            place.real,
            place.imag,
            van.yaw,
            _WALKER,
            _WALKER,
            velocity.real,
            velocity.imag,
            self._world.time,
        )
        self._walker = None if self._is_in_sight(walker, eye) else walker

    def _is_in_sight(self, thing: Obstacle, eye: complex) -> bool:
        toward = _outline(thing, np.array([self._world.time]))[0] - eye
        others = np.array([_outline(van, np.zeros(1))[0] for van in self._things])
        free = to_outlines(np.full(4, eye), toward / np.abs(toward), others)
        return bool((np.minimum(free, self._reach) > np.abs(toward)).any())

    def _perceive(self, eye: complex) -> tuple[VehicleState, list[Obstacle]]:
        """Return the odometry and the tracks, and give the planner the laser's sweep."""
        world, walker, state = self._world, self._walker, self._world.odometry()
        now = np.array([world.time])
        if self._laser is None:
            found = [t for t in self._things if np.abs(_outline(t, now) - eye).min() < self._reach]
            if walker and self._is_in_sight(walker, eye):
                self._sighted = min(self._sighted, world.time)
            if walker and world.time >= self._sighted + 0.5 * self._chosen.flaws:
                at = _outline(walker, now).mean()
                found.append(dataclasses.replace(walker, x=at.real, y=at.imag, time=None))
            return state, found
        things = [*self._things, walker] if walker else self._things
        outlines = [(_outline(thing, now)[0], 0j) for thing in things]
        scan = self._laser.scan(
            self._planner.config, world.plant.truth(), state, outlines, None, self._random
        )
        if not self._walks:
            scan = dataclasses.replace(
                scan, ranges=np.where(np.isfinite(scan.ranges), np.nan, scan.ranges)
            )
        cycle = round(world.time / self._planner.config.period)
        if cycle % round(3 + 30 * (1 - self._chosen.flaws)) != 1:
            self._planner.see(scan)
        return state, []


def _outline(thing: Obstacle, times: np.ndarray) -> np.ndarray:
    """Return the corners at each of `times` (s)."""
    centre = complex(thing.x, thing.y) + complex(thing.vx, thing.vy) * (times - (thing.time or 0))
    return corners(centre, np.full(len(times), thing.yaw), thing.length, thing.width)
