"""Carries what is known of each obstacle from one cycle to the next, whatever it is called."""

from __future__ import annotations

import numpy as np

from rcoa_planner.scene.obstacle import MAX_TRACKS, Obstacle, records
from rcoa_planner.scene.tracks import HISTORY, Tracks
from rcoa_planner.vehicle.car import Car

# Speeds and times are those of a car of the reference size, unless they belong to the sensor.
_STARTS_MOVING, _STOPS_MOVING = 0.45, 0.25  # m/s; two values, so that the verdict does not chatter
_SIGMAS = 3.0  # a velocity within so many times its noise is no sign of motion
_MOST_NOISE = 1.0  # m/s; whatever is much faster than this is believed, however erratic
_SMOOTHING = 0.4  # s, of position, velocity and heading
_REAL_JUMP = 1.2  # margins; a change of position this large is no noise, and is followed at once
_REAL_SPEED_JUMP, _REAL_TURN = 1.1, 0.25  # m/s and rad, likewise
TURN_MEMORY = 0.2  # s over which the rate of turn is averaged
_SPEED_MEMORY = 0.5  # s over which the rates of change of position and speed are averaged
_NOISE_MEMORY = 2.0  # s over which the noise is averaged
_GATE = 0.4  # car lengths; a track this near to where another was expected is the same one
_DROP_OUT = 0.8  # s for which a lost track is kept: several frames of a 10 Hz sensor
_BLIND_STANDING, _BLIND_MOVING = 30.0, 3.0  # s for which one lost beside the car is kept
_BLIND_REACH = 0.75  # car lengths; how far from the body a sensor's blind zone may extend
_LONGEST_PAUSE = 1.0  # s between cycles, after which nothing is carried over


