"""Runs every benchmark, and writes the page of results."""

from __future__ import annotations

import argparse
import importlib
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from rcoa_planner.formats.files import read_text
from rcoa_planner.tools.bench.sheet import Sheet
from rcoa_planner.tools.console import missing_package

PAGE = Path("docs/results.md")
_BEGIN = "<!-- From here on, written by `rcoa bench all` -->"
_END = "<!-- Up to here -->"


class Section(NamedTuple):
    """One benchmark on the page. `quick` is its `--cases` in the quick form; 0 leaves it out."""

    title: str
    name: str
    cases: int | None = None
    quick: int = 0
    folder: str = ""  # of its data, within the folder that is given


SECTIONS = (
    Section("Random traffic", "safety", 480, 96),
    Section("Hazards", "hazards", 780, 78),
    Section("The promise", "promise", 3000, 120),
    Section("With a laser", "laser", 360, 24),
    Section("Recovery", "recovery", 180, 18),
    Section("Grid paths", "grids", 120, 12, "maps"),
    Section("Circuits", "laps", folder="tracks"),
    Section("CommonRoad", "commonroad", folder="commonroad"),
    Section("Speed", "speed", quick=1),
    Section("The node", "node", 60),
    Section("The paper", "paper"),
)


def run(given: argparse.Namespace, sheet: Sheet) -> bool:
    """Whether every benchmark's own check held. The quick form writes a page only to `--out`."""
    page, good = given.out or (None if given.quick else PAGE), True
    before, after = _around(page) if page else ("", "")  # refuse before the long run
    if given.cases:
        raise ValueError("rcoa bench all chooses its own numbers of cases; use --quick for fewer")
    if page:
        page.parent.mkdir(parents=True, exist_ok=True)
    sheet.text.append(_machine(given.jobs))
    for section in SECTIONS:
        if section.quick or not given.quick:
            good &= _run_section(section, given, sheet, page)
    if page:
        page.write_text("\n\n".join([before + _BEGIN, *sheet.text, _END + after]), "utf-8")
        sheet.note(f"The results are in {page}.")
    return good


def _run_section(
    section: Section, given: argparse.Namespace, sheet: Sheet, page: Path | None
) -> bool:
    cases = section.quick if given.quick else section.cases
    own: dict[str, Any] = {"cases": cases, "folder": None, "alone": True}
    own["picture"] = page and page.with_name(f"{section.name}.png")
    words: list[Any] = [f"rcoa bench {section.name}", section.folder and f"DATA/{section.folder}"]
    words += [f"--seed {given.seed}", cases and f"--cases {cases}", given.quick and "--quick"]
    words += [section.name == "commonroad" and "--alone", *(f"--set {k}={v}" for k, v in given.set)]
    sheet.text += [f"## {section.title}", f"`{' '.join(filter(None, words))}`"]
    if section.folder:
        own["folder"] = given.folder and given.folder / section.folder
        if not (own["folder"] and own["folder"].is_dir()):
            return _skip(sheet, section, f"needs a FOLDER that holds {section.folder}/")
    try:
        module = importlib.import_module(f"rcoa_planner.tools.bench.{section.name}")
        good = module.run(argparse.Namespace(**vars(given) | own), sheet)
    except ModuleNotFoundError as error:
        return _skip(sheet, section, missing_package(error))
    except (ValueError, OSError) as error:  # the other sections' results are not to be lost
        return not _skip(sheet, section, f"failed: {error}")
    sheet.text += [] if good else ["This benchmark's own check did not hold."]
    return bool(good)


def _skip(sheet: Sheet, section: Section, why: str) -> bool:
    sheet.text.append(f"Not run: rcoa bench {section.name} {why}")
    sheet.note(sheet.text[-1])
    return True


def _around(page: Path) -> tuple[str, str]:
    """The text of `page` that is kept: before and after its machine-written part."""
    if not page.exists():
        return "# Results\n\n", "\n"
    before, begins, rest = read_text(page).partition(_BEGIN)
    _, ends, after = rest.partition(_END)
    if not (begins and ends):
        raise ValueError(f"{page} is not a page of results, so it is kept; give another --out")
    return before, after


def _machine(jobs: int) -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    return (
        f"Measured on {named[1] if named else platform.processor()} ({platform.machine()},"
        f" {os.cpu_count()} cores, {jobs} jobs), with Python {platform.python_version()},"
        f" CasADi {version('casadi')} and NumPy {version('numpy')}."
    )
