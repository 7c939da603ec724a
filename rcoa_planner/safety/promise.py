# cython: language_level=3
"""The promise: after each command, a stop remains that is safe from all that is not seen.

That stop stays in space known to be free, and its bumper meets someone who comes out of a blind
spot at no more than the impact speed. It follows the plan's line, and then the road's direction.
"""

import math

from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import vectors
from rcoa_planner.perception.sight import HIDDEN, SEEN, Sight
from rcoa_planner.prediction.blind_spots import BYSTANDER, PERSON, BlindSpots
from rcoa_planner.prediction.lanes import Lanes
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.prediction.speeds import Speeds
from rcoa_planner.road.distance_field import DistanceField
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.safety.verdict import USABLE_BRAKING
from rcoa_planner.vehicle.actuated import ACCELERATION, YAW_RATE
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

KEPT, UNSEEN = -1, -2  # what `Promise.breach` finds, unless it is a blind spot
_POSES, _LEAST_STEP = 64, 0.2  # the most poses of a stop, and the half widths between two
_PARTS = 3  # points that are tested in each `PERSON` across a shadow
_FIRM = 0.55  # the share of its hardest braking with which the car plans to stop within sight
_NOTICING = 5  # cycles needed to confirm an obstacle and to find that it cannot be passed
_AMPLE = 1e9


