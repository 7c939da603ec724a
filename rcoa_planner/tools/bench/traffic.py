"""Seeded random traffic. Every case can be got through without contact, by construction.

An obstacle is first seen, or first does something, at least a stopping distance away: on the true
grip, after a reaction time. Only `swerve` is closer, and leaves the room to steer round instead.
Whatever blocks the road leaves a gap wider than the car and its margins, or clears in the end.
A follower that never brakes leaves a lane to give way into.
"""

from __future__ import annotations

import cmath
import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.sim.flaws import Flaws
from rcoa_planner.sim.scenario import SENSOR_RANGE, Actor, Scenario
from rcoa_planner.tools.bench.stage import VEHICLES, Stage, caution


def _parked(stage: Stage, skew: float = 0.0) -> None:
    if stage.chance():
        stage.near = stage.far = stage.between(2.1, 3) * stage.width
    s = stage.ahead()
    for _ in range(stage.random.integers(1, 5)):
        length, width = stage.size()
        yaw = stage.between(-skew, skew)
        reach = (length * abs(math.sin(yaw)) + width * abs(math.cos(yaw))) / 2
        e = stage.between(-1, 1) * (reach + 0.4 * stage.width)
        if max(stage.far - e, stage.near + e) - reach < stage.gap + 0.1 * stage.width:
            e = stage.far - reach - stage.gap - 0.1 * stage.width
        stage.stand(s, e, (length, width), yaw)
        s += stage.between(6, 9) * stage.length + stage.between(0, 2) * stage.speed * stage.second
        stage.lost += 3 * stage.second


def _skewed(stage: Stage) -> None:
    _parked(stage, math.pi / 2)


def crossing(stage: Stage, walker: bool | None = None) -> None:
    """One or two walkers, or vehicles, that would meet the car."""
    if stage.chance():
        stage.narrow()
    s = stage.ahead()
    place, heading = stage.lane.pose(s)
    walker = stage.chance() if walker is None else walker
    speed = stage.second * (stage.between(0.9, 2.5) if walker else stage.between(4, 13))
    size = (0.3 * stage.width,) * 2 if walker else stage.size()
    yaw = float(heading) + stage.random.choice([-1, 1]) * stage.between(1.2, 1.94)
    velocity = speed * complex(math.cos(yaw), math.sin(yaw))
    meeting = (s - stage.length / 2) / stage.speed + stage.between(-0.2, 0.2) * stage.second
    for index in range(stage.random.integers(1, 3)):
        start = place - velocity * (meeting + index * stage.between(2, 3) * stage.second)
        shape = Obstacle(
            str(index), start.real, start.imag, yaw, *size, velocity.real, velocity.imag
        )
        stage.actors.append(Actor(shape))
    stage.finish, stage.lost = s + 4 * stage.length, 12 * stage.second


def _oncoming(stage: Stage) -> None:
    s = stage.ahead() + 2 * stage.length
    speed = stage.between(0.5, 1.1) * stage.speed
    meeting = s / stage.speed + stage.between(-0.5, 0.5) * stage.second
    size = stage.size()
    if stage.chance(0.65):  # in its own lane, which the car needs to pass a parked one
        stage.stand(s, stage.between(-0.4, 0) * stage.width, stage.size())
        e = stage.lane_width
    else:  # over the line, with room to give way
        e = stage.between(0.3, 0.9) * stage.width
        stage.near = max(stage.near, stage.gap + 0.1 * stage.width + size[1] / 2 - e)
        s += stage.speed * 2 * stage.second
        meeting, stage.finish = s / stage.speed, s + 4 * stage.length
    stage.move(lambda t: s + speed * (meeting - t), lambda t: e, size, backward=True)
    stage.lost = 12 * stage.second


