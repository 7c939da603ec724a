"""The brush tyre. Every function takes numbers or CasADi symbols."""

from __future__ import annotations

from typing import Any

import casadi as ca

_SMOOTHING = 1e-3  # keeps the norm of the slip differentiable at zero


def slip_parameter(stiffness: Any, grip: Any) -> Any:
    """theta = C / (3 mu Fz): the inverse of the slip at which the whole contact patch slides."""
    return stiffness / (3 * grip)


def _secant(depth: Any) -> Any:
    """Force / (mu Fz depth), where depth = theta |sigma| reaches 1 at full sliding."""
    return ca.if_else(depth < 1, 3 - 3 * depth + depth**2, 1 / ca.fmax(depth, 1))


def _depth(along: Any, across: Any) -> Any:
    return ca.sqrt(along**2 + across**2 + _SMOOTHING**2)


def brush_force(slip_x: Any, slip_y: Any, theta: Any, grip: Any) -> tuple[Any, Any]:
    """Force (N) along and across the wheel, in the direction of the theoretical slip sigma.

    |F| = mu Fz (3 z - 3 z^2 + z^3) with z = theta |sigma| up to 1, and `grip` = mu Fz beyond.
    """
    gain = grip * theta * _secant(_depth(theta * slip_x, theta * slip_y))
    return gain * slip_x, gain * slip_y


def depth_for_share(share: Any) -> Any:
    """The theta |sigma| at which a tyre gives `share` (0 to 1) of its grip."""
    return 1 - (1 - share) ** (1 / 3)


def slip_for_force(force: Any, slip_y: Any, theta: Any, grip: Any) -> Any:
    """The sigma_x that gives `force` (N) along a wheel that also slips sideways by `slip_y`."""
    share = force / grip
    along = depth_for_share(ca.fmin(_depth(share, 0), 0.97))
    for _ in range(2):  # fixed-point iteration, starting from the solution for pure slip
        along = share / _secant(ca.fmin(_depth(along, theta * slip_y), 1))
    return along / theta
