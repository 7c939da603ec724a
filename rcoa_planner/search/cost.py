# cython: language_level=3
"""The cost of a manoeuvre. Its unit is a second of delay, and no term is ever negative.

Each term is one method, which returns a cost per second. `over` sums the terms for one step, and
`at_end` adds the cost of the state in which the manoeuvre ends.
"""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, floats
from rcoa_planner.search.motions import Motions, State
from rcoa_planner.search.proximity import Proximity
from rcoa_planner.search.sizes import MAX_BOXES
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

# Speeds and times are those of a car of the reference size. Standing still costs 1.
_PATIENCE = 1.0  # horizons after which delay and comfort count 1/e, so progress is made early
# A contact at time t is weighted by exp(-t / foresight), since there is time to react.
# This foresight, in horizons, is for an obstacle that is stationary, has its own prediction, or
# runs into the car.
_FORESIGHT = 0.22
# The foresight for driving into other moving obstacles is `_REFLEX` seconds, plus the fraction
# `_STOPS` of the time that a comfortable stop from cruising speed takes.
_REFLEX, _STOPS = 0.1, 0.27
# Driving into a person counts in full until the car could have stopped. After that, the foresight
# is this fraction of the one above.
_AFTER_STOPPING = 0.5
_LEAST_CERTAINTY = 0.1  # minimum weight of a contact with a stationary obstacle

_SPEEDING = 3.0  # cost at twice the cruising speed
# Cost per half width of lateral offset; the next lane then costs as much as driving 14% slower.
_OFFSET = 0.035
# Cost per half width of the target's offset, so that a car at rest does not aim off the path.
_TARGET = 0.01
# A car that stops comfortably in less time than this is agile, so comfort and headway count less.
_LONG_STOP = 4.0  # s
# Cost of braking or accelerating at the comfortable deceleration. It grows with the square.
_BRAKING = 0.15
_EXERTION = 0.4  # cost of full acceleration, which reserves it for short gaps and for escapes
_STARTING = 0.1  # s per start from rest, so that the car does not creep up on what it waits for
_JERK = 0.01  # cost of the jerk that reaches the comfortable deceleration in a second
# Cost of swerving, and the lateral acceleration (m/s^2, beyond the road's own) at which it applies.
_SWERVING, _CALM_SWERVE = 0.12, 2.0

# Cost of the lateral jerk that reaches `_CALM_SWERVE` in a second. It makes a new manoeuvre
# continue the present steering.
_WINDING = 0.012
_EDGE = 1.0  # cost with the body at the corridor's edge; it falls to 0 half a margin inside
_OFF_ROAD = 400.0  # cost per half width beyond the edge, which soon exceeds that of being hit

_HEADWAY = 1.2  # cost with no gap to the obstacle ahead; it falls to 0 at the wanted gap
# Factor on the smallest gap from which the car can steer round a vehicle of its own size.
_STEERING_ROOM = 1.5
_CANNOT_STOP = 30.0  # cost of being too close to stop if the obstacle ahead brakes
_REACTION = 0.1  # s to notice that braking, in addition to the period and the actuators' delay
_WRONG_SIDE = 300.0  # for passing an obstacle on a side that it forbids

# Cost of being hit by an obstacle of the car's size, and as much again per `_HARM_SPEED` of
# relative speed.
_BEING_HIT = 60.0
# Extra cost of driving into an obstacle, times v + v^2, where v is the car's speed divided by
# `_HARM_SPEED`.
_DRIVING_INTO = 400.0
_PERSON_HARM = 5.0  # factor on that for a moving person, so that no dash out of their way pays
_MOVING_OFF = 0.3  # the fraction of `_DRIVING_INTO` that is added for moving at all
# The car does not drive into an obstacle that is wholly this many car lengths behind its centre.
_BEHIND = 0.15
_HARM_SPEED = 5.0  # m/s
# Fraction of a contact's cost at zero gap. It falls to 0 at the margin plus the forecast's
# uncertainty.
_CLOSE_CALL = 0.05
# Cost of driving or standing right in front of a walking person. Slowing down there is no way out,
# so unlike a close call it neither shrinks with the car's speed nor fades quickly.
_IN_THE_WAY = 30.0

# Cap (s) on the restart cost. More would reward the car for dropping back for a run-up that it
# never takes.
_MOST_RESTART = 2.0
_STRANDED = 8.0  # s; cost of ending off the path, with the lane blocked before a gap to return into
_RETURN_GAP = 2.5  # car lengths; the shortest gap between two obstacles to return into
_QUEUE_PASSES = 30  # the most vehicles of a queue that are looked past
TERMS = ("obstacles", "delay", "lateral offset", "road edge", "comfort")


