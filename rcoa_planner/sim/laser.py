"""A planar laser on the simulated car. It shares no code with the perception. Points are x + iy."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcoa_planner.config import Config
from rcoa_planner.config.parameter import read_flag
from rcoa_planner.config.validation import number, section
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.perception.scan import MAX_BEAMS, Scan
from rcoa_planner.sim.judge import body_corners
from rcoa_planner.sim.plants import Truth
from rcoa_planner.vehicle.state import VehicleState

_MARCH, _STRIDE = 0.5, 48  # cells between the samples along a beam, and samples taken at once
_DROPPED = (math.nan, 0.0, math.inf)  # the values that drivers report for a dropped beam
_RANGES = {
    "x": (-50, 50),
    "y": (-50, 50),
    "yaw": (-7, 7),
    "beams": (2, MAX_BEAMS),
    "field_of_view": (0.01, 6.29),
    "range": (0.1, 1000),
    "noise": (0, 0.5),
    "dropouts": (0, 1),
    "sweep": (0, 0.5),
    "fails": (0, 1e6),
    "rain": (0, 1),
    "specks": (0, 1),
    "cable": (-7, 7),
    "height": (0, 10),
    "sag": (-0.5, 0.5),
    "dive": (0, 0.1),
    "late": (-0.5, 0.5),
}
_FLAGS = ("upside_down", "sees_body", "backward", "error_codes")
_DROPS, _SPECKS = (0.3, 2.5), (0.4, 2.0)  # m: the least and the mean more; the least and the most
_CABLE = 0.1, 0.06  # m from the laser, and rad over which it smears the ranges


@dataclass(frozen=True)
class Laser:
    """A laser's settings. `x`, `y` and `yaw` are its pose on the body; `x` defaults to the nose."""

    x: float | None = None
    y: float = 0.0
    yaw: float = 0.0
    beams: int = 1081
    field_of_view: float = 1.5 * math.pi  # rad
    range: float = 30.0  # m
    noise: float = 0.015  # m
    dropouts: float = 0.01  # the share of the beams that are lost
    sweep: float = 0.0  # s from the first beam to the last
    fails: float = math.inf  # s, the time from which it sends no scans
    upside_down: bool = False
    sees_body: bool = False  # the laser is mounted so low that the car's body blocks it
    rain: float = 0.0  # the share of the beams that a drop returns
    specks: float = 0.0  # the share of the sweeps in which the sun makes a speck of three beams
    cable: float | None = None  # rad, the direction of a cable that grazes the beams
    height: float = 0.0  # m above the floor, which it meets when it dips; 0 for never
    sag: float = 0.0  # rad by which it points down at rest ...
    dive: float = 0.0  # ... and more for each m/s^2 of braking or cornering
    late: float = 0.0  # s by which the stamp is after the first beam
    backward: bool = False  # the last beam is measured first, and the scan does not say so
    error_codes: bool = False  # open space is reported as 1 mm

    @classmethod
    def read(cls, value: Any) -> Laser:
        """From a scenario file's entry, or raise ValueError."""
        given = section("laser", value, [*_RANGES, *_FLAGS])
        values: dict[str, Any] = {
            key: number(f"laser.{key}", item, *_RANGES[key])
            if key in _RANGES
            else read_flag(f"laser.{key}", item)
            for key, item in given.items()
        }
        values["beams"] = int(values.get("beams", cls.beams))
        return cls(**values)

    def mount(self, config: Config) -> complex:
        """Return the laser's position (x + iy) in the base_link frame."""
        nose = body_corners(config, np.zeros(1), np.zeros(1)).real.max()
        return complex(nose if self.x is None else self.x, self.y)

    def scan(
        self,
        config: Config,
        truth: Truth,
        believed: VehicleState,
        outlines: Sequence[tuple[np.ndarray, complex]],
        walls: Occupancy | None,
        random: np.random.Generator,
        braking: float = 0.0,
    ) -> Scan:
        """Return the scan that ends now.

        The beams are cast from the true pose, `truth`, but the scan reports the pose from
        `believed`. `outlines` holds each obstacle's current corners and its velocity. The car is
        `braking` at so many m/s^2.
        """
        mount, hand = self.mount(config), -1 if self.upside_down else 1
        angles = hand * self.field_of_view * np.linspace(-0.5, 0.5, self.beams)
        ago = self.sweep * np.linspace(1, 0, self.beams)[:: -1 if self.backward else 1]
        position, heading = _earlier(truth, ago)
        origins, ways = position + mount * heading, heading * np.exp(1j * (self.yaw + angles))
        ranges = np.full(self.beams, np.inf)
        if standing := [outline for outline, velocity in outlines if not velocity]:
            ranges = to_outlines(origins, ways, np.array(standing))
        for outline, velocity in outlines:
            if velocity:
                ranges = np.minimum(
                    ranges, to_outlines(origins + velocity * ago, ways, outline[None])
                )
        if walls is not None:
            ranges = np.minimum(ranges, _to_walls(origins, ways, walls, self.range))
        if self.sees_body:
            body = body_corners(config, np.zeros(1), np.zeros(1))
            outside = mount + 1e-3 * cmath.rect(1, self.yaw) + 0 * ways
            ranges = np.minimum(ranges, to_outlines(outside, ways / heading, body))
        lean = self.dive * complex(braking, -truth.vx * truth.yaw_rate) + self.sag
        ranges = self._spoiled(ranges, angles, (ways / heading * lean.conjugate()).real, random)
        ranges = np.abs(ranges + random.normal(0, self.noise, self.beams))
        ranges[ranges > self.range] = 0.001 if self.error_codes else np.inf
        dropped = random.random(self.beams) < self.dropouts
        ranges[dropped] = random.choice(_DROPPED, np.count_nonzero(dropped))
        position, heading = _earlier(believed, np.array(self.sweep - self.late))
        place = complex(position + mount * heading)
        return Scan(
            believed.time - self.sweep + self.late,
            place.real,
            place.imag,
            float(np.angle(heading)) + self.yaw,
            angles[0],
            angles[1] - angles[0],
            ranges,
            self.range,
            time_increment=self.sweep / (self.beams - 1),
        )

    def _spoiled(
        self, ranges: np.ndarray, angles: np.ndarray, dips: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """Return the true `ranges` with the floor, the cable, rain and sun in them."""
        if self.height:
            ranges = np.minimum(ranges, self.height / np.maximum(dips, 1e-9))
        if self.cable is not None:
            mixed = np.exp(-(((angles - self.cable) / _CABLE[1]) ** 2)) * random.uniform(0.55, 0.75)
            behind = np.minimum(ranges, self.range)
            ranges = np.where(mixed > 0.01, behind + (_CABLE[0] - behind) * mixed, ranges)
        if self.rain:
            drops = _DROPS[0] + random.exponential(_DROPS[1], self.beams)
            ranges = np.where(random.random(self.beams) < self.rain, np.fmin(drops, ranges), ranges)
        if self.specks and random.random() < self.specks:
            ranges[random.integers(self.beams) :][:3] = random.uniform(*_SPECKS)
        return ranges


def _earlier(car: Truth | VehicleState, ago: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the car's position and heading (a unit vector) `ago` seconds earlier."""
    travel = complex(car.vx, car.vy) * np.exp(1j * (car.yaw - car.yaw_rate * ago / 2)) * ago
    return complex(car.x, car.y) - travel, np.exp(1j * (car.yaw - car.yaw_rate * ago))


def to_outlines(origins: np.ndarray, ways: np.ndarray, outlines: np.ndarray) -> np.ndarray:
    """The distance along each beam to the first edge of some polygons."""
    one, other = (
        (corner.ravel() - origins[:, None]) * ways.conj()[:, None]
        for corner in (outlines, np.roll(outlines, -1, axis=1))
    )
    crosses = (one.imag > 0) != (other.imag > 0)
    share = one.imag / np.where(crosses, one.imag - other.imag, 1.0)
    along = one.real + share * (other.real - one.real)
    return np.where(crosses & (along > 0), along, np.inf).min(axis=1)


def _to_walls(origins: np.ndarray, ways: np.ndarray, walls: Occupancy, reach: float) -> np.ndarray:
    """Return the distance (m) along each beam to the first occupied cell of `walls`."""
    starts, ways = (origins - walls.origin) / walls.axis / walls.resolution, ways / walls.axis
    ranges, going = np.full(len(ways), np.inf), np.arange(len(ways))
    rows, columns = walls.occupied.shape
    for first in range(0, math.ceil(reach / walls.resolution / _MARCH), _STRIDE):
        along = _MARCH * np.arange(first, first + _STRIDE)
        at = starts[going, None] + ways[going, None] * along
        inside = (at.real >= 0) & (at.real < columns) & (at.imag >= 0) & (at.imag < rows)
        at = np.where(inside, at, 0)
        hits = walls.occupied[at.imag.astype(int), at.real.astype(int)] & inside
        ended = hits.any(axis=1)
        ranges[going[ended]] = (along[hits[ended].argmax(axis=1)] - _MARCH / 2) * walls.resolution
        going = going[~ended & inside[:, -1]]
        if not len(going):
            break
    return ranges
