"""Drives a CommonRoad scenario with the product's planner and CommonRoad's kinematic BMW 320i."""

from __future__ import annotations

import cmath
import math
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from commonroad.common.file_reader import CommonRoadFileReader
from commonroad.common.solution import (
    CommonRoadSolutionWriter,
    CostFunction,
    PlanningProblemSolution,
    Solution,
    VehicleModel,
    VehicleType,
)
from commonroad.scenario.state import KSState
from commonroad.scenario.trajectory import Trajectory
from commonroad_dc.feasibility import solution_checker
from commonroad_dc.feasibility.vehicle_dynamics import VehicleDynamics

from rcoa_planner.config import Config
from rcoa_planner.scene.obstacle import MAX_TRACKS, Obstacle
from rcoa_planner.tools.commonroad.lanes import lane_path, outline
from rcoa_planner.tools.commonroad.schedule import Schedule
from rcoa_planner.tools.parallel import planner_for
from rcoa_planner.tools.sim.judge import body_corners, corners, polygon_distance
from rcoa_planner.tools.sim.run import Cycle
from rcoa_planner.vehicle.state import VehicleState

_MAX_BYTES = 200 << 20
_FORESIGHT = 8.0  # s of a given prediction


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


def _rectangle(shape: Any) -> tuple[float, float, float, float, float]:
    """x, y, yaw, length and width of a shape, or of the least rectangle round it."""
    if hasattr(shape, "orientation"):
        return shape.center[0], shape.center[1], shape.orientation, shape.length, shape.width
    a, b, c, *_ = (
        complex(*point)
        for point in shapely.oriented_envelope(outline(shape).buffer(1e-3)).exterior.coords
    )
    a, c = (a, c) if abs(b - a) > abs(c - b) else (c, a)
    return (a + c).real / 2, (a + c).imag / 2, cmath.phase(b - a), abs(b - a), abs(c - b)


class _Traffic:
    """Each obstacle's rows of time, x, y, yaw, length and width, for as long as it is there."""

    def __init__(self, problem: Problem) -> None:
        scenario, self._moving = problem.scenario, {}
        self._standing = [
            Obstacle(str(o.obstacle_id), *_rectangle(o.occupancy_at_time(0).shape))
            for o in scenario.static_obstacles
        ]
        for item in scenario.dynamic_obstacles:
            found = [
                item.occupancy_at_time(item.initial_state.time_step),
                *(item.prediction.occupancy_set if item.prediction else []),
            ]
            rows = {getattr(o.time_step, "start", o.time_step): _rectangle(o.shape) for o in found}
            self._moving[str(item.obstacle_id)] = np.array(
                [(step * scenario.dt, *rows[step]) for step in sorted(rows)]
            )

    def at(self, time: float, here: complex, predicted: bool) -> list[Obstacle]:
        found = list(self._standing)
        for name, rows in self._moving.items():
            if rows[0, 0] - 1e-6 <= time <= rows[-1, 0] + 1e-6:
                index = int(np.searchsorted(rows[:, 0], time + 1e-6)) - 1
                when, x, y, yaw, length, width = rows[index]
                before, after = rows[[max(index - 1, 0), min(max(index, 1), len(rows) - 1)]]
                _, vx, vy, *_ = (after - before) / max(after[0] - before[0], 1e-9)
                future = rows[
                    index + 1 : index + 1 + round(_FORESIGHT / max(after[0] - before[0], 0.04)), :4
                ]
                found.append(
                    Obstacle(
                        name, x, y, yaw, length, width, vx, vy, when, future if predicted else None
                    )
                )
        return sorted(found, key=lambda item: abs(complex(item.x, item.y) - here))[:MAX_TRACKS]


