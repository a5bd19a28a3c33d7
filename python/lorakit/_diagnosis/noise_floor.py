# SPDX-License-Identifier: GPL-3.0-or-later
"""The power that each bin would hold if nobody were sending."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .spectrogram import Powers

BOX_CELLS = (4, 5, 6, 7)  # box widths; the cells double from one octave to the next
_SLICES = 16
_FEWEST_SLICE_ROWS = 32
_DEEPEST_FLOOR = 1e-5  # of the mean power: gives a recording without noise a floor too
_PLATEAU_STEP = 0.03  # a real floor's ripple does not rise and fall this sharply
_FEWEST_CELLS = 16  # a plateau of over half the band is the receiver's own filter
_TOWER = 30
_WIDEST_TOWER = 0.62  # of the band
_MEDIAN_ROWS = 192
_MEDIAN_OF_NOISE = 0.835  # over its mean, in a row made of two windows
_CARRIER_BINS = 5


def noise_floors(power: Powers) -> tuple[Powers, Powers]:
    """Two floors, of one value a bin. Both follow the receiver's filter, DC and carriers.

    The first is the level in quiet times. The second is lower where there may be a signal that
    leaves no quiet time, which looks just like noise that has been through a narrow filter.
    """
    deepest = max(_DEEPEST_FLOOR * float(power.mean()), 1e-36)
    steady = np.maximum(_level_in_quiet_times(power), deepest)
    lowered = _without_plateaus(steady, len(power))
    if len(power) >= _MEDIAN_ROWS:
        lowered = _between_sweeps(power, lowered, deepest)
    return steady, lowered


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


def _between_sweeps(power: Powers, floor: Powers, deepest: float) -> Powers:
    """A slow chirp makes a ragged plateau, but it is seldom in any one bin."""
    rows = power[:: len(power) // _MEDIAN_ROWS]
    median = np.partition(rows, len(rows) // 2, axis=0)[len(rows) // 2]
    median = _without_plateaus(np.maximum(median / _MEDIAN_OF_NOISE, deepest), len(rows) // 2)
    raised = floor / median
    everywhere = max(np.sort(raised)[len(raised) // 4], 1)  # by clicks
    return np.where(raised > 1.5 * everywhere, median * everywhere, floor)


def _without_plateaus(floor: Powers, rows: int) -> Powers:
    """A signal that is always on passes for noise in time, but stands out in frequency."""
    cells = smooth = _without_carriers(floor)
    lowered = _without_towers(floor, smooth)
    while len(cells) >= _FEWEST_CELLS:
        size = len(floor) // len(cells)
        step = 1 + _PLATEAU_STEP + 4 / math.sqrt(rows * size)
        for width in BOX_CELLS:
            for first, level in _plateaus(cells, width, step):
                span = np.arange((first - 1) * size, (first + width + 1) * size) % len(floor)
                lowered[span] = np.minimum(lowered[span], level)
        cells = (cells[0::2] + cells[1::2]) / 2
    return np.where(floor > 3 * smooth, floor, lowered)


def _without_towers(floor: Powers, smooth: Powers) -> Powers:
    """What stands far above the rest of the band needs no particular shape."""
    quartile = np.sort(smooth)[len(smooth) // 4]
    towering = smooth > _TOWER * quartile
    wide = np.mean(smooth > smooth.max() / _TOWER) > _WIDEST_TOWER
    return floor.copy() if wide else np.where(towering, quartile, floor)


def _plateaus(cells: Powers, width: int, step: float) -> list[tuple[int, float]]:
    """The first cell of each flat run with steep sides, and the level beside it."""
    inside = np.sort([np.roll(cells, -n) for n in range(width)], axis=0)
    flanks = np.array([np.roll(cells, 2), np.roll(cells, -width - 1)])
    beyond = np.array([np.roll(cells, 3), np.roll(cells, -width - 2)])
    beside = flanks.max(axis=0)
    height = inside[0] - beside
    flat = height > 0.5 * (inside[-2] - beside)
    steep = (flanks - beyond).min(axis=0) < 0.3 * height  # a dome goes on falling, both ways
    found = np.flatnonzero(flat & steep & (inside[0] > step * beside))
    return [(int(first), float(flanks[:, first].mean())) for first in found]


def _without_carriers(floor: Powers) -> Powers:
    shifts = range(-_CARRIER_BINS, _CARRIER_BINS + 1)
    median: Powers = np.sort([np.roll(floor, n) for n in shifts], axis=0)[_CARRIER_BINS]
    return median
