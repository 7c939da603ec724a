# cython: language_level=3
"""Searches for a recovery manoeuvre, forward and in reverse.

The manoeuvre ends when the car faces along the road with a clear line ahead. The method is a hybrid
A* search over short arcs. Costs are in wheelbases, and points are complex, x + iy.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats, ints, vectors
from rcoa_planner.perception.free_space import FreeSpace
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.search.room import Room
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import Estimate

_MOST_POSES = 30_000  # maximum number of poses in one search
_SLOTS = 65_521  # size of the hash table of cells
_STEP = 0.18  # arc length, in wheelbases
_LOCK = 0.9  # curvature of a turning arc, as a fraction of the car's maximum
_CELL = 0.12  # cell size, in wheelbases
_HEADINGS = 60  # heading cells in a full turn
_BINS = 512  # cells along each side of the grid
_BACKING = 1.0  # extra cost per wheelbase driven in reverse
_CUSP = 2.0  # cost of a cusp (a change of gear)
_STEERING = 0.25  # cost of a steering change between straight and turning
_SQUEEZE = 6.0  # cost per wheelbase driven with zero clearance; it falls to 0 at one safety margin
_GREED = 3.0  # weight on the minimum remaining length, to allow for reversing and cusps
_LEAST = 1.5  # snug gaps that are kept while manoeuvring, which is less exact than driving on
_ALIGNED = 0.12  # rad; maximum heading error to count as facing along the road
_SIGHT = 6.0  # car lengths searched ahead for a blocking obstacle
_PAST = 1.0  # car lengths that must be free beyond the point where the line is blocked
_JOINS = 0.12  # the path can be rejoined from this lateral offset per metre of remaining road ...
_BESIDE = 0.4  # ... and always from this offset, in half widths of the car
# Car lengths. A longer blockage with no gap to return into is a queue, and is not passed.
_QUEUE = 7.0
_NEVER = 1e300


class HybridAStar:
    """Call `begin`, then `advance` until it returns True. If a way was `found`, read `poses`."""

    def __init__(self, car: Car, room: Room) -> None:
        self._car, self._room, self._step = car, room, _STEP * car.wheelbase
        self._position, self._heading = vectors(_MOST_POSES), vectors(_MOST_POSES)
        self._s, self._cost = floats(_MOST_POSES), floats(_MOST_POSES)
        self._backed, self._rank = floats(_MOST_POSES), floats(_MOST_POSES)
        self._gear, self._turn, self._parent = (
            ints(_MOST_POSES),
            ints(_MOST_POSES),
            ints(_MOST_POSES),
        )
        self._cell, self._heap, self._slots = ints(_MOST_POSES), ints(_MOST_POSES), ints(_SLOTS)

    def begin(
        self,
        road: Frenet,
        s: float,
        start: Estimate,
        free: FreeSpace,
        budget: float,
        retreat: float,
    ) -> None:
        """Start a search from about `s`, with at most `budget` metres of reversing in all.

        With a `retreat`, it only looks for a way to back so many metres. Call `Room.furnish` first.
        """
        self._retreat = retreat
        self._road, self._free, self._budget, margin = road, free, budget, self._car.margin
        position, heading = start.position, plane.turn(start.yaw)
        self._position[0], self._heading[0], at = position, heading, road.project(position, s)
        self._s[0], self._cost[0], self._backed[0], self._rank[0] = at.real, 0.0, 0.0, 0.0
        self._gear[0] = self._turn[0] = self._heap[0] = self._cell[0] = 0
        self._parent[0], self._count, self._waiting, self.found, self._best = -1, 1, 1, False, 0
        for slot in range(_SLOTS):
            self._slots[slot] = -1
        self._outside = max(self._room.outside(road, at.real, position, heading), -margin / 4)
        self._blocked_at = self._first_block(at.real, at.real + _SIGHT * self._car.length, 0.0)
        own = self._first_block(at.real, at.real + _SIGHT * self._car.length, at.imag)
        if self._blocked_at == _NEVER and math.fabs(self._askew(heading, at.real)) < 2 * _ALIGNED:
            self._blocked_at = own
        if retreat == 0 and (self._is_queue() or not self._is_passable()):
            self._waiting = 0

    def _askew(self, heading: complex, s: float) -> float:
        return plane.angle(heading * self._road.direction(s).conjugate())

    def _first_block(self, start: float, end: float, e: float) -> float:
        """Return the first s at which a car at the offset `e` has no room, or `_NEVER`."""
        road, least = self._road, self._car.snug_gap
        step = self._car.half_width / 2
        for number in range(plane.index((min(end, road.end) - start) / step + 1, _BINS)):
            s = start + number * step
            if self._room.clearance(road.point(s, e), road.direction(s)) < least:
                return s
        return _NEVER

    def _is_queue(self) -> bool:
        if self._blocked_at == _NEVER:
            return False
        step = self._car.length / 2
        for number in range(plane.index(2 * _QUEUE, _BINS)):
            s = self._blocked_at + number * step
            if self._first_block(s, s + step, 0.0) == _NEVER:
                return False
        return True

    def _is_passable(self) -> bool:
        """Whether any offset leads past what blocks the line."""
        if self._blocked_at == _NEVER:
            return True
        road, step, end = (
            self._road,
            self._car.half_width / 8,
            self._blocked_at + _PAST * self._car.length,
        )
        right = self._car.half_width - road.edge(self._blocked_at, -1)
        left = road.edge(self._blocked_at, 1) - self._car.half_width
        right, left = max(right, -_SIGHT * self._car.length), min(left, _SIGHT * self._car.length)
        for number in range(plane.index((left - right) / step + 1, _BINS)):
            if self._first_block(self._blocked_at, end, right + number * step) == _NEVER:
                return True
        return False

    def advance(self, poses: int) -> bool:
        """Expand up to `poses` more poses. Return whether the search is over."""
        for _ in range(poses):
            if self._waiting == 0 or self._count + 6 > _MOST_POSES:
                return True
            pose = self._pop()
            if pose > 0 and self._slots[self._slot(self._cell[pose])] != pose:
                continue
            if self._is_out(pose):
                self.found, self._best, self._waiting = pose > 0, pose, 0
                return True
            present = self._room.clearance(self._position[pose], self._heading[pose])
            least = _LEAST * self._car.snug_gap
            least = min(least, present) if pose else self._car.needed(least, present)
            for arc in range(3 if self._retreat > 0 else 0, 6):
                self._try(pose, 1 - 2 * (arc // 3), arc % 3 - 1, least)
        return False

    def _most_offset(self, s: float) -> float:
        """Return the largest offset (m) at `s` from which the car can join the path by its end."""
        left = self._road.end - s - self._car.turning_radius
        return max(_BESIDE * self._car.half_width, _JOINS * left)

    def _is_out(self, pose: int) -> bool:
        at, length = self._road.project(self._position[pose], self._s[pose]), self._car.length
        if self._retreat > 0:
            return self._backed[pose] > self._retreat - self._step
        if self._gear[pose] < 0 or math.fabs(self._askew(self._heading[pose], at.real)) > _ALIGNED:
            return False
        if at.real > self._road.end - self._step:
            return False
        if self._blocked_at == _NEVER:
            joins = math.fabs(at.imag) < self._most_offset(at.real)
            return joins and self._first_block(at.real, at.real + length, at.imag) == _NEVER
        end = max(self._blocked_at, at.real) + _PAST * length
        return self._first_block(at.real, end, at.imag) == _NEVER

    def _try(self, parent: int, gear: int, turn: int, least: float) -> None:
        car, old, new = self._car, self._heading[parent], self._count
        backed = self._backed[parent] + (self._step if gear < 0 else 0.0)
        half = plane.turn(gear * turn * _LOCK * self._step / (2 * car.turning_radius))
        heading = old * half * half  # the rear axle follows the arc
        position = (
            self._position[parent] + old * half * (gear * self._step) + (old - heading) * car.axle
        )
        cost = self._cost[parent] + _STEP * (1 + (_BACKING if gear < 0 else 0.0))
        if gear * self._gear[parent] < 0:
            cost += _CUSP
        elif parent > 0:
            cost += _STEERING * math.fabs(1.0 * (turn - self._turn[parent]))
        cell = self._cell_of(position, heading, gear)
        slot = self._slot(cell)
        rival = self._cost[self._slots[slot]] if self._slots[slot] >= 0 else _NEVER
        if backed > self._budget or cost >= rival:
            return
        at = self._road.project(position, self._s[parent])
        if self._room.outside(self._road, at.real, position, heading) > self._outside:
            return
        clearance = self._room.clearance(position, heading)
        squeeze = max(1 - clearance / (car.margin + 1e-9), 0.0)
        cost += _STEP * _SQUEEZE * squeeze * squeeze
        if (
            clearance < least
            or cost >= rival
            or (gear < 0 and not self._is_seen(position, heading))
        ):
            return
        left = car.turning_radius * max(math.fabs(self._askew(heading, at.real)) - _ALIGNED, 0.0)
        if self._retreat > 0:
            left += self._retreat - backed
        elif self._blocked_at == _NEVER:
            left = max(left, math.fabs(at.imag) - self._most_offset(at.real))
        self._position[new], self._heading[new], self._s[new] = position, heading, at.real
        self._cost[new], self._backed[new] = cost, backed
        self._rank[new], self._cell[new] = cost + _GREED * left / car.wheelbase, cell
        self._gear[new], self._turn[new], self._parent[new] = gear, turn, parent
        self._slots[slot], self._count = new, new + 1
        self._push(new)

    def _is_seen(self, position: complex, heading: complex) -> bool:
        """Whether the tail, and the nose's corners, which swing out, are in space that was seen."""
        car = self._car
        for across in range(-2, 3):
            side = 0.5j * (across * car.half_width)
            if not self._free.has_seen(position + heading * (car.tail + side)):
                return False
            if across * across == 4 and not self._free.has_seen(
                position + heading * (car.nose + side)
            ):
                return False
        return True

    def _cell_of(self, position: complex, heading: complex, gear: int) -> int:
        back = self._heading[0].conjugate()
        local = (position - self._position[0]) * back * (1 / (_CELL * self._car.wheelbase))
        turned = plane.angle(heading * back) / (2 * math.pi) + 0.5
        cell = plane.index(local.real + _BINS / 2 + 0.5, _BINS) * _BINS
        cell += plane.index(local.imag + _BINS / 2 + 0.5, _BINS)
        cell = cell * _HEADINGS + plane.index(turned * _HEADINGS + 0.5, _HEADINGS + 1) % _HEADINGS
        return 2 * cell + (1 if gear > 0 else 0)

    def _slot(self, cell: int) -> int:
        slot = cell * _BINS % _SLOTS
        while self._slots[slot] >= 0 and self._cell[self._slots[slot]] != cell:
            slot = (slot + 1) % _SLOTS
        return slot

    def _push(self, pose: int) -> None:
        place = self._waiting
        self._waiting += 1
        while place > 0 and self._rank[self._heap[(place - 1) // 2]] > self._rank[pose]:
            self._heap[place] = self._heap[(place - 1) // 2]
            place = (place - 1) // 2
        self._heap[place] = pose

    def _pop(self) -> int:
        self._waiting -= 1
        best, last, place = self._heap[0], self._heap[self._waiting], 0
        while 2 * place + 1 < self._waiting:
            child = 2 * place + 1
            if (
                child + 1 < self._waiting
                and self._rank[self._heap[child + 1]] < self._rank[self._heap[child]]
            ):
                child += 1
            if self._rank[self._heap[child]] >= self._rank[last]:
                break
            self._heap[place] = self._heap[child]
            place = child
        self._heap[place] = last
        return best

    def backing(self) -> float:
        """Return the distance (m) that the found way drives in reverse."""
        return self._backed[self._best]

    def poses(self) -> "list[tuple[complex, complex, int]]":
        """Return the way's poses of base_link: position, heading, and the gear to get there."""
        found, pose = [], self._best
        while pose >= 0:
            found.append((self._position[pose], self._heading[pose], self._gear[pose]))
            pose = self._parent[pose]
        return found[::-1]
