# cython: language_level=3
"""Puts one cycle's numbers into the driving problem."""

import math

from rcoa_planner.mpc.driving import LOCAL, ROWS
from rcoa_planner.mpc.rcoa import Bounds
from rcoa_planner.mpc.trajectory import StateTrajectory
from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import (
    Floats,
    FloatTable,
    float_block,
    float_table,
    floats,
    vectors,
)
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.road.frenet import Frenet
from rcoa_planner.search.profile import Pass, Profile
from rcoa_planner.solvers.staged import UNBOUNDED, ProblemData
from rcoa_planner.vehicle.actuated import (
    ACCELERATION,
    CONTROLS,
    LAST_ACCELERATION,
    LAST_RATE,
    LAST_STEERING,
    STATES,
    STEER,
)
from rcoa_planner.vehicle.car import Car

# For a car of the reference size.
OFFSET = 0.5  # m; beyond this lateral error the cost grows linearly, as the paper's does
# Below this speed (m/s), tracking costs count per metre instead of per second. Otherwise the last
# metre would be driven at full lock.
_CRAWL = 2.0
_LEAST_WEIGHT = 0.05  # the share of those costs that is left at rest
# Below this many creep speeds a ramp's gradient fades out, or slowing down would be a cheap way to
# satisfy the ramp.
_RAMP_SPEED = 10.0
_OVERSPEED = 0.04  # the share by which the search's speed may be exceeded
_LATE_BRAKING = 0.3  # the share of the search's slowing down that may be left undone there
# Fraction of the maximum braking; demanding more would only override the other constraints.
_USABLE_BRAKING = 0.95
_GIVEN_UP = 0.6  # the share of the margin that restoration does not insist on
# The body keeps half a margin from the corridor's edges, less this many margins at rest. A car that
# has stopped just inside that reserve would otherwise put off moving for ever. One that is askew
# keeps the whole reserve, since its nose swings toward the edge.
_NOT_NEEDED_AT_REST = 0.25
_FIRST_HARD = 2  # the first node that a command can move enough for a hard bound

_SPEED_UNCERTAINTY = 1.035  # factor on the expected speed, for the hard lateral limits
_YIELDING = 0.8  # the most of the steering rate that is demanded to get back within those limits
_LEFT, _RIGHT = 0, 1
_CENTRE, _POINTS = 1, 3  # of tail, centre and nose
_FRAMES, _FRAME = LOCAL.index("frames"), int(LOCAL.shapes["frames"][1])
_OFFSET, _SPEED, _GAIN = LOCAL.index("offset"), LOCAL.index("speed"), LOCAL.index("acceleration")
_COURSE = LOCAL.index("course")
_PATH_WEIGHT, _HEADING_WEIGHT = LOCAL.index("path_weight"), LOCAL.index("heading_weight")
_TURN_WEIGHT, _RATE_WEIGHT = LOCAL.index("turn_weight"), LOCAL.index("rate_weight")
_GRADIENT, _STOPPING_TIME = LOCAL.index("ramp_gradient"), LOCAL.index("stopping_time")
_BODY_ROW, _SPEED_ROW = ROWS.index("body"), ROWS.index("speed")
_GUESSED_SPEED, _RATE_GROWTH = LOCAL.index("guessed_speed"), LOCAL.index("rate_growth")
_RATE_ROW = ROWS.index("steering_rate")
_RAMP_ROW, _WALL_ROW = ROWS.index("ramp"), ROWS.index("wall")


class Start:
    """Writes what all problems share into `data`: state, model, control limits and guess."""

    def __init__(self, car: Car, data: ProblemData) -> None:
        self._car = car
        self._start: Floats = data.start
        self._states: FloatTable = data.states
        self._controls: FloatTable = data.controls
        self._shared: Floats = data.shared
        self._least: FloatTable = data.control_lower
        self._most: FloatTable = data.control_upper

    def write(self, scene: Scene, guess: StateTrajectory) -> None:
        """Write this cycle's values. The shared parameters must begin with the model's."""
        car, gear, actuators = self._car, scene.road.gear, scene.estimate.actuators
        for entry in range(STATES):
            self._start[entry] = scene.estimate.state[entry]
        for node in range(guess.nodes):
            for entry in range(STATES):
                self._states[node, entry] = guess.states[node, entry]
            for entry in range(CONTROLS):
                self._controls[node, entry] = guess.controls[node, entry]
            self._least[node, STEER] = -car.max_steering_angle
            self._most[node, STEER] = car.max_steering_angle
            self._least[node, ACCELERATION] = actuators.usable(car.most_backward(gear), gear)
            self._most[node, ACCELERATION] = actuators.usable(car.most_forward(gear), gear)
        actuators.write(self._shared, gear)


