"""The benchmarks, started as a user starts them."""

import os
import subprocess
import sys

from helpers import ROOT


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
