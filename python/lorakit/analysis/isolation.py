# SPDX-License-Identifier: GPL-3.0-or-later
"""How much stronger an interferer of another spreading factor or direction may be.

After Vangelista and Cattapan, "Extending the LoRa modulation to add further parallel channels
and improve the LoRaWAN network performance". There is no noise and no code, and the interferer
is off by a random time, fractions of a chip included.
"""

import contextlib
import dataclasses
import functools
import itertools
import math
from typing import Any

import numpy as np
from scipy import special

from .._simulation import critical_sirs
from . import _checks
from ._checks import Floats
from ._links import Symbols
from ._measure import Progress, link_settings
from ._orthogonal import wrong_bit_share
from ._propagation import NETWORK_SF
from ._workers import Run, Workers, batch_seed, open_workers

__all__ = ["Isolation", "sir_threshold", "table"]

_BATCH_TRIALS = 500
_LIMIT_ERRORS = 4000


@dataclasses.dataclass(frozen=True)
class Isolation:
    """An SIR threshold with its interval, or a table of each."""

    sir: Floats
    low: Floats
    high: Floats


def sir_threshold(
    sf: int,
    interferer_sf: int,
    *,
    direction: str = "up",
    interferer_direction: str = "up",
    target: float = 0.01,
    run: Run | None = None,
) -> Isolation:
    """The SIR at which the BER is `target`. The run's precision is that of the power ratio."""
    link = Symbols(
        sf=sf,
        direction=direction,
        interferer_sf=interferer_sf,
        interferer_direction=interferer_direction,
    )
    with open_workers(run or Run()) as workers:
        return Isolation(*_threshold(link, target, run or Run(), workers))


def table(
    target: float = 0.01, *, run: Run | None = None, progress: Progress | None = None
) -> Isolation:
    """Twelve rows of wanted signals by twelve interferers: SF7 to SF12 up, then the same down.

    Conjugating both signals changes no magnitude, so the last six rows mirror the first.
    """
    cells = list(itertools.product(NETWORK_SF, ("up", "down"), NETWORK_SF))
    found = []
    with open_workers(run or Run()) as workers:
        for sf, direction, interferer_sf in cells:
            link = Symbols(sf=sf, interferer_sf=interferer_sf, interferer_direction=direction)
            found.append(_threshold(link, target, run or Run(), workers))
            if progress:
                progress(len(found) / len(cells))
    upper = np.transpose(found).reshape(3, 6, 12)
    return Isolation(*np.concatenate([upper, np.roll(upper, 6, axis=2)], axis=1))


def _threshold(link: Symbols, target: float, run: Run, workers: Workers) -> Floats:
    """A quantile of the SIRs at which single collisions fail, between two order statistics."""
    _checks.within("target", target, 1e-5, 0.3)
    share = target / wrong_bit_share(link.sf)
    batch = functools.partial(_run_batch, link._native() | {"fractional": True}, int(run.seed))
    batches = math.ceil((run.limit or _LIMIT_ERRORS / share) / _BATCH_TRIALS)
    sirs = np.empty(0)
    with contextlib.closing(workers.in_order(batch, range(batches))) as results:
        for result in results:
            sirs = np.append(sirs, result)
            reach = special.ndtri((1 + run.confidence) / 2) * math.sqrt(share / sirs.size)
            levels = np.quantile(sirs, np.clip(1 - share + reach * np.array([0, -1, 1]), 0, 1))
            narrow = levels[2] - levels[1] <= 20 * math.log10(1 + run.precision)
            if narrow and reach < share / 2:
                break
    if reach >= share:
        levels[2] = math.inf
    return levels


def _run_batch(fields: dict[str, Any], seed: int, number: int) -> list[float]:
    opposite = fields["direction"] != fields["interferer_direction"]
    key = batch_seed(seed, int(fields["sf"]), int(fields["interferer_sf"]), int(opposite), number)
    return critical_sirs(link_settings(fields), key, _BATCH_TRIALS)
