"""A bag's odometry and commands, as arrays on one clock."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rcoa_planner.bridge import incoming
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.config.validation import unknown
from rcoa_planner.tools.replay.bag import Bag
from rcoa_planner.vehicle.car import Car

LONGEST = 600.0  # s of driving that are used
_MOST_MESSAGES = 2_000_000
_LEAST_SAMPLES = 30  # of odometry, while the vehicle moves
_SKEW = 0.25  # s between header time and bag time, beyond which they are different clocks
_SMOOTHING = 0.3  # s, for comparing the twist with the poses
_MISFIT = 0.35  # the share by which a twist may differ from its poses
_USUAL_DELAY, _ALIKE = 0.2, 0.03  # s, and a correlation: for choosing between topics
_MEASURED = re.compile(r"status|state|feedback|measur|report|odom")
_COMMANDED = re.compile(r"cmd|command|teleop|joy|reference")

# A command's stamp (s, or 0), steering (rad, or NaN), yaw rate, speed and signed acceleration.
_Row = tuple[float, float, float, float, float]


def _ours(item: Any) -> _Row:
    return seconds(item.header.stamp), item.steering_angle, math.nan, item.speed, item.acceleration


def _autoware(item: Any) -> _Row:
    along = item.longitudinal
    speed = along.velocity if hasattr(along, "velocity") else along.speed
    acceleration = along.acceleration * math.copysign(1, speed)  # Autoware's counts along the gear
    return seconds(item.stamp), item.lateral.steering_tire_angle, math.nan, speed, acceleration


def _ackermann(item: Any) -> _Row:
    stamp, drive = (seconds(item.header.stamp), item.drive) if hasattr(item, "drive") else (0, item)
    return stamp, drive.steering_angle, math.nan, drive.speed, drive.acceleration


def _twist(item: Any) -> _Row:
    stamp, twist = (seconds(item.header.stamp), item.twist) if hasattr(item, "twist") else (0, item)
    return stamp, math.nan, twist.angular.z, twist.linear.x, 0.0


# In the order in which they are preferred.
_READERS: dict[str, Callable[[Any], _Row]] = {
    "rcoa_planner/msg/VehicleCommand": _ours,
    "autoware_control_msgs/msg/Control": _autoware,
    "autoware_auto_control_msgs/msg/AckermannControlCommand": _autoware,
    "ackermann_msgs/msg/AckermannDriveStamped": _ackermann,
    "ackermann_msgs/msg/AckermannDrive": _ackermann,
    "geometry_msgs/msg/TwistStamped": _twist,
    "geometry_msgs/msg/Twist": _twist,
}


class Motion(NamedTuple):
    """What the vehicle did: s, m/s and rad/s."""

    time: np.ndarray
    speed: np.ndarray
    yaw_rate: np.ndarray


class Commands(NamedTuple):
    """What it was told, each held until the next: s, rad, m/s and m/s^2."""

    time: np.ndarray
    steering: np.ndarray
    speed: np.ndarray
    acceleration: np.ndarray


def command_topics(bag: Bag, asked: str | None) -> list[str]:
    """The topics that may hold the commands, the likeliest type first; or raise ValueError."""
    fitting = [n for kind in _READERS for n, topic in bag.topics.items() if topic.type == kind]
    if asked:
        if chosen := [name for name in fitting if name.lstrip("/") == asked.lstrip("/")]:
            return chosen
        raise unknown(
            "topic for --commands", asked, fitting or ["none, as the bag has no such type"]
        )
    likely = [
        name
        for name in fitting
        if _COMMANDED.search(name)
        or not (_MEASURED.search(name) or _READERS[bag.topics[name].type] is _twist)
    ]
    if not likely:
        others = "".join(f"; if {name} holds them, use --commands {name}" for name in fitting)
        raise ValueError(
            f"{bag.path} has no commands, and a vehicle is measured by how it answers them. Record"
            " the AckermannDriveStamped, Twist, Autoware Control or VehicleCommand topic that drives"
            f" it. The bag has {', '.join(sorted(bag.topics))[:500]}{others}"
        )
    return likely


def read(
    bag: Bag, odometry: str, topics: list[str], car: Car, note: Callable[[str], None]
) -> tuple[Motion, Commands]:
    """The drive from time 0 on, with the commands of whichever topic the vehicle followed best."""
    if (count := sum(bag.topics[name].count for name in (odometry, *topics))) > _MOST_MESSAGES:
        raise ValueError(
            f"{bag.path} has {count} messages of odometry and commands, and the limit is"
            f" {_MOST_MESSAGES}; a few minutes of driving are enough"
        )
    rows: dict[str, list[tuple[float, ...]]] = {name: [] for name in (odometry, *topics)}
    for name, recorded, item in bag.messages(rows):
        with contextlib.suppress(ValueError):
            if name == odometry:
                s = incoming.odometry_state(item, seconds(item.header.stamp) or recorded)
                rows[name].append((recorded, s.time, s.x, s.y, s.yaw, s.vx, s.yaw_rate))
            else:
                rows[name].append((recorded, *_READERS[bag.topics[name].type](item)))
    table = np.array(rows[odometry]).reshape(-1, 7)
    table = table[np.unique(table[:, 1], return_index=True)[1]]
    if len(table) < _LEAST_SAMPLES:
        raise ValueError(f"{odometry} needs {_LEAST_SAMPLES} usable messages, and has {len(table)}")
    recorded_at, stamps, *measured = table.T
    motion = _motion(stamps, measured, note)
    found = {name: _commands(rows[name], recorded_at, stamps, car) for name in topics}
    fits = {name: _correlation(motion, given) for name, given in found.items() if len(given.time)}
    if not fits:
        raise ValueError(f"{' and '.join(topics)} must hold finite commands, and there are none")
    name = next(name for name, fit in fits.items() if fit >= max(fits.values()) - _ALIKE)
    others = "".join(f"; or use --commands {other}" for other in topics if other != name)
    note(f"commands: {name} ({bag.topics[name].type}, {bag.topics[name].count} messages){others}")
    return _driving(motion, found[name], car, note)


def _motion(time: np.ndarray, measured: list[np.ndarray], note: Callable[[str], None]) -> Motion:
    """The twist, unless the poses move and it does not fit them."""
    x, y, yaw, *rates = measured
    yaw = np.unwrap(yaw)
    steps = np.diff(x + 1j * y) * np.exp(-0.5j * (yaw[1:] + yaw[:-1]))
    width = min(_SMOOTHING / np.median(np.diff(time)), len(time))
    for index, (name, whole) in enumerate(
        (("speed", np.append(0, steps.real.cumsum())), ("yaw rate", yaw))
    ):
        spans = np.gradient(time)  # as weights, since stamps may come in bursts
        seen, claimed = (
            gaussian_filter1d(change, width) / gaussian_filter1d(spans, width)
            for change in (np.gradient(whole), rates[index] * spans)
        )
        size, misfit = (np.percentile(np.abs(values), 90) for values in (seen, seen - claimed))
        if size > _MISFIT / 10 and misfit > _MISFIT * size:
            note(f"warning: the odometry's {name} does not fit its poses, and is taken from them")
            rates[index] = np.gradient(whole) / spans
    return Motion(time, *rates)


def _commands(rows: list[Any], recorded_at: np.ndarray, stamps: np.ndarray, car: Car) -> Commands:
    """On the odometry's clock: by their own stamps, if they have any that are on it."""
    recorded, stamp, steering, turning, speed, acceleration = np.array(rows).reshape(-1, 6).T
    time, order = recorded, np.argsort(recorded_at)
    if abs(np.median(stamps - recorded_at)) > _SKEW:
        time = recorded + np.interp(recorded, recorded_at[order], (stamps - recorded_at)[order])
    time = np.where(np.abs(stamp - time) < _SKEW, stamp, time)
    with np.errstate(all="ignore"):
        from_twist = np.arctan(car.wheelbase * turning / speed)
    steering = np.where(np.isnan(turning), steering, np.where(speed == 0, 0.0, from_twist))
    kept = np.flatnonzero(np.abs(steering) + np.abs(speed) + np.abs(acceleration) < 1e6)
    kept = kept[np.argsort(time[kept], kind="stable")]
    return Commands(time[kept], steering[kept], speed[kept], acceleration[kept])


