"""commonroad-reactive-planner on the same problem, with the settings of its own example."""

from __future__ import annotations

import contextlib
import copy
import logging
import warnings
from time import perf_counter

from commonroad.scenario.state import KSState
from commonroad_rp.reactive_planner import ReactivePlanner
from commonroad_rp.utility.config import ReactivePlannerConfiguration
from commonroad_rp.utility.utils_coordinate_system import (
    create_coordinate_system,
    create_initial_ref_path,
)

from rcoa_planner.tools.commonroad.problem import Problem

_STEPS_A_PLAN = 3


def drive_peer(problem: Problem) -> tuple[str, list[float]]:
    """Its outcome, and the seconds that each of its plans took."""
    config, times, states = ReactivePlannerConfiguration(), [], []
    config.planning.dt = problem.scenario.dt
    config.planning.time_steps_computation = round(2 / problem.scenario.dt)
    config.planning.planning_horizon = 2.0
    config.sampling.t_min = max(0.2, 2 * problem.scenario.dt)
    config.debug.multiproc = False  # on two cores its worker processes only slow it down
    logging.getLogger("RP_LOGGER").setLevel(logging.CRITICAL)
    with contextlib.suppress(Exception), warnings.catch_warnings():  # its failure is its result
        warnings.simplefilter("ignore")
        config.vehicle.update_vehicle_config({"id_type_vehicle": 2})
        config.update(copy.deepcopy(problem.scenario), problem.problem)
        peer = ReactivePlanner(config)
        line = create_initial_ref_path(problem.scenario.lanelet_network, problem.problem)
        peer.set_reference_path(coordinate_system=create_coordinate_system(line))
        peer.record_state_and_input(peer.x_0)
        states = peer.record_state_list
        while len(states) < 2 or (
            not peer.goal_reached() and states[-1].time_step < problem.last_step
        ):
            ahead = (len(states) - 1) % _STEPS_A_PLAN + 1
            if ahead == 1:
                peer.set_desired_velocity(current_speed=peer.x_0.velocity)
                began = perf_counter()
                best = peer.plan()
                times.append(perf_counter() - began)
            peer.record_state_and_input(best[0].state_list[ahead])
            curvilinear = best[-2][ahead], best[-1][ahead]
            peer.reset(
                initial_state_cart=states[-1],
                initial_state_curv=curvilinear,
                collision_checker=peer.collision_checker,
                coordinate_system=peer.coordinate_system,
            )
    if len(states) < 2:
        return "no plan", times
    centred = (state.shift_state_to_center(state, config.vehicle.wb_rear_axle) for state in states)
    solution = problem.solution(
        [
            KSState(s.time_step, s.position, s.steering_angle, s.velocity, s.orientation)
            for s in centred
        ]
    )
    return problem.judge(solution), times
