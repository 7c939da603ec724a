# cython: language_level=3
"""How close the car comes to a box in one step of a manoeuvre. Vectors are x + iy."""

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats
from rcoa_planner.search.motions import Motions, State
from rcoa_planner.search.sizes import MAX_BOXES
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

_PEDESTRIAN_ACCELERATION = 1.2  # m/s^2, a person's acceleration in any direction
# A close call with a stationary obstacle begins at a gap of this many margins, so that the car
# settles at about one margin.
_STANDING_UNCERTAINTY = 1.25
_INSIDE = 0.7  # margins; with less to a stationary obstacle at the start, its margin shrinks alike
# The share of its closeness that counts where a slow car needs less than the margin.
_PREFERRED = 0.4
_FAR = 1e9  # m


class Proximity:
    """Measures a step of the car, from `before` to `after` at `sample`, against a box of `traffic`."""

    def __init__(self, car: Car, motions: Motions, traffic: Traffic) -> None:
        self._car, self._motions, self._traffic = car, motions, traffic
        self._margin, self._half_size = car.margin, car.half_size
        self.least_gap = (
            car.snug_gap
        )  # a smaller one counts as a contact, as the check would soon refuse it
        self.scale = floats(MAX_BOXES)  # the fraction of the margin that applies to each box

    def prepare(self, start: State, reaction: float) -> int:
        """Prepare for a cycle in which the car starts to brake after `reaction` seconds.

        Return a track that touches the car at `start`, or -1.
        """
        self._reaction, touching = reaction, -1
        for box in range(self._traffic.count):
            gap = self._separation(start, start, box, 0, 0, 1.0, 0j, 0j, _FAR)
            if gap < 0 and touching < 0:
                touching = self._traffic.track[box]
            kept = max(self._car.needed(_INSIDE * self._margin, gap), 0.0)
            self.scale[box] = (
                1.0 if self._traffic.moves[box] else kept / (_INSIDE * self._margin + 1e-9)
            )
        return touching

    def gap(self, before: State, after: State, box: int, sample: int) -> float:
        """Return the smallest gap (m), if it is below `least_gap`. It is negative on overlap."""
        return self._separation(before, after, box, sample - 1, sample, 1.0, 0j, 0j, self.least_gap)

    def closeness(self, before: State, after: State, box: int, sample: int) -> float:
        """Return 1 at zero gap, falling to 0 at the margin plus the forecast's uncertainty.

        A pedestrian also needs the room in which they may step aside before the car can stop.
        Anything else that stands needs the less of its margin, the slower the car is.
        """
        scale, person = self.scale[box], self._traffic.is_pedestrian[box]
        stands = not (person or self._traffic.moves[box])
        margin = self._margin * (_STANDING_UNCERTAINTY if stands else scale) + 1e-9
        margin += self._stride(before.speed) if person else 0.0
        uncertainty = self._traffic.uncertainty[box, sample]
        apart = self._separation(
            before, after, box, sample - 1, sample, margin, uncertainty, 0j, 1.0
        )
        if apart >= 1 or not stands:
            return plane.clip(1 - apart, 0.0, 1.0)
        least = min(_STANDING_UNCERTAINTY * self.least_gap / margin, scale) + 1e-9
        share = least + (1 - least) * self._car.briskness((before.speed + after.speed) / 2)
        return plane.clip(
            max(1 - apart / share, _PREFERRED * (1 - apart / (scale + 1e-9))), 0.0, 1.0
        )

    def obstruction(self, before: State, after: State, box: int, sample: int) -> float:
        """Return 1 at zero gap, falling to 0 at the margin plus a pedestrian's longest stride.

        That stride is shorter if the pedestrian has their own prediction.
        """
        time = self._traffic.longest_stride * self._traffic.surprise[box]
        walk, margin = self._traffic.walk[box, sample] * time, self._margin + 1e-9
        apart = self._separation(before, after, box, sample - 1, sample, margin, 0j, walk, 1.0)
        return plane.clip(1 - apart, 0.0, 1.0)

    def _separation(
        self,
        before: State,
        after: State,
        box: int,
        early: int,
        late: int,
        margin: float,
        uncertainty: complex,
        walk: complex,
        enough: float,
    ) -> float:
        """Return `plane.separation`, with both rectangles at their mean headings in the step."""
        own = plane.unit(before.facing + after.facing).conjugate()
        other = (
            plane.unit(self._traffic.heading[box, early] + self._traffic.heading[box, late]) * own
        )
        start = (self._traffic.position[box, early] - before.centre) * own
        end = (self._traffic.position[box, late] - after.centre) * own
        size = self._traffic.half_size[box]
        return plane.separation(
            start, end, other, other, self._half_size, size, margin, uncertainty, walk * own, enough
        )

    def widest_margin(self, speed: float) -> float:
        """Return the largest margin (m) that any box has when the car drives at `speed` (m/s)."""
        return _STANDING_UNCERTAINTY * self._margin + self._stride(speed)

    def stopping_time(self, speed: float) -> float:
        """Return the time (s) that the car needs to stop from `speed` (m/s)."""
        return self._reaction + speed * (1 / self._motions.hardest)

    def _stride(self, speed: float) -> float:
        """How far (m) a person may step aside while the car stops from `speed` (m/s)."""
        time = min(self.stopping_time(speed), self._traffic.longest_stride)
        return _PEDESTRIAN_ACCELERATION * time * time / 2
