# cython: language_level=3
"""Reduces a point cloud to a sweep, by following the ground outward along each beam.

A beam is half a degree of direction, and its rays are its returns from the lowest up. Heights are
above the ground that the cloud itself shows, so neither a slope nor a pitching car changes them.
"""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, float_table, floats, int_table, ints
from rcoa_planner.perception.scan import MAX_RANGE, Sweep
from rcoa_planner.vehicle.car import Car

_BEAMS, _ROWS = 720, 256  # the nearest return is kept in each row of elevation of each beam
_STEEPEST = 0.17  # the most by which the ground's slope changes at once (rise over run)
_SEES_DOWN = 0.11  # a flatter ray cannot tell a drop from a ramp down, so what follows is unknown
_TILTS = 0.04  # the slope that a return may have from the car, if no ground is seen before it
_UNEVEN = 0.007  # error of a height, as a fraction of the distance
_GRADE_RUN = 2.0  # car lengths over which the ground's slope is averaged
_TALL = 3.0  # times the largest step; anything lower is taken as terrain, which never moves
_FOOT = 0.3  # m; returns within this distance along a beam are from the same place
_GRAZES = 0.01  # m; a ray this near to the height of something thin passes through it
_SKIN = 0.3  # a point within this many safety margins of the body is from the car itself
_FAR = 1e300


class Rays:
    """The heights of a cloud's sweep, in metres. Beam b has the rays `start[b]` to `start[b + 1]`.

    The nearest tall thing in a beam reaches from `low` to `high`. `step` is the distance to the
    nearest step up or down, or 0, and `rise` is its height. What may be the ground has a `low` of 0.
    """

    def __init__(self, most: int, eye: float) -> None:
        self.eye, self.start, self.ground = eye, ints(_BEAMS + 1), ints(most)
        self.distance, self.height = floats(most), floats(most)
        self.low, self.high = floats(_BEAMS), floats(_BEAMS)
        self.step, self.rise = floats(_BEAMS), floats(_BEAMS)
        self.steepest = _SEES_DOWN  # the slope of the lowest ray

    def passes(self, angle: float, distance: float, low: float, high: float) -> bool:
        """Whether a ray at `angle` (rad from the heading) went between two heights at `distance`."""
        beam = plane.index((plane.wrapped(angle) / (2 * math.pi) + 0.5) * _BEAMS, _BEAMS)
        within = max((high - low - _UNEVEN * distance) / 2, _GRAZES)
        for ray in range(self.start[beam], self.start[beam + 1]):
            beyond = self.distance[ray] - distance
            height = self.eye + (self.height[ray] - self.eye) * distance / self.distance[ray]
            if beyond > _FOOT and math.fabs(height - (low + high) / 2) < within:
                return True
            if low <= 0 and self.ground[ray] and _FOOT / 4 < beyond < _FOOT:
                return True
        return False


