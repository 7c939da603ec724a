"""The road that the car drives in one cycle, and its place on it."""

from __future__ import annotations

from typing import NamedTuple

from rcoa_planner.road.distance_field import DistanceField
from rcoa_planner.road.road import Place, Road

TURNED_AWAY = 1.75  # rad; with a larger heading error, the car cannot turn onto the road


class LocalRoute(NamedTuple):
    """A road and the car's place on it. `on_route` is the car's place on the route's own road."""

    road: Road
    place: Place
    on_route: Place
    lanes: Road  # the route's own road, which other traffic follows
    goal: complex  # where the whole route ends
    trouble: str = ""  # why the car must not follow it
    blocked: bool = False  # the road ends early, before something in the grid
    field: DistanceField | None = None
    searching: bool = False  # a better way is still being searched for
    recovers: bool = False  # `road` is a recovery manoeuvre, within the corridor of `lanes`
    laborious: bool = False  # finding it has taken a large share of this cycle's work

    @property
    def is_behind(self) -> bool:
        """Whether the car faces against the road's direction."""
        return abs(self.place.heading_error) > TURNED_AWAY
