# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of named things, read as spreadsheets save it."""

import csv
import dataclasses
import io
import itertools
import math
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._checks import Floats

MAX_ROWS = 200_000
_MAX_BYTES = 100_000_000
_TITLE_ROWS = 30  # that may stand above the header
_DELIMITERS = ",;\t|"

_NUMBER = re.compile(r"([-+]?[.,]?\d(?:[\d.,' ]*\d)?[.,]?(?:e[-+]?\d+)?) *(.*)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")
_DEGREES = re.compile(r"""(-?\d+) *° *([\d.,]+) *' *(?:([\d.,]+) *(?:"|''))?""")
_TOTALS = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.IGNORECASE)
_MARKS = str.maketrans("−–’′″”º", "--''\"\"°")

Rows = list[tuple[int, list[str]]]  # each with the number of its first line


@dataclasses.dataclass(frozen=True)
class Column:
    """The first of the `names` is the proper one. A column without `units` holds text."""

    names: tuple[str, ...]
    units: Mapping[str, float] | None = None  # the proper one first, and how many of it each is
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    compass: str = ""  # the letters for plus and minus


@dataclasses.dataclass(frozen=True)
class Table:
    path: str
    lines: list[int]
    texts: dict[str, list[str]]
    numbers: dict[str, Floats]  # NaN for an empty cell
    notes: list[str]  # on what was left out

    def refuse(self, wrong: Sequence[bool] | np.ndarray, cause: str) -> None:
        """Names the first of the rows that are marked."""
        for row in np.flatnonzero(wrong)[:1]:
            raise ValueError(f"{self.path}, line {self.lines[row]}: {cause}")

    def filled(self, name: str, default: float) -> Floats:
        values = self.numbers.get(name, np.full(len(self.lines), np.nan))
        return np.where(np.isnan(values), default, values)


def read_table(path: str | os.PathLike[str], columns: Sequence[Column], example: str) -> Table:
    path = os.fspath(path)
    text = _read_text(path)
    delimiter, header_line = _find_header(text, columns, path, example)
    (_, header), *rows = itertools.islice(
        (row for row in _rows(text, delimiter, path) if row[0] >= header_line), MAX_ROWS + 2
    )
    rows = [(line, cells) for line, cells in rows if cells != header]
    notes = []
    if rows and not rows[0][1][0] and not re.search(r"\d", "".join(rows[0][1])):  # a row of units
        units = itertools.zip_longest(header, rows.pop(0)[1], fillvalue="")
        header = [f"{name} ({unit})" if unit else name for name, unit in units]
    if rows and _TOTALS.fullmatch(rows[-1][1][0]):
        notes.append(f"{path}, line {rows.pop()[0]}: left out, as a row of totals")
    if not 0 < len(rows) <= MAX_ROWS:
        raise ValueError(f"{path} must have from 1 to {MAX_ROWS} rows under its header")
    found = _match(header, columns, f"{path}, line {header_line}")
    for line, cells in rows:
        if re.search(f"[\r\n].*{re.escape(delimiter)}", cells[-1]) and len(cells) < len(header):
            raise ValueError(f"{path}, line {line}: a quote is left open")
        if any(cells[len(header) :]):
            raise ValueError(
                f"{path}, line {line}: {len(cells)} cells under {len(header)} headings; "
                f"put quotes round a name or a number that holds {delimiter!r}"
            )
        cells += [""] * (len(header) - len(cells))

    numeric = [index for index, (column, _) in found.items() if column.units is not None]
    mark = _decimal_mark((cells[i] for _, cells in rows for i in numeric), delimiter)
    if unused := [heading for i, heading in enumerate(header) if heading and i not in found]:
        notes.append(f"{path}: columns not used: {', '.join(unused)[:200]}")
    table = Table(path, [line for line, _ in rows], {}, {}, notes)
    for index, (column, unit) in found.items():
        if column.units is None:
            table.texts[column.names[0]] = [cells[index] for _, cells in rows]
        else:
            table.numbers[column.names[0]] = _numbers(rows, index, column, unit, mark, path)
    return table


