# SPDX-License-Identifier: GPL-3.0-or-later
"""Mends what `SiteModel` leaves out: gateways hear the same collision, and no device hits itself.

It draws what might overlap a frame, and finds each device's delivery in those scenes twice: as it
is, and as the model would see it. The difference is small, so few scenes are needed.
"""

import dataclasses

import numpy as np
from scipy import sparse, special

from .._checks import Floats
from .levels import LEVELS, level_of
from .model import Outcome, SiteModel
from .site import Indices, Site

_FEWEST_SCENES, _MOST_SCENES = 256, 4096
_SCENES_FOR_ALL_DEVICES = 20_000_000
_MOST_DRAWS = 4_000_000  # of levels, for one set of scenes
_NEAREST_GATEWAYS = 10
_DEVICES_AT_ONCE = 128


def delivery_of(model: SiteModel, outcome: Outcome) -> Floats:
    """Each device's."""
    delivery, devices = outcome.delivery, np.arange(len(outcome.choice))
    wanted = np.clip(_SCENES_FOR_ALL_DEVICES // len(devices), _FEWEST_SCENES, _MOST_SCENES)
    keys = model.groups * len(model.modes) + outcome.choice
    rng = np.random.default_rng(0)
    for key in np.unique(keys):
        alike = devices[keys == key]
        scenes = _Scenes(model, outcome, alike, rng)
        if scenes.draw(int(wanted * np.sqrt(len(alike) / len(devices))) + _FEWEST_SCENES):
            for some in np.split(alike, range(_DEVICES_AT_ONCE, len(alike), _DEVICES_AT_ONCE)):
                delivery[some] += scenes.correction(some)
    return np.clip(delivery, 0, model.coverage[devices, outcome.choice])


def draw_snrs(site: Site, senders: Indices, rng: np.random.Generator) -> Floats:
    """dB, of a frame from each sender at each gateway: with shadowing, but before fading."""
    shadowing = site.assumptions.shadowing * ~site.measured[senders]
    # One draw from each of as many equally likely slices, which steadies a short run.
    slices = np.argsort(rng.random(shadowing.shape), axis=0) + rng.uniform(1e-9, 1, shadowing.shape)
    return site.snr[senders] + shadowing * special.ndtri(slices / max(len(senders), 1))


@dataclasses.dataclass
class _Scenes:
    """For devices of one mode and about one length."""

    model: SiteModel
    outcome: Outcome
    devices: Indices
    rng: np.random.Generator

    def draw(self, count: int) -> bool:
        """False on a site that is so overloaded that a scene is too dear, and little arrives."""
        model, choice = self.model, self.outcome.choice
        self._mode = choice[self.devices[0]]
        on_air = model.site.devices.rate * model.durations[np.arange(len(choice)), choice]
        exposed = model.durations[self.devices, self._mode].mean()
        overlapping = (model.site.devices.rate * exposed + on_air) / model.given.channels
        gateways = len(self.outcome.load)
        count = min(count, int(_MOST_DRAWS / gateways / max(overlapping.sum(), 1)))
        if count < 16:
            return False

        scenes, senders, levels = self._frames(overlapping, count)
        modes = choice[senders]
        needed = self._levels_needed()[modes[:, None], levels]
        needed *= self.rng.random(needed.shape) < model.reception.uncancelled(self.outcome.load)
        self._needed = np.zeros((gateways, count), np.intp)  # the wanted frame's lowest level
        starts = np.flatnonzero(np.diff(scenes, prepend=-1))
        self._needed[:, scenes[starts]] = (
            np.maximum.reduceat(needed, starts).T if starts.size else 0
        )
        self._turn_away(on_air)
        self._own = sparse.csr_matrix(
            (np.ones(len(senders)), (senders, scenes)), (len(choice), count)
        )
        self._misses = self._miss_table()
        return True

    def correction(self, devices: Indices) -> Floats:
        site, count = self.model.site, self._needed.shape[1]
        apart, together = np.ones(len(devices)), np.ones((len(devices), count), np.float32)
        for gateway in np.argsort(-site.snr[devices], axis=1)[:, :_NEAREST_GATEWAYS].T:
            links = devices, gateway
            row = (
                site.gateways.antennas[gateway] - 1,
                site.measured[links] * 1,
                self.model.levels[links],
                0,
            )
            first = np.ravel_multi_index(row, self._misses.shape)
            misses = self._misses.take(first[:, None] + self._needed[gateway])
            apart *= misses.mean(axis=1)
            together *= misses
        possible = self._own[devices].toarray() == 0
        return apart - (together * possible).sum(axis=1) / np.maximum(possible.sum(axis=1), 1)

    def _frames(self, means: Floats, count: int) -> tuple[Indices, Indices, Indices]:
        """Each frame's scene, its sender, and its level at each gateway."""
        mean = means.sum()
        at_most = special.pdtr(np.arange(int(mean + 8 * np.sqrt(mean) + 8)), mean)
        sizes = np.searchsorted(at_most, (self.rng.permutation(count) + 0.5) / count)
        senders = self.rng.choice(len(means), sizes.sum(), p=means / mean)
        snrs = draw_snrs(self.model.site, senders, self.rng)
        if self.model.given.fading:
            snrs += 10 * np.log10(self.rng.standard_exponential(snrs.shape) + 1e-30)
        return np.repeat(np.arange(count), sizes), senders, level_of(snrs)

    def _levels_needed(self) -> Indices:
        """To survive a frame, by that frame's mode and level."""
        fatal = self.model.reception.fatal[:, self._mode].T
        return np.array([np.searchsorted(limits, LEVELS) for limits in fatal])

    def _turn_away(self, on_air: Floats) -> None:
        """Each gateway loses its share of frames to its load, in the scenes where it is busiest."""
        gateways, count = self._needed.shape
        lost = 1 - self.model.reception.served(self.outcome.load)
        if lost.max() * count < 1:
            return
        busy = self.rng.random((count, gateways))
        if on_air.sum() * busy.size < _MOST_DRAWS:
            scenes, senders, levels = self._frames(on_air, count)
            audible = self.model.reception.audible[levels, self.outcome.choice[senders, None]]
            in_scene = sparse.csr_matrix(
                (np.ones(len(scenes)), (scenes, np.arange(len(scenes)))), (count, len(scenes))
            )
            busy += in_scene @ audible
        self._needed[(np.argsort(np.argsort(-busy, axis=0), axis=0) + 0.5 < lost * count).T] = (
            LEVELS.size
        )

    def _miss_table(self) -> np.ndarray:
        """By antennas less one, whether the loss is measured, median level, and level needed."""
        antennas = self.model.site.gateways.antennas
        table = np.ones((antennas.max(), 2, LEVELS.size, LEVELS.size + 1), np.float32)
        for count in np.unique(antennas):
            for measured in (False, True):
                heard = (
                    self.model.spread(measured, count) * self.model.reception.audible[:, self._mode]
                )
                table[count - 1, int(measured), :, :-1] -= np.cumsum(heard[:, ::-1], axis=1)[
                    :, ::-1
                ]
        return table
