# SPDX-License-Identifier: GPL-3.0-or-later
"""Bandwidths, sample rates, and the settings to hear one channel."""

from __future__ import annotations

import math
from typing import Any

from .. import _core

EVERY_SF = list(range(_core.min_sf, _core.max_sf + 1))
MOST_CRYSTAL_ERROR = 250e-6


def tuned(
    rate: float, center: float, frequency: float, bw: float, **channel: Any
) -> _core.ReceiverSettings:
    """For the nearest channel that lies wholly in the stream."""
    reach = max(rate - bw, 0) / 2
    inside = min(max(frequency, center - reach), center + reach)
    only = _core.Channel(frequency=inside, bw=bw, **channel)
    return _core.ReceiverSettings(rate=rate, center=center, channels=[only], threads=1)


def receivable(bw: float, rate: float) -> bool:
    try:
        _core.validate(tuned(rate, 0, 0, bw))
    except ValueError:
        return False
    return True


def standard_bandwidth(bw: float, tolerance: float = 1e-4) -> float | None:
    """The bandwidth of real chips that `bw` stands for, if any."""
    return next((one for one in _core.chip_bandwidths if abs(bw / one - 1) < tolerance), None)


def true_rate(rate: float, measured_bw: float, real_bw: float) -> float:
    """The sample rate at which the signal would be `real_bw` wide: a round one, if one is near."""
    exact = rate * real_bw / measured_bw
    digits = -math.floor(math.log10(exact))
    binary = 2.0 ** math.floor(math.log2(exact / 16e3)) * 1e3  # as in 2.048 MS/s
    for rounded, tolerance in (
        (round(exact, digits + 1), 4e-4),
        (round(exact / binary) * binary, 4e-4),
        (round(exact, digits + 2), 5e-5),
        (round(exact, digits + 3), 3e-5),
    ):
        if abs(rounded / exact - 1) < tolerance:
            return float(rounded)
    return float(round(exact))
