# SPDX-License-Identifier: GPL-3.0-or-later
"""The classes of SNR in which the model counts frames, and how a link spreads over them."""

import functools

import numpy as np
from scipy import special

from .._checks import Floats
from .._theory import fading_below
from .site import Indices

STEP = 0.5
LEVELS = np.arange(-60, 80 + STEP, STEP)  # dB. The outermost take all that lies beyond

_EDGES = (np.arange(-LEVELS.size, LEVELS.size) + 0.5) * STEP  # of the offsets from a median


def level_of(snr: Floats) -> Indices:
    return np.clip(np.rint((snr - LEVELS[0]) / STEP), 0, LEVELS.size - 1).astype(np.intp)


@functools.lru_cache(maxsize=64)
def spread(shadowing: float, fading: bool, antennas: int = 1, combining: float = 0) -> Floats:
    """The chance of each level (a column) for each median (a row).

    The antennas' powers are added, less `combining` dB for each doubling. If that is 0, the
    best antenna is taken.
    """
    offsets = _EDGES + combining * np.log2(antennas)
    if not fading:
        gain = 10 * np.log10(antennas) if combining else 0
        below = np.clip((offsets - gain) / STEP + 0.5, 0, 1)
    elif combining:
        below = fading_below(offsets, 0, antennas)
    else:
        below = fading_below(offsets, 0) ** antennas
    if shadowing:
        steps = (_EDGES[:, None] - _EDGES + STEP / 2) / shadowing
        below = special.ndtr(steps) @ np.diff(below, prepend=0)
    index = np.arange(LEVELS.size)
    inner = below[LEVELS.size + index[:-1] - index[:, None]]
    return np.maximum(np.diff(inner, prepend=0, append=1), 0)
