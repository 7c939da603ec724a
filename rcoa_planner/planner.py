"""The only way into the planner. Time is always an argument, so the same inputs give the same commands."""

from __future__ import annotations

import cmath
import logging
import math
import warnings
from collections.abc import Iterable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from rcoa_planner import behaviour
from rcoa_planner.behaviour import Activity, Halt, Memory, Situation, halt
from rcoa_planner.config import PARAMETERS, Config
from rcoa_planner.cycle import Inputs, Report
from rcoa_planner.numeric.build import NOT_COMPILED, is_compiled
from rcoa_planner.numeric.collector import Uninterrupted
from rcoa_planner.perception.grid import Grid, Occupancy
from rcoa_planner.perception.obstacle import MAX_TRACKS, Obstacle
from rcoa_planner.perception.ranging import RangePerception, Seen
from rcoa_planner.perception.reach import Reach
from rcoa_planner.perception.scan import Cloud, Scan, Sweep
from rcoa_planner.perception.sight import Sight
from rcoa_planner.perception.track import Track
from rcoa_planner.perception.tracker import Tracker
from rcoa_planner.plan import Cause, Mode, Plan, Trajectory
from rcoa_planner.prediction.lanes import Lanes
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.prediction.speeds import Speeds
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.road.navigator import Navigator
from rcoa_planner.road.path import ReferencePath
from rcoa_planner.road.route import Route
from rcoa_planner.safety import reasons, standstill
from rcoa_planner.safety.decision import Decision, following
from rcoa_planner.safety.diagnosis import Diagnosis
from rcoa_planner.safety.envelope import enveloped
from rcoa_planner.safety.fallbacks import Candidate, FallbackChain
from rcoa_planner.safety.halting import Halting
from rcoa_planner.safety.limiter import Limiter
from rcoa_planner.safety.promise import KEPT, UNSEEN
from rcoa_planner.safety.reasons import Status
from rcoa_planner.safety.recovery import Recovery
from rcoa_planner.safety.stop import Brakes
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.search.weighing import Weighed
from rcoa_planner.solvers.deadline import Deadline
from rcoa_planner.stages import Stages, stages_for
from rcoa_planner.vehicle.car import Car
from rcoa_planner.vehicle.carrying import Carrying
from rcoa_planner.vehicle.estimator import Estimator
from rcoa_planner.vehicle.model import Estimate, Model
from rcoa_planner.vehicle.state import VehicleState

_log = logging.getLogger("rcoa_planner")


