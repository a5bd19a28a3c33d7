# SPDX-License-Identifier: GPL-3.0-or-later
"""The power that each bin would hold if nobody were sending."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .spectrogram import Powers

_SLICES = 16
_FEWEST_SLICE_ROWS = 32
_DEEPEST_FLOOR = 1e-5  # of the mean power: gives a recording without noise a floor too
_PLATEAU_STEP = 0.03  # a real floor's ripple does not rise and fall this sharply
_CARRIER_BINS = 5
BOX_CELLS = (4, 5, 6, 7)  # box widths; the cells double from one octave to the next


def noise_floor(power: Powers) -> Powers:
    """One value a bin. It follows the receiver's filter, its DC spike and steady carriers."""
    floor = _level_in_quiet_times(power)
    floor = np.maximum(floor, max(_DEEPEST_FLOOR * float(power.mean()), 1e-36))
    return _without_plateaus(floor, len(power))


def _level_in_quiet_times(power: Powers) -> Powers:
    count = min(max(len(power) // _FEWEST_SLICE_ROWS, 1), _SLICES)
    rows, bins = len(power) // count, power.shape[1]
    slices = power[: count * rows].reshape(count, rows, bins).mean(axis=1)
    heard = slices.any(axis=1)  # digital silence says nothing about the noise
    if heard.any():
        slices = slices[heard]
    quiet = _quiet(slices, rows, bins=8, deviations=3.5)
    quiet_widely = quiet & _quiet(slices, rows, bins=64, deviations=2.8)
    quiet = np.where(quiet_widely.sum(axis=0) > len(slices) // 4, quiet_widely, quiet)
    return ((slices * quiet).sum(axis=0) / quiet.sum(axis=0)).astype(np.float32)


def _quiet(slices: Powers, rows: int, bins: int, deviations: float) -> NDArray[np.bool_]:
    """Where a group of bins is within the noise of its lower quartile over time."""
    groups = slices.reshape(len(slices), -1, bins).mean(axis=2)
    quartile = np.sort(groups, axis=0)[(len(groups) - 1) // 4]
    return np.repeat(groups <= quartile * (1 + deviations / math.sqrt(rows * bins)), bins, axis=1)


def _without_plateaus(floor: Powers, rows: int) -> Powers:
    """A signal that is always on passes for noise in time, but stands out in frequency."""
    lowered, smooth = floor.copy(), _without_carriers(floor)
    cells = smooth
    while len(cells) >= 8:
        size = len(floor) // len(cells)
        step = 1 + _PLATEAU_STEP + 4 / math.sqrt(rows * size)
        for width in BOX_CELLS:
            if width + 3 > len(cells):
                continue
            inside = np.sort([np.roll(cells, -n) for n in range(width)], axis=0)
            flanks = np.roll(cells, 2), np.roll(cells, -width - 1)
            beside = np.maximum(*flanks)
            flat = inside[0] - beside > 0.5 * (inside[-2] - beside)  # unlike a carrier's skirt
            for first in np.flatnonzero(flat & (inside[0] > step * beside)):
                span = np.arange((first - 1) * size, (first + width + 1) * size) % len(floor)
                level = (flanks[0][first] + flanks[1][first]) / 2
                lowered[span] = np.minimum(lowered[span], level)
        cells = (cells[0::2] + cells[1::2]) / 2
    return np.where(floor > 3 * smooth, floor, lowered)


def _without_carriers(floor: Powers) -> Powers:
    shifts = range(-_CARRIER_BINS, _CARRIER_BINS + 1)
    median: Powers = np.sort([np.roll(floor, n) for n in shifts], axis=0)[_CARRIER_BINS]
    return median
