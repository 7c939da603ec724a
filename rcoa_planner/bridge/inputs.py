"""Keeps the newest message of each input, and reports stale or refused data."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rcoa_planner.bridge.transforms import frame_name, seconds

T = TypeVar("T")
CLOCK_SKEW = 0.25  # s; a stamp this far ahead is taken as now, since /clock may tick at 10 Hz


@dataclass(frozen=True, eq=False)
class Heard(Generic[T]):
    """A converted message. `stamp` is None if the message had none."""

    value: T
    frame: str
    time: float
    stamp: float | None


class Stream(Generic[T]):
    """A periodic input. One thread may call `hear` while another reads."""

    def __init__(self, name: str, timeout: float, parameter: str) -> None:
        self.name, self._timeout, self._parameter = name, timeout, parameter
        self.newest: Heard[T] | None = None
        self.refusal = ""  # why the last message could not be used
        self.warning: tuple[float, str] = (-math.inf, "")  # the time and the text

    def hear(
        self,
        header: Any,
        now: float,
        convert: Callable[[float], T],
        frame: str = "",
        moved_to: str = "",
        behind: float = 0.0,
    ) -> bool:
        """Convert a message by calling `convert` with its time, and return whether it was kept.

        `frame` replaces an empty frame_id. If `convert` transforms the data to another frame,
        `moved_to` names that frame. The stamp's clock is `behind` (s) that of `now`.
        """
        stamp, newest = seconds(header.stamp) + behind, self.newest
        if newest and newest.stamp and 0 < stamp < newest.time <= now:
            self.warning = now, f"{self.name} came out of order, by {newest.time - stamp:.3f} s"
            return False
        try:
            if stamp > now + CLOCK_SKEW:
                raise ValueError(f"its stamp is {stamp - now:.2f} s in the future")
            time = min(stamp or now, now)
            self.newest = Heard(
                convert(time), moved_to or frame_name(header.frame_id) or frame, time, stamp or None
            )
            self.refusal = ""
        except ValueError as error:
            self.refusal = f"{self.name} was refused: {error}"
            self.warning = now, self.refusal
        return not self.refusal

    def silence(self, now: float) -> str:
        """Return why there is no fresh message, or "" if there is one."""
        newest = self.newest
        if newest and now - newest.time <= self._timeout:
            return ""
        if self.refusal or not newest:
            return self.refusal or f"no {self.name} has been received"
        return (
            f"{self.name} is stale: {now - newest.time:.2f} s old, and {self._parameter} is"
            f" {self._timeout:g} s"
        )

    def forget(self) -> None:
        """Drop the newest message, the refusal and the warning."""
        self.newest, self.refusal, self.warning = None, "", (-math.inf, "")
