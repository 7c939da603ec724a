"""The simulated world: a vehicle behind its delay, noisy sensors, moving obstacles and a judge."""

from __future__ import annotations

import math

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.perception.scan import Scan
from rcoa_planner.sim.actuators import Actuated
from rcoa_planner.sim.judge import Judge, corners
from rcoa_planner.sim.maps import WINDOW, cells_near, costmap
from rcoa_planner.sim.odometry import FlawedOdometry
from rcoa_planner.sim.plants import Truth, make_plant
from rcoa_planner.sim.scenario import SENSOR_RANGE, Scenario
from rcoa_planner.vehicle.state import VehicleState

# Standard deviations for a car 4 m long; those of lengths and speeds shrink with the vehicle.
_ODOMETRY_NOISE = np.array([0.01, 0.01, 0.002, 0.03, 0.02, 0.005])  # x, y, yaw, vx, vy, yaw rate
_TRACK_NOISE = np.array([0.05, 0.05, 0.01, 0.1, 0.1])  # x, y, yaw, vx, vy
_INSTANT = 0.01  # s over which an obstacle's velocity is taken
_JUDGED_EVERY = 0.5  # s; poses are kept for every step of the plant, and judged in batches


class World:
    """`outcome` is empty until the run ends, then ok, contact, off_road or timeout.

    Unless it is ok, `failure` says what has happened, when and where.
    """

    def __init__(self, scenario: Scenario, config: Config) -> None:
        self.scenario, self._config = scenario, config
        x, y, yaw, speed = scenario.start
        self.plant = make_plant(config, scenario.plant, Truth(x, y, yaw, speed, 0.0, 0.0, 0.0))
        self.vehicle = Actuated(self.plant, config, scenario.flaws)
        self._odometry = FlawedOdometry(scenario.flaws)
        self.send = self.vehicle.send
        self.judge = Judge(scenario.path, config, complex(x, y))
        self.outcome, self.failure, self.top_speed = "", "", abs(speed)
        self._grid: Occupancy | None = None
        self._scanned = -math.inf, 0.0  # the time and the speed at the last sweep
        self._poses = [(0.0, x, y, yaw)]
        self._random = np.random.default_rng(scenario.seed)
        size, actors = config.vehicle.length / 4, scenario.actors
        self._odometry_noise = (
            scenario.noise * _ODOMETRY_NOISE * size ** np.array([1, 1, 0, 0.5, 0.5, 0])
        )
        self._track_noise = scenario.noise * _TRACK_NOISE * size ** np.array([1, 1, 0, 0.5, 0.5])
        self._moving = [
            i
            for i, a in enumerate(actors)
            if a.shape.prediction is not None or a.shape.vx or a.shape.vy
        ]
        self._places = np.array([complex(a.shape.x, a.shape.y) for a in actors], complex)
        self._radii = np.array([math.hypot(a.shape.length, a.shape.width) / 2 for a in actors])
        self._seen_within = np.array([a.seen_within for a in actors], float)

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self.vehicle.time

    @property
    def share_done(self) -> float:
        """The fraction of the distance that has been driven, from 0 to 1."""
        judge = self.judge
        whole = self.scenario.finish or judge.lane.length - judge.began * (not judge.lane.closed)
        return min(max((judge.progress - judge.began) / max(whole, 1e-9), 0.0), 1.0)

    def advance(self, duration: float) -> None:
        """Let `duration` seconds pass."""
        self._poses += self.vehicle.advance(duration)
        self.top_speed = max(self.top_speed, abs(self.plant.truth().vx))
        if self.time - self._poses[0][0] >= _JUDGED_EVERY - 1e-6:
            self._judge()

    def odometry(self) -> VehicleState:
        """The car's state, as its sensors report it."""
        noise = self._random.normal(0, self._odometry_noise)
        state = VehicleState(self.time, *(np.array(self.plant.truth()[:-1]) + noise).tolist())
        return self._odometry.spoil(state)

    def tracks(self) -> list[Obstacle]:
        """The obstacles, as a tracker reports them."""
        actors = self.scenario.actors
        now = self.time
        car = complex(*self.plant.truth()[:2])
        instants = np.array([now, now + _INSTANT])
        moved = {index: actors[index].pose(instants) for index in self._moving}
        for index, (position, _) in moved.items():
            self._places[index] = position[0]
        distance = np.abs(self._places - car)
        self._seen_within[distance <= self._seen_within] = np.inf
        in_range = distance - self._radii < SENSOR_RANGE * self._config.vehicle.length
        tracks = []
        for index in np.flatnonzero(in_range & np.isinf(self._seen_within)).tolist():
            actor, shape = actors[index], actors[index].shape
            reported = actor.tracked and now % sum(actor.blinks) < actor.blinks[0]
            if reported and actor.appears <= now < actor.leaves:
                place, yaw, velocity = self._places[index], shape.yaw, 0j
                if index in moved:
                    position, yaws = moved[index]
                    yaw, velocity = yaws[0], (position[1] - position[0]) / _INSTANT
                true = (place.real, place.imag, yaw, velocity.real, velocity.imag)
                x, y, yaw, vx, vy = self._random.normal(true, self._track_noise).tolist()
                future, size, flaw = None, (shape.length, shape.width), self.scenario.flaws.tracks
                if flaw == "unrated":
                    vx = vy = 0.0
                elif flaw == "swapped" and self._random.random() < 0.5:
                    size, yaw = size[::-1], yaw + math.pi / 2
                if actor.predicted:
                    times = now + np.arange(0.2, 8.01, 0.2)
                    position, yaws = actor.pose(times)
                    future = np.column_stack([times, position.real, position.imag, yaws])
                tracks.append(
                    Obstacle(
                        shape.id, x, y, yaw, *size, vx, vy, now, future, shape.side, shape.kind
                    )
                )
        return tracks

    def _outlines(self, within: float) -> list[tuple[np.ndarray, complex]]:
        """Return the corners and velocity of each present obstacle closer than `within` (m)."""
        now, car, outlines = self.time, complex(*self.plant.truth()[:2]), []
        near = np.abs(self._places - car) - self._radii < within
        for index in sorted({*np.flatnonzero(near).tolist(), *self._moving}):
            actor = self.scenario.actors[index]
            centre, yaw = actor.pose(np.array([now, now - _INSTANT]))
            most = min(actor.seen_within, within + self._radii[index])
            if actor.appears <= now < actor.leaves and abs(centre[0] - car) < most:
                outline = corners(centre, yaw, actor.shape.length, actor.shape.width)[0]
                outlines.append((outline, complex(centre[0] - centre[1]) / _INSTANT))
        return outlines

    def grid(self) -> Occupancy | None:
        """The local costmap, renewed five times a second; None with no map, or with a laser."""
        whole, now = None if self.scenario.lasers else self.scenario.map, self.time
        if whole is not None and (self._grid is None or now - self._grid.time > 0.199):
            car = complex(*self.plant.truth()[:2])
            outlines = [outline for outline, _ in self._outlines(WINDOW * whole.resolution)]
            self._grid = costmap(whole, car, outlines, now)
        return self._grid

    def scans(self, believed: VehicleState) -> list[Scan | None]:
        """A sweep of each laser, or None if it has failed. `believed` is what odometry says now."""
        config, walls, truth = self._config, self.scenario.map, self.plant.truth()
        (then, speed), self._scanned = self._scanned, (self.time, truth.vx)
        braking = (speed - truth.vx) / max(self.time - then, _INSTANT)
        return [
            laser.scan(
                config,
                truth,
                believed,
                self._outlines(laser.range + config.vehicle.length),
                walls,
                self._random,
                braking,
            )
            if self.time < laser.fails
            else None
            for laser in self.scenario.lasers
        ]

    def _judge_walls(self, whole: Occupancy, body: np.ndarray, poses: np.ndarray) -> None:
        for index in range(0, len(body), max(len(body) // 25, 1)):
            cells = cells_near(whole, body[index].mean(), 0.7 * self._config.vehicle.length)
            outlines = np.broadcast_to(body[index], cells.shape)
            if len(cells) and self.judge.compare(outlines, "the map", cells) is not None:
                self._fail("the car touched a wall of the map", poses[index])

    def _fail(self, what: str, pose: np.ndarray) -> None:
        time, x, y, _ = pose
        self.failure = self.failure or f"{what} at {time:.2f} s, at x = {x:.2f} m and y = {y:.2f} m"

    def _judge(self) -> None:
        poses = np.array(self._poses)
        times, x, y, yaw = poses.T
        self._poses = self._poses[-1:]
        judge, position, length = self.judge, x + 1j * y, self._config.vehicle.length
        if not np.isfinite(position).all():
            self.outcome = self.outcome or "off_road"
            self._fail("the simulated vehicle's model broke down", poses[0])
            return
        body = judge.follow(position, yaw)
        if self.scenario.map is not None:
            self._judge_walls(self.scenario.map, body, poses)
        reach = self._radii + 2 * length + np.abs(position - position[0]).max()
        for index in {
            *np.flatnonzero(np.abs(self._places - position[0]) < reach).tolist(),
            *self._moving,
        }:
            actor = self.scenario.actors[index]
            centre, heading = actor.pose(times)
            near = np.abs(centre - position) < self._radii[index] + 2 * length
            near &= (actor.appears <= times) & (times < actor.leaves)
            if near.any():
                outline = corners(
                    centre[near], heading[near], actor.shape.length, actor.shape.width
                )
                if (first := judge.compare(body[near], actor.shape.id, outline)) is not None:
                    self._fail(f"the car touched '{actor.shape.id}'", poses[near][first])
        if self.outcome:
            return
        if judge.touched:
            self.outcome = "contact"
        elif judge.outside > 0:
            self.outcome = "off_road"
            self._fail("the car left its corridor", poses[judge.left_at])
        elif self._completed(position[-1]):
            self.outcome = "ok"
        elif self.time >= self.scenario.duration - 1e-6:
            self.outcome = "timeout"
            self._fail(f"time ran out with {self.share_done:.0%} of the way driven", poses[-1])

    def _completed(self, position: complex) -> bool:
        lane, length = self.judge.lane, self._config.vehicle.length
        if self.scenario.finish is not None or lane.closed:
            return self.share_done >= 1
        resting = (
            abs(self.plant.truth().vx) < 0.02 * math.sqrt(length)
            and self.vehicle.command.speed == 0
        )
        at_end = lane.length - self.judge.progress < 3 * length
        return resting and at_end and abs(position - lane.points[-1]) < max(0.25, 0.15 * length)
