import os

# Tests run side by side, and the planner's matrices are too small to gain from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

import logging
import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _no_hidden_fault(caplog):
    """The planner turns its own exceptions into a stop, which a test might take for a sound one."""
    caplog.set_level(logging.DEBUG, "rcoa_planner")
    yield
    raised = [
        r.exc_info[1] for r in caplog.get_records("call") if r.name == "rcoa_planner" and r.exc_info
    ]
    assert not [error for error in raised if "out of cheese" not in str(error)]


@pytest.fixture
def data():
    """The folder of public test data."""
    folder = Path(os.environ.get("RCOA_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("no public test data: point RCOA_TEST_DATA at it")
    return folder


@pytest.fixture
def uncompiled(tmp_path):
    """A folder with a copy of the package that has no binaries."""
    root = Path(__file__).parents[1]
    for name in ("rcoa_planner", "config", "msg"):
        shutil.copytree(root / name, tmp_path / name, ignore=shutil.ignore_patterns("*.so"))
    return tmp_path