class Planner:
    """Call `step` every `config.period` seconds, and send the command that it returns.

    Everything is built and compiled in the constructor. Use it from one thread at a time.
    """

    def __init__(
        self,
        config: Config | None = None,
        *,
        deadline: Deadline | None = None,
        stages: Stages | None = None,
    ) -> None:
        if not is_compiled():
            warnings.warn(f"planning slowly, because {NOT_COMPILED}", RuntimeWarning, stacklevel=2)
        self.car = car = Car(config or Config())
        self._stages, self._model = stages or stages_for(car.config), Model(car)
        self._perception, self._navigator = RangePerception(car), Navigator(car)
        self._search = self._stages.search(car)
        self._optimiser = self._stages.optimiser(car, deadline)
        self._checker = self._stages.checker(car, self._model)
        self._limiter, self._promise = Limiter(car, self._model), self._stages.promise(car)
        self._brakes = Brakes(car, self._model, self._limiter)
        self._halting, self._diagnosis = Halting(car), Diagnosis(car)
        if not car.config.inputs.require_response:
            _log.warning(
                "inputs.require_response is false, so nothing is learnt of the drive, the brakes or"
                " the steering; it is meant for a recorded vehicle"
            )
        self.reset()

    @property
    def config(self) -> Config:
        """The settings in force."""
        return self.car.config

    def set_path(self, path: ReferencePath | None) -> None:
        """Follow `path` from the point nearest to the car. None stops the car."""
        progress = self._navigator.progress
        if path is None or progress is None or not progress.route.path.same_as(path):
            self.follow(None if path is None else Route(path, self.car), True)

    def see(self, scan: Scan | Cloud | Grid | Sweep) -> None:
        """Add a laser scan, a point cloud or a grid to the map that the next `step` drives on.

        After the first call, the car stops if they stop arriving. A static map never goes stale.
        """
        self._perception.see(scan)

    def step(
        self, state: VehicleState, obstacles: Iterable[Obstacle] = (), now: float | None = None
    ) -> Plan:
        """Plan one cycle from `state`.

        `now` (s) is when the command will be sent. The default is `state.time`.
        """
        return self.cycle(Inputs(state.time if now is None else now, state, obstacles)).plan

    def stop(self, now: float, reason: str) -> Plan:
        """Brake along the last plan, by dead reckoning.

        Call this instead of `step` when there is no reliable vehicle state.
        """
        return self.cycle(Inputs(now, stop=reason)).plan

    def pause(self) -> None:
        """Bring the car to a controlled stop on its path. Only `resume` ends that."""
        self._halting.paused = True

    def resume(self) -> None:
        """End a pause and a wait, and clear a fault that holds the car."""
        self._halting.resume()
        self.clear_faults()

    def update(self, overrides: Mapping[str, Any]) -> None:
        """Change speeds or weights while driving. Other parameters need a new Planner."""
        config, before = self.config.replace(overrides), self.config.values()
        for name, value in config.values().items():
            if value != before[name] and not PARAMETERS[name].live:
                raise ValueError(f"{name} cannot change while driving; only speeds and weights can")
        self.car = Car(config)
        self._search, self._searched = self._stages.search(self.car), False
        self._promise = self._stages.promise(self.car)
        for stage in (self._optimiser, self._navigator, self._recovery):
            stage.tune(self.car)

    def reset(self) -> None:
        """Forget the commands sent, the plan, the obstacles and the scans, but not the path."""
        self._estimator = Estimator(self.car, self._model, self._stages.learns_drive)
        self._memory: Memory = Memory()
        self._carrying = Carrying(self.car)
        self._searched, self._warning = False, ""
        self._grid: Occupancy | None = None
        self._perception.reset()
        self._navigator.forget()
        self.change_frame()

    # The rest is internal: what the node, the simulator and the tools need beyond the above.

    def follow(self, route: Route | None, resume: bool) -> None:
        """Follow a route that was built ahead. With `resume`, keep the car's place on one alike."""
        self._navigator.follow(route, resume)
        self._estimator.odometry.accept_pose()

    def clear_faults(self) -> None:
        """Clear a fault that holds the car, such as a leap of its pose."""
        self._estimator.clear_faults()

    def change_frame(self) -> None:
        """Forget all that was placed in the path's frame: the plan, the tracks and the map."""
        self._tracker, self._memory = Tracker(self.car), self._memory.uncommitted()
        self._reach, self._lanes = Reach(), Lanes(self.car)
        self._recovery: Recovery = Recovery(self.car, self._perception.map.free)
        self._perception.forget()
        self._optimiser.forget()

    def correct(self, shift: complex, turn: float) -> None:
        """Apply a localisation correction, which does not count as motion of the car.

        From now on, a former position p is given as `shift` (m) + p rotated by `turn` (rad).
        """
        self._estimator.odometry.correct(shift, turn)
        self._perception.map.free.correct(shift, turn)

    def learnt(self) -> dict[str, float]:
        """Return the values learnt while driving, keyed by labels for display."""
        return self._estimator.learnt()

    def seen(self) -> Seen:
        """Return what the range sensors have found, for display."""
        return self._perception.seen()

    def weighed(self) -> list[Weighed]:
        """Return the last cycle's chosen manoeuvre and some alternatives, with their costs."""
        chosen = self._memory.commitment.manoeuvre
        return self._search.weighed(chosen) if self._searched and chosen else []

    def cycle(self, inputs: Inputs) -> Report:
        """Run one cycle. `step` and `stop` are its two simple forms."""
        began, now, state, reason = perf_counter(), inputs.now, inputs.state, inputs.stop
        timeout, commitment = self.config.inputs.odometry_timeout, self._memory.commitment
        if state and reason is None and not abs(age := now - state.time) <= timeout:
            reason = f"the state is {age:.2f} s old, and inputs.odometry_timeout is {timeout:g} s"
            state = None
        if (
            state
            and self._carrying.is_set_down(state)
            and self._estimator.trouble
            and not self._estimator.odometry.leap
        ):
            self.reset()  # what was learnt, mapped and blamed while it was carried is wrong
        with Uninterrupted(), np.errstate(all="ignore"):  # the check catches NaN and infinity
            if state is None:
                self._estimator.reckon(now)
            else:
                self._estimator.measure(state, inputs.obeyed, inputs.enabled)
            estimate, findings = self._estimator.predict(now), list[str]()
            blind, speed = state is None, self.config.speed
            try:
                if state is None or reason is not None:
                    decision = self._act(
                        estimate, halt(reason or "", blind=blind, last=inputs.last)
                    )
                else:
                    decision = self._plan(inputs, state, estimate, findings)
            except Exception as error:  # a bug in the planner must not stop the commands
                _log.exception("planning failed")
                self._memory = self._memory._replace(trajectory=None)
                how = {"steers": False, "blind": blind, "last": inputs.last}
                failed = halt(f"planning failed ({error!r})", Cause.BUG, False, **how)
                decision = self._act(estimate, failed)
            speeds = -(1 + speed.headroom) * speed.reverse, _speeds(self.config, inputs)[1]
            command = enveloped(decision.command, estimate.last, decision.stops, speeds)
            if command is not decision.command:
                decision = decision._replace(command=command)
            self._estimator.record(now, command)
            self._searched = self._memory.commitment is not commitment
            return self._report(decision, findings, began)

    def _plan(
        self, inputs: Inputs, state: VehicleState, estimate: Estimate, findings: list[str]
    ) -> Decision:
        """Perceive, search and act. Adds to `findings` what is wrong with the sensors' drivers."""
        cruise, top = _speeds(self.config, inputs)
        obstacles = self._perceive(inputs, state, cruise, findings)
        if stop := self._unfit(estimate, len(obstacles), inputs.now) or self._silent(
            inputs, obstacles
        ):
            return self._act(estimate, stop)
        tracks = self._tracker.update(obstacles, state.time, estimate)
        if not inputs.enabled:
            self._memory, self._recovery.legs = Memory(), []
            self._navigator.ride_along(estimate)
            return self._act(estimate, Halt(reasons.NOT_ENABLED))
        sight = self._sight(estimate, tracks, inputs.has_tracker, top)
        decision = self._act(
            estimate, self._situation(estimate, tracks, sight, Speeds(cruise, top))
        )
        if not (status := decision.status).stuck:
            return decision
        if decision.scene and self.car.rests(estimate.speed):
            by_choice = status.mode is Mode.YIELDING and not decision.scene.local_route.blocked
            status = reasons.added(status, self._diagnosis.sentence(decision.scene, by_choice))
        return decision._replace(status=self._recover(status, estimate, tracks))

    def _perceive(
        self, inputs: Inputs, state: VehicleState, cruise: float, findings: list[str]
    ) -> list[Obstacle]:
        """Bring the map up to date, and add what the range sensors see move to the obstacles."""
        perception, odometry = self._perception, self._estimator.odometry
        found = list(inputs.obstacles)
        if inputs.layers:
            perception.lay(*inputs.layers)
        radius = self._navigator.radius(cruise, odometry.velocity.real)
        if perception.is_active or self.config.recovery.max_reverse:
            twist = odometry.velocity, odometry.yaw_rate
            found = perception.update(state, twist, found, radius, inputs.now)
            findings += perception.findings
        self._grid = perception.occupancy(complex(state.x, state.y), radius)
        return found

    def _unfit(self, estimate: Estimate, obstacles: int, now: float) -> Halt | None:
        """Return why there is nothing to plan on, if that is so."""
        given = self.config.inputs
        if self._navigator.progress is None:
            if self.car.rests(estimate.speed):
                self.clear_faults()
                return Halt(reasons.NO_PATH)
            return halt("there is no path to follow")
        if obstacles > MAX_TRACKS:
            return halt(f"{obstacles} obstacles were given, and the limit is {MAX_TRACKS}")
        if not estimate.known:
            return halt("the vehicle model cannot predict a finite state from this odometry")
        if now > self._perception.grid_expires and given.require_obstacles:
            reason = f"the grid is older than inputs.grid_timeout, {given.grid_timeout:g} s"
            return halt(reason, Cause.SILENCE)
        trouble, leapt = self._estimator.trouble, self._estimator.odometry.leap > 0
        return halt(trouble, Cause.VEHICLE, steers=not leapt) if trouble else None

    def _silent(self, inputs: Inputs, obstacles: list[Obstacle]) -> Halt | None:
        """Return a halt if the range sensors are silent, or with only tracks, if all are stale."""
        given, perception = self.config.inputs, self._perception
        age = min((0.0 if o.time is None else inputs.now - o.time for o in obstacles), default=0.0)
        reason, timeout = perception.silence(), given.obstacles_timeout
        if age > timeout and not (inputs.layers or perception.is_active or perception.map.costmap):
            reason = f"the newest obstacle is {age:.2f} s old, and inputs.obstacles_timeout is {timeout:g} s"
        return halt(reason, Cause.SILENCE) if reason and given.require_obstacles else None

    def _sight(
        self, estimate: Estimate, tracks: list[Track], has_tracker: bool, top: float
    ) -> Sight:
        """Return what is known to be free. A tracker is taken to look out from the nose."""
        car, reach = self.car, self.config.inputs.obstacles_range
        eye = estimate.position + cmath.rect(car.nose, estimate.yaw)
        if not reach:
            least = (
                self._promise.needed_sight(estimate, 1, max(top, estimate.speed)) + 2 * car.length
            )
            reach = self._reach.update(tracks, eye, least)
        return self._perception.sight(eye, reach if has_tracker else None)

    def _situation(
        self, estimate: Estimate, tracks: list[Track], sight: Sight, wanted: Speeds
    ) -> Situation | Halt:
        """Find the local route, predict the tracks, and search for a manoeuvre."""
        car, search = self.car, self._search
        local = self._find_route(estimate, tracks, wanted.cruise)
        if local.trouble:
            return halt(local.trouble, Cause.UNREACHABLE, local.is_behind, steers=False)
        if sight.reach and car.hidden_speed:  # otherwise nothing reads it
            self._lanes.watch(tracks, local.lanes.frenet, local.on_route.s, estimate.time)
        line, progress = self._memory.trajectory, self._navigator.progress
        assert progress is not None
        asked = self._halting.status(progress, estimate)
        most = 0.0 if asked else self._estimator.trusted_speed()
        wanted = Speeds(min(wanted.cruise, most), min(wanted.top, most))
        speeds = self._promise.speeds(sight, estimate, local, line, wanted, self._lanes)
        if speeds.short_sighted and not speeds.top:
            return halt(reasons.unseen(sight, local.road.gear), Cause.SILENCE)
        scene = Scene(car, estimate, local, tracks, sight, speeds, search.horizon)
        manoeuvre = search.choose(scene, self._memory.commitment)
        waits = car.rests(scene.speed) and manoeuvre.touching < 0
        blocker = (manoeuvre.held_by or search.blocker()) if waits else ()
        watch = standstill.watch(car, self._memory.watch, scene, self._estimator.obeyed)
        self._memory = self._memory._replace(watch=watch)
        return Situation(scene, progress, manoeuvre, blocker, asked)

    def _find_route(self, estimate: Estimate, tracks: list[Track], cruise: float) -> LocalRoute:
        """Return the route for this cycle. If the car rests at a cusp, start the next leg."""
        navigator, recovery, memory = self._navigator, self._recovery, self._memory
        stalls = self._estimator.drive.stalled > standstill.STALLS
        if memory.stalled != (stalled := stalls or (memory.stalled and memory.standing)):
            self._memory = memory._replace(stalled=stalled)
        swerves = memory.swerved_at == memory.commitment.time and memory.trajectory is not None
        finding = estimate, tracks, self._grid, cruise, memory.refused_at, swerves
        if recovery.legs:
            local = recovery.route(navigator.survey(estimate, tracks, self._grid), estimate)
            if local and not standstill.is_at_end(self.car, local, memory.standing, stalled):
                return local
            recovery.next_leg()
            navigator.refit()
        else:
            local = navigator.find(*finding)
            ends = standstill.is_at_end(self.car, local, memory.standing, stalled)
            waits = navigator.progress and self._halting.is_due(navigator.progress)
            if waits or not (ends and navigator.next_leg(local)):
                return local
        self._memory = memory.uncommitted()._replace(stalled=stalls, watch=standstill.Watch())
        if recovery.legs:
            return recovery.route(
                navigator.survey(estimate, tracks, self._grid), estimate
            ) or navigator.find(*finding)
        return navigator.find(*finding)

    def _act(self, estimate: Estimate, given: Situation | Halt) -> Decision:
        """Take the transition, and return its command."""
        activity, status, steering = behaviour.transition(self.car, self._memory, estimate, given)
        if status is None:
            assert isinstance(given, Situation)
            return self._drive(activity, given)
        if isinstance(given, Halt) and activity is Activity.STOP:
            return self._brake(estimate, given)
        self._memory = behaviour.standing(self._memory, activity, given, status)
        steering = estimate.last.steering_angle if steering is None else steering
        held = Decision(status, self._brakes.hold(estimate, steering))
        if isinstance(given, Halt):
            return held
        return held._replace(
            scene=given.scene, manoeuvre=given.manoeuvre if activity is Activity.WAIT else None
        )

    def _drive(self, activity: Activity, given: Situation) -> Decision:
        """Follow the best plan, unless its command would break the promise."""
        scene, chain = given.scene, self._chain(given.scene)
        chosen = self._optimise(chain, given.manoeuvre)
        decision, memory = self._following(activity, given, chosen)
        asked = scene.estimate.actuators.achieved(decision.command.acceleration, scene.road.gear)
        breach = KEPT if chosen.braking else self._promise.breach(scene, chosen.trajectory, asked)
        if breach != KEPT:
            enough = 0.0 if breach == UNSEEN else self.car.impact_speed
            chosen = chain.yielding(chosen, reasons.hazard(scene, breach), enough)
            decision, memory = self._following(activity, given, chosen)
        self._memory = memory
        return decision

    def _following(
        self, activity: Activity, given: Situation, chosen: Candidate
    ) -> tuple[Decision, Memory]:
        car, manoeuvre = self.car, chosen.manoeuvre or given.manoeuvre
        late = standstill.postpones(car, given.scene, manoeuvre, chosen.trajectory)
        status, memory = behaviour.driving(car, self._memory, activity, given, chosen, late)
        # Such a plan only follows the odometry's noise, so the motor is not to blame.
        how = manoeuvre, late and memory.watch.stuck, 0.0 if late else self._estimator.drive.stalled
        return following(self.car, self._limiter, status, given.scene, chosen, *how), memory

    def _chain(self, scene: Scene) -> FallbackChain:
        last, elapsed = self._memory.trajectory, scene.estimate.time - self._memory.commitment.time
        previous = last and last.shifted(elapsed, scene.estimate, self.car)
        stages = self._optimiser, self._checker, self._brakes
        return FallbackChain(self.car, *stages, scene, previous)

    def _optimise(self, chain: FallbackChain, first: Manoeuvre) -> Candidate:
        """Return the first plan that passes the check, or else the least harmful."""
        found = chain.try_first(first)
        if found is None and chain.may_try_others():
            found = chain.try_others(self._search.others(first, [*chain.blamed(), *first.sides]))
        return chain.conclude(found)

    def _brake(self, estimate: Estimate, stop: Halt) -> Decision:
        """Brake without the optimiser."""
        steers = stop.steers and estimate.speed and not self._recovery.legs
        local = self._navigator.look(estimate) if steers and self._navigator.progress else None
        line = None if local and local.trouble else local
        braking = self._brakes.trajectory(estimate, line, self._memory.trajectory, math.inf)
        command = self._brakes.along(estimate, braking, stop.blind or not estimate.known, stop.last)
        shown = braking.public(estimate.time, self.car.period) if estimate.speed else Trajectory()
        return Decision(stop.status, command, shown)

    def _recover(self, status: Status, estimate: Estimate, tracks: list[Track]) -> Status:
        """Search for a way out for a car that is stuck. A later cycle drives it."""
        progress = self._navigator.progress
        assert progress is not None
        if progress.road.gear < 0:
            return status
        if self._recovery.needs_search(estimate, tracks):
            local = self._navigator.survey(estimate, tracks, self._grid)
            self._recovery.begin(local, estimate, tracks, self._diagnosis.has_way)
        return self._recovery.advance(status, estimate, tracks)

    def _report(self, decision: Decision, findings: list[str], began: float) -> Report:
        warning, local = self._estimator.warning, self._navigator.local_route
        for text in findings + [warning] * (warning not in ("", self._warning)):
            _log.warning("%s", text)
        self._warning = warning
        plan = decision.plan(self._navigator.progress, warning, perf_counter() - began)
        road = local.road if local else None
        return Report(plan, decision.status.cause, road, self._grid, findings, warning)


def _speeds(config: Config, inputs: Inputs) -> tuple[float, float]:
    """Return the cruising speed, and the top speed for evading other traffic (both m/s)."""
    cruise = config.speed.cruise if inputs.wanted_speed is None else inputs.wanted_speed
    top = cruise + config.speed.headroom * config.speed.cruise
    return min(cruise, inputs.speed_limit), min(top, inputs.speed_limit)
