# cython: language_level=3
"""How far an external tracker sees, if `inputs.obstacles_range` does not say."""

from rcoa_planner.numeric import plane
from rcoa_planner.perception.track import Track

_RIM = 0.9  # the share of the farthest distance beyond which a new track has come into range
_ENTRIES = 2  # so many show where the range ends; one may have come out of a door


class Reach:
    """The farthest that the tracker has reported anything."""

    def __init__(self) -> None:
        self._farthest, self._entries, self._started = 0.0, 0, False
        self._newest = 0  # the highest serial so far

    def update(self, tracks: "list[Track]", eye: complex, least: float) -> float:
        """Return the range (m). It is at least `least`, until tracks have shown where it ends."""
        enters, known = False, self._newest
        for track in tracks:
            distance = 0.0 if track.sighted else plane.magnitude(track.position - eye)
            if _RIM * distance > self._farthest:
                self._entries = 0
            enters |= track.serial > known and distance > _RIM * self._farthest
            self._farthest = max(self._farthest, distance)
            self._newest = max(self._newest, track.serial)
        self._entries, self._started = self._entries + (enters and self._started), True
        return self._farthest if self._entries >= _ENTRIES else max(self._farthest, least)
