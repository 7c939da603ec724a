"""Short ways to set a scene and drive through it."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest

from rcoa_planner import Config, Obstacle, Planner, ReferencePath, VehicleState
from rcoa_planner.sim.run import simulate
from rcoa_planner.sim.scenario import Actor, Scenario, load_scenario
from rcoa_planner.tools.bench.safety import drive_scenario
from rcoa_planner.tools.cli import main

ROOT = Path(__file__).parents[1]


@functools.cache
def _planner(config):
    return Planner(config)


def planner(preset="sedan", path=None, **overrides):
    """A planner that is shared between tests, reset. In names, __ stands for a dot."""
    made = _planner(Config.load(preset, {k.replace("__", "."): v for k, v in overrides.items()}))
    made.set_path(path)
    made.reset()
    made._perception.map.costmap = made._perception.map.static = None
    return made


def closed_track(preset="sedan", path=None, **overrides):
    """A planner for a test that is not about blind spots, in which nobody can be hidden."""
    return planner(preset, path, avoidance__hidden_speed=0.0, **overrides)


def straight(length=200.0, left=3.5, right=3.5, **more):
    return ReferencePath([(0, 0), (length, 0)], left=left, right=right, **more)


def state(time=0.0, x=0.0, y=0.0, yaw=0.0, vx=10.0, **more):
    return VehicleState(time, x, y, yaw, vx, **more)


def box(x, y=0.0, yaw=0.0, length=4.5, width=1.8, name="box", **more):
    return Obstacle(name, x, y, yaw, length, width, **more)


def drive(path=None, obstacles=(), start=(0, 0, 0, 10), using=None, **more):
    """Simulate a scene, without sensor noise unless it is asked for."""
    actors = tuple(o if isinstance(o, Actor) else Actor(o) for o in obstacles)
    scenario = Scenario("test", path or straight(), start, actors, **({"noise": 0.0} | more))
    return simulate(scenario, using or planner())


def saved(group):
    """The first scenario in a folder of test/scenarios."""
    return load_scenario(ROOT / "test" / "scenarios" / group / "1.yaml")


def each_saved(group):
    """Runs a test with each `file` in a folder of test/scenarios."""
    files = sorted((ROOT / "test" / "scenarios" / group).glob("*.yaml"))
    assert files, group
    return pytest.mark.parametrize("file", files, ids=[file.stem for file in files])


def drive_file(file):
    return drive_scenario(load_scenario(file))


def trace(run, name):
    """One value for each cycle, from the state, the command or the plan."""
    first = run.cycles[0]
    if hasattr(first.state, name) and name != "steering_angle":
        return np.array([getattr(c.state, name) for c in run.cycles])
    if hasattr(first.plan.command, name):
        return np.array([getattr(c.plan.command, name) for c in run.cycles])
    return np.array([getattr(c.plan, name) for c in run.cycles])


def rcoa(capsys, *arguments):
    """Run the command with --json: its exit status, its results, and its standard error."""
    status = main([*map(str, arguments), "--json"])
    printed = capsys.readouterr()
    return status, [json.loads(line) for line in printed.out.splitlines()], printed.err


def traffic_cost(using):
    """What the obstacles of the planner's last step add to the cost of driving on."""
    return using._search._polisher.price(using._search._free)[1]
