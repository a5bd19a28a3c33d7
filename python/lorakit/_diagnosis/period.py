# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a burst's bandwidth exactly, whatever it is: the way to notice a wrong sample rate.

A preamble repeats with the length T of a symbol, and T times the bandwidth is a power of two. So a
rough width from the spectrum picks the power, and T then gives the bandwidth.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .bursts import Burst
from .source import Source
from .spectrogram import cleaned

_CHIPS = 10 << _core.max_sf  # holds a preamble at any spreading factor
_MOST_SAMPLES = 1 << 20
_UPSAMPLING = 8
_SLACK = 1.4  # how wrong the rough width may be
_STEADY = 1.7  # the mean square of the power over its squared mean: 2 for noise, 1 for a chirp
_PEAK_OVER_MEDIAN = 3.5  # lenient, as a receiver has the last word


def measure_bandwidth(source: Source, burst: Burst) -> float | None:
    """In Hz at the source's rate, or None if the burst does not begin with a repeating part."""
    part = source.during(burst.start, min(burst.end, burst.start + _CHIPS / burst.width))
    samples = cleaned(part.read(part.first, _MOST_SAMPLES))
    if len(samples) * burst.width / source.rate < 8 << _core.min_sf:
        return None
    narrow, rate = _isolate(samples, source.rate, burst)
    chip = rate / burst.width
    period = _first_repeat(narrow, 2**_core.min_sf * chip / _SLACK, 2**_core.max_sf * chip * _SLACK)
    if period is None:
        return None
    period = _refine(narrow, period)
    chips = 2.0 ** round(math.log2(period / chip))
    return chips * rate / period


def band_filling_burst(source: Source) -> list[Burst]:
    """The whole source, if its envelope is steadier than noise's. A signal that is always on and
    fills most of the band has nothing to stand out from, so the search for bursts misses it."""
    samples = cleaned(source.read(source.first, 1 << 14)).astype(complex)
    if len(samples) < 8 << _core.min_sf:
        return []
    power = np.abs(samples - samples.mean()) ** 2
    if np.mean(power**2) >= _STEADY * np.mean(power) ** 2:
        return []
    start, end = source.first / source.rate, source.last / source.rate
    return [Burst(start, end, 0.0, 0.75 * source.rate, level=1.0, score=1.0)]


def _isolate(
    samples: NDArray[np.complex64], rate: float, burst: Burst
) -> tuple[NDArray[np.complex128], float]:
    """The burst's band alone, moved to zero, and its new sample rate."""
    size = 1 << (len(samples) - 1).bit_length()
    spectrum = np.fft.fft(samples - samples.mean(), size)
    half = min(int(0.6 * burst.width / rate * size), size // 2)
    index = np.arange(-half, half)
    narrow = np.zeros(1 << (2 * half - 1).bit_length(), complex)
    narrow[index] = spectrum[(index + round(burst.offset / rate * size)) % size]
    return np.fft.ifft(narrow)[: len(samples) * len(narrow) // size], rate * len(narrow) / size


def _autocorrelation(samples: NDArray[np.complex128]) -> NDArray[np.float64]:
    """Its magnitude, at lags of 1 / _UPSAMPLING samples."""
    size = 2 << (len(samples) - 1).bit_length()
    power = np.fft.fftshift(np.abs(np.fft.fft(samples, size)) ** 2)
    return np.abs(np.fft.ifft(power, size * _UPSAMPLING))[: len(samples) * _UPSAMPLING]


def _first_repeat(samples: NDArray[np.complex128], shortest: float, longest: float) -> float | None:
    low = int(shortest * _UPSAMPLING)
    match = _autocorrelation(samples)[low : int(min(longest, len(samples) / 4) * _UPSAMPLING)]
    if not len(match) or match.max() <= _PEAK_OVER_MEDIAN * np.median(match):
        return None
    rise = int(np.argmax(match > 0.7 * match.max()))  # its multiples are nearly as high
    return (low + rise + int(np.argmax(match[rise : rise + 2 * _UPSAMPLING]))) / _UPSAMPLING


def _refine(samples: NDArray[np.complex128], period: float) -> float:
    """Measure three periods across the preamble alone, where no data symbol pulls the peak."""
    lag = round(period)
    running = np.cumsum(samples[lag:] * samples[:-lag].conj())
    if len(running) <= 5 * lag:
        return period
    first = int(np.argmax(np.abs(running[5 * lag :] - running[: -5 * lag])))
    match = _autocorrelation(samples[first : first + 6 * lag])
    low = round((3 * period - 1) * _UPSAMPLING)
    peak = low + int(np.argmax(match[low : low + 2 * _UPSAMPLING + 1]))
    before, top, after = match[peak - 1 : peak + 2]
    curvature = 2 * top - before - after
    fraction = (after - before) / (2 * curvature) if curvature > 0 else 0.0
    return float(peak + np.clip(fraction, -1, 1)) / _UPSAMPLING / 3


def true_rate(rate: float, measured_bw: float, real_bw: float) -> float:
    """The sample rate at which the signal would be `real_bw` wide: a round one, if one is near."""
    exact = rate * real_bw / measured_bw
    digits = -math.floor(math.log10(exact))
    binary = 2.0 ** math.floor(math.log2(exact / 16e3)) * 1e3  # as in 2.048 MS/s
    for rounded, tolerance in (
        (round(exact, digits + 1), 4e-4),
        (round(exact / binary) * binary, 4e-4),
        (round(exact, digits + 2), 5e-5),
        (round(exact, digits + 3), 3e-5),
    ):
        if abs(rounded / exact - 1) < tolerance:
            return float(rounded)
    return float(round(exact))