def _correlation(motion: Motion, commands: Commands) -> float:
    """How well the motion goes with the commands, from -2 to 2."""
    index = np.maximum(np.searchsorted(commands.time, motion.time - _USUAL_DELAY) - 1, 0)
    pairs = (
        (commands.steering[index] * motion.speed, motion.yaw_rate),
        (commands.speed[index], motion.speed),
    )
    return sum(float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-9)) for a, b in pairs)


def _driving(
    motion: Motion, commands: Commands, car: Car, note: Callable[[str], None]
) -> tuple[Motion, Commands]:
    """The part in which the vehicle moves under commands."""
    moves = (np.abs(motion.speed) > 2 * car.still_speed) & (motion.time > commands.time[0])
    if moves.sum() < _LEAST_SAMPLES:
        raise ValueError(
            "the vehicle hardly moves after the first command. Record a minute or two of driving,"
            " with turns to both sides and changes of speed"
        )
    first, last = motion.time[moves][[0, -1]] + (-2, 1)
    if last - first > LONGEST:
        note(f"only the first {LONGEST:.0f} s of driving are used")
    kept = (motion.time >= first) & (motion.time <= min(last, first + LONGEST))
    time, speed, yaw_rate = (values[kept] for values in motion)
    return Motion(time - time[0], speed, yaw_rate), commands._replace(time=commands.time - time[0])
