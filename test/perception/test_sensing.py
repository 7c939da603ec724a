"""Saved cases of the benchmarks with a laser, and with recovery."""

from helpers import ROOT, drive_file, each_saved


@each_saved("laser")
def test_with_a_laser_alone(file):
    assert drive_file(file).outcome == "ok"


@each_saved("laser_nothing_moves")
def test_what_stands_is_not_taken_to_move(file):
    done = drive_file(file)
    assert done.outcome == "ok" and not any(cycle.seen.tracks for cycle in done.cycles)


@each_saved("boxed_in")
def test_boxed_in(file):
    assert drive_file(file).outcome == "ok"


def test_a_vehicle_that_comes_back_from_behind_another_leaves_no_twin():
    cycles = drive_file(ROOT / "test/scenarios/laser/a_vehicle_in_pieces.yaml").cycles
    assert sum(len(cycle.seen.tracks) > 1 for cycle in cycles) <= 3
