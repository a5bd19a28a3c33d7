# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples as text, one a line: I and Q in two columns, or a complex number such as 1-2j."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

from .sources import Source, converted, reader_of

SUFFIXES = (".csv", ".tsv", ".txt")

_DELIMITERS = (";", "\t", ",", "|", " ")  # the comma comes late, as it may be the decimal mark
_HEAD_LINES = 200  # the samples start within these
_LONGEST_LINE = 4096
_PIECE_NUMBERS = 1 << 16
_NAMES = r"(i|re|real|in.?phase)", r"(q|im|imag|imaginary|quadrature)"
_ADVICE = "save one sample a line, as two columns for I and Q, or name those columns I and Q"


class _Columns(NamedTuple):
    delimiter: str
    first_line: int  # counted from 0
    indices: tuple[int, ...]  # of I and Q, or of the complex number


def encoding_of(start: bytes) -> str:
    return "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"


def is_text(start: bytes) -> bool:
    return not re.search("[\0-\x08]", start.decode(encoding_of(start), "replace"))


def text_samples(source: Source) -> Source:
    """As complex64."""
    file = io.TextIOWrapper(reader_of(source), encoding_of(source.read(0, 2)), "replace")
    lines = _lines(file)
    head = list(islice(lines, _HEAD_LINES))
    columns = _find_columns(head)
    _refuse_grouped_digits(head, columns)
    return converted(_pieces(chain(head, lines), columns), source)


def _lines(file: io.TextIOWrapper) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise ValueError(f"it has a line of over {_LONGEST_LINE} characters; {_ADVICE}")
        yield line


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.replace('"', "").split()
    if '"' not in line:
        return line.split(delimiter)
    import csv

    return next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True))


def _number(cell: str) -> complex | float:
    """Raises ValueError."""
    try:
        return float(cell)
    except ValueError:
        plain = cell.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if not re.search(r"[0-9.][ij]\)?$", plain):
        return float(plain)
    return complex(re.sub(r"i(?=\)?$)", "j", plain.replace(" ", "")).replace("+-", "-"))


def _numbers(line: str, delimiter: str) -> dict[int, complex | float]:
    """By column. Empty unless every cell that is filled holds one."""
    try:
        return {n: _number(cell) for n, cell in enumerate(_cells(line, delimiter)) if cell.strip()}
    except ValueError:
        return {}


def _find_columns(head: list[str]) -> _Columns:
    for first, line in enumerate(head):
        for delimiter in _DELIMITERS:
            if named := _named_columns(line, delimiter):
                return _Columns(delimiter, first + 1, named)
    for first, line in enumerate(head):
        for delimiter in _DELIMITERS:
            row = _numbers(line, delimiter)
            is_sample = len(row) > 1 or any(isinstance(n, complex) for n in row.values())
            if is_sample and not _is_pandas_header(head[first : first + 2]):
                rows = [_numbers(later, delimiter) for later in head[first:]]
                return _Columns(delimiter, first, _unnamed_columns(list(filter(None, rows))))
    raise ValueError(f"no samples start within its first {_HEAD_LINES} lines; {_ADVICE}")


def _is_pandas_header(lines: list[str]) -> bool:
    """It numbers the columns that have no names."""
    match = re.fullmatch(r'([^0-9"]?)"?0"?[^0-9"]"?1"?\s*', lines[0])
    return match is not None and bool(match[1].strip() or "." in lines[-1])


def _named_columns(line: str, delimiter: str) -> tuple[int, ...] | None:
    """From a header such as `time,I,Q` or `Real (V);Imag (V)`."""
    cells = [cell.strip().lower() for cell in _cells(line.lstrip("#% "), delimiter)]
    found = [
        [n for n, cell in enumerate(cells) if re.fullmatch(name + r"([ _(\[].*)?", cell)]
        for name in _NAMES
    ]
    is_prose = delimiter == " " and len(cells) > 3
    if is_prose or not all(found):
        return None
    if any(len(indices) > 1 for indices in found):
        raise ValueError("it has several columns for I or for Q; keep one of each")
    return found[0][0], found[1][0]


def _unnamed_columns(rows: list[dict[int, complex | float]]) -> tuple[int, ...]:
    def counts_up(index: int) -> bool:
        values = [row[index].real for row in rows if index in row]
        return (
            len(values) > 50 and all(a <= b for a, b in pairwise(values)) and values[0] < values[-1]
        )

    indices = [index for index in rows[0] if not counts_up(index)]  # as a time or an index does
    kinds = [any(isinstance(row.get(index), complex) for row in rows) for index in indices]
    if kinds not in ([True], [False, False]):
        raise ValueError(f"its columns are not one I and one Q; {_ADVICE}")
    return tuple(indices)


def _refuse_grouped_digits(head: list[str], columns: _Columns) -> None:
    rows = (_cells(line, columns.delimiter) for line in head[columns.first_line :])
    cells = [row[n].strip() for row in rows for n in columns.indices if n < len(row)]
    has_whole = any(cell.lstrip("+-").isdigit() for cell in cells)
    for mark in ",." if has_whole else ",":
        marked = [cell for cell in cells if mark in cell]
        grouped = rf"[-+]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+([,.].*)?"
        if marked and all(re.fullmatch(grouped, cell) for cell in marked):
            raise ValueError(
                f"the {mark!r} in {marked[0]!r:.40} may group digits; save plain numbers"
            )


def _pieces(lines: Iterable[str], columns: _Columns) -> Iterator[bytes]:
    from array import array

    delimiter, first_line, indices = columns
    numbers = array("f")
    for count, line in enumerate(islice(lines, first_line, None), first_line + 1):
        cells = _cells(line, delimiter)
        try:
            sample = complex(*[_number(cells[index]) for index in indices])
            numbers.extend((sample.real, sample.imag))
        except (ValueError, IndexError):
            is_remark = line.lstrip().startswith(("#", "%")) or not re.search(r"\w", line)
            if line.endswith("\n") and not is_remark:  # the last one may be cut
                shown = line.strip()
                raise ValueError(f"line {count} is not a sample: {shown!r:.60}; mend it") from None
        if len(numbers) >= _PIECE_NUMBERS:
            yield numbers.tobytes()
            del numbers[:]
    yield numbers.tobytes()
