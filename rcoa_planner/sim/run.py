"""Drives a scenario in closed loop, without ROS."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.cycle import Inputs, Layers
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.perception.ranging import Seen
from rcoa_planner.perception.scan import Scan
from rcoa_planner.plan import Plan
from rcoa_planner.planner import Planner
from rcoa_planner.search.weighing import Weighed
from rcoa_planner.sim.scenario import Scenario
from rcoa_planner.sim.world import World
from rcoa_planner.vehicle.state import VehicleState


class Step(NamedTuple):
    """The planner's inputs and results in one cycle."""

    state: VehicleState
    obstacles: list[Obstacle]
    plan: Plan
    grid: Occupancy | None
    scans: Sequence[Scan | None] = ()  # one for each laser
    seen: Seen = Seen()
    weighed: Sequence[Weighed] = ()
    map: Occupancy | None = None  # all that the planner takes to be occupied


@dataclass
class Run:
    """A finished run."""

    world: World
    config: Config
    cycles: list[Step] = field(default_factory=list)

    @property
    def outcome(self) -> str:
        """ok, contact, off_road or timeout."""
        return self.world.outcome

    def summary(self) -> dict[str, Any]:
        """The result, as `rcoa sim --json` prints it."""
        plans = [cycle.plan for cycle in self.cycles]
        said = {} if self.outcome == "ok" else {"reason": plans[-1].reason}
        return (
            verdict(self.world)
            | said
            | {
                "modes": dict(Counter(plan.mode.name for plan in plans)),
                "median_step_ms": round(
                    1e3 * float(np.median([plan.solve_time for plan in plans])), 3
                ),
            }
        )


def verdict(world: World) -> dict[str, Any]:
    """The judge's part of a result. `min_clearance` is null if no obstacle came near."""
    judge = world.judge
    return {
        "scenario": world.scenario.name,
        "outcome": world.outcome,
        "min_clearance": round(judge.clearance, 3) if math.isfinite(judge.clearance) else None,
        "time": round(world.time, 2),
        "distance": round(judge.progress - judge.began, 1),
    } | ({"failure": world.failure} if world.outcome not in ("", "ok") else {})


def simulate(
    scenario: Scenario,
    planner: Planner | None = None,
    progress: Callable[[float], None] | None = None,
    blind: bool = False,
    explain: bool = False,
) -> Run:
    """Run `scenario` to its end.

    A `blind` planner is given no obstacles, as a control experiment. With `explain`, each step
    keeps the map, and the manoeuvres that the search compared.
    """
    planner = planner or Planner(scenario.configure())
    planner.set_path(scenario.path)
    planner.reset()
    world = World(scenario, planner.config)
    run = Run(world, planner.config)
    random, sent_at = np.random.default_rng(scenario.seed), 0.0
    while not world.outcome:
        if scenario.flaws.resends and world.time > sent_at + 1:
            path, sent_at = scenario.path, world.time
            points = path.points + random.normal(0, scenario.flaws.resends, 2)
            planner.set_path(path.replace(points=points))
        state, obstacles = world.odometry(), world.tracks()
        costmap, scans = (None, []) if blind else (world.grid(), world.scans(state))
        for scan in filter(None, scans):
            planner.see(scan)
        report = planner.cycle(
            Inputs(state.time, state, [] if blind else obstacles, layers=Layers(costmap))
        )
        plan, seen = report.plan, planner.seen()
        weighed, known = (planner.weighed(), report.grid) if explain else ((), None)
        run.cycles.append(Step(state, obstacles, plan, world.grid(), scans, seen, weighed, known))
        world.send(plan.command)
        world.advance(planner.config.period)
        if progress:
            progress(world.share_done)
    return run
