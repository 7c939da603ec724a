"""Fits a user's own Nav2 parameter file to a car, so that one launch file can start the stack."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rcoa_planner.bridge.costmap import filled_in, fitted, reaches, sources, with_sensors
from rcoa_planner.bridge.nav2_needs import COSTMAPS, needs, path_radius
from rcoa_planner.bridge.nav2_tree import fit_tree
from rcoa_planner.config.parameter_file import read_nodes
from rcoa_planner.formats.files import FilePath
from rcoa_planner.vehicle.car import Car

# Each server's package and executable, in the order in which Nav2's own launch files start them.
LOCALIZATION = {"map_server": ("nav2_map_server", "map_server"), "amcl": ("nav2_amcl", "amcl")}
NAVIGATION = {
    "smoother_server": ("nav2_smoother", "smoother_server"),
    "planner_server": ("nav2_planner", "planner_server"),
    "route_server": ("nav2_route", "route_server"),
    "behavior_server": ("nav2_behaviors", "behavior_server"),
    "velocity_smoother": ("nav2_velocity_smoother", "velocity_smoother"),
    "collision_monitor": ("nav2_collision_monitor", "collision_monitor"),
    "bt_navigator": ("nav2_bt_navigator", "bt_navigator"),
    "waypoint_follower": ("nav2_waypoint_follower", "waypoint_follower"),
    "docking_server": ("opennav_docking", "opennav_docking"),
}
_TREES = {
    "default_nav_to_pose_bt_xml": "navigate_to_pose_w_replanning_and_recovery.xml",
    "default_nav_through_poses_bt_xml": "navigate_through_poses_w_replanning_and_recovery.xml",
}
_GRID_PLANNERS = "NavfnPlanner", "ThetaStarPlanner", "SmacPlanner2D"
# The variance of odometry over its square: errors of 45% and of 22% in each step and turn.
_STOCK_NOISE, _CAR_NOISE = 0.2, 0.05
_BACKING = 3  # car lengths that a recovery may reverse


def _is_text(value: Any) -> bool:
    return np.asarray(value).dtype.kind not in "bif"


class Stack:
    """`nodes` has each node's parameters by dotted name, and `changes` a line for each change."""

    def __init__(
        self, file: FilePath, car: Car, root: str, expand: Callable[[str], Any] = str
    ) -> None:
        """Raises ValueError. `root` is the stack's namespace: empty, or /name.

        `expand` resolves a text with a substitution of `launch` in it, such as $(env HOME).
        """

        def resolved(value: Any) -> Any:
            if isinstance(value, list):
                return [*map(resolved, value)]
            return expand(value) if "$(" in str(value) else filled_in(value, root)

        self._car = car
        self.nodes: dict[str, dict[str, Any]] = {}
        self.changes: list[str] = []
        for node, values in read_nodes(file).items():
            given = {name: resolved(v) for name, v in values.items() if v not in ([], None)}
            if node and given:
                node = node.removeprefix(f"{root[1:]}/").removeprefix("**/")
                self.nodes.setdefault(node, {}).update(given)
        shared = self.nodes.pop("**", {})
        self.nodes = {node: shared | values for node, values in self.nodes.items()}
        for node in ("bt_navigator", "planner_server", *COSTMAPS):
            if node not in self.nodes:
                raise ValueError(f"{file} is not a whole Nav2 parameter file: it lacks {node}")
        for need in needs(car):
            if need.node in self.nodes:
                given = self._get(need.node, need.name, need.default)
                self._set(need.node, need.name, need.mend(given), need.default)
        self._fit_costmaps()
        self._fit_planners()
        self._fit_localization()

    def _get(self, node: str, name: str, default: Any) -> Any:
        value = self.nodes[node].get(name, default)
        if np.shape(value)[:1] < np.shape(default) or _is_text(value) != _is_text(default):
            raise ValueError(f"{node}: {name} must be like {default!r}, not {value!r:.60}")
        return value

    def _set(self, node: str, name: str, value: Any, default: Any = None) -> None:
        if self.nodes[node].get(name, default) != value:
            old = self.nodes[node].get(name, "not set")
            self.changes.append(f"{node}: {name} was {old}, and is {value}")
            self.nodes[node][name] = value

    def _at_least(self, node: str, name: str, least: float, default: float) -> None:
        self._set(node, name, max(self._get(node, name, default), least), default)

    def _fit_costmaps(self) -> None:
        """Make the window and the sensors reach beyond a stop, and let open space clear cells."""
        car, local, wanted = self._car, COSTMAPS[0], fitted(self._car)
        width, coarse = wanted["width"], wanted["resolution"]
        for name in ("width", "height"):
            self._at_least(local, name, width, 5)
        if coarse > self.nodes[local].get("resolution", 0.1):
            self._set(local, "resolution", coarse)
        corner = math.hypot(max(car.nose, -car.tail), car.half_width)
        for node in COSTMAPS:
            values = self.nodes[node]
            for layer in values.get("plugins", []):
                if str(values.get(f"{layer}.plugin")).endswith("InflationLayer"):
                    # With less, Smac tests the whole footprint at every pose, and is very slow.
                    self._at_least(node, f"{layer}.inflation_radius", round(1.1 * corner, 2), 0.55)
            for source in sources(values):
                for name, reach in reaches(width).items():
                    self._at_least(node, f"{source}.{name}", reach, 0.0)
                self._clear_open_space(node, source)

    def _clear_open_space(self, node: str, source: str) -> None:
        """Add a source that only clears: one that marks would put a wall at the laser's range."""
        values, (layer, _, name) = self.nodes[node], source.rpartition(".")
        given = {k.removeprefix(source): v for k, v in values.items() if k.startswith(f"{source}.")}
        is_laser = given.get(".data_type", "LaserScan") == "LaserScan"
        if is_laser and given.get(".clearing") and not given.get(".inf_is_valid"):
            given = {".topic": name} | given | {".marking": False, ".inf_is_valid": True}
            values |= {f"{source}_open{key}": value for key, value in given.items()}
            listed = f"{layer}.observation_sources"
            self._set(node, listed, f"{values[listed]} {name}_open")

    def _fit_planners(self) -> None:
        """Replace the planners that take no heed of a turning radius."""
        node, values, radius = (
            "planner_server",
            self.nodes["planner_server"],
            path_radius(self._car),
        )
        for planner in values.setdefault("planner_plugins", ["GridBased"]):
            plugin = values.get(f"{planner}.plugin", "::NavfnPlanner")
            if plugin.endswith(_GRID_PLANNERS):
                plugin = f"nav2_smac_planner{'/' if '/' in plugin else '::'}SmacPlannerHybrid"
                self._set(node, f"{planner}.plugin", plugin)
                self._set(node, f"{planner}.motion_model_for_search", "REEDS_SHEPP")
            if plugin.endswith("SmacPlannerHybrid"):
                self._at_least(node, f"{planner}.minimum_turning_radius", radius, 0.4)
                self._at_least(node, f"{planner}.analytic_expansion_max_length", 5 * radius, 3.0)

    def _fit_localization(self) -> None:
        """Lower AMCL's noise where it is still Nav2's default, which loses a car that shunts."""
        for name in ("alpha1", "alpha2", "alpha3", "alpha4") if "amcl" in self.nodes else ():
            if self._get("amcl", name, _STOCK_NOISE) == _STOCK_NOISE:
                self._set("amcl", name, _CAR_NOISE, _STOCK_NOISE)

    def fit_trees(self, stock: Path, folder: Path) -> None:
        """Write the navigator's trees into `folder`, fitted to a car. `stock` holds Nav2's own."""
        for name, default in _TREES.items():
            source = Path(self.nodes["bt_navigator"].get(name) or stock / default)
            if changes := fit_tree(source, target := folder / f"{name}.xml"):
                self.nodes["bt_navigator"][name] = str(target)
                self.changes.append(f"bt_navigator: {source.name} {', and '.join(changes)}")

    def controller(self, given: dict[str, Any], costmap: dict[str, Any]) -> dict[str, Any]:
        """Return the planner's parameters: those `given`, over those that follow from the stack."""
        values = {k: v for k, v in self._carried_over() if v is not None}
        values |= with_sensors(given, costmap)
        values.setdefault("recovery.max_reverse", round(_BACKING * self._car.length, 2))
        if smoother := self.nodes.get("velocity_smoother"):
            wait = 0.5 / smoother.get("smoothing_frequency", 20.0)
            values["actuator.delay"] = round(self._car.delay + wait, 4)
        self.changes += [
            f"controller_server: {name} is {value}"
            for name, value in values.items()
            if value != given.get(name, "")
        ]
        return values

    def velocity_topics(self) -> tuple[str, str]:
        """Where the controller and the behaviours send their velocity, and where the smoother does."""
        monitor = self.nodes.get("collision_monitor")
        last = monitor.get("cmd_vel_in_topic", "cmd_vel_smoothed") if monitor else "cmd_vel"
        return "cmd_vel_nav" if "velocity_smoother" in self.nodes else last, last

    def _carried_over(self) -> Iterator[tuple[str, Any]]:
        old = self.nodes.get("controller_server", {})
        goal = old.get("goal_checker_plugins", ["goal_checker"])[0]
        progress = old.get("progress_checker_plugins", ["progress_checker"])[0]
        yield "enable_stamped_cmd_vel", old.get("enable_stamped_cmd_vel")
        yield "nav2.controller_id", old.get("controller_plugins", [None])[0]
        yield "nav2.base_frame", self.nodes[COSTMAPS[0]].get("robot_base_frame")
        yield "nav2.progress_radius", old.get(f"{progress}.required_movement_radius")
        yield "nav2.progress_timeout", old.get(f"{progress}.movement_time_allowance")
        yield "goal.position_tolerance", old.get(f"{goal}.xy_goal_tolerance")
        yield "goal.heading_tolerance", old.get(f"{goal}.yaw_goal_tolerance")
