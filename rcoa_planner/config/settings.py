"""Every parameter, declared once. The ROS descriptors and the reference page come from here."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rcoa_planner.config.autoware import GATE_LIMITS, with_vehicle_info
from rcoa_planner.config.derived import DERIVED, SOURCES, derived
from rcoa_planner.config.parameter import Parameter, option, quantity
from rcoa_planner.config.parameter_file import find_parameter_file, flatten, read_parameter_file
from rcoa_planner.config.sensors import MAX_SENSORS, mounts, topic_types
from rcoa_planner.config.validation import unknown
from rcoa_planner.formats.degrees import Origin
from rcoa_planner.formats.files import FilePath

_SHORTEST_HORIZON = 0.3  # s per sqrt(m) of wheelbase; with less the car does not hold a bend
_LEAST_LIMIT = 0.2  # m/s^2 or m/s^3; under a lower hard limit no car can be driven


@dataclass(frozen=True)
class Vehicle:
    """The car. With `actuator`, all that has to change for another one."""

    mass: float = quantity(1636.364, "kg", 0.1, 1e5, "Mass, as driven.")
    yaw_inertia: float = quantity(
        925.02,
        "kg m^2",
        1e-4,
        1e7,
        "About the centre of gravity. Like the stiffnesses, it follows from mass and axles if left out.",
    )
    cg_to_front_axle: float = quantity(0.9803, "m", 0.02, 10, "Centre of gravity to front axle.")
    cg_to_rear_axle: float = quantity(1.153, "m", 0.02, 10, "Centre of gravity to rear axle.")
    cg_height: float = quantity(0.5, "m", 0, 3, "Above the road; sets the load transfer.")
    cornering_stiffness_front: float = quantity(59649.0, "N/rad", 1, 1e7, "Of the whole axle.")
    cornering_stiffness_rear: float = quantity(61138.0, "N/rad", 1, 1e7, "Of the whole axle.")
    friction: float = quantity(0.9, "", 0.05, 2.5, "Between tyre and road.")
    drive: str = option("front", "Which axles drive.", "front", "rear", "all")
    brake_share_front: float = quantity(0.66, "", 0, 1, "The front axle's share of braking.")
    length: float = quantity(4.0, "m", 0.05, 30, "Of the body.")
    width: float = quantity(1.8, "m", 0.03, 5, "Of the body.")
    height: float = quantity(
        0.0, "m", 0, 20, "With its load; it passes under what is higher. 0 for 1.4 times the width."
    )
    max_step: float = quantity(
        0.0, "m", 0, 10, "The step that it may drive up or down; 0 for 0.06 times the width."
    )
    rear_overhang: float = quantity(0.9, "m", 0, 10, "Rear axle to tail.")
    base_link_to_cg: float = quantity(
        1.153, "m", -10, 10, "How far the centre of gravity is ahead of base_link."
    )
    max_steering_angle: float = quantity(0.6109, "rad", 0.05, 1.3, "At the road wheels.")
    max_steering_rate: float = quantity(1.5708, "rad/s", 0.05, 50, "At the road wheels.")
    max_steering_acceleration: float = quantity(10.667, "rad/s^2", 0.5, 2000, "At the road wheels.")
    max_acceleration: float = quantity(3.0, "m/s^2", 0.05, 30, "Less is used if grip is short.")
    max_deceleration: float = quantity(7.0, "m/s^2", 0.1, 30, "Less is used if grip is short.")
    max_slip_ratio: float = quantity(0.25, "", 0.01, 0.5, "Bound on either axle's slip ratio.")
    max_slip_rate: float = quantity(3.0, "1/s", 0.1, 100, "Bound on a slip ratio's rate.")
    max_jerk: float = quantity(
        0.0, "m/s^3", 0, 1000, "A hard limit on the rate of the commanded acceleration; 0 for none."
    )
    max_lateral_acceleration: float = quantity(
        0.0, "m/s^2", 0, 100, "A hard limit, which even an evasion obeys; 0 for none."
    )
    max_lateral_jerk: float = quantity(
        0.0, "m/s^3", 0, 1000, "A hard limit on the rate of the lateral acceleration; 0 for none."
    )


@dataclass(frozen=True)
class Actuator:
    """What happens between a command and the wheels."""

    delay: float = quantity(0.1, "s", 0, 1, "From publishing a command to its taking effect.")
    steering_lag: float = quantity(0.05, "s", 0, 1, "Time constant of the steering.")
    drive_lag: float = quantity(
        0.0, "s", 0, 3, "Time constant of throttle and brake, or of a motor's speed loop."
    )
    steering_gain: float = quantity(1.0, "", 0.5, 2, "The wheels' angle over the commanded one.")
    steering_offset: float = quantity(
        0.0, "rad", -0.3, 0.3, "The wheels' angle at a command of zero, positive to the left."
    )


@dataclass(frozen=True)
class Horizon:
    """A command is sent every `duration / steps` seconds."""

    duration: float = quantity(
        2.0,
        "s",
        0.2,
        10,
        "T, how far ahead the optimiser looks. It must be at least `actuator.drive_lag`, and 0.3 s"
        " times the square root of the wheelbase in metres.",
    )
    steps: int = quantity(20, "", 5, 200, "N, the intervals in the horizon.")


@dataclass(frozen=True)
class Speed:
    """How fast to drive."""

    cruise: float = quantity(10.0, "m/s", 0, 60, "Where nothing asks for less.", live=True)
    reverse: float = quantity(2.0, "m/s", 0, 10, "The most when reversing.", live=True)
    max_lateral_acceleration: float = quantity(
        3.0, "m/s^2", 0.1, 30, "In bends, for comfort; an evasion may use all the grip.", live=True
    )
    max_acceleration: float = quantity(
        0.0,
        "m/s^2",
        0,
        30,
        "In ordinary driving; 0 for 0.7 of the vehicle's, and at most 2.8.",
        live=True,
    )
    max_deceleration: float = quantity(
        0.0,
        "m/s^2",
        0,
        30,
        "Likewise, before bends and stops; 0 for 0.45 of the vehicle's.",
        live=True,
    )
    grip: float = quantity(
        0.7, "", 0.3, 1, "The share of vehicle.friction that any plan may use sideways."
    )
    headroom: float = quantity(
        0.08, "", 0, 2, "The share by which cruise may be exceeded, to avoid being hit.", live=True
    )


@dataclass(frozen=True)
class Avoidance:
    """How much room obstacles get."""

    margin: float = quantity(
        0.5,
        "m",
        0,
        5,
        "Kept from people, and at speed from all obstacles; half of it is kept from the corridor's edges.",
    )
    time_gap: float = quantity(
        1.2, "s", 0, 5, "Kept behind a vehicle that is followed, beyond the margin."
    )
    hidden_speed: float = quantity(
        1.5, "m/s", 0, 20, "At which someone may come out of a blind spot; 0 for a closed track."
    )
    max_impact_speed: float = quantity(
        0.0,
        "m/s",
        0,
        60,
        "The most at which such a person is met; 0 for half of speed.cruise, and at least 2.5.",
    )
    formulation: str = option(
        "rcoa",
        "How obstacles enter the problem; printed keeps the penalty's pull.",
        "rcoa",
        "printed",
        "ellipse",
    )
    as_published: bool = option(
        False, "The paper's controller, for study: the car is a point and nothing waits."
    )


@dataclass(frozen=True)
class Corridor:
    """The widths for a path that brings none, and the line between them."""

    left: float = quantity(3.5, "m", 0, 1000, "From the path to the left edge.")
    right: float = quantity(3.5, "m", 0, 1000, "From the path to the right edge.")
    own_line: bool = option(
        False,
        "Drive the line that bends least in the corridor. A path with speeds only moves off its edges.",
    )


@dataclass(frozen=True)
class Goal:
    """How near the end of the path counts as there."""

    position_tolerance: float = quantity(0.25, "m", 0.01, 100, "From base_link to the last point.")
    heading_tolerance: float = quantity(
        0.25, "rad", 0.01, 7, "Where the path gives a last heading; 3.14 for any."
    )


@dataclass(frozen=True)
class Recovery:
    """Getting out of a corner."""

    max_reverse: float = quantity(
        0.0, "m", 0, 100, "How far the car may back of its own accord, in all; 0 for never."
    )


@dataclass(frozen=True)
class Weights:
    """Factors on costs that are already scaled to the vehicle; 1 suits most."""

    path: float = quantity(1.0, "", 0.01, 100, "On the distance from the path.", live=True)
    heading: float = quantity(1.0, "", 0.01, 100, "On moving across the path.", live=True)
    speed: float = quantity(
        1.0,
        "",
        0.01,
        100,
        "On the speed error. Above 1, the search also favours progress over comfort and the path.",
        live=True,
    )
    steering: float = quantity(1.0, "", 0.01, 100, "On quick steering.", live=True)
    acceleration: float = quantity(1.0, "", 0.01, 100, "On acceleration and jerk.", live=True)


@dataclass(frozen=True)
class Inputs:
    """When the node stops trusting what it has heard."""

    require_obstacles: bool = option(True, "Silence from perception stops the car.")
    require_response: bool = option(
        True,
        "A vehicle that does not answer is stopped. False, for a recorded one, also ends the learning.",
    )
    enabled: str = option(
        "", "A std_msgs/Bool topic that is true while the vehicle obeys the planner."
    )
    odometry_timeout: float = quantity(0.3, "s", 0.01, 10, "Older odometry stops the car.")
    obstacles_timeout: float = quantity(
        1.0, "s", 0.01, 60, "Older tracks, scans or clouds count as silence."
    )
    obstacles_range: float = quantity(
        0.0, "m", 0, 1000, "How far the tracker sees; 0 for the farthest that it has reported."
    )
    transform_timeout: float = quantity(1.0, "s", 0.01, 60, "An older transform stops the car.")
    grid_timeout: float = quantity(
        2.0, "s", 0.01, 1e10, "An older occupancy grid counts as silence."
    )
    grid_threshold: int = quantity(
        100, "", 1, 100, "The least value of an occupied cell; Nav2 marks inflation up to 99."
    )
    grid_scans: str = option(
        "",
        "The LaserScan topics behind the grid, with commas between; if one stops, the grid is stale.",
    )
    grid_clouds: str = option("", "Likewise, its PointCloud2 topics.")
    scans: str = option("", "LaserScan topics that the planner reads itself, with commas between.")
    clouds: str = option("", "Likewise, PointCloud2 topics.")
    map: str = option("", "The topic of a static map or keep-out mask, an OccupancyGrid.")
    mounts: str = option(
        "", "Where sensors are, in place of TF: frame x y z yaw in base_link, with commas between."
    )
    missing_is_free: bool = option(
        False, "A range of zero or NaN means open space, and not that the beam has failed."
    )
    scans_reversed: bool = option(
        False, "A scan's last range is measured first, as with the RPLIDAR's driver."
    )
    cloud_min_height: float = quantity(
        0.0, "m", 0, 10, "If not 0, it is used in place of vehicle.max_step."
    )
    cloud_max_height: float = quantity(
        0.0, "m", 0, 20, "If not 0, it is used in place of vehicle.height."
    )
    cloud_range: float = quantity(
        0.0, "m", 0, 1000, "For a cloud whose ground has been removed, how far it sees; else 0."
    )
    ground_z: float = quantity(0.0, "m", -10, 10, "The ground's height in base_link's frame.")
    path_type: str = option(
        "ros",
        "With autoware, its plans on `trajectory` and `path` are followed too.",
        "ros",
        "autoware",
    )
    obstacles_type: str = option(
        "tracks",
        "The message on `obstacles`.",
        "tracks",
        "autoware_tracked",
        "autoware_predicted",
        "derived_objects",
        "detections",
    )
    steering_type: str = option(
        "none",
        "The message on `steering`, with the measured angle.",
        "none",
        "autoware",
        "ackermann",
        "float64",
    )


@dataclass(frozen=True)
class Outputs:
    """Besides `vehicle_command`."""

    command_type: str = option(
        "none",
        "Also send the command in this form.",
        "none",
        "ackermann",
        "autoware",
        "carla",
        "twist",
        "twist_stamped",
    )
    gear: bool = option(False, "Also send Autoware's GearCommand, on `gear_cmd`.")
    gate: str = option(
        "none", "Lower the vehicle's limits to this command gate's defaults.", "none", "autoware"
    )


@dataclass(frozen=True)
class Nav2:
    """Standing in for Nav2's controller_server."""

    enabled: bool = option(False, "Take paths from the follow_path action, and send cmd_vel.")
    controller_id: str = option("FollowPath", "The id that goals may ask for.")
    base_frame: str = option("base_link", "The frame whose pose is taken from TF.")
    failure_tolerance: float = quantity(
        0.3, "s", 0, 600, "How long a fault may last before the goal fails."
    )
    progress_radius: float = quantity(0.5, "m", 0, 100, "The car has to move this far...")
    progress_timeout: float = quantity(
        10.0, "s", 0.1, 1e6, "...within this time, unless it waits for traffic."
    )


