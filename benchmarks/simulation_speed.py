#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Uncoded SF7 symbols for each second of CPU: the link simulation against vectorised NumPy."""

import time
from collections.abc import Callable

import numpy as np
from gnuradio.lorakit.analysis.link import Run, Symbols, simulate

SF, SNR = 7, -12.0
CHIPS = 2**SF
ROWS = 2000


def with_lorakit(symbols: int) -> float:
    run = Run(limit=symbols, precision=1e-4, threads=1)
    return next(simulate(Symbols(sf=SF), SNR, run=run)).rate


def with_numpy(symbols: int) -> float:
    """It draws the bins directly too, in single precision, and so needs no transform."""
    random = np.random.default_rng(0)
    wrong = 0
    for _ in range(symbols // ROWS):
        bins = random.standard_normal((ROWS, 2 * CHIPS), dtype=np.float32).view(np.complex64)
        bins[:, 0] += np.sqrt(2 * CHIPS * 10 ** (SNR / 10))
        decided = (bins.real**2 + bins.imag**2).argmax(axis=1)
        wrong += int(np.unpackbits(decided.astype(np.uint8)).sum())
    return wrong / (symbols * SF)


def speed(name: str, simulation: Callable[[int], float], symbols: int) -> float:
    start = time.process_time()
    ber = simulation(symbols)
    rate = symbols / (time.process_time() - start)
    print(f"{name:8} {rate / 1e6:5.2f} million symbols a second, BER {ber:.4f}")
    return rate


if __name__ == "__main__":
    ratio = speed("lorakit", with_lorakit, 3_000_000) / speed("NumPy", with_numpy, 500_000)
    print(f"ratio    {ratio:5.1f}")
