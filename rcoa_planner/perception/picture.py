"""Converts what the range sensors have found to the planner's inputs: a grid and obstacles."""

from __future__ import annotations

import cmath
import math

import numpy as np

from rcoa_planner.config.validation import MAX_SPEED
from rcoa_planner.perception.known import Known
from rcoa_planner.perception.mover import Mover
from rcoa_planner.scene.field import MOST_CELLS
from rcoa_planner.scene.grid import Grid
from rcoa_planner.scene.obstacle import Sighted
from rcoa_planner.vehicle.car import Car

_COARSER = 2**0.25  # a large grid's cell size grows in steps of this factor, so it seldom changes
# A face is taken as a vehicle's front or rear if its width is between `_VEHICLE_END` and
# `_WIDEST_END` half widths of the car, and it is either fast or flat.
_VEHICLE_END = 1.1
_WIDEST_END = 3.4  # half widths of the car
_FLAT = 0.25  # a face is flat if its depth is less than this fraction of its width
_VEHICLE_LENGTH = 2.0  # assumed length of such a vehicle, as a multiple of its width


def mover_obstacle(mover: Mover, known: Known, car: Car) -> Sighted:
    """Return `mover` as an obstacle in the path's frame.

    A laser sees only the near faces, so the box is extended away from the sensor to a typical size.
    """
    axis, seen, velocity = mover.seen_axis, mover.half_size(), mover.seen_velocity
    local = velocity / axis
    if abs(local.imag) > abs(local.real):
        axis, seen, local = axis * 1j, complex(seen.imag, seen.real), local / 1j
    axis *= math.copysign(1, local.real)
    length, width = seen.real, seen.imag
    is_end = length < _FLAT * width or abs(velocity) > car.rushing_speed
    is_end = is_end and _VEHICLE_END < 2 * width / car.half_width < _WIDEST_END
    size = complex(
        max(length, _VEHICLE_LENGTH * width if is_end else min(width, car.half_width)),
        max(width, min(length, max(length / _VEHICLE_LENGTH, car.half_width / 2), car.half_width)),
    )
    away, more = (mover.seen_centre - mover.sensor) / axis, size - seen
    hidden = complex(math.copysign(more.real, away.real), math.copysign(more.imag, away.imag))
    centre = known.shift + known.rotation * (mover.seen_centre + axis * hidden)
    velocity *= known.rotation * min(MAX_SPEED / 2 / (abs(velocity) + 1e-9), 1.0)
    yaw = cmath.phase(axis * known.rotation)
    return Sighted(
        f"laser {mover.serial}",
        centre.real,
        centre.imag,
        yaw,
        2 * size.real,
        2 * size.imag,
        velocity.real,
        velocity.imag,
        mover.seen_at,
    )


def rasterised(
    points: np.ndarray,
    centre: complex,
    radius: float,
    cell: float,
    known: Known,
    under: Grid | None,
) -> Grid:
    """Return a grid in the path's frame that is just large enough to hold `points`.

    `points` and `centre` are in the internal frame of `known`. If `under` is given, the result uses
    its resolution and alignment, and includes its occupied cells within `radius` (m) of `centre`.
    """
    if under is None:
        at = points if len(points) else np.array([centre])
        area = float((np.ptp(at.real) + cell) * (np.ptp(at.imag) + cell))
        cell *= _COARSER ** max(math.ceil(math.log(area / MOST_CELLS / cell**2, _COARSER) / 2), 0)
        corner, axis, points, bounds = known.shift, known.rotation, points / cell, at / cell
    else:
        corner, axis, cell = under.origin, under.axis, under.resolution
        to_cells, shift = known.rotation / (axis * cell), (known.shift - corner) / (axis * cell)
        points, centre = shift + to_cells * points, shift + to_cells * centre
        rows, columns = under.occupied.shape
        square = centre + radius / cell * np.array([-1 - 1j, 1 + 1j])
        bounds = np.append(points, square.real.clip(0, columns) + 1j * square.imag.clip(0, rows))
        bounds = bounds.real.clip(*square.real) + 1j * bounds.imag.clip(*square.imag)
    left, top = math.floor(bounds.real.min()), math.floor(bounds.imag.min())
    shape = math.floor(bounds.imag.max()) - top + 1, math.floor(bounds.real.max()) - left + 1
    cells = np.zeros(shape, bool)
    if under is not None:
        part = under.occupied[
            max(top, 0) : max(top + shape[0], 0), max(left, 0) : max(left + shape[1], 0)
        ]
        cells[max(-top, 0) :, max(-left, 0) :][: len(part), : len(part.T)] = part
    row, column = (points.imag - top).astype(int), (points.real - left).astype(int)
    cells[row.clip(0, shape[0] - 1), column.clip(0, shape[1] - 1)] = True
    return Grid(cells, cell, corner + axis * cell * complex(left, top), axis, is_all=False)
