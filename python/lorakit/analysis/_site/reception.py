# SPDX-License-Identifier: GPL-3.0-or-later
"""What a gateway makes of a frame: an ordinary one after the papers, and lorakit's as fitted."""

import dataclasses
import functools
import json
from collections.abc import Callable
from importlib import resources
from typing import NamedTuple

import numpy as np
from scipy import special

from .._checks import Floats
from .._delivery import capture_sir, snr_thresholds
from .._frame_size import low_rate
from .._matrices import DLORA_SIR
from .._propagation import NETWORK_SF
from .assumptions import Assumptions
from .levels import LEVELS, STEP

OVERHEAD_BYTES = 15  # about what a preamble and a header are worth
_LOW_RATE_GAIN = 0.6  # dB: the thresholds' extra step from SF10 to SF11, where LDRO sets in


class Mode(NamedTuple):
    """How a device sends."""

    sf: int
    spc: bool
    direction: str


class Fit(NamedTuple):
    """lorakit's receiver. benchmarks/site_model.py fits these."""

    margin: float  # dB under the threshold for 90%, where half of the frames arrive
    softness: float  # dB: the scale of the logistic curve round that
    longer: float  # dB more for each doubling of a frame's length
    coding: float  # dB less for each doubling of its code's length
    capture: float  # dB that a frame needs over an uncancelled one of its own SF and direction
    uncancelled: float  # the share of frames that are not cancelled on a quiet channel
    crowd: float  # audible frames on a channel at once, at which half are not
    steepness: float  # the power to which the load is raised in that
    combining: float  # dB lost in adding antennas, for each doubling


@dataclasses.dataclass(frozen=True)
class Reception:
    """Arrays are by wanted level, wanted mode and interfering mode, as far as each needs them."""

    audible: Floats  # the chance of arriving when alone
    fatal: Floats  # dB of SNR, above which an overlapping frame is too strong
    # By a gateway's load, which is the mean number of audible frames on the air:
    uncancelled: Callable[[Floats], Floats]  # the chance that a frame that is too strong does harm
    served: Callable[[Floats], Floats]  # the chance that a demodulator is free
    combining: float  # as `spread` takes it


def modes_of(given: Assumptions) -> list[Mode]:
    spc = {"off": [False], "on": [True], "auto": [False, True]}[given.spc]
    directions = ["up", "down"] if given.direction == "both" else ["up"]
    return [Mode(sf, on, way) for sf in sorted(set(given.sf)) for on in spc for way in directions]


@functools.cache
def stored_fit() -> Fit:
    text = resources.files(__package__).joinpath("lorakit_gateway.json").read_text()
    return Fit(**json.loads(text)["fit"])


def reception_of(given: Assumptions, modes: list[Mode], fit: Fit) -> Reception:
    is_lorakit = given.receiver == "lorakit"
    if is_lorakit:
        given = dataclasses.replace(given, thresholds="receiver")
    table = snr_thresholds(given)
    thresholds = [table[int(mode.spc), NETWORK_SF.index(mode.sf)] for mode in modes]
    margins = LEVELS[:, None] - thresholds
    if is_lorakit:
        margins += fit.margin - _harder(given, modes, fit)
    rows = np.array([NETWORK_SF.index(mode.sf) + 6 * (mode.direction == "down") for mode in modes])
    is_same = rows[:, None] == rows
    needed = np.tile(np.array(DLORA_SIR, float)[np.ix_(rows, rows)], (LEVELS.size, 1, 1))
    for index, mode in enumerate(modes):
        sir = fit.capture if is_lorakit else capture_sir(given.capture, mode.sf, margins[:, index])
        needed[:, index, is_same[index]] = np.reshape(sir, (-1, 1))
    fatal = LEVELS[:, None, None] - needed
    if is_lorakit:
        return Reception(
            special.expit(margins / fit.softness),
            fatal,
            lambda load: (
                1
                - (1 - fit.uncancelled) / (1 + (load / given.channels / fit.crowd) ** fit.steepness)
            ),
            np.ones_like,
            fit.combining,
        )
    return Reception(
        np.clip(margins / STEP + 0.5, 0, 1),
        fatal,
        np.ones_like,
        lambda load: 1 - _all_busy(load, given.demodulators),
        0,
    )


def _harder(given: Assumptions, modes: list[Mode], fit: Fit) -> Floats:
    """dB, against the 33 bytes at CR 4/5 and 125 kHz on which the thresholds were measured."""
    longer = fit.longer * np.log2((given.length + OVERHEAD_BYTES) / (33 + OVERHEAD_BYTES))
    low_rate_lost = [low_rate(mode.sf, 125e3) - low_rate(mode.sf, given.bw) for mode in modes]
    return (
        longer - fit.coding * np.log2((4 + given.cr) / 5) + _LOW_RATE_GAIN * np.array(low_rate_lost)
    )


def _all_busy(load: Floats, demodulators: int) -> Floats:
    """Erlang's loss formula."""
    share = np.full_like(load, demodulators > 0)
    for count in range(1, demodulators + 1):
        share = load * share / (count + load * share)
    return share
