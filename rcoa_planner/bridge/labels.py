"""Reads the labels in other stacks' obstacle messages as `Obstacle.kind`."""

from __future__ import annotations

import re
from typing import Any

_AUTOWARE = dict.fromkeys(range(1, 5), "vehicle") | {5: "cyclist", 6: "cyclist"}
_AUTOWARE |= {7: "pedestrian", 8: "pedestrian", 9: "static"}  # an animal needs as much room
_DRIVABLE = (10, 11)  # Autoware's labels for objects that the car can drive over or under
_DERIVED = dict.fromkeys((6, 7, 9), "vehicle") | {4: "pedestrian", 5: "cyclist", 8: "cyclist"}
_DERIVED |= {10: "static", 11: "static"}
# Words in the usual class names. A class's number means nothing by itself.
_NAMES = {
    "pedestrian": "pedestrian person human child dog cat animal",
    "cyclist": "cyclist bicycle bike motorcycle motorbike",
    "vehicle": "vehicle car van truck bus tram trailer",
    "static": "cone trafficcone barrier bollard sign hydrant",
}


def _autoware_label(item: Any) -> int:
    labels = item.classification
    return max(labels, key=lambda entry: entry.probability).label if labels else 0


def autoware_kind(item: Any) -> str:
    """Return the kind of a TrackedObject or a PredictedObject."""
    return _AUTOWARE.get(_autoware_label(item), "unknown")


def is_drivable(item: Any) -> bool:
    """Whether Autoware labels an object as one to drive over or under."""
    return _autoware_label(item) in _DRIVABLE


def derived_kind(item: Any) -> str:
    """Return the kind of a derived_object_msgs/Object, as CARLA sends it."""
    return _DERIVED.get(item.classification, "unknown") if item.object_classified else "unknown"


def detection_kind(item: Any) -> str:
    """Return the kind of a vision_msgs/Detection3D, by its likeliest hypothesis."""
    found = filter(
        None, (getattr(r, "hypothesis", None) for r in getattr(item, "results", ()) or ())
    )
    name = max(((each.score, str(each.class_id)) for each in found), default=(0, ""))[1]
    words = set(re.findall("[a-z]+", name.lower()))
    return next((kind for kind, names in _NAMES.items() if words & set(names.split())), "unknown")
