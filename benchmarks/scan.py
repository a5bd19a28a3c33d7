# SPDX-License-Identifier: GPL-3.0-or-later
"""How weak a frame --scan finds: scripts/env /usr/bin/python3 benchmarks/scan.py"""

import numpy as np
from gnuradio import lorakit

RATE, BW, SECONDS, TRIALS = 500e3, 125e3, 4, 20
SNRS = {7: (-9, -10, -11), 10: (-14, -15, -16), 12: (-16, -17, -18)}


def found(sf: int, snr: float, seed: int) -> bool:
    """One frame, at a random time and away from the channel that is always heard."""
    rng = np.random.default_rng([sf, seed])
    payload = rng.bytes(20)
    frame = lorakit.encode(payload, rate=RATE, sf=sf, offset=rng.uniform(60e3, 170e3))
    samples = rng.standard_normal(int(2 * SECONDS * RATE), np.float32).view(np.complex64)
    start = rng.integers(len(samples) - len(frame))
    samples[start : start + len(frame)] += frame * (2 * 10 ** (snr / 10) * BW / RATE) ** 0.5
    heard = lorakit.decode(samples, rate=RATE, scan=True)
    return any(one.crc == "ok" and one.payload == payload for one in heard)


if __name__ == "__main__":
    for sf, snrs in SNRS.items():
        for snr in snrs:
            count = sum(found(sf, snr, seed) for seed in range(TRIALS))
            print(f"SF{sf} at {snr} dB: {count} of {TRIALS}", flush=True)
