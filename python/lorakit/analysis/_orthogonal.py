# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol errors of orthogonal signals. Heights of bins are in units of the noise's rms."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ._checks import MAX_DECIBELS, Floats

# Every integrand is a smooth bump about one unit wide.
_REACH = 9.0
_NODES = np.linspace(0, 1, 721)
_WEIGHTS = np.array([1, *[4, 2] * 359, 4, 1]) * _NODES[1] / 3

# Above this height the error rate is below the smallest double.
_SAFE_HEIGHT = 40.0


def q_function(x: ArrayLike) -> Floats:
    return special.ndtr(np.negative(x))


def bin_height(sf: int, snr: ArrayLike) -> Floats:
    """The root of Es/N0."""
    return np.sqrt(2**sf * 10 ** (np.minimum(snr, MAX_DECIBELS) / 10))


def wrong_bit_share(sf: int) -> float:
    """Of a wrong symbol's bits, when every wrong symbol is as likely as another."""
    return 2**sf / (2 * (2**sf - 1))


def symbol_error_rate(height: ArrayLike, empty_bins: int, coherent: bool) -> Floats:
    """The chance that an empty bin beats the wanted one.

    The alternating sum of the textbooks cancels to nothing in doubles, so this integrates over
    the wanted bin's level.
    """
    height = np.minimum(height, _SAFE_HEIGHT)[..., None]

    def lost_at(level: Floats) -> Floats:
        beaten = -np.expm1(empty_bins * _log_empty_below(level, coherent))
        return _density(level, height, coherent) * beaten

    return _integrate(lost_at, height / 2, coherent)


def errors_with_rival(
    height: float, rival: ArrayLike, empty_bins: int, coherent: bool
) -> tuple[Floats, Floats]:
    """The chances that the highest bin is a `rival` of that height, and that it is an empty one."""
    rival = np.asarray(rival, dtype=float)[..., None]

    def rival_at(level: Floats) -> Floats:
        empty_below = np.exp(empty_bins * _log_empty_below(level, coherent))
        return _density(level, rival, coherent) * _below(level, height, coherent) * empty_below

    def empty_at(level: Floats) -> Floats:
        others_below = np.exp((empty_bins - 1) * _log_empty_below(level, coherent))
        others_below *= _below(level, height, coherent) * _below(level, rival, coherent)
        return empty_bins * _density(level, 0.0, coherent) * others_below

    middle = (height + rival) / 2
    return _integrate(rival_at, middle, coherent), _integrate(empty_at, middle, coherent)


def _integrate(integrand: Callable[[Floats], Floats], middle: Floats, coherent: bool) -> Floats:
    """By Simpson's rule, because the Rician density has a corner at zero."""
    low = middle - _REACH if coherent else np.maximum(middle - _REACH, 0)
    width = middle + _REACH - low
    with np.errstate(divide="ignore"):
        return np.minimum(integrand(low + width * _NODES) @ _WEIGHTS * width[..., 0], 1)


def _density(level: Floats, height: float | Floats, coherent: bool) -> Floats:
    bell = np.exp(-((level - height) ** 2))
    return bell / np.sqrt(np.pi) if coherent else 2 * level * bell * special.i0e(2 * level * height)


def _log_empty_below(level: Floats, coherent: bool) -> Floats:
    return special.log_ndtr(np.sqrt(2) * level) if coherent else np.log1p(-np.exp(-(level**2)))


def _below(level: Floats, height: float | Floats, coherent: bool) -> Floats:
    if coherent:
        return special.ndtr(np.sqrt(2) * (level - height))
    return special.chndtr(2 * level**2, 2, 2 * np.square(height))


def crossing(
    falling: Callable[[float], float | Floats], target: float, low: float, high: float
) -> float:
    """Where a falling curve meets the target: infinity if it is still above it at `high`."""
    if falling(high) > target:
        return np.inf
    while high - low > 1e-5:
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) > target else (low, middle)
    return (low + high) / 2
