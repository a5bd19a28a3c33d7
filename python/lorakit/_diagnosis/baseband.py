# SPDX-License-Identifier: GPL-3.0-or-later
"""One signal's band, cut out of a recording and moved to zero."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .source import Source
from .spectrogram import cleaned

Complex = NDArray[np.complex128]
Reals = NDArray[np.float64]


class Baseband(NamedTuple):
    samples: Complex
    rate: float


def isolate(part: Source, offset: float, width: float, most: int = 1 << 21) -> Baseband:
    """`offset` is in Hz from the middle. It reads `most` samples, and keeps 1.2 widths."""
    samples = cleaned(part.read(part.first, most))
    size = 1 << max(len(samples) - 1, 15).bit_length()
    spectrum = np.fft.fft(samples, size)
    half = max(min(int(0.6 * width / part.rate * size), size // 2), 1)
    index = np.arange(-half, half)
    narrow = np.zeros(1 << (2 * half - 1).bit_length(), complex)
    narrow[index] = spectrum[(index + round(offset / part.rate * size)) % size]
    share = len(narrow) / size
    kept = np.fft.ifft(narrow)[: int(len(samples) * share)] * share
    # The transform moves the band by whole bins only.
    left = (offset / part.rate - round(offset / part.rate * size) / size) / share
    return Baseband(kept * np.exp(-2j * np.pi * left * np.arange(len(kept))), part.rate * share)


def smoothed(values: Reals, length: int) -> Reals:
    """The mean of each run of `length` values."""
    sums = np.concatenate([[0], np.cumsum(values)])
    means: Reals = (sums[length:] - sums[:-length]) / length
    return means


def switches(high: NDArray[np.bool_], low: NDArray[np.bool_]) -> int:
    """How often it goes from one state to the other, whatever lies between."""
    return int(np.count_nonzero(np.diff(high[high | low])))
