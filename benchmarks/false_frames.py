# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the frames that come out wrong but labelled good, at and under the receiver's limit.

scripts/env python3 benchmarks/false_frames.py [--frames N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import air
import numpy as np
from gnuradio import lorakit

BATCH = 250
KINDS: dict[str, dict[str, bool]] = {"CRC": {}, "no CRC": {"crc": False}, "SPC": {"spc": True}}


def run_batch(job: tuple[str, int, int]) -> tuple[int, int]:
    kind, snr, seed = job
    samples, sent = air.in_turn(BATCH, snr, np.random.default_rng([seed, -snr]), **KINDS[kind])
    good = air.good_payloads(lorakit.decode(samples, rate=2 * air.BW, sf=7, direction="up"))
    return len(good & sent), len(good - sent)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + max(args.frames // BATCH, 1))
    with ProcessPoolExecutor() as pool:
        for kind in KINDS:
            for snr in (-13, -12, -11):
                right, wrong = np.sum(list(pool.map(run_batch, [(kind, snr, s) for s in seeds])), 0)
                sent = BATCH * len(seeds)
                print(f"{kind:7} {snr} dB: {sent} sent, {right} right, {wrong} wrong", flush=True)


if __name__ == "__main__":
    main()
