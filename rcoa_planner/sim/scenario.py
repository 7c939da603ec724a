"""Scenarios, and their YAML files."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rcoa_planner.bridge.topics import SCAN_TOPICS
from rcoa_planner.config import Config
from rcoa_planner.config.parameter import read_flag
from rcoa_planner.config.validation import number, section, sequence, unknown, versioned
from rcoa_planner.formats.degrees import Origin
from rcoa_planner.formats.files import FilePath, read_yaml
from rcoa_planner.formats.shapes import first_direction
from rcoa_planner.formats.waypoints import read_waypoints
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.obstacle import Obstacle
from rcoa_planner.road.path import MAX_LENGTH, ReferencePath, path_of
from rcoa_planner.road.smoothing import as_complex
from rcoa_planner.sim.flaws import Flaws
from rcoa_planner.sim.laser import Laser
from rcoa_planner.sim.maps import load_map
from rcoa_planner.sim.plants import PlantSettings

VERSION = 1
BUILT_IN = Path(__file__).parent / "scenarios"
MAX_DURATION = 7200.0  # s
SENSOR_RANGE = 60  # vehicle lengths that the simulated tracker sees
_MAX_ACTORS = 5000
_USUAL_DURATION = 120.0  # s, the default duration of a scenario
_HALTING = 10.0  # s allowed for stopping and starting at each stop on the way
_LEISURE = 3.0  # the duration is extended to this many times the driving time without obstacles


@dataclass(frozen=True)
class Actor:
    """An obstacle as it really moves: along `shape.prediction` if it has one, else straight."""

    shape: Obstacle
    appears: float = -math.inf  # s
    leaves: float = math.inf  # s
    seen_within: float = math.inf  # m from base_link; once seen it stays seen
    predicted: bool = False  # whether the planner is told its future
    tracked: bool = True  # if false, it appears only in the costmap or in scans
    blinks: tuple[float, float] = (1.0, 0.0)  # s reported and s lost, alternately

    def pose(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions (complex) and headings at `times`. It stays at its last waypoint."""
        shape = self.shape
        if shape.prediction is None:
            position = complex(shape.x, shape.y) + complex(shape.vx, shape.vy) * times
            return position, np.full(len(times), shape.yaw)
        when, x, y, yaw = shape.prediction.T
        return np.interp(times, when, x + 1j * y), np.interp(times, when, yaw)


@dataclass(frozen=True)
class Scenario:
    """A road, its obstacles and a car. It is completed at the path's end, or after `finish` m."""

    name: str
    path: ReferencePath
    start: tuple[float, float, float, float]  # x, y, yaw, speed
    actors: tuple[Actor, ...] = ()
    duration: float = 120.0  # s allowed
    finish: float | None = None  # m to drive; by default the path, or one lap of it
    title: str = ""
    config: str = "sedan"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    plant: PlantSettings = field(default_factory=PlantSettings)
    noise: float = 1.0  # a factor on the sensors' noise
    seed: int = 0
    map: Occupancy | None = None
    flaws: Flaws = field(default_factory=Flaws)
    timed: bool = True  # if false, `duration` is only a minimum, which `fitted` may extend
    lasers: tuple[Laser, ...] = ()  # if there are any, the map is not given as a costmap

    def configure(self, source: Any = None, overrides: Mapping[str, Any] | None = None) -> Config:
        """Return the configuration from `source` (default: the scenario's), with `overrides`.

        Unless these say otherwise, the planner is told the simulated tracker's range.
        """
        config = Config.load(source or self.config, self.parameters).replace(overrides or {})
        reach = config.inputs.obstacles_range or min(SENSOR_RANGE * config.vehicle.length, 1000)
        return config.replace({"inputs.obstacles_range": reach})

    def fitted(self, config: Config) -> Scenario:
        """Return the scenario, with a longer duration if the vehicle of `config` needs it."""
        distance = self.path.length if self.finish is None else self.finish
        slowest = 1e-3 + min(
            config.speed.cruise, math.inf if self.path.speed is None else np.median(self.path.speed)
        )
        waits = np.zeros(0) if self.path.wait is None else self.path.wait
        halts = (waits[np.isfinite(waits)] + _HALTING).sum()
        duration = max(self.duration, _LEISURE * distance / slowest + halts)
        if self.timed:
            own = self.configure()
            slower = own.speed.cruise / (config.speed.cruise + 1e-3)
            weaker = math.sqrt(own.vehicle.max_acceleration / config.vehicle.max_acceleration)
            duration = self.duration * max(slower, weaker, 1.0)
        return replace(
            self, duration=min(duration, MAX_DURATION) if config.speed.cruise else self.duration
        )

    def wired(self, config: Config) -> Config:
        """Return `config` with the simulated car's topics, and the mounts of its lasers."""
        lasers = dict(zip(SCAN_TOPICS, self.lasers, strict=False))
        places = {topic: laser.mount(config) for topic, laser in lasers.items()}
        mounts = [f"{t} {p.real:.6f} {p.imag:.6f} 0 {lasers[t].yaw:.6f}" for t, p in places.items()]
        given = {"inputs.scans": ",".join(lasers), "inputs.mounts": ", ".join(mounts)}
        return config.replace({"inputs.enabled": ""} | (given if lasers else {}))


