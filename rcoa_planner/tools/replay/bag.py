"""Reads a recording: sqlite3, MCAP or ROS 1; split, compressed, cut short, or without its metadata."""

from __future__ import annotations

import contextlib
import functools
import json
import re
import tempfile
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.serde import SerdeError

from rcoa_planner.formats.files import read_yaml
from rcoa_planner.tools.replay.salvage import ZSTD_MAGIC, Record, salvage, unpacker
from rcoa_planner.tools.replay.types import types_with

PARAMETERS_KEY = "rcoa_parameters"
_MAGIC = {b"SQLite format 3": ".db3", b"\x89MCAP": ".mcap", b"#ROSBAG V2.0": ".bag"}
_MOST_UNUSED = 64  # bytes


def _from_cdr(store: Any, data: bytes, kind: str) -> Any:
    """As `store.deserialize_cdr`, which refuses the unused bytes that Fast DDS leaves at the end."""
    known = store.get_msgdef(kind)
    read = {b"\0\0": known.deserialize_cdr_be, b"\0\1": known.deserialize_cdr_le}[bytes(data[:2])]
    message, used = read(data[4:], 0, known.cls, store)
    if len(data) - 4 - used >= _MOST_UNUSED:
        raise SerdeError(f"the message is too long for {kind}")
    return message


@dataclass
class Topic:
    """One that has messages."""

    type: str
    definition: str
    count: int = 0


class Bag(contextlib.ExitStack):
    """The storage files are read by themselves, so metadata.yaml may be missing or wrong."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        super().__init__()
        self.path, self._warn = path, warn
        self.topics: dict[str, Topic] = {}
        self.parameters: dict[str, Any] = {}  # those it was recorded with, if it is one of ours
        self._parts: list[tuple[Path, Any]] = []  # each file, with its reader unless it is damaged
        try:
            self._open(path.parent if path.name == "metadata.yaml" else path)
        except BaseException:
            self.close()
            raise

    def _open(self, path: Path) -> None:
        if not path.exists():
            raise ValueError(f"cannot read {path}: there is no such file or folder")
        self._scratch = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="rcoa-")))
        files = (
            [f for f in path.iterdir() if re.search(r"\.(db3|mcap|bag)(\.zstd|\.active)?$", f.name)]
            if path.is_dir()
            else [path]
        )
        files = [
            f
            for f in files
            if not f.name.startswith("._")
            and not (f.suffix == ".zstd" and f.with_suffix("") in files)
        ]
        if not files:
            raise ValueError(f"{path} must hold .db3, .mcap or .bag files")
        for file in sorted(
            files, key=lambda f: re.sub(r"\d+", lambda digits: digits[0].zfill(20), f.name)
        ):
            self._add(file)
        with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
            about = read_yaml((path if path.is_dir() else path.parent) / "metadata.yaml")[
                "rosbag2_bagfile_information"
            ]
            listed = {Path(name).name for name in about["relative_file_paths"]}
            if (
                path.is_dir()
                and (missing := listed - {file.name for file in path.iterdir()})
                and len(listed) > len(files)
            ):
                self._warn(f"the bag is truncated: {', '.join(sorted(missing))} is missing")
            self.parameters = dict(json.loads(about["custom_data"][PARAMETERS_KEY]))
        if not self.topics:
            raise ValueError(f"{path} has no message that can be read")

    def _add(self, given: Path) -> None:
        file = self._unpacked(given)
        try:
            if Path(f"{file}-wal").exists() and Path(f"{file}-wal").stat().st_size:
                raise ValueError("its log was never merged")
            reader: Any = (rosbag1.Reader if file.suffix == ".bag" else rosbag2.Reader)(file)
            reader.open()
        except Exception:  # damage shows as any kind of error
            self._warn(
                f"{given.name} is truncated or was never closed; it is replayed as far as it goes"
            )
            self._parts.append((file, None))
            for record in salvage(file, self._scratch):
                self.topics.setdefault(
                    record.topic, Topic(record.type, record.definition)
                ).count += 1
        else:
            self.callback(reader.close)
            self._parts.append((file, reader))
            for c in reader.connections:
                if c.msgcount:
                    self.topics.setdefault(
                        c.topic, Topic(c.msgtype, c.msgdef.data)
                    ).count += c.msgcount

    def _unpacked(self, file: Path) -> Path:
        """The file without compression, under a name that tells its kind."""
        with file.open("rb") as stream:
            start = stream.read(16)
            if start.startswith(ZSTD_MAGIC):
                plain = self._scratch / f"{len(self._parts)}-unpacked"
                decompressor = unpacker("zstd")
                stream.seek(0)
                with (
                    plain.open("wb") as target,
                    contextlib.suppress(Exception),
                ):  # damage shows later
                    while block := stream.read(1 << 16):
                        target.write(decompressor.decompress(block))
                return self._unpacked(plain)
        suffix = next((suffix for magic, suffix in _MAGIC.items() if start.startswith(magic)), None)
        if suffix is None and len(start) == 16:
            raise ValueError(f"{file} is not a bag: it is neither sqlite3, MCAP nor a ROS 1 bag")
        # The readers go by the suffix, and put the path into a URI.
        link = self._scratch / f"{len(self._parts)}{suffix or '.mcap'}"
        for end in ("", "-wal"):
            Path(f"{link}{end}").symlink_to(f"{file.resolve()}{end}")
        return link

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Topic, time of recording and message, for these topics."""
        ros1 = self._parts[0][0].suffix == ".bag"
        store = types_with(
            {self.topics[name].type: self.topics[name].definition for name in topics}, ros1
        )
        read = store.deserialize_ros1 if ros1 else functools.partial(_from_cdr, store)
        for record in self._records(topics):
            try:
                packed = not ros1 and record.data[:4] == ZSTD_MAGIC
                data = unpacker("zstd").decompress(record.data) if packed else record.data
                decoded = read(data, record.type)
            except Exception as error:
                self._warn(
                    f"a message on {record.topic} cannot be read as {record.type}"
                    f" ({type(error).__name__}), and is ignored"
                )
                continue
            yield record.topic, record.time // 10**9 + record.time % 10**9 * 1e-9, decoded

    def _records(self, topics: Collection[str]) -> Iterator[Record]:
        for file, reader in self._parts:
            if reader is None:
                yield from (
                    record for record in salvage(file, self._scratch) if record.topic in topics
                )
            elif wanted := [c for c in reader.connections if c.topic in topics]:
                try:
                    for connection, time, data in reader.messages(wanted):
                        yield Record(connection.topic, connection.msgtype, "", time, data)
                except Exception as error:
                    self._warn(
                        f"the bag is truncated or damaged ({error}); it is replayed as far as it"
                        " goes"
                    )
