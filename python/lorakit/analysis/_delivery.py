# SPDX-License-Identifier: GPL-3.0-or-later
"""The planner's model of a network.

A frame arrives if it is above its SF's threshold and no single frame that overlaps it is too
strong. Overlaps are a Poisson process, so a frame heard at a given level survives with
probability exp(-the mean number of those that are too strong for it).
"""

import json
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from . import _matrices, capacity, interference
from ._checks import Floats
from ._frame_size import further_blocks, low_rate
from ._network import Conditions, Network
from ._propagation import DATA_SHEET_SNR, NETWORK_SF, noise_dbm, share_above
from ._ring_search import radii_of

Flags = NDArray[np.bool_]

# dB above the threshold. The last class takes all that is stronger.
_MARGIN_EDGES = np.concatenate([np.arange(0, 16, 0.5), np.arange(16, 40), np.arange(40, 130, 3)])
_MARGINS = _MARGIN_EDGES + np.diff(_MARGIN_EDGES, append=130) / 2

# The share of a disc above a level is looked up by the margin at its rim.
_TABLE_REACH, _TABLE_STEP = 400, 0.02

_RINGS = np.arange(6)


class DeliveryModel:
    """`shares` are rows of six shares of the devices; `spc` marks the rings that use SPC."""

    def __init__(self, network: Network) -> None:
        # Once a block this large has been freed, glibc keeps the search's arrays on its heap.
        # Mapping them afresh each time would take as long as the sums.
        np.empty(2**21)
        self.network = network
        self._thresholds = snr_thresholds(network)
        self._durations = np.array(
            [[_time_on_air(network, sf, spc) for sf in NETWORK_SF] for spc in (False, True)]
        )
        self._needed_sir = _needed_sir(network)
        self._table_margins = np.arange(-_TABLE_REACH, _TABLE_REACH, _TABLE_STEP)
        self._table = share_above(self._table_margins, network.exponent, network.shadowing)

    def thresholds(self, spc: Flags) -> Floats:
        return self._thresholds[spc.astype(int), _RINGS]

    def durations(self, spc: Flags) -> Floats:
        return self._durations[spc.astype(int), _RINGS]

    def median_snr(self, distance: float | Floats) -> Floats:
        net = self.network
        loss = net.loss + 10 * net.exponent * np.log10(np.maximum(distance, 1e-6) / 1000)
        return net.power - loss - noise_dbm(net.bw, net.noise_figure)

    def ranges(self, spc: Flags) -> Floats:
        """Where the median signal meets each threshold."""
        margins = self.median_snr(1000) - self.thresholds(spc)
        return 1000 * 10 ** (margins / (10 * self.network.exponent))

    def covered(self, shares: Floats, spc: Flags) -> Floats:
        """For each ring, the share of all frames that it would deliver with no interference."""
        return self._above(shares, self.thresholds(spc)[None, :, None])[..., 0]

    def delivered(self, shares: Floats, spc: Flags, devices: float) -> Floats:
        """For each ring, the share of all frames that it delivers."""
        thresholds = self.thresholds(spc)[:, None]
        at_level = -np.diff(self._above(shares, (thresholds + _MARGIN_EDGES)[None]), append=0)

        # Axes: row of shares, wanted ring, interferer's direction, its ring, wanted level.
        fatal = (thresholds + _MARGINS)[:, None, None, :] - self._needed_sir
        too_strong = self._above(shares[:, None, None], fatal[None]).mean(axis=2)
        rate = devices / self.network.period / self.network.channels
        overlaps = rate * np.einsum("ij,rijl->ril", self._exposure(spc), too_strong)
        return np.sum(at_level * np.exp(-overlaps), axis=-1)

    def _exposure(self, spc: Flags) -> Floats:
        """The seconds in which a frame of ring j must start, to overlap one of ring i."""
        durations = self.durations(spc)
        exposure = durations[:, None] + durations
        # Each SF has slots of its own length, which do nothing for the others.
        return exposure - np.diag(durations) if self.network.slotted else exposure

    def _above(self, shares: Floats, levels: Floats) -> Floats:
        """The share of all devices that are in each ring and above levels[..., ring, :]."""
        outer = radii_of(shares, 1.0)[..., None]
        inner = np.concatenate([np.zeros_like(outer[..., :1, :]), outer[..., :-1, :]], axis=-2)
        return self._disc_above(outer, levels) - self._disc_above(inner, levels)

    def _disc_above(self, rim: Floats, levels: Floats) -> Floats:
        margin = self.median_snr(rim * self.network.radius) - levels
        place = np.clip((margin + _TABLE_REACH) / _TABLE_STEP, 0, self._table.size - 2)
        index = place.astype(np.intp)
        below = self._table[index]
        return rim**2 * (below + (place - index) * (self._table[index + 1] - below))


def _time_on_air(network: Network, sf: int, spc: bool) -> float:
    return capacity.time_on_air(sf, network.length, bw=network.bw, cr=network.cr, spc=spc)


def snr_thresholds(network: Conditions) -> Floats:
    """A row without SPC and a row with it."""
    if network.thresholds == "receiver":
        text = resources.files(__package__).joinpath("_receiver_thresholds.json").read_text()
        measured = json.loads(text)
        return np.array(
            [[row["snr"] for row in measured[key]["results"]] for key in ("plain", "spc")]
        )
    gains = []
    for sf in NETWORK_SF:
        blocks = further_blocks(sf, network.length, low_rate(sf, network.bw))
        gains.append(capacity.spc_gain(sf, blocks) if blocks else 0.0)
    return np.array([DATA_SHEET_SNR, np.subtract(DATA_SHEET_SNR, gains)])


def _needed_sir(network: Network) -> Floats:
    """By wanted ring, the interferer's direction (the same first), its ring, and wanted level."""
    directions = 2 if network.direction == "both" else 1
    table = np.array(_matrices.DLORA_SIR, dtype=float)[:6].reshape(6, 2, 6)[:, :directions]
    needed = np.repeat(table[..., None], _MARGINS.size, axis=-1)
    for ring, sf in enumerate(NETWORK_SF):
        needed[ring, 0, ring] = capture_sir(network.capture, sf, _MARGINS)
    return needed


def capture_sir(capture: str, sf: int, margins: Floats) -> Floats | float:
    """The dB that a frame needs over one of its own SF, by its margin over the SNR threshold."""
    if capture == "joint":
        return interference._sir_needed(sf, margins)
    return interference._FIXED_RULE_DB if capture == "fixed" else np.inf
