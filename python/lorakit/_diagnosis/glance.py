# SPDX-License-Identifier: GPL-3.0-or-later
"""Where in a long recording a second look is worth its cost, from short pieces all along it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .source import Source
from .spectrogram import Powers, pooled, power_spectra

_BINS = 256
_FEWEST_PIECES, _MOST_PIECES = 1024, 16384
_SHARE = 1 / 64  # of the samples, between those limits
_PIECES_TOGETHER = 1, 16  # the second finds a weak signal, if it lasts
_DOUBT = 1.1  # of the floor
_NOTABLE = 6.0  # standard deviations


def busy_moments(source: Source, count: int) -> list[int]:
    """Up to `count` samples just before which something began, the most striking first."""
    pieces = int(min(_FEWEST_PIECES + len(source) * _SHARE / _BINS, _MOST_PIECES))
    places = np.linspace(source.first, source.last - _BINS, pieces).astype(int).tolist()
    samples = np.zeros((pieces, _BINS), np.complex64)
    for row, first in zip(samples, places, strict=True):
        piece = source.read(first, _BINS)
        row[: len(piece)] = piece
    scores = _scores(power_spectra(samples))

    moments: list[int] = []
    while len(moments) < count and scores.max() > _NOTABLE:
        peak = int(np.argmax(scores))
        dark = np.flatnonzero(scores < max(scores[peak] / 3, _NOTABLE - 1))
        before = max(dark[dark < peak], default=0)
        after = min(dark[dark > peak], default=pieces)
        moments.append(places[before])
        scores[before:after] = 0
    return moments


def _scores(power: Powers) -> NDArray[np.float64]:
    """For each piece, how far its most striking band is above that band's lower quartile."""
    some = power[:: len(power) // 1024]
    usual = np.partition(some, len(some) // 4, axis=0)[len(some) // 4] / math.log(4 / 3)
    cells = power / np.maximum(usual, max(1e-6 * float(power.mean()), 1e-36))
    scores = np.zeros(len(power))
    while cells.shape[1] > 1:
        cells = pooled(cells, 1, 2)
        for pieces in _PIECES_TOGETHER:
            # The window ties neighbouring bins. The cube root of a mean of powers is near normal.
            independent = pieces * max(_BINS / cells.shape[1] / 2, 1)
            means = pooled(cells, pieces, 1).max(axis=1)
            excess = np.cbrt(means / _DOUBT) - 1 + 1 / (9 * independent)
            score = (excess * math.sqrt(9 * independent)).repeat(pieces)
            np.maximum(scores[: len(score)], score, out=scores[: len(score)])
    return scores
