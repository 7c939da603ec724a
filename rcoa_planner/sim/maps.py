"""Maps in map_server's format, as the simulated world's walls and as its costmap."""

from __future__ import annotations

import cmath
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rcoa_planner.config.validation import number, sequence
from rcoa_planner.formats.files import read_yaml
from rcoa_planner.perception.grid import MAX_CELLS, Occupancy
from rcoa_planner.sim.judge import corners

WINDOW = 200  # cells along each side of the local costmap


def load_map(file: Path) -> Occupancy:
    """The occupied cells of a map, or raise ValueError. Unknown ones count as free."""
    from PIL import Image

    given = read_yaml(file)
    try:
        resolution = number("resolution", given.get("resolution"), 1e-3, 10)
        origin = [
            number("origin", value, -1e8, 1e8)
            for value in sequence("origin", given.get("origin"), 3)
        ]
        threshold = number("occupied_thresh", given.get("occupied_thresh", 0.65), 0, 1)
        if len(origin) != 3 or "image" not in given:
            raise ValueError("a map needs an image, and an origin of x, y and yaw")
        with Image.open(file.parent / str(given["image"])) as image:
            if image.width * image.height > MAX_CELLS:
                raise ValueError(f"the image must have at most {MAX_CELLS} pixels")
            deep = image.mode.startswith("I")
            shade = (
                np.array(image) / 65535
                if deep
                else np.array(image.convert("RGB")).mean(axis=2, dtype=np.float32) / 255
            )
    except (ValueError, OSError, Image.DecompressionBombError) as error:
        raise ValueError(f"{file}: {error}") from None
    if str(given.get("mode")).lower() == "raw":
        occupancy = np.where(shade * 255 < 100.5, shade * 2.55, 0)
    else:
        occupancy = shade if str(given.get("negate", 0)).lower() in ("1", "true") else 1 - shade
    return Occupancy(
        occupancy[::-1] >= threshold, resolution, complex(*origin[:2]), cmath.rect(1, origin[2])
    )


def cells_near(grid: Occupancy, centre: complex, reach: float) -> np.ndarray:
    """The corners of each occupied cell within about `reach` of `centre`."""
    at, span = (centre - grid.origin) / grid.axis / grid.resolution, reach / grid.resolution + 1
    top, left = (max(int(value - span), 0) for value in (at.imag, at.real))
    rows, columns = grid.occupied[
        top : max(int(at.imag + span), 0) + 1, left : max(int(at.real + span), 0) + 1
    ].nonzero()
    middle = grid.origin + grid.axis * grid.resolution * (
        columns + left + 0.5 + 1j * (rows + top + 0.5)
    )
    return corners(
        middle, np.full(len(middle), cmath.phase(grid.axis)), grid.resolution, grid.resolution
    )


def costmap(
    grid: Occupancy, centre: complex, outlines: Iterable[np.ndarray], time: float
) -> Occupancy:
    """A rolling window of the map, in which the rectangles with these corners are marked too."""
    at = (centre - grid.origin) / grid.axis / grid.resolution
    rows, columns = (round(value) - WINDOW // 2 + np.arange(WINDOW) for value in (at.imag, at.real))
    inside = [
        (index >= 0) & (index < size)
        for index, size in zip((rows, columns), grid.occupied.shape, strict=True)
    ]
    cells = np.zeros((WINDOW, WINDOW), bool)
    cells[np.ix_(*inside)] = grid.occupied[np.ix_(rows[inside[0]], columns[inside[1]])]
    middles = grid.origin + grid.axis * grid.resolution * (
        columns + 0.5 + 1j * (rows[:, None] + 0.5)
    )
    for outline in outlines:
        edges = np.roll(outline, -1) - outline
        reach = np.abs(outline - outline.mean()).max() / grid.resolution + 2
        middle = (outline.mean() - middles[0, 0]) / grid.axis / grid.resolution
        near = tuple(
            slice(max(int(value - reach), 0), max(int(value + reach) + 1, 0))
            for value in (middle.imag, middle.real)
        )
        depth = ((middles[near][..., None] - outline) * (np.abs(edges) / edges)).imag.min(axis=-1)
        cells[near] |= depth > -grid.resolution / 2
    origin = grid.origin + grid.axis * grid.resolution * complex(columns[0], rows[0])
    return Occupancy(cells, grid.resolution, origin, grid.axis, time)
