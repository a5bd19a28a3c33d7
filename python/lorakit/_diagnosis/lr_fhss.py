# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognise an LR-FHSS packet: narrow hops of two set lengths, each where the last one ended."""

from __future__ import annotations

import numpy as np

from .bursts import Burst, Grid, joined, runs
from .spectrogram import pooled
from .wording import Cause

_BAUD = 488.28125
_HOP_SECONDS = 114 / _BAUD, 50 / _BAUD  # a header, and a fragment of the payload
_SLACK = 0.022  # seconds
_ROWS = 4
_FEWEST_HOPS = 3
_MOST_HOPS = 2000


def hops_in(grid: Grid) -> list[Burst]:
    """Whatever is narrow and lasts a while."""
    ratios = pooled(grid.ratios, _ROWS, 1)
    beside = np.maximum(np.roll(ratios, 2, axis=1), np.roll(ratios, -2, axis=1))
    narrow = (ratios > 3) & (ratios > 2 * beside)
    hops = []
    for column in np.flatnonzero(narrow.sum(axis=0) > 2).tolist():
        for run in runs(narrow[:, column]):
            if len(run) > 2:
                level = float(ratios[run.start : run.stop, column].mean()) - 1
                rows = range(_ROWS * run.start, _ROWS * run.stop)
                hops.append(grid.burst(rows, range(column, column + 1), level))
    return hops[:_MOST_HOPS]


def packets(hops: list[Burst]) -> list[Burst]:
    """One burst for each chain of hops, from all the segments of a stream."""
    chains: list[list[Burst]] = []
    for hop in filter(_has_a_hops_length, joined(hops, pause=_SLACK)):
        if any(_is_seen_twice(chain[-1], hop) for chain in chains[-8:]):
            continue
        if chain := next((one for one in chains[-8:] if _follows(one[-1], hop)), None):
            chain.append(hop)
        else:
            chains.append([hop])
    return [_as_packet(chain) for chain in chains if len(chain) >= _FEWEST_HOPS]


def _has_a_hops_length(hop: Burst) -> bool:
    return any(abs(hop.end - hop.start - seconds) < _SLACK for seconds in _HOP_SECONDS)


def _is_seen_twice(last: Burst, hop: Burst) -> bool:
    """A hop between two columns shows in both."""
    return abs(hop.start - last.start) < _SLACK and abs(hop.offset - last.offset) < 1.5 * hop.width


def _follows(last: Burst, hop: Burst) -> bool:
    """One or two hops between them may have been missed."""
    pauses = (n * _HOP_SECONDS[1] for n in range(3))
    in_step = any(abs(hop.start - last.end - pause) < 1.5 * _SLACK for pause in pauses)
    return in_step and hop.offset != last.offset and 0.1 < hop.level / last.level < 10


def _as_packet(chain: list[Burst]) -> Burst:
    low, high = min(hop.offset for hop in chain), max(hop.offset for hop in chain)
    level = float(np.median([hop.level for hop in chain]))
    cause = Cause("lr_fhss", f"an LR-FHSS packet, which is not LoRa: {len(chain)} hops were seen")
    end = chain[-1].end
    return Burst(
        chain[0].start, end, (low + high) / 2, high - low + chain[0].width, level, cause=cause
    )
