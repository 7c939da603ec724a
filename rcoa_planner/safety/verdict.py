"""What the check holds a plan to, and what it says of it."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

import numpy as np

from rcoa_planner.vehicle.car import Car

CONTACT_HARM = 100.0  # harm of being hit: worse than any other fault, except driving into something
USABLE_BRAKING = 0.9  # fraction of the maximum braking, for a stop that must remain possible
_POINT_GRIP = 1.3  # the paper's limit on the grip is soft


class Standard(NamedTuple):
    """The body that must keep clear, and the room that a plan must leave."""

    points: np.ndarray  # m ahead of base_link: the tail, the centre and the nose
    half_size: complex
    # Margins from the corridor's edges, since the car does not follow a plan exactly. The reserve
    # fades out toward rest, so the car can still creep through where nothing else fits.
    reserve: float = 0.2
    grip: float = 1.0  # the share of it that may be used
    stops_beyond: bool = True  # a stop must also be safe where it runs past the plan's end


def whole_body_standard(car: Car) -> Standard:
    """Return the standard for driving."""
    return Standard(car.body_points, car.half_size)


def point_standard(car: Car) -> Standard:
    """Return the paper's standard, whose car is a point at its centre of gravity."""
    return Standard(np.full(3, car.chassis.base_link_to_cg), 0j, 0.0, _POINT_GRIP, False)


class Fault(enum.Enum):
    """What is wrong with a plan, in words that finish "the plan ..."."""

    NONE = "is sound"
    NOT_FINITE = "holds values that are not finite"
    ACTUATORS = "asks too much of the actuators"
    MODEL = "does not follow from its own commands"
    GRIP = "needs more grip than there is"
    OBSTACLE = "comes too close to"
    GRID = "touches an occupied cell of the grid"
    CORRIDOR = "leaves the corridor"
    EDGE = "comes too close to the corridor's edge"
    BEYOND = "could not stop in time for"


class Verdict(NamedTuple):
    """The first fault that was found. `harm` ranks plans when all of them have a fault."""

    fault: Fault
    harm: float = 0.0
    clearance: float = math.inf
    track: int = -1  # the obstacle at fault
