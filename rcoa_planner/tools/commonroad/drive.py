"""Drives a CommonRoad scenario with the product's planner and CommonRoad's kinematic BMW 320i."""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from commonroad.common.solution import CommonRoadSolutionWriter, VehicleType
from commonroad.scenario.state import KSState
from commonroad_dc.feasibility.vehicle_dynamics import VehicleDynamics

from rcoa_planner.config import Config
from rcoa_planner.cycle import Inputs
from rcoa_planner.road.route import Progress, Route
from rcoa_planner.sim.judge import body_corners, corners, polygon_distance
from rcoa_planner.sim.run import Step
from rcoa_planner.tools.commonroad.lanes import lane_path, outline
from rcoa_planner.tools.commonroad.problem import Problem
from rcoa_planner.tools.commonroad.schedule import Schedule
from rcoa_planner.tools.commonroad.traffic import Traffic
from rcoa_planner.tools.parallel import planner_for
from rcoa_planner.vehicle.state import VehicleState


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
        centre = complex(*first.position)
        duration = (problem.last_step - first.time_step) * step
        length = 100 + (first.velocity + 10) * min(duration, 30)
        self.path = lane_path(problem.scenario, first, goal, region, length)
        traffic = Traffic(problem)
        planner = planner_for(config)
        planner.set_path(self.path)
        planner.reset()
        route = Progress(Route(self.path, planner.car), planner.car)
        schedule = Schedule(goal, region, route.road, planner.car, first.velocity, step)
        axle = centre - cmath.rect(behind, first.orientation)
        wheelbase = model.parameters.a + behind
        steering = math.atan(wheelbase * (first.yaw_rate or 0) / max(first.velocity, 3))
        now = np.array([axle.real, axle.imag, steering, first.velocity, first.orientation])
        self.cycles: list[Step] = []
        states: list[Any] = []
        began, inputs = now, list[tuple[float, float]]()
        for count in range((problem.last_step - first.time_step) * cycles + 1):
            x, y, steering, speed, yaw = now.tolist()
            time = first.time_step * step + count * config.period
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
            wanted = schedule.speed(time, route.locate(complex(x, y), yaw, speed).s, speed)
            plan = planner.cycle(Inputs(time, state, obstacles, wanted_speed=wanted)).plan
            self.cycles.append(Step(state, obstacles, plan, None))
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
        self._problem = problem
        self.solution = problem.solution(states)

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
            for s, obstacles, *_ in self.cycles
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
