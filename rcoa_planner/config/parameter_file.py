"""Finds presets, and our section in a ROS parameter file."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

from rcoa_planner.config.validation import unknown
from rcoa_planner.formats.files import FilePath, read_yaml

_INSTALLED = Path(__file__).parents[1] / "presets"
PRESETS = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "config"


def find_parameter_file(source: FilePath) -> Path:
    """The file meant by a preset's name or by a path."""
    presets = {file.stem: file for file in sorted(PRESETS.glob("*.yaml"))}
    if source in presets:
        return presets[str(source)]
    if not Path(source).suffix and not Path(source).exists():
        raise unknown("preset", str(source), presets)
    return Path(source)


def read_parameter_file(file: FilePath, known: Container[str]) -> dict[str, Any]:
    """Our parameters in a ROS parameter file, whatever the node is called there."""
    content = read_yaml(file)
    nodes: dict[str, dict[str, Any]] = {}
    for key, value in flatten(content):
        node, found, name = key.partition(".ros__parameters.")
        if found:
            nodes.setdefault(node, {})[name] = value
        elif not key.endswith(".ros__parameters"):
            nodes.setdefault("", {})[key] = value
    if len(nodes) > 1:
        # The file of a whole stack: other nodes' sections hold none of our grouped names.
        nodes = {
            node: values
            for node, values in nodes.items()
            if not node or "rcoa" in node or any("." in n and n in known for n in values)
        }
        named = [node for node in nodes if node and "*" not in node]
        if not nodes or len(named) > 1:
            raise ValueError(f"{file} must hold one planner's parameters, not {len(named)}")
    return {name: value for values in nodes.values() for name, value in values.items()}


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested values under their dotted names."""
    if prefix.count(".") > 12:
        raise ValueError(f"parameters are nested more than 12 deep at '{prefix}'")
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
