"""Tables of numbers in text files, however they were saved. Only the columns that are used are read."""

from __future__ import annotations

import csv
import itertools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

_COMMENT = ("#", "//", "%")
# What a spreadsheet writes for a cell that it cannot compute or show. It is no comment.
_FAILED = (
    r"#(N/?[AVDB]|[A-Z][A-Z/0.]{1,12}[!?]|#{2,}(?=\"?[,;\t] *\"?[-\d]))(?=\"?([,;|\t]| +[-\d]|$))"
)
_REMARK = re.compile(rf"(?:^| )(?!{_FAILED})#")
_SUMMARY = re.compile(r"(grand |sub)?(total|sum|summe|mean|average)s?:?$", re.IGNORECASE)
_UNIT = re.compile(r"[\[(]?(|-|[cmk]?m|ft|s|m/s|km/h|mph|rad|deg|°)[\])]?", re.IGNORECASE)
_POINT = re.compile(
    r"[+-]?(\d{1,3}(,\d{3})+\.\d*|\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE
)
_COMMA = re.compile(
    r"[+-]?(\d{1,3}([. ]\d{3})+|\d*)(,\d+)?(e[+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE
)
_MISSING = re.compile(r"[+-]?(nan|inf(inity)?)|#?n/?a|null|none", re.IGNORECASE)
_POSITION = re.compile(r"(?<![a-z])([xy](?![a-z])|lat|lon|lng|east|north)", re.IGNORECASE)
_LINE = re.compile(r"^.*$", re.MULTILINE)
_SAMPLE = 150  # rows taken from each end of the table to detect its format
_LONGEST_NUMBER, _MOST_COLUMNS = 100, 5000


class Table(NamedTuple):
    """A parsed table. Errors name a row by `row` ("line" or "point") and its entry in `lines`."""

    names: list[str]  # empty if there is no header
    sample: np.ndarray  # some complete rows; NaN where a cell is empty or holds text
    cells: Callable[[Sequence[int]], list[list[str]]]  # returns all the cells of the given columns
    lines: Sequence[int]
    row: str = "line"
    commas: bool = False  # whether the decimal separator is a comma
    notes: list[str] = []  # noqa: RUF012

    def numbers(self, places: Sequence[int]) -> tuple[np.ndarray, list[list[str]]]:
        """Return the values (NaN as in `sample`) and the cell texts of the columns `places`."""
        columns = self.cells(places)
        commas = self.commas or _has_commas(itertools.chain(*columns))
        return np.array([[_number(cell, commas) for cell in cells] for cells in columns]), columns


def listed_table(names: list[str], rows: Sequence[Sequence[Any]], max_rows: int) -> Table:
    """Return a table of points that have already been parsed."""
    if not 0 < len(rows) <= max_rows:
        raise ValueError(f"it must have 2 to {max_rows} points, not {len(rows)}")

    def text(value: Any) -> str:
        plain = isinstance(value, (str, int, float))
        return str(value).strip() if plain else "" if value is None else "a list"

    def cells(places: Sequence[int]) -> list[list[str]]:
        return [[text(row[place]) if place < len(row) else "" for row in rows] for place in places]

    sample = _values([[text(cell) for cell in row[:_SAMPLE]] for row in _ends(rows)], False)
    return Table(names, sample, cells, range(1, len(rows) + 1), "point")


def _ends(rows: Sequence[Any]) -> list[Any]:
    return [*rows[:_SAMPLE], *rows[max(len(rows) - _SAMPLE, _SAMPLE) :]]


def _values(rows: list[list[str]], commas: bool) -> np.ndarray:
    table = np.full((len(rows), max(map(len, rows))), math.nan)
    for values, cells in zip(table, rows, strict=True):
        values[: len(cells)] = [_number(cell, commas) for cell in cells]
    return table


def _has_commas(cells: Iterable[str]) -> bool:
    plain = (cell for cell in cells if "," in cell and len(cell) < _LONGEST_NUMBER)
    return any(_COMMA.fullmatch(cell) and not _POINT.fullmatch(cell) for cell in plain)


def _is_comment(line: str) -> bool:
    start = line[:100].lstrip('"\t')
    return start.startswith(_COMMENT) and not re.match(f"{_FAILED}.", start)


def _lines(text: str, max_rows: int) -> list[tuple[int, str]]:
    """Return the non-empty lines, each with its line number."""
    if text.count("\n") > 10 * max_rows:
        raise ValueError(f"it must have at most {max_rows} rows, not {text.count(chr(10))}")
    numbered = enumerate((found[0].strip(" ") for found in _LINE.finditer(text)), 1)
    lines = [(number, line) for number, line in numbered if line.lstrip(' \t,;"')]
    if len(lines) > max_rows + 100:
        raise ValueError(f"it must have at most {max_rows} rows, not {len(lines)}")
    return lines