def built_in() -> list[str]:
    """The names of the scenarios that come with the package."""
    return sorted(file.stem for file in BUILT_IN.glob("*.yaml"))


def load_scenario(source: FilePath) -> Scenario:
    """A built-in scenario or a scenario file, or raise ValueError."""
    file = BUILT_IN / f"{source}.yaml" if source in built_in() else Path(source)
    if not file.suffix and not file.exists():
        raise unknown("scenario", str(source), built_in())
    content = read_yaml(file)
    try:
        return _parse(content, file)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def _parse(content: dict[str, Any], file: Path) -> Scenario:
    keys = (
        "version title config parameters path start obstacles duration finish plant noise seed map"
    )
    given = section("scenario", versioned(content, VERSION), [*keys.split(), "laser", "flaws"])
    lasers = given.get("laser", [])
    lasers = sequence("laser", [lasers] if isinstance(lasers, dict) else lasers, len(SCAN_TOPICS))
    path = _parse_path(given.get("path"), file.parent)
    first, toward = path.points[0], first_direction(as_complex(path.points))
    given_yaw = path.yaw is not None and np.isfinite(path.yaw[0])
    heading = path.yaw[0] if path.yaw is not None and given_yaw else cmath.phase(toward)
    start = {"x": first[0], "y": first[1], "yaw": heading, "speed": 0.0}
    start |= section("start", given.get("start", {}), start)
    x, y, yaw, speed = (number(f"start.{key}", value, -1e8, 1e8) for key, value in start.items())
    plant = section("plant", given.get("plant", {}), ["model", "mass", "stiffness", "grip"])
    model = plant.pop("model", "auto")
    if model not in ("auto", "drift", "slip"):
        raise unknown("plant model", model, ["auto", "drift", "slip"])
    config = str(given.get("config", "sedan"))
    parameters = given.get("parameters", {})
    if not isinstance(parameters, dict):
        raise ValueError("parameters must be of the form 'name: value'")
    obstacles = sequence("obstacles", given.get("obstacles", []), _MAX_ACTORS)
    scenario = Scenario(
        name=file.stem,
        path=path,
        start=(x, y, yaw, number("start.speed", speed, -20, 80)),
        actors=tuple(_parse_actor(item, index, not lasers) for index, item in enumerate(obstacles)),
        duration=number("duration", given.get("duration", _USUAL_DURATION), 0.1, MAX_DURATION),
        timed="duration" in given,
        finish=number("finish", given["finish"], 0) if "finish" in given else None,
        title=str(given.get("title", "")),
        config=str(file.parent / config) if Path(config).suffix else config,
        parameters=parameters,
        plant=PlantSettings(
            model, **{k: number(f"plant.{k}", v, 0.2, 5) for k, v in plant.items()}
        ),
        noise=number("noise", given.get("noise", 1), 0, 20),
        seed=int(number("seed", given.get("seed", 0), 0, 2**32)),
        map=load_map(file.parent / str(given["map"])) if "map" in given else None,
        lasers=tuple(map(Laser.read, lasers)),
        flaws=Flaws.read(given.get("flaws", {})),
    )
    if scenario.map is None and not lasers and not all(actor.tracked for actor in scenario.actors):
        raise ValueError(
            "an obstacle that is not tracked needs a map or a laser, or nothing can see it"
        )
    scenario.configure()
    return scenario


