# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a live stream as SigMF. A disk that fills up ends the recording, not the reception."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator

from .. import _core
from .._recordings import SigmfWriter
from .device import Note
from .stream import Piece


class Recorder:
    def __init__(self, path: str, *, rate: float, center: float, note: Note) -> None:
        self.failed = False
        self._writer = SigmfWriter(path, rate=rate, center=center, utc=time.time())
        self._rate = rate
        self._note = note

    def write(self, piece: Piece, utc: float) -> None:
        """`utc` is the time of the piece's first sample."""
        if self.failed:
            return
        with self._ending_on_failure():
            if piece.lost or self._writer.length == 0:
                self._writer.new_capture(utc=utc, lost=piece.lost)
            self._writer.write(piece.samples)

    def annotate(self, frame: _core.Frame) -> None:
        if not self.failed:
            self._writer.annotate(frame.as_dict())

    def close(self) -> None:
        if not self.failed:
            with self._ending_on_failure():
                self._writer.close()

    @contextlib.contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failed = True
            self._note(
                f"{self._writer.paths[0]} ends after {self._writer.length / self._rate:.2f} s "
                f"({error.strerror}): make room, or record elsewhere; listening goes on"
            )
            with contextlib.suppress(OSError, ValueError):  # ValueError: it is closed already
                self._writer.close()
