# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to rows of power."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
Powers = NDArray[np.float32]

_LARGEST_VALUE = 1e12  # beyond any recorder's scale, and its square still fits a float
_BATCH_SAMPLES = 1 << 15  # stays in the cache
_BLOCK_SAMPLES = 1 << 18  # keeps the temporary arrays small
WIDEST_BIN_HZ = 1000  # the narrowest LoRa signal then spans eight bins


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


def bins_for(rate: float) -> int:
    """The length of transform with which to look for bursts."""
    return 1 << min(max(math.ceil(math.log2(rate / WIDEST_BIN_HZ)), 6), 16)


def power_spectra(pieces: Samples) -> Powers:
    """The spectrum of each row, lowest frequency first. White noise of power p reads p."""
    bins = pieces.shape[1]
    index = np.arange(bins)
    window = np.sin(np.pi * (index + 0.5) / bins) ** 2
    window *= (-1.0) ** index / math.sqrt(np.sum(window**2))  # the signs centre the spectrum
    single = window.astype(np.float32)
    power = np.empty(pieces.shape, np.float32)
    step = max(_BATCH_SAMPLES // bins, 1)
    for first in range(0, len(pieces), step):
        spectra = np.fft.fft(pieces[first : first + step] * single)
        power[first : first + step] = spectra.real**2 + spectra.imag**2
    return power


def spectrogram(samples: Samples, bins: int) -> Powers:
    """A row for every `bins` samples: the mean of two windows that overlap by half."""
    rows, step = len(samples) // bins, max(_BLOCK_SAMPLES // bins, 1)
    power = np.empty((rows, bins), np.float32)
    for first in range(0, rows, step):
        block = cleaned(samples[first * bins : (first + step) * bins + bins // 2])
        here = power[first : first + step]
        here[:] = power_spectra(block[: here.size].reshape(-1, bins))
        late = block[bins // 2 :]
        between = power_spectra(late[: len(late) // bins * bins].reshape(-1, bins))
        here[: len(between)] = (here[: len(between)] + between) / 2
    return power
