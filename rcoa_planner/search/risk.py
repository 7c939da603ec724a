# cython: language_level=3
"""The terms of the search's cost that obstacles add.

Each term is one method, which returns a cost per second for one box and the step to `sample`.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, floats
from rcoa_planner.search.motions import Motions, State
from rcoa_planner.search.proximity import Proximity
from rcoa_planner.search.sizes import MAX_BOXES
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.search.weights import Weights
from rcoa_planner.vehicle.car import Car

# Speeds and times are those of a car of the reference size.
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

# Factor on the smallest gap from which the car can steer round a vehicle of its own size.
_STEERING_ROOM = 1.5
_REACTION = 0.1  # s to notice braking ahead, in addition to the period and the actuators' delay
_HARM_SPEED = 5.0  # m/s, the unit of speed in `harm`
_PERSON_HARM = 5.0  # factor on driving into a moving person, so that no dash out of their way pays
_MOVING_OFF = 0.3  # the fraction of driving into something that is added for moving at all
# The car does not drive into an obstacle that is wholly this many car lengths behind its centre.
_BEHIND = 0.15
# Fraction of a contact's cost at zero gap. It falls to 0 at the margin plus the forecast's
# uncertainty.
_CLOSE_CALL = 0.05
_RETURN_GAP = 2.5  # car lengths; the shortest gap between two obstacles to return into
_QUEUE_PASSES = 30  # the most vehicles of a queue that are looked past


class Risk:
    """The terms among `traffic`. Comfort counts by `worth` at each sample. Call `prepare` first.

    `work` counts the tests that were made since.
    """

    def __init__(
        self, car: Car, weights: Weights, motions: Motions, traffic: Traffic, worth: Floats
    ) -> None:
        self._weights, self._motions, self._traffic, self._worth = weights, motions, traffic, worth
        self._time_scale, self._still, self._creep = (
            car.time_scale,
            car.still_speed,
            car.creep_speed,
        )
        self._length, self._half_width, self._margin = car.length, car.half_width, car.margin
        self._car = car
        self._proximity = Proximity(car, motions, traffic)
        self._time_gap = float(car.config.avoidance.time_gap)
        self._noticing = car.delay + car.period + _REACTION * car.time_scale
        # A short time gap also shortens the standoff, since that user wants to queue closely too.
        least = math.sqrt(4 * car.turning_radius * (car.half_width + car.margin))
        self._standoff = _STEERING_ROOM * least * min(self._time_gap / car.time_scale, 1.0)
        self._foresight = _FORESIGHT * traffic.times[traffic.samples - 1]
        self._certainty, self._urgency = floats(traffic.samples), floats(traffic.samples)
        self._early, self._late, self._burden = State(), State(), floats(MAX_BOXES)
        self._blaming, self._touched, self.work = False, False, 0

    def prepare(self, start: State, gentleness: float) -> int:
        """Prepare for a cycle from `start`. Return a track that touches the car, or -1."""
        self._front, self._back = self._motions.road.front, self._motions.road.back
        self._start_e, self._gentleness, self.work = start.e, gentleness, 0
        room = self._car.room_to_pass(max(start.left, start.right) - self._half_width)
        self._waiting = min(_STEERING_ROOM * room, self._standoff)
        self._reaction = self._noticing + self._motions.response
        stop = max(start.speed, self._motions.cruise) / self._motions.comfort_deceleration
        reflex = min(_REFLEX * self._time_scale + _STOPS * stop, self._foresight)
        self._person_foresight = _AFTER_STOPPING * reflex
        # A car that is slow to brake or to swerve has that much less time to react.
        sluggish = max(self._motions.response, self._motions.swerving_time(start.speed))
        for sample in range(self._traffic.samples):
            spare = max(self._traffic.times[sample] - sluggish, 0.0)
            self._certainty[sample] = math.exp(-spare / self._foresight)
            self._urgency[sample] = math.exp(-spare / reflex)
        return self._proximity.prepare(start, self._reaction)

    def blame(self, states: "list[State]", followers: bool) -> int:
        """Return the track that adds the most cost up to the first contact of `states`, or -1.

        With `followers`, only tracks that follow the car count. Without it, only the others do.
        """
        for box in range(self._traffic.count):
            self._burden[box] = 0.0
        self._blaming, self._touched = True, False
        for sample in range(1, self._traffic.samples):
            self.total(states[sample - 1], states[sample], sample)
            if self._touched:
                break
        else:
            self.stranded(states[self._traffic.samples - 1])
        self._blaming, track, most = False, -1, 0.0
        for box in range(self._traffic.count):
            if self._traffic.follows[box] == followers and self._burden[box] > most:
                track, most = self._traffic.track[box], self._burden[box]
        return track

    def total(self, before: State, after: State, sample: int) -> float:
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
        if not self._traffic.near_count[sample]:
            self.work += 4
            return 0.0
        sway = self._length * max(math.fabs(before.heading.imag), math.fabs(after.heading.imag))
        margin = self._proximity.widest_margin(before.speed)
        sway += self._half_width + margin + math.fabs(after.bend) * self._front * self._front / 2
        low, high = min(before.e, after.e) - sway, max(before.e, after.e) + sway
        slack = self._length / 2 + margin
        rear, front = before.s + self._back - slack, after.s + self._front + slack
        sight = front + self._standoff + after.speed * (2 * self._time_gap + self._reaction)
        sight += after.speed * after.speed * (0.5 / self._motions.hardest)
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
            own = self.wrong_side(before, after, box, sample) if has_side else 0.0
            if self._traffic.low[sample, index] < high and self._traffic.high[sample, index] > low:
                if self._traffic.rear[sample, index] < front:
                    own += self.harm(before, after, box, sample) + self.in_the_way(
                        before, after, box, sample
                    )
            elif not has_side:
                continue
            ahead = self.headway(after, box, sample)
            total, headway = total + own, max(headway, ahead)
            self.work += 2
            if self._blaming:
                self._burden[box] += own + ahead
        return total + headway

    def _in_line(self, state: State, box: int, sample: int) -> float:
        """Return how squarely the car's nose points at the offsets that a box closes, 0 to 1."""
        depth = self._traffic.depth(box, sample, state.e + self._front * state.heading.imag)
        depth += self._half_width + self._proximity.least_gap
        return min(2 * depth / self._half_width, 1.0) if depth > 0 else 0.0

    def headway(self, state: State, box: int, sample: int) -> float:
        """Return the cost of following a box too closely.

        The wanted gap is a time gap plus the room to steer round. The room to stop is always
        needed.
        """
        at, velocity = self._traffic.at[box, sample], self._traffic.velocity[box, sample]
        if at.real < state.s + self._front or self._traffic.follows[box]:
            return 0.0
        gap = max(at.real - self._traffic.extent[box, sample].real - state.s - self._front, 0.0)
        stands = not (self._traffic.moves[box] or self._traffic.is_pedestrian[box])
        if stands and state.s + gap > self._motions.road.end:  # the car halts before it anyway
            return 0.0
        lead = max(velocity.real, 0.0)
        needed = self._stopping_gap(state.speed, lead)
        if gap > max(needed, self._margin + self._standoff + 2 * self._time_gap * state.speed):
            return 0.0
        in_line = self._in_line(state, box, sample) * self._traffic.presence[box, sample]
        if in_line == 0:
            return 0.0
        # A crossing obstacle is soon gone, so it needs no time gap and no room to steer round.
        crossing = velocity.imag / (self._creep + math.fabs(velocity.real))
        stays = 1 / (1 + crossing * crossing)
        wanted = self._margin + stays * (self._waiting if stands else self._standoff)
        wanted += self._time_gap * stays * (state.speed + min(lead - velocity.real, state.speed))
        short = max(1 - gap / (wanted + 1e-9), 0.0)
        late = 1 - gap / needed if gap < needed else 0.0
        close = self._weights.headway * short * short * self._worth[sample] * self._gentleness
        return in_line * (close + self._weights.cannot_stop * late * late * self._urgency[sample])

    def _stopping_gap(self, speed: float, lead: float) -> float:
        """Return the gap (m) needed if the obstacle ahead brakes from `lead` (m/s) as the car can."""
        return speed * self._reaction + (speed * speed - lead * lead) * (
            0.5 / self._motions.hardest
        )

    def wrong_side(self, before: State, state: State, box: int, sample: int) -> float:
        """Return the cost of passing a box on a side that it forbids, in proportion to the speed."""
        at, extent = self._traffic.at[box, sample], self._traffic.extent[box, sample]
        if at.real - extent.real > state.s + self._front or at.real + extent.real < before.s:
            return 0.0
        speed = (before.speed + state.speed) / (2 * _HARM_SPEED * self._time_scale)
        return self._weights.wrong_side * self._in_line(state, box, sample) * speed

    def harm(self, before: State, after: State, box: int, sample: int) -> float:
        """Return the cost of a contact or a close call. Driving in costs the most."""
        closeness = self._proximity.closeness(before, after, box, sample)
        if closeness <= 0:
            return 0.0
        gap = self._proximity.gap(before, after, box, sample)
        touching = self._proximity.least_gap * self._proximity.scale[box]
        depth = min(max(touching - gap, 0.0) / (self._half_width / 4), 1.0)
        share = _CLOSE_CALL * closeness * closeness * closeness + depth
        share *= self._traffic.presence[box, sample]
        if gap < 0 and not self._traffic.follows[box]:
            self._touched = True
        speed, unit = (before.speed + after.speed) / 2, _HARM_SPEED * self._time_scale
        driving = _MOVING_OFF * min(speed / self._still, 1.0) + speed / unit * (1 + speed / unit)
        driving *= self._weights.driving_into
        if not self._traffic.moves[box]:
            return share * driving * max(self._certainty[sample], _LEAST_CERTAINTY)
        relative = plane.magnitude(self._traffic.velocity[box, sample] - speed * after.heading)
        hit = self._weights.being_hit * (1 + relative / unit)
        driving *= self._fault(before, box, sample - 1) * self._imminence(speed, box, sample)
        driving *= _PERSON_HARM if self._traffic.is_pedestrian[box] else 1.0
        return share * (hit * self._certainty[sample] + driving)

    def in_the_way(self, before: State, after: State, box: int, sample: int) -> float:
        """Return the cost of crossing or standing just ahead of a walking pedestrian.

        Slowing down there is no way out, so this neither shrinks with the speed nor fades quickly.
        """
        if not (self._traffic.is_pedestrian[box] and self._traffic.moves[box]):
            return 0.0
        share = self._proximity.obstruction(before, after, box, sample)
        weight = self._certainty[sample] * self._traffic.presence[box, sample]
        return self._weights.in_the_way * share * share * weight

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
        if self._traffic.is_pedestrian[box]:  # brushing past a person counts to the tail
            front += (0.5 - _BEHIND) * self._length
        return plane.clip(1 + front / (_BEHIND * self._length), 0.0, 1.0)

    def stranded(self, state: State) -> float:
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
                    blocks *= (
                        min(2 * (1 - ahead / closing), 1.0)
                        * min(aside, 1.0)
                        * self._weights.stranded
                    )
                    worst = max(worst, blocks)
                    if self._blaming:
                        self._burden[box] += blocks
        return worst

    def _stays(self, box: int, sample: int) -> bool:
        """Whether a box may be in a queue: no person, and stationary or moving along the road."""
        velocity = self._traffic.velocity[box, sample]
        return not self._traffic.is_pedestrian[box] and 2 * math.fabs(velocity.imag) <= math.fabs(
            velocity.real
        )
