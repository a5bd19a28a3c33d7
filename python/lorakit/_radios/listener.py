# SPDX-License-Identifier: GPL-3.0-or-later
"""The loop of a live run: pieces from the stream, through the receiver, to whoever wants frames."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

from .. import _core
from .._diagnosis.silence_watch import SilenceWatch
from .device import RadioError
from .recorder import Recorder
from .status import Status
from .stream import Piece, Stream

FrameSink = Callable[[_core.Frame, float], None]  # takes a frame, and the UTC time of its start


@dataclass
class Listener:
    stream: Stream
    receiver: _core.Receiver
    sinks: list[FrameSink]
    status: Status
    recorder: Recorder | None
    silence: SilenceWatch | None  # until the first good frame

    def run(self) -> None:
        try:
            for piece in self.stream:
                started = time.perf_counter()
                if len(piece.samples):
                    self._process(piece)
                self.status.count_piece(piece, time.perf_counter() - started)
        except RadioError:
            self._publish(self.receiver.flush())
            self.status.finish()
            raise
        self._publish(self.receiver.flush())
        self.status.finish()
        if self.silence:
            self.silence.finish(self.receiver)

    def _process(self, piece: Piece) -> None:
        if piece.lost:
            self._publish(self.receiver.skip(piece.lost))
        if self.recorder:
            self.recorder.write(piece, self.stream.clock.utc(piece.first / self.stream.rate))
        self._publish(self.receiver.push(piece.samples))
        if self.silence:
            self.silence.push(piece.samples.data, piece.first + len(piece.samples), self.receiver)

    def _publish(self, frames: list[_core.Frame]) -> None:
        for frame in frames:
            for sink in self.sinks:
                sink(frame, self.stream.clock.utc(frame.time))
            if self.recorder:
                self.recorder.annotate(frame)
            self.status.count_frame(frame)
            if frame.crc != "bad":
                self.silence = None
