"""Says what a plan does, and why: its mode and its sentence."""

from __future__ import annotations

import math

from rcoa_planner.plan import Cause, Mode
from rcoa_planner.safety.ladder import Candidate
from rcoa_planner.scene.obstacle import Side
from rcoa_planner.scene.tracks import Tracks

Account = tuple[Mode, str, Cause]
BLOCKED = "the grid leaves no way through"
NO_SPEED = Mode.YIELDING, "Waiting where the path allows no speed, or is too narrow.", Cause.NONE
ASKEW = 0.3  # rad; a car that is stuck at a larger angle to the path is stuck because of that


def stuck(heading_error: float) -> Account:
    """For a car that cannot move on although no obstacle is in its way."""
    reason = "Stopping: the car cannot move on without leaving the corridor."
    if abs(heading_error) > ASKEW:
        reason = "Stopping: the car is askew, and cannot turn onto the path within the corridor."
    return Mode.STOPPING, reason, Cause.NONE


def waiting(verb: str, held_by: tuple[int, ...], tracks: Tracks, after: str = ".") -> Account:
    """For a car that is held back: by the track in its way, and by one that bars the way round."""
    first, *others = (f"'{tracks.ids[track]}'" for track in held_by)
    reason = f"{verb} for {others[0]} before passing {first}" if others else f"{verb} for {first}"
    passing = tracks.moving[list(held_by)].any() or tracks.given["side"][held_by[0]] == Side.WAIT
    return Mode.YIELDING, reason + after, Cause.TRAFFIC if passing else Cause.NONE


def touched(track: int, tracks: Tracks) -> Account:
    """For a car that must not move off."""
    reason = f"Waiting for '{tracks.ids[track]}', which touches the car."
    return Mode.YIELDING, reason, Cause.UNSAFE


class Narrator:
    """AVOIDING outlasts its cause by `linger` seconds, so that the mode does not chatter."""

    def __init__(self, linger: float) -> None:
        self._linger, self._swerved_at = linger, -math.inf

    def explain(
        self, chosen: Candidate, tracks: Tracks, notes: list[str], blocked: bool, detour: bool
    ) -> Account:
        """For the outcome of the ladder."""
        why, time = "; ".join(notes[:4]), tracks.time
        if chosen.braking or chosen.manoeuvre is None:
            return Mode.STOPPING, f"Stopping: {why}.", Cause.UNSAFE
        if not chosen.passed:
            return (
                Mode.STOPPING,
                f"No plan is safe, and this one does less harm than braking: {why}.",
                Cause.UNSAFE,
            )
        after = f", restored after {why}." if chosen.restored else f", since {why}." if why else "."
        if chosen.swerving:
            self._swerved_at = time
        if chosen.manoeuvre.held_by:
            return waiting("Holding back", chosen.manoeuvre.held_by, tracks, after)
        if blocked:
            return Mode.YIELDING, f"Holding back, as {BLOCKED}{after}", Cause.NONE
        if chosen.manoeuvre.pressed_by >= 0:
            name = tracks.ids[chosen.manoeuvre.pressed_by]
            return Mode.AVOIDING, f"Making way for '{name}'{after}", Cause.NONE
        if 0 <= time - self._swerved_at <= self._linger:
            passes = [
                f"{side.name.lower()} of '{tracks.ids[track]}'"
                for track, side in chosen.manoeuvre.sides.items()
                if side != Side.WAIT
            ]
            return (
                Mode.AVOIDING,
                (f"Passing {', '.join(passes[:3])}" if passes else "Returning to the path") + after,
                Cause.NONE,
            )
        if detour:
            return Mode.AVOIDING, "Steering clear of the grid" + after, Cause.NONE
        return Mode.TRACKING, "Following the path" + after, Cause.NONE
