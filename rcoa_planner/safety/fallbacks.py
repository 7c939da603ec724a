"""Finds a plan that passes the check: solve, restore, try the runners-up, else brake."""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

from rcoa_planner.mpc.optimiser import Optimiser
from rcoa_planner.mpc.trajectory import StateTrajectory, along_profile
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.safety.check import Checker
from rcoa_planner.safety.stop import Brakes
from rcoa_planner.safety.verdict import CONTACT_HARM, Fault, Verdict
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.vehicle.car import Car

_FIRST_SOLVES, _OTHER_SOLVES = 3, 2  # for the search's choice, and for each runner-up
_BRAKING_SOLVES = 2  # solves reserved for the braking fallback
# Budgets of `Solution.work`. After the first, no new attempt begins. After the second, no attempt
# is solved again.
_ATTEMPTS_WORK, _MOST_WORK = 350, 500
_SETTLED = 0.99  # a solve that leaves more than this fraction of the harm has made no progress
# The last trajectory is a usable guess if its final speed exceeds `_KEEPS_UP` times the wanted speed,
# minus `_CRAWL` creep speeds. The wanted speed is capped at `_BRISK` creep speeds for this test.
_KEEPS_UP, _BRISK, _CRAWL = 1 / 3, 6.0, 0.3
_log = logging.getLogger("rcoa_planner")


class Candidate(NamedTuple):
    """A trajectory, how it came about, and what the check said."""

    trajectory: StateTrajectory
    verdict: Verdict
    manoeuvre: Manoeuvre | None = None
    swerving: bool = False
    restored: bool = False
    braking: bool = False
    notes: tuple[str, ...] = ()  # what went wrong in this cycle's attempts, in order
    passing: bool = False  # plans failed for a moving obstacle or in the solver, not for the place
    breach: str = ""  # what the promise brakes for

    @property
    def passed(self) -> bool:
        """Whether the check found no fault."""
        return self.verdict.fault is Fault.NONE


