"""Runs a benchmark's cases side by side."""

from __future__ import annotations

import functools
import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from rcoa_planner.config import Config
from rcoa_planner.planner import Planner
from rcoa_planner.tools.console import progress


@functools.lru_cache(8)
def planner_for(config: Config) -> Planner:
    """This process's planner for `config`. Reset it before use."""
    return Planner(config)


def files_in(folder: Path, pattern: str) -> list[Path]:
    """The files under `folder` that match, or raise ValueError if there are none."""
    files = [folder] if folder.is_file() else sorted(folder.rglob(pattern))
    if not files:
        raise ValueError(f"{folder} must hold {pattern} files")
    return files


def in_parallel(
    title: str, work: Callable[[Any], Any], cases: Sequence[Any], jobs: int
) -> list[Any]:
    """`work` for each case, in order, with a progress bar."""
    if len(cases) == 1:
        return [work(cases[0])]
    if jobs < 2:
        return list(progress(title, map(work, cases), len(cases)))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(min(jobs, len(cases)), multiprocessing.get_context("spawn"))
    try:
        return list(progress(title, pool.map(work, cases), len(cases)))
    finally:
        pool.shutdown(cancel_futures=True)
