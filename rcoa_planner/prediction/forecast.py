# cython: language_level=3
"""Forecasts each obstacle's pose and its uncertainty. Vectors are complex, in the path's frame."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import GivenTable
from rcoa_planner.perception.track import Track
from rcoa_planner.perception.tracker import TURN_MEMORY
from rcoa_planner.prediction.corner import Corner, is_crossing
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.vehicle.car import Car

_STANDS, _GOES_STRAIGHT, _TURNS, _FOLLOWS_ROAD, _PREDICTED = range(5)
_WHEN, _X, _Y, _YAW = range(4)  # the columns of a prediction

# Speeds and times are those of a car of the reference size.
_ALIGNED = 0.31  # tan(0.3 rad); a vehicle this nearly parallel to the road is taken to follow it
_LANES = 3.0  # this applies up to this many car widths outside the corridor
_WANDER = 0.1  # m/s; lateral drift below this is not a lane change ...
_WANDER_SHARE = 0.01  # ... plus this fraction of the obstacle's speed
_LANE_CHANGE = 2.7  # s, maximum duration of a lane change
_LEAST_TURN = 0.2  # rad/s; less is noise in the heading
_WIDEST_TURN = 8.0  # car lengths of radius; a wider arc is a change of lane
_ELONGATED = 1.3  # minimum length / width at which a box's heading is meaningful
_LEAST_BEND = 0.25  # rad/s; only in a bend this fast can a vehicle be seen to leave the road
_FOLLOWS_BEND = 0.35  # the share of the road's rate of turn that counts as following it
_RASH_BEND = 4.0  # m/s^2 sideways; a vehicle that would need more may well keep straight on
_FORK_STEPS = 16  # time steps ahead of the vehicle in which such a bend is looked for
_FORK_STEP = 0.25  # s per step
_TURNS_IN = 0.3  # weight of each turn of a crossing vehicle, which has three ways to go
# weight of the case that a vehicle which brakes as it crosses or turns goes on braking to a stop
_HALTS = 0.5
# The direction of travel of a laser-tracked obstacle lags by `_SIGHTED_LAG` s, give or take half.
# It is also up to `_UNSETTLED` rad off for the first `_SETTLES` s after it has come into view.
_SIGHTED_LAG, _UNSETTLED, _SETTLES = 0.4, 0.3, 1.2
_LEAST_CHANGE = 0.8  # m/s^2 of braking or speeding up; less is noise in the speed
_SPEEDS_UP_FOR = 3.0  # s for which a vehicle that is speeding up keeps doing so
_BRISKEST = 4.0  # m/s^2; a tracker that reports more is still settling on the velocity
_FOLLOWER_REACTION = 1.0  # s, reaction time assumed for a vehicle that follows the car
_FOLLOWER_BRAKING = 2.5  # m/s^2, braking assumed for that vehicle
_HEEDLESS = 0.07  # weight of the case that a follower does not brake at all
_MERGE_STEPS = 16  # time steps in which a merge behind the car is looked for
_MERGE_STEP = 0.5  # s per step

_UNCERTAINTY_LASTS = 3.0  # s for which uncertainty grows; after that the car has time to react
_SPEED_UNCERTAINTY = 0.25  # fraction by which an obstacle's speed may change ...
_MOST_ACCELERATION = 1.5  # ... at no more than this acceleration (m/s^2)
_CROSSING_LEAD = 0.4  # s; an obstacle's travel across the road in this time is added as uncertainty
_COURSE_UNCERTAINTY = 0.05  # rad by which a vehicle that is not on the road may veer
_WALKER_UNCERTAINTY = 0.2  # rad, the same for a compact obstacle, such as a pedestrian
# A vehicle narrower than this fraction of the car is taken for a two-wheeler. It may sway aside by
# `_SWAY` (m) too quickly for the car to react, so that part of its uncertainty is always there.
_NARROW, _SWAY = 0.7, 1.0
# fraction of this uncertainty that remains for an obstacle with its own prediction
_OWN_UNCERTAINTY = 0.4
_FADES_OVER = 2.0  # car lengths past the end of a prediction at which `presence` falls to 0.5

_QUARTER_TURN = math.pi / 2


class Forecast:
    """The predicted motion of one track.

    The obstacle stands, goes straight, turns, follows the road, or follows its own prediction.
    `move` sets `position`, `heading` and `presence`, and `widen` sets `uncertainty`. Times are in seconds
    after `track.time`.

    `road.survey` must have been called. `own` is the car's place on the road, as s + ie (distance
    along the road and lateral offset, in m).
    """

    def __init__(self, track: Track, road: Frenet, car: Car, own: complex) -> None:
        self.track, self._road, self._car, self._own = track, road, car, own
        self._prepare()

    def _prepare(self) -> None:
        self.kind = _GOES_STRAIGHT if self.track.moving else _STANDS
        self.follows = False  # the obstacle is behind the car, and must keep clear of it
        self.forks = 0  # how many other motions the obstacle may make: see `fork`
        self._lasts = self._braking = self._brakes_at = self._gaining = self._sway = 0.0
        self._may_halt = self._halts = False
        if self.track.predicted:
            self.kind = _PREDICTED
            self._rows: GivenTable = self.track.obstacle.prediction
            # The measured pose counts as row -1 if it is older than the first row. Otherwise a
            # single row gets a second one, extrapolated with the measured velocity.
            self._given = len(self._rows)
            self._first_row = -1 if self.track.measured_at < self._rows[0, _WHEN] - 1e-6 else 0
            self._last_row = max(self._given - 1, self._first_row + 1)
        if self.kind != _STANDS:
            self._classify()

    def _classify(self) -> None:
        """Choose the kind of motion of a moving track, and decide whether it follows the car."""
        # An obstacle hidden from the car's own sensors keeps its lane from where it was last seen.
        self._unseen = self.track.time - self.track.measured_at if self.track.sighted else 0.0
        position = self.track.position - self.track.velocity * self._unseen
        at = self._road.project(position, self._road.station(self._road.nearest(position)))
        local = self.track.velocity * self._road.direction.conjugate()
        self._askew = self.track.heading * self._road.direction.conjugate()
        self._crossing = math.fabs(local.imag)
        if self.kind != _PREDICTED:
            speed_s = local.real / self._road.stretch(at.imag)
            # The track's turn rate is a lagging average, so take the road's rate with the same lag.
            self._road.seek(at.real - speed_s * TURN_MEMORY * self._car.time_scale)
            road_rate, beyond = self._road.curvature * speed_s, 2 * _LANES * self._car.half_width
            near = -self._road.widest_right - beyond < at.imag < self._road.widest_left + beyond
            self._lags = self._unsettled = 0.0
            if self.track.sighted:
                local = local.real + 1j * self._sighted_drift(at.real, speed_s)
            aligned = near and math.fabs(local.imag) < _ALIGNED * math.fabs(local.real) + self._lags
            leaves = (
                math.fabs(road_rate) > _LEAST_BEND / self._car.time_scale
                and self.track.turn_rate / road_rate < _FOLLOWS_BEND
            )
            # The turn rate of a laser-tracked vehicle is unreliable.
            unsure = aligned and self.track.sighted and not self.is_compact()
            on_road = unsure or (aligned and not leaves)
            turns = self._turns(local, road_rate if on_road else 0.0, near)
            if turns and not unsure:
                self.kind = _TURNS
            elif on_road:
                self.kind = _FOLLOWS_ROAD
                self._set_lane(at, speed_s + 1j * local.imag)
                self.forks = 1 if leaves or self._bends_sharply(at, speed_s) else 0
            if not self.is_compact():
                self._gaining = self._speeding_up(at, local)
                narrow = self.track.half_size.imag < _NARROW * self._car.half_width
                self._sway = _SWAY * self._car.scale if narrow else 0.0
        if self._is_follower(at, local):
            self.follows = True
            self.forks = 1 if self.kind == _FOLLOWS_ROAD and self._braking == 0 else 0
            if self._braking < _FOLLOWER_BRAKING:
                self._braking = _FOLLOWER_BRAKING
                self._brakes_at = _FOLLOWER_REACTION * self._car.time_scale
        else:
            self.follows = self._merges_behind(at)
            if self.kind == _GOES_STRAIGHT and not (self.follows or self.is_compact()):
                self.forks = 2 if is_crossing(local) else 0
            if self.kind in (_GOES_STRAIGHT, _TURNS) and not (self.follows or self.is_compact()):
                self._may_halt = self.track.acceleration < -_LEAST_CHANGE
                self.forks += self._may_halt

    def _sighted_drift(self, s: float, speed_s: float) -> float:
        """Return a laser track's speed (m/s) across the road, where its velocity was measured.

        This also sets the errors (m/s) that may remain: `_lags` in a bend, and `_unsettled`.
        """
        time_scale = math.sqrt(self._car.time_scale)
        behind = speed_s * _SIGHTED_LAG * time_scale
        self._road.seek(s - behind)
        self._lags = math.fabs(self._road.curvature * speed_s * behind) / 2
        young = max(1 - self.track.watched / (_SETTLES * time_scale), 0.0)
        self._unsettled = _UNSETTLED * young * math.fabs(speed_s)
        return (self.track.velocity * self._road.direction.conjugate()).imag

    def _turns(self, local: complex, road_rate: float, near: bool) -> bool:
        """Return whether the obstacle is turning, and if so set the turn's duration, `_lasts`.

        If it is `near` the road, the turn ends when it is perpendicular or parallel to the road.
        Otherwise the turn ends after 90 degrees.
        """
        rate = self.track.turn_rate
        least = max(
            _LEAST_TURN / self._car.time_scale,
            plane.magnitude(local) / (_WIDEST_TURN * self._car.length),
        )
        if self.is_compact():
            return False
        if min(math.fabs(rate), math.fabs(rate - road_rate)) < least:
            return False
        turned = math.copysign(1, rate) * plane.angle(local) / _QUARTER_TURN
        left = math.floor(turned) + 1 - turned if near else 1.0
        self._lasts = left * _QUARTER_TURN / math.fabs(rate)
        return True

    def _set_lane(self, at: complex, local: complex) -> None:
        """Set the obstacle's motion along the road, from its place `at` and its velocity `local`.

        A lane change ends after `_LANE_CHANGE`, or earlier if the obstacle reaches the car's path.
        """
        wander = _WANDER * self._car.time_scale + _WANDER_SHARE * math.fabs(local.real)
        wander += self._lags + self._unsettled
        drift = math.copysign(max(math.fabs(local.imag) - wander, 0.0), local.imag)
        self._lane, self._lane_velocity = at, local.real + 1j * drift
        self._lasts = _LANE_CHANGE * self._car.time_scale
        if at.imag * drift < 0 and local.real > 0:
            self._lasts = min(self._lasts, -at.imag / drift)
        # Ignore the braking of oncoming traffic, because it may release the brake again.
        if local.real > 0 and self.track.acceleration < -_LEAST_CHANGE:
            self._braking = -self.track.acceleration

    def _speeding_up(self, at: complex, local: complex) -> float:
        """Return the acceleration (m/s^2) that a vehicle is forecast to keep up, or 0.

        The car does not count on a vehicle just ahead to pull away, since it may stop doing so.
        """
        leads = local.real > math.fabs(local.imag) and at.real > self._own.real
        if leads and self._overlap(at) > 0:
            return 0.0
        acceleration = self.track.acceleration
        return min(acceleration, _BRISKEST) if acceleration > _LEAST_CHANGE else 0.0

    def gained(self, time: float) -> float:
        """Return the distance (m) that speeding up adds by `time`."""
        lasts = min(time, _SPEEDS_UP_FOR * self._car.time_scale)
        return self._gaining * lasts * (time - lasts / 2)

    def _overlap(self, at: complex) -> float:
        """Return by how much (m) an obstacle at `at` overlaps the car, across the road."""
        return (
            self.track.half_size.imag + self._car.half_width - math.fabs(at.imag - self._own.imag)
        )

    def _bends_sharply(self, at: complex, speed_s: float) -> bool:
        """Return whether the road ahead bends so sharply that the vehicle may go straight on."""
        for step in range(_FORK_STEPS):
            self._road.seek(at.real + speed_s * step * _FORK_STEP * self._car.time_scale)
            lateral = speed_s * speed_s * math.fabs(self._road.curvature)
            if lateral > _RASH_BEND * self._road.stretch(at.imag):
                return True
        return False

    def may_turn_in(self) -> bool:
        """Whether the chosen `fork` is a crossing vehicle's turn into the road."""
        return self.kind == _GOES_STRAIGHT and not self._halts

    def fork(self, number: int) -> bool:
        """Choose one of the `forks` for `move_otherwise`. Return whether it is possible."""
        self._halts = self._may_halt and number == self.forks - 1
        if not self.may_turn_in():
            return True
        self._corner = Corner(self.track, self._road, self._car, -1.0 if number else 1.0)
        return self._corner.find(self._own.real)

    def _is_follower(self, at: complex, local: complex) -> bool:
        """Return whether the obstacle is behind the car, in its lane, and going the same way."""
        size, overlap = self.track.half_size, self._overlap(at)
        # An obstacle directly behind stays a follower even after its nose has reached the car.
        nose = at.real + (0.0 if overlap > self._car.margin else size.real)
        return (
            overlap > 0
            and nose < self._own.real + self._road.back
            and local.real > math.fabs(local.imag)
        )

    def _merges_behind(self, at: complex) -> bool:
        """Return whether the obstacle is behind, and will be in the car's lane when it arrives."""
        size = self.track.half_size
        if at.real + size.real >= self._own.real + self._road.back:
            return False
        for step in range(_MERGE_STEPS):
            self.move((step + 1) * _MERGE_STEP * self._car.time_scale)
            before = at
            at = self._road.project(self.position, at.real)
            if at.real + size.real >= self._own.real + self._road.back:
                travel = at - before
                return self._overlap(at) > 0 and travel.real > 2 * math.fabs(travel.imag)
        return False

    def moves(self) -> bool:
        """Whether the track is taken to move at all."""
        return self.kind != _STANDS

    def is_compact(self) -> bool:
        """Whether the track is about as wide as long, so that it may turn on the spot."""
        return self.track.half_size.real < _ELONGATED * self.track.half_size.imag

    def surprise(self) -> float:
        """Return the fraction of an unforeseen move, such as full braking, to allow for."""
        return _OWN_UNCERTAINTY if self.kind == _PREDICTED else 1.0

    def move(self, time: float) -> None:
        """Set `position` and `heading` at `time`, and `presence`, their weight from 0 to 1."""
        kind = self.kind
        if self._gaining > 0 and kind != _FOLLOWS_ROAD:  # the same line, sooner
            time += self.gained(time) / plane.magnitude(self.track.velocity)
        self._straight(time if kind == _GOES_STRAIGHT else 0.0)
        if kind == _TURNS:
            self._through_turn(time)
        elif kind == _FOLLOWS_ROAD:
            self._along_lane(time, self._braking)
        elif kind == _PREDICTED:
            self._along_prediction(time)

    def move_otherwise(self, time: float) -> None:
        """Like `move`, but for the motion that `fork` has chosen.

        In that motion a follower does not brake, a crossing vehicle turns into the road or
        brakes to a stop, and a vehicle on the road goes straight on.
        """
        if self.follows:
            self._along_lane(time, 0.0)
            self.presence = _HEEDLESS
        elif self._halts:  # the same line, later
            stops = plane.magnitude(self.track.velocity) / -self.track.acceleration
            braked = min(time, stops)
            self.move(braked - braked * braked / (2 * stops))
            self.presence = _HALTS
        elif self.may_turn_in():
            self._corner.move(time)
            self.position, self.heading = self._corner.position, self._corner.heading
            self.presence = _TURNS_IN
        else:
            self._straight(time)

    def _straight(self, time: float) -> None:
        self.position = self.track.position + self.track.velocity * time
        self.heading, self.presence = self.track.heading, 1.0

    def _along_lane(self, time: float, braking: float) -> None:
        start, velocity, time = self._lane, self._lane_velocity, time + self._unseen
        travel = velocity.real * time
        if braking == 0:
            travel += math.copysign(self.gained(time), velocity.real)
        elif time > self._brakes_at:
            braked = min(time - self._brakes_at, velocity.real / braking)
            travel = velocity.real * (self._brakes_at + braked) - braking * braked * braked / 2
        self._road.seek(start.real + travel)
        self.position = self._road.point(start.imag + velocity.imag * min(time, self._lasts))
        self.heading = self._road.direction * self._askew

    def _through_turn(self, time: float) -> None:
        rate, turning = self.track.turn_rate, min(time, self._lasts)
        rotation = plane.turn(rate * turning)
        moved = (rotation - 1) * (-1j / rate) + rotation * (time - turning)
        self.position = self.position + self.track.velocity * moved
        self.heading = self.heading * rotation

    def _row(self, row: int) -> None:
        """Set `_when`, `position` and `_yaw` from a row of the track's own prediction."""
        track = self.track
        if row < 0:
            self._when, self._yaw = track.measured_at, track.given_yaw
            self.position = track.given_position
            return
        given = min(row, self._given - 1)
        self._when, self._yaw = self._rows[given, _WHEN] + (row - given), self._rows[given, _YAW]
        self.position = self._rows[given, _X] + 1j * self._rows[given, _Y]
        self.position = self.position + track.given_velocity * (row - given)

    def _along_prediction(self, time: float) -> None:
        """Interpolate the track's own prediction at `time`.

        After the last row the obstacle goes straight on, and `presence` falls with the distance.
        """
        early, late = self._first_row, self._last_row
        while late - early > 1:
            middle = early + (late - early) // 2
            if self._rows[middle, _WHEN] - self.track.time <= time:
                early = middle
            else:
                late = middle
        self._row(early)
        when, position, yaw = self._when, self.position, self._yaw
        self._row(late)
        share = max(time - (when - self.track.time), 0.0) / max(self._when - when, 1e-9)
        step = self.position - position
        self.position = position + step * share
        self.heading = plane.turn(yaw + plane.wrapped(self._yaw - yaw) * min(share, 1.0))
        guessed = max(share - 1, 0.0) * plane.magnitude(step) / (_FADES_OVER * self._car.length)
        self.presence = 1 / (1 + guessed * guessed)

    def widen(self, time: float) -> None:
        """Set `uncertainty`, the position uncertainty (m) of a moving track at `time`.

        The real part is along the direction of travel, and the imaginary part is across it.
        """
        kind = self.kind
        speed, time = (
            plane.magnitude(self.track.velocity),
            min(time, _UNCERTAINTY_LASTS * self._car.time_scale),
        )
        along = min(_SPEED_UNCERTAINTY * speed, _MOST_ACCELERATION * time / 2) * time
        along += self._crossing * min(time, _CROSSING_LEAD * self._car.time_scale)
        along += self.gained(time) / 2  # it may stop speeding up at any moment
        if self.is_compact():
            across = _WALKER_UNCERTAINTY * speed * time
        elif kind == _FOLLOWS_ROAD:  # it may stop changing lane at any moment
            across = math.fabs(self._lane_velocity.imag) * min(time, self._lasts) / 2
        else:
            across = _COURSE_UNCERTAINTY * speed * time
        across += self._sway
        self.uncertainty = along + 1j * across + (1 + 1j) * (self.track.noise * time)
        self.uncertainty = self.uncertainty * self.surprise()
