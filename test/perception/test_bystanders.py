"""A small car with a laser, and people who stand and may set off."""

import cmath
import math

import numpy as np
import pytest
from helpers import box, drive, planner, state, straight, trace

from rcoa_planner.sim.judge import corners
from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.plants import Truth
from rcoa_planner.sim.scenario import Actor

LASER = Laser(x=0.27, beams=541, range=20, noise=0.01, dropouts=0)
BODY = 0.2 * np.exp(1j * math.tau * np.arange(16) / 16)
AMONG_PEOPLE = {"speed__cruise": 2.0, "avoidance__hidden_speed": 1.5}


def watch(start, velocity, seconds, crate=None):
    """A round person sets off after 1.5 s. Yields the time since then, their place, and the tracks."""
    using = planner("f1tenth", straight(), inputs__require_response=False, **AMONG_PEOPLE)
    random, truth = np.random.default_rng(0), Truth(0, 0, 0, 0, 0, 0, 0)
    crates = [(np.repeat(corners(crate, 0.0, 0.4, 0.4), 4), 0j)] if crate else []
    for time in np.arange(0, 1.5 + seconds, 0.05):
        now, place = state(time, vx=0), start + velocity * max(time - 1.5, 0)
        using.see(LASER.scan(using.config, truth, now, [(place + BODY, 0j), *crates], None, random))
        using.step(now, [])
        yield time - 1.5, place, using.seen().tracks


@pytest.mark.parametrize("course", np.linspace(0, math.tau, 8, endpoint=False))
def test_the_first_step_is_seen_soon_and_in_its_direction(course):
    velocity = cmath.rect(0.9, course)
    since, _, (track,) = next(seen for seen in watch(1.8 + 0.8j, velocity, 1) if seen[2])
    assert 0 < since < 0.42
    assert abs(complex(track.vx, track.vy) - velocity) < 0.35


def test_a_brisk_walker_is_not_taken_for_the_end_of_a_vehicle():
    lengths = [track.length for *_, tracks in watch(2 - 1.5j, 1.3j, 2) for track in tracks]
    assert 0.2 < min(lengths) < max(lengths) < 0.5


@pytest.mark.parametrize("seed", range(12))
def test_a_track_does_not_jump_to_a_crate_that_hides_its_walker(seed):
    random = np.random.default_rng(seed)
    crate, way = 1.1 + 0j, cmath.rect(1, random.uniform(1.2, 1.9))
    start = crate - way * (2 + 1j * random.uniform(0.45, 0.55))
    *_, (_, place, tracks) = watch(start, random.uniform(0.9, 1.3) * way, 3.5, crate)
    assert [abs(complex(track.x, track.y) - place) < 0.3 for track in tracks] == [True]


def passing(y, velocity=0j, sets_off=0.0, **overrides):
    start, end = complex(6, y), complex(6, y) + 3 * velocity
    rows = [(time, at.real, at.imag, 0) for time, at in ((sets_off, start), (sets_off + 3, end))]
    person = Actor(box(6, y, 0, 0.35, 0.35, prediction=rows), tracked=False)
    using = planner("f1tenth", **AMONG_PEOPLE | overrides)
    return drive(straight(10, 1.2, 1.2), [person], (0, 0, 0, 2), using, lasers=(LASER,))


@pytest.mark.parametrize(
    ("y", "overrides", "slows"),
    [
        (0.7, {}, True),
        (2.0, {}, False),
        (0.7, {"avoidance__hidden_speed": 0.0}, False),
        (0.7, {"avoidance__max_impact_speed": 2.5}, False),
    ],
)
def test_the_car_slows_close_to_what_may_be_a_person(y, overrides, slows):
    run = passing(y, **overrides)
    beside = np.interp(5.2, trace(run, "x"), trace(run, "vx"))
    named = any("what may be a person on the left" in reason for reason in trace(run, "reason"))
    assert (run.outcome, beside < 1.5, named) == ("ok", slows, slows)


@pytest.mark.parametrize("sets_off", np.arange(1.7, 2.45, 0.1))
def test_someone_who_sets_off_just_ahead_is_not_touched(sets_off):
    assert passing(-0.9, 0.3 + 1.1j, sets_off).outcome == "ok"


def test_thin_posts_beside_the_road_cause_no_emergency_braking():
    posts = [Actor(box(x, -2.2, 0, 0.12, 0.12), tracked=False) for x in range(40, 130, 15)]
    run = drive(straight(150, 1.75, 1.75), posts, lasers=(Laser(range=80),), noise=1.0)
    assert run.outcome == "ok"
    assert trace(run, "acceleration").min() > -4.5
