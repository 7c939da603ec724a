"""Compiles CasADi functions to C, once, into a per-user cache.

An entry is named by a hash of its source and its platform, so it cannot be stale. It is built
under another name and renamed, so it is never seen half-written, whoever else is building it.
Its name also carries a hash of its own bytes, checked before it is loaded.
"""

from __future__ import annotations

import hashlib
import logging
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import casadi as ca

from rcoa_planner.solvers.pairs import paired_source

# No fused multiply-add and no -march: an entry gives the same bits on any machine that shares it.
_FLAGS = ["-O2", "-fno-math-errno", "-ffp-contract=off", "-fPIC", "-shared"]
_FLAGS += [
    "-freciprocal-math",
    "-fno-trapping-math",
]  # derivatives divide by the same numbers often
_log = logging.getLogger("rcoa_planner")


def cache_directory() -> Path:
    """$RCOA_CACHE_DIR, or rcoa_planner in the user's cache folder."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("RCOA_CACHE_DIR") or Path(base) / "rcoa_planner")


def compiled(functions: Sequence[ca.Function]) -> list[ca.Function]:
    """Return the functions compiled to machine code. If that fails, warn and return them as is."""
    generator = ca.CodeGenerator("kernels")
    for function in functions:
        generator.add(function)
    return _built(generator.dump(), functions) or list(functions)


def mapped(function: ca.Function, count: int, shared: tuple[int, ...], fast: bool) -> ca.Function:
    """Return `function` at `count` nodes, which all get the same inputs listed in `shared`.

    With `fast`, the function must be of SX symbols, and is compiled like those of `compiled`.
    """
    if fast and (built := _built(paired_source(function, count, shared), [function])):
        return built[0]
    return function.map(count, [i in shared for i in range(function.n_in())])


def _built(source: str, functions: Sequence[ca.Function]) -> list[ca.Function]:
    try:
        try:
            return _load(functions, _library(source, cache_directory()))
        except OSError:
            # A read-only home is no reason to run slowly.
            with tempfile.TemporaryDirectory() as scratch:
                return _load(functions, _library(source, Path(scratch)))
    except (OSError, RuntimeError, subprocess.SubprocessError) as error:
        _log.warning("running interpreted, which is several times slower: %s", error)
        return []


def _load(functions: Sequence[ca.Function], library: Path) -> list[ca.Function]:
    return [ca.external(function.name(), str(library)) for function in functions]


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def _library(source: str, directory: Path) -> Path:
    key = _digest(repr((source, _FLAGS, platform.machine(), platform.libc_ver())).encode())
    for entry in directory.glob(f"{key}-*.so"):
        if entry.name == f"{key}-{_digest(entry.read_bytes())}.so":
            return entry
        entry.unlink(missing_ok=True)
    compiler = _compiler()
    directory.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=directory, prefix="building-") as scratch:
        code, built = Path(scratch, "kernels.c"), Path(scratch, "kernels.so")
        code.write_text(source)
        command = [*compiler, *_FLAGS, str(code), "-o", str(built), "-lm"]
        subprocess.run(command, check=True, capture_output=True, timeout=600)
        return built.replace(directory / f"{key}-{_digest(built.read_bytes())}.so")


def _compiler() -> list[str]:
    chosen = os.environ.get("CC")
    for command in [shlex.split(chosen)] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if command and shutil.which(command[0]):
            return command
    raise RuntimeError("no C compiler was found (install gcc, or set CC)")
