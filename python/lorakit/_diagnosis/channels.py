# SPDX-License-Identifier: GPL-3.0-or-later
"""From a burst to the channels on which it could be a frame, and the settings to hear them."""

from __future__ import annotations

import math
from typing import Any

from .. import _core
from .bursts import Burst
from .spectrogram import WIDEST_BIN_HZ

_AT_2G4 = tuple(1625e3 / divisor for divisor in (8, 4, 2, 1))
BANDWIDTHS = tuple(500e3 / divisor for divisor in (64, 48, 32, 24, 16, 12, 8, 4, 2, 1)) + _AT_2G4
_FILLS_BAND = 0.55  # of the rate
EVERY_SF = list(range(_core.min_sf, _core.max_sf + 1))
_MEASURED_SHARE = 0.96  # of the bandwidth: a frame's spectrum is rounded at the edges
_SETTINGS = ("rate", "center", "channels", "sync_word", "preamble", "implicit", "cr", "crc")
_MORE_SETTINGS = ("ldro", "coherent", "cancel", "threads")


def changed(settings: _core.ReceiverSettings, **changes: Any) -> _core.ReceiverSettings:
    """A copy of the settings, with some replaced."""
    fields = {name: getattr(settings, name) for name in _SETTINGS + _MORE_SETTINGS}
    return _core.ReceiverSettings(**{**fields, **changes})


def receivable(bw: float, rate: float) -> bool:
    try:
        _core.validate(_core.ReceiverSettings(rate=rate, channels=[_core.Channel(bw=bw)]))
    except ValueError:
        return False
    return True


def usable_bandwidths(rate: float) -> list[float]:
    return [bw for bw in BANDWIDTHS if receivable(bw, rate)]


def band_filling_bandwidths(rate: float, center: float) -> list[float]:
    """Those that leave no noise beside them to stand out from, so that no burst is seen."""
    below_2g4 = 100e6 < center < 2e9
    filling = [bw for bw in usable_bandwidths(rate) if bw > _FILLS_BAND * rate]
    return [bw for bw in filling if not (below_2g4 and bw in _AT_2G4)]


def standard_bandwidth(bw: float, tolerance: float = 1e-4) -> float | None:
    """The bandwidth of real chips that `bw` stands for, if any."""
    return next((known for known in BANDWIDTHS if abs(bw / known - 1) < tolerance), None)


def bandwidths_for(burst: Burst, rate: float) -> list[float]:
    """The nearest bandwidth, and as many more as the burst's weakness leaves open."""
    width = burst.width / _MEASURED_SHARE
    # Part of a weak burst is easily mistaken for the floor, so it tends to seem too narrow.
    narrower = width * math.exp(-0.12 - 12 / burst.score**2) - WIDEST_BIN_HZ
    wider = width * math.exp(0.12 + min(7 / burst.score, 0.65)) + WIDEST_BIN_HZ
    usable = sorted(usable_bandwidths(rate), key=lambda bw: abs(math.log(bw / width)))
    nearest = [bw for bw in usable[:1] if width / 2 < bw < 2 * width]
    return nearest + [bw for bw in usable[1:] if narrower < bw < wider]


def inside_band(offset: float, bw: float, rate: float) -> float:
    """The nearest offset at which the whole channel lies in the stream."""
    reach = (rate - bw) / 2
    return min(max(offset, -reach), reach)


def margin_seconds(burst: Burst, bw: float) -> float:
    """How far a frame may reach past either end of the burst that was measured."""
    return (burst.end - burst.start) * min(0.1 + 50 / burst.score**2, 1.5) + 512 / bw + 0.004
