# cython: language_level=3
"""Compares the odometry's pose with its twist, and repairs what it can.

Vectors are complex. Positions are in the path's frame, and velocities in the body's.
"""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.learnt import Learnt
from rcoa_planner.vehicle.state import VehicleState
from rcoa_planner.vehicle.twist_check import Comparison, Rate

# s, the minimum length of a block over which pose and twist are compared; less for a small car.
_BLOCK = 0.199
_LONGEST_GAP = 1.0  # s between two messages that are compared
_FAULT = 3  # blocks in a row that must disagree to show a fault
_CRABBING = 7  # blocks in a row needed to show a wrong heading
_CURED = 15  # blocks in a row that must agree to clear a fault
_SAME = 1e-7  # m and rad; a pose that differs by less has been repeated
_LONGEST_HOLD = 2.5  # s of driving for which a repeated pose is dead-reckoned from the twist
# Allowed differences between pose and twist. The first two are for a reference-size car.
_LEAST_SPEED, _LEAST_TURN = 0.25, 0.02  # m/s and rad/s ...
_ALONG, _ACROSS, _TURN_SHARE = 0.2, 0.1, 0.35  # ... and shares of the speed and of the yaw rate
# m/s and rad/s, the target noise of a rate derived from the poses
_CALM_SPEED, _CALM_TURN = 0.04, 0.015
_MOST_ASKEW = 0.12  # rad, limit of the learnt heading bias
_USUAL_ASKEW = 0.03  # rad, its typical size (see `Learnt`)
_ASKEW_DRIFT = 5e-4  # its drift (see `Learnt`)
_COURSE_NOISE = 0.004  # rad, uncertainty of the direction of travel ...
_SLIP_UNCERTAINTY = 1.0  # ... plus this fraction of the side slip angle ...
_TIMING = 0.05  # ... plus the yaw change in this many s
# Faults of the linear twist.
_SOUND, _ZERO, _SIGN, _FRAME, _OTHER = range(5)
_WARNINGS = (
    "",
    "the odometry's twist is zero while its pose moves, so the speed is taken from the poses",
    "the odometry's twist has the wrong sign, or none, so the direction is taken from the poses",
    "the odometry's twist is not in the body frame (is it in the world's?), so only its magnitude is used",
    "the speed in the odometry's twist does not fit its poses, so it is taken from the poses",
)
_TURN_WARNING = (
    "the yaw rate in the odometry's twist does not fit its poses, so it is taken from them"
)


