# SPDX-License-Identifier: GPL-3.0-or-later
"""An open recording, whatever its form."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .layout import Capture, Layout
from .sample_types import SampleType
from .sources import Source

if TYPE_CHECKING:
    import numpy as np

_PIECE_SECONDS = 0.5  # long pieces let threads meet seldom, and keep each channel in the cache
_FEWEST_PIECE_SAMPLES = 1 << 14
_MOST_PIECE_SAMPLES = 1 << 21


class Recording:
    def __init__(
        self,
        source: Source,
        layout: Layout,
        name: str,
        paths: list[str],
        format_stated: bool,
        apparent_format: SampleType | None,
    ) -> None:
        self._source = source
        self.name = name
        self.paths = paths  # every file that belongs to it, that of the samples first
        self.format = layout.format
        self.format_stated = format_stated  # by a header or metadata, not by a suffix
        self.apparent_format = apparent_format  # what a headerless file's bytes look like
        self.rate = layout.rate or 0.0
        captures = layout.captures
        self.center_known = captures[0].center is not None
        self.captures = [capture._replace(center=capture.center or 0.0) for capture in captures]
        self.center = captures[0].center or 0.0
        self.seekable = source.size is not None
        self.length = sum(capture.length or 0 for capture in captures) if self.seekable else None

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._source.file.close()

    @property
    def length_kept(self) -> int:
        """How many samples `read` can reach: all of a file, or a pipe's start before `pieces`."""
        if self.length is not None:
            return self.length
        return max(0, self._source.reach() - self.captures[0].offset) // self.format.size

    def pieces(self, count: int | None = None, capture: Capture | None = None) -> Iterator[Any]:
        """Buffers of at most `count` complex64 samples. Each is valid until the next one."""
        if count is None:
            count = int(min(self.rate * _PIECE_SECONDS, _MOST_PIECE_SAMPLES))
            count = max(count, _FEWEST_PIECE_SAMPLES)
        if capture and capture.length:
            count = min(count, capture.length)
        buffer = memoryview(bytearray(count * self.format.size))
        for one in [capture] if capture else self.captures:
            for raw in self._raw_pieces(one, buffer):
                yield raw if self.format.is_complex64 else self.format.to_complex(raw)

    def _raw_pieces(self, capture: Capture, buffer: memoryview) -> Iterator[memoryview]:
        size = self.format.size
        offset = capture.offset
        end = None if capture.length is None else offset + capture.length * size
        held = 0  # bytes of a sample that a pipe has cut in two
        while end is None or offset < end:
            room = buffer[held:] if end is None else buffer[held : held + end - offset]
            arrived = self._source.read_into(offset, room)
            if not arrived:
                return
            offset += arrived
            whole, held = (held + arrived) // size * size, (held + arrived) % size
            if whole:
                yield buffer[:whole]
                buffer[:held] = buffer[whole : whole + held]

    def read(self, first: int, count: int) -> np.ndarray:
        """Samples [first, first + count) as complex64, as far as they exist."""
        return self.format.to_complex(self.read_raw(first, count))

    def read_raw(self, first: int, count: int) -> bytes:
        size = self.format.size
        parts = []
        start = bisect_right(self.captures, first, key=lambda capture: capture.first) - 1
        for index in range(max(start, 0), len(self.captures)):
            capture = self.captures[index]
            low = max(first - capture.first, 0)
            high = first + count - capture.first
            if high <= 0:
                break
            if capture.length is not None:
                high = min(high, capture.length)
            if low < high:
                parts.append(self._source.read(capture.offset + low * size, (high - low) * size))
        return b"".join(parts)
