"""Plays a bag through the very Pilot that the node runs."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rcoa_planner.bridge import incoming
from rcoa_planner.bridge.pilot import Cycle, Pilot
from rcoa_planner.bridge.plans import AUTOWARE_PLANS
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.config import Config
from rcoa_planner.config.settings import origin_of
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.tools.replay.bag import Bag
from rcoa_planner.tools.replay.closed_loop import SimulatedCar
from rcoa_planner.tools.replay.schedule import Event, as_recorded, on_planner_clock, with_cycles
from rcoa_planner.tools.replay.survey import Survey
from rcoa_planner.tools.replay.tf_odometry import Events
from rcoa_planner.tools.replay.topics import (
    CORRIDORS,
    POSE_ARRAY,
    RANGE,
    choose_topics,
    find_sensors,
    settings_for,
)

Say = Callable[[str], None]


class Player:
    """`asked` has the user's choice for odometry, path, obstacles and grid, or None."""

    def __init__(
        self,
        bag: Bag,
        config: Config,
        asked: Mapping[str, str | None],
        closed_loop: bool,
        note: Say,
        warn: Say,
    ) -> None:
        self._bag, self._warn = bag, warn
        if closed_loop and (config.inputs.scans or config.inputs.clouds):
            raise ValueError(
                "--closed-loop cannot use inputs.scans or inputs.clouds, which show only what the"
                " recorded car saw; set them to nothing, and use the bag's tracks or grid"
            )
        source = asked["path"] or config.path_file
        is_topic = not source or (
            source != "odometry"
            and any(source.lstrip("/") == name.lstrip("/") for name in bag.topics)
        )
        if not is_topic and source != "odometry" and not Path(source).exists():
            raise ValueError(
                f"--path must be a waypoint file, one of the bag's topics or 'odometry', not {source!r}"
            )
        if asked["odometry"] == "none":
            raise ValueError("--odometry must be a topic, not none")
        asked = {**asked, "path": (source or None) if is_topic else "none"}
        self._roles = roles = choose_topics(bag, asked, config.inputs, note, needs_odometry=False)
        self._source = Events(bag, roles, note)
        given = (
            config.inputs.scans or config.inputs.clouds or {"obstacles", "grid"} & {*roles.values()}
        )
        if not (given or closed_loop or asked["obstacles"] == "none"):
            config = config.replace(find_sensors(bag, note))
        settings = settings_for(bag, roles, config.inputs, note) | dict.fromkeys(
            ("path_file", "inputs.grid_scans", "inputs.grid_clouds"), ""
        )
        self.config = config = config.replace(
            settings | ({"nav2.enabled": False, "inputs.enabled": ""} if closed_loop else {})
        )
        self._survey = Survey(
            self._source.odometry(), source == "odometry", warn, has_twist=not self._source.frames
        )
        self.pilot = pilot = Pilot(config)
        if not is_topic:
            path = (
                self._survey.drive.route_to_replay()
                if source == "odometry"
                else ReferencePath.load(source, origin_of(config))
            )
            pilot.order = pilot.prepare(
                lambda: path, "" if source == "odometry" else config.path_frame
            )
            note(
                f"path: {'the route driven' if source == 'odometry' else source}, {path.length:.1f} m"
            )
        self.total = sum(bag.topics[name].count for name in roles)
        self.heard = 0  # of the `total` messages
        self.car = SimulatedCar(config) if closed_loop else None

    def cycles(self) -> Iterator[Cycle]:
        """Play it."""
        pilot, perception = self.pilot, self.pilot.perception
        hear: dict[str, Callable[[Any, float], None]] = {
            "odometry": self._hear_odometry,
            "obstacles": perception.hear_tracks,
            "grid": perception.hear_grid,
            "map": perception.hear_map,
            "grid_update": perception.hear_grid_update,
            "steering": (lambda *_: None) if self.car else pilot.hear_steering,
            "enabled": lambda item, _: None if self.car else pilot.hear_enabled(item),
            "tf": lambda item, _: pilot.transforms.add_message(item),
            "tf_static": lambda item, _: pilot.transforms.add_message(item, static=True),
            "path": lambda item, _: self._hear_path(item),
        }
        for topic in perception.ranges.topics:
            hear[RANGE + topic] = functools.partial(perception.ranges.hear, topic)
        for role, time, item in self._events():
            if role != "cycle":
                self.heard += not (self._source.frames and role == "odometry")
                hear[role](item, time)
                continue
            if self.car:
                self.car.sense(pilot, time)
            cycle = pilot.cycle(time)
            if self.car:
                self.car.act(cycle)
            yield cycle

    def _events(self) -> Iterator[Event]:
        bag = self._bag
        timed = on_planner_clock(self._source.read(*self._roles.values()), self._survey.skewed)
        live = [
            name
            for name, topic in bag.topics.items()
            if topic.type == "rcoa_planner/msg/PlannerStatus"
        ]
        if len(live) == 1 and not self.car:
            stamps = [
                seconds(item.header.stamp)
                for _, _, item in itertools.islice(bag.messages(live), 30)
            ]
            if len(stamps) > 1 and math.isclose(
                np.median(np.diff(stamps)), self.config.period, rel_tol=0.05
            ):
                return as_recorded(timed, (item for _, _, item in bag.messages(live)))
        self.pilot.obeyed = self.car is not None
        return with_cycles(timed, self.config.period, self._warn)

    def _hear_odometry(self, item: Any, now: float) -> None:
        item = self._survey.mended(item, now)
        if self.car:  # what was seen from the recorded car stays where that car saw it
            pose = item.pose.pose
            self.pilot.transforms.add(
                item.header, item.child_frame_id, pose.position, pose.orientation, borrowed=True
            )
            self.car.start(item, now)
        else:
            self.pilot.hear_odometry(item, now)

    def _hear_path(self, item: Any) -> None:
        if item.__msgtype__ in CORRIDORS:
            self.pilot.hear_corridor(item)
        elif item.__msgtype__ in AUTOWARE_PLANS.values():
            self.pilot.hear_autoware_plan(item)
        elif item.__msgtype__ == POSE_ARRAY:
            self.pilot.order = self.pilot.prepare(
                lambda: incoming.poses_path(item.poses), item.header.frame_id
            )
        else:
            self.pilot.hear_path(item)
