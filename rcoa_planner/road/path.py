"""The global path, as the user gives it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from rcoa_planner.config.validation import MAX_COORDINATE, float_array, require_all
from rcoa_planner.formats.degrees import Origin
from rcoa_planner.formats.files import FilePath
from rcoa_planner.formats.waypoints import MAX_POINTS, Waypoints, read_waypoints

MAX_LENGTH = 200e3  # m
_MAX_WIDTH = 1e4  # m
MAX_STOPS = 2000
PER_POINT = ("left", "right", "speed", "yaw", "wait")


class ReferencePath:
    """Points (n by 2, m) for base_link to follow. An open path ends stopped at its last point.

    Each of these arguments is one number, or one number per point:

    left, right: distance (m) to the corridor's edges. The whole body must stay between them.
    speed: the speed limit (m/s). Zero on a single point halts the car there until `resume`.
    yaw: the body's heading (rad), NaN where unknown. The car reverses where the heading points
        against the direction of travel.
    wait: the time (s) to halt there. NaN drives on, and infinity waits until `resume`.
    """

    def __init__(
        self,
        points: Any,
        left: Any = None,
        right: Any = None,
        speed: Any = None,
        yaw: Any = None,
        closed: bool = False,
        wait: Any = None,
    ) -> None:
        self.points = given = float_array("points", points)
        if given.ndim != 2 or given.shape[1] != 2:
            raise ValueError(f"points must be an n by 2 array, not of shape {given.shape}")
        if len(given) > MAX_POINTS:
            raise ValueError(f"points must have at most {MAX_POINTS} rows, not {len(given)}")
        rule = f"finite and within {MAX_COORDINATE:g} m"
        require_all("points", given, np.abs(given) <= MAX_COORDINATE, rule)
        self.closed = bool(closed)
        chain = np.vstack([given, given[:1]]) if closed else given
        steps = np.hypot(*np.diff(chain, axis=0).T)
        needed = 3 if closed else 2
        if np.count_nonzero(steps > 1e-6) < (3 if closed else 1):
            raise ValueError(f"points must hold at least {needed} different positions")
        self.length = float(steps.sum())
        if self.length > MAX_LENGTH:
            raise ValueError(
                f"points must make a path of at most {MAX_LENGTH:g} m, not {self.length:g} m"
            )
        self.left = self._per_point("left", left, 0, _MAX_WIDTH)
        self.right = self._per_point("right", right, 0, _MAX_WIDTH)
        self.speed = self._per_point("speed", speed, 0, np.inf)
        self.yaw = self._per_point("yaw", yaw, -1e6, 1e6)
        self.wait = self._per_point("wait", wait, 0, np.inf)
        if self.wait is not None and (stops := np.count_nonzero(self.wait >= 0)) > MAX_STOPS:
            raise ValueError(f"wait must have at most {MAX_STOPS} stops, not {stops}")

    @classmethod
    def load(cls, file: FilePath, origin: Sequence[Any] | None = None) -> ReferencePath:
        """Read a waypoint file, or raise ValueError saying what is wrong with it.

        A route in degrees needs the `origin` of the path's frame: its latitude and longitude.
        """
        if origin is not None and not isinstance(origin, Origin):
            origin = Origin.read(
                "origin", origin if isinstance(origin, str) else ",".join(map(str, origin))
            )
        return path_of(file, read_waypoints(file, origin))

    def _per_point(self, name: str, value: Any, low: float, high: float) -> np.ndarray | None:
        if value is None:
            return None
        array, count = float_array(name, value), len(self.points)
        if array.shape not in ((), (1,), (count,)):
            raise ValueError(
                f"{name} must be one number or one for each of the {count} points, "
                f"not of shape {array.shape}"
            )
        good = (low <= array) & (array <= high) | np.isnan(array) & (name in ("yaw", "wait"))
        require_all(name, array, good, f"between {low:g} and {high:g}")
        return np.broadcast_to(array, (count,))

    def same_as(self, other: ReferencePath) -> bool:
        """Whether `other` holds exactly the same values."""
        pairs = ((getattr(self, n), getattr(other, n)) for n in vars(self))
        return all(
            a is b or (a is not None and b is not None and np.array_equal(a, b, equal_nan=True))
            for a, b in pairs
        )

    def replace(self, **changes: Any) -> ReferencePath:
        """Return a copy with some of the constructor's arguments changed. Internal."""
        return ReferencePath(**{n: v for n, v in vars(self).items() if n != "length"} | changes)

    def __repr__(self) -> str:
        shape = "closed" if self.closed else "open"
        return f"ReferencePath({len(self.points)} points, {self.length:.1f} m, {shape})"


def path_of(file: FilePath, waypoints: Waypoints) -> ReferencePath:
    """Build a path from the `waypoints` read from `file`, or raise ValueError."""
    try:
        return ReferencePath(**waypoints.values)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
