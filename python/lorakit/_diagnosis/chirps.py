# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure chirps whatever their bandwidth is: to notice a wrong rate, or a signal too wide.

A preamble repeats with the length T of a symbol, and its slope times T squared is a power of two.
So dechirping picks the power, and T then gives the bandwidth exactly.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .baseband import Baseband, Complex, Reals

_UPSAMPLING = 8
_SLACK = 1.5  # how wrong the rough slope may be
_LEAST_TONE = 10  # times the mean power of the bins
_PEAK_OVER_MEDIAN = 3.5  # lenient, as a receiver has the last word
_MOST_SYMBOLS = 32  # the first may be noise, where a burst has no clear start
_MOST_FOR_SLOPE = 1 << 14  # samples


class Preamble(NamedTuple):
    sf: int
    bw: float  # Hz, at the rate that the recording is said to have


class Slope(NamedTuple):
    hz_a_second: float  # roughly
    sure: bool  # it holds for a while: pulses whose carrier settles sweep too, but briefly


def measure_slope(band: Baseband) -> Slope | None:
    """None if it does not sweep.

    The second difference of a chirp's phase is a constant that grows as the square of the lag.
    That of a carrier or of FSK is zero, or as often positive as negative.
    """
    units = band.samples[:_MOST_FOR_SLOPE]
    units = (units / np.maximum(np.abs(units), 1e-30)).astype(np.complex64)

    def bend(lag: int) -> complex:
        steps = units[lag:] * units[:-lag].conj()
        return complex(np.vdot(steps[:-lag], steps[lag:])) / (len(units) - 2 * lag)

    lag = 1
    while 16 * lag < len(units):
        now = bend(lag)
        angle = cmath.phase(now)
        if abs(now.imag) > 5 / math.sqrt(len(units)) and 0.3 < abs(angle) < 1.7:
            further = bend(2 * lag) * cmath.exp(-4j * angle)
            sure = abs(further) > 0.4 * abs(now) and abs(cmath.phase(further)) < 0.4 * abs(angle)
            return Slope(angle / (2 * math.pi) * (band.rate / lag) ** 2, sure)
        lag *= 2
    return None


def measure_preamble(band: Baseband, slope: Slope) -> Preamble | None:
    """None if the band does not begin with repeated chirps of about this slope."""
    unit = band.rate / math.sqrt(abs(slope.hz_a_second))  # samples in a symbol of one chip
    longest = 2 ** (_core.max_sf / 2) * unit * _SLACK
    samples = band.samples[: int(9 * longest)]
    period = _first_repeat(samples, 2 ** (_core.min_sf / 2) * unit / _SLACK, longest)
    if period is None:
        return None
    period = _refine(samples, period)
    turns = math.copysign(0.5, slope.hz_a_second) * (np.arange(int(period)) / period) ** 2
    symbols = samples[: min(len(samples) // len(turns), _MOST_SYMBOLS) * len(turns)].reshape(
        -1, len(turns)
    )

    def tone(chips: int) -> float:
        power = np.abs(np.fft.fft(symbols * np.exp(-2j * np.pi * chips * turns))) ** 2
        return float(power.max(axis=1).sum() / power.mean(axis=1).sum())

    tones = {sf: tone(2**sf) for sf in range(_core.min_sf, _core.max_sf + 1)}
    sf = max(tones, key=tones.__getitem__)
    if tones[sf] < max(_LEAST_TONE, 1.5 * tone(0), 1.5 * tone(-(2**sf))):
        return None
    return Preamble(sf, 2**sf * band.rate / period)


def _autocorrelation(samples: Complex) -> Reals:
    """Its magnitude, at lags of 1 / _UPSAMPLING samples."""
    size = 2 << (len(samples) - 1).bit_length()
    power = np.fft.fftshift(np.abs(np.fft.fft(samples, size)) ** 2)
    return np.abs(np.fft.ifft(power, size * _UPSAMPLING))[: len(samples) * _UPSAMPLING]


def _first_repeat(samples: Complex, shortest: float, longest: float) -> float | None:
    low = int(shortest * _UPSAMPLING)
    match = _autocorrelation(samples)[low : int(min(longest, len(samples) / 4) * _UPSAMPLING)]
    if not len(match) or match.max() <= _PEAK_OVER_MEDIAN * np.median(match):
        return None
    rise = int(np.argmax(match > 0.7 * match.max()))  # its multiples are nearly as high
    return (low + rise + int(np.argmax(match[rise : rise + 2 * _UPSAMPLING]))) / _UPSAMPLING


def _refine(samples: Complex, period: float) -> float:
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
