# cython: language_level=3
"""The motions that an obstacle may make. Vectors are complex, in the path's frame.

A motion is a value with one function, `write`, which fills in the caller's `Poses`. Times are in
seconds after the track's own.
"""

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, GivenTable, floats, vectors
from rcoa_planner.perception.track import Track
from rcoa_planner.road.frenet import Frenet

_WHEN, _X, _Y, _YAW = range(4)  # the columns of a given prediction


class Poses:
    """Room for an obstacle's `position`, `heading` and `weight` (0 to 1) at some `times`."""

    def __init__(self, times: Floats) -> None:
        self.times, self.count = times, len(times)
        self.position, self.heading = vectors(self.count), vectors(self.count)
        self.weight = floats(self.count)


class SpeedChange:
    """From `speed` (m/s), a constant `acceleration` (m/s^2) from `begins` for `lasts` seconds.

    Braking ends at rest.
    """

    def __init__(self, speed: float, acceleration: float, begins: float, lasts: float) -> None:
        self.speed, self.acceleration, self._begins, self._lasts = (
            speed,
            acceleration,
            begins,
            lasts,
        )

    def gained(self, time: float) -> float:
        """Return the distance (m) that speeding up adds by `time`."""
        lasts = min(time, self._lasts)
        return max(self.acceleration, 0.0) * lasts * (time - lasts / 2)

    def travel(self, time: float) -> float:
        """Return the distance (m) that is covered by `time`."""
        if self.acceleration >= 0 or time <= self._begins:
            return self.speed * time + self.gained(time)
        braked = min(time - self._begins, self.speed / -self.acceleration)
        return self.speed * (self._begins + braked) + self.acceleration * braked * braked / 2

    def steady(self, time: float) -> float:
        """Return the time (s) in which the first speed would cover that distance."""
        if self.acceleration >= 0:
            return time + self.gained(time) / self.speed if self.acceleration > 0 else time
        stops = self.speed / -self.acceleration
        braked = min(time, stops)
        return braked - braked * braked / (2 * stops)


class Straight:
    """Straight on, along the track's velocity."""

    def __init__(self, track: Track, change: SpeedChange) -> None:
        self._track, self._change = track, change

    def write(self, poses: Poses) -> None:
        """p(t) = p + v t."""
        for index in range(poses.count):
            time = self._change.steady(poses.times[index])
            poses.position[index] = self._track.position + self._track.velocity * time
            poses.heading[index] = self._track.heading


class Turn:
    """An arc at the track's rate of turn w for `lasts` seconds, and then straight on."""

    def __init__(self, track: Track, change: SpeedChange, lasts: float) -> None:
        self._track, self._change, self._lasts = track, change, lasts

    def write(self, poses: Poses) -> None:
        """p(t) = p + v (exp(iwt) - 1) / iw, while it turns."""
        rate = self._track.turn_rate
        for index in range(poses.count):
            time = self._change.steady(poses.times[index])
            turning = min(time, self._lasts)
            rotation = plane.turn(rate * turning)
            moved = (rotation - 1) * (-1j / rate) + rotation * (time - turning)
            poses.position[index] = self._track.position + self._track.velocity * moved
            poses.heading[index] = self._track.heading * rotation


class Lane:
    """Where a track was on `road` `unseen` seconds ago, as s + ie, and how it keeps to its lane.

    It drives in the direction `onward` (1 or -1), drifts to the left at `drift` (m/s) for `lasts`
    seconds, and its box is turned by the unit vector `askew` from the road.
    """

    def __init__(
        self,
        road: Frenet,
        at: complex,
        unseen: float,
        onward: float,
        drift: float,
        lasts: float,
        askew: complex,
    ) -> None:
        self.road, self.at, self.unseen, self.onward = road, at, unseen, onward
        self.drift, self.lasts, self.askew = drift, lasts, askew


class AlongLane:
    """Along the road, finishing a change of lane."""

    def __init__(self, lane: Lane, change: SpeedChange) -> None:
        self._lane, self._change = lane, change

    def write(self, poses: Poses) -> None:
        """s(t) = s + travel(t), and e(t) = e + drift min(t, lasts)."""
        lane = self._lane
        for index in range(poses.count):
            time = poses.times[index] + lane.unseen
            s = lane.at.real + lane.onward * self._change.travel(time)
            e = lane.at.imag + lane.drift * min(time, lane.lasts)
            poses.position[index] = lane.road.point(s, e)
            poses.heading[index] = lane.road.direction(s) * lane.askew


class Given:
    """The track's own prediction, and then straight on with half the weight after `fades` m."""

    def __init__(self, track: Track, fades: float) -> None:
        self._track, self._fades = track, fades
        self._rows: GivenTable = track.obstacle.prediction
        # The measured pose counts as row -1 if it is older than the first row. Otherwise a single
        # row gets a second one, extrapolated with the measured velocity.
        self._given = len(self._rows)
        self._first = -1 if self._track.measured_at < self._rows[0, _WHEN] - 1e-6 else 0
        self._last = max(self._given - 1, self._first + 1)

    def write(self, poses: Poses) -> None:
        """Interpolate between the two rows round each time."""
        for index in range(poses.count):
            time = poses.times[index]
            row = self._row_before(time)
            when, position, yaw = self._when(row), self._position(row), self._yaw(row)
            share = max(time - (when - self._track.time), 0.0)
            share /= max(self._when(row + 1) - when, 1e-9)
            step, turn = self._position(row + 1) - position, plane.wrapped(self._yaw(row + 1) - yaw)
            poses.position[index] = position + step * share
            poses.heading[index] = plane.turn(yaw + turn * min(share, 1.0))
            guessed = max(share - 1, 0.0) * plane.magnitude(step) / self._fades
            poses.weight[index] = poses.weight[index] / (1 + guessed * guessed)

    def _row_before(self, time: float) -> int:
        early, late = self._first, self._last
        while late - early > 1:
            middle = early + (late - early) // 2
            if self._rows[middle, _WHEN] - self._track.time <= time:
                early = middle
            else:
                late = middle
        return early

    def _when(self, row: int) -> float:
        given = min(row, self._given - 1)
        return self._rows[given, _WHEN] + (row - given) if row >= 0 else self._track.measured_at

    def _position(self, row: int) -> complex:
        if row < 0:
            return self._track.given_position
        given = min(row, self._given - 1)
        position = self._rows[given, _X] + 1j * self._rows[given, _Y]
        return position + self._track.given_velocity * (row - given)

    def _yaw(self, row: int) -> float:
        return self._rows[min(row, self._given - 1), _YAW] if row >= 0 else self._track.given_yaw
