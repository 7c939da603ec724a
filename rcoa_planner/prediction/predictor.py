# cython: language_level=3
"""Chooses each track's hypotheses. On the road, vectors are s + ie."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.perception.obstacle import CYCLIST, PEDESTRIAN
from rcoa_planner.perception.track import Track
from rcoa_planner.perception.tracker import TURN_MEMORY
from rcoa_planner.prediction.corner import Corner, is_crossing
from rcoa_planner.prediction.forecast import Forecast, Hypothesis, Uncertainty
from rcoa_planner.prediction.motions import AlongLane, Given, Lane, SpeedChange, Straight, Turn
from rcoa_planner.road.distance_field import DistanceField
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.road.stations import Stations
from rcoa_planner.vehicle.car import Car

# Speeds and times are those of a car of the reference size.
_ALIGNED = 0.31  # tan(0.3 rad); a vehicle this nearly parallel to the road is taken to follow it
_WANDER = 0.1  # m/s; lateral drift below this is not a lane change ...
_WANDER_SHARE = 0.01  # ... plus this fraction of the obstacle's speed
_LANE_CHANGE = 2.7  # s, maximum duration of a lane change
_LEAST_TURN = 0.2  # rad/s; less is noise in the heading
_LEAST_BEND = 0.25  # rad/s; only in a bend this fast can a vehicle be seen to leave the road
_FOLLOWS_BEND = 0.35  # the share of the road's rate of turn that counts as following it
_RASH_BEND = 4.0  # m/s^2 sideways; a vehicle that would need more may well keep straight on
_BEND_STEPS, _BEND_STEP = 16, 0.25  # steps of so many s ahead, in which such a bend is looked for
_TURNS_IN = 0.3  # weight of each turn of a crossing vehicle, which has three ways to go
_HALTS = 0.5  # weight of the case that a vehicle which brakes as it crosses or turns comes to rest
# The direction of travel of a laser-tracked obstacle lags by `_SIGHTED_LAG` s, give or take half.
# It is also up to `_UNSETTLED` rad off for the first `_SETTLES` s after it has come into view.
_SIGHTED_LAG, _UNSETTLED, _SETTLES = 0.4, 0.3, 1.2
_LEAST_CHANGE = 0.8  # m/s^2 of braking or speeding up; less is noise in the speed
_SPEEDS_UP_FOR = 3.0  # s for which a vehicle that is speeding up keeps doing so
_BRISKEST = 4.0  # m/s^2; a tracker that reports more is still settling on the velocity
_FOLLOWER_REACTION = 1.0  # s, reaction time assumed for a vehicle that follows the car
_FOLLOWER_BRAKING = 2.5  # m/s^2, braking assumed for that vehicle
_HEEDLESS = 0.07  # weight of the case that a follower does not brake at all
_VEER = 0.05  # rad by which what keeps to no lane may veer from its course
_SWAY = 1.0  # m by which a cyclist may sway aside too quickly for the car to react
_FADES_OVER = 2.0  # car lengths past the end of a given prediction at which its weight has halved
_QUARTER_TURN = math.pi / 2


class OnRoad:
    """A moving track, seen from the road.

    It was `at` this place `unseen` seconds ago, with `velocity` (m/s) along + i across the road,
    and `speed_s` as the rate of s. Its speed across the road may be off by `lags` plus `unsettled`.
    The road turns at `road_rate` (rad/s) under it.
    """

    def __init__(self, track: Track, road: Frenet, stations: Stations, car: Car) -> None:
        self.track = track
        self._locate(road, stations, car)

    def _locate(self, road: Frenet, stations: Stations, car: Car) -> None:
        track = self.track
        # An obstacle hidden from the car's own sensors keeps its lane from where it was last seen.
        self.unseen = track.time - track.measured_at if track.sighted else 0.0
        position = track.position - track.velocity * self.unseen
        self.at = at = road.project(position, stations.s(stations.nearest(position)))
        self.velocity = track.velocity * road.direction(at.real).conjugate()
        self.crossing = math.fabs(self.velocity.imag)
        self.speed_s = speed = self.velocity.real / road.stretch(at.real, at.imag)
        # The track's turn rate is a lagging average, so take the road's rate with the same lag.
        self.road_rate = road.curvature(at.real - speed * TURN_MEMORY * car.time_scale) * speed
        self.lags = self.unsettled = 0.0
        if track.sighted:  # its velocity was measured some way back
            scale = math.sqrt(car.time_scale)
            behind = speed * _SIGHTED_LAG * scale
            self.lags = math.fabs(road.curvature(at.real - behind) * speed * behind) / 2
            young = max(1 - track.watched / (_SETTLES * scale), 0.0)
            self.unsettled = _UNSETTLED * young * math.fabs(speed)
            across = (track.velocity * road.direction(at.real - behind).conjugate()).imag
            self.velocity = self.velocity.real + 1j * across


class Predictor:
    """Forecasts tracks around a car that is at `own` on `road`, between the walls of `field`."""

    def __init__(
        self, road: Frenet, stations: Stations, car: Car, own: complex, field: DistanceField | None
    ) -> None:
        self._road, self._stations, self._car, self._own = road, stations, car, own
        self._field: DistanceField | None = field

    def forecast(self, track: Track) -> Forecast:
        """Return the track's forecast. It stands, or makes the first motion that fits."""
        if not track.moving:
            return Forecast(track, [], None, False)
        seen = OnRoad(track, self._road, self._stations, self._car)
        follows = self._is_behind(seen)
        if track.predicted:
            given = Hypothesis(Given(track, _FADES_OVER * self._car.length), 1.0, False)
            steady = self._change(plane.magnitude(track.velocity), 0.0)
            uncertainty = self._uncertainty(seen, steady, None)
            return Forecast(track, [given], uncertainty, follows)
        is_aligned = math.fabs(seen.velocity.imag) < (
            _ALIGNED * math.fabs(seen.velocity.real) + seen.lags
        )
        if self._is_walled_in(seen):
            return self._in_lane(seen, follows, False)
        if is_aligned and track.sighted and track.kind != PEDESTRIAN:  # its turn rate is unreliable
            return self._in_lane(seen, follows, not follows)
        in_lane = is_aligned and not self._leaves_bend(seen)
        turning = self._turning_time(seen, seen.road_rate if in_lane else 0.0)
        if in_lane and turning == 0:
            return self._in_lane(seen, follows, not follows)
        return self._free(seen, follows, turning)

    def _is_walled_in(self, seen: OnRoad) -> bool:
        """Whether a vehicle goes the car's way, and would soon hit a wall if it went straight on."""
        track, time = seen.track, -seen.unseen
        onward = seen.velocity.real > math.fabs(seen.velocity.imag)
        if self._field is None or track.kind == PEDESTRIAN or not onward:
            return False
        for _ in range(2 * _BEND_STEPS):  # each as far as the nearest wall allows
            room = self._field.distance(track.position + track.velocity * time)
            if room < track.half_size.imag / 2:
                return time < _BEND_STEPS * _BEND_STEP * self._car.time_scale
            time += room / plane.magnitude(track.velocity)
        return False

    def _in_lane(self, seen: OnRoad, follows: bool, may_leave: bool) -> Forecast:
        """It follows the road. It may also fail to brake behind the car, or go on at a bend."""
        track, lane, speed = seen.track, self._lane(seen), math.fabs(seen.speed_s)
        change = gaining = self._change(speed, self._speeding_up(seen))
        # The braking of oncoming traffic does not count, because it may release the brake again.
        if seen.speed_s > 0 and track.acceleration < -_LEAST_CHANGE:
            change = self._change(speed, track.acceleration)
        brakes = change.acceleration < 0
        if follows and change.acceleration > -_FOLLOWER_BRAKING:
            reaction = _FOLLOWER_REACTION * self._car.time_scale
            lasts = _SPEEDS_UP_FOR * self._car.time_scale
            change = SpeedChange(speed, -_FOLLOWER_BRAKING, reaction, lasts)
        found = [Hypothesis(AlongLane(lane, change), 1.0, False)]
        if follows and not brakes:
            found.append(Hypothesis(AlongLane(lane, gaining), _HEEDLESS, False))
        if may_leave and (self._leaves_bend(seen) or self._bends_sharply(seen)):
            found.append(Hypothesis(Straight(track, self._change(speed, 0.0)), 1.0, False))
        return Forecast(track, found, self._uncertainty(seen, gaining, lane), follows)

    def _free(self, seen: OnRoad, follows: bool, turning: float) -> Forecast:
        """It turns for so many seconds, and goes straight. A vehicle may also turn in, or halt."""
        track, speed = seen.track, plane.magnitude(seen.track.velocity)
        change = self._change(speed, self._speeding_up(seen))
        found = [Hypothesis(self._onward(track, change, turning), 1.0, False)]
        if not (follows or track.kind == PEDESTRIAN):
            for way in range(2 if turning == 0 and is_crossing(seen.velocity) else 0):
                onward, s = 1.0 - 2 * way, self._own.real
                corner = Corner(track, self._road, self._stations, self._car, onward, s)
                if corner.is_possible:
                    found.append(Hypothesis(corner, _TURNS_IN, True))
            if track.acceleration < -_LEAST_CHANGE:
                halting = self._onward(track, self._change(speed, track.acceleration), turning)
                found.append(Hypothesis(halting, _HALTS, False))
        return Forecast(track, found, self._uncertainty(seen, change, None), follows)

    def _onward(self, track: Track, change: SpeedChange, turning: float) -> object:
        if turning > 0:
            return Turn(track, change, turning)
        return Straight(track, change)

    def _change(self, speed: float, acceleration: float) -> SpeedChange:
        return SpeedChange(speed, acceleration, 0.0, _SPEEDS_UP_FOR * self._car.time_scale)

    def _uncertainty(self, seen: OnRoad, change: SpeedChange, lane: "Lane | None") -> Uncertainty:
        track, car = seen.track, self._car
        veer, drift, lasts = _VEER, 0.0, 0.0
        if lane is not None:
            veer, drift, lasts = 0.0, math.fabs(lane.drift), lane.lasts
        sway = _SWAY * car.scale if track.kind == CYCLIST and not track.predicted else 0.0
        return Uncertainty(track, change, car.time_scale, seen.crossing, veer, drift, lasts, sway)

    def _lane(self, seen: OnRoad) -> Lane:
        """A drift beyond a wander is a lane change, which ends after `_LANE_CHANGE`."""
        at, across, time_scale = seen.at, seen.velocity.imag, self._car.time_scale
        wander = _WANDER * time_scale + _WANDER_SHARE * math.fabs(seen.speed_s)
        wander += seen.lags + seen.unsettled
        drift = math.copysign(max(math.fabs(across) - wander, 0.0), across)
        lasts = _LANE_CHANGE * time_scale
        askew = seen.track.heading * self._road.direction(at.real).conjugate()
        return Lane(
            self._road, at, seen.unseen, math.copysign(1, seen.speed_s), drift, lasts, askew
        )

    def _turning_time(self, seen: OnRoad, road_rate: float) -> float:
        """Return how long (s) a vehicle goes on turning, or 0 if it does not turn.

        A turn ends when it is perpendicular or parallel to the road.
        """
        rate, least = seen.track.turn_rate, _LEAST_TURN / self._car.time_scale
        if (
            seen.track.kind == PEDESTRIAN
            or min(math.fabs(rate), math.fabs(rate - road_rate)) < least
        ):
            return 0.0
        turned = math.copysign(1, rate) * plane.angle(seen.velocity) / _QUARTER_TURN
        return (math.floor(turned) + 1 - turned) * _QUARTER_TURN / math.fabs(rate)

    def _speeding_up(self, seen: OnRoad) -> float:
        """Return the acceleration (m/s^2) that a vehicle is forecast to keep up, or 0.

        The car does not count on a vehicle just ahead to pull away, since it may stop doing so.
        """
        acceleration = seen.track.acceleration
        leads = seen.velocity.real > math.fabs(seen.velocity.imag) and seen.at.real > self._own.real
        if seen.track.kind == PEDESTRIAN or (leads and self._overlap(seen) > 0):
            return 0.0
        return min(acceleration, _BRISKEST) if acceleration > _LEAST_CHANGE else 0.0

    def _leaves_bend(self, seen: OnRoad) -> bool:
        """Whether the road turns, and the track does not."""
        bends = math.fabs(seen.road_rate) > _LEAST_BEND / self._car.time_scale
        return bends and seen.track.turn_rate / seen.road_rate < _FOLLOWS_BEND

    def _bends_sharply(self, seen: OnRoad) -> bool:
        """Whether the road ahead bends so sharply that the vehicle may go straight on."""
        for step in range(_BEND_STEPS):
            s = seen.at.real + seen.speed_s * step * _BEND_STEP * self._car.time_scale
            lateral = seen.speed_s * seen.speed_s * math.fabs(self._road.curvature(s))
            if lateral > _RASH_BEND * self._road.stretch(s, seen.at.imag):
                return True
        return False

    def _overlap(self, seen: OnRoad) -> float:
        """Return by how much (m) the track overlaps the car, across the road."""
        apart = math.fabs(seen.at.imag - self._own.imag)
        return seen.track.half_size.imag + self._car.half_width - apart

    def _is_behind(self, seen: OnRoad) -> bool:
        """Whether the track is behind the car, in its lane, and going the same way."""
        nose = seen.at.real + seen.track.half_size.real
        onward = seen.velocity.real > math.fabs(seen.velocity.imag)
        return self._overlap(seen) > 0 and nose < self._own.real + self._road.back and onward
