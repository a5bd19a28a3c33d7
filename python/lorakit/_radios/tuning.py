# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the rate and the centre frequency that suit a set of channels.

In order of importance: every channel is in the stream; as many as can be are in its flat middle,
from the first one listed; the DC spike misses them, the narrow ones above all; and the rate is low.
"""

from __future__ import annotations

from .._presets import Channel, fits
from .device import Ranges, within

_ROUND_RATES = (1e6, 2e6, 2.4e6, 4e6, 5e6, 8e6, 10e6, 16e6, 20e6)
_FLAT_SHARE = 0.8  # of the rate: beyond it, a radio's filter rolls off and aliases come in
_DC_CLEARANCE = 10e3  # Hz from a channel's edge, the least that counts as a miss
_DC_DISTANCE = 50e3  # Hz from a channel's edge, where there is room


def choose_rate(offered: Ranges, channels: list[Channel], center: float | None) -> float:
    rates = {rate for rate in _ROUND_RATES if not offered or within(rate, offered)}
    rates |= {high for low, high in offered if not any(low <= r <= high for r in rates)}
    # Past the round rates the load is of no use, unless the radio has nothing slower.
    rates = {rate for rate in rates if rate <= _ROUND_RATES[-1]} or {offered[0][0]}

    def merit(rate: float) -> tuple[float, ...]:
        tuned = choose_center(channels, rate) if center is None else center
        return *_merit(channels, rate, tuned), -rate

    return max(rates, key=merit)


def choose_center(channels: list[Channel], rate: float) -> float:
    def merit(center: float) -> tuple[float, ...]:
        heard = [c for c in channels if fits(c, rate=rate, center=center)]
        farthest = max((abs(c["frequency"] - center) for c in heard), default=0.0)
        clearance = min(_DC_DISTANCE, *(_clearance(c, center) for c in channels))
        # Of equals: room for the spike, then the most central.
        return *_merit(channels, rate, center), max(clearance, 0), -farthest

    return max(_candidates(channels, rate), key=merit)


def _candidates(channels: list[Channel], rate: float) -> list[float]:
    lows = sorted({c["frequency"] - c["bw"] / 2 for c in channels})
    highs = sorted({c["frequency"] + c["bw"] / 2 for c in channels})
    centers = {(lows[0] + highs[-1]) / 2}
    for distance in (_DC_CLEARANCE, _DC_DISTANCE):
        centers |= {low - distance for low in lows} | {high + distance for high in highs}
    for reach in (_FLAT_SHARE * rate / 2, rate / 2):
        centers |= {low + reach for low in lows} | {high - reach for high in highs}
    for high in highs:  # the middle of the gap above each channel
        centers.add((high + next((low for low in lows if low > high), high)) / 2)
    return sorted({float(round(center)) for center in centers})


def _merit(channels: list[Channel], rate: float, center: float) -> tuple[float, ...]:
    heard = [c for c in channels if fits(c, rate=rate, center=center)]
    flat = [fits(c, rate=_FLAT_SHARE * rate, center=center) for c in channels]
    leading = [*flat, False].index(False)
    harm = sum(1 / c["bw"] for c in heard if _clearance(c, center) < _DC_CLEARANCE)
    return len(heard) == len(channels), leading, sum(flat), -harm, len(heard)


def _clearance(channel: Channel, center: float) -> float:
    return float(abs(channel["frequency"] - center) - channel["bw"] / 2)
