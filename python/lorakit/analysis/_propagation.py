# SPDX-License-Identifier: GPL-3.0-or-later
"""What the network models share: noise, thresholds and the spread of levels over a disc."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ._checks import Floats

NETWORK_SF = (7, 8, 9, 10, 11, 12)

# dB, for NETWORK_SF: Semtech's sensitivities as the papers quote them.
DATA_SHEET_SNR = (-6.0, -9.0, -12.0, -15.0, -17.5, -20.0)


def noise_dbm(bw: float, noise_figure: float) -> float:
    return -174 + 10 * float(np.log10(bw)) + noise_figure


def share_above(edge_margin: ArrayLike, exponent: float, shadowing: float) -> Floats:
    """The share of a uniform disc's devices that are heard above some level.

    `edge_margin` is how far above that level the median device on the rim is. Over the disc the
    excess over the rim's level is exponential, in dB, and shadowing adds a Gaussian.
    """
    margin = np.asarray(edge_margin, dtype=float)
    rate = np.log(10) / (5 * exponent)
    if shadowing == 0:
        return np.exp(rate * np.minimum(margin, 0))
    spread = rate * shadowing
    inside = rate * margin + spread**2 / 2 + special.log_ndtr(-margin / shadowing - spread)
    return special.ndtr(margin / shadowing) + np.exp(inside)
