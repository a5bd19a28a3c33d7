# SPDX-License-Identifier: GPL-3.0-or-later
"""A pattern search over the ways to share a disc among six rings."""

import itertools
from collections.abc import Callable

import numpy as np

from ._checks import Floats

_PAIRS = np.array(list(itertools.permutations(range(6), 2)))


def best_shares(
    score: Callable[[Floats], Floats], start: Floats, step: float = 0.1, finest: float = 1e-4
) -> tuple[Floats, float]:
    """Moves shares from ring to ring while that raises `score`, which rates rows of six shares.

    It needs no gradient, which the score lacks where a ring empties or a signal runs out.
    """
    shares, best = start, float(score(start[None])[0])
    while step >= finest:
        givers, takers = _PAIRS[shares[_PAIRS[:, 0]] > 0].T
        moved = np.minimum(step, shares[givers])[:, None]
        candidates = shares + moved * (np.eye(6)[takers] - np.eye(6)[givers])
        scores = score(candidates)
        if scores.max() > best + 1e-12:
            shares, best = candidates[scores.argmax()], float(scores.max())
        else:
            step /= 2
    return shares, best


def radii_of(shares: Floats, radius: float) -> Floats:
    """The rings' outer radii, where each ring has that share of the disc's area."""
    areas = np.cumsum(shares, axis=-1)
    return radius * np.sqrt(areas / areas[..., -1:])
