"""The speeds that the car may drive in one cycle."""

from __future__ import annotations

import math
from typing import NamedTuple


class Speeds(NamedTuple):
    """The car drives at `cruise`, and at up to `top` to evade (m/s). The rest limit the next lanes."""

    cruise: float
    top: float
    right_lane: float = math.inf
    left_lane: float = math.inf
    short_sighted: bool = False  # `cruise` is so low because the sight ahead ends
