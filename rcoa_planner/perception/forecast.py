"""Where each obstacle will be, and how sure that is. Vectors are complex, in the path's frame."""

import math
from collections import namedtuple

import numpy as np

from rcoa_planner.perception.tracker import TURN_MEMORY
from rcoa_planner.scene import plane
from rcoa_planner.scene.cursor import Cursor
from rcoa_planner.scene.road import Place
from rcoa_planner.scene.tracks import Tracks
from rcoa_planner.vehicle.car import Car

_STANDS, _GOES_STRAIGHT, _TURNS, _FOLLOWS_ROAD, _PREDICTED = 0, 1, 2, 3, 4

# Speeds and times are those of a car of the reference size.
_ALIGNED = 0.31  # tan(0.3 rad); a vehicle this nearly parallel to the road is taken to follow it
_LANES = 3.0  # car widths beyond the corridor within which it may do so
_WANDER, _WANDER_SHARE = 0.1, 0.01  # m/s, and of its speed: less drift is no change of lane
_LANE_CHANGE = 2.7  # s, the longest that a drift goes on
_LEAST_TURN = 0.2  # rad/s; less is noise in the heading
_WIDEST_TURN = 8.0  # car lengths of radius; a wider arc is a change of lane
_ELONGATED = 1.3  # length over width from which a box's heading means something
_LEAST_BEND = 0.25  # rad/s; the road must turn this fast to tell who does not follow it
_FOLLOWS_BEND = 0.35  # the share of the road's rate of turn that counts as following it
_RASH_BEND = 4.0  # m/s^2 sideways; a vehicle that would need more may well keep straight on
_FORK_STEPS, _FORK_STEP = 16, 0.25  # of s; how far ahead of it such a bend is looked for
_LEAST_BRAKING = 0.8  # m/s^2; less is noise in the speed
_FOLLOWER_REACTION, _FOLLOWER_BRAKING = 1.0, 2.5  # s and m/s^2 that may be asked of a follower
_HEEDLESS = 0.07  # how far to believe that a follower will not brake at all
_MERGE_STEPS, _MERGE_STEP = 16, 0.5  # of s; how far ahead a merge behind the car is looked for

_DOUBT_LASTS = 3.0  # s; later there is time to react to what has really happened
_SPEED_DOUBT = 0.25  # the share by which an obstacle's speed may change ...
_MOST_ACCELERATION = 1.5  # m/s^2 ... and how quickly
_CROSSING_LEAD = 0.4  # s of its travel, kept from what crosses the road
_COURSE_DOUBT = 0.05  # rad by which a vehicle that is not on the road may veer
_WALKER_DOUBT = 0.2  # rad, the same for what is not elongated
_OWN_DOUBT = 0.4  # the share of all this doubt that is left if it brings its own prediction
_FADES_OVER = 2.0  # car lengths past the end of its prediction, where it counts half

_TURN_LAG, _QUARTER_TURN, _NEVER = TURN_MEMORY, np.pi / 2, 1e9

# Rectangles. `position` and `heading` have a column for each time; `half_size` is length + i width.
Footprints = namedtuple("Footprints", "track position heading half_size")


