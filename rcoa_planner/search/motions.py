# cython: language_level=3
"""How the car moves in the search: a kinematic bicycle in path coordinates.

A motion is an acceleration and a lateral target, held for a while. The car keeps to the road's
speed limits by itself, and steers for the target within its limits of curvature, steering rate
and grip. All directions are those of travel, so reversing is the same arithmetic.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import floats
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.search.caution import Caution
from rcoa_planner.search.sizes import SEGMENTS
from rcoa_planner.vehicle.actuated import PUSH, VY, YAW_RATE
from rcoa_planner.vehicle.car import Car

# Speeds and times are those of a car of the reference size.
_SETTLE = 0.45  # s over which the end of a stop fades out, so that the car stops on the spot
_SLOWING = 1.5  # braking for an unexpected speed limit, in comfortable decelerations
# Fraction of the maximum braking; the rest is for the optimiser's corrections.
_USABLE_BRAKING = 0.95
_USABLE_LIMIT = 0.9  # fraction of a hard limit that the search uses, for the same reason
# A comfortable stop uses at most this fraction of the braking that a descent or a jerk limit
# leaves.
_EASY_BRAKING = 0.7
# A stop fades out over at least this many times the time that a jerk limit adds to a comfortable
# stop.
_SETTLES_IN = 1.3
_INSTANT = 1e-3  # s; a shorter response time counts as zero
# The heading's shortest settling time, as a fraction of `_shifting_time` at the lateral jerk that
# the steering rate and the hard limit allow. A heading that settled faster would oscillate.
_LIMITED = 0.45
_CALM, _HASTY = 0.65, 0.3  # s in which the heading settles
_TIGHTEST = 0.3  # the shortest distance in which the heading settles, in turning radii
_DAMPING = 2.5  # the offset settles this many times more slowly, so it hardly overshoots
_STEEPEST = 0.7  # rad; the largest angle to the road at which a target is approached
_BRAKING_TAKES = 0.75  # the share of the squared sideways grip that full braking uses up
# The curvature is taken from the steering below this speed (m/s), and from the yaw rate above it.
_STEERING_TELLS = 2.0
_FAST = 1e9  # m/s


class State:
    """The car at one instant of a manoeuvre."""

    def __init__(self) -> None:
        self.s = self.e = self.speed = 0.0  # of base_link
        self.acceleration = self.jerk = self.step = 0.0  # over the last step, which took `step` s
        self.heading = 1 + 0j  # a unit vector, relative to the road
        self.curvature = 0.0  # 1/m, of the car's own course
        self.swerve = 0.0  # 1/m, the part of the curvature beyond the road's own
        self.target = 0.0  # m, the offset steered for
        self.limit = 0.0  # m/s that the car would drive here with nothing in the way
        self.lag = 0.0  # the fraction of `limit` that the car loses
        self.stands = False  # the car is too slow to count as driving
        self.bend = self.left = self.right = 0.0  # the road's curvature, and its room
        self.centre = self.facing = 0j  # the body's middle and its direction, in the world
        self.cost = self.risk = 0.0  # the manoeuvre's cost up to here, and the obstacles' part

    def take(self, other: "State") -> None:
        """Become a copy of `other`."""
        self.s, self.e, self.speed, self.heading = other.s, other.e, other.speed, other.heading
        self.acceleration, self.jerk, self.step = other.acceleration, other.jerk, other.step
        self.curvature, self.swerve, self.target = other.curvature, other.swerve, other.target
        self.limit, self.lag, self.cost = other.limit, other.lag, other.cost
        self.risk = other.risk
        self.bend, self.left, self.right = other.bend, other.left, other.right
        self.centre, self.facing, self.stands = other.centre, other.facing, other.stands


class Intent:
    """A manoeuvre's motions: an acceleration and a lateral target for each `segment` seconds.

    `elapsed` seconds of the first segment are already over.
    """

    def __init__(self, segment: float, hasty: bool) -> None:
        self.accelerations, self.targets = floats(SEGMENTS), floats(SEGMENTS)
        self.segment, self._rate, self.elapsed, self.hasty = segment, 1 / segment, 0.0, hasty

    def take(self, other: "Intent") -> None:
        """Become a copy of `other`."""
        self.elapsed, self.hasty = other.elapsed, other.hasty
        for index in range(SEGMENTS):
            self.accelerations[index] = other.accelerations[index]
            self.targets[index] = other.targets[index]

    def fill(self, first: int, acceleration: float, target: float) -> None:
        """Hold one motion from segment `first` on."""
        for index in range(first, SEGMENTS):
            self.accelerations[index], self.targets[index] = acceleration, target

    def advance(self, duration: float) -> None:
        """Let `duration` seconds pass. The last motion goes on."""
        passed = self.index(duration)
        self.elapsed = plane.clip(
            self.elapsed + duration - passed * self.segment, 0.0, self.segment
        )
        for index in range(SEGMENTS):
            self.accelerations[index] = self.accelerations[min(index + passed, SEGMENTS - 1)]
            self.targets[index] = self.targets[min(index + passed, SEGMENTS - 1)]

    def index(self, time: float) -> int:
        """The segment in force `time` seconds from now."""
        return plane.index((time + self.elapsed) * self._rate + 1e-9, SEGMENTS)

    def later(self, early: int, start: float, end: float) -> float:
        """Return the share of the time from `start` to `end` (s) that lies after segment `early`."""
        beyond = end + self.elapsed - (early + 1) * self.segment
        return min(beyond / (end - start), 1.0) if beyond > 0 else 0.0


class Motions:
    """Simulates motions in one scene.

    An acceleration of `comfort_acceleration` drives as on an empty road. A larger one may exceed the `cruise`
    speed.
    """

    def __init__(self, car: Car) -> None:
        self.caution = Caution(car)
        self._car, self._time_scale, self._grip = car, car.time_scale, car.max_lateral
        self._radius, self._wheelbase = car.turning_radius, car.wheelbase
        self._winding = car.steering_gain * car.max_steering_rate / car.wheelbase
        self._lag, self._tightest = car.steering_lag, 1 / car.turning_radius
        self._keep, self._still = car.half_width + car.margin / 2, car.still_speed
        self.comfort_acceleration, self.comfort_deceleration = (
            car.comfort_acceleration,
            car.comfort_deceleration,
        )

    def begin(self, scene: Scene, state: State) -> None:
        """Use `scene` from now on, and set `state` to the car's present state."""
        car, gear, now = self._car, scene.road.gear, scene.estimate
        self.road, self.cruise, self.top = scene.road, scene.cruise, scene.top
        self.caution.fill(scene)
        self.urgent = True
        self.right_lane, self.left_lane = (
            float(scene.speeds.right_lane),
            float(scene.speeds.left_lane),
        )
        self.strongest = max(car.max_acceleration(gear), 1.01 * self.comfort_acceleration)
        self.hardest, self.response = _USABLE_BRAKING * scene.braking, scene.response
        self.comfort_deceleration = min(car.comfort_deceleration, _EASY_BRAKING * scene.braking)
        self._climbing = self.strongest + min(
            gear * now.actuators.disturbance, 0.0
        )  # less on a climb
        self._drive_lag, self._jerk = now.actuators.lag, _USABLE_LIMIT * scene.jerk
        self._easing = self.comfort_deceleration / (
            2 * self._jerk
        )  # s that the jerk limit adds to a calm stop
        self._settle = (
            max(_SETTLE * self._time_scale, _SETTLES_IN * self._easing) * self.comfort_deceleration
        )
        self._centre, self._lever = gear * car.centre, -gear * car.axle
        state.s, state.e, state.speed = scene.s, scene.e, max(scene.speed, 0.0)
        state.acceleration = (
            gear * (now.state[PUSH] + now.actuators.disturbance) if state.speed > 0 else 0.0
        )
        crawl = _STEERING_TELLS * self._time_scale * _STEERING_TELLS * self._time_scale
        steered = gear * math.tan(now.wheels) / self._wheelbase
        turning, squared = now.state[YAW_RATE], state.speed * state.speed + crawl
        state.curvature = (turning * state.speed + steered * crawl) / squared
        # Sideslip turns the direction of travel away from the heading, and the search needs the
        # former.
        sliding = gear * (now.state[VY] - float(car.chassis.cg_to_rear_axle) * turning)
        state.heading = plane.turn(scene.heading_error + sliding * state.speed / squared)
        self._locate(state)
        state.swerve = state.curvature - state.bend / self.road.stretch(state.s, state.e)
        state.limit = min(self.cruise, self.road.speed_at(state.s))
        state.stands = state.speed <= self._still
        state.lag = state.cost = state.risk = state.jerk = state.target = 0.0
        state.step = car.period  # the time for which the last command was held

    def calm_down(self) -> None:
        """Note that a comfortable stop is safe in this scene, so that hard braking is not `urgent`."""
        self.urgent = False

    def swerving_time(self, speed: float) -> float:
        """Estimate the time (s) to shift the car by half its width, at the lateral jerk limit."""
        return self._shifting_time(self._car.most_lateral_jerk(speed))

    def _shifting_time(self, jerk: float) -> float:
        return math.pow(6 * self._keep / jerk, 1.0 / 3)

    def advance(
        self,
        before: State,
        after: State,
        duration: float,
        acceleration: float,
        target: float,
        hasty: bool,
    ) -> None:
        """Set `after` to where a motion leads from `before`."""
        ahead = before.s + before.speed * (duration + self.response)
        most = min(self.caution.speed_at(ahead, before.e), self.caution.speed_at(ahead, target))
        distance = self._drive(before, after, duration, acceleration, most)
        self._steer(before, after, duration, distance, target, hasty)
        self._locate(after)
        self._rate_progress(after)

    def follow(
        self, intent: Intent, before: State, after: State, start: float, end: float
    ) -> float:
        """Set `after` to where `intent` leads from `before`, and return its mean target (m).

        `start` and `end` (s from now) must be at most one segment apart.
        """
        early = intent.index(start)
        late, share = min(early + 1, SEGMENTS - 1), intent.later(early, start, end)
        acceleration, target = intent.accelerations[early], intent.targets[early]
        if share > 0:
            acceleration += share * (intent.accelerations[late] - acceleration)
            target += share * (intent.targets[late] - target)
        self.advance(before, after, end - start, acceleration, target, intent.hasty)
        return target

    def advance_along(
        self, before: State, after: State, duration: float, acceleration: float
    ) -> None:
        """Like `advance`, but straight along the road. It sets no lateral or world pose."""
        after.s = before.s + self._drive(before, after, duration, acceleration, _FAST)
        after.heading = 1 + 0j
        self._rate_progress(after)

    def _rate_progress(self, after: State) -> None:
        after.stands, after.lag = after.speed <= min(self._still, after.limit / 2), 0.0
        if after.limit > 0:
            progress = 0.0 if after.stands else after.speed * after.heading.real
            after.lag = max(1 - progress / after.limit, 0.0)

    def _drive(
        self, before: State, after: State, duration: float, acceleration: float, most: float
    ) -> float:
        """Set the speed, acceleration and jerk of `after`. Return the distance driven (m).

        Keeping below `most` (m/s) counts as a delay, unlike the road's own limits.
        """
        speed, settle = before.speed, self._settle
        ahead = before.s + speed * (duration + self._drive_lag)  # the lag carries it so far anyway
        room, stopping = 2 * self.comfort_deceleration * max(self.road.end - ahead, 0.0), _FAST
        if room <= self.top * (self.top + 2 * settle):  # the road's end is near enough to matter
            stopping = math.sqrt(settle * settle + room) - settle
        allowed = min(self.road.speed_at(ahead), stopping)
        if self.response > _INSTANT:
            allowed = min(allowed, self.road.speed_at(ahead + speed * self._easing))
        usual, urge = self.comfort_acceleration, 0.0
        if acceleration > usual:
            urge = min((acceleration - usual) / (self.strongest - usual), 1.0)
        ceiling = min(allowed, most, self.cruise + urge * (self.top - self.cruise))
        slowing = (
            self.hardest / _USABLE_BRAKING
            if stopping <= ceiling
            else _SLOWING * self.comfort_deceleration
        )
        acceleration = min(acceleration, self._climbing)
        new = min(speed + acceleration * duration, max(ceiling, speed - slowing * duration))
        if self.response > _INSTANT:
            new = self._responding(before, duration, acceleration, ceiling, slowing)
        after.step = duration
        after.speed, after.limit = max(new, 0.0), min(allowed, self.cruise)
        after.acceleration = (after.speed - speed) * (1 / duration)
        after.jerk = (after.acceleration - before.acceleration) * (1 / duration)
        if new < 0:  # it stops within the step
            return speed * speed * duration / (2 * (speed - new))
        return (speed + new) * duration / 2

    def _responding(
        self, before: State, duration: float, wanted: float, ceiling: float, slowing: float
    ) -> float:
        """Return the speed (m/s) after a step, with the drive lag and the jerk limit.

        The car releases throttle and brake early enough not to overshoot `ceiling` or a standstill.
        """
        coming = before.speed + self._drive_lag * before.acceleration
        wanted = min(wanted, max(self._closing(ceiling - coming, duration), -slowing))
        wanted = max(wanted, self._closing(-coming, duration))
        apart = (before.step + duration) / 2  # from the middle of the last step to this one's
        change = (wanted - before.acceleration) * apart / (apart + self._drive_lag)
        change = plane.clip(change, -self._jerk * apart, self._jerk * apart)
        new = before.speed + (before.acceleration + change) * duration
        return min(new, 0.0) if wanted <= 0 and new < self._still / 2 < ceiling else new

    def _closing(self, gap: float, duration: float) -> float:
        """Return the acceleration that closes a speed `gap` if held for a step, then released."""
        return (
            2 * gap / (duration + math.sqrt(duration * duration + 2 * math.fabs(gap) / self._jerk))
        )

    def _steer(
        self,
        before: State,
        after: State,
        duration: float,
        distance: float,
        target: float,
        hasty: bool,
    ) -> None:
        """Set the place, the heading and the curvature.

        Each line waits for the one before, so it multiplies by reciprocals that are ready early.
        """
        halfway = before.s + distance / 2
        sample, stretch = self.road.sample_at(halfway), self.road.stretch(halfway, before.e)
        along_road = self.road.curvatures[sample] / stretch
        speed = max(distance * (1 / duration), 1e-9)

        rate, lateral = self._winding, self._grip
        if self._car.has_lateral_limits:
            rate = min(rate, _USABLE_LIMIT * self._car.most_lateral_jerk(speed) / (speed * speed))
            lateral = self._car.most_lateral(speed)
            lateral = self._grip if lateral == self._grip else _USABLE_LIMIT * lateral
        settles = speed * (_HASTY if hasty else _CALM) * self._time_scale
        settles = max(settles, _TIGHTEST * self._radius, distance)
        jerk, quickest = rate * speed * speed, _LIMITED * speed
        if jerk * settles * settles * settles < 6 * self._keep * quickest * quickest * quickest:
            settles = quickest * self._shifting_time(jerk)  # the test usually avoids this cube root
        after.target = self._within(target, sample, before.s + _DAMPING * settles)
        wanted = plane.clip((after.target - before.e) / (_DAMPING * settles), -_STEEPEST, _STEEPEST)
        course = before.heading.imag + self._lever * along_road
        curvature = along_road + (wanted - course) * (1 / (settles + max(self._lever, 0.0)))
        grip = self._grip
        if after.acceleration < 0:
            braking = after.acceleration / self.hardest
            grip *= math.sqrt(max(1 - _BRAKING_TAKES * braking * braking, 0.0))
        most = max(min(grip, lateral) / (speed * speed), math.fabs(along_road))
        most = min(most, self._tightest)
        winding = rate * duration
        change = plane.clip(
            plane.clip(curvature, -most, most) - before.curvature, -winding, winding
        )
        after.curvature = before.curvature + change

        # Until the steering has moved, the car keeps its previous curvature relative to the road.
        late = min(self._lag / duration + math.fabs(change) * (0.5 / winding), 0.5)
        after.swerve = after.curvature - along_road
        swerve = after.swerve + late * (before.swerve - after.swerve)
        quarter = swerve * distance / 4
        half_turn = (1 - quarter * quarter + 2j * quarter) * (1 / (1 + quarter * quarter))
        middle = before.heading * half_turn
        slip = self._lever * (along_road + swerve)
        travel = middle * (1 + 1j * slip) * (distance / math.sqrt(1 + slip * slip))
        after.s, after.e = before.s + travel.real * (1 / stretch), before.e + travel.imag
        after.heading = middle * half_turn

    def _within(self, target: float, sample: int, ahead: float) -> float:
        """Return `target`, moved into the corridor at a `sample` of the road.

        It also moves toward the path if the corridor is narrower at `ahead`, the s at which the car
        would have settled. So the car leaves a lane in time before it ends.
        """
        left, right = (
            self.road.left_rooms[sample] - self._keep,
            self._keep - self.road.right_rooms[sample],
        )
        if target > 0:
            target = min(target, max(self.road.room(ahead, 1) - self._keep, 0.0))
        elif target < 0:
            target = max(target, min(self._keep - self.road.room(ahead, -1), 0.0))
        return plane.clip(target, right, left) if left > right else (left + right) / 2

    def move_over(self, state: State, moved: State, e: float) -> None:
        """Make `moved` a copy of `state` that drives along the road at the offset `e` (m)."""
        moved.take(state)
        moved.e, moved.heading = e, 1 + 0j
        self._locate(moved)

    def _locate(self, state: State) -> None:
        """Set the road's curvature and room, and the body's world pose, from s and e."""
        road, s = self.road, state.s
        sample, along = road.sample_at(s), road.past(s)
        state.bend = road.curvatures[sample]
        state.left, state.right = road.left_rooms[sample], road.right_rooms[sample]
        direction = road.direction_past(sample, along)
        state.facing = direction * state.heading
        state.centre = (
            road.centre_past(sample, along) + 1j * state.e * direction + state.facing * self._centre
        )
