"""The benchmarks, started as a user starts them."""

import io
import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT, rcoa

from rcoa_planner.sim.saving import save_scenario
from rcoa_planner.sim.scenario import load_scenario
from rcoa_planner.tools.bench import all as everything
from rcoa_planner.tools.bench import hazards
from rcoa_planner.tools.bench.safety import drive_scenario
from rcoa_planner.tools.bench.sheet import Sheet
from rcoa_planner.tools.console import Console


def test_the_executable_that_colcon_installs_can_run_cases_side_by_side():
    command = [sys.executable, ROOT / "scripts" / "rcoa", "bench", "recovery"]
    done = subprocess.run(
        [*command, "--cases", "2", "--jobs", "2"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert "| all " in done.stdout


FEW = ("bench", "hazards", "--cases", 3, "--jobs", 1)


def test_two_runs_are_compared_case_by_case(capsys, tmp_path):
    first, slow = tmp_path / "first.json", tmp_path / "slow.json"
    assert rcoa(capsys, *FEW, "--save", first)[0] == 0
    status, rows, _ = rcoa(capsys, *FEW, "--against", first)
    assert (status, rows[-1]["same_commands"], rows[-1]["time_ratio"]) == (0, 3, 1)
    rcoa(capsys, *FEW, "--save", slow, "--set", "speed.cruise=0.2")
    status, rows, _ = rcoa(capsys, "bench", "compare", slow, "--against", first)
    assert (status, rows[1]["same_commands"], rows[1]["ok"]) == (1, 0, [3, 0])
    assert [row["before"] for row in rows[2:]] == ["ok"] * 3


def section(name):
    return next(item for item in everything.SECTIONS if item.name == name)


def test_the_page_is_written_between_its_marks_and_says_how(capsys, tmp_path, monkeypatch):
    sections = [everything.Section("Few", "hazards", 2), section("grids")]
    monkeypatch.setattr(everything, "SECTIONS", sections)
    page = tmp_path / "results.md"
    assert rcoa(capsys, "bench", "all", "--out", page, "--jobs", 1)[0] == 0
    page.write_text(page.read_text() + "Measured by hand.\n")
    rcoa(capsys, "bench", "all", "--out", page, "--jobs", 1, "--seed", 7)
    text = page.read_text()
    assert text.count("rcoa bench hazards --seed") == text.count("--seed 7 --cases 2`") == 1
    assert (
        "cores" in text and "| Hazards | 2 " in text and "needs a FOLDER that holds maps/" in text
    )
    assert text.endswith("Measured by hand.\n")


def test_totals_share_a_table_until_something_else_comes():
    sheet = Sheet(Console(io.StringIO(), False))
    sheet.total({"ok": 1})
    sheet.details("Not on the page", [{"seed": 9}])
    sheet.total({"ok": 2})
    sheet.text.append("## Next")
    sheet.total({"ok": 3})
    assert [re.findall(r"\d", part) for part in sheet.text] == [["1", "2"], [], ["3"]]


def test_a_section_that_fails_loses_no_other(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(
        everything, "SECTIONS", [section("laps"), everything.Section("Few", "hazards", 1)]
    )
    (tmp_path / "tracks").mkdir()
    page, saved = tmp_path / "new" / "results.md", tmp_path / "run.json"
    assert rcoa(capsys, "bench", "all", tmp_path, "--out", page, "--save", saved)[0] == 1
    assert "must hold *.csv files" in page.read_text() and "Hazards" in saved.read_text()
    assert rcoa(capsys, "bench", "speed", "--save", saved)[0] == 2
    assert rcoa(capsys, *FEW, "--save", saved, "--against", saved)[0] == 2


@pytest.mark.parametrize("flag", ["--out", "--save", "--against"])
def test_a_file_of_another_kind_is_refused_before_the_run_and_kept(capsys, tmp_path, flag):
    notes = tmp_path / "notes.md"
    notes.write_text("mine")
    status, rows, error = rcoa(capsys, "bench", "all", flag, notes)
    assert (status, rows, notes.read_text()) == (2, [], "mine") and "notes.md" in error


@pytest.mark.parametrize("kind", ["halts", "no velocities"])
def test_a_saved_case_drives_as_the_generated_one(tmp_path, kind):
    case = hazards.hazard_case(3, kind, gated=True)
    save_scenario(case, tmp_path / "case.yaml")
    loaded = load_scenario(tmp_path / "case.yaml")
    made, saved = (drive_scenario(scenario).world for scenario in (case, loaded))
    assert loaded.flaws == case.flaws
    assert saved.plant.truth() == pytest.approx(made.plant.truth(), abs=0.05)
