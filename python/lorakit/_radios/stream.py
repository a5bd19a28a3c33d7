# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a radio on a thread of its own, and gives each sample its place in time."""

from __future__ import annotations

import collections
import math
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

from .clock import UtcClock
from .device import NO_SAMPLES, WAIT_SECONDS, Radio, Reading, Samples

_BACKLOG_SECONDS = 4.0
_BACKLOG_SAMPLES = 32_000_000


@dataclass(frozen=True)
class Piece:
    samples: Samples  # empty while the radio is silent
    first: int  # the place of the first, counting the lost ones too
    lost: int  # samples missing just before these


class Stream:
    """Iterate, once, for the pieces. A failure of the radio is raised after the last one."""

    def __init__(self, radio: Radio, rate: float, seconds: float | None = None) -> None:
        self.rate = rate
        self.clock = UtcClock()
        self.origin_ns: int | None = None  # the device's clock at sample 0, if it has one
        self.overflows = 0  # breaks in what the radio gave
        self.discards = 0  # times that the backlog was given up
        self._radio = radio
        self._end = math.inf if seconds is None else math.ceil(round(seconds * rate, 3))
        self._capacity = min(_BACKLOG_SECONDS * rate, _BACKLOG_SAMPLES)
        self._backlog: collections.deque[tuple[int, Samples]] = collections.deque()
        self._backlog_samples = 0
        self._changed = threading.Condition()
        self._position = 0  # of the next sample from the radio
        self._delivered = 0  # live samples, without the lost ones
        self._interrupted = False
        self._started = self._last_heard = 0.0
        self._stopping = self._finished = False
        self._failure: Exception | None = None
        self._reader = threading.Thread(target=self._read_to_end, name="radio", daemon=True)

    def __enter__(self) -> Stream:
        self._radio.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        if self._reader.is_alive():
            self._reader.join()

    def stop(self) -> None:
        """Ends the iteration once the backlog is served. Safe in a signal handler."""
        self._stopping = True

    def __iter__(self) -> Iterator[Piece]:
        self._started = self._last_heard = time.monotonic()
        self._reader.start()
        position = 0
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._backlog or self._finished, WAIT_SECONDS)
                if self._finished and not self._backlog:
                    break
                first, samples = (
                    self._backlog.popleft() if self._backlog else (position, NO_SAMPLES)
                )
                self._backlog_samples -= len(samples)
                self._changed.notify()
            yield Piece(samples, first, first - position)
            position = first + len(samples)
        if self._failure:
            raise self._failure

    def _read_to_end(self) -> None:
        try:
            while not self._stopping and self._position < self._end:
                self._take(self._radio.read())
        except Exception as error:  # handed to the thread that iterates
            self._failure = error
        with self._changed:
            self._finished = True
            self._changed.notify()

    def _take(self, reading: Reading) -> None:
        now, count = time.monotonic(), len(reading.samples)
        missed = round((now - self._last_heard) * self.rate) - count
        self._interrupted |= reading.interrupted and self._delivered > 0
        if count == 0:
            if self._delivered and self._position + missed >= self._end:
                self.stop()
            return
        lost = self._count_lost(reading, missed)
        self.overflows += bool(lost or self._interrupted)
        first = self._position + lost
        self._position, self._interrupted = first + count, False
        self._delivered += count
        if reading.time_ns is not None:
            self.origin_ns = reading.time_ns - round(first * 1e9 / self.rate)
        self.clock.observe(self._position / self.rate, time.time())
        first = int(min(first, self._end))
        self._queue(first, reading.samples[: int(min(count, self._end - first))])
        self._last_heard = time.monotonic()

    def _count_lost(self, reading: Reading, missed_by_host_clock: int) -> int:
        if reading.time_ns is None or self.origin_ns is None:
            return max(missed_by_host_clock, 0) if self._interrupted else 0
        lost = round((reading.time_ns - self.origin_ns) * self.rate / 1e9) - self._position
        return lost if lost > 1 else 0  # a stamp may be rounded, or the clock set back

    def _queue(self, first: int, samples: Samples) -> None:
        with self._changed:
            while self._backlog_samples >= self._capacity and not self._stopping:
                if self._is_ahead_of_real_time():
                    self._changed.wait(WAIT_SECONDS)
                else:
                    # One long gap costs fewer frames than many short ones, and ends the delay.
                    self._backlog.clear()
                    self._backlog_samples = 0
                    self.discards += 1
            self._backlog.append((first, samples))
            self._backlog_samples += len(samples)
            self._changed.notify()

    def _is_ahead_of_real_time(self) -> bool:
        """Only a replay can be, and a replay can wait."""
        return self._delivered / self.rate > 1.01 * (time.monotonic() - self._started)
