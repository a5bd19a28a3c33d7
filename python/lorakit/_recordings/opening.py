# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out what form a recording has, and opens it."""

from __future__ import annotations

import contextlib
import math
import os

from .layout import Capture, Layout
from .names import suffix_of, tuning_from_name
from .npy import is_npy, npy_layout
from .raw import TypeGuesser, apparent_type, raw_type
from .recording import Recording
from .sample_types import SampleType, sample_type
from .sigmf_files import ARCHIVE, archive_layout, find_metadata, read_pair
from .sigmf_metadata import sigmf_layout
from .sources import Source, open_source
from .wav import is_wav, wav_layout


def open_recording(
    path: str | os.PathLike[str],
    rate: float | None = None,
    center: float | None = None,
    format: str | None = None,
    guess: TypeGuesser = lambda _: None,
) -> Recording:
    """`-` is standard input. The arguments override metadata, which overrides the file's name.

    `guess` names the sample type that some bytes look like, for a file without a header.
    """
    path = os.fspath(path)
    name = "standard input" if path == "-" else path
    chosen = sample_type(format) if format else None
    with contextlib.ExitStack() as on_failure:
        try:
            source, paths, stated = _open(path, chosen, on_failure)
            apparent = None if stated else apparent_type(source, guess)
            layout = stated or Layout(chosen or raw_type(path, apparent), None, [Capture()])
            layout = _tune(_fit(layout, source), path, rate, center)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        on_failure.pop_all()
    is_stated = stated is not None and chosen is None
    return Recording(source, layout, name, paths, is_stated, apparent)


def _open(
    path: str, format: SampleType | None, on_failure: contextlib.ExitStack
) -> tuple[Source, list[str], Layout | None]:
    """The samples' source, all the files, and what a header or metadata says."""
    meta_path = find_metadata(path) if path != "-" else None
    metadata, data_path = read_pair(meta_path) if meta_path else ({}, path)
    source = open_source(data_path)
    on_failure.callback(source.file.close)
    if not source.read(0, 1):
        raise ValueError("its dataset is empty" if meta_path else "it is empty")
    if meta_path:
        return source, [data_path, meta_path], sigmf_layout(metadata, format, 0, source.reach())
    return source, [path], _header_layout(source, path, format)


def _header_layout(source: Source, path: str, format: SampleType | None) -> Layout | None:
    start = source.read(0, 12)
    if is_wav(start):
        return wav_layout(source, format)
    if is_npy(start):
        return npy_layout(source, format)
    if suffix_of(path) in (ARCHIVE, ".tar") or source.read(257, 5) == b"ustar":
        return archive_layout(source, format)
    return None


def _fit(layout: Layout, source: Source) -> Layout:
    """Gives the captures a length if the source has one. There must be a sample."""
    captures = layout.captures
    size = layout.format.size
    if captures and captures[0].length is None and source.size is not None:
        captures = [captures[0]._replace(length=max(0, source.size - captures[0].offset) // size)]
    if not captures or captures[0].length == 0 or len(source.read(captures[0].offset, size)) < size:
        raise ValueError("it holds no samples")
    return layout._replace(captures=captures)


def _tune(layout: Layout, path: str, rate: float | None, center: float | None) -> Layout:
    named_rate, named_center = tuning_from_name(path)
    captures = [c._replace(center=_first(center, c.center, named_center)) for c in layout.captures]
    return Layout(layout.format, _checked_rate(_first(rate, layout.rate, named_rate)), captures)


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


def _checked_rate(rate: float | None) -> float:
    if rate is None:
        raise ValueError("it does not tell its sample rate; give --rate, such as --rate 1e6")
    if not (math.isfinite(rate) and rate >= 1):
        raise ValueError(f"the sample rate cannot be {rate:g}; give --rate, such as --rate 1e6")
    return float(rate)