class Odometry:
    """`measure` sets the corrected `position`, `yaw`, `velocity` and `yaw_rate`.

    `warning` describes a fault that is being corrected, and `trouble` one that cannot be. `repairs`
    counts the changes in how the twist is interpreted. `askew` is the heading bias: the angle (rad)
    by which the reported heading is too far to the left. `leap` is the length (m) of a step of the
    pose that no motion explains, or 0.
    """

    def __init__(self, car: Car) -> None:
        self._car, self._block = car, _BLOCK * math.sqrt(min(car.time_scale, 1.0))
        self.askew = Learnt(_MOST_ASKEW, _USUAL_ASKEW, _ASKEW_DRIFT)
        self._twist_askew = Learnt(_MOST_ASKEW, _USUAL_ASKEW, _ASKEW_DRIFT)
        self._linear = Comparison(_LEAST_SPEED * math.sqrt(car.time_scale))
        self._angular = Comparison(_LEAST_TURN / car.time_scale)
        self._speed = Rate(_CALM_SPEED * car.time_scale)
        self._turning = Rate(_CALM_TURN / car.time_scale)
        self._fault, self._fault_gear, self._turn_fault, self.repairs = _SOUND, 0.0, False, 0
        self._crabbing, self._crabbed, self._time = 0.0, 0, -math.inf
        self.warning, self.trouble, self._has_moved = "", "", False
        self.position, self.velocity, self.yaw, self.yaw_rate = 0j, 0j, 0.0, 0.0
        self._twist, self._twist_rate = 0j, 0.0  # as in the last message
        self._longest_step = 2 * car.half_width + car.margin  # m; a longer one is a leap
        self.leap, self._accepts, self._driven = 0.0, True, False
        self.learns = True  # of the heading
        self._interval = 0.0  # s between the last two poses that differed
        self._renew(0j, 0.0, 0.0)
        self._begin_block(0.0)

    def _renew(self, position: complex, yaw: float, time: float) -> None:
        """Store a new pose, which is not a repetition of the last one."""
        self._fix, self._fix_yaw, self._fix_time = position, yaw, time
        self._carried, self._carried_yaw, self._held = position, yaw, 0.0

    def _begin_block(self, time: float) -> None:
        self._began, self._moved, self._claimed = time, 0j, 0j
        self._turned = self._claimed_turn = 0.0

    def correct(self, shift: complex, turn: float) -> None:
        """Apply a localisation correction, so that it is not mistaken for motion.

        Stored poses are rotated by `turn` (rad) about the origin, and then moved by `shift` (m).
        """
        rotation = plane.turn(turn)
        step = plane.magnitude(shift + self._fix * rotation - self._fix)
        if step > self._longest_step and self._driven and not self._accepts:
            self.leap = step
        self._fix, self._carried = shift + self._fix * rotation, shift + self._carried * rotation
        self._fix_yaw, self._carried_yaw = self._fix_yaw + turn, self._carried_yaw + turn

    def clear_faults(self) -> None:
        """Accept a leap, and clear the heading fault until the car is again seen to move sideways."""
        self._crabbing = 0.0
        self.accept_pose()

    def accept_pose(self) -> None:
        """Forget a leap, and take the next pose as it comes."""
        self.leap, self._accepts = 0.0, True

    def yaw_rate_lag(self) -> float:
        """Return the time (s) by which `yaw_rate` may lag, if it is filtered from the poses."""
        return 2 * self._turning.memory if self._turn_fault else 0.0

    def is_doubted(self) -> bool:
        """Whether pose and twist have just begun to disagree."""
        return (self._fault == _SOUND and self._linear.streak > 0) or (
            not self._turn_fault and self._angular.streak > 0
        )

    def measure(self, state: VehicleState, driven: bool, parked: bool) -> None:
        """Process one odometry message.

        `driven` is true if the car follows our commands, and false if it is recorded or made up.
        `parked` is true if it is commanded to stand, in which case a drifting pose is ignored.
        """
        time, position, yaw = state.time, state.x + 1j * state.y, state.yaw
        twist, elapsed = state.vx + 1j * state.vy, time - self._time
        turned = plane.wrapped(yaw - self._fix_yaw)
        repeated = plane.magnitude(position - self._fix) + math.fabs(turned) < _SAME
        if not 0 < elapsed < _LONGEST_GAP:
            if elapsed != 0 or not repeated:
                self._renew(position, yaw, time)
                self._begin_block(time)
        else:
            self._claimed = self._claimed + (twist + self._twist) * (elapsed / 2)
            self._claimed_turn += (state.yaw_rate + self._twist_rate) * elapsed / 2
            # With no usable twist, a pose that is repeated too long means that the car stands.
            blind = self._fault in (_ZERO, _OTHER)
            if repeated and not (blind and time - self._fix_time > 2 * self._interval):
                self._carry(elapsed, driven)
            else:
                self._interval = self._interval if repeated else time - self._fix_time
                if driven and not self._accepts:
                    self._watch(position, plane.magnitude(twist), time - self._fix_time)
                self._see(position, yaw, time, parked and self._car.rests(plane.magnitude(twist)))
        self._time, self._twist, self._twist_rate = time, twist, state.yaw_rate
        self._accepts, self._driven = False, driven
        self._believe()

    def _carry(self, elapsed: float, driven: bool) -> None:
        """Dead-reckon a repeated pose with the velocity, unless the pose has never changed."""
        if plane.magnitude(self.velocity) <= self._car.still_speed:
            return
        self._held += elapsed if driven or self._has_moved else 0.0
        if self._has_moved:
            heading = plane.turn(self._carried_yaw - self.askew.value + self.yaw_rate * elapsed / 2)
            self._carried = self._carried + self.velocity * heading * elapsed
            self._carried_yaw += self.yaw_rate * elapsed

    def _watch(self, position: complex, speed: float, elapsed: float) -> None:
        """Note a step of the pose that no motion explains. The twist's `speed` may be wrong."""
        car = self._car
        moved = (position - self._fix) * plane.turn(-self._fix_yaw)
        travel = 2 * max(speed, float(car.config.speed.cruise)) * elapsed
        along = min(math.fabs(moved.real), travel)
        aside = math.fabs(moved.imag) - along * min(along / car.turning_radius, 1.0)
        if max(math.fabs(moved.real) - travel, aside) > self._longest_step:
            self.leap = plane.magnitude(moved)

    def _see(self, position: complex, yaw: float, time: float, parked: bool) -> None:
        turned, elapsed = plane.wrapped(yaw - self._fix_yaw), time - self._fix_time
        moved = (position - self._fix) * plane.turn(-self._fix_yaw - turned / 2)
        self._speed.see(moved.real, elapsed, self._linear.noise)
        self._turning.see(turned, elapsed, self._angular.noise)
        self._moved, self._turned = self._moved + moved, self._turned + turned
        self._renew(position, yaw, time)
        if time - self._began >= self._block:
            if not parked:
                self._judge(time - self._began)
            self._begin_block(time)
        self._has_moved = True

    def _judge(self, duration: float) -> None:
        """Compare the mean rates of pose and twist over one block, and update the faults."""
        car, seen, claimed = self._car, self._moved * (1 / duration), self._claimed * (1 / duration)
        rate, claimed_rate = self._turned / duration, self._claimed_turn / duration
        speed, sideways = plane.magnitude(seen), car.sideways(seen.real, rate)
        straightened = seen * plane.turn(self.askew.value + self._twist_askew.value)
        across = _ACROSS * speed + math.fabs(sideways)  # many twists omit the lateral speed
        self._linear.compare(straightened, claimed, _ALONG * speed + 1j * across, duration)
        self._angular.compare(rate + 0j, claimed_rate + 0j, _TURN_SHARE * math.fabs(rate), duration)
        crab, skew = self._askew(seen, sideways), self._askew(claimed, sideways)
        # A car that really slides shows that in its twist too.
        crabs = self.learns and self._linear.streak > 0 and speed > car.creep_speed
        crabs = crabs and math.fabs(crab + self.askew.value) > _ACROSS + math.fabs(skew)
        self._crabbed = self._crabbed + 1 if crabs else 0
        self._crabbing = crab if self._crabbed >= _CRABBING else self._crabbing
        fault, turn_fault = self._fault, self._turn_fault
        opposite = plane.magnitude(seen + claimed) < _ALONG * speed  # noise cannot cause this
        plain = opposite or (claimed == 0 and speed > 2 * car.creep_speed)
        if self._linear.streak >= (_FAULT - 1 if plain else _FAULT):
            fault = self._name(seen, claimed)
        elif self._linear.agreed >= _CURED and seen.real * self._fault_gear > 0:
            # A world-frame twist looks right along the x axis, so that fault is never cleared.
            fault = _FRAME if fault == _FRAME else _SOUND
        turn_fault = self._angular.streak >= _FAULT or (
            self._angular.agreed < _CURED and (turn_fault or (fault == _ZERO and claimed_rate == 0))
        )
        if fault != self._fault or turn_fault != self._turn_fault:
            self._repair(fault, turn_fault, seen.real)
        if speed > car.creep_speed and self.learns:
            self._learn(crab, skew, speed, rate, duration)

    def _askew(self, velocity: complex, sideways: float) -> float:
        """Return the angle (rad) from the expected direction of travel to `velocity`."""
        return plane.angle(velocity * (velocity.real - 1j * sideways))

    def _name(self, seen: complex, claimed: complex) -> int:
        """Classify a twist that disagrees with the poses.

        A sign or frame fault does not replace a worse fault that was found earlier.
        """
        speed, size = plane.magnitude(seen), plane.magnitude(claimed)
        if size < _ALONG * speed:
            return _ZERO
        if math.fabs(size - speed) > _ALONG * speed + self._linear.noise / self._block:
            return _OTHER if self._fault == _SOUND or not self._car.rests(speed) else self._fault
        if plane.magnitude(seen + claimed) < 2 * _ALONG * speed:
            return max(self._fault, _SIGN)
        # If the poses move sideways more than the twist does, the heading is wrong, not the twist.
        heading = math.fabs(claimed.imag) < math.fabs(seen.imag)
        return self._fault if heading else max(self._fault, _FRAME)

    def _repair(self, fault: int, turn_fault: bool, speed: float) -> None:
        if fault != self._fault:
            self._fault_gear = speed
            self._twist_askew.reset()
        self._fault, self._turn_fault = fault, turn_fault
        self.repairs += 1
        self.warning = _WARNINGS[fault] or (_TURN_WARNING if turn_fault else "")

    def _learn(self, crab: float, skew: float, speed: float, rate: float, duration: float) -> None:
        """Learn the yaw misalignment of the pose and of the twist from apparent sideways motion."""
        slip = self._car.sideways(speed, rate) / speed
        uncertainty = (
            _COURSE_NOISE + _SLIP_UNCERTAINTY * math.fabs(slip) + _TIMING * math.fabs(rate)
        )
        noise = (self._linear.noise + _COURSE_NOISE * self._car.length) / (speed * duration)
        self.askew.see(-crab, uncertainty * uncertainty + noise * noise, duration)
        if self._fault == _SOUND and self._linear.streak == 0:
            self._twist_askew.see(skew, uncertainty * uncertainty + noise * noise, duration)

    def _believe(self) -> None:
        self.position, self.yaw = self._carried, self._carried_yaw - self.askew.value
        self.yaw_rate = self._turning.value if self._turn_fault else self._twist_rate
        self.velocity = self._twist * plane.turn(-self._twist_askew.value)
        if self._fault != _SOUND:
            speed = self._speed.value
            if self._fault in (_SIGN, _FRAME):
                speed = math.copysign(plane.magnitude(self._twist), speed)
            self.velocity = speed + 1j * self._car.sideways(speed, self.yaw_rate)
        self.trouble = ""
        if self._held > _LONGEST_HOLD:
            self.trouble = "the odometry's pose has stopped changing, while its twist shows motion"
        elif self.leap:
            self.trouble = (
                f"the pose has leapt by {self.leap:.1f} m; check it, and resume or send a new path"
            )
        elif self._crabbing:
            degrees = math.fabs(self._crabbing) * 180 / math.pi
            self.trouble = (
                f"the odometry's heading is {degrees:.0f} degrees off the direction of travel"
            )