def read_table(text: str, max_rows: int) -> Table:
    """Parse a text table. Raise ValueError if it is invalid or ambiguous."""
    lines = _lines(text, max_rows)
    body = [line for _, line in lines if not _is_comment(line)]
    separator = _separator(
        [line[:2000] for line in body[-50:] if re.search(r"\d\D*\d", line[:2000])]
    )
    commas = _has_commas(cell for line in _ends(body) for cell in _split(line, separator))
    above: list[list[str]] = []
    for _, line in lines[: 10 * _SAMPLE]:
        cells = _split(line, separator)
        if not _is_comment(line) and sum(math.isfinite(_number(c, commas)) for c in cells) >= 2:
            break
        above.append(cells)
    else:
        raise ValueError("it must have rows of at least two numbers, x and y")
    above = above[: _header_end(above, commas)]

    def is_data(line: str) -> bool:
        """Return False for a comment, a summary row, or a header repeated in joined files."""
        if line[0].isdigit():
            return True
        first = _split(line, separator, 1)[:1]
        again = above and first == above[-1][:1] and _split(line, separator) == above[-1]
        return not (_is_comment(line) or again or _SUMMARY.match("".join(first)))

    data = [(number, line) for number, line in lines[len(above) :] if is_data(line)]
    if not data:
        raise ValueError("it must have rows of at least two numbers, x and y")

    def columns(places: Sequence[int]) -> list[list[str]]:
        found: list[list[str]] = [[] for _ in places]
        for _, line in data:
            row = _raw_split(line, separator, max(places) + 1)
            for place, cells in zip(places, found, strict=True):
                cells.append(_bare(row[place]) if place < len(row) else "")
        return found

    rows = [_split(line, separator) for _, line in _ends(data)]
    if separator == " " and "wait" in [name.lower()[:4] for name in _names(above)[:-1]]:
        _refuse_short_rows(rows, len(_names(above)))
    table = Table(
        _names(above), _values(rows, commas), columns, [n for n, _ in data], commas=commas
    )
    if separator == "," and not commas and not any("." in cell for row in rows for cell in row):
        _refuse_double_commas(table)
    return table


def _refuse_short_rows(rows: list[list[str]], width: int) -> None:
    if any(len(row) < width for row in rows):
        raise ValueError("spaces cannot show an empty wait before another column; write nan there")


def _header_end(above: list[list[str]], commas: bool) -> int:
    """Return how many rows before the first valid row are header. The rest are damaged data."""

    def is_damaged(cells: list[str]) -> bool:
        return any(_MISSING.fullmatch(c) or math.isfinite(_number(c, commas)) for c in cells)

    end = len(above)
    while end and is_damaged(above[end - 1]):
        end -= 1
    headers = above[max(end - 2, 0) : end]  # the second may hold the units
    named = any(sum(bool(_POSITION.search(cell[:200])) for cell in row) >= 2 for row in headers)
    return end if named else len(above)


def _names(above: list[list[str]]) -> list[str]:
    """Return the column names from the rows above the data. The last row may hold the units."""
    names = next((cells for cells in reversed(above) if len(cells) >= 2), [])
    if len(above) > 1 and names is above[-1] and all(_UNIT.fullmatch(cell) for cell in names):
        pairs = itertools.zip_longest(above[-2], names, fillvalue="")
        return [f"{name} {unit}".strip(" -") for name, unit in pairs]
    return names


def _refuse_double_commas(table: Table) -> None:
    values, width = table.sample, table.sample.shape[1]
    decimals = width >= 4 and not (values[:, 1:4:2] < 0).any() and values[:, 1].any()
    if 2 <= len(table.names) < width or (not table.names and decimals and (values[:, 3] > 9).any()):
        raise ValueError(
            "commas seem to separate both decimals and columns; save it with semicolons or with"
            " decimal points"
        )


def _separator(sample: list[str]) -> str:
    """Return the separator that most of these lines use. A space stands for any white space."""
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


def _raw_split(line: str, separator: str, most: int) -> list[str]:
    """Split off at least the first `most` cells. The rest of the line may follow as one more."""
    if line.startswith(_COMMENT) and _is_comment(line):
        line = line.lstrip("#/% ")
    elif " #" in line and (remark := _REMARK.search(line)):
        line = line[: remark.start()]
    cells = line.split(None if separator == " " else separator, most)
    if '"' not in line or not any('"' in cell for cell in cells[:most]):
        return cells
    try:
        line = " ".join(line.split()) if separator == " " else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(
            f"a line that begins with {line[:40]!r} cannot be split: {error}"
        ) from None


def _bare(cell: str) -> str:
    return cell.strip().strip("'\"")


def _split(line: str, separator: str, most: int = _MOST_COLUMNS) -> list[str]:
    cells = [_bare(cell) for cell in _raw_split(line, separator, most)[:most]]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str, commas: bool) -> float:
    if len(cell) > _LONGEST_NUMBER or not (_COMMA if commas else _POINT).fullmatch(cell):
        return math.nan
    try:
        return float(
            cell.replace(".", "").replace(" ", "").replace(",", ".")
            if commas
            else cell.replace(",", "")
        )
    except ValueError:
        return math.nan
