"""Costmaps and static maps, given through `see`, as layers of the one map."""

import dataclasses
import math

import numpy as np
import pytest
from helpers import box, planner, state, straight
from test_laser import gap, watch

from rcoa_planner import Grid, Mode
from rcoa_planner.bridge import drawing
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.road.distance_field import DistanceField


def grid(time, *occupied, resolution=0.1):
    """60 m square round the origin. Each of `occupied` is x from, x to, y from, y to."""
    centres = np.arange(-30, 30, resolution) + resolution / 2
    cells = np.zeros((len(centres),) * 2, int)
    for left, right, low, high in occupied:
        cells[np.ix_((low < centres) & (centres < high), (left < centres) & (centres < right))] = (
            100
        )
    return Grid(time, -30, -30, resolution, cells)


@pytest.mark.parametrize(("time", "stays"), [(None, True), (0.0, False)])
def test_a_moving_track_erases_a_costmap_and_not_a_static_map(time, stays):
    using = planner(path=straight())
    using.see(grid(time, (10, 10.1, 0, 0.1)))
    using.step(state(vx=0), [box(10.3, length=0.5, width=0.5, vy=1.4)])
    assert (using._navigator.local_route.field.distance(10.05 + 0.05j) < 0.15) == stays


def test_a_costmap_goes_stale_and_a_static_map_does_not():
    using = planner(path=straight(), inputs__require_response=False)
    using.see(grid(None, (9, 10, -9, 9)))
    using.see(grid(0.0))
    assert "grid_timeout" in using.step(state(2.5, vx=0)).reason
    using.reset()
    plans = [using.step(state(time, vx=0)) for time in (99.0, 99.1, 99.2)]
    assert (plans[-1].mode, "the way is blocked" in plans[-1].reason) == (Mode.YIELDING, True)


def test_the_three_layers_are_one_map_and_no_beam_clears_the_static_one():
    using = planner(path=straight(), inputs__require_response=False)
    mask = Grid(None, 10, 5, 1.0, np.full((2, 3), 100), yaw=math.pi / 2)
    using.see(mask)
    using.see(grid(0.0, (15, 16, -6, -5), resolution=0.2))
    watch([box(25)], 8, using=using)
    assert max(gap(using, at) for at in (8.2 + 7.8j, 9.8 + 5.2j, 15.5 - 5.5j, 22.75 + 0j)) < 0.1
    assert gap(using, 11 + 6j) == pytest.approx(1, abs=0.3)


def test_what_is_on_the_static_map_is_no_mover_but_a_walker_in_a_keep_out_area_is():
    def moves(*occupied):
        using = planner(path=straight(), inputs__require_response=False)
        using.see(grid(None, *occupied))
        return bool(watch([box(20, -4, length=0.5, width=0.5, vy=1.3)], 12, using=using)[1][-1])

    assert not moves((19.5, 20.5, -9, 9))
    assert moves((8, 29, -9, 9))


def test_a_static_map_does_not_lift_the_speed_limit_at_a_costmaps_border():
    using = planner(path=straight(), inputs__require_response=False)
    using.see(grid(None, (25, 26, 20, 21)))
    using.see(Grid(0.0, -10, -10, 0.2, np.zeros((100, 100))))
    assert using.step(state(vx=10)).command.acceleration < -2


def test_a_large_static_map_is_read_again_as_the_car_drives():
    using, cells = planner(path=straight(900), inputs__require_response=False), np.zeros((50, 4000))
    cells[40:, 3000] = 100
    using.see(Grid(None, 0, -5, 0.2, cells))
    for step in range(60):
        using.step(state(step / 2, x=10.0 * step, vx=20))
    assert DistanceField(using._grid, 600 + 0j, 20, [], using.car).distance(600.1 + 4j) < 0.15


def test_unknown_space_is_drawn_where_nothing_has_seen():
    def unknown_at(point):
        cycle = Cycle(0.0, using.plan, "", grid=using._grid, seen=using.seen())
        width, strips = drawing.layers(cycle, 0j, 999)["unknown"]
        along = (strips[:, 0].real <= point.real) & (point.real <= strips[:, 1].real)
        return (along & (np.abs(strips[:, 0].imag - point.imag) <= width / 2)).any()

    using, _ = watch([box(12, width=4)], 5)
    assert [unknown_at(at) for at in (6 + 0j, 22 + 0j, 22 + 15j)] == [False, True, False]
    using.see(grid(0.4))
    assert not unknown_at(22 + 0j)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"cells": np.ones(4)}, "a table"),
        ({"cells": np.ones((2, 2), bool)}, "must be numbers"),
        ({"cells": [[0, 254]]}, "between -1 and 100, not 254"),
        ({"cells": [[math.nan]]}, "between -1 and 100"),
        ({"resolution": 0}, "resolution"),
        ({"x": math.inf}, "x must be a finite"),
    ],
)
def test_a_bad_grid_is_refused(change, says):
    with pytest.raises(ValueError, match=says):
        dataclasses.replace(Grid(0.0, 0, 0, 1, [[0]]), **change)
