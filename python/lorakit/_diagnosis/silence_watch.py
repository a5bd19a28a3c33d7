# SPDX-License-Identifier: GPL-3.0-or-later
"""While no good frame has come, looks at what is on the air and says what to try."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from .. import _core
from .stretch import Stretch

_LOOK_EVERY_SECONDS = 15.0


class SilenceWatch:
    def __init__(
        self, settings: _core.ReceiverSettings, scanned: bool, note: Callable[[str], None]
    ) -> None:
        self._settings = settings
        self._scanned = scanned
        self._note = note
        self._stretch = Stretch(settings.rate)
        self._end = 0
        self._said: set[str] = set()
        self._next_look = time.monotonic() + _LOOK_EVERY_SECONDS
        self._looking: threading.Thread | None = None

    def push(self, samples: memoryview, end: int, receiver: _core.Receiver) -> None:
        """`end` is the index in the stream of the sample after these."""
        self._stretch.push(samples)
        self._end = end
        if time.monotonic() >= self._next_look and not (self._looking and self._looking.is_alive()):
            self._look(receiver)

    def finish(self, receiver: _core.Receiver) -> None:
        self._wait()
        self._look(receiver)
        self._wait()

    def _wait(self) -> None:
        if self._looking:
            self._looking.join()

    def _look(self, receiver: _core.Receiver) -> None:
        """On another thread, because a radio does not pause."""
        arguments = self._stretch.samples(), self._end, receiver.take_rejections()
        self._stretch = Stretch(self._settings.rate)
        self._next_look = time.monotonic() + _LOOK_EVERY_SECONDS
        self._looking = threading.Thread(target=self._explain, args=arguments, name="hints")
        self._looking.start()

    def _explain(self, samples: bytearray, end: int, rejections: list[_core.Rejection]) -> None:
        from .hints import explain_samples

        if not samples:
            return
        hints = explain_samples(
            samples,
            self._settings,
            rejections,
            first=end - len(samples) // 8,
            scanned=self._scanned,
        )
        for hint in hints:
            if (topic := f"{hint.kind} {sorted(hint.options)}") not in self._said:
                for line in str(hint).splitlines():
                    self._note(line)
                self._said.add(topic)
