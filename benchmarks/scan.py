# SPDX-License-Identifier: GPL-3.0-or-later
"""What --scan finds, and what it costs: scripts/env python3 benchmarks/scan.py [frames] [speed]"""

import sys
import time

import numpy as np
from gnuradio import lorakit

BANDWIDTHS = 31.25e3, 41667, 62.5e3, 125e3, 203125, 250e3, 500e3
ABOVE_LIMIT = -2, 0, 3  # dB over the data sheet's limit
TRIALS = 30  # for each spreading factor and level


def noise(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)


def trial(rng: np.random.Generator, sf: int, snr: float) -> tuple[bool, bool, int]:
    """Whether a receiver that is told the channel hears one frame, whether a scan does, and how
    many other frames the scan reports."""
    bw = float(rng.choice(BANDWIDTHS))
    rate = round(bw * rng.uniform(3, 6))
    offset, payload = rng.uniform(-0.45, 0.45) * (rate - bw), rng.bytes(8)
    mode = {"sf": sf, "bw": bw, "direction": str(rng.choice(["up", "down"]))}
    frame = lorakit.encode(payload, rate=rate, offset=offset, **mode)
    samples = noise(rng, len(frame) * 5 // 4)
    start = rng.integers(len(samples) - len(frame))
    samples[start : start + len(frame)] += frame * np.float32((10 ** (snr / 10) * bw / rate) ** 0.5)

    def is_it(one: lorakit.Frame) -> bool:
        placed = abs(one.frequency - offset) < bw / 4 and abs(one.bw - bw) < 1 and one.sf == sf
        return placed and one.crc == "ok" and one.payload == payload

    told = lorakit.decode(samples, rate=rate, channel=offset, threads=1, **mode)
    scanned = lorakit.decode(samples, rate=rate, scan=True, threads=1)
    return any(map(is_it, told)), any(map(is_it, scanned)), max(len(scanned) - 1, 0)


def frames() -> None:
    print("Frames heard by the scan, of those heard on a known channel (and extra ones)")
    for above in (*ABOVE_LIMIT, None):
        cells = []
        for sf in range(7, 13):
            rng = np.random.default_rng([sf, 99 if above is None else above + 10])
            snrs = [
                rng.uniform(10, 65) if above is None else 10 - 2.5 * sf + above
                for _ in range(TRIALS)
            ]
            told, scanned, extra = np.sum([trial(rng, sf, snr) for snr in snrs], axis=0)
            cells.append(f"SF{sf} {scanned}/{told} ({extra})")
        print(
            "10 to 65 dB" if above is None else f"limit {above:+d} dB", *cells, sep="  ", flush=True
        )


def with_other_systems(rng: np.random.Generator, samples: np.ndarray, rate: float) -> np.ndarray:
    """100 bursts a second of FSK and on-off keying, up to 45 dB over the noise in 125 kHz."""
    kinds = (100e3, 50e3, 0.005), (2400, 2400, 0.1), (2000, 0, 0.06), (38400, 20e3, 0.02)
    samples = samples.copy()
    for _ in range(round(100 * len(samples) / rate)):
        baud, deviation, seconds = kinds[rng.integers(len(kinds))]
        bits = rng.choice([-1, 1], round(seconds * baud)).repeat(round(rate / baud))
        turns = np.cumsum(rng.uniform(-0.45, 0.45) + bits * (deviation / rate))
        size = (10 ** rng.uniform(0, 4.5) * 125e3 / rate) ** 0.5 * (1 if deviation else bits > 0)
        start = rng.integers(len(samples) - len(bits))
        samples[start : start + len(bits)] += size * np.exp(2j * np.pi * turns)
    return samples


def cpu(samples: np.ndarray, rate: float, seconds: float, **options: object) -> float:
    """For each second of signal. The samples are played again and again, from varied places."""
    started = time.process_time()
    receiver = lorakit.Receiver(rate=rate, threads=1, **options)
    rng, played = np.random.default_rng(1), 0
    while played < seconds * rate:
        some = samples[rng.integers(len(samples) // 2) :]
        receiver.push(some)
        played += len(some)
    receiver.flush()
    return (time.process_time() - started) / (played / rate)


def speed() -> None:
    rng = np.random.default_rng(1)
    quiet = noise(rng, 8_000_000)
    gateway = cpu(quiet, 2e6, 20, channel=[-700e3 + 200e3 * n for n in range(8)])
    print(f"8 channels of noise at 2 MS/s: {gateway:.3f} s of CPU a second")
    usual = cpu(quiet, 2e6, 20, scan=True)
    full = cpu(with_other_systems(rng, quiet, 2e6), 2e6, 20, scan=True)
    print(f"a scan of it: {usual / gateway:.2f} times that; of a full band: {full / gateway:.2f}")
    for rate in 8e6, 20e6, 61.44e6:
        ratio = cpu(quiet, rate, 4, scan=True) / rate / (usual / 2e6)
        print(f"at {rate / 1e6:g} MS/s: {ratio:.2f} times the CPU for a sample", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("frames", "speed"):
        {"frames": frames, "speed": speed}[name]()
