# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording's captures through receivers, and dates the frames."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from typing import Any

from .layout import Capture
from .recording import Recording

DatedFrame = tuple[Any, float | None]  # with the POSIX time of its start, if that is known

_SHORTEST_FRAME_SAMPLES = 512  # SF5, at one sample a chip


class Playback:
    """Iterating gives the frames that each piece completes.

    A frame's `sample` is an index into the file. Its `time` counts lost samples too.
    """

    def __init__(
        self,
        recording: Recording,
        settings_by_center: Mapping[float, Any],
        make_receiver: Callable[[Any], Any],
    ) -> None:
        self._recording = recording
        self._settings_by_center = settings_by_center
        self._make_receiver = make_receiver
        self.position = 0  # samples read
        # Of the first tuning, for a second look if nothing decodes.
        self.settings = next(iter(settings_by_center.values()))
        self.rejections: list[Any] = []

    def __iter__(self) -> Iterator[list[DatedFrame]]:
        for center, group in groupby(self._recording.captures, lambda one: one.center or 0.0):
            captures = list(group)
            length = sum(capture.length or 0 for capture in captures)
            if center in self._settings_by_center and not 0 < length < _SHORTEST_FRAME_SAMPLES:
                yield from self._play(captures, self._settings_by_center[center])

    def _play(self, captures: list[Capture], settings: Any) -> Iterator[list[DatedFrame]]:
        receiver = self._make_receiver(settings)
        lost = captures[0].lost
        for capture in captures:
            if capture.lost > lost:
                yield self._dated(receiver.skip(capture.lost - lost), captures)
                lost = capture.lost
            self.position = capture.first
            for piece in self._recording.pieces(capture=capture):
                self.position += piece.nbytes // 8
                yield self._dated(receiver.push(piece), captures)
        yield self._dated(receiver.flush(), captures)
        if settings is self.settings and not self.rejections:
            self.rejections = receiver.take_rejections()

    def _dated(self, frames: list[Any], captures: list[Capture]) -> list[DatedFrame]:
        rate = self._recording.rate
        origin = _start(captures[0])
        dated = []
        for frame in frames:
            index = origin + frame.sample
            capture = captures[max(0, bisect_right(captures, index, key=_start) - 1)]
            frame.sample = index - capture.lost
            frame.time += origin / rate
            since = frame.time - _start(capture) / rate
            dated.append((frame, None if capture.utc is None else capture.utc + since))
        return dated


def _start(capture: Capture) -> int:
    """Its first sample's index in the stream that the recorder was given."""
    return capture.first + capture.lost
