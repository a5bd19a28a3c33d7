# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a radio on a thread of its own, and gives each sample its place in time."""

from __future__ import annotations

import collections
import math
import threading
import time
from collections.abc import Iterator

from .._pipeline import Piece
from .clock import UtcClock
from .device import NO_SAMPLES, WAIT_SECONDS, Radio, RadioError, Reading

_BACKLOG_SECONDS = 4.0
_BACKLOG_SAMPLES = 32_000_000
_LATEST_BUFFER_SECONDS = 1.0  # an RTL-SDR's hold half a second at its lowest rate


class Stream:
    """Iterate, once, for the pieces. A failure of the radio is raised after the last one."""

    def __init__(self, radio: Radio, rate: float, seconds: float | None = None) -> None:
        self.rate = rate
        self.antennas = radio.antennas
        self.clock = UtcClock()
        self.origin_ns: int | None = None  # the device's clock at sample 0, if it has one
        self.overflows = 0  # breaks in what the radio gave
        self.discards = 0  # times that the backlog was given up
        self._radio = radio
        self._end = math.inf if seconds is None else math.ceil(round(seconds * rate, 3))
        self.capacity_seconds = min(_BACKLOG_SECONDS, _BACKLOG_SAMPLES / radio.antennas / rate)
        self._backlog: collections.deque[Piece] = collections.deque()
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

    @property
    def backlog_seconds(self) -> float:
        """How far behind the radio the reader of the pieces is."""
        return 0.0 if self._can_wait() else self._backlog_samples / self.rate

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
                silence = Piece(NO_SAMPLES, position, antennas=self.antennas)
                piece = self._backlog.popleft() if self._backlog else silence
                self._backlog_samples -= piece.length
                self._changed.notify()
            yield piece._replace(lost=piece.first - position)
            position = piece.end
        if self._failure:
            raise self._failure

    def _read_to_end(self) -> None:
        try:
            while not self._stopping and self._position < self._end:
                self._take(self._radio.read())
        except EOFError:
            pass
        except Exception as error:  # handed to the thread that iterates
            self._failure = error
        with self._changed:
            self._finished = True
            self._changed.notify()

    def _take(self, reading: Reading) -> None:
        now, count = time.monotonic(), len(reading.samples)
        missed = round((now - self._last_heard) * self.rate) - count
        self._interrupted |= reading.interrupted and self._delivered > 0
        if reading.restarted:
            self.origin_ns = None
        if count == 0:
            if self._position + missed - _LATEST_BUFFER_SECONDS * self.rate >= self._end:
                self._end_in_silence()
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
        kept = int(min(count, self._end - first))
        raw = None if reading.raw is None else reading.raw[:kept].reshape(-1)
        self._queue(Piece(reading.samples[:kept].reshape(-1), first, 0, self.antennas, raw))
        self._last_heard = time.monotonic()

    def _end_in_silence(self) -> None:
        if not self._delivered:
            raise RadioError(f"{self._radio.name} gave no samples: check that its radio works")
        self.stop()

    def _count_lost(self, reading: Reading, missed_by_host_clock: int) -> int:
        if reading.time_ns is None or self.origin_ns is None:
            return max(missed_by_host_clock, 0) if self._interrupted else 0
        lost = round((reading.time_ns - self.origin_ns) * self.rate / 1e9) - self._position
        return lost if lost > 1 else 0  # a stamp may be rounded, or the clock set back

    def _queue(self, piece: Piece) -> None:
        with self._changed:
            while self._backlog_samples >= self.capacity_seconds * self.rate and not self._stopping:
                if self._can_wait():
                    self._changed.wait(WAIT_SECONDS)
                else:
                    # One long gap costs fewer frames than many short ones, and ends the delay.
                    self._backlog.clear()
                    self._backlog_samples = 0
                    self.discards += 1
            self._backlog.append(piece)
            self._backlog_samples += piece.length
            self._changed.notify()

    def _can_wait(self) -> bool:
        """A replay can, and nothing else is ahead of real time."""
        is_ahead = self._delivered / self.rate > 1.01 * (time.monotonic() - self._started)
        return self._radio.can_wait or is_ahead
