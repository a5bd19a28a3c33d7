# SPDX-License-Identifier: GPL-3.0-or-later
"""An open recording, whatever its form."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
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
        format_guessed: bool,
        close: Callable[[], None],
    ) -> None:
        self._source = source
        self.close = close
        self.name = name
        self.paths = paths  # every file that belongs to it, that of the samples first
        self.format = layout.format
        self.antennas = layout.antennas
        self.instant_size = layout.instant_size  # bytes. Counts of samples are for one antenna
        self.format_stated = format_stated  # by a header or metadata, not by a suffix
        self.apparent_format = apparent_format  # what a headerless file's bytes look like
        self.format_guessed = format_guessed  # from the bytes, against the suffix or without one
        self.in_place = source.in_place  # whether the captures' offsets are those of `paths[0]`
        self.rate = layout.rate or 0.0
        captures = layout.captures
        self.center_known = captures[0].center is not None
        self.captures = [capture._replace(center=capture.center or 0.0) for capture in captures]
        self.center = captures[0].center or 0.0
        self.seekable = source.size is not None
        self.is_live = source.is_live  # a pipe, and not just a long file that is being unpacked
        self.length = sum(capture.length or 0 for capture in captures) if self.seekable else None

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def length_kept(self) -> int:
        """How many samples `read` can reach: all of a file, or a pipe's start before `pieces`."""
        if self.length is not None:
            return self.length
        return max(0, self._source.reach() - self.captures[0].offset) // self.instant_size

    def pieces(self, count: int | None = None, capture: Capture | None = None) -> Iterator[Any]:
        """Buffers of at most `count` complex64 samples from each antenna, interleaved.

        Each is valid until the next one.
        """
        if count is None:
            count = int(min(self.rate * _PIECE_SECONDS, _MOST_PIECE_SAMPLES // self.antennas))
            count = max(count, _FEWEST_PIECE_SAMPLES)
        if capture and capture.length:
            count = min(count, capture.length)
        buffer = memoryview(bytearray(count * self.instant_size))
        for one in [capture] if capture else self.captures:
            for raw in self._raw_pieces(one, buffer):
                yield raw if self.format.is_complex64 else self.format.to_complex(raw)

    def _raw_pieces(self, capture: Capture, buffer: memoryview) -> Iterator[memoryview]:
        size = self.instant_size
        offset = capture.offset
        end = None if capture.length is None else offset + capture.length * size
        held = 0  # bytes of a sample that a pipe has cut in two
        while end is None or offset < end:
            room = buffer[held:] if end is None else buffer[held : held + end - offset]
            try:
                arrived = self._source.read_into(offset, room)
            except ValueError as error:  # damage, far into a file that is being converted
                raise OSError(f"{self.name}: {error}") from None
            if not arrived:
                return
            offset += arrived
            whole, held = (held + arrived) // size * size, (held + arrived) % size
            if whole:
                yield buffer[:whole]
                buffer[:held] = buffer[whole : whole + held]

    def read(self, first: int, count: int) -> np.ndarray:
        """The first antenna's samples [first, first + count) as complex64, as far as they exist."""
        return self.format.to_complex(self.read_raw(first, count))

    def read_raw(self, first: int, count: int) -> bytes:
        size = self.instant_size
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
        return self._first_antenna(b"".join(parts))

    def _first_antenna(self, raw: bytes) -> bytes:
        if self.antennas == 1:
            return raw
        import numpy as np

        instants = np.frombuffer(raw, np.uint8, len(raw) - len(raw) % self.instant_size)
        return instants.reshape(-1, self.instant_size)[:, : self.format.size].tobytes()
