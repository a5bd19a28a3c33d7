# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames as CSV that a spreadsheet can open without running anything."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

from .._protocols import summarize
from .text import payload_text

COLUMNS = (
    *("time", "utc", "sample", "duration", "frequency", "bw", "sf", "cr", "sync_word", "preamble"),
    *("direction", "implicit", "ldro", "spc", "crc", "confidence", "snr", "power", "cfo", "drift"),
    *("ppm", "payload", "text", "protocol", "format_version"),
)

# Where a formula could start: in a cell, or after the semicolon at which some locales split it.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@\uff1d\uff0b\uff0d\uff20])")


def csv_header() -> bytes:
    return _row(COLUMNS)


def csv_row(frame: Mapping[str, Any]) -> bytes:
    text = payload_text(bytes.fromhex(frame["payload"])) or ""
    cells = {**frame, "text": _FORMULA.sub(r"\1'", text), "protocol": summarize(frame)}
    return _row(cells.get(column) for column in COLUMNS)


def _row(cells: Iterable[Any]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(
        str(cell).lower() if isinstance(cell, bool) else cell for cell in cells
    )
    return line.getvalue().encode()
