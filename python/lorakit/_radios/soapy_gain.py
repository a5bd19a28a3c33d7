# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets the gain of one receiver or transmitter of a SoapySDR device."""

from __future__ import annotations

import math
from typing import Any

from .device import Gain


class GainControl:
    def __init__(self, device: Any, chain: tuple[int, int], name: str) -> None:
        self._device = device
        self._chain = chain
        self._name = name
        self._stages = {
            stage: device.getGainRange(*chain, stage) for stage in device.listGains(*chain)
        }

    def set(self, gain: Gain, even: tuple[str, ...], share: float, default_db: float | None) -> str:
        """`even` stages share the overall gain. By default that is a `share` of their range."""
        device, is_auto = self._device, gain.overall == "auto"
        named = {self._stage(stage, db): db for stage, db in gain.stages}
        if has_auto := device.hasGainMode(*self._chain):
            device.setGainMode(*self._chain, False)
        elif is_auto:
            raise ValueError(f"{self._name} has no automatic gain: give --gain in dB")
        shared = [stage for stage in even if stage in self._stages]
        whole = device.getGainRange(*self._chain)
        if isinstance(gain.overall, float | int):
            db = self._checked(gain.overall, whole, "the gain")
        elif default_db is not None:
            db = default_db
        else:
            high = sum(self._stages[stage].maximum() for stage in shared) or whole.maximum()
            db = round(whole.minimum() + share * (high - whole.minimum()))
        # Under automatic gain too, which leaves an Airspy's last stage alone.
        if shared:
            named = self._spread(db, shared) | named
        else:
            device.setGain(*self._chain, float(db))
        for stage, value in named.items():
            device.setGain(*self._chain, stage, float(value))
        if has_auto and is_auto:
            device.setGainMode(*self._chain, True)
            return "auto"
        each = ", ".join(f"{s}={device.getGain(*self._chain, s):g}" for s in self._stages)
        return f"{device.getGain(*self._chain):g} dB" + f" ({each})" * (len(self._stages) > 1)

    def _spread(self, db: float, shared: list[str]) -> dict[str, float]:
        """The other stages come on only for a gain that the shared ones cannot give."""
        reach = sum(self._stages[stage].maximum() for stage in shared)
        gains = {s: r.maximum() * (db > reach) for s, r in self._stages.items() if s not in shared}
        for index, stage in enumerate(shared):
            limits, step = self._stages[stage], self._stages[stage].step() or 1
            even_db = (db - sum(gains.values())) / (len(shared) - index)
            gains[stage] = min(max(round(even_db / step) * step, 0), limits.maximum())
        return gains

    def _stage(self, wanted: str, db: float) -> str:
        for stage, limits in self._stages.items():
            if stage.upper() == wanted.upper():
                self._checked(db, limits, f"the {stage} gain")
                return str(stage)
        stages = ", ".join(self._stages) or "one overall gain"
        raise ValueError(f"{self._name} has no gain stage {wanted!r}: use {stages}")

    def _checked(self, db: float, limits: Any, what: str) -> float:
        low, high = limits.minimum(), limits.maximum()
        if low < high and not math.floor(low) <= db <= math.ceil(high):
            raise ValueError(f"{what} of {self._name} is {low:g} to {high:g} dB, not {db:g}")
        return db