class Flattener:
    """Converts point clouds to `Sweep`s. An instance must be used by one thread only."""

    def __init__(self, car: Car) -> None:
        self.car, inputs = car, car.config.inputs
        self._ground_z, self._range = float(inputs.ground_z), float(inputs.cloud_range)
        self._nearest, self._point = float_table(_BEAMS, _ROWS), int_table(_BEAMS, _ROWS)
        self._at, self._level = floats(_ROWS + 1), floats(_ROWS + 1)  # the ground along a beam

    def sweep(
        self, time: float, eye: np.ndarray, xyz: np.ndarray, offsets: np.ndarray, order: np.ndarray
    ) -> Sweep:
        """Return the sweep of the points `xyz` (3 by n) from `eye`, all in base_link.

        If their `offsets` (s) do not differ, they may have been measured in `order`, from 0 to 1.
        """
        first, duration = (offsets.min(), np.ptp(offsets)) if len(offsets) else (0.0, 0.0)
        phases = (offsets - first) / duration if duration else order
        sweep = self._flatten(np.array(eye), xyz[0], xyz[1], xyz[2], phases)
        return sweep._replace(time=time + float(first), duration=float(duration))

    def _flatten(self, sensor: Floats, x: Floats, y: Floats, z: Floats, phase: Floats) -> Sweep:
        self._origin, eye = sensor[0] + 1j * sensor[1], sensor[2] - self._ground_z
        if not (plane.magnitude(self._origin - self.car.centre) < self.car.length and eye > 0):
            # The cloud is in the frame of the world or of the body, which hides the sensor's place.
            self._origin, eye = self.car.centre + 0j, self.car.height
        self._rays = Rays(self._file(x, y, z, min(len(x), len(y), len(z), len(phase)), eye), eye)
        self._ranges, self._reaches, phases = floats(_BEAMS), floats(_BEAMS), floats(_BEAMS)
        rays, count, step = self._rays, 0, 2 * math.pi / _BEAMS
        for beam in range(_BEAMS):
            for row in range(_ROWS):
                if self._nearest[beam, row] < _FAR:
                    point = self._point[beam, row]
                    rays.distance[count], phases[beam] = self._nearest[beam, row], phase[point]
                    rays.height[count], count = z[point] - self._ground_z, count + 1
            rays.start[beam + 1] = count
            if self._range == 0:
                self._level_off(beam, self._follow_ground(beam))
            self._pick(beam)
            if count > rays.start[beam]:
                lowest = rays.start[beam]
                rays.steepest = max(
                    rays.steepest, (eye - rays.height[lowest]) / rays.distance[lowest]
                )
        arrays = np.asarray(self._ranges), np.asarray(self._reaches), np.asarray(phases)
        pose = self._origin, eye, step / 2 - math.pi, step
        return Sweep(0.0, *pose, 0.0, *arrays, 0.0, rays, True)

    def _file(self, x: Floats, y: Floats, z: Floats, count: int, eye: float) -> int:
        """Find the nearest point in each row of each beam, and return how many there are."""
        car, skin, found = self.car, _SKIN * self.car.margin, 0
        np.asarray(self._nearest).fill(_FAR)
        for point in range(count):
            offset, up = x[point] + 1j * y[point] - self._origin, z[point] - self._ground_z - eye
            distance, beyond = plane.magnitude(offset), math.fabs(x[point] - car.centre)
            beyond = max(beyond - car.length / 2, math.fabs(y[point]) - car.half_width)
            # Drivers report a missing return as NaN, or as the sensor's own position.
            if 1e-3 < distance < MAX_RANGE and math.fabs(up) < MAX_RANGE and beyond > skin:
                beam = plane.index((plane.bearing(offset) / (2 * math.pi) + 0.5) * _BEAMS, _BEAMS)
                row = plane.index((1 + up / (distance + math.fabs(up))) * _ROWS / 2, _ROWS)
                found += self._nearest[beam, row] == _FAR
                if distance < self._nearest[beam, row]:
                    self._nearest[beam, row], self._point[beam, row] = distance, point
        return found

    def _allowed(self, distance: float) -> float:
        return math.hypot(self.car.max_step, _UNEVEN * distance)

    def _follow_ground(self, beam: int) -> int:
        """Find the ground's `_level` `_at` some distances along a beam. Return how many.

        A return is ground if it lies on the last ground's line, on its level, or in between. Failing
        that, it is ground if the line on to the next return leads back to it: a bend, not a step.
        """
        rays, count, level, grade, at = self._rays, 1, 0.0, 0.0, 0.0
        for ray in range(rays.start[beam], rays.start[beam + 1]):
            distance, z, run = rays.distance[ray], rays.height[ray], rays.distance[ray] - at
            rise = z - level - plane.clip(z - level, min(grade * run, 0.0), max(grade * run, 0.0))
            allowed = self._allowed(distance)
            rays.ground[ray] = run > 0 and -allowed < rise < allowed / 2
            if rays.ground[ray]:  # by little at a time, or it would climb a wall
                rise = plane.clip(z - level - grade * run, -_STEEPEST * run, _STEEPEST * run)
                level += grade * run + rise
                grade += rise / (run + min(at, _GRADE_RUN * self.car.length))
            elif run > 0 and math.fabs(rise) > allowed:
                slope = self._onward(ray, rays.start[beam + 1], run / 8)
                meets = math.copysign(1, rise) * (z - slope * run - level) < allowed / 2
                if not (meets and math.fabs(slope - grade) < _STEEPEST):
                    continue
                level, grade = z, slope
            else:  # nearer than the last ground, or perhaps on the face of a step
                continue
            self._at[count], self._level[count], at, count = distance, level, distance, count + 1
        self._at[count], self._level[count] = at + MAX_RANGE, level + grade * MAX_RANGE
        return count

    def _onward(self, ray: int, end: int, least: float) -> float:
        """Return the slope from a return to the first that is `least` (m) farther, if it is ground."""
        rays = self._rays
        for after in range(ray + 1, end):
            run = rays.distance[after] - rays.distance[ray]
            rise = rays.height[after] - rays.height[ray]
            if run > least:
                return rise / run
            if math.fabs(rise) > _STEEPEST * run + self.car.max_step / 2:
                break
        return _FAR

    def _level_off(self, beam: int, count: int) -> None:
        """Turn the z of each ray of a beam into its height above the ground."""
        rays, part = self._rays, 0
        for ray in range(rays.start[beam], rays.start[beam + 1]):
            while part > 0 and self._at[part] > rays.distance[ray]:
                part -= 1
            while part < count - 1 and self._at[part + 1] < rays.distance[ray]:
                part += 1
            share = (rays.distance[ray] - self._at[part]) / (self._at[part + 1] - self._at[part])
            rays.height[ray] -= (1 - share) * self._level[part] + share * self._level[part + 1]

    def _pick(self, beam: int) -> None:
        """Find a beam's nearest tall thing, its nearest step, and how far it shows free space."""
        rays, nearest, step, edge, at = self._rays, _FAR, _FAR, _FAR, 0.0
        self._reaches[beam], last = self._range, -1
        for ray in range(rays.start[beam], rays.start[beam + 1]):
            distance, height = rays.distance[ray], rays.height[ray]
            allowed = self._allowed(distance)
            gentle = math.fabs(height) < _STEEPEST * (distance - at) and self._range == 0
            if height < self.car.height:
                self._reaches[beam] = max(self._reaches[beam], distance)
            if math.fabs(height) < allowed or height > self.car.height:
                at = max(at, distance) if height < allowed else at
            elif last == ray - 1 >= 0 and math.fabs(distance - nearest) < _FOOT:
                nearest, last, rays.high[beam] = min(nearest, distance), ray, height
                rays.low[beam] = min(rays.height[ray - 1], rays.low[beam] or _FAR)
            elif (
                gentle
                and ray == rays.start[beam + 1] - 1
                and (at > 0 or height < _TILTS * distance)
            ):
                continue  # with nothing seen beyond it, it may as well be a slope
            elif height > allowed + (_TALL - 1) * self.car.max_step:
                if distance < nearest:
                    nearest, last = distance, ray
                    rays.low[beam], rays.high[beam] = 0.0 if gentle else height, height
            else:  # a drop is where the ray went below the ground
                distance *= (rays.eye + allowed) / (rays.eye + max(-height, allowed))
                if height < 0 and rays.eye < _SEES_DOWN * distance:
                    edge = min(edge, distance)
                elif distance < step:
                    step, rays.rise[beam] = distance, height
        self._reaches[beam] = min(self._reaches[beam], edge)
        self._ranges[beam], rays.step[beam] = nearest, step if step < nearest - _FOOT else 0.0
        if nearest < _FAR:  # so that a return is never mistaken for the maximum range
            self._reaches[beam] = max(self._reaches[beam], 2 * nearest)
