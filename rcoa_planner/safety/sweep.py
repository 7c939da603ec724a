# cython: language_level=3
"""Checks the car's body, moved through some poses, against the forecasts. Vectors are x + iy."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats, vectors
from rcoa_planner.perception.obstacle import PEDESTRIAN
from rcoa_planner.prediction.forecast import Forecast
from rcoa_planner.prediction.motions import Poses
from rcoa_planner.safety.verdict import CONTACT_HARM, Fault, Verdict
from rcoa_planner.vehicle.car import Car

_NEAR = 2.0  # margins within which an obstacle counts for the clearance
_CLOSE_HARM = 2.0  # harm of passing with no gap
# Harm of a pedestrian walking into the car at rest. It is below that of any pass that is too close,
# so the car stops rather than dash past.
_BUMP_HARM = 0.5
_SPEED_HARM = 10.0  # harm per m/s of driving into something, for a car of the reference size
_GLANCING = 0.2  # the share of the closing speed that counts with no overlap
_DETOUR = 2.0  # the most by which the outside of a bend multiplies a forecast's speed
_FAR = 1e300


class Sweep:
    """A swept collision test. Call `pose` for each node, and then `judge`.

    The body's centre is `centre` metres ahead of base_link.
    """

    def __init__(self, car: Car, centre: float, half_size: complex) -> None:
        self._car, self._ahead, self._half_size = car, centre, half_size
        self._nodes = nodes = car.steps + 1
        self._centre, self._heading, self._times = vectors(nodes), vectors(nodes), floats(nodes)
        self._apart = vectors(nodes)  # an obstacle's position relative to the body's centre
        self._poses = Poses(self._times)
        self._gaps = floats(nodes)  # m, the smallest gap in the interval after each node

    def pose(self, node: int, time: float, position: complex, heading: complex) -> None:
        """Set the pose of base_link at `node`, which is `time` seconds from now."""
        self._centre[node] = position + self._ahead * heading
        self._heading[node], self._times[node] = heading, time

    def judge(self, forecasts: "list[Forecast]") -> Verdict:
        """Return the verdict on the poses. Followers are ignored: they must keep clear."""
        car, step, length = self._car, 0.0, 0.0
        for node in range(self._nodes):
            step = max(step, plane.magnitude(self._centre[node] - self._centre[max(node - 1, 0)]))
            length = max(
                length, plane.magnitude(self._centre[node] - self._centre[self._nodes // 2])
            )
        within = plane.magnitude(self._half_size) + _NEAR * car.margin + step
        self._clearance, self._short, self._harm, self._track = math.inf, 0.0, 0.0, -1
        self._hit_at = self._driven_at = self._nodes
        for track in range(len(forecasts)):
            forecast = forecasts[track]
            if self._may_meet(forecast, within + length) and self._distance(forecast) < within:
                self._weigh(forecast, track)
        fault = Fault.NONE if self._track < 0 else Fault.OBSTACLE
        return Verdict(fault, self._harm, self._clearance, self._track)

    def _may_meet(self, forecast: Forecast, within: float) -> bool:
        """A quick test of whether an obstacle can come `within` metres of the middle node."""
        track = forecast.track
        if forecast.follows or track.predicted:
            return not forecast.follows
        time = self._times[self._nodes - 1]
        travel = _DETOUR * forecast.farthest(time)
        apart = plane.magnitude(track.position - self._centre[self._nodes // 2])
        return apart < within + plane.magnitude(track.half_size) + travel

    def _distance(self, forecast: Forecast) -> float:
        """Move an obstacle through the nodes. Return its rough least distance (m) to the centre."""
        least, poses = _FAR, self._poses
        forecast.write_likeliest(poses)
        for node in range(self._nodes):
            self._apart[node] = poses.position[node] - self._centre[node]
            step = plane.magnitude(poses.position[node] - poses.position[max(node - 1, 0)])
            least = min(least, plane.magnitude(self._apart[node]) - step)
        return least - plane.magnitude(forecast.track.half_size)

    def _weigh(self, forecast: Forecast, track: int) -> None:
        """Update the clearance, the harm and the track at fault with one obstacle.

        At fault is the first obstacle that the car drives into. If there is none, it is the first
        that hits the car, or else the closest. Last comes a pedestrian who walks into the car while
        it is at rest.
        """
        car, size, least = self._car, forecast.track.half_size, _FAR
        person = forecast.track.kind == PEDESTRIAN
        walks = person and forecast.track.moving
        for node in range(self._nodes - 1):
            gap = self._gap(size, node, node + 1)
            self._clearance = min(self._clearance, gap)
            if walks and self._speed(node) <= car.still_speed:
                if gap < 0 and self._track < 0:
                    self._harm, self._track = _BUMP_HARM, track
                gap = _FAR
            self._gaps[node], least = gap, min(least, gap)
        needed = car.least_gap
        if self._times[0] == 0:
            now = self._gap(size, 0, 0)
            # A car that is inside the margin already may work its way out, but not along a person
            # whom it touches.
            if not (now < 0 and person and self._is_toward(0, True)):
                needed = car.needed(needed, now)
        if least >= needed:
            return
        if needed - least > self._short and self._hit_at == self._nodes:
            self._short, self._track = needed - least, track
            self._harm = _CLOSE_HARM - least / (car.least_gap + 1e-12)
        for node in range(self._driven_at if self._driven_at < self._nodes else self._nodes - 1):
            if self._gaps[node] >= 0:
                continue
            own, toward = (
                self._speed(node),
                self._is_toward(node, walks) or not forecast.track.moving,
            )
            if toward and own > car.still_speed:
                lasts = self._times[node + 1] - self._times[node]
                closing = plane.magnitude(self._apart[node + 1] - self._apart[node]) / lasts
                closing *= min(_GLANCING - least / car.half_width, 1.0)
                self._harm, self._track = _SPEED_HARM * (closing + own) / car.time_scale, track
                self._harm += CONTACT_HARM
                self._driven_at, self._hit_at = node, 0
                return
            if node < self._hit_at:
                self._harm = CONTACT_HARM
                self._hit_at, self._track = node, track

    def _is_toward(self, node: int, person: bool) -> bool:
        """Whether the car moves toward the obstacle in the interval after `node`.

        A person counts all the way to the tail, or it would pay to release the brakes.
        """
        travel = self._centre[node + 1] - self._centre[node]
        behind = self._half_size.real * plane.magnitude(travel) if person else 0.0
        return plane.dot(self._apart[node], travel) > -behind

    def _speed(self, node: int) -> float:
        """Return the speed (m/s) of the body's centre in the interval after `node`."""
        travel = self._centre[node + 1] - self._centre[node]
        return plane.magnitude(travel) / (self._times[node + 1] - self._times[node])

    def _gap(self, size: complex, early: int, late: int) -> float:
        """Return the smallest gap (m) to the obstacle between two nodes; negative on overlap."""
        first, last = self._heading[early].conjugate(), self._heading[late].conjugate()
        start, end, other = self._apart[early] * first, self._apart[late] * last, self._poses
        first, last = other.heading[early] * first, other.heading[late] * last
        return plane.separation(start, end, first, last, self._half_size, size, 1.0, 0j, 0j, _FAR)
