# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out what form a recording has, and opens it."""

from __future__ import annotations

import contextlib
import math
import os

from .layout import Capture, Layout
from .names import suffix_of, tuning_from_name, type_from_name
from .npy import is_npy, npy_layout
from .recording import Recording
from .sample_types import CF32, SampleType, sample_type
from .sigmf_files import ARCHIVE, DATA, archive_layout, find_metadata, read_pair
from .sigmf_metadata import sigmf_layout
from .sources import Source, open_source
from .wav import is_wav, wav_layout

_COMPRESSED = (".gz", ".xz", ".bz2", ".zst", ".zip", ".7z", ".npz", ".tgz")
_FORMATS = "--format cf32, cs16, cs8 or cu8"


def open_recording(
    path: str | os.PathLike[str],
    rate: float | None = None,
    center: float | None = None,
    format: str | None = None,
) -> Recording:
    """`-` is standard input. The arguments override metadata, which overrides the file's name."""
    path = os.fspath(path)
    name = "standard input" if path == "-" else path
    chosen = sample_type(format) if format else None
    try:
        return _open(path, name, rate, center, chosen)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _open(
    path: str, name: str, rate: float | None, center: float | None, format: SampleType | None
) -> Recording:
    meta_path = find_metadata(path) if path != "-" else None
    metadata, data_path = read_pair(meta_path) if meta_path else (None, path)
    source = open_source(data_path)
    with contextlib.ExitStack() as on_failure:
        on_failure.callback(source.file.close)
        if not source.read(0, 1):
            raise ValueError("it is empty")
        if metadata:
            stated: Layout | None = sigmf_layout(metadata, format, 0, source.reach())
        else:
            stated = _header_layout(source, path, format)
        layout = stated or Layout(format or _raw_type(path), None, [Capture()])
        named_rate, named_center = tuning_from_name(path)
        captures = _fit(layout, source)
        recording = Recording(
            source,
            name=name,
            paths=[data_path, meta_path] if meta_path else [data_path],
            format=layout.format,
            format_stated=stated is not None and format is None,
            rate=_checked_rate(_first(rate, layout.rate, named_rate)),
            captures=[c._replace(center=_first(center, c.center, named_center)) for c in captures],
        )
        on_failure.pop_all()
    return recording


def _header_layout(source: Source, path: str, format: SampleType | None) -> Layout | None:
    start = source.read(0, 12)
    if is_wav(start):
        return wav_layout(source, format)
    if is_npy(start):
        return npy_layout(source, format)
    if suffix_of(path) in (ARCHIVE, ".tar") or source.read(257, 5) == b"ustar":
        return archive_layout(source, format)
    return None


def _raw_type(path: str) -> SampleType:
    if found := CF32 if path == "-" else type_from_name(path):
        return found
    suffix = suffix_of(path)
    if suffix in _COMPRESSED:
        raise ValueError("it is compressed; unpack it first, or pipe it in as -")
    if suffix in (".wav", ".npy"):
        raise ValueError(f"it has no {suffix} header; if it is raw IQ, give --rate and {_FORMATS}")
    if suffix == DATA:
        raise ValueError(f"its .sigmf-meta is missing; restore it, or give --rate and {_FORMATS}")
    raise ValueError(f"the suffix {suffix} does not tell the sample type; give {_FORMATS}")


def _fit(layout: Layout, source: Source) -> list[Capture]:
    """The captures, with a length if the source has one. There must be a sample."""
    captures = layout.captures
    size = layout.format.size
    if captures and captures[0].length is None and source.size is not None:
        captures = [captures[0]._replace(length=max(0, source.size - captures[0].offset) // size)]
    if not captures or captures[0].length == 0 or len(source.read(captures[0].offset, size)) < size:
        raise ValueError("it holds no samples")
    return captures


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


def _checked_rate(rate: float | None) -> float:
    if rate is None:
        raise ValueError("it does not tell its sample rate; give --rate, such as --rate 1e6")
    if not (math.isfinite(rate) and rate >= 1):
        raise ValueError(f"the sample rate cannot be {rate:g}; give --rate, such as --rate 1e6")
    return float(rate)
