"""The corridor round a line: the edges of the road, as the benchmark draws them."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from commonroad_dc.boundary import construction
from scipy.ndimage import minimum_filter1d

_WIDEST = 9.0  # m to either side
_USUAL = 2.0  # m to either side of a line that is nowhere on the map
_BETWEEN = 0.1  # m taken off each width, for what the edge does between two points
_CORNER = 5  # points; a corner of the road counts for so many, or it could poke into the car's side


def half_widths(scenario: Any, line: np.ndarray, normal: np.ndarray) -> list[np.ndarray]:
    """How far the road extends to the left and to the right of each point, along its `normal`."""
    shapes = construction.construct(scenario, ["section_triangles", "triangulation"])
    road, beyond = (
        shapely.STRtree([shapely.Polygon(part.vertices()) for part in shapes[name].unpack()])
        for name in ("section_triangles", "triangulation")
    )
    points = shapely.points(line.real, line.imag)
    known = np.setdiff1d(road.query(points, "intersects")[0], beyond.query(points, "intersects")[0])
    if not known.size:
        return [np.full(len(line), _USUAL)] * 2
    widths = []
    for side in (1, -1):
        ends = np.column_stack([line, line + side * _WIDEST * normal])
        rays = shapely.linestrings(np.stack([ends.real, ends.imag], axis=-1))
        ray, part = beyond.query(rays, "intersects")
        crossed = shapely.intersection(rays[ray], beyond.geometries[part])
        width = np.full(len(line), _WIDEST)
        np.fmin.at(width, ray, shapely.distance(points[ray], crossed))
        # Off the map, the last width holds.
        widths.append(
            minimum_filter1d(
                np.interp(np.arange(len(line)), known, width[known] - _BETWEEN), _CORNER
            )
        )
    return [np.maximum(width, 0) for width in widths]
