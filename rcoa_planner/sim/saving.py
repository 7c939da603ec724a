"""Writes a generated scenario as a file, so that it outlasts changes to its generator."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rcoa_planner.sim.scenario import VERSION, Actor, Scenario

_DIGITS = 6
_FORESIGHT = 9.0  # s of an obstacle's future that the planner may be told


def save_scenario(scenario: Scenario, file: Path) -> None:
    """Write a scenario that has no map and no blinking track, for `load_scenario`."""
    if scenario.map is not None or any(actor.blinks[1] for actor in scenario.actors):
        raise ValueError("a scenario with a map or a blinking track cannot be saved")
    scenario = scenario.fitted(scenario.configure())
    config = Path(scenario.config)
    path = {key: value for key, value in vars(scenario.path).items() if key != "length"}
    for key in ("left", "right", "speed"):
        path[key] = path[key] if path[key] is None or np.ptp(path[key]) else path[key][0]
    content = {
        "version": VERSION,
        **{key: getattr(scenario, key) for key in ("title", "parameters", "seed")},
        "config": str(config.absolute()) if config.suffix else scenario.config,
        **{key: getattr(scenario, key) for key in ("duration", "finish", "noise")},
        "start": dict(zip(("x", "y", "yaw", "speed"), scenario.start, strict=True)),
        "plant": _changed(scenario.plant),
        "flaws": _changed(scenario.flaws) or None,
        "laser": [_changed(laser) for laser in scenario.lasers] or None,
        "path": path,
        "obstacles": [_obstacle(actor, scenario.duration) for actor in scenario.actors],
    }
    file.write_text(yaml.safe_dump(_plain(content), sort_keys=False, default_flow_style=None))


def _changed(value: Any) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults."""
    found = {field.name: field.default for field in dataclasses.fields(value)}
    return {name: item for name, item in vars(value).items() if np.any(item != found[name])}


def _obstacle(actor: Actor, duration: float) -> dict[str, Any]:
    shape, others = _changed(actor.shape), _changed(actor)
    del others["shape"]
    if (rows := shape.pop("prediction", None)) is not None:
        rows = rows[: np.searchsorted(rows[:, 0], duration + actor.predicted * _FORESIGHT) + 12]
        rates = np.diff(rows[:, 1:], axis=0) / np.diff(rows[:, :1], axis=0)
        bends = np.abs(np.diff(rates, axis=0)).max(axis=1, initial=0) > 10.0**-_DIGITS
        others["waypoints"] = rows[np.r_[True, bends, True][: len(rows)]]
    return shape | {"tracked": actor.tracked} | others


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return round(value, _DIGITS) if isinstance(value, float) and math.isfinite(value) else value
