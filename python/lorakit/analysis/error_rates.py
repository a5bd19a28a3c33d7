# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit error rates in white noise, exact and approximate.

After Baruffa, Rugini, Germani and Frescura, "Error Probability Performance of Chirp Modulation
in Uncoded and Coded LoRa Systems". Equation numbers are theirs.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Floats
from ._orthogonal import bin_height, crossing, q_function, symbol_error_rate, wrong_bit_share
from ._theory import hamming_ber

__all__ = ["ber", "f3", "fit_f3", "snr_threshold"]

# Tables 1 and 2, by `coherent` and SF.
_PRINTED_F3 = {
    True: {
        6: (1.2272, 1.0755, 0.0914, 0.2096, 5.9406),
        7: (1.0117, 0.9216, 0.0745, -0.0054, 5.0523),
        8: (0.9527, 0.7446, 0.0554, -0.0317, 3.9555),
        9: (1.1146, 0.6089, 0.0443, 0.2706, 2.0743),
        10: (0.9699, 0.3560, 0.0260, 0.2615, 0.6248),
        11: (0.6136, 0.1782, 0.0130, -0.0104, -0.0547),
        12: (0.2817, 0.0981, 0.0064, -0.2683, -0.5299),
    },
    False: {
        6: (1.6251, 1.1170, 0.2860, -0.3847, 11.5459),
        7: (1.2154, 0.7663, 0.1911, -0.6522, 9.0367),
        8: (0.8054, 0.4780, 0.1078, -0.8892, 6.9659),
        9: (0.4768, 0.3070, 0.0609, -1.0014, 4.9693),
        10: (0.2111, 0.2095, 0.0347, -0.9988, 2.8935),
        11: (-0.0076, 0.1574, 0.0199, -0.8901, 0.6420),
        12: (-0.1908, 0.1336, 0.0114, -0.6800, -1.8525),
    },
}


def ber(
    sf: int, snr: ArrayLike, *, coherent: bool = False, cr: int = 0, method: str = "exact"
) -> Floats:
    """The bit error rate at an SNR, or at an array of them, after hard decoding at rate 4/(4+cr).

    `method` is "exact", "union" (the bound, which may pass 1 if cr is 0), "f3", "elshabrawy"
    (noncoherent only) or "reynders" (coherent only).
    """
    _checks.spreading_factor(sf)
    _checks.whole("cr", cr, 0, 4)
    _checks.one_of("method", method, _METHODS)
    uncoded = _METHODS[method](sf, _checks.decibels("snr", snr), coherent)
    return hamming_ber(np.minimum(uncoded, 0.5), cr) if cr else uncoded


def snr_threshold(sf: int, target: float = 1e-5, *, coherent: bool = False, cr: int = 0) -> float:
    """The SNR at which the exact bit error rate falls to `target`."""
    _checks.within("target", target, 1e-100, 0.45)
    return crossing(lambda snr: ber(sf, snr, coherent=coherent, cr=cr), target, -70, 30)


def f3(
    sf: int, snr: ArrayLike, *, coherent: bool = False, coefficients: Sequence[float] | None = None
) -> Floats:
    """The union bound times a ratio of cubics (15 to 19), clamped at a half.

    The five coefficients default to the printed ones. SF5 has none, and gets those of `fit_f3`.
    """
    _checks.spreading_factor(sf)
    snr = _checks.decibels("snr", snr)
    if coefficients is None:
        coefficients = _PRINTED_F3[bool(coherent)].get(sf) or fit_f3(sf, coherent=coherent)
    if len(coefficients) != 5:
        raise ValueError(f"coefficients must be five numbers, not {len(coefficients)}")
    return np.minimum(_correction(sf, snr, coefficients) * _union_bound(sf, snr, coherent), 0.5)


def fit_f3(sf: int, *, coherent: bool = False, snr: ArrayLike | None = None) -> tuple[float, ...]:
    """The coefficients of `f3`, by least squares against the exact rate at these SNRs.

    The paper does not give its points; the default is an Eb/N0 of -20 to 12 dB. Its linear form
    of the problem favours the highest points and can put a pole among the rest, so this
    minimises the relative error itself.
    """
    from scipy.optimize import least_squares

    _checks.spreading_factor(sf)
    if snr is None:
        snr = np.linspace(-20, 12, 129) + 10 * np.log10(sf / 2**sf)
    snr = np.unique(_checks.decibels("snr", snr))
    bound = _union_bound(sf, snr, coherent)
    if snr.size <= 5 or not bound.all():
        raise ValueError("snr must hold more than five values, each with a BER above 1e-300")
    wanted = _exact(sf, snr, coherent) / bound
    fit = least_squares(lambda p: _correction(sf, snr, p) / wanted - 1, [1, 1, 0.1, 0, 5])
    return tuple(fit.x.tolist())


def _correction(sf: int, snr: Floats, coefficients: Sequence[float]) -> Floats:
    p1, p2, p3, p4, p5 = coefficients
    ebn0 = bin_height(sf, snr) ** 2 / sf
    return np.polyval([1, p1, p2, p3], ebn0) / np.polyval([1, p4, p5, 2**sf / 2 * p3], ebn0)


def _exact(sf: int, snr: Floats, coherent: bool) -> Floats:
    return wrong_bit_share(sf) * symbol_error_rate(bin_height(sf, snr), 2**sf - 1, coherent)


def _union_bound(sf: int, snr: Floats, coherent: bool) -> Floats:
    height = bin_height(sf, snr)
    return 2**sf / 2 * (q_function(height) if coherent else np.exp(-(height**2) / 2) / 2)


def _elshabrawy(sf: int, snr: Floats, coherent: bool) -> Floats:
    if coherent:
        raise ValueError("method elshabrawy is for noncoherent detection only")
    harmonic = np.sum(1 / np.arange(1, 2**sf))
    root = np.sqrt(harmonic**2 - np.pi**2 / 12)
    return q_function((bin_height(sf, snr) - np.sqrt(root)) / np.sqrt(harmonic - root + 0.5)) / 2


def _reynders(sf: int, snr: Floats, coherent: bool) -> Floats:
    if not coherent:
        raise ValueError("method reynders is for coherent detection only")
    return q_function(1.28 * (bin_height(sf, snr) - np.sqrt(sf)) + 0.4) / 2


_METHODS: dict[str, Callable[[int, Floats, bool], Floats]] = {
    "exact": _exact,
    "union": _union_bound,
    "f3": lambda sf, snr, coherent: f3(sf, snr, coherent=coherent),
    "elshabrawy": _elshabrawy,
    "reynders": _reynders,
}