def _parse_path(value: Any, folder: Path) -> ReferencePath:
    sources = ("points", "segments", "file")
    others = ("left", "right", "speed", "yaw", "wait", "closed", "origin")
    given = section("path", value, [*sources, *others])
    if sum(key in given for key in sources) != 1:
        raise ValueError("path must have exactly one of points, segments and file")
    if "origin" in given and "file" not in given:
        raise ValueError("path.origin is only for a path.file in degrees")
    if "closed" in given:
        given["closed"] = read_flag("path.closed", given["closed"])
    if "segments" in given:
        given = segment_points(sequence("path.segments", given.pop("segments"), 1000)) | given
    if "file" in given:
        file, origin = folder / str(given.pop("file")), given.pop("origin", None)
        origin = None if origin is None else Origin.read("path.origin", str(origin))
        loaded = vars(path_of(file, read_waypoints(file, origin, may_choose=True)))
        given = {key: item for key, item in loaded.items() if key != "length"} | given
    try:
        return ReferencePath(**given)
    except ValueError as error:
        raise ValueError(f"path.{error}") from None


def segment_points(segments: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """`points` and `yaw` of lines and arcs from the origin along x. A negative length reverses."""
    points = [np.zeros(1, complex)]
    yaws = [np.zeros(1)]
    total = 0.0
    for item in segments:
        given = section("segment", item, ["length", "radius"])
        length = number("segment length", given.get("length"), -MAX_LENGTH, MAX_LENGTH)
        radius = number("segment radius", given.get("radius", 1e12))
        total += abs(length)
        if abs(radius) < 0.01 or abs(length / radius) > 100 or total > MAX_LENGTH:
            raise ValueError(
                f"a segment of length {length:g} and radius {radius:g} is out of range"
            )
        along = np.linspace(0, length, math.ceil(abs(length / radius) / 0.02) + 2)[1:]
        chord = along * np.sinc(along / radius / (2 * np.pi)) * np.exp(0.5j * along / radius)
        points.append(points[-1][-1] + chord * np.exp(1j * yaws[-1][-1]))
        yaws.append(yaws[-1][-1] + along / radius)
    return {
        "points": np.concatenate(points).view(float).reshape(-1, 2),
        "yaw": np.concatenate(yaws),
    }


def _parse_actor(value: Any, index: int, tracked: bool) -> Actor:
    shape_keys = ["id", "x", "y", "yaw", "length", "width", "vx", "vy", "side", "kind"]
    timing = ("appears", "leaves", "seen_within")
    given = section("obstacle", value, [*shape_keys, *timing, "waypoints", "predicted", "tracked"])
    name = str(given.get("id", index))
    needed = ("length", "width") if "waypoints" in given else ("x", "y", "length", "width")
    if missing := [key for key in needed if key not in given]:
        raise ValueError(f"obstacle '{name}' needs {' and '.join(missing)}")
    values: dict[str, Any] = {"x": 0, "y": 0, "yaw": 0} | {
        k: given[k] for k in shape_keys if k in given
    }
    values["id"] = name
    shape = Obstacle(**values, prediction=given.get("waypoints"))
    if shape.prediction is not None:
        rows = shape.prediction.copy()
        rows[:, -1] = np.unwrap(rows[:, -1])
        shape = Obstacle(**values, prediction=rows)
    times: dict[str, Any] = {
        key: number(f"obstacle '{name}': {key}", given[key]) for key in timing if key in given
    }
    flags = {key: read_flag(key, given[key]) for key in ("predicted", "tracked") if key in given}
    options: dict[str, Any] = {"tracked": tracked} | times | flags
    return Actor(shape, **options)
