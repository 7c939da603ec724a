import numpy as np
import pytest
from helpers import box, planner, state, straight

from rcoa_planner import Command, Config, Mode, ReferencePath
from rcoa_planner.perception.obstacle import Sighted
from rcoa_planner.perception.tracker import Tracker
from rcoa_planner.prediction.motions import Poses
from rcoa_planner.prediction.predictor import Predictor
from rcoa_planner.road.route import Route
from rcoa_planner.road.stations import Stations
from rcoa_planner.vehicle.actuated import STATES
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.model import ActuatorEstimate, Estimate


def watch(frames):
    """The tracks after each frame, at 10 Hz, for a car that stands at the origin."""
    tracker = Tracker(Car(Config()))
    at_rest = (
        np.zeros(STATES),
        ActuatorEstimate(1.0, 0.0, 0.0, 0.0, 1.0, 1.0),
        Command(),
        1,
        True,
        0.0,
        False,
    )
    return [
        tracker.update(seen, 0.1 * i, Estimate(0.1 * i, *at_rest)) for i, seen in enumerate(frames)
    ]


def last_ids(frames):
    return [track.id for track in watch(frames)[-1]]


def test_a_lost_track_coasts_for_a_while_and_then_goes():
    tracks = watch([[box(30, vx=5)]] + [[]] * 10)
    assert tracks[5][0].position == pytest.approx(32.5)
    assert not tracks[10]


@pytest.mark.parametrize(("x", "y", "kept"), [(1, 2.5, True), (1, 9, False), (7, 0, False)])
def test_only_a_track_lost_beside_the_car_is_kept_for_long(x, y, kept):
    assert bool(last_ids([[box(x, y)]] + [[]] * 100)) == kept


def test_a_renamed_or_moved_track_leaves_no_ghost():
    assert last_ids([[box(30, name="a")], [box(30.2, name="b")]]) == ["b"]
    assert last_ids([[box(30)], [box(60)]]) == ["box"]


def test_a_lost_track_is_not_mistaken_for_its_neighbour():
    pair = [box(30, 0, 0, 0.5, 0.5, "a"), box(30, 0.7, 0, 0.5, 0.5, "b")]
    assert last_ids([pair, pair[:1]]) == ["a", "b"]


@pytest.mark.parametrize("seed", range(4))
def test_a_wandering_velocity_is_no_motion_but_a_slow_walk_is(seed):
    random, drift, frames = np.random.default_rng(seed), np.zeros((4, 2)), []
    for step in range(80):
        drift = 0.9 * drift + random.normal(0, 0.22, drift.shape)
        row = [box(20 + 9 * i, 3, name=str(i), vx=vx, vy=vy) for i, (vx, vy) in enumerate(drift)]
        frames.append([*row, box(30, -9 + 0.06 * step, 0, 0.5, 0.5, "walker", vy=0.6)])
    moving = np.array([[track.moving for track in tracks] for tracks in watch(frames)[15:]])
    assert moving[:, :-1].mean() < 0.03
    assert moving[:, -1].all()


@pytest.mark.parametrize("moved", [0.0, 0.03])
def test_a_stationary_track_is_where_it_is_measured_whether_it_creeps_or_only_claims_to(moved):
    frames = [[box(30, moved * step, 0, 0.5, 0.5, vy=0.3)] for step in range(40)]
    (track,) = watch(frames)[-1]
    assert not track.moving
    assert track.position == pytest.approx(30 + 39j * moved, abs=0.01)


