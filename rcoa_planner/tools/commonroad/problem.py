"""A CommonRoad file, and the official checks of a solution to it."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

from commonroad.common.file_reader import CommonRoadFileReader
from commonroad.common.solution import (
    CostFunction,
    PlanningProblemSolution,
    Solution,
    VehicleModel,
    VehicleType,
)
from commonroad.scenario.trajectory import Trajectory
from commonroad_dc.feasibility import solution_checker

_MAX_BYTES = 200 << 20


class Problem:
    """A scenario file, with its first planning problem."""

    def __init__(self, file: Path) -> None:
        try:
            if file.stat().st_size > _MAX_BYTES:
                raise ValueError(f"it is larger than the limit of {_MAX_BYTES >> 20} MiB")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.scenario, self.problems = CommonRoadFileReader(str(file)).open()
        except Exception as error:  # the reader raises whatever it runs into
            raise ValueError(f"cannot read {file} as a CommonRoad scenario: {error}") from None
        found = list(self.problems.planning_problem_dict.values())
        if len(found) != 1 or not self.scenario.lanelet_network.lanelets:
            raise ValueError(
                f"{file} must have lanelets and one planning problem, not {len(found)}"
            )
        self.name, self.problem = file.stem, found[0]
        self.last_step = int(max(goal.time_step.end for goal in self.problem.goal.state_list))

    def solution(self, states: list[Any]) -> Any:
        """A solution with these states of the kinematic model."""
        trajectory = Trajectory(states[0].time_step, states)
        own = PlanningProblemSolution(
            self.problem.planning_problem_id,
            VehicleModel.KS,
            VehicleType.BMW_320i,
            CostFunction.SM1,
            trajectory,
        )
        return Solution(self.scenario.scenario_id, [own])

    def judge(self, solution: Any) -> str:
        """ok, or the first of the official checks that fails."""
        given = (self.scenario, self.problems, solution)
        for outcome, check, arguments in (
            ("contact", solution_checker.obstacle_collision, given),
            ("off_road", solution_checker.boundary_collision, given),
            ("infeasible", solution_checker.starts_at_correct_state, (solution, self.problems)),
            ("timeout", solution_checker.goal_reached, given),
        ):
            try:
                check(*arguments)
            except solution_checker.SolutionCheckerException:
                return outcome
        try:
            verdicts = solution_checker.solution_feasible(solution, self.scenario.dt, self.problems)
        except solution_checker.SolutionCheckerException:
            return "infeasible"
        return "ok" if all(feasible for feasible, *_ in verdicts.values()) else "infeasible"
