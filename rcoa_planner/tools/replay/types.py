"""Message types without ROS: the standard ones, ours, other stacks', and a bag's own."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)

_PACKAGE = Path(__file__).parents[2]
DEFINITIONS = (
    _PACKAGE / "definitions" if (_PACKAGE / "definitions").is_dir() else _PACKAGE.parent / "msg"
)


@functools.cache
def known_types() -> Any:
    """A typestore with all that the node reads or writes."""
    texts = {
        f"rcoa_planner/msg/{file.stem}": file.read_text() for file in DEFINITIONS.glob("*.msg")
    }
    blocks = Path(__file__).with_name("foreign_types.txt").read_text().split("\n= ")[1:]
    texts |= dict(block.split("\n", 1) for block in blocks)
    store = get_typestore(Stores.ROS2_JAZZY)
    found = {
        n: t for name, text in texts.items() for n, t in get_types_from_msg(text, name).items()
    }
    store.register({name: fields for name, fields in found.items() if name not in store.fielddefs})
    return store


def types_with(definitions: Mapping[str, str], ros1: bool) -> Any:
    """A typestore in which a bag's own definitions, by type, come before the known ones."""
    own: dict[str, Any] = {}
    for name, text in definitions.items():
        with contextlib.suppress(TypesysError):
            parts = text.split("=" * 80 + "\n")
            if any(part.startswith("IDL: ") for part in parts):
                for part in filter(None, parts):
                    own |= get_types_from_idl(part.partition("\n")[2])
            elif text.strip():
                own |= get_types_from_msg(text, name)
    known = get_typestore(Stores.ROS1_NOETIC) if ros1 else known_types()
    if all(known.fielddefs.get(name) == fields for name, fields in own.items()):
        return known
    store = get_typestore(Stores.EMPTY)
    store.register(
        {
            name: fields
            for name, fields in (known.fielddefs | own).items()
            if name not in store.fielddefs
        }
    )
    return store


def message(name: str, fields: Mapping[str, Any]) -> Any:
    """A message of a known type, with zeros where `fields` says nothing."""
    store = known_types()
    return store.types[name](
        **{key: _value(kind, fields.get(key)) for key, kind in store.fielddefs[name][1]}
    )


def _value(kind: Any, given: Any) -> Any:
    node, detail = kind
    if node == Nodetype.NAME:
        return message(detail, given or {})
    if node == Nodetype.BASE:
        return given if given is not None else "" if detail[0] == "string" else 0
    item, count = detail
    if item[0] == Nodetype.NAME or item[1][0] == "string":
        return [_value(item, entry) for entry in given or []]
    return (
        np.zeros(count * (node == Nodetype.ARRAY), item[1][0])
        if given is None
        else np.array(given, item[1][0])
    )