def test_a_noisy_velocity_does_not_shake_a_stationary_track():
    noise = np.random.default_rng(0).normal(0, [0.05, 0.05, 0.1, 0.1], (400, 4))

    def error(share):
        frames = [[box(30 + x, y, vx=share * vx, vy=share * vy)] for x, y, vx, vy in noise]
        return np.std([track.position for (track,) in watch(frames)[20:]])

    assert error(1) == pytest.approx(error(0), rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_vehicles_box_is_the_same_whichever_side_is_given_as_its_length(seed):
    quarters = np.random.default_rng(seed).integers(0, 4, 20)
    frames = [
        [box(30 + step, 0, turns * np.pi / 2, *(4.5, 1.8)[:: -1 if turns % 2 else 1], vx=10)]
        for step, turns in enumerate(quarters)
    ]
    for (track,) in watch([*frames, [], []]):
        assert track.half_size == 2.25 + 0.9j
        assert (track.heading.imag, track.turn_rate) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize(
    "given",
    [box(30, 0, 0, 0.3, 0.6, vy=1), box(30, 0, 0, 0.5, 3, vx=1), box(30, 0, 0, 1, 3, vy=0.1)],
)
def test_a_sidestep_people_abreast_and_a_barrier_keep_their_sides(given):
    assert watch([[given]])[0][0].half_size == complex(given.length, given.width) / 2


@pytest.mark.parametrize(
    ("size", "velocity"), [((4.5, 1.8), -25), ((4.5, 1.8), 3), ((0.5, 0.5), 1.2j)]
)
def test_a_track_without_a_velocity_gets_one_from_its_positions(size, velocity):
    noise = np.random.default_rng(0).normal(0, 0.01, (40, 2)) @ [1, 1j]
    places = 60 + velocity * 0.1 * np.minimum(np.arange(40), 20) + noise
    tracks = [track for (track,) in watch([[box(p.real, p.imag, 0, *size)] for p in places])]
    assert all(track.moving for track in tracks[10:20])
    assert tracks[20].velocity == pytest.approx(velocity, abs=0.1)
    assert not any(track.moving for track in tracks[30:])


def test_velocities_of_nameless_detections():
    frames = [
        [box(2 * step + noise, 0, name=""), box(15 - step, 4 + noise, name="")][:: (-1) ** step]
        for step, noise in enumerate(np.random.default_rng(0).normal(0, 0.03, 10))
    ]
    found = sorted(watch(frames)[-1], key=lambda track: track.position.imag)
    assert [track.velocity.real for track in found] == pytest.approx([20, -10], abs=0.3)
    assert [track.id for track in found] == ["detection 1", "detection 2"]


@pytest.mark.parametrize(
    ("person", "pause", "other"),
    [((1.5, 1.8), 20, box(60, 8, name="")), ((15, 0), 0, box(17, 3, 0, 0.6, 0.6, ""))],
)
def test_a_new_nameless_detection_does_not_take_over_a_lost_person(person, pause, other):
    tracks = watch([[box(*person, 0, 0.6, 0.6, "")]] * 6 + [[]] * pause + [[other]] * 4)[-1]
    assert [track.position for track in tracks] == [complex(other.x, other.y), complex(*person)]
    assert not any(track.moving for track in tracks)


def test_a_box_that_begins_to_move_drifts_before_its_motion_is_proved():
    (track,) = watch([[box(25, -3 + 0.14 * step, 0, 0.6, 0.6)] for step in range(2)])[-1]
    assert not track.moving and track.drift == pytest.approx(1.4j)


def cones(gap, step):
    """The part of a row that is in view of a car at 5 m/s, numbered afresh in each frame."""
    seen = [x for x in np.arange(0, 60, gap) if 0 < x - 0.5 * step < 15]
    return [box(x, 9, 0, 0.3, 0.3, str(number)) for number, x in enumerate(seen)]


@pytest.mark.parametrize(
    "seen",
    [
        lambda step, jitter: [box(30 + 0.3 * jitter[0], 0.3 * jitter[1], 0, 0.5, 0.5)],
        lambda step, _: [box(30 + 3 * (step > 2) + 1.5 * (step > 30), 0, 0, 0.5, 0.5)],
        lambda step, _: [box(30 + min(step, 15) / 10, 0, 0, 1.5 + min(step, 15) / 5)],
        lambda step, _: [box(30 + min(step, 20), vx=10 * (step < 20))] if step > 18 else [],
        lambda step, _: cones(0.5, step),
        lambda step, _: cones(2.0, step),
    ],
    ids=["jitters", "jumps", "comes into view", "is said to stop", "close cones", "cones"],
)
def test_a_box_that_shifts_without_driving_gets_no_velocity(seen):
    noise = np.random.default_rng(0).normal(size=(60, 2))
    frames = watch([seen(step, jitter) for step, jitter in enumerate(noise)])
    assert not any(track.moving for tracks in frames for track in tracks if not track.obstacle.vx)


def test_a_prediction_that_ends_fades_unless_it_ends_at_rest():
    def mode(obstacle):
        return planner(path=straight(400, 1.8, 1.8)).step(state(), [obstacle]).mode

    def crossing(until):
        rows = [(until, 60, 30 * until - 180, np.pi / 2)]
        return box(60, -180, np.pi / 2, vy=30, prediction=rows)

    assert (mode(crossing(8)), mode(crossing(0.5))) == (Mode.YIELDING, Mode.TRACKING)
    assert mode(box(45, prediction=[(0.5, 45, 0, 0)])) is Mode.YIELDING


def sighted_drift(radius, askew, seconds):
    """How far a laser's oncoming car is forecast to move aside, with its direction `askew` rad off."""
    car, speed, s = Car(Config()), 12.0, np.arange(0, 200, 0.5)
    points = -1j * radius * np.exp(1j * s / radius) + 1j * radius
    road = Route(ReferencePath(np.column_stack([points.real, points.imag]), 6, 2), car).roads[0]
    frames = []
    for before in np.arange(seconds, -0.05, -0.1):
        place, along = road.place(road.start + 80 + speed * before, 3.5)
        velocity = -speed * along * np.exp(1j * askew)
        pose = place.real, place.imag, np.angle(velocity)
        frames.append([Sighted("laser 1", *pose, 4.5, 1.8, velocity.real, velocity.imag)])
    track, poses = watch(frames)[-1][0], Poses(np.array([2.0]))
    predictor = Predictor(road.frenet, Stations(road.frenet, 0.0, 200.0, 3.0), car, 0j, None)
    predictor.forecast(track).write_likeliest(poses)
    now = road.frenet.project(track.position, road.start + 80)
    return (road.frenet.project(poses.position[0], now.real - 2 * speed) - now).imag


@pytest.mark.parametrize("radius", [60.0, -60.0])
def test_a_laser_track_whose_direction_lags_in_a_bend_keeps_its_lane(radius):
    assert abs(sighted_drift(radius, 0.45 * 12 / radius, 3.0)) < 0.05


@pytest.mark.parametrize("askew", [0.2, -0.2])
def test_a_laser_track_changes_lane_only_once_its_direction_has_settled(askew):
    assert abs(sighted_drift(1e5, askew, 0.2)) < 0.05
    assert -np.sign(askew) * sighted_drift(1e5, askew, 1.5) > 3
