# cython: language_level=3
"""The places beside the road from which someone may come who is not seen. Points are x + iy."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import ints, vectors
from rcoa_planner.perception.obstacle import PEDESTRIAN
from rcoa_planner.perception.sight import HIDDEN, SEEN, Sight
from rcoa_planner.perception.track import Track
from rcoa_planner.road.distance_field import DistanceField
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.road.stations import Stations

PERSON = 0.3  # m, the depth of a person; a hiding place is twice as wide
_STEPS_OUT, _ACROSS = 2.0, 0.5  # s since someone was first seen; sine of their angle to the road
_OPENING = 0.17  # m from the nearest occupied cell; a narrower gap is one between a wall's returns
SHADOW, BYSTANDER = -1, -2  # `BlindSpots.track` where there is none
_MOST = 512
_HALVINGS = 3  # of a step across the road, to find where the shadow begins


class BlindSpots:
    """`count` places, each at `position`, which is `at` s + ie, behind `track`.

    If that track moves, it is someone who has just stepped out. A `BYSTANDER` is in plain view,
    but is as unforeseeable, since a range sensor takes as long to prove that they have set off.

    Only those within `band` metres of `road` and from s = `start` to `end` are found.
    """

    def __init__(self, sight: Sight, road: Frenet, band: float, start: float, end: float) -> None:
        self._sight, self._road, self._band = sight, road, band
        self._start, self.end, self.count = start, end, 0

    def _add(self, position: complex, at: complex, track: int) -> None:
        if not self.count:
            self.position, self.at, self.track = vectors(_MOST), vectors(_MOST), ints(_MOST)
        if self.count < _MOST:
            self.position[self.count], self.at[self.count] = position, at
            self.track[self.count], self.count = track, self.count + 1

    def behind(self, tracks: "list[Track]", stations: Stations) -> None:
        """Add the corners of the standing boxes, where a side that is turned away ends.

        Whoever has just stepped out counts too.
        """
        for index in range(len(tracks)):
            track = tracks[index]
            half = track.half_size
            if track.moving and track.kind == PEDESTRIAN and track.watched < _STEPS_OUT:
                self._stepping_out(track, index, stations)
            if (
                track.moving
                or track.given_kind == PEDESTRIAN
                or max(half.real, half.imag) <= PERSON
            ):
                continue
            within = self._band + stations.gap + half.real + half.imag
            if (
                stations.squared_distance(track.position, stations.nearest(track.position))
                > within * within
            ):
                continue
            for number in range(4):
                sign = (number % 2 * 2 - 1.0) + 1j * (number // 2 * 2 - 1.0)
                corner = half.real * sign.real + 1j * (half.imag * sign.imag)
                position = track.position + track.heading * corner
                at = self._place(position, stations)
                near = self._is_near(at)
                if near and self._hides(track, corner, sign) and _is_open(tracks, index, position):
                    self._add(position, at, index)

    def among(self, bystanders: "list[complex]") -> None:
        """Add those of the `bystanders` that are near the road."""
        stations = Stations(self._road, self._start, self.end, self._band)
        for position in bystanders:
            at = self._place(position, stations)
            apart = plane.magnitude(self._road.centre(at.real) - position)
            if self._is_near(at) and apart < self._band:
                self._add(position, at, BYSTANDER)

    def _stepping_out(self, track: Track, index: int, stations: Stations) -> None:
        """Add someone who has only just been seen and walks toward the path, as still unforeseeable."""
        at = self._place(track.position, stations)
        inward = 1j * self._road.direction(at.real) * math.copysign(1, -at.imag)
        nears = plane.dot(plane.unit(track.velocity), inward) > _ACROSS
        if nears and self._is_near(at):
            front = plane.reach(track.half_size, inward * track.heading.conjugate())
            at = at - 1j * math.copysign(front, at.imag)
            self._add(track.position + inward * front, at, index)

    def _place(self, position: complex, stations: Stations) -> complex:
        return self._road.project(position, stations.s(stations.nearest(position)))

    def _is_near(self, at: complex) -> bool:
        return math.fabs(at.imag) < self._band and self._start < at.real < self.end

    def _hides(self, track: Track, corner: complex, sign: complex) -> bool:
        """Whether someone can stand unseen at one of the two sides that meet in a box's `corner`."""
        eye = (self._sight.eye - track.position) * track.heading.conjugate()
        for side in range(2):
            outward = 1j * sign.imag if side else sign.real + 0j
            place = track.position + track.heading * (corner + (2 * outward - sign) * PERSON)
            if plane.dot(eye - corner, outward) < 0 and not self._sight.shows_free(place):
                return True
        return False

    def beside(self, field: "DistanceField | None", near: float, right: float, left: float) -> None:
        """Add where the seen space ends to each side, unless at a wall.

        A wall's returns thin out with the square of the distance, and fill in as the car comes. So
        beyond `near` metres, where the car need not brake yet, an opening must be wider to count.
        A shadow between the offsets `right` and `left` is in the car's way, which it stops for.
        """
        step = max(PERSON, 2 * (self.end - self._start) / _MOST)
        first = step * math.floor(self._start / step + 1)
        for station in range(plane.index((self.end - first) / step + 1, _MOST)):
            s = first + station * step
            sparse = (s - self._start) / near
            centre, across = self._road.centre(s), 1j * self._road.direction(s)
            for side in range(-1, 2 if self._sight.at(centre) == SEEN else 0, 2):
                outward = across * (1.0 * side)
                far = self._shadow(centre, outward)
                place = centre + outward * far
                far = 0.0 if right < side * far < left else far
                if far > 0 and (field is None or _opens(field, place, 1j * step * across, sparse)):
                    self._add(place, s + 1j * (side * far), SHADOW)

    def _shadow(self, centre: complex, outward: complex) -> float:
        """Return the distance (m) to the first shadow that is wide enough, or 0."""
        for number in range(plane.index(self._band / PERSON, _MOST) // 2 + 1):
            far, step = 2 * PERSON * (number + 1), PERSON
            if self._sight.at(centre + outward * far) != HIDDEN:
                continue
            for _ in range(_HALVINGS):
                far -= step if self._sight.at(centre + outward * (far - step)) == HIDDEN else 0.0
                step /= 2
            if self._sight.at(centre + outward * (far + 2 * PERSON)) == HIDDEN:
                return far - step
        return 0.0


def _opens(field: DistanceField, place: complex, step: complex, sparse: float) -> bool:
    """Whether someone fits through the walls within half a `step` of `place`."""
    widest = max(field.distance(place - step * (1.0 / 3)), field.distance(place + step * (1.0 / 3)))
    return max(widest, field.distance(place)) > max(_OPENING, PERSON * sparse * sparse)


def _is_open(tracks: "list[Track]", own: int, corner: complex) -> bool:
    """Whether a person fits between a corner of the track `own` and every other one that stands."""
    for index in range(len(tracks)):
        other = tracks[index]
        local = (corner - other.position) * other.heading.conjugate()
        if plane.beyond(other.half_size, local) < PERSON and index != own and not other.moving:
            return False
    return True
