# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample type of a file that has no header."""

from __future__ import annotations

from collections.abc import Callable

from .names import is_loosely_named, suffix_of, type_from_name
from .sample_types import SampleType, sample_type
from .sigmf_files import DATA
from .sources import Source

TypeGuesser = Callable[[bytes], str | None]

_ARCHIVES = (".zip", ".7z", ".npz", ".rar")
_FORMATS = "--format cf32, cs16, cs8 or cu8"
_PROBE_BYTES = 4096


def apparent_type(source: Source, path: str, guess: TypeGuesser) -> SampleType | None:
    """What the bytes look like. The start comes first, because it is the least likely to clip."""
    if type_from_name(path) == sample_type("cu16"):  # which no guess tells from cs16
        return None
    for offset in (0, source.size // 16 * 8) if source.size else (0,):
        if name := guess(source.read(offset, _PROBE_BYTES)):
            return sample_type(name)
    return None


def raw_type(path: str, apparent: SampleType | None) -> SampleType:
    suffix = suffix_of(path)
    if suffix in _ARCHIVES:
        raise ValueError("this kind of archive is not read; unpack it first")
    if suffix == ".sub":
        raise ValueError("a Flipper's .sub holds the lengths of pulses, not IQ; record with an SDR")
    if suffix in (".wav", ".npy"):
        raise ValueError(f"it has no {suffix} header; if it is raw IQ, give --rate and {_FORMATS}")
    if suffix == DATA:
        raise ValueError(f"its .sigmf-meta is missing; restore it, or give --rate and {_FORMATS}")
    named = type_from_name(path)
    # The bytes tell the size of a number reliably, but clipping can hide its sign.
    if apparent and is_loosely_named(path) and (named is None or named.size != apparent.size):
        return apparent
    if named is None:
        raise ValueError(f"the suffix {suffix} does not tell the sample type; give {_FORMATS}")
    return named