def _turning(stage: Stage) -> None:
    """An oncoming vehicle turns across the car's lane, into a side road."""
    radius, size = stage.between(1.5, 3) * stage.length, stage.size()
    speed = math.sqrt(stage.between(2, 3.5) * radius)
    begins = stage.between(1, 3) * stage.second
    seen = begins + 0.5 * stage.second
    s = stage.speed * seen + stage.stopping * stage.between(1, 1.4) + radius + size[1]

    def place(t: np.ndarray) -> np.ndarray:
        driven = speed * (t - begins)
        turned = np.clip(driven / radius, 0, np.pi / 2)
        heading = -np.exp(1j * turned)
        return -1j * radius * (heading + 1) + heading * (driven - radius * turned)

    stage.move(lambda t: s + place(t).real, lambda t: stage.lane_width + place(t).imag, size, True)
    stage.finish, stage.lost = s + 4 * stage.length, 12 * stage.second


def _slow(stage: Stage) -> None:
    speed = stage.between(0.25, 0.65) * stage.speed
    s = (
        stage.stop_from(stage.speed - speed)
        + 2.5 * stage.length
        + stage.between(1, 2.5) * stage.speed * stage.second
    )
    e = stage.between(-0.2, 0.1) * stage.width
    stage.move(lambda t: s + speed * t, lambda t: e, stage.size())
    stage.finish = stage.speed * (s / (stage.speed - speed) + 5 * stage.second)
    if stage.chance():
        stage.narrow()
        stage.lost = stage.finish / speed - stage.finish / stage.speed
    stage.lost += 3 * stage.second


def _braking(stage: Stage) -> None:
    if stage.chance(0.7):
        stage.narrow()
    speed, size = stage.speed, stage.size()
    s = (
        stage.length
        + size[0] / 2
        + speed * (stage.reaction + stage.between(0.8, 1.6) * stage.second)
    )
    deceleration = stage.between(0.4, 1) * stage.braking
    begins = stage.between(0.5, 4) * stage.second
    stands = begins + speed / deceleration
    leaves = stands + stage.between(1, 5) * stage.second

    def along(t: np.ndarray) -> np.ndarray:
        speeds = np.interp(t, [begins, stands, leaves, leaves + speed / 2], [speed, 0, 0, speed])
        return s + np.append(0, np.cumsum((speeds[1:] + speeds[:-1]) / 2 * np.diff(t)))

    stage.move(along, lambda t: 0.0, size)
    stage.finish = s + speed * (begins + stands) / 2 + 4 * stage.length
    stage.lost = leaves - begins + 5 * stage.second


def _cutting_in(stage: Stage) -> None:
    speed = stage.between(0.5, 0.9) * stage.speed
    size = stage.size()
    begins = stage.between(1, 3) * stage.second
    lasts = stage.between(1.8, 3.5) * stage.second
    closing = stage.speed - speed
    # It can be seen to move over once a quarter of its lane change has passed.
    gap = closing * lasts / 4 + stage.stop_from(closing) + stage.between(0.5, 2) * stage.length
    s = stage.length + size[0] / 2 + gap + closing * begins
    stage.move(
        lambda t: s + speed * t,
        lambda t: stage.lane_width * (1 + np.cos(np.pi * np.clip((t - begins) / lasts, 0, 1))) / 2,
        size,
    )
    stage.finish = stage.speed * (begins + lasts + 5 * stage.second)
    stage.lost = stage.finish / speed - stage.finish / stage.speed + 3 * stage.second


def _sudden(stage: Stage, distance: float | None = None) -> None:
    if distance is None and stage.chance():
        stage.narrow()
    size = stage.size() if stage.chance() else (0.4 * stage.width,) * 2
    seen = (distance or stage.stopping * stage.between(1, 1.25)) + size[0] / 2
    s = seen + stage.between(1, 3) * stage.speed * stage.second
    leaves = s / stage.speed + stage.speed / stage.braking + 3 * stage.second
    stage.stand(s, stage.between(-0.4, 0) * stage.width, size, seen_within=seen, leaves=leaves)
    stage.lost = stage.speed / stage.braking + 9 * stage.second


