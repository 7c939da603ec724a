"""Latitude and longitude, projected into metres as robot_localization's navsat_transform does."""

from __future__ import annotations

import cmath
import math
import re
from typing import NamedTuple

import numpy as np

from rcoa_planner.config.validation import number

_FARTHEST = 200e3  # m from the origin
_EARTH = 6.371e6  # m, its radius
_ZONE_WIDTH, _UTM_LATITUDES = 6, (-80.0, 84.0)  # degrees


class Origin(NamedTuple):
    """The origin of the path's frame, in degrees, and the `yaw` (rad) of its x axis from east."""

    latitude: float
    longitude: float
    yaw: float = 0.0
    projection: str = "utm"  # or local, for navsat_transform's use_local_cartesian

    @classmethod
    def read(cls, name: str, text: str, projection: str = "utm") -> Origin:
        """From 'LAT,LON' or 'LAT,LON,YAW'; or raise ValueError."""
        parts = re.split(r"\s*[,;]\s*|\s+", text.strip(" []()"))
        if len(parts) not in (2, 3):
            raise ValueError(
                f"{name} must be a latitude and a longitude, such as 47.3,8.5, not {text[:60]!r}"
            )
        return cls(
            number(f"the latitude of {name}", parts[0], -90, 90),
            number(f"the longitude of {name}", parts[1], -180, 180),
            number(f"the yaw of {name}", parts[2], -7, 7) if parts[2:] else 0.0,
            projection,
        )


def stray(latitude: np.ndarray, longitude: np.ndarray) -> int | None:
    """Return the index of the first point that is too far from most others to be on their route."""
    north, east = np.radians(latitude), np.radians(longitude)
    places = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    apart = _EARTH * np.linalg.norm(places.T - np.median(places, axis=1), axis=1) > 2 * _FARTHEST
    return int(apart.argmax()) if 0 < 2 * apart.sum() < len(apart) else None


def projected(latitude: np.ndarray, longitude: np.ndarray, origin: Origin) -> np.ndarray:
    """Return the points as x + iy (m). If `origin.yaw` is 0, x is east and y is true north."""
    try:
        from pyproj import Proj
    except ModuleNotFoundError:
        raise ValueError(
            "a route in degrees needs pyproj: apt install python3-pyproj, or pip install pyproj"
        ) from None
    if origin.projection == "utm" and _UTM_LATITUDES[0] <= origin.latitude < _UTM_LATITUDES[1]:
        project = Proj(proj="utm", zone=_zone(origin), ellps="WGS84")
    else:
        project = Proj(proj="aeqd", lat_0=origin.latitude, lon_0=origin.longitude, ellps="WGS84")
    x, y = project(longitude, latitude)
    at = origin.longitude, origin.latitude
    convergence = project.get_factors(*at).meridian_convergence if project.name == "utm" else 0.0
    with np.errstate(invalid="ignore"):
        points = np.asarray(x) + 1j * np.asarray(y) - complex(*project(*at))
    if not (np.abs(points) < _FARTHEST).all():
        raise ValueError(
            f"its points must lie within {_FARTHEST / 1e3:g} km of the origin, {origin.latitude:g},"
            f" {origin.longitude:g}; are latitude and longitude swapped, or is a point without a fix?"
        )
    return points * cmath.rect(1, -math.radians(convergence) - origin.yaw)


def _zone(origin: Origin) -> int:
    """Return the UTM zone of `origin`, with the exceptions for Norway and Svalbard."""
    zone = int((origin.longitude + 180) % 360 // _ZONE_WIDTH) + 1
    if 56 <= origin.latitude < 64 and 3 <= origin.longitude < 12:
        return 32
    if origin.latitude >= 72 and 0 <= origin.longitude < 42:
        return 31 + 2 * int((origin.longitude + 3) // (2 * _ZONE_WIDTH))
    return zone
