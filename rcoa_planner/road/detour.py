# cython: language_level=3
"""Finds a drivable path along the road: around a grid's obstacles, and into the goal heading.

A beam search over short arcs. Each layer keeps the best pose for each offset and heading on the
road, so a way on either side of an obstacle survives until it is clear which is open. Lengths and
costs are in wheelbases, unless they say otherwise.
"""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, Ints, floats, ints, vectors
from rcoa_planner.road.distance_field import Discs, DistanceField, fine_discs
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.vehicle.car import Car

_TURNS = (0.0, 0.1, -0.1, 0.4, -0.4, 0.9, -0.9)  # arc curvatures, as fractions of the car's maximum
_ARCS = len(_TURNS)  # arcs tried from each pose
_MAX_LAYERS = 60  # maximum search depth, in arcs
_SLOTS = 4093  # size of the hash table of cells
_BINS = 512  # bins for each coordinate of a cell
_BEAM = 60  # poses kept per layer
_WIDE_BEAM = 240  # poses kept per layer for a loop into the goal, or for a car that stands blocked
_LOOPS = 0.5  # rad; a loop is needed if the goal heading differs more from the road's end
_STEP = 0.6  # minimum arc length
_STEPS = 30  # arcs are made longer so that at most this many cover the search distance
_WINDING = 1.15  # Search distance to a goal: this factor times the remaining road length, ...
_SPARE = 2.0  # ... plus this many wheelbases, ...
_LOOP = 7.0  # ... plus this many turning radii if a loop is needed.
_DISCS = 0.75  # discs that cover the body, per half width of body length
_FIRST_STEPS = 8  # search depth by which a car that starts too close must have that clearance
_SLOWING = 0.75  # assumed braking, as a fraction of the comfortable deceleration
_GENTLE = 0.11  # fraction of the maximum curvature that is allowed at any speed
_TURNING = 0.25  # cost of squared curvature
_HASTE = 0.15  # how much that cost grows with speed
_STEERING = 0.35  # cost of the squared change of curvature
_OFFSET = 0.35  # cost of lateral offset
_SQUEEZE = 3.0  # cost of zero obstacle clearance; it falls to 0 at `_ROOMY`
_ROOMY = 2.0  # clearance that costs nothing, in safety margins
_WIDE = 0.3  # weight of the cost when ranking poses; low, as a wide detour may be the only way
_ASKEW = 2.0  # cost of the squared heading error where the detour rejoins the road
_ASIDE = 0.5  # cost of the squared lateral offset there
_CELL_OFFSET = 0.22  # cell size in asinh(lateral offset)
_CELL_ANGLE = 0.25  # cell size in heading, rad
_FINE = 0.6  # factor on the cell sizes near the goal
_SLIGHT = 0.25  # factor on the cell size in heading, for a tail that swings
_FINE_WITHIN = 5.0  # distance to the goal within which that factor applies
_ONWARD = 0.6  # minimum progress along the road, as a fraction of the distance driven
_LEADING = 3.0  # how far the chosen pose may be behind the farthest pose of its layer
_LEVEL = 0.55  # maximum longitudinal error at the goal, in arc lengths
_BESIDE = 0.6  # maximum lateral error at the goal
_MISS = 0.12  # lateral error at the goal that costs 1
_TURNED = 0.06  # heading error at the goal that costs 1, rad
_GIVEN_UP = 120.0  # the heading error's cost is capped at this ...
_STILL_TURNED = 30.0  # ... plus this per rad
_SWING = 1.25  # radius of a loop into the goal, in turning radii
_OVERSHOT = 0.2  # rad by which the loop's last turn may overshoot before a full circle is added
_TOO_NEAR = 8.0  # penalty (m) per metre that a pose lies inside the loop's circle
_BENT_STEPS = 8  # number of final arcs that are bent to end exactly at the goal
_MOST_BEND = 0.04  # maximum heading correction per bent arc, rad
_NEVER = 1e300


def _bin(value: float) -> int:
    return plane.index(value + _BINS / 2 + 0.5, _BINS)


class Start:
    """Where a detour begins: base_link's position, direction of travel and curvature (1/m)."""

    def __init__(self, position: complex, direction: complex, curvature: float) -> None:
        self.position, self.direction, self.curvature = position, direction, curvature


class _Pose:
    """The position of base_link and its direction of travel, at the end of an arc."""

    def __init__(self) -> None:
        self.position = self.direction = 0j
        self.turn = self.s = self.cost = self.score = self.rank = self.joining = 0.0
        self.cell = self.parent = 0

    def take(self, other: "_Pose") -> None:
        self.position, self.direction, self.turn = other.position, other.direction, other.turn
        self.s, self.cost, self.score, self.rank = other.s, other.cost, other.score, other.rank
        self.joining, self.cell, self.parent = other.joining, other.cell, other.parent


