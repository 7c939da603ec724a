"""What RViz shows: the car, the map, the corridor, and the obstacles in the colour of their side."""

from __future__ import annotations

import cmath
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from rcoa_planner.bridge import drawing
from rcoa_planner.bridge.outgoing import Fields, header, point, pose
from rcoa_planner.bridge.pilot import Cycle
from rcoa_planner.perception.obstacle import Side
from rcoa_planner.road.road import Road
from rcoa_planner.vehicle.car import Car

_COLOURS = {
    Side.ANY: (0.6, 0.6, 0.6),
    Side.LEFT: (0.2, 0.6, 1.0),
    Side.RIGHT: (1.0, 0.6, 0.1),
    Side.WAIT: (0.9, 0.2, 0.2),
}
_LAYERS = {"unknown": (0.25, 0.25, 0.35), "occupied": (0.8, 0.8, 0.85)}
_SHOWN, _RETURNS, _STRIPS = 40, 200, 200  # the nearest obstacles, returns and strips of the map


def markers(cycle: Cycle, road: Road | None, car: Car) -> Fields:
    """visualization_msgs/MarkerArray."""
    found: list[Fields] = [{"header": header(0, cycle.frame), "action": Marker.DELETEALL}]

    def add(
        name: str, kind: int, colour: tuple[float, ...], size: tuple[float, ...], **fields: Any
    ) -> None:
        scale = dict(zip("xyz", size, strict=False))
        color = dict(zip("rgba", (*colour, 0.9), strict=True))
        # A zero stamp lets RViz use the latest transform.
        found.append(
            {
                "header": header(0, cycle.frame),
                "ns": name,
                "id": len(found),
                "type": kind,
                "scale": scale,
                "color": color,
                **fields,
            }
        )

    if cycle.state is None:
        return {"markers": found}
    here = complex(cycle.state.x, cycle.state.y)
    yaw = cycle.state.yaw
    height = car.half_width
    centre = here + cmath.rect(car.centre, yaw)
    add(
        "car",
        Marker.CUBE,
        (0.2, 0.9, 0.5),
        (car.length, 2 * car.half_width, height),
        pose=pose(centre.real, centre.imag, yaw),
    )
    label = pose(centre.real, centre.imag + car.length, 0)
    add(
        "mode",
        Marker.TEXT_VIEW_FACING,
        (1.0, 1.0, 1.0),
        (0.0, 0.0, 2 * height),
        pose=label,
        text=cycle.plan.mode.name,
    )
    for name, (width, strips) in drawing.layers(cycle, here, _STRIPS).items():
        if len(strips):
            ends = [point(p.real, p.imag) for p in strips.ravel()]
            add(name, Marker.LINE_LIST, _LAYERS[name], (width,), points=ends)
    if len(cycle.seen.points):
        shown = [point(p.real, p.imag) for p in drawing.returns(cycle, here, height / 3, _RETURNS)]
        add("returns", Marker.POINTS, (1.0, 0.4, 0.7), (height / 5,) * 2, points=shown)
    for item in cycle.nearest(_SHOWN):
        colour = _COLOURS[Side(cycle.plan.sides.get(item.id, 0))]
        size = (max(item.length, 0.02), max(item.width, 0.02), height)
        add("obstacles", Marker.CUBE, colour, size, pose=pose(item.x, item.y, item.yaw))
    if road is not None:
        nearest = 8 * int(np.abs(road.position[::8] - here).argmin()) * road.spacing
        index = road.index(nearest + car.length * np.arange(-4, 16, 0.4))
        for offset in (road.left[index], -road.right[index]):
            edge = road.position[index] + 1j * offset * road.tangent[index]
            add(
                "corridor",
                Marker.LINE_STRIP,
                (0.9, 0.9, 0.9),
                (height / 6,),
                points=[point(p.real, p.imag) for p in edge],
            )
    return {"markers": found}
