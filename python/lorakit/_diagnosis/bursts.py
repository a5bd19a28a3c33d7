# SPDX-License-Identifier: GPL-3.0-or-later
"""Find bursts from their power alone: the strongest box is measured and erased, then the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .boxes import BOX, Boxes, deviation, find_boxes, threshold
from .noise_floor import noise_floors
from .spectrogram import Powers

_MOST_FITS = 200  # in one round: bounds the work, whatever is on the air
_MOST_MISSES = 24  # fits in a row that come to nothing
_ROUNDS = 3  # a burst beside a stronger one shows only once that one is erased
_SMALLEST_BURST = 400  # rows times bins: half the shortest frame at SF5
_CARRIER_BINS = 6  # the notch that a carrier leaves in a burst, being part of the floor
_LARGEST_SWEEP = 3000  # rows times bins: a smaller patch may be part of one slow chirp
_FEWEST_BINS = 5  # narrower is a carrier
_SHADOW = 30  # a clipped or distorted burst throws splatter this many times weaker, or more
_LARGEST_SPLATTER = 4000  # rows times bins; a short frame at SF7 covers as much


@dataclass(frozen=True)
class Burst:
    """Something on the air, LoRa or not."""

    start: float  # seconds
    end: float
    offset: float  # Hz from the middle of the stream
    width: float  # Hz
    level: float  # its power over the noise in its width, as a ratio
    score: float  # standard deviations above the noise


@dataclass
class _Patch:
    rows: slice
    bins: slice
    level: float = 0.0

    @property
    def area(self) -> int:
        return _length(self.rows) * _length(self.bins)

    def as_box(self) -> Boxes:
        edges = self.rows.start, self.rows.stop, self.bins.start, self.bins.stop
        return np.array([(*edges, self.level, 0)], BOX)


def find_bursts(power: Powers, rate: float, start: float = 0.0) -> list[Burst]:
    """The bursts in a spectrogram that begins at `start` seconds, the clearest first.

    `power` is overwritten.
    """
    if not len(power):
        return []
    steady, lowered = noise_floors(power)
    doubtful = lowered < 0.9 * steady
    within = []
    if doubtful.any():  # if that is filtered noise after all, it may hide bursts
        within = [
            patch
            for patch in _find_patches(power.copy(), steady)
            if doubtful[patch.bins].any() and patch.area >= _LARGEST_SWEEP
        ]
    patches = _find_patches(power, lowered) + within
    return [_as_burst(patch, power.shape[1], rate, start) for patch in patches]


def _find_patches(power: Powers, floor: Powers) -> list[_Patch]:
    power /= floor
    power -= 1
    patches: list[_Patch] = []
    for _ in range(_ROUNDS):
        known = len(patches)
        _add_patches(power, patches)
        if len(patches) == known:
            break
    return [p for p in patches if p.area >= _SMALLEST_BURST and _length(p.bins) >= _FEWEST_BINS]


def _as_burst(patch: _Patch, bins: int, rate: float, start: float) -> Burst:
    middle = (patch.bins.start + patch.bins.stop - 1 - bins) / 2
    return Burst(
        start=start + patch.rows.start * bins / rate,
        end=start + patch.rows.stop * bins / rate,
        offset=middle * rate / bins,
        width=_length(patch.bins) * rate / bins,
        level=patch.level,
        score=patch.level / deviation(patch.area),
    )


def _add_patches(excess: Powers, patches: list[_Patch]) -> None:
    boxes = find_boxes(excess)
    for known in patches:
        boxes = boxes[~_splatter(boxes, known)]
    unexplained = np.ones(len(boxes))  # the share of each box's energy
    misses = 0
    for _ in range(_MOST_FITS):
        waiting = np.flatnonzero(unexplained > 0.5)
        if not len(waiting) or misses == _MOST_MISSES:
            break
        box = boxes[waiting[0]]
        rows = slice(int(box["top"]), min(int(box["bottom"]), len(excess)))
        patch = _Patch(rows, slice(int(box["left"]), int(box["right"])), float(box["level"]))
        fitted = _fit(excess, patch)
        unexplained[waiting[0]] = 0
        misses += 1
        if fitted and not any(_splatter(fitted.as_box(), known)[0] for known in patches):
            _erase(excess, fitted)
            patches.append(fitted)
            misses = 0
            unexplained[_splatter(boxes, fitted)] = 0
        unexplained -= _share_explained(boxes, fitted or patch)


def _areas(boxes: Boxes) -> NDArray[np.float64]:
    areas: NDArray[np.float64] = (boxes["bottom"] - boxes["top"]) * (boxes["right"] - boxes["left"])
    return areas


def _splatter(boxes: Boxes, patch: _Patch) -> NDArray[np.bool_]:
    """Which boxes are brief and faint, at the time of a far stronger burst."""
    middle = (boxes["top"] + boxes["bottom"]) / 2
    during = (middle > patch.rows.start - 2) & (middle < patch.rows.stop + 2)
    faint = (boxes["level"] + 1) * _SHADOW < patch.level
    splatter: NDArray[np.bool_] = during & faint & (_areas(boxes) < _LARGEST_SPLATTER)
    return splatter


def _share_explained(boxes: Boxes, patch: _Patch) -> NDArray[np.float64]:
    rows = np.minimum(boxes["bottom"], patch.rows.stop) - np.maximum(boxes["top"], patch.rows.start)
    bins = np.minimum(boxes["right"], patch.bins.stop) - np.maximum(boxes["left"], patch.bins.start)
    covered = np.maximum(rows, 0) * np.maximum(bins, 0) / _areas(boxes)
    share: NDArray[np.float64] = covered * np.maximum(patch.level / boxes["level"], 1)
    return share


def _fit(excess: Powers, patch: _Patch) -> _Patch | None:
    """Move the edges to the burst's own, in frequency and in time by turns."""
    rows, bins = patch.rows, patch.bins
    for _ in range(5):
        before = rows, bins
        bins = _fit_edges(excess[rows].T, bins, 0.4, gap=_length(bins) / 40 + _CARRIER_BINS)
        rows = _fit_edges(excess[:, bins], rows, 1.0, gap=_length(rows) / 100)
        if (rows, bins) == before:
            break
    fitted = _Patch(rows, bins, float(excess[rows, bins].mean()))
    needed = 0.9 * threshold(fitted.area, excess.size) * deviation(fitted.area)
    return fitted if fitted.level > needed else None


