"""Checks on the files that the commands write, so that nobody's work is lost."""

from __future__ import annotations

from pathlib import Path

_HEAD = 20_000  # bytes


def signature(command: str) -> str:
    """Return the first line of a file that `command` writes."""
    return f"# Written by {command}.\n"


def check_folder(flag: str, file: Path) -> None:
    """Raise ValueError unless `file` can be made."""
    if file.is_dir() or not file.parent.is_dir():
        raise ValueError(f"{flag} must be a file in a folder that exists, not {file}")


def check_report(file: Path, *marks: str) -> None:
    """Raise ValueError unless `file` is new, or empty, or has one of the `marks` near its start."""
    if file.is_file():
        with file.open("rb") as stream:
            start = stream.read(_HEAD)
        if start and not any(mark.encode() in start for mark in marks):
            raise ValueError(f"{file} exists and is not such a report, so it is not overwritten")


def check_out(file: Path, command: str) -> None:
    """Raise ValueError unless `file` is new, or empty, or was written by `command`."""
    check_folder("--out", file)
    if file.is_file():
        expected = signature(command).rstrip().encode()
        with file.open("rb") as stream:
            if stream.read(len(expected)) not in (b"", expected):
                raise ValueError(
                    f"{file} exists and was not written by {command}, so it is not overwritten"
                )
