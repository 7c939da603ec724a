"""Finds the values with which the response fits the recording best, and how sure each is."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import correlate, lfilter

from rcoa_planner.config import PARAMETERS, Config
from rcoa_planner.tools.fit.recording import Commands, Motion
from rcoa_planner.tools.fit.response import Response, Values, front_stiffness, least_understeer
from rcoa_planner.vehicle.car import Car

_STARTS = ((0.05, 0.1, 1.0), (0.3, 0.2, 0.5))  # delay and lags (s), and a factor on the rate limits
_DRIFT = 0.5  # s over which a miss in the speed is forgotten
_LONGEST_GAP = 0.5  # s between samples, across which speeds are compared
_SETTLING = 0.3  # s after a standstill in which the brakes may still drag
_OUTLIER = 3.0  # times the usual miss, beyond which a sample counts less
_FINEST = 1e-3  # m/s and rad/s; no model is trusted to fit better than this
_EXPLAINS = 0.5  # the least share of a signal's variation that its model has to explain
# A limit under this share of the configured one is pointed out, if that one costs so much more.
_LOWER, _TELLING = 0.8, 12.0


class Quantity(NamedTuple):
    """One that is reported. It counts as measured if its uncertainty is within `enough`."""

    unit: str
    enough: tuple[float, float]  # in its unit, or as a share of its value
    advice: str
    roughness: float  # what the model's own simplifications add to the uncertainty


QUANTITIES = {
    "delay": Quantity("s", (0.025, 0.12), "steer quickly from side to side while driving", 0.01),
    "steering_lag": Quantity("s", (0.025, 0.12), "steer in sudden steps while driving", 0.008),
    "drive_lag": Quantity("s", (0.025, 0.12), "speed up and slow down in sudden steps", 0.015),
    "steering_offset": Quantity(
        "rad", (0.004, 0.15), "drive straight, or turn to both sides", 0.001
    ),
    "steering_gain": Quantity(
        "", (0.04, 0.0), "turn to both sides, with at least half the lock", 0.01
    ),
    "understeer": Quantity("rad/(m/s^2)", (0.0005, 0.1), "take bends both slowly and fast", 0.0003),
}


class Measure(NamedTuple):
    """What became of one quantity. One that is not `measured` keeps its configured value."""

    value: float
    uncertainty: float  # one standard deviation
    before: float
    measured: bool


class Fit(NamedTuple):
    """The result, and the fitted response at each sample of the motion."""

    measures: dict[str, Measure]
    changes: dict[str, float]  # by the parameters' names
    notes: list[str]
    yaw_rate: np.ndarray
    speed: np.ndarray


def _scale(misses: np.ndarray) -> tuple[float, float]:
    """The usual size of `misses`, and how many in a row tell as much as one independent sample."""
    if len(misses) < 2:
        return 1.0, 1.0
    usual = max(float(np.percentile(np.abs(misses), 68)), _FINEST)
    clipped = misses.clip(-_OUTLIER * usual, _OUTLIER * usual)
    echo = correlate(clipped, clipped, method="fft")[len(misses) - 1 :] / (
        clipped @ clipped + 1e-30
    )
    return usual, 1 + 2 * float(echo[1 : np.argmax(np.append(echo, 0) <= 0)].sum())


class _Problem:
    """The least-squares problem for one way of taking the drive command."""

    def __init__(
        self, config: Config, motion: Motion, commands: Commands, takes_speed: bool
    ) -> None:
        car, given = Car(config), config.vehicle
        self.takes_speed, self._motion = takes_speed, motion
        self.response = Response(config, motion, commands)
        self.configured = Values(
            car.delay, config.actuator.steering_lag, car.steering_offset, car.steering_gain,
            car.understeer, car.drive_lag, given.max_steering_rate, given.max_acceleration,
            given.max_deceleration, 1.0, 0.0,
        )  # fmt: skip
        limits = given.max_steering_rate, given.max_acceleration, given.max_deceleration
        # Beliefs so wide that they only decide what the bag says nothing of.
        self._spread = np.array(Values(0.5, 0.5, 0.2, 0.5, 0.01, 1.0, *limits, 0.3, 1.0))
        ranges = {
            n: (p.low, p.high) for n in Values._fields if (p := PARAMETERS.get(f"actuator.{n}"))
        }
        ranges |= {"understeer": (least_understeer(config), 1.0), "pull": (-10, 10)}
        self._low, self._high = np.array([ranges.get(n, (0.02, 1e3)) for n in Values._fields]).T
        self.steered = (np.abs(motion.speed) > car.creep_speed / 2) & (motion.time > 1)
        self.driven = self.response.is_driven(car.delay, _SETTLING) & (motion.time > 1)
        self.driven &= ~np.vectorize(car.rests)(motion.speed)
        self.driven &= np.diff(motion.time, prepend=0) < _LONGEST_GAP
        self._kept = math.exp(-float(np.median(np.diff(motion.time))) / _DRIFT)
        self._scales = [(0.05, 1.0), (0.05, 1.0)]

    def forgetting(self, speed: np.ndarray) -> np.ndarray:
        """What is left of the changes in `speed` while the car is driven, each fading in time."""
        return lfilter([1], [1, -self._kept], np.diff(speed, prepend=speed[0]) * self.driven)

    def misses(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """Of the yaw rate and of the speed."""
        turning = self._motion.yaw_rate - self.response.yaw_rate(values)
        speed = self.forgetting(self._motion.speed - self.response.speed(values, self.takes_speed))
        return turning[self.steered], speed[self.driven]

    def weigh(self, values: Values) -> None:
        """Let each signal count by how well `values` fit it."""
        self._scales = [_scale(misses) for misses in self.misses(values)]

    def solve(self, start: Values, fixed: set[str]) -> tuple[Values, Values, float]:
        """The best values, their standard deviations and the cost. Those `fixed` stay as configured."""
        free = np.array([name not in fixed for name in Values._fields])
        configured, spread = np.array(self.configured), self._spread[free]

        def whole(part: np.ndarray, rest: np.ndarray = configured) -> Values:
            values = rest.copy()
            values[free] = part
            return Values(*values.tolist())

        def residuals(part: np.ndarray) -> np.ndarray:
            found = [(part - configured[free]) / spread]
            for misses, (usual, run) in zip(self.misses(whole(part)), self._scales, strict=True):
                size = misses / usual
                found.append(size / (1 + (size / _OUTLIER) ** 2) ** 0.25 / math.sqrt(run))
            return np.concatenate(found)

        low, high = self._low[free], self._high[free]
        first = np.array(start)[free].clip(low + spread / 1e3, high - spread / 1e3)
        result = least_squares(
            residuals, first, bounds=(low, high), x_scale=spread, ftol=1e-5, max_nfev=40
        )
        deviations = np.sqrt(
            np.diag(np.linalg.pinv((result.jac * spread).T @ (result.jac * spread)))
        )
        return whole(result.x), whole(deviations * spread, self._spread), float(result.cost)

    def explore(self) -> Values:
        """The best values from several starts."""
        starts = [
            self.configured._replace(
                delay=delay,
                steering_lag=lag,
                drive_lag=lag,
                max_steering_rate=share * self.configured.max_steering_rate,
                max_acceleration=share * self.configured.max_acceleration,
                max_deceleration=share * self.configured.max_deceleration,
            )
            for delay, lag, share in _STARTS
        ]
        found = min((self.solve(start, set()) for start in starts), key=lambda result: result[2])[0]
        self.weigh(found)
        return found


def _is_sure(name: str, values: Values, deviations: Values) -> bool:
    least, share = QUANTITIES[name].enough
    return bool(getattr(deviations, name) <= max(least, share * abs(getattr(values, name))))


def _explains(misses: np.ndarray, signal: np.ndarray) -> bool:
    """Whether the misses are small beside the signal, or no more than its noise."""
    if len(signal) < 2:
        return False
    noise = 2 * np.var(np.diff(signal)) + _FINEST
    return bool(np.mean(misses**2) < (1 - _EXPLAINS) * np.var(signal) + noise)


def fit(config: Config, motion: Motion, commands: Commands) -> Fit:
    """Measure the vehicle, or raise ValueError if it does not follow these commands."""
    ways = [True, False] if commands.acceleration.any() else [True]
    problems = [_Problem(config, motion, commands, takes_speed) for takes_speed in ways]
    problem, values = min(
        ((problem, problem.explore()) for problem in problems),
        key=lambda pair: _scale(pair[0].misses(pair[1])[1])[0],
    )
    values, deviations, _ = problem.solve(values, set())
    notes, fixed = _doubts(problem, values, motion)
    first = deviations
    # Speeds that hardly vary cannot tell understeer from gain, nor smooth commands lag from delay.
    for names in (["understeer"], ["steering_lag"], list(QUANTITIES)):
        problem.weigh(values)
        if unsure := {name for name in names if not _is_sure(name, values, deviations)} | fixed:
            fixed |= unsure
            values, deviations, _ = problem.solve(values, fixed)
    if "steering_lag" in fixed and "delay" not in fixed:
        notes.append(
            "the delay makes up for any error in the steering lag, which was left as it is"
        )
    measures = {
        name: Measure(
            getattr(values, name),
            math.hypot(getattr(first if name in fixed else deviations, name), quantity.roughness),
            getattr(problem.configured, name),
            name not in fixed,
        )
        for name, quantity in QUANTITIES.items()
    }
    changes = {f"actuator.{n}": round(m.value, 4) for n, m in measures.items() if m.measured}
    value, uncertainty, before, _ = measures["understeer"]
    if (
        changes.pop("actuator.understeer", None) is not None
        and abs(value - before) > 2 * uncertainty
    ):
        stiffness = front_stiffness(config, values.understeer)
        changes["vehicle.cornering_stiffness_front"] = float(f"{stiffness:.4g}")
    speed = problem.response.speed(values, problem.takes_speed)
    if not problem.takes_speed:
        speed = motion.speed - problem.forgetting(motion.speed - speed)
    notes += _lower_limits(problem, values, fixed)
    return Fit(measures, changes, notes, problem.response.yaw_rate(values), speed)


def _doubts(problem: _Problem, values: Values, motion: Motion) -> tuple[list[str], set[str]]:
    """Refuse steering that does not fit at all. Returns notes, and what is not to be fitted."""
    turning, speed = problem.misses(values)
    gain = PARAMETERS["actuator.steering_gain"]
    if problem.steered.any() and not (
        _explains(turning, motion.yaw_rate[problem.steered])
        and gain.low * 1.01 < values.steering_gain < gain.high / 1.01
    ):
        raise ValueError(
            "the recorded yaw rate does not follow the steering commands. Check that these commands"
            " drove the vehicle, that they are road-wheel angles in radians and positive to the left,"
            " and that --config has the right wheelbase"
        )
    if _explains(speed, problem.forgetting(motion.speed)[problem.driven]):
        taken = "speed" if problem.takes_speed else "acceleration"
        return [f"the drive was fitted as following the commanded {taken}"], set()
    problem.driven[:] = False
    return ["the speed does not follow the commands, so the drive was not fitted"], {"drive_lag"}


def _lower_limits(problem: _Problem, values: Values, fixed: set[str]) -> list[str]:
    """Notes on limits that the vehicle has run into well before the configured ones."""
    notes = []
    for name in ("max_steering_rate", "max_acceleration", "max_deceleration"):
        found, configured = getattr(values, name), getattr(problem.configured, name)
        if found < _LOWER * configured:
            costs = [problem.solve(values, held)[2] for held in (fixed, fixed | {name})]
            if costs[1] - costs[0] > _TELLING:
                notes.append(
                    f"the vehicle seems to reach only {found:.2f} where vehicle.{name} is"
                    f" {configured:g}; check that limit, and lower it if so"
                )
    return notes
