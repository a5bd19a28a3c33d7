# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks gateways from candidates: one by one, and then by exchanges while they help.

A quick score ranks the exchanges. The likeliest few are then planned in earnest.
"""

import numpy as np

from .._checks import Floats
from .._measure import Progress
from .allocate import optimize, soft_minimum
from .model import SiteModel
from .site import Indices, Site

_SAMPLE = 2000  # devices, which stand for all
_TRIES = 8  # exchanges that are planned in earnest, in each round
_MOST_ROUNDS = 12
_QUICK_ROUNDS = 25  # of the optimiser
_SHARPNESS = {"mean": 0, "worst": 20}


def choose(site: Site, count: int, progress: Progress) -> Indices:
    """The columns of the best gateways found, in the table's order."""
    chooser = _Chooser(site.sampled(_SAMPLE))
    best = chooser.one_by_one(count)
    for number in range(_MOST_ROUNDS):
        progress(1 - 0.6**number)
        rival = max([best, *chooser.exchanges(best)], key=lambda columns: chooser.plan(columns)[0])
        if rival == best:
            break
        best = rival
    return np.array(best)


class _Chooser:
    def __init__(self, site: Site) -> None:
        self._site, self._everywhere = site, SiteModel(site)
        self._sharpness = _SHARPNESS[site.assumptions.goal]
        weights = np.ones(len(site.snr)) if self._sharpness else site.devices.rate
        self._weights = weights / weights.sum()
        self._plans: dict[tuple[int, ...], tuple[float, Indices]] = {}

    def one_by_one(self, count: int) -> tuple[int, ...]:
        middle = np.full(len(self._weights), len(self._everywhere.modes) // 2)
        misses = self._misses(middle)
        chosen: list[int] = []
        for _ in range(count):
            chosen.append(max(self._additions(misses, chosen, chosen))[1])
        return tuple(sorted(chosen))

    def exchanges(self, chosen: tuple[int, ...]) -> list[tuple[int, ...]]:
        misses = self._misses(self.plan(chosen)[1])
        scored = []
        for leaving in chosen:
            kept = [column for column in chosen if column != leaving]
            for score, column in self._additions(misses, kept, list(chosen)):
                scored.append((score, tuple(sorted([*kept, column]))))
        return [columns for _, columns in sorted(scored, reverse=True)[:_TRIES]]

    def plan(self, columns: tuple[int, ...]) -> tuple[float, Indices]:
        """Its score, and each device's mode."""
        if columns not in self._plans:
            model = SiteModel(self._site.with_gateways(np.array(columns)))
            outcome, delivery = optimize(model, rounds=_QUICK_ROUNDS)
            self._plans[columns] = self._score(delivery), outcome.choice
        return self._plans[columns]

    def _misses(self, choice: Indices) -> Floats:
        return self._everywhere.link_misses(self._everywhere.evaluate(choice))

    def _additions(
        self, misses: Floats, kept: list[int], barred: list[int]
    ) -> list[tuple[float, int]]:
        missed = misses[:, kept].prod(axis=1)
        others = np.setdiff1d(np.arange(misses.shape[1]), barred).tolist()
        return [(self._score(1 - missed * misses[:, column]), column) for column in others]

    def _score(self, delivery: Floats) -> float:
        return soft_minimum(delivery, self._weights, self._sharpness)