class Forecast:
    """An obstacle stands, goes straight, turns, follows the road, or follows its own prediction.

    `move` sets `position`, `heading` and `presence`; `widen` sets `doubt`. Times count from
    `tracks.time`. `road` must have been surveyed.
    """

    def __init__(self, tracks: Tracks, road: Cursor, car: Car, place: Place) -> None:
        self.tracks, self._road, self.count = tracks, road, len(tracks.ids)
        self._pace, self._length, self._half_width = car.pace, car.length, car.half_width
        self._margin, self._s, self._e = car.margin, place.s, place.e
        self._position, self._velocity, self._heading = tracks.estimate.T
        self._noise, self.side = tracks.noise, tracks.given["side"]
        self._turn_rate = tracks.history["turn_rate"]
        self._acceleration = tracks.history["acceleration"]
        self.half_size = 0.5 * tracks.given["length"] + 0.5j * tracks.given["width"]
        self._lane, self._lane_velocity, self._askew = np.zeros((3, self.count), complex)
        self._lasts, self._braking, self._brakes_at, self._crossing = np.zeros((4, self.count))
        self.follows, self.forks, self._first_row, self._last_row = np.zeros(
            (4, self.count), np.intc
        )
        self.kind = tracks.moving.astype(np.intc)
        predicted = tracks.given["predicted"].nonzero()[0].tolist()
        if predicted:
            tables = [_rows(tracks, number) for number in predicted]
            when, x, y, yaw = np.concatenate(tables).T
            self._when, self._places = when - tracks.time, x + 1j * y
            self._headings = np.exp(1j * yaw)
            rows = 0
            for number, table in zip(predicted, tables, strict=True):
                self.kind[number], self._first_row[number] = _PREDICTED, rows
                rows += len(table)
                self._last_row[number] = rows - 1
        for track in range(self.count):
            if self.kind[track] != _STANDS:
                self._classify(track)

    def _classify(self, track: int) -> None:
        """Choose how a moving track goes on, and whether it is following the car."""
        position = self._position[track]
        at = self._road.project(position, self._road.station(self._road.nearest(position)))
        local = self._velocity[track] * self._road.direction.conjugate()
        self._askew[track] = self._heading[track] * self._road.direction.conjugate()
        self._crossing[track] = math.fabs(local.imag)
        if self.kind[track] != _PREDICTED:
            speed_s = local.real / self._road.stretch(at.imag)
            # Its own rate of turn is an average, so the road's is taken from as long ago.
            self._road.seek(at.real - speed_s * _TURN_LAG * self._pace)
            road_rate, beyond = self._road.curvature * speed_s, 2 * _LANES * self._half_width
            near = -self._road.widest_right - beyond < at.imag < self._road.widest_left + beyond
            on_road = (
                math.fabs(local.imag) < _ALIGNED * math.fabs(local.real)
                and near
                and not (
                    math.fabs(road_rate) > _LEAST_BEND / self._pace
                    and self._turn_rate[track] / road_rate < _FOLLOWS_BEND
                )
            )
            if self._turns(track, local, road_rate if on_road else 0.0, near):
                self.kind[track] = _TURNS
            elif on_road:
                self.kind[track] = _FOLLOWS_ROAD
                self._set_lane(track, at, speed_s + 1j * local.imag)
                self.forks[track] = self._bends_sharply(at, speed_s)
        if self._is_follower(track, at, local):
            self.follows[track] = True
            self.forks[track] = self.kind[track] == _FOLLOWS_ROAD and self._braking[track] == 0
            if self._braking[track] < _FOLLOWER_BRAKING:
                self._braking[track] = _FOLLOWER_BRAKING
                self._brakes_at[track] = _FOLLOWER_REACTION * self._pace
        else:
            self.follows[track] = self._merges_behind(track, at)

    def _turns(self, track: int, local: complex, road_rate: float, near: bool) -> bool:
        """Whether it turns: until square or parallel to a road that is `near`, else by a quarter."""
        rate = self._turn_rate[track]
        least = max(
            _LEAST_TURN / self._pace, plane.magnitude(local) / (_WIDEST_TURN * self._length)
        )
        if self.is_compact(track):
            return False
        if min(math.fabs(rate), math.fabs(rate - road_rate)) < least:
            return False
        turned = math.copysign(1, rate) * math.atan2(local.imag, local.real) / _QUARTER_TURN
        left = math.floor(turned) + 1 - turned if near else 1.0
        self._lasts[track] = left * _QUARTER_TURN / math.fabs(rate)
        return True

    def _set_lane(self, track: int, at: complex, local: complex) -> None:
        """A change of lane ends in time, and on our path if it leads there."""
        wander = _WANDER * self._pace + _WANDER_SHARE * math.fabs(local.real)
        drift = math.copysign(max(math.fabs(local.imag) - wander, 0.0), local.imag)
        self._lane[track], self._lane_velocity[track] = at, local.real + 1j * drift
        self._lasts[track] = _LANE_CHANGE * self._pace
        if at.imag * drift < 0 and local.real > 0:
            self._lasts[track] = min(self._lasts[track], -at.imag / drift)
        # Oncoming traffic that brakes may well let go again, and it is safer not to count on it.
        if local.real > 0 and self._acceleration[track] < -_LEAST_BRAKING:
            self._braking[track] = -self._acceleration[track]

    def _bends_sharply(self, at: complex, speed_s: float) -> bool:
        """Whether the road turns off ahead of a vehicle, as at a junction where it need not."""
        for step in range(_FORK_STEPS):
            self._road.seek(at.real + speed_s * step * _FORK_STEP * self._pace)
            lateral = speed_s * speed_s * math.fabs(self._road.curvature)
            if lateral > _RASH_BEND * self._road.stretch(at.imag):
                return True
        return False

    def _is_follower(self, track: int, at: complex, local: complex) -> bool:
        """Whether it is behind the car, in line with it, and going its way."""
        size = self.half_size[track]
        overlap = size.imag + self._half_width - math.fabs(at.imag - self._e)
        # Once it has run squarely into the car, it is no less a follower.
        nose = at.real + (0.0 if overlap > self._margin else size.real)
        return (
            overlap > 0 and nose < self._s + self._road.back and local.real > math.fabs(local.imag)
        )

    def _merges_behind(self, track: int, at: complex) -> bool:
        """Whether it is behind, and will be in line with the car by the time it gets here."""
        size = self.half_size[track]
        if at.real + size.real >= self._s + self._road.back:
            return False
        for step in range(_MERGE_STEPS):
            self.move(track, (step + 1) * _MERGE_STEP * self._pace)
            before = at
            at = self._road.project(self.position, at.real)
            if at.real + size.real >= self._s + self._road.back:
                travel = at - before
                in_line = math.fabs(at.imag - self._e) < size.imag + self._half_width
                return in_line and travel.real > 2 * math.fabs(travel.imag)
        return False

    def moves(self, track: int) -> bool:
        """Whether `track` is taken to move at all."""
        return self.kind[track] != _STANDS

    def is_compact(self, track: int) -> bool:
        """Whether `track` is about as wide as long, so that it may turn on the spot."""
        return self.half_size[track].real < _ELONGATED * self.half_size[track].imag

    def surprise(self, track: int) -> float:
        """The share of an unforeseen move, such as full braking, to reckon with from `track`."""
        return _OWN_DOUBT if self.kind[track] == _PREDICTED else 1.0

    def move(self, track: int, time: float) -> None:
        """Set the pose of `track` at `time`, and how far to believe that it is there at all."""
        kind = self.kind[track]
        self._straight(track, time if kind == _GOES_STRAIGHT else 0.0)
        if kind == _TURNS:
            self._through_turn(track, time)
        elif kind == _FOLLOWS_ROAD:
            self._along_lane(track, time, self._braking[track])
        elif kind == _PREDICTED:
            self._along_prediction(track, time)

    def move_otherwise(self, track: int, time: float) -> None:
        """Like `move`, for a track that `forks`: a follower does not brake, another does not turn."""
        if self.follows[track]:
            self._along_lane(track, time, 0.0)
            self.presence = _HEEDLESS
        else:
            self._straight(track, time)

    def _straight(self, track: int, time: float) -> None:
        self.position = self._position[track] + self._velocity[track] * time
        self.heading, self.presence = self._heading[track], 1.0

    def _along_lane(self, track: int, time: float, braking: float) -> None:
        start, velocity = self._lane[track], self._lane_velocity[track]
        travel = velocity.real * time
        if braking > 0 and time > self._brakes_at[track]:
            braked = min(time - self._brakes_at[track], velocity.real / braking)
            travel = (
                velocity.real * (self._brakes_at[track] + braked) - braking * braked * braked / 2
            )
        self._road.seek(start.real + travel)
        self.position = self._road.point(start.imag + velocity.imag * min(time, self._lasts[track]))
        self.heading = self._road.direction * self._askew[track]

    def _through_turn(self, track: int, time: float) -> None:
        rate, turning = self._turn_rate[track], min(time, self._lasts[track])
        rotation = math.cos(rate * turning) + 1j * math.sin(rate * turning)
        moved = (rotation - 1) * (-1j / rate) + rotation * (time - turning)
        self.position = self.position + self._velocity[track] * moved
        self.heading = self.heading * rotation

    def _along_prediction(self, track: int, time: float) -> None:
        """Between its rows; after the last it goes on straight, and fades with the distance."""
        early, late = self._first_row[track], self._last_row[track]
        while late - early > 1:
            middle = (early + late) // 2
            if self._when[middle] <= time:
                early = middle
            else:
                late = middle
        share = max(time - self._when[early], 0.0) / max(self._when[late] - self._when[early], 1e-9)
        step = self._places[late] - self._places[early]
        self.position = self._places[early] + step * share
        heading = self._headings[early] + (self._headings[late] - self._headings[early]) * min(
            share, 1.0
        )
        self.heading = plane.unit(heading)
        guessed = max(share - 1, 0.0) * plane.magnitude(step) / (_FADES_OVER * self._length)
        self.presence = 1 / (1 + guessed * guessed)

    def widen(self, track: int, time: float) -> None:
        """Set how far (m) a moving `track` may be off at `time`: along + i across its course."""
        kind = self.kind[track]
        speed, time = plane.magnitude(self._velocity[track]), min(time, _DOUBT_LASTS * self._pace)
        along = min(_SPEED_DOUBT * speed, _MOST_ACCELERATION * time / 2) * time
        along += self._crossing[track] * min(time, _CROSSING_LEAD * self._pace)
        if self.is_compact(track):
            across = _WALKER_DOUBT * speed * time
        elif kind == _FOLLOWS_ROAD:  # it may stop changing lane at any moment
            across = math.fabs(self._lane_velocity[track].imag) * min(time, self._lasts[track]) / 2
        else:
            across = _COURSE_DOUBT * speed * time
        self.doubt = along + 1j * across + (1 + 1j) * (self._noise[track] * time)
        self.doubt = self.doubt * self.surprise(track)

    def footprints(self, path: np.ndarray, times: np.ndarray, within: float) -> Footprints:
        """All but the followers that come `within` metres of the points `path`, reached at `times`."""
        position, heading = np.empty((2, self.count, len(times)), complex)
        points, instants, positions, headings = path, times, position, heading
        tracks, found = [], 0
        for track in range(self.count):
            if self.follows[track]:
                continue
            least = _NEVER
            for column in range(len(instants)):
                self.move(track, instants[column])
                positions[found, column], headings[found, column] = self.position, self.heading
                step = plane.magnitude(self.position - positions[found, max(column - 1, 0)])
                least = min(least, plane.magnitude(self.position - points[column]) - step)
            if least < within + plane.magnitude(self.half_size[track]):
                tracks.append(track)
                found += 1
        index = np.array(tracks, int)
        return Footprints(
            index, position[:found], heading[:found], np.asarray(self.half_size)[index]
        )


def _rows(tracks: Tracks, track: int) -> np.ndarray:
    """A track's own prediction, from its measured pose on: two rows or more of time, x, y, yaw."""
    item, stamp = tracks.obstacles[track], tracks.measured_at[track]
    rows = item.prediction
    if stamp < rows[0, 0] - 1e-6:
        return np.concatenate([[(stamp, item.x, item.y, item.yaw)], rows])
    if len(rows) == 1:
        return np.concatenate([rows, rows + np.array([1, item.vx, item.vy, 0])])
    return rows
