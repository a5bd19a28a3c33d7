# SPDX-License-Identifier: GPL-3.0-or-later
"""Name a burst that has no chirps, if its envelope or its frequency has two clear states."""

from __future__ import annotations

import numpy as np

from .baseband import Baseband, Reals, smoothed, switches
from .wording import Cause

UNKNOWN = Cause("unknown", "no LoRa preamble was found in it, and its kind is not known")

_SMOOTHINGS = (1, 2, 4, 8, 16, 32, 64)  # samples: the symbol rate is not known
_MOST_SAMPLES = 1 << 14
_FEWEST_SWITCHES = 6
# The share of the variance that two states explain: 0.64 for noise, and 0.75 for a sweep.
_TWO_STATES = 0.78
# Turns between the two tones, while one lasts: 0.5 or more for FSK, 0.25 for a clipped carrier.
_LEAST_INDEX = 0.38


def name_modulation(band: Baseband) -> Cause:
    samples = band.samples[:_MOST_SAMPLES]
    if len(samples) < 32:
        return UNKNOWN
    size = np.abs(samples)
    steps = samples[1:] * samples[:-1].conj()
    middle = steps.sum()
    keyed = False
    for length in (n for n in _SMOOTHINGS if len(samples) >= 32 * n):
        envelope = smoothed(size[1:], length)
        top = float(np.quantile(envelope, 0.97))
        on = envelope > 0.6 * top
        keyed = keyed or _is_keyed(envelope, top)
        turns = np.angle(smoothed(steps, length)[on] * middle.conjugate()) / (2 * np.pi)
        shift = _two_states(turns, switches(on, envelope < 0.3 * top))
        if shift > 0.08:
            apart = (
                f"{shift * band.rate / 1e3:.2g}"
                if shift * band.rate < 1e4
                else f"{shift * band.rate / 1e3:.0f}"
            )
            return Cause("fsk", f"FSK, not LoRa: two tones, about {apart} kHz apart")
    if keyed:
        return Cause("ook", "on-off keying, not LoRa")
    on = size[1:] > 0.5 * np.quantile(size, 0.97)
    if abs(middle) > 0.95 * np.abs(steps).sum() and size[1:][on].std() < 0.2 * size[1:][on].mean():
        return Cause("carrier", "a plain carrier or a narrow signal, not LoRa")
    return UNKNOWN


def _split(values: Reals) -> tuple[float, float, float]:
    """The means of the lower and the upper group, and the share of the variance between them."""
    middle = float(values.min() + values.max()) / 2
    middle = (middle + float(values.mean())) / 2
    low = high = share = 0.0
    for _ in range(4):
        upper = values > middle
        share = float(upper.mean())
        if not 0 < share < 1:
            return 0, 0, 0
        low, high = float(values[~upper].mean()), float(values[upper].mean())
        middle = (low + high) / 2
    return low, high, share * (1 - share) * (high - low) ** 2 / float(values.var())


def _switches_between(values: Reals, low: float, high: float) -> int:
    return switches(values > high - (high - low) / 3, values < low + (high - low) / 3)


def _two_states(turns: Reals, pauses: int) -> float:
    """How far apart they are, or 0. A pulse whose carrier settles switches too, but once."""
    if len(turns) < 32:
        return 0
    low, high, explained = _split(turns)
    even = 0.1 < np.mean(turns > (low + high) / 2) < 0.9
    count = _switches_between(turns, low, high)
    if not even or explained < _TWO_STATES or count < 2 * (_FEWEST_SWITCHES + pauses):
        return 0
    return high - low if (high - low) * len(turns) / count > _LEAST_INDEX else 0


def _is_keyed(envelope: Reals, top: float) -> bool:
    low, high, explained = _split(np.minimum(envelope, top))
    clear = explained > _TWO_STATES and low < 0.45 * high
    return clear and _switches_between(envelope, low, high) >= _FEWEST_SWITCHES
