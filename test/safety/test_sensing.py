"""A case of each kind from `rcoa bench laser` and `rcoa bench recovery`."""

import pytest

from rcoa_planner.tools.bench import laser, recovery
from rcoa_planner.tools.bench.safety import drive_scenario


# 4: a small, slow walker. 51: a walker far off. 169: walls that a sharp turn once made move.
# 23: oncoming traffic beside a detour. 381: a vehicle across the seam of an all-round sweep.
# 191: oncoming traffic that shows as single returns. 136: a box that goes from beside another.
# 263: a vehicle that shows in pieces.
@pytest.mark.parametrize("seed", [4, 51, 169, 6, 10, 13, 16, 19, 23, 381, 191, 136, 263])
def test_with_a_laser_alone(seed):
    done = drive_scenario(laser.laser_case(seed))
    assert done.outcome == "ok"
    if laser.describe(seed)[0] in ("walls", "rows"):
        assert not any(cycle.seen.tracks for cycle in done.cycles)


@pytest.mark.parametrize("seed", [2, 3, 10, 17])
def test_boxed_in(seed):
    assert drive_scenario(recovery.boxed_case(seed)).outcome == "ok"
