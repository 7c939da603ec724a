"""Says what a plan does, and why: its mode and its sentence."""

from __future__ import annotations

import math
from typing import NamedTuple

from rcoa_planner.perception.obstacle import Side
from rcoa_planner.perception.sight import Sight
from rcoa_planner.perception.track import Track
from rcoa_planner.plan import Cause, Mode
from rcoa_planner.prediction.blind_spots import BYSTANDER
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.road.local_route import LocalRoute
from rcoa_planner.road.route import Progress
from rcoa_planner.safety.fallbacks import Candidate
from rcoa_planner.search.manoeuvre import Manoeuvre
from rcoa_planner.vehicle.car import Car


class Status(NamedTuple):
    """What a plan does, and why."""

    mode: Mode
    reason: str
    cause: Cause = Cause.NONE
    stuck: bool = False  # waiting will not help, but reversing may


NO_PATH = Status(Mode.IDLE, "There is no path to follow.")
_NO_SPEED = Status(
    Mode.YIELDING, "Waiting: the path's speed limit here is zero, or the corridor is too narrow."
)
SEARCHING = Status(Mode.YIELDING, "Waiting until a way has been found.")
STEERING = Status(Mode.YIELDING, "Waiting at the cusp until the wheels have turned.")
PAUSED = Status(Mode.YIELDING, "Paused, until resume is called.", Cause.ASKED)
NOT_ENABLED = Status(
    Mode.IDLE, "The vehicle is not enabled: the topic in inputs.enabled is not true.", Cause.ASKED
)
_BLOCKED = "the way is blocked"
_SIDES = {Side.LEFT: "left", Side.RIGHT: "right"}
_LINGER = 0.5  # s for which AVOIDING lasts after a swerve, for a car of the reference size
_MOST_NOTES, _MOST_PASSES = 4, 3  # the most that one reason lists


def added(status: Status, sentence: str) -> Status:
    """Return `status` with one more sentence, which may be empty."""
    return status._replace(reason=f"{status.reason} {sentence}") if sentence else status


def arrived(car: Car, progress: Progress, local: LocalRoute, yaw: float) -> Status:
    """Return the status for a car at rest at the end of its road: arrived, blocked or off goal."""
    goal, (metres, radians) = car.config.goal, progress.route.miss(local.place.position, yaw)
    missed = metres > goal.position_tolerance or radians > goal.heading_tolerance
    # The last few centimetres are too short for a detour, which does not make them blocked.
    if local.blocked and (missed or progress.remaining(local.on_route) > goal.position_tolerance):
        return Status(Mode.YIELDING, f"Waiting, as {_BLOCKED}.", stuck=True)
    if missed:
        reason = f"stopped {metres:.2f} m and {radians:.2f} rad from it."
        return Status(Mode.STOPPING, f"Cannot reach the goal's pose: {reason}", Cause.UNREACHABLE)
    return Status(Mode.ARRIVED, "Arrived at the end of the path.")


def at_stop(left: float) -> Status:
    """Return the status for a car that has `left` seconds to wait at a stop on its way."""
    until = f"for {left:.0f} s more" if left < math.inf else "until resume is called"
    return Status(Mode.YIELDING, f"Waiting at a stop on the way, {until}.", Cause.ASKED)


def at_rest(scene: Scene, held_by: tuple[int, ...]) -> Status:
    """Return the status for a car that cannot move on. `held_by` is as in `Manoeuvre`."""
    if held_by:
        status = _waiting("Waiting", held_by, scene.tracks, ".")
        return status._replace(stuck=status.cause is not Cause.TRAFFIC)
    reason = f"the car {'is askew, and ' * scene.askew}cannot move on"
    return Status(Mode.STOPPING, f"Stopping: {reason}.", stuck=True)


def waiting(car: Car, scene: Scene, manoeuvre: Manoeuvre, blocker: tuple[int, ...]) -> Status:
    """Return the status of a car whose `manoeuvre` stays at rest."""
    may_not = car.rests(manoeuvre.free.fastest(car.config.horizon.duration))
    return _NO_SPEED if may_not and not manoeuvre.held_by else at_rest(scene, blocker)


def recovering(gear: int) -> Status:
    """Return the status of a car that drives a recovery manoeuvre."""
    doing = "steering out of a corner" if gear > 0 else "backing up, as there is no way forward"
    return Status(Mode.AVOIDING, f"Recovering: {doing}.")


def touched(track: Track) -> Status:
    """Return the status for a car that must not move off, because `track` touches it."""
    return Status(Mode.YIELDING, f"Waiting for '{track.id}', which touches the car.", Cause.UNSAFE)


