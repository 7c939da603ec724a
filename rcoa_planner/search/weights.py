# cython: language_level=3
"""The weight of each term of the search's cost. Standing still costs 1 per second."""

GROUPS = ("obstacles", "delay", "lateral offset", "road edge", "comfort")


class Weights:
    """The arguments are a factor for each of `GROUPS`: 1 as usual, or 0 to switch it off."""

    def __init__(
        self, obstacles: float, delay: float, offset: float, edges: float, comfort: float
    ) -> None:
        self.delay = delay
        self.speeding = 3.0 * comfort  # at twice the cruising speed
        self.offset = 0.035 * offset  # per half width; the next lane costs as much as 14% of speed
        self.target = 0.01 * offset  # likewise, so that a car at rest does not aim off the path
        self.braking = 0.15 * comfort  # at the comfortable deceleration, or that acceleration
        self.harshness = 6.0 * comfort  # at twice that deceleration; it saves no time
        self.exertion = 0.4 * comfort  # at full acceleration, which is for short gaps and escapes
        self.jerk = 0.01 * comfort  # for reaching the comfortable deceleration in a second
        self.swerving = 0.12 * comfort  # at a calm swerve
        self.winding = 0.012 * comfort  # for reaching that in a second
        self.edge = edges  # with the body at the corridor's edge
        self.off_road = 400.0 * edges  # per half width beyond it, soon more than being hit
        self.oncoming = (
            10.0 * edges
        )  # far more than the delay that it saves, far less than a contact
        self.headway = 1.2 * obstacles  # with no gap to the obstacle ahead
        self.cannot_stop = 30.0 * obstacles  # for being too close to stop if that one brakes
        self.wrong_side = 300.0 * obstacles  # for passing on a side that the obstacle forbids
        self.being_hit = 60.0 * obstacles  # by something that moves
        self.driving_into = 400.0 * obstacles  # in addition
        self.in_the_way = 30.0 * obstacles  # for being right in front of a walking pedestrian
        self.stranded = 8.0 * obstacles  # for ending beside a queue, with no gap to return into
