# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to rows of power."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _core

if TYPE_CHECKING:
    from .source import Source

Samples = NDArray[np.complex64]
Powers = NDArray[np.float32]

_LARGEST_VALUE = 1e12  # beyond any recorder's scale, and its square still fits a float
_BLOCK_SAMPLES = 1 << 17  # stays in the cache
_WIDEST_BIN_HZ = 1000  # the narrowest LoRa signal then spans eight bins


def as_samples(buffer: Any) -> Samples:
    """View any contiguous buffer as complex samples."""
    return np.frombuffer(buffer, np.complex64)


def _valid(values: Powers) -> NDArray[np.bool_]:
    with np.errstate(invalid="ignore"):
        return np.abs(values) < _LARGEST_VALUE


def count_invalid(samples: Samples) -> int:
    """How many samples are not numbers, or absurdly large."""
    values = samples.view(np.float32)
    if _valid(np.array([values.min(initial=0), values.max(initial=0)])).all():
        return 0
    return int(np.count_nonzero(~(_valid(values[0::2]) & _valid(values[1::2]))))


def cleaned(samples: Samples) -> Samples:
    """The samples, with zero for each invalid I or Q."""
    if not count_invalid(samples):
        return samples
    values = samples.view(np.float32)
    return np.where(_valid(values), values, np.float32(0)).view(np.complex64)


def bins_for(rate: float, samples: int) -> int:
    """The length of transform with which to look for bursts in so many samples."""
    octaves = min(max(math.ceil(math.log2(rate / _WIDEST_BIN_HZ)), 6), 16)
    return 1 << min(octaves, max(samples // 32, 32).bit_length() - 1)


def power_spectra(pieces: Samples) -> Powers:
    """The spectrum of each row, lowest frequency first. White noise of power p reads p."""
    bins = pieces.shape[1]
    return _core.power_spectra(np.ascontiguousarray(pieces, np.complex64).ravel(), bins, bins)


def pooled(values: Powers, rows: int, columns: int) -> Powers:
    """The mean of each block of this size. What is left over at the ends is dropped."""
    values = values[: len(values) // rows * rows, : values.shape[1] // columns * columns]
    sums = sum((values[n::rows] for n in range(1, rows)), values[::rows])
    sums = sum((sums[:, n::columns] for n in range(1, columns)), sums[:, ::columns])
    return sums * np.float32(1 / (rows * columns))


def spectrogram(source: Source, bins: int) -> Powers:
    """A cell is the mean of two bins, and of four windows that overlap by half."""
    step = max(_BLOCK_SAMPLES, 2 * bins)
    blocks = (source.read(at, step + bins // 2) for at in range(source.first, source.last, step))
    return np.concatenate([pooled(_core.power_spectra(b, bins, bins // 2), 4, 2) for b in blocks])
