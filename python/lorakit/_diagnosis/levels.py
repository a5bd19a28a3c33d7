# SPDX-License-Identifier: GPL-3.0-or-later
"""Level, clipping and DC."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .source import Source
from .spectrogram import Samples, cleaned, count_invalid

_FLAT_TOP = 0.01  # of the values: a float's peak that is met this often is a limit, not chance
_FULL_SCALE = 0.99  # integers are scaled to +-1


@dataclass
class Levels:
    count: int = 0
    invalid: int = 0
    peak: float = 0.0  # of I or Q
    _at_peak: int = 0
    _at_full_scale: int = 0
    _sum: complex = 0j
    _energy: float = 0.0

    @classmethod
    def of(cls, sources: Iterable[Source]) -> Levels:
        levels = cls()
        for source in sources:
            for _, piece in source.pieces():
                levels._add(piece)
        return levels

    def _add(self, samples: Samples) -> None:
        self.count += len(samples)
        self.invalid += count_invalid(samples)
        samples = cleaned(samples)
        sizes = np.abs(samples.view(np.float32))
        peak = float(sizes.max(initial=0))
        if peak > self.peak:
            self.peak, self._at_peak = peak, 0
        # A signal of steady amplitude meets its peak too, but only where the other part is zero.
        at_peak = np.flatnonzero(sizes == self.peak)
        self._at_peak += int(np.count_nonzero(sizes[at_peak ^ 1] > 0.05 * self.peak))
        self._at_full_scale += int(np.count_nonzero(sizes >= _FULL_SCALE))
        self._sum += complex(samples.sum(dtype=complex))
        self._energy += float(np.square(sizes).sum(dtype=float))

    def clipped(self, integers: bool) -> float:
        """The share of I and Q values that sit at the recorder's limit."""
        values = 2 * max(self.count, 1)
        if integers:
            return self._at_full_scale / values
        return self._at_peak / values if self.peak and self._at_peak > _FLAT_TOP * values else 0.0

    @property
    def power_db(self) -> float | None:
        return _decibels(self._energy / max(self.count, 1))

    @property
    def peak_db(self) -> float | None:
        return _decibels(self.peak**2)

    @property
    def dc_db(self) -> float | None:
        return _decibels(abs(self._sum / max(self.count, 1)) ** 2)


def _decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None