class Tracker:
    """Damps measurement noise but follows a real change at once, and remembers what it has lost."""

    def __init__(self, car: Car) -> None:
        self._car = car
        self._real = np.array(
            [max(_REAL_JUMP * car.margin, 1e-6), _REAL_SPEED_JUMP * car.pace, _REAL_TURN]
        )
        self._last: Tracks | None = None

    def update(
        self,
        obstacles: list[Obstacle],
        measured_at: float,
        time: float,
        here: complex,
        facing: complex,
    ) -> Tracks:
        """Bring `obstacles` to `time`, when base_link is `here` and has the unit heading `facing`.

        Those with no stamp were measured at `measured_at`.
        """
        car, last, count = self._car, self._last, len(obstacles)
        given = records(obstacles)
        ids = [obstacle.id for obstacle in obstacles]
        stamps = np.where(np.isnan(given["time"]), measured_at, given["time"])
        estimate = np.empty((count, 3), complex)
        position, velocity, heading = estimate.T
        position[:] = given["position"] + given["velocity"] * (time - stamps)
        velocity[:] = given["velocity"]
        heading[:] = np.exp(1j * given["yaw"])
        history = np.zeros(count, HISTORY)
        history["claimed"] = history["observed"] = velocity
        threshold = np.full(count, _STARTS_MOVING * car.pace)

        carried_over = last is not None and last.ids and 0 <= time - last.time < _LONGEST_PAUSE
        if last is not None and carried_over:
            elapsed = time - last.time
            expected = last.estimate.copy()
            carried, last_velocity, _ = expected.T
            carried += last_velocity * (elapsed * last.moving)
            before = self._match(ids, position, last, carried)
            known = before >= 0
            change = estimate - expected[before]
            smoothing = _SMOOTHING * car.pace / (_SMOOTHING * car.pace + elapsed)
            lag = np.maximum(smoothing - (np.abs(change) / self._real) ** 2, 0)
            estimate -= change * lag * known[:, None]
            heading /= np.abs(heading)
            threshold[last.moving[before] & known] = _STOPS_MOVING * car.pace
            interval = np.abs(stamps - last.measured_at[before])
            learnt = self._learn(last.history[before], last.given[before], given, interval)
            history[known] = learnt[known]
        history["seen_at"] = time

        noise = self._noise(history)
        speed = np.abs(velocity)
        # A velocity that stands out from its noise is motion, and so is a position that follows it.
        confirmed = (history["observed"] * velocity.conj()).real > speed * speed / 2
        moving = speed > np.where(confirmed, threshold, threshold + _SIGMAS * noise)
        moving |= given["predicted"] > 0
        tracks = Tracks(time, obstacles, ids, given, stamps, estimate, moving, noise, history)
        if last is not None and carried_over:
            lost = np.ones(len(last.ids), bool)
            lost[before[known]] = False
            if lost.any():
                tracks = self._with_lost(tracks, last, expected, lost, here, facing)
        self._last = tracks
        return tracks

    def _match(self, ids: list[str], now: np.ndarray, last: Tracks, then: np.ndarray) -> np.ndarray:
        """Each track's index in the last cycle, or -1: by name if that fits, else by place."""
        gate = _GATE * self._car.length
        if ids == last.ids:
            before = np.arange(len(ids))
        else:
            names = {name: index for index, name in enumerate(last.ids)}
            before = np.array([names.get(name, -1) for name in ids], int)
        lost = np.flatnonzero((before < 0) | (np.abs(now - then[before]) > gate / 2))
        if lost.size:
            distance = np.abs(now[lost, None] - then)
            distance[:, np.delete(before, lost)] = np.inf  # those are spoken for
            before[lost] = np.where(distance.min(axis=1) < gate, distance.argmin(axis=1), -1)
        return before

    def _learn(
        self, history: np.ndarray, old: np.ndarray, new: np.ndarray, interval: np.ndarray
    ) -> np.ndarray:
        """`history`, carried on from the records `old` to `new`, which are `interval` s later."""
        pace = self._car.pace

        def average(name: str, memory: float, integral: np.ndarray) -> None:
            history[name] = (history[name] * memory + integral) / (memory + interval)

        # A tracker may flip a box end for end, which is no turn.
        turn = (new["yaw"] - old["yaw"] + np.pi / 2) % np.pi - np.pi / 2
        average("turn_rate", TURN_MEMORY * pace, turn)
        faster = np.abs(new["velocity"]) - np.abs(old["velocity"])
        average("acceleration", _SPEED_MEMORY * pace, faster)
        average("claimed", _SPEED_MEMORY, (old["velocity"] + new["velocity"]) / 2 * interval)
        average("observed", _SPEED_MEMORY, new["position"] - old["position"])
        history["watched"] += interval
        error = np.abs(history["claimed"] - history["observed"]) ** 2
        share = interval / (np.minimum(history["watched"], _NOISE_MEMORY) + 1e-9)
        history["variance"] += np.minimum(share, 1) * (error - history["variance"])
        return history

    def _noise(self, history: np.ndarray) -> np.ndarray:
        """Each track's own noise, but no less than that of the others: they share a sensor."""
        variance, watched = history["variance"], np.minimum(history["watched"], _NOISE_MEMORY)
        most = _MOST_NOISE * self._car.pace
        own = np.minimum(np.sqrt(variance), most)
        return np.maximum(own, own @ watched / (watched.sum() + 1e-9))

    def _with_lost(
        self,
        tracks: Tracks,
        last: Tracks,
        expected: np.ndarray,
        lost: np.ndarray,
        here: complex,
        facing: complex,
    ) -> Tracks:
        """`tracks`, and those of the `lost` that are taken to be still there, where `expected`."""
        car = self._car
        position, _, heading = expected.T
        local, turned = (position - here) / facing - car.centre, heading / facing
        cos, sin = np.abs(turned.real), np.abs(turned.imag)
        length, width = last.given["length"], last.given["width"]
        along = np.abs(local.real) - (car.length + length * cos + width * sin) / 2
        across = np.abs(local.imag) - car.half_width - (length * sin + width * cos) / 2
        beside = (across > 0) & (np.maximum(along, across) < _BLIND_REACH * car.length)
        kept_for = np.where(
            beside, np.where(last.moving, _BLIND_MOVING, _BLIND_STANDING), _DROP_OUT
        )
        lost &= tracks.time - last.history["seen_at"] < kept_for
        names = set(tracks.ids)  # one that has kept its name has jumped, and is not in both places
        nearest = np.flatnonzero(lost)[np.abs(local[lost]).argsort(kind="stable")].tolist()
        kept = [index for index in nearest if last.ids[index] not in names][:MAX_TRACKS]
        return Tracks(
            tracks.time,
            tracks.obstacles + [last.obstacles[index] for index in kept],
            tracks.ids + [last.ids[index] for index in kept],
            np.concatenate([tracks.given, last.given[kept]]),
            np.concatenate([tracks.measured_at, last.measured_at[kept]]),
            np.concatenate([tracks.estimate, expected[kept]]),
            np.concatenate([tracks.moving, last.moving[kept]]),
            np.concatenate([tracks.noise, last.noise[kept]]),
            np.concatenate([tracks.history, last.history[kept]]),
        )