class Detour:
    """The detour search. Call `begin`, then `advance` until it returns more than 0, then `poses`.

    `ending` is "open" if the detour rejoins the road, "goal" if it reaches the road's end, and
    otherwise "blocked".
    """

    def __init__(self, car: Car) -> None:
        self._car = car
        self.body = Discs(car, max(round(_DISCS * car.length / car.half_width), 2), 1)
        self._fine = fine_discs(car)
        self._turns: Floats = np.array(_TURNS)
        self._kept: list[_Pose] = [_Pose() for _ in range(_MAX_LAYERS * (_WIDE_BEAM + 1) + 1)]
        self._new: list[_Pose] = [_Pose() for _ in range(_ARCS * (_WIDE_BEAM + 1))]
        self._trial, self._arrived, self.ending = _Pose(), _Pose(), "open"
        self._half_turns = vectors(_ARCS)
        # A slot holds an index of `_new` plus `_filed`, so raising that empties the whole table.
        self._slots, self._filed = ints(_SLOTS), 1

    def begin(
        self,
        road: Frenet,
        s: float,
        start: Start,
        speed: float,
        field: "DistanceField | None",
        reach: float,
        goal: complex,
    ) -> None:
        """Start a search for `reach` metres ahead of `s`.

        `goal` is the direction of travel at the road's end, as a unit vector, or 0 if any will do.
        """
        car, first = self._car, self._kept[0]
        self._road, self._field, self._goal, self._speed = road, field, goal, speed
        self._step, self._left = max(_STEP * car.wheelbase, reach / _STEPS), road.end - s
        self._to_goal = self._left < reach
        end = road.end if self._to_goal else 0.0
        self._end = road.centre(end)
        turn = math.fabs(plane.angle(goal * road.direction(end).conjugate()))
        self._thorough = self.ending == "blocked" and car.rests(speed)
        self._loops = self._to_goal and plane.squared(goal) > 0 and turn > _LOOPS
        if self._to_goal:
            reach = _WINDING * self._left + _SPARE * car.wheelbase
            reach += _LOOP * car.turning_radius if self._loops else 0.0
        self._layers = plane.index(math.ceil(reach / self._step), _MAX_LAYERS + 1)
        for arc in range(_ARCS):
            self._half_turns[arc] = plane.turn(
                self._turns[arc] * self._step / (2 * car.turning_radius)
            )
        first.position, first.direction = start.position, start.direction
        first.turn = start.curvature * car.turning_radius
        first.s, first.cost, first.parent = s, 0.0, -1
        self._first_clearance, self._first_outside = self._clearance(first), self._locate(first)
        self._first_room, self._last_room = max(self._rough, car.margin), _NEVER
        if self._to_goal:
            self._trial.position, self._trial.direction = self._end, road.direction(end)
            self._last_room = max(self._clearance(self._trial), 0.0)
        self._depth = self._first = self._best = 0
        self._count, self._best_cost, self.ending = 1, _NEVER, "blocked"
        # Every arc would overshoot a goal that the car has all but reached, and need a loop.
        if self._to_goal and self._left < self._step and self._arrival(first) < _NEVER:
            self._best_cost, self.ending = self._arrival(first), "goal"

    def advance(self, arcs: int) -> int:
        """Try about `arcs` more arcs. Return how many were left over, or 0 if all were used."""
        while self._depth < self._layers and self._first < self._count and arcs > 0:
            arcs -= _ARCS * (self._count - self._first)
            self._depth += 1
            self._keep(self._expand())
        return max(arcs, 0)

    def _clearance(self, pose: _Pose) -> float:
        """Return the clearance (m), which is exact where it is tight. Set a cheaper one, `_rough`."""
        self._rough = _NEVER
        if self._field is None:
            return _NEVER
        heading, snug = pose.direction * (1.0 * self._road.gear), self._car.snug_gap
        self._rough = self._field.clearance(self.body, pose.position, heading)
        if not -self._car.half_width < self._rough < snug:
            return self._rough
        return self._field.clearance(self._fine, pose.position, heading)

    def _locate(self, pose: _Pose) -> float:
        """Project `pose` onto the road, and return how far (m) it is outside the corridor.

        This sets `pose.s`, the lateral offset `_e`, and the direction `_relative` to the road.
        """
        road, at = self._road, self._road.project(pose.position, pose.s)
        pose.s, self._e, self._relative = (
            at.real,
            at.imag,
            pose.direction * road.direction(at.real).conjugate(),
        )
        nose = at.imag + road.front * self._relative.imag
        beyond = max(road.outside(at.real, at.imag), road.outside(at.real, nose))
        return max(beyond + self._car.half_width + self._car.margin / 2, 0.0)

    def _expand(self) -> int:
        """Try every arc from the last layer. Returns how many cells of `_new` that has filled."""
        car, new, filled = self._car, self._trial, 0
        braked = 2 * _SLOWING * car.comfort_deceleration * self._step * (self._depth - 1)
        squared = max(self._speed * self._speed - braked, 0.0)
        haste = squared / (car.turning_radius * car.comfort_deceleration)
        sharpest = max(car.max_lateral * car.turning_radius / max(squared, 1e-9), _GENTLE)
        self._arrived.cost, axle = self._best_cost, self._road.gear * car.axle
        for parent in range(self._first, self._count):
            old = self._kept[parent]
            for arc in range(_ARCS):
                # The rear axle follows the arc, and base_link may be ahead of it.
                turn, chord = self._turns[arc], old.direction * self._half_turns[arc]
                new.direction, new.turn, new.parent = chord * self._half_turns[arc], turn, parent
                new.position = (
                    old.position + self._step * chord + axle * (old.direction - new.direction)
                )
                new.cost = old.cost + _TURNING * (1 + _HASTE * haste * haste) * turn * turn
                new.cost = new.cost + _STEERING * (turn - old.turn) * (turn - old.turn)
                new.s = old.s + self._step
                if math.fabs(turn) <= sharpest and self._judge(new):
                    filled = self._file(new, filled)
        return filled

    def _judge(self, pose: _Pose) -> bool:
        """Set the cost, rank and cell of `pose`. Return whether the car may be there."""
        car, base, clearance = self._car, self._car.wheelbase, self._clearance(pose)
        beyond = self._fine.overreach
        least = max(car.least_gap - beyond, car.least_gap / 2)
        if self._depth < _FIRST_STEPS:
            least = car.needed(least + beyond, self._first_clearance + beyond) - beyond
        if not (clearance > least and self._locate(pose) <= 2 * self._first_outside):
            return False
        e, askew = self._e / base, plane.angle(self._relative)
        # A car that drives beside a wall gains room gradually, or each detour would begin with a jerk.
        # Before a goal beside one it gives room up gradually, or its nose would arrive at the wall.
        roomy = min(
            self._eased(self._first_room, self._depth),
            self._eased(self._last_room, (self._road.end - pose.s) / self._step),
        )
        squeeze = max(roomy - self._rough, 0.0) / max(_ROOMY * car.margin, 1e-6)
        step = self._step / base
        pose.cost = pose.cost + step * (
            _OFFSET * min(e * e, math.fabs(e)) + _SQUEEZE * squeeze * squeeze
        )
        pose.score = pose.cost - min(pose.s, self._road.end) / base
        pose.rank = pose.score - (1 - _WIDE) * pose.cost + askew * askew
        if self._loops:
            left = max(
                self._road.end - pose.s, min(self._swing(pose, 1.0), self._swing(pose, -1.0))
            )
            pose.score = pose.rank = _WIDE * pose.cost + left / base
        last = self._depth == self._layers
        pose.joining = pose.score + (_ASKEW * askew * askew + _ASIDE * e * e if last else 0.0)
        near = self._to_goal and self._left - self._depth * self._step < _FINE_WITHIN * base
        size = _FINE if near or self._thorough else 1.0
        offset = math.log(math.fabs(e) + math.sqrt(e * e + 1))  # asinh, so the cells widen outward
        cell = _bin(math.copysign(offset, e) / (_CELL_OFFSET * size))
        # Beside a wall, a long tail allows only turns that are too slight to leave a usual cell.
        swings = self._rough < _ROOMY * car.margin and -self._road.back > base
        cell = cell * _BINS + _bin(askew / (_CELL_ANGLE * (_SLIGHT if swings else size)))
        pose.cell = cell * _BINS + (_bin((pose.s - self._road.end) / base) if self._loops else 0)
        if self._to_goal:
            cost = pose.cost + self._arrival(pose) + self._depth * step
            if cost < self._best_cost:
                self._arrived.take(pose)
                self._best_cost, self._best = cost, -1
        return True

    def _eased(self, room: float, arcs: float) -> float:
        """Return the room (m) to seek, so many `arcs` from an end of the detour that has `room`."""
        roomy = _ROOMY * self._car.margin
        return roomy - max(roomy - room, 0.0) * min(max(1 - arcs / (2.0 * _FIRST_STEPS), 0.0), 1.0)

    def _file(self, pose: _Pose, filled: int) -> int:
        """Keep a pose if it is the best of its cell. Returns the new count of cells."""
        slot = pose.cell % _SLOTS
        while self._slots[slot] >= self._filed:
            held = self._new[self._slots[slot] - self._filed]
            if held.cell == pose.cell:
                if pose.score < held.score:
                    held.take(pose)
                return filled
            slot = (slot + 1) % _SLOTS
        self._slots[slot], held = self._filed + filled, self._new[filled]
        held.take(pose)
        return filled + 1

    def _keep(self, filled: int) -> None:
        """Make the next layer of the best cells, and note the best way so far."""
        ranks, farthest = floats(filled), -_NEVER
        for index in range(filled):
            pose = self._new[index]
            ranks[index] = pose.rank
        order: Ints = np.argsort(ranks, kind="stable")
        self._first, self._filed = self._count, self._filed + filled
        for index in range(min(filled, _WIDE_BEAM if self._loops or self._thorough else _BEAM)):
            pose = self._kept[self._count]
            pose.take(self._new[order[index]])
            self._count, farthest = self._count + 1, max(farthest, pose.s)
        if self._best < 0:
            self._kept[self._count].take(self._arrived)
            self._best, self._count, self.ending = self._count, self._count + 1, "goal"
        if (
            self.ending != "goal"
            and farthest - self._kept[0].s > _ONWARD * self._depth * self._step
        ):
            least = _NEVER
            for index in range(self._first, self._count):
                pose = self._kept[index]
                if pose.s > farthest - _LEADING * self._car.wheelbase and pose.joining < least:
                    self._best, least = index, pose.joining
            if self._depth == self._layers and not self._to_goal:
                self.ending = "open"

    def _swing(self, pose: _Pose, side: float) -> float:
        """Estimate the driving distance (m) from `pose` to the goal pose.

        The route is a turn, a straight line, and a last turn to the left (`side` 1) or right (-1).
        """
        radius = _SWING * self._car.turning_radius
        toward = self._end + 1j * self._goal * (side * radius) - pose.position
        distance = plane.magnitude(toward)
        straight = math.sqrt(max(distance * distance - radius * radius, 0.0))
        tangent = toward * (straight - 1j * (side * radius))
        last = side * plane.angle(self._goal * tangent.conjugate()) + _OVERSHOT
        arcs = last + (2 * math.pi if last < 0 else 0.0)
        arcs += math.fabs(plane.angle(tangent * pose.direction.conjugate()))
        return straight + _TOO_NEAR * max(radius - distance, 0.0) + radius * arcs

    def _arrival(self, pose: _Pose) -> float:
        """Return the cost of ending at `pose`.

        It is `_NEVER` unless the pose is level with the goal, and near enough to be bent into it.
        """
        miss = (self._end - pose.position) * pose.direction.conjugate()
        across = math.fabs(miss.imag) / self._car.wheelbase
        if math.fabs(miss.real) > _LEVEL * self._step or across >= _BESIDE:
            return _NEVER
        turn = math.fabs(self._turn_to_goal(pose.direction))
        turned = min(turn * turn / (_TURNED * _TURNED), _GIVEN_UP + _STILL_TURNED * turn)
        return across * across / (_MISS * _MISS) + turned

    def _turn_to_goal(self, direction: complex) -> float:
        return (
            plane.angle(self._goal * direction.conjugate())
            if plane.squared(self._goal) > 0
            else 0.0
        )

    def poses(self) -> "tuple[np.ndarray, np.ndarray, np.ndarray]":
        """Return the detour's poses of base_link: positions, directions of travel, and s."""
        poses, index = [], self._best
        while index >= 0:
            pose = self._kept[index]
            poses.append((pose.position, pose.direction, pose.s))
            index = pose.parent
        position, direction, s = np.array(poses[::-1]).T
        last = len(poses) - 1
        if self.ending == "goal" and not last:  # roll straight on, until level with the goal
            ahead = ((self._end - position[0]) / direction[0]).real + np.array([-self._step, 0])
            return position + direction * ahead, direction.repeat(2), s.real + ahead
        if self.ending == "goal":  # spread the error at the goal over the last few arcs
            count, turn = min(last, _BENT_STEPS), self._turn_to_goal(direction[last])
            turn = turn if math.fabs(turn) < _MOST_BEND * count else 0.0
            share = np.maximum(np.arange(-last, 1) / count + 1, 0)
            position = position + (self._end - position[last]) * share**2 * (3 - 2 * share)
            position += 1j * direction[last] * turn * count * self._step * share**2 * (share - 1)
            direction[last] *= plane.turn(turn)
        return position, direction, s.real
