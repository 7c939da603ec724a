# cython: language_level=3
"""What a manoeuvre costs, in seconds of delay that are as bad. No term is ever negative.

A term is one method, which gives a cost for each second. `over` sums them for one step, and
`at_end` adds what the manoeuvre leaves for later.
"""

import math

import numpy as np

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import Floats, floats
from rcoa_planner.search.motions import Motions, State
from rcoa_planner.search.sizes import MAX_BOXES
from rcoa_planner.search.traffic import Traffic
from rcoa_planner.vehicle.car import Car

# Speeds and times are those of a car of the reference size. Standing still costs 1.
_PATIENCE = 1.0  # horizons after which delay and comfort count 1/e, so progress is made early
# A contact at time t is weighted by exp(-t / foresight), since there is time to react.
_FORESIGHT = 0.22  # horizons, for what stands, brings its own prediction, or runs into the car
# The foresight for driving into other moving obstacles: s, plus this share of a calm stop from cruise.
_REFLEX, _STOPS = 0.1, 0.27
_LEAST_CERTAINTY = 0.1  # the share that a contact with what stands counts at the least

_SPEEDING = 3.0  # for twice the cruising speed
_OFFSET = 0.035  # for each half width; the next lane then costs as much as driving 14% slower
_TARGET = 0.01  # the same for the target, so that a car which stands does not aim off the path
# A car that stops calmly in less time than this is agile, and comfort and headway count less.
_LONG_STOP = 4.0  # s
# At the comfortable deceleration, or at as much acceleration; it goes with the square.
_BRAKING = 0.15
_EXERTION = 0.4  # at full acceleration, which keeps it for short gaps and for getting away
_STARTING = 0.1  # s, for each moving off, so that the car does not creep up on what it waits for
_JERK = 0.01  # for reaching the comfortable deceleration in a second
_SWERVING, _CALM_SWERVE = 0.12, 2.0  # at so many m/s^2 sideways beyond the road's own

_WINDING = 0.012  # for reaching that in a second, so a new manoeuvre joins the present steering
_EDGE = 1.0  # where the body is at the corridor's edge, and nothing half a margin inside
_OFF_ROAD = 400.0  # for each half width beyond it, which soon is more than being hit

_HEADWAY = 1.2  # with no gap at all, and nothing at the wanted gap
_STEERING_ROOM = 1.5  # times the least gap from which the car can steer round one like itself
_CANNOT_STOP = 30.0  # too close to stop, if the one ahead brakes
_REACTION = 0.1  # s that noticing this takes, beyond the period and the actuators' delay
_WRONG_SIDE = 300.0  # for passing an obstacle on a side that it forbids

_BEING_HIT = 60.0  # by one of the car's size, and as much again for each `_HARM_SPEED` between them
_DRIVING_INTO = 400.0  # in addition, for each `_HARM_SPEED` of the car's own speed, and its square
_MOVING_OFF = 0.3  # the share of that which is due for moving at all
_BEHIND = 0.15  # car lengths; what is wholly so far behind the car's middle is not driven into
_HARM_SPEED = 5.0  # m/s
_CLOSE_CALL = 0.05  # the share of a contact's cost at no gap; nothing beyond margin and doubt
_NIMBLE, _LONGEST_STRIDE = 1.2, 1.4  # m/s^2 with which a person sets off, and s for which it counts
_STANDING_DOUBT = 1.25  # margins; a close call begins there, so that the car settles near one
_TOUCHING = 0.3  # margins; less counts as a contact, since the check would soon refuse it
_INSIDE = 0.7  # a standing car's present gap counts as this share of the margin, so it can leave

_MOST_RESTART = 2.0  # s; more would pay the car to drop back for a run-up that it never takes
_STRANDED = 8.0  # s, for ending off the path with the way blocked before there is a gap to go back
_RETURN_GAP = 2.5  # car lengths between two obstacles that are such a gap
_QUEUE_PASSES = 30  # the most vehicles of a queue that are looked past
_FAR = 1e9  # m
TERMS = ("obstacles", "delay", "lateral offset", "road edge", "comfort")


