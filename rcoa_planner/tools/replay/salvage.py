"""Reads a storage file that was cut short, from its start, for as far as it goes."""

from __future__ import annotations

import bz2
import contextlib
import io
import shutil
import sqlite3
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MAX_RECORD = 1 << 30


class Record(NamedTuple):
    """One message, still serialised."""

    topic: str
    type: str
    definition: str
    time: int  # ns, when it was recorded
    data: bytes


def unpacker(method: str) -> Any:
    """A decompressor that gives what it can of an unfinished stream."""
    return {
        "zstd": zstd.ZstdDecompressor,
        "lz4": lz4.frame.LZ4FrameDecompressor,
        "bz2": bz2.BZ2Decompressor,
    }[method]()


def salvage(file: Path, scratch: Path) -> Iterator[Record]:
    """Its messages, in the order written."""
    with contextlib.suppress(
        struct.error, KeyError, ValueError, OSError, RuntimeError, sqlite3.Error, zstd.ZstdError
    ):
        if file.suffix == ".db3":
            yield from _sqlite(file, scratch)
        else:
            with file.open("rb") as stream:
                stream.seek(8 if file.suffix == ".mcap" else 13)
                yield from (_mcap if file.suffix == ".mcap" else _ros1)(stream, {}, {})


def _sqlite(file: Path, scratch: Path) -> Iterator[Record]:
    """On a copy, made as long as its header says, with the log that a killed recorder leaves."""
    copy = scratch / f"salvaged-{file.name}"
    if not copy.exists():
        for end in ("", "-wal"):
            with contextlib.suppress(FileNotFoundError):
                shutil.copyfile(f"{file}{end}", f"{copy}{end}")
        with copy.open("r+b") as stream:
            size, pages = struct.unpack(">16xH10xI", stream.read(32))
            whole = copy.stat().st_size
            size = 65536 if size == 1 else size
            stream.truncate(whole - whole % max(size, 1))
            stream.truncate(max(size * pages, whole - whole % max(size, 1)))
    with contextlib.closing(sqlite3.connect(copy)) as database:
        topics = {key: rest for key, *rest in database.execute("SELECT id, name, type FROM topics")}
        for key, time, data in database.execute(
            "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
        ):
            yield Record(topics[key][0], topics[key][1], "", time, data)


def _sized(stream: IO[bytes], code: str = "<I") -> tuple[bytes, bool]:
    """A block after its length, and whether it is whole."""
    (size,) = struct.unpack(code, stream.read(struct.calcsize(code)))
    data = stream.read(min(size, _MAX_RECORD))
    return data, len(data) == size


def _mcap(stream: IO[bytes], schemas: dict, channels: dict) -> Iterator[Record]:
    while operation := stream.read(1):
        data, whole = _sized(stream, "<Q")
        body = io.BytesIO(data)
        if operation == b"\x06":  # a chunk
            body.seek(28)
            method = _sized(body)[0].decode()
            packed = _sized(body, "<Q")[0]
            yield from _mcap(
                io.BytesIO(unpacker(method).decompress(packed) if method else packed),
                schemas,
                channels,
            )
        elif whole and operation == b"\x03":
            key = body.read(2)
            name, _, text = (_sized(body)[0].decode() for _ in range(3))
            schemas[key] = name, text
        elif whole and operation == b"\x04":
            key, schema = body.read(2), body.read(2)
            channels[key] = _sized(body)[0].decode(), *schemas.get(schema, ("", ""))
        elif whole and operation == b"\x05":
            topic, name, text = channels[data[:2]]
            yield Record(topic, name, text, struct.unpack_from("<Q", data, 6)[0], data[22:])


def _pairs(data: bytes) -> dict[bytes, bytes]:
    stream, found = io.BytesIO(data), {}
    while stream.tell() < len(data):
        key, _, value = _sized(stream)[0].partition(b"=")
        found[key] = value
    return found


def _ros1(stream: IO[bytes], _: dict, connections: dict) -> Iterator[Record]:
    while stream.read(1):
        stream.seek(-1, 1)
        header = _pairs(_sized(stream)[0])
        data, whole = _sized(stream)
        if header[b"op"] == b"\x05":  # a chunk; the one being written has no length yet
            method = header[b"compression"].decode()
            data = data or stream.read()
            yield from _ros1(
                io.BytesIO(data if method == "none" else unpacker(method).decompress(data)),
                {},
                connections,
            )
        elif whole and header[b"op"] == b"\x07":
            about = _pairs(data)
            connections[header[b"conn"]] = (
                header[b"topic"].decode(),
                about[b"type"].decode().replace("/", "/msg/"),
                about[b"message_definition"].decode(),
            )
        elif whole and header[b"op"] == b"\x02":
            topic, name, text = connections[header[b"conn"]]
            whole_seconds, rest = struct.unpack("<II", header[b"time"])
            yield Record(topic, name, text, whole_seconds * 10**9 + rest, data)