def _fit_edges(lines: Powers, span: slice, reach: float, gap: float) -> slice:
    """The run of lines that is above half the burst's level, but for noise and short gaps.

    It grows by at most `reach` times its length, and crosses at most `gap` empty lines.
    """
    length = _length(span)
    first = max(span.start - int(reach * length) - 1, 0)
    profile = lines[first : span.stop + int(reach * length) + 1].mean(axis=1, dtype=float)
    inside = profile[span.start - first : span.stop - first]
    level = float(inside.mean())
    if level <= 0:
        return span
    variance = deviation(lines.shape[1]) ** 2
    gain = np.minimum(profile, 2 * level + 3 * variance**0.5) - level / 2
    core = max(length // 3, 1)
    running = np.concatenate([[0], np.cumsum(gain[span.start - first : span.stop - first])])
    anchor = span.start - first + int(np.argmax(running[core:] - running[:-core])) + core // 2
    tolerance = gap * level / 2 + 6 * variance / level
    low = anchor - _extent(gain[:anchor][::-1], tolerance)
    high = anchor + 1 + _extent(gain[anchor + 1 :], tolerance)
    return slice(first + low, first + high)


def _extent(gain: NDArray[np.float64], tolerance: float) -> int:
    """How many values to take for the highest sum, giving up once it falls by `tolerance`."""
    total = np.concatenate([[0], np.cumsum(gain)])
    lost = np.flatnonzero(np.maximum.accumulate(total) - total > tolerance)
    return int(np.argmax(total[: lost[0]] if len(lost) else total))


def _erase(excess: Powers, patch: _Patch) -> None:
    """Blank a burst, and count its skirts as noise. They fall as those of a chirp at SF5."""
    rows = slice(max(patch.rows.start - 1, 0), patch.rows.stop + 1)
    index = np.arange(excess.shape[1])
    outside = np.maximum(patch.bins.start - index, index + 1 - patch.bins.stop) - 2
    widths = np.maximum(outside, 1e-3) / _length(patch.bins)
    skirt = patch.level * np.minimum(1e-3 / (widths * (1 + widths)) ** 2, 0.5)
    near = np.flatnonzero(skirt > 1e-3)
    if len(near):
        bins = slice(near[0], near[-1] + 1)
        excess[rows, bins] -= skirt[bins].astype(np.float32)
        excess[rows, bins] /= (1 + skirt[bins]).astype(np.float32)
    excess[rows, patch.bins] = 0


def _length(span: slice) -> int:
    return int(span.stop - span.start)