class ProblemBuilder:
    """Writes the driving problem's values into `data`. `price` is for the body's bounds."""

    def __init__(self, car: Car, data: ProblemData, bounds: Bounds, price: float) -> None:
        self._car, self._bounds, self._body_price = car, bounds, price
        self._start = Start(car, data)
        self._nodes, self._offset_scale = car.steps + 1, float(OFFSET * car.scale)
        self._elliptic = bool(car.config.avoidance.formulation == "ellipse")
        self._points: Floats = car.body_points
        self._local: FloatTable = data.local
        self._lower: FloatTable = data.lower
        self._upper: FloatTable = data.upper
        self._price: FloatTable = data.price
        self._least: FloatTable = data.control_lower
        self._most: FloatTable = data.control_upper
        self._at, self._stretch = vectors(self._nodes), floats(self._nodes)  # of base_link
        self.body_s, self._speed = float_table(self._nodes, _POINTS), floats(self._nodes)
        self._room = float_block(2, self._nodes, _POINTS)
        self._outside = floats(2)

    def weigh(self, path: Floats, heading: Floats, turn: Floats, rate: float) -> None:
        """Set the square roots of the weights, before they are scaled with the speed."""
        self._path, self._heading, self._turn, self._rate = path, heading, turn, rate

    def fill(
        self,
        scene: Scene,
        profile: Profile,
        passes: "list[Pass]",
        guess: StateTrajectory,
        hard: bool,
    ) -> bool:
        """Fill in the problem about `guess`. Returns False if the hard bounds leave no room."""
        self._start.write(scene, guess)
        self._project(scene, guess)
        self._bounds.find(
            self.body_s, self._speed, profile, passes, scene.road.gear, hard, scene.crawl
        )
        self._set_references(scene, profile, scene.road.gear * scene.estimate.actuators.disturbance)
        if self._car.has_lateral_limits:
            self._bound_steering(scene, profile, guess)
        # Where a bound on the body binds, more speed eases it: the car turns more in each step.
        # Only a restoration that dodges a fast oncoming obstacle may use that.
        capped = True
        for box in passes:
            capped = capped and not (hard and box.speed_s < -self._car.rushing_speed)
        self._bound_speed(scene, profile, capped)
        self._bound_ramps()
        self._bound_progress(profile, scene.braking, scene.lateness(scene.estimate.state))
        fits = self._bound_body(hard and len(passes) > 0, hard or not self._elliptic)
        self._release_at_rest(profile, guess)
        return fits

    def _project(self, scene: Scene, guess: StateTrajectory) -> None:
        """Set the road frames for base_link and each point of the body, and record the room."""
        road, car = scene.road, self._car
        keep, s = car.half_width + car.margin / 2, scene.s
        resting = 0.0 if scene.askew else max(1 - math.fabs(scene.speed) / car.creep_speed, 0.0)
        keep -= _NOT_NEEDED_AT_REST * car.margin * resting
        # Between a grid's walls, a slow car may swing its nose and tail as far as its road needs.
        squeezes = scene.field is not None and math.fabs(scene.speed) < car.rushing_speed
        self._outside[_LEFT] = self._outside[_RIGHT] = 0.0
        for node in range(self._nodes):
            s += guess.travel[node] - guess.travel[max(node - 1, 0)]
            self._at[node] = at = road.project(guess.position[node], s)
            s, self._stretch[node] = at.real, road.stretch(at.real, at.imag)
            self._speed[node] = road.gear * guess.speed(node)
            road.write_frame(at.real, self._local, node, _FRAMES)
            for point in range(_POINTS):
                ahead = self._points[point]
                at = road.project(
                    guess.position[node] + guess.heading[node] * ahead, s + road.gear * ahead
                )
                road.write_frame(at.real, self._local, node, _FRAMES + _FRAME * (point + 1))
                self.body_s[node, point] = at.real
                left, right = road.room(at.real, 1), road.room(at.real, -1)
                short = min(left + right - 2 * keep, 0.0) / 2
                swing = self._swing(road, s, ahead, at.real) if squeezes else 0.0
                for side in range(2):
                    room, sign = (right if side else left) - keep - short, 1 - 2 * side
                    if squeezes and sign * swing > room:
                        room = max(
                            room, min(sign * swing, road.edge(at.real, sign) - car.half_width)
                        )
                    self._room[side, node, point] = room
                    # Widen the room for a car that is outside, so the tracking cost returns it
                    # gently.
                    if node == 0:
                        beyond = (1 - 2 * side) * at.imag - room - car.margin / 2
                        self._outside[side] = max(self._outside[side], beyond)

    def _swing(self, road: Frenet, s: float, ahead: float, near: float) -> float:
        """Return the offset (m) of a point `ahead` of base_link, with the car on the road at `s`."""
        return road.project(road.centre(s) + road.direction(s) * (road.gear * ahead), near).imag

    def _set_references(self, scene: Scene, profile: Profile, disturbance: float) -> None:
        car, crawl = self._car, _CRAWL * self._car.time_scale
        # A crawling car follows the search's course, and all the more firmly the less it turns.
        firm = 1 / max(1 - scene.crawl, _LEAST_WEIGHT)
        for node in range(self._nodes):
            early, speed = min(node, self._nodes - 2), self._speed[node]
            self._local[node, _SPEED] = profile.speed[node]
            gain = (profile.speed[early + 1] - profile.speed[early]) / car.period
            self._local[node, _GAIN] = gain - disturbance
            offset = min(self._room[_LEFT, node, _CENTRE], profile.aim[node])
            self._local[node, _OFFSET] = offset = max(offset, -self._room[_RIGHT, node, _CENTRE])
            # Without its slope, the heading's cost would make the car lag behind a moving offset.
            follows = offset == profile.e[node]
            self._local[node, _COURSE] = profile.course(early) * (
                1.0 if follows else min(firm - 1, 1.0)
            )
            # Reweighting about the guess turns the square into Huber's cost.
            error = max(math.fabs(self._at[node].imag - offset) / self._offset_scale, 1.0)
            share = math.sqrt(min(_LEAST_WEIGHT + math.fabs(speed) / crawl, 1.0))
            brisk = math.hypot(speed, crawl)
            self._local[node, _PATH_WEIGHT] = self._path[node] * share / math.sqrt(error)
            self._local[node, _HEADING_WEIGHT] = self._heading[node] * brisk * share * firm
            self._local[node, _TURN_WEIGHT] = self._turn[node] * brisk / share
            self._local[node, _RATE_WEIGHT] = self._rate * brisk * brisk

    def _bound_steering(self, scene: Scene, profile: Profile, guess: StateTrajectory) -> None:
        """Set the hard lateral limits, at about the speeds that the solution will have.

        They are relaxed where the steering, from its present motion, cannot get within them in
        time.
        """
        car, start = self._car, scene.estimate
        bias, change = start.actuators.bias, car.max_steering_acceleration * car.period
        leftmost = rightmost = start.state[LAST_STEERING]  # the extreme angles that can be reached
        up = down = start.state[LAST_RATE]
        for node in range(self._nodes):
            # A command gate sees the speed when the command is sent, which is higher under braking.
            acceleration = guess.states[node, LAST_ACCELERATION]
            speed = max(math.fabs(guess.speed(node)), profile.speed[node])
            speed += max(-scene.road.gear * acceleration, 0.0) * car.delay
            speed = _SPEED_UNCERTAINTY * (max(speed, start.fastest) if node == 0 else speed)
            acceleration = max(
                math.fabs(acceleration), math.fabs(guess.controls[node, ACCELERATION])
            )
            rate = car.most_steering_rate(speed, acceleration, guess.states[node, LAST_STEERING])
            # The rate limit must tighten with speed, or the solution would speed up to get more
            # lateral motion from the same steering.
            limited = node > 0 and rate < car.max_steering_rate
            self._local[node, _GUESSED_SPEED] = self._speed[node]
            self._local[node, _RATE_GROWTH] = 2 / speed if limited else 0.0
            up, down = min(up + change, rate), max(down - change, -rate)
            up, down = max(up, down), min(up, down)
            self._lower[node, _RATE_ROW], self._upper[node, _RATE_ROW] = (
                min(-rate, down),
                max(rate, up),
            )
            leftmost += up * car.period * (_YIELDING if up > 0 else 1.0)
            rightmost += down * car.period * (_YIELDING if down < 0 else 1.0)
            self._most[node, STEER] = max(car.most_steering(speed, bias), rightmost)
            self._least[node, STEER] = min(-car.most_steering(speed, -bias), leftmost)

    def _bound_speed(self, scene: Scene, profile: Profile, capped: bool) -> None:
        car, lag, slowest = self._car, scene.estimate.actuators.lag, self._speed[0]
        push = scene.road.gear * scene.estimate.state[LAST_ACCELERATION]
        slowest += lag * max(push, 0.0)
        for node in range(1, self._nodes):
            wanted = profile.speed[node]
            spare = _OVERSPEED * (wanted + self._car.creep_speed * (1 - scene.crawl))
            most = max(wanted, min(wanted, scene.top) + spare)
            most += _LATE_BRAKING * max(self._speed[0] - wanted, 0.0)
            most += lag * max(wanted - profile.speed[node - 1], 0.0) / self._car.period
            # Asked for less than the brakes can give, the solution would swerve to scrub speed off.
            push = max(push - car.max_jerk * car.period, -_USABLE_BRAKING * scene.braking)
            slowest += push * car.period
            most = max(most, slowest)
            self._upper[node, _SPEED_ROW] = most if capped else UNBOUNDED

    def _bound_body(self, hard: bool, off_boxes: bool) -> bool:
        """Bound the body's points by the corridor, and with `off_boxes` by the boxes too.

        Returns False if the bounds are `hard` and leave no room.
        """
        given_up, fits = _GIVEN_UP * self._car.margin if hard else 0.0, True
        for node in range(1, self._nodes):
            for point in range(_POINTS):
                left = self._room[_LEFT, node, point] + self._outside[_LEFT] + given_up / 2
                right = self._room[_RIGHT, node, point] + self._outside[_RIGHT] + given_up / 2
                to_left = given_up - self._bounds.beside[_RIGHT, node, point]
                to_right = given_up - self._bounds.beside[_LEFT, node, point]
                binds = hard and node >= _FIRST_HARD and (to_left < left or to_right < right)
                if off_boxes:
                    left, right = min(left, to_left), min(right, to_right)
                short, row = min(left + right, 0.0) / 2, _BODY_ROW + point
                fits = fits and not (hard and short < -1e-12)
                self._upper[node, row], self._lower[node, row] = left - short, short - right
                self._price[node, row] = math.inf if binds else self._body_price
        return fits

    def _bound_ramps(self) -> None:
        for node in range(self._nodes):
            share = self._speed[node] / (_RAMP_SPEED * self._car.creep_speed)
            for side in range(2):
                gradient = self._bounds.gradient[side, node] * min(share * share, 1.0)
                self._local[node, _GRADIENT + side] = gradient
                least = self._bounds.ramp[side, node] if node else -UNBOUNDED
                self._lower[node, _RAMP_ROW + side] = least

    def _release_at_rest(self, profile: Profile, guess: StateTrajectory) -> None:
        """Drop the lateral bounds at nodes where the car has been standing since the node before.

        It cannot move sideways there, and the pose is bounded at the node where it came to rest.
        """
        stood = False
        for node in range(1, self._nodes):
            stands = profile.speed[node] == 0 and self._car.rests(guess.speed(node))
            if stood and stands:
                for row in range(_BODY_ROW, _BODY_ROW + _POINTS):
                    self._lower[node, row], self._upper[node, row] = -UNBOUNDED, UNBOUNDED
                for side in range(2):
                    self._lower[node, _RAMP_ROW + side] = -UNBOUNDED
            stood = stands

    def _bound_progress(self, profile: Profile, hardest: float, late: float) -> None:
        """Bound the progress, so that the car stays behind obstacles in its way.

        The last node must also be slow enough for the car to stay behind them after the horizon.
        """
        last = self._nodes - 1
        speed, least = self._speed[last], UNBOUNDED
        for index in range(1, profile.count):
            node = min(index, last)
            nearest = profile.stopping(_USABLE_BRAKING * hardest, late, index)
            limit = max(profile.limit[index], nearest)
            if index >= last:
                later = plane.clip(speed / hardest, 0.0, profile.times[index] - profile.times[last])
                limit += hardest * later * later / 2
                if limit - speed * later >= least:
                    continue
                least, self._local[last, _STOPPING_TIME] = limit - speed * later, later
            ahead = (limit - self._at[node].real) * self._stretch[node]
            self._upper[node, _WALL_ROW] = ahead if profile.limited else UNBOUNDED
