# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays an hour of signal to `lorakit listen` through the SoapySDR test device, as fast as it is
read, and reports memory and the error of frame times for each sixth of it.

    scripts/env /usr/bin/python3 benchmarks/long_run.py [--minutes 60]
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "radios"))

import soapy_plugin
from gnuradio import lorakit

RATE = 256_000  # no multiple of the bandwidth, so that the resampler's phase is on trial too
LOOP_SAMPLES = 256_013
FRAME_START = 25_000
PARTS = 6


@dataclass
class Sighting:
    seconds: float
    error_us: float  # of `time`, against where the frame was put
    origin: float  # `utc` minus `time`
    megabytes: float


def write_loop(path: Path) -> None:
    noise = np.random.default_rng(1).normal(0, 0.03, 2 * LOOP_SAMPLES)
    samples = noise.astype(np.float32).view(np.complex64)
    frame = lorakit.encode(b"an hour of this", rate=RATE)
    samples[FRAME_START : FRAME_START + len(frame)] += 0.2 * frame
    samples.tofile(path)


def resident_megabytes(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def listen(recording: Path, seconds: float) -> Iterator[Sighting]:
    device = soapy_plugin.device(play=recording, then="loop")
    options = f"--rate {RATE} --center 868.1M --sf 7 --direction up --threads 1 --json"
    command = ["lorakit", "listen", "--device", device, *options.split(), "--seconds", str(seconds)]
    environment = os.environ | {"SOAPY_SDR_PLUGIN_PATH": soapy_plugin.plugin_path()}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        for frame in map(json.loads, process.stdout or ()):
            offset = frame["time"] * RATE - FRAME_START
            error = offset - round(offset / LOOP_SAMPLES) * LOOP_SAMPLES
            utc = datetime.fromisoformat(frame["utc"].replace("Z", "+00:00")).timestamp()
            if frame["crc"] == "ok":
                megabytes = resident_megabytes(process.pid)
                yield Sighting(frame["time"], error / RATE * 1e6, utc - frame["time"], megabytes)
    if process.returncode:
        sys.exit(f"lorakit listen ended with status {process.returncode}")


def report(sightings: list[Sighting], seconds: float) -> None:
    print("up to minute  frames  most MB  worst time error, us  drift of utc, us")
    for index in range(PARTS):
        if part := [s for s in sightings if int(s.seconds / seconds * PARTS) == index]:
            drift_us = max(abs(s.origin - sightings[0].origin) for s in part) * 1e6
            print(
                f"{seconds / 60 * (index + 1) / PARTS:12.1f}  {len(part):6}  "
                f"{max(s.megabytes for s in part):7.1f}  "
                f"{max(abs(s.error_us) for s in part):20.2f}  {drift_us:16.1f}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    seconds = parser.parse_args().minutes * 60
    with tempfile.TemporaryDirectory() as folder:
        write_loop(recording := Path(folder, "loop.cf32"))
        started = time.monotonic()
        sightings = list(listen(recording, seconds))
    speed = seconds / (time.monotonic() - started)
    report(sightings, seconds)
    sent = int((seconds * RATE - 2 * FRAME_START) // LOOP_SAMPLES) + 1
    print(f"{len(sightings)} of {sent} frames, at {speed:.0f} times real time")


if __name__ == "__main__":
    main()
