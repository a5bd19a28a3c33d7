# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording, played as if it were a radio: `file:PATH[,loop][,pace=N]`."""

from __future__ import annotations

import math
import os
import re
import stat
import time
from collections.abc import Callable, Iterator

import numpy as np

from .._recordings import Recording
from .._recordings.sample_types import CF32
from .device import NO_SAMPLES, READ_SECONDS, WAIT_SECONDS, Note, Ranges, Reading

SCHEME = "file:"

_NAME = re.compile(r"(?s)(.*?)((?:,loop|,pace=[^,]*)*)")


class FileRadio:
    own_type = sample_type = CF32
    gain = "as recorded"

    def __init__(self, name: str, open_recording: Callable[[str], Recording], note: Note) -> None:
        self.name = name
        path, self._loops, self._pace = _parse(name)
        self._open = lambda: open_recording(path)
        self._recording = self._open()
        self.antennas = self._recording.antennas
        self.center = self._recording.center
        self.paths = self._recording.paths
        self.can_wait = self._pace != 1
        self._rate = self._recording.rate
        self._readings = self._play()
        self._started = 0.0
        self._played = 0  # samples; what the recorder lost takes no time
        if any(capture.center != self.center for capture in self._recording.captures):
            note(f"{path} is retuned part-way: only what is at its first centre is played")

    def rates(self) -> Ranges:
        return [(self._rate, self._rate)]

    def set_rate(self, rate: float) -> float:
        return self._rate

    def tune(self, center: float) -> float:
        return self.center

    def start(self) -> None:
        self._started = time.monotonic()

    def read(self) -> Reading:
        if self._pace:
            early = self._started + self._played / self._rate / self._pace - time.monotonic()
            time.sleep(min(max(early, 0), WAIT_SECONDS))
            if early > WAIT_SECONDS:
                return Reading(NO_SAMPLES)
        if (reading := next(self._readings, None)) is None:
            raise EOFError
        self._played += len(reading.samples)
        return reading

    def close(self) -> None:
        self._recording.close()

    def _play(self) -> Iterator[Reading]:
        count = math.ceil(self._rate * min(READ_SECONDS * (self._pace or math.inf), WAIT_SECONDS))
        position = 0
        while True:
            origin = position
            for capture in self._recording.captures:
                if capture.center != self.center:
                    continue
                position = origin + capture.first + capture.lost
                for piece in self._recording.pieces(count, capture):
                    samples = np.frombuffer(piece, np.complex64).reshape(-1, self.antennas)
                    yield Reading(samples.copy(), round(position * 1e9 / self._rate))
                    position += len(samples)
            if not self._loops:
                return
            if not self._recording.seekable:  # a compressed file is read once
                self._recording.close()
                self._recording = self._open()


def _parse(name: str) -> tuple[str, bool, float]:
    match = _NAME.fullmatch(name.removeprefix(SCHEME))
    assert match
    path, options = os.path.expanduser(match[1]), match[2].split(",")
    paces = [option.removeprefix("pace=") for option in options if option.startswith("pace=")]
    if not all(re.fullmatch(r"[0-9]{1,6}(\.[0-9]{1,6})?", pace) for pace in paces):
        raise ValueError("pace= is a number of times real time, or 0 for as fast as can be")
    if path in ("", "-") or (os.path.exists(path) and stat.S_ISFIFO(os.stat(path).st_mode)):
        raise ValueError("write file:PATH, with a recording's path; for a pipe, use `decode -`")
    return path, "loop" in options, float(paces[-1]) if paces else 1.0
