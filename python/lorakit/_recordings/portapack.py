# SPDX-License-Identifier: GPL-3.0-or-later
"""A PortaPack saves raw samples as .C16 or .C8, and their tuning in a .TXT beside them."""

from __future__ import annotations

import os
import re

from .names import sibling, suffix_of
from .text import encoding_of

_SAMPLES = (".c16", ".c8")
_MOST_BYTES = 4096


def find_samples(path: str) -> str | None:
    """The samples, given their .TXT."""
    stem = os.path.splitext(path)[0]
    found = (sibling(stem, suffix) for suffix in _SAMPLES if suffix_of(path) == ".txt")
    return next(filter(None, found), None)


def find_notes(path: str) -> str | None:
    return sibling(os.path.splitext(path)[0], ".TXT") if suffix_of(path) in _SAMPLES else None


def read_notes(path: str) -> tuple[float | None, float | None]:
    """The rate and the centre, from lines such as `sample_rate=500000`."""
    with open(path, "rb") as file:
        data = file.read(_MOST_BYTES)
    lines = data.decode(encoding_of(data), "replace").lower().splitlines()
    fields = {key.strip(): value for key, _, value in (line.partition("=") for line in lines)}

    def number(key: str) -> float | None:
        text = fields.get(key, "").strip() or "0"
        if re.fullmatch(r"[0-9]{1,15}(\.0{0,2}|(\.[0-9]+)?e\+?[0-9]{1,2})?", text):
            return float(text) or None
        name = os.path.basename(path)
        raise ValueError(f"{key} in {name} is {text!r:.40}; write it in digits, such as 500000")

    return number("sample_rate"), number("center_frequency")
