# cython: language_level=3
"""The forecasts at the search's sample times: rectangles in the world, and boxes on the road.

Large obstacles are cut into pieces, so that their boxes stay tight where the road bends. Tables
have a line for each box and a column for each sample. On the road, vectors are s + ie.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import (
    Floats,
    float_table,
    floats,
    int_table,
    ints,
    vector_table,
    vectors,
)
from rcoa_planner.perception.obstacle import MAX_TRACKS, PEDESTRIAN, Side
from rcoa_planner.prediction.forecast import Forecast, Hypothesis, surprise
from rcoa_planner.prediction.motions import Poses
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.search.sizes import MAX_BOXES
from rcoa_planner.vehicle.car import Car

_MAX_PIECES = 24  # the most pieces that one obstacle is cut into
_LONGEST = 1.5  # the longest piece, in car lengths
_BAND = 1.5  # margins beyond the corridor within which an obstacle matters
_LEAST_STRETCH = 0.4  # minimum of 1 - e * curvature, which keeps a box near a bend's centre finite
# s after which a person is taken to notice the car. People are no quicker for a small one.
_LONGEST_STRIDE = 1.3
_FAR = 1e9  # m
_LEFT, _RIGHT, _WAIT = int(Side.LEFT), int(Side.RIGHT), int(Side.WAIT)


class Traffic:
    """The obstacles' boxes at each sample time.

    `near[sample]` lists the boxes that the car could meet in the step up to that sample. Over that
    step, `rear` and `front` bound each one's s, and `low` and `high` its lateral offset. These
    bounds include the forecast's uncertainty, `uncertainty`.

    If a box `is_pedestrian`, `walk` is its velocity in the world, however slow, but at
    most a running pace. The bounds include where that leads in `longest_stride` seconds.

    A `guessed` box is a turn into the road that a crossing vehicle gives no sign of. There are
    `guesses` of them.
    """

    def __init__(self, car: Car, times: Floats) -> None:
        self._length, self._half_width, self._margin = car.length, car.half_width, car.margin
        self.longest_stride = _LONGEST_STRIDE * max(car.time_scale, 1.0)
        self._running = car.rushing_speed
        self.times, self.samples, self.count = times, len(times), 0
        self._poses = Poses(times)
        boxes, samples = MAX_BOXES, len(times)
        self.track, self.side, self.guessed = ints(boxes), ints(boxes), ints(boxes)
        self.moves, self.follows, self.is_pedestrian = ints(boxes), ints(boxes), ints(boxes)
        self.half_size, self.surprise = vectors(boxes), floats(boxes)
        self.position, self.heading = vector_table(boxes, samples), vector_table(boxes, samples)
        self.at, self.extent = vector_table(boxes, samples), vector_table(boxes, samples)
        self.velocity, self.uncertainty = vector_table(boxes, samples), vector_table(boxes, samples)
        self.presence, self.walk = float_table(boxes, samples), vector_table(boxes, samples)
        self._order, self._apart = ints(2 * MAX_TRACKS), floats(2 * MAX_TRACKS)  # with lost tracks
        self.near, self.near_count = int_table(samples, boxes), ints(samples)
        self.rear, self.front = float_table(samples, boxes), float_table(samples, boxes)
        self.low, self.high = float_table(samples, boxes), float_table(samples, boxes)

    def fill(self, scene: Scene) -> None:
        """Take this cycle's forecasts, the nearest first."""
        self._road, self._s, self._e = scene.road, scene.s, scene.e
        self.clear()
        if scene.stations is None:
            return
        self._stations = stations = scene.stations
        self._left = max(stations.widest_left, self._e + self._length) + _BAND * self._margin
        self._right = max(stations.widest_right, self._length - self._e) + _BAND * self._margin
        for index in range(len(scene.tracks)):
            track, place = scene.tracks[index], index
            apart = plane.magnitude(track.position - scene.estimate.position)
            apart -= plane.magnitude(track.half_size)
            while place > 0 and self._apart[place - 1] > apart:
                self._apart[place], self._order[place] = (
                    self._apart[place - 1],
                    self._order[place - 1],
                )
                place -= 1
            self._apart[place], self._order[place] = apart, index
        for index in range(len(scene.tracks)):
            self._forecast: Forecast = scene.forecasts[self._order[index]]
            self._add(self._order[index])

    def clear(self) -> None:
        """Remove all boxes."""
        self.count = self.followers = self.guesses = 0
        for sample in range(self.samples):
            self.near_count[sample] = 0

    def _add(self, track: int) -> None:
        whole, moves = self._forecast.track.half_size, self._forecast.track.moving
        self._is_pedestrian = self._forecast.track.kind == PEDESTRIAN
        along: float = math.ceil(max(2 * whole.real / (_LONGEST * self._length), 1.0))
        across: float = math.ceil(max(2 * whole.imag / (_LONGEST * self._length), 1.0))
        if along * across > _MAX_PIECES:
            fewer = math.sqrt(_MAX_PIECES / (along * across))
            across = min(max(math.floor(across * fewer), 1.0), 1.0 * _MAX_PIECES)
            along = min(along, math.floor(_MAX_PIECES / across))
        half = whole.real / along + 1j * (whole.imag / across)
        columns, lines = int(along), int(across)
        for column in range(columns):
            for line in range(lines):
                offset = half.real * (2 * column + 1) + 1j * (half.imag * (2 * line + 1)) - whole
                if not moves:
                    self._add_standing(track, offset, half)
                for hypothesis in self._forecast.hypotheses:
                    self._add_moving(track, offset, half, hypothesis)

    def _add_standing(self, track: int, offset: complex, half: complex) -> None:
        """Add a box at each place where the road passes a stationary piece of an obstacle."""
        heading = self._forecast.track.heading
        position = self._forecast.track.position + offset * heading
        within = max(self._left, self._right) + self._stations.gap + half.real + half.imag
        if self._distance(position) >= within:
            return
        # A person who is too slow to count as moving may still be shuffling, or setting off.
        walk = self._walking(self._forecast.track.drift)
        before, here = (
            self._stations.squared_distance(position, 0),
            self._stations.squared_distance(position, 1),
        )
        for station in range(1, self._stations.count - 1):
            after = self._stations.squared_distance(position, station + 1)
            if (
                before >= here
                and here < after
                and here < within * within
                and self.count < MAX_BOXES
            ):
                box = self.count
                self.half_size[box] = half
                self.position[box, 0], self.heading[box, 0] = position, heading
                at = self._road.project(position, self._stations.s(station))
                self._bound(box, 0, at, at.real)
                along = self._road.direction(at.real)
                for sample in range(self.samples):
                    crept = walk * min(self.times[sample], self.longest_stride)
                    self.position[box, sample], self.heading[box, sample] = (
                        position + crept,
                        heading,
                    )
                    self.at[box, sample], self.extent[box, sample] = (
                        self.at[box, 0] + crept * along.conjugate(),
                        self.extent[box, 0],
                    )
                    self.uncertainty[box, sample] = 0
                    self.walk[box, sample], self.velocity[box, sample] = 0, 0
                    self.presence[box, sample] = 1.0
                self._keep(track, False)
            before, here = here, after

    def _add_moving(
        self, track: int, offset: complex, half: complex, hypothesis: Hypothesis
    ) -> None:
        box = self.count
        if box == MAX_BOXES:
            return
        self.half_size[box] = half
        poses = self._poses
        hypothesis.write(poses)
        for sample in range(self.samples):
            self.heading[box, sample] = poses.heading[sample]
            self.position[box, sample] = poses.position[sample] + offset * poses.heading[sample]
            self.uncertainty[box, sample] = self._forecast.uncertainty(self.times[sample])
            self.presence[box, sample] = poses.weight[sample]
        band = max(self._left, self._right) + half.real + half.imag
        if not self._comes_within(box, band + self._stations.gap):
            return
        at = 1j * _FAR
        for sample in range(self.samples):
            position, step = self.position[box, sample], max(sample, 1)
            moved = self.position[box, step] - self.position[box, step - 1]
            if math.fabs(at.imag) < band:
                at = self._road.project(position, at.real)
            s = at.real
            if not math.fabs(at.imag) < band:
                # Far from the road Newton's method may not converge, and the plain distance is
                # enough.
                station = self._stations.nearest(position)
                distance = math.sqrt(self._stations.squared_distance(position, station))
                at = self._road.project(position, self._stations.s(station))
                s = at.real
                if distance > band + self._stations.gap:
                    at = self._stations.s(station) + 1j * math.copysign(distance, at.imag)
            self._bound(box, sample, at, s)
            velocity = moved * self._road.direction(s).conjugate()
            velocity = velocity.real / self._road.stretch(s, at.imag) + 1j * velocity.imag
            rate = 1 / (self.times[step] - self.times[step - 1])
            self.velocity[box, sample] = velocity * rate
            self.walk[box, sample] = self._walking(moved * rate)
        self._keep(track, hypothesis.is_guess)

    def _walking(self, velocity: complex) -> complex:
        """Return `velocity`, cut to a running pace, if the track may be a person, and else 0."""
        if not self._is_pedestrian:
            return 0j
        return velocity * (self._running / max(plane.magnitude(velocity), self._running))

    def _distance(self, point: complex) -> float:
        """Metres to the road's nearest station."""
        return math.sqrt(self._stations.squared_distance(point, self._stations.nearest(point)))

    def _comes_within(self, box: int, reach: float) -> bool:
        """Whether a moving box, with its uncertainty, may come within `reach` (m) of a station."""
        least = 0.0  # a lower bound on its distance
        for sample in range(self.samples):
            position, uncertainty = self.position[box, sample], self.uncertainty[box, sample]
            step = plane.magnitude(position - self.position[box, max(sample - 1, 0)])
            least, near = least - step, reach + step + uncertainty.real + uncertainty.imag
            if not least > near:
                least = self._distance(position)
                if not least > near:
                    return True
        return False

    def _bound(self, box: int, sample: int, at: complex, s: float) -> None:
        """Set the box around a rectangle centred at `at` (s + ie), in the road's frame at `s`."""
        along = self._road.direction(s) * self.heading[box, sample].conjugate()
        half_s, half_e = (
            plane.reach(self.half_size[box], along),
            plane.reach(self.half_size[box], 1j * along),
        )
        curvature = self._road.curvature(s)
        stretch = max(1 - curvature * at.imag - math.fabs(curvature) * half_e, _LEAST_STRETCH)
        bulge = curvature * half_s * half_s / (4 * stretch)  # straight sides swing out of a bend
        self.at[box, sample] = at - 1j * bulge
        self.extent[box, sample] = half_s / stretch + 1j * (half_e + math.fabs(bulge))

    def _keep(self, track: int, guessed: bool) -> None:
        """Count the box that was just filled in, if it ever comes into the corridor's band."""
        box, matters = self.count, False
        for sample in range(1, self.samples):
            before, after = self.at[box, sample - 1], self.at[box, sample]
            extent, uncertainty = self.extent[box, sample], self.uncertainty[box, sample]
            along = plane.unit(self.velocity[box, sample])
            extent = (
                extent + plane.reach(uncertainty, along) + 1j * plane.reach(uncertainty, 1j * along)
            )
            after = after + self._walking(self.velocity[box, sample]) * self.longest_stride
            low = min(before.imag, after.imag) - extent.imag
            high = max(before.imag, after.imag) + extent.imag
            if low < self._left and high > -self._right:
                matters = True
                index = self.near_count[sample]
                self.near[sample, index] = box
                self.low[sample, index], self.high[sample, index] = low, high
                self.rear[sample, index] = min(before.real, after.real) - extent.real
                self.front[sample, index] = max(before.real, after.real) + extent.real
                if self.front[sample, index] > self._s - self._length:
                    self.near_count[sample] += 1
        if matters:
            self.track[box], self.side[box] = track, int(self._forecast.track.side)
            self.moves[box], self.follows[box] = (
                self._forecast.track.moving,
                self._forecast.follows,
            )
            self.surprise[box] = surprise(self._forecast.track)
            self.is_pedestrian[box] = self._is_pedestrian
            if self.at[box, 0].real + self.extent[box, 0].real < self._s + self._road.back:
                self.side[box] = 0  # the box is behind the car, so its side does not apply
            self.guessed[box], self.guesses = guessed, self.guesses + guessed
            self.count, self.followers = self.count + 1, self.followers + self.follows[box]

    def may_choose(self, track: int) -> bool:
        """Whether `track` has boxes, and leaves the side to the planner."""
        for box in range(self.count):
            if self.track[box] == track:
                return not self.side[box]
        return False

    def ask(self, track: int, side: int) -> None:
        """Treat `track` as if it had this `Obstacle.side`."""
        for box in range(self.count):
            if self.track[box] == track:
                self.side[box] = side

    def closed_edge(self, box: int, sample: int, sign: float) -> float:
        """Return the left (`sign` 1) or right (-1) edge of the offsets that a box and its side forbid."""
        e, side = self.at[box, sample].imag, self.side[box]
        if side and side != (_LEFT if sign > 0 else _RIGHT):
            velocity = self.velocity[box, sample]
            crosses = math.fabs(velocity.imag) * 2 > math.fabs(velocity.real)
            has_crossed = crosses and (e - self._e) * velocity.imag > 0
            if not (side == _WAIT and has_crossed):
                return sign * _FAR
        return e + sign * self.extent[box, sample].imag

    def depth(self, box: int, sample: int, e: float) -> float:
        """Return how far (m) the offset `e` is within those offsets; negative outside."""
        return min(self.closed_edge(box, sample, 1.0) - e, e - self.closed_edge(box, sample, -1.0))
