import math

import numpy as np
import pytest
from helpers import box, state

from rcoa_planner import ReferencePath

LINE = [(0, 0), (10, 0)]


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda: state(x=math.nan), "x must be a finite number"),
        (lambda: state(vx=math.inf), "vx must be a finite number"),
        (lambda: state(yaw="north"), "yaw must be a finite number"),
        (lambda: box(0, length=-1), "'box': length must be between"),
        (lambda: box(0, side=7), "side must be 0, 1, 2 or 3"),
        (lambda: box(0, prediction=[(1, 0, 0, 0), (1, 1, 0, 0)]), r"prediction\[1\] must be later"),
        (lambda: box(0, prediction=np.ones((1001, 4))), "at most 1000 rows"),
        (lambda: ReferencePath([]), "n by 2"),
        (lambda: ReferencePath([(1, 1)]), "2 different positions"),
        (lambda: ReferencePath([(1, 1)] * 5), "2 different positions"),
        (lambda: ReferencePath([(0, 0), (1, math.nan)]), r"points\[1\] must be finite"),
        (lambda: ReferencePath(LINE, left=[1, 2, 3]), "left must be one number or one for each"),
        (lambda: ReferencePath(LINE, right=-1), "right must be between"),
        (lambda: ReferencePath(np.zeros((200_001, 2))), "at most 200000"),
    ],
)
def test_constructors_name_the_field_and_the_rule(make, says):
    with pytest.raises(ValueError, match=says):
        make()


def test_a_path_keeps_its_own_copy():
    points = np.array(LINE, float)
    path = ReferencePath(points)
    points[1] = 99
    assert path.points[1].tolist() == [10, 0]
