"""Receives the scans and clouds for the planner, checks their age, and queues them."""

from __future__ import annotations

import cmath
from collections import deque
from typing import Any

import numpy as np

from rcoa_planner.bridge.inputs import CLOCK_SKEW, Stream
from rcoa_planner.bridge.locator import Locator
from rcoa_planner.bridge.ranges import cloud_sweep, scan_sweep
from rcoa_planner.bridge.transforms import TransformBuffer, TransformError, frame_name, seconds
from rcoa_planner.config.sensors import mounts, topic_types
from rcoa_planner.perception.cloud import Flattener
from rcoa_planner.perception.ranging import MAX_SWEEPS
from rcoa_planner.perception.scan import Sweep
from rcoa_planner.vehicle.car import Car

_OTHER_CLOCK = 30.0  # s; a stamp that is older than this cannot have been merely delayed
_DRIFT = 1e-3  # the most by which another clock runs slow, as a fraction


class _Clock:
    """How far a sensor's own clock is `behind` the node's (s); 0 if it uses the node's."""

    def __init__(self) -> None:
        self.behind, self._stamp = 0.0, 0.0

    def hear(self, stamp: float, now: float) -> bool:
        """Follow the quickest deliveries. Return whether the clock is newly found to differ."""
        elapsed, self._stamp, age = stamp - self._stamp, stamp, now - stamp
        if not elapsed:  # a stamp that stands still is from a driver that has hung
            return False
        if not stamp or -CLOCK_SKEW <= age < _OTHER_CLOCK:
            self.behind = 0.0
        elif self.behind and age - self.behind < _OTHER_CLOCK:
            self.behind = min(self.behind + _DRIFT * max(elapsed, 0.0), age)
        else:
            self.behind = age
            return True
        return False


class RangeSensors:
    """Queues scans in the base_link frame, so the planner places them with its own state estimate.

    `topics` maps each topic to its message type. One thread may call `hear` while another reads.
    """

    def __init__(self, car: Car, transforms: TransformBuffer, locator: Locator) -> None:
        self._transforms, self._inputs = transforms, car.config.inputs
        self.topics = topic_types(self._inputs.scans, self._inputs.clouds)
        self.streams = {
            topic: Stream[None](
                f"sensor data on '{topic}'",
                self._inputs.obstacles_timeout,
                "inputs.obstacles_timeout",
            )
            for topic in self.topics
        }
        self._locator, self._clocks = locator, {topic: _Clock() for topic in self.topics}
        # Scans and clouds are read on different threads.
        self._mounts, self._flatteners = (
            mounts(self._inputs.mounts),
            (Flattener(car), Flattener(car)),
        )
        self._heard: deque[Sweep] = deque(maxlen=MAX_SWEEPS)

    def hear(self, topic: str, message: Any, now: float) -> None:
        """Take in a message of one of `topics`."""
        stream, clock, stamp = (
            self.streams[topic],
            self._clocks[topic],
            seconds(message.header.stamp),
        )
        if clock.hear(stamp, now):
            stream.warning = (
                now,
                f"{stream.name} is stamped by a clock that is {-clock.behind:+.1f} s off; its time of"
                " arrival is used, but its driver should stamp with ROS time",
            )

        def convert(time: float) -> None:
            is_scan = self.topics[topic].endswith("LaserScan")
            read = scan_sweep if is_scan else cloud_sweep
            mount = self._mount(message.header.frame_id, now, time if stamp else None)
            sweep = read(message, time, mount, self._flatteners[is_scan])
            self._heard.append(sweep._replace(name=stream.name, received=now))

        stream.hear(message.header, now, convert, behind=clock.behind)

    def _mount(self, frame: str, now: float, stamp: float | None) -> np.ndarray:
        frame, base = frame_name(frame), self._locator.base or "base_link"
        if frame not in self._mounts:
            try:
                return self._transforms.matrix(base, frame, now, stamp)
            except TransformError as error:
                raise TransformError(f"{error} (inputs.mounts can stand in for TF)") from None
        *place, yaw = self._mounts[frame]
        matrix, turn = np.eye(4), cmath.rect(1, yaw)
        matrix[:2, :2], matrix[:3, 3] = ((turn.real, -turn.imag), (turn.imag, turn.real)), place
        return matrix

    def take(self) -> list[Sweep]:
        """Remove and return the scans received since the last call."""
        return [self._heard.popleft() for _ in range(len(self._heard))]
