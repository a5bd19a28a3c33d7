# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulations that check the networks' closed forms. They draw devices, times and fades one by one.

Each returns one outcome for each trial.
"""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from . import allocation, capacity, error_rates, interference
from ._checks import Floats
from ._propagation import DATA_SHEET_SNR

Outcomes = NDArray[np.bool_]


def covered_with_an_interferer(sf: int, radius_ratio: float, trials: int, seed: int) -> Outcomes:
    """Judges each pair of devices by its BER, with the paper's path loss."""
    random = np.random.default_rng(seed)
    distances = radius_ratio * np.sqrt(1 - random.random((2, trials)))
    wanted, other = -23.2 * np.log10(distances) + random.normal(0, 7.8, distances.shape)
    levels = np.clip([error_rates.snr_threshold(sf) + wanted, wanted - other], -100, 100)
    pieces = np.array_split(levels, trials // 1000 + 1, axis=1)
    return np.concatenate([interference.ber(sf, *piece) <= 1e-5 for piece in pieces])


def aloha_deliveries(
    devices: int, spc: Collection[int], scenario: capacity.Scenario, trials: int, seed: int
) -> Outcomes:
    random = np.random.default_rng(seed)
    starts = np.sort(random.random(trials)) * trials * scenario.period / devices
    rings = random.choice(6, trials, p=capacity._shares(scenario, spc))
    channels = random.integers(scenario.channels, size=trials)
    delivered = np.ones(trials, dtype=bool)
    for ring, duration in enumerate(capacity._durations(scenario, spc)):
        for channel in range(scenario.channels):
            frames = np.flatnonzero((rings == ring) & (channels == channel))
            times = starts[frames] / duration
            overlap = np.diff(np.floor(times) if scenario.slotted else times) < 1
            delivered[frames[1:][overlap]] = delivered[frames[:-1][overlap]] = False
    return delivered


def faded_deliveries(
    cell: allocation.Cell, radii: Sequence[float], trials: int, seed: int
) -> Outcomes:
    """Noise and the summed interference are two tests, each with its own fade, as in the paper."""
    random = np.random.default_rng(seed)

    def place(count: int) -> tuple[NDArray[np.intp], Floats]:
        distances = cell.radius * np.sqrt(1 - random.random(count))
        return np.searchsorted(radii, distances), 10 ** (allocation._mean_snr(cell, distances) / 10)

    rings, snr = place(trials)
    victims = np.repeat(np.arange(trials), random.poisson(cell.devices * cell.duty_cycle, trials))
    other_rings, other_snr = place(victims.size)
    needed = 10 ** (allocation._MATRICES[cell.matrix][rings[victims], other_rings] / 10)
    burden = np.bincount(
        victims, needed * other_snr * random.exponential(size=victims.size), trials
    )
    heard = snr * random.exponential(size=trials) > 10 ** (np.take(DATA_SHEET_SNR, rings) / 10)
    return heard & (snr * random.exponential(size=trials) > burden)


def analog_bit_errors(sf: int, snr: float, trials: int, seed: int) -> Floats:
    """A bank of correlators on the continuous chirps, which are only nearly orthogonal."""
    from .._core import chirp_turns

    random, chips, fine = np.random.default_rng(seed), 2**sf, 8
    times = (np.arange(fine * chips) + 0.5) / fine
    turns = np.array([[chirp_turns(sf, "up", shift, t) for t in times] for shift in range(chips)])
    chirps = np.exp(2j * np.pi * turns) / np.sqrt(times.size)
    correlation = chirps @ chirps.conj().T
    sent = random.integers(chips, size=trials)
    white = random.normal(0, np.sqrt(0.5), (trials, 2 * chips)).view(complex)
    noise = white @ np.linalg.cholesky(correlation).conj().T
    wrong = sent ^ np.abs(np.sqrt(chips * 10 ** (snr / 10)) * correlation[sent] + noise).argmax(1)
    return np.mean(wrong[:, None] >> np.arange(sf) & 1, axis=1)
