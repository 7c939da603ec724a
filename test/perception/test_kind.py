"""An obstacle's kind, given or inferred."""

import math

import numpy as np
import pytest
from helpers import box, drive, planner, state, straight, trace

from rcoa_planner.perception.obstacle import KINDS


def kind(obstacle, preset="sedan"):
    using = planner(preset, straight())
    using.step(state(vx=2), [obstacle])
    return KINDS[using._search._scene.tracks[0].kind]


@pytest.mark.parametrize(
    ("preset", "size", "speed", "wanted"),
    [
        ("sedan", (0.7, 0.3), 0, "pedestrian"),
        ("sedan", (0.7, 0.3), 3, "pedestrian"),
        ("cart", (0.7, 0.3), 0, "pedestrian"),
        ("sedan", (0.5, 3.0), 1, "pedestrian"),  # people abreast
        ("sedan", (1.8, 0.6), 4, "cyclist"),
        ("sedan", (1.0, 0.9), 15, "cyclist"),  # a motorcycle, seen from behind
        ("sedan", (4.5, 1.8), 1, "vehicle"),
        ("sedan", (0.3, 3.0), 0, "static"),
        ("f1tenth", (0.5, 0.5), 1.4, "pedestrian"),
        ("f1tenth", (0.58, 0.31), 3, "vehicle"),
        ("f1tenth", (0.3, 0.3), 0, "static"),
    ],
)
def test_it_is_inferred_alike_whichever_side_is_called_the_length(preset, size, speed, wanted):
    for yaw, sides in ((0, size), (math.pi / 2, size[::-1])):
        assert kind(box(20, 3, yaw, *sides, vx=speed), preset) == wanted


@pytest.mark.parametrize("given", KINDS[1:])
def test_a_given_kind_counts(given):
    assert kind(box(20, 3, 0, 0.4, 0.4, kind=given)) == given


@pytest.mark.parametrize("given", ["cone", 1, None, np.array([1, 2])])
def test_another_word_is_refused(given):
    with pytest.raises(ValueError, match="'box': kind must be one of unknown, pedestrian"):
        box(20, kind=given)


def test_the_car_slows_between_children_and_not_between_labelled_cones():
    def slowest(*size, **more):
        pair = [box(50, side * 1.9, 0, *size, name=str(side), **more) for side in (-1, 1)]
        return trace(drive(straight(120), pair, finish=70), "vx").min()

    assert slowest(0.7, 0.3) < 6 and slowest(0.4, 0.4) < 6
    assert slowest(0.4, 0.4, kind="static") > 9


def test_something_labelled_static_that_walks_is_a_pedestrian():
    assert kind(box(40, -12, 0, 0.6, 0.6, vy=1.4, kind="static")) == "pedestrian"