def _swerve(stage: Stage) -> None:
    """Out of the lane at 40% of the grip that the bend leaves, and half the steering's speed."""
    car, shift = stage.config.vehicle, 1.05 * stage.width + stage.config.avoidance.margin
    wheelbase = car.cg_to_front_axle + car.cg_to_rear_axle
    by_grip = math.sqrt(2 * shift / (0.4 * (stage.lateral - stage.bend)))
    by_steering = (12 * shift * wheelbase / (0.5 * stage.steering_rate * stage.speed**2)) ** (1 / 3)
    stage.far += stage.width / 2
    _sudden(stage, stage.length + stage.speed * (stage.reaction + max(by_grip, by_steering)))


def _closed(stage: Stage) -> None:
    s = stage.ahead() + 2 * stage.length
    opens = s / stage.speed + stage.speed / stage.braking + stage.between(4, 9) * stage.second
    # The car's own lane may stay closed, so it has to have kept the room to steer round.
    stays = stage.chance()
    stage.stand(
        s, 0, (0.3 * stage.length, 0.8 * stage.lane_width), leaves=math.inf if stays else opens
    )
    stage.stand(s, stage.lane_width, (0.3 * stage.length, 0.9 * stage.lane_width), leaves=opens)
    stage.lost = opens - s / stage.speed + 7 * stage.second


def _harmless(stage: Stage) -> None:
    """Rows of parked cars, and one that follows closely. Only a blind spot is a reason to slow."""
    stage.near = stage.far = stage.lane_width / 2 + stage.width * stage.between(0, 1)
    for s in stage.ahead() + 1.7 * stage.length * np.arange(stage.random.integers(8, 22)):
        for side in (-1, 1):
            size = stage.size()
            stage.stand(
                s,
                side * (stage.gap / 2 + size[1] / 2 + stage.between(0.2, 0.5) * stage.width),
                size,
            )
    behind = 1.5 * stage.length + 0.8 * stage.speed * stage.second
    stage.move(
        lambda t: 0.97 * stage.speed * t - behind,
        lambda t: 0.0,
        stage.size(),
        leaves=stage.slows_at(),
    )
    stage.lost = -0.15 * stage.finish / stage.speed


def _follower(stage: Stage) -> None:
    """One that never brakes: faster, with a lane to give way into; or close behind, past a parked car."""
    size = stage.size()
    if stage.chance():
        closing = stage.between(0.15, 0.35) * stage.speed
        behind = stage.length + size[0] + closing * stage.between(4, 6) * stage.second
        stage.move(lambda t: (stage.speed + closing) * t - behind, lambda t: 0.0, size)
        stage.finish = stage.speed * (behind + 3 * stage.length) / closing
    else:
        s = stage.ahead()
        behind = (stage.length + size[0]) / 2 + stage.between(0.3, 0.6) * stage.speed * stage.second
        stage.stand(s, stage.between(-0.4, 0) * stage.width, stage.size())
        turns_off = min((s + behind - 1.5 * stage.length) / stage.speed, stage.slows_at())
        stage.move(lambda t: stage.speed * t - behind, lambda t: 0.0, size, leaves=turns_off)
    stage.lost = 4 * stage.second


def _junction(stage: Stage) -> None:
    """Streams that cross from both sides, with no room to wait between them."""
    stage.narrow()
    s, last = stage.ahead(), 0.0
    place, heading = stage.lane.pose(s)
    for stream in range(stage.random.integers(2, 5)):
        yaw = float(heading) + stage.random.choice([-1, 1]) * math.pi / 2
        velocity = cmath.rect(stage.between(5, 13) * stage.second, yaw)
        lane = place + cmath.rect(stream * stage.lane_width, float(heading))
        meeting = s / stage.speed + stage.between(-2, 2) * stage.second
        for _ in range(stage.random.integers(2, 4)):
            start, name = lane - velocity * meeting, str(len(stage.actors))
            shape = Obstacle(
                name, start.real, start.imag, yaw, *stage.size(), velocity.real, velocity.imag
            )
            stage.actors.append(Actor(shape))
            last = max(last, meeting)
            meeting += stage.between(1.5, 5) * stage.second
    stage.finish = s + 4 * stage.lane_width + 3 * stage.length
    stage.lost = last - s / stage.speed + stage.speed / 2 + 4 * stage.second