@dataclass(frozen=True)
class Solver:
    """Which solver runs, and how much work a cycle may take."""

    backend: str = option("convex", "The solver.", "convex", "fatrop", "ipopt")
    linear_solver: str = option(
        "auto", "For ipopt; auto takes MA57 if it is found.", "auto", "ma57", "mumps"
    )
    max_iterations: int = quantity(40, "", 1, 1000, "For one solve of fatrop or ipopt.")
    max_solves: int = quantity(9, "", 1, 50, "In one cycle, all fallbacks included.")


@dataclass(frozen=True)
class Config:
    """All settings of a planner; immutable. `Config()` is the `sedan` preset."""

    vehicle: Vehicle = field(default_factory=Vehicle)
    actuator: Actuator = field(default_factory=Actuator)
    horizon: Horizon = field(default_factory=Horizon)
    speed: Speed = field(default_factory=Speed)
    avoidance: Avoidance = field(default_factory=Avoidance)
    corridor: Corridor = field(default_factory=Corridor)
    goal: Goal = field(default_factory=Goal)
    weights: Weights = field(default_factory=Weights)
    inputs: Inputs = field(default_factory=Inputs)
    outputs: Outputs = field(default_factory=Outputs)
    solver: Solver = field(default_factory=Solver)
    nav2: Nav2 = field(default_factory=Nav2)
    path_file: str = option("", "A waypoint file to follow from the start, until a path comes.")
    path_frame: str = option("", "That file's frame; empty for odometry's.")
    enable_stamped_cmd_vel: bool = option(
        False,
        "TwistStamped on cmd_vel. Under ROS_DISTRO kilted or later the node's default is true.",
    )
    path_origin: str = option(
        "", "For a route in degrees: the latitude and longitude of the frame's origin, as 47.3,8.5."
    )
    path_projection: str = option(
        "utm",
        "For such a route; local if navsat_transform has use_local_cartesian.",
        "utm",
        "local",
    )
    recovery: Recovery = field(default_factory=Recovery)
    use_realtime_priority: bool = option(
        False, "Run the node's cycle ahead of other programs, as SCHED_FIFO with priority 49."
    )

    def __post_init__(self) -> None:
        for name, value in self.values().items():
            PARAMETERS[name].read(name, value)
        if self.outputs.gate == "autoware":
            given = vars(self.vehicle)
            lower: dict[str, Any] = {
                name: min(given[name] or most, most) for name, most in GATE_LIMITS.items()
            }
            object.__setattr__(self, "vehicle", Vehicle(**given | lower))
        car = self.vehicle
        wheelbase = car.cg_to_front_axle + car.cg_to_rear_axle
        if car.rear_overhang + wheelbase > car.length * 1.001:
            raise ValueError(
                f"vehicle.length ({car.length:g}) must cover vehicle.rear_overhang "
                f"({car.rear_overhang:g}) and the wheelbase ({wheelbase:g})"
            )
        if not 0 <= car.rear_overhang + car.cg_to_rear_axle - car.base_link_to_cg <= car.length:
            raise ValueError(
                f"vehicle.base_link_to_cg ({car.base_link_to_cg:g}) must put base_link on the body"
            )
        for name in ("max_jerk", "max_lateral_acceleration", "max_lateral_jerk"):
            if 0 < (limit := getattr(car, name)) < _LEAST_LIMIT:
                raise ValueError(
                    f"vehicle.{name} must be 0 for none, or at least {_LEAST_LIMIT}, not {limit:g}"
                )
        if 0 < car.height <= car.max_step:
            raise ValueError(
                f"vehicle.height ({car.height:g}) must be above vehicle.max_step ({car.max_step:g})"
            )
        mounts(self.inputs.mounts)
        origin_of(self)
        if (count := len(topic_types(self.inputs.scans, self.inputs.clouds))) > MAX_SENSORS:
            raise ValueError(
                f"inputs.scans and inputs.clouds must have at most {MAX_SENSORS} topics, not {count}"
            )
        if 0 < self.inputs.cloud_max_height <= self.inputs.cloud_min_height:
            raise ValueError(
                f"inputs.cloud_max_height ({self.inputs.cloud_max_height:g}) must be above"
                f" inputs.cloud_min_height ({self.inputs.cloud_min_height:g})"
            )
        least = max(_SHORTEST_HORIZON * math.sqrt(wheelbase), self.actuator.drive_lag)
        if self.horizon.duration < least:
            raise ValueError(
                f"horizon.duration ({self.horizon.duration:g}) must be at least {least:.2g} s, for a"
                f" wheelbase of {wheelbase:g} m and actuator.drive_lag {self.actuator.drive_lag:g}"
            )
        if not 0.005 <= self.period <= 0.25:
            raise ValueError(
                "horizon.duration / horizon.steps must be between 0.005 and 0.25 s, "
                f"not {self.period:g}"
            )

    @property
    def period(self) -> float:
        """Seconds between commands."""
        return self.horizon.duration / self.horizon.steps

    @classmethod
    def load(
        cls,
        source: FilePath | Sequence[FilePath] = "sedan",
        overrides: Mapping[str, Any] | None = None,
    ) -> Config:
        """Read a preset or ROS parameter file, or several laid over each other, then `overrides`."""
        return cls().replace(laid_over(given_values(source), overrides or {}))

    def replace(self, overrides: Mapping[str, Any]) -> Config:
        """A copy with some parameters changed, given by their dotted names, as in `laid_over`."""
        changes: dict[str, dict[str, Any]] = {}
        own = dict(flatten({"vehicle": vars(self.vehicle)}))
        for name, value in laid_over(own, overrides).items():
            group, _, key = name.rpartition(".")
            changes.setdefault(group, {})[key] = value
        groups = {g: dataclasses.replace(getattr(self, g), **c) for g, c in changes.items() if g}
        return dataclasses.replace(self, **groups, **changes.get("", {}))

    def values(self) -> dict[str, Any]:
        """Every parameter's value under its dotted name."""
        return dict(flatten(dataclasses.asdict(self)))

    def changed(self) -> dict[str, Any]:
        """The values that differ from the defaults, and those that would else follow from them."""
        values = self.values()
        names = [name for name, value in values.items() if value != PARAMETERS[name].default]
        return {name: values[name] for name in (*names, *DERIVED * bool({*names} & {*SOURCES}))}


