# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise and an interferer of the same spreading factor together: error rate and coverage.

After Elshabrawy and Robert, "Analysis of BER and Coverage Performance of LoRa Modulation under
Same Spreading Factor Interference". Equation numbers are theirs. Detection is noncoherent.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, error_rates
from ._checks import Floats
from ._orthogonal import bin_height, crossing, q_function, symbol_error_rate
from ._propagation import share_above

__all__ = ["ber", "coverage", "snr_threshold"]

_PEAK_CLASSES = 512
_FIXED_RULE_DB = 6.0


def ber(sf: int, snr: ArrayLike, sir: ArrayLike) -> Floats:
    """The approximate bit error rate (25), for an interferer a whole number of chips away."""
    _checks.spreading_factor(sf)
    height = bin_height(sf, _checks.decibels("snr", snr))
    amplitude = 10 ** (-_checks.decibels("sir", sir) / 20)
    peaks, shares = _peaks(sf)
    by_noise = symbol_error_rate(height, 2**sf - 2, coherent=False)
    by_peak = q_function(height[..., None] * (1 - amplitude[..., None] * peaks)) @ shares
    return (by_noise + (1 - by_noise) * by_peak) / 2


def snr_threshold(sf: int, sir: float, target: float = 1e-5) -> float:
    """The edge of the coverage region: the SNR needed at this SIR, or infinity if none will do."""
    _checks.within("target", target, 1e-100, 0.45)
    return crossing(lambda snr: ber(sf, snr, sir), target, -70, 60)


def coverage(
    sf: int,
    radius_ratio: float,
    *,
    rule: str = "joint",
    exponent: float = 2.32,
    shadowing: float = 7.8,
) -> float:
    """The chance that a device anywhere on a disc has a BER below 1e-5.

    `radius_ratio` is the disc's radius over the range without shadowing. With the `rule` "alone"
    there is no interferer. Otherwise there is one, anywhere on the same disc, and the device must
    lie in the coverage region ("joint") or pass the SNR threshold and an SIR of 6 dB ("fixed").
    """
    _checks.spreading_factor(sf)
    _checks.within("radius_ratio", radius_ratio, 1e-3, 1e3)
    _checks.one_of("rule", rule, ("alone", "joint", "fixed"))
    _checks.within("exponent", exponent, 1, 8)
    _checks.within("shadowing", shadowing, 0, 30, "dB")
    edge_margin = -10 * exponent * np.log10(radius_ratio)

    def above(margin: Floats) -> Floats:
        return share_above(edge_margin - margin, exponent, shadowing)

    edges = np.arange(0, max(edge_margin, 0) + 40 * exponent + 6 * shadowing, 0.02)
    if rule == "alone":
        return float(above(edges[0]))
    margins = (edges[1:] + edges[:-1]) / 2
    needed = _sir_needed(sf, margins) if rule == "joint" else _FIXED_RULE_DB
    return float(-np.diff(above(edges)) @ (1 - above(margins - needed)))


def _sir_needed(sf: int, margin: Floats) -> Floats:
    """The coverage region read the other way, from the SNR's margin over its threshold."""
    return np.interp(margin, *_region(sf))


@functools.cache
def _region(sf: int) -> tuple[Floats, Floats]:
    sirs = np.geomspace(16, 0.02, 48)
    needed = np.array([snr_threshold(sf, sir) for sir in sirs])
    return needed - error_rates.snr_threshold(sf), sirs


@functools.cache
def _peaks(sf: int) -> tuple[Floats, Floats]:
    """The interferer's highest bin (21), over all offsets and symbols, as a histogram.

    Each class keeps its mean, so the eight million terms of SF12 become a few hundred. Classes
    are narrowest at the highest peaks, which cause the errors.
    """
    chips = 2**sf
    sine = np.abs(np.sin(np.pi * np.arange(chips) / chips))
    symbols = np.arange(1, chips)
    counts, sums = np.zeros((2, _PEAK_CLASSES + 1))
    for offset in range(chips // 2 + 1):
        leaked = np.append(sine[symbols * offset % chips] / sine[1:], offset)
        peaks = (chips - offset + leaked) / chips
        classes = (np.sqrt(2 * np.maximum(1 - peaks, 0)) * _PEAK_CLASSES).astype(int)
        counts += np.bincount(classes, minlength=counts.size)
        sums += np.bincount(classes, peaks, minlength=counts.size)
    used = counts > 0
    return sums[used] / counts[used], counts[used] / counts.sum()