def _queue(stage: Stage) -> None:
    """A queue that stands or creeps and then moves off, while the other lane has oncoming traffic."""
    s, count = stage.ahead() + 2 * stage.length, int(stage.random.integers(5, 11))
    creep = stage.between(0, 2) * stage.second * stage.chance()
    pitch = stage.between(1.7, 2.2) * stage.length
    leaves = s / stage.speed + stage.speed / stage.braking + stage.between(6, 10) * stage.second

    def along(t: np.ndarray, place: int) -> np.ndarray:
        starts = leaves - 0.5 * place * stage.second
        speeds = np.interp(t, [starts, starts + stage.speed / 2], [creep, stage.speed])
        return s + place * pitch + np.append(0, np.cumsum(speeds[1:] * np.diff(t)))

    for place in range(count):
        stage.move(functools.partial(along, place=place), lambda t: 0.0, stage.size())
    speed, meeting = stage.between(0.6, 1) * stage.speed, s / stage.speed
    while (meeting := meeting + stage.between(2.5, 5) * stage.second) < leaves + 5 * stage.second:
        if stage.gated and len(stage.actors) == count:  # in sight while the car can still stop
            sight = SENSOR_RANGE * stage.length - stage.stopping
            meeting = min(meeting, (s - stage.stopping) / stage.speed + sight / speed)
        start = s + speed * meeting
        oncoming = functools.partial(np.polyval, [-speed, start])
        stage.move(oncoming, lambda t: stage.lane_width, stage.size(), backward=True)
    stage.finish = s + creep * leaves + count * pitch
    stage.lost = leaves - s / stage.speed + stage.speed / 2 + 5 * stage.second


def _blinking(stage: Stage) -> None:
    """Another kind, from a tracker that keeps losing every obstacle for up to half a second."""
    kinds = (_parked, crossing, _oncoming, _slow, _closed)
    kinds[stage.random.integers(len(kinds))](stage)
    stage.actors = [
        dataclasses.replace(actor, blinks=(stage.between(0.15, 0.6), stage.between(0.1, 0.5)))
        for actor in stage.actors
    ]


KINDS: dict[str, Callable[[Stage], None]] = {
    "parked": _parked,
    "skewed": _skewed,
    "crossing": crossing,
    "oncoming": _oncoming,
    "turning": _turning,
    "slow": _slow,
    "braking": _braking,
    "cutting in": _cutting_in,
    "sudden": _sudden,
    "swerve": _swerve,
    "closed": _closed,
    "harmless": _harmless,
    "follower": _follower,
    "junction": _junction,
    "queue": _queue,
    "blinking": _blinking,
}


ROUND = len(KINDS) * len(VEHICLES)  # so many consecutive seeds go through every pair


def describe(seed: int) -> tuple[str, str]:
    """The kind and the vehicle of a case."""
    return list(KINDS)[seed // len(VEHICLES) % len(KINDS)], list(VEHICLES)[seed % len(VEHICLES)]


def random_case(seed: int, kind: str | None = None, gated: bool = False) -> Scenario:
    """The case for `seed`."""
    usual, vehicle = describe(seed)
    kind = kind or usual
    stage = Stage(vehicle, seed, gated)
    KINDS[kind](stage)
    return staged(stage, f"{seed} ({kind}, {vehicle})", seed)


def staged(stage: Stage, name: str, seed: int) -> Scenario:
    """It is allowed 1.25 times the free drive, and what its obstacles and their blind spots cost."""
    left, right = (stage.far, stage.near)[:: stage.mirror]
    return Scenario(
        name=name,
        path=ReferencePath(stage.points, left, right),
        start=(0.0, 0.0, 0.0, stage.speed),
        actors=tuple(stage.actors),
        duration=1.25 * stage.finish / stage.speed
        + stage.lost
        + caution(stage.config, stage.speed, stage.standing)
        + 0.5,
        finish=stage.finish,
        config=stage.preset,
        parameters=stage.changes | {"speed.cruise": stage.speed},
        plant=stage.plant,
        seed=seed,
        flaws=Flaws(gate=stage.gated),
    )
