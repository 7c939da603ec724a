"""Checks of single values, with errors that name the value and the rule."""

from __future__ import annotations

import difflib
import math
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

MAX_COORDINATE = 1e8  # m; earth-centred and UTM coordinates fit
MAX_SPEED = 200.0  # m/s
_LONGEST_MESSAGE = 1000  # characters


def bounded(message: object) -> str:
    """Return a message for the user, without its middle if some input has made it very long."""
    text, half = str(message), _LONGEST_MESSAGE // 2
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:half]} ... {text[-half:]}"


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float within [low, high], or raise ValueError."""
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise ValueError(f"{name} must be a finite number, not {reprlib.repr(value)}")
    if not low <= result <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {result:g}")
    return result


def float_array(name: str, value: Any) -> np.ndarray:
    """Return a read-only float copy of `value`, or raise ValueError."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold numbers only, not {reprlib.repr(value)}") from None
    array.flags.writeable = False
    return array


def require_all(name: str, array: np.ndarray, good: np.ndarray, rule: str) -> None:
    """Raise ValueError naming the first entry of `array` that is not `good`."""
    if not good.all():
        where = tuple(np.argwhere(~np.atleast_1d(good))[0])
        index = f"[{where[0]}]" if array.ndim else ""
        raise ValueError(f"{name}{index} must be {rule}, not {np.atleast_1d(array)[where]:g}")


def unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`, suggesting the closest known name."""
    names, text = list(known), str(name).lower()
    near = [n for n in names if n.rpartition(".")[2] == text]
    near = near or difflib.get_close_matches(text, names, n=1, cutoff=0.5)
    hint = f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(names)}"
    return ValueError(
        f"unknown {kind} {reprlib.repr(name) if len(text) > 80 else repr(name)}; {hint}"
    )


def section(name: str, value: Any, known: Iterable[str]) -> dict[str, Any]:
    """`value` as a mapping with `known` keys only. An empty value counts as not given."""
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be of the form 'key: value', not {value!r:.60}")
    for key in value:
        if key not in known:
            raise unknown(f"{name} key", key, known)
    return {key: item for key, item in value.items() if item is not None}


def sequence(name: str, value: Any, most: int) -> list[Any]:
    """Return `value` if it is a list of at most `most` entries, or raise ValueError."""
    if not isinstance(value, list) or len(value) > most:
        raise ValueError(f"{name} must be a list of at most {most} entries")
    return value


def versioned(content: dict[str, Any], version: int) -> dict[str, Any]:
    """Return `content` if its "version" entry equals `version`, or raise ValueError."""
    if "version" not in content or number("version", content["version"]) != version:
        given = content.get("version", "missing")
        raise ValueError(f"version must be {version}, not {given!s:.60}")
    return content
