"""A run as an animated SVG, which plays wherever an image may stand."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from typing import Any

_SPEED_UP, _FRAMES, _MAX_BOXES = 2.0, 150, 30


def _line(flat: list[float], count: int = 0) -> str:
    pairs = [f"{x:.2f},{y:.2f}" for x, y in zip(flat[::2], flat[1::2], strict=True)]
    return " ".join(
        pairs if not count else [pairs[i * (len(pairs) - 1) // count] for i in range(count + 1)]
    )


def animation(data: dict[str, Any]) -> str:
    """From a report's data. The view follows the car."""
    frames = data["frames"][:: math.ceil(len(data["frames"]) / _FRAMES) or 1]
    if len(frames) < 2:
        raise ValueError("the run is too short to animate")
    centre, length, width = data["car"]
    timing = f'dur="{frames[-1]["t"] / _SPEED_UP:.1f}s" repeatCount="indefinite"'

    def moving(kind: str, values: Iterable[str]) -> str:
        return (
            f'<animateTransform attributeName="transform" type="{kind}" additive="sum"'
            f' values="{";".join(values)}" {timing}/>'
        )

    def body(poses: list[list[float]], ahead: float, long: float, wide: float, colour: str) -> str:
        angles = [poses[0][2]]
        for pose in poses[1:]:
            angles.append(angles[-1] + math.remainder(pose[2] - angles[-1], math.tau))
        motion = moving("translate", (f"{x:.2f} {y:.2f}" for x, y, *_ in poses)) + moving(
            "rotate", (f"{math.degrees(a):.1f}" for a in angles)
        )
        return (
            f'<rect x="{ahead - long / 2:.2f}" y="{-wide / 2:.2f}" width="{long}" height="{wide}"'
            f' rx="{wide / 6:.2f}" fill="{colour}">{motion}</rect>'
        )

    parts, thin = [], length / 40
    for middle, *edges in data["roads"][:1]:
        parts += [
            f'<polyline points="{_line(edge)}" stroke="#c9d1d9" stroke-width="{thin}"/>'
            for edge in edges
        ]
        parts.append(
            f'<polyline points="{_line(middle)}" stroke="#6e7681" stroke-width="{thin}"'
            f' stroke-dasharray="{length / 4} {length / 2}"/>'
        )
    for name in list(dict.fromkeys(box[-1] for frame in frames for box in frame["boxes"]))[
        :_MAX_BOXES
    ]:
        seen = [next((box for box in frame["boxes"] if box[-1] == name), None) for frame in frames]
        last = next(box for box in seen if box)
        poses = [last := box or last for box in seen]
        shown = (
            '<animate attributeName="opacity" calcMode="discrete"'
            f' values="{";".join(str(int(bool(box))) for box in seen)}" {timing}/>'
        )
        parts.append(f"<g>{shown}{body(poses, 0, last[3], last[4], '#f0883e')}</g>")
    plans = ";".join(_line(frame["plan"] or frame["pose"][:2], 10) for frame in frames)
    parts.append(
        f'<polyline stroke="#3fb950" stroke-width="{2 * thin}"><animate attributeName="points"'
        f' values="{plans}" {timing}/></polyline>'
    )
    parts.append(body([frame["pose"] for frame in frames], centre, length, width, "#58a6ff"))
    places = [frame["pose"][:2] for frame in frames]
    level = max(abs(y) for _, y in places) < 1.5 * length
    view = moving("translate", (f"{-x:.2f} {0 if level else -y:.2f}" for x, y in places))
    left, top, wide, high = (length * factor for factor in (-5, -2.2, 20, 4))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="900" height="180" viewBox="{left} {top}'
        f' {wide} {high}"><title>{html.escape(data["title"])}</title><rect x="{left}" y="{top}"'
        f' width="{wide}" height="{high}" fill="#161b22"/><g transform="scale(1 -1)"'
        f' fill="none"><g>{view}{"".join(parts)}</g></g></svg>\n'
    )
