# SPDX-License-Identifier: GPL-3.0-or-later
"""What recorders put in a file's name."""

from __future__ import annotations

import os
import re

from .sample_types import SampleType, sample_type

_SUFFIXES = {
    "cf32": ("", ".cf32", ".fc32", ".cfile", ".raw", ".complex"),
    "cf64": (".cf64", ".fc64"),
    "cs16": (".cs16", ".sc16", ".ci16", ".c16"),
    "cs8": (".cs8", ".sc8", ".ci8", ".c8", ".iq", ".complex16s"),
    "cu8": (".cu8", ".bin", ".complex16u"),
}
# Each has its custom, but people put any type under these.
_LOOSE_SUFFIXES = ("", ".raw", ".bin", ".iq")
_PREFIXES = {"": "e0", "k": "e3", "m": "e6", "g": "e9"}
_NUMBER = r"([0-9]{1,12}(?:[.,][0-9]{1,9})?)"
_START = r"(?<![a-z0-9.,])"
_END = r"(?![a-z0-9])"

# A lower frequency in a name is more likely a bandwidth or a rate than a centre.
_LOWEST_CENTER_HZ = 30e6


def suffix_of(path: str) -> str:
    """In lower case. The decimals of `capture_868.1M` are not a suffix."""
    suffix = os.path.splitext(path)[1].lower().rstrip()
    return "" if suffix[1:2].isdigit() else suffix


def type_from_name(path: str) -> SampleType | None:
    suffix = suffix_of(path)
    return next((sample_type(name) for name, known in _SUFFIXES.items() if suffix in known), None)


def is_loosely_named(path: str) -> bool:
    return suffix_of(path) in _LOOSE_SUFFIXES or type_from_name(path) is None


def tuning_from_name(path: str) -> tuple[float | None, float | None]:
    """The rate and the centre, each None unless the name gives exactly one."""
    name = os.path.basename(path).lower()
    if gqrx := re.search(r"gqrx_[0-9]{8}_[0-9]{6}_([0-9]{1,12})_([0-9]{1,12})_fc", name):
        return float(gqrx[2]), float(gqrx[1])
    if rtl_433 := re.search(rf"{_START}{_NUMBER}m[_ ]{_NUMBER}k{_END}", name):
        return _value(rtl_433[2], "k"), _value(rtl_433[1], "m")
    # Universal Radio Hacker writes 868.1 MHz as -868_1MHz.
    name = re.sub(r"(?<=-)([0-9]{1,3})_(?=[0-9]+[kmg](hz|sps)[-.])", r"\1.", name)
    centers = {hz for hz in _quantities(name, "hz") if hz >= _LOWEST_CENTER_HZ}
    return _only(_quantities(name, "sps")), _only(centers)


def _quantities(name: str, unit: str) -> set[float]:
    found = re.findall(rf"{_START}{_NUMBER} ?([kmg]?){unit}{_END}", name)
    return {_value(number, prefix) for number, prefix in found}


def _value(number: str, prefix: str) -> float:
    return float(number.replace(",", ".") + _PREFIXES[prefix])


def _only(values: set[float]) -> float | None:
    return values.pop() if len(values) == 1 else None
