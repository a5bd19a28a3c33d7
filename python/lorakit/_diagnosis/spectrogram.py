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
WIDEST_BIN_HZ = 1000  # the narrowest LoRa signal then spans eight bins


def as_samples(buffer: Any) -> Samples:
    """View any contiguous buffer as complex samples."""
    return np.frombuffer(buffer, np.complex64)


def valid_values(samples: Samples) -> NDArray[np.bool_]:
    """For each I and each Q, whether it is a number that a recorder could have written."""
    with np.errstate(invalid="ignore"):
        return np.abs(samples.view(np.float32)) < _LARGEST_VALUE


def cleaned(samples: Samples) -> Samples:
    """The samples, with zero for what is not a number or absurdly large."""
    valid = valid_values(samples)
    if valid.all():
        return samples
    return np.where(valid, samples.view(np.float32), np.float32(0)).view(np.complex64)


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
    rows = len(samples) // bins
    samples = cleaned(samples[: rows * bins])
    power = power_spectra(samples.reshape(rows, bins))
    if rows > 1:
        power[:-1] += power_spectra(samples[bins // 2 : -bins // 2].reshape(rows - 1, bins))
        power[:-1] *= 0.5
    return power
