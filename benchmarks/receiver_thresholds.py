#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the SNRs that `lorakit plan --thresholds receiver` uses, and store them in the package.

Run it after a change to the receiver's sensitivity. Its arguments go to `lorakit simulate`.
"""

import json
import shlex
import subprocess
import sys
from pathlib import Path

DATA = Path(__file__).resolve().parents[1] / "python/lorakit/analysis/_receiver_thresholds.json"
COMMAND = "lorakit simulate --frames --sf 7-12 --threshold 0.1 --confidence 0.95 --precision 0.3"


def measure(*options: str) -> dict[str, object]:
    command = [*COMMAND.split(), *options, *sys.argv[1:], "--json"]
    lines = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    keys = ("sf", "snr", "snr_low", "snr_high")
    results = [{key: row[key] for key in keys} for row in map(json.loads, lines)]
    return {"command": shlex.join(command), "results": results}


if __name__ == "__main__":
    measured = {"format_version": 1, "plain": measure(), "spc": measure("--spc", "soft")}
    DATA.write_text(json.dumps(measured, indent=2) + "\n")
