# SPDX-License-Identifier: GPL-3.0-or-later
"""How a live run is going: the status line, warnings, and the closing summary."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import threading
import time
from collections.abc import Iterator

import numpy as np

from .. import _core
from .device import Note
from .stream import Piece, Stream

_REFRESH_SECONDS = 0.5
_CLIPPED_LEVEL = 0.98
_CLIPPING_WARNING_SHARE = 0.01


class Console:
    """Keeps one line at the foot of a terminal while other lines go by. Elsewhere it is silent."""

    def __init__(self, note: Note) -> None:
        self._note = note
        self._lock = threading.RLock()
        self._line = ""
        self._said: set[str] = set()
        self._is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"

    def show(self, line: str) -> None:
        if self._is_terminal:
            with self.cleared(), contextlib.suppress(OSError):
                width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
                self._line = line[: width - 1]

    @contextlib.contextmanager
    def cleared(self) -> Iterator[None]:
        with self._lock:
            self._draw("\r\x1b[K" if self._line else "")
            yield
            self._draw(self._line)

    def note(self, text: str) -> None:
        with self.cleared():
            self._note(text)

    def note_once(self, topic: str, text: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self.note(text)

    @staticmethod
    def _draw(text: str) -> None:
        if text:
            with contextlib.suppress(OSError):  # the terminal may have been closed
                print(text, end="", file=sys.stderr, flush=True)


class Status:
    def __init__(self, stream: Stream, console: Console, lighter_options: str) -> None:
        self.good = self.bad = self.lost = self.samples = 0
        self._stream = stream
        self._console = console
        self._lighter_options = lighter_options
        self._start_window()

    def count_frame(self, frame: _core.Frame) -> None:
        self.bad += frame.crc == "bad"
        self.good += frame.crc != "bad"

    def count_piece(self, piece: Piece, busy_seconds: float) -> None:
        self.lost += piece.lost
        self.samples += piece.lost + len(piece.samples)
        parts = piece.samples.view(np.float32)
        self._count += len(piece.samples)
        with np.errstate(all="ignore"):
            self._energy += float(np.square(parts).sum())
        self._clipped += int(np.count_nonzero(np.abs(parts) >= _CLIPPED_LEVEL))
        self._busy_seconds += busy_seconds
        if time.monotonic() - self._window_start >= _REFRESH_SECONDS:
            self._warn()
            self._console.show(self._line())
            self._start_window()

    def finish(self) -> None:
        self._warn()
        self._console.show("")
        seconds = self.samples / self._stream.rate
        self._console.note(
            f"{self._frames()} in {seconds:.1f} s; {self._overflows()}, {self.lost} samples lost"
        )

    def _start_window(self) -> None:
        self._window_start = time.monotonic()
        self._count = self._clipped = 0
        self._energy = self._busy_seconds = 0.0

    def _line(self) -> str:
        if self._count == 0:
            return f"{self._frames()} | waiting for samples | {self._overflows()}"
        level = 10 * math.log10(self._energy / self._count) if self._energy > 0 else -math.inf
        lost = f" ({self.lost / self._stream.rate:.2f} s)" if self.lost else ""
        return (
            f"{self._frames()} | level {level:.0f} dBFS | clipping {self._clipping():.1%} | "
            f"load {self._load():.0%} | {self._overflows()}{lost}"
        )

    def _frames(self) -> str:
        return _plural(self.good, "frame") + (f", {self.bad} bad" if self.bad else "")

    def _overflows(self) -> str:
        return _plural(self._stream.overflows + self._stream.discards, "overflow")

    def _clipping(self) -> float:
        return self._clipped / max(2 * self._count, 1)

    def _load(self) -> float:
        return self._busy_seconds * self._stream.rate / max(self._count, 1)

    def _warn(self) -> None:
        once = self._console.note_once
        if self._clipping() > _CLIPPING_WARNING_SHARE:
            once("clipping", "the radio is clipping: lower --gain")
        if self._stream.discards:
            lighten = f"lighten the load with {self._lighter_options}"
            once("load", f"this machine cannot keep up, and samples are being lost: {lighten}")
        if self._stream.overflows:
            once(
                "overflow", "the radio lost samples: if it goes on, lower --rate or check its link"
            )


def lighter_options(settings: _core.ReceiverSettings, scanning: bool) -> str:
    """The options that would spare the most work."""
    channels = settings.channels
    advice = {
        "--channel in place of --scan": scanning,
        "fewer spreading factors (--sf)": any(len(c.sf) > 1 for c in channels),
        "--direction up": any(c.direction == "both" for c in channels),
        "fewer channels (--channel)": len(channels) > 1,
        "more --threads": 0 < settings.threads < (os.cpu_count() or 1),
    }
    helpful = [option for option, helps in advice.items() if helps]
    return ", ".join(helpful) + " or " * bool(helpful) + "a lower --rate"


def _plural(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)