def _read_text(path: str) -> str:
    with open(path, "rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise ValueError(f"{path}: a table is at most {_MAX_BYTES // 10**6} MB")
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook; save its sheet as CSV")
    try:
        return content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:  # Excel's plain CSV
        return content.decode("cp1252", errors="replace")


def _rows(text: str, delimiter: str, path: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            stripped = [cell.replace("\xa0", " ").strip() for cell in cells]
            is_comment = len(cells) == 1 and stripped[0].startswith(("#", "\x1a"))
            if any(stripped) and not is_comment:
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"{path}, line {line}: not CSV, or a quote is left open: {error}"
        ) from None


def _find_header(text: str, columns: Sequence[Column], path: str, example: str) -> tuple[str, int]:
    """The delimiter and the line that give the most known headings."""
    count, line, delimiter = max(
        (
            (sum(_column_of(cell, columns) is not None for cell in cells), -line, delimiter)
            for delimiter in _DELIMITERS
            for line, cells in itertools.islice(_rows(text[:50_000], delimiter, path), _TITLE_ROWS)
        ),
        default=(0, 0, ""),
    )
    if count < 2:
        raise ValueError(f"{path} has no header: its first line must be like {example}")
    return delimiter, -line


def _column_of(heading: str, columns: Sequence[Column]) -> tuple[Column, str] | None:
    """With the unit that follows the name. One in brackets is taken even if it is unknown."""
    name, _, bracketed = heading.lower().replace("[", "(").partition("(")
    words = re.findall(r"[^\W_]+", name)
    for column in columns:
        if "".join(words) in column.names:
            return column, bracketed.strip(" )]-")
        if "".join(words[:-1]) in column.names and words[-1] in (column.units or ()):
            return column, words[-1]
    return None


def _match(
    header: list[str], columns: Sequence[Column], place: str
) -> dict[int, tuple[Column, str]]:
    """By position. Of two headings for one thing, such as id and name, the better is taken."""
    found = {}
    for column in columns:
        ranks = [
            (min(n for n, name in enumerate(column.names) if _bare(heading).startswith(name)), i)
            for i, heading in enumerate(header)
            if _column_of(heading, [column])
        ]
        ranks.sort()
        if len(ranks) > 1 and (column.units is not None or ranks[0][0] == ranks[1][0]):
            raise ValueError(f"{place}: two columns give {column.names[0]}; remove one")
        for _, index in ranks[:1]:
            found[index] = _column_of(header[index], [column]) or (column, "")
    return found


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _decimal_mark(cells: Iterator[str], delimiter: str) -> str | None:
    """What the numbers that can be read in only one way use. None if that settles nothing."""
    marks = set()
    for cell in cells:
        number = _NUMBER.match(cell.replace("−", "-"))
        if number and not _GROUPED.fullmatch(number[1]):
            marks.update(re.findall("[.,]", number[1])[-1:])
    if not marks and delimiter == ",":
        return "."
    return marks.pop() if len(marks) == 1 else None


def _numbers(
    rows: Rows, index: int, column: Column, unit: str, mark: str | None, path: str
) -> Floats:
    known = {"": math.nan, "-": math.nan, "n/a": math.nan, "na": math.nan}
    values = []
    for line, cells in rows:
        cell = cells[index].lower()
        if cell not in known:
            try:
                known[cell] = _value(cell, column, unit, mark)
            except ValueError as error:
                shown = f"{column.names[0]} is {cells[index][:40]!r}"
                raise ValueError(f"{path}, line {line}: {shown}, {error}") from None
        values.append(known[cell])
    return np.array(values)


def _value(cell: str, column: Column, unit: str, mark: str | None) -> float:
    units = column.units or {}
    cell = unicodedata.normalize("NFKC", cell.translate(_MARKS)).lstrip("'")
    letter = next(
        (c for c in column.compass if c in (cell[:1], cell[-1:]) and "deg" not in cell), ""
    )
    sign = -1 if letter and letter == column.compass[1] else 1
    cell = cell.strip(letter + " ")
    if column.compass and (parts := _DEGREES.fullmatch(cell)):
        degrees, minutes, seconds = (_plain(part or "0", mark, False) for part in parts.groups())
        value = math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)
    elif number := _NUMBER.fullmatch(cell):
        unit = number[2] or unit
        if unit and unit not in units:
            remedy = f"use {', '.join(units)}" if units else "give a bare number"
            raise ValueError(f"and the unit {unit[:20]!r} is not known here; {remedy}")
        value = _plain(number[1], mark, column.high >= 1000) * units.get(unit, 1)
    else:
        raise ValueError("which is not a number")
    value = sign * abs(value) if letter else value
    if not column.low <= value <= column.high or (column.whole and not value.is_integer()):
        span = f"from {column.low:g} to {column.high:g} {next(iter(units), '')}".rstrip()
        raise ValueError(f"but must be {'a whole number ' * column.whole}{span}")
    return value


def _plain(digits: str, mark: str | None, may_be_thousands: bool) -> float:
    """A number with either decimal mark, and perhaps with marks between its thousands."""
    last = max(digits.rfind("."), digits.rfind(","))
    whole, fraction = (digits, "") if last < 0 else (digits[:last], "." + digits[last + 1 :])
    if last >= 0 and may_be_thousands and _GROUPED.fullmatch(digits):
        if digits.count(digits[last]) > 1 or mark not in (None, digits[last]):
            whole, fraction = digits, ""
        elif mark is None:
            remedy = f"write {whole + fraction[1:]} or {whole + fraction}0"
            raise ValueError(f"which may have thousands or decimals; {remedy}")
    try:
        return float(
            (re.sub("[.,' ]", "", whole) if _GROUPED.fullmatch(whole) else whole) + fraction
        )
    except ValueError:
        raise ValueError("which is not a number") from None
