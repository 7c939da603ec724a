"""A tracked obstacle, as the user gives it."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcoa_planner.config.validation import (
    MAX_COORDINATE,
    MAX_SPEED,
    float_array,
    number,
    require_all,
)

KINDS = ("unknown", "pedestrian", "cyclist", "vehicle", "static")
UNKNOWN, PEDESTRIAN, CYCLIST, VEHICLE, STATIC = range(len(KINDS))
MAX_TRACKS = 200
MAX_PREDICTION = 1000  # rows
_MAX_SIZE = 1000.0  # m
_RANGES = {
    "x": (-MAX_COORDINATE, MAX_COORDINATE),
    "y": (-MAX_COORDINATE, MAX_COORDINATE),
    "vx": (-MAX_SPEED, MAX_SPEED),
    "vy": (-MAX_SPEED, MAX_SPEED),
    "yaw": (-1e6, 1e6),
    "length": (0, _MAX_SIZE),
    "width": (0, _MAX_SIZE),
}


class Side(enum.IntEnum):
    """Where the car passes an obstacle, looking along the path."""

    ANY = 0
    LEFT = 1
    RIGHT = 2
    WAIT = 3


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A rectangular obstacle: centre pose, size and velocity, in the path's frame and SI units.

    time: when it was measured (s). The default is the time of the vehicle state.
    prediction: rows of time, x, y, yaw, on the same clock. After the last row the motion is
        extrapolated, and the obstacle counts less the farther it goes.
    side: 0 the planner's choice, 1 pass left of it, 2 pass right of it, 3 wait behind it.
    kind: one of `KINDS`. If it is unknown, it is inferred from the size and the motion.
    """

    id: str
    x: float
    y: float
    yaw: float
    length: float
    width: float
    vx: float = 0.0
    vy: float = 0.0
    time: float | None = None
    prediction: Any = None
    side: int = 0
    kind: str = "unknown"

    def __post_init__(self) -> None:
        try:
            values = {name: number(name, getattr(self, name), *r) for name, r in _RANGES.items()}
            time = None if self.time is None else number("time", self.time, -1e11, 1e11)
            if self.side not in (0, 1, 2, 3):
                raise ValueError(f"side must be 0, 1, 2 or 3, not {self.side!r:.60}")
            if not (isinstance(self.kind, str) and self.kind in KINDS):
                raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {self.kind!r:.60}")
            prediction = _checked_prediction(self.prediction)
        except ValueError as error:
            raise ValueError(f"obstacle {str(self.id)[:60]!r}: {error}") from None
        vars(self).update(values, id=str(self.id), time=time, prediction=prediction)
        vars(self).update(side=int(self.side))


class Sighted(Obstacle):
    """An obstacle found by the planner's own perception, which also tracks it while hidden."""


_LARGEST = {"time": 1e11, "x": MAX_COORDINATE, "y": MAX_COORDINATE, "yaw": 1e6}  # in a prediction


def _checked_prediction(value: Any) -> np.ndarray | None:
    rows = None if value is None else float_array("prediction", value)
    if rows is None or rows.size == 0:
        return None
    if rows.ndim != 2 or rows.shape[1] != 4:
        raise ValueError(f"prediction must be rows of time, x, y, yaw, not of shape {rows.shape}")
    if len(rows) > MAX_PREDICTION:
        raise ValueError(f"prediction must have at most {MAX_PREDICTION} rows, not {len(rows)}")
    if not (np.abs(rows) <= tuple(_LARGEST.values())).all():
        for column, (name, most) in zip(rows.T, _LARGEST.items(), strict=True):
            rule = f"a row whose {name} is between {-most:g} and {most:g}"
            require_all("prediction", column, np.abs(column) <= most, rule)
    times = rows[:, 0]
    rising = np.append(True, times[1:] > times[:-1])
    require_all("prediction", times, rising, "later than the row before")
    return rows
