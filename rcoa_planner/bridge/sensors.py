"""Receives the scans and clouds for the planner, checks their age, and queues them."""

from __future__ import annotations

import cmath
from collections import deque
from typing import Any

import numpy as np

from rcoa_planner.bridge.inputs import Stream
from rcoa_planner.bridge.locator import Locator
from rcoa_planner.bridge.ranges import cloud_beams, scan_beams
from rcoa_planner.bridge.transforms import TransformBuffer, TransformError, frame_name, seconds
from rcoa_planner.config.sensors import mounts, topic_types
from rcoa_planner.perception.cloud import Flattener
from rcoa_planner.perception.lookout import MAX_SWEEPS
from rcoa_planner.scene.scan import Beams
from rcoa_planner.vehicle.car import Car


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
        self._locator = locator
        self._mounts, self._flattener = mounts(self._inputs.mounts), Flattener(car)
        self._heard: deque[Beams] = deque(maxlen=MAX_SWEEPS)

    def hear(self, topic: str, message: Any, now: float) -> None:
        """Take in a message of one of `topics`."""

        def convert(time: float) -> None:
            mount, flattener = self._mount(message.header, now), self._flattener
            if self.topics[topic].endswith("LaserScan"):
                beams = scan_beams(message, time, mount, flattener, self._inputs.scans_reversed)
            else:
                beams = cloud_beams(message, time, mount, flattener)
            self._heard.append(beams)

        self.streams[topic].hear(message.header, now, convert)

    def _mount(self, header: Any, now: float) -> np.ndarray:
        frame, base = frame_name(header.frame_id), self._locator.base or "base_link"
        if frame not in self._mounts:
            try:
                return self._transforms.matrix(base, frame, now, seconds(header.stamp) or None)
            except TransformError as error:
                raise TransformError(f"{error} (inputs.mounts can stand in for TF)") from None
        *place, yaw = self._mounts[frame]
        matrix, turn = np.eye(4), cmath.rect(1, yaw)
        matrix[:2, :2], matrix[:3, 3] = ((turn.real, -turn.imag), (turn.imag, turn.real)), place
        return matrix

    def take(self) -> list[Beams]:
        """Remove and return the scans received since the last call."""
        return [self._heard.popleft() for _ in range(len(self._heard))]
