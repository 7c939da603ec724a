"""The `remap` argument of the launch files."""

from __future__ import annotations

import re

REMAP = ("", "Topics to rename, as from:=to, with commas between.")


def remappings(text: str) -> list[tuple[str, str]]:
    """Return the pairs in `text`, or raise ValueError. ROS applies the first rule that matches."""
    pairs = []
    for rule in filter(None, map(str.strip, text.split(","))):
        if not (found := re.fullmatch(r"([\w/~]+) *:?= *([\w/~]+)", rule)):
            raise ValueError(f"each rule of remap must be of the form from:=to, not {rule!r:.80}")
        pairs.append((found[1], found[2]))
    return pairs