def _waiting(verb: str, held_by: tuple[int, ...], tracks: list[Track], after: str) -> Status:
    """Return the status for a car that is held back by the tracks in `held_by`.

    The first track is in the car's way. The second, if there is one, blocks the way round it.
    """
    first, *others = (f"'{tracks[track].id}'" for track in held_by)
    reason = f"{verb} for {others[0]} before passing {first}" if others else f"{verb} for {first}"
    passing = any(tracks[track].moving for track in held_by) or tracks[held_by[0]].side == Side.WAIT
    return Status(Mode.YIELDING, reason + after, Cause.TRAFFIC if passing else Cause.NONE)


def unseen(sight: Sight, gear: int) -> str:
    """Return why the car may not drive on in `gear`, when its way is not known to be free."""
    if sight.reach:
        return "the tracker's range, inputs.obstacles_range, ends too near"
    if sight.gridded:
        return "the way is beyond the grid, or in its unknown cells"
    if gear < 0 and not sight.looks_back:
        return "the path reverses into space that no sensor has seen"
    return (
        "the range sensors are blind ahead (if they report open space as zero, NaN or an error code,"
        " set inputs.missing_is_free)"
    )


def hazard(scene: Scene, spot: int) -> str:
    """Return the name of one of the scene's blind spots, or if it is negative of the sight's end."""
    if spot < 0 or scene.blind_spots is None:
        return "space that is not known to be free"
    if (track := scene.blind_spots.track[spot]) >= 0:
        name, walks = f"'{scene.tracks[track].id}'", scene.tracks[track].moving
        return f"{name}, who has stepped out" if walks else f"a blind spot behind {name}"
    is_left = scene.road.gear * (scene.blind_spots.at[spot].imag - scene.e) > 0
    what = "what may be a person" if track == BYSTANDER else "a blind spot"
    return f"{what} on the {'left' if is_left else 'right'}"


def _caution(scene: Scene, manoeuvre: Manoeuvre) -> str:
    """Return the sentence on what the car slows for and does not see, or ""."""
    spot = manoeuvre.blind_spot if manoeuvre.slowed else -1
    return (
        f"Slowing for {hazard(scene, spot)}"
        if manoeuvre.slowed or scene.speeds.short_sighted
        else ""
    )


def driving(car: Car, scene: Scene, chosen: Candidate, since_swerve: float) -> Status:
    """Return the status of a car that follows `chosen`.

    AVOIDING lasts a little after the last swerve, `since_swerve` s ago, so that it does not chatter.
    """
    if chosen.breach:
        return Status(Mode.YIELDING, f"Braking for {chosen.breach}.")
    why = "; ".join(chosen.notes[:_MOST_NOTES])
    manoeuvre, tracks, local = chosen.manoeuvre, scene.tracks, scene.local_route
    if chosen.braking or manoeuvre is None:
        return Status(Mode.STOPPING, f"Stopping: {why}.", Cause.UNSAFE, not chosen.passing)
    if not chosen.passed:
        reason = f"No plan is safe, and this one does less harm than braking: {why}."
        return Status(Mode.STOPPING, reason, Cause.UNSAFE, not chosen.passing)
    after = f", restored after {why}." if chosen.restored else f", since {why}." if why else "."
    if manoeuvre.held_by:
        return _waiting("Holding back", manoeuvre.held_by, tracks, after)
    if local.blocked:
        return Status(Mode.YIELDING, f"Holding back, as {_BLOCKED}{after}")
    if manoeuvre.pressed_by >= 0:
        return Status(Mode.AVOIDING, f"Making way for '{tracks[manoeuvre.pressed_by].id}'{after}")
    slowing = _caution(scene, manoeuvre)
    also = f" {slowing}." if slowing else ""
    if 0 <= since_swerve <= _LINGER * car.time_scale:
        passes = [
            f"{_SIDES[side]} of '{tracks[track].id}'"
            for track, side in manoeuvre.sides.items()
            if side != Side.WAIT
        ][:_MOST_PASSES]
        if passes:
            return Status(Mode.AVOIDING, f"Passing {', '.join(passes)}{after}{also}")
        reason = "Returning to the path"
        if manoeuvre.blind_spot >= 0:
            reason = f"Keeping away from {hazard(scene, manoeuvre.blind_spot)}"
        return Status(Mode.AVOIDING, (slowing or reason) + after)
    if local.field is not None and abs(local.on_route.e - scene.e) > car.half_width:
        return Status(Mode.AVOIDING, f"Steering clear of the grid{after}{also}")
    return Status(Mode.TRACKING, (slowing or "Following the path") + after)
