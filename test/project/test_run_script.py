import os
import runpy
import subprocess

import pytest
from helpers import ROOT

SCRIPT = ROOT / "scripts" / "run"


@pytest.fixture
def workspace(tmp_path):
    made = runpy.run_path(str(SCRIPT))["Workspace"]("none")
    made.folder = tmp_path
    return made


def test_a_step_runs_again_only_if_changed_or_cut_short(workspace):
    calls = []

    def cut_short(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        workspace.step("build", [1], cut_short)
    for inputs in ([1], [1], [2]):
        workspace.step("build", inputs, calls.append)
    assert calls == [True, False]


def test_runs_from_anywhere_and_keeps_standard_output_clean(tmp_path):
    if not os.environ.get("VIRTUAL_ENV", "").startswith(str(ROOT / ".run")):
        pytest.skip("not running under scripts/run, which would first have to install everything")
    done = subprocess.run(
        [SCRIPT, "sh", "-c", "pwd; exit 3"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (3, f"{tmp_path}\n")
