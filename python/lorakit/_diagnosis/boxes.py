# SPDX-License-Identifier: GPL-3.0-or-later
"""Rectangles of time and frequency, of every size, that hold more power than noise would.

A LoRa frame fills its bandwidth evenly and ends sharply at both edges. So a box counts only if
each of its cells is filled and the band beside it is not, which also rules out carriers, clicks,
changes of gain and the skirts of a strong signal.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .noise_floor import BOX_CELLS
from .spectrogram import Powers

# Rows and bins, half open; `level` is the mean power above the floor, in units of the floor.
BOX = np.dtype([(name, float) for name in ("top", "bottom", "left", "right", "level", "score")])
Boxes = NDArray[Any]  # of BOX; older NumPy cannot type the fields of a structured array

_SMALLEST_CELL = 128  # rows times bins: the shortest frame, at SF5, covers about 1,000
_SLICES_IN_BOX = 3
_CORRELATION = 1.06  # neighbouring windows share samples, which adds to the variance
_MOST_OF_ONE_SIZE = 512


def deviation(area: float) -> float:
    """The standard deviation of the mean of `area` values of a spectrogram of unit noise."""
    return math.sqrt(_CORRELATION / area)


def threshold(area: float, whole_area: float) -> float:
    """The score that a box needs. Small boxes are many, so each must be less likely by chance."""
    score = math.sqrt(12 + 2 * math.log(max(whole_area / area, 1)))
    return score + (score**2 - 1) * deviation(area) / 3  # the gamma distribution's longer tail


def find_boxes(excess: Powers) -> Boxes:
    """Every box that stands out of `excess` (power / floor - 1), the highest score first."""
    found = [np.empty(0, BOX)]
    for cells, rows, bins in _pyramid(excess):
        found += [
            _boxes_of_size(cells, rows, bins, width, excess.size)
            for width in BOX_CELLS
            if width + 3 <= cells.shape[1]
        ]
    boxes = np.concatenate(found)
    return boxes[np.argsort(-boxes["score"], kind="stable")]


def _pyramid(excess: Powers) -> Iterator[tuple[Powers, int, int]]:
    """Sums over cells of `bins` bins and three slices of `rows` rows, a slice apart."""
    columns, bins = excess, 1
    while columns.shape[1] >= 8:
        rows = max(_SMALLEST_CELL // (2 * bins), 1)
        slices = _sum_rows(columns, rows)
        while True:
            padded = np.concatenate([slices, np.zeros((2, slices.shape[1]), np.float32)])
            yield padded[:-2] + padded[1:-1] + padded[2:], rows, bins
            if len(slices) <= _SLICES_IN_BOX:
                break
            slices, rows = _sum_rows(slices, 2), 2 * rows
        columns, bins = columns[:, 0::2] + columns[:, 1::2], 2 * bins


def _sum_rows(values: Powers, count: int) -> Powers:
    whole = len(values) // count * count
    sums: Powers = values[:whole].reshape(-1, count, values.shape[1]).sum(axis=1)
    if whole == len(values):
        return sums
    return np.concatenate([sums, values[whole:].sum(axis=0, keepdims=True)])


def _boxes_of_size(cells: Powers, rows: int, bins: int, width: int, whole: int) -> Boxes:
    cell_area = _SLICES_IN_BOX * rows * bins
    area, places = cell_area * width, cells.shape[1] - width + 1
    sums = sum(cells[:, n : n + places] for n in range(1, width)) + cells[:, :places]
    top, left = np.nonzero(sums > threshold(area, whole) * deviation(area) * area)
    if not len(top):
        return np.empty(0, BOX)

    level = sums[top, left] / area
    around = cells[top[:, None], (left[:, None] + np.arange(-2, width + 2)) % cells.shape[1]]
    around /= cell_area
    doubt = 2 * deviation(cell_area)
    filled = around[:, 2:-2].min(axis=1) > 0.4 * level - doubt
    alone = np.maximum(around[:, 0], around[:, -1]) < 0.4 * level + doubt
    chosen = np.flatnonzero(filled & alone)
    chosen = chosen[np.argsort(-level[chosen], kind="stable")[:_MOST_OF_ONE_SIZE]]

    boxes: Boxes = np.empty(len(chosen), BOX)
    boxes["top"], boxes["left"] = top[chosen] * rows, left[chosen] * bins
    boxes["bottom"] = boxes["top"] + _SLICES_IN_BOX * rows
    boxes["right"] = boxes["left"] + width * bins
    boxes["level"] = level[chosen]
    boxes["score"] = level[chosen] / deviation(area)
    return boxes
