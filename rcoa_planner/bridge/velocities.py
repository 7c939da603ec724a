"""Estimates velocities for detections, which have no velocity and often no id."""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np

from rcoa_planner.config.validation import MAX_SPEED
from rcoa_planner.perception.obstacle import Obstacle

_History = list[tuple[float, complex]]


class VelocityEstimator:
    """Fits a line to each object's recent positions, which must be in a frame fixed to the ground."""

    def __init__(self, time_scale: float) -> None:
        self._window, self._fastest = 0.6 * time_scale**0.5, 35 * time_scale
        self._seen: dict[str, tuple[_History, complex]] = {}
        self._numbers = itertools.count(1)

    def estimate(self, detections: list[Obstacle], time: float) -> list[Obstacle]:
        """Return the detections with ids and velocities filled in."""
        known = {
            name: entry
            for name, entry in self._seen.items()
            if 0 < time - entry[0][-1][0] < self._window + 0.5
        }
        names = self._names(detections, known, time)
        found = []
        self._seen = dict(known)
        for name, item in zip(names, detections, strict=True):
            history = known[name][0] if name in known else []
            history = (
                [entry for entry in history[:-1] if time - entry[0] <= self._window]
                + history[-1:]
                + [(time, complex(item.x, item.y))]
            )
            times, places = np.array(history).T
            times = times.real - times.real.mean()
            velocity = complex(times @ (places - places[-1]) / max(times @ times, 1e-6))
            velocity *= abs(velocity) < min(1.5 * self._fastest, MAX_SPEED)
            self._seen[name] = history, velocity
            found.append(dataclasses.replace(item, id=name, vx=velocity.real, vy=velocity.imag))
        return found

    def _names(
        self, detections: list[Obstacle], known: dict[str, tuple[_History, complex]], time: float
    ) -> list[str]:
        """Return an id for each detection.

        It is the detection's own id if that is unique, or else the id of the nearest earlier object
        within the gate, or else a new one.
        """
        given = [item.id for item in detections]
        names = [name if given.count(name) == 1 else "" for name in given]
        free = [name for name in known if name not in names]
        if free and not all(names):
            ages = np.array([time - known[name][0][-1][0] for name in free])
            expected = np.array([known[n][0][-1][1] for n in free]) + ages * np.array(
                [known[n][1] for n in free]
            )
            distance = np.abs(
                np.array([complex(item.x, item.y) for item in detections])[:, None] - expected
            )
            settled = np.array([len(known[name][0]) > 2 for name in free])
            sizes = np.array([max(item.length, item.width) / 2 for item in detections])
            new, old = (
                distance < sizes[:, None] + self._fastest * ages * np.where(settled, 0.2, 1)
            ).nonzero()
            taken = set()
            for pair in distance[new, old].argsort():
                if not names[new[pair]] and old[pair] not in taken:
                    names[new[pair]] = free[old[pair]]
                    taken.add(old[pair])
        return [name or f"detection {next(self._numbers)}" for name in names]
