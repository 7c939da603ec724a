"""Receives tracks and occupancy grids, checks their age, and moves them to the planner's frame."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from typing import Any

from rcoa_planner.bridge import incoming
from rcoa_planner.bridge.foreign import OBSTACLES
from rcoa_planner.bridge.ground import UPRIGHT, Ground
from rcoa_planner.bridge.inputs import Heard, Stream
from rcoa_planner.bridge.locator import Locator
from rcoa_planner.bridge.planar import Planar
from rcoa_planner.bridge.sensors import RangeSensors
from rcoa_planner.bridge.transforms import (
    TransformBuffer,
    TransformError,
    frame_name,
    is_level,
    seconds,
)
from rcoa_planner.config.sensors import topic_types
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.vehicle.car import Car


class Perception:
    """Holds the obstacle inputs.

    Each message is transformed to the odometry's frame once, at its own stamp, and from there to
    the path's frame in every cycle. A localisation correction therefore does not move obstacles
    relative to the car.
    """

    def __init__(self, car: Car, transforms: TransformBuffer, locator: Locator) -> None:
        self._car, self._transforms, self._inputs = car, transforms, car.config.inputs
        self.tracks = Stream[list[Obstacle]](
            "obstacle data", self._inputs.obstacles_timeout, "inputs.obstacles_timeout"
        )
        self.grids = Stream[Occupancy]("the grid", self._inputs.grid_timeout, "inputs.grid_timeout")
        self.maps = Stream[Occupancy](f"map on '{self._inputs.map}'", math.inf, "")
        # A costmap keeps publishing after its sensors fail, so watch them too. This maps each
        # sensor's topic to its message type.
        self.sensors = topic_types(self._inputs.grid_scans, self._inputs.grid_clouds)
        self.ranges = RangeSensors(car, transforms, locator)
        self._locator = locator
        self.streams: list[Stream[Any]] = [self.tracks, self.grids, *self.ranges.streams.values()]
        self._sensed_at = dict.fromkeys(self.sensors, -math.inf)
        self._tracks: tuple[Any, Planar, list[Obstacle]] = (None, Planar(), [])
        self._grid: tuple[Any, Planar] = (None, Planar())
        self._placed: dict[str, tuple[Any, Occupancy]] = {}

    @property
    def used_at(self) -> float:
        """The time of the tracks that were last planned with."""
        return self._tracks[0].time if self._tracks[0] else -math.inf

    def hear_tracks(self, message: Any, now: float) -> None:
        """Take in a message of `inputs.obstacles_type`."""
        read, header = OBSTACLES[self._inputs.obstacles_type].read, message.header
        ground, frame = UPRIGHT, ""
        with contextlib.suppress(TransformError):  # the cycle reports a missing transform
            if odometry := self._locator.odometry.newest:
                source, stamp = frame_name(header.frame_id), seconds(header.stamp) or None
                matrix = self._transforms.matrix(odometry.frame, source, now, stamp)
                ground, frame = (
                    (ground, "") if is_level(matrix) else (Ground(matrix), odometry.frame)
                )
        self.tracks.hear(header, now, lambda time: read(message, time, ground), moved_to=frame)

    def hear_grid(self, message: Any, now: float) -> None:
        """Take in a nav_msgs/OccupancyGrid."""
        threshold, in_nav2 = self._inputs.grid_threshold, self._car.config.nav2.enabled

        def read(time: float) -> Occupancy:
            grid = incoming.occupancy_grid(message, time, threshold, in_nav2)
            doubtful = not (in_nav2 or grid.occupied.any())
            if doubtful and (doubt := incoming.threshold_doubt(message, threshold)):
                self.grids.warning = now, doubt
            return grid

        self.grids.hear(message.header, now, read)

    def hear_map(self, message: Any, now: float) -> None:
        """Take in the static map, a nav_msgs/OccupancyGrid. Its stamp does not matter."""
        threshold, stamp = self._inputs.grid_threshold, seconds(message.header.stamp)
        self.maps.hear(
            message.header,
            now,
            lambda _: incoming.occupancy_grid(message, 0, threshold),
            behind=-stamp,
        )

    def hear_grid_update(self, message: Any, now: float) -> None:
        """Apply a map_msgs/OccupancyGridUpdate. It is ignored unless the last grid was valid."""
        if (last := self.grids.newest) and not self.grids.refusal:
            how = self._inputs.grid_threshold, self._car.config.nav2.enabled
            self.grids.hear(
                message.header,
                now,
                lambda time: incoming.updated_grid(last.value, message, time, *how),
                last.frame,
            )

    def hear_sensor(self, topic: str, now: float) -> None:
        """Note that one of `sensors` is alive."""
        self._sensed_at[topic] = now

    def _grid_silence(self, now: float) -> str:
        timeout = self._inputs.obstacles_timeout
        dead = [topic for topic, time in self._sensed_at.items() if abs(now - time) > timeout]
        if dead and not self.grids.silence(now):
            return f"the grid is stale: its sensor {dead[0]} has sent nothing for {timeout:g} s"
        return self.grids.silence(now)

    def fault(self, now: float) -> str:
        """Return why the obstacle inputs require a stop, or "".

        Every listed range sensor must be fresh. If none is listed, fresh tracks or a fresh grid are
        enough.
        """
        if refusal := next((stream.refusal for stream in self.streams if stream.refusal), ""):
            return refusal
        if self._inputs.map and (missing := self.maps.refusal or self.maps.silence(now)):
            return missing
        if not self._inputs.require_obstacles:
            return ""
        if self.ranges.topics:
            return "; ".join(filter(None, (s.silence(now) for s in self.ranges.streams.values())))
        if not (self.tracks.silence(now) and self._grid_silence(now)):
            return ""
        return (
            "; ".join(self.stale(now))
            or "no obstacle data has been received, as tracks or as a grid"
        )

    def stale(self, now: float) -> list[str]:
        """Return a warning for each source that has gone silent. Its last message is still used."""
        silences = [
            (stream, self._grid_silence(now) if stream is self.grids else stream.silence(now))
            for stream in self.streams
        ]
        return [text for stream, text in silences if stream.newest and text]

    def obstacles(self, frames: tuple[str, str], to_path: Planar, now: float) -> list[Obstacle]:
        """The tracks in the path's frame. `frames` are odometry's and the path's."""
        heard = self.tracks.newest
        if heard is None:
            return []
        if heard is not self._tracks[0]:
            self._tracks = heard, self._to_odometry(heard, frames, now), heard.value
        whole = to_path.after(self._tracks[1])
        if abs(whole.shift) + abs(whole.yaw) < 1e-9 and not whole.flipped:
            return self._tracks[2]
        return [whole.obstacle(obstacle) for obstacle in self._tracks[2]]

    def grid(self, frames: tuple[str, str], to_path: Planar, now: float) -> Occupancy | None:
        """The grid in the path's frame: the same object for as long as it has not moved."""
        heard = self.grids.newest
        if heard is None:
            return None
        if heard is not self._grid[0]:
            self._grid = heard, self._to_odometry(heard, frames, now)
        return self._place(
            "grid", heard, to_path.after(self._grid[1]), bool(self.tracks.silence(now))
        )

    def static(self, frames: tuple[str, str], to_path: Planar, now: float) -> Occupancy | None:
        """The static map in the path's frame, likewise."""
        heard = self.maps.newest
        if heard is None:
            return None
        if heard.frame in ("", frames[1]):  # it keeps its place beside the path
            return heard.value
        return self._place(
            "map", heard, to_path.after(self._to_odometry(heard, frames, now)), False
        )

    def _place(self, key: str, heard: Heard[Occupancy], to_path: Planar, is_all: bool) -> Occupancy:
        grid = to_path.grid(heard.value)
        before, old = self._placed.get(key, (None, grid))
        size = grid.resolution * max(grid.occupied.shape)
        moved = abs(grid.origin - old.origin) + abs(grid.axis - old.axis) * size
        if before is not heard or moved >= 0.1 * self._car.margin + 1e-6:
            self._placed[key] = heard, dataclasses.replace(grid, is_all=is_all)
        return self._placed[key][1]

    def _to_odometry(self, heard: Heard[Any], frames: tuple[str, str], now: float) -> Planar:
        # A map sent only once may be older than the TF history: use the latest transform then.
        stamp = heard.stamp if now - heard.time < 5 else None
        odometry = self._locator.odometry.newest
        pivot = self._locator.pivot(odometry)._replace(frame=frames[0]) if odometry else None
        return self._transforms.lookup(frames[0], heard.frame or frames[1], now, stamp, pivot)
