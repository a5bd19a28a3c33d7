# SPDX-License-Identifier: GPL-3.0-or-later
"""What recorders put in a file's name."""

from __future__ import annotations

import os
import re
from collections.abc import Callable

from .sample_types import SampleType, sample_type

_SUFFIXES = {
    "cf32": ("", ".cf32", ".fc32", ".cfile", ".raw", ".complex"),
    "cf64": (".cf64", ".fc64"),
    "cs16": (".cs16", ".sc16", ".ci16", ".c16", ".complex32s"),
    "cu16": (".cu16", ".complex32u"),
    "cs8": (".cs8", ".sc8", ".ci8", ".c8", ".iq", ".complex16s"),
    "cu8": (".cu8", ".bin", ".complex16u"),
}
# Each has its custom, but people put any type under these.
_LOOSE_SUFFIXES = ("", ".raw", ".bin", ".iq")
_PREFIXES = {"": "e0", "k": "e3", "m": "e6", "g": "e9"}
_NUMBER = r"([0-9]{1,12}(?:[.,p][0-9]{1,9})?)"
_START = r"(?<![a-z0-9.,])"
_END = r"(?![a-z0-9])"
# What stands before a number may be its whole part, or something else: 433_92MHz, take_2_868MHz.
_BEFORE = r"(?:(0|[1-9][0-9]{0,3})[-_ ])?"

# A lower frequency in a name is more likely a bandwidth or a rate than a centre.
_LOWEST_CENTER_HZ = 30e6
_BANDS_MHZ = ((137, 174), (220, 225), (400, 510), (779, 787), (860, 960), (2400, 2500))
_RATES = (7.8e3, 125e6)


def suffix_of(path: str) -> str:
    """In lower case. The decimals of `capture_868.1M` are not a suffix."""
    suffix = os.path.splitext(path)[1].lower().rstrip()
    return "" if suffix[1:2].isdigit() else suffix


def type_from_name(path: str) -> SampleType | None:
    suffix = suffix_of(path)
    return next((sample_type(name) for name, known in _SUFFIXES.items() if suffix in known), None)


def is_loosely_named(path: str) -> bool:
    return suffix_of(path) in _LOOSE_SUFFIXES or type_from_name(path) is None


def sibling(stem: str, suffix: str) -> str | None:
    """The file of this name, whatever its letter case and the encoding of its accents."""
    if os.path.isfile(stem + suffix):
        return stem + suffix
    from unicodedata import normalize

    folder, name = os.path.split(stem + suffix)
    try:
        names = sorted(os.listdir(folder or "."))
    except OSError:
        return None
    wanted = normalize("NFC", name).casefold()
    alike = (os.path.join(folder, n) for n in names if normalize("NFC", n).casefold() == wanted)
    return next(filter(os.path.isfile, alike), None)


def tuning_from_name(
    path: str, rate: float | None = None, center: float | None = None
) -> tuple[float | None, float | None]:
    """Fills in the rate and the centre, where the name gives exactly one."""
    name = os.path.basename(path).lower()
    # Universal Radio Hacker writes 868.1 MHz as -868_1MHz.
    name = re.sub(r"(?<=-)([0-9]{1,3})_(?=[0-9]+[kmg](hz-|sps[-.]))", r"\1.", name)
    lowest = 0.0
    if gqrx := re.search(r"gqrx_[0-9]{8}_[0-9]{6}_([0-9]{1,12})_([0-9]{1,12})_fc", name):
        name = f"{gqrx[1]}hz {gqrx[2]}sps"
    elif rtl_433 := re.search(rf"({_START}{_BEFORE}{_NUMBER}m)[_ ]{_NUMBER}k{_END}", name):
        name = f"{rtl_433[1]}hz {rtl_433[4]}ksps"
    else:
        lowest = _LOWEST_CENTER_HZ
    if rate is None:
        rate = _only(_quantities(name, "sps", "--rate", _rate_merit))
    if center is None:
        centers = _quantities(name, "hz", "--center", _center_merit)
        center = _only({hz for hz in centers if hz >= lowest})
    return rate, center


def _rate_merit(rate: float) -> int:
    return _RATES[0] <= rate <= _RATES[1]


def _center_merit(hz: float) -> int:
    return (hz >= _LOWEST_CENTER_HZ) + any(low <= hz / 1e6 <= high for low, high in _BANDS_MHZ)


def _quantities(name: str, unit: str, option: str, merit: Callable[[float], int]) -> set[float]:
    values = set()
    for match in re.finditer(rf"{_START}{_BEFORE}{_NUMBER} ?([kmg]?){unit}{_END}", name):
        before, number, prefix = match.groups()
        value = _value(number, prefix)
        if before and prefix and number.isdigit():
            joined = _value(f"{before}.{number}", prefix)
            if number.startswith("0") or merit(joined) > merit(value):
                value = joined
            elif merit(joined) == merit(value) > 0:
                either = f"{before}.{number}{prefix.upper()} or {number}{prefix.upper()}"
                raise ValueError(f"its name may mean {either}; give {option}")
        values.add(value)
    return values


def _value(number: str, prefix: str) -> float:
    return float(re.sub("[,p]", ".", number) + _PREFIXES[prefix])


def _only(values: set[float]) -> float | None:
    return values.pop() if len(values) == 1 else None
