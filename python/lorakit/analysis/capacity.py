# SPDX-License-Identifier: GPL-3.0-or-later
"""Time on air, ALOHA, and the spreading factors at which a single parity check (SPC) pays.

After Elshabrawy and Robert, "Enhancing LoRa Capacity using Non-Binary Single Parity Check
Codes". Equation numbers are theirs. Each device takes the lowest SF that reaches the gateway, the
cell ends where SF12 does, and frames are lost to any overlap of the same SF and to nothing else.
"""

import dataclasses
import itertools
import math
from collections.abc import Collection

import numpy as np

from . import _checks, error_rates
from ._checks import Floats
from ._frame_size import further_blocks, low_rate
from ._orthogonal import crossing
from ._propagation import DATA_SHEET_SNR, NETWORK_SF
from ._theory import spc_ber

__all__ = ["Scenario", "best_spc", "delivery_ratio", "max_devices", "spc_gain", "time_on_air"]


def time_on_air(
    sf: int,
    length: int,
    *,
    bw: float = 125e3,
    cr: int = 1,
    preamble: int = 8,
    implicit: bool = False,
    crc: bool = True,
    ldro: str = "auto",
    spc: bool = False,
) -> float:
    """The seconds that a frame with `length` bytes of payload lasts (29 and 30)."""
    _checks.spreading_factor(sf)
    _checks.whole("length", length, 0, 255)
    _checks.within("bw", bw, 1e3, 1e7, "Hz")
    _checks.whole("cr", cr, 0, 4)
    _checks.whole("preamble", preamble, 6, 65535)
    _checks.one_of("ldro", ldro, ("auto", "on", "off"))
    blocks = further_blocks(sf, length, low_rate(sf, bw, ldro), implicit, crc)
    if spc and blocks:
        blocks += 1
    synchronisation = preamble + (6.25 if sf < 7 else 4.25)
    return (synchronisation + 8 + blocks * (4 + cr)) * 2**sf / bw


def spc_gain(sf: int, blocks: int, target: float = 1e-5) -> float:
    """The SNR that a parity block saves at a BER of `target`, if it mends every single error.

    At equal energy a bit the gain is less, by 10 log10((blocks + 1) / blocks).
    """
    _checks.whole("blocks", blocks, 1, 200)
    uncoded = error_rates.snr_threshold(sf, target)
    return uncoded - crossing(
        lambda snr: spc_ber(sf, error_rates.ber(sf, snr), blocks), target, -70, 30
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class Scenario:
    """The defaults are the paper's Tables II and III."""

    length: int = 33  # payload bytes
    period: float = 600  # seconds between a device's frames
    channels: int = 3
    bw: float = 125e3
    cr: int = 1
    ldro: str = "off"
    exponent: float = 2.65  # of the path loss
    slotted: bool = True  # as in the paper; LoRa itself is unslotted, which halves the capacity
    spc_gains: tuple[float, ...] = (1.18, 1.18, 1.04, 1.025, 1.03)  # dB, SF7 to SF11

    def __post_init__(self) -> None:
        _checks.within("period", self.period, 1e-3, 1e9, "seconds")
        _checks.whole("channels", self.channels, 1, 1000)
        _checks.within("exponent", self.exponent, 1, 8)
        _checks.flag("slotted", self.slotted)
        if len(self.spc_gains) != 5:
            raise ValueError("spc_gains must be five numbers, for SF7 to SF11")
        for gain in self.spc_gains:
            _checks.within("spc_gains", gain, 0, 2.5, "dB")
        _durations(self, ())


def delivery_ratio(
    devices: float, spc: Collection[int] = (), scenario: Scenario | None = None
) -> float:
    """The share of frames that arrive (25), with SPC at the spreading factors listed."""
    _checks.within("devices", devices, 0, 1e12)
    for sf in spc:
        _checks.whole("each SF in spc", sf, 7, 11)
    scenario = scenario or Scenario()
    shares = _shares(scenario, spc)
    loads = shares * devices * _durations(scenario, spc) / scenario.period / scenario.channels
    return float(shares @ np.exp(-loads * (1 if scenario.slotted else 2)))


def best_spc(devices: float, scenario: Scenario | None = None) -> tuple[int, ...]:
    """The spreading factors at which SPC delivers most, of all 32 choices (28)."""
    return max(_SPC_CHOICES, key=lambda spc: delivery_ratio(devices, spc, scenario))


def max_devices(target: float = 0.9, *, spc: bool = False, scenario: Scenario | None = None) -> int:
    """The most devices whose delivery ratio is still `target`, with the best use of SPC or none."""
    _checks.within("target", target, 1e-3, 0.999999)

    def limit(choice: tuple[int, ...]) -> float:
        return crossing(lambda devices: delivery_ratio(devices, choice, scenario), target, 0, 1e10)

    return math.floor(min(max(map(limit, _SPC_CHOICES if spc else [()])), 1e10))


# SF12 is left out, so that the cell keeps its size.
_SPC_CHOICES = [
    choice for count in range(6) for choice in itertools.combinations(NETWORK_SF[:-1], count)
]


def _shares(scenario: Scenario, spc: Collection[int]) -> Floats:
    """Of the devices, by spreading factor (26 and 27)."""
    gains = np.append(scenario.spc_gains, 0) * [sf in spc for sf in NETWORK_SF]
    gaps = np.subtract(DATA_SHEET_SNR, DATA_SHEET_SNR[-1]) - gains
    return np.diff(10 ** (-gaps / (5 * scenario.exponent)), prepend=0)


def _durations(scenario: Scenario, spc: Collection[int]) -> Floats:
    length, bw, cr, ldro = scenario.length, scenario.bw, scenario.cr, scenario.ldro
    return np.array(
        [time_on_air(sf, length, bw=bw, cr=cr, ldro=ldro, spc=sf in spc) for sf in NETWORK_SF]
    )
