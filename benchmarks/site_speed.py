#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""How the CPU time of `lorakit plan` grows from 5,000 devices to 50,000, with 20 gateways."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

SIDE = 20e3  # metres


def write_table(path: Path, count: int) -> Path:
    places = np.random.default_rng(count).uniform(0, SIDE, (count, 2))
    path.write_text(
        "name,x,y\n" + "".join(f"{n},{x:.0f},{y:.0f}\n" for n, (x, y) in enumerate(places))
    )
    return path


def cpu_seconds(folder: Path, devices: int) -> float:
    command = ["lorakit", "plan", "--preset", "eu868", "--json"]
    command += ["--device-list", str(write_table(folder / "devices.csv", devices))]
    command += ["--gateway-list", str(write_table(folder / "gateways.csv", 20))]
    before = os.times()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - sum(before[2:4])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        few, many = (cpu_seconds(Path(name), devices) for devices in (5000, 50_000))
    print(f"5,000 devices: {few:.1f} s; 50,000: {many:.1f} s; {many / few:.1f} times")
