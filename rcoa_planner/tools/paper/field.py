"""Fields of boxes along the x axis: the paper's three, and users' files."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rcoa_planner.config.validation import (
    float_array,
    number,
    require_all,
    section,
    sequence,
    unknown,
    versioned,
)
from rcoa_planner.formats.files import FilePath, read_yaml

BUILT_IN = Path(__file__).parent / "fields"
MAX_BOXES = 12
_EDGE = 5e-4  # m; hard constraints put nodes right on an end, to within the solvers' tolerance
_SIDES = {"left": 1, "right": -1, "any": 0}


@dataclass(frozen=True)
class Box:
    """Where it is at time 0. `side` is 1 to pass above it, -1 below, 0 to try both."""

    x_min: float
    x_max: float  # infinite if the far end is unknown
    y_min: float
    y_max: float
    side: int
    m3: float
    vx: float = 0.0
    vy: float = 0.0
    outline: tuple[tuple[float, ...], ...] = ()  # rows of x, lower edge, upper edge

    def edges(self, x: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its lower and upper edge at `x`."""
        at, low, high = np.array(self.outline or [(0, self.y_min, self.y_max)]).T
        x, moved = x - self.vx * time, self.vy * time
        return np.interp(x, at, low) + moved, np.interp(x, at, high) + moved

    def beside(self, x: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Whether `x` is within its length."""
        x = x - self.vx * time
        return (self.x_min + _EDGE < x) & (x < self.x_max - _EDGE)


@dataclass(frozen=True)
class Field:
    """One open-loop problem. The car starts at (`start`, 0), heading along x."""

    name: str
    boxes: tuple[Box, ...]
    start: float
    speed: float
    duration: float
    steps: tuple[tuple[str, int], ...]  # by formulation or solver, else under "default"
    path_weight: float  # w1
    weight: float  # w2
    restoring_weight: float
    m1: float

    def steps_for(self, *names: str) -> int:
        """N for a formulation and a solver."""
        steps = dict(self.steps)
        return max((steps[name] for name in names if name in steps), default=steps["default"])

    def ramp_conflicts(self) -> list[str]:
        """Where the ramps of two standing boxes, passed on opposite sides, leave no way between."""
        found = []
        for (i, over), (j, under) in itertools.permutations(enumerate(self.boxes, 1), 2):
            if (over.side, under.side) == (1, -1) and not (over.vx or under.vx):
                gap = max(over.x_min - under.x_max, under.x_min - over.x_max, 0)
                crossed = over.y_max - under.y_min - gap * min(over.m3, under.m3) / self.m1
                if crossed > 0:
                    found.append(
                        f"the ramps of boxes {min(i, j)} and {max(i, j)} cross by {crossed:.2f} m"
                    )
        return found


def load_field(source: FilePath) -> Field:
    """E1, E2, E3 or a file, or raise ValueError."""
    names = {file.stem: file for file in sorted(BUILT_IN.glob("*.yaml"))}
    file = names.get(str(source).upper(), Path(source))
    if not file.suffix and not file.exists():
        raise unknown("environment", str(source), names)
    content = read_yaml(file)
    try:
        return _parse(file.stem, content)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def _parse(name: str, content: dict[str, Any]) -> Field:
    keys = "version boxes start speed duration steps w1 w2 restoring_w2 m1 corridor"
    given = section("file", versioned(content, 1), keys.split())
    start = number("start", given.get("start", 0), -1e4, 1e4)
    speed = number("speed", given.get("speed", 15), 5, 40)
    duration = number("duration", given.get("duration", 3.5), 0.5, 10)
    corridor = given.get("corridor") and sequence("corridor", given["corridor"], 2)
    if corridor and len(corridor) != 2:
        raise ValueError("corridor must be [lowest y, highest y]")
    corridor = corridor and [number("corridor", value) for value in corridor]
    items = sequence("boxes", given.get("boxes"), MAX_BOXES)
    boxes = tuple(_parse_box(f"box {index}", item, corridor) for index, item in enumerate(items, 1))
    # g1 + g2 <= 1 is infeasible farther than M1 from a box.
    ends = (start, start + speed * duration)
    farthest = max(
        (abs(x - b.x_min) + abs(b.vx) * duration for b in boxes for x in ends), default=1
    )
    steps = given.get("steps", 30)
    steps = (
        section("steps", steps, ["default", "ellipse", "mioa", "scvx"])
        if isinstance(steps, dict)
        else {"default": steps}
    )
    weight = number("w2", given.get("w2", 350), 0, 1e6)
    return Field(
        name, boxes, start, speed, duration,
        tuple((key, int(number("steps", value, 5, 200))) for key, value in ({"default": 30} | steps).items()),
        number("w1", given.get("w1", 3), 0, 1e4),
        weight,
        number("restoring_w2", given.get("restoring_w2", weight), 0, 1e6),
        number("m1", given.get("m1", max(52, 1.05 * farthest)), 1, 1e5),
    )  # fmt: skip


def _parse_box(name: str, value: Any, corridor: list[float] | None) -> Box:
    edges = ("x_min", "x_max", "y_min", "y_max")
    given = section(name, value, [*edges, "side", "m3", "vx", "vy", "outline"])
    outline = float_array(
        f"{name}: outline", sequence(f"{name}: outline", given.get("outline", []), 50)
    )
    if outline.size:
        if outline.ndim != 2 or outline.shape[1] != 3 or len(outline) < 2:
            raise ValueError(
                f"{name}: outline must be two or more rows of x, lower edge, upper edge"
            )
        x, low, high = outline.T
        require_all(
            f"{name}: outline",
            x,
            np.append(True, np.diff(x) > 0) & (low <= high),
            "in order of x, lower edge first",
        )
        given |= dict(zip(edges, (x[0], x[-1], low.min(), high.max()), strict=True))
    x_min, x_max, y_min, y_max = (
        math.inf
        if key == "x_max" and key not in given
        else number(f"{name}: {key}", given.get(key), -1e4, 1e4)
        for key in edges
    )
    if not (x_min < x_max and y_min < y_max):
        raise ValueError(f"{name}: x_min and y_min must be less than x_max and y_max")
    wider = (
        "any" if not corridor else "left" if corridor[1] - y_max >= y_min - corridor[0] else "right"
    )
    side = str(given.get("side", wider)).lower()
    if side not in _SIDES:
        raise unknown(f"side of {name}", side, _SIDES)
    m3 = number(f"{name}: m3", given.get("m3", 10), 0.1, 1e4)
    vx, vy = (number(f"{name}: {key}", given.get(key, 0), -60, 60) for key in ("vx", "vy"))
    return Box(
        x_min, x_max, y_min, y_max, _SIDES[side], m3, vx, vy, tuple(map(tuple, outline.tolist()))
    )