class Cost:
    """`from_traffic` sums what obstacles have added, and if `blaming`, `burden` does so by box."""

    def __init__(self, car: Car, motions: Motions, traffic: Traffic) -> None:
        self._motions, self._traffic = motions, traffic
        self._pace, self._still, self._creep = car.pace, car.still_speed, car.creep_speed
        self._length, self._half_width, self._margin = car.length, car.half_width, car.margin
        self._half_size = car.half_size
        self._haste = max(float(car.config.weights.speed), 1.0)  # it outweighs comfort, never harm
        self._time_gap = float(car.config.avoidance.time_gap)
        self._noticing = car.delay + car.period + _REACTION * car.pace
        # Whoever sets a short time gap wants to queue closely too.
        least = math.sqrt(4 * car.turning_radius * (car.half_width + car.margin))
        self._standoff = _STEERING_ROOM * least * min(self._time_gap / car.pace, 1.0)
        times = np.asarray(self._traffic.times)
        self._worth: Floats = np.exp(-times / (_PATIENCE * times.max()))
        self._foresight = float(_FORESIGHT * times.max())
        self._certainty, self._urgency = floats(len(times)), floats(len(times))
        self._scale, self.burden = floats(MAX_BOXES), floats(MAX_BOXES)
        self.blaming, self.touched, self.from_traffic, self.work = False, False, 0.0, 0

    def prepare(self, start: State) -> None:
        """Note how the car stands now. `touching` becomes a track that touches it, or -1."""
        self._front, self._back = self._motions.road.front, self._motions.road.back
        self._outside, self._reaction = 0.0, self._noticing + self._motions.response
        self._outside = max(self._excess(start), 0.0)
        stop = max(start.speed, self._motions.cruise) / self._motions.ease
        self._calm = min(stop / _LONG_STOP, 1.0)
        self._gentleness = self._calm / self._haste
        reflex = min(_REFLEX * self._pace + _STOPS * stop, self._foresight)
        # A car that is slow to brake or to swerve has that much less time to react.
        sluggish = max(self._motions.response, self._motions.swerving_time(start.speed))
        for sample in range(self._traffic.samples):
            spare = max(self._traffic.times[sample] - sluggish, 0.0)
            self._certainty[sample] = math.exp(-spare / self._foresight)
            self._urgency[sample] = math.exp(-spare / reflex)
        self.touching, self.work = -1, 0
        for box in range(self._traffic.count):
            self._scale[box] = 1.0
            self._measure(start, start, box, 0, 0)
            if self._gap < 0 and self.touching < 0:
                self.touching = self._traffic.track[box]
            if not self._traffic.moves[box] and self._gap < _INSIDE * self._margin:
                self._scale[box] = max(self._gap, 0.0) / (_INSIDE * self._margin + 1e-9)

    def over(self, before: State, after: State, sample: int) -> float:
        """The cost of the step from `before` to `after`, which ends at `sample`."""
        duration = self._traffic.times[sample] - self._traffic.times[sample - 1]
        ride = self._delay(before, after) + self._speeding(after)
        ride += self._offset(after) + self._comfort(before, after)
        obstacles = self._obstacles(before, after, sample)
        self.from_traffic += obstacles * duration
        ride += self._edges(after) + self._starting(before, after) / duration
        return duration * (self._worth[sample] * ride + obstacles)

    def split(self, before: State, after: State, sample: int, parts: Floats) -> None:
        """Add what `over` gives to `parts`, in the order of `TERMS`."""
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

    def _delay(self, before: State, after: State) -> float:
        return (before.lag + after.lag) / 2

    def _speeding(self, state: State) -> float:
        cruise = self._motions.cruise
        return _SPEEDING * max(state.speed - cruise, 0.0) / max(cruise, self._creep)

    def _offset(self, state: State) -> float:
        return (_OFFSET * math.fabs(state.e) + _TARGET * math.fabs(state.target)) / self._half_width

    def _comfort(self, before: State, state: State) -> float:
        gain, ease = self._motions.gain, self._motions.ease
        along, jerk = state.acceleration / ease, state.jerk * self._pace / ease
        exertion = max(state.acceleration - gain, 0.0) / (self._motions.strongest - gain)
        across = state.swerve * before.speed * state.speed / _CALM_SWERVE
        lengthwise = _BRAKING * along * along + _JERK * jerk * jerk + _EXERTION * exertion
        winding = (state.swerve - before.swerve) * before.speed * state.speed / _CALM_SWERVE
        winding *= self._pace / state.step
        sideways = _SWERVING * across * across + _WINDING * winding * winding
        return self._gentleness * lengthwise + self._calm * sideways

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
        """How far (m) the body is beyond its room, unless it would be on the path too, or is now."""
        keep = self._half_width + self._margin / 2
        swing = -state.bend * self._front * self._front / 2  # of the nose, out of the bend
        nose = state.e + self._front * state.heading.imag + swing
        tail = state.e + self._back * state.heading.imag
        left = max(nose, tail) - max(state.left - keep, min(swing, state.left))
        right = min(keep - state.right, max(swing, -state.right)) - min(nose, tail)
        return max(left, right) - self._outside

    def _obstacles(self, before: State, after: State, sample: int) -> float:
        """Harm counts for every obstacle, headway for the one that leaves the least."""
        sway = self._length * max(math.fabs(before.heading.imag), math.fabs(after.heading.imag))
        margin = _STANDING_DOUBT * self._margin + self._stride(before.speed)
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
            own = self._wrong_side(before, after, box, sample) if self._traffic.side[box] else 0.0
            if self._traffic.low[sample, index] < high and self._traffic.high[sample, index] > low:
                if self._traffic.rear[sample, index] < front:
                    own += self._harm(before, after, box, sample)
            elif not self._traffic.side[box]:
                continue
            ahead = self._headway(after, box, sample)
            total, headway = total + own, max(headway, ahead)
            self.work += 2
            if self.blaming:
                self.burden[box] += own + ahead
        return total + headway

    def _in_line(self, state: State, box: int, sample: int) -> float:
        """From 0 to 1, how squarely the car's nose points at what a box closes."""
        self._traffic.close(box, sample)
        nose = state.e + self._front * state.heading.imag
        depth = min(self._traffic.closed_to - nose, nose - self._traffic.closed_from)
        depth += self._half_width + _TOUCHING * self._margin
        return min(max(depth / (self._half_width / 2), 0.0), 1.0)

    def _headway(self, state: State, box: int, sample: int) -> float:
        """A time gap and the room to steer round; and always the room to stop."""
        at, velocity = self._traffic.at[box, sample], self._traffic.velocity[box, sample]
        if at.real < state.s + self._front or self._traffic.follows[box]:
            return 0.0
        in_line = self._in_line(state, box, sample) * self._traffic.presence[box, sample]
        if in_line == 0:
            return 0.0
        gap = max(at.real - self._traffic.extent[box, sample].real - state.s - self._front, 0.0)
        # What crosses will be gone in a moment, so it gets no time gap and no room to steer round.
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
        """The gap (m) that is used up if the one ahead brakes with `share` of the car's own most."""
        hardest = self._motions.hardest
        closing = speed - lead + share * hardest * self._reaction
        if (
            share * speed < lead - share * hardest * self._reaction
        ):  # it still moves when they are level
            reacting = (speed - lead + closing) / 2 * self._reaction
            return reacting + max(closing, 0.0) * closing / (2 * (1 - share) * hardest + 1e-9)
        return speed * self._reaction + (speed * speed - lead * lead / share) / (2 * hardest)

    def _wrong_side(self, before: State, state: State, box: int, sample: int) -> float:
        at, extent = self._traffic.at[box, sample], self._traffic.extent[box, sample]
        if at.real - extent.real > state.s + self._front or at.real + extent.real < before.s:
            return 0.0
        speed = (before.speed + state.speed) / (2 * _HARM_SPEED * self._pace)
        return _WRONG_SIDE * self._in_line(state, box, sample) * speed

    def _harm(self, before: State, after: State, box: int, sample: int) -> float:
        """A contact, or coming close to one. Driving into something costs more than being hit."""
        self._measure(before, after, box, sample - 1, sample)
        if self._closeness <= 0:
            return 0.0
        touching = _TOUCHING * self._margin * self._scale[box]
        depth = min(max(touching - self._gap, 0.0) / (self._half_width / 4), 1.0)
        closeness = min(self._closeness, 1.0)
        share = (_CLOSE_CALL * closeness * closeness * closeness + depth) * self._traffic.presence[
            box, sample
        ]
        if self._gap < 0 and not self._traffic.follows[box]:
            self.touched = True
        speed, unit = (before.speed + after.speed) / 2, _HARM_SPEED * self._pace
        driving = _MOVING_OFF * min(speed / self._still, 1.0) + speed / unit * (1 + speed / unit)
        driving *= _DRIVING_INTO
        if not self._traffic.moves[box]:
            return share * driving * max(self._certainty[sample], _LEAST_CERTAINTY)
        relative = plane.magnitude(self._traffic.velocity[box, sample] - speed * after.heading)
        hit = _BEING_HIT * self._traffic.bulk[box] * (1 + relative / unit)
        driving *= self._fault(before, box, sample - 1)
        driving *= (
            self._certainty[sample] if self._traffic.surprise[box] < 1 else self._urgency[sample]
        )
        # A person who sees the car in time walks round it, where a vehicle may be unable to.
        hit *= self._urgency[sample] if self._traffic.nimble[box] else self._certainty[sample]
        return share * (hit + driving)

    def _fault(self, state: State, box: int, sample: int) -> float:
        """From 0 to 1, how far the car drives into a moving box, rather than away from it."""
        if self._traffic.follows[box]:
            return 0.0
        apart = (self._traffic.position[box, sample] - state.centre) * state.facing.conjugate()
        front = apart.real + self._traffic.extent[box, sample].real
        return plane.clip(1 + front / (_BEHIND * self._length), 0.0, 1.0)

    def _measure(self, before: State, after: State, box: int, early: int, late: int) -> None:
        """Set the least `_gap` (m) to a box between two samples, and the `_closeness`.

        Both are by separating axes: those of the two rectangles, and the normal to their relative
        motion. Closeness is 1 at no gap, and 0 where the gap is the margin and the doubt.
        """
        start = self._traffic.position[box, early] - before.centre
        end = self._traffic.position[box, late] - after.centre
        own = plane.unit(before.facing + after.facing).conjugate()
        other = self._traffic.heading[box, early] + self._traffic.heading[box, late]
        other = plane.unit(other) * own
        middle, travel = (start + end) * own * 0.5, (end - start) * own * 0.5
        size, doubt = self._traffic.half_size[box], self._traffic.doubt[box, late]
        margin = self._margin * self._scale[box] + 1e-9
        if self._traffic.nimble[box]:
            margin += self._stride(before.speed)
        elif not self._traffic.moves[box]:
            margin *= _STANDING_DOUBT
        self._gap, self._closeness, axis = -_FAR, _FAR, 1 + 0j
        for number in range(5):
            if number % 2:
                axis = 1j * axis
            elif number == 2:
                axis = other.conjugate()
            elif number == 4:
                axis = 1j * plane.unit(travel).conjugate()
            gap = math.fabs((middle * axis).real) - math.fabs((travel * axis).real)
            gap -= plane.reach(self._half_size, axis) + plane.reach(size, axis * other)
            self._gap = max(self._gap, gap)
            self._closeness = min(
                self._closeness, 1 - gap / (margin + plane.reach(doubt, axis * other))
            )
            if self._closeness <= 0:
                break

    def _stride(self, speed: float) -> float:
        """How far (m) a person may step aside before the car can stop."""
        time = min(self._reaction + speed / self._motions.hardest, _LONGEST_STRIDE * self._pace)
        return _NIMBLE * time * time / 2

    def _restart(self, state: State) -> float:
        """The time that is lost in getting up to speed again."""
        from_rest = min(state.limit / (2 * self._motions.gain), _MOST_RESTART * self._pace)
        return state.lag * state.lag * from_rest / self._haste

    def _stranded(self, state: State) -> float:
        """Beside a queue, with the car's own way blocked before the queue has a gap."""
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
        """Whether it may be part of a queue: no person, and standing or moving along the road."""
        velocity = self._traffic.velocity[box, sample]
        return not self._traffic.nimble[box] and 2 * math.fabs(velocity.imag) <= math.fabs(
            velocity.real
        )
