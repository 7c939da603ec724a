"""A route as it was read and as it is smoothed, with the places that are too tight for the car."""

from __future__ import annotations

import html
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from rcoa_planner.road.route import Route
from rcoa_planner.road.smoothing import arc_length, as_complex
from rcoa_planner.vehicle.car import Car

_TIGHT = 0.7  # Above this fraction of the car's maximum curvature, smoothing may have cut a corner.
_CUT = 0.5  # a corner is reported if it was cut by more than this many safety margins
_DRAWN = 8000  # approximate maximum number of points drawn per line
_NAMED = 200  # maximum number of tight places reported
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>body {{ margin: 12px auto; max-width: 1000px; padding: 0 16px; font: 14px system-ui, sans-serif; }}
h1 {{ font-size: 18px; overflow-wrap: anywhere; }} p {{ white-space: pre-line; overflow-wrap: anywhere; }}
svg {{ width: 100%; max-height: 75vh; background: #f6f8fa; }}</style>
<h1>{title}</h1>
{drawing}
<p><span style="color: #6e7681">Grey: as read.</span> <span style="color: #0969da">Blue: as smoothed, which
the car follows.</span> <span style="color: #1a7f37">Green: the start.</span>
<span style="color: #cf222e">Red: too tight for the car.</span> North, or y, is up.</p>
<p>{summary}</p>
</html>
"""


class Tight(NamedTuple):
    """A place where the car cannot follow the route as it was read."""

    along: float  # m
    x: float
    y: float
    cut: float  # m between the smoothed line and the one that was read


def tight_places(route: Route, car: Car) -> list[Tight]:
    """The places that are too tight for the car, in driving order."""
    read = as_complex(route.path.points)
    read = np.append(read, read[:1]) if route.path.closed else read
    along = arc_length(read)
    dense = np.interp(
        np.linspace(0, along[-1], 4 * sum(road.count for road in route.roads)), along, read
    )
    tree, found, before = cKDTree(np.column_stack([dense.real, dense.imag])), [], 0.0
    for road in route.roads:
        bend = np.abs(road.curvature) * car.turning_radius
        tight = np.flatnonzero(bend > _TIGHT)
        gap = car.turning_radius / road.spacing
        for run in np.split(tight, np.flatnonzero(np.diff(tight) > gap) + 1) if len(tight) else ():
            at = road.position[run]
            cuts = tree.query(np.column_stack([at.real, at.imag]))[0]
            if cuts.max() > _CUT * car.margin or bend[run].max() > 1:
                s, place = (
                    before + run[cuts.argmax()] * road.spacing - road.start,
                    at[cuts.argmax()],
                )
                found.append(Tight(float(s), place.real, place.imag, float(cuts.max())))
        before += road.length
    return found[:_NAMED]


def write_route(
    file: Path, title: str, summary: str, route: Route, car: Car, tight: list[Tight]
) -> None:
    """Write an HTML page, or the drawing alone as SVG."""
    read = as_complex(route.path.points)
    corner = complex(read.real.min(), read.imag.max())
    width, height = np.ptp(read.real), np.ptp(read.imag)
    pad = 0.05 * max(width, height) + car.turning_radius

    def line(points: np.ndarray, colour: str, thickness: int) -> str:
        shown = (np.append(points[:: 1 + len(points) // _DRAWN], points[-1]) - corner).conj()
        listed = " ".join(f"{p.real:.3f},{p.imag:.3f}" for p in shown)
        return (
            f'<{"polygon" if route.path.closed else "polyline"} points="{listed}" stroke="{colour}"'
            f' stroke-width="{thickness}" fill="none" vector-effect="non-scaling-stroke"/>'
        )

    def circle(place: complex, radius: float, colour: str, text: str) -> str:
        at = (place - corner).conjugate()
        return (
            f'<circle cx="{at.real:.3f}" cy="{at.imag:.3f}" r="{radius:.3f}" fill="{colour}"'
            f' fill-opacity="0.45"><title>{text}</title></circle>'
        )

    parts = [line(read, "#8c959f", 5)]
    for road in route.roads:
        s = road.start + road.spacing * np.arange(round(road.length / road.spacing) + 1)
        parts.append(line(road.position[road.index(s)], "#0969da", 2))
    parts += [
        circle(complex(t.x, t.y), pad / 3, "#cf222e", f"too tight after {t.along:.1f} m")
        for t in tight
    ]
    parts.append(circle(read[0], pad / 6, "#1a7f37", "the start"))
    box = f"{-pad:.3f} {-pad:.3f} {width + 2 * pad:.3f} {height + 2 * pad:.3f}"
    drawing = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{box}">{"".join(parts)}</svg>'
    page = _PAGE.format(title=html.escape(title), drawing=drawing, summary=html.escape(summary))
    file.write_text(drawing if file.suffix.lower() == ".svg" else page, "utf-8", "replace")
