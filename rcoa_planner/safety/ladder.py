"""Finds a plan that passes the check: solve, restore, try the runners-up, else brake."""

from __future__ import annotations

import dataclasses
import logging
from dataclasses import dataclass

import numpy as np

from rcoa_planner.ocp.course import Course, along_profile
from rcoa_planner.ocp.optimiser import Optimiser
from rcoa_planner.ocp.situation import Situation
from rcoa_planner.safety.check import CONTACT_HARM, Checker, Fault, Verdict
from rcoa_planner.safety.stop import guide_along, stop_course
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.search.search import Search
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.predictor import Predictor

_BRAKING_SOLVES = 2  # kept back for the last rung
_BRAKING_BONUS = 0.2  # of `Verdict.harm`
_log = logging.getLogger("rcoa_planner")


@dataclass
class Candidate:
    """A course, how it came about, and what the check said."""

    course: Course
    verdict: Verdict
    manoeuvre: Manoeuvre | None = None
    swerving: bool = False
    restored: bool = False
    braking: bool = False

    @property
    def passed(self) -> bool:
        """Whether the check found nothing."""
        return self.verdict.fault is Fault.NONE


class Ladder:
    """One cycle's attempts. `notes` tells, in order, what went wrong on the way."""

    def __init__(
        self, now: Situation, car: Car, optimiser: Optimiser, checker: Checker, predictor: Predictor
    ) -> None:
        self._now, self._car = now, car
        self._optimiser, self._checker, self._predictor = optimiser, checker, predictor
        self._budget = car.config.solver.max_solves
        self._reserve = min(_BRAKING_SOLVES, self._budget - 1)
        self._tried: list[Candidate] = []
        self.notes: list[str] = []

    def climb(self, search: Search, first: Manoeuvre, previous: Course | None) -> Candidate:
        """The best candidate. `previous` is the last cycle's course, shifted to this one."""
        best = self._attempt(first, previous, solves=3)
        if best and best.passed:
            return best
        blamed = [c.verdict.track for c in self._tried if c.verdict.track >= 0]
        for manoeuvre in search.others(first, [*blamed, *first.sides]) if self._tried else []:
            other = self._attempt(manoeuvre, previous, solves=2)
            if other and other.passed:
                return other
        return self._brake(previous)

    def _attempt(
        self, manoeuvre: Manoeuvre, previous: Course | None, solves: int
    ) -> Candidate | None:
        """Solve; then, while the check fails, solve again about the result, with hard constraints."""
        candidate = None
        hard = False
        guess = self._guess(manoeuvre, previous)
        for _ in range(solves):
            if self._budget <= self._reserve:
                break
            result = self._solve(manoeuvre, guess, hard)
            if isinstance(result, str):
                if hard and result.startswith("infeasible"):
                    self._note(f"restoration found {self._describe(manoeuvre)} {result}")
                else:
                    self._note(f"the solver failed ({result})")
                break
            candidate, guess = result, result.course
            if candidate.passed:
                break
            # A large step leaves the linearisation behind; that needs no more than another solve.
            if candidate.verdict.fault is not Fault.MODEL:
                hard = candidate.verdict.fault is Fault.OBSTACLE or hard
                self._note_fault(candidate.verdict)
        if candidate and not candidate.passed:
            self._note_fault(candidate.verdict)
        return candidate

    def _guess(self, manoeuvre: Manoeuvre, previous: Course | None) -> Course:
        """The last course, unless it stands where the car is now to drive: steering does nothing there."""
        now, car = self._now, self._car
        wanted = manoeuvre.profile.speed[car.steps]
        if previous and 3 * (abs(previous.vx[-1]) + 0.3 * car.creep_speed) > min(
            wanted, 6 * car.creep_speed
        ):
            return previous
        return along_profile(now.start, manoeuvre.profile, now.road, car)

    def _solve(self, manoeuvre: Manoeuvre, guess: Course, hard: bool) -> Candidate | str:
        self._budget -= 1
        try:
            solution, swerving = self._optimiser.solve(self._now, manoeuvre, guess, hard)
        except Exception as error:  # whatever a solver throws, the car still needs its command
            _log.debug("the solver raised", exc_info=True)
            return f"{type(error).__name__}: {str(error)[:80]}"
        if not solution.found:
            return solution.status
        course = Course(solution.states, solution.controls)
        verdict = self._checker.check(self._now, course, manoeuvre)
        candidate = Candidate(course, verdict, manoeuvre, swerving, restored=hard)
        self._tried.append(candidate)
        return candidate

    def _brake(self, previous: Course | None) -> Candidate:
        """The least harmful of all that was tried, and of braking along it or along the road."""
        now, car = self._now, self._car
        if self._tried:
            least = min(self._tried, key=lambda candidate: candidate.verdict.harm)
            self._note_fault(least.verdict)
            assert least.manoeuvre is not None
            profile = least.manoeuvre.profile.braking(car.max_deceleration[now.road.gear])
            manoeuvre = dataclasses.replace(least.manoeuvre, profile=profile)
            guess = least.course
            while self._budget > 0 and self._reserve > 0:
                self._reserve -= 1
                result = self._solve(manoeuvre, guess, hard=False)
                if isinstance(result, str):
                    break
                result.braking, guess = True, result.course
                if result.passed:
                    return result
        for line in [previous, None] if previous else [None]:
            course = stop_course(
                now.start, guide_along(now.road, now.place, car, line), self._predictor, car
            )
            self._tried.append(Candidate(course, self._checker.check(now, course), braking=True))
            if self._tried[-1].passed:
                break
        tried = self._tried
        if any(c.braking and c.verdict.harm <= CONTACT_HARM for c in tried):
            # Braking drives into nothing, so no failed attempt at a narrow escape is worth its risk.
            tried = [c for c in tried if c.braking or c is tried[0]]
        return min(tried, key=_rank)

    def _describe(self, manoeuvre: Manoeuvre) -> str:
        track, passes = self._tried[-1].verdict.track, manoeuvre.passes
        if passes is None or track not in passes.track:
            return "that plan"
        side = "left" if passes.on_left[passes.track == track][0] else "right"
        return f"passing {side} of '{self._now.forecast.tracks.ids[track]}'"

    def _note_fault(self, verdict: Verdict) -> None:
        named = verdict.fault in (Fault.OBSTACLE, Fault.BEYOND)
        name = (
            ""
            if not named
            else f" '{self._now.forecast.tracks.ids[verdict.track]}'"
            if verdict.track >= 0
            else " the grid"
        )
        self._note(f"a plan {verdict.fault.value}{name}")

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def _rank(candidate: Candidate) -> float:
    """Between plans that are about as bad, the slower one leaves more time to find a better.

    But if someone walks into the car either way, the search has weighed which way is less bad.
    """
    harm = np.nan_to_num(candidate.verdict.harm, nan=np.inf)
    return harm if harm == CONTACT_HARM else harm - _BRAKING_BONUS * candidate.braking
