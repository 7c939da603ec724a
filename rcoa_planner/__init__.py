"""A local planner for car-like vehicles: nonlinear MPC with Relaxed Convex Obstacle Avoidance."""

import pkgutil

from rcoa_planner.config import Config
from rcoa_planner.perception.grid import Grid
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.perception.scan import Cloud, Scan
from rcoa_planner.plan import Command, Mode, Plan, Trajectory
from rcoa_planner.planner import Planner
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.vehicle.state import VehicleState

# Run from a checkout, this folder would hide the generated rcoa_planner.msg of the install.
__path__ = pkgutil.extend_path(__path__, __name__)

__version__ = "0.1.0"
__all__ = [
    "Cloud",
    "Command",
    "Config",
    "Grid",
    "Mode",
    "Obstacle",
    "Plan",
    "Planner",
    "ReferencePath",
    "Scan",
    "Trajectory",
    "VehicleState",
]
