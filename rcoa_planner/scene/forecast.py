"""Where each obstacle will be: in the world for the check, and as boxes in path coordinates."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.scene.road import Place, Road
from rcoa_planner.scene.shapes import pieces, predicted_poses, through_turn
from rcoa_planner.scene.tracker import Tracks
from rcoa_planner.vehicle.car import Car

_ALIGNED = math.tan(0.3)  # a vehicle this nearly parallel to the road is taken to follow it
_NEVER = np.empty(0)


class Boxes(NamedTuple):
    """Axis-aligned boxes in path coordinates. All but `track` have a column for each time."""

    track: np.ndarray  # the index of the obstacle that a box belongs to
    s: np.ndarray
    e: np.ndarray
    half_s: np.ndarray
    half_e: np.ndarray
    speed_s: np.ndarray
    speed_e: np.ndarray


class Footprints(NamedTuple):
    """Rectangles in the world. `position` and `heading` have a column for each time."""

    track: np.ndarray
    position: np.ndarray
    heading: np.ndarray
    half_size: np.ndarray  # half the length + i half the width


class Forecast:
    """An obstacle stands, follows its prediction or the road, turns off it, or goes straight.

    Large ones are cut into pieces, so that their boxes stay tight where the road bends.
    Times count from `tracks.time`.
    """

    def __init__(
        self, tracks: Tracks, road: Road, car: Car, place: Place, times: np.ndarray, travel: float
    ) -> None:
        self.tracks, self._road, self._car, self._place = tracks, road, car, place
        self._track, self._offset, self._half = pieces(tracks.given, 1.5 * car.length)
        position, velocity, self._heading = tracks.estimate[self._track].T
        self._moving = moving = tracks.moving[self._track]
        self._position = position + self._offset * self._heading
        self._velocity = velocity * moving
        self._predicted = tracks.given["predicted"][self._track] > 0
        self._radius, self._speed = np.abs(self._half), np.abs(self._velocity)
        # s, e and their rates, for the pieces that follow the road.
        self._on_road = np.zeros(len(moving), bool)
        self._lane = np.zeros((4, len(moving)))
        self._behind = np.zeros(len(moving), bool)
        self._turn = np.zeros((2, len(moving)))  # its rate and how long it lasts, if there is one

        self._foreseen: dict[int, tuple[np.ndarray, ...]] = {}  # by track: times, places, headings
        groups = []
        if len(moving):
            self._look_along(
                travel, min(float(self._speed.max()) * times[-1], 2 * travel + 20 * car.length)
            )
            squared = self._squared_distances(self._position)
            if not moving.all():
                groups.append(self._standing(squared, times))
            if moving.any():
                groups += self._driving(squared, times)
        if len(groups) == 1:
            piece, values = groups[0]
        else:
            piece = np.concatenate([g[0] for g in groups] + [np.empty(0, int)])
            values = np.concatenate([g[1] for g in groups] + [np.empty((6, 0, len(times)))], axis=1)
        self.boxes = Boxes(self._track[piece], *values)

    def footprints(self, path: np.ndarray, times: np.ndarray, within: float) -> Footprints:
        """Every piece that may come `within` metres of the points `path`, reached at `times`."""
        middle = path[len(path) // 2]
        reach = np.abs(path - middle).max() + within + self._radius + 1.2 * self._speed * times[-1]
        near = (np.abs(self._position - middle) < reach) | self._predicted
        piece = (near & ~self._behind).nonzero()[0]
        position, heading = self._poses(piece, times)
        close = (
            np.abs(position - path).min(axis=1)
            < within + (self._radius + self._speed * self._car.period)[piece]
        )
        piece = piece[close]
        return Footprints(self._track[piece], position[close], heading[close], self._half[piece])

    def _look_along(self, travel: float, approach: float) -> None:
        """Sample the stretch of road on which anything can meet the car."""
        road, car, place = self._road, self._car, self._place
        back, ahead = 3 * car.length + approach / 3, 3 * car.length + travel + approach
        if road.closed:
            back = min(back, road.length / 4)
            ahead = min(ahead, road.length - back)
        else:
            back = min(back, max(place.s, 0) + car.length + approach / 3)
            ahead = min(ahead, max(road.end - place.s, 0) + 3 * car.length + approach)
        self._step = max(0.75 * car.length, (back + ahead) / 250)
        self._samples = np.arange(place.s - back, place.s + ahead + self._step, self._step)
        index = road.index(self._samples)
        on_table = road.closed or (
            self._samples[0] >= 0 and self._samples[-1] < road.spacing * road.count
        )
        self._points = (
            road.position[index] if on_table else road.place(self._samples, 0)[0]
        ) - place.position
        self._basis = np.array(
            [-2 * self._points.real, -2 * self._points.imag, np.abs(self._points) ** 2]
        )
        margin = 1.5 * car.margin
        self._left = max(float(road.left[index].max()), place.e + car.length) + margin
        self._right = max(float(road.right[index].max()), car.length - place.e) + margin

    def _squared_distances(self, points: np.ndarray) -> np.ndarray:
        """From each point to each sample, less the point's own squared distance from the car."""
        relative = (points - self._place.position).reshape(-1, 1).view(float)
        return relative @ self._basis[:2] + self._basis[2]

    def _standing(self, squared: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A box wherever the road comes by, which may be more than once."""
        reach = max(self._left, self._right) + self._step + self._radius
        limit = reach**2 - np.abs(self._position - self._place.position) ** 2
        inner = squared[:, 1:-1]
        nearest = (inner <= squared[:, :-2]) & (inner < squared[:, 2:]) & (inner < limit[:, None])
        piece, sample = np.divmod(
            (nearest & ~self._moving[:, None]).ravel().nonzero()[0], inner.shape[1]
        )
        at = self._road.project(self._position[piece, None], self._samples[sample + 1, None])
        relative = self._heading[piece, None] / self._road.tangent[at.sample]
        return self._boxes(piece, at.s, at.e, at.sample, relative, 0.0, 0.0, len(times))

    def _driving(
        self, squared: np.ndarray, times: np.ndarray
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        road, car, place = self._road, self._car, self._place
        piece = self._moving.nonzero()[0]
        at = road.project(self._position[piece], self._samples[squared[piece].argmin(axis=1)])
        tangent = road.tangent[at.sample] * np.exp(1j * road.curvature[at.sample] * at.along)
        local = self._velocity[piece] / tangent
        speed_s = local.real / road.stretch(at.sample, at.e)
        aligned = np.abs(local.imag) < _ALIGNED * np.abs(local.real)

        # One that has kept straight on while the road bent is not following the road.
        track = self._track[piece]
        _, all_roads = self.tracks.turned.T
        road_rate = road.curvature[at.sample] * speed_s
        all_roads[track] += road_rate * car.period
        own, roads = self.tracks.turned[track].T
        straight_on = (np.abs(roads - own) > 0.12) & (own * roads < 0.35 * roads**2)
        lanes = 6 * car.half_width
        on_road = (
            aligned & ~straight_on & (at.e < self._left + lanes) & (at.e > -self._right - lanes)
        )
        turning = self._find_turns(piece, local, at.e, road_rate)
        self._on_road[piece] = on_road = on_road & ~self._predicted[piece] & ~turning
        wander = 0.1 * car.pace + 0.01 * np.abs(local.real)
        drift = np.sign(local.imag) * np.maximum(np.abs(local.imag) - wander, 0)
        self._lane[:, piece] = at.s, at.e, speed_s, drift
        self._askew = np.ones(len(self._moving), complex)
        self._askew[piece] = self._heading[piece] / tangent

        half = self._half[piece]
        width = half.imag + car.half_width
        in_lane = (np.abs(at.e - place.e) < width) | (np.abs(at.e) < width)
        # Once it overlaps us from behind, it is no less a follower.
        squarely = np.abs(at.e - place.e) < width - car.margin
        behind = at.s + half.real * ~squarely < place.s + road.back + 0.1 * car.length
        self._behind[piece] = behind = behind & in_lane & (local.real > np.abs(local.imag))

        groups = []
        following = piece[on_road & ~behind]
        if following.size:
            lane = np.array(np.broadcast_arrays(*self._along_lane(following, times)))
            following, (s, e, rate_s, rate_e) = self._without_followers(following, lane)
            relative = self._askew[following, None]
            # It may stop drifting at any moment, so its box keeps covering the lane it is in.
            spread = (e - e[:, :1]) / 2
            index = road.index(s)
            groups.append(
                self._boxes(
                    following,
                    s,
                    e - spread,
                    index,
                    relative,
                    rate_s,
                    rate_e,
                    len(times),
                    np.abs(spread),
                )
            )
        others = piece[~on_road & ~behind]
        if others.size:
            groups.append(self._without_followers(*self._crossing(others, times)))
        return groups

    def _find_turns(
        self, piece: np.ndarray, local: np.ndarray, e: np.ndarray, road_rate: np.ndarray
    ) -> np.ndarray:
        """Which are oncoming, and turning across our line. `local` is the velocity on the road.

        Taken as straight, the start of such a turn looks head-on, and the car would swerve.
        """
        toward = np.sign(self._place.e - e)
        turning = (local.real < 0) & (toward * local.imag > 0.08 * np.abs(local))
        if turning.any():
            rate = self.tracks.turn_rate[self._track[piece]]
            inward = np.minimum(-toward * rate, toward * (road_rate - rate))
            # A wider arc is a change of lane.
            least = np.maximum(0.2 / self._car.pace, np.abs(local) / (6 * self._car.length))
            turning &= (inward > least) & ~self._predicted[piece]
            until_square = np.arctan2(-local.real, np.abs(local.imag))[turning] / inward[turning]
            self._turn[:, piece[turning]] = rate[turning], until_square
        return turning

    def _without_followers(
        self, piece: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Leave out those that are behind, and will be in the car's lane by the time they get here.

        `values` begin with s and e, and end with their rates.
        """
        s, e, *_, speed_s, speed_e = values
        half = self._half[piece]
        arrived = s + half.real[:, None] >= self._place.s + self._road.back
        then = np.arange(len(piece)), arrived.argmax(axis=1)
        in_lane = np.abs(e[then] - self._place.e) < half.imag + self._car.half_width
        follows = ~arrived[:, 0] & in_lane & (speed_s[then] > 2 * np.abs(speed_e[then]))
        self._behind[piece[follows]] = True
        return piece[~follows], values[:, ~follows]

    def _along_lane(self, piece: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, ...]:
        """s, e and their rates. A change of lane ends in time, and on our path if it leads there."""
        s, e, rate_s, rate_e = self._lane[:, piece, None]
        merging = (e * rate_e < 0) & (rate_s > 0)
        lasts = np.minimum(
            np.where(merging, -e / np.where(merging, rate_e, 1), np.inf), 2.7 * self._car.pace
        )
        return (
            s + rate_s * times,
            e + rate_e * np.minimum(times, lasts),
            rate_s,
            rate_e * (times < lasts),
        )

    def _crossing(self, piece: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Boxes for pieces that move without regard to our road."""
        road = self._road
        reach = max(self._left, self._right) + self._step
        sweep = self._velocity[piece, None] * times[-1] + 1e-9
        offset = (self._points - (self._position[piece, None] - self._place.position)) / sweep
        miss = np.abs((offset - np.clip(offset.real, 0, 1)) * sweep).min(axis=1)
        curved = self._predicted[piece] | self._turn[:, piece].any(axis=0)
        piece = piece[(miss < reach + self._radius[piece]) | curved]
        position, heading = self._poses(piece, times)
        velocity = np.diff(position) / np.diff(times)
        velocity = np.concatenate([velocity, velocity[:, -1:]], axis=1)
        nearest = self._squared_distances(position).argmin(axis=1).reshape(position.shape)
        at = road.project(position, self._samples[nearest])
        # Far from the road Newton's method may not settle; the plain distance then says "far".
        distance = np.abs(position - self._place.position - self._points[nearest])
        far = distance > reach + self._radius[piece, None]
        e = np.where(far, np.copysign(distance, at.e), at.e)
        s = np.where(far, self._samples[nearest], at.s)
        tangent = road.tangent[at.sample]
        local = velocity / tangent
        return self._boxes(
            piece, s, e, at.sample, heading / tangent, local.real, local.imag, len(times)
        )

    def _boxes(
        self,
        piece: np.ndarray,
        s: np.ndarray,
        e: np.ndarray,
        index: np.ndarray,
        heading: np.ndarray,
        speed_s: np.ndarray | float,
        speed_e: np.ndarray | float,
        count: int,
        wider: np.ndarray | float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Bound each piece, given its centre and its heading on the road; keep those in reach."""
        half = self._half[piece, None]
        cos, sin = np.abs(heading.real), np.abs(heading.imag)
        half_s, half_e = half.real * cos + half.imag * sin, half.real * sin + half.imag * cos
        curvature = self._road.curvature[index]
        stretch = np.maximum(1 - curvature * e - np.abs(curvature) * half_e, 0.4)
        bulge = curvature * half_s**2 / (4 * stretch)  # straight sides swing out of a bend
        e, half_e = e - bulge, half_e + np.abs(bulge) + wider
        values = np.empty((6, len(piece), count))
        for target, value in zip(
            values, (s, e, half_s / stretch, half_e, speed_s, speed_e), strict=True
        ):
            target[:] = value
        # It matters if it is ever within the corridor's band, or jumps it between two times.
        kept = ((e - half_e).min(axis=1) < self._left) & ((e + half_e).max(axis=1) > -self._right)
        return piece[kept], values[:, kept]

    def _poses(self, piece: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions and unit headings in the world, a line for each piece."""
        position = self._position[piece, None] + self._velocity[piece, None] * times
        heading = self._heading[piece, None].repeat(len(times), axis=1)
        on_road = self._on_road[piece]
        if on_road.any():
            s, e, _, _ = self._along_lane(piece[on_road], times)
            position[on_road], tangent = self._road.place(s, e)
            heading[on_road] = tangent * self._askew[piece[on_road], None]
        turning = self._turn[:, piece].any(axis=0)
        if turning.any():
            which = piece[turning, None]
            rate, lasts = self._turn[:, which]
            moved, rotation = through_turn(rate, lasts, times)
            heading[turning] *= rotation
            swung = self._offset[which] * self._heading[which] * (rotation - 1)
            position[turning] = self._position[which] + self._velocity[which] * moved + swung
        tracks = self.tracks
        for line in self._predicted[piece].nonzero()[0].tolist():
            track = self._track[piece[line]]
            known, centre, way = self._foreseen.get(track, (_NEVER, _NEVER, _NEVER))
            if (
                len(known) < len(times)
                or known[0] != times[0]
                or known[len(times) - 1] != times[-1]
            ):
                centre, way = predicted_poses(
                    tracks.obstacles[track], tracks.measured_at[track], tracks.time + times
                )
                self._foreseen.setdefault(track, (times, centre, way))
            centre, heading[line] = centre[: len(times)], way[: len(times)]
            position[line] = centre + self._offset[piece[line]] * heading[line]
        return position, heading
