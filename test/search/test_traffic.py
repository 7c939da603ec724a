"""Traffic behind and beside the car, queues, people, and the reasons that are given."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import box, closed_track, drive, planner, state, straight, trace

from rcoa_planner import Mode
from rcoa_planner.sim.scenario import Actor
from rcoa_planner.sim.world import World
from rcoa_planner.tools.bench.safety import drive_scenario
from rcoa_planner.tools.bench.traffic import random_case

LANE = straight(400, 1.8, 1.8)
TWO_LANES = straight(400, 5.4, 1.8)
WIDE = straight(400, 6, 6)


def test_does_not_react_to_a_vehicle_that_merely_follows():
    run = drive(WIDE, [box(-12, vx=10)], finish=60, noise=1.0)
    assert set(trace(run, "mode")) == {Mode.TRACKING}
    assert np.abs(trace(run, "y")).max() < 0.1


def test_moves_over_for_a_follower_that_does_not_brake():
    run = drive(TWO_LANES, [box(-30, vx=14)], finish=130, noise=1.0)
    assert run.outcome == "ok"
    assert "Making way for 'box'." in trace(run, "reason")


def test_speeds_up_for_a_follower_but_never_past_a_limit():
    def fastest(path):
        return trace(drive(path, [box(-7, vx=10.6)], finish=150), "vx").max()

    assert 10.5 < fastest(LANE) < 11
    assert fastest(straight(400, 1.8, 1.8, speed=10)) < 10.2


def test_stops_for_a_wall_although_a_follower_does_not():
    run = drive(LANE, [box(60, 0, 0, 1, 5), box(-25, vx=10, name="follower")], duration=9)
    assert run.world.judge.touched == "follower"
    assert trace(run, "x").max() < 60 - 0.5 - 3.1


def test_clears_a_junction_rather_than_stand_in_the_way():
    crossing = box(1, -35, np.pi / 2, vy=10, name="crossing")
    run = drive(LANE, [crossing, box(12.5, name="parked")], (0, 0, 0, 0), duration=8, noise=1.0)
    assert run.outcome == "timeout"
    assert run.cycles[-1].state.x > 2.8


def test_does_not_overtake_into_a_queue():
    queue = [box(50 + 7 * place, name=str(place)) for place in range(14)]
    run = drive(TWO_LANES, [*queue, box(130, 3.6, name="barrier")], duration=14, noise=1.0)
    assert run.outcome == "timeout"
    assert np.abs(trace(run, "y")).max() < 1
    assert run.cycles[-1].plan.reason == "Waiting for '0'."


def test_dodges_head_on_where_only_the_optimiser_can():
    using, road = planner(speed__cruise=5), straight(400, 3.2, 3.2)
    assert drive(road, [box(45, -0.1, vx=-20)], (0, 0, 0, 5), using, finish=20).outcome == "ok"


def test_passes_a_person_with_time_to_stop_for_a_step():
    def speed_beside(size):
        run = drive(
            straight(200, 1.2, 1.2),
            [box(50, -1.6 - size / 2, 0, size, size)],
            using=closed_track(),
            finish=60,
        )
        return trace(run, "vx").min()

    assert speed_beside(0.5) < 9 < speed_beside(2)


def test_stays_put_for_an_obstacle_that_blinks():
    run = drive(LANE, [Actor(box(60), blinks=(0.2, 0.5))], duration=20, noise=1.0)
    assert run.outcome == "timeout"
    assert np.ptp(trace(run, "x")[-50:]) < 0.1


def test_does_not_move_off_while_touched():
    plan = planner(path=WIDE).step(state(vx=0), [box(-0.8, 1.0, 0, 0.5, 0.5, "walker", vy=0.6)])
    assert (plan.command.speed, plan.reason) == (0, "Waiting for 'walker', which touches the car.")


def test_names_what_blocks_the_way_and_not_who_has_crossed_it():
    walker = box(30, -3, 0, 0.5, 0.5, "walker", vy=0.6)
    run = drive(LANE, [walker, box(45, name="truck")], duration=25, noise=1.0)
    assert set(trace(run, "reason")[-40:]) == {
        "Waiting for 'truck'. No gap leads past. A wider corridor would lead round to the left"
        " (corridor.left)."
    }


def test_names_what_keeps_it_from_passing():
    traffic = [box(14, name="parked"), box(40, 3.6, np.pi, vx=-8, name="oncoming")]
    plan = planner(path=TWO_LANES).step(state(vx=0), traffic)
    assert "for 'oncoming' before passing 'parked'" in plan.reason


def test_a_car_that_cannot_turn_onto_its_path_says_so():
    run = drive(straight(60), start=(0, 0, 1.5, 0), duration=6)
    assert Mode.TRACKING not in trace(run, "mode")
    assert "corridor" in run.cycles[-1].plan.reason


@pytest.mark.parametrize("kind", ["crossing", "cutting in", "junction", "queue"])
def test_traffic_whose_tracks_have_no_velocity(monkeypatch, kind):
    tracks = World.tracks
    monkeypatch.setattr(
        World, "tracks", lambda world: [replace(seen, vx=0, vy=0) for seen in tracks(world)]
    )
    assert [drive_scenario(random_case(seed, kind)).outcome for seed in range(3)] == ["ok"] * 3
