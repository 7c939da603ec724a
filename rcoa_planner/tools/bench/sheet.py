"""What a benchmark finds: tables for people, and each case's result, to compare two runs by."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from rcoa_planner.formats.files import read_text
from rcoa_planner.sim.run import Step
from rcoa_planner.tools.console import Console, markdown

Cases = dict[str, dict[str, dict[str, Any]]]  # by group, and by the scenario's name
_KEPT = {"outcome": str, "time": float, "commands": int, "mean_step_ms": float}


def fingerprint(cycles: Sequence[Step]) -> dict[str, Any]:
    """A checksum of a drive's commands, and its mean step."""
    commands = np.array([astuple(cycle.plan.command) for cycle in cycles]) + 0.0  # no -0.0
    step = 1e3 * float(np.mean([cycle.plan.solve_time for cycle in cycles]))
    return {"commands": zlib.crc32(commands.tobytes()), "mean_step_ms": step}


class Sheet:
    """Prints results to `console`, and keeps them: `text` in Markdown, and `cases`."""

    def __init__(self, console: Console) -> None:
        self._console, self.note = console, console.note
        self.text: list[str] = []
        self.cases: Cases = {}
        self._totals: list[Mapping[str, Any]] = []

    def table(self, title: str, rows: Iterable[Mapping[str, Any]]) -> None:
        """Show results with the same keys."""
        rows = list(rows)
        self._console.table(title, rows)
        self.text += [f"{title}:", markdown(rows)] if rows else []

    def details(self, title: str, rows: Iterable[Mapping[str, Any]]) -> None:
        """Like `table`, for results that are printed, but too many for the page."""
        self._console.table(title, list(rows))

    def total(self, row: Mapping[str, Any]) -> None:
        """Sum up some details on the page. Totals that follow each other share a table."""
        if self.text[-1:] == [markdown(self._totals)]:
            self.text.pop()
        else:
            self._totals = []
        self._totals.append(row)
        self.text.append(markdown(self._totals))

    def picture(self, title: str, file: Path) -> None:
        """Show a picture that has been written."""
        self.note(f"{title}: see {file}.")
        self.text.append(f"![{title}]({file.name})")

    def keep(self, group: str, results: Iterable[Mapping[str, Any]]) -> None:
        """Keep the results of some drives, for a comparison."""
        self.cases[group] = {r["scenario"]: {key: r[key] for key in _KEPT} for r in results}

    def save(self, file: Path) -> None:
        """Write the cases, for `read_cases`."""
        file.write_text(json.dumps({"cases": self.cases}))

    def compare(self, before: Cases) -> bool:
        """Compare with an earlier run. Return whether there is no more harm, nor 1% fewer ok."""
        groups = {group: list(self._pairs(before, group)) for group in self.cases}
        every = [pair for pairs in groups.values() for pair in pairs]
        if not every:
            raise ValueError("the two runs share no case; give both the same --seed and --cases")
        rows = [{"group": name, **_change(pairs)} for name, pairs in groups.items() if pairs]
        self._console.table("Before, and now", [*rows, total := {"group": "all", **_change(every)}])
        self._console.table(
            "Cases that end differently",
            (
                {"group": group, "scenario": name, "before": old["outcome"], "now": new["outcome"]}
                for group, pairs in groups.items()
                for name, old, new in pairs
                if old["outcome"] != new["outcome"]
            ),
        )
        (hit, hits), (was_ok, ok) = total["contact"], total["ok"]
        return bool(hits <= hit and ok >= was_ok - 0.01 * len(every))

    def _pairs(self, before: Cases, group: str) -> Iterator[tuple[str, Any, Any]]:
        old = before.get(group, {})
        return ((name, old[name], new) for name, new in self.cases[group].items() if name in old)


def read_cases(file: Path) -> Cases:
    """The cases of a saved run, or raise ValueError."""
    text = read_text(file)
    try:
        return {
            group: {
                name: {key: kind(result[key]) for key, kind in _KEPT.items()}
                for name, result in cases.items()
            }
            for group, cases in json.loads(text)["cases"].items()
        }
    except (ValueError, LookupError, TypeError, AttributeError):
        raise ValueError(f"{file} must be a run that rcoa bench --save has written") from None


def _change(pairs: Sequence[tuple[str, Any, Any]]) -> dict[str, Any]:
    """The counts before and now, and now over before for the times."""
    _, *runs = zip(*pairs, strict=True)
    done = [(old, new) for _, old, new in pairs if old["outcome"] == new["outcome"] == "ok"]
    return {
        "cases": len(pairs),
        "same_commands": sum(old["commands"] == new["commands"] for _, old, new in pairs),
        **{
            outcome: [sum(result["outcome"] == outcome for result in run) for run in runs]
            for outcome in ("ok", "contact", "off_road")
        },
        **{
            f"{name}_ratio": sum(new[key] for _, new in done) / sum(old[key] for old, _ in done)
            for name, key in (("time", "time"), ("step", "mean_step_ms"))
            if done
        },
    }
