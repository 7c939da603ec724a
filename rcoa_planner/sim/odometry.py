"""Odometry as a flawed vehicle reports it."""

from __future__ import annotations

import cmath
import dataclasses

from rcoa_planner.sim.flaws import Flaws
from rcoa_planner.vehicle.state import VehicleState


class FlawedOdometry:
    """Applies the odometry faults to states, which must come in time order."""

    def __init__(self, flaws: Flaws) -> None:
        self._flaws = flaws
        self._fix: VehicleState | None = None

    def spoil(self, state: VehicleState) -> VehicleState:
        """`state`, as the vehicle reports it."""
        flaws, fix = self._flaws, self._fix
        if fix is None or fix.time + flaws.pose_hold - 1e-6 <= state.time < flaws.pose_freezes:
            self._fix = fix = state
        velocity = complex(state.vx, state.vy)
        velocity = {
            "sound": velocity,
            "zero": 0j,
            "unsigned": complex(abs(state.vx), state.vy),
            "world": velocity * cmath.rect(1, state.yaw),
        }[flaws.twist]
        return dataclasses.replace(
            fix,
            time=state.time,
            yaw=fix.yaw + flaws.heading_bias,
            vx=velocity.real,
            vy=velocity.imag,
            yaw_rate=0.0 if flaws.twist == "zero" else state.yaw_rate,
        )
