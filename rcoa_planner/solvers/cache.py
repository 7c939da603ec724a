"""Compiles CasADi functions to C, once, into a per-user cache.

An entry is named by a hash of its source and its platform, so it cannot be stale. It is built
under another name and renamed, so it is never seen half-written, whoever else is building it.
Its name also carries a hash of its own bytes, checked before it is loaded.
"""

from __future__ import annotations

import ctypes
import hashlib
import logging
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import casadi as ca

# No fused multiply-add and no -march: an entry gives the same bits on any machine that shares it.
_FLAGS = ["-O2", "-fno-math-errno", "-ffp-contract=off", "-fPIC", "-shared"]
_FLAGS += [
    "-freciprocal-math",
    "-fno-trapping-math",
]  # derivatives divide by the same numbers often
PREBUILT = Path(__file__).with_name("prebuilt")  # entries that were built with the package
used: set[Path] = set()  # the entries that this process has loaded
_T = TypeVar("_T")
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
    found = _built(generator.dump(), lambda file: [ca.external(f.name(), file) for f in functions])
    return found or list(functions)


def loaded(source: str) -> ctypes.CDLL | None:
    """Return the library for C `source`. If it cannot be built, warn and return None."""
    return _built(source, ctypes.PyDLL)  # its calls are too short to give up the interpreter's lock


def _built(source: str, load: Callable[[str], _T]) -> _T | None:
    try:
        try:
            used.add(entry := _library(source, cache_directory()))
            return load(str(entry))
        except OSError:
            # A read-only home is no reason to run slowly.
            with tempfile.TemporaryDirectory() as scratch:
                return load(str(_library(source, Path(scratch))))
    except (OSError, RuntimeError, subprocess.SubprocessError) as error:
        _log.warning("running interpreted, which is several times slower: %s", error)
        return None


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def _library(source: str, directory: Path) -> Path:
    key = _digest(repr((source, _FLAGS, platform.machine(), platform.libc_ver())).encode())
    for entry in (*PREBUILT.glob(f"{key}-*.so"), *directory.glob(f"{key}-*.so")):
        if entry.name == f"{key}-{_digest(entry.read_bytes())}.so":
            return entry
        if entry.parent != PREBUILT:
            entry.unlink(missing_ok=True)
    compiler = _compiler()
    _log.warning(
        "compiling the solver's code, once, which may take a minute; it goes in %s", directory
    )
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
