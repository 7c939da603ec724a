"""What the check says of a plan."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

CONTACT_HARM = 100.0  # harm of being hit: worse than any other fault, except driving into something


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