class Drive:
    """The run. With `predicted` the planner is told the obstacles' futures, else their velocities."""

    def __init__(
        self, problem: Problem, predicted: bool, source: Any, overrides: Mapping[str, Any]
    ) -> None:
        step, first = problem.scenario.dt, problem.problem.initial_state
        cycles = math.ceil(step / 0.1 - 1e-9)  # in each of the scenario's steps
        horizon = {
            "horizon.steps": round(2 * cycles / step),
            "horizon.duration": round(2 * cycles / step) * step / cycles,
        }
        self.config = config = Config.load(
            source or Path(__file__).with_name("bmw.yaml"), {**overrides, **horizon}
        )
        model = VehicleDynamics.KS(VehicleType.BMW_320i)
        behind, goal = model.parameters.b, problem.problem.goal.state_list[0]
        region = outline(goal.position) if getattr(goal, "position", None) else None
        centre, duration = complex(*first.position), (problem.last_step - first.time_step) * step
        self.path = lane_path(
            problem.scenario.lanelet_network,
            centre,
            first.orientation,
            first.velocity,
            region,
            100 + (first.velocity + 10) * min(duration, 30),
        )
        schedule, traffic = (
            Schedule(goal, region, self.path, first.velocity, step),
            _Traffic(problem),
        )
        planner = planner_for(config)
        planner.set_path(self.path)
        planner.reset()
        axle, wheelbase = (
            centre - cmath.rect(behind, first.orientation),
            model.parameters.a + behind,
        )
        steering = math.atan(wheelbase * (first.yaw_rate or 0) / max(first.velocity, 3))
        now = np.array([axle.real, axle.imag, steering, first.velocity, first.orientation])
        self.cycles: list[Cycle] = []
        states: list[Any] = []
        began, inputs = now, list[tuple[float, float]]()
        for count in range((problem.last_step - first.time_step) * cycles + 1):
            (x, y, steering, speed, yaw), time = (
                now.tolist(),
                first.time_step * step + count * config.period,
            )
            centre = complex(x, y) + cmath.rect(behind, yaw)
            if count % cycles == 0:
                states.append(
                    KSState(
                        first.time_step + len(states),
                        np.array([centre.real, centre.imag]),
                        steering,
                        speed,
                        yaw,
                    )
                )
                if region and len(states) > 1 and problem.problem.goal.is_reached(states[-1]):
                    break
            state = VehicleState(
                time, x, y, yaw, speed, 0.0, speed * math.tan(steering) / wheelbase, steering
            )
            obstacles = traffic.at(time, centre, predicted)
            planner._speed_limit = schedule.speed(time, centre, speed, obstacles)
            self.cycles.append(
                Cycle(state, obstacles, plan := planner.step(state, obstacles), None)
            )
            rate = np.clip((plan.command.steering_angle - steering) / config.period, -0.4, 0.4)
            gain = max(plan.command.acceleration, -speed / config.period)
            grip = math.sqrt(max(11.4**2 - (speed * state.yaw_rate) ** 2, 0))
            # A solution's inputs are constant over each of the scenario's steps, so they are averaged.
            began, inputs = (now, []) if count % cycles == 0 else (began, inputs)
            inputs.append((rate, np.clip(gain, -grip, grip)))
            now = model.forward_simulation(
                began, np.mean(inputs, axis=0), len(inputs) * config.period, throw=False
            )
            if now is None:  # past the friction circle
                break
        self._problem, self.solution = problem, problem.solution(states)

    def solution_text(self) -> str:
        """The solution, as CommonRoad's XML."""
        return CommonRoadSolutionWriter(self.solution).dump()

    def summary(self) -> dict[str, Any]:
        """The result, as `rcoa sim --json` prints it."""
        gaps = [
            polygon_distance(
                body_corners(self.config, np.array([complex(s.x, s.y)]), np.array([s.yaw])),
                corners(np.array([complex(o.x, o.y)]), np.array([o.yaw]), o.length, o.width),
            )[0]
            for s, obstacles, _, _ in self.cycles
            for o in obstacles[:4]
            if o.time is None or abs(o.time - s.time) < 1e-6
        ]
        return {
            "scenario": self._problem.name,
            "outcome": self._problem.judge(self.solution),
            "min_clearance": round(float(min(gaps)), 3) if gaps else None,
            "time": round(len(self.cycles) * self.config.period, 2),
            "distance": round(sum(cycle.state.vx for cycle in self.cycles) * self.config.period, 1),
            "modes": dict(Counter(cycle.plan.mode.name for cycle in self.cycles)),
        }
