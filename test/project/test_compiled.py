import ast
import json
import os
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

MARK = "# cython: language_level=3\n"
DRIVE = """
import dataclasses, json
from rcoa_planner import Obstacle, Planner, ReferencePath, VehicleState

planner = Planner()
planner.set_path(ReferencePath([(0, 0), (300, 0)], 5.4, 1.8))
traffic = [
    Obstacle("parked", 35, -0.2, 0, 9, 1.8),
    Obstacle("oncoming", 70, 3.6, 3.14, 4.5, 1.8, vx=-9),
    Obstacle("follower", -12, 0, 0, 4.5, 1.8, vx=11),
    Obstacle("walker", 20, -4, 0, 0.5, 0.5, prediction=[(2, 20, -3, 0), (4, 21, -1, 0)]),
]
plans = [planner.step(VehicleState(0.1 * i, i, 0, 0, 10), traffic if i else []) for i in range(3)]
print(json.dumps([[dataclasses.astuple(plan.command), plan.reason] for plan in plans]))
"""


def python(program, folder=None):
    paths = [*([str(folder)] if folder else []), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    return subprocess.run(
        [sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_uncompiled_it_warns_and_plans_alike(uncompiled):
    slow, fast = python(DRIVE, uncompiled), python(DRIVE)
    assert ("not compiled" in slow.stderr, "not compiled" in fast.stderr) == (True, False)
    assert "failed" not in slow.stdout
    for (command, reason), (expected, why) in zip(
        json.loads(slow.stdout), json.loads(fast.stdout), strict=True
    ):
        assert reason == why
        np.testing.assert_allclose(command, expected, atol=1e-6)


def test_compiled_modules_use_nothing_that_cython_0_29_lacks():
    def is_too_new(node):
        match node:
            case ast.NamedExpr() | ast.Match() | ast.ImportFrom(module="__future__"):
                return True
            case ast.ClassDef():  # a NamedTuple compiles, but then fails on import
                return any("NamedTuple" in ast.unparse(base) for base in node.bases)
        return False

    texts = {file: file.read_text() for file in ROOT.glob("rcoa_planner/**/*.py")}
    trees = {file: ast.parse(text) for file, text in texts.items() if text.startswith(MARK)}
    assert trees
    assert not [(f.name, n.lineno) for f in trees for n in ast.walk(trees[f]) if is_too_new(n)]


def test_the_run_script_never_leaves_a_stale_binary(tmp_path):
    pytest.importorskip("Cython")
    (tmp_path / "scripts").mkdir()
    for name in ("scripts/run", "scripts/compile.py", "scripts/declare.py", "scripts/infer.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    source = tmp_path / "rcoa_planner" / "kernel.py"
    source.parent.mkdir()
    source.with_name("__init__.py").touch()
    workspace = runpy.run_path(str(tmp_path / "scripts" / "run"))["Workspace"]("none")
    workspace.folder.mkdir(parents=True)
    workspace.python = sys.executable

    def answer():
        workspace.keep_compiled()
        ask = "from rcoa_planner import kernel; print(kernel.answer(), kernel.__file__[-2:])"
        return python(ask, tmp_path).stdout.strip()

    for number in (1, 2):
        source.write_text(f"{MARK}def answer() -> int:\n    return {number}\n")
        os.utime(source, (0, 0))  # as from an archive: only the contents tell
        assert answer() == f"{number} so"
    next(source.parent.glob("*.so")).write_text("stale")
    assert answer() == "2 so"
    source.write_text(f"{MARK}def answer() -> float:\n    return 3j\n")  # it does not compile
    assert answer() == "3j py"
