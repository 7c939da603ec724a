"""How a vehicle with given values would have answered the recorded commands."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from rcoa_planner.config import Config
from rcoa_planner.tools.fit.recording import Commands, Motion

STEP = 0.02  # s
_SMOOTHING = 0.05  # s, of the measured speed that the steering's model runs at
_DRIVE = ("drive_lag", "max_acceleration", "max_deceleration", "drive_gain", "pull")
_CRAWL = 0.01  # m/s, the least to divide by


class Values(NamedTuple):
    """All that is fitted. The last five only keep the others from being distorted."""

    delay: float  # s
    steering_lag: float  # s
    steering_offset: float  # rad
    steering_gain: float
    understeer: float  # rad for each m/s^2 sideways
    drive_lag: float  # s
    max_steering_rate: float  # rad/s
    max_acceleration: float  # m/s^2
    max_deceleration: float  # m/s^2
    drive_gain: float  # of the speed or the acceleration, achieved over commanded
    pull: float  # m/s^2, by slope and drag


def _slip_per_lateral(config: Config) -> tuple[float, float]:
    """The front's and the rear's load (kg) over their stiffness (N/rad)."""
    car = config.vehicle
    per_metre = car.mass / (car.cg_to_front_axle + car.cg_to_rear_axle)
    return (
        per_metre * car.cg_to_rear_axle / car.cornering_stiffness_front,
        per_metre * car.cg_to_front_axle / car.cornering_stiffness_rear,
    )


def least_understeer(config: Config) -> float:
    """That of a front axle which is four times as stiff."""
    front, rear = _slip_per_lateral(config)
    return front / 4 - rear


def front_stiffness(config: Config, understeer: float) -> float:
    """The `cornering_stiffness_front` (N/rad) that gives `understeer`."""
    front, rear = _slip_per_lateral(config)
    return config.vehicle.cornering_stiffness_front * front / (understeer + rear)


def _lagged(targets: np.ndarray, start: float, lag: float, away: float, back: float) -> np.ndarray:
    """A first-order lag, whose rate is at most `away` from zero and `back` toward it."""
    share, value, values = 1 - math.exp(-STEP / max(lag, 1e-6)), float(start), []
    away, back = away * STEP, back * STEP
    for target in targets.tolist():
        change = (target - value) * share
        most = away if change * value >= 0 else back
        value += most if change > most else -most if change < -most else change
        values.append(value)
    return np.array(values)


class Response:
    """Each result has a value for each sample of the motion."""

    def __init__(self, config: Config, motion: Motion, commands: Commands) -> None:
        self._config, self._motion, self._commands = config, motion, commands
        self._times = STEP * np.arange(math.ceil(motion.time[-1] / STEP) + 2)
        speed = np.interp(self._times, motion.time, motion.speed)
        # Each changes with only some of the values, and derivatives vary them one at a time.
        self._turning = functools.lru_cache(8)(self._yaw_rate)
        self._looped = functools.lru_cache(8)(self._speed_loop)
        self._speed = gaussian_filter1d(speed, _SMOOTHING / STEP, mode="nearest")

    def _acting(self, values: np.ndarray, delay: float) -> np.ndarray:
        """The mean of the held commands over the step up to each time, which is smooth in `delay`."""
        ends = self._times[[0, -1]] + (-10, 10)
        times = np.concatenate([ends[:1], self._commands.time.clip(*ends), ends[1:]])
        whole = np.append(0, np.cumsum(np.append(values[0], values) * np.diff(times)))
        return np.diff(np.interp(np.append(-STEP, self._times) - delay, times, whole)) / STEP

    def _sampled(self, values: np.ndarray) -> np.ndarray:
        return np.interp(self._motion.time, self._times, values)

    def yaw_rate(self, given: Values) -> np.ndarray:
        """In rad/s, of a single-track car with linear tyres that drives at the recorded speed."""
        return self._turning(given._replace(**dict.fromkeys(_DRIVE, 0.0)))

    def _yaw_rate(self, given: Values) -> np.ndarray:
        car = self._config.vehicle
        most = car.max_steering_angle / min(given.steering_gain, 1.0)
        asked = self._acting(self._commands.steering.clip(-most, most), given.delay)
        rate = given.max_steering_rate
        servo = _lagged(asked, asked[0], given.steering_lag, rate, rate)
        tangent = np.tan((given.steering_gain * servo + given.steering_offset).clip(-1.5, 1.5))
        a, b, speed = car.cg_to_front_axle, car.cg_to_rear_axle, self._speed
        rolling = np.maximum(np.abs(speed), _CRAWL)
        front = front_stiffness(self._config, given.understeer) / rolling
        rear = car.cornering_stiffness_rear / rolling
        # Implicit Euler steps for the sideways speed and the yaw rate, all in one banded system.
        mass, inertia, coupling = car.mass / STEP, car.yaw_inertia / STEP, a * front - b * rear
        bands, steered = np.zeros((4, len(speed), 2)), front * speed * tangent
        bands[0, :, 1], bands[2, :, 0] = coupling + car.mass * speed, coupling
        bands[1, :, 0], bands[1, :, 1] = mass + front + rear, inertia + a * a * front + b * b * rear
        bands[3] = -mass, -inertia
        forces = np.column_stack([steered, a * steered]).ravel()
        motion = solve_banded((2, 1), bands.reshape(4, -1), forces, check_finite=False)
        # A car that oversteers is unstable above some speed.
        return self._sampled(np.nan_to_num(motion[1::2]).clip(-100, 100))

    def speed(self, given: Values, takes_speed: bool) -> np.ndarray:
        """In m/s. That of a vehicle which takes an acceleration drifts, so compare its changes."""
        if takes_speed:
            limits = given.max_acceleration, given.max_deceleration
            return self._looped(given.delay, given.drive_gain, given.drive_lag, *limits)
        asked = self._acting(self._commands.acceleration, given.delay)
        kept = math.exp(-STEP / max(given.drive_lag, 1e-6))
        push = lfilter([1 - kept], [1, -kept], asked)
        # The lag alone holds back this much speed, which is exact where a sum over steps is not.
        gained = given.drive_gain * (STEP * asked.cumsum() - given.drive_lag * push)
        return self._sampled(gained + given.pull * self._times)

    def _speed_loop(self, delay: float, gain: float, lag: float, *limits: float) -> np.ndarray:
        asked = gain * self._acting(self._commands.speed, delay)
        return self._sampled(_lagged(asked, self._speed[0], lag, *limits))

    def is_driven(self, delay: float, settling: float) -> np.ndarray:
        """Whether the speed command has been other than zero for `settling` seconds."""
        held = self._acting((self._commands.speed == 0).astype(float), delay) > 1e-6
        recent = np.convolve(held, np.ones(round(settling / STEP) + 1))[: len(held)]
        return self._sampled(recent) < 0.5
