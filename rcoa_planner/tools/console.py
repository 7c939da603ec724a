"""What the commands print: results on standard output, all else on standard error."""

from __future__ import annotations

import inspect
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TextIO

from tqdm import tqdm

_EXTRAS = {
    "matplotlib": "plot",
    "shapely": "commonroad",
    "backports": "replay",
    "PIL": "plot",
    "rosbags": "replay",
    "lz4": "replay",
    "commonroad": "commonroad",
    "commonroad_dc": "commonroad",
    "commonroad_route_planner": "commonroad",
    "commonroad_rp": "commonroad",
}
# In a colcon workspace, installing the extra would add a second rcoa_planner, without messages.
_ALONE = {"plot": "matplotlib", "replay": "rosbags>=0.11.9"}
# A quick command shows no bar, except with Ubuntu 22.04's tqdm, which cannot wait.
_DELAY: dict[str, Any] = (
    {"delay": 0.5} if "delay" in inspect.signature(tqdm.__init__).parameters else {}
)
_ROS = ("rclpy", "rcoa_planner", "launch")


def missing_package(error: ModuleNotFoundError) -> str:
    """What to install, in words that follow the command's name."""
    name = (error.name or "").partition(".")[0]
    if name in _EXTRAS:
        extra = _EXTRAS[name]
        alone = f"pip install '{_ALONE[extra]}', or " if extra in _ALONE else ""
        return f"needs {name}: {alone}in a clone of rcoa_planner, pip install '.[{extra}]'"
    if name in _ROS or name.endswith("_msgs"):
        return (
            f"needs ROS 2 with this package built ({error}): source your colcon workspace, or use "
            "scripts/run in a clone. `rcoa sim slalom` needs no ROS."
        )
    return f"needs the Python package {name}"


def gist(sentence: str) -> str:
    """Without its measured numbers, to tell which sentences say the same. Names in quotes stay."""
    return re.sub(r"('[^']*')|-?[\d.]*\d", lambda found: found[1] or "", sentence)


def progress(title: str, items: Iterable[Any] | None = None, total: float | None = None) -> tqdm:
    """A progress bar. In a log, rather than a terminal, it is redrawn rarely."""
    shape = "{desc} {percentage:3.0f}%|{bar:20}| {elapsed}<{remaining}{postfix}"
    pause = 0.1 if sys.stderr.isatty() else 3.0
    return tqdm(
        items,
        title,
        total,
        leave=False,
        mininterval=pause,
        miniters=0,
        bar_format=shape,
        dynamic_ncols=True,
        **_DELAY,
    )


def follower(bar: tqdm) -> Callable[[float], None]:
    """A function that moves `bar` to the amount done."""
    return lambda done: bar.update(done - bar.n)


def _plain(value: Any) -> Any:
    """`value` in JSON's own types, which have no infinity."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_cell(item)}" for key, item in value.items()) or "-"
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return "-" if value is None else str(value)


def markdown(rows: Iterable[Mapping[str, Any]]) -> str:
    """A table of results with the same keys."""
    plain = [_plain(row) for row in rows]
    keys = list(dict.fromkeys(key for row in plain for key in row))
    lines = [
        [key.replace("_", " ") for key in keys],
        *([_cell(row.get(key)) for key in keys] for row in plain),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


class Console:
    """Prints results, as JSON or for people."""

    def __init__(self, stream: TextIO, as_json: bool) -> None:
        self._stream, self._json = stream, as_json

    def result(self, values: Mapping[str, Any], text: str) -> None:
        """One result: `values`, or `text` for people."""
        tqdm.write(json.dumps(_plain(values)) if self._json else text, self._stream)
        self._stream.flush()

    def table(self, title: str, rows: Iterable[Mapping[str, Any]]) -> None:
        """Results with the same keys; for people, as a Markdown table."""
        plain = [_plain(row) for row in rows]
        if self._json or not plain:
            for row in plain:
                self.result({"table": title, **row}, "")
            return
        self.result({}, f"{title}\n\n{markdown(plain)}\n")

    def note(self, text: str) -> None:
        """Something that is not a result."""
        tqdm.write(text, sys.stderr)
