# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a gateway's CPU, memory and latency, beside the floor that its FFTs set.

    scripts/env python3 benchmarks/speed.py

Each case is a process of its own, which plays a recording of a few seconds over and over.
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import air
import fft_floor
import numpy as np
from gnuradio.lorakit import _core, _options

SF_SHARES = {7: 0.4, 8: 0.25, 9: 0.15, 10: 0.1, 11: 0.06, 12: 0.04}


@dataclass(frozen=True)
class Band:
    channels: int
    frames_per_second: float
    seconds: float

    @property
    def rate(self) -> float:
        return 250e3 * self.channels

    @property
    def offsets(self) -> list[float]:
        return [200e3 * (n - (self.channels - 1) / 2) for n in range(self.channels)]

    def save(self, path: Path) -> None:
        rng, frames = np.random.default_rng(1), []
        for _ in range(round(self.frames_per_second * self.seconds)):
            sf = int(rng.choice(list(SF_SHARES), p=list(SF_SHARES.values())))
            options = {"sf": sf, "direction": rng.choice(["up", "down"])}
            start = rng.uniform(0, self.seconds - air.duration(33, **options))
            snr = 10 - 2.5 * sf + rng.uniform(0, 25)
            frames.append(
                air.Transmission(rng.bytes(33), start, snr, rng.choice(self.offsets), options)
            )
        air.record(frames, self.rate, self.seconds, rng).tofile(path)


@dataclass
class Result:
    cpu: float  # seconds for each second of signal
    wall: float
    megabytes: float
    frames: int
    stages: dict[str, float]


def peak_megabytes() -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1000


def play(band: Band, path: Path, repeats: int, threads: int) -> Result:
    settings = _options.receiver_settings(rate=band.rate, channel=band.offsets, threads=threads)
    piece = memoryview(bytearray(8 * min(int(band.rate / 2), 1 << 21)))  # as the command reads
    cpu, wall = time.process_time(), time.perf_counter()
    receiver, frames = _core.Receiver(settings), 0
    for _ in range(repeats):
        with path.open("rb") as file:
            while size := file.readinto(piece):
                frames += len(air.good_payloads(receiver.push(piece[:size])))
    frames += len(air.good_payloads(receiver.flush()))
    seconds = repeats * band.seconds
    return Result(
        (time.process_time() - cpu) / seconds,
        (time.perf_counter() - wall) / seconds,
        peak_megabytes(),
        frames,
        receiver.statistics().seconds,
    )


def latency(sf: int) -> float:
    """The seconds from a lone frame's last sample to its report, at worst, at 2 MS/s."""
    band, worst = Band(8, 0, 0), 0.0
    rng = np.random.default_rng(sf)
    for _ in range(4):
        start = rng.uniform(0, 0.03)
        end = start + air.duration(10, sf=sf)
        frame = air.Transmission(bytes(10), start, 10, band.offsets[0], {"sf": sf})
        samples = air.record([frame], band.rate, end + 0.3, rng)
        receiver = _core.Receiver(_options.receiver_settings(rate=band.rate, channel=band.offsets))
        at = next(at for at in range(0, len(samples), 500) if receiver.push(samples[at : at + 500]))
        worst = max(worst, (at + 500) / band.rate - end)
    return worst


def measure(runs: int) -> tuple[dict[str, Result], float]:
    quiet, busy, wide = Band(8, 2, 10), Band(8, 40, 10), Band(64, 16, 2.5)
    cases = {
        "quiet": (quiet, 1, 1),
        "quiet, ten times as long": (quiet, 10, 1),
        "busy": (busy, 1, 1),
        "busy, two threads": (busy, 1, 2),
        "quiet, 64 channels": (wide, 4, 1),
    }
    results: dict[str, list[Result]] = {name: [] for name in cases}
    floors = []
    with tempfile.TemporaryDirectory() as folder:
        paths = {band: Path(folder, f"{n}.cf32") for n, band in enumerate((quiet, busy, wide))}
        for band, path in paths.items():
            band.save(path)
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            for _ in range(runs):
                floors.append(fft_floor.floor(quiet.rate, air.BW, quiet.channels))
                for name, (band, repeats, threads) in cases.items():
                    results[name].append(pool.apply(play, (band, paths[band], repeats, threads)))
    middle = {
        name: next(r for r in all_runs if r.wall == statistics.median_low(x.wall for x in all_runs))
        for name, all_runs in results.items()
    }
    return middle, statistics.median(floors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=3, help="the median of this many is reported")
    results, floor = measure(parser.parse_args().runs)

    print(f"{_core.vector_kernels()}; FFT floor {floor:.4f} s of CPU for each second")
    for name, result in results.items():
        total = sum(result.stages.values())
        shares = ", ".join(f"{stage} {part / total:.0%}" for stage, part in result.stages.items())
        print(f"{name:26} {result.cpu:.4f} s/s, {result.megabytes:.0f} MB, {result.frames} frames")
        print(f"{'':26} {shares}")
    quiet, long, busy, threaded, wide = results.values()
    print(f"quiet against the floor       {quiet.cpu / floor:.2f}")
    print(f"two threads against one, wall {threaded.wall / busy.wall:.2f}")
    print(f"64 channels against 8         {wide.cpu / quiet.cpu:.2f}")
    print(f"ten times as long, CPU        {10 * long.cpu / quiet.cpu:.2f}")
    print(f"ten times as long, memory     {long.megabytes / quiet.megabytes:.2f}")
    for sf in (7, 12):
        limit = 4 * 2**sf / air.BW + 0.02
        print(f"latency at SF{sf}: {latency(sf):.4f} s; 4 symbols and 20 ms are {limit:.4f} s")


if __name__ == "__main__":
    main()
