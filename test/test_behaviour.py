"""The transitions between driving, waiting, holding, stopping and recovering."""

import pytest
from helpers import box, planner, state, straight

from rcoa_planner.behaviour import Activity, Memory, halt, transition
from rcoa_planner.prediction.speeds import Speeds
from rcoa_planner.safety import reasons


def situation(speed, obstacles=(), x=0.0):
    using = planner(path=straight(100, 1.8, 1.8))
    using._estimator.measure(state(x=x, vx=speed), None, True)
    estimate = using._estimator.predict(0.0)
    tracks = using._tracker.update(list(obstacles), 0.0, estimate)
    sight = using._sight(estimate, tracks, True, 10.0)
    return using.car, estimate, using._situation(estimate, tracks, sight, Speeds(10.0, 10.0))


@pytest.mark.parametrize(
    ("given", "activity", "words"),
    [
        ((5.0,), Activity.DRIVE, None),
        ((0.0,), Activity.DRIVE, None),
        ((5.0, [box(12)]), Activity.DRIVE, None),
        ((0.0, [box(8)]), Activity.WAIT, "Waiting for 'box'."),
        ((0.0, [box(1, 1.5)]), Activity.HOLD, "touches the car"),
        ((0.0, [], 100.0), Activity.HOLD, "Arrived"),
        ((5.0, [], 200.0), Activity.STOP, "too far to join"),
        ((0.0, [], 200.0), Activity.HOLD, "too far to join"),
    ],
)
def test_what_the_car_does(given, activity, words):
    car, estimate, found = situation(*given)
    made = transition(car, Memory(), estimate, found)
    assert made.activity is activity
    assert made.status is None if words is None else words in made.status.reason


@pytest.mark.parametrize("how", [{"blind": True}, {"last": True}])
def test_the_brakes_stay_on_at_rest_if_that_is_only_assumed_or_no_command_follows(how):
    car, estimate, _ = situation(0.0)
    assert transition(car, Memory(), estimate, halt("test")).activity is Activity.HOLD
    assert transition(car, Memory(), estimate, halt("test", **how)).activity is Activity.STOP


def test_a_car_that_stood_at_the_goal_stays_though_it_would_not_have_stopped_there():
    car, estimate, found = situation(0.0, x=99.85)
    assert transition(car, Memory(), estimate, found).activity is not Activity.HOLD
    assert transition(car, Memory(standing=True), estimate, found).activity is Activity.HOLD


def test_a_way_out_is_driven_as_a_recovery():
    car, estimate, found = situation(1.0)
    scene = found.scene
    local = scene.local_route._replace(recovers=True)
    found = found._replace(
        scene=type(scene)(car, estimate, local, [], scene.sight, Speeds(1.0, 1.0), 8.0)
    )
    assert transition(car, Memory(), estimate, found).activity is Activity.RECOVER
    assert "backing up" in reasons.recovering(-1).reason
