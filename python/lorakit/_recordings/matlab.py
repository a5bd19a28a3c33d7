# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files: which variables hold the samples, the rate and the centre."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .layout import MOST_ANTENNAS, Capture, Layout
from .matlab_files import Column, Variable, read_variables
from .sample_types import CF32
from .sources import Source, converted, seekable

_RATE_NAMES = ("fs", "rate", "samprate", "samplerate", "samplingrate", "samplingfrequency")
_CENTER_NAMES = ("fc", "center", "centerfreq", "centerfrequency", "inputcenter")
_FEWEST_SAMPLES = 512  # in a frame; a shorter array is no rival to a longer one


def matlab_samples(source: Source) -> tuple[Source, Layout]:
    variables = read_variables(seekable(source))
    columns = _choose(variables)
    by_name = {v.name.lower().replace("_", ""): v for v in variables}

    def scalar(names: tuple[str, ...]) -> float | None:
        found = (v for name in names if (v := by_name.get(name)) and v.length * v.width == 1)
        values = {float(piece[0]) for v in found for piece in v.column(0, False)}
        return values.pop() if len(values) == 1 and all(0 < v < math.inf for v in values) else None

    interval = scalar(("xdelta",))  # as Keysight's analysers save it, beside InputCenter
    rate = scalar(_RATE_NAMES) or (interval and 1 / interval)
    layout = Layout(CF32, rate, [Capture(center=scalar(_CENTER_NAMES))], len(columns) // 2)
    return converted(_interleaved(columns), source), layout


def _choose(variables: list[Variable]) -> list[Column]:
    """I, then Q, of each antenna."""
    arrays = [v for v in variables if v.length > 1]
    arrays = [v for v in arrays if v.length >= _FEWEST_SAMPLES] or arrays
    chosen = [v for v in arrays if v.is_complex and v.width <= MOST_ANTENNAS]
    chosen = chosen or [v for v in arrays if not v.is_complex and v.width == 2]
    if len(chosen) > 1:
        names = ", ".join(f"{v.name!r:.40}" for v in chosen[:5])
        raise ValueError(f"the samples could be any of {names}; save only one of those")
    if chosen:
        [one] = chosen
        parts = (False, True) if one.is_complex else (False,)
        return [one.column(n, imaginary) for n in range(one.width) for imaginary in parts]
    vectors = {v.name.lower(): v for v in arrays if v.width == 1}
    if "i" in vectors and "q" in vectors and vectors["i"].length == vectors["q"].length:
        return [vectors[name].column(0, False) for name in "iq"]
    raise ValueError("it holds no IQ; save a complex vector as a variable, not in a struct or cell")


def _interleaved(columns: list[Column]) -> Iterator[bytes]:
    for pieces in zip(*columns, strict=False):
        count = min(map(len, pieces))  # they differ where the file is cut
        with np.errstate(all="ignore"):
            yield np.stack([piece[:count] for piece in pieces], axis=1).astype("<f4").tobytes()