class FallbackChain:
    """One cycle's attempts at a plan that passes the check, in order of preference.

    Call `try_first`, then `try_others` if that `may_try_others`, and last `conclude`. In all they
    take at most `solver.max_solves` solves, and two stops that need no solver. `previous` is the
    last cycle's trajectory, shifted to this one.
    """

    def __init__(
        self,
        car: Car,
        optimiser: Optimiser,
        checker: Checker,
        brakes: Brakes,
        scene: Scene,
        previous: StateTrajectory | None,
    ) -> None:
        self._car, self._optimiser, self._checker, self._brakes = car, optimiser, checker, brakes
        self._scene, self._previous = scene, previous
        self._budget, self._work = car.config.solver.max_solves, 0
        self._reserve = min(_BRAKING_SOLVES, self._budget - 1)
        self._tried: list[Candidate] = []
        self._notes: dict[str, None] = {}

    def try_first(self, manoeuvre: Manoeuvre) -> Candidate | None:
        """Return a plan for the search's choice that passes, if there is one."""
        return self._attempt(manoeuvre, _FIRST_SOLVES)

    def may_try_others(self) -> bool:
        """Whether the solver works, and its budget leaves room for another attempt."""
        return bool(self._tried) and self._work < _ATTEMPTS_WORK

    def blamed(self) -> list[int]:
        """Return the tracks at fault in the attempts so far."""
        return [tried.verdict.track for tried in self._tried if tried.verdict.track >= 0]

    def try_others(self, others: list[Manoeuvre]) -> Candidate | None:
        """Return a plan for the first of the runners-up that passes, if there is one."""
        for manoeuvre in others:
            if self.may_try_others() and (found := self._attempt(manoeuvre, _OTHER_SOLVES)):
                return found
        return None

    def conclude(self, found: Candidate | None) -> Candidate:
        """Return `found`, or else the last fallback, with notes on what went wrong."""
        found = found or self._brake()
        if not self._notes:
            return found
        moves = any(self._scene.tracks[track].moving for track in self.blamed())
        return found._replace(notes=tuple(self._notes), passing=moves or not self._tried)

    def yielding(self, chosen: Candidate, breach: str, enough: float) -> Candidate:
        """Return braking along `chosen`, which breaks the promise, unless that does more harm.

        So a car that evades something real does not brake for what may be hidden. The braking
        is full, unless less brings the car down to the speed `enough` (m/s) within this cycle.
        """
        scene = self._scene
        hardest = max((scene.speed - enough) / self._car.period, self._car.comfort_deceleration)
        trajectory = self._brakes.trajectory(
            scene.estimate, scene.local_route, chosen.trajectory, hardest
        )
        verdict = self._checker.check(scene, trajectory)
        if verdict.track >= 0 and verdict.harm > max(chosen.verdict.harm, CONTACT_HARM / 2):
            return chosen
        breach = breach if chosen.passed else ""  # what is real is the better reason
        return chosen._replace(trajectory=trajectory, verdict=verdict, braking=True, breach=breach)

    def _attempt(self, manoeuvre: Manoeuvre, solves: int) -> Candidate | None:
        """Return a candidate for `manoeuvre` that passes the check within `solves`, or None.

        Each further solve starts from the last result. Once a result has come too close to an
        obstacle, the obstacle constraints are hard.
        """
        verdict, hard, guess = None, False, self._guess(manoeuvre)
        for _ in range(min(solves, self._budget - self._reserve)):
            result = self._solve(manoeuvre, guess, hard, False)
            if isinstance(result, str):
                if hard and result.startswith("infeasible"):
                    self._note(f"restoration found {self._describe(manoeuvre)} {result}")
                else:
                    self._note(f"the solver failed ({result})")
                break
            if result.passed:
                return result
            verdict, guess, was_hard = result.verdict, result.trajectory, hard
            # A model fault means that the step was too large for the linearisation. Another solve
            # is enough to repair that.
            if verdict.fault is not Fault.MODEL:
                hard = verdict.fault is Fault.OBSTACLE or hard
                self._note_fault(verdict)
            if self._work >= _MOST_WORK or (hard == was_hard and self._has_settled()):
                break
        if verdict:
            self._note_fault(verdict)
        return None

    def _has_settled(self) -> bool:
        """Whether the last two solves hit the same thing about as hard, so that a third would too."""
        if len(self._tried) < 2:
            return False
        before, after = (candidate.verdict for candidate in self._tried[-2:])
        alike = (before.fault, before.track) == (after.fault, after.track)
        return alike and after.harm > max(CONTACT_HARM, _SETTLED * before.harm)

    def _guess(self, manoeuvre: Manoeuvre) -> StateTrajectory:
        """Return the initial guess: the last trajectory, or else the search's own motion.

        The last trajectory is not used if it nearly stops where the car should now drive, because
        steering has no effect in a linearisation at rest.
        """
        car, previous = self._car, self._previous
        wanted = min(manoeuvre.profile.speed[car.steps], _BRISK * car.creep_speed)
        if (
            previous
            and abs(previous.speed(car.steps)) > _KEEPS_UP * wanted - _CRAWL * car.creep_speed
        ):
            return previous
        return along_profile(self._scene, manoeuvre.profile, car)

    def _solve(
        self, manoeuvre: Manoeuvre, guess: StateTrajectory, hard: bool, braking: bool
    ) -> Candidate | str:
        self._budget -= 1
        try:
            solution, swerving = self._optimiser.solve(self._scene, manoeuvre, guess, hard)
        except Exception as error:  # whatever a solver throws, the car still needs its command
            _log.debug("the solver raised", exc_info=True)
            return f"{type(error).__name__}: {str(error)[:80]}"
        self._work += solution.work
        if not solution.found:
            return solution.status
        trajectory = StateTrajectory(solution.states, solution.controls)
        verdict = self._checker.check(self._scene, trajectory)
        self._tried.append(Candidate(trajectory, verdict, manoeuvre, swerving, hard, braking))
        return self._tried[-1]

    def _brake(self) -> Candidate:
        """Return a braking plan that passes the check, or else the least harmful candidate.

        It tries braking along the best failed plan, along the last trajectory, and along the road.
        """
        scene, tried = self._scene, self._tried
        if tried:
            least = min(tried, key=lambda candidate: candidate.verdict.harm)
            self._note_fault(least.verdict)
            assert least.manoeuvre is not None
            profile = least.manoeuvre.profile.braking(scene.braking)
            manoeuvre, guess = least.manoeuvre._replace(profile=profile), least.trajectory
            for _ in range(min(self._budget, self._reserve)):
                result = self._solve(manoeuvre, guess, False, True)
                if isinstance(result, str):
                    break
                if result.passed:
                    return result
                guess = result.trajectory
                if self._work >= _MOST_WORK or self._has_settled():
                    break
        for line in [self._previous, None] if self._previous else [None]:
            trajectory = self._brakes.trajectory(scene.estimate, scene.local_route, line, math.inf)
            tried.append(
                Candidate(trajectory, self._checker.check(scene, trajectory), braking=True)
            )
            if tried[-1].passed:
                break
        if any(c.braking and c.verdict.harm <= CONTACT_HARM for c in tried):
            # Braking drives into nothing, so a narrow escape that failed the check is not worth its
            # risk. Only the first attempt still competes with braking.
            tried = [c for c in tried if c.braking or c is tried[0]]
        return min(tried, key=_rank)

    def _describe(self, manoeuvre: Manoeuvre) -> str:
        track = self._tried[-1].verdict.track
        for box in manoeuvre.passes:
            if box.track == track:
                side = "left" if box.sign > 0 else "right"
                return f"passing {side} of '{self._scene.tracks[track].id}'"
        return "that plan"

    def _note_fault(self, verdict: Verdict) -> None:
        name = ""
        if verdict.fault in (Fault.OBSTACLE, Fault.BEYOND):
            name = (
                f" '{self._scene.tracks[verdict.track].id}'" if verdict.track >= 0 else " the grid"
            )
        self._note(f"a plan {verdict.fault.value}{name}")

    def _note(self, text: str) -> None:
        self._notes[text] = None


def _rank(candidate: Candidate) -> tuple[float, float]:
    """Return a candidate's place in the ranking. Lower is better.

    Between plans that are equally bad the shorter wins, since it leaves more time to find a better.
    """
    harm, trajectory = candidate.verdict.harm, candidate.trajectory
    if not math.isfinite(harm):
        return math.inf, 0.0
    return harm, trajectory.travel[trajectory.nodes - 1]
