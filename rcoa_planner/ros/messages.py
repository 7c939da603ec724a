"""Fills rclpy messages from nested dictionaries."""

from __future__ import annotations

import functools
import importlib
import os
from typing import Any


def interface(name: str) -> Any:
    """The class for package/kind/Name, or raise ValueError naming the package to install."""
    package, kind, item = name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.{kind}"), item)
    except (ImportError, AttributeError):
        distribution = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
        raise ValueError(
            f"{name} needs the package {package}: install ros-{distribution}-{package.replace('_', '-')}"
        ) from None


@functools.cache
def _item_type(owner: type, field: str) -> Any:
    """The message class of a sequence field's items."""
    declared = owner.get_fields_and_field_types()[field]  # type: ignore[attr-defined]
    package, name = declared.removeprefix("sequence<").split(">")[0].split(",")[0].split("/")
    return interface(f"{package}/msg/{name}")


def filled(message: Any, fields: dict[str, Any]) -> Any:
    """`message`, with `fields` set."""
    for name, value in fields.items():
        if isinstance(value, dict):
            filled(getattr(message, name), value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            kind = _item_type(message.__class__, name)
            setattr(message, name, [filled(kind(), item) for item in value])
        else:
            setattr(message, name, value)
    return message


def publish(publisher: Any, fields: dict[str, Any]) -> None:
    """Publish a message with `fields`."""
    publisher.publish(filled(publisher.msg_type(), fields))
