# cython: language_level=3
"""The inputs of one planning cycle: the car's state, its road, and the traffic."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats
from rcoa_planner.perception.sight import Sight
from rcoa_planner.perception.track import Track
from rcoa_planner.prediction.blind_spots import BlindSpots
from rcoa_planner.prediction.forecast import Forecast
from rcoa_planner.prediction.predictor import Predictor
from rcoa_planner.prediction.speeds import Speeds
from rcoa_planner.road.distance_field import DistanceField
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.road.road import Road
from rcoa_planner.road.stations import Stations
from rcoa_planner.vehicle.actuated import LAST_ACCELERATION, PUSH
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

_AROUND = 3.0  # car lengths of road that are always looked at, behind and ahead
_QUEUE_SIGHT = 1.5  # times the car's travel over the horizon, so that the end of a queue is seen
# Approaching traffic is considered up to this many car lengths plus twice the car's travel.
_FARTHEST = 20.0
_STATION_GAP = 0.75  # car lengths between the points of the road that obstacles are measured from
_ASKEW = 0.3  # rad; at a larger angle to the road, the car needs room to turn onto it
_PROOF = 0.5  # s that perception takes to show that someone has stepped out
_LEEWAY = 6.0  # half widths; the most by which the car is expected to leave the path
_STRIDES = 16  # time steps in which the car's travel over the horizon is estimated


class Scene:
    """The situation at the time of `estimate`, with a forecast for each track.

    The scene looks `horizon` seconds ahead. The car drives at `cruise` (m/s), and at up to `top` to
    get out of another vehicle's way. `s`, `e`, `heading_error` and `speed` are those of its `Place`
    on `road`. It can brake at `braking` (m/s^2), and build that up at `jerk` (m/s^3). `response`
    (s) is the delay that is equivalent to the drive's lag and the jerk limit.

    `crawl` rises from 0 to 1 as the optimiser's horizon gets too short to show a turn.

    Braking for someone who comes out of `blind_spots` is commanded `noticing` seconds later. These
    are found for a car that stays within `leeway` metres of its road.
    """

    def __init__(
        self,
        car: Car,
        estimate: Estimate,
        local: LocalRoute,
        tracks: "list[Track]",
        sight: Sight,
        speeds: Speeds,
        horizon: float,
    ) -> None:
        cruise, top = float(speeds.cruise), float(speeds.top)
        self.sight, self.speeds = sight, speeds
        self.estimate, self.local_route, self.tracks = estimate, local, tracks
        self.road: Frenet = local.road.frenet
        self.field: DistanceField | None = local.field
        self.s, self.e, self.speed = (
            float(local.place.s),
            float(local.place.e),
            float(local.place.speed),
        )
        self.heading_error = float(local.place.heading_error)
        self.askew = bool(abs(self.heading_error) > _ASKEW)
        if self.road.gear < 0:
            cruise = top = min(cruise, car.config.speed.reverse)
        self.cruise, self.top = cruise, top
        travel = min(cruise, self.road.speed_at(self.s)) * car.steps * car.period
        self.crawl = max(1 - travel / car.turning_radius, 0.0) if cruise > 0 else 0.0
        self._actuators = actuators = estimate.actuators
        self.jerk = actuators.brakes * car.jerk_limit
        speed = max(self.speed, cruise)
        self.braking = car.braking(self.road.gear, actuators.brakes, actuators.disturbance, speed)
        self.response = actuators.lag + self.braking / (2 * self.jerk)
        self.stations: Stations | None = None
        self.forecasts: list[Forecast] = []
        if tracks:
            self._predict(car, horizon)
        self.noticing = car.delay + car.period + _PROOF + self.braking / (2 * car.max_jerk)
        self.blind_spots: BlindSpots | None = None
        if car.hidden_speed > 0 and max(top, self.speed) > car.passing_speed:
            self._find_blind_spots(car, max(top, self.speed))

    def _find_blind_spots(self, car: Car, speed: float) -> None:
        """Look as far aside as a person can walk while the car slows, and ahead to slow gently."""
        road, impact = self.road, car.passing_speed
        room = max(road.room(self.s, 1), road.room(self.s, -1))
        self.leeway = max(min(room, _LEEWAY * car.half_width), math.fabs(self.e), car.half_width)
        takes = self.noticing + self.response + (speed - impact) / self.braking
        band = self.leeway + car.half_width + 2 * car.hidden_speed * takes
        ahead = (speed * speed - impact * impact) / (
            2 * car.gentle_deceleration
        ) + 2 * speed * takes
        start = self.s + road.front
        self.blind_spots = spots = BlindSpots(
            self.sight, road, band, start, start + ahead + car.length
        )
        spots.among(self.sight.bystanders())
        if speed <= car.impact_speed:
            return
        if self.stations is not None:
            spots.behind(self.tracks, self.stations)
        if self.sight.has_shadows:
            spots.beside(
                self.field, speed * takes, self.e - car.half_width, self.e + car.half_width
            )

    def _predict(self, car: Car, horizon: float) -> None:
        local = self.local_route
        self.stations = stations = self._survey(local.road, self.s, car, horizon)
        lanes, own = local.road, local.place
        if not (local.recovers or local.lanes is local.road):
            lanes, own = local.lanes, local.on_route  # others keep to their lanes at a detour
            stations = self._survey(lanes, own.s, car, horizon)
        predictor = Predictor(lanes.frenet, stations, car, complex(own.s, own.e), self.field)
        for track in self.tracks:
            self.forecasts.append(predictor.forecast(track))

    def lateness(self, state: Floats) -> float:
        """Return the braking delay (s), like `response`, for a `state` that may already brake."""
        gear, disturbance = self.road.gear, self._actuators.disturbance
        lagging = max(1 + gear * (state[PUSH] + disturbance) / self.braking, 0.0)
        ramping = max(1 + gear * (state[LAST_ACCELERATION] + disturbance) / self.braking, 0.0)
        return self._actuators.lag * lagging + self.braking * ramping * ramping / (2 * self.jerk)

    def _survey(self, road: Road, s: float, car: Car, horizon: float) -> Stations:
        """Return the stretch of `road` on which an obstacle can meet the car within `horizon`."""
        travel, speed, stride = 0.0, max(self.speed, 0.0), horizon / _STRIDES
        for _ in range(_STRIDES):
            wanted = min(self.cruise, self.road.speed_at(self.s + travel))
            slowest = speed - car.comfort_deceleration * stride
            speed = plane.clip(wanted, slowest, speed + car.comfort_acceleration * stride)
            travel += speed * stride
        travel += speed * (self.response + speed / (2 * car.comfort_deceleration))
        approach = 0.0
        for track in self.tracks:
            approach = max(approach, plane.magnitude(track.velocity) * horizon)
        approach = min(approach, 2 * travel + _FARTHEST * car.length)
        around = _AROUND * car.length
        back, ahead = around + approach / 2, 2 * around + _QUEUE_SIGHT * travel + approach
        if road.closed:
            lap = float(road.length)
            back = min(back, lap / 4)
            ahead = min(ahead, lap - back)
        else:
            ahead = min(ahead, max(float(road.end) - s, 0.0) + around + approach)
        return Stations(road.frenet, s - back, s + ahead, _STATION_GAP * car.length)
