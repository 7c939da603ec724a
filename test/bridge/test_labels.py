"""The labels in other stacks' messages."""

import pytest
from test_pilot import message

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.foreign import OBSTACLES

POSE, STILL = outgoing.pose(7, 0, 0), {"linear": outgoing.point(0, 0)}


def kind(source, **fields):
    (seen,) = OBSTACLES[source].read(message(fields), 1.0)
    return seen.kind


@pytest.mark.parametrize(
    ("label", "wanted"),
    [
        (0, "unknown"),
        (3, "vehicle"),
        (6, "cyclist"),
        (7, "pedestrian"),
        (9, "static"),
        (99, "unknown"),
    ],
)
def test_autowares_likeliest_label(label, wanted):
    item = {
        "classification": [{"label": 1, "probability": 0.1}, {"label": label, "probability": 0.9}],
        "object_id": {"uuid": bytes(16)},
        "shape": {"type": 0, "dimensions": outgoing.point(1, 1)},
        "kinematics": {
            "pose_with_covariance": {"pose": POSE},
            "twist_with_covariance": {"twist": STILL},
        },
    }
    assert kind("autoware_tracked", objects=[item]) == wanted


@pytest.mark.parametrize(
    ("label", "classified", "wanted"),
    [(4, True, "pedestrian"), (8, True, "cyclist"), (10, True, "static"), (10, False, "unknown")],
)
def test_carlas_label_if_it_is_classified(label, classified, wanted):
    item = {"pose": POSE, "twist": STILL, "shape": {"type": 1, "dimensions": [1, 1, 1]}}
    item |= {"classification": label, "object_classified": classified}
    assert kind("derived_objects", objects=[item]) == wanted


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("Person", "pedestrian"),
        ("traffic cone", "static"),
        ("car", "vehicle"),
        ("human.pedestrian.adult", "pedestrian"),
        ("vehicle.bicycle", "cyclist"),
        ("TYPE_PEDESTRIAN", "pedestrian"),
        ("0", "unknown"),
    ],
)
def test_a_detections_likeliest_class_by_its_name(name, wanted):
    classes = [{"class_id": "truck", "score": 0.2}, {"class_id": name, "score": 0.7}]
    item = {"id": "a", "bbox": {"center": POSE, "size": outgoing.point(1, 1)}}
    item["results"] = [{"hypothesis": entry} for entry in classes]
    assert kind("detections", detections=[item]) == wanted
