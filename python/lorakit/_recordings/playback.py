# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording's captures through receivers, and dates the frames."""

from __future__ import annotations

from bisect import bisect_right, insort
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from .layout import Capture
from .recording import Recording

DatedFrame = tuple[Any, float | None]  # with the POSIX time of its start, if that is known

_SHORTEST_FRAME_SAMPLES = 512  # SF5, at one sample a chip
_HELD_SECONDS = 20  # outlasts 255 bytes at SF12 and 125 kHz


class Tuning(NamedTuple):
    """Captures in a row with one centre. One receiver hears them all."""

    captures: list[Capture]
    settings: Any
    rejections: list[Any]


class Playback:
    """Iterating gives a list of frames for each piece: a pipe's at once, a file's in time order.

    A frame's `sample` is an index into the file. Its `time` counts lost samples too.
    """

    def __init__(
        self,
        recording: Recording,
        settings_by_center: Mapping[float, Any],
        make_receiver: Callable[[Any], Any],
    ) -> None:
        self._recording = recording
        self._make_receiver = make_receiver
        runs = groupby(recording.captures, lambda capture: capture.center or 0.0)
        self.tunings = [
            Tuning(list(captures), settings_by_center[center], [])
            for center, captures in runs
            if center in settings_by_center
        ]
        self.position = 0  # samples read
        self.receiver: Any = None  # the latest
        self.observe: Callable[[Any], None] = lambda piece: None

    def __iter__(self) -> Iterator[list[DatedFrame]]:
        for tuning in self.tunings:
            if not _is_too_short(tuning.captures):
                batches = self._play(tuning)
                yield from self._in_time_order(batches) if self._recording.seekable else batches

    def _play(self, tuning: Tuning) -> Iterator[list[DatedFrame]]:
        captures = tuning.captures
        self.receiver = receiver = self._make_receiver(tuning.settings)
        heard = _start(captures[0])
        for capture in _long_enough(captures):
            if _start(capture) > heard:
                yield self._dated(receiver.skip(_start(capture) - heard), captures)
            heard = _start(capture) + (capture.length or 0)
            self.position = capture.first
            for piece in self._recording.pieces(capture=capture):
                self.position += piece.nbytes // 8
                yield self._dated(receiver.push(piece), captures)
                self.observe(piece)
        yield self._dated(receiver.flush(), captures)
        if self._recording.seekable:  # a pipe's go to whoever observes it
            tuning.rejections.extend(receiver.take_rejections())

    def _in_time_order(self, batches: Iterator[list[DatedFrame]]) -> Iterator[list[DatedFrame]]:
        """A receiver reports a frame when it ends, so a long one comes after later short ones."""
        held: list[DatedFrame] = []
        try:
            for batch in batches:
                for dated in batch:
                    insort(held, dated, key=_sample)
                horizon = self.position - _HELD_SECONDS * self._recording.rate
                ready = bisect_right(held, horizon, key=_sample)
                yield held[:ready]
                del held[:ready]
        except (KeyboardInterrupt, OSError):
            yield held
            raise
        yield held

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


def _sample(dated: DatedFrame) -> int:
    return dated[0].sample


def _is_too_short(captures: list[Capture]) -> bool:
    """Starting and stopping a receiver costs, so scraps that can hold no frame are left out."""
    return 0 < sum(capture.length or 0 for capture in captures) < _SHORTEST_FRAME_SAMPLES


def _long_enough(captures: list[Capture]) -> Iterator[Capture]:
    for _, group in groupby(captures, lambda capture: capture.lost):
        if not _is_too_short(unbroken := list(group)):
            yield from unbroken