def origin_of(config: Config) -> Origin | None:
    """Where the path's frame is on Earth, if that is given."""
    text = config.path_origin
    return Origin.read("path_origin", text, config.path_projection) if text.strip() else None


def _declared(holder: Any, prefix: str = "") -> Iterator[tuple[str, Parameter]]:
    for item in dataclasses.fields(holder):
        if item.metadata:
            yield prefix + item.name, item.metadata["parameter"]
        else:
            yield from _declared(item.default_factory, f"{item.name}.")


PARAMETERS: dict[str, Parameter] = dict(_declared(Config))
# The node's and rclpy's own parameters, which a user's file may carry beside ours.
ROS_PARAMETERS = ("use_sim_time", "autostart", "start_type_description_service", "qos_overrides.")


def read_value(name: str, value: Any) -> Any:
    """Return `value` in the type of parameter `name`, or raise ValueError."""
    if name not in PARAMETERS:
        raise unknown("parameter", name, PARAMETERS)
    return PARAMETERS[name].read(name, value)


def laid_over(below: Mapping[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values `below`, with those of `layer` and those that follow from them."""
    given = {name: read_value(name, value) for name, value in flatten(layer)}
    before = {name: below.get(name, PARAMETERS[name].default) for name in SOURCES + DERIVED}
    return {**below, **derived(before, given), **given}


def in_our_names(given: Mapping[str, Any], before: Mapping[str, Any]) -> dict[str, Any]:
    """`given`, with Autoware's vehicle_info translated. `before` are the values that it is laid over."""
    names = "vehicle.cg_to_front_axle", "vehicle.cg_to_rear_axle"
    front, rear = (before.get(name, PARAMETERS[name].default) for name in names)
    return with_vehicle_info(given, front / (front + rear))


def given_values(source: FilePath | Sequence[FilePath]) -> dict[str, Any]:
    """The parameters that some presets or files set, the later over the earlier."""
    values: dict[str, Any] = {}
    for item in [source] if isinstance(source, (str, os.PathLike)) else source:
        file = find_parameter_file(item)
        given = read_parameter_file(file, PARAMETERS)
        try:
            named = in_our_names(given, values).items()
            values = laid_over(values, {n: v for n, v in named if not n.startswith(ROS_PARAMETERS)})
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None
    return values
