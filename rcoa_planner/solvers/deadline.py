"""A wall-clock deadline on solvers, for the live node. Everything else counts iterations."""

from __future__ import annotations

import concurrent.futures
import math
import time
from typing import NamedTuple

from rcoa_planner.solvers.staged import Backend, ProblemData, Solution


class Deadline:
    """Runs solves on its own thread, and stops waiting for one that is late."""

    def __init__(self) -> None:
        self._pool = concurrent.futures.ThreadPoolExecutor(1, "solver")
        self._running: concurrent.futures.Future[Solution] | None = None
        self._ends = math.inf

    def allow(self, seconds: float) -> None:
        """Start a cycle, whose solves must all end within `seconds`."""
        self._ends = time.monotonic() + seconds

    def solve(self, backend: Backend, data: ProblemData) -> Solution:
        """The backend's solution, or a failure if it is late or still busy with an earlier one."""
        left = self._ends - time.monotonic()
        if left > 0 and (self._running is None or self._running.done()):
            self._running = self._pool.submit(backend.solve, data)
            if concurrent.futures.wait([self._running], left).done:
                return self._running.result()
        return Solution("it overran the period")

    def close(self) -> None:
        """Let the thread end."""
        self._pool.shutdown(wait=False)


class Timed(NamedTuple):
    """A back end under a deadline."""

    backend: Backend
    deadline: Deadline

    def solve(self, data: ProblemData) -> Solution:
        """Solve, or fail once time is up."""
        return self.deadline.solve(self.backend, data)
