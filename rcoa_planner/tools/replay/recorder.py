"""Writes a bag of our topics. It appears whole or not at all, and never over another."""

from __future__ import annotations

import contextlib
import json
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import Writer

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.bridge.topics import RECORDED
from rcoa_planner.config import Config
from rcoa_planner.tools.replay.bag import PARAMETERS_KEY
from rcoa_planner.tools.replay.types import known_types, message

_NEVER = QosTime(0, 0)
_LATCHED = Qos(
    QosHistory.KEEP_LAST,
    1,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    _NEVER,
    _NEVER,
    QosLiveliness.AUTOMATIC,
    _NEVER,
    False,
)


class Recorder:
    """Get one from `recording`."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._connections: dict[str, Any] = {}

    def raw(self, topic: str, time: float, data: bytes) -> None:
        """Write a serialised message."""
        if topic not in self._connections:
            qos = [_LATCHED] if topic.startswith("/corridor") else []
            self._connections[topic] = self._writer.add_connection(
                topic, RECORDED[topic], typestore=known_types(), offered_qos_profiles=qos
            )
        stamp = outgoing.stamp(time)
        self._writer.write(self._connections[topic], stamp["sec"] * 10**9 + stamp["nanosec"], data)

    def write(self, topic: str, time: float, fields: outgoing.Fields) -> None:
        """Write a message with these fields."""
        self.raw(
            topic,
            time,
            known_types().serialize_cdr(message(RECORDED[topic], fields), RECORDED[topic]),
        )

    def outputs(self, cycle: Cycle) -> None:
        """Write what the node would publish for one cycle."""
        self.write("/vehicle_command", cycle.time, outgoing.command(cycle))
        self.write("/rcoa_planner/status", cycle.time, outgoing.status(cycle))
        self.write("/local_plan", cycle.time, outgoing.local_plan(cycle))


@contextlib.contextmanager
def recording(path: Path, config: Config) -> Iterator[Recorder]:
    """A sqlite3 bag, in the older metadata format that more distributions read."""
    if path.exists() or path.is_symlink():
        raise ValueError(f"{path} exists already, and a bag is never overwritten")
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=path.parent))
    try:
        with Writer(scratch / path.name, version=8) as writer:
            writer.set_custom_data(PARAMETERS_KEY, json.dumps(config.changed()))
            yield Recorder(writer)
        (scratch / path.name).rename(path)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