class Promise:
    """Finds the speed that the promise allows before the search, and checks the command last."""

    def __init__(self, car: Car) -> None:
        self._car = car
        self._bumper, self._facing = vectors(_POSES), vectors(_POSES)
        self._across = int(2 * car.half_width / PERSON) + 1

    def speeds(
        self,
        sight: Sight,
        estimate: Estimate,
        local: LocalRoute,
        line: "StateTrajectory | None",
        wanted: Speeds,
        lanes: Lanes,
    ) -> Speeds:
        """Return the `wanted` speeds, lowered so that the car can stop firmly in sight along `line`.

        In a lane that may be oncoming, it must stop before it meets traffic at its own cruising
        speed from the end of a tracker's range.
        """
        car, gear, cruise = self._car, int(local.road.gear), float(wanted.cruise)
        remembers, top = gear < 0 and not sight.looks_back, float(wanted.top)
        top = min(top, car.creep_speed) if remembers and not local.recovers else top
        hardest = self._hardest(estimate, gear, top)
        braking, late = self._firm_stop(estimate, gear, top)
        needed = self.needed_sight(estimate, gear, top)
        self._trace(estimate, local, line, min(needed, local.road.end - local.place.s))
        room = self._room(sight, local.field, remembers) - car.margin
        speed = _stoppable(room, braking, late, 0.0)
        top = min(speed, top) if speed > car.still_speed else 0.0
        allowed = min(cruise, float(local.road.frenet.speed_at(local.place.s)))
        made = Speeds(min(cruise, top), top, _AMPLE, _AMPLE, speed < allowed)
        if sight.reach == 0 or car.hidden_speed == 0:
            return made
        speed = max(
            _stoppable(sight.reach, USABLE_BRAKING * hardest, late, allowed), car.creep_speed
        )
        right = _AMPLE if lanes.goes_along(0, estimate.time) else speed
        return made._replace(
            right_lane=right, left_lane=_AMPLE if lanes.goes_along(1, estimate.time) else speed
        )

    def _hardest(self, estimate: Estimate, gear: int, speed: float) -> float:
        actuators = estimate.actuators
        return self._car.braking(gear, actuators.brakes, actuators.disturbance, speed)

    def _firm_stop(self, estimate: Estimate, gear: int, speed: float) -> "tuple[float, float]":
        """Return the deceleration (m/s^2) and the delay (s) of a stop from `speed` (m/s)."""
        car, actuators = self._car, estimate.actuators
        hardest = self._hardest(estimate, gear, speed)
        late = hardest / (2 * actuators.brakes * car.jerk_limit) + actuators.lag
        firm = min(max(_FIRM * hardest, car.asked_deceleration), USABLE_BRAKING * hardest)
        # A car that brakes that hard anyway has less to gain from braking early.
        spare = (USABLE_BRAKING - firm / hardest) / (USABLE_BRAKING - _FIRM)
        return firm, late + (1 + (_NOTICING - 1) * spare) * car.period

    def needed_sight(self, estimate: Estimate, gear: int, speed: float) -> float:
        """Return how far (m) beyond its bumper the car must see to drive at `speed` (m/s)."""
        braking, late = self._firm_stop(estimate, gear, speed)
        return speed * (late + speed / (2 * braking)) + self._car.margin

    def breach(self, scene: Scene, trajectory: StateTrajectory, acceleration: float) -> int:
        """Return `KEPT`, `UNSEEN` or a blind spot, for a command with `acceleration` (m/s^2)."""
        car, gear, sight = self._car, scene.road.gear, scene.sight
        beyond = gear * acceleration - gear * trajectory.controls[0, ACCELERATION]
        speed = gear * trajectory.speed(1) + max(beyond, 0.0) * car.period
        if speed < car.still_speed:
            return KEPT
        # The bend takes less of the grip as the car slows down.
        braking = car.braking_in_bend(speed * trajectory.states[1, YAW_RATE] / 2, gear)
        braking = USABLE_BRAKING * min(braking, scene.braking)
        late = car.period + scene.lateness(trajectory.states[1])
        length = speed * (late + speed / (2 * braking))
        unnoticed = 0.0 if scene.blind_spots is None else speed * scene.noticing
        self._trace(scene.estimate, scene.local_route, trajectory, length + unnoticed)
        if self._room(sight, scene.field, gear < 0 and not sight.looks_back) < length:
            return UNSEEN
        if scene.blind_spots is None or speed <= car.impact_speed:
            return KEPT
        return self._met(
            scene, scene.blind_spots, speed, braking, late - car.period + scene.noticing
        )

    def _met(
        self, scene: Scene, spots: BlindSpots, speed: float, braking: float, late: float
    ) -> int:
        """Return a blind spot from which the bumper can be reached too soon, or `KEPT`.

        The car brakes from `speed` after `late` seconds, when someone sets off now.
        """
        car = self._car
        impact = car.impact_speed
        length = speed * late + (speed * speed - impact * impact) / (2 * braking)
        for pose in range(min(self._count, plane.index(length / self._step + 1, _POSES))):
            travel = min(self._step * (pose + 1), length)
            braked = max(travel - speed * late, 0.0)
            time = (travel - braked) / speed
            time += (speed - math.sqrt(max(speed * speed - 2 * braking * braked, 0.0))) / braking
            for spot in range(spots.count):
                local = (spots.position[spot] - self._bumper[pose]) * self._facing[pose].conjugate()
                ahead = local.real + self._step * (pose + 1) - travel
                aside = math.fabs(local.imag)
                # Swerving round someone who has stepped out does not excuse the car from braking.
                if spots.track[spot] >= 0 and scene.tracks[spots.track[spot]].moving:
                    aside = min(aside, math.fabs(spots.at[spot].imag - scene.e))
                aside = max(aside - car.half_width, 0.0)
                walked = car.hidden_speed * time
                # The search slows for a bystander. Most are posts, not worth a full stop's risk.
                hidden = spots.track[spot] != BYSTANDER
                if hidden and ahead * ahead + aside * aside < walked * walked:
                    return spot
        return KEPT

    def _trace(
        self, start: Estimate, local: LocalRoute, line: "StateTrajectory | None", length: float
    ) -> None:
        """Place the leading bumper at `_count` poses, `_step` metres apart, over `length` metres."""
        car = self._car
        road: Frenet = local.road.frenet
        self._step = step = max(_LEAST_STEP * car.half_width, length / (_POSES - 1))
        self._count = plane.index(length / step, _POSES) + 1
        position, facing = start.position, plane.turn(start.yaw) * (1.0 * road.gear)
        s, node, gone = float(local.place.s), 1, 0.0
        if line is not None:
            gone = plane.magnitude(position - line.position[0])
        for pose in range(self._count):
            gone, s = gone + step, s + step
            while line is not None and node < line.nodes and line.travel[node] < gone:
                node += 1
            if line is not None and node < line.nodes:
                back = (line.travel[node] - gone) / (line.travel[node] - line.travel[node - 1])
                position = (
                    line.position[node] + (line.position[node - 1] - line.position[node]) * back
                )
                facing = line.heading[node] + (line.heading[node - 1] - line.heading[node]) * back
                facing = facing * (1.0 * road.gear)
            else:
                position = position + facing * step
                s = road.project(position, s).real
                most = step / car.turning_radius
                turn = plane.dot(road.direction(s + step / 2), 1j * facing)
                facing = plane.unit(facing * (1 + 1j * plane.clip(turn, -most, most)))
            self._bumper[pose], self._facing[pose] = position + facing * road.front, facing

    def _room(self, sight: Sight, field: "DistanceField | None", remembers: bool) -> float:
        """Return how far (m) the traced bumper stays in known space; `_AMPLE` if it always does."""
        for pose in range(self._count):
            if remembers:
                known = sight.free.has_seen(self._bumper[pose])
            else:
                known = self._is_seen(sight, field, self._bumper[pose], 1j * self._facing[pose])
            if not known:
                return pose * self._step
        return _AMPLE

    def _is_seen(
        self, sight: Sight, field: "DistanceField | None", middle: complex, left: complex
    ) -> bool:
        """Whether some of the bumper is seen, and none of it is in a shadow that could hold anyone.

        The shadow right at an occupied cell is left to the check against the grid.
        """
        watched, part = False, left * (PERSON / _PARTS)
        for number in range(self._across + 1):
            point = middle + left * (self._car.half_width * (2.0 * number / self._across - 1))
            found = sight.at(point)
            watched |= found == SEEN
            if found != HIDDEN:
                continue
            if field is not None and field.distance(point) < PERSON:
                watched = True
                continue
            width = 0
            for side in range(-1, 2, 2):
                for parts in range(1, _PARTS + 1):
                    if sight.at(point + part * (1.0 * side * parts)) != HIDDEN:
                        break
                    width += 1
            if width >= _PARTS:
                return False
        return watched


def _stoppable(room: float, braking: float, late: float, oncoming: float) -> float:
    """Return the speed (m/s) that stops within `room` (m), which shrinks at `oncoming` m/s."""
    lead = oncoming + braking * late
    return math.sqrt(lead * lead + 2 * braking * max(room - oncoming * late, 0.0)) - lead