class Cost:
    """Computes the cost of a manoeuvre, step by step.

    `from_traffic` sums the cost that obstacles have added. While `blaming` is set, `burden` sums it
    for each box.
    """

    def __init__(self, car: Car, motions: Motions, traffic: Traffic) -> None:
        self._motions, self._traffic = motions, traffic
        self._time_scale, self._still, self._creep = (
            car.time_scale,
            car.still_speed,
            car.creep_speed,
        )
        self._length, self._half_width, self._margin = car.length, car.half_width, car.margin
        self._proximity = Proximity(car, motions, traffic)
        # A speed weight above 1 outweighs comfort and the offset, but never harm.
        self._haste = max(float(car.config.weights.speed), 1.0)
        self._time_gap = float(car.config.avoidance.time_gap)
        self._noticing = car.delay + car.period + _REACTION * car.time_scale
        # A short time gap also shortens the standoff, since that user wants to queue closely too.
        least = math.sqrt(4 * car.turning_radius * (car.half_width + car.margin))
        self._standoff = _STEERING_ROOM * least * min(self._time_gap / car.time_scale, 1.0)
        times = np.asarray(self._traffic.times)
        self._worth: Floats = np.exp(-times / (_PATIENCE * times.max()))
        self._foresight = float(_FORESIGHT * times.max())
        self._certainty, self._urgency = floats(len(times)), floats(len(times))
        self._early, self._late = State(), State()
        self.burden = floats(MAX_BOXES)
        self.blaming, self.touched, self.from_traffic, self.work = False, False, 0.0, 0

    def prepare(self, start: State) -> None:
        """Prepare for a cycle from `start`. Set `touching` to a track touching the car, or -1."""
        self._front, self._back = self._motions.road.front, self._motions.road.back
        self._outside, self._reaction = 0.0, self._noticing + self._motions.response
        self._outside, self._start_e = max(self._excess(start), 0.0), start.e
        stop = max(start.speed, self._motions.cruise) / self._motions.comfort_deceleration
        self._gentleness = min(stop / _LONG_STOP, 1.0) / self._haste
        reflex = min(_REFLEX * self._time_scale + _STOPS * stop, self._foresight)
        self._person_foresight = _AFTER_STOPPING * reflex
        # A car that is slow to brake or to swerve has that much less time to react.
        sluggish = max(self._motions.response, self._motions.swerving_time(start.speed))
        for sample in range(self._traffic.samples):
            spare = max(self._traffic.times[sample] - sluggish, 0.0)
            self._certainty[sample] = math.exp(-spare / self._foresight)
            self._urgency[sample] = math.exp(-spare / reflex)
        self.touching, self.work = self._proximity.prepare(start, self._reaction), 0

    def over(self, before: State, after: State, sample: int) -> float:
        """The cost of the step from `before` to `after`, which ends at `sample`."""
        duration = self._traffic.times[sample] - self._traffic.times[sample - 1]
        ride = self._pacing(before, after) + self._offset(after) + self._swerving(before, after)
        obstacles = self._obstacles(before, after, sample)
        self.from_traffic += obstacles * duration
        return duration * (self._worth[sample] * (ride + self._edges(after)) + obstacles)

    def least(self, before: State, after: State, sample: int) -> float:
        """The part of `over` that the speeds alone decide, and that no steering can avoid."""
        self.work += 1
        return after.step * self._worth[sample] * self._pacing(before, after)

    def split(self, before: State, after: State, sample: int, parts: Floats) -> None:
        """Add the cost that `over` returns to `parts`, term by term in the order of `TERMS`."""
        duration = self._traffic.times[sample] - self._traffic.times[sample - 1]
        worth, whole = duration * self._worth[sample], self.over(before, after, sample)
        delay, offset = worth * self._delay(before, after), worth * self._offset(after)
        edges, obstacles = (
            worth * self._edges(after),
            duration * self._obstacles(before, after, sample),
        )
        parts[0], parts[1], parts[2] = parts[0] + obstacles, parts[1] + delay, parts[2] + offset
        parts[3], parts[4] = parts[3] + edges, parts[4] + whole - obstacles - delay - offset - edges

    def at_end(self, state: State) -> float:
        """The cost of ending in `state`."""
        stranded = self._stranded(state)
        self.from_traffic += stranded
        return self._worth[self._traffic.samples - 1] * self._restart(state) + stranded

    def _pacing(self, before: State, after: State) -> float:
        cost = self._delay(before, after) + self._speeding(after) + self._surging(after)
        return cost + self._starting(before, after) / after.step

    def _delay(self, before: State, after: State) -> float:
        return (before.lag + after.lag) / 2

    def _speeding(self, state: State) -> float:
        cruise = self._motions.cruise
        return _SPEEDING * max(state.speed - cruise, 0.0) / max(cruise, self._creep)

    def _offset(self, state: State) -> float:
        cost = _OFFSET * math.fabs(state.e) + _TARGET * math.fabs(state.target)
        return cost / (self._half_width * self._haste)

    def _surging(self, state: State) -> float:
        comfort_acceleration, comfort_deceleration = (
            self._motions.comfort_acceleration,
            self._motions.comfort_deceleration,
        )
        along, jerk = (
            state.acceleration / comfort_deceleration,
            state.jerk * self._time_scale / comfort_deceleration,
        )
        exertion = max(state.acceleration - comfort_acceleration, 0.0) / (
            self._motions.strongest - comfort_acceleration
        )
        lengthwise = _BRAKING * along * along + _JERK * jerk * jerk + _EXERTION * exertion
        return self._gentleness * lengthwise

    def _swerving(self, before: State, state: State) -> float:
        across = state.swerve * before.speed * state.speed / _CALM_SWERVE
        winding = (state.swerve - before.swerve) * before.speed * state.speed / _CALM_SWERVE
        winding *= self._time_scale / state.step
        return self._gentleness * (_SWERVING * across * across + _WINDING * winding * winding)

    def _starting(self, before: State, after: State) -> float:
        return _STARTING * self._gentleness if before.stands and not after.stands else 0.0

    def _edges(self, state: State) -> float:
        excess = self._excess(state)
        if excess <= 0:
            return 0.0
        near = min(excess / (self._margin / 2 + 1e-9), 1.0)
        return (
            _EDGE * near * near + _OFF_ROAD * max(excess - self._margin / 2, 0.0) / self._half_width
        )

    def _excess(self, state: State) -> float:
        """Return how far (m) the body is beyond its room in the corridor.

        An excess that the car would also have on the path, or that it has now, does not count.
        """
        keep = self._half_width + self._margin / 2
        swing = -state.bend * self._front * self._front / 2  # the nose swings out of the bend
        nose = state.e + self._front * state.heading.imag + swing
        tail = state.e + self._back * state.heading.imag
        left = max(nose, tail) - max(state.left - keep, min(swing, state.left))
        right = min(keep - state.right, max(swing, -state.right)) - min(nose, tail)
        return max(left, right) - self._outside

    def _obstacles(self, before: State, after: State, sample: int) -> float:
        """Return the obstacles' cost per second.

        A guessed turn costs as if the car kept its present offset, so only its speed can answer it.
        Otherwise it would swerve round the guess, toward where the vehicle is really going.
        """
        cost = self._among(before, after, sample, False)
        if self._traffic.guesses:
            self._motions.move_over(before, self._early, self._start_e)
            self._motions.move_over(after, self._late, self._start_e)
            cost += self._among(self._early, self._late, sample, True)
        return cost

    def _among(self, before: State, after: State, sample: int, guessed: bool) -> float:
        """Return the sum of harms and the largest headway, of the `guessed` boxes or of the rest."""
        sway = self._length * max(math.fabs(before.heading.imag), math.fabs(after.heading.imag))
        margin = self._proximity.widest_margin(before.speed)
        sway += self._half_width + margin + math.fabs(after.bend) * self._front * self._front / 2
        low, high = min(before.e, after.e) - sway, max(before.e, after.e) + sway
        slack = self._length / 2 + margin
        rear, front = before.s + self._back - slack, after.s + self._front + slack
        sight = front + self._standoff + after.speed * (2 * self._time_gap + self._reaction)
        sight += after.speed * after.speed / (2 * self._motions.hardest)
        total = headway = 0.0
        self.work += 4 + self._traffic.near_count[sample] // 8
        for index in range(self._traffic.near_count[sample]):
            if (
                self._traffic.rear[sample, index] > sight
                or self._traffic.front[sample, index] < rear
            ):
                continue
            box = self._traffic.near[sample, index]
            if self._traffic.guessed[box] != guessed:
                continue
            has_side = self._traffic.side[box] != 0 and not guessed
            own = self._wrong_side(before, after, box, sample) if has_side else 0.0
            if self._traffic.low[sample, index] < high and self._traffic.high[sample, index] > low:
                if self._traffic.rear[sample, index] < front:
                    self._proximity.measure(before, after, box, sample - 1, sample)
                    own += self._harm(before, after, box, sample) + self._in_the_way(box, sample)
            elif not has_side:
                continue
            ahead = self._headway(after, box, sample)
            total, headway = total + own, max(headway, ahead)
            self.work += 2
            if self.blaming:
                self.burden[box] += own + ahead
        return total + headway

    def _in_line(self, state: State, box: int, sample: int) -> float:
        """Return how squarely the car's nose points at the offsets that a box closes, 0 to 1."""
        self._traffic.close(box, sample)
        nose = state.e + self._front * state.heading.imag
        depth = min(self._traffic.closed_to - nose, nose - self._traffic.closed_from)
        depth += self._half_width + self._proximity.least_gap
        return min(max(depth / (self._half_width / 2), 0.0), 1.0)

    def _headway(self, state: State, box: int, sample: int) -> float:
        """Return the cost of following a box too closely.

        The wanted gap is a time gap plus the room to steer round. The room to stop is always
        needed.
        """
        at, velocity = self._traffic.at[box, sample], self._traffic.velocity[box, sample]
        if at.real < state.s + self._front or self._traffic.follows[box]:
            return 0.0
        in_line = self._in_line(state, box, sample) * self._traffic.presence[box, sample]
        if in_line == 0:
            return 0.0
        gap = max(at.real - self._traffic.extent[box, sample].real - state.s - self._front, 0.0)
        # A crossing obstacle is soon gone, so it needs no time gap and no room to steer round.
        crossing = velocity.imag / (self._creep + math.fabs(velocity.real))
        stays, lead = 1 / (1 + crossing * crossing), max(velocity.real, 0.0)
        wanted = self._margin + stays * self._standoff
        wanted += self._time_gap * stays * (state.speed + min(lead - velocity.real, state.speed))
        short = max(1 - gap / (wanted + 1e-9), 0.0)
        needed = self._stopping_gap(state.speed, lead, self._traffic.surprise[box])
        late = max(1 - gap / needed, 0.0) if needed > 0 else 0.0
        return in_line * (
            _HEADWAY
            * short
            * short
            * self._worth[sample]
            * self._traffic.bulk[box]
            * self._gentleness
            + _CANNOT_STOP * late * late * self._urgency[sample]
        )

    def _stopping_gap(self, speed: float, lead: float, share: float) -> float:
        """Return the gap (m) that the car needs if the obstacle ahead brakes.

        The obstacle brakes from the speed `lead` (m/s), with the fraction `share` of the car's own
        hardest deceleration.
        """
        hardest = self._motions.hardest
        closing = speed - lead + share * hardest * self._reaction
        if (
            share * speed < lead - share * hardest * self._reaction
        ):  # the obstacle is still moving when the two speeds become equal
            reacting = (speed - lead + closing) / 2 * self._reaction
            return reacting + max(closing, 0.0) * closing / (2 * (1 - share) * hardest + 1e-9)
        return speed * self._reaction + (speed * speed - lead * lead / share) / (2 * hardest)

    def _wrong_side(self, before: State, state: State, box: int, sample: int) -> float:
        at, extent = self._traffic.at[box, sample], self._traffic.extent[box, sample]
        if at.real - extent.real > state.s + self._front or at.real + extent.real < before.s:
            return 0.0
        speed = (before.speed + state.speed) / (2 * _HARM_SPEED * self._time_scale)
        return _WRONG_SIDE * self._in_line(state, box, sample) * speed

    def _harm(self, before: State, after: State, box: int, sample: int) -> float:
        """Return the cost of the contact or close call just measured. Driving in costs the most."""
        gap, closeness = self._proximity.gap, self._proximity.closeness
        if closeness <= 0:
            return 0.0
        touching = self._proximity.least_gap * self._proximity.scale[box]
        depth = min(max(touching - gap, 0.0) / (self._half_width / 4), 1.0)
        share = _CLOSE_CALL * closeness * closeness * closeness + depth
        share *= self._traffic.presence[box, sample]
        if gap < 0 and not self._traffic.follows[box]:
            self.touched = True
        speed, unit = (before.speed + after.speed) / 2, _HARM_SPEED * self._time_scale
        driving = _MOVING_OFF * min(speed / self._still, 1.0) + speed / unit * (1 + speed / unit)
        driving *= _DRIVING_INTO
        if not self._traffic.moves[box]:
            return share * driving * max(self._certainty[sample], _LEAST_CERTAINTY)
        relative = plane.magnitude(self._traffic.velocity[box, sample] - speed * after.heading)
        hit = _BEING_HIT * self._traffic.bulk[box] * (1 + relative / unit)
        driving *= self._fault(before, box, sample - 1) * self._imminence(speed, box, sample)
        driving *= _PERSON_HARM if self._traffic.is_pedestrian[box] else 1.0
        return share * (hit * self._certainty[sample] + driving)

    def _in_the_way(self, box: int, sample: int) -> float:
        """Return the cost of crossing or standing just ahead of the person just measured."""
        share = self._proximity.obstruction
        weight = self._certainty[sample] * self._traffic.presence[box, sample]
        return _IN_THE_WAY * share * share * weight

    def _imminence(self, speed: float, box: int, sample: int) -> float:
        """Return the weight, 0 to 1, of driving into a moving box at `speed` (m/s) at `sample`."""
        if self._traffic.surprise[box] < 1:
            return self._certainty[sample]
        if not self._traffic.is_pedestrian[box]:
            return self._urgency[sample]
        spare = max(self._traffic.times[sample] - self._proximity.stopping_time(speed), 0.0)
        return math.exp(-spare / self._person_foresight)

    def _fault(self, state: State, box: int, sample: int) -> float:
        """Return how much the car drives into a moving box rather than away from it, 0 to 1."""
        if self._traffic.follows[box]:
            return 0.0
        apart = (self._traffic.position[box, sample] - state.centre) * state.facing.conjugate()
        front = apart.real + self._traffic.extent[box, sample].real
        if self._traffic.is_pedestrian[
            box
        ]:  # brushing past a person counts all the way to the tail
            front += (0.5 - _BEHIND) * self._length
        return plane.clip(1 + front / (_BEHIND * self._length), 0.0, 1.0)

    def _restart(self, state: State) -> float:
        """Return the time (s) that is lost in getting up to speed again."""
        from_rest = min(
            state.limit / (2 * self._motions.comfort_acceleration), _MOST_RESTART * self._time_scale
        )
        return state.lag * state.lag * from_rest / self._haste

    def _stranded(self, state: State) -> float:
        """Return the cost of ending beside a queue, with the lane blocked before its next gap."""
        last, aside = self._traffic.samples - 1, math.fabs(state.e) / self._half_width - 1
        if aside <= 0:
            return 0.0
        clear, queue_speed, gap = state.s + self._back, 0.0, _RETURN_GAP * self._length
        for _ in range(_QUEUE_PASSES):
            reached = clear
            for index in range(self._traffic.near_count[last]):
                box = self._traffic.near[last, index]
                at, extent = self._traffic.at[box, last], self._traffic.extent[box, last]
                if (
                    math.fabs(at.imag) < extent.imag + self._half_width
                    and at.real - extent.real < clear + gap
                    and at.real + extent.real > clear
                    and self._stays(box, last)
                ):
                    clear = at.real + extent.real
                    queue_speed = max(queue_speed, self._traffic.velocity[box, last].real)
            if clear == reached:
                break
        if clear == state.s + self._back:
            return 0.0
        speed = max(state.limit, queue_speed + self._creep)
        takes = (clear + self._length - state.s - self._back) / (speed - queue_speed)
        worst = 0.0
        for index in range(self._traffic.near_count[last]):
            box = self._traffic.near[last, index]
            ahead = self._traffic.at[box, last].real - state.s
            if ahead > 0 and self._stays(box, last):
                ahead -= self._traffic.extent[box, last].real + self._front
                closing = (speed - self._traffic.velocity[box, last].real) * takes
                if closing > max(ahead, 0.0):
                    blocks = self._in_line(state, box, last) * self._traffic.presence[box, last]
                    blocks *= min(2 * (1 - ahead / closing), 1.0) * min(aside, 1.0) * _STRANDED
                    worst = max(worst, blocks)
                    if self.blaming:
                        self.burden[box] += blocks
        return worst

    def _stays(self, box: int, sample: int) -> bool:
        """Whether a box may be in a queue: no person, and stationary or moving along the road."""
        velocity = self._traffic.velocity[box, sample]
        return not self._traffic.is_pedestrian[box] and 2 * math.fabs(velocity.imag) <= math.fabs(
            velocity.real
        )
