"""Says what a plan does, and why: its mode and its sentence."""

from __future__ import annotations

import math

from rcoa_planner.avoidance.sides import Manoeuvre
from rcoa_planner.plan import Cause, Mode
from rcoa_planner.safety.ladder import Candidate
from rcoa_planner.scene.forecast import Forecast
from rcoa_planner.scene.obstacle import Side

Account = tuple[Mode, str, Cause]
BLOCKED = "the grid leaves no way through"


def waiting(verb: str, manoeuvre: Manoeuvre, forecast: Forecast, after: str = ".") -> Account:
    """For a car that is held back."""
    box = manoeuvre.profile.held_back
    cause = Cause.TRAFFIC if manoeuvre.traffic else Cause.NONE
    if box < 0:
        return (
            Mode.YIELDING,
            f"{verb} where the path allows no speed, or is too narrow{after}",
            cause,
        )
    return (
        Mode.YIELDING,
        f"{verb} for '{forecast.tracks.ids[forecast.boxes.track[box]]}'{after}",
        cause,
    )


class Narrator:
    """AVOIDING outlasts its cause by `linger` seconds, so that the mode does not chatter."""

    def __init__(self, linger: float) -> None:
        self._linger, self._swerved_at = linger, -math.inf

    def explain(
        self,
        chosen: Candidate,
        forecast: Forecast,
        sides: dict[str, int],
        notes: list[str],
        blocked: bool,
        detour: bool,
    ) -> Account:
        """For the outcome of the ladder."""
        why, time = "; ".join(notes[:4]), forecast.tracks.time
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
        if chosen.manoeuvre.profile.held_back >= 0:
            return waiting("Holding back", chosen.manoeuvre, forecast, after)
        if blocked:
            return Mode.YIELDING, f"Holding back, as {BLOCKED}{after}", Cause.NONE
        if 0 <= time - self._swerved_at <= self._linger:
            passes = [
                f"{Side(s).name.lower()} of '{n}'" for n, s in sides.items() if s != Side.WAIT
            ]
            return (
                Mode.AVOIDING,
                (f"Passing {', '.join(passes[:3])}" if passes else "Returning to the path") + after,
                Cause.NONE,
            )
        if detour:
            return Mode.AVOIDING, "Steering clear of the grid" + after, Cause.NONE
        return Mode.TRACKING, "Following the path" + after, Cause.NONE
