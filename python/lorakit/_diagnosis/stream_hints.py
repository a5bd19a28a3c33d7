# SPDX-License-Identifier: GPL-3.0-or-later
"""While no good frame has come, looks at what is on the air and says what to try."""

from __future__ import annotations

import threading
import time

from .. import _core
from .._pipeline import Note, Observer, Piece
from .stretch import Stretch

_LOOK_EVERY_SECONDS = 15.0


class StreamHints(Observer):
    """For a radio or a pipe, which cannot be read again and may never end."""

    def __init__(self, hint: Note) -> None:
        self._hint = hint
        self._has_decoded = False
        self._stretch: Stretch | None = None
        self._end = 0
        self._said: set[str] = set()
        self._next_look = time.monotonic() + _LOOK_EVERY_SECONDS
        self._looking: threading.Thread | None = None

    def tune(self, settings: _core.ReceiverSettings, receiver: _core.Receiver) -> None:
        self._settings, self._receiver = settings, receiver
        self._stretch = None

    def samples(self, piece: Piece) -> None:
        if self._has_decoded:
            return
        self._stretch = self._stretch or Stretch(self._settings.rate)
        self._stretch.push(piece.samples if piece.antennas == 1 else piece.array()[:, 0].tobytes())
        self._end = piece.end
        if time.monotonic() >= self._next_look and not (self._looking and self._looking.is_alive()):
            self._look(thorough=True)

    def frame(self, frame: _core.Frame, utc: float | None) -> None:
        if frame.crc != "bad":
            self._has_decoded, self._stretch = True, None

    def finish(self) -> None:
        self._wait()
        self._look(thorough=False)
        self._wait()

    def _wait(self) -> None:
        if self._looking:
            self._looking.join()

    def _look(self, thorough: bool) -> None:
        """On another thread, because a radio does not pause."""
        if self._stretch is None:
            return
        rejections = self._receiver.take_rejections()
        arguments = self._stretch.samples(), self._end, self._settings, rejections, thorough
        self._stretch = None
        self._next_look = time.monotonic() + _LOOK_EVERY_SECONDS
        self._looking = threading.Thread(target=self._explain, args=arguments, name="hints")
        self._looking.start()

    def _explain(
        self,
        samples: bytes,
        end: int,
        settings: _core.ReceiverSettings,
        rejections: list[_core.Rejection],
        thorough: bool,
    ) -> None:
        from .hints import explain_samples

        if not samples:
            return
        first = end - len(samples) // 8
        for hint in explain_samples(samples, settings, rejections, first=first, thorough=thorough):
            topic = f"{hint.kind} {sorted(hint.options)}"
            if topic not in self._said and not self._has_decoded:  # a scan reports frames late
                self._hint(str(hint))
                self._said.add(topic)
