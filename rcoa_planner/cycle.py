"""All that goes into one cycle of the `Planner`, and all that comes out. Internal."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.plan import Cause, Plan
from rcoa_planner.road.road import Road
from rcoa_planner.vehicle.state import VehicleState


class Layers(NamedTuple):
    """The map's grids in the path's frame, from a caller that watches their age itself.

    A grid must be a new object whenever it changes. With `ranging`, sweeps are to be expected.
    """

    costmap: Occupancy | None = None
    static: Occupancy | None = None
    ranging: bool = False


class Inputs(NamedTuple):
    """The inputs for a command that is sent at `now` (s)."""

    now: float
    state: VehicleState | None = None  # without one, the car stops by dead reckoning
    obstacles: Iterable[Obstacle] = ()
    stop: str | None = None  # the reason why the car must stop
    last: bool = False  # no other command will follow, so this one alone brings the car to rest
    layers: Layers | None = None  # in place of the grids that were given to `see`
    speed_limit: float = math.inf  # m/s, never exceeded
    wanted_speed: float | None = None  # m/s, in place of `speed.cruise`, for a timetable
    has_tracker: bool = True  # the obstacles come from a tracker with an all-round view
    obeyed: bool | None = None  # in place of `inputs.require_response`
    enabled: bool = True  # if false, the vehicle says that someone else drives it


class Report(NamedTuple):
    """The plan, with what the node and the tools show of how it came about."""

    plan: Plan
    cause: Cause  # what keeps the car from driving on
    road: Road | None  # the stretch that the car is on
    grid: Occupancy | None  # all that is taken to be occupied
    findings: Sequence[str]  # what was found wrong with the sensors' drivers in this cycle
    warning: str  # a fault of the odometry or the vehicle, with which the car drives on
