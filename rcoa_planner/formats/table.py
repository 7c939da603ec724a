"""Tables of numbers in text files, however they were saved."""

from __future__ import annotations

import csv
import itertools
import math
import re
from typing import NamedTuple

import numpy as np

_COMMENT = ("#", "//", "%")
_SUMMARY = re.compile(r"(grand |sub)?(total|sum|summe|mean|average)s?:?$", re.IGNORECASE)
_UNIT = re.compile(r"[\[(]?(|-|[cmk]?m|ft|s|m/s|km/h|mph|rad|deg|°)[\])]?", re.IGNORECASE)
_POINT = re.compile(
    r"[+-]?(\d{1,3}(,\d{3})+\.\d*|\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE
)
_COMMA = re.compile(
    r"[+-]?(\d{1,3}([. ]\d{3})+|\d*)(,\d+)?(e[+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE
)


class Table(NamedTuple):
    """`values` is NaN where a cell is empty or holds text."""

    names: list[str]  # empty if there is no header
    values: np.ndarray
    cells: list[list[str]]
    lines: list[int]  # each row's line in the file


def read_table(text: str, max_rows: int) -> Table:
    """Raise ValueError where the text could mean two things."""
    lines = [
        (number, line.strip(" "))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;"')
    ]
    if len(lines) > max_rows + 100:
        raise ValueError(f"it must have at most {max_rows} rows, not {len(lines)}")
    body = [line for _, line in lines if not line.lstrip('"\t').startswith(_COMMENT)]
    separator = _separator([line for line in body[-50:] if re.search(r"\d.*\d", line)])
    rows = [
        (number, _split(line, separator), line.lstrip('"\t').startswith(_COMMENT))
        for number, line in lines
    ]
    plain = [cell for _, cells, comment in rows if not comment for cell in cells if "," in cell]
    commas = any(_COMMA.fullmatch(cell) and not _POINT.fullmatch(cell) for cell in plain)
    data: list[tuple[int, list[str], list[float]]] = []
    above: list[list[str]] = []
    for number, cells, comment in rows:
        values = [] if comment else [_number(cell, commas) for cell in cells]
        if data and not comment and above and cells == above[-1]:
            continue  # the header again, where two files were joined
        if data and _SUMMARY.match(cells[0] if cells else ""):
            continue
        if not comment and (data or sum(map(math.isfinite, values)) >= 2):
            data.append((number, cells, values))
        elif not data:
            above.append(cells)
    if not data:
        raise ValueError("it must have rows of at least two numbers, x and y")
    width = max(len(cells) for _, cells, _ in data)
    table = np.array([values + [math.nan] * (width - len(values)) for _, _, values in data])
    names = next((cells for cells in reversed(above) if len(cells) >= 2), [])
    if len(above) > 1 and names is above[-1] and all(_UNIT.fullmatch(cell) for cell in names):
        names = [
            f"{name} {unit}".strip(" -")
            for name, unit in itertools.zip_longest(above[-2], names, fillvalue="")
        ]
    if (
        separator == ","
        and not commas
        and not any("." in cell for _, cells, _ in data for cell in cells)
    ):
        unsigned = not (table[:, 1:4:2] < 0).any()
        if 2 <= len(names) < width or (
            not names
            and width >= 4
            and unsigned
            and table[:, 1].any()
            and np.nanmax(table[:, 3]) > 9
        ):
            raise ValueError(
                "commas seem to separate both decimals and columns; save it with semicolons or with"
                " decimal points"
            )
    return Table(names, table, [cells for _, cells, _ in data], [number for number, _, _ in data])


def _separator(sample: list[str]) -> str:
    """The one that most of these lines use; a space stands for any white space."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in sample]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in bare) > len(bare)

    for pattern, separator in (
        (";", ";"),
        (r"\|", "|"),
        (r",\s|\s,", ","),
        ("\t", "\t"),
        (r"^[-+\d,eE]+( +[-+\d,eE]+)+$", " "),
        (",", ","),
    ):
        if most(pattern):
            return separator
    return " "


def _split(line: str, separator: str) -> list[str]:
    line = line.lstrip("#/% ") if line.startswith(_COMMENT) else line.partition(" #")[0]
    line = " ".join(line.split()) if separator == " " else line
    cells = (
        next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
        if '"' in line
        else line.split(separator)
    )
    cells = [cell.strip().strip("'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str, commas: bool) -> float:
    if not (_COMMA if commas else _POINT).fullmatch(cell):
        return math.nan
    try:
        return float(
            cell.replace(".", "").replace(" ", "").replace(",", ".")
            if commas
            else cell.replace(",", "")
        )
    except ValueError:
        return math.nan
